"""The commands and their options."""

import argparse
from pathlib import Path
from typing import Any

from ..experiments.file import ENGINES
from ..version import __version__


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(
        prog="kaiabm", description="An agent-based model of the KaiABC circadian clock."
    )
    top.add_argument("--version", action="version", version=f"kaiabm {__version__}")
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, handler: str, summary: str) -> Any:
        # Abbreviated options would stop working whenever a similar one is added.
        sub = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        sub.set_defaults(handler=handler)
        return sub

    run = command(
        "run", "simulate:run", "Simulate the clock; write timeseries.csv, run.json and overview.png."
    )
    _experiment(run, optional=True)
    _timing(run)
    _output(run, "run")

    inspect = command("inspect", "simulate:inspect", "Show the history of one hexamer of a stored run.")
    inspect.add_argument("folder", type=Path, metavar="DIR", help="a folder written by kaiabm run")
    inspect.add_argument("--hexamer", type=int, required=True, metavar="ID", help="counted from 1")
    inspect.add_argument("--rule", metavar="FILE.py:CLASS", help="the rule that the run used, if any")
    inspect.add_argument("--between", type=float, nargs=2, metavar=("START", "END"), help="the hours to plot")
    inspect.add_argument("--out", type=Path, metavar="DIR", help="where to write (default: the run's folder)")
    inspect.add_argument("--overwrite", action="store_true", help="replace a table or plot that differs")

    sweep = command("sweep", "simulate:sweep", "Run a batch experiment; the same command resumes it.")
    _experiment(sweep, optional=False)
    _timing(sweep)
    sweep.add_argument(
        "--out", type=Path, required=True, metavar="DIR", help="for summary.csv and summary.png"
    )
    where = sweep.add_mutually_exclusive_group()
    where.add_argument("--workers", type=int, metavar="N", help="local processes (default: one a core)")
    where.add_argument(
        "--scheduler", metavar="ADDRESS", help="a Dask scheduler, such as tcp://127.0.0.1:8786"
    )
    sweep.add_argument("--keep-series", action="store_true", help="also store each run's time series")

    reproduce = command("reproduce", "paper:reproduce", "Redraw the paper's figures and test its claims.")
    reproduce.add_argument(
        "panels", nargs="*", metavar="PANEL", help="such as 2b or scenarios (default: all)"
    )
    reproduce.add_argument("--rule", metavar="FILE.py:CLASS", help="ask the same questions of your own rule")
    reproduce.add_argument("--seed", type=int, default=1, metavar="N", help="default: 1")
    _output(reproduce, "reproduce")

    compare = command("compare", "lab:compare", "Lay the model over measured phosphoforms.")
    _data(compare)
    _output(compare, "compare")

    fit = command("fit", "lab:fit", "Fit parameters to measured phosphoforms; write an experiment file.")
    _data(fit)
    fit.add_argument(
        "--free",
        action="append",
        metavar="NAME[,NAME]",
        help="what to fit (default: rates; for an oscillation also kaia_per_complex and bind_rate)",
    )
    fit.add_argument(
        "--scheme", choices=("independent", "eight", "both"), help="independent sites, or eight free rates"
    )
    fit.add_argument(
        "--holdout", action="append", metavar="NAME[,NAME]", help="reactions to score but not fit"
    )
    fit.add_argument("--generations", type=int, metavar="N", help="of the global search (default: 60)")
    _output(fit, "fit")

    export = command("export", "simulate:export", "Write the reaction network for other simulators.")
    _experiment(export, optional=True)
    export.add_argument("--sbml", type=Path, required=True, metavar="FILE", help="the file to write")
    export.add_argument("--overwrite", action="store_true", help="replace the file if it exists")

    app = command("app", "app:serve", "Watch the clock live in a browser.")
    _model(app)
    app.add_argument("--host", default="127.0.0.1", help="default: 127.0.0.1, this machine only")
    app.add_argument("--port", type=int, default=8765, help="default: 8765")
    app.add_argument("--no-browser", action="store_true", help="do not open a browser")
    return top


def _model(sub: Any) -> None:
    sub.add_argument(
        "--set", action="append", default=[], metavar="NAME=VALUE", help="a parameter; repeatable"
    )
    sub.add_argument("--rule", metavar="FILE.py:CLASS", help="your own subclass of Hexamer")


def _experiment(sub: Any, *, optional: bool) -> None:
    sub.add_argument("experiment", type=Path, nargs="?" if optional else None, metavar="EXPERIMENT.toml")
    _model(sub)


def _timing(sub: Any) -> None:
    sub.add_argument("--hours", type=float, metavar="H", help="default: 240")
    sub.add_argument("--seed", type=int, metavar="N", help="default: drawn, and recorded")
    sub.add_argument("--engine", choices=ENGINES, help="default: auto")


def _output(sub: Any, name: str) -> None:
    sub.add_argument(
        "--out", type=Path, metavar="DIR", help=f"default: results/{name}-1, or the next free number"
    )
    sub.add_argument("--overwrite", action="store_true", help="replace an earlier result in that folder")


def _data(sub: Any) -> None:
    sub.add_argument("data", type=Path, nargs="+", metavar="DATA", help="CSV, TSV or xlsx files")
    sub.add_argument(
        "--reaction", action="append", metavar="NAME[,NAME]", help="which reactions of a file, or all"
    )
    sub.add_argument("--sheet", metavar="NAME", help="which sheet of a workbook")
    sub.add_argument(
        "--column",
        action="append",
        default=[],
        metavar="OURS=THEIRS",
        help='such as hours="Actual Time"; repeatable',
    )
    sub.add_argument("--units", choices=("percent", "fraction"), help="if the values leave it open")
    sub.add_argument(
        "--experiment", type=Path, metavar="FILE.toml", help="take parameters and rule from this file"
    )
    _model(sub)
    sub.add_argument(
        "--micromolar",
        action="append",
        default=[],
        metavar="PROTEIN=VALUE",
        help="such as KaiA=1.5, in uM of monomer",
    )
    sub.add_argument(
        "--seed", type=int, default=1, metavar="N", help="of a search or a simulation (default: 1)"
    )
    sub.add_argument(
        "--after", type=float, metavar="H", help="compare an oscillation from this hour (default: 16)"
    )
