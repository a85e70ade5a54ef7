"""Which path each stage takes, and whether that decision still stands."""

from typing import NamedTuple

import numpy as np

from ..agents import Hexamer
from ..chemistry.rings import RINGS
from ..state.state import State
from ..usercode.purity import Doubt, Watch
from ..usercode.slips import warn_of_slips
from .tables import RULES, STAGE_HELPERS, STAGES, overridden, tabulate


class Path(NamedTuple):
    """`path` is "compiled", "table", "called" or "agents"."""

    path: str
    why: str


class Plan:
    def __init__(self, cls: type[Hexamer], engine: str, state: State, *, use_tables: bool = True) -> None:
        self._state, self._params, self._own = state, state.params, len(state.own_names)
        self._cls = cls
        warn_of_slips(cls, state.params, state.own_names)
        self._watches = [Watch()]
        self.tables = np.zeros((len(RULES), len(RINGS)))
        self.by_step = self._replaced("step") or self._replaced("__class__")
        helper = next(filter(None, map(self._replaced, STAGE_HELPERS)), None)
        everywhere = self.by_step or ('engine="agents"' if engine == "agents" else helper)
        self.paths: dict[str, Path] = {}
        for stage, rule in zip(STAGES, (None, None, *RULES), strict=True):
            if why := everywhere or self._replaced(stage):
                self.paths[stage] = Path("agents", why)
            elif rule is None:
                self.paths[stage] = Path("compiled", "not overridden")
            elif use_tables:
                self.paths[stage] = self._rule_path(rule)
            else:
                self.paths[stage] = Path("called", "what the rules read keeps changing")
        self.compiled = [path in ("compiled", "table") for path, _ in self.paths.values()]
        self.all_compiled = all(self.compiled)
        self.kinetics = tuple(state.kinetics)

    def _replaced(self, name: str) -> str | None:
        if name in self._state.own_names:
            return f"a hexamer has its own {name}"
        if name == "__class__":
            return None
        self._watches[0].read(getattr, self._cls, name, None)
        return f"{self._cls.__name__} overrides {name}" if overridden(self._cls, name) else None

    def _rule_path(self, rule: str) -> Path:
        name = f"{next(owner for owner in self._cls.__mro__ if rule in vars(owner)).__name__}.{rule}"
        try:
            table = tabulate(self._cls, rule, self._params, self._state.own_names)
        except Doubt as doubt:
            return Path("called", f"{name} {doubt}")
        self.tables[RULES.index(rule)] = table.probabilities
        self._watches.append(table.reading.watch)
        return Path("table", f"{name} reads only the ring and the parameters")

    def same_params(self) -> bool:
        return self._state.params is self._params

    def stands(self) -> bool:
        state = self._state
        if state.params is not self._params or len(state.own_names) != self._own:
            return False
        return all(map(Watch.unchanged, self._watches))
