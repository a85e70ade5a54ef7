"""The examples in the package's docstrings run, each with no names defined and in an empty folder."""

import ast
import doctest

import pytest
from conftest import ROOT

FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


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
