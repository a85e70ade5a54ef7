"""Which path each stage takes, and whether that decision still stands."""

import warnings
from typing import Any, NamedTuple

import numpy as np

from ..agents import Hexamer
from ..chemistry.declarations import is_vouched
from ..chemistry.kinetics import fastest_site_change, swaps_per_hexamer
from ..chemistry.rings import RINGS
from ..chemistry.variables import KAIA
from ..compiler.mechanism import Mechanism
from ..compiler.overrides import STAGE_HELPERS, STAGES, check_constants, note_laws, overridden, warn_of_unread
from ..compiler.tables import Table, tabulate
from ..errors import KaiError, RuleError
from ..laws import LAWS, mean_held
from ..state.evaluation import RULES
from ..state.state import State
from ..usercode.lint import warn_of_mistakes
from ..usercode.purity import Doubt, Impure, TooLarge, Watch
from .coarseness import warn_if_coarse
from .kernels import BINDING, RELEASING
from .table_kernels import pack

LAW_OF = dict(
    zip((*STAGES, "transitions"), ("site_rate", "exchange_probability", *RULES, "transitions"), strict=True)
)
_OF_KAIA = ("kaia_held", "kaia_affinity")
_REMEDIES = {
    Doubt: "If it changes nothing, and depends only on the hexamer's state and the parameters, mark it "
    "@tabulated",
    Impure: "@tabulated cannot help with that; where you can, keep what it needs in a Variable",
    TooLarge: "Make it read less, such as counts in place of the order of the ring",
}


class Path(NamedTuple):
    """`path` is "compiled", "table", "called" or "agents"."""

    path: str
    why: str


