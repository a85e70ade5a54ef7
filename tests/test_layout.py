"""The shape of the package."""

import ast
import graphlib
import importlib.util

from conftest import ROOT

import kaiabm
import kaiabm.plots

# As in docs/contributing.md, from the bottom up.
LAYERS = [
    "version errors support",
    "chemistry",
    "state",
    "labfiles",
    "agents laws pools reactions",
    "mechanisms",
    "mesa_bridge",
    "usercode",
    "compiler",
    "engine storage",
    "theory",
    "model mixing",
    "plots analysis",
    "paper experiments",
    "cycles",
    "fitting",
    "cli app __main__",
]
HEIGHT = {part: height for height, layer in enumerate(LAYERS) for part in layer.split()}


def imports():
    """For each module of the package, those that it imports."""
    files = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
        for path in (ROOT / "kaiabm").rglob("*.py")
    }
    graph = {name: set() for name in files if name != "kaiabm"}
    for name in graph:
        package = name if files[name].stem == "__init__" else name.rpartition(".")[0]
        for node in ast.walk(ast.parse(files[name].read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level:
                source = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
                graph[name] |= {
                    f"{source}.{a.name}" if f"{source}.{a.name}" in files else source for a in node.names
                }
    return graph


def test_imports_point_down_and_make_no_cycle():
    def height(module):
        return HEIGHT[module.split(".")[1]]

    graph = imports()
    assert [(name, used) for name in graph for used in graph[name] if height(used) > height(name)] == []
    graphlib.TopologicalSorter(graph).prepare()


def test_every_public_name_exists():
    for module in (kaiabm, kaiabm.plots):
        for name in module.__all__:
            assert getattr(module, name), name
