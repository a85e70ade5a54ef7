"""Replacing several files of a folder, so that either all are new or all are as they were."""

import os
import shutil
from collections.abc import Collection
from pathlib import Path


def replace_all(new: Path, folder: Path, old: Path, last: Collection[str] = ()) -> None:
    """Move what is in `new` to `folder`. If one file fails, it is the OSError's filename, and all is undone.

    `old` is a free path for the files that are replaced. Those in `last` mark a result as complete. They
    leave first and arrive last, so that even a power cut leaves no mixture that looks whole.
    """
    names = sorted((entry.name for entry in new.iterdir()), key=lambda name: (name in last, name))
    old.mkdir()
    name, gone, arrived = "", [], []
    try:
        for name in reversed(names):
            if not os.path.lexists(folder / name):
                continue
            if name in last and (folder / name).is_file():
                (folder / name).replace(old / name)
                gone.append(name)
            else:
                _keep_copy(folder / name, old / name)
        for name in names:
            (new / name).replace(folder / name)
            arrived.append(name)
    except BaseException as error:
        try:
            _undo(new, folder, old, arrived, gone)
        except OSError as second:
            reason = f"{second.strerror}. The old result could not all be put back; the rest is in {old}"
            raise OSError(second.errno, reason, str(folder / name)) from error
        shutil.rmtree(old, ignore_errors=True)
        if isinstance(error, OSError):
            raise OSError(error.errno, error.strerror or str(error), str(folder / name)) from error
        raise
    shutil.rmtree(old, ignore_errors=True)


def _keep_copy(file: Path, copy: Path) -> None:
    try:
        os.link(file, copy, follow_symlinks=False)  # takes no time and no space
    except (OSError, NotImplementedError):
        shutil.copy2(file, copy, follow_symlinks=False)


def _undo(new: Path, folder: Path, old: Path, arrived: list[str], gone: list[str]) -> None:
    for name in reversed(arrived):
        shutil.move(folder / name, new / name)
    for name in dict.fromkeys([*arrived, *gone]):
        if os.path.lexists(old / name):
            shutil.move(old / name, folder / name)
