"""A sweep's run is the run that one would get alone."""

import importlib
import os
import random
import sys
import textwrap
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.stats
from conftest import ran

from kaiabm import Hexamer, KaiError, KaiModel, mechanisms, sweep

SMALL = {"hexamers": 60, "initial": {"S": 0.4}}
pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("error::UserWarning", "ignore:.*Python evaluates")]


@pytest.fixture(scope="module", params=["warm workers", "threads", "threaded Dask"])
def where(request):
    if request.param == "warm workers":
        yield {"workers": 2}
    elif request.param == "threads":
        with ThreadPoolExecutor(3) as threads:
            yield {"executor": threads}
    else:
        distributed = pytest.importorskip("distributed")
        local = {
            "host": "127.0.0.1",
            "dashboard_address": "127.0.0.1:0",
            "n_workers": 1,
            "threads_per_worker": 3,
        }
        with distributed.LocalCluster(**local) as cluster, distributed.Client(cluster) as client:
            yield {"executor": client}


def free(series):
    return {"free": series["kaic_free"].mean()}


def swept(where, summary=free, **options):
    return sweep(
        {"kaia": [1]}, 4, replicates=5, rng=1, summary=summary, progress=False, **SMALL, **where, **options
    )


def assert_as_alone(where, rule):
    """`rule` makes the class, as it stands when the sweep begins."""
    table = swept(where, hexamer_class=rule())
    alone = [
        free(ran(4, seed, kaia=1, hexamer_class=rule(), **SMALL).timeseries())["free"]
        for seed in table["seed"]
    ]
    assert table["free"].tolist() == alone
    return alone


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Writes a module that only this process can import."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    names = set()

    def module(name, text):
        (tmp_path / f"{name}.py").write_text(textwrap.dedent(text))
        importlib.invalidate_caches()
        names.add(name)
        return importlib.reload(sys.modules[name]) if name in sys.modules else importlib.import_module(name)

    yield module
    for name in names:
        del sys.modules[name]


def test_no_run_sees_what_another_did_to_the_class(where):
    def tiring():
        notes = []

        class Tiring(Hexamer):
            asked = 0

            def binding_probability(self):
                type(self).asked += 1
                notes.append(1)
                return self.asked + len(notes) < 60

        return Tiring

    assert_as_alone(where, tiring)


def test_a_deleted_attribute_is_forgotten(where):
    class Base(Hexamer):
        cut = 4

        def binding_probability(self):
            return self.count("S") >= self.cut

    class Rule(Base):
        cut = 1

    before = assert_as_alone(where, lambda: Rule)
    del Rule.cut
    assert assert_as_alone(where, lambda: Rule) != before


def test_patches_arrive_and_leave(where, monkeypatch):
    before, shipped, step = (
        assert_as_alone(where, lambda: Hexamer),
        Hexamer.binding_probability,
        KaiModel.step,
    )
    with monkeypatch.context() as patch:
        patch.setattr(Hexamer, "binding_probability", lambda self: shipped(self) * self.share)
        patch.setattr(Hexamer, "share", 0.3, raising=False)
        assert assert_as_alone(where, lambda: Hexamer) != before
    with monkeypatch.context() as patch:
        patch.setattr(KaiModel, "step", lambda self: (self.update(kaib=0), step(self)))
        assert assert_as_alone(where, lambda: Hexamer) != before
    with monkeypatch.context() as patch:
        patch.setattr(mechanisms.Sealed, "binding_probability", lambda self: 0, raising=False)
        assert assert_as_alone(where, lambda: mechanisms.Sealed) == [1] * 5
    assert assert_as_alone(where, lambda: Hexamer) == before


def test_helpers_are_as_they_stand_after_a_reload_or_an_assignment(where, write):
    helpers = (
        "import functools, threading\nLOCK, LOW = threading.Lock(), 0\n@functools.cache\ndef cut(): return {}"
    )
    write("lab_helpers", helpers.format(1))
    rules = write(
        "lab_rules",
        """
        from typing import TYPE_CHECKING
        from kaiabm import Hexamer
        if TYPE_CHECKING:
            from nowhere import Chance

        class Rule(Hexamer):
            def __init_subclass__(cls, *, shift): cls.shift = shift

            def binding_probability(self) -> "Chance":
                import lab_helpers
                from lab_helpers import LOW
                return self.count("S") >= lab_helpers.cut() + LOW + self.shift

        class Shifted(Rule, shift=1): pass
        """.replace('"Chance"', "Chance" if sys.version_info >= (3, 14) else '"Chance"'),
    )
    found = [assert_as_alone(where, lambda: rules.Shifted)]
    module = write("lab_helpers", helpers.format(2))
    found.append(assert_as_alone(where, lambda: rules.Shifted))
    module.LOW = 1
    found.append(assert_as_alone(where, lambda: rules.Shifted))
    assert found[0] != found[1] != found[2]


