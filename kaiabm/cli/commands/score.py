"""Compare a mechanism with published facts about the real clock.

Writes score.png, score.csv and score.json.
"""

import warnings
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from ...support import files
from ..fitting_options import FORMAT_VERSION, add_seed, checked_experiment, say_unused, typed_names
from ..options import add_experiment, add_format, add_output, output_folder


def add_arguments(parser: ArgumentParser) -> None:
    add_experiment(parser, optional=True)
    parser.add_argument(
        "--predictions", action="store_true", help="add measurements that no shipped mechanism was fitted to"
    )
    add_seed(parser, "the simulations, for a rule that has no mean field")
    add_format(parser)
    add_output(parser, "score")


def main(args: Namespace) -> None:
    experiment, out = checked_experiment(args), output_folder(args)
    from ...fitting.facts import FACTS
    from ...fitting.score import OF_A_TUBE, scored, standard_conditions
    from ...plots.measurements import facts_figure
    from ...plots.style import save
    from ...usercode.loading import load_rule

    cls, typed = load_rule(experiment.rule), typed_names(args)
    aside = [name for name in experiment.parameters if name in OF_A_TUBE and name not in typed]
    values = {name: value for name, value in experiment.parameters.items() if name not in aside}
    if unused := [*aside, *(["events"] if experiment.events else [])]:
        warnings.warn(
            f"each fact has conditions of its own, which overrule the experiment's {', '.join(unused)}; "
            "--set changes the standard tube",
            stacklevel=1,
        )
    fitted = _aimed_at_facts(args.experiment)
    standard = standard_conditions(cls, values)
    table = scored(cls, standard, args.seed, fitted=fitted, given=typed, predictions=args.predictions)
    say_unused(args, experiment, table.attrs["method"])
    with files.whole_folder(out, overwrite=args.overwrite, last=["score.json"]) as folder:
        files.write_csv(table, folder / "score.csv")
        save(facts_figure({cls.__name__: table}), folder / f"score.{args.format}")
        record = {"parameters": values, "rule": experiment.rule, "seed": args.seed}
        holds = table["holds"][: len(FACTS)]
        record |= {"method": table.attrs["method"], "facts": len(holds), "hold": int(holds.sum())}
        files.write_json(files.stamp("score", FORMAT_VERSION) | record, folder / "score.json")
    print(f"{_shown(table)}\nwrote score.{args.format}, score.csv and score.json in {out}")


def _aimed_at_facts(path: Path | None) -> bool:
    """Whether the comment that a fit wrote at the head of the file says so."""
    from ...fitting.fitted import AIMED_AT_FACTS

    lines = path.read_text(encoding="utf-8", errors="replace").splitlines() if path else []
    return AIMED_AT_FACTS in " ".join(line.lstrip("# ") for line in lines if line.startswith("#"))


def _shown(table: Any) -> str:
    from ...plots.measurements import tally

    sources, width = list(table["source"].unique()), table["fact"].str.len().max()
    lines = [f"{'fact':{width}}  measured  model  holds within    holds        source"]
    for row in table.itertuples():
        within = f"{row.low:g} to {row.high:g} {row.unit}" if row.low < row.high else row.unit
        model = f"{row.model:z.1f}" if row.model == row.model else "none"
        verdict = ("yes" if row.holds else "NO") + ", fitted" * row.fitted
        if row.Index and getattr(row, "prediction", False) and not table["prediction"][row.Index - 1]:
            lines.append("Predictions, to which nothing was fitted:")
        lines.append(
            f"{row.fact:{width}}  {row.measured:8.1f}  {model:>5}  {within:14}  {verdict:11}  "
            f"{sources.index(row.source) + 1}"
        )
    lines += [f"{number}. {source}" for number, source in enumerate(sources, 1)]
    lines.append("strong: KaiA 4.5, KaiB and KaiC 10.5 µM. none: no sustained rhythm to measure.")
    lines.append(f"{tally(table)} hold ({table.attrs['method']}).")
    if table["fitted"].any():
        lines.append("A fact that was fitted is no evidence for the mechanism.")
    return "\n".join(lines)
