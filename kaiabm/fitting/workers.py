"""Evaluating many vectors of a problem, on several cores once that is worth their start."""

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
from ..usercode.copies import unpack
from ..usercode.shipping import pack
from ..usercode.survey import Survey
from .problem import Problem

_SECONDS_ALONE = 3.0  # of the processor; about what a worker needs to start
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
Errors = list[np.ndarray | None]


def tried(problem: Problem, method: str, vectors: np.ndarray) -> Errors:
    """The errors of each vector, or None where a law refuses its values or makes the rates absurd."""
    if len(vectors) > LANES:
        return tried(problem, method, vectors[:LANES]) + tried(problem, method, vectors[LANES:])
    try:
        return getattr(problem, method)(vectors) if len(vectors) else []
    except KaiError:
        return [None] if len(vectors) == 1 else [tried(problem, method, one[None])[0] for one in vectors]


class Workers:
    """This process and `count` − 1 others. A result does not depend on who worked it out."""

    def __init__(self, count: int) -> None:
        self._count, self._began = count, time.process_time()
        self._executor: Any = None
        self._first: list[Future[Errors]] = []  # the workers' answers to a question with a known answer
        self._expected: Errors = []
        self._packed: tuple[Problem, bytes] | None = None

    def __enter__(self) -> "Workers":
        return self

    def __exit__(self, *details: Any) -> None:
        if self._executor:
            self._executor.shutdown(kill_workers=True)

    def errors(self, problem: Problem, method: str, vectors: np.ndarray) -> Errors:
        futures = []
        share = math.ceil(len(vectors) / self._count)
        if len(vectors) > 1 and self._ready(problem, method, vectors[:1]):
            for first in range(share, len(vectors), share):
                futures.append(self._submit(problem, method, vectors[first : first + share]))
        if not futures:
            return tried(problem, method, vectors)
        found = tried(problem, method, vectors[:share])
        try:
            for future in futures:
                found += future.result()
        except Exception as error:
            self._go_alone(f"a worker failed ({type(error).__name__})")
        return found + tried(problem, method, vectors[len(found) :])

    def _ready(self, problem: Problem, method: str, sample: np.ndarray) -> bool:
        """Starts the workers when it is time. They take part once they have shown that they agree."""
        if self._count == 1 or time.process_time() - self._began < _SECONDS_ALONE:
            return False
        if self._executor is None:
            self._executor = loky.ProcessPoolExecutor(
                self._count - 1, initializer=start_local_worker, initargs=(os.getpid(),), env=_ONE_THREAD
            )
            self._first = [self._submit(problem, method, sample) for _ in range(self._count - 1)]
            self._expected = tried(problem, method, sample)
        if not all(future.done() for future in self._first):
            return False
        for future in self._first:
            if error := future.exception():
                self._go_alone(f"a worker could not run {problem.solver.cls.__name__} ({error})")
            elif not np.array_equal(future.result()[0], self._expected[0]):  # type: ignore[arg-type]
                self._go_alone(f"{problem.solver.cls.__name__} gives other results in a new process")
        self._first = []
        return self._count > 1

    def _submit(self, problem: Problem, method: str, vectors: np.ndarray) -> Future[Errors]:
        try:
            if self._packed is None or self._packed[0] is not problem:
                self._packed = problem, pack(Survey(problem))[0]
            return self._executor.submit(_work, self._packed[1], method, vectors)
        except Exception as error:
            failed: Future[Errors] = Future()
            failed.set_exception(error)
            return failed

    def _go_alone(self, reason: str) -> None:
        if self._count > 1:
            warnings.warn(f"{reason}, so the fit goes on in one process", stacklevel=2)
        self._count = 1


@lru_cache(maxsize=1)
def _unpacked(packed: bytes) -> Problem:
    return unpack(packed).code


def _work(packed: bytes, method: str, vectors: np.ndarray) -> Errors:
    with warnings.catch_warnings(action="ignore"):  # the first process gives the same
        return tried(_unpacked(packed), method, vectors)
