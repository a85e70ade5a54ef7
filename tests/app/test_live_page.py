"""The live page in a real browser."""

# ruff: noqa: F811
import http.client
import re
import threading
import tomllib
from contextlib import ExitStack, closing, contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pandas as pd
import pytest
from conftest import ROOT
from pages_in_browser import MARKUP, browser, colours_in, visit, visit_in_firefox  # noqa: F401

from kaiabm.plots.style import COLOURS
from runs.verification.browser import PHONE, live_page

expect = pytest.importorskip("playwright.sync_api").expect
pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def address(browser, tmp_path_factory):
    rule = tmp_path_factory.mktemp("rule") / "it's mine.py"
    folders = [str(ROOT / "runs"), str(ROOT / "tests/app")]
    rule.write_text(f"import sys\nsys.path += {folders}\nfrom pages_in_browser import Marked\n")
    options = "--set", "kaia=1.2", "--set", "hexamers=300", "--proxy-host", "hub.example"
    with live_page("--rule", f"{rule}:Marked", *options) as (found, _):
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
        with page.expect_response(lambda response: response.json().get("shown") == 300):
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
        page.get_by_role("button", name="Discard it").click()
        expect(page.locator("#shown")).to_have_text("20")
        expect(value_of(page, "temperature")).to_have_text("25")
        page.click("#defaults")
        expect(value_of(page, "temperature")).to_have_text("35")
        page.click("#step")
        expect(page.locator("#status")).to_have_text(re.compile(" 1.0 h$"))
        expect(page.locator("#notes")).to_be_empty()


def test_sliders_have_names_and_meanings_and_say_when_they_have_no_effect(browser, address):
    with visit(browser, address) as page:
        page.select_option("#mechanism", "Calibrated")
        hold = page.get_by_role("slider", name="hold_per_s", exact=True)
        expect(hold).to_have_accessible_description(re.compile("^How much each S monomer"))
        expect(page.locator(".slider[title=hold_per_s]")).to_contain_text("1.58 log odds")
        for box in page.locator(".slider").all():
            box.locator("label").click()
            expect(box.locator("input")).to_be_focused()
            expect(box.locator("input")).to_have_accessible_name(box.locator("label").text_content())
        marked = "[...document.querySelectorAll('.slider:has(b:not([hidden]))')].map((box) => box.title)"
        assert set(page.evaluate(marked)) == {"bind_at", "release_at"}
        page.select_option("#mechanism", "Rust2007")
        expect(page.locator("[name=kaib]")).to_have_accessible_description(re.compile("^No effect"))
        assert set(page.evaluate(marked)) == {"kaib", "bind_at", "release_at", "kaia_per_complex"}


def test_mechanisms_with_reactions_show_their_pools_and_the_variables_of_monomers(browser, address):
    def choose(name):
        with page.expect_response("**/start") as started:
            page.select_option("#mechanism", name)
        return started.value.json()

    with visit(browser, address) as page:
        page.set_default_timeout(300_000)  # the server may first have to compile the kernel for reactions
        page.fill("#speed", "24")
        (_, colour), *_ = choose("WithCikA")["pools"]
        expect(page.locator("#pools-legend")).to_contain_text("cika")
        until(page, 12)
        assert colour in colours_in(page, "#pools")
        (nucleotide,) = choose("Paijmans2017")["monomerVariables"]
        expect(page.locator("#life-legend")).to_have_text("nucleotide: ATPADP")
        until(page, 24)
        assert set(nucleotide["colours"]) <= colours_in(page, "#life")
        expect(page.locator("#notes")).to_be_empty()


def test_a_pulse_shows_the_unpulsed_course_and_the_shift(browser, address):
    with visit(browser, address) as page:
        page.select_option("#mechanism", "Calibrated")
        page.select_option("#hexamers", "10000")
        page.fill("#speed", "24")
        expect(page.locator("#shown")).to_contain_text("2000")
        until(page, 40)
        page.evaluate(RECORD_DRAWING)
        page.click("#pulse")
        expect(page.locator("#status")).to_contain_text("measuring…")
        shift = re.compile(r"(advance|delay) of \d+\.\d h \(± \d")
        expect(page.locator("#pulses")).to_contain_text(shift, timeout=120_000)
        expect(page.locator("#status")).to_contain_text(re.compile("measuring…|period"))
        expect(page.locator("#curves-legend")).to_contain_text(re.compile("^phosphorylated.*without"))
        assert page.evaluate("strokes.has('#a3a9b4')")


