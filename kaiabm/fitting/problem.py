"""What a fit makes small: the errors that a vector of unknowns gives."""

import copy
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..chemistry.parameters import Parameters
from . import facts
from .baselines import cosine, flat_errors, rmse
from .cycle import Cycle, best_phase
from .predict import Request, in_closed_form, predictions, shared_phase, under_protocol
from .reactions import Reaction, batches
from .solvers import MeanField
from .unknowns import Unknowns

_PERIODS = np.geomspace(3, 200, 600)
_TURNS_TO_SETTLE = 8
_LEAST_SWING = 1e-5  # a search follows the period of a rhythm that fades, down to the solver's own noise
_STEADY = 1e-3  # the change of amplitude in a turn that is too little to matter to a fit


@dataclass(frozen=True)
class Stretch:
    """Part of a tube, in constant conditions, that shows a rhythm by itself."""

    reaction: Reaction  # with only those rows
    span: int  # which of its spans
    period: float
    swing: float


@dataclass
class Problem:
    """A vector holds the unknowns, and then the phase of each batch under a protocol.

    Other batches cost nothing to shift, and take their best phase in each evaluation.
    """

    reactions: Sequence[Reaction]
    unknowns: Unknowns
    solver: MeanField
    standard: Parameters | None  # the reaction that the published facts are about, if they are aimed at
    stretches: list[Stretch] = field(init=False)
    protocols: list[str] = field(init=False)
    hours: float = field(
        init=False
    )  # in which a cycle settles; fixed within a descent, to keep errors smooth

    def __post_init__(self) -> None:
        self.stretches = [found for reaction in self.reactions if (found := _stretch(reaction))]
        self.protocols = [name for name, batch in batches(self.reactions).items() if under_protocol(batch)]
        self.hours = 24 * math.ceil(
            _TURNS_TO_SETTLE * max([22, *(one.period for one in self.stretches)]) / 24
        )

    @property
    def oscillates(self) -> bool:
        return self.standard is not None or not all(reaction.partial for reaction in self.reactions)

    @property
    def guided(self) -> bool:
        """Whether something tells the rhythm without a phase."""
        return bool(self.stretches) or self.standard is not None

    @property
    def exact(self) -> bool:
        return self.standard is None and all(in_closed_form(self.solver, one) for one in self.reactions)

    @property
    def count(self) -> int:
        """Of the measured values, whose errors come first."""
        return sum(int(np.isfinite(reaction.observed).sum()) for reaction in self.reactions)

    def errors(self, vectors: np.ndarray) -> list[np.ndarray]:
        """Measured minus model, weighted; then the misses of the facts."""
        trials = [self._applied(vector) for vector in vectors]
        cycles = self._cycles([r.params for trial in trials for r in trial if r.batch is not None], vectors)
        requests = []
        for vector, trial in zip(vectors, trials, strict=True):
            phases = dict(zip(self.protocols, vector[len(self.unknowns.each) :], strict=True))
            for name, batch in batches(trial).items():
                if name not in phases:
                    phases[name] = shared_phase(self.solver, batch, cycles[batch[0].params])
            for r in trial:
                on_cycle = () if r.batch is None else (cycles[r.params], phases[r.batch])
                requests.append(Request(r, r.hours, *on_cycle))
        solved = iter(predictions(self.solver, requests))
        return [
            np.concatenate([*(r.weight * r.residuals(next(solved)) for r in trial), misses])
            for trial, misses in zip(trials, self._misses(vectors, cycles), strict=True)
        ]

    def guiding_errors(self, vectors: np.ndarray) -> list[np.ndarray]:
        """Errors that need no phase, and lead a search toward the right rhythm.

        By plain errors, a flat line beats any rhythm of the wrong period, and searches end there. So here
        the cycle is stretched to the data's period, and the stretch, fading and flatness are each charged.
        """
        if not self.guided:
            return self.errors(np.array([self.with_phases(vector, rough=True) for vector in vectors]))
        trials = [[r for r in self._applied(vector) if r.batch is None] for vector in vectors]
        solved = iter(predictions(self.solver, [Request(r, r.hours) for trial in trials for r in trial]))
        conditions = [self._stretch_conditions(vector) for vector in vectors]
        cycles = self._cycles([params for own in conditions for params in own], vectors)
        found = []
        for trial, own, misses in zip(trials, conditions, self._misses(vectors, cycles), strict=True):
            parts = [r.weight * r.residuals(next(solved)) for r in trial]
            parts += map(_stretched_errors, self.stretches, [cycles[params] for params in own])
            found.append(np.concatenate([*parts, misses]))
        return found

    def with_phases(self, vector: np.ndarray, *, rough: bool = False) -> np.ndarray:
        """The vector's unknowns, with the best phases for them."""
        found = batches(self._applied(vector))
        protocols = [found[name] for name in self.protocols]
        cycles = self.solver.cycles_after(self.hours, [batch[0].params for batch in protocols], _LEAST_SWING)
        phases = [
            shared_phase(self.solver, batch, cycles[batch[0].params], rough=rough) for batch in protocols
        ]
        return np.append(vector[: len(self.unknowns.each)], phases)

    def speed(self, vector: np.ndarray) -> float:
        """The highest rate at which a hexamer changes. Raises if the mechanism refuses the vector."""
        self.solver.fastest = 0.0
        self.errors(self.with_phases(vector, rough=True)[None])
        return self.solver.fastest

    def limit_speed(self, start: np.ndarray) -> None:
        """A solver's work grows with the rates, so one wild trial could otherwise take hours."""
        self.solver.speed_limit = math.inf
        self.solver.speed_limit = max(500.0, 20 * self.speed(start))

    def settled(self, vector: np.ndarray) -> "Problem":
        """This problem, with up to eight times the hours if the vector's cycles need them."""
        longer = copy.copy(self)
        conditions = [r.params for r in self._applied(vector) if r.batch is not None]
        for named in self._of_facts(vector[None]):
            conditions += [params for name, params in named.items() if name != facts.BEYOND]
        for _ in range(3):
            cycles = self.solver.cycles_after(longer.hours, conditions, _LEAST_SWING).values()
            if all(cycle.drift < _STEADY or cycle.swing < 1e-3 for cycle in cycles):
                break
            longer.hours *= 2
        return longer

    def _applied(self, vector: np.ndarray) -> list[Reaction]:
        return self.unknowns.applied(vector[: len(self.unknowns.each)], self.reactions)

    def _stretch_conditions(self, vector: np.ndarray) -> list[Parameters]:
        tubes = self.unknowns.applied(
            vector[: len(self.unknowns.each)], [one.reaction for one in self.stretches]
        )
        return [list(tube.spans())[one.span][1] for tube, one in zip(tubes, self.stretches, strict=True)]

    def _of_facts(self, vectors: np.ndarray) -> list[dict[str, Parameters]]:
        if self.standard is None:
            return []
        values = [self.unknowns.values(vector[: len(self.unknowns.each)]) for vector in vectors]
        return [facts.conditions(replace(self.standard, **one), for_a_fit=True) for one in values]

    def _cycles(self, conditions: list[Parameters], vectors: np.ndarray) -> dict[Parameters, Cycle]:
        of_facts = [params for named in self._of_facts(vectors) for params in named.values()]
        return self.solver.cycles_after(self.hours, conditions + of_facts, _LEAST_SWING)

    def _misses(self, vectors: np.ndarray, cycles: dict[Parameters, Cycle]) -> list[np.ndarray]:
        """A fact that only just holds costs as much as missing a tenth of all values by 4 points."""
        if self.standard is None:
            return [np.zeros(0)] * len(vectors)
        weight = 0.04 * math.sqrt(max(self.count, 100) / 10)
        return [
            weight * facts.misses(one)
            for one in facts.behaviours(self.solver, self._of_facts(vectors), cycles)
        ]


