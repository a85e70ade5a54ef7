"""Compiling with Numba. If its private interfaces change, kernels are slower to start, but still right."""

import contextlib
import functools
import warnings
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

F = TypeVar("F", bound=Callable[..., Any])


def compiled(*, allocates: bool = False, **options: Any) -> Callable[[F], F]:
    """Make a function a kernel. `options`, such as fastmath and nogil, go to Numba.

    A kernel that allocates nothing is compiled without reference counting, which slows inner loops.
    """
    counting = {"_nrt": allocates} if _can_skip_reference_counting() else {}

    def decorate(function: F) -> F:
        if numba.config.DISABLE_JIT:
            return _uncompiled(function)
        kernel = numba.njit(**{**counting, "error_model": "numpy", **options})(function)
        _cache_on_disk(kernel, function)
        return kernel

    return decorate


def _can_skip_reference_counting() -> bool:
    with contextlib.suppress(AttributeError):
        return hasattr(numba.core.cpu.CPUTargetOptions, "_nrt")
    return False


def _cache_on_disk(kernel: Any, function: Callable[..., Any]) -> None:
    """Numba's own cache is no fallback, since it misses edits to the files that a kernel imports."""
    try:
        from .kernel_cache import KernelCache

        kernel._cache = KernelCache(function)
    except (RuntimeError, OSError):
        pass  # no folder is writable, or there is no source
    except Exception:
        warnings.warn(
            f"kaiabm cannot keep compiled code on disk with Numba {numba.__version__}, so each process "
            "compiles it again. Results are not affected; upgrade kaiabm, or install an older Numba",
            stacklevel=1,
        )


def _uncompiled(function: F) -> F:
    """Compiled arithmetic wraps around without a word, and the random stream relies on that."""

    @functools.wraps(function)
    def quietly(*args: Any, **kwargs: Any) -> Any:
        with np.errstate(all="ignore"):
            return function(*args, **kwargs)

    return cast(F, quietly)
