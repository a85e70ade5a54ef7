"""What periods() takes for one trace, in default runs. The budget is 3.

python runs/benchmarks/benchmark_periods.py
"""

import pandas as pd

from kaiabm import periods
from runs.benchmarks.timing import medians, show, simulate
from runs.verification.verify_periods import HARD, trace

TRACES = 8
RECORDS = {
    "five days, hourly": {},
    "three days, every 15 min, drifting and damped": {
        "cycles": 3,
        "every": 0.25,
        "drift": "decay",
        "half_life": 60,
    },
    "ten days, every 5 min": {"cycles": 10, "every": 1 / 12},
    "with gaps, outliers and uneven times": HARD,
    "no rhythm": {"shape": "none", "every": 0.25, "memory": 2},
}


def measuring(settings):
    tables = [trace(seed, **settings)[0] for seed in range(TRACES)]
    return lambda: pd.concat(periods(table, progress=False) for table in tables)


def main():
    print("periods(), a trace")
    times = medians({"run": simulate} | {name: measuring(record) for name, record in RECORDS.items()}, 3)
    run = times.pop("run")
    for name, taken in times.items():
        show(name, taken / TRACES, "s", f"{taken / TRACES / run:7.2f} x")


if __name__ == "__main__":
    main()
