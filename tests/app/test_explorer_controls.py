"""Choosing things in the history explorer: by the address, the keyboard, the mouse and a finger."""

# ruff: noqa: F811
import pytest
from conftest import ran
from pages_in_browser import browser, colours_in, opened, visit, visit_in_firefox  # noqa: F401

from kaiabm import Hexamer, Variable, explore
from runs.verification.browser import PHONE

pytestmark = pytest.mark.slow

CHOICE = (
    "[chosen.textContent, state.textContent, explorer.zoom.start, explorer.zoom.end, explorer.monomer?.id]"
)
FOCUS = "document.activeElement.id || document.activeElement.textContent"
LONG_NAME = "conformation_of_the_n_terminal_domain"


class TwoVariables(Hexamer):
    conformation_of_the_n_terminal_domain = Variable("open", "closed")
    gate = Variable("open", "closed")

    def transitions(self):
        return {name: {"open": 0.2, "closed": 0.2} for name in (LONG_NAME, "gate")}


@pytest.fixture(scope="module")
def model():
    return ran(60, hexamers=240, track="all")


@pytest.fixture(scope="module")
def made(model):
    return explore(model)


def words(row):
    return f"{row.ring}, {'bound to KaiB' if row.bound else 'free'}"


def state_at(model, id, hour):
    return words(model.hexamer(id).history().query(f"hours <= {hour}").iloc[-1])


def point(page, hour, y):
    """The place of an hour in the charts, as they are drawn now."""
    return {"x": page.evaluate("hour => (explorer.draw(), explorer.lifeChart.x(hour))", hour), "y": y}


def enter(page, field, value):
    page.fill(field, str(value))
    page.press(field, "Enter")


def test_the_address_keeps_the_choice_through_a_reload_a_copy_and_back(browser, model, made, tmp_path):
    with opened(browser, made, tmp_path) as page:
        enter(page, "#hexamer", 17)
        enter(page, "#hour", 40)
        page.click("#zoom-in")
        first = page.evaluate(CHOICE)
        assert first[:4] == ["Hexamer 17 at 40 h", state_at(model, 17, 40), 20, 50]
        page.locator("#events .latest ~ div").get_by_role("button", name="Follow").first.click()
        page.select_option("#listed", "own")
        second = page.evaluate(CHOICE)
        assert second[4] and second != first

        with visit(browser, page.url) as copy:
            copy.wait_for_function("window.explorer")
            assert copy.evaluate(CHOICE) == pytest.approx(second) and copy.input_value("#listed") == "own"
        page.reload()
        page.wait_for_function("window.explorer")
        assert page.evaluate(CHOICE) == pytest.approx(second)
        page.go_back()
        assert page.evaluate(CHOICE) == first


def test_a_drag_ends_in_the_address_and_a_wrong_address_is_named(browser, made, tmp_path):
    with opened(
        browser, made, tmp_path, "#hexamer=999&hour=x&from=10&to=20&event=-1&list=y&monomer=0.5"
    ) as page:
        assert "There is no hexamer 999" in page.inner_text("#warning")
        visited = page.evaluate("history.length")
        page.hover("#curves")
        page.mouse.down()
        page.mouse.move(100, 150, steps=40)
        page.mouse.up()
        start = page.evaluate("Number(explorer.zoom.start.toFixed(6))")
        page.wait_for_function(f"location.hash.includes('from={start}&')")
        assert start > 12 and page.evaluate("history.length") == visited


def test_the_keyboard_alone_reaches_everything(browser, model, made, tmp_path):
    def tab_to(condition):
        for _ in range(30):
            page.keyboard.press("Tab")
            if page.evaluate(f"document.activeElement.matches('{condition}')"):
                return
        pytest.fail(f"Tab does not reach {condition}")

    def press(*keys):
        for key in keys:
            page.keyboard.press(key)

    with opened(browser, made, tmp_path) as page:
        tab_to("#raster")
        assert page.is_visible("#keys")
        press("ArrowDown", "ArrowDown", "+", "+", "ArrowRight", "Shift+ArrowLeft")
        assert page.evaluate(CHOICE)[:4] == ["Hexamer 3 at 30.1 h", state_at(model, 3, 30.1), 18.75, 33.75]

        tab_to("#events .event")
        later = model.hexamer(3).history().query("hours > 30.1")
        for row in later[:70].itertuples():  # past the end of the rows that were listed at first
            press("ArrowDown")
            assert page.text_content("#state") == words(row)
        assert page.evaluate(FOCUS) == page.text_content("#events .now .event")

        while "swaps" not in page.evaluate(FOCUS):
            press("ArrowDown")
        press("Tab", "Enter")
        visited = [page.input_value("#hexamer")]
        press("Enter")
        assert page.evaluate(FOCUS) == "next" and page.input_value("#hexamer") not in ("3", *visited)
        press("Tab", "Enter")
        assert page.is_hidden("#following") and page.evaluate(FOCUS) == page.text_content(
            "#events .now .event"
        )
        page.focus("#pan-later")
        press("Enter")
        assert page.evaluate(FOCUS) == "pan-later"


