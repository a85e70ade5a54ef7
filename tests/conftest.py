import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings

from kaiabm import KaiModel
from kaiabm.cli import main

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")

ROOT = Path(__file__).parents[1]
RUNS = ROOT / "runs"
REFERENCE = ROOT / "tests/reference"  # values from independent solvers and programs
# For what the long checks share with the tests, for the example rules, and for the manual's tools.
sys.path[:0] = [str(ROOT), str(RUNS), str(ROOT / "docs/tools")]


def pytest_addoption(parser):
    parser.addoption("--slow", action="store_true", help="run the tests marked slow, too")


def is_whole_suite(config):
    """Whether no tests were chosen by path or by name."""
    return config.args_source != pytest.Config.ArgsSource.ARGS and not config.option.keyword


def pytest_configure(config):
    """The whole suite leaves out the slow tests, unless --slow or -m says otherwise."""
    if is_whole_suite(config) and not config.option.slow and not config.option.markexpr:
        config.option.markexpr = "not slow"


def pytest_itemcollected(item):
    if item.path.parent.name in ("usercode", "mesa_bridge", "storage") or "mesa" in item.name:
        item.add_marker("portability")


@pytest.hookimpl(tryfirst=True)
def pytest_cmdline_main(config):
    """The whole suite runs on several cores, unless -n says otherwise. A few tests are quicker on one."""
    unset = getattr(config.option, "numprocesses", 0) is None
    if is_whole_suite(config) and unset and not hasattr(config, "workerinput"):
        config.option.numprocesses, config.option.maxprocesses = "auto", 8
        if config.option.dist == "no":
            config.option.dist = "worksteal"


def ran(hours, rng=1, **options):
    model = KaiModel(rng=rng, **options)
    model.run(hours)
    return model


def rings(model):
    return [(hexamer.ring, hexamer.bound, [m.id for m in hexamer.monomers]) for hexamer in model.agents]


def python(*arguments, **options):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=300, check=False, **options)


@pytest.fixture(scope="session")
def data():
    """The folder that has data/: published measurements, which are not part of the project."""
    folder = os.environ.get("KAIABM_TEST_DATA")
    if not folder or not Path(folder, "data").is_dir():
        pytest.skip("KAIABM_TEST_DATA does not name a folder with the published measurements")
    return Path(folder).resolve()


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs a command in an empty folder, checks its exit status, and returns what it printed."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("KAIABM_TRACEBACK", raising=False)

    def call(*arguments, status=0):
        code = main(list(map(str, arguments)))
        printed = "".join(capsys.readouterr())
        assert code == status, printed
        assert "Traceback" not in printed
        return printed

    return call
