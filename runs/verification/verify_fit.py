"""Does `fit` recover known constants from noisy tubes, and how often do its intervals cover the truth?

    python runs/verification/verify_fit.py [FITS]

Each fit gets a partial reaction and a batch of three tubes, of which two step down to 70 % ATP, all with 2
points of noise. They come from `mean_field`, which has another solver than the fitter.
"""

import sys

import numpy as np
import pandas as pd
from scipy.stats import binomtest

from kaiabm import Constant, Hexamer, fit, mean_field, rhythm

NOISE, LOW_ATP = 0.02, 0.7


class Paced(Hexamer):
    """The paper's model, with every site rate times `pace`."""

    pace = Constant(1.0, low=0.2, high=5)
    exchange_rate = Constant(0.5)

    def site_rate(self, monomer, site):
        return self.pace * super().site_rate(monomer, site)


TRUTHS = [
    {"pace": 3.0, "bind_rate": 1.2, "kaia_per_complex": 3.0},
    {"pace": 1.2, "bind_rate": 0.35, "kaia_per_complex": 4.0},
    {"pace": 0.45, "bind_rate": 0.3, "kaia_per_complex": 3.0},
]


def tubes(truth):
    """Three turns, with eight samples in each; and the period."""
    model = {"hexamer_class": Paced, "sample_every": 0.1, **truth}
    period = rhythm(mean_field(600, **model), after=300).period
    poured, stride = round(10.3 * period), round(10 * period / 8)
    tables = [
        mean_field(12, kaib=0, **model)[::10].assign(reaction="partial", kaib=0)[
            ["hours", *"TDS", "reaction", "kaib"]
        ]
    ]
    for name, row in (("early", 3), ("late", 7), ("never", 99)):
        events = [{"at": poured + row * stride / 10, "set": {"atp_fraction": LOW_ATP}}]
        series = mean_field(poured + 24 * stride / 10, events=events[: row < 24], **model)[
            10 * poured :: stride
        ]
        table = pd.DataFrame({"hours": series["hours"] - poured, "phosphorylated": series["phosphorylated"]})
        atp = np.where(np.arange(len(table)) < row, 1, LOW_ATP)
        tables.append(table.assign(reaction=name, batch="batch", atp_fraction=atp))
    return tables, period


def noisy(table, rng):
    measured = table.filter([*"TDS", "phosphorylated"])
    return table.assign(**(measured + NOISE * rng.standard_normal(measured.shape)))


def main(fits=20):
    rng, covered, failed = np.random.default_rng(1), [], False
    for truth in TRUTHS:
        exact, period = tubes(truth)
        options = {"free": list(truth), "hexamer_class": Paced, "workers": 1}
        found = fit([noisy(table, rng) for table in exact], generations=10, starts=4, **options)
        print(f"\nPeriod {period:.1f} h, searched from the defaults: RMSE {found.rmse:.2f}")
        print(found.estimates.assign(truth=list(truth.values())).to_string(index=False), flush=True)
        failed |= found.rmse > 130 * NOISE
        for _ in range(fits):  # new noise each time, from where the search ended
            again = fit([noisy(table, rng) for table in exact], starts=1, **options, **found.parameters)
            covered.append(
                abs(again.estimates["value"] - list(truth.values())) / again.estimates["uncertainty"]
            )
    for width, nominal in ((1, 0.683), (1.96, 0.95)):
        hits = np.array(covered) < width
        print(f"Within {width} standard errors: {hits.mean():.0%} of {hits.size}; {nominal:.0%} expected")
        # The constants of one fit are correlated, so each is tested alone.
        failed |= any(binomtest(int(one.sum()), len(one), nominal).pvalue < 0.001 for one in hits.T)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
