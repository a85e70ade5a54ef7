"""The live page in a real browser."""

import re
import shutil
import socket
import subprocess
import sys

import pytest
from conftest import RUNS

pytest.importorskip("solara")
playwright = pytest.importorskip("playwright.sync_api")
expect = playwright.expect

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture
def address():
    command = [
        sys.executable,
        "-m",
        "kaiabm",
        "app",
        "--port",
        "0",
        "--no-browser",
        "--rule",
        f"{RUNS / 'rules.py'}:Hill",
    ]
    with subprocess.Popen([*command, "--set", "kaia=1.2"], stdout=subprocess.PIPE, text=True) as server:
        try:
            yield re.search(r"http://127\.0\.0\.1:\d+", server.stdout.readline())[0]
        finally:
            server.kill()


@pytest.mark.skipif(CHROMIUM is None, reason="needs Chromium")
def test_step_play_pause_choose_and_reset(address):
    expect.set_options(timeout=60_000)
    with playwright.sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=CHROMIUM, args=QUIET).new_page(
            viewport={"width": 1500, "height": 1000}
        )
        elsewhere = []
        page.route(
            re.compile(r"^https?://(?!127\.0\.0\.1)"),
            lambda route: elsewhere.append(route.request.url) or route.abort(),
        )
        page.goto(address)
        status, settings = page.locator(".kai-status"), page.locator(".kai-settings")
        expect(status).to_contain_text(re.compile("^0 h"))
        expect(settings).to_contain_text("kaia 1.2,")
        expect(page.locator(".kai-view img")).to_have_count(3)
        page.get_by_role("button", name="Step").click()
        expect(status).to_contain_text("2.5 h")
        page.get_by_role("button", name="▶").click()
        expect(status).to_contain_text(re.compile(r"^\d\d"))
        page.get_by_role("button", name="❚❚").click()
        expect(page.get_by_role("button", name="Step")).to_be_enabled()
        page.locator(".kai-choice").click()
        page.get_by_role("option", name="3", exact=True).click()
        expect(page.locator(".kai-hexamer")).to_contain_text("<Hill 3:")
        page.locator(".v-input", has_text="Bind at").get_by_role("slider").press("ArrowRight")
        page.wait_for_timeout(1000)
        page.get_by_role("button", name="Reset").click()
        expect(status).to_contain_text(re.compile("^0 h"))
        expect(settings).to_contain_text("bind_at 4")
        assert not elsewhere


def test_a_busy_port_is_refused(cli):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "--port" in cli("app", "--port", taken.getsockname()[1], status=2)
