"""KaiModel: a tube of KaiC hexamers with pools of KaiA and KaiB, which steps and collects."""

import html
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .agents import Hexamer, check_class
from .chemistry import parameters, rings
from .chemistry.declarations import reactions_of
from .chemistry.events import Agenda, check_events, check_ticks
from .chemistry.parameters import Parameters
from .chemistry.variables import KAIB
from .compiler.overrides import checked_variables
from .engine import coarseness
from .engine.plan import Path
from .engine.sampling import Sampler
from .engine.scheduler import Scheduler
from .errors import KaiError
from .mesa_bridge.collector import Collector
from .mesa_bridge.roster import without_scenario
from .pools import KaiA, KaiB
from .state.arrays import BOUND, RELEASE
from .state.event_log import Events, all_histories
from .state.state import State, tracked_mask
from .state.views import note_own_names
from .storage.restorable import Restorable
from .storage.snapshot import Snapshot
from .support import checks
from .support.originals import remembered

ENGINES = ("auto", "agents")
_SET_AT_THE_START = ("hexamer_class", "engine", "events", "track", "model_reporters", "agent_reporters")
_READ_ONLY = {
    **{name: f"use model.update({name}=...)" for name in parameters.NAMES},
    **{name: f"pass {name}= when the model is made" for name in _SET_AT_THE_START},
    "datacollector": "pass model_reporters= and agent_reporters= to the model",
}


