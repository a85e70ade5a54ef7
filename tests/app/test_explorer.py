"""The history explorer in a real browser, held against the history tables."""

# ruff: noqa: F811
import copy
import json
import re

import pytest
from conftest import ran
from every_event import EveryEvent
from pages_in_browser import MARKUP, Marked, browser, colours_in, opened, visit  # noqa: F401

from kaiabm import KaiError, KaiModel, explore
from kaiabm.app import conditions, explorer, packing
from kaiabm.chemistry.rings import RINGS
from kaiabm.plots.style import COLOURS
from kaiabm.state.replay import EVENTS
from runs.verification.browser import PHONE

pytestmark = pytest.mark.slow

LIFE = """id => {
    const life = explorer.histories.life(id);
    const events = life.events.map(({ step, hour, position, partner, reaction }) =>
        [hour, position, life.monomers[step][position] ?? null, partner || null, reaction]);
    return { ...life, events };
}"""


@pytest.fixture(scope="module")
def model():
    events = [{"at": 20, "set": {"kaib": 0.1}}]
    return ran(36, hexamers=400, track="all", hexamer_class=Marked, events=events)


def assert_same_life(page, model, id, start=0):
    """Returns the hour at which the page's record ends."""
    life, history = page.evaluate(LIFE, id), model.hexamer(id).history().astype(object)
    history = history.where(history.notna(), None)
    first = max(0, (history["hours"] < start).sum() - 1)
    part = history[first : (history["hours"] <= life["end"]).sum()]

    def values(setting, variables):
        return [variable.value_in(setting) for variable in variables.values()]

    def as_row(state, monomer_settings):
        each = [values(setting, model._state.monomer_variables) for setting in monomer_settings]
        own = values(state >> 13, model._state.variables)
        return [RINGS[state & 4095], bool(state & 4096), *own, *zip(*each, strict=True)]

    states = part.loc[:, "ring":"site"].drop(columns="site").values.tolist()
    assert list(map(as_row, life["states"], life["monomerSettings"])) == states
    assert life["events"] == [
        [row.hours, row.position, row.monomer, row.partner, None if row.event in EVENTS else row.event]
        for row in part[1:].itertuples()
    ]
    return life["end"]


def data_of(page):
    return json.loads(re.search('<script id="data"[^>]*>(.*?)</script>', page.html)[1])


@pytest.mark.parametrize(("start", "end"), [(0, 36), (18.3, 30.05)])
def test_it_replays_every_event(browser, model, tmp_path, start, end):
    with opened(browser, explore(model, start=start, end=end), tmp_path) as page:
        assert {assert_same_life(page, model, id, start) for id in (1, 2, 77, 241, 400)} == {end}


@pytest.mark.parametrize(
    ("budget", "said"),
    [
        (130_000, "360 of its 400 histories end at"),
        (20_000, "of 400 histories"),
        (900, "1 of its 1 histories end"),
    ],
)
def test_a_page_that_would_be_too_large_says_what_it_leaves_out(
    browser, model, tmp_path, monkeypatch, budget, said
):
    monkeypatch.setattr(packing, "BUDGET", budget)
    monkeypatch.setattr(explorer, "RASTER_ROWS", 40)
    made = explore(model, 400)
    with opened(browser, made, tmp_path) as page:
        assert_same_life(page, model, 400)
        assert said in page.text_content("#left-out") == " ".join(made.left_out)
        header = page.inner_text("header")
        assert said in header and "--between" in header
        held = page.evaluate("[...explorer.histories.rows.keys()]")
        for id in held[-2:]:
            assert_same_life(page, model, id)
        packed = page.evaluate("Object.values(JSON.parse(data.textContent).log).flat().join('').length")
        assert packed * 3 / 4 < budget + 300  # each plane has a head of its own


@pytest.mark.parametrize(("track", "budget"), [("all", 1e7), ("all", 9000), (range(1, 40, 2), 1e7)])
def test_it_replays_reactions_and_the_variables_of_monomers(browser, tmp_path, monkeypatch, track, budget):
    monkeypatch.setattr(packing, "BUDGET", budget)
    reacting = ran(20, hexamers=40, track=track, hexamer_class=EveryEvent)
    with opened(browser, explore(reacting, start=3), tmp_path) as page:
        held = page.evaluate("[...explorer.histories.rows.keys()]")
        assert (len(held) == 40) == (track == "all" and budget == 1e7)
        for id in held[::3]:
            assert_same_life(page, reacting, id, start=3)


