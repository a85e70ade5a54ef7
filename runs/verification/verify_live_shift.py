"""The shift that the live page reports for a pulse, against the lasting shift of the mean field.

Usage: python runs/verification/verify_live_shift.py [PULSES for each row, default 48]
"""

import re
import sys
from unittest.mock import patch

import numpy as np

from kaiabm import Hexamer, mean_field, mechanisms, rhythm
from kaiabm.app.live import PULSE_ATP, PULSE_HOURS, LiveTube
from kaiabm.app.menu_entry import MenuEntry
from kaiabm.support import checks

REPORT = re.compile(r"(advance|delay) of (\S+) h \(± (\S+) h")


def reported(cls, hexamers, at, seed):
    """The shift and its stated error, for a pulse at this hour."""
    with patch.object(checks.secrets, "randbits", lambda bits: seed):
        tube = LiveTube(MenuEntry(cls, None, {"sample_every": 0.5}, {}), {"hexamers": hexamers})
    tube.opening()
    while tube.model.hours < at:
        tube.advance(1)
    tube.pulse()
    while "measuring" in (text := tube.frame(tube.advance(12))["pulses"][0]):
        pass
    found = REPORT.search(text)
    return (
        (float(found[2]) * (1 if found[1] == "advance" else -1), float(found[3])) if found else (np.nan,) * 2
    )


def lasting_shift(cls, at):
    """The mean field's shift, and its period."""
    events = [
        {"at": at, "set": {"atp_fraction": PULSE_ATP}},
        {"at": at + PULSE_HOURS, "set": {"atp_fraction": 1}},
    ]
    plain, pulsed = (
        rhythm(mean_field(400, hexamer_class=cls, events=one), after=250) for one in (None, events)
    )
    return wrapped(plain.peak_times[-2] - pulsed.peak_times[-2], plain.period), plain.period


def wrapped(hours, period):
    return (hours + period / 2) % period - period / 2


def main(pulses="48"):
    print("mechanism   hexamers  with a ±  largest shift  RMS error  mean stated ±  within twice that")
    times = np.resize(np.arange(30, 54, 3), int(pulses))  # round the second day
    for cls in (Hexamer, mechanisms.Calibrated):
        by_hour = {at: lasting_shift(cls, at) for at in set(times.tolist())}
        lasting, period = np.array([by_hour[at] for at in times]).T
        for hexamers in (2000, 10_000):
            shifts, stated = np.array([reported(cls, hexamers, at, seed) for seed, at in enumerate(times)]).T
            known = np.isfinite(shifts)
            errors = np.abs(wrapped(shifts - lasting, period))[known]
            print(
                f"{cls.__name__:11} {hexamers:8} {known.sum():9} {np.abs(lasting).max():14.1f} "
                f"{np.sqrt(np.mean(errors**2)):10.2f} {stated[known].mean():14.2f} "
                f"{np.mean(errors <= 2 * stated[known]):18.0%}"
            )


if __name__ == "__main__":
    main(*sys.argv[1:])
