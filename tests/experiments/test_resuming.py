"""A folder is resumed only by the code that began it."""

import json
import os
import re
import shutil
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from kaiabm import Hexamer, KaiError, KaiModel, sweep
from kaiabm.support import files
from kaiabm.usercode.first_digest import FirstDigest

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "ignore:.*Python evaluates")


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def free(series):
    return {"free": series["kaic_free"].mean()}


def swept(**options):
    settings = {"hexamers": 60, "initial": {"S": 0.4}, "rng": 1, "out": "o", "summary": free} | options
    with ThreadPoolExecutor(1) as thread:
        return sweep({"kaia": [0.5, 1]}, 4, executor=thread, progress=False, **settings)


def lose_the_last_run():
    Path("o/runs.jsonl").write_text(Path("o/runs.jsonl").read_text().splitlines(keepends=True)[0])


def matching(text):
    pattern = re.compile(text)
    return type("Rule", (Hexamer,), {"binding_probability": lambda self: bool(pattern.search(self.ring))})


def as_the_first_release_stored_it(rule):
    record = json.loads(Path("o/sweep.json").read_text())
    del record["plan"]["models"]
    record["plan"] |= {
        "rules": {rule.__name__: FirstDigest(rule).digest},
        "summary": FirstDigest([free, {}]).digest,
    }
    record["format_version"], record["versions"]["kaiabm"] = 1, "0.0.9"
    Path("o/sweep.json").write_text(json.dumps(record))


@pytest.mark.slow
def test_other_code_is_refused(monkeypatch):
    table = swept(hexamer_class=matching("SS"))
    lose_the_last_run()
    for options, named in (
        ({"hexamer_class": matching("SSS"), "assume_unchanged": True}, r"rules \(Rule\)"),
        ({"hexamer_class": matching("SS"), "summary": lambda series: {"free": 1}}, "summary"),
        ({"hexamer_class": matching("SS"), "model_class": type("Mine", (KaiModel,), {})}, "models"),
    ):
        with pytest.raises(KaiError, match=named):
            swept(**options)
    with monkeypatch.context() as patch, pytest.raises(KaiError, match="KaiModel"):
        patch.setattr(KaiModel, "run", lambda self, hours: None)
        swept(hexamer_class=matching("SS"))
    assert swept(hexamer_class=matching("SS")).equals(table)


@pytest.mark.parametrize("stored", [{}, {"keep_series": True, "summary": None}])
def test_code_that_reads_a_file_is_checked_by_running_it(stored):
    class Rule(Hexamer):
        def binding_probability(self):
            return self.count("S") >= int(Path("cut.txt").read_text())

    Path("cut.txt").write_text("2")
    table = swept(hexamer_class=Rule, **stored)
    lose_the_last_run()
    with pytest.warns(UserWarning, match="run again.*read_text.*assume_unchanged"):
        assert swept(hexamer_class=Rule, **stored).equals(table)
    Path("cut.txt").write_text("4")
    journal = Path("o/runs.jsonl").read_text()
    with pytest.warns(UserWarning), pytest.raises(KaiError, match="comes out otherwise.*read_text"):
        swept(hexamer_class=Rule, **stored)
    assert Path("o/runs.jsonl").read_text() == journal
    assert swept(hexamer_class=Rule, assume_unchanged=True, **stored).equals(table)


def test_an_unfinished_sweep_of_an_earlier_version_resumes():
    rule = type(
        "Rule", (Hexamer,), {"cut": 2, "binding_probability": lambda self: self.count("S") >= self.cut}
    )
    table = swept(hexamer_class=rule)
    as_the_first_release_stored_it(rule)
    lose_the_last_run()
    assert swept(hexamer_class=rule).equals(table)


def test_what_its_digest_overlooked_is_checked_by_running():
    table = swept(hexamer_class=matching("SS"))
    as_the_first_release_stored_it(matching("SS"))
    lose_the_last_run()
    with pytest.warns(UserWarning, match="does not cover pattern"):
        with pytest.raises(KaiError, match="differs"):
            swept(hexamer_class=matching("SSSS"))
        assert swept(hexamer_class=matching("SS")).equals(table)


def test_a_verdict_that_a_later_release_gives_otherwise_does_not_refuse_an_older_sweep():
    swept(hexamer_class=matching("SS"))
    as_the_first_release_stored_it(matching("SS"))
    Path("o/runs.jsonl").write_text(Path("o/runs.jsonl").read_text().replace("too short", "noise"))
    with pytest.warns(UserWarning, match="run again"):
        assert set(swept(hexamer_class=matching("SS"))["verdict"]) == {"noise"}


def test_runs_that_a_corrected_fault_could_have_changed_are_checked():
    class Tiring(Hexamer):
        def binding_probability(self):
            self.asked = True
            return 0.5

    table = swept(hexamer_class=Tiring)
    record = json.loads(Path("o/sweep.json").read_text())
    record["format_version"], record["versions"]["kaiabm"] = 2, "0.2.0"
    Path("o/sweep.json").write_text(json.dumps(record))
    with pytest.warns(UserWarning, match="run again.*made by kaiabm 0.2.0"):
        assert swept(hexamer_class=Tiring).equals(table)


@pytest.mark.parametrize("has_links", [True, False])
def test_of_two_different_sweeps_that_start_together_in_one_folder_one_is_refused(monkeypatch, has_links):
    def refuse(*arguments):
        raise PermissionError

    def start(kaib):
        try:
            return swept(kaib=kaib)
        except KaiError:
            return None

    both_found_it_free = threading.Barrier(2, timeout=30)
    monkeypatch.setattr(files, "check_free", lambda *arguments, **options: both_found_it_free.wait())
    if not has_links:
        monkeypatch.setattr(os, "link", refuse)
    with ThreadPoolExecutor(2) as threads:
        (table,) = (table for table in threads.map(start, [0.2, 3]) if table is not None)
    assert len(Path("o/runs.jsonl").read_text().splitlines()) == 2
    assert swept(kaib=table["kaib"][0]).equals(table)


def test_a_sweep_stops_if_its_folder_is_given_to_another():
    class Replacing(ThreadPoolExecutor):
        def submit(self, *arguments):
            shutil.rmtree("o")
            swept(kaib=3)
            return super().submit(*arguments)

    with Replacing(1) as thread, pytest.raises(KaiError, match="removed or replaced"):
        sweep({"kaia": [1]}, 1, hexamers=10, executor=thread, out="o", progress=False)
    assert len(Path("o/runs.jsonl").read_text().splitlines()) == 2


def test_a_checkpoint_says_when_its_rule_differs_or_may():
    KaiModel(hexamers=5, hexamer_class=matching("SS")).save("a.kai")
    KaiModel.load("a.kai", hexamer_class=matching("SS"))
    with pytest.warns(UserWarning, match="is not the rule"):
        KaiModel.load("a.kai", hexamer_class=matching("SSS"))
    reading = type("Rule", (Hexamer,), {"cut": lambda self: Path("cut.txt").read_text()})
    KaiModel(hexamers=5, hexamer_class=reading).save("b.kai")
    with pytest.warns(UserWarning, match="may have changed.*read_text"):
        KaiModel.load("b.kai", hexamer_class=reading)
