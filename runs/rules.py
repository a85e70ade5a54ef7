"""Example rules. Try one with: kaiabm run --rule runs/rules.py:Hill"""

from kaiabm import Hexamer


class FewThreonines(Hexamer):
    def binding_probability(self):
        return self.count("S") >= 3 and self.count("T") <= 1


class Hill(Hexamer):
    """A graded threshold: half of the meetings succeed at `half` S monomers."""

    half, steepness = 3, 8

    def binding_probability(self):
        signal = (self.count("S") / self.half) ** self.steepness
        return signal / (1 + signal)


class AdjacentSerines(Hexamer):
    """KaiB needs two S monomers side by side."""

    def binding_probability(self):
        return "SS" in self.ring + self.ring[0]


class Refractory(Hexamer):
    """A hexamer cannot bind again until `rest` hours after its release."""

    rest = 12

    def binding_probability(self):
        return self.hours_since_change >= self.rest and super().binding_probability()


class NightExchange(Hexamer):
    """Monomers are exchanged only while the population dephosphorylates, that is, while no KaiA is free."""

    def exchange_probability(self):
        return self.model.kaia.free == 0


class Phosphomimetic(Hexamer):
    """A share of the monomers is a mutant that always looks like `form`."""

    share, form = 0.03, "S"

    def __init__(self, model):
        super().__init__(model)
        for monomer in self.monomers:
            if self.rng.random() < self.share:
                monomer.phosphoform, monomer.locked = self.form, True


class EarlyKaiB(Hexamer):
    """KaiB leaves a complex at its own rate, and KaiA stays held until release."""

    leaving_rate = 0.2

    def release(self):
        if self.holds_kaib and self.occurrences(self.leaving_rate):
            self.drop_kaib()
        super().release()


def without_kaib(model):
    """A reporter for EarlyKaiB: the share of hexamers that hold KaiA but no KaiB."""
    return sum(h.bound and not h.holds_kaib for h in model.agents) / len(model.agents)
