"""The pages in Chromium: the explorer's size and time to open, and the live page's frame rate and memory.

Needs Linux, Chromium, playwright and websockets.
Usage: python runs/verification/verify_pages.py [MINUTES, default 10]
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from statistics import median
from urllib.request import urlopen

from websockets.sync.client import connect

from kaiabm import KaiModel, explore
from runs.verification.browser import CHROMIUM, LAPTOP, QUIET, chromium, live_page

# The status line changes once for each frame that is drawn with new samples.
COUNT_FRAMES = """
    window.frameCount = 0;
    new MutationObserver(() => frameCount++).observe(document.getElementById("status"), { childList: true });
"""


def resident_megabytes(pid):
    return int(Path(f"/proc/{pid}/status").read_text().split("VmRSS:")[1].split()[0]) / 1000


def check_explorer(browser):
    model = KaiModel(rng=1, track="all")
    model.run(240)
    with tempfile.TemporaryDirectory() as folder:
        path, times = Path(folder, "explorer.html"), []
        explore(model).save(path)
        for _ in range(5):
            page = browser.new_page(viewport=LAPTOP)
            page.goto(path.as_uri())
            times.append(page.wait_for_function("window.explorer && performance.now()").json_value() / 1000)
            page.close()
        size = path.stat().st_size / 1e6
    print(f"Explorer: {size:.1f} MB, drawn after {median(times):.2f} s, load {os.getloadavg()[0]:.1f}")
    return size < 15 and median(times) < 2


@contextmanager
def plain_tab(address):
    """Yields a function that sends the tab a DevTools command.

    Playwright has a tab keep a record of every request, which would pass for a leak of 0.6 MB a minute.
    """
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile:
        options = ["--headless", "--no-sandbox", "--remote-debugging-port=0", f"--user-data-dir={profile}"]
        command = [CHROMIUM, *QUIET, *options, "--window-size=1366,800", address]
        with subprocess.Popen(command, stderr=subprocess.DEVNULL) as browser:
            try:
                time.sleep(10)
                port = Path(profile, "DevToolsActivePort").read_text().split()[0]
                with urlopen(f"http://127.0.0.1:{port}/json") as listing:
                    tab = next(target for target in json.load(listing) if target["type"] == "page")
                with connect(tab["webSocketDebuggerUrl"]) as socket:
                    yield partial(ask, socket)
            finally:
                browser.terminate()


def ask(socket, method, **params):
    socket.send(json.dumps({"id": 1, "method": method, "params": params}))
    return json.loads(socket.recv())["result"]


def evaluate(tab, expression):
    """The page's elements go by their ids."""
    answer = tab("Runtime.evaluate", expression=expression)
    assert "exceptionDetails" not in answer, answer
    return answer["result"].get("value")


def frame_rate(tab, seconds):
    before, started = evaluate(tab, "frameCount"), time.monotonic()
    time.sleep(seconds)
    return (evaluate(tab, "frameCount") - before) / (time.monotonic() - started)


def heap_megabytes(tab):
    tab("HeapProfiler.collectGarbage")
    heap = tab("Runtime.getHeapUsage")
    return (heap["usedSize"] + heap["backingStorageSize"] + heap["embedderHeapUsedSize"]) / 1e6


def check_live_page(minutes):
    """As the page opens, and then with every ring drawn."""
    with live_page() as (address, server), plain_tab(address) as tab:
        evaluate(tab, COUNT_FRAMES)
        hexamers, drawn = (evaluate(tab, f"{menu}.value") for menu in ("hexamers", "shown"))
        print(f"Live page, {hexamers} hexamers, {drawn} drawn\nminute  frames/s  heap MB  server MB")
        rates, page_sizes, server_sizes = [], [], []
        for minute in range(1, minutes + 1):
            rates.append(frame_rate(tab, 60))
            page_sizes.append(heap_megabytes(tab))
            server_sizes.append(resident_megabytes(server))
            print(f"{minute:6} {rates[-1]:9.1f} {page_sizes[-1]:8.1f} {server_sizes[-1]:10.1f}", flush=True)
        evaluate(tab, "shown.value = 2000; shown.onchange()")
        rates.append(frame_rate(tab, 20))
        print(f"With all {evaluate(tab, 'shown.value')} drawn: {rates[-1]:.1f} frames/s")
    return min(rates) >= 20 and all(sizes[-1] < 1.1 * sizes[0] for sizes in (page_sizes, server_sizes))


def main(minutes="10"):
    with chromium() as browser:
        print(f"Chromium {browser.version} without a GPU, on {os.cpu_count()} cores")
        passed = [check_explorer(browser)]
    passed.append(check_live_page(int(minutes)))
    print("passed" if all(passed) else "FAILED: under 15 MB and 2 s; 20 frames/s; less than 10 % growth")
    return not all(passed)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
