"""The mean field's solvers for fast rates. They are SciPy's, and differ in the Jacobian that they use.

The whole Jacobian has nearly dense factors, so it serves only for few states. Newton's iteration also
converges with the fast moves alone, which usually connect the states in small blocks. That gives three cases:

- Fast moves that leave the pools alone: LSODA, with the blocks as a band matrix.
- Otherwise, few states: LSODA, with the whole Jacobian.
- Otherwise, or at rates at which LSODA fails: BDF, with the blocks and the Jacobian's dense terms. Its steps
  are taken in Python, so it is the slowest on a small network.
"""

import itertools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy import sparse
from scipy.integrate import BDF, odeint
from scipy.sparse.csgraph import connected_components, reverse_cuthill_mckee
from scipy.sparse.linalg import splu

from ..errors import KaiError
from .kernel import Jacobian

_LSODA_RATE, _LSODA_STATES, _LSODA_BAND = 1e5, 300, 32  # the most that it is given
_MAX_FACTOR_ENTRIES = 50_000_000
_MAX_STEPS_PER_HOUR = 1000
_MAX_LOST = 1e-3  # the share of hexamers that rounding may lose, make up, or make negative
_RELATIVE_TOLERANCE = 1e-13  # so the absolute one decides, and BDF takes fewer Newton iterations
_SPARE = 1e100  # so large that 1 + c·_SPARE keeps all the digits of c


class StiffSolver:
    """`rhs` takes the shares and then any running counts, and `jacobian` the shares alone.

    For each move of the Jacobian, `highest` is the most that its rate can be, and `fast` says whether it is
    one of the fast moves. These are `coupled` if any of them involves a pool or is a swap.
    """

    def __init__(
        self,
        rhs: Callable[[np.ndarray], np.ndarray],
        jacobian: Callable[[np.ndarray], Jacobian],
        size: int,
        highest: np.ndarray,
        fast: np.ndarray,
        coupled: bool,
    ) -> None:
        self.rhs, self.jacobian, self.size = rhs, jacobian, size
        source, target = jacobian(np.zeros(size))[:2]
        self.fast, self.source, self.target, self.coupled = fast, source[fast], target[fast], coupled
        self.fastest = np.bincount(source, highest).max()
        self.longest_step = 1 / np.bincount(source, highest * ~self.fast).max(initial=1)
        graph = sparse.csr_matrix((np.ones(len(self.source)), (self.source, self.target)), (size, size))
        blocks = np.bincount(connected_components(graph, directed=False)[1])
        self.fits_in_memory = blocks @ blocks <= _MAX_FACTOR_ENTRIES  # even if the factors fill each block
        self.order = reverse_cuthill_mckee(graph)

    def samples(self, y: np.ndarray, times: np.ndarray, tolerance: float, rows: int) -> Iterator[np.ndarray]:
        """From `y` at hour 0, the values at `times`, at most `rows` at once."""
        # Each share's tolerance is a part of that for their sum. Counts follow from the shares.
        atol = np.where(np.arange(len(y)) < self.size, tolerance / np.sqrt(2 * self.size), np.inf)
        order = np.append(self.order, np.arange(self.size, len(y)))
        place = np.argsort(order)
        column, below = place[self.source], place[self.target] - place[self.source]
        width = int(abs(below).max(initial=0))

        def band(y: np.ndarray) -> np.ndarray:
            rate = self.jacobian(y[: self.size]).rate[self.fast]
            entries = np.append((width + below) * len(y) + column, width * len(y) + column)
            return np.bincount(entries, np.append(rate, -rate), (2 * width + 1) * len(y)).reshape(-1, len(y))

        def whole(y: np.ndarray) -> np.ndarray:
            return np.pad(self.jacobian(y[: self.size]).dense(), (0, len(y) - self.size))

        if self.fastest <= _LSODA_RATE and not self.coupled and width <= _LSODA_BAND:
            functions = (lambda y, _: self.rhs(y[place])[order]), (lambda y, _: band(y[place]))
            found = self._lsoda(*functions, y[order], times, rows, atol=atol, ml=width, mu=width)
            return (samples[:, place] for samples in found)
        if self.fastest <= _LSODA_RATE and self.size <= _LSODA_STATES:
            return self._lsoda(lambda y, _: self.rhs(y), lambda y, _: whole(y), y, times, rows, atol=atol)
        return self._bdf(y, times, rows, atol)

    def _lsoda(
        self, rhs: Any, jacobian: Any, y: np.ndarray, times: np.ndarray, rows: int, **options: Any
    ) -> Iterator[np.ndarray]:
        hour = 0.0
        options |= {"Dfun": jacobian, "rtol": _RELATIVE_TOLERANCE, "mxstep": 10**9, "full_output": True}
        for some in np.split(times, range(rows, len(times), rows)):
            values, report = odeint(rhs, y, [hour, *some], **options)
            if some[-1] > hour and report["message"] != "Integration successful.":
                raise self._failure()
            yield values[1:]
            hour, y = some[-1], values[-1]

    def _bdf(self, y: np.ndarray, times: np.ndarray, rows: int, atol: np.ndarray) -> Iterator[np.ndarray]:
        solver = _LowRankBDF(self, y, times[-1], atol=np.append(atol, np.inf), max_step=self.longest_step)
        steps, total = itertools.count(), abs(y[: self.size]).sum()
        most_per_hour = _MAX_STEPS_PER_HOUR + 2 / self.longest_step
        while len(times):
            # Rounding errors in the fastest fluxes show as a failed step, no progress, or lost hexamers.
            try:
                stuck = solver.step() or next(steps) > most_per_hour * (5 + solver.t)
            except (RuntimeError, np.linalg.LinAlgError):  # a singular matrix
                stuck = True
            if stuck or not abs(abs(solver.y[: self.size]).sum() - total) < _MAX_LOST:
                raise self._failure()
            while len(some := times[: min(rows, np.searchsorted(times, solver.t, "right"))]):
                yield solver.dense_output()(some).T[:, :-1]
                times = times[len(some) :]

    def _failure(self) -> KaiError:
        return KaiError(
            f"the mean field cannot be solved accurately with rates of up to {self.fastest:.3g} per hour; "
            "make the fastest slower, keeping the ratio of each rate to its reverse"
        )


