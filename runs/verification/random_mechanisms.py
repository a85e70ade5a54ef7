"""Mechanisms drawn at random, for holding the engines against each other."""

from math import exp

import numpy as np

from kaiabm import Hexamer, Variable

LAWS = (
    *("site_rate", "kaia_affinity", "kaia_held", "exchange_probability"),
    *("binding_probability", "release_probability", "transitions"),
)
MIXED_START = {"U": 0.3, "T": 0.25, "D": 0.2, "S": 0.25}


def random_mechanism(seed, laws=LAWS, *, ordered=False):
    """A class that replaces `laws`. Each reads a random part of the state, with random weights.

    If `ordered`, some read the order of the ring. With "transitions", the class has two variables.
    """
    rng, has_variables = np.random.default_rng(seed), "transitions" in laws

    def response(*, may_read_kaia=True):
        """A function of a hexamer, with values between 0 and 1."""
        t, d, s, bound, shape, level, kaia, pair = (rng.normal(size=8) * (rng.random(8) < 0.7)).tolist()

        def respond(h):
            total = t * (h.count("T") - 1.5) + d * (h.count("D") - 1.2) + s * (h.count("S") - 1.5)
            total += 2 * bound * h.bound
            if has_variables:
                total += 2 * shape * (h.shape == "closed") + level * h.level
            if may_read_kaia and kaia:
                total += 2 * kaia * h.stimulated
            if ordered and pair > 0:
                total += 2 * pair * ("SD" in h.ring + h.ring[0] or "DS" in h.ring + h.ring[0])
            return 1 / (1 + exp(-total))

        return respond

    by_site = {"serine": response(), "threonine": response()}
    affinity, held = response(may_read_kaia=False), response(may_read_kaia=False)
    consent, binding, release, closing, opening, rising = (response() for _ in range(6))
    help_per_neighbour = float(rng.uniform(0, 0.5))

    def site_rate(self, monomer, site):
        rate = 2 * by_site[site](self) * Hexamer.site_rate(self, monomer, site)
        if ordered:
            rate *= 1 + help_per_neighbour * sum(other.serine for other in self.neighbours(monomer))
        return rate

    def transitions(self):
        return {
            "shape": {"closed": closing(self), "open": opening(self)},
            "level": {(self.level + 1) % 3: rising(self), 0: 0.1},
        }

    members = {
        "site_rate": site_rate,
        "kaia_affinity": lambda self: 3 * affinity(self) ** 2,
        "kaia_held": lambda self: 1.5 * held(self),
        "exchange_probability": lambda self: consent(self),
        "binding_probability": lambda self: binding(self),
        "release_probability": lambda self: release(self),
        "transitions": transitions,
    }
    namespace = {law: members[law] for law in laws}
    if has_variables:
        resets = [[None, "bind", "release"][choice] for choice in rng.integers(3, size=2)]
        namespace["shape"] = Variable("open", "closed", reset_on=resets[0])
        namespace["level"] = Variable(0, 1, 2, reset_on=resets[1])
    return type(f"Random{seed}", (Hexamer,), namespace)


def shares(series):
    """The columns of a time series that are shares of monomers or of hexamers."""
    return series.filter(regex="^([UTDS]|kaic_free|shape_.*|level_.*)$")
