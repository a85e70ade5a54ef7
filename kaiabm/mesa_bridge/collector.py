"""The DataCollector, with the built-in columns filled in one go."""

import copy
import warnings
from collections import ChainMap
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import mesa

from ..errors import KaiError
from ..support import checks

MAX_AGENT_ROWS = 20_000_000  # about 2 GB


class Collector(mesa.DataCollector):
    """Hours and users' reporters go through Mesa. The other columns come from the model as one row."""

    def __init__(self, columns: Sequence[str], model_reporters: Any, agent_reporters: Any) -> None:
        self.given = _table("model_reporters", model_reporters), _table("agent_reporters", agent_reporters)
        if taken := set(columns) & set(self.given[0]):
            raise KaiError(f"the model reporter {min(taken)!r} has the name of a built-in column; rename it")
        reporters = {name: _model_reporter(reporter) for name, reporter in self.given[0].items()}
        super().__init__({"hours": "hours", **reporters}, self.given[1])
        self._kept_as_they_are: dict[int, Any] = {}
        self.model_vars: dict[str, list[Any]] = {name: [] for name in columns} | self.model_vars
        self._row_columns = columns[1:]
        self._steps: list[int] = []

    def collect(self, model: Any, row: Sequence[float] | None = None) -> None:
        super().collect(model)
        self._kept_as_they_are.clear()
        self._steps.append(model.steps)
        columns = self.model_vars
        for name, value in zip(self._row_columns, row or model._sampler.row(), strict=True):
            columns[name].append(value)

    def _record_agents(self, model: Any) -> Iterator[tuple[Any, ...]]:
        """Mesa 3.3 copies no value, and 3.5 copies the whole model along with one that holds an agent."""
        step = model.time if hasattr(self, "_collection_steps") else model.steps
        for agent in model.agents:
            values = (self._copied(reporter(agent), model) for reporter in self.agent_reporters.values())
            yield step, agent.unique_id, *values

    def _copied(self, value: Any, model: Any) -> Any:
        """A value as it is now, however deep. Within it, agents, monomers and the model stay themselves."""
        if type(value) in (bool, int, float, str):
            return value
        live = self._kept_as_they_are
        if len(live) != 3 + len(model.agents) + len(model._state.monomer_views):
            parts = model, model.kaia, model.kaib, *model.agents, *model._state.monomer_views.values()
            live.update((id(part), part) for part in parts)
        try:
            return copy.deepcopy(value, ChainMap({}, live))  # type: ignore[arg-type]
        except TypeError as error:
            warnings.warn(
                f"a reported value cannot be copied ({error}), so it may change later", stacklevel=1
            )
            return value

    def check_room(self, agent_rows: int) -> None:
        if self.agent_reporters and agent_rows > MAX_AGENT_ROWS:
            raise KaiError(
                f"agent_reporters would collect more than {MAX_AGENT_ROWS:,} rows; "
                "raise sample_every, or use track= to follow single hexamers"
            )

    def forget(self) -> None:
        """Drop all samples but the last."""
        for column in (*self.model_vars.values(), self._steps, getattr(self, "_collection_steps", [])):
            del column[:-1]

    def contents(self) -> dict[str, Any]:
        agent_rows = [(int(step), rows) for step, rows in self._agent_records.items()]
        return {"samples": self.model_vars, "steps": self._steps, "agent_rows": agent_rows}

    def refill(self, contents: Mapping[str, Any]) -> None:
        self.model_vars.update(contents["samples"])
        self._steps = list(contents["steps"])
        self._agent_records.update(contents["agent_rows"])
        self._validated = bool(self._steps)  # Mesa calls each reporter once more the first time
        if hasattr(self, "_collection_steps"):  # Mesa 3.5
            self._collection_steps.extend(self._steps)


def _table(name: str, reporters: Any) -> dict[str, Any]:
    if reporters is not None and not isinstance(reporters, Mapping):
        raise KaiError(f'{name} must be a dict such as {{"name": function}}, not {checks.shown(reporters)}')
    for column, reporter in (reporters or {}).items():
        if not (callable(reporter) or isinstance(reporter, str | list)):
            raise KaiError(
                f"the reporter {column!r} must be a function or an attribute's name, not {reporter!r}"
            )
    return dict(reporters or {})


def _model_reporter(reporter: Any) -> Any:
    """Mesa gives the model only to functions and partials, and calls anything else without arguments."""
    return partial(reporter) if callable(reporter) and not hasattr(reporter, "__self__") else reporter
