"""Finding the best vector of unknowns: by least squares, in stages, from many starts.

A rhythm's errors have a valley at every wrong period and phase. So random draws are ranked, and the best
descend, by errors that need no phase. Only then does each batch get its phase, and all descend together.
"""

import itertools
import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from .descent import descend, slopes
from .fit_checkpoint import FitCheckpoint
from .problem import Problem
from .workers import Workers

DEFAULT_GENERATIONS, DEFAULT_STARTS = 60, 6
DRAWS_PER_GENERATION = 8
_GUIDED, _WHOLE = "guiding_errors", "errors"
_GUIDED_ROUNDS, _WHOLE_ROUNDS, _LAST_ROUNDS = 12, 8, 40
_REFUSED = 1e300  # the cost of values that the mechanism does not allow


@dataclass
class Search:
    problem: Problem
    workers: Workers
    notebook: FitCheckpoint
    bar: Any
    name: str  # of this search among those in the notebook

    def best(self, start: np.ndarray, seed: int, generations: int, starts: int) -> np.ndarray:
        """Afterwards, `problem` is the one that the result has settled in."""
        rng = np.random.default_rng(seed)
        if not self.problem.oscillates:
            firsts = [start, *self._scattered(start, rng, starts - 1)]
            self._plan(len(firsts) * _LAST_ROUNDS)
            ends = [
                self._descend(f"start {n + 1}", _WHOLE, one, _LAST_ROUNDS, 1e-6)
                for n, one in enumerate(firsts)
            ]
            return self._cheapest(ends, 1)[0]

        generations, finalists = (generations if starts > 1 else 0), math.ceil(starts / 2)
        self._plan(generations + starts * _GUIDED_ROUNDS + finalists * _WHOLE_ROUNDS + _LAST_ROUNDS)
        firsts = [start, *self._screened(start, rng, generations, starts - 1)]
        if self.problem.guided:
            for n, one in enumerate(firsts):
                firsts[n] = self._descend(f"rhythm from start {n + 1}", _GUIDED, one, _GUIDED_ROUNDS, 3e-2)
            firsts.append(start)
        phased = self._cheapest([self.problem.with_phases(one) for one in firsts], finalists)
        ends = [
            self._descend(f"all from start {n + 1}", _WHOLE, one, _WHOLE_ROUNDS, 1e-2)
            for n, one in enumerate(phased)
        ]
        # A rhythm that has not settled can look better than it is, so the last choice is among settled ones.
        settled = [self.problem.settled(one) for one in ends]
        ends = [problem.with_phases(one) for problem, one in zip(settled, ends, strict=True)]
        costs = [replace(self, problem=p)._costs(_WHOLE, [one]) for p, one in zip(settled, ends, strict=True)]
        self.problem, best = settled[int(np.argmin(costs))], ends[int(np.argmin(costs))]
        return self._descend("the best", _WHOLE, best, _LAST_ROUNDS, 5e-4)

    def slopes(self, point: np.ndarray, here: np.ndarray) -> np.ndarray:
        """Of all the errors, in `coordinates`, by central differences."""
        errors, bounds = partial(self._errors, _WHOLE), self._bounds(len(point))
        steps = np.full(len(point), self._step)
        return (slopes(errors, point, here, bounds, steps) + slopes(errors, point, here, bounds, -steps)) / 2

    @property
    def _step(self) -> float:
        return 1e-6 if self.problem.exact else 1e-3

    def coordinates(self, vector: np.ndarray) -> np.ndarray:
        """Logarithmic for large values and linear near 0, so that a step means as much in each unknown."""
        small = self.problem.unknowns.small
        return np.concatenate([np.arcsinh(vector[: len(small)] / small), vector[len(small) :]])

    def _vector(self, point: np.ndarray) -> np.ndarray:
        unknowns = self.problem.unknowns
        values = np.sinh(np.clip(point[: len(unknowns.each)], -200, 200)) * unknowns.small
        return np.concatenate([np.clip(values, *unknowns.bounds), point[len(values) :]])

    def _bounds(self, size: int) -> tuple[np.ndarray, np.ndarray]:
        low, high = map(self.coordinates, self.problem.unknowns.bounds)
        phases = np.full(size - len(low), np.inf)
        return np.append(low, -phases), np.append(high, phases)

    def _errors(self, method: str, points: np.ndarray) -> list[np.ndarray | None]:
        return self.workers.errors(self.problem, method, np.array([self._vector(point) for point in points]))

    def _costs(self, method: str, vectors: Any) -> list[float]:
        found = self.workers.errors(self.problem, method, np.array(vectors))
        return [_REFUSED if errors is None else float(errors @ errors) for errors in found]

    def _cheapest(self, vectors: list[np.ndarray], count: int) -> list[np.ndarray]:
        return [vectors[index] for index in np.argsort(self._costs(_WHOLE, vectors), kind="stable")[:count]]

    def _scattered(self, start: np.ndarray, rng: np.random.Generator, count: int) -> list[np.ndarray]:
        """Some near the start and some far from it. A draw past a limit is mirrored in it."""
        low, high = self._bounds(len(start))
        widths = rng.uniform(0.3, 2.5, (count, 1)) / max(1.0, len(start) ** 0.4)
        points = self.coordinates(start) + widths * rng.standard_normal((count, len(start)))
        return [self._vector(point) for point in 2 * np.clip(points, low, high) - points]

    def _screened(
        self, start: np.ndarray, rng: np.random.Generator, generations: int, keep: int
    ) -> list[np.ndarray]:
        draws = self._scattered(start, rng, generations * DRAWS_PER_GENERATION)
        costs = list(self.notebook.steps.get(f"{self.name}, draws", []))
        self.bar.set_description("drawing starts", refresh=False)
        self.bar.update(len(costs) // DRAWS_PER_GENERATION)
        while len(costs) < len(draws):
            some = draws[len(costs) : len(costs) + 2 * DRAWS_PER_GENERATION]
            costs += self._costs(_GUIDED, some)
            self.notebook.note(f"{self.name}, draws", costs)
            self.bar.update(len(some) // DRAWS_PER_GENERATION)
        return [draws[index] for index in np.argsort(costs, kind="stable")[:keep] if costs[index] < _REFUSED]

    def _plan(self, steps: int) -> None:
        self.bar.total = self.bar.n + steps

    def _descend(
        self, stage: str, method: str, start: np.ndarray, rounds: int, tolerance: float
    ) -> np.ndarray:
        """Each round is noted, and a descent that was begun before goes on from its best."""
        step, finish = f"{self.name}, {stage}", self.bar.n + rounds
        record = self.notebook.steps.get(step) or {"vector": start.tolist(), "rounds": 0}
        self.bar.set_description(stage, refresh=False)
        self.bar.update(record["rounds"])
        bounds = self._bounds(len(start))
        origin = np.clip(self.coordinates(np.array(record["vector"])), *bounds)
        descent = descend(partial(self._errors, method), origin, bounds, self._step, tolerance)
        for point, cost in itertools.islice(descent, rounds - record["rounds"]):
            record = {"vector": self._vector(point).tolist(), "rounds": record["rounds"] + 1}
            self.notebook.note(step, record)
            self.bar.set_postfix_str(f"error {100 * math.sqrt(cost / self.problem.count):.2f}", refresh=False)
            self.bar.update()
        self.notebook.note(step, record | {"rounds": rounds})
        self.bar.update(finish - self.bar.n)
        return np.array(record["vector"])