def test_a_click_on_an_events_words_shows_the_state_just_after_it(browser, model, made, tmp_path):
    history = model.hexamer(17).history()
    tick_ends = history.groupby("hours")["ring"].transform("last")
    row = history[(history["ring"] != tick_ends) & (history["hours"] > 20)].iloc[0]
    place = (history["hours"][: row.name] == row.hours).sum()
    with opened(browser, made, tmp_path, f"#hexamer=17&hour={row.hours}") as page:
        assert page.text_content("#state") == state_at(model, 17, row.hours) != words(row)
        listed = page.locator("#events .event").filter(has=page.get_by_text(f"{row.hours:g} h", exact=True))
        listed.nth(place).locator("span").click()
        assert page.text_content("#state") == words(row)
        assert f"(event {place + 1} of" in page.inner_text("#moment")
        page.reload()
        page.wait_for_function("window.explorer")
        assert page.text_content("#state") == words(row)


def test_the_tip_gives_one_state_for_one_hour(browser, model, made, tmp_path):
    id = next(id for id in range(1, 241) if state_at(model, id, 39.9) != state_at(model, id, 40))
    with opened(browser, made, tmp_path, "#hour=40&from=38&to=42") as page:
        for pointed, hour in [(39.98, 39.9), (40.02, 40)]:
            page.hover("#raster", position=point(page, pointed, id - 0.5))
            assert page.text_content("#tip") == f"{hour} h\nHexamer {id}: {state_at(model, id, hour)}"
        page.hover("#curves", position=point(page, 39.9, 50))
        assert page.text_content("#tip").startswith("39.5 h\n")  # the hour of the sample
        page.hover("#life", position=point(page, 40.05, 12))
        assert page.text_content("#tip").startswith(
            f"40 h\nMonomer {page.text_content('#monomers button')}: "
        )


@pytest.mark.parametrize("zoom", ["", "&from={:g}&to={:g}"])
def test_a_click_in_a_lane_stays_with_the_hexamer(browser, model, made, tmp_path, zoom):
    stays = model.histories(events=["bind", "release"]).assign(lasts=lambda table: -table["hours"].diff(-1))
    binding = stays.query("event == 'bind' and lasts > 3 and 10 < hours < 50").iloc[0]
    choice = f"#hexamer={binding.hexamer}" + zoom.format(binding.hours - 5, binding.hours + 5)
    with opened(browser, made, tmp_path, choice) as page:
        for y in (2, 32, 64):  # on the marks of swaps, and within a lane
            page.click("#life", position=point(page, binding.hours, y))
            assert page.text_content("#chosen") == f"Hexamer {binding.hexamer} at {binding.hours:g} h"
            assert "KaiB binds" in page.inner_text("#moment") and page.text_content("#state") == words(
                binding
            )
        for x in range(100, 900, 80):
            page.click("#life", position={"x": x, "y": 33})
            assert page.input_value("#hexamer") == str(binding.hexamer)


def test_a_double_click_follows_the_monomer_that_was_clicked(browser, made, tmp_path):
    with opened(browser, made, tmp_path, "#hexamer=17") as page:
        for place in range(-2, 6):
            page.evaluate("explorer.monomer = null, explorer.choose(17, 30)")
            swaps = page.locator("#events > div", has_text="swaps")
            row = swaps.nth(
                swaps.count() - page.locator("#events .latest ~ div", has_text="swaps").count() + place
            )
            *_, monomer, _, _, _, _, _, _, partner = row.locator("span").text_content().split()
            row.get_by_role("button", name="Follow").dblclick()
            assert page.inner_text("#followed") == f"Following monomer {monomer}"
            assert page.input_value("#hexamer") == partner


def test_variables_have_their_own_colours_and_legible_names_on_a_phone(browser, tmp_path):
    model = ran(40, hexamers=240, track="all", hexamer_class=TwoVariables)
    with opened(browser, explore(model), tmp_path, viewport=PHONE, has_touch=True) as page:
        colours = page.evaluate("JSON.parse(data.textContent).variables.flatMap(({ colours }) => colours)")
        assert len(set(colours) & colours_in(page, "#life")) == 4
        written = page.evaluate("""() => {
            const pen = life.getContext("2d"), written = [];
            pen.fillText = (text, x, y, room) => written.push([text, x, pen.measureText(text).width, room]);
            explorer.draw();
            return written;
        }""")
        [(_, x, width, room)] = [entry for entry in written if entry[0] == LONG_NAME]
        assert room is None and x + width < page.locator("#life").bounding_box()["width"]

        page.tap("#raster", position={"x": 200, "y": 10.5})
        assert page.input_value("#hexamer") in ("10", "11", "12")
        lanes, result = (page.locator(part).bounding_box() for part in ("#life", "#result"))
        assert lanes["y"] > 0 and lanes["y"] + lanes["height"] <= result["y"] + 1
        assert result["y"] + result["height"] <= PHONE["height"] + 1


def test_in_firefox(model, made, tmp_path):
    made.save(tmp_path / "page.html")
    with visit_in_firefox((tmp_path / "page.html").as_uri() + "#hexamer=17&hour=40") as page:
        from marionette_driver.keys import Keys

        page.wait_for_function("window.explorer")
        assert page.text_content("#state") == state_at(model, 17, 40)
        page.press("#life", Keys.ARROW_DOWN)
        assert page.text_content("#state") == words(model.hexamer(17).history().query("hours > 40").iloc[0])
        page.click("#raster")
        id = int(page.evaluate("document.getElementById('hexamer').value"))
        assert 125 < id < 135 and f"hexamer={id}&" in page.evaluate("location.hash")
        drawn = "document.getElementById('raster').getContext('2d').getImageData(300, 50, 1, 1).data[3]"
        assert page.evaluate(drawn) == 255
        page.driver.go_back()
        page.wait_for_function("document.getElementById('hexamer').value === '17'")
