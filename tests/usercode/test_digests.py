"""A digest changes with whatever can change a result, and with nothing else."""

import ast
import importlib
import platform
import re
import sys

import pytest
from conftest import ROOT
from generated import HOLDERS, expressions, module_of, rule_source
from hypothesis import assume, given
from hypothesis import strategies as st

from kaiabm import Hexamer, KaiModel, Monomer, mechanisms
from kaiabm.usercode import bytecode
from kaiabm.usercode.deserialise import deserialise
from kaiabm.usercode.fingerprint import fingerprint, itemised, recognise
from kaiabm.usercode.first_digest import FirstDigest
from kaiabm.usercode.flow import digest
from kaiabm.usercode.serialise import serialise
from kaiabm.usercode.survey import Survey

PYTHON = platform.python_version()
holders = st.sampled_from(list(HOLDERS))


@pytest.fixture(scope="module", params=["with source", "without"])
def rule(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("rules") if request.param == "with source" else None
    return lambda source: module_of(source, folder).Rule


def relaid(source):
    """With comments, docstrings, other quotes, and line breaks within brackets."""
    source = ast.unparse(ast.parse(source))
    source = re.sub(r"(?m)^( *)((def|class) .*:)$", r'\1# a remark\n\1\2\n\1    """Words."""', source)
    return "# heading\n" + re.sub(r"(?<=return bool\().*", lambda rest: rest[0].replace(" ", "\n"), source)


@pytest.mark.parametrize("holder", HOLDERS)
def test_the_constant_counts_in_any_holder_and_the_layout_does_not(holder, rule):
    stored = fingerprint(rule(rule_source(holder, 3)))
    assert recognise(stored, rule(relaid(rule_source(holder, 3))), PYTHON) == ("same", "")
    assert recognise(stored, rule(rule_source(holder, 2)), PYTHON).answer == "different"


@pytest.mark.slow
@given(holder=holders, first=expressions(), second=expressions())
def test_generated_rules(rule, holder, first, second):
    source = rule_source(holder, 3, first)
    assert fingerprint(rule(source)) == fingerprint(rule(relaid(source)))
    one, other = rule(source), rule(rule_source(holder, 3, second))
    ring = type(
        "Ring", (), {"count": lambda self, form: 2, "phosphates": 7, "params": KaiModel(hexamers=1).params}
    )
    assume(eval(first, {"self": ring()}) != eval(second, {"self": ring()}))
    assert fingerprint(one) != fingerprint(other)


def test_digests_are_the_same_on_every_python(tmp_path):
    """They are stored, so this value may change only with a new format."""
    expression = (
        "sum([n for n in (1, 2)]) + len(f'{self.ring[:4]!r:>9}.') + any(m.serine for m in self.monomers)"
    )
    found = [fingerprint(module_of(rule_source(holder, 3, expression), tmp_path).Rule) for holder in PORTABLE]
    assert digest(" ".join(found)) == "9692da32f17f1fa5"


SHIPPED = {
    "Calibrated": "source:e293ba8734bba21a",
    "Cooperative": "source:ffc57a0928e385ac",
    "Rust2007": "source:42b5c871be7169fd",
    "Sealed": "source:d75af60b1009e3f3",
    "ShutOut": "source:9bb5407975e4a0da",
    "SlowSwitch": "source:07af87ce7d517d58",
    "Warm": "source:e05cf5f9dd7193d3",
    "Growing": "source:3f71aac395b9271b",
    "Paijmans2017": "source:74f17976360f05a3",
    "Phong2013": "source:9f09f0908d0f8d8d",
    "WithCikA": "source:28704eb0e5c90fe9",
}


def test_released_classes_keep_their_digests(tmp_path):
    """Stored sweeps hold these. Renaming even a local variable of a shipped mechanism changes one."""
    assert {name: fingerprint(getattr(mechanisms, name)) for name in SHIPPED} == SHIPPED
    assert fingerprint(Hexamer) == "source:cbd11d47ac40c36a"
    assert fingerprint(KaiModel) == "source:171a45f65932774b"
    latch = module_of((ROOT / "tests/stored/2/rule.py").read_text(), tmp_path).Latch
    assert fingerprint(latch) == "source:8bf06c3f3f376ba8"


def test_a_model_class_has_one_digest_on_every_mesa(tmp_path):
    cls = module_of((ROOT / "tests/stored/from-0.2/old_rules.py").read_text(), tmp_path).Warms
    assert fingerprint(cls) == "source:da4dfdbb2c56e60c"
    if hasattr(cls, "observables"):  # what kaiabm 0.2 stored on Mesa 3.5
        assert recognise("source:efdb729e1d79b31f", cls, PYTHON).answer == "same"


PORTABLE = [name for name in HOLDERS if name not in ("polynomial", "vectorized")]  # made of NumPy's own parts


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("import math as lib\nX = lambda: lib.sqrt(4)", "import cmath as lib\nX = lambda: lib.sqrt(4)"),
        ("from math import floor as f\nX = lambda: f(2.5)", "from math import ceil as f\nX = lambda: f(2.5)"),
        ("A = B = [1]\nX = lambda: A is B", "A, B = [1], [1]\nX = lambda: A is B"),
        ("D = {1: 0, 2: 0}\nX = lambda: next(iter(D))", "D = {2: 0, 1: 0}\nX = lambda: next(iter(D))"),
        ("A = 1\nX = lambda: len(str(A))", "A = 1.0\nX = lambda: len(str(A))"),
        ("def f():\n    '2'\nX = lambda: int(f.__doc__)", "def f():\n    '3'\nX = lambda: int(f.__doc__)"),
        ("A = 2\nX = lambda: eval('A')", "A = 3\nX = lambda: eval('A')"),
    ],
)
def test_other_edits_that_count(rule, before, after):
    sources = (
        rule_source("global", 0).replace("X = 0", text).replace(">= X", ">= X()") for text in (before, after)
    )
    assert len({fingerprint(rule(source)) for source in sources}) == 2


