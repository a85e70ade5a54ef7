"""Show the history of one hexamer of a stored run."""

import io
from argparse import ArgumentParser, Namespace
from pathlib import Path

from ...support import files


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="a folder written by kaiabm run")
    parser.add_argument("--hexamer", type=int, required=True, metavar="ID", help="counted from 1")
    parser.add_argument("--rule", metavar="FILE.py:CLASS", help="the rule that the run used, if any")
    parser.add_argument("--between", type=float, nargs=2, metavar=("START", "END"), help="the hours to plot")
    parser.add_argument("--out", type=Path, metavar="DIR", help="where to write (default: the run's folder)")
    parser.add_argument("--overwrite", action="store_true", help="replace a table or plot that differs")


def main(args: Namespace) -> None:
    from ... import plots
    from ...experiments.results import replay

    model = replay(args.folder, args.hexamer, args.rule)
    history = model.hexamer(args.hexamer).history()
    start, end = args.between or (0, None)
    picture = io.BytesIO()
    plots.hexamer_life(model, args.hexamer, start=start, end=end).savefig(picture, format="png")
    stem = f"hexamer-{args.hexamer}"
    outputs = {
        f"{stem}.csv": history.to_csv(index=False, lineterminator="\n").encode(),
        f"{stem}{f'-{start:g}-{end:g}h' if args.between else ''}.png": picture.getvalue(),
    }
    folder = args.out or args.folder
    for name, content in outputs.items():
        same = (folder / name).is_file() and (folder / name).read_bytes() == content
        files.check_free(folder / name, overwrite=args.overwrite or same, folder=False)
    for name, content in outputs.items():
        with files.whole_file(folder / name) as scratch:
            scratch.write_bytes(content)
    print(history.astype(object).where(history.notna(), "").to_string(index=False, max_rows=30))
    counts = ", ".join(f"{count} {event}" for event, count in history["event"][1:].value_counts().items())
    print(f"The replay matches the stored run. Events: {counts or 'none'}")
    print(f"wrote {' and '.join(outputs)} in {folder}")
