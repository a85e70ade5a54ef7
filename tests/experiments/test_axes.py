"""Constants, single rates and model classes, in Python and in experiment files."""

import json
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd
import pytest

from kaiabm import Hexamer, KaiError, KaiModel, mean_field, mechanisms, sweep

pytestmark = pytest.mark.filterwarnings("error:.*is not on the workers")

DOSED = """
from kaiabm import KaiModel
class Dosed(KaiModel):
    def __init__(self, dose=0.0, kaia=2.0, **kwargs):
        super().__init__(kaia=kaia, **kwargs)
        self.dose = dose
    def step(self):
        self.update(kaib=self.dose)
        super().step()
"""


def swept(axes, **options):
    with ThreadPoolExecutor(1) as thread:
        return sweep(axes, 4, rng=1, keep_series=True, executor=thread, progress=False, **options)


@pytest.fixture
def dosed():
    exec(DOSED, names := {"__name__": __name__})
    return names["Dosed"]


def test_a_single_rate_amends_the_rates_of_the_rule():
    table = swept(
        {"rates.U->T": [(0, 0.1), (0, 0.2)]}, hexamer_class=mechanisms.Rust2007, engine="mean-field"
    )
    assert table["rates.U->T"].tolist() == [[0, 0.1], [0, 0.2]]
    alone = mean_field(4, hexamer_class=mechanisms.Rust2007, rates={"preset": "rust2007", "U->T": (0, 0.2)})
    assert table["series"][1].equals(alone)
    with pytest.raises(KaiError, match="twice"):
        swept({"rates.U->T": [(0, 0.1)], "rates.threonine_on": [(0, 0.2)]})


def test_a_table_of_points_with_terms_of_rates_overrules_the_fixed_values(recwarn):
    draws = pd.DataFrame({"serine_on.kaia": [0.12], "kaia": [0.9]})
    table = swept(draws, engine="mean-field", kaia=2, rates={"preset": "byrne2014", "serine_on": (0.01, 0.2)})
    alone = mean_field(4, kaia=0.9, rates={"preset": "byrne2014", "serine_on": (0.01, 0.12)})
    assert table["series"][0].equals(alone) and not recwarn
    with pytest.raises(KaiError, match="at least one row"):
        swept(draws[:0])


def test_a_constant_goes_to_the_rules_that_declare_it():
    table = swept({"hexamer_class": [Hexamer, mechanisms.Warm], "q10": [1, 2]}, engine="mean-field")
    assert table["q10"].fillna(0).tolist() == [0, 0, 1, 2]
    assert table["series"][3].equals(mean_field(4, hexamer_class=mechanisms.Warm, q10=2))
    for axes in ({"q10": [1]}, [{"q10": 1}, {"hexamer_class": mechanisms.Warm}]):
        with pytest.raises(KaiError, match="q10"):
            swept(axes)


def test_a_model_class_keeps_its_defaults_and_takes_its_own_arguments(dosed):
    table = swept({"dose": [0, 1.5]}, model_class=dosed, hexamers=50, initial={"S": 0.5})
    assert table[["model_class", "kaia"]].values.tolist() == [["Dosed", 2.0]] * 2
    for row in table.itertuples():
        alone = dosed(dose=row.dose, rng=row.seed, hexamers=50, initial={"S": 0.5})
        alone.run(4)
        assert row.series.equals(alone.timeseries())
    assert swept({"model_class": [KaiModel, dosed]}, hexamers=5)["kaia"].tolist() == [1.03, 2.0]


def test_a_model_class_that_cannot_serve(dosed):
    class Closed(KaiModel):
        def __init__(self):
            super().__init__()

    class Deaf(KaiModel):
        def __init__(self, rng, **kwargs):
            super().__init__(rng=rng, hexamers=5)

    for options, message in (
        ({"model_class": Closed}, "kwargs"),
        ({"model_class": Hexamer}, "subclass of kaiabm.KaiModel"),
        ({"model_class": dosed, "engine": "mean-field"}, "no agents"),
    ):
        with pytest.raises(KaiError, match=message):
            swept({"kaia": [1]}, **options)
    with pytest.warns(UserWarning, match="Deaf changes the kaia"):
        assert swept({"kaia": [3]}, model_class=Deaf)["kaia"][0] == 1.03


