"""The history explorer in a real browser, held against the history tables."""

# ruff: noqa: F811
import pytest
from conftest import ran
from pages_in_browser import MARKUP, Marked, browser, colours_in, visit  # noqa: F401

from kaiabm import KaiError, KaiModel, explore
from kaiabm.app import packing
from kaiabm.plots.style import COLOURS
from runs.verification.browser import PHONE

LIFE = """id => {
    const [life] = explorer.histories.lives([id], true);
    const rows = life.events.map(({ hour, state, position, came, left, partner }) =>
        came === left ? [hour, state, null, null, null]
        : [hour, state, position, (came >> 2) + 1, partner || null]);
    return { end: life.end, first: life.states[0], rows };
}"""


@pytest.fixture(scope="module")
def model():
    events = [{"at": 20, "set": {"kaib": 0.1}}]
    return ran(36, hexamers=400, track="all", hexamer_class=Marked, events=events)


def address_of(page, folder):
    page.save(folder / "page.html")
    return (folder / "page.html").as_uri()


def state_of(row):
    ring = sum("UTSD".index(form) << 2 * position for position, form in enumerate(row.ring))
    setting = Marked.mood.values.index(row.mood) + 3 * (row.size - 1)
    return ring | row.bound << 12 | setting << 13


def assert_same_life(page, model, id, start=0):
    """Returns the hour at which the page's record ends."""
    page.wait_for_function("window.explorer")
    life, history = page.evaluate(LIFE, id), model.hexamer(id).history().astype(object)
    rows = list(history.where(history.notna(), None).itertuples())
    before = [rows[0], *(row for row in rows if row.hours < start)][-1]
    within = [row for row in rows[1:] if start <= row.hours <= life["end"]]
    assert life["first"] == state_of(before)
    assert life["rows"] == [[r.hours, state_of(r), r.position, r.monomer, r.partner] for r in within]
    return life["end"]


@pytest.mark.parametrize(("start", "end"), [(0, 36), (18.3, 30.05)])
def test_it_replays_every_event(browser, model, tmp_path, start, end):
    with visit(browser, address_of(explore(model, start=start, end=end), tmp_path)) as page:
        assert {assert_same_life(page, model, id, start) for id in (1, 2, 77, 241, 400)} == {end}


@pytest.mark.parametrize(
    ("budget", "said"),
    [
        (220_000, "160 of its 400 histories end at"),
        (40_000, "of 400 histories"),
        (900, "1 of its 1 histories end"),
    ],
)
def test_a_page_that_would_be_too_large_says_what_it_leaves_out(
    browser, model, tmp_path, monkeypatch, budget, said
):
    monkeypatch.setattr(packing, "BUDGET", budget)
    made = explore(model, 400)
    with visit(browser, address_of(made, tmp_path)) as page:
        assert_same_life(page, model, 400)
        assert said in page.text_content("#left-out") == " ".join(made.left_out)
        held = page.evaluate("[...explorer.histories.rows.keys()]")
        for id in held[-2:]:
            assert_same_life(page, model, id)
        packed = page.evaluate("Object.values(JSON.parse(data.textContent).log).flat().join('').length")
        assert packed * 3 / 4 < budget + 300  # each plane has a head of its own


def test_a_click_chooses_a_hexamer_and_a_swap_leads_on(browser, model, tmp_path):
    with visit(browser, address_of(explore(model), tmp_path)) as page:
        page.wait_for_function("window.explorer")
        assert {COLOURS[name] for name in (*"UTDS", "bound")} <= colours_in(page, "#life") | colours_in(
            page, "#raster"
        )
        page.click("#raster", position={"x": 300, "y": 100.5})
        first = int(page.input_value("#hexamer"))
        assert first in (100, 101, 102)

        swap = model.hexamer(first).history().query("event == 'swap' and hours > 9").iloc[0]
        page.locator("#events > div", has_text=f"swaps monomer {swap.monomer_out} ").first.get_by_role(
            "button"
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
    swaps = (
        model.hexamer(7).history().query("event == 'swap'").drop_duplicates(["hours", "position"], keep=False)
    )
    with visit(browser, address_of(explore(model, 7), tmp_path)) as page:
        page.wait_for_function("window.explorer")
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
    with visit(browser, address_of(explore(some), tmp_path)) as page:
        assert_same_life(page, some, 9)
        assert "Only 2 of the 100" in page.text_content("#left-out")
        page.get_by_role("button", name="Follow").first.click()
        assert "was left out" in page.text_content("#warning") and page.input_value("#hexamer") == "5"


def test_users_text_stays_text_on_a_phone_and_in_a_notebook(browser, model, tmp_path):
    made = explore(model, end=6, title=MARKUP)
    with visit(browser, address_of(made, tmp_path), PHONE) as page:
        page.wait_for_function("window.explorer")
        for place in ("#title", "#summary", "#life-legend", "#parameters", "#events"):
            assert MARKUP in page.text_content(place)
    (tmp_path / "notebook.html").write_text(made._repr_html_(), encoding="utf-8")
    with visit(browser, (tmp_path / "notebook.html").as_uri()) as page:
        cell = page.frame_locator("iframe")
        cell.get_by_text("Hexamer 1 at 3 h").wait_for()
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
