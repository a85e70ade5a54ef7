"""Figures 3B and 3C, and the outcome of mixing every pair of phases."""

import copy
import itertools
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.patches import Rectangle

from ..analysis.rhythm import rhythm
from ..mixing import mix
from ..model import KaiModel
from ..plots.style import CATEGORIES, COLOURS, DIVERGING, finish, new_figure
from .panels import Y_LABELS, Panel, blank, stacked
from .trials import Bench

PHASES = 8
MAP_HEXAMERS = 10_000  # at 2000, a sample's phase wanders by half the step between phases
_COLUMNS = ["exchange", "phase_a", "phase_b", "a_dephosphorylating", "b_dephosphorylating", "pull_to_a"]


class Samples(NamedTuple):
    models: list[KaiModel]  # at even steps through one cycle, from its trough
    falling: list[bool]
    period: float


def _samples(bench: Bench, **values: Any) -> Samples | None:
    """The reaction is run once to find a settled cycle, then again from the same seed to draw from it."""
    found = rhythm(bench.run(300, **values).timeseries())
    if not found.sustained or len(found.trough_times) < 4:
        return None
    start, end = found.trough_times[2:4]
    peak = min(time for time in found.peak_times if time > start)
    model, models = bench.run(0, **values), []
    for hours in start + (np.arange(PHASES) + 0.5) / PHASES * (end - start):
        model.run(round(2 * hours) / 2 - model.hours)
        models.append(copy.deepcopy(model))
    return Samples(models, [sample.hours > peak for sample in models], found.period)


def _poured(bench: Bench, samples: Samples, a: int, b: int) -> pd.DataFrame:
    mixture = mix(samples.models[a], samples.models[b], rng=bench.seed_for("mix", a, b))
    mixture.run(round(3 * samples.period))
    return mixture.timeseries()


def _phase(series: pd.DataFrame, period: float) -> complex:
    """Over the second and third cycle, as a point on the unit circle."""
    late = series[series["hours"] > period]
    wave = np.exp(2j * np.pi * late["hours"] / period) @ (
        late["phosphorylated"] - late["phosphorylated"].mean()
    )
    return wave / abs(wave) if wave else 1


def _pull(mixed: complex, a: complex, b: complex) -> float:
    """1 if the mixture runs in phase with a alone, 0 if with b alone."""
    from_a, from_b = abs(np.angle(mixed / a)), abs(np.angle(mixed / b))
    return float(from_b / (from_a + from_b)) if from_a + from_b else 0.5


def outcomes(bench: Bench) -> pd.DataFrame:
    """A row for each ordered pair of different phases, with and without exchange, where there is a rhythm."""

    def make() -> pd.DataFrame:
        rows = []
        for exchange in (1, 0):
            rate = exchange if bench.defaults.exchange_rate == 1 else exchange * bench.defaults.exchange_rate
            samples = _samples(bench, exchange_rate=rate, hexamers=MAP_HEXAMERS if bench.compiled else 2000)
            if samples is None:
                continue
            pairs = itertools.combinations_with_replacement(range(PHASES), 2)
            phases = {pair: _phase(_poured(bench, samples, *pair), samples.period) for pair in pairs}
            for a, b in itertools.permutations(range(PHASES), 2):
                pull = _pull(phases[min(a, b), max(a, b)], phases[a, a], phases[b, b])
                rows.append((bool(exchange), a + 1, b + 1, samples.falling[a], samples.falling[b], pull))
        flags = ("exchange", "a_dephosphorylating", "b_dephosphorylating")
        return pd.DataFrame(rows, columns=_COLUMNS).astype(dict.fromkeys(flags, bool))

    return bench.once("mixtures", make)


def contests(table: pd.DataFrame, *, exchange: bool) -> pd.DataFrame:
    """The pairs in which a dephosphorylating sample, a, meets a phosphorylating one."""
    return table[
        (table["exchange"] == exchange) & table["a_dephosphorylating"] & ~table["b_dephosphorylating"]
    ]