@pytest.mark.parametrize(
    ("setup", "named"),
    [
        ("import threading\nLOCK = threading.Lock()\nX = lambda: LOCK.locked()", "LOCK holds a lock"),
        ("import os\nX = lambda: os.getenv('CUT')", "getenv"),
        ("from os import environ as e\nX = lambda: e['CUT']", "e holds"),
        ("X = lambda: [line for line in open('cut.txt') if 'a' in line]", "open"),
        ("import functools, pandas\nX = functools.partial(pandas.read_csv, 'cut.csv')", "read_csv"),
        ("from pathlib import Path\nP = Path('cut.txt')\nX = lambda: P.read_text()", "read_text"),
        ("def X():\n    from numpy import loadtxt\n    return loadtxt('cut.txt')", "loadtxt"),
        ("X = lambda: globals()[input()]", "input|globals"),
        ("import random\nG = random.Random(1)\nX = lambda: G.random()", "numbers from G"),
    ],
)
def test_what_cannot_be_read_is_never_taken_as_unchanged(setup, named, tmp_path):
    cls = module_of(rule_source("global", 0).replace("X = 0", setup), tmp_path).Rule
    answer, why = recognise(fingerprint(cls), cls, PYTHON)
    assert answer == "unknown" and re.search(named, why)


def test_the_code_that_runs_counts_and_not_what_its_file_has_become(tmp_path):
    module = module_of(rule_source("property", 3, "4321"), tmp_path)
    edited = rule_source("property", 3, "1234")
    (tmp_path / f"{module.__name__}.py").write_text(edited)
    assert recognise(fingerprint(module_of(edited, tmp_path).Rule), module.Rule, PYTHON).answer != "same"


@pytest.mark.parametrize("owner", [Hexamer, Monomer])
def test_a_patch_counts(owner, monkeypatch):
    stored, first = fingerprint(Hexamer), FirstDigest(Hexamer).digest
    monkeypatch.setattr(owner, "cut", 2, raising=False)
    assert recognise(stored, Hexamer, PYTHON).answer == "different"
    assert recognise(first, Hexamer, PYTHON).answer == "unknown"


