"""kaiabm's classes as they were defined, so that a user's patch on one can be told from the original."""

from typing import Any, TypeVar

ORIGINALS: dict[type, dict[str, Any]] = {}

C = TypeVar("C", bound=type)


def remembered(cls: C) -> C:
    """A class decorator. Users can patch a class as soon as they have imported it, so later is too late."""
    for owner in cls.__mro__:
        if owner.__module__.startswith("kaiabm."):
            ORIGINALS.setdefault(owner, dict(vars(owner)))
    return cls
