"""The shape of the package."""

import ast
import graphlib
import importlib.util

from conftest import ROOT

import kaiabm
import kaiabm.plots


def test_there_are_no_import_cycles():
    files = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
        for path in (ROOT / "kaiabm").rglob("*.py")
    }
    graph = {}
    for name, path in files.items():
        package = name if path.stem == "__init__" else name.rpartition(".")[0]
        graph[name] = set()
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and name != "kaiabm":
                source = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
                graph[name] |= {
                    f"{source}.{a.name}" if f"{source}.{a.name}" in files else source for a in node.names
                }
    order = list(graphlib.TopologicalSorter(graph).static_order())
    assert (
        order.index("kaiabm.chemistry.kinetics") < order.index("kaiabm.agents") < order.index("kaiabm.model")
    )


def test_every_public_name_exists_and_is_in_the_reference():
    reference = (ROOT / "docs/reference.md").read_text(encoding="utf-8")
    for module in (kaiabm, kaiabm.plots):
        for name in module.__all__:
            assert getattr(module, name) and name in reference, name
