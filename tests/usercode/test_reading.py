"""Which laws are tabulated, and that a table says what the law says."""

import collections
import dataclasses
import enum
import functools
import math
import os
import random
import re
import time
import types
from math import exp
from typing import NamedTuple

import numpy as np
import pytest
import scipy.special
import scipy.stats
from conftest import python, ran
from generated import HOLDERS, expressions, module_of, rule_source
from hypothesis import given
from hypothesis import strategies as st

from kaiabm import Constant, Hexamer, KaiModel, Variable, mechanisms
from kaiabm.chemistry import parameters
from kaiabm.chemistry.rings import RINGS
from kaiabm.chemistry.variables import codings_of
from kaiabm.compiler.tables import tabulate
from kaiabm.laws import LAWS, SITES, both_ways
from kaiabm.usercode.purity import Doubt

WEIGHTS = np.array([0, 0.1, 0.2, 0.5, 0.8, 0.9, 1])
SEEN, MEMO, COUNTER, TOGGLE = [], {}, iter(range(10**9)), [0]
GENERATOR = np.random.default_rng(1)
SCALE = 6


class Form(enum.Enum):
    SERINE = "S"
    DOUBLE = "D"


class Pair(NamedTuple):
    serine: float
    threonine: float = 0.2


@dataclasses.dataclass(frozen=True, slots=True)
class Curve:
    half: float

    def __call__(self, count):
        return count / (count + self.half)


PAIR, CURVE, SPREAD = Pair(0.1), Curve(2), scipy.stats.expon(scale=2)


@functools.cache
def share_of_serines(ring):
    return ring.count("S") / SCALE


@functools.lru_cache(maxsize=8)
def first_look(hexamer):
    return hexamer.count("S") / 6


class Helpful(Hexamer):
    shape = Variable("open", "closed")
    k_serine, k_threonine = Constant(0.1), Constant(0.3)
    serine, threonine = {"U": 0.1, "T": 0.2, "D": 0.3, "S": 0.4}, dict.fromkeys("UTDS", 0.5)

    def bind(self):
        self.rng.random()

    @staticmethod
    def halved(value):
        return value / 2

    @classmethod
    def listed(cls, form):
        return cls.serine[form]

    @property
    def serines(self):
        return sum(monomer.serine for monomer in self.monomers)

    def forms(self):
        yield from self.ring


def matching(self, monomer, site):
    match monomer.phosphoform, site:
        case "U" | "T", "serine":
            return 0.2
        case _:
            return 0.4


def building(self, monomer, site):
    rates, total = {}, 0
    for form in "UTDS":
        rates[form] = self.serine[form]
        total += rates[form] * self.count(form)
    return total


def importing(self, monomer, site):
    import math as maths
    from math import tanh

    return tanh(self.count("S")) * maths.e


def catching(self, monomer, site):
    try:
        return 1 / self.count("S")
    except ZeroDivisionError:
        return 0


TABULATED = {
    "computed name on a monomer": lambda self, m, site: (
        0.1 + sum(getattr(o, site) for o in self.neighbours(m))
    ),
    "computed name of a constant": lambda self, m, site: getattr(self, f"k_{site}"),
    "computed name of a dict": lambda self, m, site: getattr(self, site)[m.phosphoform],
    "computed name of a holder": lambda self, m, site: getattr(PAIR, site),
    "computed name of a parameter": lambda self, m, site: getattr(self.params, f"k_{site}"),
    "variable, stimulated": lambda self, m, site: (self.shape == "open") + 0.5 * self.stimulated,
    "by the base's name": lambda self, m, site: 2 * Hexamer.site_rate(self, m, site),
    "by its type": lambda self, m, site: type(self).serine["U"] + self.__class__.threonine["U"],
    "math": lambda self, m, site: exp(-self.count("T")) * math.sqrt(math.pi),
    "numpy": lambda self, m, site: np.clip(np.exp(WEIGHTS[self.count("S")]), 0, 2) * np.array([1, 2]).mean(),
    "scipy": lambda self, m, site: scipy.special.expit(self.phosphates - 6),
    "distributions": lambda self, m, site: scipy.stats.norm.cdf(self.count("S")) + SPREAD.pdf(1),
    "holders": lambda self, m, site: CURVE(self.count(Form.SERINE.value)) + PAIR.threonine + Pair(1).serine,
    "every member of an enum": lambda self, m, site: sum(self.count(form.value) for form in Form),
    "helpers": lambda self, m, site: self.halved(self.serines) + self.listed(m.phosphoform),
    "generator": lambda self, m, site: collections.Counter(self.forms())["S"],
    "identity": lambda self, m, site: (
        self.monomers.index(m) + sum(o.serine for o in self.monomers if o is not m)
    ),
    "cache": lambda self, m, site: share_of_serines(self.ring),
    "pattern": lambda self, m, site: len(re.findall("SS", self.ring)),
    "match": matching,
    "lists of its own": building,
    "imports": importing,
    "catches": catching,
}


