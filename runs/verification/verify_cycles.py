"""Hold predictions about cycles against long simulations. docs/verification/cycles.md has the results.

python -m runs.verification.verify_cycles [jitter] [reactions] [boundaries] [shifts]
"""

import sys

import numpy as np

from kaiabm import Hexamer, KaiModel, limit_cycle, phase_response
from kaiabm.cycles.simulations import PhaseReader
from kaiabm.mechanisms import Phong2013, Rust2007, SlowSwitch

HOURS, BATCHES = 80_000, 20
LAGS = (2, 6)  # cycles


def simulated_jitter(period, **settings):
    """The jitter with its standard error, and the mean period.

    The variance of the phase grows by jitter² in each cycle. The difference between two lags removes the part
    that does not accumulate.
    """
    model = KaiModel(rng=1, sample_every=1, **settings)
    model.run(HOURS)
    phases = PhaseReader(period).read(model.timeseries()[200:])
    period = np.ptp(phases.hours) / np.ptp(phases.cycles)
    errors = phases.cycles * period - phases.hours
    steps = [round(lag * period) for lag in LAGS]
    short, long = ((errors[step:] - errors[:-step])[: len(errors) - steps[1]] ** 2 for step in steps)
    growth = [batch.mean() for batch in np.array_split((long - short) * period / np.ptp(steps), BATCHES)]
    jitter = np.sqrt(np.mean(growth))
    return jitter, np.std(growth, ddof=1) / np.sqrt(BATCHES) / (2 * jitter), period


def compare_jitter(label, sizes, **model):
    cycle = limit_cycle(**model)
    print(f"{label}: period {cycle.period:.2f} h, multiplier {cycle.multiplier:.2f}")
    for hexamers in sizes:
        predicted = cycle.jitter(hexamers)
        found, error, period = simulated_jitter(cycle.period, hexamers=hexamers, **model)
        print(
            f"  {hexamers:6,} hexamers: jitter {predicted:.3f} h predicted, {found:.3f} ± {error:.3f} h "
            f"simulated, ratio {found / predicted:.2f}; period {period:.2f} h",
            flush=True,
        )


def jitter():
    for cls in (Hexamer, SlowSwitch, Rust2007):
        compare_jitter(cls.__name__, (100, 300, 1000, 10_000), hexamer_class=cls)


def reactions():
    compare_jitter("Phong2013", (100, 300, 1000), hexamer_class=Phong2013)


def boundaries():
    for kaia in (0.47, 2.4):
        compare_jitter(f"Hexamer with kaia = {kaia}", (1000, 10_000), kaia=kaia)


def shifts():
    print("Simulated phase response curves less the mean field's: 10,000 hexamers, 12 phases, 8 replicates")
    for pulse, hours in (({"atp_fraction": 0.4}, 6), ({"atp_fraction": 0.6}, None)):
        found = phase_response(pulse, hours, engine="auto", hexamers=10_000, rng=1, workers=1).table
        misses = found["shift"] - phase_response(pulse, hours, found["at"]).table["shift"]
        missed, stated = (np.sqrt((values**2).mean()) for values in (misses, found["error"]))
        print(
            f"  {pulse}, hours={hours}: mean {misses.mean():.2f} h, root mean square {missed:.2f} h, "
            f"against standard errors of {stated:.2f} h",
            flush=True,
        )


CHECKS = {check.__name__: check for check in (jitter, reactions, boundaries, shifts)}

if __name__ == "__main__":
    for name in sys.argv[1:] or CHECKS:
        CHECKS[name]()
