"""Show how a data file is read, and write that as a layout.toml to correct or to use again."""

import itertools
import zlib
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from ...errors import KaiError
from ...support import files
from ..data_options import add_data, layouts, read_quietly, sheet_options
from ..options import add_format, add_output, output_folder

_ROWS_SHOWN = 60
_COLUMNS_SHOWN = 16


def add_arguments(parser: ArgumentParser) -> None:
    add_data(parser)
    parser.add_argument(
        "--kind",
        choices=("measurements", "traces"),
        help="phosphoforms, or a plate reader's traces (default: as the layout or the first file suggests)",
    )
    add_output(parser, "read")
    add_format(parser)


def main(args: Namespace) -> None:
    out, options, stated = output_folder(args), sheet_options(args), layouts(args, len(args.data))
    from ...labfiles.read import UnreadError, read_traces
    from ...plots.readings import plot_reading, plot_trace_reading
    from ...plots.style import save

    traces = _kind(args, options) == "traces"
    try:
        if traces:
            tables = [
                read_traces(path, layout=one, **options) for path, one in zip(args.data, stated, strict=True)
            ]
        else:
            tables = read_quietly(args, "all")
    except UnreadError as error:
        with files.whole_files(out) as folder:
            draft = out / _write_layout(error.draft, "layout", folder, out)
        raise KaiError(
            f"{str(error).removesuffix(error.ADVICE)}\nOr complete {draft}, and pass it as --layout"
        ) from None
    for table in tables:
        print(f"{_account(table, _ROWS_SHOWN)}\n\n{_shown(table)}\n", flush=True)
    names = []
    with files.whole_folder(out, overwrite=args.overwrite) as folder:
        for number, table in enumerate(tables, 1):
            suffix = f"-{number}" if tables[1:] else ""
            files.write_csv(table, folder / f"read{suffix}.csv")
            (folder / f"read{suffix}.txt").write_text(_account(table) + "\n", encoding="utf-8")
            save(
                (plot_trace_reading if traces else plot_reading)(table),
                folder / f"read{suffix}.{args.format}",
            )
            names += [f"read{suffix}.{end}" for end in (args.format, "csv", "txt")]
            names.append(_write_layout(table.attrs["layout"], f"layout{suffix}", folder, out))
    print(f"wrote {', '.join(names)} in {out}")


def _kind(args: Namespace, options: dict[str, Any]) -> str:
    from ...labfiles.layout_file import read_layout
    from ...labfiles.several import kind_of

    if args.reaction or args.column or args.units:
        if args.kind == "traces":
            raise KaiError("--reaction, --column and --units are for measurements; leave them out for traces")
        return "measurements"
    if args.kind or args.layout:
        return str(args.kind or read_layout(args.layout[0]).kind)
    kind = kind_of(args.data[0], **options)
    if kind == "traces":
        print("Reading traces. If the file holds phosphoforms, add --kind measurements.")
    return kind


def _write_layout(text: str, stem: str, scratch: Path, out: Path) -> str:
    """Returns the name that it took: the first that holds no layout which the user has edited."""
    for name in (f"{stem}{'-new' * bool(n)}{f'-{n}' * (n > 1)}.toml" for n in itertools.count()):
        earlier = (out / name).read_bytes() if (out / name).exists() else _signed(b"")
        if earlier == _signed(earlier.rpartition(b"\n# checksum")[0]):
            (scratch / name).write_bytes(_signed(text.encode()))
            break
        (scratch / name).write_bytes(earlier)
        print(f"{out / name} has been edited, and is kept")
    return name


def _signed(text: bytes) -> bytes:
    checksum = f"\n# checksum {zlib.crc32(text):08x}: once you have edited this file, it is never replaced\n"
    return text + checksum.encode()


def _account(table: Any, most: int | None = None) -> str:
    understood = [
        line
        for line in table.attrs["report"].splitlines()
        if not line.startswith(("  left out", "  not used"))
    ]
    left_out = table.attrs["left_out"].splitlines()
    if most and len(left_out) > most:
        left_out[most:] = [f"and {len(left_out) - most} more, listed in the .txt file"]
    return "\n".join(
        [*understood, "left out:" if left_out else "left out: nothing", *(f"  {x}" for x in left_out)]
    )


def _shown(table: Any) -> str:
    limits = {"max_rows": _ROWS_SHOWN, "max_cols": _COLUMNS_SHOWN}
    return str(table.to_string(index=False, na_rep="", float_format="{:.4g}".format, **limits))
