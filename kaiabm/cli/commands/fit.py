"""Fit parameters to measured phosphoforms; write an experiment file."""

import os
from argparse import ArgumentParser, Namespace
from pathlib import Path

from ...support import files
from ..bench_options import add_bench, bench_inputs, bench_record, write_comparison
from ..options import (
    add_output,
    listed,
)


def add_arguments(parser: ArgumentParser) -> None:
    add_bench(parser)
    parser.add_argument(
        "--free",
        action="append",
        metavar="NAME[,NAME]",
        help="what to fit (default: rates; for an oscillation also kaia_per_complex and bind_rate)",
    )
    parser.add_argument(
        "--scheme", choices=("independent", "eight", "both"), help="independent sites, or eight free rates"
    )
    parser.add_argument(
        "--holdout", action="append", metavar="NAME[,NAME]", help="reactions to score but not fit"
    )
    parser.add_argument("--generations", type=int, metavar="N", help="of the global search (default: 60)")
    add_output(parser, "fit")


def main(args: Namespace) -> None:
    tables, setup, rule, out = bench_inputs(args)
    import pandas as pd

    from ...bench.fit import fit_setup
    from ...usercode.loading import load_rule

    free, holdout = listed(args.free) or None, listed(args.holdout)
    best = fit_setup(
        tables, setup, free, args.scheme, holdout, load_rule(rule), args.seed, args.generations, True
    )
    beside = None
    if rule:
        file, _, name = rule.rpartition(":")
        beside = f"{Path(os.path.relpath(Path(file).resolve(), out.resolve())).as_posix()}:{name}"
    scores = {}
    with files.whole_folder(out, overwrite=args.overwrite, last=["fit.json"]) as folder:
        for scheme, one in best.schemes.items():
            for stem in ["fit"] * (scheme == best.scheme) + [f"fit-{scheme}"] * (len(best.schemes) > 1):
                one.save(folder / f"{stem}.toml", rule=beside)
                write_comparison(one.comparison, folder, stem)
            held = one.holdout.rmse if one.holdout else None
            scores[scheme] = {
                "rmse": one.rmse,
                "holdout_rmse": held,
                "aic": one.aic,
                "free": len(one.estimates),
            }
        if best.holdout:
            write_comparison(best.holdout, folder, "holdout")
        found = pd.concat(one.estimates.assign(scheme=scheme) for scheme, one in best.schemes.items())
        files.write_csv(found, folder / "estimates.csv")
        record = {"reactions": best.comparison.notes, "holdout": holdout, "generations": args.generations}
        record |= {"scheme": best.scheme, "scores": scores}
        files.write_json(bench_record(args, tables, setup, rule) | record, folder / "fit.json")
    print(f"{best.comparison}\n\n{best}\nwrote fit.toml, fit.png, estimates.csv and more in {out}")