def mixing_map(bench: Bench) -> Panel:
    table = outcomes(bench)
    figure = new_figure(10, 4.8, "Which sample sets the phase of a mixture")
    both = figure.subplots(1, 2, sharey=True)
    for axes, exchange in zip(both, (True, False), strict=True):
        cells, phases = np.full((PHASES, PHASES), np.nan), range(1, PHASES + 1)
        for row in table[table["exchange"] == exchange].itertuples():
            cells[row.phase_a - 1, row.phase_b - 1] = row.pull_to_a
        mesh = axes.pcolormesh(phases, phases, cells, cmap=DIVERGING, vmin=0, vmax=1)
        opposed = contests(table, exchange=exchange)
        for row in opposed.itertuples():
            corner = row.phase_b - 0.5, row.phase_a - 0.5
            axes.add_patch(Rectangle(corner, 1, 1, fill=False, linewidth=2, edgecolor=CATEGORIES[2]))
        score = f"dephosphorylating wins {(opposed['pull_to_a'] > 0.5).sum()} of {len(opposed)} boxed pairs"
        axes.set_title(
            f"{'With' if exchange else 'Without'} exchange:\n{score if len(opposed) else 'no rhythm'}",
            fontsize="medium",
        )
        axes.set(
            xticks=phases,
            yticks=phases,
            aspect="equal",
            xlabel="Phase of b (eighth of a cycle, from the trough)",
        )
    both[0].set_ylabel("Phase of a")
    figure.colorbar(mesh, ax=both, label="0: in phase with b; 1: in phase with a")
    return figure, table


def _example(bench: Bench, name: str, position: float) -> Panel:
    """Samples from the same relative `position` within the fall and the rise, whatever the outcome."""
    samples = bench.once("samples", lambda: _samples(bench))
    if samples is None or len(set(samples.falling)) < 2:
        figure, axes = blank(f"{name}  Nothing to mix: the rule has no sustained rhythm")
        finish(axes, Y_LABELS["phosphorylated"], legend=False)
        return figure, pd.DataFrame(columns=["run", "hours", "phosphorylated"])
    fall = [phase for phase in range(PHASES) if samples.falling[phase]]
    rise = [phase for phase in range(PHASES) if not samples.falling[phase]]
    a, b = fall[int(position * len(fall))], rise[int(position * len(rise))]
    pairs = {"mixture": (a, b), "a alone": (a, a), "b alone": (b, b)}
    runs = {label: _poured(bench, samples, *pair) for label, pair in pairs.items()}
    pull = _pull(*(_phase(series, samples.period) for series in runs.values()))
    figure, axes = blank(
        f"{name}  Mixing phases {a + 1} and {b + 1} of {PHASES}: the result is nearer "
        f"{'a' if pull > 0.5 else 'b'}"
    )
    mixture = runs["mixture"]
    for side, state, colour in zip("ab", ("dephosphorylating", "phosphorylating"), CATEGORIES, strict=False):
        alone = runs[f"{side} alone"]
        axes.plot(
            alone["hours"], alone["phosphorylated"], "--", color=colour, label=f"{side} alone ({state})"
        )
        axes.plot(
            mixture["hours"],
            mixture[f"phosphorylated_hexamers_{side}"],
            color=colour,
            linewidth=1,
            label=f"{side}'s hexamers in the mixture",
        )
    axes.plot(mixture["hours"], mixture["phosphorylated"], color=COLOURS["ink"], linewidth=2, label="mixture")
    finish(axes, Y_LABELS["phosphorylated"], "Time since mixing (h)")
    return figure, stacked(runs)


def fig3b(bench: Bench) -> Panel:
    return _example(bench, "3B", 1 / 3)


def fig3c(bench: Bench) -> Panel:
    return _example(bench, "3C", 2 / 3)
