"""From tables and options to the tubes that are compared."""

import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..agents import Hexamer
from ..chemistry import parameters
from ..chemistry.declarations import reactions_of
from ..chemistry.events import check_events
from ..chemistry.parameters import Parameters
from ..chemistry.readouts import readouts_for
from ..compiler.overrides import checked_variables
from ..errors import KaiError
from ..support import checks
from .conditions import PROTEINS, checked_amounts, own_conditions, with_events
from .tubes import Tube, TubeRows, batches, first_state, measurements, split_tubes

DEFAULT_AFTER = 16.0  # a fresh mixture needs about so many hours to reach its cycle
ALL = "*"  # among names, stands for the tubes that are not named


@dataclass(frozen=True)
class Setup:
    """`values` overrule a table's own conditions, which overrule `defaults`.

    The last four options are each one value for all tubes, or a dict by tube, batch or file.
    """

    cls: type[Hexamer]
    values: Mapping[str, Any]
    defaults: Mapping[str, Any] = field(default_factory=dict)
    micromolar: Any = None
    after: Any = None
    events: Any = None
    weights: Any = None

    def params(self, conditions: Mapping[str, Any]) -> Parameters:
        base = parameters.make(self.defaults, parameters.for_class(self.cls))
        return parameters.make(self.values, parameters.make(conditions, base))

    def tubes(self, data: Any) -> list[Tube]:
        given = self._split(data)
        labels = dict.fromkeys([*(label for raw in given for label in raw.labels), ALL])
        for option in ("micromolar", "after", "events", "weights"):
            for name in self._by_name(option):
                checks.choice(f"tube, batch or file in {option}:", name, labels)
        outputs = tuple(dict.fromkeys(name for raw in given for name in raw.others))
        found = _in_batches([self._tube(raw, outputs) for raw in given], given)
        self._warn_of_unused(found, given)
        return found

    def given(self, data: Any, tubes: Sequence[Tube]) -> set[str]:
        """The parameters that the user gave, directly or as concentrations, and that the data did not."""
        names = {name.partition(".")[0] for name in (*self.defaults, *self.values)}
        names -= {name for tube in tubes for name in tube.conditions}
        if not self.micromolar or set(self._by_name("micromolar")) != {ALL}:
            return names
        typed = checked_amounts(self._by_name("micromolar")[ALL])
        columns = {column for raw in self._split(data) for column in raw.rows}
        for protein in PROTEINS.values():
            name = "concentration" if protein == "kaic" else protein
            in_data = protein not in typed and f"{protein}_micromolar" in columns
            if not in_data and len({getattr(tube.params, name) for tube in tubes}) == 1:
                names.add(name)
        return names

    def events_for_all(self) -> Any:
        named = self._by_name("events")
        return named[ALL] if set(named) == {ALL} else None

    def _split(self, data: Any) -> list[TubeRows]:
        readouts = readouts_for(tuple(checked_variables(self.cls).values()), tuple(reactions_of(self.cls)))
        return split_tubes(data, readouts.columns, self.params({}))

    def _by_name(self, option: str) -> dict[str, Any]:
        value = getattr(self, option)
        named = isinstance(value, Mapping)
        if named and option == "micromolar":
            named = all(isinstance(amounts, Mapping) for amounts in value.values())
        elif named and option == "events":
            named = not isinstance(value.get("set"), Mapping)  # a bare event, which check_events explains
        if named:
            return {str(name): one for name, one in value.items()}
        return {} if value is None else {ALL: value}

    def _option(self, option: str, raw: TubeRows, default: Any = None) -> Any:
        named = self._by_name(option)
        return next((named[label] for label in (*raw.labels, ALL) if label in named), default)

    def _tube(self, raw: TubeRows, outputs: tuple[str, ...]) -> Tube:
        name, table = raw.name, measurements(raw)
        if table.empty:
            raise KaiError(f"{name} has no measurement; leave it out")
        hours = table["hours"].to_numpy()
        amounts = checked_amounts(self._option("micromolar", raw, {}))
        conditions, changes = own_conditions(raw, amounts, self.params({}))
        params = self.params(conditions)
        remarks = self._overruled(raw, conditions, {key for change in changes for key in change.values})
        conditions = {key: value for key, value in conditions.items() if key not in self.values}
        changes = with_events(changes, check_events(self._option("events", raw), params), hours.max())
        after = self._option("after", raw)
        after = None if after is None else checks.number("after", after, -1e6)

        batch, start = None, 0.0
        if params.kaib and not (self._gives_initial and changes and raw.batch is None):
            for column in (f"{reaction}_events" for reaction in reactions_of(self.cls)):
                if column in table:
                    raise KaiError(
                        f"{column} counts from a start, which a tube on its cycle lacks; leave it out"
                    )
            batch, first_change = name, changes[0].hour if changes else math.inf
            start = min(hours.min(), first_change)
            if after is None:
                after = min(DEFAULT_AFTER, first_change) if raw.batch is None else hours.min()
            scored = hours >= after
            if len(set(hours[scored])) < (4 if raw.batch is None else 1):
                raise KaiError(
                    f"{name} has under 4 times from {after:g} h on, too few for an oscillation. "
                    "For a tube without KaiB set kaib=0, and kaia=0 too for KaiC alone; "
                    "otherwise lower after= (or --after)"
                )
        else:
            if not self._gives_initial:
                start, conditions["initial"] = first_state(
                    name, table[hours >= 0] if hours[-1] > 0 else table
                )
                params = self._from_first_row(params, conditions["initial"])
            if early := int((hours < start).sum()):
                reason = "before hour 0" if self._gives_initial or hours[early - 1] < 0 else "incomplete"
                remarks.append(f"the {early} rows before {start:.4g} h are {reason}, and not scored")
                warnings.warn(f"in {name}, {remarks[-1]}; initial gives the state at hour 0", stacklevel=5)
            scored = hours > start
            if after is not None and (params.kaib or set(raw.labels) & set(self._by_name("after"))):
                scored &= hours >= after
            if not scored.any():
                raise KaiError(f"{name} needs a complete first row and at least one later time")
            changes = [change._replace(hour=max(start, change.hour)) for change in changes]

        columns = tuple(table.columns[1:])
        tube = Tube(
            *(name, table, params, conditions, tuple(changes), batch, float(start)),
            *(scored, hours[scored], table[list(columns)].to_numpy()[scored], columns, outputs),
            weight=checks.number("a weight", self._option("weights", raw, 1.0), 1e-6, 1e6),
            labels=tuple(raw.labels),
            remarks=tuple(remarks),
        )
        list(tube.spans())  # refuses a change to a value that is not allowed
        return tube

    @property
    def _gives_initial(self) -> bool:
        return any(name.partition(".")[0] == "initial" for name in self.values)

    def _from_first_row(self, params: Parameters, shares: Mapping[str, float]) -> Parameters:
        moved = any(abs(share - params.initial[form]) > 1e-6 for form, share in shares.items())
        if "initial" in self.defaults and moved:
            warnings.warn(
                "a tube's first row overrules initial in the experiment file; "
                "to start from that at hour 0, give it with --set",
                stacklevel=6,
            )
        return parameters.make({"initial": {**params.initial, **shares}}, params)

    def _overruled(self, raw: TubeRows, conditions: Mapping[str, Any], changing: set[str]) -> list[str]:
        """Warns of the file's values that give way to the data's; returns remarks on the data's that do."""
        remarks = []
        for key, own in conditions.items():
            if key in self.values:
                if key in changing:
                    warnings.warn(
                        f"{key} = {self.values[key]} holds only until the data change {key}", stacklevel=6
                    )
                if not _alike(own, self.values[key]):
                    remarks.append(f"its own {key}, {_short(own)}, is overruled")
            elif key in self.defaults and not _alike(own, self.defaults[key]):
                value = _short(self.defaults[key])
                warnings.warn(
                    f"the data's conditions overrule {key} = {value} in the experiment file; "
                    f"to keep that, add --set {key}={value}",
                    stacklevel=6,
                )
        for protein, amount in checked_amounts(self._option("micromolar", raw, {})).items():
            column = raw.rows.get(f"{protein}_micromolar")
            if column is not None and (column.dropna() != amount).any():
                remarks.append(f"its own {protein}_micromolar is overruled")
        if "temperature" in raw.rows and "temperature" not in vars(self.params({})):
            remarks.append(f"its temperature is unused, since {self.cls.__name__} has no such Constant")
        return remarks

    def _warn_of_unused(self, tubes: Sequence[Tube], given: Sequence[TubeRows]) -> None:
        unused = []
        if self._gives_initial and all(tube.batch is not None for tube in tubes):
            unused.append("initial only starts the run that settles, since a tube with KaiB is on its cycle")
        if ALL in self._by_name("after") and not any(tube.params.kaib for tube in tubes):
            unused.append("after is not used, since it is for tubes with KaiB")
        temperatures = {value for raw in given for value in raw.rows.get("temperature", ()) if value == value}
        if len(temperatures) > 1 and "temperature" not in vars(tubes[0].params):
            unused.append(
                f"the data's temperatures differ, but {self.cls.__name__} has no Constant temperature"
            )
        for file, unread in {raw.file: raw.unread for raw in given}.items():
            unused += [
                f"the column {name!r} of {file} was not read, so it does not set {name}; "
                f'read it with columns={{"{name}": "{name}"}} (or --column {name}={name})'
                for name in vars(tubes[0].params)
                if name in unread
            ]
        for label, events in self._by_name("events").items():
            met = [
                tube for tube, raw in zip(tubes, given, strict=True) if self._option("events", raw) is events
            ]
            end = max((tube.hours.max() for tube in met), default=-math.inf)
            whose = "" if label == ALL else f" for {label}"
            for event in check_events(events, None):
                if event.at >= end:
                    unused.append(f"the event at {event.at:g} h{whose} comes before no measurement")
        for message in unused:
            warnings.warn(message, stacklevel=4)


