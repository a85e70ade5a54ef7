"""Compiling with Numba, cached on disk."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba

F = TypeVar("F", bound=Callable[..., Any])

# Numba drops a cached kernel only when the kernel's own file changes. These files are compiled into
# kernels too, so their checksum goes into the cache's file names.
_INLINED = ("chemistry/kinetics.py", "chemistry/rings.py", "state/arrays.py", "engine/stream.py")
_CHECKSUM = zlib.crc32(b"".join((Path(__file__).parents[1] / name).read_bytes() for name in _INLINED))


def compiled(*, allocates: bool = False) -> Callable[[F], F]:
    """A kernel that allocates nothing is compiled without reference counting, which slows inner loops."""

    def decorate(function: F) -> F:
        function.__qualname__ += f"_{_CHECKSUM:08x}"
        options = {"_nrt": allocates, "error_model": "numpy"}
        try:
            return numba.njit(cache=True, **options)(function)
        except RuntimeError:  # neither the package nor the user's cache folder is writable
            return numba.njit(**options)(function)

    return decorate
