"""What it costs to read the histories of a default run in which every hexamer is tracked."""

from kaiabm import KaiModel, dwell_times, explore
from runs.benchmarks.timing import medians, show_against_first, simulate


def main(rounds=3):
    print("Reading the histories of a default run, with all hexamers tracked")
    model = KaiModel(rng=1, track="all")
    model.run(240)
    jobs = {
        "the run itself, untracked": simulate,
        "one hexamer's history": model.hexamer(17).history,
        "model.histories(), 3.5 million rows": model.histories,
        "model.histories() of binding and release": lambda: model.histories(events=["bind", "release"]),
        "dwell_times": lambda: dwell_times(model),
        "explore": lambda: explore(model),
    }
    show_against_first(medians(jobs, rounds))


if __name__ == "__main__":
    main()
