"""A folder is resumed only by the code that began it."""

import json
import re
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from kaiabm import Hexamer, KaiError, KaiModel, sweep
from kaiabm.usercode.first_digest import FirstDigest

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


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


def test_a_checkpoint_says_when_its_rule_differs_or_may():
    KaiModel(hexamers=5, hexamer_class=matching("SS")).save("a.kai")
    KaiModel.load("a.kai", hexamer_class=matching("SS"))
    with pytest.warns(UserWarning, match="is not the rule"):
        KaiModel.load("a.kai", hexamer_class=matching("SSS"))
    reading = type("Rule", (Hexamer,), {"cut": lambda self: Path("cut.txt").read_text()})
    KaiModel(hexamers=5, hexamer_class=reading).save("b.kai")
    with pytest.warns(UserWarning, match="may have changed.*read_text"):
        KaiModel.load("b.kai", hexamer_class=reading)
