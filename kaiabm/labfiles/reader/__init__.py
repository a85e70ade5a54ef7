"""Applying a layout to a file, without guessing."""
