"""Which path each stage takes, and whether that decision still stands."""

from typing import Any, NamedTuple

import numpy as np

from ..agents import Hexamer
from ..chemistry.kinetics import fastest_site_change, swaps_per_hexamer
from ..chemistry.rings import RINGS
from ..compiler.mechanism import Mechanism
from ..compiler.overrides import STAGE_HELPERS, STAGES, check_constants, note_laws, overridden, warn_of_unread
from ..compiler.tables import Table, tabulate
from ..errors import KaiError
from ..laws import LAWS, mean_held
from ..state.arrays import FREE
from ..state.question import RULES
from ..state.state import State
from ..usercode.lint import warn_of_mistakes
from ..usercode.purity import Doubt, Watch
from .coarseness import warn_if_coarse
from .table_kernels import pack

LAW_OF = dict(
    zip((*STAGES, "transitions"), ("site_rate", "exchange_probability", *RULES, "transitions"), strict=True)
)
_ALL_RINGS = np.arange(len(RINGS))


class Path(NamedTuple):
    """`path` is "compiled", "table", "called" or "agents"."""

    path: str
    why: str


class Plan:
    """It is made in two steps, since a law may read the free KaiA, which takes the plan's `mean_held`."""

    def __init__(self, model: Any, state: State, cls: type[Hexamer]) -> None:
        self._model, self._state, self._cls = model, state, cls
        self._params, self._own = state.params, len(state.own_names)
        self._watches = [Watch()]
        self._tables: dict[str, Table] = {}
        self._asking_held = False
        self.paths: dict[str, Path] = {}
        self.in_kernel: list[bool] = []  # for each stage

    def decide(self, engine: str, *, use_tables: bool = True) -> None:
        state, cls = self._state, self._cls
        check_constants(cls, state.params)
        warn_of_mistakes(cls, state.params, state.own_names)
        for law in LAWS:
            self._watches[0].read(getattr, cls, law, None)
        note_laws(state, cls, self._model._hexamers)
        self.by_step = self._replaced("step") or self._replaced("__class__")
        helper = next(filter(None, map(self._replaced, STAGE_HELPERS)), None)
        everywhere = self.by_step or ('engine="agents"' if engine == "agents" else helper)
        self._refusal = "is asked by the agents" if everywhere else None if use_tables else "keeps changing"
        held, affinity = (self._law_path(law) for law in ("kaia_held", "kaia_affinity"))
        for stage, law in LAW_OF.items():
            if stage == "transitions" and law not in state.laws:
                continue
            why = everywhere or (stage in STAGES and self._replaced(stage))
            path = Path("agents", why) if why else self._law_path(law)
            kernel = path.path == "compiled" or law in self._tables
            # The default site_rate has no table here, and it reads `stimulated`.
            needs_kaia = self._tables[law].reads_stimulated if law in self._tables else law == "site_rate"
            if kernel and needs_kaia:
                path = _slowest(path, affinity, held)
                kernel = all(name in self._tables for name in state.laws & {"kaia_affinity", "kaia_held"})
            self.paths[stage] = _slowest(path, affinity, held) if stage == "phosphorylate" else path
            self.in_kernel.append(kernel)
        self._live = [law for law, table in self._tables.items() if table.surroundings_read]
        self.all_compiled = (
            all(path in ("compiled", "table") for path, _ in self.paths.values()) and not self._live
        )
        self._prepare_kernel()
        if all(law in self._tables for law in (*state.laws, *RULES)):
            read = {name for table in self._tables.values() for name in table.parameters_read}
            warn_of_unread(cls, state.params, state.laws, read)

    def _replaced(self, name: str) -> str | None:
        if name in self._state.own_names:
            return f"a hexamer has its own {name}"
        if name == "__class__":
            return None
        self._watches[0].read(getattr, self._cls, name, None)
        return f"{self._cls.__name__} overrides {name}" if overridden(self._cls, name) else None

    def _law_path(self, law: str) -> Path:
        if law not in RULES and law not in self._state.laws:
            return Path("compiled", "not overridden")
        name = f"{next(owner for owner in self._cls.__mro__ if law in vars(owner)).__name__}.{law}"
        if self._refusal:
            return Path("called", f"{name} {self._refusal}")
        try:
            table = self._tabulate(law)
        except Doubt as doubt:
            return Path("called", f"{name} {doubt}")
        self._watches.append(table.reading.watch)
        if table.surroundings_read:
            return Path(
                "called", f"{name} reads {table.surroundings_read[0]}, so it is asked again in each tick"
            )
        return Path("table", f"{name} reads only the hexamer's state and the parameters")

    def _tabulate(self, law: str) -> Table:
        """The pools change from one meeting to the next, so a rule that reads the model gets no table."""
        state, model = self._state, None if law in RULES else self._model
        expected = self._tables[law].reads if law in self._tables else frozenset()
        self._asking_held = law == "kaia_held"
        try:
            self._tables[law] = tabulate(
                self._cls, law, state.params, state.variables, state.own_names, model=model, expected=expected
            )
        finally:
            self._asking_held = False
        return self._tables[law]

    def _prepare_kernel(self) -> None:
        """The paper's model, with any rules to bind and release, has its own kernel and random stream."""
        state, k = self._state, self._state.kinetics
        self.kinetics, self._packed = tuple(k), dict(self._tables)
        self.general = bool(
            state.laws or state.variables or any(t.reads_stimulated for t in self._tables.values())
        )
        if self.general:
            unused = (law for law in LAWS if law not in self._tables)
            tables = {law: tabulate(Hexamer, law, state.params, state.variables) for law in unused}
            mechanism = Mechanism(tables | self._tables, state.laws, dict(state.variables), k)
            self.tables: Any = pack(mechanism)
            self.fastest_site, self.fastest_change = mechanism.fastest.tolist()
            if state.laws and (self.in_kernel[0] or "transitions" in self._tables):
                warn_if_coarse(state, max(self.fastest_site if self.in_kernel[0] else 0, self.fastest_change))
        else:
            self.tables = np.zeros((len(RULES), len(RINGS)))
            for row, rule in enumerate(RULES):
                if rule in self._tables:
                    self.tables[row] = self._tables[rule].at(_ALL_RINGS)[:, 0, 0]
            self.fastest_site, self.fastest_change = fastest_site_change(k), 0.0
        others = swaps_per_hexamer(k) + (k.meeting_rate + k.release_rate) * (2 if state.variables else 1)
        self.events_per_tick = (6 * self.fastest_site + self.fastest_change + others) * k.dt * state.size

    def begin_tick(self) -> None:
        """Ask again the laws that read the clock or the pools. Raises Doubt if one now reads more."""
        if not self._live:
            return
        state = self._state
        state.stage_held = state.mean_held()  # so that it is worked out once, however often it is read
        try:
            for law in self._live:
                self._tabulate(law)
        finally:
            state.stage_held = None
        if not all(self._tables[law].same_answers(self._packed[law]) for law in self._live):
            self._prepare_kernel()

    def mean_held(self) -> float:
        state = self._state
        if self._asking_held:
            raise KaiError("the free KaiA follows from this very law, so it cannot be read here")
        table = self._tables.get("kaia_held")
        try:
            table = self._tabulate("kaia_held") if table and table.surroundings_read else table
        except Doubt:
            table = None
        if table is None:
            return mean_held(self._model._all_hexamers())
        settings = state.arrays.settings if state.variables else 0
        bound = (state.arrays.bound != FREE).view(np.uint8)
        return float(table.at(state.ring_codes(), bound, settings)[:, 0, 0].mean())

    def same_params(self) -> bool:
        return self._state.params is self._params

    def stands(self) -> bool:
        state = self._state
        if state.params is not self._params or len(state.own_names) != self._own:
            return False
        return all(map(Watch.unchanged, self._watches))


def _slowest(*paths: Path) -> Path:
    return max(paths, key=lambda path: ("compiled", "table", "called", "agents").index(path.path))
