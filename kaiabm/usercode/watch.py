"""Values that a decision rests on, and a quick test of whether any has changed."""

import operator
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np


class Watch:
    def __init__(self) -> None:
        self._readers: list[Callable[[], Any]] = []
        self._values: list[Any] = []
        self._contents: list[tuple[Any, Any, str]] = []

    def read(self, reader: Callable[..., Any], *arguments: Any) -> Any:
        """Returns `reader(*arguments)`, which must go on being that very object."""
        self._readers.append(partial(reader, *arguments))
        self._values.append(reader(*arguments))
        return self._values[-1]

    def hold(self, container: Any, label: str) -> None:
        """A list, set, dict or array, which must go on holding the same things."""
        self._contents.append((container, container.copy(), label))

    def include(self, other: "Watch") -> None:
        self._readers += other._readers
        self._values += other._values
        self._contents += other._contents

    @property
    def holds_any(self) -> bool:
        return bool(self._contents)

    def unchanged(self) -> bool:
        if not all(map(operator.is_, map(operator.call, self._readers), self._values)):
            return False
        return not self._contents or all(_same(container, copy) for container, copy, _ in self._contents)

    def undo(self) -> list[str]:
        """Put back what the containers held, and name those that had changed."""
        changed = [entry for entry in self._contents if not _same(*entry[:2])]
        for container, copy, _ in changed:
            if isinstance(container, list | np.ndarray):
                container[:] = copy
            else:
                container.clear()
                container.update(copy)
        return [label for _, _, label in changed]


def _same(container: Any, copy: Any) -> bool:
    if isinstance(container, np.ndarray):
        layout = container.shape == copy.shape and container.dtype == copy.dtype
        return layout and container.tobytes() == copy.tobytes()
    if len(container) != len(copy):
        return False
    if isinstance(container, set):
        return container == copy
    if isinstance(container, dict) and not _same_items(container.values(), copy.values()):
        return False
    return _same_items(container, copy)


def _same_items(now: Any, before: Any) -> bool:
    return all(map(operator.is_, now, before)) or all(map(_same_item, now, before))


def _same_item(now: Any, before: Any) -> bool:
    return now is before or (type(now) is type(before) in (int, float, str) and now == before)
