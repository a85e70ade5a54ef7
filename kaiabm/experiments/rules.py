"""Several rules side by side."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from ..agents import Hexamer, check_class
from ..analysis.rhythm import measures
from ..analysis.verdict import UNDECIDED
from ..chemistry.parameters import NAMES
from ..errors import KaiError
from ..plots.series import side_by_side
from ..support import checks
from .file import DEFAULT_HOURS
from .runs import checked_run
from .setups import declared, distinct_names, without


@dataclass(frozen=True, repr=False)
class RuleComparison:
    """What `compare_rules` found.

    Attributes
    ----------
    table : DataFrame
        A row for each rule: its name in ``rule``; ``period`` (hours), ``amplitude``, ``sustained``,
        ``verdict``, ``spread``, ``peak`` and ``trough`` as `rhythm` gives them; and the ``seed``.
    series : dict of DataFrame
        The time series of each rule, by name.

    Examples
    --------
    >>> from kaiabm import Hexamer, compare_rules
    >>> list(compare_rules({"paper": Hexamer}, hours=24, rng=1).series)
    ['paper']
    """

    table: pd.DataFrame
    series: dict[str, pd.DataFrame]

    def plot(self) -> Figure:
        """Draw the phosphoforms against time, in a panel for each rule. Returns a Matplotlib figure."""
        captions = {}
        for row in self.table.itertuples():
            none = "cannot tell yet" if row.verdict == UNDECIDED else "no sustained rhythm"
            captions[row.rule] = f"period {row.period:.1f} h" if row.sustained else f"{none} ({row.verdict})"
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
    """Run several rules once each, with the same parameters and seed, and compare their rhythms.

    Parameters
    ----------
    rules : list or dict of Hexamer subclasses
        The rules to run. A dict gives each a name of your choice.
    hours : float
        The length of each run.
    rng : int, optional
        The seed. By default one is drawn, and recorded in the table.
    engine : str
        "auto", "agents" or "mean-field".
    events : list of dict, optional
        Timed changes of conditions, as for `KaiModel`.
    **values
        Parameters for all runs. A constant, or a variable in `initial`, goes only to the rules that
        declare it.

    Returns
    -------
    RuleComparison
        With a `table`, the time `series`, and a `plot()`.

    Examples
    --------
    >>> from kaiabm import Hexamer, compare_rules, mechanisms
    >>> found = compare_rules([Hexamer, mechanisms.Rust2007], engine="mean-field")
    >>> found.table["sustained"].tolist()
    [True, True]
    """
    if not isinstance(rules, Iterable) or not (rules := rules if isinstance(rules, Mapping) else list(rules)):
        raise KaiError(f"compare_rules takes a list of Hexamer subclasses, not {checks.shown(rules)}")
    if not isinstance(rules, Mapping):
        rules = {name: cls for cls, name in distinct_names(map(check_class, rules)).items()}
    seed = checks.seed(rng)
    optional = {name for cls in rules.values() for name in declared(check_class(cls))} - set(NAMES)
    runs = {}
    for name, cls in rules.items():
        own = without(optional - declared(check_class(cls)), values | {"events": events})
        timed = own.pop("events")
        runs[name] = checked_run(engine, hours, own, timed, cls)
    series = {name: run.series(check_class(rules[name]), seed) for name, run in runs.items()}
    rows = [{"rule": name, **measures(table), "seed": seed} for name, table in series.items()]
    return RuleComparison(pd.DataFrame(rows), series)
