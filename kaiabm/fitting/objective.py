"""The fit's objective: weighted residuals for a parameter vector."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..chemistry.parameters import Parameters
from . import facts
from .baselines import cosine, flat_residuals, rmse
from .cycle import Cycle, best_phase
from .predict import Request, in_closed_form, predictions, shared_phase
from .solvers import Solver
from .tubes import Tube, batches, conditions_of
from .unknowns import Unknowns

_PERIODS = np.geomspace(3, 200, 600)
_CYCLES_TO_SETTLE = 8
_LEAST_SWING = 1e-5  # a search follows the period of a rhythm that fades, down to the solver's own noise
_STEADY = 1e-3  # the change of amplitude in a cycle that is too little to matter to a fit


@dataclass(frozen=True)
class RhythmicSpan:
    """Part of a tube, in constant conditions, that shows a rhythm by itself."""

    tube: Tube  # with only those rows
    span: int  # which of its spans
    period: float
    swing: float


@dataclass(frozen=True)
class Objective:
    """A vector holds the unknowns, and then the phase of each batch in `phased`.

    A batch in constant conditions costs nothing to shift, so a search leaves its phase out of the vector,
    and takes the best one in each evaluation.
    """

    tubes: Sequence[Tube]
    unknowns: Unknowns
    solver: Solver
    standard: Parameters | None  # the conditions that the published facts are about, if they are fitted
    rhythmic_spans: list[RhythmicSpan]
    phased: list[str]
    hours: float  # in which a cycle settles; fixed within a descent, to keep the residuals smooth

    @classmethod
    def of(
        cls, tubes: Sequence[Tube], unknowns: Unknowns, solver: Solver, standard: Parameters | None
    ) -> "Objective":
        spans = [found for tube in tubes if (found := _rhythmic_span(tube))]
        phased = [name for name, batch in batches(tubes).items() if any(tube.changes for tube in batch)]
        hours = 24 * math.ceil(_CYCLES_TO_SETTLE * max([22, *(span.period for span in spans)]) / 24)
        return cls(tubes, unknowns, solver, standard, spans, phased, hours)

    @property
    def oscillates(self) -> bool:
        return self.standard is not None or not all(tube.partial for tube in self.tubes)

    @property
    def has_rhythm_targets(self) -> bool:
        """Whether the data or the facts give a period, which can be fitted without knowing a phase."""
        return bool(self.rhythmic_spans) or self.standard is not None

    @property
    def exact(self) -> bool:
        return self.standard is None and all(in_closed_form(self.solver, tube) for tube in self.tubes)

    @property
    def step(self) -> float:
        """For finite differences: long enough to stand out from the solver's noise."""
        return 1e-6 if self.exact else 0.1 if self.solver.simulates else 1e-3

    @property
    def solver_noise(self) -> float:
        """A change in the norm of the residuals that the solver's own error does not reach."""
        return 1e-8 if self.exact else math.inf if self.solver.simulates else 1e-3

    @property
    def count(self) -> int:
        """Of the measured values, whose residuals come first."""
        return sum(int(np.isfinite(tube.observed).sum()) for tube in self.tubes)

    def residuals(self, vectors: np.ndarray) -> list[np.ndarray]:
        """Measured minus model, weighted; then the penalties for the facts."""
        solved, cycles = self._solve(vectors, [tube.hours for tube in self.tubes])
        return [
            np.concatenate(
                [*(t.weight * t.residuals(one) for t, one in zip(self.tubes, own, strict=True)), penalties]
            )
            for own, penalties in zip(solved, self._penalties(vectors, cycles), strict=True)
        ]

    def curves(self, vectors: np.ndarray) -> list[np.ndarray]:
        """The solver's outputs at the tubes' `curve_hours`, [tube, time, output]."""
        solved, _ = self._solve(vectors, [tube.curve_hours for tube in self.tubes])
        width = self.tubes[0].weights_on_outputs.shape[1]
        return [np.array([values[:, :width] for values in own]) for own in solved]

    def phase_free_residuals(self, vectors: np.ndarray) -> list[np.ndarray]:
        """Residuals that need no phase, and lead a search toward the right rhythm.

        By plain residuals, a flat line beats any rhythm of the wrong period, and searches end there. So here
        the cycle is rescaled to the data's period, and the rescaling, fading and flatness are each penalised.
        """
        if not self.has_rhythm_targets:
            return self.residuals(np.array([self.with_phases(vector, rough=True) for vector in vectors]))
        trials = [[tube for tube in self._applied(vector) if tube.batch is None] for vector in vectors]
        solved = iter(predictions(self.solver, [Request(t, t.hours) for trial in trials for t in trial]))
        conditions = [self._span_conditions(vector) for vector in vectors]
        cycles = self._cycles([params for own in conditions for params in own], vectors)
        found = []
        for trial, own, penalties in zip(trials, conditions, self._penalties(vectors, cycles), strict=True):
            parts = [tube.weight * tube.residuals(next(solved)) for tube in trial]
            parts += map(_rescaled_residuals, self.rhythmic_spans, [cycles[params] for params in own])
            found.append(np.concatenate([*parts, penalties]))
        return found

    def with_phases(self, vector: np.ndarray, *, rough: bool = False) -> np.ndarray:
        """The vector's unknowns, with the best phases for them."""
        return np.append(vector[: len(self.unknowns.each)], self._best_phases(vector, self.phased, rough))

    def of_the_data_alone(self, vector: np.ndarray) -> tuple["Objective", np.ndarray]:
        """This objective without the facts, with every batch's phase in the vector; and that vector.

        The largest weight becomes 1, so that its residuals are on the scale of the data.
        """
        heaviest = max(tube.weight for tube in self.tubes)
        tubes = [replace(tube, weight=tube.weight / heaviest) for tube in self.tubes]
        others = [name for name in batches(self.tubes) if name not in self.phased]
        alone = replace(self, tubes=tubes, standard=None, phased=[*self.phased, *others])
        return alone, np.append(vector, self._best_phases(vector, others, False))

    def conditions(self, vector: np.ndarray) -> list[Parameters]:
        """Every set of parameters under which the mechanism is run for this vector."""
        of_facts = [params for named in self._of_facts(vector[None]) for params in named.values()]
        return conditions_of(self._applied(vector)) + of_facts

    def settled(self, vector: np.ndarray) -> "Objective":
        """This objective, with up to eight times the hours if the vector's cycles need them."""
        conditions = [tube.params for tube in self._applied(vector) if tube.batch is not None]
        for named in self._of_facts(vector[None]):
            conditions += [params for name, params in named.items() if name != facts.BEYOND]
        for hours in (self.hours, 2 * self.hours, 4 * self.hours):
            cycles = self.solver.cycles_after(hours, conditions, _LEAST_SWING).values()
            if all(cycle.drift < _STEADY or cycle.swing < 1e-3 for cycle in cycles):
                return replace(self, hours=hours)
        return replace(self, hours=8 * self.hours)

    def _applied(self, vector: np.ndarray) -> list[Tube]:
        return self.unknowns.applied(vector, self.tubes)

    def _solve(
        self, vectors: np.ndarray, hours: list[np.ndarray]
    ) -> tuple[list[list[np.ndarray]], dict[Parameters, Cycle]]:
        """For each vector, the outputs of each tube at its `hours`; and all the cycles that were needed."""
        trials = [self._applied(vector) for vector in vectors]
        cycles = self._cycles([t.params for trial in trials for t in trial if t.batch is not None], vectors)
        requests = []
        for vector, trial in zip(vectors, trials, strict=True):
            phases = dict(zip(self.phased, vector[len(self.unknowns.each) :], strict=True))
            for name, batch in batches(trial).items():
                if name not in phases:
                    phases[name] = shared_phase(self.solver, batch, cycles[batch[0].params])
            for tube, times in zip(trial, hours, strict=True):
                on_cycle = () if tube.batch is None else (cycles[tube.params], phases[tube.batch])
                requests.append(Request(tube, times, *on_cycle))
        solved = iter(predictions(self.solver, requests))
        return [[next(solved) for _ in trial] for trial in trials], cycles

    def _best_phases(self, vector: np.ndarray, names: list[str], rough: bool) -> list[float]:
        found = batches(self._applied(vector))
        cycles = self.solver.cycles_after(self.hours, [found[name][0].params for name in names], _LEAST_SWING)
        return [shared_phase(self.solver, found[n], cycles[found[n][0].params], rough=rough) for n in names]

    def _span_conditions(self, vector: np.ndarray) -> list[Parameters]:
        tubes = self.unknowns.applied(vector, [one.tube for one in self.rhythmic_spans])
        return [list(tube.spans())[one.span][1] for tube, one in zip(tubes, self.rhythmic_spans, strict=True)]

    def _of_facts(self, vectors: np.ndarray) -> list[dict[str, Parameters]]:
        if self.standard is None:
            return []
        standards = [replace(self.standard, **self.unknowns.values(vector)) for vector in vectors]
        return [facts.conditions(standard, for_a_fit=True) for standard in standards]

    def _cycles(self, conditions: list[Parameters], vectors: np.ndarray) -> dict[Parameters, Cycle]:
        of_facts = [params for named in self._of_facts(vectors) for params in named.values()]
        return self.solver.cycles_after(self.hours, conditions + of_facts, _LEAST_SWING)

    def _penalties(self, vectors: np.ndarray, cycles: dict[Parameters, Cycle]) -> list[np.ndarray]:
        """A fact that only just holds costs as much as missing a tenth of all values by 4 points."""
        if self.standard is None:
            return [np.zeros(0)] * len(vectors)
        weight = 0.04 * math.sqrt(max(self.count, 100) / 10)
        found = facts.behaviours(self.solver, self._of_facts(vectors), cycles)
        return [weight * facts.penalties(behaviour) for behaviour in found]