def test_reactions_are_named_listed_and_followed(browser, tmp_path):
    reacting = ran(20, hexamers=40, track="all", hexamer_class=EveryEvent)
    row = next(reacting.histories(events="close").itertuples())
    with opened(
        browser, explore(reacting, row.hexamer), tmp_path, "#list=reaction+close&colour=cargo"
    ) as page:
        page.locator("#events .event").first.click()
        assert page.inner_text("#moment").startswith("Just after: close: KaiB binds")
        assert page.locator("#monomers tr:last-child td").all_inner_texts() == list(row.cargo)
        cargo = page.evaluate("JSON.parse(data.textContent).monomerVariables[0].colours")
        assert set(cargo) <= colours_in(page, "#life") and len(colours_in(page, "#raster")) > 5

        path = reacting.monomer(7).history()
        followed = page.evaluate("explorer.histories.monomerLife(7)")
        moves = path[path["event"].isin(["start", "swap"])][["hexamer", "position", "hours"]]
        assert [
            [stay[key] for key in ("hexamer", "position", "start")] for stay in followed["stays"]
        ] == moves.values.tolist()
        forms = path["phosphoform"][path["phosphoform"] != path["phosphoform"].shift()]
        assert ["UTSD"[form] for form in followed["states"][1:-1]] == forms.tolist()


def test_a_click_chooses_a_hexamer_and_a_swap_leads_on(browser, model, tmp_path):
    with opened(browser, explore(model), tmp_path) as page:
        assert {COLOURS[name] for name in (*"UTDS", "bound")} <= colours_in(page, "#life") | colours_in(
            page, "#raster"
        )
        page.click("#raster", position={"x": 300, "y": 100.5})
        first = int(page.input_value("#hexamer"))
        assert first in (100, 101, 102)

        swap = model.hexamer(first).history().query("event == 'swap' and hours > 9").iloc[0]
        page.locator("#events > div", has_text=f"swaps monomer {swap.monomer_out} ").first.get_by_role(
            "button", name="Follow"
        ).click()
        moves = model.monomer(swap.monomer_out).history().query(f"event == 'swap' and hours >= {swap.hours}")
        assert page.text_content("#followed") == f"Following monomer {swap.monomer_out}"
        visited = []
        for _ in range(4):
            visited.append(int(page.input_value("#hexamer")))
            page.click("#next")
        assert visited == moves["hexamer"][:4].tolist() and visited[0] == swap.partner
        page.click("#previous")
        assert int(page.input_value("#hexamer")) == visited[-1]


def test_the_axis_zooms_and_a_tick_on_it_can_be_clicked(browser, model, tmp_path):
    history = model.hexamer(7).history()
    swaps = history.query("event == 'swap'").drop_duplicates(["hours", "position"], keep=False)
    swaps = swaps[~swaps["hours"].isin(history["hours"][history["event"].isin(["bind", "release"])])]
    with opened(browser, explore(model, 7), tmp_path) as page:
        page.hover("#curves")
        page.mouse.wheel(0, -400)
        page.wait_for_function("explorer.zoom.span < 20")
        start, end = page.evaluate("[explorer.zoom.start, explorer.zoom.end]")
        swap = swaps.query(f"hours > {start + 1}").iloc[0]
        x = 54 + (swap.hours - start) / (end - start) * (page.locator("#life").bounding_box()["width"] - 64)
        page.click("#life", position={"x": x, "y": 5 + 21 * int(swap.position)})
        assert int(page.input_value("#hexamer")) == swap.partner
        page.click("#zoom-whole")
        assert page.evaluate("explorer.zoom.span") == 36


def test_a_monomer_that_leaves_the_page_is_not_followed(browser, tmp_path):
    some = ran(12, hexamers=100, track=[5, 9], hexamer_class=Marked)
    with opened(browser, explore(some), tmp_path) as page:
        assert_same_life(page, some, 9)
        assert "Only 2 of the 100" in page.text_content("#left-out")
        page.get_by_role("button", name="Follow", exact=True).first.click()
        assert "was left out" in page.text_content("#warning") and page.input_value("#hexamer") == "5"
        for id, said in [("50", "--hexamer 50"), ("101", "the ids run from 1 to 100")]:
            page.fill("#hexamer", id)
            page.press("#hexamer", "Enter")
            assert said in page.inner_text("#warning") and page.input_value("#hexamer") == "5"


def test_a_list_that_ends_early_says_so(browser, model, tmp_path, monkeypatch):
    monkeypatch.setattr(packing, "BUDGET", 130_000)
    monkeypatch.setattr(explorer, "RASTER_ROWS", 40)
    with opened(browser, explore(model), tmp_path, "#hexamer=300&hour=35") as page:
        end = page.evaluate("explorer.life.end")
        assert end < 35 and page.text_content("#chosen") == f"Hexamer 300 at {end:g} h"
        assert "not at 35 h" in page.inner_text("#warning")
        assert f"ends early, at {end:g} h" in page.inner_text("#events > :last-child")
        page.press("#curves", "Home")
        assert "--hexamer 300" in page.inner_text("#ends-early") and page.is_hidden("#warning")
        page.click("#raster")
        assert page.is_hidden("#ends-early")


