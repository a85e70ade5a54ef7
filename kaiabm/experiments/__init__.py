"""Experiment files, result folders and sweeps."""
