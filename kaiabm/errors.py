"""The errors that users are meant to read."""

import importlib
from types import ModuleType


class KaiError(ValueError):
    """Input that kaiabm refuses. The message names the value and the fix."""


class RuleError(KaiError):
    """A law raised, changed its hexamer, or gave an answer that cannot be used."""


class UnknownVariable(RuleError):
    """`transitions` named a variable that the class does not declare."""


def import_extra(module: str, extra: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise KaiError(
            f"this needs the '{extra}' extra ({error}). "
            f'In the kaiabm source folder, run: pip install ".[{extra}]"'
        ) from None
