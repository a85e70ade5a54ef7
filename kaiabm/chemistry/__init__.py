"""The quantities of the model: parameters, rates, rings and timed events."""
