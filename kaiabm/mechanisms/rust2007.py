"""The model of Rust, Markson, Lane, Fisher and O'Shea 2007, Science 318:809."""

from ..agents import Hexamer
from ..chemistry.declarations import Constant


class Rust2007(Hexamer):
    """Rust et al. 2007: the sites change in order, and every S monomer takes a KaiA dimer out of play.

    KaiB is implicit in that model, so no hexamer is ever bound, and `kaib` has no effect.
    Its constants are set like any parameter, and each has a `unit` and a `doc`.

    Examples
    --------
    >>> from kaiabm import KaiModel, mechanisms
    >>> model = KaiModel(hexamer_class=mechanisms.Rust2007, hexamers=100, rng=1)
    >>> model.run(hours=24)
    >>> model
    <KaiModel: 100 × Rust2007 at 24 h>
    """

    # Their 1.3 µM of KaiA and half-saturation of 0.43 µM, at 3.4 µM of KaiC, as dimers per hexamer.
    kaia = Constant(1.147, unit="dimers per hexamer", doc="The total KaiA.")
    kaia_half_saturation = Constant(
        0.379, unit="dimers per hexamer", doc="The free KaiA at which its effect is half of the maximum."
    )
    rates = Constant("rust2007", doc="The preset with the paper's eight pairs of rates, which are per hour.")

    def kaia_held(self) -> float:
        return self.count("S")

    def binding_probability(self) -> float:
        return 0  # KaiB is implicit in that model
