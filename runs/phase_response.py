"""The summary function of phase_response.toml."""

import math

import numpy as np

from kaiabm import rhythm

FIRST_PULSE, RECOVERED = 104, 200  # hours


def phase_shift(series):
    """Hours by which the clock is ahead of where its last peak before the pulses would have put it."""
    earlier, later = rhythm(series[series["hours"] <= FIRST_PULSE]), rhythm(series, after=RECOVERED)
    if not (earlier.sustained and later.sustained):
        return {"advance_hours": math.nan}
    period = later.period
    lead = earlier.peak_times[-1] - next(time for time in later.peak_times if time > RECOVERED)
    return {"advance_hours": float(np.mod(lead + period / 2, period) - period / 2)}
