"""The questions asked of a clock: its limit cycle, phase response, entrainment and bifurcations."""
