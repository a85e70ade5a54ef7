"""What the tests of the two pages share."""

from contextlib import contextmanager

import pytest

from kaiabm import Constant, Hexamer, Variable
from runs.verification.browser import CHROMIUM, FIREFOX, LAPTOP, chromium, firefox

MARKUP = "</script><img src=x onerror=alert(1)><!-- $data & <b>"


class Marked(Hexamer):
    __doc__ = MARKUP
    mood = Variable("calm", MARKUP, "=1+1", reset_on="release")
    size = Variable(1, 2)
    haste, eager, motto = Constant(0.5, low=0, high=2), Constant(True), Constant(MARKUP)

    def transitions(self):
        return {"mood": {MARKUP: self.haste * self.eager, "=1+1": 0.1}, "size": {3 - self.size: 0.2}}


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    if CHROMIUM is None:
        pytest.skip("needs Chromium")
    playwright.expect.set_options(timeout=30_000)
    with chromium() as launched:
        yield launched


@contextmanager
def visit(browser, address, viewport=LAPTOP, **options):
    """A page that must not fail, grow an element out of text, ask elsewhere, or be wider than the screen."""
    page, faults = browser.new_page(viewport=viewport, **options), []
    page.on("pageerror", lambda error: faults.append(error))
    own = (address.partition("#")[0], "blob:")
    page.on("request", lambda request: request.url.startswith(own) or faults.append(request))
    try:
        page.goto(address)
        yield page
        assert page.evaluate("document.documentElement.scrollWidth") <= viewport["width"]
        assert not page.locator("img").count() and not faults, faults
    finally:
        page.close()


@contextmanager
def opened(browser, explorer, folder, choice="", **options):
    """A visit to an explorer page, once it has been drawn. `choice` is the end of its address."""
    explorer.save(folder / "page.html")
    with visit(browser, (folder / "page.html").as_uri() + choice, **options) as page:
        page.wait_for_function("window.explorer")
        yield page


class FirefoxPage:
    """The few methods of playwright's page that the tests in Firefox need."""

    def __init__(self, driver):
        self.driver = driver

    def evaluate(self, expression):
        return self.driver.execute_script(f"return {expression}", sandbox=None)

    def wait_for_function(self, expression):
        from marionette_driver import Wait

        Wait(self.driver, timeout=60).until(lambda _: self.evaluate(f"!!({expression})"), message=expression)

    def _element(self, selector):
        return self.driver.find_element("css selector", selector)

    def click(self, selector):
        self._element(selector).click()

    def press(self, selector, key):
        """`key` is a character, or one of marionette_driver.keys.Keys."""
        self._element(selector).send_keys(key)

    def text_content(self, selector):
        return self._element(selector).get_property("textContent")


@contextmanager
def visit_in_firefox(address):
    """A page whose scripts must not fail."""
    pytest.importorskip("marionette_driver")
    if FIREFOX is None:
        pytest.skip("needs Firefox")
    with firefox() as driver:
        driver.navigate(address)
        yield FirefoxPage(driver)
        with driver.using_context("chrome"):
            messages = driver.execute_script("return Services.console.getMessageArray().map(String)")
        own = address.partition("#")[0]
        assert not [message for message in messages if "JavaScript Error" in message and own in message]


def colours_in(page, canvas):
    """Those that fill whole pixels of a canvas, as #rrggbb."""
    script = """canvas => {
        const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
        return [...new Set(new Uint32Array(data.buffer))];
    }"""
    pixels = (pixel.to_bytes(4, "little") for pixel in page.eval_on_selector(canvas, script))
    return {f"#{pixel[:3].hex()}" for pixel in pixels if pixel[3] == 255}