@pytest.mark.slow
def test_an_experiment_file_with_every_kind_of_axis(cli):
    Path("lab").mkdir()
    Path("lab/mine.py").write_text(DOSED)
    Path("lab/e.toml").write_text(
        'hours = 2\nmodel = "mine.py:Dosed"\n[parameters]\nhexamers = 20\nq10 = 2\n'
        '[sweep]\nrule = ["Warm", "Rust2007"]\nrates.serine_on = [[0, 0.1], [0, 0.2]]\n'
    )
    options = "--set", "dose=1", "--set", "rates.D->S=[0.4, 0]", "--format", "svg", "--workers", 2
    assert "summary.svg" in cli("sweep", "lab/e.toml", "--out", "o", *options)
    table = pd.read_csv("o/summary.csv")
    rates = json.loads(table["rates"][3])
    assert (rates["U->S"], rates["D->S"], rates["D->T"]) == ([0, 0.2], [0.4, 0], [0, 0.173])
    assert set(table["dose"]) == {1} and table["q10"][0] == 2 and Path("o/summary.svg").exists()


@pytest.mark.slow
def test_one_run_of_a_model_class_is_recorded_as_it_started_and_replays(cli):
    Path("mine.py").write_text(DOSED)
    Path("e.toml").write_text('hours = 2\nmodel = "mine.py:Dosed"\n[parameters]\nhexamers = 20\ndose = 1\n')
    cli("run", "e.toml", "--out", "r")
    assert json.loads(Path("r/run.json").read_text())["parameters"]["kaia"] == 2
    assert "replay matches" in cli("inspect", "r", "--hexamer", 1, "--model", "mine.py:Dosed")
    Path("mine.py").write_text(DOSED.replace("2.0", "0.5"))
    assert "Dosed is not as it was" in cli(
        "inspect", "r", "--hexamer", 2, "--model", "mine.py:Dosed", status=2
    )


@pytest.mark.slow
def test_no_setting_is_dropped_without_a_word(cli):
    Path("e.toml").write_text(
        'hours = 1\nseed = 1\nengine = "agents"\n[parameters]\nkaia = 2\n'
        '[sweep]\nkaia = [1]\nengine = ["mean-field"]'
    )
    printed = cli("sweep", "e.toml", "--out", "o", "--workers", 2)
    assert all(words in printed for words in ("kaia is swept", "engine is swept", "seed is not used"))
    assert "cannot be set here" in cli("sweep", "e.toml", "--out", "p", "--set", "kaia=3", status=2)
    assert "workers" in cli("sweep", "e.toml", "--out", "p", "--set", "workers=3", status=2)
    with pytest.warns(UserWarning, match="every point sets kaia"):
        swept([{"kaia": 1}], kaia=2, hexamers=5)


@pytest.mark.slow
def test_an_empty_experiment_file(cli):
    Path("e.toml").write_text("# to do\n[parameters]\n")
    assert "holds no settings" in cli("run", "e.toml", "--hours", 1)


def test_two_rules_cannot_each_have_a_helper_of_one_name(cli):
    for folder in "ab":
        Path(folder).mkdir()
        Path(folder, "own_helper.py").write_text(f"NAME = {folder!r}")
        Path(folder, "rule.py").write_text("import own_helper, kaiabm\nclass Rule(kaiabm.Hexamer): pass")
    Path("e.toml").write_text('[sweep]\nrule = ["a/rule.py:Rule", "b/rule.py:Rule"]')
    assert "rename one of them" in cli("sweep", "e.toml", "--out", "o", status=2)
