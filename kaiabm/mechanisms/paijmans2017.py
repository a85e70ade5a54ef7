"""The model of Paijmans, Lubensky and ten Wolde 2017, PLoS Comput Biol 13:e1005415."""

# ruff: noqa: RUF012

from math import exp, log

from ..agents import Hexamer
from ..chemistry.declarations import Constant, Variable, reaction
from ..reactions import Yields
from ..state.views import Monomer


def rate(default: float, doc: str) -> Constant:
    return Constant(default, low=0, unit="per hour", doc=doc)


class Paijmans2017(Hexamer):
    """Paijmans et al. 2017: KaiA exchanges CII's nucleotides, and ADP in CI switches the ring's conformation.

    KaiC has two domains. CII carries the phosphorylation sites, and CI binds KaiB, which sequesters KaiA.
    A hexamer counts as `bound` when it has all six KaiB. The values are the defaults of the authors' program.

    Examples
    --------
    >>> from kaiabm import KaiModel
    >>> from kaiabm.mechanisms import Paijmans2017
    >>> KaiModel(hexamer_class=Paijmans2017, atp_fraction=0.5, rng=1).run(hours=2)
    """

    kaia, exchange_rate = Constant(1.0), Constant(0.0)

    nucleotide = Variable("ATP", "ADP", per="monomer")  # in CII
    ci_adp = Variable(*range(7))
    cii_kaia = Variable(0, 1, holds="kaia")
    ci_kaib = Variable(*range(7))
    ci_kaia = Variable(*range(7), holds="kaia")
    inactive = Variable(False, True)

    cii_hydrolysis = rate(1.0, "A monomer's ATP in CII becomes ADP.")
    adp_uptake = rate(0.6, "KaiA replaces ATP in CII by ADP, in a buffer of pure ADP.")
    atp_uptake = rate(6.0, "KaiA replaces ADP in CII by ATP, in a buffer of pure ATP.")
    ci_hydrolysis = rate(1.0, "An ATP in CI becomes ADP.")
    ci_adp_release = rate(1.5, "An ADP leaves CI, where all monomers are unphosphorylated.")
    cii_kaia_on = rate(600.0, "KaiA binds CII of an unphosphorylated ring, at one free dimer per hexamer.")
    cii_kaia_off = rate(1.0, "KaiA leaves CII of an unphosphorylated ring.")
    kaib_on_active = rate(0.1, "An active ring gains a KaiB.")
    kaib_on_inactive = rate(2.0, "An inactive ring gains a KaiB.")
    kaib_off_active = rate(10.0, "Each KaiB leaves an active ring.")
    kaib_off_inactive = rate(0.01, "Each KaiB leaves an inactive ring.")
    ci_kaia_on = rate(6e5, "KaiA binds each empty place on six KaiB, at one free dimer per hexamer.")
    ci_kaia_off = rate(0.1, "Each KaiA leaves a ring that has six KaiB.")
    ci_kaia_off_open = rate(10.0, "Each KaiA leaves a ring that has fewer than six KaiB.")
    flip_rate = rate(10.0, "The ring changes conformation, where both are equally likely.")

    # Per hour, from each phosphoform: with ATP in CII a monomer gains a phosphate, and with ADP it loses one.
    gains = {"U": {"T": 0.5, "S": 0.15}, "T": {"D": 0.4}, "S": {"D": 1.5}}
    losses = {"T": {"U": 1.78}, "S": {"U": 0.2}, "D": {"T": 0.2, "S": 2.0}}
    # In kT, for each monomer: how it weakens KaiA's binding to CII, and how it slows ADP's release from CI.
    kaia_energy = {"U": 0.0, "T": -0.3, "D": 1.0, "S": 2.0}
    adp_barrier = {"U": 0.0, "T": -0.8, "D": 0.4, "S": 0.8}

    # The reactions do everything, so the laws of the default model are switched off.

    def site_rate(self, monomer: Monomer, site: str) -> float:
        return 0

    def binding_probability(self) -> float:
        return 0

    def release_probability(self) -> float:
        return 0

    def kaia_held(self) -> float:
        return 0

    @reaction
    def hydrolyse_cii(self, monomer: Monomer) -> Yields:
        if monomer.nucleotide == "ATP":
            yield self.cii_hydrolysis, {"nucleotide": "ADP"}

    @reaction
    def take_up_adp(self, monomer: Monomer) -> Yields:
        if monomer.nucleotide == "ATP":
            yield self.adp_uptake * (1 - self.params.atp_fraction) * self.cii_kaia, {"nucleotide": "ADP"}

    @reaction
    def take_up_atp(self, monomer: Monomer) -> Yields:
        if monomer.nucleotide == "ADP":
            yield self.atp_uptake * self.params.atp_fraction * self.cii_kaia, {"nucleotide": "ATP"}

    @reaction
    def gain_phosphate(self, monomer: Monomer) -> Yields:
        if monomer.nucleotide == "ATP":
            yield from self.transfer(monomer.phosphoform, self.gains, "ADP")

    @reaction
    def lose_phosphate(self, monomer: Monomer) -> Yields:
        if monomer.nucleotide == "ADP":
            yield from self.transfer(monomer.phosphoform, self.losses, "ATP")

    def transfer(self, old: str, rates: dict[str, dict[str, float]], nucleotide: str) -> Yields:
        """A phosphate moves between a site and the nucleotide. KaiA favours the forms that bind it well."""
        for new, basal in rates.get(old, {}).items():
            cost = self.cii_kaia * (self.kaia_energy[new] - self.kaia_energy[old])
            yield basal * exp(-cost / 2), {"phosphoform": new, "nucleotide": nucleotide}

    @reaction
    def hydrolyse_ci(self) -> Yields:
        yield self.ci_hydrolysis * (6 - self.ci_adp), {"ci_adp": self.ci_adp + 1}

    @reaction
    def release_adp(self) -> Yields:
        barrier = self.ring_sum(self.adp_barrier) - 0.2 * self.count("U") * (self.ci_kaib == 6)
        yield self.ci_adp_release * self.ci_adp * exp(-barrier), {"ci_adp": self.ci_adp - 1}

    @reaction
    def toggle_cii_kaia(self) -> Yields:
        energy = self.ring_sum(self.kaia_energy) + 10 * self.inactive
        if self.cii_kaia:
            yield self.cii_kaia_off * exp(energy / 2), {"cii_kaia": 0}
        else:
            yield self.cii_kaia_on * exp(-energy / 2), {"cii_kaia": 1}

    @reaction
    def bind_kaib(self) -> Yields:
        if self.ci_kaib < 6 and self.params.kaib > 0:
            on = self.kaib_on_inactive if self.inactive else self.kaib_on_active
            yield on, {"ci_kaib": self.ci_kaib + 1, "bound": self.ci_kaib == 5}

    @reaction
    def release_kaib(self) -> Yields:
        off = self.kaib_off_inactive if self.inactive else self.kaib_off_active
        yield off * self.ci_kaib, {"ci_kaib": self.ci_kaib - 1, "bound": False}

    @reaction
    def sequester_kaia(self) -> Yields:
        if self.ci_kaib == 6:
            yield self.ci_kaia_on * (6 - self.ci_kaia), {"ci_kaia": self.ci_kaia + 1}

    @reaction
    def release_kaia(self) -> Yields:
        off = self.ci_kaia_off if self.ci_kaib == 6 else self.ci_kaia_off_open
        yield off * self.ci_kaia, {"ci_kaia": self.ci_kaia - 1}

    @reaction
    def flip(self) -> Yields:
        # In kT, the free energy of the inactive conformation less that of the active one.
        energy = (
            19 * (5 - self.ci_adp) + self.ci_kaib * log(5e-5) + self.ci_kaia * log(0.01) + 10 * self.cii_kaia
        )
        yield (
            self.flip_rate * exp(energy / 2 if self.inactive else -energy / 2),
            {"inactive": not self.inactive},
        )

    def ring_sum(self, by_form: dict[str, float]) -> float:
        return sum(value * self.count(form) for form, value in by_form.items())
