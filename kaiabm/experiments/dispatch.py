"""Getting a sweep's runs done on local processes, any executor, or Dask, whatever becomes of the workers."""

import os
import queue
import time
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import BrokenExecutor, CancelledError, Future
from typing import Any

import loky

from ..errors import KaiError
from ..support import checks
from .worker import execute, start_local_worker

MAX_WORKERS = 512
DASK_TIMEOUT = 60.0  # seconds to wait for a Dask cluster that has lost all its workers
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Pool:
    """An executor given by the user. `window` is how many runs are handed out at a time."""

    window = 2000

    def __init__(self, executor: Any) -> None:
        self._executor = executor

    def submit(self, *arguments: Any) -> Future[Any]:
        return self._executor.submit(execute, *arguments)

    def check_alive(self) -> None:
        """Raise BrokenExecutor if waiting is hopeless."""

    def abandon(self, futures: Iterable[Future[Any]]) -> None:
        for future in futures:
            future.cancel()


class LocalPool(Pool):
    """Worker processes, kept for a minute so that the next sweep starts at once, and replaced if one dies."""

    def __init__(self, workers: int, *, fresh: bool = False) -> None:
        self._workers, self.window = workers, 4 * workers
        self._start(fresh=fresh)

    def _start(self, *, fresh: bool = False) -> None:
        self._executor = loky.get_reusable_executor(
            self._workers,
            timeout=60,
            reuse=False if fresh else "auto",
            initializer=start_local_worker,
            initargs=(os.getpid(),),
            env=_ONE_THREAD,
        )

    def submit(self, *arguments: Any) -> Future[Any]:
        try:
            return super().submit(*arguments)
        except BrokenExecutor:
            self._start()
            return super().submit(*arguments)

    def abandon(self, futures: Iterable[Future[Any]]) -> None:
        self._executor.shutdown(kill_workers=True)


class DaskPool(Pool):
    def __init__(self, client: Any) -> None:
        super().__init__(client.get_executor(pure=False))
        self._client = client
        self._last_seen = time.monotonic() if client.nthreads() else None
        if self._last_seen is None:
            warnings.warn("the Dask scheduler has no workers yet; waiting for some", stacklevel=5)

    def check_alive(self) -> None:
        if self._client.status == "running" and self._client.nthreads():
            self._last_seen = time.monotonic()
        elif self._client.status == "closed" or (
            self._last_seen and time.monotonic() - self._last_seen > DASK_TIMEOUT
        ):
            raise BrokenExecutor("the Dask cluster has no workers left")


def check_pool(workers: Any, executor: Any) -> Callable[[int, bool], Pool]:
    """Checks the options now, and returns what starts a pool for so many runs, with fresh workers or not."""
    if executor is None:
        count = loky.cpu_count() if workers is None else checks.whole("workers", workers, 1, MAX_WORKERS)
        return lambda runs, fresh: LocalPool(min(count, runs), fresh=fresh)
    if workers is not None:
        raise KaiError("give workers or an executor, not both")
    if not hasattr(executor, "submit"):
        raise KaiError(
            f"executor must be a Dask Client or a concurrent.futures.Executor, not {checks.shown(executor)}"
        )
    return lambda runs, fresh: DaskPool(executor) if hasattr(executor, "get_executor") else Pool(executor)


def outcomes(
    pool: Pool, indices: Iterable[int], arguments: Callable[[int], tuple[Any, ...]]
) -> Generator[tuple[int, dict[str, Any]], None, None]:
    """Each run's outcome as it arrives.

    A worker's death fails the runs near it too. Those are run again one at a time, and only a run that
    dies alone is blamed.
    """
    waiting, suspects = deque(indices), deque[int]()
    running: dict[Future[Any], int] = {}
    finished: queue.SimpleQueue[Future[Any]] = queue.SimpleQueue()
    alone = False
    try:
        while waiting or suspects or running:
            if not running:
                alone = bool(suspects)
            source, room = (suspects, 1) if alone else (waiting, 0 if suspects else pool.window)
            try:
                while source and len(running) < room:
                    future = pool.submit(*arguments(source[0]))
                    running[future] = source.popleft()
                    future.add_done_callback(finished.put)
                future = _next(finished, pool)
            except (RuntimeError, OSError, CancelledError) as error:  # the executor is broken or shut down
                for future, index in running.items():
                    done = future.done() and not future.cancelled() and future.exception() is None
                    yield index, future.result() if done else {"error": f"not finished: {error}"}
                yield from ((index, {"error": f"not run: {error}"}) for index in (*suspects, *waiting))
                return
            index = running.pop(future)
            try:
                outcome = future.result()
            except (Exception, CancelledError) as error:
                if not alone:
                    suspects.append(index)
                    continue
                outcome = {"error": f"its worker died or could not run it ({type(error).__name__})"}
            if alone and "error" not in outcome:
                outcome.setdefault("warnings", []).append(
                    "a worker died; the runs it interrupted were run again"
                )
            yield index, outcome
    finally:
        if running:
            pool.abandon(running)


def _next(finished: queue.SimpleQueue[Future[Any]], pool: Pool) -> Future[Any]:
    while True:
        try:
            return finished.get(timeout=2)
        except queue.Empty:
            pool.check_alive()
