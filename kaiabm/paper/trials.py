"""The runs behind the figures and the claims, each made once."""

import zlib
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..agents import Hexamer
from ..analysis.rhythm import Rhythm, rhythm
from ..chemistry import parameters
from ..chemistry.declarations import constants_of
from ..compiler.mechanism import mechanism_for_theory
from ..compiler.overrides import checked_variables, replaced_laws
from ..errors import KaiError
from ..model import KaiModel
from ..support import checks
from ..theory.mean_field import mean_field
from ..theory.network import network

SHOWN_HOURS = 120
JUDGED_HOURS = 600
QUICK_STATES = 800  # ring order alone makes 860
PARTIAL = {"rates": "byrne2014-fit", "kaia": 1.0, "kaib": 0.0}
KAIA_REMOVED = [{"at": 20, "set": {"kaia": 0}}]
FIG_4B_BIND_RATE = 0.75 / 1.1


def on_phosphates(threshold: int) -> dict[str, Any]:
    return {"bind_on": "phosphates", "bind_at": threshold, "release_on": "phosphates"}


class Bench:
    """Each setting has its own seed, so a panel is the same whether it is drawn alone or with the others."""

    def __init__(self, cls: type[Hexamer], seed: int) -> None:
        self.cls, self.seed = cls, seed
        self.defaults = parameters.for_class(cls)
        self._kept: dict[str, Any] = {}

    def scaled(self, name: str, factor: float) -> dict[str, Any]:
        return {name: round(factor * getattr(self.defaults, name), 9)}

    @cached_property
    def has_closed_forms(self) -> bool:
        """Whether its reactions without KaiB are the paper's."""
        laws = replaced_laws(self.cls, self.defaults, checked_variables(self.cls))
        own = constants_of(self.cls).keys() & {
            "rates",
            "kaia",
            "kaia_half_saturation",
            "concentration",
            "atp_fraction",
            "initial",
        }
        return not own and not laws & {"site_rate", "kaia_affinity", "kaia_held"}

    @property
    def partial(self) -> dict[str, Any]:
        """The parameters of a reaction without KaiB."""
        return PARTIAL if self.has_closed_forms else {"kaib": 0.0}

    def seed_for(self, *key: Any) -> int:
        return checks.seed(np.random.SeedSequence([self.seed, zlib.crc32(repr(key).encode())]))

    def once(self, key: Any, make: Any) -> Any:
        if repr(key) not in self._kept:
            self._kept[repr(key)] = make()
        return self._kept[repr(key)]

    def run(self, hours: float, replicate: int = 0, **values: Any) -> KaiModel:
        model = KaiModel(
            hexamer_class=self.cls, rng=self.seed_for(replicate, sorted(values.items())), **values
        )
        model.run(hours)
        return model

    def series(self, hours: float = SHOWN_HOURS, **values: Any) -> pd.DataFrame:
        """2000 hexamers, as in the paper."""
        return self.once(("series", hours, values), lambda: self.run(hours, **values).timeseries())

    @cached_property
    def compiled(self) -> bool:
        return all(path in ("compiled", "table") for path, _ in self.run(0).paths().values())

    @cached_property
    def exact(self) -> bool:
        """Whether the rule has a quick mean field, whose verdicts no seed can sway."""
        try:
            mechanism = mechanism_for_theory(self.cls, self.defaults, "reproduce")
            return network([mechanism]).size <= QUICK_STATES
        except KaiError:
            return False

    @property
    def basis(self) -> str:
        return "mean field" if self.exact else "2000 hexamers"

    def long_series(self, **values: Any) -> pd.DataFrame:
        if not self.exact:
            return self.series(JUDGED_HOURS, **values)
        return self.once(
            ("exact", values), lambda: mean_field(JUDGED_HOURS, hexamer_class=self.cls, **values)
        )

    def rhythm(self, **values: Any) -> Rhythm:
        return rhythm(self.long_series(**values), after=JUDGED_HOURS / 3)

    def heeds(self, **threshold: Any) -> bool:
        """Whether the rule reads this threshold at all."""
        runs = [KaiModel(hexamer_class=self.cls, rng=self.seed, hexamers=200, **v) for v in ({}, threshold)]
        for model in runs:
            model.run(48)
        return not runs[0].timeseries().equals(runs[1].timeseries())


def in_words(found: Rhythm) -> str:
    return f"{found.period:.1f} h" if found.sustained else "no rhythm"
