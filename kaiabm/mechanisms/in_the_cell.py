"""The paper's model with one thing added that a cell has and a tube has not. Stored runs replay these."""

from math import log

from ..agents import Hexamer
from ..chemistry.declarations import Constant, Variable, reaction
from ..reactions import Yields


class WithCikA(Hexamer):
    """CikA binds complexes, and each one displaces a quarter of their KaiA.

    Examples
    --------
    >>> from kaiabm import KaiModel
    >>> from kaiabm.mechanisms import WithCikA
    >>> float(KaiModel(hexamer_class=WithCikA, cika=0.5).timeseries()["cika_free"][0])
    0.5
    """

    cika = Constant(0.3, low=0, unit="per hexamer", doc="The total amount of CikA.")
    cika_on = Constant(5.0, low=0, unit="per hour", doc="CikA binds a complex, at one free CikA per hexamer.")
    cika_off = Constant(0.5, low=0, unit="per hour", doc="Each CikA leaves its complex.")
    cika_bound = Variable(0, 1, 2, holds="cika", reset_on="release")

    def kaia_held(self) -> float:
        return super().kaia_held() * (1 - self.cika_bound / 4)

    @reaction
    def bind_cika(self) -> Yields:
        if self.bound and self.cika_bound < 2:
            yield self.cika_on, {"cika_bound": self.cika_bound + 1}

    @reaction
    def release_cika(self) -> Yields:
        yield self.cika_off * self.cika_bound, {"cika_bound": self.cika_bound - 1}


class Growing(Hexamer):
    """In a growing cell, hexamers are diluted away and replaced by new, unphosphorylated ones.

    Examples
    --------
    >>> from kaiabm import KaiModel
    >>> from kaiabm.mechanisms import Growing
    >>> KaiModel(hexamer_class=Growing, doubling_hours=24, rng=1).run(hours=24)
    """

    doubling_hours = Constant(96.0, low=1, unit="hours", doc="The time in which the cell doubles its volume.")

    @reaction
    def replace(self) -> Yields:
        yield log(2) / self.doubling_hours, {"phosphoform": "U", "bound": False}
