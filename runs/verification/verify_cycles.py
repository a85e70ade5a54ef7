"""Hold predictions about cycles against long simulations. docs/verification/cycles.md has the results.

python -m runs.verification.verify_cycles [jitter] [shifts]
"""

import sys

import numpy as np

from kaiabm import Hexamer, KaiModel, limit_cycle, phase_response
from kaiabm.cycles.simulations import PhaseReader
from kaiabm.mechanisms import Rust2007, SlowSwitch

HOURS, BATCHES = 80_000, 20
LAGS = (2, 6)  # cycles


def simulated_jitter(cls, hexamers, period, hours=HOURS):
    """The jitter with its standard error, and the mean period.

    The variance of the phase grows by jitter² in each cycle. The difference between two lags removes the part
    that does not accumulate.
    """
    model = KaiModel(hexamer_class=cls, hexamers=hexamers, rng=1, sample_every=1)
    model.run(hours)
    phases = PhaseReader(period).read(model.timeseries()[200:])
    period = np.ptp(phases.hours) / np.ptp(phases.cycles)
    errors = phases.cycles * period - phases.hours
    steps = [round(lag * period) for lag in LAGS]
    short, long = ((errors[step:] - errors[:-step])[: len(errors) - steps[1]] ** 2 for step in steps)
    growth = [batch.mean() for batch in np.array_split((long - short) * period / np.ptp(steps), BATCHES)]
    jitter = np.sqrt(np.mean(growth))
    return jitter, np.std(growth, ddof=1) / np.sqrt(BATCHES) / (2 * jitter), period


def jitter():
    print("mechanism   hexamers  predicted (h)  simulated (h)  ratio  period (h)  in the mean field")
    for cls in (Hexamer, SlowSwitch, Rust2007):
        cycle = limit_cycle(hexamer_class=cls)
        for hexamers in (100, 300, 1000, 10_000):
            predicted = cycle.jitter(hexamers)
            found, error, period = simulated_jitter(cls, hexamers, cycle.period)
            print(
                f"{cls.__name__:11} {hexamers:8,}  {predicted:13.3f}  {found:5.3f} ± {error:5.3f}  "
                f"{found / predicted:5.2f}  {period:10.2f}  {cycle.period:17.2f}",
                flush=True,
            )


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


if __name__ == "__main__":
    for name in sys.argv[1:] or ("jitter", "shifts"):
        {"jitter": jitter, "shifts": shifts}[name]()
