"""kaiabm inspect."""

import re
import shutil
from pathlib import Path

import pandas as pd
import pytest
from conftest import ROOT, ran

from kaiabm.cli.commands import inspect
from kaiabm.mechanisms import Paijmans2017

pytestmark = pytest.mark.slow


@pytest.fixture
def stored(cli):
    cli("run", "--set", "hexamers=300", "--hours", 12, "--seed", 1, "--rule", "SlowSwitch", "--out", "r")
    return Path("r")


def test_between_limits_the_table_and_format_the_plot(cli, stored):
    printed = cli("inspect", stored, "--hexamer", 3, "--between", 4, 6, "--format", "svg", "--html")
    whole, part = (pd.read_csv(stored / name) for name in ("hexamer-3.csv", "hexamer-3-4-6h.csv"))
    within, before = whole[whole["hours"].between(4, 6)], whole[whole["hours"] < 4].iloc[-1]
    assert len(within) and part[1:].to_csv(index=False) == within.to_csv(index=False)
    assert part.iloc[0].dropna().tolist() == [4, "start", before["ring"], before["bound"], before["shape"]]
    assert f"{(within['event'] == 'swap').sum()} swap" in printed
    assert "<svg" in (stored / "hexamer-3-4-6h.svg").read_text(encoding="utf-8")
    assert '"chosen": 3,' in (stored / "explorer-3-4-6h.html").read_text(encoding="utf-8")


def test_swaps_are_printed_only_if_asked_for_and_always_kept_in_the_csv(cli, stored):
    def rows(*flags):
        printed = cli("inspect", stored, "--hexamer", 3, *flags)
        return re.findall(r"(?m)^ *[\d.]+ +(\w+) [UTDS]{6} ", printed)

    usual, chosen = rows(), rows("--events", "swap,dephosphorylate")
    events = pd.read_csv(stored / "hexamer-3.csv")["event"]
    assert usual == events[events != "swap"].tolist()
    assert chosen == events[events.isin(["swap", "dephosphorylate"])].tolist() and len(chosen) > 30
    assert "No kaib_leaves." in cli("inspect", stored, "--hexamer", 3, "--events", "kaib_leaves")


def test_reactions_are_printed_by_name_and_count_towards_what_can_be_tracked(cli, monkeypatch):
    cli("run", "--set", "hexamers=40", "--hours", 48, "--seed", 1, "--rule", "Paijmans2017", "--out", "r")
    same = ran(48, hexamers=40, hexamer_class=Paijmans2017, track="all")
    id = same.histories(events="bind_kaib").query("bound")["hexamer"].iloc[0]
    assert "add the events bind_kaib" in cli("inspect", "r", "--hexamer", id, "--events", "bind")
    assert re.search(
        r"bind_kaib [UTDS]{6} +True .*( A[TD]P){6}",
        cli("inspect", "r", "--hexamer", id, "--events", "bind_kaib"),
    )
    monkeypatch.setattr(inspect, "_MOST_HEXAMER_HOURS", 5 * 40 * 48)
    assert "of the 40 hexamers were tracked" in cli("inspect", "r", "--html")


def test_a_page_needs_no_hexamer_and_replaces_no_other_file(cli, stored):
    for _ in range(2):
        assert "wrote explorer.html in" in cli("inspect", stored, "--html")
    (stored / "explorer.html").write_text("mine")
    assert "--overwrite" in cli("inspect", stored, "--html", status=2)
    assert (stored / "explorer.html").read_text() == "mine"


def test_out_may_name_the_page(cli, stored):
    assert "wrote mine.html in sent" in cli("inspect", stored, "--html", "--out", "sent/mine.html")
    assert Path("sent/mine.html").read_text(encoding="utf-8").startswith("<!doctype html>")


def test_a_model_class_is_loaded_only_if_named(cli):
    Path("m.py").write_text(
        "import kaiabm\nclass Drain(kaiabm.KaiModel):\n    def step(self):\n"
        "        self.update(kaia=0.9 * self.params.kaia)\n        super().step()\n"
    )
    Path("e.toml").write_text("hours = 6\nseed = 1\nmodel = 'm.py:Drain'\n[parameters]\nhexamers = 50")
    cli("run", "e.toml", "--out", "r")
    assert "--model" in cli("inspect", "r", "--html", status=2)
    assert "matches" in cli("inspect", "r", "--html", "--model", "m.py:Drain")


def test_a_run_of_the_first_release_gets_a_page(cli):
    shutil.copytree(ROOT / "tests/stored/1/run", "old")
    assert "wrote explorer.html" in cli("inspect", "old", "--html")


def test_a_large_run_is_tracked_in_part(cli, stored, monkeypatch):
    flags = ["--html", "--hexamer", 299, "--between", 4, 6]
    cli("inspect", stored, *flags, "--out", "whole")
    monkeypatch.setattr(inspect, "_MOST_HEXAMER_HOURS", 600)
    printed = cli("inspect", stored, "--html")
    assert "Only 50 of the 300" in printed and "--between" in printed
    assert "Only" not in cli("inspect", stored, *flags, "--out", "part")
    for name in ("explorer-299-4-6h.html", "hexamer-299.csv"):
        assert Path("part", name).read_bytes() == Path("whole", name).read_bytes()
    for hours in ([0, 1.3], [11.2, 99]):
        assert "Only" not in cli("inspect", stored, "--html", "--between", *hours)
    assert "from 0 to 12" in cli("inspect", stored, "--html", "--between", 20, 21, status=2)


def test_no_flag_is_passed_over(cli, stored):
    for flags, said in [
        ([], "--html"),
        (["--html", "--format", "png"], "--hexamer"),
        (["--html", "--events", "bind"], "--hexamer"),
        (["--hexamer", 1, "--events", "bnid"], "did you mean 'bind'"),
        (["--hexamer", 1, "--events", ","], "names no event"),
        (["--html", "--between", 5, 2], "earlier hour first"),
        (["--html", "--between", "nan", 2], "finite"),
        (["--html", "--between", 12, 20], "run of 12 h"),
        (["--html", "--hexamer", 301], "300"),
    ]:
        assert said in cli("inspect", stored, *flags, status=2)
    assert "ends at 12 h" in cli("inspect", stored, "--html", "--between", 6, 99)
