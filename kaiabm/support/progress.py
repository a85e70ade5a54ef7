"""The progress bar."""

import sys
from collections.abc import Iterable
from typing import Any

from tqdm import tqdm


def progress_bar(items: Iterable[Any] | None = None, **options: Any) -> Any:
    """It appears only after a second. Away from a terminal, as in a cluster's log, it is redrawn seldom."""
    interval = 0.1 if sys.stderr and sys.stderr.isatty() else 3
    return tqdm(items, delay=1, leave=False, mininterval=interval, **options)
