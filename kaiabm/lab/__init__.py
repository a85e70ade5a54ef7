"""Lab measurements: read, compare, fit."""
