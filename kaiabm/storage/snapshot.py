"""Everything a model is made of, as plain parts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..agents import Hexamer
from ..chemistry.events import Event
from ..state.state import State


@dataclass
class Snapshot:
    state: State
    hexamer_class: type[Hexamer]
    engine: str
    seed: int
    rng: np.random.Generator
    events: tuple[Event, ...]
    reporters: tuple[Any, Any]  # for the model and for agents, as the user gave them
    events_done: int = 0
    steps: int = 0
    running: bool = True
    random: Any = None  # the state of Mesa's `model.random`
    collected: Mapping[str, Any] | None = None
    agents: Sequence[Any] = ()  # empty while no agent object has been asked for
    agent_orders: Sequence[Sequence[int]] = ()  # of Mesa's agent sets, if any was reordered in place
    attributes: Mapping[str, Any] = field(default_factory=dict)  # those a user set on the model
