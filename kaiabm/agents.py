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
    """A ring of six KaiC monomers: the agent of the model.

    To write a mechanism, subclass it. Replace a *law*, a method that returns a number and changes nothing, or
    add a `reaction`: both run at compiled speed. Or override a *stage*, a method that changes the hexamer, or
    `step`: those can do anything, and run in Python for each hexamer.

    Parameters
    ----------
    model : KaiModel
        The model that it belongs to. A model makes its own hexamers; pass your class as ``hexamer_class``.

    Attributes
    ----------
    unique_id : int
        Its number, from 1.
    rng : numpy.random.Generator
        The model's generator. Take all random numbers from it, or the seed will not fix the run.

    Examples
    --------
    >>> from kaiabm import Hexamer, KaiModel
    >>> class Adjacent(Hexamer):
    ...     def binding_probability(self):
    ...         return "SS" in self.ring + self.ring[0]
    >>> KaiModel(hexamer_class=Adjacent).hexamer(17)
    <Adjacent 17: UUUUUU, free>
    """

    # The laws. Each returns an answer, and changes nothing.

    def site_rate(self, monomer: Monomer, site: str) -> float:
        """Give the rate at which one site of a monomer gains or loses its phosphate.

        By default it depends on the monomer's phosphoform, on ATP, and on whether KaiA is on the hexamer
        (``self.stimulated``). Replace it for cooperativity, temperature or an order of the sites.

        Parameters
        ----------
        monomer : Monomer
            One of this hexamer's.
        site : {"serine", "threonine"}
            Ser431 or Thr432.

        Returns
        -------
        float
            Per hour, from 0 to 1000. With KaiA it may be negative; the average over both cases is cut at 0.

        Examples
        --------
        >>> from kaiabm import Hexamer
        >>> class FrozenInComplexes(Hexamer):
        ...     def site_rate(self, monomer, site):
        ...         return 0 if self.bound else super().site_rate(monomer, site)
        """
        basal, with_kaia = self._state.rate_pairs[monomer.phosphoform, site]
        return basal + with_kaia if kaia_is_on(self) else basal

    def kaia_affinity(self) -> float:
        """Give how strongly this hexamer attracts KaiA, which stimulates its phosphorylation.

        With affinity a and free KaiA f, KaiA is on the hexamer for the share a·f / (a·f + K′) of the time.
        That takes no KaiA from the pool.

        Returns
        -------
        float
            At least 0. The default is 1.

        Examples
        --------
        >>> from kaiabm import Hexamer
        >>> class PrefersUnphosphorylated(Hexamer):
        ...     def kaia_affinity(self):
        ...         return 0.8**self.phosphates
        """
        return 1

    def kaia_held(self) -> float:
        """Give the amount of KaiA that this hexamer sequesters, and so keeps from all the others.

        This is the feedback that keeps the hexamers in step. The free KaiA is ``kaia`` less the mean of this
        law, or 0.

        Returns
        -------
        float
            KaiA dimers. The default is ``kaia_per_complex`` for a bound hexamer, and 0 for a free one.

        Examples
        --------
        >>> from kaiabm import Hexamer
        >>> class BySerine(Hexamer):
        ...     def kaia_held(self):
        ...         return self.count("S") * self.bound
        """
        return self.params.kaia_per_complex if self.bound else 0

    def exchange_probability(self) -> float:
        """Give the chance that this hexamer takes part in a proposed exchange of monomers.

        The swap happens with the product of the two partners' answers.

        Returns
        -------
        float
            From 0 to 1. The default is 1.

        Examples
        --------
        >>> from kaiabm import Hexamer
        >>> class StableComplexes(Hexamer):
        ...     def exchange_probability(self):
        ...         return not self.bound
        """
        return 1

    def binding_probability(self) -> float:
        """Give the chance that KaiB binds when it meets this free hexamer.

        By default KaiB binds a ring with at least ``bind_at`` monomers of the form ``bind_on``.

        Returns
        -------
        float or bool
            From 0 to 1.

        Examples
        --------
        >>> from kaiabm import Hexamer
        >>> class Graded(Hexamer):
        ...     def binding_probability(self):
        ...         return (self.count("S") / 6) ** 2
        """
        return self.count(self.params.bind_on) >= self.params.bind_at

    def release_probability(self) -> float:
        """Give the chance that this bound hexamer lets KaiB and KaiA go, when it has the opportunity.

        Opportunities come at ``release_rate``. By default it lets go with at most ``release_at`` monomers of
        the form ``release_on``.

        Returns
        -------
        float or bool
            From 0 to 1.

        Examples
        --------
        >>> from kaiabm import Hexamer
        >>> class OnlyWhenBare(Hexamer):
        ...     def release_probability(self):
        ...         return self.phosphates == 0
        """
        return self.count(self.params.release_on) <= self.params.release_at

    def transitions(self) -> dict[str, dict[Any, float]]:
        """Give the rates at which this hexamer's own variables change, such as its conformation.

        For a change that is fast, takes from a pool, or alters several things at once, write a `reaction`.

        Returns
        -------
        dict
            ``{"variable": {new value: rate per hour}}``. The default is empty.

        Examples
        --------
        >>> from kaiabm import Hexamer, Variable
        >>> class Closing(Hexamer):
        ...     shape = Variable("open", "closed", reset_on="release")
        ...
        ...     def transitions(self):
        ...         return {"shape": {"closed": 0.2 * self.count("D")}}
        """
        return {}

    # The stages, which apply the laws for one tick. `change_variables`, below, follows them.

    def step(self) -> None:
        """Run this hexamer's four stages for one tick. Transitions and reactions follow them.

        Unless you override this, all hexamers finish a stage before the next begins. If you do, each hexamer
        takes its whole turn at once, in random order.
        """
        self.phosphorylate()
        self.shuffle()
        self.bind()
        self.release()

    def phosphorylate(self) -> None:
        """Let each site gain or lose its phosphate for one tick, at the rates of `site_rate`.

        Like every stage, it can be overridden to act before or after ``super()``, or in its place.
        """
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
        """Exchange monomers with hexamers chosen at random, which mixes their phosphoforms.

        Override it, and call `swap`, to choose the partners in another way.
        """
        self._state.expect_tick()
        others = self.params.hexamers - 1
        for _ in range(self.occurrences(swaps_per_hexamer(self._state.kinetics)) if others else 0):
            partner = self.model.hexamer((self.unique_id + self.rng.integers(others)) % (others + 1) + 1)
            if "exchange_probability" in self._state.laws:
                chance = evaluate(self, "exchange_probability") * evaluate(partner, "exchange_probability")
                if self.rng.random() >= chance:
                    continue
            self.swap(self.rng.integers(6), partner, self.rng.integers(6))

    def bind(self) -> None:
        """Meet KaiB for one tick. At each meeting, a free hexamer binds with its `binding_probability`.

        Override it, and set `bound`, for binding that also changes other things.
        """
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
        """Let a bound hexamer go with its `release_probability`, at each opportunity in one tick.

        Override it, and call `drop_kaib` or set `bound`, for a complex that falls apart in steps.
        """
        self._state.expect_tick()
        for _ in range(self.occurrences(self.params.release_rate)):
            if self.bound and self.rng.random() < evaluate(self, "release_probability"):
                self.bound = False

    def occurrences(self, rate: float) -> int:
        """Draw how often something happens in one tick, for use in a stage.

        Parameters
        ----------
        rate : float
            Per hour.

        Returns
        -------
        int
            A Poisson number.
        """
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
