"""Whatever state Numba's cache is in, a kernel gives the answer of today's source."""

import errno
import importlib
import sys

import numba
import numpy as np
import pytest
from numba.core.caching import FunctionCache, IndexDataCacheFile

from kaiabm.support import jit
from kaiabm.support.jit import compiled

pytestmark = pytest.mark.slow

KERNEL = """
from kaiabm.support.jit import compiled
from .parts import middle

@compiled(nogil=True, fastmath=True)
def add(x):
    return x + middle.STEP
"""


@pytest.fixture
def package(tmp_path, monkeypatch):
    folder = tmp_path / "toy_kernels"
    (folder / "parts").mkdir(parents=True)
    (folder / "__init__.py").touch()
    (folder / "parts/__init__.py").touch()
    (folder / "kernel.py").write_text(KERNEL)
    (folder / "parts/middle.py").write_text("if True:\n    from toy_kernels.far import STEP")
    (folder / "far.py").write_text("STEP = 1")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(folder / "cache"))
    return folder


def fresh_start():
    """The kernel's answer for 10, and whether it came from the cache."""
    add = importlib.import_module("toy_kernels.kernel").add
    assert add.targetoptions["nogil"]
    result = add(10), bool(add.stats.cache_hits)
    for name in [name for name in sys.modules if name.startswith("toy_kernels")]:
        del sys.modules[name]
    return result


def test_an_edit_to_anything_imported_recompiles_and_no_other_edit_does(package):
    assert fresh_start() == (11, False)
    (package / "unrelated.py").write_text("STEP = 5")
    assert fresh_start() == (11, True)
    (package / "far.py").write_text("STEP = 2")
    assert fresh_start() == (12, False)


DAMAGE = {
    "empty": lambda raw: b"",
    "cut short": lambda raw: raw[: len(raw) // 2],
    "garbage": lambda raw: b"no pickle",
    "one bit": lambda raw: raw[:-40] + bytes([raw[-40] ^ 1]) + raw[-39:],
}


@pytest.mark.parametrize("ending", ["nbi", "nbc"])
def test_a_damaged_cache_is_rebuilt(package, ending):
    fresh_start()
    (file,) = package.rglob(f"*.{ending}")
    for damage in DAMAGE.values():
        file.write_bytes(damage(file.read_bytes()))
        assert fresh_start() == (11, False)
        assert fresh_start() == (11, True)


@pytest.mark.parametrize("step", ["_save_index", "_save_data"])
def test_a_full_disk_stops_nothing_and_leaves_no_old_code_in_use(package, monkeypatch, step):
    def full(*args):
        raise OSError(errno.ENOSPC, "No space left on device")

    fresh_start()
    (package / "far.py").write_text("STEP = 2")
    with monkeypatch.context() as patch:
        patch.setattr(IndexDataCacheFile, step, full)
        assert fresh_start() == (12, False)
    assert fresh_start() == (12, False)


CHANGES_IN_NUMBA = {
    "a module is gone": lambda patch: patch.setitem(sys.modules, "kaiabm.support.kernel_cache", None),
    "an attribute is renamed": lambda patch: patch.setattr(FunctionCache, "__init__", lambda *args: None),
}


@pytest.mark.parametrize("change", CHANGES_IN_NUMBA)
def test_kernels_run_without_the_cache_if_numba_changes(package, monkeypatch, change):
    fresh_start()
    (package / "far.py").write_text("STEP = 2")
    CHANGES_IN_NUMBA[change](monkeypatch)
    with pytest.warns(UserWarning, match="compiles it again"):
        assert fresh_start() == (12, False)


def test_kernels_run_without_numbas_private_option(monkeypatch):
    monkeypatch.setattr(jit, "_cache_on_disk", lambda *args: None)
    assert compiled()(lambda x: x).targetoptions["_nrt"] is False
    with monkeypatch.context() as patch:
        patch.delattr(numba.core.cpu, "CPUTargetOptions")
        kernel = compiled()(lambda x: x + 1)
    assert "_nrt" not in kernel.targetoptions and kernel(1) == 2


@pytest.mark.filterwarnings("error")
def test_with_the_compiler_off_integers_wrap_around_quietly(monkeypatch):
    monkeypatch.setattr(numba.config, "DISABLE_JIT", 1)

    @compiled(fastmath=True)
    def double(x):
        return x * np.uint64(2)

    assert double(np.uint64(2**63 + 1)) == 2
