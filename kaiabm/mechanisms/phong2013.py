"""The scheme of Phong, Markson, Wilhoite and Rust 2013, PNAS 110:1124."""

# ruff: noqa: RUF012

from ..agents import Hexamer
from ..chemistry.declarations import Constant, Variable, reaction
from ..reactions import Yields
from ..state.views import Monomer


class Phong2013(Hexamer):
    """Phong et al. 2013: KaiB binds each serine-phosphorylated monomer slowly, and then sequesters KaiA.

    The constants are the rounded ones of C. Chi's implementation (yuja-liu/kaiabc, commit 7ec9a3b), not those
    of the paper's table. KaiB is taken to be in excess, so any `kaib` above 0 acts alike.

    Examples
    --------
    >>> from kaiabm import KaiModel
    >>> from kaiabm.mechanisms import Phong2013
    >>> KaiModel(hexamer_class=Phong2013).monomer(1).with_kaib
    False
    """

    kaia, kaia_half_saturation, exchange_rate = Constant(0.857), Constant(0.343), Constant(0)
    ci_hydrolysis = Constant(
        0.15, low=0, unit="per hour", doc="The slow step in the CI domain after which KaiB binds a monomer."
    )
    with_kaib = Variable(False, True, per="monomer")

    # Per hour, from each phosphoform. Gains need KaiA and ATP; a loss has a rate without KaiA, and with it.
    gains = {"U": {"T": 0.5, "S": 0.05}, "T": {"D": 0.2}, "S": {"D": 0.5}}
    losses = {"T": {"U": (0.2, 0.25)}, "S": {"U": (0.1, 0.0)}, "D": {"T": (0.0, 0.15), "S": (0.3, 0.0)}}

    def site_rate(self, monomer: Monomer, site: str) -> float:
        return 0

    def binding_probability(self) -> float:
        return 0

    def kaia_held(self) -> float:
        return 0.1 * self.count("D", with_kaib=True) + 3 * self.count("S", with_kaib=True)

    @reaction
    def gain_phosphate(self, monomer: Monomer) -> Yields:
        for form, rate in self.gains.get(monomer.phosphoform, {}).items():
            yield rate * self.params.atp_fraction * self.stimulated, {"phosphoform": form}

    @reaction
    def lose_phosphate(self, monomer: Monomer) -> Yields:
        for form, rates in self.losses.get(monomer.phosphoform, {}).items():
            yield (
                rates[self.stimulated],
                {"phosphoform": form, "with_kaib": monomer.with_kaib and form == "S"},
            )

    @reaction
    def bind_kaib(self, monomer: Monomer) -> Yields:
        if monomer.serine and not monomer.with_kaib and self.params.kaib > 0:
            yield self.ci_hydrolysis, {"with_kaib": True}
