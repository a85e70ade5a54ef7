"""Pouring two tubes together."""

import copy
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from .chemistry import parameters
from .chemistry.events import check_events
from .chemistry.parameters import Parameters
from .errors import KaiError
from .model import KaiModel
from .state.state import State, tracked_mask
from .state.views import monomer_view, own_attributes, restore_attributes
from .storage.snapshot import Snapshot
from .support import checks

_BLENDED = ("hexamers", "concentration", "atp_fraction", "initial")


def mix(
    a: KaiModel,
    b: KaiModel,
    *,
    rng: Any = None,
    track: Iterable[int] | str | None = None,
    events: Sequence[Mapping[str, Any]] | None = None,
    model_reporters: Mapping[str, Any] | None = None,
    agent_reporters: Mapping[str, Any] | None = None,
    **changes: Any,
) -> KaiModel:
    """Pour two tubes together, to see whether their clocks fall into step.

    Amounts are pooled, and the other parameters must agree or be given here. Hexamers and monomers keep their
    states and attributes, and say where they came from in ``origin``.

    Parameters
    ----------
    a, b : KaiModel
        Two models with one mechanism. Neither is changed. The mixture has the class and attributes of `a`.
    rng : int, optional
        The seed. By default it follows from `a` and `b`.
    track, events, model_reporters, agent_reporters : optional
        As for `KaiModel`. None of these is taken over from `a` or `b`.
    **changes
        Parameters for the mixture.

    Returns
    -------
    KaiModel
        At hour 0, with the hexamers of `a` and then those of `b`. Its time series also has
        ``phosphorylated_hexamers_a`` and ``phosphorylated_monomers_a``, and the same for `b`. Counts of
        reactions start again from 0.

    Examples
    --------
    >>> from kaiabm import KaiModel, mix
    >>> a, b = KaiModel(hexamers=100, rng=1), KaiModel(hexamers=50, rng=2)
    >>> b.run(hours=12)
    >>> mix(a, b).hexamer(101).origin
    'b'
    """
    for model in (a, b):
        if not isinstance(model, KaiModel):
            raise KaiError(f"mix takes two KaiModels, not {checks.shown(model)}")
    first, second = a.__getstate__(), b.__getstate__()
    if first.hexamer_class is not second.hexamer_class:
        names = f"{first.hexamer_class.__name__} and {second.hexamer_class.__name__}"
        raise KaiError(f"cannot mix models of two hexamer classes, {names}; give both the same hexamer_class")
    if type(a) is not type(b):
        raise KaiError(f"cannot mix a {type(a).__name__} and a {type(b).__name__}; give both the same class")
    if others := [*first.agents[first.state.size :], *second.agents[second.state.size :]]:
        kind = type(others[0]).__name__
        warnings.warn(f"mix pours only hexamers; add any {kind} agents again", stacklevel=2)
    params = _pooled_parameters(a.params, b.params, first.state.pools, changes)
    tracked = tracked_mask(track, params.hexamers)
    state = _pooled_state(first.state, second.state, params)
    if rng is None:
        rng = np.random.SeedSequence([int(copy.deepcopy(model.rng).integers(2**63)) for model in (a, b)])
    seed = checks.seed(rng)
    mixed = type(a).__new__(type(a))
    has_attributes = first.state.own_names or second.state.own_names
    mixed._assemble(
        Snapshot(
            state=state,
            hexamer_class=first.hexamer_class,
            engine=first.engine,
            seed=seed,
            rng=np.random.default_rng(seed),
            events=check_events(events, params),
            reporters=(model_reporters, agent_reporters),
            agents=[object.__new__(first.hexamer_class) for _ in range(state.size)]
            if has_attributes or first.agents or second.agents
            else (),
        )
    )
    _carry_attributes(a, first, mixed, 0)
    _carry_attributes(b, second, mixed, first.state.size)
    mixed.update()  # lets go of any KaiB that `changes` took away
    mixed._start(tracked)
    return mixed


def _pooled_parameters(
    a: Parameters, b: Parameters, pools: Sequence[str], changes: Mapping[str, Any]
) -> Parameters:
    for name in changes:
        if name.partition(".")[0] in ("hexamers", "initial"):
            raise KaiError(f"{name} of a mixture follows from the two tubes; leave it out")
    single_rates = {name: value for name, value in changes.items() if name.startswith("rates.")}
    a, b = (parameters.make(single_rates, params) for params in (a, b))
    for name in vars(a):
        if name not in (*_BLENDED, *pools, *changes) and getattr(a, name) != getattr(b, name):
            raise KaiError(
                f"the models differ in {name} ({getattr(a, name)} and {getattr(b, name)}); "
                f"say which holds with mix(a, b, {name}=...)"
            )
    size = a.hexamers + b.hexamers
    volumes = [p.hexamers / max(p.concentration, 1e-12) for p in (a, b)]

    def blend(name: str, weights: Sequence[float]) -> float:
        first, second = getattr(a, name), getattr(b, name)
        return first + (second - first) * weights[1] / sum(weights)

    pooled = {name: blend(name, (a.hexamers, b.hexamers)) for name in pools}
    pooled |= {name: blend(name, volumes) for name in ("concentration", "atp_fraction")}
    return parameters.make({"hexamers": size, **pooled, **changes}, a, amend=True)


def _pooled_state(a: State, b: State, params: Parameters) -> State:
    state = State(
        params,
        a.all_variables,
        a.reactions,
        forms=np.concatenate([a.arrays.forms, b.arrays.forms]),
        slots=np.concatenate([a.arrays.slots, b.arrays.slots + np.int32(6 * a.size)]),
        bound=np.concatenate([a.arrays.bound, b.arrays.bound]),
        changed=np.concatenate([(s.arrays.changed - s.ticks) * (s.params.dt / params.dt) for s in (a, b)]),
        settings=np.concatenate([a.arrays.settings, b.arrays.settings]),
        monomer_settings=np.concatenate([a.arrays.monomer_settings, b.arrays.monomer_settings]),
    )
    state.first_source = a.size
    return state


def _carry_attributes(source: KaiModel, parts: Snapshot, mixed: KaiModel, offset: int) -> None:
    """Copy what users set on hexamers, monomers and the first model, with references into the mixture."""
    twins: list[tuple[Any, Any]] = [
        (old, mixed.hexamer(offset + old.unique_id)) for old in parts.agents[: parts.state.size]
    ]
    twins += [
        (old, monomer_view(mixed._state, 6 * offset + i)) for i, old in parts.state.monomer_views.items()
    ]
    memo = {id(source): mixed} | {id(old): new for old, new in twins}
    if offset == 0:
        restore_attributes(mixed, copy.deepcopy(dict(parts.attributes), memo))
    for old, new in twins:
        for name, value in own_attributes(old).items():
            setattr(new, name, copy.deepcopy(value, memo))
