"""Show a data file as it is understood, and what is left out."""

from argparse import ArgumentParser, Namespace
from typing import Any

from ...support import files
from ..data_options import add_data, read_quietly
from ..options import add_format, add_output, output_folder

_ROWS_SHOWN = 60


def add_arguments(parser: ArgumentParser) -> None:
    add_data(parser)
    add_output(parser, "read")
    add_format(parser)


def main(args: Namespace) -> None:
    out = output_folder(args)
    tables = read_quietly(args, "all")
    from ...plots.readings import plot_reading
    from ...plots.style import save

    for table in tables:
        print(f"{_account(table, _ROWS_SHOWN)}\n\n{_shown(table)}\n", flush=True)
    stems = ["read"] if len(tables) == 1 else [f"read-{number + 1}" for number in range(len(tables))]
    with files.whole_folder(out, overwrite=args.overwrite) as folder:
        for stem, table in zip(stems, tables, strict=True):
            files.write_csv(table, folder / f"{stem}.csv")
            (folder / f"{stem}.txt").write_text(_account(table) + "\n", encoding="utf-8")
            save(plot_reading(table), folder / f"{stem}.{args.format}")
    names = ", ".join(f"{stem}.{end}" for stem in stems for end in (args.format, "csv", "txt"))
    print(f"wrote {names} in {out}")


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
    return str(table.to_string(index=False, max_rows=_ROWS_SHOWN, na_rep="", float_format="{:.4g}".format))
