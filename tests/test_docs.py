"""The manual's examples run, its links lead somewhere, and the experiments in runs/ are valid."""

import inspect
import re
import shlex
import sys
import textwrap
import types
from pathlib import Path

import generated_sections
import make_notebook
import public_names
import pytest
import rules
from conftest import ROOT, RUNS

from kaiabm import mechanisms
from kaiabm.experiments.file import read_experiment

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"(?:<!-- ([^\n]*) -->\n)?```(\w+)\n(.*?)```", re.DOTALL)
pages = pytest.mark.parametrize(
    "page", PAGES, ids=lambda page: page.relative_to(ROOT).with_suffix("").as_posix().removeprefix("docs/")
)


def text(page):
    return page.read_text(encoding="utf-8")


@pytest.mark.slow
@pages
def test_examples_run(page, cli, tmp_path, monkeypatch):
    """In order, in a folder that has only the examples. `cli` asserts that each command succeeds."""
    cli("examples", "runs")
    script = types.ModuleType("example")
    script.__file__ = str(tmp_path / "example.py")
    monkeypatch.setitem(sys.modules, "example", script)
    for note, language, code in BLOCK.findall(text(page)):
        if note.startswith("file: "):
            (tmp_path / note.removeprefix("file: ")).write_text(code, encoding="utf-8")
        elif note.startswith("needs "):
            pytest.importorskip(note.removeprefix("needs "))
        if note == "not tested" or note.startswith("file: "):
            continue
        if language == "python":
            exec(compile(textwrap.dedent(code), page.name, "exec"), vars(script))
        for command in re.findall(r"^kaiabm (.*)", code.replace("\\\n", ""), re.MULTILINE):
            assert cli(*shlex.split(command, comments=True)), command


@pages
def test_the_examples_that_a_page_names_are_written(page, cli):
    cli("examples", "runs")
    assert [name for name in re.findall(r"\bruns/\w+\.\w+", text(page)) if not Path(name).is_file()] == []


@pages
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!http)([^)]+)\)", BLOCK.sub("", text(page))):
        name, _, anchor = target.partition("#")
        path = page.parent / name if name else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", text(path), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings], target


def test_the_guide_shows_the_example_rules_as_they_are():
    guide = text(ROOT / "docs/rules.md")
    examples = [item for item in vars(rules).values() if getattr(item, "__module__", "") == "rules"]
    assert examples
    for example in examples:
        assert inspect.getsource(example) in guide or f"`{example.__name__}`" in guide, example.__name__


@pytest.mark.parametrize("name", mechanisms.__all__)
def test_the_gallery_shows_every_shipped_mechanism(name):
    section = text(ROOT / "docs/gallery.md").partition(f"### `{name}`\n")[2].partition("\n#")[0]
    source = Path(inspect.getfile(getattr(mechanisms, name))).name
    for part in (f"img/gallery/{name}.png", f"mechanisms/{source}", f"generate mechanism: {name} "):
        assert part in section


def test_the_api_reference_has_every_public_name_once():
    requests = re.findall(r"<!-- generate api:(.*?)-->", text(ROOT / "docs/reference/api.md"), re.DOTALL)
    assert sorted(" ".join(requests).split()) == sorted(public_names.exported())


def test_the_notebook_is_the_tutorial():
    assert text(make_notebook.NOTEBOOK) == make_notebook.notebook(), "run python docs/tools/make_notebook.py"


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted(RUNS.glob("*.toml")), ids=lambda path: path.stem)
def test_experiments_start(path, cli):
    command = "sweep" if read_experiment(path).sweep else "run"
    cli(command, path, "--hours", 2, "--out", "out")
    assert any(Path("out").glob("*.csv"))
    assert any(path.name in text(page) for page in PAGES), "the manual does not name this example"


@pytest.mark.parametrize("name", mechanisms.__all__)
def test_the_gallerys_code_runs_when_copied(name):
    names = {"__name__": "copied"}
    exec(BLOCK.search(generated_sections.mechanism(name))[3], names)
    assert vars(names[name]).keys() - {"__doc__"} == vars(getattr(mechanisms, name)).keys() - {"__doc__"}
