"""Plate readers' exports and plain tables of traces: where they are, what each line is, and its values."""
