"""What the parts of the benchmark share."""

import os
import subprocess
import sys
import time
from statistics import median

from kaiabm import KaiModel


def simulate(seed=1, hours=240, **options):
    """What is timed: making the model, running it, and getting its table."""
    model = KaiModel(rng=seed, **options)
    model.run(hours)
    return model.timeseries()


def seconds(job):
    start = time.perf_counter()
    job()
    return time.perf_counter() - start


def medians(jobs, rounds):
    """After one warm-up round, the jobs take turns, so that a change in load touches all alike."""
    times = [[seconds(job) for job in jobs.values()] for _ in range(rounds + 1)][1:]
    return dict(zip(jobs, map(median, zip(*times, strict=True)), strict=True))


def fresh(*arguments, **environment):
    command = [sys.executable, *arguments]
    return subprocess.run(command, check=True, capture_output=True, text=True, env=os.environ | environment)


def peak_megabytes(code):
    """Of a new process that runs `code`, and of the largest process that it started."""
    status = "open('/proc/%s/status' % pid).read().split('VmHWM:')[1].split()[0]"
    listing = "['self', *(child.pid for child in multiprocessing.active_children())]"
    script = f"import multiprocessing\nfrom kaiabm import *\n{code}\nprint(*({status} for pid in {listing}))"
    own, *children = (int(kilobytes) / 1000 for kilobytes in fresh("-c", script).stdout.split())
    return own, max(children, default=0)


def show(label, value, unit, ratio=""):
    print(f"  {label:52}{value:10.4g} {unit:3} {ratio}", flush=True)


def show_against_first(times):
    first = next(iter(times.values()))
    for label, taken in times.items():
        show(label, taken, "s", f"{taken / first:7.2f} x")
