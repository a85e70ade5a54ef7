"""Does `fit` recover known values from noisy tubes, and how often do its intervals cover the truth?

    python runs/verification/verify_fit.py [search | partial | oscillation] [FITS] [SEED]

"search" looks for three oscillators from the defaults. The other two make FITS fits each (default 210), with
new noise of 2 points, shared among several designs. Each fit starts about 10 % from the truth, so that one
which stops early is not flattered. The data come from `mean_field`, which has another solver than the fitter.
"""

import sys
import warnings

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


OSCILLATORS = [
    {"pace": 3.0, "bind_rate": 1.2, "kaia_per_complex": 3.0},
    {"pace": 1.2, "bind_rate": 0.35, "kaia_per_complex": 4.0},
    {"pace": 0.45, "bind_rate": 0.3, "kaia_per_complex": 3.0},
]
RATES = {
    "serine_on.kaia": 0.15,
    "serine_off.basal": 0.12,
    "threonine_on.kaia": 0.6,
    "threonine_off.basal": 0.4,
}
PHOSPHORYLATED = {"T": 0.3, "D": 0.3, "S": 0.2}


def gel(name, truth, cls=Hexamer, kaia=1.03, **start):
    """A partial reaction, sampled hourly for 12 h."""
    series = mean_field(12, hexamer_class=cls, kaia=kaia, kaib=0, sample_every=1, **truth, **start)
    return series[["hours", *"TDS"]].assign(reaction=name, kaia=kaia, kaib=0)


def with_steps(truth):
    """A partial reaction, and three tubes of one batch, over three cycles. Two of those step down in ATP."""
    model = {"hexamer_class": Paced, "sample_every": 0.1, **truth}
    period = rhythm(mean_field(600, **model), after=300).period
    poured, stride = round(10.3 * period), round(10 * period / 8)
    tables = [gel("partial", truth, Paced)]
    for name, row in (("early", 3), ("late", 7), ("never", 99)):
        events = [{"at": poured + row * stride / 10, "set": {"atp_fraction": LOW_ATP}}]
        series = mean_field(poured + 24 * stride / 10, events=events[: row < 24], **model)
        series = series[10 * poured :: stride]
        table = pd.DataFrame({"hours": series["hours"] - poured, "phosphorylated": series["phosphorylated"]})
        atp = np.where(np.arange(len(table)) < row, 1, LOW_ATP)
        tables.append(table.assign(reaction=name, batch="batch", atp_fraction=atp))
    return f"period {period:.0f} h, with steps", tables, truth, {"hexamer_class": Paced}


def free_running(truth):
    """T, D and S of one tube in constant conditions, 25 times over three cycles."""
    model = {"hexamer_class": Paced, "sample_every": 0.1, **truth}
    period = rhythm(mean_field(600, **model), after=300).period
    series = mean_field(round(14 * period), **model)[:: round(10 * period / 8)][-25:]
    return f"period {period:.0f} h, one tube", [series[["hours", *"TDS"]]], truth, {"hexamer_class": Paced}


def partial_designs():
    """Each is a label, the exact tables, the truth, and options for `fit`."""
    three = [
        gel("alone", RATES, kaia=0, initial=PHOSPHORYLATED),
        gel("low", RATES, kaia=0.2),
        gel("high", RATES),
    ]
    paced = {"pace": 1.5, "kaia_half_saturation": 0.4}
    two = [gel("low", paced, Paced, kaia=0.2), gel("high", paced, Paced)]
    return [
        ("one tube, four rates", three[-1:], RATES, {}),
        ("three weighted tubes, four rates", three, RATES, {"weights": {"alone": 3, "low": 0.3}}),
        ("two tubes, two constants", two, paced, {"hexamer_class": Paced}),
    ]


def noisy(table, rng):
    measured = table.filter([*"TDS", "phosphorylated"])
    return table.assign(**(measured + NOISE * rng.standard_normal(measured.shape)))


def search(rng):
    failed = False
    for label, exact, truth, options in map(with_steps, OSCILLATORS):
        found = fit(
            [noisy(one, rng) for one in exact], list(truth), generations=10, starts=4, workers=1, **options
        )
        print(f"{label}, searched from the defaults: RMSE {found.rmse:.2f}")
        print(found.estimates.assign(truth=list(truth.values())).to_string(index=False), flush=True)
        failed |= found.rmse > 130 * NOISE
    return failed


def coverage(designs, fits, rng):
    """Fails if intervals cover under 92 %, or if those of one value are plainly too narrow or too wide."""
    failed, scores = False, []
    for label, exact, truth, options in designs:
        own = []
        for _ in range(fits // len(designs)):
            start = {name: value * rng.lognormal(0, 0.1) for name, value in truth.items()}
            found = fit(
                [noisy(one, rng) for one in exact], list(truth), starts=1, workers=1, **options, **start
            )
            own.append((found.estimates["value"] - list(truth.values())) / found.estimates["uncertainty"])
        report(label, np.ravel(own))
        scores += np.ravel(own).tolist()
        for width, share in ((1, 0.683), (1.96, 0.95)):  # the values of one fit are correlated, so each alone
            failed |= any(
                binomtest(hits, len(own), share).pvalue < 0.001 for hits in (np.abs(own) < width).sum(0)
            )
    return report(f"all {fits} fits", np.array(scores)) < 0.92 or failed


def report(label, scores):
    one, two = (np.mean(np.abs(scores) < width) for width in (1, 1.96))
    print(
        f"{label}: of {len(scores)} values, {two:.1%} within 1.96 standard errors (95 % due) and {one:.1%} "
        f"within 1 (68 % due); root mean square {np.sqrt(np.mean(scores**2)):.2f} (1 due)",
        flush=True,
    )
    return two


def main(part=None, fits=210, seed=2):
    warnings.simplefilter("error", UserWarning)
    checks = {
        "search": search,
        "partial": lambda rng: coverage(partial_designs(), int(fits), rng),
        "oscillation": lambda rng: coverage(
            [design(truth) for design in (with_steps, free_running) for truth in OSCILLATORS], int(fits), rng
        ),
    }
    return sum(bool(checks[name](np.random.default_rng(int(seed)))) for name in ([part] if part else checks))


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
