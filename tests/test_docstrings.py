"""Public docstrings are complete, and every example runs, with no names defined and in an empty folder."""

import ast
import dataclasses
import doctest
import inspect
import re

import public_names
import pytest
from conftest import ROOT

FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE

EXPORTED = public_names.exported()
PUBLIC = EXPORTED | {cls.__name__: cls for item in EXPORTED.values() for cls in public_names.results(item)}


def sections(item):
    """The numpydoc sections of an item's own docstring, by title. The summary has the title ""."""
    parts = ["", *re.split(r"^(\w[\w ]*)\n-{3,}\n", inspect.cleandoc(item.__doc__ or ""), flags=re.MULTILINE)]
    return dict(zip(parts[::2], parts[1::2], strict=True))


def unexplained(names, section):
    """Those of the names that have no entry in the section, or one without a description."""
    entries = re.findall(r"^(\S[^:\n]*)(?::.*)?\n +\S", section, re.MULTILINE)
    return sorted(set(names) - set(re.findall(r"\w+", " ".join(entries))))


def faults(item):
    """What the docstring of a function, or of a class that users construct, leaves out."""
    found, signature = sections(item), inspect.signature(item)
    arguments = set(signature.parameters) - {"self", "cls"}
    missing = unexplained(arguments, found.get("Parameters", "") + found.get("Other Parameters", ""))
    if arguments and inspect.isfunction(item) and signature.return_annotation not in (None, "None"):
        missing += [] if found.keys() & {"Returns", "Yields"} else ["Returns"]
    return missing + ([] if found[""] else ["a summary"])


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_docstring_is_complete(name):
    item = PUBLIC[name]
    missing = [] if ">>>" in sections(item).get("Examples", "") else ["an example"]
    if name not in EXPORTED:
        fields = [field.name for field in dataclasses.fields(item)] if dataclasses.is_dataclass(item) else []
        missing += unexplained([one for one in fields if one[0] != "_"], sections(item).get("Attributes", ""))
    elif inspect.isfunction(item) or public_names.is_constructed(item):
        missing += faults(item)
    if inspect.isclass(item) and not name.startswith("mechanisms."):
        for member, function in public_names.members(item).items():
            missing += [f"{member}: {fault}" for fault in faults(function)]
    assert missing == []


def test_an_incomplete_docstring_is_noticed():
    def scaled(value, factor, offset=0) -> float:
        """Scale a value.

        Parameters
        ----------
        value : float
            What to scale.
        factor : float
        """

    assert faults(scaled) == ["factor", "offset", "Returns"]


def examples_in(node, name, path):
    """The doctests of a module, class or function, and of those defined in it."""
    docstring = ast.get_docstring(node) or ""
    if ">>>" in docstring:
        yield pytest.param(docstring, path, node.body[0].lineno - 1, id=name)
    for child in node.body:
        if isinstance(child, ast.ClassDef | ast.FunctionDef):
            yield from examples_in(child, f"{name}.{child.name}", path)


def examples():
    for path in sorted((ROOT / "kaiabm").rglob("*.py")):
        source = path.read_text(encoding="utf-8")
        if ">>>" in source:
            name = ".".join(path.relative_to(ROOT).with_suffix("").parts)
            yield from examples_in(ast.parse(source), name, path)


@pytest.mark.slow
@pytest.mark.parametrize(("docstring", "path", "line"), list(examples()))
def test_example(docstring, path, line, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    test = doctest.DocTestParser().get_doctest(docstring, {"__name__": "example"}, path.stem, str(path), line)
    report = []
    if doctest.DocTestRunner(verbose=False, optionflags=FLAGS).run(test, out=report.append).failed:
        pytest.fail("".join(report), pytrace=False)
