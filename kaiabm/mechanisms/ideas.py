"""The paper's model with one idea added, for each kind of law.

Stored runs recognise these classes by their code, so only docstrings, comments, units and docs may change.
"""

from typing import Any

from ..agents import Hexamer
from ..chemistry.declarations import Constant, Variable
from ..state.views import Monomer


class ShutOut(Hexamer):
    """KaiA stimulates only the hexamers that are free of KaiB.

    It replaces the law `kaia_affinity`, and has no constants of its own.

    Examples
    --------
    >>> from kaiabm import KaiModel, mechanisms
    >>> model = KaiModel(hexamer_class=mechanisms.ShutOut, hexamers=100, rng=1)
    >>> model.run(hours=24)
    >>> model
    <KaiModel: 100 × ShutOut at 24 h>
    """

    def kaia_affinity(self) -> float:
        return 0 if self.bound else 1


class Cooperative(Hexamer):
    """A threonine is phosphorylated `boost` times faster for each neighbour that already has its own.

    It replaces the law `site_rate`.
    Its constants are set like any parameter, and each has a `unit` and a `doc`.

    Examples
    --------
    >>> from kaiabm import KaiModel, mechanisms
    >>> model = KaiModel(hexamer_class=mechanisms.Cooperative, hexamers=100, rng=1, boost=2.0)
    >>> model.run(hours=24)
    >>> model
    <KaiModel: 100 × Cooperative at 24 h>
    """

    boost = Constant(
        1.3,
        low=0,
        high=10,
        unit="fold",
        doc="The factor on a threonine's phosphorylation for each neighbour that is T or D.",
    )

    def site_rate(self, monomer: Monomer, site: str) -> float:
        rate = super().site_rate(monomer, site)
        if site == "threonine" and not monomer.threonine:
            left, right = self.neighbours(monomer)
            return rate * self.boost ** (left.threonine + right.threonine)
        return rate


class SlowSwitch(Hexamer):
    """A ring rich in phosphoserine slowly closes while KaiA is off it. KaiB binds only a closed ring.

    It adds the variable `shape`, and replaces the laws `transitions` and `binding_probability`.
    Its constants are set like any parameter, and each has a `unit` and a `doc`.

    Examples
    --------
    >>> from kaiabm import KaiModel, mechanisms
    >>> model = KaiModel(hexamer_class=mechanisms.SlowSwitch, hexamers=100, rng=1, closing_rate=0.5)
    >>> model.run(hours=24)
    >>> model
    <KaiModel: 100 × SlowSwitch at 24 h>
    """

    shape = Variable("open", "closed", reset_on="release")
    closing_rate = Constant(
        0.8,
        low=0,
        unit="per hour",
        doc="How fast a ring with four or more phosphoserines closes, without KaiA.",
    )

    def transitions(self) -> dict[str, dict[Any, float]]:
        if self.count("S") + self.count("D") >= 4 and not self.stimulated:
            return {"shape": {"closed": self.closing_rate}}
        return {}

    def binding_probability(self) -> float:
        return self.shape == "closed" and self.count("S") >= 2


class Sealed(Hexamer):
    """A hexamer trades no monomers while KaiB is bound to it.

    It replaces the law `exchange_probability`, and has no constants of its own.

    Examples
    --------
    >>> from kaiabm import KaiModel, mechanisms
    >>> model = KaiModel(hexamer_class=mechanisms.Sealed, hexamers=100, rng=1)
    >>> model.run(hours=24)
    >>> model
    <KaiModel: 100 × Sealed at 24 h>
    """

    def exchange_probability(self) -> float:
        return not self.bound


class Warm(Hexamer):
    """All site rates are `q10` times faster for every 10 °C of `temperature` above 30 °C.

    It replaces the law `site_rate`.
    Its constants are set like any parameter, and each has a `unit` and a `doc`.

    Examples
    --------
    >>> from kaiabm import KaiModel, mechanisms
    >>> model = KaiModel(hexamer_class=mechanisms.Warm, hexamers=100, rng=1, temperature=25.0)
    >>> model.run(hours=24)
    >>> model
    <KaiModel: 100 × Warm at 24 h>
    """

    temperature = Constant(35.0, low=0, high=60, unit="°C", doc="The temperature of the tube.")
    q10 = Constant(
        1.2, low=0.5, high=4, unit="fold", doc="The factor on all site rates for 10 °C of warming."
    )

    def site_rate(self, monomer: Monomer, site: str) -> float:
        return super().site_rate(monomer, site) * self.q10 ** ((self.temperature - 30) / 10)
