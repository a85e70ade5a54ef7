"""Redraw the gallery's figures. Usage: python docs/tools/draw_gallery.py [MECHANISM]..."""

import sys
from pathlib import Path

from kaiabm import Hexamer, KaiModel, mechanisms, rhythm
from kaiabm.plots import style

IMAGES = Path(__file__).parents[1] / "img" / "gallery"


def simulate(mechanism):
    model = KaiModel(hexamer_class=mechanism, rng=1)
    model.run(hours=240)
    return model.timeseries()


def draw(name, default):
    series = simulate(getattr(mechanisms, name))
    print(f"{name}: {rhythm(series)}", flush=True)
    figure = style.new_figure(8, 2.2)
    axes = figure.subplots()
    axes.fill_between(
        default["hours"],
        default["phosphorylated"],
        color=style.COLOURS["missing"],
        label="default model, total",
    )
    style.draw_columns(axes, series, style.PHOSPHOFORMS)
    axes.set(xlim=(0, 120), ylim=(0, 1), xticks=range(0, 121, 24))
    style.finish(axes, "Fraction of monomers")
    figure.savefig(IMAGES / f"{name}.png", dpi=130)


if __name__ == "__main__":
    default = simulate(Hexamer)
    for name in sys.argv[1:] or mechanisms.__all__:
        draw(name, default)
