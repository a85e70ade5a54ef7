"""Speed and memory, as ratios within one run. Needs Linux, two idle cores and about ten minutes.

pip install gillespy2 'bngsim[bngl]'     # for the part "peers" only
python runs/benchmarks/benchmark.py [PART]...
"""

import argparse
import itertools
import os
import platform
import tempfile
import time
import warnings
from functools import partial
from importlib.metadata import version
from pathlib import Path

import loky
import pandas as pd
from scipy.interpolate import CubicSpline

from kaiabm import Hexamer, KaiModel, __version__, mean_field, mechanisms, rhythm, sweep, tabulated
from runs import rules
from runs.benchmarks import (
    benchmark_cycles,
    benchmark_fit,
    benchmark_histories,
    benchmark_mean_field,
    benchmark_periods,
    benchmark_reactions,
    peers,
)
from runs.benchmarks.paper_method import paper_method
from runs.benchmarks.timing import fresh, medians, peak_megabytes, seconds, show, show_against_first, simulate


class ReadsTheClock(Hexamer):
    """The default rule, made to read something that no table can hold."""

    def binding_probability(self):
        return self.model.hours >= 0 and self.count("S") >= 3


class RatesByTheClock(Hexamer):
    def site_rate(self, monomer, site):
        return super().site_rate(monomer, site) * (1 + self.model.hours / 1e4)


class RatesByHexamer(Hexamer):
    def site_rate(self, monomer, site):
        return super().site_rate(monomer, site) * (self.unique_id > 0)


@tabulated
class Vouched(Hexamer):
    curve = CubicSpline([0, 3, 6], [1, 1.3, 1.6])

    def kaia_affinity(self):
        return float(self.curve(self.count("T")))


def rules_part():
    jobs = {
        "default run": simulate,
        "a user's table rule": partial(simulate, hexamer_class=rules.FewThreonines),
        "a spline in kaia_affinity, @tabulated": partial(simulate, hexamer_class=Vouched),
        "a rule called in Python": partial(simulate, hexamer_class=ReadsTheClock),
        'track="all"': partial(simulate, track="all"),
        "mean field": partial(mean_field, 240),
        "the paper's method, compiled": partial(paper_method, 1),
    }
    times = medians(jobs, 21)
    times['engine="agents" (12 h, times 20)'] = 20 * seconds(partial(simulate, hours=12, engine="agents"))
    show_against_first(times)
    plain, tracked = (peak_megabytes(f"KaiModel(rng=1, track={t!r}).run(240)")[0] for t in (None, "all"))
    show('track="all", added peak memory', tracked - plain, "MB")


def mechanisms_part():
    shipped = {name: getattr(mechanisms, name) for name in mechanisms.__all__}
    shipped = {name: cls for name, cls in shipped.items() if cls not in benchmark_reactions.SHIPPED}
    jobs = {"default run": simulate} | {n: partial(simulate, hexamer_class=c) for n, c in shipped.items()}
    built_in = KaiModel().params.as_dict()
    for name, cls in shipped.items():
        model = KaiModel(hexamer_class=cls)
        if own := {key: value for key, value in model.params.as_dict().items() if key not in built_in}:
            jobs[f"{name}, tabulated again with new constants"] = partial(
                tabulate_again, model, own, itertools.count(1)
            )
    times = medians(jobs, 21)
    for label, cls, hours in (
        ("exchange_probability reads the pools", rules.NightExchange, 240),
        ("site_rate reads the clock", RatesByTheClock, 240),
        ("site_rate reads the hexamer's id (2 h, times 120)", RatesByHexamer, 2),
    ):
        times[label] = 240 / hours * seconds(partial(simulate, hours=hours, hexamer_class=cls))
    show_against_first(times)


def tabulate_again(model, constants, calls):
    """Each call has values of its own, so that no table is found again."""
    factor = 1 + next(calls) * 1e-6
    model.update(**{name: value * factor for name, value in constants.items()})
    model.paths()