def _stretch(reaction: Reaction) -> Stretch | None:
    """Of a tube on its cycle, the longest time in constant conditions, if the values are clearly rhythmic."""
    if reaction.batch is None:
        return None
    edges = np.clip([hour for hour, _ in reaction.spans()] + [math.inf], *reaction.hours[[0, -1]])
    span = int(np.argmax(np.diff(edges)))
    rows = (edges[span] <= reaction.hours) & (reaction.hours <= edges[span + 1])
    part = replace(reaction, hours=reaction.hours[rows], observed=reaction.observed[rows])
    length, times = edges[span + 1] - edges[span], len(set(part.hours))
    if times < (8 if reaction.changes else 4):
        return None
    errors, period = cosine(part, _PERIODS[: np.searchsorted(_PERIODS, max(60, length))])
    spread = rmse(flat_errors(part))
    if not rmse(errors) < 0.75 * spread or (reaction.changes and length < 1.3 * period):
        return None
    return Stretch(part, span, period, swing=math.sqrt(8) * spread / 100)


def _stretched_errors(stretch: Stretch, cycle: Cycle) -> np.ndarray:
    part = stretch.reaction

    def errors(phase: np.ndarray | float) -> np.ndarray:
        return part.residuals(cycle.at(part.hours, phase, stretch.period))

    misses = errors(best_phase(lambda phases: (errors(phases) ** 2).sum(axis=-1), 24))
    charges = [
        0.1 if cycle.flat else 0.15 * math.log(cycle.period / stretch.period),
        0.5 * min(cycle.drift, 0.2),
        0.03 * facts.weakness(cycle, stretch.swing / 2),
    ]
    return part.weight * np.append(misses, math.sqrt(len(misses)) * np.array(charges))