def _rhythmic_span(tube: Tube) -> RhythmicSpan | None:
    """Of a tube on its cycle, the longest time in constant conditions, if the values are clearly rhythmic."""
    if tube.batch is None:
        return None
    edges = np.clip([hour for hour, _ in tube.spans()] + [math.inf], *tube.hours[[0, -1]])
    span = int(np.argmax(np.diff(edges)))
    rows = (edges[span] <= tube.hours) & (tube.hours <= edges[span + 1])
    part = replace(tube, hours=tube.hours[rows], observed=tube.observed[rows])
    length, times = edges[span + 1] - edges[span], len(set(part.hours))
    if times < (8 if tube.changes else 4):
        return None
    residuals, period = cosine(part, _PERIODS[: np.searchsorted(_PERIODS, max(60, length))])
    spread = rmse(flat_residuals(part))
    if not rmse(residuals) < 0.75 * spread or (tube.changes and length < 1.3 * period):
        return None
    return RhythmicSpan(part, span, period, swing=math.sqrt(8) * spread / 100)


def _rescaled_residuals(span: RhythmicSpan, cycle: Cycle) -> np.ndarray:
    """The residuals of the cycle at the span's period and its best phase, and three penalties."""
    tube = span.tube

    def at(phase: np.ndarray | float) -> np.ndarray:
        return tube.residuals(cycle.at(tube.hours, phase, span.period))

    residuals = at(best_phase(lambda phases: (at(phases) ** 2).sum(axis=-1), 24))
    penalties = [
        0.1 if cycle.flat else 0.15 * math.log(cycle.period / span.period),
        0.5 * min(cycle.drift, 0.2),
        0.03 * facts.weakness(cycle, span.swing / 2),
    ]
    return tube.weight * np.append(residuals, math.sqrt(len(residuals)) * np.array(penalties))
