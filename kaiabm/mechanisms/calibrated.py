"""Our own fit to published gels and facts. docs/bench.md has the command that found its values."""

from math import exp
from typing import Any

from ..agents import Hexamer
from ..chemistry.declarations import Constant, Variable
from ..state.views import Monomer


class Calibrated(Hexamer):
    """Our fit to real reactions, and no published model. T monomers draw KaiA, and D monomers draw KaiB.

    ADP weakens KaiA's grip and favours complexes. A hexamer slowly adapts to ADP, which offsets both.
    """

    _fitted_to_facts = True  # `score` says so

    adapted = Variable(False, True)
    adaptation_rate = Constant(0.03, low=0.03, high=1)  # any slower would hardly act within an experiment

    # Per hour. The first three need KaiA on the hexamer, and D and S lose phosphate only without it.
    u_to_t = Constant(0.7783, low=0, high=3)
    u_to_s = Constant(0.3081, low=0, high=3)
    s_to_d = Constant(1.554, low=0, high=3)
    t_to_u = Constant(0.277, low=0, high=3)
    t_to_u_bound = Constant(2.484, low=0, high=3)
    d_to_s = Constant(0.4546, low=0, high=3)
    d_to_s_bound = Constant(0.09854, low=0, high=3)
    s_to_u = Constant(0.09266, low=0, high=3)
    adp_on_dephosphorylation = Constant(2.758, low=0.5, high=4)  # a factor if free, a divisor if bound

    # KaiA. The last two are factors on the affinity.
    kaia_per_complex = Constant(5.297, low=1, high=6)
    kaia_per_u = Constant(0.03192, low=0, high=0.2)  # dimers that a free hexamer keeps for each U monomer
    kaia_half_saturation = Constant(2.584, low=0.1, high=20)
    adp_competition = Constant(0.1777, low=0.01, high=2)
    affinity_per_t = Constant(1.464, low=0.5, high=10)
    affinity_adapted = Constant(1.398, low=0.1, high=10)

    # KaiB. The last three are log odds: of being ready for it, and of holding on to it.
    bind_rate = Constant(0.1155, low=0, high=3)
    release_rate = Constant(2.62, low=0, high=3)
    readiness_per_d = Constant(7.234, low=0, high=8)  # and as much less for each T
    readiness_in_adp = Constant(0.7487, low=0, high=4)
    hold_per_s = Constant(1.58, low=0, high=8)

    exchange_rate = Constant(0.07142, low=0, high=3)

    def adp(self) -> float:
        return 1 - self.params.atp_fraction

    def site_rate(self, monomer: Monomer, site: str) -> float:
        step = f"{monomer.phosphoform} {site}"
        gains = {"U threonine": self.u_to_t, "U serine": self.u_to_s, "S threonine": self.s_to_d}
        if step in gains:
            return gains[step] if self.stimulated else 0
        losses = {"T threonine": self.t_to_u_bound if self.bound else self.t_to_u}
        if not self.stimulated:
            losses["D threonine"] = self.d_to_s_bound if self.bound else self.d_to_s
            losses["S serine"] = self.s_to_u
        by_adp = self.adp_on_dephosphorylation ** (self.adp() ** 2)
        return losses.get(step, 0) * (1 / by_adp if self.bound else by_adp)

    def kaia_affinity(self) -> float:
        atp = self.params.atp_fraction
        by_atp = atp / (atp + self.adp_competition * self.adp())
        by_ring = self.affinity_per_t ** self.count("T")
        return by_atp * by_ring * (self.affinity_adapted if self.adapted else 1)

    def kaia_held(self) -> float:
        return self.kaia_per_complex if self.bound else self.kaia_per_u * self.count("U")

    def readiness(self) -> float:
        by_ring = self.readiness_per_d * (self.count("D") - self.count("T"))
        return by_ring + self.readiness_in_adp * (self.adp() - self.adapted)

    def binding_probability(self) -> float:
        return 1 / (1 + exp(-self.readiness()))

    def release_probability(self) -> float:
        return 1 / (1 + exp(self.readiness() + self.hold_per_s * self.count("S")))

    def transitions(self) -> dict[str, dict[Any, float]]:
        """The share of adapted hexamers follows the share of ADP."""
        rate = self.adaptation_rate
        return {"adapted": {True: rate * self.adp(), False: rate * (1 - self.adp())}}
