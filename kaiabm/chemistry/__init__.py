"""The quantities of the reaction: parameters, rates, rings and timed events."""
