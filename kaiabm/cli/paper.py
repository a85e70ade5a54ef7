"""kaiabm reproduce."""

from argparse import Namespace

from ..support import checks, files
from .options import output_folder

FORMAT_VERSION = 1


def reproduce(args: Namespace) -> None:
    out, seed = output_folder(args), checks.seed(args.seed)
    from ..paper import reproduce as paper
    from ..paper.trials import Bench
    from ..usercode.loading import load_rule

    chosen, bench = paper.chosen_panels(args.panels), Bench(load_rule(args.rule), seed)
    record = files.stamp("reproduce", FORMAT_VERSION) | {"seed": seed, "rule": args.rule, "panels": chosen}
    with files.whole_folder(out, overwrite=args.overwrite, last=["reproduce.json"]) as folder:
        claims = paper.reproduce(bench, chosen, folder)
        files.write_json(record, folder / "reproduce.json")
    for claim in claims.itertuples():
        print(f"{claim.verdict:7} {claim.claim}: {claim.paper}\n        measured: {claim.measured}")
    print(", ".join(f"{verdict}: {count}" for verdict, count in claims["verdict"].value_counts().items()))
    print(f"wrote the figures, their data and claims.csv in {out}")
