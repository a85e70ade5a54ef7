"""The reaction and the server behind the live page."""

import contextlib
import http.client
import io
import json
import socket
import threading
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from conftest import RUNS
from pages_in_browser import Marked

from kaiabm import Constant, Hexamer, KaiError, KaiModel, mechanisms
from kaiabm.app import commands, page
from kaiabm.app.live import LiveReaction, Mechanism
from kaiabm.app.server import Server
from kaiabm.app.sliders import sliders
from kaiabm.chemistry import parameters
from kaiabm.chemistry.declarations import constants_of
from kaiabm.support import checks


@pytest.fixture(autouse=True)
def seeded(monkeypatch):
    monkeypatch.setattr(checks.secrets, "randbits", lambda bits: 7)


class Tab:
    """Does what the page's script does."""

    def __init__(self, rule=None, size=100, **settings):
        self.commands, self.rows, self.rings = commands.Commands(rule, settings), [], {}
        request = {"mechanism": self.commands._opening, "hexamers": size}
        self.about = self.commands.answer("start", request)
        self.frame = self.take(self.about["frame"])

    def take(self, frame):
        self.rows += zip(*frame["curves"].values(), strict=True)
        self.rings |= zip(frame["rings"][::2], frame["rings"][1::2], strict=True)
        return frame

    def ask(self, command, **request):
        return self.commands.answer(command, {"key": self.about["key"], **request})

    def go(self, hours, **request):
        first = self.frame = self.take(self.ask("step", samples=0, **request))
        while samples := round((first["hours"] + hours - self.frame["hours"]) / self.about["sampleEvery"]):
            self.frame = self.take(self.ask("step", samples=samples))
        return first


@pytest.mark.parametrize(
    ("rule", "settings", "own"),
    [
        (None, {"dt": 0.04, "rates.serine_on": [0, 0.12], "initial": {"S": 0.4}}, {"bind_at": 2}),
        ("SlowSwitch", {"closing_rate": 2}, {"closing_rate": 0.3}),
        (f"{RUNS / 'rules.py'}:Refractory", {"sample_every": 1}, {"exchange_rate": 0.2}),
    ],
)
def test_a_saved_experiment_repeats_the_very_run(cli, rule, settings, own):
    tab = Tab(rule, **settings)
    hour = tab.about["sampleEvery"] * round(1 / tab.about["sampleEvery"])
    tab.go(18 * hour, set={"kaia": 1.2})
    tab.go(0, set={"kaib": 0})  # and back, before the clock moves
    tab.go(hour, set={"kaib": 1.4})
    tab.go(hour, set={"kaib": 0.05}, pulse=True)  # this breaks complexes, which takes random numbers
    tab.go(8 * hour, set=own)
    tab.go(hour, pulse=True)
    tab.go(hour, set={"atp_fraction": 0.9})
    tab.go(2 * hour, pulse=True)
    Path("saved.toml").write_text(tab.ask("save")["text"])
    cli("run", "saved.toml", "--out", "again")
    again = pd.read_csv("again/timeseries.csv")[list(page.CURVES)]
    assert again["kaic_free"].min() < 0.9
    np.testing.assert_allclose(tab.rows, again, rtol=0, atol=5.1e-5)


def test_a_pulse_ends_by_itself_unless_the_slider_takes_over():
    tab = Tab(atp_fraction=0.5)
    assert tab.go(5.9, pulse=True)["values"] == {"atp_fraction": 0.2}
    assert "under way" in tab.go(0.1, pulse=True)["notes"][0]
    assert tab.frame["values"] == {"atp_fraction": 0.5} and not tab.frame["pulsing"]
    tab.go(1, pulse=True)
    tab.go(9, set={"atp_fraction": 0.7})
    assert tab.commands._reactions[tab.about["key"]].model.params.atp_fraction == 0.7


def test_a_pulse_that_samples_stretch_says_so():
    assert Tab(sample_every=4).go(0, pulse=True)["notes"] == ["the pulse lasts 8 h, to end on a sample"]


def test_only_what_is_new_is_sent_and_nothing_piles_up():
    tab = Tab(size=500)
    tab.go(130)
    model = tab.commands._reactions[tab.about["key"]].model
    for index, state in tab.rings.items():
        ring = "".join("UTSD"[state >> 2 * position & 3] for position in range(6))
        assert (ring, bool(state >> 12)) == (model.hexamer(index + 1).ring, model.hexamer(index + 1).bound)
    assert len(tab.rings) == 500 and len(tab.rows) == 1301 and len(model.timeseries()) == 1
    idle = tab.go(0)
    assert not (idle["rings"] or idle["values"] or idle["curves"]["hours"])
    assert idle["rhythm"].startswith("period 2")


def test_rings_that_are_not_shown_are_sent_once_they_are():
    tab = Tab()
    assert max(tab.take(tab.ask("step", samples=9, shown=20))["rings"][::2]) < 20
    assert min(tab.ask("step", samples=0, shown=100)["rings"][::2]) >= 20


