"""Write the example files that the manual uses."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from ...errors import KaiError
from ...support import checks, files


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "folder", type=Path, metavar="DIR", help="the folder to write them in; the manual calls it runs"
    )
    parser.add_argument("--overwrite", action="store_true", help="replace examples that you have edited")


def main(args: Namespace) -> None:
    folder: Path = args.folder
    files.check_free(folder, overwrite=True)
    examples = {file.name: file.read_bytes() for file in _examples()}
    present = [name for name in examples if (folder / name).exists()]
    edited = [name for name in present if not _holds(folder / name, examples[name])]
    if edited and not args.overwrite:
        raise KaiError(
            f"{folder} has files that differ from the examples of the same name: {checks.shown(edited)}; "
            "name another folder, or add --overwrite"
        )
    needed = [name for name in examples if name in edited or name not in present]
    if needed:
        with files.whole_files(folder) as scratch:
            for name in needed:
                (scratch / name).write_bytes(examples[name])
        print(f"wrote {len(needed)} of the {len(examples)} example files in {folder}")
    else:
        print(f"{folder} already holds all {len(examples)} example files")
    print(f"Try: kaiabm run {_quoted(folder / 'adp_pulse.toml')}")


def _examples() -> list[Path]:
    """A wheel carries the repository's runs/ as kaiabm/examples. An editable install reads runs/ itself."""
    package = Path(__file__).resolve().parents[2]
    for source in (package / "examples", package.parent / "runs"):
        if (source / "rules.py").is_file():
            return [file for file in sorted(source.glob("[!.]*")) if file.is_file()]
    raise KaiError(f"the examples are missing from {package}; install kaiabm again")


def _holds(file: Path, content: bytes) -> bool:
    return file.is_file() and file.read_bytes() == content


def _quoted(path: Path) -> str:
    return f'"{path}"' if " " in str(path) else str(path)