RECORD_DRAWING = """() => {
    const pen = document.getElementById("curves").getContext("2d");
    const { clearRect, fillText, stroke } = pen;
    window.strokes = new Set();
    pen.clearRect = (...box) => ((window.texts = []), clearRect.apply(pen, box));
    pen.stroke = () => (strokes.add(pen.strokeStyle), stroke.apply(pen));
    pen.fillText = (text, x, ...rest) => {
        texts.push([text, x + pen.measureText(text).width <= pen.canvas.clientWidth]);
        fillText.call(pen, text, x, ...rest);
    };
}"""


def test_a_drag_leaves_one_mark_whose_label_is_whole(browser, address):
    with visit(browser, address) as page:
        page.fill("#speed", "24")
        until(page, 72)  # the present is now at the chart's right edge
        page.fill("#speed", "2")
        page.evaluate(RECORD_DRAWING)
        box = page.locator("[name=kaia]").bounding_box()
        page.mouse.move(box["x"] + 70, box["y"] + 8)
        page.mouse.down()
        for step in range(4):
            with page.expect_response(lambda response: "kaia" in response.json().get("values", {})):
                page.mouse.move(box["x"] + 90 + 10 * step, box["y"] + 8)
        page.mouse.up()
        with page.expect_response(lambda response: "marks" in response.json()) as last:
            page.click("#step")
        label = f"kaia = {value_of(page, 'kaia').text_content()}"
        assert [mark["label"] for mark in last.value.json()["marks"]] == [label]
        assert [label, True] in page.evaluate("texts")


def test_a_reload_keeps_the_run_and_a_change_of_mechanism_asks_first(browser, address):
    with visit(browser, address) as page:
        page.select_option("#mechanism", "Warm")
        page.fill("[name=temperature]", "25")
        page.fill("[name=kaia]", "2")
        page.fill("#speed", "12")
        until(page, 5)
        page.click("#play")
        page.select_option("#mechanism", "Sealed")
        page.get_by_role("button", name="Cancel").click()
        expect(page.locator("#mechanism")).to_have_value("Warm")
        status, seed = page.text_content("#status"), page.get_attribute("#status", "title")
        page.reload()
        expect(page.locator("#status")).to_have_text(status)
        expect(value_of(page, "temperature")).to_have_text("25")
        expect(page.locator("#speed")).to_have_value("12")
        assert "#000000" in colours_in(page, "#curves")

        page.select_option("#mechanism", "Sealed")
        with page.expect_download() as download:
            page.get_by_role("button", name="Save it first").click()
        saved = tomllib.loads(download.value.path().read_text())
        assert (saved["rule"], f"Seed {saved['seed']}") == ("Warm", seed)
        expect(page.locator("#summary")).to_contain_text("no monomers")
        expect(value_of(page, "kaia")).to_have_text("2")
        page.get_by_role("button", name="Put KaiA dimers per hexamer back").click()
        expect(value_of(page, "kaia")).to_have_text("1.2")
        page.select_option("#mechanism", "Warm")
        page.get_by_role("button", name="Discard it").click()
        expect(value_of(page, "temperature")).to_have_text("25")
        expect(value_of(page, "kaia")).to_have_text("1.2")


RULE = """from kaiabm import Constant, Hexamer

class Mine(Hexamer):
    "The first draft."
    odds = Constant(0.5, low=0, high=2)

    def binding_probability(self):
        return self.odds
"""


