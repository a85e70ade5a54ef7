"""Rules turned into a probability for each of the 4096 rings."""

from collections.abc import Set
from functools import lru_cache
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from ..agents import Hexamer, ask
from ..chemistry.parameters import NAMES, Parameters
from ..chemistry.rings import COMPOSITION_OF, EXAMPLE_RING, LETTERS, RINGS
from ..errors import KaiError, RuleError
from ..usercode.purity import SHIPPED, Doubt, Reading
from ..usercode.slips import warn_of_slips

STAGES = ("phosphorylate", "shuffle", "bind", "release")
RULES = ("binding_probability", "release_probability")
# The stages rely on these members, so overriding one changes what any stage may do.
STAGE_HELPERS = (
    *("monomers", "bound", "params", "swap", "occurrences", "rng"),
    *("__getattr__", "__getattribute__"),
)
_KEPT_TABLES = 64


class Table(NamedTuple):
    probabilities: np.ndarray
    reading: Reading


def overridden(cls: type[Hexamer], name: str) -> bool:
    return getattr(cls, name, None) is not SHIPPED.get(name, getattr(object, name, None))


class _StandIn:
    """Takes the place of the model, its parameters or a monomer, with nothing but what a table may read."""

    def __init__(self, **attributes: Any) -> None:
        vars(self).update(attributes)

    def __repr__(self) -> str:
        raise AttributeError(name="an object's printed form")


class _OneRing:
    """Takes the place of the state."""

    def __init__(self, bound: bool) -> None:
        self.bound, self.text = [bound], ""
        self.monomer_views = {
            (position, form): _StandIn(phosphoform=form, serine=form in "SD", threonine=form in "TD")
            for position in range(6)
            for form in LETTERS
        }

    def ring(self, hexamer: int) -> str:
        return self.text

    @property
    def slots(self) -> list[tuple[int, str]]:
        return list(enumerate(self.text))


@lru_cache(maxsize=64)
def _shelf(cls: type[Hexamer], rule: str) -> SimpleNamespace:
    return SimpleNamespace(current=None)


def tabulate(cls: type[Hexamer], rule: str, params: Parameters, own_names: Set[str] = frozenset()) -> Table:
    """The rule's table, reused while everything it read is unchanged. Raises Doubt if it has none."""
    shelf = _shelf(cls, rule)  # type: ignore[arg-type]
    if shelf.current is None or not shelf.current[0].watch.unchanged():
        shelf.current = None
        shelf.current = Reading(cls, rule), {}
    reading, tables = shelf.current
    if shadowed := reading.names & own_names:
        raise Doubt(f"reads self.{min(shadowed)}, which hexamers set for themselves")
    visible = {name: getattr(params, name) for name in NAMES if name in reading.names}
    key = tuple(visible.values())
    probabilities = tables.get(key)
    if probabilities is None:
        probabilities = _ask_every_ring(cls, rule, reading, visible)
        if len(tables) >= _KEPT_TABLES:
            tables.clear()
        tables[key] = probabilities
    return Table(probabilities, reading)


def _ask_every_ring(cls: type[Hexamer], rule: str, reading: Reading, visible: dict[str, Any]) -> np.ndarray:
    ring = _OneRing(bound=rule == "release_probability")
    hexamer: Any = object.__new__(cls)
    vars(hexamer).update(model=_StandIn(params=_StandIn(**visible)), _state=ring, _index=0)
    sees_order = bool(reading.names & {"monomers", "ring"})
    answers = []
    for code in range(len(RINGS)) if sees_order else EXAMPLE_RING:
        ring.text = RINGS[code]
        try:
            answers.append(ask(hexamer, rule))
        except RuleError as error:
            if isinstance(error.__cause__, AttributeError):
                raise Doubt(f"reads {error.__cause__.name}") from None
            # The run may never meet this ring. If it does, the call will report it.
            raise Doubt(f"fails on some ring ({error})") from None
        if len(answers) == 1 and not reading.watch.unchanged():
            break
    if not reading.watch.unchanged():
        raise Doubt("changes a value that it reads")
    table = np.array(answers, dtype=float)
    return table if sees_order else table[COMPOSITION_OF]


def tables_for_theory(cls: type[Hexamer], params: Parameters, user: str) -> np.ndarray:
    """Both tables, for a model without agents. `user` names that model in the refusal."""
    for name in ("__init__", "step", *STAGES, *STAGE_HELPERS):
        if overridden(cls, name):
            raise KaiError(
                f"{user} cannot use {cls.__name__}: it overrides {name}, which needs agents. Use KaiModel"
            )
    warn_of_slips(cls, params)
    tables = []
    for rule in RULES:
        try:
            tables.append(tabulate(cls, rule, params).probabilities)
        except Doubt as doubt:
            raise RuleError(
                f"{user} needs rules that depend only on the ring and the parameters, but "
                f"{cls.__name__}.{rule} {doubt}. Mend the rule, or use KaiModel"
            ) from None
    return np.array(tables)
