"""Show the histories of a stored run: one hexamer's as a table and a plot, or all as a web page."""

import math
import tempfile
from argparse import ArgumentParser, Namespace
from functools import partial
from pathlib import Path
from typing import Any

from ...errors import KaiError
from ...support import checks, files
from ...support.text import read_bytes
from ..options import add_format, listed

_MOST_HEXAMER_HOURS = 2_500_000  # to track for a page of the default model, whose log then takes about 250 MB
_HOURS_PER_REACTION = 0.7  # one reaction event takes as much of the log as this much of the default model
_PRINTED_ROWS = 30


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="a folder written by kaiabm run")
    parser.add_argument(
        "--hexamer",
        type=int,
        metavar="ID",
        help="print this hexamer's events, and write them as hexamer-ID.csv with a plot; ids count from 1",
    )
    parser.add_argument(
        "--events",
        action="append",
        metavar="NAME,...",
        help="print every event with one of these names, such as bind,release or the name of a reaction "
        "(default: the first and last events that are not swaps). The CSV always holds all events",
    )
    parser.add_argument(
        "--html", action="store_true", help="write explorer.html, a page on which to explore all hexamers"
    )
    parser.add_argument("--rule", metavar="FILE.py:CLASS", help="your own rule, if the run used one")
    parser.add_argument("--model", metavar="FILE.py:CLASS", help="your own model class, if the run used one")
    parser.add_argument(
        "--between",
        type=float,
        nargs=2,
        metavar=("START", "END"),
        help="the hours to show. A page of fewer hours has room for more hexamers",
    )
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

    model, for_page = _replays(args)
    start, end = hours_within(args.between[0], args.between[1], model.hours) if args.between else (0, None)
    lines = ["The replay matches the stored run."]
    if args.between and args.between[1] > model.hours:
        lines.append(f"It ends at {model.hours:g} h, and so does what is shown.")
    with tempfile.TemporaryDirectory() as scratch:
        drafts = Path(scratch)
        if args.hexamer is not None:
            lines += _one_hexamer(model, args, start, end, drafts, span)
        if args.html:
            page = explore(for_page, args.hexamer, start=start, end=end, title=args.folder.resolve().name)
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
    elif args.events:
        raise KaiError("--events is for the table of one hexamer; add --hexamer ID, or leave it out")
    if args.events and not listed(args.events):
        raise KaiError("--events names no event; write, for example, --events bind,release")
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


def _replays(args: Namespace) -> tuple[Any, Any]:
    """The run again for the table of one hexamer, and for the page. Mostly one replay serves both."""
    from ...experiments.results import replay

    again = partial(replay, args.folder, rule=args.rule, model=args.model)
    chosen = [] if args.hexamer is None else [args.hexamer]
    track = _to_track(args.folder, chosen, 0, math.inf) if args.html else chosen
    if track == "all" or not (args.html and args.between):
        return (again(track),) * 2
    start, end = args.between
    one = again(chosen) if chosen else None
    many = again(None, run=partial(_track_between, _to_track(args.folder, chosen, start, end), start, end))
    return one or many, many


def _to_track(folder: Path, chosen: list[int], start: float, end: float) -> Any:
    """Every hexamer for a page of these hours, or only the raster if the log would be too large."""
    import pandas as pd

    from ...app.explorer import RASTER_ROWS
    from ...experiments.results import FORMAT_VERSION

    path = folder / "run.json"
    record = files.parse_stamped(read_bytes(path, "stored run", 10**8), path, "run", FORMAT_VERSION)
    try:
        hexamers, params = int(record["parameters"]["hexamers"]), record["parameters"]
        counts = pd.read_csv(folder / "timeseries.csv", usecols=lambda name: name.endswith("_events"))
        reactions_per_hour = counts.max().sum() / max(1, record["hours"])
        activity = max(1, params["exchange_rate"]) + _HOURS_PER_REACTION * reactions_per_hour
        room = int(_MOST_HEXAMER_HOURS / max(1, activity * (min(end, record["hours"]) - start)))
    except (LookupError, TypeError, ValueError, OverflowError, OSError):
        return chosen  # the replay says what is wrong
    if hexamers <= room:
        return "all"
    return [*chosen, *range(1, max(1, min(room, hexamers, RASTER_ROWS)) + 1)]


def _track_between(track: Any, start: float, end: float, model: Any, hours: float) -> None:
    """Run a model, and log events only around these hours. That is enough for a page, but for no table."""
    from ...state.state import tracked_mask

    state, step = model._state, model.params.sample_every
    samples = round(hours / step)
    # A sample more on each side, so that nothing logged at the very hour `start` or `end` is missed.
    first, last = (max(0, min(samples, round(hour / step) + more)) for hour, more in ((start, -1), (end, 1)))
    model.run(first * step, progress=True)
    state.track(tracked_mask(track, state.size))
    model.run((last - first) * step, progress=True)
    tracked = state.arrays.tracked.copy()
    state.arrays.tracked[:] = 0
    model.run((samples - last) * step, progress=True)
    state.arrays.tracked[:] = tracked


def _one_hexamer(model: Any, args: Namespace, start: float, end: Any, folder: Path, span: str) -> list[str]:
    """Writes its whole table, the part between the hours asked for, and the plot. Returns what to print."""
    from ... import plots

    stem, hexamer, events = f"hexamer-{args.hexamer}", model.hexamer(args.hexamer), listed(args.events)
    if events:
        hexamer.history(events=events)  # refuses an unknown name, and warns of reactions that these miss
    history = hexamer.history()
    files.write_csv(history, folder / f"{stem}.csv")
    if args.between:
        history = _between(history, start, end)
        files.write_csv(history, folder / f"{stem}{span}.csv")
    figure = plots.hexamer_life(model, args.hexamer, start=start, end=end)
    plots.style.save(figure, folder / f"{stem}{span}.{args.format or 'png'}")

    counts, swaps = history["event"][1:].value_counts(), history["event"] == "swap"
    shown = history[history["event"].isin(events) if events else ~swaps]
    lines = [
        _printed(shown, None if events else _PRINTED_ROWS) if len(shown) else f"No {' or '.join(events)}.",
        f"All events: {', '.join(f'{count} {event}' for event, count in counts.items()) or 'none'}",
    ]
    if not events and swaps.any():
        lines.append("Swaps also change the ring. They are in the CSV, and --events swap prints them.")
    if args.between:
        lines.append(f"{stem}.csv holds the whole run, and {stem}{span}.csv these hours.")
    return lines


def _printed(history: Any, most_rows: int | None) -> str:
    """The table without empty columns, and with the values of six monomers as words in a row."""
    cells = history.dropna(axis="columns", how="all").astype(object)
    cells = cells.where(cells.notna(), "")
    cells = cells.map(lambda cell: " ".join(map(str, cell)) if isinstance(cell, tuple) else cell)
    return cells.to_string(index=False, max_rows=most_rows)


def _between(history: Any, start: float, end: float) -> Any:
    """The events in these hours, after a row `start` that shows the hexamer as they begin."""
    from ...state.event_log import EVENT_DETAILS

    first = max(0, history["hours"].searchsorted(start) - 1)
    part = history[first : history["hours"].searchsorted(end, "right")].reset_index(drop=True)
    part.loc[0, ["hours", "event"]] = start, "start"
    part.loc[0, list(EVENT_DETAILS)] = None
    return part