def test_a_session_of_prototyping_on_a_phone(browser, tmp_path):
    rule = tmp_path / "mine.py"
    rule.write_text(RULE)
    with ExitStack() as server:
        address, _ = server.enter_context(live_page("--rule", f"{rule}:Mine", "--set", "hexamers=100"))
        with visit(browser, address, PHONE) as page:
            notes, load = page.locator("#notes"), page.get_by_role("button", name="Load the new rule")
            page.fill("[name=kaia]", "2")
            page.fill("[name=odds]", "2")  # no probability
            expect(notes).to_contain_text(re.compile("The run stopped at.*press Restart", re.DOTALL))
            expect(notes).to_be_in_viewport(ratio=1)
            page.click("#play")
            page.fill("[name=odds]", "0.8")
            expect(notes).not_to_contain_text("checkpoint")
            page.click("#restart")
            expect(notes).to_be_empty()
            until(page, 1)

            rule.write_text(RULE.replace("self.odds", "self.odds +"))
            load.click()
            expect(notes).to_contain_text("line 8")
            expect(value_of(page, "odds")).to_have_text("0.8")
            rule.write_text(RULE.replace("first", "second"))
            load.click()
            expect(page.locator("#summary")).to_have_text("The second draft.")
            expect(value_of(page, "odds")).to_have_text("0.8")
            expect(notes).to_be_empty()

            server.close()
            expect(notes).to_contain_text("does not answer")
            rule.write_text(RULE.replace("Mine", "Other"))
            server.enter_context(live_page("--rule", f"{rule}:Other", "--port", address.rpartition(":")[2]))
            expect(notes).to_contain_text("started again")
            page.click("#restart")
            expect(page.locator("#mechanism")).to_have_value("Other")
            expect(page.locator("#mechanism")).not_to_contain_text("Mine")
            expect(value_of(page, "kaia")).to_have_text("2")
            until(page, 1)
            expect(notes).to_be_empty()


@contextmanager
def proxy_to(address, prefix):
    """Like jupyter-server-proxy, it takes its prefix off the path and passes on the browser's headers."""

    class Forward(BaseHTTPRequestHandler):
        def do_GET(self):
            if not self.path.startswith(prefix):
                return self.send_error(404)
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            with closing(http.client.HTTPConnection(address.removeprefix("http://"))) as server:
                server.request(self.command, self.path.removeprefix(prefix) or "/", body, self.headers)
                reply = server.getresponse()
                self.send_response(reply.status)
                for header in reply.getheaders():
                    self.send_header(*header)
                self.end_headers()
                self.wfile.write(reply.read())

        do_POST = do_GET

        def log_message(self, *args):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Forward) as proxy:
        threading.Thread(target=proxy.serve_forever, args=[0.01], daemon=True).start()
        yield {"server": f"http://127.0.0.1:{proxy.server_port}"}
        proxy.shutdown()


def test_through_a_proxy_at_a_named_host(browser, address):
    """The browser sends all to the proxy on loopback, so the made-up host is never looked up."""
    prefix = "http://hub.example/user/me/proxy/8765"
    with proxy_to(address, prefix) as proxy, visit(browser, prefix, proxy=proxy) as page:
        until(page, 1)
        expect(page.locator("#notes")).to_be_empty()


def test_a_lost_connection_is_taken_up_again(browser, address):
    with visit(browser, address) as page:
        until(page, 1)
        seed = page.get_attribute("#status", "title")
        page.context.set_offline(True)
        expect(page.locator("#notes")).to_contain_text("does not answer")
        page.context.set_offline(False)
        expect(page.locator("#notes")).to_be_empty()
        expect(page.locator("#play")).to_have_text("Pause")
        assert page.get_attribute("#status", "title") == seed


def test_in_firefox(address):
    with visit_in_firefox(address) as page:
        from marionette_driver.keys import Keys

        def shows(selector, text):
            page.wait_for_function(f"document.querySelector('{selector}')?.textContent.includes('{text}')")

        until(page, 1)
        page.press("[name=kaia]", Keys.ARROW_RIGHT)
        page.press("#rings", Keys.ARROW_RIGHT)
        shows("#chosen", "Hexamer 2,")
        page.click("#pulse")
        shows("#pulses", "measuring")
        page.driver.refresh()
        shows("#pulses", "Pulse at")
        shows(".slider[title=kaia] output", "1.21")
        page.click("#mechanism [value=Warm]")
        page.wait_for_function("document.querySelector('dialog').open")
        page.click("dialog [value=discard]")
        shows(".slider[title=temperature]", "35 °C")
        assert not page.text_content("#notes")
