"""Mechanisms drawn at random, for holding the engines against each other."""

from math import exp

import numpy as np

from kaiabm import Constant, Hexamer, Variable, reaction

LAWS = (
    *("site_rate", "kaia_affinity", "kaia_held", "exchange_probability"),
    *("binding_probability", "release_probability", "transitions"),
)
REACTIONS = ("pool", "monomers", "complexes")
RESETS = (None, "bind", "release")
MIXED_START = {"U": 0.3, "T": 0.25, "D": 0.2, "S": 0.25}


def random_mechanism(seed, laws=LAWS, *, ordered=False, reactions=()):
    """A class that replaces `laws`. Each reads a random part of the state, with random weights.

    If `ordered`, some read the order of the ring. With "transitions", the class has two variables. Each of
    `reactions` adds a group of them: see `with_pool`, `with_tags` and `with_complexes`.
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
            if "pool" in reactions:
                total += level * h.load
            if "monomers" in reactions:
                total += shape * h.count(tag=1)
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
        resets = [RESETS[choice] for choice in rng.integers(3, size=2)]
        namespace["shape"] = Variable("open", "closed", reset_on=resets[0])
        namespace["level"] = Variable(0, 1, 2, reset_on=resets[1])
    cls = type(f"Random{seed}", (Hexamer,), namespace | {"ligand": Constant(0.7, low=0)})
    for group, extended in zip(REACTIONS, (with_pool, with_tags, with_complexes), strict=True):
        if group in reactions:
            cls = extended(cls, rng, response)
    return cls


def one_of(rng, *options):
    return options[rng.integers(len(options))]


def with_pool(base, rng, response):
    """Hexamers take up one or two molecules at a time of KaiA, KaiB or a ligand."""
    taking, losing = response(), response()

    class WithPool(base):
        load = Variable(0, 1, 2, holds=one_of(rng, "kaia", "kaib", "ligand"), reset_on=one_of(rng, *RESETS))

        @reaction
        def take(self):
            for load in range(self.load + 1, 3):
                yield taking(self), {"load": load}

        @reaction
        def lose(self):
            if self.load:
                yield self.load * losing(self), {"load": self.load - 1}

    return WithPool


def with_tags(base, rng, response):
    """A monomer with a phosphate on its serine can get a tag, which protects it, and may come from a pool."""
    tagging, untagging = response(), response()

    class WithTags(base):
        tag = Variable(
            0, 1, per="monomer", holds=one_of(rng, None, "kaia", "ligand"), reset_on=one_of(rng, *RESETS)
        )

        def site_rate(self, monomer, site):
            return 0 if monomer.tag and site == "serine" else super().site_rate(monomer, site)

        @reaction
        def add_tag(self, monomer):
            if monomer.serine and not monomer.tag:
                yield 0.5 * tagging(self), {"tag": 1}

        @reaction
        def remove_tag(self, monomer):
            if monomer.tag:
                yield untagging(self), {"tag": 0}
                yield 0.2, {"tag": 0, "phosphoform": "U"}

    return WithTags


def with_complexes(base, rng, response):
    """Reactions that bind and release KaiB, that change all six monomers, and that change nothing."""
    flipping, idling = response(), response()
    cleared = {"phosphoform": one_of(rng, "S", "D"), "bound": False}

    class WithComplexes(base):
        @reaction
        def flip(self):
            yield flipping(self), {"bound": not self.bound}
            yield 0.05, cleared

        @reaction
        def idle(self):
            yield idling(self), {}

    return WithComplexes


def shares(series):
    """The columns of a time series that are shares of monomers or of hexamers."""
    return series.filter(regex="^([UTDS]|kaic_free|(shape|level|load|tag)_(?!mean).*)$")


def amounts(series):
    """The columns of a time series that count molecules or events per hexamer."""
    return series.filter(regex="^((kaia|kaib|ligand)_free|.*_(mean|events))$")
