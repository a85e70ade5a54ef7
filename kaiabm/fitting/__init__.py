"""The model held against measurements: compare, fit and score."""
