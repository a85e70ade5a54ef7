"""The mean field's solvers for fast rates. Both are SciPy's.

LSODA factorises a dense Jacobian, which is quickest for few states. For more, even the sparse Jacobian has
nearly dense factors. So BDF is given only its fast moves, and steps short enough to converge without the rest.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.integrate import BDF, odeint
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from ..errors import KaiError
from .kernel import Jacobian

_MAX_DENSE_STATES = 300
_MAX_FACTOR_ENTRIES = 100_000_000
_RELATIVE_TOLERANCE = 1e-13  # so the absolute one decides, and BDF takes fewer Newton iterations
_FAILED = "the mean field could not be solved ({}); make the fastest rates slower, or use KaiModel"


class StiffSystem(NamedTuple):
    rhs: Callable[[np.ndarray], np.ndarray]  # of the shares, and then any running counts
    jacobian: Callable[[np.ndarray], Jacobian]  # of the shares alone
    size: int  # the number of states
    fast: np.ndarray  # for each of the Jacobian's moves, whether it is
    slow_rate: float  # the highest rate at which the other moves can leave a state

    def fits_in_memory(self) -> bool:
        """States that fast moves connect form one block of the matrix, and its factors may fill the block."""
        source, target = (ends[self.fast] for ends in self.jacobian(np.zeros(self.size))[:2])
        graph = sparse.coo_matrix((np.ones(len(source)), (source, target)), (self.size,) * 2)
        blocks = np.bincount(connected_components(graph, directed=False)[1])
        return blocks @ blocks <= _MAX_FACTOR_ENTRIES

    def samples(self, y: np.ndarray, times: np.ndarray, tolerance: float, rows: int) -> Iterator[np.ndarray]:
        """From `y` at hour 0, the values at `times`, at most `rows` at once."""
        # Each share's tolerance is a part of that for their sum. Counts follow from the shares.
        atol = np.where(np.arange(len(y)) < self.size, tolerance / np.sqrt(2 * self.size), np.inf)
        return (self._lsoda if self.size <= _MAX_DENSE_STATES else self._bdf)(y, times, atol, rows)

    def _lsoda(self, y: np.ndarray, times: np.ndarray, atol: np.ndarray, rows: int) -> Iterator[np.ndarray]:
        def jacobian(values: np.ndarray, _: float) -> np.ndarray:
            return np.pad(self.jacobian(values[: self.size]).dense(), (0, len(y) - self.size))

        hour, options = 0.0, {"rtol": _RELATIVE_TOLERANCE, "atol": atol, "mxstep": 10**9, "full_output": True}
        for first in range(0, len(times), rows):
            some = times[first : first + rows]
            values, report = odeint(lambda y, _: self.rhs(y), y, [hour, *some], Dfun=jacobian, **options)
            if some[-1] > hour and report["message"] != "Integration successful.":
                raise KaiError(_FAILED.format(report["message"]))
            yield values[1:]
            hour, y = some[-1], values[-1]

    def _bdf(self, y: np.ndarray, times: np.ndarray, atol: np.ndarray, rows: int) -> Iterator[np.ndarray]:
        longest = 1 / max(self.slow_rate, 1)
        solver = _LowRankBDF(self, y, times[-1], atol=np.append(atol, np.inf), max_step=longest)
        while len(times):
            if failure := solver.step():
                raise KaiError(_FAILED.format(failure))
            while len(some := times[: min(rows, np.searchsorted(times, solver.t, "right"))]):
                yield solver.dense_output()(some).T[:, :-1]
                times = times[len(some) :]


class _LowRankBDF(BDF):
    """BDF with the Jacobian's dense terms added to each linear solve, by Woodbury's identity.

    SciPy calls `lu` with I - c·J. To learn c from it, the equations end with a spare one whose Jacobian is -1.
    If SciPy stopped calling `lu`, the results would stay the same, and only take longer.
    """

    def __init__(self, system: StiffSystem, y: np.ndarray, end: float, **options: Any) -> None:
        self._system, self._extra = system, len(y) + 1 - system.size
        options |= {"jac": self._sparse_part, "rtol": _RELATIVE_TOLERANCE}
        super().__init__(lambda _, y: system.rhs(y), 0.0, np.append(y, 0.0), end, **options)
        self.lu, self.solve_lu = self._factorise, self._solve

    def _sparse_part(self, _: float, y: np.ndarray) -> sparse.csc_matrix:
        source, target, rate, left, right = self._system.jacobian(y[: self._system.size])
        self._dense_terms = np.pad([left, right], [(0, 0), (0, 0), (0, self._extra)])
        fast = self._system.fast
        moves = Jacobian(source[fast], target[fast], rate[fast], *self._dense_terms).moves()
        return moves - sparse.coo_matrix(([1.0], ([len(y) - 1], [len(y) - 1])))

    def _factorise(self, matrix: sparse.csc_matrix) -> tuple[Any, np.ndarray, np.ndarray]:
        # The matrix is diagonally dominant, so it needs no pivoting, which would fill it.
        factors = splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
        left, right = self._dense_terms
        solved = factors.solve((matrix.diagonal()[-1] - 1) * left.T)
        return factors, solved @ np.linalg.inv(np.eye(len(right)) - right @ solved), right

    @staticmethod
    def _solve(factorised: tuple[Any, np.ndarray, np.ndarray], b: np.ndarray) -> np.ndarray:
        factors, left, right = factorised
        x = factors.solve(b)
        return x + left @ (right @ x)