@pytest.fixture(scope="module")
def dealt():
    return {"hexamers": 12, "rng": 1, "initial": dict.fromkeys("UTDS", 0.25)}


def table_of(cls, law):
    return tabulate(cls, law, parameters.for_class(cls), codings_of(cls))


@pytest.mark.filterwarnings("ignore:.*dt")
@pytest.mark.parametrize("kind", TABULATED)
def test_ordinary_python_is_tabulated_and_the_table_is_right(kind, dealt):
    cls = type("Rule", (Helpful,), {"site_rate": TABULATED[kind]})
    table = table_of(cls, "site_rate")
    for hexamer in KaiModel(hexamer_class=cls, **dealt).agents:
        for position, monomer in enumerate(hexamer.monomers):
            asked = [both_ways(hexamer, "site_rate", monomer, site) for site in SITES]
            assert table.answers(RINGS.index(hexamer.ring), position).T.tolist() == list(map(list, asked))


@pytest.mark.parametrize("name", mechanisms.__all__)
def test_shipped_mechanisms_are_tabulated_alone_and_mixed(name):
    cls = getattr(mechanisms, name)
    for one in {cls, cls if cls is mechanisms.Warm else type("Mixed", (mechanisms.Warm, cls), {})}:
        assert all(table_of(one, law).values.size or law == "transitions" for law in LAWS)


def hiding(self):
    try:
        return self.mine
    except AttributeError:
        return 0


def counting(self):
    global SCALE
    SCALE += 0
    return 0


@pytest.mark.parametrize(
    ("law", "named"),
    [
        (lambda self: GENERATOR.random(), "GENERATOR"),
        (lambda self: random.random(), "random.random"),
        (lambda self: np.random.rand(), "np.random.rand"),
        (lambda self: SPREAD.rvs() > 1, "SPREAD"),
        (lambda self: time.time() % 1, "time.time"),
        (lambda self: float(os.environ.get("CHANCE", 0)), "os.environ"),
        (lambda self: next(COUNTER) % 2, "COUNTER"),
        (lambda self: globals()["SCALE"] / 6, "globals"),
        (lambda self: hasattr(self, "mine"), "hasattr"),
        (lambda self: getattr(self, "mine", 0), "getattr"),
        (lambda self: getattr(self, "hours_" + "since_change".lower()) > 1, "hours_since_change"),
        (lambda self: "{0.unique_id}".format(self) == "1", "format"),  # noqa: UP030, UP032
        (lambda self: first_look(self), "first_look"),
        (functools.cache(lambda self: self.count("S") / 6), "cache"),
        (hiding, "exceptions"),
        (counting, "SCALE"),
    ],
)
def test_anything_else_is_doubted_by_name(law, named):
    with pytest.raises(Doubt, match=named):
        table_of(type("Rule", (Hexamer,), {"binding_probability": law}), "binding_probability")


def remembering(self):
    MEMO[self.ring] = 1
    return len(MEMO) > 3


