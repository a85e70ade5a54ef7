"""The live page in a real browser."""

# ruff: noqa: F811
import re
import tomllib

import pandas as pd
import pytest
from conftest import ROOT
from pages_in_browser import MARKUP, browser, colours_in, visit  # noqa: F401

from kaiabm.plots.style import COLOURS
from runs.verification.browser import PHONE, live_page

expect = pytest.importorskip("playwright.sync_api").expect


@pytest.fixture(scope="module")
def address(browser, tmp_path_factory):
    rule = tmp_path_factory.mktemp("rule") / "it's mine.py"
    folders = [str(ROOT / "runs"), str(ROOT / "tests/app")]
    rule.write_text(f"import sys\nsys.path += {folders}\nfrom pages_in_browser import Marked\n")
    with live_page("--rule", f"{rule}:Marked", "--set", "kaia=1.2", "--set", "hexamers=300") as (found, _):
        yield found


def until(page, hours):
    page.wait_for_function(
        f"parseFloat(document.getElementById('status').textContent.split('· ').at(-1)) >= {hours}"
    )


def value_of(page, name):
    return page.locator(f".slider[title={name}] output")


def test_what_is_done_by_hand_acts_at_once_and_can_be_repeated(browser, address, cli):
    with visit(browser, address) as page:
        expect(value_of(page, "kaia")).to_have_text("1.2")
        page.fill("#speed", "24")
        unseen = {COLOURS[name] for name in (*"UTDS", "bound")}
        for hours in range(8, 400, 8):  # at some times of day a form is absent
            until(page, hours)
            if not (unseen := unseen - colours_in(page, "#rings")):
                break
        assert not unseen
        page.click("#play")
        page.fill("[name=haste]", "1.5")
        page.uncheck("[name=eager]")
        page.click("#pulse")
        expect(value_of(page, "atp_fraction")).to_have_text("0.4")
        page.click("#play")
        expect(value_of(page, "atp_fraction")).to_have_text("1")
        page.click("#step")
        with page.expect_response(lambda response: response.json()["shown"] == 300):
            page.select_option("#shown", "300")
        until_drawn = "() => new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))"
        page.evaluate(until_drawn)
        page.click("#rings")
        with page.expect_download() as download:
            page.click("#save")
        status, chosen, state = (page.text_content(place) for place in ("#status", "#chosen", "#state"))
        download.value.save_as("by-hand.toml")

    with open("by-hand.toml", "rb") as file:
        saved = tomllib.load(file)
    assert status.endswith(f" {saved['hours']:.1f} h")
    assert {name for event in saved["events"] for name in event["set"]} == {"haste", "eager", "atp_fraction"}
    cli("run", "by-hand.toml", "--out", "again")
    id = re.search(r"\d+", chosen)[0]
    cli("inspect", "again", "--hexamer", id, "--rule", saved["rule"])
    last = pd.read_csv(f"again/hexamer-{id}.csv").iloc[-1]
    assert id != "1" and state.startswith(f"{last['ring']}, {'bound' if last['bound'] else 'free'}")


def test_the_menu_and_users_text_on_a_phone(browser, address):
    with visit(browser, address, PHONE) as page:
        expect(page.locator("#summary")).to_have_text(MARKUP)
        expect(value_of(page, "motto")).to_have_text(MARKUP)
        expect(page.locator("#rings-legend")).to_contain_text(MARKUP)
        page.click("#play")
        page.select_option("#mechanism", "Warm")
        expect(value_of(page, "temperature")).to_have_text("35")
        expect(page.locator("#status")).to_have_text(re.compile(" 0.0 h$"))
        page.fill("[name=temperature]", "25")
        page.select_option("#hexamers", "20")
        expect(page.locator("#shown")).to_have_text("20")
        expect(value_of(page, "temperature")).to_have_text("25")
        page.click("#defaults")
        expect(value_of(page, "temperature")).to_have_text("35")
        page.click("#step")
        expect(page.locator("#status")).to_have_text(re.compile(" 1.0 h$"))
        expect(page.locator("#notes")).to_be_hidden()