def test_a_refused_value_sends_its_slider_back():
    frame = Tab().go(0, set={"atp_fraction": 2})
    assert "atp_fraction" in frame["notes"][0] and frame["values"] == {"atp_fraction": 1}


@pytest.mark.parametrize("name", mechanisms.__all__)
def test_every_shipped_mechanism_has_sliders_that_hold_its_values(name):
    cls = getattr(mechanisms, name)
    params = parameters.for_class(cls)
    found = sliders(cls, params)
    numbers = {name for name in constants_of(cls) if isinstance(getattr(params, name), float)}
    assert found.keys() >= numbers - set(parameters.FIXED_IN_A_RUN)
    for name, slider in found.items():
        if "step" in slider:
            assert slider["low"] <= getattr(params, name) <= slider["high"]
            parameters.updated(params, {name: slider["low"]})
            parameters.updated(params, {name: slider["high"]})


def test_the_range_of_a_constant():
    class Odd(Hexamer):
        count_, debt, none, wide = Constant(3), Constant(-2.0), Constant(0.0, low=0), Constant(1.0, 0, 1e6)

    found = sliders(Odd, parameters.for_class(Odd))
    ranges = [
        [found[name][key] for key in ("low", "high", "step")] for name in ("count_", "debt", "none", "wide")
    ]
    assert ranges == [[0, 12, 1], [-8, 4, 0.1], [0, 3, 0.01], [0, 4, 0.01]]
    assert (
        "step"
        not in LiveReaction(Mechanism(Marked, None, {}), {"hexamers": 1}).description()["sliders"]["eager"]
    )


def test_the_least_used_tab_is_let_go(monkeypatch):
    monkeypatch.setattr(commands, "MOST_TABS", 1)
    tab = Tab()
    tab.commands.answer("start", {"mechanism": 0, "hexamers": 20})
    with pytest.raises(KaiError, match="Restart"):
        tab.go(1)


@pytest.fixture(scope="module")
def post():
    listener = socket.create_server(("127.0.0.1", 0))
    with Server(listener, "127.0.0.1", commands.Commands(None, {})) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()

        def send(body, method="POST", path="/start", **headers):
            with contextlib.closing(http.client.HTTPConnection(*listener.getsockname())) as connection:
                connection.request(
                    method, path, body and json.dumps(body), {"Content-Type": "application/json"} | headers
                )
                reply = connection.getresponse()
                return reply.status, reply.read().decode()

        yield send
        server.shutdown()


START = {"mechanism": 0, "hexamers": 20}


def test_other_sites_cannot_command_the_server(post):
    assert post(START)[0] == post(START, Host="localhost:1", Origin="http://localhost:1")[0] == 200
    for headers in (
        {"Origin": "http://elsewhere.example"},
        {"Origin": "null"},
        {"Host": "localhost:1", "Origin": "http://localhost:2"},
        {"Host": "elsewhere.example", "Origin": "http://elsewhere.example"},
        {"Content-Type": "text/plain"},
    ):
        assert post(START, **headers)[0] == 403, headers
    assert post(None, "GET", "/", Host="elsewhere.example")[0] == 403
    assert post(None, "GET", "/start")[0] == 404
    assert post(None, "HEAD", "/") == (200, "") and post(None, "GET", "/?a=1")[0] == 200


def test_a_request_cannot_name_code(post, tmp_path):
    (tmp_path / "rule.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w')")
    rule = f"{tmp_path / 'rule.py'}:Rule"
    for change in (
        {"mechanism": rule},
        {"mechanism": 99},
        {"set": {"rule": rule}},
        {"set": {"dt": 0.0001}},
        {"hexamers": 5_000_000},
    ):
        status, why = post(START | change)
        assert status == 400 and "Error" not in why
    assert post([1])[0] == post(START, path="/load")[0] == 400
    assert not (tmp_path / "ran").exists()


def test_bad_flags_are_refused(cli):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "--port" in cli("app", "--port", taken.getsockname()[1], status=2)
    assert "closing_rate" in cli(
        "app", "--port", 0, "--rule", "SlowSwitch", "--set", "closing_rat=1", status=2
    )


@pytest.mark.filterwarnings("ignore")
def test_mesas_own_page_takes_a_plain_model():
    solara = pytest.importorskip("solara")
    from ipyvuetify import Btn
    from mesa.visualization import Slider, SolaraViz, make_plot_component

    shown = solara.reactive(KaiModel(hexamers=50))
    settings = {"hexamers": 50, "kaia": Slider("KaiA", 1.5, 0.0, 2.0, 0.1)}
    viz = SolaraViz(shown, components=[make_plot_component("phosphorylated")], model_params=settings)
    with contextlib.redirect_stdout(io.StringIO()):
        _, rendered = solara.render(solara.AppLayout(children=[viz]), handle_error=False)
        for button in ("Reset", "Step"):
            rendered.find(Btn, children=[button]).widget.click()
        rendered.close()
    assert shown.value.hours == 0.5 and shown.value.params.kaia == 1.5
