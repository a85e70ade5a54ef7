"""Evaluating the objective for many vectors, on several cores once the fit is long enough to gain by it."""

import math
import os
import time
import warnings
from concurrent.futures import Future
from functools import lru_cache
from typing import Any

import loky
import numpy as np

from ..errors import KaiError
from ..experiments.worker import start_local_worker
from ..theory.batch_vector import LANES
from ..usercode.deserialise import deserialise
from ..usercode.serialise import serialise
from ..usercode.survey import Survey
from .objective import Objective

_SECONDS_ALONE = 3.0  # of the processor; about what a worker needs to start
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
Results = list[np.ndarray | None]


def evaluate(objective: Objective, method: str, vectors: np.ndarray) -> Results:
    """What a method of the objective gives for each vector, or None where the mechanism refuses it."""
    if len(vectors) > LANES:
        return evaluate(objective, method, vectors[:LANES]) + evaluate(objective, method, vectors[LANES:])
    try:
        return getattr(objective, method)(vectors) if len(vectors) else []
    except KaiError:
        return [None] if len(vectors) == 1 else [evaluate(objective, method, one[None])[0] for one in vectors]


class Workers:
    """This process and `count` − 1 others. A result does not depend on who worked it out."""

    def __init__(self, count: int) -> None:
        self._count, self._began = count, time.process_time()
        self._executor: Any = None
        self._first: list[
            Future[Results]
        ] = []  # each worker's result for a vector that is evaluated here too
        self._expected: Results = []
        self._serialised: tuple[Objective, bytes] | None = None

    def __enter__(self) -> "Workers":
        return self

    def __exit__(self, *details: Any) -> None:
        if self._executor:
            self._executor.shutdown(kill_workers=True)

    def at_points(self, objective: Objective, method: str, points: np.ndarray) -> Results:
        """As `at_vectors`, for the search's coordinates."""
        return self.at_vectors(objective, method, np.array([objective.unknowns.vector_at(p) for p in points]))

    def at_vectors(self, objective: Objective, method: str, vectors: np.ndarray) -> Results:
        futures = []
        share = math.ceil(len(vectors) / self._count)
        if len(vectors) > 1 and self._ready(objective, method, vectors[:1]):
            for first in range(share, len(vectors), share):
                futures.append(self._submit(objective, method, vectors[first : first + share]))
        if not futures:
            return evaluate(objective, method, vectors)
        found = evaluate(objective, method, vectors[:share])
        try:
            for future in futures:
                found += future.result()
        except Exception as error:
            self._go_alone(f"a worker failed ({type(error).__name__})")
        return found + evaluate(objective, method, vectors[len(found) :])

    def _ready(self, objective: Objective, method: str, sample: np.ndarray) -> bool:
        """Starts the workers when it is time. They take part once they have shown that they agree."""
        if self._count == 1 or time.process_time() - self._began < _SECONDS_ALONE:
            return False
        if self._executor is None:
            self._executor = loky.ProcessPoolExecutor(
                self._count - 1, initializer=start_local_worker, initargs=(os.getpid(),), env=_ONE_THREAD
            )
            self._first = [self._submit(objective, method, sample) for _ in range(self._count - 1)]
            self._expected = evaluate(objective, method, sample)
        if not all(future.done() for future in self._first):
            return False
        for future in self._first:
            if error := future.exception():
                self._go_alone(f"a worker could not run {objective.solver.cls.__name__} ({error})")
            elif not np.array_equal(future.result()[0], self._expected[0]):  # type: ignore[arg-type]
                self._go_alone(f"{objective.solver.cls.__name__} gives other results in a new process")
        self._first = []
        return self._count > 1

    def _submit(self, objective: Objective, method: str, vectors: np.ndarray) -> Future[Results]:
        try:
            if self._serialised is None or self._serialised[0] is not objective:
                self._serialised = objective, serialise(Survey(objective))[0]
            return self._executor.submit(_work, self._serialised[1], method, vectors)
        except Exception as error:
            failed: Future[Results] = Future()
            failed.set_exception(error)
            return failed

    def _go_alone(self, reason: str) -> None:
        if self._count > 1:
            warnings.warn(f"{reason}, so the fit goes on in one process", stacklevel=2)
        self._count = 1


@lru_cache(maxsize=1)
def _deserialised(serialised: bytes) -> Objective:
    return deserialise(serialised).code


def _work(serialised: bytes, method: str, vectors: np.ndarray) -> Results:
    with warnings.catch_warnings(action="ignore"):  # the first process gives the same
        return evaluate(_deserialised(serialised), method, vectors)
