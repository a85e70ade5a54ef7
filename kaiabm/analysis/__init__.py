"""Measuring rhythms and histories."""
