"""Guessing the layout of traces. `signals.py` has the steps in order."""
