"""How well periods() does on synthetic traces whose answer is known. About four minutes.

python runs/verification/verify_periods.py [TRACES_PER_ROW]
"""

import sys
import warnings

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d
from scipy.signal import lfilter

from kaiabm import periods

FIRST_SEED = 20_000
SHAPES = {
    "cosine": np.cos,
    "spiky": lambda angle: 2 * np.exp(3 * (np.cos(angle) - 1)) - 1,
    "square": lambda angle: np.tanh(4 * np.cos(angle)),
    "sawtooth": lambda angle: (np.sin(angle) + np.sin(2 * angle) / 2 + np.sin(3 * angle) / 3) / 1.44,
    "none": np.zeros_like,
}
DRIFTS = {
    "none": lambda x, rng: 0 * x,
    "line": lambda x, rng: rng.normal(0, 4) * x,
    "curve": lambda x, rng: np.polyval(rng.normal(0, 2, 4), 2 * x - 1),
    "decay": lambda x, rng: 8 * np.exp(-x * rng.uniform(1, 12)),
    "growth": lambda x, rng: 6 / (1 + np.exp((rng.uniform(0.2, 0.8) - x) * rng.uniform(8, 40))),
    "bump": lambda x, rng: 4 * np.exp(-(((x - rng.uniform(0.1, 0.9)) / rng.uniform(0.04, 0.25)) ** 2)),
    "step": lambda x, rng: np.where(x > rng.uniform(0.1, 0.9), 3.0, 0),
}
HARD = {"drift": "curve", "half_life": 60, "gap": 20, "outliers": 0.03, "uneven": True, "shape": "spiky"}
RHYTHMS = {
    "five days, hourly": {},
    "noise as large as the wave": {"noise": 1},
    "red noise": {"memory": 4, "noise": 0.3},
    "curved drift": {"drift": "curve"},
    "steep decay of the baseline": {"drift": "decay"},
    "a step in the baseline": {"drift": "step"},
    "a growing culture": {"growth": True},
    "half-life 24 h": {"half_life": 24, "noise": 0.1},
    "a gap of 30 h": {"gap": 30},
    "5 % outliers": {"outliers": 0.05},
    "uneven times, every 3 h": {"uneven": True, "every": 3},
    "two cycles, drifting": {"cycles": 2, "drift": "line"},
    "two cycles, every 2 h": {"cycles": 2, "every": 2},
    "two cycles, every 4 h": {"cycles": 2, "every": 4, "noise": 0.1},
    "spiky": {"shape": "spiky"},
    "square": {"shape": "square"},
    "sawtooth": {"shape": "sawtooth"},
    "wandering phase": {"wander": 0.5},
    "period 8 h": {"about": 8, "every": 0.5},
    "period 60 h": {"about": 60, "every": 2},
    "drift, damping, gap, outliers, uneven and spiky": HARD,
}
NO_RHYTHMS = {
    "white noise": {},
    "white noise, two days, every 4 h": {"cycles": 2, "every": 4},
    "white noise with outliers": {"outliers": 0.05},
    "red noise, memory 2 h": {"memory": 2},
    "red noise, memory 10 h": {"memory": 10},
    "red noise, memory 10 h, two days": {"memory": 10, "cycles": 2},
    "random walk": {"memory": np.inf},
    "smooth noise, blurred over 6 h": {"blur": 6},
    "growth alone": {"growth": True},
} | {f"drift alone: {name}": {"drift": name, "noise": 0.05} for name in list(DRIFTS)[1:]}
NO_RHYTHMS = {name: settings | {"shape": "none"} for name, settings in NO_RHYTHMS.items()}
SHIFTS = {
    f"phase shift of {shift} h, noise {noise}": {"shift": shift, "noise": noise, "every": 0.5}
    for noise, shift in ((0.07, 0), (0.07, 4), (0.07, 8), (0.07, 12), (0.2, 8))
}


