"""What one evaluation of a large fit costs, in default runs.

The tubes are laid out like those of docs/bench.md: 11 steps, 3 of days and nights, and 13 partial reactions.
All the published facts are aimed at. Every evaluation has new constants, so the laws are tabulated anew.
"""

import numpy as np
import pandas as pd

from kaiabm import Hexamer
from kaiabm.fitting.fit import Options, objectives_for
from kaiabm.fitting.setup import Setup
from kaiabm.mechanisms import Calibrated
from kaiabm.theory.batch_vector import LANES
from runs.benchmarks.timing import medians, show, simulate


def tube(name, hours, atp):
    table = pd.DataFrame({"hours": hours, "phosphorylated": 0.3, "atp_fraction": np.where(atp, 1, 0.21)})
    return table.assign(
        reaction=name, batch=name[:2], kaia_micromolar=4.5, kaib_micromolar=10.5, kaic_micromolar=10.5
    )


def data():
    hours, days = np.arange(0, 76, 3), np.arange(0, 73, 2)
    tubes = [tube(f"sD{step}", hours, hours < step) for step in (3, 12, 15, 21, 99)]
    tubes += [tube(f"sU{step}", hours, hours >= step) for step in (3, 6, 9, 15, 24, 99)]
    tubes += [tube(f"LD{day}", days, days % 24 < day) for day in (8, 12, 18)]
    partial = pd.DataFrame({"hours": np.linspace(0, 12, 8), "T": 0.02, "D": 0.02, "S": 0.02, "kaib": 0})
    levels = [(kaia, atp) for kaia in (0.3, 0.6, 1.3, 2.6, 3.9, 5.1) for atp in (1, 0.1)] + [(0, 1)]
    return tubes + [
        partial.assign(reaction=f"r{level}", kaia=level[0], atp_fraction=level[1]) for level in levels
    ]


def evaluations(cls, count):
    setup, rng = Setup(cls, {}), np.random.default_rng(1)
    (objective,) = objectives_for(setup.tubes(data()), [], setup, Options(facts=True)).values()
    start = objective.with_phases(objective.unknowns.start, rough=True)
    return lambda: objective.residuals(start * rng.uniform(0.99, 1, (count, len(start))))


def main(rounds=5):
    print("One evaluation of 14 tubes, 13 partial reactions and the facts, on one core")
    cases = {
        f"{name}, {how}": (cls, count)
        for name, cls in (("the paper's model", Hexamer), ("Calibrated", Calibrated))
        for how, count in (("alone", 1), (f"one of {LANES}, as in a search", LANES))
    }
    times = medians(
        {"default": simulate} | {label: evaluations(*case) for label, case in cases.items()}, rounds
    )
    for label, (_, count) in cases.items():
        show(label, times[label] / count, "s", f"{times[label] / count / times['default']:7.2f} default runs")


if __name__ == "__main__":
    main()