RELEASED = {
    "3.11": "59d7a352f789db2c",
    "3.13": "5e0a0d8f641b0077",
}  # what kaiabm 0.1.0 gave for rule_source("nested dict", 3)


@pytest.mark.parametrize("python", RELEASED)
def test_a_digest_of_the_first_release(python, tmp_path):
    same, edited = (module_of(rule_source("nested dict", cut), tmp_path).Rule for cut in (3, 2))
    answers = [recognise(RELEASED[python], cls, python).answer for cls in (same, edited)]
    assert answers == (["same", "different"] if PYTHON.startswith(python) else ["unknown", "unknown"])


@pytest.mark.parametrize("holder", HOLDERS)
def test_what_the_first_release_overlooked_is_not_taken_as_unchanged(holder, tmp_path):
    stored = FirstDigest(module_of(rule_source(holder, 3), tmp_path).Rule).digest
    assert recognise(stored, module_of(rule_source(holder, 2), tmp_path).Rule, PYTHON).answer != "same"


def digests(code):
    return [item for _, item in itemised(Survey(code))]


@pytest.mark.parametrize("holder", HOLDERS)
def test_a_copy_for_a_worker_is_equal_and_apart(holder, tmp_path):
    module = module_of(rule_source(holder, 3), tmp_path)
    survey = Survey(module.Rule)
    packed, contents = serialise(survey)[0], digests(module.Rule)
    exec(HOLDERS[holder].change.replace("<>", "5"), vars(module))
    del sys.modules[module.__name__]
    first, second = deserialise(packed).code, deserialise(packed).code
    assert len({first, second, module.Rule}) == 3
    if holder == "object that hides it from pickle":
        assert digests(first) != contents  # which the worker reports
        return
    assert digests(first) == contents
    ringed = [KaiModel(hexamers=1, hexamer_class=first, initial={"S": 1}).hexamer(1) for _ in "ab"]
    for count, hexamer in zip((2, 3), ringed, strict=True):
        for monomer in hexamer.monomers[count:]:
            monomer.serine = False
    assert [hexamer.binding_probability() for hexamer in ringed] == [False, True]


WAYS_TO_IMPORT = {
    "at the top": "import {0}\nX = lambda: {0}.cut()",
    "within a function": "def X():\n    import {0}\n    return {0}.cut()",
    "a name, within a function": "def X():\n    from {0} import cut\n    return cut()",
}
if sys.version_info >= (3, 15):
    WAYS_TO_IMPORT |= {
        "lazily": "lazy import {0}\nX = lambda: {0}.cut()",
        "a name, lazily": "lazy from {0} import cut\nX = lambda: cut()",
    }


@pytest.mark.parametrize("way", WAYS_TO_IMPORT)
@pytest.mark.parametrize("name", ["my_helper", "wave"])  # the second is also in the standard library
def test_a_helper_module_counts_and_is_copied_for_workers(way, name, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.delitem(sys.modules, name, raising=False)
    digests, packed = set(), []
    for cut in (2, 3):
        (tmp_path / f"{name}.py").write_text(f"def cut():\n    return {cut}\n")
        importlib.invalidate_caches()
        function = module_of(WAYS_TO_IMPORT[way].format(name), tmp_path).X
        digests.add(fingerprint(function))
        packed.append(serialise(Survey(function))[0])
        del sys.modules[name]
    assert len(digests) == 2 and [deserialise(copy).code() for copy in packed] == [2, 3]


def test_nothing_is_taken_as_unchanged_on_a_python_that_is_too_new(tmp_path, monkeypatch):
    cls = module_of(rule_source("global", 3), tmp_path).Rule
    stored, shipped = fingerprint(cls), fingerprint(mechanisms.Warm)
    monkeypatch.setattr(bytecode, "NEWEST_PYTHON", (3, 10))
    with pytest.warns(UserWarning, match="cannot read code on Python 3.* upgrade kaiabm"):
        assert recognise(stored, cls, PYTHON).answer == "unknown"
    assert recognise(shipped, mechanisms.Warm, PYTHON).answer == "same"
