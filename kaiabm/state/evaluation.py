"""The law or reaction that is being evaluated right now, and what it may do meanwhile."""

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


class Evaluation:
    __slots__ = ("arguments", "hexamer", "law", "read_stimulated", "stimulated")

    def __init__(self, hexamer: Any, law: str, arguments: tuple[Any, ...]) -> None:
        self.hexamer, self.law, self.arguments = hexamer, law, arguments
        self.stimulated = self.read_stimulated = False

    def complaint(self, problem: str) -> str:
        """A message with the class, the law and the state."""
        state, index = self.hexamer._state, self.hexamer._index
        facts = [state.ring(index), "bound" if state.bound[index] else "free"]
        facts += [f"{name} {state.variable(index, name)!r}" for name in state.variables]
        if state.monomer_variables:
            monomers = self.hexamer.monomers
            facts += [
                f"{name} {[getattr(one, name) for one in monomers]}" for name in state.monomer_variables
            ]
        if self.read_stimulated:
            facts.append("stimulated" if self.stimulated else "not stimulated")
        if self.arguments:
            monomer, *site = self.arguments
            own = "".join(f" with {name} {getattr(monomer, name)!r}" for name in state.monomer_variables)
            facts.append(f"{f'the {site[0]} of ' if site else ''}a {monomer.phosphoform} monomer{own}")
        return (
            f"{type(self.hexamer).__name__}.{self.law}, evaluated for the ring {', '.join(facts)}, {problem}"
        )

    def object_to_change(self, what: str, *, tolerated_in_rules: bool = True) -> None:
        """A law of binding or release that changes the model only gets a warning, for programs that do."""
        problem = f"changes {what}; a law must only answer. Use a @reaction, or override a stage"
        if self.law in self.hexamer._state.reactions:
            problem = f"changes {what}; a reaction must only yield (rate, changes), which the model applies"
        if not (tolerated_in_rules and self.law in RULES):
            raise RuleError(self.complaint(problem))
        state = self.hexamer._state
        if state.first_time(f"{self.law} changes"):
            warnings.warn(self.complaint(problem), stacklevel=4)


def kaia_is_on(hexamer: Any) -> bool:
    evaluation = hexamer._state.evaluation
    if evaluation is None or evaluation.hexamer is not hexamer:
        raise OutsideALaw(
            "stimulated can be read only by a law or a reaction, of its own hexamer, while the model "
            "evaluates it: KaiA comes and goes too fast for it to have a value at other times"
        )
    if evaluation.law in ("kaia_affinity", "kaia_held"):
        raise RuleError(
            evaluation.complaint("reads stimulated, which follows from this very law; leave that out")
        )
    evaluation.read_stimulated = True
    return evaluation.stimulated
