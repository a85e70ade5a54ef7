"""The KaiC hexamer. These methods are the model; the kernels are tested against them."""

import math
from collections.abc import Callable, Iterator
from typing import Any

from .chemistry.kinetics import swaps_per_hexamer
from .errors import RuleError
from .laws import SITES, evaluate, evaluate_site_rates
from .state.evaluation import kaia_is_on
from .state.views import Monomer, RingView
from .support import checks
from .support.originals import remembered


@remembered
class Hexamer(RingView):
    """A ring of six KaiC monomers. Subclass it and replace a law, or override a stage or `step`."""

    # The laws. Each returns an answer, and changes nothing.

    def site_rate(self, monomer: Monomer, site: str) -> float:
        """The rate per hour at which this monomer's "serine" or "threonine" changes."""
        basal, with_kaia = self._state.rate_pairs[monomer.phosphoform, site]
        return basal + with_kaia if kaia_is_on(self) else basal

    def kaia_affinity(self) -> float:
        """How strongly it draws KaiA, which is on it for the share a·f / (a·f + K′) of the time."""
        return 1

    def kaia_held(self) -> float:
        """The KaiA dimers that it sequesters."""
        return self.params.kaia_per_complex if self.bound else 0

    def exchange_probability(self) -> float:
        """Its consent to a swap, which happens with the product of the two partners' answers."""
        return 1

    def binding_probability(self) -> float:
        """The chance that KaiB binds when it meets this hexamer."""
        return self.count(self.params.bind_on) >= self.params.bind_at

    def release_probability(self) -> float:
        """The chance that this hexamer lets KaiB and KaiA go when it has the opportunity."""
        return self.count(self.params.release_on) <= self.params.release_at

    def transitions(self) -> dict[str, dict[Any, float]]:
        """How its own variables change: `{"variable": {new value: rate per hour}}`."""
        return {}

    # The stages, which apply the laws for one tick. `change_variables`, below, follows them.

    def step(self) -> None:
        """One tick. Unless this is overridden, all hexamers finish a stage before the next begins."""
        self.phosphorylate()
        self.shuffle()
        self.bind()
        self.release()

    def phosphorylate(self) -> None:
        """Each site gains or loses its phosphate, at rates set by the free KaiA."""
        self._state.expect_tick()
        if self._state.sites_are_coupled:
            sites = [(monomer, site) for monomer in self.monomers if not monomer.locked for site in SITES]
            for winner in _race(self, lambda: evaluate_site_rates(self, sites), len(SITES)):
                monomer, site = sites[winner]
                setattr(monomer, site, not getattr(monomer, site))
            return
        # In the paper's model no monomer depends on another, so each can run through the tick alone.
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
        self._state.expect_tick()
        others = self.params.hexamers - 1
        for _ in range(self.occurrences(swaps_per_hexamer(self._state.kinetics)) if others else 0):
            partner = self.model.hexamer((self.unique_id + self.rng.integers(others)) % (others + 1) + 1)
            if "exchange_probability" in self._state.laws:
                consent = evaluate(self, "exchange_probability") * evaluate(partner, "exchange_probability")
                if self.rng.random() >= consent:
                    continue
            self.swap(self.rng.integers(6), partner, self.rng.integers(6))

    def bind(self) -> None:
        """At each meeting with KaiB, a free hexamer may bind it."""
        self._state.expect_tick()
        kaib = self.model.kaib
        for _ in range(self.occurrences(kaib.meeting_rate)):
            if (
                not self.bound
                and kaib.available
                and self.rng.random() < evaluate(self, "binding_probability")
            ):
                self.bound = True

    def release(self) -> None:
        """At each opportunity, a bound hexamer may let go."""
        self._state.expect_tick()
        for _ in range(self.occurrences(self.params.release_rate)):
            if self.bound and self.rng.random() < evaluate(self, "release_probability"):
                self.bound = False

    def occurrences(self, rate: float) -> int:
        """Draw how often something with this rate per hour happens in one tick."""
        return self.rng.poisson(rate * self.params.dt)


def change_variables(hexamer: Hexamer) -> None:
    """The fifth stage: each variable takes new values at the rates of `transitions`."""
    changes = [(name, value) for name, coding in hexamer._state.variables.items() for value in coding.values]
    for winner in _race(hexamer, lambda: evaluate(hexamer, "transitions"), len(changes)):
        setattr(hexamer, *changes[winner])


def _race(hexamer: Hexamer, current_rates: Callable[[], list[float]], group: int) -> Iterator[int]:
    """Which of several events happen within a tick, in turn, by Gillespie's method.

    Each `group` of rates in a row belongs to one thing, which should seldom change twice in a tick.
    """
    hours_left = hexamer.params.dt
    while (total := sum(rates := current_rates())) > 0:
        hexamer._state.note_rates(rates, group)
        hours_left -= hexamer.rng.standard_exponential() / total
        if hours_left < 0:
            return
        yield int(hexamer.rng.choice(len(rates), p=[rate / total for rate in rates]))


def check_class(hexamer_class: Any) -> type[Hexamer]:
    if hexamer_class is None:
        return Hexamer
    if not (isinstance(hexamer_class, type) and issubclass(hexamer_class, Hexamer)):
        hint = "; the shipped ones are in kaiabm.mechanisms" if isinstance(hexamer_class, str) else ""
        raise RuleError(
            f"hexamer_class must be a subclass of kaiabm.Hexamer, not {checks.shown(hexamer_class)}{hint}"
        )
    return hexamer_class
