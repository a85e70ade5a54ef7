"""What runs a tick: the scheduler, rule tables and compiled kernels."""
