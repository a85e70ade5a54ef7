"""Digests, copies for workers and lint understand reactions, @tabulated, and variables with options."""

import pytest
from conftest import ran
from generated import module_of

from kaiabm import Constant, Hexamer, Variable, mechanisms, reaction
from kaiabm.usercode.deserialise import deserialise
from kaiabm.usercode.fingerprint import fingerprint, itemised
from kaiabm.usercode.serialise import serialise
from kaiabm.usercode.survey import Survey

ON = """
    @reaction
    def on(self):
        yield self.rate * (1 - self.helped), {"helped": 1}
"""
OFF = """
    @reaction
    def off(self):
        yield self.helped, {"helped": 0}
"""
SOURCE = f"""
from kaiabm import Constant, Hexamer, Variable, reaction, tabulated

class Rule(Hexamer):
    rate = Constant(2.0, low=0)
    helped = Variable(0, 1, holds="kaia")
{ON}{OFF}"""
EDITS = {
    "no reaction": ("@reaction\n    def off", "def off"),
    "their order": (ON + OFF, OFF + ON),
    "a tabulated reaction": ("@reaction\n    def off", "@tabulated\n    @reaction\n    def off"),
    "a tabulated class": ("class Rule", "@tabulated\nclass Rule"),
    "another pool": ('holds="kaia"', 'holds="kaib"'),
    "no pool": (', holds="kaia"', ""),
    "on monomers": ('holds="kaia"', 'holds="kaia", per="monomer"'),
}


def test_each_declaration_counts_in_a_digest_and_is_copied_for_workers(tmp_path):
    rules = [module_of(SOURCE.replace(*edit), tmp_path).Rule for edit in (("", ""), *EDITS.values())]
    assert len(set(map(fingerprint, rules))) == len(rules)
    for rule in rules:
        assert itemised(Survey(deserialise(serialise(Survey(rule))[0]).code)) == itemised(Survey(rule))


def test_a_constants_description_does_not_count(tmp_path):
    described = SOURCE.replace("low=0", 'low=0, unit="per hour", doc="How fast KaiA binds."')
    assert fingerprint(module_of(described, tmp_path).Rule) == fingerprint(module_of(SOURCE, tmp_path).Rule)


def test_a_copy_runs_as_the_original(tmp_path):
    rule = module_of(SOURCE, tmp_path).Rule
    copy = deserialise(serialise(Survey(rule))[0]).code
    original, copied = (ran(2, hexamers=20, hexamer_class=one).timeseries() for one in (rule, copy))
    assert copied.equals(original) and original["off_events"].iloc[-1] > 0


def falls_apart(self):
    yield 0.1, {"bound": False}


@pytest.mark.parametrize(
    ("base", "name", "message"),
    [
        (Hexamer, "leak", "Mine.leak is never called by the model; mark it @reaction$"),
        (mechanisms.WithCikA, "release_cik", "or name it release_cika"),
    ],
)
def test_a_reaction_that_is_not_marked(base, name, message):
    with pytest.warns(UserWarning, match=message):
        ran(0.5, hexamers=5, hexamer_class=type("Mine", (base,), {name: falls_apart}))


def test_a_comparison_of_a_monomers_variable_that_is_never_true():
    class Mine(Hexamer):
        nucleotide = Variable("ATP", "ADP", per="monomer")

        @reaction
        def hydrolyse(self, monomer):
            yield monomer.nucleotide == "atp", {"nucleotide": "ADP"}

    with pytest.warns(UserWarning, match="compares nucleotide with 'atp'"):
        ran(0.5, hexamers=5, hexamer_class=Mine)


def test_a_reaction_hidden_by_that_of_another_base():
    class Other(Hexamer):
        @reaction
        def replace(self):
            yield 0.1, {"bound": False}

    with pytest.warns(UserWarning, match="Other.replace hides Growing.replace"):
        ran(0.5, hexamers=5, hexamer_class=type("Both", (Other, mechanisms.Growing), {}))


@pytest.mark.filterwarnings("error")
def test_reactions_named_like_laws_and_a_pool_that_no_method_reads_are_no_mistakes():
    class Sound(Hexamer):
        sasa = Constant(0.5, low=0)
        holding = Variable(0, 1, holds="sasa")

        def leaving(self):
            yield self.holding, {"holding": 0}

        @reaction
        def binds(self):
            yield 1 - self.holding, {"holding": 1}

        @reaction
        def unbind(self):
            yield from self.leaving()

    ran(0.5, hexamers=5, hexamer_class=Sound, sasa=1).update(sasa=2)
