"""The errors that users are meant to read."""

import importlib
from types import ModuleType


class KaiError(ValueError):
    """Input that kaiabm refuses. The message names the value and the fix."""


class RuleError(KaiError):
    """A rule raised, or returned something that is no probability."""


def import_extra(module: str, extra: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise KaiError(
            f"this needs the '{extra}' extra ({error}). "
            f'In the kaiabm source folder, run: pip install ".[{extra}]"'
        ) from None
