"""The errors that users are meant to read."""

import importlib
from types import ModuleType


class KaiError(ValueError):
    """Input that kaiabm refuses. It is a ``ValueError``, whose message names the value and the fix.

    Examples
    --------
    >>> from kaiabm import KaiModel
    >>> KaiModel(kaia=-1)
    Traceback (most recent call last):
    kaiabm.errors.KaiError: kaia must be a finite number from 0 to 1,000, not -1
    """


class RuleError(KaiError):
    """A `KaiError` for a law or reaction that raised, changed its hexamer, or gave an unusable answer.

    The message names the class, the method and the hexamer's state.

    Examples
    --------
    >>> from kaiabm import Hexamer, KaiModel
    >>> class Faulty(Hexamer):
    ...     def kaia_affinity(self):
    ...         return -1
    >>> KaiModel(hexamer_class=Faulty)
    Traceback (most recent call last):
    kaiabm.errors.RuleError: Faulty.kaia_affinity, evaluated for the ring UUUUUU, free, returned -1; ...
    """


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
