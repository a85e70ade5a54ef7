"""The page that Solara serves: Mesa's SolaraViz around one view."""

import io
from typing import Any

import solara
from matplotlib.figure import Figure
from mesa.visualization import Slider, SolaraViz
from mesa.visualization.utils import update_counter

from kaiabm.app.live import LiveModel
from kaiabm.chemistry import parameters  # Solara runs this file as a script, so the imports are absolute

SLIDERS = {  # the label, the range and the step
    "hexamers": ("Hexamers", 100, 10_000, 100),
    "kaia": ("KaiA", 0.0, 4.0, 0.01),
    "kaib": ("KaiB", 0.0, 4.0, 0.01),
    "atp_fraction": ("ATP fraction", 0.0, 1.0, 0.05),
    "bind_at": ("Bind at", 0, 6, 1),
    "release_at": ("Release at", 0, 6, 1),
    "exchange_rate": ("Exchange rate", 0.0, 3.0, 0.05),
    "kaia_per_complex": ("KaiA per complex", 0.0, 6.0, 0.1),
}


def _sliders() -> dict[str, Any]:
    params, sliders = parameters.make(LiveModel.settings), {}
    for name, (label, low, high, step) in SLIDERS.items():
        value = getattr(params, name)
        if name.endswith("_at") and getattr(params, name.replace("_at", "_on")) == "phosphates":
            high = 12
        sliders[name] = Slider(label, value, min(low, value), max(high, value), step)
    return sliders


def _picture(figure: Figure) -> None:
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=90)
    solara.Image(image.getvalue(), width="100%")


@solara.component
def View(model: LiveModel) -> None:
    update_counter.get()
    chosen = solara.use_reactive(1)
    id = min(chosen.value, model.shown)
    with solara.Column(classes=["kai-view"], style={"padding": "0 12px", "max-width": "1300px"}):
        solara.Text(model.status(), classes=["kai-status"], style={"font-weight": "bold"})
        in_force = ", ".join(f"{name} {getattr(model.params, name):g}" for name in SLIDERS)
        solara.Text(f"{in_force}. Reset applies the sliders.", classes=["kai-settings"])
        with solara.Columns([3, 2]):
            _picture(model.series_figure())
            _picture(model.rings_figure(id))
        with solara.Columns([1, 5]):
            with solara.Column():
                solara.Select(
                    "Hexamer", value=chosen, values=list(range(1, model.shown + 1)), classes=["kai-choice"]
                )
                solara.Text(repr(model.hexamer(id)), classes=["kai-hexamer"])
            _picture(model.history_figure(id))


@solara.component
def Page() -> None:
    sliders = solara.use_memo(_sliders, [])
    first = solara.use_memo(lambda: LiveModel(**{name: s.value for name, s in sliders.items()}), [])
    model = solara.use_reactive(first)
    name = f"KaiABC clock: {LiveModel.rule.__name__}"
    solara.Title(name)
    SolaraViz(model, components=[], model_params=sliders, name=name, render_interval=5)
    View(model.value)  # as one of Mesa's components it would get only half the page
