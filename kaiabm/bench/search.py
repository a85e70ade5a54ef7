"""Finding the best vector of unknowns: by least squares, after a global search if a reaction oscillates."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import differential_evolution, least_squares

from ..agents import Hexamer
from ..support.progress import progress_bar
from . import predict
from .baselines import cosine, flat_errors, rmse
from .reactions import Reaction
from .unknowns import Unknowns

DEFAULT_GENERATIONS = 60
_MEMBERS_PER_UNKNOWN = 8
_RESTARTS = 4
_QUICK_HOURS, _QUICK_TOLERANCE = 200.0, 1e-4


@dataclass
class Problem:
    reactions: Sequence[Reaction]
    unknowns: Unknowns
    cls: type[Hexamer]
    hours: float = predict.SETTLING_HOURS[0]  # held fixed within a descent, so that the errors are smooth
    periods: list[float | None] = field(init=False)  # of the reactions that are clearly rhythmic

    def __post_init__(self) -> None:
        self.periods = [None if reaction.partial else _own_period(reaction) for reaction in self.reactions]

    @property
    def oscillates(self) -> bool:
        return not all(reaction.partial for reaction in self.reactions)

    def curves(self, vector: np.ndarray) -> list[predict.Curve]:
        return [
            predict.partial_curve(r.params, r.start)
            if r.partial
            else predict.last_cycle(r.params, self.cls, self.hours).aligned(r)
            for r in self.unknowns.applied(vector, self.reactions)
        ]

    def errors(self, vector: np.ndarray) -> np.ndarray:
        return np.concatenate(list(map(predict.residuals, self.curves(vector), self.reactions)))

    def settle(self, vector: np.ndarray) -> None:
        oscillations = [r for r in self.unknowns.applied(vector, self.reactions) if not r.partial]
        self.hours = max(
            (predict.settled_cycle(r.params, self.cls)[1] for r in oscillations), default=self.hours
        )

    def guiding_errors(self, vector: np.ndarray) -> np.ndarray:
        """Errors that lead a search toward the right rhythm.

        By plain errors, a flat line beats any rhythm of the wrong period, and searches end there. So here
        the cycle is stretched to the data's period, and the stretch, fading and flatness are each charged.
        """
        parts = []
        for r, period in zip(self.unknowns.applied(vector, self.reactions), self.periods, strict=True):
            if r.partial:
                parts.append(predict.residuals(predict.partial_curve(r.params, r.start), r))
                continue
            cycle = predict.last_cycle(r.params, self.cls, _QUICK_HOURS, _QUICK_TOLERANCE)
            parts.append(predict.residuals(cycle.aligned(r, period), r))
            stretch = (
                0.0
                if period is None
                else 1.0
                if math.isnan(cycle.period)
                else math.log(cycle.period / period)
            )
            parts.append(math.sqrt(len(parts[-1])) * np.array([0.1 * stretch, 0.5 * min(cycle.drift, 0.2)]))
        return np.concatenate(parts)


def _own_period(reaction: Reaction) -> float | None:
    errors, period = cosine(reaction)
    return period if rmse(errors) < 0.75 * rmse(flat_errors(reaction)) else None


def best_vector(
    problem: Problem, start: np.ndarray, seed: int, generations: int, *, progress: bool
) -> np.ndarray:
    rng, unknowns = np.random.default_rng(seed), problem.unknowns

    def scattered(count: int) -> np.ndarray:
        noise = rng.standard_normal((2, count, len(start)))
        spread = start * np.exp(0.6 * noise[0]) + 0.3 * noise[1] * unknowns.sizes(0 * start)
        return np.clip([start, *spread], *unknowns.bounds)

    if not problem.oscillates:
        found = [_descend(problem.errors, first, unknowns, 1e-6, 60) for first in scattered(_RESTARTS)]
        return min(found, key=lambda vector: rmse(problem.errors(vector)))

    with progress_bar(total=generations, unit="generation", disable=not progress) as bar:
        searched = differential_evolution(
            lambda vector: rmse(problem.guiding_errors(vector)),
            list(zip(*unknowns.bounds, strict=True)),
            strategy="currenttobest1bin",
            init=scattered(max(_MEMBERS_PER_UNKNOWN * len(start), 15)),
            maxiter=generations,
            mutation=(0.4, 0.9),
            recombination=0.9,
            tol=1e-3,
            seed=rng,
            polish=False,
            callback=lambda *_, **__: bar.update() and False,
        )
    found = [start]
    for first in (searched.x, _descend(problem.guiding_errors, searched.x, unknowns, 5e-3, 30)):
        problem.settle(first)
        found += [first, _descend(problem.errors, first, unknowns, 1e-3, 20)]

    def settled_error(vector: np.ndarray) -> float:
        problem.settle(vector)
        return rmse(problem.errors(vector))

    best = min(found, key=settled_error)
    problem.settle(best)
    return best


def jacobian(
    errors: Callable[[np.ndarray], np.ndarray], vector: np.ndarray, unknowns: Unknowns, step: float
) -> np.ndarray:
    """Forward differences, in steps relative to each unknown's size, and away from its upper limit."""
    steps = step * unknowns.sizes(vector)
    steps[vector + steps > unknowns.bounds[1]] *= -1
    here = errors(vector)
    return np.column_stack([(errors(vector + shift) - here) / shift.sum() for shift in np.diag(steps)])


def _descend(
    errors: Callable[[np.ndarray], np.ndarray], start: np.ndarray, unknowns: Unknowns, step: float, tries: int
) -> np.ndarray:
    return least_squares(
        errors,
        start,
        lambda vector: jacobian(errors, vector, unknowns, step),
        unknowns.bounds,
        x_scale=unknowns.sizes(start),
        ftol=max(step / 10, 1e-6),
        max_nfev=tries,
    ).x
