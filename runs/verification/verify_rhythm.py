"""How often rhythm() gives each verdict on records whose answer is known. About three minutes.

python runs/verification/verify_rhythm.py
"""

import warnings

import numpy as np
import pandas as pd

from kaiabm import Hexamer, KaiModel, mean_field, mechanisms, rhythm

SEEDS, PULSE_SEEDS = range(5000, 5200), range(6000, 6200)
SETTINGS = [
    {},
    {"hexamers": 200},
    {"hexamers": 100},
    {"exchange_rate": 0},
    {"bind_at": 2},
    {"kaia": 0.515},
    {"kaia": 2.06},
    {"kaia": 0.26},
    {"kaia": 3.09},
    {"kaib": 0.25},
    {"atp_fraction": 0.4},
    {"atp_fraction": 0.4, "hexamers": 200},
    {"concentration": 0.1},
    {"bind_at": 5},
    {"kaia": 0.26, "hexamers": 100},
    {"kaib": 0.25, "hexamers": 100},
    {"atp_fraction": 0.4, "hexamers": 100},
]


def simulated(seed, values, hours=240):
    model = KaiModel(rng=seed, **values)
    model.run(hours)
    return model.timeseries()


def pulsed(seed, rule):
    """The verdicts around a 6 h pulse of ADP: on the 72 h after it, and on a run cut 48 h after its start."""
    start = 144 + seed % 50 / 2
    events = [
        {"at": start, "set": {"atp_fraction": (0.2, 0.4)[seed // 50 % 2]}},
        {"at": start + 6, "set": {"atp_fraction": 1}},
    ]
    series = simulated(seed, {"hexamer_class": rule, "events": events}, start + 78)
    return rhythm(series, after=start + 6), rhythm(series[series["hours"] <= start + 48])


def gel(seed, period, swing=0.5, half_life=np.inf):
    """Five cycles of a cosine, at eight uneven times a cycle, with noise of three points."""
    rng = np.random.default_rng(seed)
    hours = (np.arange(40) + rng.uniform(-0.4, 0.4, 40)) * period / 8
    wave = np.cos(2 * np.pi * (hours / period + rng.random())) * 0.5 ** (hours / half_life)
    return pd.DataFrame({"hours": hours, "phosphorylated": 0.5 + swing / 2 * wave + rng.normal(0, 0.03, 40)})


def patterned(seed):
    """A skewed wave of 16 to 34 h with noise, at awkward times. Gives the record and its period."""
    rng = np.random.default_rng(seed)
    starts, offsets = [
        (np.arange(0, 168, rng.choice([3, 4, 6])), np.arange(3) / rng.choice([4, 60])),  # tubes in turn
        (np.arange(0, 168, rng.choice([6, 8, 12])), np.array([0, 2])),  # pairs
        (np.arange(0, 168, 24), np.arange(rng.choice([6, 9, 16]))),  # by day only
        (np.r_[np.arange(0, 12, 0.1), np.arange(12, 168, 6)], 0),  # dense, then sparse
        (np.sort(rng.uniform(0, 168, 40)), np.arange(3) / 30),  # at random
    ][seed % 5]
    hours, period = (starts[:, None] + offsets).ravel(), rng.choice([24, rng.uniform(16, 34)])
    angle = 2 * np.pi * (hours / period + rng.random())
    level = 0.5 + 0.25 * np.cos(angle) + 0.05 * np.sin(2 * angle) + rng.normal(0, 0.02, len(hours))
    return pd.DataFrame({"hours": hours, "phosphorylated": level}), period


def report_patterns():
    with warnings.catch_warnings(action="ignore"):
        errors = pd.Series([rhythm(table).period / truth - 1 for table, truth in map(patterned, SEEDS)]).abs()
    print(
        f"Awkward times: {errors.notna().mean():.0%} called sustained, with a median error of "
        f"{errors.median():.1%}; {(errors > 0.1).sum()} off by over 10 %"
    )


def row(name, period, rhythms):
    found = pd.DataFrame((one.verdict, one.period) for one in rhythms)
    shares = (100 * found[0].value_counts(normalize=True)).to_dict()
    return {
        "record": name,
        "true period": period,
        "median error %": 100 * (found[1] / period - 1).abs().median(),
    } | shares


if __name__ == "__main__":
    rows = []
    for values in SETTINGS:
        period = rhythm(mean_field(2400, **values), after=1200).period
        runs, name = [simulated(seed, values) for seed in SEEDS], str(values or "defaults")
        rows.append(row(name, period, map(rhythm, runs)))
        rows.append(row(f"{name}, 120 h", period, (rhythm(run[run["hours"] <= 120]) for run in runs)))
    small = {"hexamer_class": mechanisms.Paijmans2017, "hexamers": 100}
    rhythms = (rhythm(simulated(seed, small)) for seed in SEEDS)
    rows.append(row("Paijmans2017, 100 hexamers", 24.4, rhythms))  # its authors' program, at 2000 hexamers
    for rule in (Hexamer, mechanisms.Calibrated):
        period = rhythm(mean_field(2400, hexamer_class=rule), after=1200).period
        after, late = zip(*(pulsed(seed, rule) for seed in PULSE_SEEDS), strict=True)
        rows.append(row(f"{rule.__name__}, the 72 h after a pulse", period, after))
        rows.append(row(f"{rule.__name__}, a pulse 48 h before the end", period, late))
    gels = [("gel", period, {"period": period}) for period in (8, 24, 60)]
    gels.append(("gel, halving every two cycles", np.nan, {"period": 24, "half_life": 48}))
    gels.append(("gel, noise alone", np.nan, {"period": 24, "swing": 0}))
    for name, period, options in gels:
        rows.append(row(name, period, (rhythm(gel(seed, **options)) for seed in SEEDS)))
    print(f"Verdicts in percent of {len(SEEDS)} records. No true period means no sustained rhythm.")
    print(pd.DataFrame(rows).to_string(index=False, na_rep="", float_format="{:.1f}".format))
    report_patterns()
