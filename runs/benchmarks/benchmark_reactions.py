"""The benchmark's part on mechanisms with reactions."""

from functools import partial

from kaiabm import KaiModel
from kaiabm.mechanisms import Growing, Paijmans2017, Phong2013, WithCikA
from runs.benchmarks.timing import medians, seconds, show, show_against_first, simulate

SHIPPED = (Growing, WithCikA, Phong2013, Paijmans2017)


def seconds_per_event(hexamers):
    """Over one whole cycle, since the mix of events changes within it."""
    model = KaiModel(hexamer_class=Paijmans2017, hexamers=hexamers, rng=1)
    taken = seconds(partial(model.run, 24))
    return taken / (model.timeseries().filter(like="_events").iloc[-1].sum() * hexamers)


def main():
    jobs = {"default run": simulate} | {cls.__name__: partial(simulate, hexamer_class=cls) for cls in SHIPPED}
    times = medians(jobs, 5)
    plain = partial(simulate, hours=1, hexamer_class=Paijmans2017, hexamers=200, engine="agents")
    times['Paijmans2017, engine="agents" (1/2400 of it)'] = 2400 * seconds(plain)
    show_against_first(times)

    unseen = type("Unseen", (Paijmans2017,), {})
    show(
        "Paijmans2017, building its tables", seconds(partial(simulate, hours=0.5, hexamer_class=unseen)), "s"
    )
    small = sorted(seconds_per_event(2000) for _ in range(5))[2]
    show("Paijmans2017, an event at 2000 hexamers", 1e9 * small, "ns")
    large = seconds_per_event(200_000)
    show("Paijmans2017, an event at 200,000 hexamers", 1e9 * large, "ns", f"{large / small:7.2f} x")
