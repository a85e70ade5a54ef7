"""Guessing the layout of a file. Where two readings are plausible, the guess is refused."""
