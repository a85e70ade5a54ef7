"""What the tests of the two pages share."""

from contextlib import contextmanager

import pytest

from kaiabm import Constant, Hexamer, Variable
from runs.verification.browser import CHROMIUM, LAPTOP, chromium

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
def visit(browser, address, viewport=LAPTOP):
    """A page that must not fail, grow an element out of text, ask elsewhere, or be wider than the screen."""
    page, faults = browser.new_page(viewport=viewport), []
    page.on("pageerror", lambda error: faults.append(error))
    page.on("request", lambda request: request.url.startswith((address, "blob:")) or faults.append(request))
    try:
        page.goto(address)
        yield page
        assert page.evaluate("document.documentElement.scrollWidth") <= viewport["width"]
        assert not page.locator("img").count() and not faults, faults
    finally:
        page.close()


def colours_in(page, canvas):
    """Those that fill whole pixels of a canvas, as #rrggbb."""
    script = """canvas => {
        const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
        return [...new Set(new Uint32Array(data.buffer))];
    }"""
    pixels = (pixel.to_bytes(4, "little") for pixel in page.eval_on_selector(canvas, script))
    return {f"#{pixel[:3].hex()}" for pixel in pixels if pixel[3] == 255}
