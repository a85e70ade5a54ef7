"""Search wider than `kaiabm fit` does by default, over schemes and rules, for one measured oscillation.

    python runs/search_oscillation.py oscillation_sD10.csv --time "Actual Time" --out results/search

Writes an experiment file for each variant, and variants.csv. Each variant takes from minutes to half an hour.
"""

import argparse
import os
from pathlib import Path

import pandas as pd
from rules import Hill

from kaiabm import Hexamer, fit, read_measurements

SIX = ["rates", "kaia_per_complex", "bind_rate"]
WIDE = [*SIX, "release_rate", "kaia_half_saturation"]
BASAL_ON = ["serine_on.basal", "threonine_on.basal"]
VARIANTS = {
    "independent-wide": ("independent", [*WIDE, *BASAL_ON], Hexamer, {}),
    "eight": ("eight", SIX, Hexamer, {}),
    "eight-wide": ("eight", [*WIDE, *BASAL_ON], Hexamer, {}),
    "eight-wide-bind-at-2": ("eight", [*WIDE, *BASAL_ON], Hexamer, {"bind_at": 2}),
    "eight-wide-bind-at-4": ("eight", [*WIDE, *BASAL_ON], Hexamer, {"bind_at": 4}),
    "eight-wide-release-at-1": ("eight", [*WIDE, *BASAL_ON], Hexamer, {"release_at": 1}),
    "eight-wide-hill": ("eight", [*WIDE, *BASAL_ON], Hill, {}),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("--time", help="the heading of the time column, if there are several")
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    if args.out.exists():
        parser.error(f"{args.out} exists; name another folder")
    data = read_measurements(args.data, columns={"hours": args.time} if args.time else None)
    rules = Path(os.path.relpath(Path(__file__).with_name("rules.py"), args.out)).as_posix()
    rows = []
    for name, (scheme, free, rule, fixed) in VARIANTS.items():
        found = fit(data, free, scheme=scheme, hexamer_class=rule, rng=args.seed, **fixed)
        found.save(args.out / f"{name}.toml", rule=None if rule is Hexamer else f"{rules}:{rule.__name__}")
        rows.append({"variant": name, "free": len(found.estimates), "rmse": found.rmse, "aic": found.aic})
        pd.DataFrame(rows).to_csv(args.out / "variants.csv", index=False)
        print(f"{name}: RMSE {found.rmse:.2f}, {len(found.estimates)} free, AIC {found.aic:.1f}", flush=True)


if __name__ == "__main__":
    main()
