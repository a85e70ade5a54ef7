"""Mechanisms and synthetic tubes for the tests of compare, fit and score."""

import numpy as np
import pandas as pd

from kaiabm import Constant, Hexamer, mean_field


class Paced(Hexamer):
    """The paper's model, with all its chemistry `pace` times as fast."""

    pace = Constant(1.0, low=0.3, high=3)
    idle = Constant(1.0, low=0, high=5)  # nothing reads it

    def site_rate(self, monomer, site):
        return self.pace * super().site_rate(monomer, site)


def night(hour):
    return [{"at": hour, "set": {"atp_fraction": 0.6}}]


def tube(name, change=None, *, poured=250, hours=60, cls=Hexamer, **values):
    """Taken from a reaction that has run for `poured` hours. From the hour `change` on it has 60 % ATP."""
    events = [] if change is None else night(poured + change)
    series = mean_field(poured + hours, hexamer_class=cls, events=events, sample_every=1, **values)[poured::3]
    table = pd.DataFrame({"hours": series["hours"] - poured, "phosphorylated": series["phosphorylated"]})
    atp = np.where(table["hours"] >= (np.inf if change is None else change), 0.6, 1.0)
    return table.assign(reaction=name, atp_fraction=atp).reset_index(drop=True)


def gel(cls=Hexamer, seed=0, **values):
    """A partial reaction, sampled hourly, with 1 point of noise after its first row."""
    series = mean_field(16, hexamer_class=cls, kaib=0, sample_every=1, **values)
    table = series[["hours", *"TDS"]].copy()
    table.loc[1:, list("TDS")] += np.random.default_rng(seed).normal(0, 0.01, (len(table) - 1, 3))
    return table
