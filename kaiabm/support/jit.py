"""Compiling with Numba, cached on disk. A cache that is stale, damaged or unwritable costs only time."""

import ast
import contextlib
import functools
import hashlib
import importlib.util
import inspect
import pickle
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.serialize import dumps

F = TypeVar("F", bound=Callable[..., Any])
_DIGEST_SIZE = hashlib.sha256().digest_size


def compiled(*, allocates: bool = False, **options: Any) -> Callable[[F], F]:
    """Make a function a kernel. `options`, such as fastmath and nogil, go to Numba.

    A kernel that allocates nothing is compiled without reference counting, which slows inner loops.
    """

    def decorate(function: F) -> F:
        if numba.config.DISABLE_JIT:
            return _uncompiled(function)
        kernel = numba.njit(**{"_nrt": allocates, "error_model": "numpy", **options})(function)
        with contextlib.suppress(RuntimeError, OSError):  # no folder is writable, or there is no source
            kernel._cache = _Cache(function)
        return kernel

    return decorate


def _uncompiled(function: F) -> F:
    """Compiled arithmetic wraps around without a word, and the random stream relies on that."""

    @functools.wraps(function)
    def quietly(*args: Any, **kwargs: Any) -> Any:
        with np.errstate(all="ignore"):
            return function(*args, **kwargs)

    return cast(F, quietly)


def _sources_digest(function: Callable[..., Any]) -> bytes:
    """Of the function's file, and of every file of its package that this imports, however indirectly.

    Numba watches only the kernel's own file, though it compiles in functions and constants from others.
    """
    file = Path(inspect.getfile(function))
    root = file.parents[function.__module__.count(".") + (file.stem == "__init__")]
    sources, waiting = {}, [file]
    while waiting:
        file = waiting.pop()
        if file not in sources:
            sources[file] = file.read_bytes()
            waiting += _imported_files(sources[file], file.parent, root)
    return hashlib.sha256(b"".join(sources[file] for file in sorted(sources))).digest()


@functools.cache
def _imported_files(source: bytes, folder: Path, root: Path) -> list[Path]:
    """The files under `root` that a module in `folder` imports before its first definition.

    The linter allows later imports only in functions, and those reach no kernel.
    """
    head = re.split(rb"(?m)^(?:@\w|def \w+\(|class \w+[(:])", source, maxsplit=1)[0]
    package = ".".join(folder.relative_to(root).parts)
    names = []
    for node in ast.walk(ast.parse(head)):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            module = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            names += [module, *(f"{module}.{alias.name}" for alias in node.names)]
    files = []
    for name in names:
        if name.partition(".")[0] == package.partition(".")[0]:
            stem = root.joinpath(*name.split("."))
            files += [stem.with_suffix(".py"), stem / "__init__.py"]
    return [file for file in files if file.is_file()]


class _Cache(FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file = _SealedFiles(self.cache_path, self._impl.filename_base, _sources_digest(function))

    def load_overload(self, signature: Any, context: Any) -> Any:
        with contextlib.suppress(Exception):  # a damaged pickle can raise anything
            return super().load_overload(signature, context)
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with contextlib.suppress(OSError):  # such as a full disk
            super().save_overload(signature, result)


class _SealedFiles(IndexDataCacheFile):
    """Machine code is run only if it is whole, and was made from these sources for these arguments.

    Numba writes the index before the code, so after a failed write the index can point to older code.
    """

    def _seal(self, content: bytes) -> bytes:
        return hashlib.sha256(self._source_stamp + numba.__version__.encode() + content).digest()

    def save(self, key: Any, data: Any) -> None:
        content = dumps((key, data))
        super().save(key, self._seal(content) + content)

    def load(self, key: Any) -> Any:
        sealed = super().load(key) or b""
        content = sealed[_DIGEST_SIZE:]
        if not sealed.startswith(self._seal(content)):
            return None
        stored_key, data = pickle.loads(content)
        return data if stored_key == key else None

    def _load_index(self) -> dict[Any, str]:
        with contextlib.suppress(Exception):
            return dict(super()._load_index())
        return {}
