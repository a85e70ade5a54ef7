"""Letting Ctrl-C wait for a safe moment."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


@contextmanager
def deferred_interrupt() -> Iterator[list[Any]]:
    """Hold back the exception of a first Ctrl-C until the block ends. A second is raised at once.

    Yields a list, which is empty until then. The SIGINT handler in force, whether Python's or a notebook's,
    is still called at once, and decides whether there is an exception.
    """
    held: list[Any] = []
    usual = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(usual):
        yield held
        return

    def restore() -> None:
        if signal.getsignal(signal.SIGINT) is hold:
            signal.signal(signal.SIGINT, usual)

    def hold(number: int, frame: Any) -> None:
        try:
            usual(number, frame)
        except BaseException as interrupt:
            if held:  # the second, passed on by a block within this one
                raise
            held.append(interrupt)
            restore()

    signal.signal(signal.SIGINT, hold)
    try:
        yield held
    finally:
        restore()
    if held:
        raise held[0]
