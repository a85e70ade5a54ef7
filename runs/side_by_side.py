"""The table and pictures of docs/bench.md: three mechanisms against published gels and facts.

    python runs/side_by_side.py DATA_FOLDER [PICTURE_FOLDER]

DATA_FOLDER holds the four files that docs/bench.md names, at any depth.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from kaiabm import Hexamer, compare, read_measurements, score
from kaiabm.mechanisms import Calibrated, Rust2007
from kaiabm.plots.measurements import facts_figure
from kaiabm.plots.style import COLOURS, category, finish, new_figure

MECHANISMS = {"The paper's": Hexamer, "Rust2007": Rust2007, "Calibrated": Calibrated}
HELD_OUT = ["r2", "r5", "r8", "r11", "r14", "r17", "double1", "half1"]
SHOWN = ["sD4", "sU3", "LD18"]


def comparisons(folder, cls):
    def read(name, **options):
        return read_measurements(next(Path(folder).rglob(name)), "all", **options)

    strong = {"KaiA": 4.5, "KaiB": 10.5, "KaiC": 10.5}
    forms = read("oscillation_sD10.csv", columns={"hours": "Actual Time"})
    return (
        compare(read("protocols.csv"), hexamer_class=cls, after={"LD": 24}),
        compare(read("autophos_DL_EL_2017.csv", columns={"hours": "real_time"}), hexamer_class=cls),
        compare(read("dephospho_rust_2007.csv"), hexamer_class=cls),
        compare(forms, hexamer_class=cls, micromolar=strong, after=0),
    )


def errors(found, column="rmse"):
    tubes, hong, dephosphorylation, forms = (one.table for one in found)
    days, held = tubes["batch"] == "LD", hong["reaction"].isin(HELD_OUT)
    groups = {"steps": tubes[~days], "days": tubes[days], "Hong's 12": hong[~held], "Hong's 8": hong[held]}
    groups |= {"dephosphorylation": dephosphorylation, "forms": forms}
    return {
        name: np.average(rows[column] ** 2, weights=rows["values"]) ** 0.5 for name, rows in groups.items()
    }


def tubes_figure(tubes):
    figure = new_figure(11, 6)
    grid = figure.subplots(len(tubes), len(SHOWN), sharex=True, sharey=True)
    for row, (mechanism, found) in enumerate(tubes.items()):
        for axes, name in zip(grid[row], SHOWN, strict=True):
            points, curve = (table[table["reaction"] == name] for table in (found.points, found.curves))
            edges = [0] * name.startswith("sU") + [*found.changes[name], curve["hours"].max()]
            for dusk, dawn in zip(edges[::2], edges[1::2], strict=False):
                axes.axvspan(dusk, dawn, color=COLOURS["missing"])
            axes.plot(curve["hours"], 100 * curve["phosphorylated"], color=category(row)["color"])
            axes.plot(points["hours"], 100 * points["phosphorylated"], ".", color=COLOURS["ink"])
            axes.set_title(f"{mechanism}, {name}", loc="left", fontsize="medium")
            finish(axes, "% phosphorylated", legend=False)
            axes.label_outer()
    return figure


def main(folder, pictures="."):
    found = {name: comparisons(folder, cls) for name, cls in MECHANISMS.items()}
    facts = {name: score(cls) for name, cls in MECHANISMS.items()}
    rows = {"Flat lines": errors(found["Calibrated"], "flat")}
    rows |= {name: errors(found[name]) | {"facts": facts[name]["holds"].sum()} for name in MECHANISMS}
    print(pd.DataFrame(rows).T.round(2).to_string())
    Path(pictures).mkdir(parents=True, exist_ok=True)
    tubes_figure({name: one[0] for name, one in found.items()}).savefig(Path(pictures, "tubes.png"), dpi=90)
    facts_figure(facts).savefig(Path(pictures, "facts.png"), dpi=90)


if __name__ == "__main__":
    main(*sys.argv[1:])
