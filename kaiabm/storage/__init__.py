"""Snapshots of a model, and checkpoints."""
