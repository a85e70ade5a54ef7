"""The KaiC hexamer. These methods are the model; the kernels are tested against them."""

import math
from numbers import Real
from typing import Any

import numpy as np

from .chemistry.kinetics import swaps_per_hexamer
from .errors import RuleError
from .state.views import RingView
from .support import checks


class Hexamer(RingView):
    """A ring of six KaiC monomers. Subclass it and override a probability, a stage, or `step`."""

    def binding_probability(self) -> float:
        """The chance that KaiB binds when it meets this hexamer."""
        return self.count(self.params.bind_on) >= self.params.bind_at

    def release_probability(self) -> float:
        """The chance that this hexamer lets KaiB and KaiA go when it has the opportunity."""
        return self.count(self.params.release_on) <= self.params.release_at

    def step(self) -> None:
        """One tick. Unless this is overridden, all hexamers finish a stage before the next begins."""
        self.phosphorylate()
        self.shuffle()
        self.bind()
        self.release()

    def phosphorylate(self) -> None:
        """Each site gains or loses its phosphate, at rates set by the free KaiA."""
        rates, rng, dt = self.model.site_rates, self.rng, self.params.dt
        for monomer in self.monomers:
            hours_left = dt
            while not monomer.locked:
                serine, threonine = rates[monomer.phosphoform]
                either = serine + threonine
                hours_left -= rng.standard_exponential() / either if either else math.inf
                if hours_left < 0:
                    break
                if rng.random() < serine / either:
                    monomer.serine = not monomer.serine
                else:
                    monomer.threonine = not monomer.threonine

    def shuffle(self) -> None:
        """Trade monomers with hexamers chosen at random."""
        others = self.params.hexamers - 1
        for _ in range(self.occurrences(swaps_per_hexamer(self._state.kinetics)) if others else 0):
            partner = self.model.hexamer((self.unique_id + self.rng.integers(others)) % (others + 1) + 1)
            self.swap(self.rng.integers(6), partner, self.rng.integers(6))

    def bind(self) -> None:
        """At each meeting with KaiB, a free hexamer may bind it."""
        kaib = self.model.kaib
        for _ in range(self.occurrences(kaib.meeting_rate)):
            if not self.bound and kaib.available and self.rng.random() < ask(self, "binding_probability"):
                self.bound = True

    def release(self) -> None:
        """At each opportunity, a bound hexamer may let go."""
        for _ in range(self.occurrences(self.params.release_rate)):
            if self.bound and self.rng.random() < ask(self, "release_probability"):
                self.bound = False

    def occurrences(self, rate: float) -> int:
        """Draw how often something with this rate per hour happens in one tick."""
        return self.rng.poisson(rate * self.params.dt)


def ask(hexamer: Hexamer, rule: str) -> float:
    """A rule's answer, checked to be a probability."""
    try:
        answer: Any = getattr(hexamer, rule)()
    except Exception as error:
        raise RuleError(_complaint(hexamer, rule, f"raised {type(error).__name__}: {error}")) from error
    if answer is False or answer is True:
        return answer
    if isinstance(answer, np.ndarray) and answer.ndim == 0:
        answer = answer.item()
    if isinstance(answer, (float, int, np.bool_, Real)) and 0 <= answer <= 1:  # type: ignore[operator]
        return float(answer)
    problem = f"returned {checks.shown(answer)}; return True, False or a number from 0 to 1"
    raise RuleError(_complaint(hexamer, rule, problem))


def _complaint(hexamer: Hexamer, rule: str, problem: str) -> str:
    ring = hexamer._state.ring(hexamer._index)
    return f"{type(hexamer).__name__}.{rule}, asked about the ring {ring}, {problem}"


def check_class(hexamer_class: Any) -> type[Hexamer]:
    if hexamer_class is None:
        return Hexamer
    if not (isinstance(hexamer_class, type) and issubclass(hexamer_class, Hexamer)):
        raise RuleError(
            f"hexamer_class must be a subclass of kaiabm.Hexamer, not {checks.shown(hexamer_class)}"
        )
    return hexamer_class
