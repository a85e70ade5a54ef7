import re

from kaiabm import Constant, Hexamer, Variable

PAIR = re.compile("S[SD]")


class Latch(Hexamer):
    shape = Variable("open", "closed", reset_on="release")
    closing_rate = Constant(0.5, low=0)

    def transitions(self):
        return {"shape": {"closed": self.closing_rate * self.count("S")}}

    def binding_probability(self):
        return self.shape == "closed" and PAIR.search(self.ring[:5]) is not None