class Plan:
    """It is made in two steps, since a law may read the free KaiA, which takes the plan's `mean_held`."""

    def __init__(self, model: Any, state: State, cls: type[Hexamer]) -> None:
        self._model, self._state, self._cls = model, state, cls
        self._params, self._own = state.params, len(state.own_names)
        self._watch = Watch()
        self._tables: dict[str, Table] = {}
        self._evaluating_held = False
        self.paths: dict[str, Path] = {}
        self.in_kernel: list[bool] = []  # for each stage

    def decide(self, engine: str, *, call_rules: bool = False) -> None:
        """With `call_rules`, binding and release are called, not tabulated, which gives the same run."""
        state, cls = self._state, self._cls
        check_constants(cls, state.params)
        warn_of_mistakes(cls, state.params, state.own_names)
        for law in (*LAWS, *state.reactions):
            self._watch.read(getattr, cls, law, None)
        note_laws(state, cls, self._model._hexamers)
        self.by_step = self._replaced("step") or self._replaced("__class__")
        helper = next(filter(None, map(self._replaced, STAGE_HELPERS)), None)
        everywhere = self.by_step or ('engine="agents"' if engine == "agents" else helper)
        self._refusal = dict.fromkeys(RULES if call_rules else (), "keeps changing")
        if everywhere:
            self._refusal = dict.fromkeys((*LAWS, *state.reactions), "is evaluated by the agents")
        held, affinity = map(self._law_path, _OF_KAIA)
        kaia_in_kernel = all(name in self._tables for name in state.laws.intersection(_OF_KAIA))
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
                kernel = kaia_in_kernel
            self.paths[stage] = _slowest(path, affinity, held) if stage == "phosphorylate" else path
            self.in_kernel.append(kernel)
        self.reactions_in_kernel = False
        if state.reactions:
            path = (
                Path("agents", everywhere) if everywhere else _slowest(*map(self._law_path, state.reactions))
            )
            self.reactions_in_kernel = all(name in self._tables for name in state.reactions)
            if self.reactions_in_kernel and any(_needs_kaia(self._tables[name]) for name in state.reactions):
                path, self.reactions_in_kernel = _slowest(path, affinity, held), kaia_in_kernel
            self.paths["reactions"] = path
        self._live = [law for law, table in self._tables.items() if table.surroundings_read]
        self.all_compiled = (
            all(path in ("compiled", "table") for path, _ in self.paths.values()) and not self._live
        )
        self._prepare_kernel()
        if all(law in self._tables for law in (*state.laws, *RULES, *state.reactions)):
            read = {name for table in self._tables.values() for name in table.parameters_read}
            warn_of_unread(cls, state.params, state.laws, read)

    def _replaced(self, name: str) -> str | None:
        if name in self._state.own_names:
            return f"a hexamer has its own {name}"
        if name == "__class__":
            return None
        self._watch.read(getattr, self._cls, name, None)
        return f"{self._cls.__name__} overrides {name}" if overridden(self._cls, name) else None

    def _law_path(self, law: str) -> Path:
        if law in LAWS and law not in RULES and law not in self._state.laws:
            return Path("compiled", "not overridden")
        name = f"{next(owner for owner in self._cls.__mro__ if law in vars(owner)).__name__}.{law}"
        if law in self._refusal:
            return Path("called", f"{name} {self._refusal[law]}")
        try:
            table = self._tabulate(law)
        except Doubt as doubt:
            self._report_missing_table(law, name, doubt)
            return Path("called", f"{name} {doubt}")
        self._watch.include(table.reading.watch)
        if law not in LAWS and {"kaia", "kaib"} & {*table.surroundings_read} and self._state.first_time(law):
            warnings.warn(
                f"{name} reads a pool, which it sees as it was when the tick began, so results depend on dt. "
                "Count the molecules in a Variable with holds=, which multiplies the rate by what is free",
                stacklevel=1,
            )
        if table.surroundings_read:
            return Path(
                "called", f"{name} reads {table.surroundings_read[0]}, so it is evaluated again in each tick"
            )
        if is_vouched(self._cls, law):
            return Path("table", f"{name} is marked @tabulated")
        return Path("table", f"{name} reads only the hexamer's state and the parameters")

    def _report_missing_table(self, law: str, name: str, doubt: Doubt) -> None:
        """Refuse a law that was wrongly marked @tabulated, and warn of one that will be slow."""
        if isinstance(doubt, Impure) and is_vouched(self._cls, law):
            raise RuleError(f"{name} is marked @tabulated, but it {doubt}; change that, or remove the mark")
        if law in RULES and (type(doubt) is not Doubt or is_vouched(self._cls, law)):
            return  # little is lost, and nothing could be done about it
        cost = (
            "at each meeting, which is about 20" if law in RULES else "for each hexamer, which can be 10,000"
        )
        if self._state.first_time(f"{law} is called"):
            warnings.warn(
                f"{name} {doubt}, so Python evaluates it {cost} times as slow as a table. "
                f"{_REMEDIES[type(doubt)]}",
                stacklevel=1,
            )

    def _tabulate(self, law: str) -> Table:
        """The pools change from one meeting to the next, so a rule that reads the model gets no table."""
        state, model = self._state, None if law in RULES or is_vouched(self._cls, law) else self._model
        # What a reaction reads decides the order of its events, which must not depend on earlier tables.
        expected = self._tables[law].reads if law in self._tables and law in LAWS else frozenset()
        self._evaluating_held = law == "kaia_held"
        try:
            self._tables[law] = tabulate(
                self._cls,
                law,
                state.params,
                state.all_variables,
                state.own_names,
                model=model,
                expected=expected,
            )
        finally:
            self._evaluating_held = False
        return self._tables[law]

    def _prepare_kernel(self) -> None:
        """The paper's model, with any rules to bind and release, has its own kernel and random stream."""
        state, k = self._state, self._state.kinetics
        self.kinetics, self._packed = tuple(k), dict(self._tables)
        self.rule_reads_stimulated = any(
            self._tables[law].reads_stimulated for law in self._tables.keys() & RULES
        )
        self.general = bool(
            state.laws or state.all_variables or state.reactions or self.rule_reads_stimulated
        )
        if self.general:
            self._prepare_general_kernel()
        else:
            self.tables: Any = np.zeros((len(RULES), len(RINGS)))
            for row, rule in enumerate(RULES):
                if table := self._tables.get(rule):
                    self.tables[row] = table.values[table.ring_axis.by_ring[:, 0], 0, 0, 0]
            self.fastest_site, self.fastest_change = fastest_site_change(k), 0.0
        others = swaps_per_hexamer(k) + (k.meeting_rate + k.release_rate) * (2 if state.variables else 1)
        others *= 7 if state.monomer_variables else 1  # their records in the log
        self.events_per_tick = (6 * self.fastest_site + self.fastest_change + others) * k.dt * state.size

    def _prepare_general_kernel(self) -> None:
        state, params, variables = self._state, self._state.params, self._state.all_variables
        laws = {law: self._tables.get(law) or tabulate(Hexamer, law, params, variables) for law in LAWS}
        reactions = {name: self._tables[name] for name in state.reactions if self.reactions_in_kernel}
        self.mechanism = Mechanism(laws, reactions, state.laws, variables, params, state.kinetics)
        self.tables = pack(self.mechanism)
        self.fastest_site, self.fastest_change = self.mechanism.fastest.tolist()
        if state.reactions:
            self._prepare_reactions(self.mechanism)
        if state.reactions or (state.laws and (self.in_kernel[0] or "transitions" in self._tables)):
            warn_if_coarse(state, max(self.fastest_site if self.in_kernel[0] else 0, self.fastest_change))

    def _prepare_reactions(self, mechanism: Mechanism) -> None:
        state, self.active = self._state, self._active_stages(mechanism)
        binds = any(("bound", True) in one.changes for one in mechanism.outcomes)  # or else none is released
        state.only_reactions = not self.active & ~(0 if binds else 1 << RELEASING)
        competes = binds and self.active >> BINDING & 1 and mechanism.kaib_can_run_out
        if competes and state.first_time("two ways to bind"):
            warnings.warn(
                f"{self._cls.__name__} binds KaiB both in a reaction and in the bind stage, and KaiB can run "
                "out. The reaction then takes more than its share, however short dt is. Bind in one way "
                "only, as by returning 0 from binding_probability",
                stacklevel=1,
            )

    def _active_stages(self, mechanism: Mechanism) -> int:
        """A bit for each of the first five stages in which something may happen."""
        k, tables = mechanism.kinetics, mechanism.tables
        attempt_rates = 1, k.exchange_rate, k.meeting_rate, k.release_rate, 1
        # `in_kernel` lacks the fifth stage where there are no transitions.
        stages = zip(attempt_rates, LAW_OF.values(), self.in_kernel, strict=False)
        return sum(
            1 << stage
            for stage, (rate, law, in_kernel) in enumerate(stages)
            if not in_kernel or (rate and tables[law].values.any())
        )

    def begin_tick(self) -> None:
        """Evaluate again the laws that read the clock or the pools. Raises Doubt if one now reads more."""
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
        if self._evaluating_held:
            raise KaiError("the free KaiA follows from this very law, so it cannot be read here")
        table = self._tables.get("kaia_held")
        try:
            table = self._tabulate("kaia_held") if table and table.surroundings_read else table
        except Doubt:
            table = None
        if table is None:
            return mean_held(self._model._all_hexamers())
        if state.monomer_variables:
            return float(table.answers(state.codes())[:, 0, 0].mean())
        cores = table.core_rows[
            state.arrays.settings if state.variables else 0, np.minimum(state.arrays.bound, 1)
        ]
        return float(table.values[table.ring_axis.by_ring[state.ring_codes(), 0], cores, 0, 0].mean())

    def same_params(self) -> bool:
        return self._state.params is self._params

    def stands(self) -> bool:
        state = self._state
        if state.params is not self._params or len(state.own_names) != self._own:
            return False
        return self._watch.unchanged()


def _needs_kaia(reaction: Table) -> bool:
    return reaction.reads_stimulated or any(outcome.demand.pool == KAIA for outcome in reaction.outcomes)


def _slowest(*paths: Path) -> Path:
    return max(paths, key=lambda path: ("compiled", "table", "called", "agents").index(path.path))