def trace(
    seed, *, about=24, cycles=5, every=1, shape="cosine", noise=0.2, memory=0, drift="none", half_life=np.inf,
    gap=0, outliers=0, uneven=False, wander=0, blur=0, growth=False, shift=0,
):  # fmt: skip
    """A table and its true period. The wave swings from -1 to 1; `wander` is the cycles' spread in hours."""
    rng = np.random.default_rng(seed)
    period = about * rng.uniform(0.85, 1.15)
    span = cycles * period
    hours = np.arange(0, span + every / 2, every, dtype=float)
    if uneven:
        hours = np.sort(rng.uniform(0, span, len(hours)))
    lag = np.cumsum(rng.normal(0, wander * np.sqrt(every / period), len(hours)))
    lag += shift * (hours > span / 2)
    phase = rng.random()
    wave = SHAPES[shape](2 * np.pi * ((hours + lag) / period + phase)) * 0.5 ** (hours / half_life)
    scatter = rng.normal(0, noise, len(hours))
    if memory:
        kept = np.exp(-every / memory)
        scatter = lfilter([max(np.sqrt(1 - kept**2), 0.1)], [1, -kept], scatter)
    if blur:
        scatter += (
            5 * gaussian_filter1d(rng.normal(size=3 * len(hours)), blur / every)[len(hours) : -len(hours)]
        )
    values = 10 + wave + scatter + DRIFTS[drift](hours / span, rng)
    if growth:
        values = (values - 7.5) / (1 + np.exp(4 - 10 * hours / span))
    wild = rng.random(len(hours)) < outliers
    values[wild] += rng.choice([-1, 1], wild.sum()) * rng.uniform(2, 10, wild.sum())
    start = rng.uniform(0.2, 0.6) * span
    values[(hours > start) & (hours < start + gap)] = np.nan
    table = pd.DataFrame({"hours": hours, "trace": values})
    table.attrs["peak_hour"] = -phase * period
    return table, period


def row(name, settings, seeds):
    tables, truth = zip(*(trace(seed, **settings) for seed in seeds), strict=True)
    with warnings.catch_warnings(record=True, action="always") as said:
        found = pd.concat((periods(table, progress=False) for table in tables), ignore_index=True)
    found["truth"] = truth
    if settings.get("shape", "cosine") == "cosine" and not settings.keys() & {"growth", "wander"}:
        found["peak"] = [table.attrs["peak_hour"] for table in tables]
    result = {"trace": name, "rhythmic %": 100 * found["rhythmic"].mean()}
    result["shift warned %"] = 100 * sum("phase shifts" in str(one.message) for one in said) / len(tables)
    found = found[found["rhythmic"]]
    if settings.get("shape") != "none":
        errors = (found["period"] - found["truth"]).abs()
        covered = found["truth"].between(found["period_low"], found["period_high"])
        result |= {"median error h": errors.median(), "95th centile h": errors.quantile(0.95)}
        result |= {
            "covered %": 100 * covered.mean(),
            "± h": (found["period_high"] - found["period_low"]).median() / 2,
        }
    if "peak" in found:
        late = ((found["peak_hour"] - found["peak"]) / found["truth"] + 0.5) % 1 - 0.5
        result["peak h"] = (late * found["truth"]).abs().median()
        result["amplitude %"] = 100 * (found["amplitude"] / 2 - 1).abs().median()
    if "half_life" in settings:
        result["half-life %"] = 100 * (found["half_life"] / settings["half_life"] - 1).abs().median()
    return result


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 100
    rows = []
    for number, (name, settings) in enumerate((RHYTHMS | NO_RHYTHMS | SHIFTS).items()):
        first = FIRST_SEED + number * count
        rows.append(row(name, settings, range(first, first + count)))
    print(f"{count} traces a row. The last three columns are median errors.")
    print(pd.DataFrame(rows).to_string(index=False, na_rep="", float_format="{:.2f}".format))