@remembered
class KaiModel(Restorable):
    """A tube of KaiC hexamers, each an agent, with pools of KaiA and KaiB. It is a ``mesa.Model``.

    Parameters
    ----------
    hexamer_class : subclass of Hexamer, optional
        The mechanism. The default is the model of Byrne 2014.
    rng : int or numpy.random.Generator, optional
        The seed. If none is given, one is drawn and kept as `seed`.
    track : list of int, or "all", optional
        The ids of the hexamers whose histories are recorded. Tracking does not change the run.
    engine : {"auto", "agents"}
        "auto" is as fast as the mechanism allows. "agents" runs every stage in Python, hexamer by hexamer.
    events : list of dict, optional
        Timed changes of parameters, such as ``{"at": 20, "set": {"kaia": 0}}``, with hours in ``at``. Add
        ``"every": 24`` to repeat one.
    model_reporters, agent_reporters : dict, optional
        More things to collect at each sample, as for Mesa's ``DataCollector``.
    **kwargs
        The model's parameters, such as ``hexamers=2000``, ``kaia=1.03``, ``kaib=1.51`` and ``dt=0.1``, and
        the mechanism's constants. Rates are per hour and amounts per hexamer. The manual's page on the model
        lists them all.

    Examples
    --------
    >>> from kaiabm import KaiModel, rhythm
    >>> model = KaiModel(rng=1)
    >>> model.run(hours=240)
    >>> round(rhythm(model.timeseries()).period, 2)
    25.55
    """

    def __init__(
        self,
        *,
        hexamer_class: type[Hexamer] | None = None,
        rng: Any = None,
        track: Iterable[int] | str | None = None,
        engine: str = "auto",
        events: Sequence[Mapping[str, Any]] | None = None,
        model_reporters: Mapping[str, Any] | None = None,
        agent_reporters: Mapping[str, Any] | None = None,
        **kwargs: Any,  # the parameters; Mesa's SolaraViz knows a catch-all only by this name
    ) -> None:
        cls, seed = check_class(hexamer_class), checks.seed(rng)
        params = parameters.make(without_scenario(kwargs), parameters.for_class(cls))
        tracked, generator = tracked_mask(track, params.hexamers), np.random.default_rng(seed)
        self._assemble(
            Snapshot(
                state=State.dealt(params, checked_variables(cls), reactions_of(cls), generator),
                hexamer_class=cls,
                engine=checks.choice("engine", engine, ENGINES),
                seed=seed,
                rng=generator,
                events=check_events(events, params),
                reporters=(model_reporters, agent_reporters),
            )
        )
        if cls.__init__ is not Hexamer.__init__:
            self._all_hexamers()
        self._start(tracked)

    def _wire(self, parts: Snapshot) -> None:
        state = parts.state
        self._ticks_per_sample = check_ticks(state.params, parts.events)
        self._agenda = Agenda(parts.events, parts.events_done, state.params.dt)
        state.conditions = [(state.ticks, state.params)]
        self._kaia, self._kaib = KaiA(state), KaiB(state)
        self._scheduler = Scheduler(self, state, parts.hexamer_class, parts.engine)
        # A NAME_mean column gives way to a reporter of that name, and an older checkpoint may not have it.
        means = {f"{name}_mean" for name, one in state.all_variables.items() if "mean" not in one.values}
        reporters = parts.reporters[0] if isinstance(parts.reporters[0], Mapping) else {}
        kept = parts.collected["samples"] if parts.collected else means
        self._sampler = Sampler(state, {name for name in means if name in reporters or name not in kept})
        self._collector = Collector(self._sampler.columns, *parts.reporters)

    def _start(self, tracked: np.ndarray | None) -> None:
        self._agenda.apply_due(0, self.update)
        self._scheduler.check_mechanism()
        if tracked is not None:
            self._state.track(tracked)

    def step(self) -> None:
        """Advance one sampling interval, tick by tick, and then collect a sample.

        In each tick the scheduler applies the stages to all hexamers: phosphorylate, shuffle, bind, release,
        transitions and reactions. A subclass that overrides this must call ``super().step()``.
        """
        for ticks in self._ticks_to_next_sample():
            self._agenda.apply_due(self._state.ticks, self.update)
            counts = self._scheduler.advance(self.rng, self._agenda.until_next(self._state.ticks, ticks))
        if not self._between_samples():
            self._collector.collect(self, self._sampler.row(counts))

    _plain_step = step

    def _before_step(self) -> None:
        if not self._collector.model_vars["hours"]:
            self._scheduler.plan()
            self._collector.collect(self)

    def _after_step(self) -> None:
        coarseness.warn_if_run_was_coarse(self._state)
        if self._state.start:
            self._state.check_budget(0)

    def run(self, hours: float, *, progress: bool = False) -> None:
        """Go on from where the model stands. After Ctrl-C it can continue.

        Parameters
        ----------
        hours : float
            For how long: a multiple of ``sample_every``.
        progress : bool
            Whether to show a progress bar.

        Examples
        --------
        >>> from kaiabm import KaiModel
        >>> model = KaiModel(hexamers=100, rng=1)
        >>> model.run(hours=12)
        >>> model.run(hours=12)
        >>> model.hours
        24.0
        """
        state, count = self._state, parameters.sample_count(hours, self.params)
        note_own_names(state, self._hexamers)
        self._scheduler.begin_run(hours)
        if state.start:
            records = self._scheduler.expected_records(count * self._ticks_per_sample)
            state.check_budget(records)
            state.reserve(int(records))
        self._collector.check_room((self.steps + count) * state.size)
        self._take_steps(count, progress=progress)

    def update(self, **changes: Any) -> None:
        """Change parameters from now on.

        If ``kaib`` falls below what is bound, randomly chosen complexes fall apart. Variables keep what they
        hold.

        Parameters
        ----------
        **changes
            New values of any parameters but ``hexamers``, ``initial``, ``dt`` and ``sample_every``.

        Examples
        --------
        >>> from kaiabm import KaiModel
        >>> model = KaiModel(hexamers=100)
        >>> model.update(atp_fraction=0.5)
        >>> model.params.atp_fraction
        0.5
        """
        state = self._state
        self._agenda.make_way(state.ticks, changes, self.update)
        state.set_params(parameters.updated(state.params, changes))
        state.conditions.append((state.ticks, state.params))
        self._scheduler.check_mechanism(changes)
        if (excess := -state.spare_molecules(KAIB)) > 0:
            complexes = np.flatnonzero(state.arrays.bound == BOUND)
            for index in self.rng.choice(complexes, min(excess, len(complexes)), replace=False):
                state.change_complex(int(index), RELEASE)

    @property
    def params(self) -> Parameters:
        """The parameters in force, as attributes. ``params.as_dict()`` lists them."""
        return self._state.params

    @property
    def hours(self) -> float:
        """The clock, in hours. During a tick, it is the time at which the tick began."""
        return self._state.hours_at(self._state.ticks)

    @property
    def seed(self) -> int:
        """The `rng=` that repeats this run."""
        return self._first_seed

    @property
    def kaia(self) -> KaiA:
        """The pool of KaiA dimers, with its ``total``, ``free`` and ``held`` amounts per hexamer."""
        return self._kaia

    @property
    def kaib(self) -> KaiB:
        """The pool of KaiB tetramers: as `kaia`, and also ``available`` and ``meeting_rate``."""
        return self._kaib

    @property
    def site_rates(self) -> dict[str, tuple[float, float]]:
        """For each phosphoform, the rates at which its serine and its threonine change in this tick."""
        if self._state.sites_are_coupled:
            raise KaiError(
                f"{self._hexamer_class.__name__} has site rates of its own, which site_rates cannot list; "
                "in a stage, call super().phosphorylate()"
            )
        return self._state.tick_rates or self._state.site_rates()

    @property
    def datacollector(self) -> Collector:
        """The samples. The one for hour 0 is taken at first need, so it shows edits made before the run."""
        if not self._collector.model_vars["hours"]:
            self._collector.collect(self)
        return self._collector

    def timeseries(self) -> pd.DataFrame:
        """Give the samples so far.

        Returns
        -------
        pandas.DataFrame
            A row for each sample, with these columns, and one for each model reporter.

            ==================================== ==========================================================
            ``hours``                            The time
            ``U``, ``T``, ``D``, ``S``           The fraction of monomers in each phosphoform
            ``phosphorylated``                   1 − U, as gels report it
            ``serine``, ``threonine``            S + D, and T + D
            ``kaic_free``, ``kaibc``, ``kaiabc`` The fraction of hexamers that are free, or in each complex
            ``kaia_free``, ``POOL_free``         What is free of each pool, per hexamer
            ``NAME_VALUE``, ``NAME_mean``        The share at each value of a `Variable`, and its mean
            ``NAME_events``                      The running count of a `reaction`, per hexamer
            ==================================== ==========================================================

            ``kaiabc`` is the bound fraction times min(1, ``kaia`` / the KaiA held per hexamer).

        Examples
        --------
        >>> from kaiabm import KaiModel
        >>> model = KaiModel(hexamers=100, rng=1)
        >>> model.run(hours=1)
        >>> model.timeseries()["hours"].tolist()
        [0.0, 0.5, 1.0]
        """
        return self.datacollector.get_model_vars_dataframe()

    def histories(self, events: Events = None) -> pd.DataFrame:
        """Give the histories of all tracked hexamers as one table.

        Parameters
        ----------
        events : str or list of str, optional
            Keep only these events, named as for `Hexamer.history`.

        Returns
        -------
        pandas.DataFrame
            Each hexamer's history in turn, with its id in the first column, ``hexamer``.

        Examples
        --------
        >>> from kaiabm import KaiModel
        >>> model = KaiModel(hexamers=100, rng=1, track="all")
        >>> model.run(hours=48)
        >>> sorted(set(model.histories(events=["bind", "release"])["event"]))
        ['bind', 'release']
        """
        return all_histories(self._state, events)

    def distribution(self, by: str = "phosphates") -> pd.Series:
        """Give the share of hexamers that are now in each state of phosphorylation.

        Parameters
        ----------
        by : {"phosphates", "composition"}
            Group by the number of phosphates, 0 to 12, or by the numbers of U, T, D and S monomers.

        Returns
        -------
        pandas.Series

        Examples
        --------
        >>> from kaiabm import KaiModel
        >>> float(KaiModel(initial={"T": 1}).distribution()[6])
        1.0
        """
        compositions = rings.COMPOSITION_OF[self._state.ring_codes()]
        return rings.grouped(
            np.bincount(compositions, minlength=len(rings.COMPOSITIONS)) / self._state.size, by
        )

    def paths(self) -> dict[str, Path]:
        """Say how each stage runs, and why.

        Returns
        -------
        dict
            For each stage, a named tuple of ``path`` and ``why``. The path is "compiled" or "table", which
            are fast, or "called" or "agents", which run Python in every tick.

        Examples
        --------
        >>> from kaiabm import KaiModel
        >>> KaiModel().paths()["bind"].path
        'table'
        """
        note_own_names(self._state, self._hexamers)
        return dict(self._scheduler.plan().paths)

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        for name in sorted(vars(cls).keys() & {*_READ_ONLY, "params", "hours", "site_rates"}):
            raise KaiError(
                f"{cls.__name__} cannot define {name}, since the compiled stages would not see it; "
                "pass settings to super().__init__, or change parameters with self.update in step"
            )

    def __setattr__(self, name: str, value: Any) -> None:
        if name in _READ_ONLY or ("_built_in" in vars(self) and name in vars(self._state.params)):
            advice = _READ_ONLY.get(name, f"use model.update({name}=...)")
            raise KaiError(f"assigning model.{name} has no effect on the run; {advice}")
        object.__setattr__(self, name, value)

    def __repr__(self) -> str:
        population = f"{self._state.size} × {self._hexamer_class.__name__}"
        return f"<{type(self).__name__}: {population} at {self.hours:g} h>"

    def _repr_html_(self) -> str:
        """For notebooks: the parameters that are not the defaults, and the present phosphoforms."""
        defaults = vars(parameters.for_class(self._hexamer_class))
        given = [f"{name} = {value}" for name, value in vars(self.params).items() if value != defaults[name]]
        heading = ", ".join([repr(self)[1:-1], f"seed {self.seed}", *given])
        now = pd.DataFrame([self._sampler.row()], columns=self._sampler.columns[1:])
        shown = now[["U", "T", "D", "S", "kaic_free", "kaia_free"]]
        return f"<p>{html.escape(heading)}</p>{shown.to_html(index=False, float_format='{:.3f}'.format)}"