def toggling(self):
    TOGGLE[0] = 1 - TOGGLE[0]
    return TOGGLE[0] * self.count("S") / 6


@pytest.mark.parametrize("law", [lambda self: SEEN.append(1) or len(SEEN) > 9, remembering, toggling])
def test_a_law_that_keeps_notes_is_doubted_and_its_notes_are_left_as_they_were(law):
    with pytest.raises(Doubt, match="changes (SEEN|MEMO|TOGGLE)"):
        table_of(type("Rule", (Hexamer,), {"binding_probability": law}), "binding_probability")
    assert (SEEN, MEMO, TOGGLE) == ([], {}, [0])


def test_a_cached_helper_follows_what_it_reads(monkeypatch):
    cls = type("Rule", (Hexamer,), {"binding_probability": lambda self: share_of_serines(self.ring)})
    assert table_of(cls, "binding_probability").values.max() == 1
    monkeypatch.setitem(globals(), "SCALE", 12)
    assert table_of(cls, "binding_probability").values.max() == 0.5


def passed_on(function):
    return functools.wraps(function)(lambda *arguments: function(*arguments))


@pytest.mark.parametrize(
    "members",
    [
        {"binding_probability": lambda self: getattr(self, "CHANCE".lower())},
        {"binding_probability": passed_on(lambda self: getattr(self, "CHANCE".lower()))},
        {
            "binding_probability": lambda self: self.of("chance"),
            "of": classmethod(lambda cls, n: getattr(cls, n)),
        },
    ],
)
def test_a_table_follows_what_a_computed_name_reaches(members):
    cls = type("Rule", (Hexamer,), members)
    for cls.chance in (0.25, 0.5):
        assert table_of(cls, "binding_probability").values.max() == cls.chance


def test_a_patch_that_wraps_the_shipped_law(monkeypatch):
    shipped = Hexamer.binding_probability
    monkeypatch.setattr(Hexamer, "binding_probability", lambda self: shipped(self) / 4)
    assert table_of(Hexamer, "binding_probability").values.max() == 0.25


@pytest.mark.slow
def test_a_patch_made_before_the_model_is_imported():
    script = (
        "from kaiabm import Hexamer\nHexamer.phosphorylate = lambda self: None\nfrom kaiabm import KaiModel\n"
        "print(KaiModel(hexamers=5).paths()['phosphorylate'].path)"
    )
    assert python("-c", script).stdout.strip() == "agents"


@pytest.mark.parametrize("holder", HOLDERS)
def test_a_table_follows_a_change_in_any_holder(holder, tmp_path):
    module = module_of(rule_source(holder, 3), tmp_path)
    for cut in (3, 5):
        try:
            table = table_of(module.Rule, "binding_probability")
        except Doubt:
            assert not HOLDERS[holder].tabulated
            return
        assert [bool(table.answers(RINGS.index("S" * n + "U" * (6 - n)))[0, 0]) for n in (cut - 1, cut)] == [
            0,
            1,
        ]
        exec(HOLDERS[holder].change.replace("<>", "5"), vars(module))


@given(
    expression=expressions(), holder=st.sampled_from([name for name in HOLDERS if HOLDERS[name].tabulated])
)
def test_a_generated_rule_is_tabulated_as_it_answers(expression, holder, dealt):
    cls = module_of(rule_source(holder, 2, expression)).Rule
    table = table_of(cls, "binding_probability")
    for hexamer in KaiModel(hexamer_class=cls, **dealt).agents:
        assert table.answers(RINGS.index(hexamer.ring))[0, 0] == hexamer.binding_probability()


def test_a_law_is_read_once_for_many_models():
    cls = types.new_class("Mine", (mechanisms.Warm,))
    ran(0, hexamers=5, hexamer_class=cls, q10=2)
    reading = table_of(cls, "site_rate").reading
    ran(0, hexamers=5, hexamer_class=cls, q10=3)
    assert table_of(cls, "site_rate").reading is reading
