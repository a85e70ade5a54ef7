"""A mechanism whose log has every kind of record, for the tests of histories and of the explorer."""

from kaiabm import Hexamer, Variable, reaction


class EveryEvent(Hexamer):
    cargo = Variable("none", "light", "heavy", per="monomer", reset_on="release")
    turns = Variable(0, 1, 2, reset_on="bind")

    @reaction
    def load(self, monomer):
        yield 0.2, {"cargo": "light"}
        yield 0.1, {"cargo": "heavy", "phosphoform": "D"}

    @reaction
    def turn(self):
        yield 0.5, {"turns": (self.turns + 1) % 3}

    @reaction
    def close(self):
        yield 0.2 * (not self.bound), {"bound": True}

    @reaction
    def wipe(self):
        yield 0.1, {"bound": False, "phosphoform": "U"}