def test_a_module_and_its_functions_share_their_globals(where, write):
    settings = write("lab_settings", "CUT = 9\ndef cut(): return CUT")

    class Rule(Hexamer):
        def __init__(self, model):
            super().__init__(model)
            settings.CUT = 1

        def binding_probability(self):
            return self.count("S") >= settings.cut()

    assert max(assert_as_alone(where, lambda: Rule)) < 1


def test_the_folder_and_the_environment_follow(where, tmp_path, monkeypatch):
    warnings.filterwarnings("ignore", "your code reads the environment")
    for name in "ab":
        (tmp_path / name).mkdir()
        monkeypatch.chdir(tmp_path / name)
        monkeypatch.setenv("KAI_LABEL", name)
        Path("label.txt").write_text(name)
        table = swept(where, lambda _: {"label": Path("label.txt").read_text() + os.environ["KAI_LABEL"]})
        assert set(table["label"]) == {2 * name}


@pytest.mark.parametrize(
    ("generator", "draw"),
    [
        (np.random.default_rng(1), lambda g: g.random()),
        (np.random.RandomState(1), lambda g: g.rand()),
        (random.Random(1), lambda g: g.random()),
        (random.random, lambda g: g()),
        (scipy.stats.uniform(), lambda g: g.rvs()),
    ],
)
def test_replicates_do_not_share_the_draws_of_a_generator(where, generator, draw):
    with pytest.warns(UserWarning, match="random numbers from.*self.rng"):
        assert swept(where, lambda _: {"drawn": draw(generator)})["drawn"].nunique() == 5


def test_variables_and_the_mean_field(where):
    small = SMALL | {"initial": {"S": 0.8}}
    axes = {"closing_rate": [0.2, 2], "engine": ["auto", "mean-field"]}
    options = {"hexamer_class": mechanisms.SlowSwitch, "keep_series": True, **small, **where}
    for row in sweep(axes, 4, rng=1, progress=False, **options).itertuples():
        assert row.series["shape_closed"].max() > 0
        if row.engine == "auto":
            alone = ran(
                4, row.seed, hexamer_class=mechanisms.SlowSwitch, closing_rate=row.closing_rate, **small
            )
            pd.testing.assert_frame_equal(row.series, alone.timeseries())


def test_warnings_come_back(where):
    with pytest.warns(UserWarning, match="bind_at is a parameter"):
        swept(where, hexamer_class=type("Five", (Hexamer,), {"bind_at": 5}))


def test_what_cannot_be_sent_is_named_before_anything_starts(tmp_path):
    lock = threading.Lock()
    with pytest.raises(KaiError, match="lock cannot be sent"):
        swept({}, lambda _: {"held": lock.locked()}, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


CUT = 2


def test_names_looked_up_while_running():
    with ThreadPoolExecutor(1) as thread, pytest.warns(UserWarning, match="looks up names.*globals"):
        assert set(swept({"executor": thread}, lambda _: {"cut": globals().get("CUT", 0)})["cut"]) == {2}


def test_a_changed_value_of_a_library_is_reported(monkeypatch):
    monkeypatch.setattr(np, "euler_gamma", 1.0)
    with pytest.warns(UserWarning, match="np.euler_gamma is not on the workers"):
        swept({"workers": 2}, lambda _: {"gamma": np.euler_gamma})


def test_on_threads_a_summary_fills_the_callers_list_unless_it_reads_the_rule():
    class Counting(Hexamer):
        asked = 0

        def release(self):
            type(self).asked += 1

    seen = []
    with ThreadPoolExecutor(2) as threads:
        swept({"executor": threads}, lambda series: seen.append(len(series)) or {}, hexamer_class=Counting)
        table = swept({"executor": threads}, lambda _: {"asked": Counting.asked}, hexamer_class=Counting)
    assert seen == [9] * 5 and set(table["asked"]) == {60 * 40} and Counting.asked == 0


def test_on_threads_a_summary_reads_what_its_own_run_assigned():
    last = 0

    class Noting(Hexamer):
        def release(self):
            nonlocal last
            last = self.unique_id

    with ThreadPoolExecutor(2) as threads:
        assert swept({"executor": threads}, lambda _: {"last": last}, hexamer_class=Noting)["last"].min() > 0
