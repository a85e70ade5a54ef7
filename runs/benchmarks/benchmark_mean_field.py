"""What 240 h of the mean field cost: with reactions, and with a fast rate against a slow one."""

from functools import partial

from kaiabm import Constant, Hexamer, Variable, mean_field, mechanisms, reaction
from runs.benchmarks.timing import medians, show_against_first, simulate


class Flickering(Hexamer):
    shape, rate = Variable("open", "closed"), Constant(1.0)

    def transitions(self):
        return {"shape": {"open": self.rate, "closed": self.rate}}

    def binding_probability(self):
        return self.shape == "closed" and self.count("S") >= 3


class Buffered(Hexamer):
    ligand, rate = Constant(0.1), Constant(1.0)
    load = Variable(0, 1, holds="ligand")

    def kaia_affinity(self):
        return 1 - self.load

    @reaction
    def take_or_lose(self):
        yield self.rate, {"load": 1 - self.load}


FAST_RATES = [
    ("a variable's transitions", Flickering, "rate", [1000]),
    ("binding of KaiB", Hexamer, "bind_rate", [1000]),
    ("exchange", Hexamer, "exchange_rate", [1000]),
    ("a reaction with a pool", Buffered, "rate", [1000, 1e6]),
]


def main(rounds=3):
    print("The mean field")
    names = "WithCikA", "Growing", "Phong2013"
    jobs = {name: partial(mean_field, 240, hexamer_class=getattr(mechanisms, name)) for name in names}
    show_against_first(medians({"a default run": simulate, **jobs}, rounds))
    for label, cls, name, rates in FAST_RATES:
        jobs = {
            f"{label} at {rate:g} per hour": partial(mean_field, 240, hexamer_class=cls, **{name: rate})
            for rate in (1, *rates)
        }
        show_against_first(medians(jobs, rounds))


if __name__ == "__main__":
    main()
