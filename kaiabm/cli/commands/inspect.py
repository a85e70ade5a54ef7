"""Show the histories of a stored run: one hexamer's as a table and a plot, or all as a page."""

import tempfile
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from ...errors import KaiError
from ...support import checks, files
from ...support.text import read_bytes
from ..options import add_format

_MOST_HEXAMER_HOURS = 2_500_000  # to track for a page, whose log then takes about 250 MB


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="a folder written by kaiabm run")
    parser.add_argument("--hexamer", type=int, metavar="ID", help="write its table and plot; counted from 1")
    parser.add_argument("--html", action="store_true", help="write a page on which to explore the hexamers")
    parser.add_argument("--rule", metavar="FILE.py:CLASS", help="your own rule, if the run used one")
    parser.add_argument("--model", metavar="FILE.py:CLASS", help="your own model class, if the run used one")
    parser.add_argument("--between", type=float, nargs=2, metavar=("START", "END"), help="the hours to show")
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="where to write (default: the run's folder), or PAGE.html"
    )
    parser.add_argument("--overwrite", action="store_true", help="replace an earlier output that differs")
    add_format(parser)
    parser.set_defaults(format=None)  # to know whether it was given


def main(args: Namespace) -> None:
    _check(args)
    span = "-{:g}-{:g}h".format(*args.between) if args.between else ""
    folder, page_name = _destination(args, span)
    from ...app.explorer import explore, hours_within
    from ...experiments.results import replay

    model = replay(args.folder, _to_track(args), args.rule, args.model)
    start, end = hours_within(args.between[0], args.between[1], model.hours) if args.between else (0, None)
    lines = ["The replay matches the stored run."]
    if args.between and args.between[1] > model.hours:
        lines.append(f"It ends at {model.hours:g} h, and so does what is shown.")
    with tempfile.TemporaryDirectory() as scratch:
        drafts = Path(scratch)
        if args.hexamer is not None:
            lines += _one_hexamer(model, args, start, end, drafts, span)
        if args.html:
            page = explore(model, args.hexamer, start=start, end=end, title=args.folder.resolve().name)
            page.save(drafts / page_name)
            lines += page.left_out
        outputs = {path.name: path.read_bytes() for path in sorted(drafts.iterdir())}
    for name, content in outputs.items():
        same = (folder / name).is_file() and (folder / name).read_bytes() == content
        files.check_free(folder / name, overwrite=args.overwrite or same, folder=False)
    with files.whole_files(folder) as arriving:
        for name, content in outputs.items():
            (arriving / name).write_bytes(content)
    names = " and ".join(", ".join(outputs).rsplit(", ", min(1, len(outputs) - 1)))
    print(*lines, f"wrote {names} in {folder}", sep="\n")


def _check(args: Namespace) -> None:
    if args.hexamer is not None:
        checks.whole("--hexamer", args.hexamer, 1)
    elif not args.html:
        raise KaiError("add --html for a page of all hexamers, or --hexamer ID for a table and a plot of one")
    elif args.format:
        raise KaiError(
            f"--format {args.format} is for the plot of one hexamer; add --hexamer ID, or leave it out"
        )
    if args.between:
        start, end = (checks.number("each hour of --between", hour) for hour in args.between)
        if end <= start:
            raise KaiError(f"--between {start:g} {end:g} holds no time; give the earlier hour first")


def _destination(args: Namespace, span: str) -> tuple[Path, str]:
    """The folder to write in, and the name of the page."""
    folder, name = args.out or args.folder, f"explorer{f'-{args.hexamer}' if args.hexamer else ''}{span}.html"
    if args.out and args.html and args.out.suffix.lower() in (".html", ".htm") and not args.out.is_dir():
        folder, name = args.out.parent, args.out.name
    if args.out:
        files.check_free(folder, overwrite=True)
    return folder, name


def _to_track(args: Namespace) -> Any:
    """For a page, every hexamer, unless the run is so large that a page could not hold them anyway."""
    from ...app.explorer import RASTER_ROWS
    from ...experiments.results import FORMAT_VERSION

    chosen = [] if args.hexamer is None else [args.hexamer]
    if not args.html:
        return chosen
    path = args.folder / "run.json"
    record = files.parse_stamped(read_bytes(path, "stored run", 10**8), path, "run", FORMAT_VERSION)
    try:
        hexamers, params = int(record["parameters"]["hexamers"]), record["parameters"]
        busy_hours = record["hours"] * max(1, params["exchange_rate"])
        room = int(_MOST_HEXAMER_HOURS / max(1, busy_hours))
    except (LookupError, TypeError, ValueError, OverflowError):
        return chosen  # the replay says what is wrong
    if hexamers <= room:
        return "all"
    return [*chosen, *range(1, max(1, min(room, hexamers, RASTER_ROWS)) + 1)]


def _one_hexamer(model: Any, args: Namespace, start: float, end: Any, folder: Path, span: str) -> list[str]:
    """Writes its whole table, the part between the hours asked for, and the plot. Returns what to print."""
    from ... import plots

    stem, history = f"hexamer-{args.hexamer}", model.hexamer(args.hexamer).history()
    files.write_csv(history, folder / f"{stem}.csv")
    if args.between:
        history = _between(history, start, end)
        files.write_csv(history, folder / f"{stem}{span}.csv")
    figure = plots.hexamer_life(model, args.hexamer, start=start, end=end)
    plots.style.save(figure, folder / f"{stem}{span}.{args.format or 'png'}")
    counts = ", ".join(f"{count} {event}" for event, count in history["event"][1:].value_counts().items())
    table = history.astype(object).where(history.notna(), "").to_string(index=False, max_rows=30)
    whole = [f"{stem}.csv holds the whole run, and {stem}{span}.csv these hours."] if args.between else []
    return [table, f"Events: {counts or 'none'}", *whole]


def _between(history: Any, start: float, end: float) -> Any:
    """The events in these hours, after a row `start` that shows the hexamer as they begin."""
    first = max(0, history["hours"].searchsorted(start) - 1)
    part = history[first : history["hours"].searchsorted(end, "right")].reset_index(drop=True)
    part.loc[0, ["hours", "event"]] = start, "start"
    part.loc[0, ["site", "position", "monomer", "monomer_out", "partner"]] = None
    return part
