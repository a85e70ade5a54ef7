"""Rules whose runs and checkpoints, as kaiabm 0.2.0 stored them, lie beside this file."""

from kaiabm import Hexamer, KaiModel, Variable
from kaiabm.mechanisms import Rust2007


class Levels(Hexamer):
    level = Variable(0, 1, 2.5)

    def transitions(self):
        return {"level": {1: 0.5, 2.5: 0.2 * self.count("T")}}


class ReadsItsLaw(Rust2007):
    def release(self):
        super().release()
        self.last_held = self.kaia_held()


class Drifts(Rust2007):
    def step(self):
        super().step()
        self.monomers[0].threonine = self.rng.random() < self.model.kaia.free


class Ramp(Hexamer):
    pace = 1.0

    def site_rate(self, monomer, site):
        return self.pace * super().site_rate(monomer, site)


class Warms(KaiModel):
    def step(self):
        super().step()
        Ramp.pace = 1 + 0.1 * self.hours