def peers_part():
    jobs = {"kaiabm, exchange off": lambda: 1 - simulate(exchange_rate=0)["U"]}
    with tempfile.TemporaryDirectory() as folder:
        for build in (peers.bngsim_ssa, peers.gillespy2_ssa, peers.nfsim):
            start = time.perf_counter()
            run = build(Path(folder))
            show(f"{build.__name__}, to build (not counted below)", time.perf_counter() - start, "s")
            jobs[build.__name__] = lambda run=run: 1 - run(1)
        for name, job in jobs.items():  # to show that all four simulate the same clock
            series = pd.DataFrame({"phosphorylated": job()}).assign(hours=lambda table: table.index / 2)
            print(f"  {name}: {rhythm(series)}", flush=True)
        show_against_first(medians(jobs, 3))


def scaling_part():
    sizes = [(2000, 240), (2000, 2400), (2000, 24000), (20_000, 240), (200_000, 240), (1_000_000, 240)]
    times = medians({size: partial(simulate, hexamers=size[0], hours=size[1]) for size in sizes}, 3)
    for (hexamers, hours), taken in times.items():
        linear = times[sizes[0]] * hexamers * hours / (2000 * 240)
        show(f"{hexamers:,} hexamers, {hours:,} h", taken, "s", f"{taken / linear:7.2f} x linear")
    peak, _ = peak_megabytes("KaiModel(rng=1, hexamers=1_000_000).run(24)")
    show("1,000,000 hexamers, peak memory of the process", peak, "MB")


def sweep_part():
    def batch(workers):
        with tempfile.TemporaryDirectory() as out:
            sweep({}, replicates=1000, rng=1, workers=workers, out=out, progress=False)
        loky.get_reusable_executor(reuse=True).shutdown()  # so that every sweep pays for starting its workers

    jobs = {
        "1,000 runs and rhythms in a bare loop": lambda: [rhythm(simulate(seed)) for seed in range(1000)],
        "sweep to disk, one worker": partial(batch, 1),
        "sweep to disk, two workers": partial(batch, 2),
    }
    times = medians(jobs, 5)
    show_against_first(times)
    _, one, two = times.values()
    show("two workers against one", one / two, "x")
    for runs in (100, 1000):
        own, worker = peak_megabytes(f"sweep({{}}, replicates={runs}, rng=1, workers=2, progress=False)")
        show(f"peak memory, {runs:,} runs", own, "MB", f"and {worker:.0f} MB a worker")


def startup_part():
    with tempfile.TemporaryDirectory() as folder:
        run = partial(fresh, "-m", "kaiabm", "run", "--out", f"{folder}/run", "--overwrite")
        jobs = {
            "import mesa, numba, matplotlib.pyplot": partial(
                fresh, "-c", "import mesa, numba, matplotlib.pyplot"
            ),
            "kaiabm run": run,
            "kaiabm --help": partial(fresh, "-m", "kaiabm", "--help"),
        }
        times = medians(jobs, 7)
        times["the first kaiabm run, which compiles"] = seconds(partial(run, NUMBA_CACHE_DIR=f"{folder}/new"))
    show_against_first(times)


PARTS = {
    "rules": rules_part,
    "mechanisms": mechanisms_part,
    "reactions": benchmark_reactions.main,
    "mean-field": benchmark_mean_field.main,
    "cycles": benchmark_cycles.main,
    "histories": benchmark_histories.main,
    "fit": benchmark_fit.main,
    "periods": benchmark_periods.main,
    "peers": peers_part,
    "scaling": scaling_part,
    "sweep": sweep_part,
    "startup": startup_part,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)} (default: all)")
    chosen = parser.parse_args().parts or list(PARTS)
    if unknown := set(chosen) - set(PARTS):
        parser.error(f"there is no part {min(unknown)}; choose from {', '.join(PARTS)}")
    packages = ", ".join(f"{name} {version(name)}" for name in ("mesa", "numba"))
    machine = f"{os.cpu_count()} {platform.machine()} cores"
    print(f"Python {platform.python_version()}, kaiabm {__version__}, {packages}; {machine}")
    warnings.filterwarnings("ignore", ".*times as slow as a table")
    for name in chosen:
        print(name, flush=True)
        PARTS[name]()
