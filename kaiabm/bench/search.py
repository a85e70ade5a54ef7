"""Finding the best vector of unknowns: by least squares, in stages, from many starts.

A rhythm's errors have a valley at every wrong period and phase. So random draws are ranked, and the best
descend, by errors that need no phase. Only then does each batch get its phase, and all descend together.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.optimize import least_squares

from .notebook import Notebook
from .problem import Problem
from .workers import Workers

DEFAULT_GENERATIONS, DEFAULT_STARTS = 60, 6
DRAWS_PER_GENERATION = 8
_GUIDED, _WHOLE = "guiding_errors", "errors"
_GUIDED_TRIES, _WHOLE_TRIES, _LAST_TRIES = 20, 15, 60
_REFUSED = 1e300  # the cost of values that the mechanism does not allow


@dataclass
class Search:
    problem: Problem
    workers: Workers
    notebook: Notebook
    bar: Any
    name: str  # of this search among those in the notebook

    def best(self, start: np.ndarray, seed: int, generations: int, starts: int) -> np.ndarray:
        """Afterwards, `problem` is the one that the result has settled in."""
        rng = np.random.default_rng(seed)
        if not self.problem.oscillates:
            firsts = [start, *self._scattered(start, rng, starts - 1)]
            self._plan(len(firsts) * _LAST_TRIES)
            ends = [
                self._descend(f"start {n + 1}", _WHOLE, one, _LAST_TRIES, 1e-8)
                for n, one in enumerate(firsts)
            ]
            return self._cheapest(ends, 1)[0]

        generations, finalists = (generations if starts > 1 else 0), math.ceil(starts / 2)
        self._plan(generations + starts * _GUIDED_TRIES + finalists * _WHOLE_TRIES + _LAST_TRIES)
        firsts = [start, *self._screened(start, rng, generations, starts - 1)]
        if self.problem.guided:
            for n, one in enumerate(firsts):
                firsts[n] = self._descend(f"rhythm from start {n + 1}", _GUIDED, one, _GUIDED_TRIES, 1e-2)
            firsts.append(start)
        phased = self._cheapest([self.problem.with_phases(one) for one in firsts], finalists)
        ends = [
            self._descend(f"all from start {n + 1}", _WHOLE, one, _WHOLE_TRIES, 1e-3)
            for n, one in enumerate(phased)
        ]
        # A rhythm that has not settled can look better than it is, so the last choice is among settled ones.
        settled = [self.problem.settled(one) for one in ends]
        ends = [problem.with_phases(one) for problem, one in zip(settled, ends, strict=True)]
        costs = [replace(self, problem=p)._costs(_WHOLE, [one]) for p, one in zip(settled, ends, strict=True)]
        self.problem, best = settled[int(np.argmin(costs))], ends[int(np.argmin(costs))]
        return self._descend("the best", _WHOLE, best, _LAST_TRIES, 1e-4)

    def slopes(self, method: str, point: np.ndarray, here: np.ndarray, sign: int = 1) -> np.ndarray:
        """By differences, in `coordinates`. A step that is not allowed is taken the other way."""
        low, high = self._bounds(len(point))
        size = np.minimum(1e-7 if self.problem.exact else 1e-3, (high - low) / 4)
        steps = np.where(
            (point + sign * size < low) | (point + sign * size > high), -sign * size, sign * size
        )
        moved = self._errors(method, point + np.diag(steps))
        columns = np.zeros((len(point), len(here)))
        for index, errors in enumerate(moved):
            if errors is None:
                steps[index] *= -1
                (errors,) = self._errors(method, np.clip(point + np.diag(steps)[[index]], low, high))
            if errors is not None:
                columns[index] = (errors - here) / steps[index]
        return columns.T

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
        self, stage: str, method: str, start: np.ndarray, tries: int, tolerance: float
    ) -> np.ndarray:
        """Each improvement is noted, and a descent that was begun before goes on from its best."""
        step, finish = f"{self.name}, {stage}", self.bar.n + tries
        record = self.notebook.steps.get(step) or {"vector": start.tolist(), "cost": _REFUSED, "tries": 0}
        self.bar.set_description(stage, refresh=False)
        self.bar.update(record["tries"])
        low, high = self._bounds(len(start))
        margin = 1e-3 * np.minimum(1, high - low)
        origin = np.clip(self.coordinates(np.array(record["vector"])), low + margin, high - margin)
        latest: dict[bytes, Any] = {}

        def errors(shift: np.ndarray) -> Any:
            if shift.tobytes() not in latest:
                (found,) = self._errors(method, (origin + shift)[None])
                if found is not None and found @ found < record["cost"]:
                    record.update(vector=self._vector(origin + shift).tolist(), cost=float(found @ found))
                    self.bar.set_postfix_str(
                        f"error {100 * math.sqrt(record['cost'] / self.problem.count):.2f}", False
                    )
                record["tries"] += 1
                self.notebook.note(step, record)
                self.bar.update()
                latest[shift.tobytes()] = (
                    found if found is not None or not latest else np.nan * next(iter(latest.values()))
                )
            return latest[shift.tobytes()]

        # From a shift of exactly 0, SciPy's first step is at most 1 long, whatever the sizes of the unknowns.
        if record["tries"] < tries and errors(np.zeros(len(start))) is not None:
            least_squares(
                errors,
                np.zeros(len(start)),
                lambda shift: self.slopes(method, origin + shift, errors(shift)),
                (low - origin, high - origin),
                ftol=tolerance,
                xtol=1e-10 if self.problem.exact else 1e-4,
                gtol=1e-14,
                max_nfev=tries - record["tries"] + 1,
            )
        self.notebook.note(step, record | {"tries": tries})
        self.bar.update(finish - self.bar.n)
        return np.array(record["vector"])
