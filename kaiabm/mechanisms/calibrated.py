"""Our own fit to published gels and facts. docs/bench.md has the command that found its values."""

from math import exp
from typing import Any

from ..agents import Hexamer
from ..chemistry.declarations import Constant, Variable
from ..state.views import Monomer


class Calibrated(Hexamer):
    """Our own fit to measurements, not a published model. T monomers attract KaiA, and D monomers KaiB.

    ADP lowers the affinity for KaiA and favours complexes with KaiB. A hexamer slowly adapts to ADP (the
    variable `adapted`), which offsets both effects.
    Its constants are set like any parameter, and each has a `unit` and a `doc`.

    Examples
    --------
    >>> from kaiabm import KaiModel, mechanisms
    >>> model = KaiModel(hexamer_class=mechanisms.Calibrated, hexamers=100, rng=1, atp_fraction=0.8)
    >>> model.run(hours=24)
    >>> model
    <KaiModel: 100 × Calibrated at 24 h>
    """

    _fitted_to_facts = True  # `score` says so

    adapted = Variable(False, True)
    # Any slower than its lower limit, adaptation would hardly act within an experiment.
    adaptation_rate = Constant(
        0.03, low=0.03, high=1, unit="per hour", doc="How fast hexamers adapt to the share of ADP."
    )

    # The sites
    u_to_t = Constant(0.7783, low=0, high=3, unit="per hour", doc="Phosphorylation of U to T, with KaiA.")
    u_to_s = Constant(0.3081, low=0, high=3, unit="per hour", doc="Phosphorylation of U to S, with KaiA.")
    s_to_d = Constant(1.554, low=0, high=3, unit="per hour", doc="Phosphorylation of S to D, with KaiA.")
    t_to_u = Constant(
        0.277, low=0, high=3, unit="per hour", doc="Dephosphorylation of T to U in a free hexamer."
    )
    t_to_u_bound = Constant(
        2.484, low=0, high=3, unit="per hour", doc="Dephosphorylation of T to U in a complex with KaiB."
    )
    d_to_s = Constant(
        0.4546,
        low=0,
        high=3,
        unit="per hour",
        doc="Dephosphorylation of D to S in a free hexamer, without KaiA.",
    )
    d_to_s_bound = Constant(
        0.09854, low=0, high=3, unit="per hour", doc="Dephosphorylation of D to S in a complex, without KaiA."
    )
    s_to_u = Constant(
        0.09266, low=0, high=3, unit="per hour", doc="Dephosphorylation of S to U, without KaiA."
    )
    adp_on_dephosphorylation = Constant(
        2.758,
        low=0.5,
        high=4,
        unit="fold",
        doc="How much pure ADP speeds dephosphorylation in a free hexamer, and slows it in a complex.",
    )

    # KaiA
    kaia_per_complex = Constant(
        5.297, low=1, high=6, unit="dimers", doc="The KaiA that each complex with KaiB sequesters."
    )
    kaia_per_u = Constant(
        0.03192, low=0, high=0.2, unit="dimers", doc="The KaiA that a free hexamer holds for each U monomer."
    )
    kaia_half_saturation = Constant(
        2.584,
        low=0.1,
        high=20,
        unit="dimers per hexamer",
        doc="The free KaiA that stimulates a hexamer of affinity 1 for half of the time.",
    )
    adp_competition = Constant(
        0.1777,
        low=0.01,
        high=2,
        unit="ratio",
        doc="How strongly ADP competes with ATP, which lowers the affinity for KaiA.",
    )
    affinity_per_t = Constant(
        1.464,
        low=0.5,
        high=10,
        unit="fold",
        doc="The factor by which each T monomer raises the affinity for KaiA.",
    )
    affinity_adapted = Constant(
        1.398,
        low=0.1,
        high=10,
        unit="fold",
        doc="The factor by which adaptation to ADP raises the affinity for KaiA.",
    )

    # KaiB
    bind_rate = Constant(
        0.1155,
        low=0,
        high=3,
        unit="per hour",
        doc="How often KaiB meets a free hexamer, at the standard concentrations.",
    )
    release_rate = Constant(
        2.62, low=0, high=3, unit="per hour", doc="How often a complex has the opportunity to fall apart."
    )
    readiness_per_d = Constant(
        7.234,
        low=0,
        high=8,
        unit="log odds",
        doc="How much each D monomer favours binding KaiB, and each T monomer opposes it.",
    )
    readiness_in_adp = Constant(
        0.7487,
        low=0,
        high=4,
        unit="log odds",
        doc="How much pure ADP favours binding KaiB, until the hexamer has adapted.",
    )
    hold_per_s = Constant(
        1.58, low=0, high=8, unit="log odds", doc="How much each S monomer opposes the release of KaiB."
    )

    exchange_rate = Constant(
        0.07142, low=0, high=3, unit="per hour", doc="How often a monomer is swapped into another hexamer."
    )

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
