"""Guessing the layout of measured phosphoforms. `measurements.py` has the steps in order."""
