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

    # Per hour: phosphorylation while KaiA is on the hexamer, and dephosphorylation.
    u_to_t = Constant(0.882, low=0, high=3)
    u_to_s = Constant(0.355, low=0, high=3)
    s_to_d = Constant(2.36, low=0, high=3)
    t_to_u = Constant(0.294, low=0, high=3)
    t_to_u_bound = Constant(1.58, low=0, high=3)
    d_to_s = Constant(0.295, low=0, high=3)
    d_to_s_bound = Constant(0.154, low=0, high=3)
    s_to_u = Constant(0.1, low=0, high=3)
    adp_on_dephosphorylation = Constant(2.2, low=0.5, high=4)  # a factor if free, a divisor if bound

    # KaiA. The last three are factors on the affinity.
    kaia_per_complex = Constant(5.02, low=1, high=6)
    kaia_half_saturation = Constant(3.76, low=0.1, high=20)
    adp_competition = Constant(0.152, low=0.01, high=2)
    affinity_per_t = Constant(2.01, low=0.5, high=10)  # and a divisor for each S
    affinity_bound = Constant(3.13, low=0.1, high=10)
    affinity_adapted = Constant(1.6, low=0.1, high=10)

    # KaiB. The last three add to the log odds of being ready for it.
    bind_rate = Constant(0.128, low=0, high=3)
    release_rate = Constant(1.68, low=0, high=3)
    readiness_per_d = Constant(3.88, low=0, high=8)  # and as much less for each T
    readiness_in_adp = Constant(0.796, low=0, high=4)
    hold_per_s = Constant(1.39, low=0, high=8)

    exchange_rate = Constant(0.0876, low=0, high=3)

    def adp(self) -> float:
        return 1 - self.params.atp_fraction

    def site_rate(self, monomer: Monomer, site: str) -> float:
        step = f"{monomer.phosphoform} {site}"
        gains = {"U threonine": self.u_to_t, "U serine": self.u_to_s, "S threonine": self.s_to_d}
        losses = {"T threonine": self.t_to_u_bound if self.bound else self.t_to_u}
        if self.stimulated:
            if step in gains:
                return gains[step]
        else:
            losses |= {
                "D threonine": self.d_to_s_bound if self.bound else self.d_to_s,
                "S serine": self.s_to_u,
            }
        by_adp = self.adp_on_dephosphorylation ** self.adp()
        return losses.get(step, 0) * (1 / by_adp if self.bound else by_adp)

    def kaia_affinity(self) -> float:
        atp = self.params.atp_fraction
        affinity = atp / (atp + self.adp_competition * self.adp())
        affinity *= self.affinity_per_t ** (self.count("T") - self.count("S"))
        if self.bound:
            affinity *= self.affinity_bound
        if self.adapted:
            affinity *= self.affinity_adapted
        return affinity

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
