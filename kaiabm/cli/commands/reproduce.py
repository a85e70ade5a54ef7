"""Redraw the figures of Byrne 2014, the source of the default model, and test that paper's claims.

Writes a figure and a CSV of its data for each panel, the verdicts as claims.csv, and reproduce.json.
"""

from argparse import ArgumentParser, Namespace

from ...support import checks, files
from ..options import add_format, add_output, output_folder

FORMAT_VERSION = 1


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "panels",
        nargs="*",
        metavar="PANEL",
        help="a panel of the paper, such as 2b; or scenarios, for what its text describes (default: all)",
    )
    parser.add_argument(
        "--rule",
        metavar="RULE",
        help="use another mechanism: a shipped one such as Rust2007, or FILE.py:CLASS",
    )
    parser.add_argument("--seed", type=int, default=1, metavar="N", help="the random seed (default: 1)")
    add_output(parser, "reproduce")
    add_format(parser)


def main(args: Namespace) -> None:
    out, seed = output_folder(args), checks.seed(args.seed)
    from ...paper import reproduce as paper
    from ...paper.trials import Bench
    from ...usercode.loading import load_rule

    chosen, bench = paper.chosen_panels(args.panels), Bench(load_rule(args.rule), seed)
    record = files.stamp("reproduce", FORMAT_VERSION) | {"seed": seed, "rule": args.rule, "panels": chosen}
    with files.whole_folder(out, overwrite=args.overwrite, last=["reproduce.json"]) as folder:
        claims = paper.reproduce(bench, chosen, folder, args.format)
        files.write_json(record, folder / "reproduce.json")
    for claim in claims.itertuples():
        print(f"{claim.verdict:7} {claim.claim}: {claim.paper}\n        measured: {claim.measured}")
    print(", ".join(f"{verdict}: {count}" for verdict, count in claims["verdict"].value_counts().items()))
    print(f"wrote the figures, their data and claims.csv in {out}")
