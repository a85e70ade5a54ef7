"""Writing so that a file or folder is either whole or absent, and version stamps for what is stored."""

import json
import os
import platform
import secrets
import shutil
import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ..errors import KaiError
from ..version import __version__
from .checks import shown

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def _scratch(near: Path, name: str) -> Path:
    near.mkdir(parents=True, exist_ok=True)
    return near / f".{name[:80]}.{secrets.token_hex(4)}.partial"


@contextmanager
def whole_file(path: Path) -> Iterator[Path]:
    """Yields a scratch path, which replaces `path` if the block finishes."""
    scratch = _scratch(path.parent, path.name)
    try:
        yield scratch
        with scratch.open("r+b") as written:
            os.fsync(written.fileno())
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def check_free(path: Path, *, overwrite: bool | None, folder: bool = True) -> None:
    """Refuse, before any work is done, a destination that is taken or cannot be written.

    `overwrite` is None where the command has no such option.
    """
    if path.exists() and path.is_dir() != folder:
        raise KaiError(
            f"{path} is a {'file' if folder else 'folder'}; name a {'folder' if folder else 'file'}"
        )
    if not overwrite and path.exists() and (not folder or any(_visible(path))):
        option = "" if overwrite is None else ", or add --overwrite"
        raise KaiError(f"{path} already {'holds files' if folder else 'exists'}; name another{option}")
    nearest = next(parent for parent in (path.absolute(), *path.absolute().parents) if parent.exists())
    if not os.access(nearest, os.W_OK) or (nearest != path.absolute() and not nearest.is_dir()):
        raise KaiError(f"cannot write to {path}: {nearest} is not a writable folder")


def _visible(folder: Path) -> Iterator[Path]:
    return (entry for entry in folder.iterdir() if not entry.name.startswith("."))


@contextmanager
def whole_folder(path: Path, *, overwrite: bool, last: Collection[str] = ()) -> Iterator[Path]:
    """Yields a scratch folder, whose files arrive in `path` if the block finishes.

    A new folder arrives in one rename. In an existing one, files of other names are left alone, and those
    in `last`, which mark a result as complete, are removed first and arrive last.
    """
    scratch = _scratch(path if path.is_dir() else path.parent, path.name)
    scratch.mkdir()
    try:
        yield scratch
        check_free(path, overwrite=overwrite)
        if not path.exists():
            scratch.rename(path)
            return
        if older := sorted(e.name for e in _visible(path) if not (scratch / e.name).exists()):
            warnings.warn(f"{path} also holds older files, not of this result: {shown(older)}", stacklevel=1)
        for name in last:
            (path / name).unlink(missing_ok=True)
        for entry in sorted(scratch.iterdir(), key=lambda entry: entry.name in last):
            entry.replace(path / entry.name)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def stamp(kind: str, version: int) -> dict[str, Any]:
    """The head of every stored record."""
    from importlib import metadata  # slow to import, and --help has no need of it

    packages = {name: metadata.version(name) for name in ("mesa", "numba", "numpy", "scipy", "pandas")}
    versions = {"kaiabm": __version__, "python": platform.python_version(), **packages}
    return {"format": f"kaiabm-{kind}", "format_version": version, "versions": versions}


def parse_stamped(text: bytes, source: Path, kind: str, newest: int) -> dict[str, Any]:
    try:
        record = json.loads(text)
    except (ValueError, RecursionError):
        raise KaiError(f"{source} is damaged or is not a kaiabm {kind}") from None
    if not isinstance(record, dict) or record.get("format") != f"kaiabm-{kind}":
        raise KaiError(f"{source} is not a kaiabm {kind}")
    check_version(record.get("format_version"), source, newest)
    return record


def check_version(version: Any, source: Path, newest: int) -> None:
    if type(version) is not int or version < 1:
        raise KaiError(f"{source} has the format version {version!r}; it must be a whole number from 1")
    if version > newest:
        raise KaiError(
            f"{source} has format version {version}, but this kaiabm reads up to {newest}; upgrade kaiabm"
        )


def write_json(record: Any, path: Path) -> None:
    with whole_file(path) as scratch:
        scratch.write_text(json.dumps(record, indent=2, allow_nan=False) + "\n", encoding="utf-8")


def write_csv(table: Any, path: Path) -> None:
    """Tables in cells become JSON, and text that a spreadsheet would run as a formula gets an apostrophe."""
    table = table.rename(columns=_cell)
    for name in table.columns[[dtype.kind == "O" for dtype in table.dtypes]]:
        table[name] = table[name].astype(object).map(_cell)
    with whole_file(path) as scratch:
        table.to_csv(scratch, index=False, lineterminator="\n")


def _cell(value: Any) -> Any:
    if isinstance(value, dict | list | tuple):
        return json.dumps(value)
    return f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA_STARTS) else value
