"""Reactions, monomer variables and pools in sweeps, experiment files, figures and compare_rules."""

import json
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd
import pytest
from conftest import ran

from kaiabm import Hexamer, KaiError, compare_rules, mechanisms, plots, sweep

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

RULE = """
import logging
from kaiabm import Constant, Hexamer, Variable, reaction, tabulated

class Tagged(Hexamer):
    ligand = Constant(0.5, low=0)
    ligand_held = Variable(0, 1, holds="ligand")
    site_tag = Variable("off", "on", per="monomer")

    @reaction
    @tabulated
    def take_ligand(self):
        logging.getLogger("rule").debug("evaluated")
        yield 2 * (1 - self.ligand_held), {"ligand_held": 1}

    @reaction
    def tag(self, monomer):
        yield 0.3 * monomer.threonine, {"site_tag": "on"}
"""


def made(source=RULE):
    exec(source, names := {"__name__": __name__})
    return names["Tagged"]


@pytest.mark.slow
def test_a_run_on_a_worker_is_the_run_alone():
    rule, fixed = made(), {"hexamers": 40, "initial": {"site_tag": {"on": 0.25}}}
    table = sweep({"ligand": [0.2, 1]}, 4, hexamer_class=rule, rng=1, keep_series=True, workers=1, **fixed)
    for row in table.itertuples():
        alone = ran(4, row.seed, hexamer_class=rule, ligand=row.ligand, **fixed)
        assert row.series.equals(alone.timeseries()) and row.series["tag_events"].iloc[-1] > 0


@pytest.mark.slow
def test_an_edited_reaction_does_not_resume_the_folder(tmp_path):
    def swept(source):
        with ThreadPoolExecutor(1) as thread:
            options = {"hexamers": 10, "executor": thread, "out": tmp_path, "assume_unchanged": True}
            return sweep({"kaia": [1]}, 1, hexamer_class=made(source), **options)

    assert swept(RULE).equals(swept(RULE))
    for old, new in (("0.3 *", "0.4 *"), ("    @tabulated\n", ""), (', holds="ligand"', "")):
        with pytest.raises(KaiError, match="differs"):
            swept(RULE.replace(old, new))


@pytest.mark.slow
def test_experiment_files_set_variables(cli):
    Path("mine.py").write_text(RULE)
    head = 'hours = 2\nrule = "mine.py:Tagged"\n[parameters]\nhexamers = 20\n'
    Path("e.toml").write_text(head + "initial = { T = 0.5, site_tag = { on = 0.25 } }")
    cli("run", "e.toml", "--out", "r")
    assert pd.read_csv("r/timeseries.csv")["site_tag_on"][0] == 0.25
    assert "replay matches" in cli("inspect", "r", "--hexamer", 1, "--rule", "mine.py:Tagged")
    Path("e.toml").write_text(head + '[sweep]\ninitial.site_tag = ["on", { on = 0.5 }]')
    for _ in ("first", "resumed"):
        cli("sweep", "e.toml", "--out", "s", "--workers", 1, "--keep-series", "--assume-unchanged")
    assert [pd.read_csv(path)["site_tag_on"][0] for path in sorted(Path("s/series").iterdir())] == [1, 0.5]
    assert json.loads(pd.read_csv("s/summary.csv")["initial"][0])["site_tag"] == "on"


@pytest.mark.slow
def test_an_initial_value_goes_to_the_rules_that_declare_the_variable():
    found = compare_rules([Hexamer, made()], hours=1, hexamers=10, initial={"T": 1, "site_tag": "on"})
    assert found.series["Tagged"]["site_tag_on"][0] == found.series["Hexamer"]["T"][0] == 1
    with pytest.raises(KaiError, match="site_tag"):
        compare_rules([Hexamer], initial={"site_tag": "on"})


@pytest.mark.slow
def test_the_overview_shows_pools_variables_and_reactions():
    figure = plots.overview(ran(2, hexamer_class=made(), hexamers=20).timeseries())
    assert [[line.get_label() for line in axes.lines] for axes in figure.axes[3:]] == [
        ["ligand"],
        ["ligand_held"],
        ["off", "on"],
        ["take_ligand", "tag"],
    ]
    assert figure.axes[5].get_legend().get_title().get_text() == "site_tag"


def test_the_overview_tells_apart_variables_whose_names_begin_alike():
    shares = {f"ci_{name}_{value}": 0.5 for name in ("adp", "kaib", "kaia") for value in "xy"}
    figure = plots.overview(ran(1, hexamers=5).timeseries().assign(**shares))
    titles = [axes.get_legend().get_title().get_text() for axes in figure.axes[3:]]
    assert titles == ["ci_adp", "ci_kaib", "ci_kaia"]


@pytest.mark.slow
def test_a_mechanism_too_large_for_a_mean_field_is_refused_before_any_run(tmp_path):
    with pytest.raises(KaiError, match="no mean field"):
        sweep({"kaia": [1]}, engine="mean-field", hexamer_class=mechanisms.Paijmans2017, out=tmp_path / "o")
    assert not (tmp_path / "o").exists()
