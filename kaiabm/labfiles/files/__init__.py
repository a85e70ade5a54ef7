"""A file of any type as rows of text."""
