"""Finding the best vector of unknowns: by least squares, in stages, from many starts.

For a rhythm the sum of squares has a local minimum at every wrong period and phase. So random starts are
ranked, and the best are improved, by residuals that need no phase. Only then does each batch get its phase.
"""

import itertools
import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from .checkpoint import FitCheckpoint
from .least_squares import descend
from .objective import Objective
from .workers import Workers

DEFAULT_GENERATIONS, DEFAULT_STARTS = 60, 6
DRAWS_PER_GENERATION = 8
_PHASE_FREE, _WHOLE = "phase_free_residuals", "residuals"
_PHASE_FREE_ROUNDS, _WHOLE_ROUNDS, _LAST_ROUNDS = 12, 8, 40
_REFUSED = 1e300  # the cost of values that the mechanism does not allow


@dataclass
class Search:
    objective: Objective
    workers: Workers
    checkpoint: FitCheckpoint
    bar: Any
    name: str  # of this search among those in the checkpoint

    def best(self, start: np.ndarray, seed: int, generations: int, starts: int) -> np.ndarray:
        """Afterwards, `objective` is the one that the result has settled in."""
        rng = np.random.default_rng(seed)
        if not self.objective.oscillates:
            firsts = [start, *self._scattered(start, rng, starts - 1)]
            self._plan(len(firsts) * _LAST_ROUNDS)
            ends = [
                self._descend(f"start {n + 1}", _WHOLE, one, _LAST_ROUNDS, 1e-6)
                for n, one in enumerate(firsts)
            ]
            return self._cheapest(ends, 1)[0]

        generations, finalists = (generations if starts > 1 else 0), math.ceil(starts / 2)
        self._plan(generations + starts * _PHASE_FREE_ROUNDS + finalists * _WHOLE_ROUNDS + _LAST_ROUNDS)
        firsts = [start, *self._screened(start, rng, generations, starts - 1)]
        if self.objective.has_rhythm_targets:
            for n, one in enumerate(firsts):
                firsts[n] = self._descend(
                    f"rhythm from start {n + 1}", _PHASE_FREE, one, _PHASE_FREE_ROUNDS, 3e-2
                )
            firsts.append(start)
        phased = self._cheapest([self.objective.with_phases(one) for one in firsts], finalists)
        ends = [
            self._descend(f"all from start {n + 1}", _WHOLE, one, _WHOLE_ROUNDS, 1e-2)
            for n, one in enumerate(phased)
        ]
        # A rhythm that has not settled can look better than it is, so the last choice is among settled ones.
        settled = [self.objective.settled(one) for one in ends]
        ends = [objective.with_phases(one) for objective, one in zip(settled, ends, strict=True)]
        costs = [
            replace(self, objective=p)._costs(_WHOLE, [one]) for p, one in zip(settled, ends, strict=True)
        ]
        self.objective, best = settled[int(np.argmin(costs))], ends[int(np.argmin(costs))]
        return self._descend("the best", _WHOLE, best, _LAST_ROUNDS, 5e-4)

    def _costs(self, method: str, vectors: Any) -> list[float]:
        found = self.workers.at_vectors(self.objective, method, np.array(vectors))
        return [_REFUSED if residuals is None else float(residuals @ residuals) for residuals in found]

    def _cheapest(self, vectors: list[np.ndarray], count: int) -> list[np.ndarray]:
        return [vectors[index] for index in np.argsort(self._costs(_WHOLE, vectors), kind="stable")[:count]]

    def _scattered(self, start: np.ndarray, rng: np.random.Generator, count: int) -> list[np.ndarray]:
        """Some near the start and some far from it. A draw past a limit is mirrored in it."""
        unknowns = self.objective.unknowns
        low, high = unknowns.coordinate_bounds(len(start))
        widths = rng.uniform(0.3, 2.5, (count, 1)) / max(1.0, len(start) ** 0.4)
        points = unknowns.coordinates(start) + widths * rng.standard_normal((count, len(start)))
        return [unknowns.vector_at(point) for point in 2 * np.clip(points, low, high) - points]

    def _screened(
        self, start: np.ndarray, rng: np.random.Generator, generations: int, keep: int
    ) -> list[np.ndarray]:
        draws = self._scattered(start, rng, generations * DRAWS_PER_GENERATION)
        costs = list(self.checkpoint.steps.get(f"{self.name}, draws", []))
        self.bar.set_description("drawing starts", refresh=False)
        self.bar.update(len(costs) // DRAWS_PER_GENERATION)
        while len(costs) < len(draws):
            some = draws[len(costs) : len(costs) + 2 * DRAWS_PER_GENERATION]
            costs += self._costs(_PHASE_FREE, some)
            self.checkpoint.record(f"{self.name}, draws", costs)
            self.bar.update(len(some) // DRAWS_PER_GENERATION)
        return [draws[index] for index in np.argsort(costs, kind="stable")[:keep] if costs[index] < _REFUSED]

    def _plan(self, steps: int) -> None:
        self.bar.total = self.bar.n + steps

    def _descend(
        self, stage: str, method: str, start: np.ndarray, rounds: int, tolerance: float
    ) -> np.ndarray:
        """Each round is recorded, and a descent that was begun before goes on from its best."""
        step, finish = f"{self.name}, {stage}", self.bar.n + rounds
        record = self.checkpoint.steps.get(step) or {"vector": start.tolist(), "rounds": 0}
        self.bar.set_description(stage, refresh=False)
        self.bar.update(record["rounds"])
        unknowns, residuals = self.objective.unknowns, partial(self.workers.at_points, self.objective, method)
        bounds = unknowns.coordinate_bounds(len(start))
        origin = np.clip(unknowns.coordinates(np.array(record["vector"])), *bounds)
        descent = descend(residuals, origin, bounds, self.objective.step, tolerance)
        for point, cost in itertools.islice(descent, rounds - record["rounds"]):
            record = {"vector": unknowns.vector_at(point).tolist(), "rounds": record["rounds"] + 1}
            self.checkpoint.record(step, record)
            self.bar.set_postfix_str(
                f"error {100 * math.sqrt(cost / self.objective.count):.2f}", refresh=False
            )
            self.bar.update()
        self.checkpoint.record(step, record | {"rounds": rounds})
        self.bar.update(finish - self.bar.n)
        return np.array(record["vector"])
