"""One run on any engine."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ..agents import Hexamer, check_class
from ..chemistry import parameters
from ..chemistry.events import Event, check_events, check_ticks, conditions
from ..chemistry.parameters import Parameters
from ..compiler.mechanism import mechanism_for_theory
from ..errors import KaiError
from ..model import KaiModel
from ..support import checks
from .file import ENGINES, STOCHASTIC, defaults_of


@dataclass(frozen=True)
class Run:
    """All that fixes a run but its seed and its hexamer class."""

    engine: str
    hours: float
    params: Parameters
    events: tuple[Event, ...]

    @property
    def stochastic(self) -> bool:
        return self.engine in STOCHASTIC

    def as_dict(self) -> dict[str, Any]:
        events = [event.as_dict() for event in self.events]
        return {
            "engine": self.engine,
            "hours": self.hours,
            "parameters": self.params.as_dict(),
            "events": events,
        }

    def _arguments(self) -> dict[str, Any]:
        return {"events": [event.as_dict() for event in self.events], **vars(self.params)}

    def model(self, cls: type[Hexamer], seed: int, **options: Any) -> KaiModel:
        return KaiModel(hexamer_class=cls, rng=seed, engine=self.engine, **options, **self._arguments())

    def check_states(self, cls: type[Hexamer]) -> None:
        """Refuse a mechanism that has too many states for a mean field."""
        from ..theory.network import network

        network([mechanism_for_theory(cls, self.params, "mean_field")])

    def series(self, cls: type[Hexamer], seed: int, **options: Any) -> pd.DataFrame:
        if self.stochastic:
            model = self.model(cls, seed, **options)
            model.run(self.hours)
            return model.timeseries()
        from ..theory import closed_form, mean_field, two_state  # SciPy's integrators are slow to import

        if self.engine == "mean-field":
            return mean_field.mean_field(self.hours, hexamer_class=cls, **self._arguments())
        solver = two_state.two_state if self.engine == "two-state" else closed_form.partial_reaction
        return solver(self.hours, **self._arguments())


def checked_run(engine: Any, hours: Any, values: Mapping[str, Any], events: Any, cls: Any) -> Run:
    """A run that its engine will accept."""
    engine, cls = checks.choice("engine", engine, ENGINES), check_class(cls)
    params = parameters.make(values, parameters.for_class(cls, defaults_of(engine)))
    parameters.sample_count(hours, params)
    run = Run(engine, float(hours), params, check_events(events, params))
    if run.stochastic:
        check_ticks(params, run.events)
        return run
    from ..theory import closed_form, two_state

    if engine != "mean-field" and cls is not Hexamer:
        raise KaiError(
            f"the {engine} engine has no hexamers, so it cannot use {cls.__name__}; use mean-field"
        )
    for now in conditions(run.events, params):
        if engine == "mean-field":
            mechanism_for_theory(cls, now, "mean_field")
        else:
            (two_state.check_two_state if engine == "two-state" else closed_form.check_partial)(now)
    return run
