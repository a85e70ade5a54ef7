"""A result is replaced whole or not at all, and an error in writing says where."""

import errno
import os
from pathlib import Path

import pandas as pd
import pytest

from kaiabm import KaiError
from kaiabm.support import files

NAMES = ["a.csv", "b.png", "run.json"]


def write(folder, text, names=NAMES, overwrite=True):
    with files.whole_folder(folder, overwrite=overwrite, last=["run.json"]) as scratch:
        for name in names:
            (scratch / name).write_text(text)


def contents(folder):
    return {file.name: file.is_file() and file.read_text() for file in folder.iterdir()}


def fail_on(monkeypatch, locked, error, sides):
    """As Windows does for a file that another program holds open."""
    replace = os.replace

    def guarded(*paths):
        if locked in [Path(paths[side]) for side in sides]:
            raise error
        replace(*paths)

    monkeypatch.setattr(os, "replace", guarded)


def no_links(*args, **options):
    raise OSError(errno.EPERM, "this file system has no links")


@pytest.mark.parametrize("links", [True, False])
@pytest.mark.parametrize("sides", [[1], [0, 1]])
@pytest.mark.parametrize("name", NAMES)
def test_a_locked_file_loses_neither_result(tmp_path, monkeypatch, name, sides, links):
    out = tmp_path / "out"
    write(out, "old")
    fail_on(monkeypatch, out / name, PermissionError(errno.EACCES, "Access is denied"), sides)
    if not links:
        monkeypatch.setattr(os, "link", no_links)
    with pytest.raises(PermissionError, match="out-new-1") as caught:
        write(out, "new", ["0.txt", *NAMES])
    assert caught.value.filename == str(out / name)
    assert contents(out) == dict.fromkeys(NAMES, "old")
    assert contents(tmp_path / "out-new-1") == dict.fromkeys(["0.txt", *NAMES], "new")


def test_ctrl_c_in_mid_replacement_leaves_the_old_result(tmp_path, monkeypatch):
    write(tmp_path, "old")
    fail_on(monkeypatch, tmp_path / "b.png", KeyboardInterrupt, [1])
    with pytest.raises(KeyboardInterrupt):
        write(tmp_path, "new")
    assert contents(tmp_path) == dict.fromkeys(NAMES, "old")


def test_replacing_leaves_other_files_and_nothing_of_its_own(tmp_path):
    write(tmp_path, "old", [*NAMES, "notes.txt"])
    with pytest.warns(UserWarning, match="notes.txt"):
        write(tmp_path, "new")
    assert contents(tmp_path) == dict.fromkeys(NAMES, "new") | {"notes.txt": "old"}


def test_a_result_whose_folder_was_taken_meanwhile_is_kept(tmp_path):
    write(tmp_path / "out", "theirs")
    with pytest.raises(KaiError, match="out-new-1"):
        write(tmp_path / "out", "ours", overwrite=False)
    assert (tmp_path / "out/a.csv").read_text() == "theirs"
    assert (tmp_path / "out-new-1/a.csv").read_text() == "ours"


def test_the_command_line_names_the_file_and_exits_with_1(cli, monkeypatch):
    run = "run", "--set", "hexamers=20", "--hours", 2, "--overwrite", "--out"
    Path("o/overview.png").mkdir(parents=True)
    Path("o/run.json").write_text("old")
    assert str(Path("o/overview.png")) in cli(*run, "o", status=1)
    assert contents(Path("o")) == {"overview.png": False, "run.json": "old"}

    def full(*args, **options):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(pd.DataFrame, "to_csv", full)
    assert f"{Path('p/timeseries.csv')}: No space left" in cli(*run, "p", status=1)
    assert sorted(os.listdir()) == ["o", "o-new-1"]
    assert "cannot write" in cli(*run, 300 * "p", status=2)
