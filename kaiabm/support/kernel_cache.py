"""A disk cache of compiled kernels. One that is stale, damaged or unwritable costs only time.

It builds on Numba's private classes, so jit.py must work without it.
"""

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
from typing import Any

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.serialize import dumps

_DIGEST_SIZE = hashlib.sha256().digest_size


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


class KernelCache(FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        delattr(self, "_cache_file")  # raises if Numba has renamed it, and so would go on using its own
        self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base, _sources_digest(function))

    def load_overload(self, signature: Any, context: Any) -> Any:
        with contextlib.suppress(Exception):  # a damaged pickle can raise anything
            return super().load_overload(signature, context)
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with contextlib.suppress(Exception):  # such as a full disk
            super().save_overload(signature, result)


class _CheckedFiles(IndexDataCacheFile):
    """Machine code is run only if it is whole, and was made from these sources for these arguments.

    Numba writes the index before the code, so after a failed write the index can point to older code.
    """

    def _checksum(self, content: bytes) -> bytes:
        return hashlib.sha256(self._source_stamp + numba.__version__.encode() + content).digest()

    def save(self, key: Any, data: Any) -> None:
        content = dumps((key, data))
        super().save(key, self._checksum(content) + content)

    def load(self, key: Any) -> Any:
        stored = super().load(key) or b""
        content = stored[_DIGEST_SIZE:]
        if not stored.startswith(self._checksum(content)):
            return None
        stored_key, data = pickle.loads(content)
        return data if stored_key == key else None

    def _load_index(self) -> dict[Any, str]:
        with contextlib.suppress(Exception):
            return dict(super()._load_index())
        return {}
