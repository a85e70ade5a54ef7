"""Measure the period of each trace from a plate reader, or in a plain table."""

import hashlib
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from ...support import files
from ...support.progress import progress_bar
from ..data_options import add_sheet_options, layouts, sheet_options
from ..options import add_format, add_output, output_folder

FORMAT_VERSION = 2  # adds the layout, and the option interval
_LIMITS = {
    "after": "use only the readings from this hour",
    "until": "use only the readings up to this hour",
    "shortest": "the shortest period to try (default: 4)",
    "longest": "the longest period to try (default: two thirds of the record)",
}
_ROWS_SHOWN = 100


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("data", type=Path, metavar="DATA", help="a CSV, text, xlsx, xls or ods file")
    add_sheet_options(parser)
    for name, meaning in _LIMITS.items():
        parser.add_argument(f"--{name}", type=float, metavar="H", help=meaning)
    add_output(parser, "periods")
    add_format(parser)


def main(args: Namespace) -> None:
    out, options, [layout] = output_folder(args), sheet_options(args), layouts(args, 1)
    from ...analysis.periods import METHOD, measure_all, summary
    from ...labfiles.read import read_traces
    from ...plots.style import save
    from ...plots.traces import PER_PAGE, plot_traces

    table = read_traces(args.data, layout=layout, **options)
    print(table.attrs["report"], flush=True)
    limits = {name: getattr(args, name) for name in _LIMITS if getattr(args, name) is not None}
    traces = measure_all(table, progress=True, **limits)
    found = summary(traces).assign(why=[trace.why for trace in traces])
    record = files.stamp("periods", FORMAT_VERSION) | {
        "data": {"file": args.data.name, "sha256": hashlib.sha256(args.data.read_bytes()).hexdigest()},
        "options": options | limits,
        "method": METHOD,
        "reading": [line.strip() for line in table.attrs["report"].splitlines()[1:-1]],
        "layout": table.attrs["layout"],
        "left_out": table.attrs["left_out"].splitlines(),
    }
    pages = [traces[first : first + PER_PAGE] for first in range(0, len(traces), PER_PAGE)]
    stems = ["periods"] + [f"periods-{number + 1}" for number in range(1, len(pages))]
    with files.whole_folder(out, overwrite=args.overwrite, last=["periods.json"]) as folder:
        files.write_csv(found, folder / "periods.csv")
        files.write_json(record, folder / "periods.json")
        for stem, page in progress_bar(
            list(zip(stems, pages, strict=True)), unit="page", disable=len(pages) < 2
        ):
            title = f"{args.data.name}: periods, with 95 % intervals"
            save(plot_traces(page, title), folder / f"{stem}.{args.format}")
    print(f"\n{_shown(found)}\n\n{found['rhythmic'].sum()} of {len(found)} traces are rhythmic ({METHOD})")
    more = f" (and {len(pages) - 1} more of its kind)" if pages[1:] else ""
    print(f"wrote periods.{args.format}{more}, periods.csv and periods.json in {out}")


def _shown(found: Any) -> str:
    forms = {"amplitude": "{:.3g}".format, "half_life": "{:.0f}".format}
    options = {"na_rep": "", "float_format": "{:.2f}".format, "formatters": forms}
    return str(found.drop(columns="rhythmic").to_string(index=False, max_rows=_ROWS_SHOWN, **options))
