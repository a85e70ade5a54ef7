"""Published measurements that no shipped mechanism was fitted to, and none should be: `score`'s predictions.

The measured values are their sources'. The ranges within which a prediction holds are ours.
"""

import math
import warnings
from dataclasses import replace

import numpy as np

from ..chemistry.parameters import Parameters
from ..theory.batch_solver import Course
from .cycle import PHASES, Cycle, S, T, U
from .facts import LEYPUNSKIY, Fact
from .solvers import Solver

PHONG = "Phong et al. 2013, PNAS 110:1124, as tabulated in the repository of Leypunskiy et al. 2017"
LI = "Li, LiWang and Subramaniam 2025, ClockModel_GUVModel.m of ClockGUV-Model"
# Percent of monomers at the trough and at the peak, by the ATP in percent and the form.
_RANGES = {(100, "T"): (5, 33), (100, "S"): (14, 31), (25, "T"): (3, 23), (25, "S"): (10, 19)}


def predictions(
    solver: Solver, named: dict[str, Parameters], known: dict[Parameters, Cycle]
) -> list[tuple[Fact, float]]:
    """Each with the model's value. `named` and `known` are the conditions and the cycles of the facts."""
    standard, full, low = named["standard"], named["day"], named["25 % ATP"]
    at_atp = {atp: replace(standard, atp_fraction=atp / 100) for atp in (100, 25)}
    dilute = replace(standard, concentration=0.1 * standard.concentration)
    cycles = known | solver.cycles(params for params in (*at_atp.values(), dilute) if params not in known)
    rows = []
    for text, hours, old, new in (("100 % to 25 %", 6.4, full, low), ("25 % to 100 %", 5.4, low, full)):
        fact = Fact(
            f"Span of phase shifts by a step from {text} ATP, strong",
            hours,
            hours - 2,
            hours + 2,
            "h",
            LEYPUNSKIY,
        )
        rows.append((fact, step_span(solver, old, new, cycles)))
    for (atp, form), ends in _RANGES.items():
        cycle = cycles[at_atp[atp]]
        shares = 100 * cycle.shape(PHASES)[:, {"T": T, "S": S}[form]]
        for text, measured, model in zip(
            ("Lowest", "Highest"), ends, (shares.min(), shares.max()), strict=True
        ):
            fact = Fact(
                f"{text} share of {form} at {atp} % ATP",
                measured,
                max(0, measured - 5),
                measured + 5,
                "%",
                PHONG,
            )
            rows.append((fact, math.nan if cycle.flat else model))
    # A mechanism that has no rhythm to lose does not predict its loss.
    lost = math.nan if cycles[standard].flat else float(cycles[dilute].flat)
    return [*rows, (Fact("The rhythm is lost with all proteins at 0.1×", 1, 1, 1, "1 is yes", LI), lost)]


def step_span(solver: Solver, old: Parameters, new: Parameters, cycles: dict[Parameters, Cycle]) -> float:
    """The largest phase shift less the smallest, over the phases of a lasting step, in hours of a 24 h cycle.

    A step that resets the clock to about one phase has shifts of every size, and a span of 24 h.
    """
    before, after = cycles[old], cycles[new]
    if before.flat or after.flat:
        return math.nan
    count, wait = (12, 24) if solver.simulates else (48, 480)  # a simulation's phase drifts as it waits
    phases, later = np.arange(count) / count, np.arange(64) / 32
    courses = [
        Course(before.end, [(-before.hours_until(phase), old), (0.0, new)], wait + later * after.period)
        for phase in phases
    ]
    waves = np.array([(1 - one.values[:, U]) @ np.exp(-2j * np.pi * later) for one in solver.solve(courses)])
    if 4 * np.abs(waves).min() / len(later) < after.swing / 100:  # some step has ended the rhythm
        return math.nan
    shifts = np.angle(waves) / (2 * np.pi) - phases
    curve = np.unwrap([*shifts, shifts[0]], period=1)
    if solver.simulates and np.abs(np.diff(curve)).max() > 0.25:
        warnings.warn(
            "the phase shift after a step in ATP jumps between neighbouring phases, so noise may decide "
            "whether its span is 24 h or far less; repeat with another seed",
            stacklevel=5,
        )
    return 24 * min(1.0, float(np.ptp(curve)))
