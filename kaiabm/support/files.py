"""Writing so that a file or folder is either whole or absent, and version stamps for what is stored."""

import itertools
import json
import os
import platform
import secrets
import shutil
import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from ..errors import KaiError
from ..version import __version__
from .checks import shown
from .replacing import replace_all

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def _scratch(near: Path, name: str) -> Path:
    return near / f".{name[:80]}.{secrets.token_hex(4)}.partial"


@contextmanager
def _naming(path: Path, scratch: Path) -> Iterator[None]:
    """An error in writing `scratch` names the place in `path` that the user asked for."""
    try:
        yield
    except OSError as error:
        where = (
            Path(os.fsdecode(error.filename)) if isinstance(error.filename, str | bytes | Path) else scratch
        )
        if where.is_relative_to(scratch):
            where = path / where.relative_to(scratch)
        elif where != path and where not in path.parents:
            raise
        raise OSError(error.errno, error.strerror or str(error), str(where)) from error


@contextmanager
def whole_file(path: Path) -> Iterator[Path]:
    """Yields a scratch path, which replaces `path` if the block finishes."""
    scratch = _scratch(path.parent, path.name)
    with _naming(path, scratch):
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            yield scratch
            with scratch.open("r+b") as written:
                os.fsync(written.fileno())
            scratch.replace(path)
        finally:
            with suppress(OSError):
                scratch.unlink()


def check_free(path: Path, *, overwrite: bool | None, folder: bool = True) -> None:
    """Refuse, before any work is done, a destination that is taken or cannot be written.

    `overwrite` is None where the command has no such option.
    """
    try:
        path.stat()  # since Python 3.14, exists() hides every error
    except (FileNotFoundError, NotADirectoryError):
        pass
    except OSError as error:  # such as a name that is too long
        raise KaiError(f"cannot write to {path}: {error.strerror}") from None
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
    return folder.glob("[!.]*")


@contextmanager
def _scratch_folder(path: Path) -> Iterator[Path]:
    scratch = _scratch(path if path.is_dir() else path.parent, path.name)
    try:
        with _naming(path, scratch):
            scratch.mkdir(parents=True)
            yield scratch
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def _move_in(scratch: Path, path: Path, last: Collection[str] = ()) -> None:
    if path.exists():
        replace_all(scratch, path, scratch.with_suffix(".old"), last)
    else:
        scratch.rename(path)


@contextmanager
def whole_files(folder: Path) -> Iterator[Path]:
    """Yields a scratch folder. If the block finishes, all its files arrive in `folder`, or else none does."""
    with _scratch_folder(folder) as scratch:
        yield scratch
        _move_in(scratch, folder)


@contextmanager
def whole_folder(path: Path, *, overwrite: bool, last: Collection[str] = ()) -> Iterator[Path]:
    """As `whole_files`, for a result that has a folder to itself and took work to make.

    The files in `last` mark it as complete. If it cannot go to `path`, it is kept beside it.
    """
    with _scratch_folder(path) as scratch:
        yield scratch
        try:
            check_free(path, overwrite=overwrite)
            older = sorted(entry.name for entry in _visible(path) if not (scratch / entry.name).exists())
            _move_in(scratch, path, last)
        except KaiError as error:
            raise KaiError(f"{error}{_keep_aside(scratch, path)}") from None
        except OSError as error:
            reason = f"{error.strerror}{_keep_aside(scratch, path)}"
            raise OSError(error.errno, reason, error.filename) from error
    if older:
        warnings.warn(f"{path} also holds older files, not of this result: {shown(older)}", stacklevel=1)


def _keep_aside(scratch: Path, path: Path) -> str:
    """Give a finished result a free name beside `path`, or else in it. Returns a sentence that says where."""
    places = [path / "new"]
    if not Path.cwd().is_relative_to(path.resolve()):  # beside these would be outside the working folder
        places.insert(0, path.parent / f"{path.name}-new")
    for place in places:
        numbered = (Path(f"{place}-{number}") for number in itertools.count(1))
        with suppress(OSError):
            kept = next(name for name in numbered if not name.exists())
            scratch.rename(kept)
            return f". The new result is in {kept} instead"
    return ""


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
