"""kaiabm compare and fit."""

import os
from argparse import Namespace
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ..chemistry.parameters import DEFAULTS
from ..errors import KaiError
from ..experiments.file import parse_setting
from ..support import files
from .options import experiment_from, output_folder

FORMAT_VERSION = 1


def _listed(options: Iterable[str] | None) -> list[str]:
    return [name.strip() for option in options or () for name in option.split(",") if name.strip()]


def _inputs(args: Namespace) -> tuple[Any, Any, str | None, Path]:
    """The tables, their setup, the rule's reference and the output folder."""
    experiment, out = experiment_from(args), output_folder(args)
    if experiment.events or experiment.engine == "two-state":
        raise KaiError(
            f"{args.command} uses the hexamer model in constant conditions; remove the events and engine"
        )
    columns = {}
    for option in args.column:
        ours, equals, theirs = option.partition("=")
        if not equals:
            raise KaiError(f'--column {option!r} must have the form OURS=THEIRS, such as hours="Actual Time"')
        columns[ours.strip()] = theirs.strip() or None
    micromolar = dict(map(parse_setting, _listed(args.micromolar)))
    from ..bench.reactions import Setup
    from ..labfiles.read import read_measurements

    tables = []
    for path in args.data:
        tables.append(
            read_measurements(path, _listed(args.reaction) or None, args.sheet, columns, units=args.units)
        )
        print(tables[-1].attrs["report"], flush=True)
    typed = {parse_setting(setting)[0].partition(".")[0] for setting in args.set}
    values = {name: value for name, value in experiment.parameters.items() if name in typed}
    of_engine = {k: v for k, v in vars(experiment.base()).items() if v != getattr(DEFAULTS, k)}
    defaults = of_engine | experiment.parameters
    return tables, Setup(values, micromolar, args.after, defaults), experiment.rule, out


def _record(args: Namespace, tables: Any, setup: Any, rule: str | None) -> dict[str, Any]:
    return files.stamp(args.command, FORMAT_VERSION) | {
        "data": [table.attrs["report"].splitlines() for table in tables],
        "parameters": setup.defaults,
        "micromolar": setup.micromolar,
        "rule": rule,
        "seed": args.seed,
    }


def _write_comparison(result: Any, folder: Path, stem: str) -> None:
    from ..plots.style import save

    files.write_csv(result.table, folder / f"{stem}-errors.csv")
    files.write_csv(result.points, folder / f"{stem}-points.csv")
    save(result.plot(), folder / f"{stem}.png")


def compare(args: Namespace) -> None:
    tables, setup, rule, out = _inputs(args)
    from ..bench.compare import comparison
    from ..usercode.loading import load_rule

    result = comparison(setup.reactions(tables), load_rule(rule), args.seed)
    with files.whole_folder(out, overwrite=args.overwrite, last=["compare.json"]) as folder:
        _write_comparison(result, folder, "compare")
        record = _record(args, tables, setup, rule) | {"reactions": result.notes, "rmse": result.rmse}
        files.write_json(record, folder / "compare.json")
    print(f"{result}\nwrote compare.png, compare-errors.csv, compare-points.csv and compare.json in {out}")


def fit(args: Namespace) -> None:
    tables, setup, rule, out = _inputs(args)
    import pandas as pd

    from ..bench.fit import fit_setup
    from ..usercode.loading import load_rule

    free, holdout = _listed(args.free) or None, _listed(args.holdout)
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
                _write_comparison(one.comparison, folder, stem)
            held = one.holdout.rmse if one.holdout else None
            scores[scheme] = {
                "rmse": one.rmse,
                "holdout_rmse": held,
                "aic": one.aic,
                "free": len(one.estimates),
            }
        if best.holdout:
            _write_comparison(best.holdout, folder, "holdout")
        found = pd.concat(one.estimates.assign(scheme=scheme) for scheme, one in best.schemes.items())
        files.write_csv(found, folder / "estimates.csv")
        record = {"reactions": best.comparison.notes, "holdout": holdout, "generations": args.generations}
        record |= {"scheme": best.scheme, "scores": scores}
        files.write_json(_record(args, tables, setup, rule) | record, folder / "fit.json")
    print(f"{best.comparison}\n\n{best}\nwrote fit.toml, fit.png, estimates.csv and more in {out}")