PULSE = [{"at": 4, "set": {"atp_fraction": 0.4}}, {"at": 10, "set": {"atp_fraction": 1}}]


def test_a_pulse_that_began_before_the_page_shows_in_every_chart(browser, tmp_path):
    def plain_colours(start):
        """For each chart, whether any phosphoform has its own colour in the hour from `start`."""
        page.evaluate(f"explorer.zoom.show({start}, 1), explorer.draw()")
        forms = {COLOURS[form] for form in "UTDS"}
        return [bool(forms & colours_in(page, chart)) for chart in ("#curves", "#raster", "#life")]

    with opened(browser, explore(ran(12, hexamers=50, track="all", events=PULSE), start=5), tmp_path) as page:
        assert page.inner_text("#conditions") == "atp_fraction = 0.4, from 4 h to 10 h"
        assert "atp_fraction = 0.4" in page.text_content("#parameters")
        page.press("#curves", "End")
        assert page.inner_text("#conditions") == "atp_fraction = 1, from 10 h to 12 h"
        assert "atp_fraction = 1" in page.text_content("#parameters")
        page.select_option("#colouring", "commonest form")
        assert plain_colours(6) == [False] * 3 and plain_colours(10.5) == [True] * 3


def test_the_conditions_include_changes_by_hand_and_admit_what_is_unknown(browser, tmp_path, monkeypatch):
    model = ran(12, hexamers=5, track="all", events=PULSE)
    model.update(kaia=2)
    model.run(3)
    known = data_of(explore(model))["conditions"]
    assert known["marks"] == [
        {"at": 4, "until": 10, "label": "atp_fraction = 0.4"},
        {"at": 12, "until": 15, "label": "kaia = 2"},
    ]
    assert [span["at"] for span in known["spans"]] == [0, 4, 10, 12]

    loaded = explore(copy.deepcopy(model), end=14)
    assert "does not know its earlier conditions" in loaded.left_out[0]
    with opened(browser, loaded, tmp_path) as page:
        assert "not recorded" in page.inner_text("#conditions")
        assert "At 15 h they were: hexamers = 5, kaia = 2," in page.text_content("#parameters")
    assert [mark["at"] for mark in data_of(loaded)["conditions"]["marks"]] == [4, 10]

    monkeypatch.setattr(conditions, "_MOST_SPANS", 2)
    assert "too often to be shown after 10 h" in explore(model).left_out[0]


def test_users_text_stays_text_on_a_phone_and_in_a_notebook(browser, model, tmp_path):
    made = explore(model, end=6, title=MARKUP)
    with opened(browser, made, tmp_path, viewport=PHONE) as page:
        for place in ("#title", "#summary", "#life-legend", "#parameters", "#events"):
            assert MARKUP in page.text_content(place)
    (tmp_path / "notebook.html").write_text(made._repr_html_(), encoding="utf-8")
    with visit(browser, (tmp_path / "notebook.html").as_uri()) as page:
        cell = page.frame_locator("iframe")
        cell.get_by_text("Hexamer 1 at 3 h").wait_for()
        cell.locator("#curves").press("End")
        cell.get_by_text("Hexamer 1 at 6 h").wait_for()
        assert MARKUP in cell.locator("#title").text_content()


def test_the_default_run_fits_whole():
    made = explore(ran(240, track="all"))
    assert len(made.html.encode()) < 15e6
    assert [note[:10] for note in made.left_out] == ["The raster"]


def test_refusals(model, tmp_path):
    for arguments, options, said in [
        ([ran(1, hexamers=5)], {}, 'track="all"'),
        ([KaiModel(track=[1])], {}, "model.run"),
        ([ran(1, hexamers=5, track=[2]), 3], {}, "hexamer 3 is not tracked"),
        ([model.timeseries()], {}, "DataFrame"),
        ([model, 401], {}, "400"),
        ([model], {"start": 9, "end": 3}, "from 9 to 3"),
        ([model], {"start": 1.01, "end": 1.02}, "no tick"),
    ]:
        with pytest.raises(KaiError, match=said):
            explore(*arguments, **options)
    made, thesis = explore(model, end=1), tmp_path / "thesis.html"
    thesis.write_text("mine")
    with pytest.raises(KaiError, match="overwrite=True"):
        made.save(thesis)
    made.save(thesis, overwrite=True)
    made.save(thesis)
    assert thesis.read_text(encoding="utf-8") == made.html
