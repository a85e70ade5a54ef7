"""Several rules side by side."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from ..agents import Hexamer, check_class
from ..analysis.rhythm import measures
from ..chemistry.declarations import constants_of
from ..chemistry.parameters import NAMES
from ..errors import KaiError
from ..plots.series import side_by_side
from ..support import checks
from .file import DEFAULT_HOURS
from .runs import checked_run
from .setups import distinct_names, without


@dataclass(frozen=True, repr=False)
class RuleComparison:
    table: pd.DataFrame
    series: dict[str, pd.DataFrame]

    def plot(self) -> Figure:
        captions = {
            row.rule: f"period {row.period:.1f} h"
            if row.sustained
            else f"no sustained rhythm ({row.verdict})"
            for row in self.table.itertuples()
        }
        return side_by_side(self.series, captions)

    def __repr__(self) -> str:
        return self.table.to_string(index=False, float_format="{:.3f}".format)


def compare_rules(
    rules: Iterable[type[Hexamer]] | Mapping[str, type[Hexamer]],
    *,
    hours: float = DEFAULT_HOURS,
    rng: Any = None,
    engine: str = "auto",
    events: Any = None,
    **values: Any,
) -> RuleComparison:
    """Run each rule once, with the same parameters and seed. The result has a `table` and a `plot()`.

    A constant goes to the rules that declare it.
    """
    if not isinstance(rules, Iterable) or not (rules := rules if isinstance(rules, Mapping) else list(rules)):
        raise KaiError(f"compare_rules takes a list of Hexamer subclasses, not {checks.shown(rules)}")
    if not isinstance(rules, Mapping):
        rules = {name: cls for cls, name in distinct_names(map(check_class, rules)).items()}
    seed = checks.seed(rng)
    constants = {name for cls in rules.values() for name in constants_of(check_class(cls))} - set(NAMES)
    runs = {}
    for name, cls in rules.items():
        own = without(constants - set(constants_of(check_class(cls))), values | {"events": events})
        timed = own.pop("events")
        runs[name] = checked_run(engine, hours, own, timed, cls)
    series = {name: run.series(check_class(rules[name]), seed) for name, run in runs.items()}
    rows = [{"rule": name, **measures(table), "seed": seed} for name, table in series.items()]
    return RuleComparison(pd.DataFrame(rows), series)
