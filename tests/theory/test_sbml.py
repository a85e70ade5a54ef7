"""The exported network, under libSBML's checks and in an outside simulator."""

import numpy as np
import pytest
import rules
from conftest import RUNS, ran
from scipy import stats

from kaiabm import Constant, Hexamer, Variable, mean_field, mechanisms, reaction
from kaiabm.chemistry import parameters
from kaiabm.theory.sbml import to_sbml
from runs.verification.random_mechanisms import amounts, shares

libsbml = pytest.importorskip("libsbml")
pytestmark = pytest.mark.slow
OBSERVED = [*"UTDS", "kaic_free"]


@pytest.fixture
def export(cli, tmp_path):
    def call(*options, **values):
        cli("export", "--sbml", "clock.xml", *options, *(f"--set={k}={v}" for k, v in values.items()))
        return str(tmp_path / "clock.xml")

    return call


def simulator(path, **options):
    bngsim = pytest.importorskip("bngsim")
    return bngsim.Simulator(bngsim.Model.from_sbml(path), codegen=False, **options)


def test_the_file_is_valid_and_readable(export):
    document = libsbml.readSBMLFromFile(export(kaib=0.25, hexamers=101, initial="{T=0.3,S=0.1}"))
    document.checkConsistency()
    assert document.getNumErrors() == 0, document.getError(0).getMessage()
    species = document.getModel().getListOfSpecies()
    assert len(species) == 168 and sum(one.getInitialAmount() for one in species) == 101
    assert species.get("U3T0D1S2_bound").getName() == "KaiC hexamer (3 U, 1 D, 2 S), bound"


def test_an_outside_ode_solver_gives_the_mean_field(export):
    values = {"rates": "rust2007", "concentration": 2, "atp_fraction": 0.8, "release_at": 1}
    path = export("--rule", f"{RUNS / 'rules.py'}:Hill", **values)
    theirs = simulator(path, method="ode", jacobian="fd").run((0, 48), 97).expressions
    ours = mean_field(48, hexamer_class=rules.Hill, **values)
    assert max(np.abs(theirs[name] - ours[name]).max() for name in OBSERVED) < 1e-4


def test_outside_exact_runs_match_ours_in_distribution(export):
    values = {"hexamers": 40, "exchange_rate": 0, "kaib": 0.25}
    exact = simulator(export(**values), method="ssa")
    runs = (exact.run((0, 20), 2, seed=seed, start="initial").expressions for seed in range(1, 81))
    theirs = [[run[name][-1] for name in OBSERVED] for run in runs]

    def chance(**more):
        ours = [ran(20, seed, **values | more).timeseries()[OBSERVED].iloc[-1] for seed in range(300)]
        return stats.ks_2samp(np.round(ours, 9), np.round(theirs, 9)).pvalue.min()

    assert chance() > 1e-4 > chance(kaia=1.3)


def test_an_outside_solver_follows_a_mechanism(export):
    theirs = simulator(export("--rule", "Rust2007", exchange_rate=0), method="ode", jacobian="fd").run(
        (0, 24), 49
    )
    ours = mean_field(24, hexamer_class=mechanisms.Rust2007, exchange_rate=0)
    columns = [*OBSERVED, "kaia_free"]
    assert max(np.abs(theirs.expressions[column] - ours[column]).max() for column in columns) < 1e-4


class Tagging(Hexamer):
    """Small, since the outside simulator takes minutes to load a random mechanism with reactions."""

    tags, tagged = Constant(2.0), Variable(0, 1, per="monomer", holds="tags")

    def site_rate(self, monomer, site):
        return 0

    @reaction
    def tag(self, monomer):
        yield (1 + self.stimulated) * (not monomer.tagged), {"tagged": 1, "phosphoform": "S"}
        yield 0.3 * monomer.tagged * self.count(tagged=1), {"tagged": 0, "phosphoform": "U"}


def test_an_outside_solver_follows_reactions(tmp_path):
    cls = Tagging
    values = {"exchange_rate": 0, "concentration": 2, "kaib": 0.3, "hexamers": 10**6}
    (tmp_path / "x.xml").write_text(to_sbml(parameters.make(values, parameters.for_class(cls)), cls), "utf-8")
    theirs = simulator(str(tmp_path / "x.xml"), method="ode", jacobian="fd").run((0, 2), 5).expressions
    ours = mean_field(2, hexamer_class=cls, **values)
    assert max(np.abs(theirs[name] - ours[name]).max() for name in [*shares(ours), *amounts(ours)]) < 1e-3


def test_a_reaction_keeps_its_name_and_its_pool_is_a_parameter():
    class Phosphate(Hexamer):
        pi, held = Constant(0.5), Variable(0, 1, per="monomer", holds="pi")

        def site_rate(self, monomer, site):
            return 0

        @reaction
        def take_up(self, monomer):
            yield 1 - monomer.held, {"held": 1}

    document = libsbml.readSBMLFromString(to_sbml(parameters.for_class(Phosphate), Phosphate))
    document.checkConsistency()
    assert document.getNumErrors() == 0, document.getError(0).getMessage()
    model = document.getModel()
    assert {one.getName() for one in model.getListOfReactions()} == {"take_up", "swap"}
    assert model.getSpecies("U6T0D0S0_2U1_free").getName() == "KaiC hexamer (4 U[held 0], 2 U[held 1]), free"
    assert "pi_" in libsbml.formulaToL3String(model.getRule("pi_free").getMath())


@pytest.mark.parametrize(
    "options", [["--set", "exchange_rate=0"], ["--rule", "Rust2007"], ["--rule", "Warm"]]
)
def test_the_file_offers_no_parameter_that_does_nothing(export, options):
    document = libsbml.readSBMLFromFile(export(*options))
    text, network = libsbml.writeSBMLToString(document), document.getModel()
    offered = [one.getId() for one in network.getListOfParameters() if one.getConstant()]
    assert "kaia" in offered and [id for id in offered if f"<ci> {id} </ci>" not in text] == []
    network.getParameter("hexamers").setValue(4000)
    libsbml.SBMLTransforms.expandInitialAssignments(network)
    assert sum(one.getInitialAmount() for one in network.getListOfSpecies()) == 4000


def test_a_rule_without_a_network_is_refused(cli, tmp_path):
    assert "hours_since" in cli(
        "export", "--sbml", "x.xml", "--rule", f"{RUNS / 'rules.py'}:Refractory", status=2
    )
    assert not (tmp_path / "x.xml").exists()


def test_settings_that_a_network_cannot_hold_are_named(cli):
    assert "only kaiabm run uses dt" in cli("export", "--sbml", "x.xml", "--set", "dt=0.05")
