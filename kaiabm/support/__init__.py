"""Checks, safe files, text, progress, interrupts and compiling. Nothing here knows of the clock."""
