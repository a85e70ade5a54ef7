"""Which parameters have no effect in a mechanism, so that the live page can mark their sliders."""

import warnings

from ..agents import Hexamer
from ..chemistry.parameters import NAMES, Parameters
from ..chemistry.variables import codings_of, pool_names
from ..compiler.mechanism import Mechanism, mechanism_for_theory
from ..errors import KaiError
from ..reactions import NO_POOL
from ..usercode.lint import is_never_named


class IdleParameters:
    """A parameter counts as idle only if no law, reaction or stage that can act reads it."""

    def __init__(self, cls: type[Hexamer], params: Parameters) -> None:
        try:
            with warnings.catch_warnings(action="ignore"):  # the model gives the same ones
                mechanism = mechanism_for_theory(cls, params, "the page")
        except KaiError:  # part of it runs as plain Python, which may read any built-in parameter
            self.complete = False
            own = vars(params).keys() - {*NAMES, *pool_names(codings_of(cls))}
            unnamed = {name for name in own if is_never_named(cls, name)}
            self._idle = [unnamed, unnamed]
        else:
            self.complete = True
            self._idle = [
                vars(params).keys() - _in_effect(mechanism, params, bound) for bound in (False, True)
            ]

    def names(self, *, any_bound: bool) -> set[str]:
        """While complexes remain, their release matters even if no more can form."""
        return self._idle[any_bound]


def _in_effect(mechanism: Mechanism, params: Parameters, any_bound: bool) -> set[str]:
    tables = {**mechanism.tables, **mechanism.reactions}
    allows = {law: bool(table.values.any()) for law, table in tables.items()}
    meets_kaib = mechanism.kinetics.meeting_rate > 0
    demands = {outcome.demand for outcome in mechanism.outcomes}
    complexes = (
        any_bound or (meets_kaib and allows["binding_probability"]) or any(one.binds for one in demands)
    )
    drawn_on = {list(mechanism.pools)[one.pool] for one in demands if one.pool != NO_POOL}
    acting = {
        **dict.fromkeys(mechanism.reactions, True),
        "site_rate": True,
        "transitions": True,
        "exchange_probability": params.exchange_rate > 0,
        "binding_probability": meets_kaib,
        "release_probability": complexes and params.release_rate > 0,
        "kaia_held": params.kaia > 0 and (complexes or "kaia_held" in mechanism.replaced),
    }
    stimulated = params.kaia > 0 and any(tables[law].reads_stimulated for law in acting if acting[law])
    acting["kaia_affinity"] = stimulated
    read_by_stages = {
        **dict.fromkeys(mechanism.pools, True),  # the page draws what is free of each, but for KaiB
        "kaia_half_saturation": stimulated,
        "exchange_rate": allows["exchange_probability"],
        "kaib": complexes or "kaib" in drawn_on or (allows["binding_probability"] and params.bind_rate > 0),
        "bind_rate": allows["binding_probability"] and params.kaib > 0,
        "concentration": allows["binding_probability"] or bool(drawn_on),
        "release_rate": complexes and allows["release_probability"],
    }
    read_by_laws = {name for law in acting if acting[law] for name in tables[law].parameters_read}
    return read_by_laws | {name for name, read in read_by_stages.items() if read}
