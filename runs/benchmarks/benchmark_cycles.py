"""What the questions about the default model's cycle cost, in default runs."""

from kaiabm import bifurcation, entrainment, limit_cycle, phase_response
from runs.benchmarks.timing import medians, show_against_first, simulate

CASES = {
    "a default run": simulate,
    "limit_cycle, with its jitter": lambda: limit_cycle().jitter(2000),
    "limit_cycle, with all its sensitivities": lambda: limit_cycle().sensitivities(),
    "phase_response at 24 phases": lambda: phase_response({"atp_fraction": 0.4}, 6, progress=False),
    "entrainment at 11 periods": lambda: entrainment({"atp_fraction": 0.8}, range(20, 31), progress=False),
    "bifurcation in kaia from 0.3 to 3": lambda: bifurcation("kaia", 0.3, 3, progress=False),
}


def main(rounds=3):
    print("Cycles of the default model's mean field")
    show_against_first(medians(CASES, rounds))


if __name__ == "__main__":
    main()
