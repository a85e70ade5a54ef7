"""The panels of Figures 1, 2, 3A and 4. Each function returns a figure and the data behind it."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ..chemistry.parameters import DEFAULTS
from ..plots.style import CATEGORIES, COLOURS, PHOSPHOFORMS, category, draw_columns, finish, new_figure
from ..theory.closed_form import partial_reaction
from ..theory.two_state import two_state
from .trials import (
    FIG_4B_BIND_RATE,
    KAIA_REMOVED,
    SHOWN_HOURS,
    Bench,
    in_words,
    on_phosphates,
)

Panel = tuple[Figure, pd.DataFrame]
Y_LABELS = {
    "phosphorylated": "Phosphorylated monomers, 1 − U",
    "net": r"Phosphorylated sites, $(f_S + f_T)/2$",
}
MONOMERS = "Fraction of monomers"


def blank(title: str) -> tuple[Figure, Axes]:
    figure = new_figure(8.5, 3.8)
    axes = figure.subplots()
    axes.set_title(title, loc="left", fontsize="medium")
    axes.margins(x=0)
    return figure, axes


def stacked(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, names=["run", None]).reset_index(level=0).reset_index(drop=True)


def partial_runs(bench: Bench) -> dict[str, pd.DataFrame]:
    values = {"events": KAIA_REMOVED, **bench.partial}
    runs = {
        "2000 hexamers": bench.series(40, **values),
        "2000 hexamers, no exchange": bench.series(40, exchange_rate=0, **values),
    }
    return {"closed form": partial_reaction(40, **values), **runs} if bench.has_closed_forms else runs


def _partial(bench: Bench, title: str, columns: tuple[str, ...], ylabel: str) -> Panel:
    figure, axes = blank(title)
    runs = partial_runs(bench)
    dots = {"linestyle": "", "markersize": 3}
    styles: list[dict[str, Any]] = [{}, {**dots, "marker": "o"}, {**dots, "marker": "x"}]
    for (name, series), style in zip(runs.items(), styles, strict=False):
        draw_columns(axes, series, columns, **style, **({"label": None} if style else {}))
        axes.add_line(Line2D([], [], color=COLOURS["guide"], label=name, **style))
    axes.axvline(20, color=COLOURS["guide"], linestyle=":", label="KaiA removed")
    finish(axes, ylabel)
    return figure, stacked(runs)


def fig1a(bench: Bench) -> Panel:
    return _partial(bench, "1A  Partial reactions: KaiA + KaiC, then KaiC alone", PHOSPHOFORMS, MONOMERS)


def fig1b(bench: Bench) -> Panel:
    return _partial(
        bench, "1B  The same reactions, by site", ("threonine", "serine"), "Fraction of sites phosphorylated"
    )


def phosphates_at_20(bench: Bench) -> pd.DataFrame:
    def make() -> pd.DataFrame:
        return pd.DataFrame({f"run {n}": bench.run(20, n, **bench.partial).distribution() for n in (1, 2)})

    return bench.once("phosphates", make)


def fig1c(bench: Bench) -> Panel:
    figure, axes = blank("1C  Phosphates per hexamer after 20 h with KaiA")
    shares = phosphates_at_20(bench)
    for name, shift, colour in zip(shares, (-0.2, 0.2), CATEGORIES, strict=False):
        axes.bar(shares.index + shift, shares[name], 0.4, color=colour, label=name)
    axes.set_xticks(shares.index)
    finish(axes, "Fraction of hexamers", "Phosphates")
    return figure, shares.reset_index()


def family(
    bench: Bench,
    title: str,
    settings: Mapping[str, Mapping[str, Any]],
    column: str = "phosphorylated",
    hours: int = SHOWN_HOURS,
) -> Panel:
    """A curve per setting. The legend gives the period that the claims rest on."""
    figure, axes = blank(title)
    runs = {}
    for index, (name, values) in enumerate(settings.items()):
        series = runs[name] = bench.series(hours, **values).eval("net = (serine + threonine) / 2")
        label = f"{name}: {in_words(bench.rhythm(**values))}"
        axes.plot(series["hours"], series[column], label=label, **category(index))
    axes.set_ylim(0, 1)
    finish(axes, Y_LABELS[column], title=f"Period ({bench.basis})", title_fontsize="small")
    return figure, stacked(runs)


def fig2a(bench: Bench) -> Panel:
    settings = {f"{count} phosphates": on_phosphates(count) for count in range(5, 11)}
    return family(bench, "2A  Binding and release on total phosphates", settings, "net")


def fig2b(bench: Bench) -> Panel:
    settings = {f"{count} S": {"bind_at": count} for count in range(1, 6)}
    return family(bench, "2B  Binding on a number of S monomers", settings, "net", 2 * SHOWN_HOURS)


def _columns(title: str, series: pd.DataFrame, columns: tuple[str, ...], ylabel: str) -> Panel:
    figure, axes = blank(title)
    draw_columns(axes, series, columns)
    finish(axes, ylabel)
    return figure, series


def fig2c(bench: Bench) -> Panel:
    return _columns("2C  Phosphoforms in the standard reaction", bench.series(), PHOSPHOFORMS, MONOMERS)


def fig2d(bench: Bench) -> Panel:
    return _columns("2D  The two-state model", two_state(SHOWN_HOURS), PHOSPHOFORMS, MONOMERS)


def fig3a(bench: Bench) -> Panel:
    columns = "kaic_free", "kaiabc", "kaibc", "S"
    return _columns("3A  Complexes", bench.series(), columns, "Fraction of hexamers (S: of monomers)")


def fig4a(bench: Bench) -> Panel:
    return family(bench, "4A  KaiA", {f"{x:g}×": bench.scaled("kaia", x) for x in (0.25, 0.5, 1, 2, 3)})


def kaib_setting(bench: Bench, factor: float) -> dict[str, Any]:
    bind_rate = FIG_4B_BIND_RATE * bench.defaults.bind_rate / DEFAULTS.bind_rate
    return bench.scaled("kaib", factor) | {"bind_rate": bind_rate}


def fig4b(bench: Bench) -> Panel:
    return family(bench, "4B  KaiB", {f"{x:g}×": kaib_setting(bench, x) for x in (0.1, 0.15, 0.33, 1, 3)})


def fig4c(bench: Bench) -> Panel:
    settings = {f"{x:g}×": bench.scaled("concentration", x) for x in (0.1, 0.4, 1, 2.5, 5)}
    return family(bench, "4C  All three proteins together", settings)
