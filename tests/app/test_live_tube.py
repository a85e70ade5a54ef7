"""The running model behind the live page."""

import contextlib
import io
import re
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from conftest import RUNS
from pages_in_browser import Marked

from kaiabm import Constant, Hexamer, KaiError, KaiModel, mechanisms
from kaiabm.app import commands
from kaiabm.app.live import LiveTube
from kaiabm.app.menu_entry import MenuEntry
from kaiabm.app.sliders import sliders
from kaiabm.chemistry import parameters
from kaiabm.chemistry.declarations import constants_of
from kaiabm.support import checks
from runs.verification.verify_live_shift import lasting_shift


@pytest.fixture(autouse=True)
def seeded(monkeypatch):
    monkeypatch.setattr(checks.secrets, "randbits", lambda bits: 7)


class Tab:
    """Does what the page's script does."""

    def __init__(self, rule=None, size=100, **settings):
        self.commands, self.rows, self.rings = commands.Commands(rule, settings), [], {}
        request = {"mechanism": self.commands._menu.opening, "hexamers": size}
        self.about = self.commands.answer("start", request)
        self.frame = self.take(self.about["frame"])

    def take(self, frame):
        self.rows += zip(*frame["curves"].values(), strict=True)
        self.rings |= {index: rest for index, *rest in np.reshape(frame["rings"], (-1, 3)).tolist()}
        return frame

    def ask(self, command, **request):
        return self.commands.answer(command, {"key": self.about["key"], **request})

    def go(self, hours, **request):
        first = self.frame = self.take(self.ask("step", samples=0, **request))
        while samples := round((first["hours"] + hours - self.frame["hours"]) / self.about["sampleEvery"]):
            self.frame = self.take(self.ask("step", samples=samples))
            assert not self.frame["failure"]
        return first


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rule", "settings", "own"),
    [
        (None, {"dt": 0.04, "rates.serine_on": [0, 0.12], "initial": {"S": 0.4}}, {"bind_at": 2}),
        ("SlowSwitch", {"closing_rate": 2}, {"closing_rate": 0.3}),
        (f"{RUNS / 'rules.py'}:Refractory", {"sample_every": 1}, {"exchange_rate": 0.2}),
        ("WithCikA", {}, {"cika": 0.1}),
        ("Paijmans2017", {}, {"flip_rate": 5}),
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
    again = pd.read_csv("again/timeseries.csv")[list(tab.frame["curves"])]
    assert again["kaic_free"].min() < 0.9
    np.testing.assert_allclose(tab.rows, again, rtol=0, atol=5.1e-5)


def test_a_pulse_ends_by_itself_unless_the_slider_takes_over():
    tab = Tab(atp_fraction=0.5)
    assert tab.go(5.9, pulse=True)["values"] == {"atp_fraction": 0.2}
    assert "under way" in tab.go(0.1, pulse=True)["refusal"]
    assert tab.frame["values"] == {"atp_fraction": 0.5} and not tab.frame["pulsing"]
    tab.go(1, pulse=True)
    tab.go(9, set={"atp_fraction": 0.7})
    assert tab.commands._tubes[tab.about["key"]].model.params.atp_fraction == 0.7


def test_a_pulse_that_samples_stretch_says_so():
    assert Tab(sample_every=4).go(0, pulse=True)["notes"] == ["the pulse lasts 8 h, to end on a sample"]


def test_only_what_is_new_is_sent_and_nothing_piles_up():
    tab = Tab(size=500)
    tab.go(130)
    model = tab.commands._tubes[tab.about["key"]].model
    for index, (state, _) in tab.rings.items():
        ring = "".join("UTSD"[state >> 2 * position & 3] for position in range(6))
        assert (ring, bool(state >> 12)) == (model.hexamer(index + 1).ring, model.hexamer(index + 1).bound)
    assert len(tab.rings) == 500 and len(tab.rows) == 1301 and len(model.timeseries()) == 1
    idle = tab.go(0)
    assert not (idle["rings"] or idle["values"] or idle["curves"]["hours"])
    assert idle["rhythm"].startswith("period 2")


@pytest.mark.slow
def test_the_variables_of_monomers_are_sent():
    tab = Tab("Phong2013", exchange_rate=1)
    tab.go(12)
    model = tab.commands._tubes[tab.about["key"]].model
    sent = [list(settings.to_bytes(6, "little")) for _, settings in tab.rings.values()]
    assert sent == [[monomer.with_kaib for monomer in hexamer.monomers] for hexamer in model.agents]
    assert 0 < np.mean(sent) < 1


def test_rings_that_are_not_shown_are_sent_once_they_are():
    tab = Tab()
    assert max(tab.take(tab.ask("step", samples=9, shown=20))["rings"][::3]) < 20
    assert min(tab.ask("step", samples=0, shown=100)["rings"][::3]) >= 20


def test_a_refused_value_sends_its_slider_back():
    frame = Tab().go(0, set={"atp_fraction": 2})
    assert "atp_fraction" in frame["refusal"] and frame["values"] == {"atp_fraction": 1}


@pytest.mark.parametrize("name", mechanisms.__all__)
def test_every_shipped_mechanism_has_sliders_that_hold_its_values(name):
    cls = getattr(mechanisms, name)
    params = parameters.for_class(cls)
    found = sliders(cls, params, params)
    numbers = {name for name in constants_of(cls) if isinstance(getattr(params, name), float)}
    assert found.keys() >= numbers - set(parameters.FIXED_IN_A_RUN)
    assert all(slider["doc"] and slider["unit"] for slider in found.values() if "own" in slider)
    for name, slider in found.items():
        if "step" in slider:
            assert slider["low"] <= getattr(params, name) <= slider["high"]
            parameters.updated(params, {name: slider["low"]})
            parameters.updated(params, {name: slider["high"]})


def test_the_range_of_a_constant():
    class Odd(Hexamer):
        count_, debt, none, wide = Constant(3), Constant(-2.0), Constant(0.0, low=0), Constant(1.0, 0, 1e6)

    found = sliders(Odd, *[parameters.for_class(Odd)] * 2)
    ranges = [
        [found[name][key] for key in ("low", "high", "step")] for name in ("count_", "debt", "none", "wide")
    ]
    assert ranges == [[0, 12, 1], [-8, 4, 0.1], [0, 3, 0.01], [0, 4, 0.01]]
    assert "step" not in sliders(Marked, *[parameters.for_class(Marked)] * 2)["eager"]


def test_the_steps_of_one_drag_share_a_mark():
    tab = Tab()
    for step, kaia in enumerate((1.1, 1.2, 1.3)):
        tab.go(1, set={"kaia": kaia}, sameDrag=step > 0)
    tab.go(1, set={"kaia": 2}, pulse=True)
    tab.go(1, set={"atp_fraction": 0.9}, sameDrag=True)
    assert [tuple(mark.values()) for mark in tab.frame["marks"]] == [
        (0, 2, "kaia = 1.3"),
        (3, 3, "kaia = 2"),
        (3, 4, "pulse of ADP"),
        (4, 4, "atp_fraction = 0.9"),
    ]


@pytest.mark.slow
def test_the_shift_is_that_of_the_mean_field():
    expected, _ = lasting_shift(Hexamer, 36)
    tab = Tab(size=10_000, sample_every=0.5)
    tab.go(36)
    tab.go(66, pulse=True)
    kind, shift, chance = re.search(r"(\w+) of (\S+) h \(± (\S+) h", tab.frame["pulses"][0]).groups()
    error = 1.08 * (2000 / 10_000 * 2 * 1.2) ** 0.5  # the jitter of two cycles, in a tube and five copies
    assert abs(expected) > 3 * error and error / 3 < float(chance) < 3 * error
    assert float(shift) * {"advance": 1, "delay": -1}[kind] == pytest.approx(expected, abs=3 * error)


@pytest.mark.slow
def test_a_shift_after_a_pulse_that_nearly_stops_the_rhythm_gets_no_error_bar():
    tab = Tab("Calibrated", size=10_000, sample_every=0.5)
    tab.go(30)  # in the mean field, this pulse leaves a fifth of the amplitude
    tab.go(78, pulse=True)
    assert re.search("nearly stopped|too weak", tab.frame["pulses"][0])


def test_the_first_copy_is_the_very_run_without_the_pulse():
    pulsed, plain = Tab(), Tab()
    for tab in (pulsed, plain):
        tab.go(3)
        tab.go(9, set={"kaia": 1.4}, pulse=tab is pulsed)
    rows = np.array(pulsed.ask("start", resume=True)["frame"]["unpulsed"]["rows"])
    assert rows[:, 2].tolist() == [row[1] for row in plain.rows[35::5]]
    assert len({tuple(column) for column in rows.T}) == 7
    assert "a slider was moved" in pulsed.go(0, set={"kaia": 1})["pulses"][0]


@pytest.mark.slow
def test_a_tube_without_a_rhythm_has_no_shift():
    tab = Tab(size=2000, kaia=0, sample_every=0.5)
    tab.go(102, pulse=True)
    assert "no rhythm" in tab.frame["pulses"][0] and tab.frame["rhythm"] == "no rhythm (flat)"


@pytest.mark.slow
@pytest.mark.parametrize("at", [54, 60, 66, 72])
def test_clean_waves_after_a_pulse_are_never_called_noise(at):
    tab, said = Tab("Calibrated", size=2000, sample_every=0.5), set()
    tab.go(at)
    for block in range(12):
        tab.go(12, pulse=not block)
        said.add(tab.frame["rhythm"].split()[0])
    assert said == {"measuring…", "period"}


class Unstimulated(Hexamer):
    spare, switch, gated = Constant(1.0), Constant(False), Constant(0.5)

    def site_rate(self, monomer, site):
        return self.gated if self.switch else 0.2


class Untabulated(Unstimulated):
    def shuffle(self):
        pass


KAIB_SLIDERS = {"kaib", "bind_at", "release_at", "kaia_per_complex"}


@pytest.mark.parametrize(
    ("cls", "values", "idle"),
    [
        (Hexamer, {}, set()),
        (Hexamer, {"kaib": 0}, KAIB_SLIDERS - {"kaib"}),
        (mechanisms.Rust2007, {}, KAIB_SLIDERS),
        (mechanisms.Calibrated, {}, {"bind_at", "release_at"}),
        (mechanisms.SlowSwitch, {}, {"bind_at"}),
        (mechanisms.Phong2013, {}, KAIB_SLIDERS - {"kaib"}),
        (mechanisms.WithCikA, {}, set()),
        (mechanisms.Growing, {}, set()),
        pytest.param(mechanisms.Paijmans2017, {}, KAIB_SLIDERS - {"kaib"}, marks=pytest.mark.slow),
        (Unstimulated, {}, {"atp_fraction", "spare", "gated"}),
        (Unstimulated, {"switch": True}, {"atp_fraction", "spare"}),
        (Untabulated, {}, {"spare"}),
    ],
)
def test_sliders_without_effect_are_marked(cls, values, idle):
    tube = LiveTube(MenuEntry(cls, None, {}, {}), {"hexamers": 20})
    tube.opening()
    tube.set(values)
    frame = tube.frame([])
    assert set(frame["idle"]) == idle and frame["idleComplete"] == (cls is not Untabulated)


def test_a_warning_about_a_slider_lasts_until_it_is_moved_back():
    tab = Tab("SlowSwitch", closing_rate=4)
    frame = tab.ask("step", samples=1, set={"closing_rate": 12})
    assert "coarse" in frame["cautions"][0] and not frame["notes"]
    assert not tab.go(1, set={"closing_rate": 1})["cautions"]


def test_values_that_do_not_fit_the_next_mechanism_are_left_out():
    tab = Tab("Calibrated")
    request = {"mechanism": tab.commands._menu.opening, "hexamers": 20}
    reply = tab.ask("start", set={"kaia": 9, "kaia_per_complex": 0, "q10": 2}, **request)
    assert [reply["frame"]["values"][name] for name in ("kaia", "kaia_per_complex")] == [9, 5.297]
    assert reply["sliders"]["kaia"]["high"] == 9 and "kaia_per_complex" in reply["notes"][0]


RULE = """
from kaiabm import Constant, Hexamer
from live_helper import SHARE

class Mine(Hexamer):
    share = Constant(SHARE, low=0)
    extra = Constant(1)

    def exchange_probability(self):
        return self.share * self.extra
"""


@pytest.mark.slow
def test_an_edit_to_a_rule_or_its_helper_is_noticed_and_can_be_loaded(tmp_path):
    rule, helper = tmp_path / "mine.py", tmp_path / "live_helper.py"
    rule.write_text(RULE)
    helper.write_text("SHARE = 0.5")
    tab = Tab(f"{rule}:Mine", extra=1)
    again = {"mechanism": tab.commands._menu.opening, "hexamers": 20, "reload": True, "key": None}
    assert tab.ask("check")["edited"] == []
    assert "“share” has gone back" in tab.go(1, set={"share": 2})["refusal"] and not tab.frame["failure"]

    helper.write_text("SHARE = 1 / 0")
    assert tab.ask("check")["edited"] == ["live_helper.py"]
    with pytest.raises(KaiError, match=r"live_helper.py, line 1"):
        tab.ask("start", **again)
    saved = tab.ask("save")
    assert "another course" in saved["notes"][0] and "# SHARE = 0.5" in saved["text"]
    assert tomllib.loads(saved["text"])["hours"] == 1

    helper.write_text("SHARE = 0.25")
    assert tab.ask("start", **again)["frame"]["values"]["share"] == 0.25
    rule.write_text(RULE.replace("extra", "more"))
    reply = tab.ask("start", **again)
    assert "more" in reply["sliders"] and "--set extra" in reply["notes"][0]
    assert not tab.ask("check", key=reply["key"])["edited"] and len(tab.ask("check")["edited"]) == 2


def test_the_least_used_tab_is_let_go(monkeypatch):
    monkeypatch.setattr(commands, "MOST_TABS", 1)
    tab = Tab()
    tab.commands.answer("start", {"mechanism": 0, "hexamers": 20})
    with pytest.raises(KaiError, match="Restart"):
        tab.go(1)


@pytest.mark.slow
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