class _LowRankBDF(BDF):
    """BDF with the Jacobian's dense terms added to each linear solve, by Woodbury's identity.

    SciPy calls `lu` with I - c·J. To learn c, the equations end with a spare one of constant Jacobian.
    If SciPy stopped calling `lu`, the results would stay the same, and only take longer.
    """

    def __init__(self, system: StiffSolver, y: np.ndarray, end: float, **options: Any) -> None:
        self._system, self._extra = system, len(y) + 1 - system.size
        options |= {"jac": self._sparse_part, "rtol": _RELATIVE_TOLERANCE}
        super().__init__(lambda _, y: system.rhs(y), 0.0, np.append(y, 0.0), end, **options)
        self.lu, self.solve_lu = self._factorise, self._solve

    def _sparse_part(self, _: float, y: np.ndarray) -> sparse.csc_matrix:
        source, target, rate, left, right = self._system.jacobian(y[: self._system.size])
        self._factorised: dict[float, Any] = {}
        self._dense_terms = np.pad([left, right], [(0, 0), (0, 0), (0, self._extra)])
        fast = self._system.fast
        moves = Jacobian(source[fast], target[fast], rate[fast], *self._dense_terms).moves()
        return moves - sparse.coo_matrix(([_SPARE], ([len(y) - 1], [len(y) - 1])))

    def _factorise(self, matrix: sparse.csc_matrix) -> tuple[Any, np.ndarray, np.ndarray]:
        if (c := (matrix.diagonal()[-1] - 1) / _SPARE) not in self._factorised:
            # The matrix is diagonally dominant, so it needs no pivoting, which would fill it.
            factors = splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
            left, right = self._dense_terms
            solved = factors.solve(c * left.T)
            correction = solved @ np.linalg.inv(np.eye(len(right)) - right @ solved)
            self._factorised = {c: (factors, correction, right)}
        return self._factorised[c]

    @staticmethod
    def _solve(factorised: tuple[Any, np.ndarray, np.ndarray], b: np.ndarray) -> np.ndarray:
        factors, left, right = factorised
        x = factors.solve(b)
        return x + left @ (right @ x)
