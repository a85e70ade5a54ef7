"""Sampled sweeps: points spread evenly over ranges of parameters, from an experiment file's [sample]."""

import inspect
import math
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from ..chemistry.parameters import WHOLE_RANGES
from ..errors import KaiError
from ..support import checks

MAX_RUNS = 1_000_000
METHODS = ("sobol", "latin-hypercube")
_FORMS = "[0.5, 2.5] or { low = 0.05, high = 5, log = true }"


@dataclass(frozen=True)
class Range:
    low: float
    high: float
    log: bool
    whole: bool

    def at(self, quantile: float) -> float:
        """The value at a quantile from 0 to 1. Each whole number n takes the share of n to n + 1."""
        top = self.high + self.whole
        value = (
            self.low * (top / self.low) ** quantile if self.log else self.low + (top - self.low) * quantile
        )
        return min(math.floor(value) if self.whole else value, self.high)


@dataclass(frozen=True)
class Sample:
    method: str
    points: int
    ranges: dict[str, Range]

    def draw(self, seed: int) -> list[dict[str, float]]:
        """The points. They do not depend on the order in which the ranges are written."""
        from scipy.stats import qmc  # slow to import

        if self.method == "sobol" and self.points.bit_count() > 1:
            above = 2 ** self.points.bit_length()
            warnings.warn(
                f"Sobol points spread most evenly in powers of two, such as {above // 2} or {above}; "
                f'for {self.points}, consider method = "latin-hypercube"',
                stacklevel=1,
            )
        engine = qmc.Sobol if self.method == "sobol" else qmc.LatinHypercube
        keyword = "rng" if "rng" in inspect.signature(engine).parameters else "seed"  # before SciPy 1.15
        with warnings.catch_warnings(action="ignore"):  # SciPy's own wording of the warning above
            cube = engine(len(self.ranges), **{keyword: seed}).random(self.points)
        rows = (dict(zip(sorted(self.ranges), row, strict=True)) for row in cube.tolist())
        return [{name: span.at(row[name]) for name, span in self.ranges.items()} for row in rows]


def read_sample(table: Any) -> Sample:
    if not isinstance(table, Mapping):
        raise KaiError("sample must be written as [sample], once")
    if "points" not in table:
        raise KaiError("[sample] does not say how many points to draw; add a line such as points = 256")
    ranges = dict(_ranges({key: entry for key, entry in table.items() if key not in ("method", "points")}))
    if not ranges:
        raise KaiError("[sample] names no parameter; add a range such as kaia = [0.5, 2.5]")
    return Sample(
        checks.choice("method", table.get("method", METHODS[0]), METHODS),
        checks.whole("points", table["points"], 1, MAX_RUNS),
        ranges,
    )


def _ranges(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Range]]:
    """TOML reads a name with dots, such as serine_on.kaia, as tables within tables."""
    for key, entry in table.items():
        if isinstance(entry, Mapping) and entry and all(isinstance(v, list | dict) for v in entry.values()):
            yield from _ranges(entry, f"{prefix}{key}.")
        else:
            yield prefix + key, _range(prefix + key, entry)


def _range(name: str, entry: Any) -> Range:
    if isinstance(entry, list) and len(entry) == 2:
        entry = {"low": entry[0], "high": entry[1]}
    if not isinstance(entry, Mapping) or not entry.keys() >= {"low", "high"}:
        raise KaiError(
            f"{name} in [sample] must be a range such as {_FORMS}, not {checks.shown(entry)}; "
            "a fixed value belongs under [parameters], and a setting such as hours above it"
        )
    for key, value in entry.items():
        checks.choice(f"key in the range of {name}:", key, ("low", "high", "log", "whole"))
        if key in ("log", "whole") and not isinstance(value, bool):
            raise KaiError(f"{key} in the range of {name} must be true or false, not {checks.shown(value)}")
    log, whole = entry.get("log", False), entry.get("whole", name in WHOLE_RANGES)
    check = checks.whole if whole else checks.number
    low, high = (check(f"the {end} end of {name}", entry[end], -math.inf) for end in ("low", "high"))
    if low >= high:
        raise KaiError(
            f"the range of {name} runs from {low:g} to {high:g}; give a lower value, then a higher"
        )
    if log and low <= 0:
        raise KaiError(f"the range of {name} is logarithmic, so it must start above 0, not at {low:g}")
    return Range(low, high, log, whole)
