from pathlib import Path

from conftest import RUNS


def test_every_example_is_written_and_no_edit_is_lost(cli):
    cli("examples", "my runs")
    written = {file.name: file.read_bytes() for file in Path("my runs").iterdir()}
    assert written == {file.name: file.read_bytes() for file in RUNS.glob("[!._]*.*")}
    assert "already" in cli("examples", "my runs")

    Path("my runs/rules.py").write_text("# mine")
    Path("my runs/noise.toml").unlink()
    assert "rules.py" in cli("examples", "my runs", status=2)
    assert Path("my runs/rules.py").read_text() == "# mine" and not Path("my runs/noise.toml").exists()
    assert "wrote 2 of" in cli("examples", "my runs", "--overwrite")
    assert Path("my runs/rules.py").read_bytes() == written["rules.py"]


def test_a_folder_may_hold_other_files(cli):
    Path("notes.txt").write_text("mine")
    assert "warning" not in cli("examples", ".")
    assert Path("adp_pulse.toml").is_file() and Path("notes.txt").read_text() == "mine"
    assert "is a file" in cli("examples", "notes.txt", status=2)
