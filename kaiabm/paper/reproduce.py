"""Every figure and claim, written to a folder."""

import warnings
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from ..plots.style import save
from ..support import checks, files
from ..support.progress import progress_bar
from . import mixtures, panels, scenarios
from .claims import judge
from .trials import Bench

PANELS = {
    "1a": [panels.fig1a],
    "1b": [panels.fig1b],
    "1c": [panels.fig1c],
    "2a": [panels.fig2a],
    "2b": [panels.fig2b],
    "2c": [panels.fig2c],
    "2d": [panels.fig2d],
    "3a": [panels.fig3a],
    "3b": [mixtures.fig3b, mixtures.mixing_map],
    "3c": [mixtures.fig3c, mixtures.mixing_map],
    "4a": [panels.fig4a],
    "4b": [panels.fig4b],
    "4c": [panels.fig4c],
    "scenarios": [
        scenarios.bind_on_t,
        scenarios.bind_on_d,
        scenarios.release_on_phosphates,
        scenarios.release_at_one,
        scenarios.no_exchange,
        scenarios.kaia_per_complex,
        scenarios.kaia_added,
    ],
}


def chosen_panels(names: Iterable[str]) -> list[str]:
    """From names such as 2b, fig2B, or 2 for a whole figure. All if there are none."""
    chosen: list[str] = []
    for name in (name.lower().removeprefix("fig") for name in names):
        if name not in PANELS and name not in ("1", "2", "3", "4"):
            checks.choice("panel", name, PANELS)
        chosen += [panel for panel in PANELS if panel.startswith(name)]
    return chosen or list(PANELS)


def reproduce(bench: Bench, chosen: list[str], folder: Path, ending: str = "png") -> pd.DataFrame:
    """Write a picture and a table for each panel, and claims.csv. Returns the claims."""
    if not bench.compiled:
        warnings.warn(f"{bench.cls.__name__} runs in Python, so this takes minutes or more", stacklevel=2)
    drawings = list(dict.fromkeys(draw for panel in chosen for draw in PANELS[panel]))
    for draw in progress_bar(drawings, unit="figure"):
        figure, table = draw(bench)
        save(figure, folder / f"{draw.__name__}.{ending}")
        files.write_csv(table, folder / f"{draw.__name__}.csv")
    claims = judge(bench, chosen)
    files.write_csv(claims, folder / "claims.csv")
    return claims
