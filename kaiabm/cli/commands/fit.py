"""Fit a mechanism's values to measurements.

Writes the values as the experiment file fit.toml, their standard errors as estimates.csv and covariance.csv,
fit.json, a comparison with the data for each scheme, and a curve-*.toml that runs each tube. After Ctrl-C or
a crash, the same command resumes the search.
"""

import os
import re
import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from ...support import files
from ..fitting_options import (
    add_comparison,
    comparison_inputs,
    comparison_record,
    say_unused,
    write_comparison,
)
from ..options import add_output, listed


def add_arguments(parser: ArgumentParser) -> None:
    add_comparison(parser)
    parser.add_argument(
        "--free",
        action="append",
        metavar="NAME[,NAME]",
        help="what to fit (default: the rule's constants; or rates, and for an oscillation also "
        "kaia_per_complex and bind_rate)",
    )
    parser.add_argument(
        "--scheme",
        choices=("independent", "eight", "both"),
        help="the form of the site rates: two independent sites, a rate for each of the eight transitions, "
        "or the better of both",
    )
    parser.add_argument(
        "--holdout",
        action="append",
        metavar="NAME[,NAME]",
        help="tubes, batches or files to score but not fit",
    )
    parser.add_argument("--facts", action="store_true", help="fit the published facts of kaiabm score too")
    parser.add_argument(
        "--weight",
        action="append",
        default=[],
        metavar="NAME=FACTOR",
        help="a factor on the residuals of a tube, batch or file",
    )
    parser.add_argument(
        "--generations",
        type=int,
        metavar="N",
        help="for an oscillation, rank 8 N random starting values before the search (default: 60)",
    )
    parser.add_argument(
        "--starts",
        type=int,
        metavar="N",
        help="how many starting values to optimise from (default: 6, or 1 if simulating)",
    )
    parser.add_argument(
        "--workers",
        type=int,
        metavar="N",
        help="how many processes to use (default: one for each core, at most 8)",
    )
    add_output(parser, "fit")


def main(args: Namespace) -> None:
    tables, setup, experiment, out = comparison_inputs(args)
    from ...fitting.fit import Options, fitting

    rule, holdout = experiment.rule, listed(args.holdout)
    options = Options(
        *(listed(args.free) or None, args.scheme, holdout, args.facts),
        *(args.seed, args.generations, args.starts, args.workers),
        resume=args.out or out.parent,  # the next free number may change before the fit is resumed
        progress=True,
    )
    record = comparison_record(args, tables, setup, rule) | {
        "holdout": holdout,
        "generations": args.generations,
    }
    record |= {"starts": args.starts, "weights": setup.weights, "facts": args.facts}
    try:
        with fitting(tables, setup, options) as best:
            say_unused(args, experiment, " ".join(best.comparison.notes))
            print(f"{best.comparison}\n\n{best}")
            with files.whole_folder(out, overwrite=args.overwrite, last=["fit.json"]) as folder:
                _write(best, folder, rule_from(out, rule), args.format, record)
    except KeyboardInterrupt:
        print("kaiabm: the same command resumes the fit", file=sys.stderr)
        raise
    print(f"wrote fit.toml, fit.{args.format}, estimates.csv and more in {out}")


def rule_from(folder: Path, rule: str | None) -> str | None:
    """The rule as a file in that folder must name it."""
    file, _, name = (rule or "").rpartition(":")
    if not file:
        return rule
    path = Path(file).resolve()
    try:
        return f"{Path(os.path.relpath(path, folder.resolve())).as_posix()}:{name}"
    except ValueError:  # they are on different drives
        return f"{path.as_posix()}:{name}"


def _write(best: Any, folder: Path, rule: str | None, ending: str, record: dict[str, Any]) -> None:
    import pandas as pd

    from ...plots.measurements import facts_figure
    from ...plots.style import save

    scores = {}
    for scheme, one in best.schemes.items():
        stems = [f"fit-{scheme}"] if len(best.schemes) > 1 else []
        figure = one.plot()
        for stem in ["fit", *stems] if scheme == best.scheme else stems:
            one.save(folder / f"{stem}.toml", rule=rule)
            write_comparison(one.comparison, figure, folder, stem, ending)
        held = one.holdout.rmse if one.holdout else None
        scores[scheme] = {"rmse": one.rmse, "holdout_rmse": held, "aic": one.aic, "free": len(one.estimates)}
    names = list(best.comparison.table["reaction"])
    if best.holdout:
        write_comparison(best.holdout, best.holdout.plot(), folder, "holdout", ending)
        names += list(best.holdout.table["reaction"])
    for number, name in enumerate(names, 1):
        plain = re.sub(r"[^A-Za-z0-9]+", "-", name).strip("-")[:40]
        best.save(folder / f"curve-{number}-{plain}.toml", rule=rule, reaction=name)
    if best.facts is not None:
        files.write_csv(best.facts, folder / "score.csv")
        save(facts_figure({"fitted": best.facts}), folder / f"score.{ending}")
    found = pd.concat(one.estimates.assign(scheme=scheme) for scheme, one in best.schemes.items())
    files.write_csv(found, folder / "estimates.csv")
    files.write_csv(best.covariance.reset_index(names="name"), folder / "covariance.csv")
    record |= {"reactions": best.comparison.notes, "phases": best.comparison.phases}
    files.write_json(record | {"scheme": best.scheme, "scores": scores}, folder / "fit.json")
