"""Checks on single values. Standard library only, so that bad input is refused before heavy imports."""

import difflib
import math
import reprlib
import secrets
from collections.abc import Iterable
from numbers import Real
from typing import Any, NoReturn

from ..errors import KaiError

SEED_BITS = 48  # at most 15 digits, which is what a spreadsheet keeps


class Frozen(dict[str, Any]):
    """A dict that cannot be changed, for the parameters that are tables."""

    def _refuse(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise KaiError("parameters cannot be changed in place; use model.update(...)")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))

    def __reduce__(self) -> tuple[Any, ...]:
        return Frozen, (dict(self),)


def shown(value: Any) -> str:
    """A value as a message should quote it: short, and without NumPy's wrapper."""
    plain = value.item() if getattr(value, "ndim", None) == 0 else value
    short = reprlib.Repr()
    short.maxstring = short.maxother = 70
    return short.repr(plain)


def number(name: str, value: Any, low: float = 0, high: float = math.inf) -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise KaiError(f"{name} must be a number, not {shown(value)}")
    finite = abs(value) < 10**300 if isinstance(value, int) else math.isfinite(value)
    if not (finite and low <= float(value) <= high):
        span = f"of at least {low:,.10g}" if high == math.inf else f"from {low:,.10g} to {high:,.10g}"
        raise KaiError(f"{name} must be a finite number {span}, not {shown(value)}")
    # A float32 0.1 means 0.1, not 0.10000000149.
    return float(str(value)) if getattr(value, "itemsize", 8) < 8 else float(value)


def whole(name: str, value: Any, low: float = 0, high: float = math.inf) -> int:
    if not number(name, value, low, high).is_integer():
        raise KaiError(f"{name} must be a whole number, not {shown(value)}")
    return int(value)


def choice(name: str, value: Any, options: Iterable[str]) -> str:
    options = list(options)
    if isinstance(value, str) and value in options:
        return str(value)
    by_case = {option.lower(): option for option in options}
    nearest = difflib.get_close_matches(str(value).lower(), by_case, n=1)
    guessable = nearest and (len(nearest[0]) > 1 or nearest[0] == str(value).lower())  # "ST" is not near "T"
    hint = f"did you mean {by_case[nearest[0]]!r}?" if guessable else f"choose from {', '.join(options)}"
    raise KaiError(f"unknown {name} {shown(value)}; {hint}")


def multiple(name: str, value: float, unit_name: str, unit: float) -> int:
    """How many times `unit` goes into `value`, which it must do exactly."""
    count = round(value / unit)
    if not math.isclose(count * unit, value, rel_tol=1e-9, abs_tol=1e-12):
        below = max(1, math.floor(value / unit))
        raise KaiError(
            f"{name} = {value:.10g} is not a multiple of {unit_name} = {unit:.10g}; "
            f"use {below * unit:.10g} or {(below + 1) * unit:.10g}, or change {unit_name}"
        )
    return count


def seed(value: Any) -> int:
    """A plain integer seed: the one given, one from a NumPy generator, or a fresh one."""
    if value is None:
        return secrets.randbits(SEED_BITS)
    if hasattr(value, "bit_generator"):
        return int(value.integers(2**SEED_BITS))
    if hasattr(value, "generate_state"):
        return int(value.generate_state(1, "uint64")[0]) >> (64 - SEED_BITS)
    return whole("the seed", value)
