"""Browsers and a running `kaiabm app`, for the checks and the tests of the pages.

Chromium is driven by playwright. Firefox is driven by Mozilla's marionette-driver, because playwright
supports only its own build of Firefox.
"""

import re
import shutil
import subprocess
import sys
import tempfile
from contextlib import contextmanager

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
FIREFOX = shutil.which("firefox-esr") or shutil.which("firefox")
QUIET = [  # so that the browser makes no connections of its own
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
QUIET_FIREFOX = {  # on top of Marionette's own preferences, which turn off updates and telemetry
    "network.dns.disabled": True,
    "network.trr.mode": 5,  # no DNS over HTTPS
    "network.proxy.type": 0,
}
LAPTOP, PHONE = {"width": 1366, "height": 720}, {"width": 360, "height": 740}


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=CHROMIUM, args=QUIET)


@contextmanager
def firefox():
    """Yields a Marionette session with a headless Firefox."""
    from marionette_driver.marionette import Marionette

    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        options = {"workspace": folder, "gecko_log": folder, "prefs": QUIET_FIREFOX, "headless": True}
        driver = Marionette(bin=FIREFOX, app="fxdesktop", port=0, **options)
        try:
            driver.start_session()
            driver.set_window_rect(width=LAPTOP["width"], height=LAPTOP["height"] + 90)  # with its toolbars
            yield driver
        finally:
            driver.cleanup()


@contextmanager
def live_page(*options):
    """Yields the page's address and the server's process id. The seeds that it draws are always the same."""
    seeded = "import random, runpy, secrets; secrets.randbits = random.Random(1).getrandbits; "
    command = [sys.executable, "-c", seeded + "runpy.run_module('kaiabm', run_name='__main__')"]
    command += ["app", "--port", "0", "--no-browser", *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield re.search(r"http://127\.0\.0\.1:\d+", server.stdout.readline())[0], server.pid
        finally:
            server.kill()