def _alike(a: Any, b: Any) -> bool:
    numbers = isinstance(a, int | float) and isinstance(b, int | float)
    return math.isclose(a, b, rel_tol=1e-3) if numbers else bool(np.all(a == b))


def _short(value: Any) -> str:
    return f"{value:.4g}" if isinstance(value, float) else str(value)


def _in_batches(tubes: Sequence[Tube], given: Sequence[TubeRows]) -> list[Tube]:
    """The tubes of a batch share a phase at one hour, if they are of one file and begin in one condition."""
    kinds: dict[str, list[Any]] = {}
    named = []
    for tube, raw in zip(tubes, given, strict=True):
        if raw.batch is not None and tube.batch is not None:
            known, kind = kinds.setdefault(raw.batch, []), (raw.file, tube.params)
            if kind not in known:
                known.append(kind)
            twins = known.index(kind)
            if twins:
                warnings.warn(
                    f"the tubes of batch {raw.batch} differ in their file or in their first conditions, "
                    f"so {tube.name} shares a phase only with those like it. If it began as the others "
                    "did, add a row for that hour with those conditions",
                    stacklevel=4,
                )
            tube = replace(tube, batch=f"batch {raw.batch}" + (f" #{twins + 1}" if twins else ""))
        named.append(tube)
    starts = {batch: min(one.start for one in members) for batch, members in batches(named).items()}
    return [one if one.batch is None else replace(one, start=starts[one.batch]) for one in named]
