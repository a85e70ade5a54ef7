"""The table and pictures of docs/bench.md: the shipped mechanisms against published gels and facts.

    python runs/side_by_side.py DATA_FOLDER [PICTURE_FOLDER]

DATA_FOLDER holds the four files that docs/bench.md names, at any depth. Paijmans2017 is simulated, which
takes some minutes.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from kaiabm import Hexamer, compare, read_measurements, score
from kaiabm.mechanisms import Calibrated, Paijmans2017, Phong2013, Rust2007
from kaiabm.plots.measurements import facts_figure, tally
from kaiabm.plots.style import COLOURS, category, finish, new_figure

MECHANISMS = {"The paper's": Hexamer} | {
    cls.__name__: cls for cls in (Rust2007, Phong2013, Paijmans2017, Calibrated)
}
HELD_OUT = ["r2", "r5", "r8", "r11", "r14", "r17", "double1", "half1"]
SHOWN = ["sD4", "sU3", "LD18"]


def comparison(folder, cls):
    def read(name, **options):
        return read_measurements(next(Path(folder).rglob(name)), "all", **options)

    tables = [
        read("protocols.csv"),
        read("autophos_DL_EL_2017.csv", columns={"hours": "real_time"}),
        read("dephospho_rust_2007.csv").assign(reaction="dephosphorylation"),
        read("oscillation_sD10.csv", columns={"hours": "Actual Time"}).assign(reaction="forms"),
    ]
    strong = {"KaiA": 4.5, "KaiB": 10.5, "KaiC": 10.5}
    size = {"hexamers": 1000} if cls is Paijmans2017 else {}
    return compare(
        tables, hexamer_class=cls, after={"LD": 24, "forms": 0}, micromolar={"forms": strong}, **size
    )


def errors(found, column="rmse"):
    """The pooled error of each group of tubes."""
    table = found.table.set_index("reaction")
    groups = {"steps": table.filter(regex="^s[DU]", axis=0), "days": table.filter(regex="^LD", axis=0)}
    hong = table.filter(regex=r"^(r|double|half)\d", axis=0)
    groups |= {"Hong's 12": hong.drop(HELD_OUT), "Hong's 8": hong.loc[HELD_OUT]}
    groups |= {name: table.loc[[name]] for name in ("dephosphorylation", "forms")}
    return {
        name: np.average(rows[column] ** 2, weights=rows["values"]) ** 0.5 for name, rows in groups.items()
    }


def tubes_figure(tubes):
    figure = new_figure(11, 1.8 * len(tubes))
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
    found = {name: comparison(folder, cls) for name, cls in MECHANISMS.items()}
    report(found, {name: score(cls, predictions=True) for name, cls in MECHANISMS.items()}, pictures)


def report(found, facts, pictures):
    rows = {"Flat lines": errors(found["Calibrated"], "flat")}
    rows |= {name: errors(found[name]) | {"holds": tally(facts[name])} for name in MECHANISMS}
    print(pd.DataFrame(rows).T.to_string(float_format="{:.2f}".format))
    Path(pictures).mkdir(parents=True, exist_ok=True)
    tubes_figure(found).savefig(Path(pictures, "tubes.png"), dpi=90)
    facts_figure(facts).savefig(Path(pictures, "facts.png"), dpi=90)


if __name__ == "__main__":
    main(*sys.argv[1:])
