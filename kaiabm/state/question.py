"""The law that is being asked right now, and what it may do meanwhile."""

import warnings
from typing import Any

from ..chemistry.parameters import FORMS
from ..errors import KaiError, RuleError

RULES = ("binding_probability", "release_probability")


class OutsideALaw(KaiError, AttributeError):
    """Also an AttributeError, so that `hasattr` suits a class that keeps a `stimulated` of its own."""


class NoLetter:
    """A monomer, or its stand-in, which objects to being taken for its form, as in `"S" in self.monomers`."""

    __slots__ = ()
    __hash__ = object.__hash__

    def __eq__(self, other: object) -> Any:
        if type(other) is str and other in FORMS:
            warnings.warn(f"a monomer never equals {other!r}; compare its phosphoform", stacklevel=2)
        return NotImplemented


class Question:
    __slots__ = ("arguments", "hexamer", "law", "read_stimulated", "stimulated")

    def __init__(self, hexamer: Any, law: str, arguments: tuple[Any, ...]) -> None:
        self.hexamer, self.law, self.arguments = hexamer, law, arguments
        self.stimulated = self.read_stimulated = False

    def complaint(self, problem: str) -> str:
        """A message with the class, the law and the state."""
        state, index = self.hexamer._state, self.hexamer._index
        facts = [state.ring(index), "bound" if state.bound[index] else "free"]
        facts += [f"{name} {state.variable(index, name)!r}" for name in state.variables]
        if self.read_stimulated:
            facts.append("stimulated" if self.stimulated else "not stimulated")
        if self.arguments:
            monomer, site = self.arguments
            facts.append(f"the {site} of a {monomer.phosphoform} monomer")
        return f"{type(self.hexamer).__name__}.{self.law}, asked about the ring {', '.join(facts)}, {problem}"

    def object_to_change(self, what: str, *, tolerated_in_rules: bool = True) -> None:
        """A rule to bind or release that changes the reaction only gets a warning, for programs that do."""
        problem = (
            f"changes {what}; a law must only answer. Use a Variable with transitions(), or override a stage"
        )
        if not (tolerated_in_rules and self.law in RULES):
            raise RuleError(self.complaint(problem))
        state = self.hexamer._state
        if state.first_time(f"{self.law} changes"):
            warnings.warn(self.complaint(problem), stacklevel=4)


def kaia_is_on(hexamer: Any) -> bool:
    question = hexamer._state.question
    if question is None or question.hexamer is not hexamer:
        raise OutsideALaw(
            "stimulated can be read only by a law, of its own hexamer, while the model asks it: "
            "KaiA comes and goes too fast for it to have a value at other times"
        )
    if question.law in ("kaia_affinity", "kaia_held"):
        raise RuleError(
            question.complaint("reads stimulated, which follows from this very law; leave that out")
        )
    question.read_stimulated = True
    return question.stimulated
