"""The pages in Chromium: the explorer's size and time to open, and the live page's frame rate and memory.

Needs Linux, Chromium and playwright. Usage: python runs/verify_pages.py [MINUTES, default 10]
"""

import os
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from browser import LAPTOP, chromium, live_page

from kaiabm import KaiModel, explore

# The status line changes once for each frame that is drawn with new samples.
COUNT_FRAMES = """() => {
    window.frameCount = 0;
    new MutationObserver(() => frameCount++).observe(document.getElementById("status"), { childList: true });
}"""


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


def frame_rate(page, seconds):
    before, started = page.evaluate("frameCount"), time.monotonic()
    page.wait_for_timeout(1000 * seconds)
    return (page.evaluate("frameCount") - before) / (time.monotonic() - started)


def heap_megabytes(tab):
    tab.send("HeapProfiler.collectGarbage")
    heap = tab.send("Runtime.getHeapUsage")
    return (heap["usedSize"] + heap["backingStorageSize"] + heap["embedderHeapUsedSize"]) / 1e6


def tab_megabytes(browser):
    """All that the system gave it, with its garbage and what playwright has it keep. So it is only shown."""
    processes = browser.new_browser_cdp_session().send("SystemInfo.getProcessInfo")["processInfo"]
    return max(resident_megabytes(one["id"]) for one in processes if one["type"] == "renderer")


def check_live_page(browser, minutes):
    """As the page opens, and then with every ring drawn."""
    with live_page() as (address, server):
        page = browser.new_page(viewport=LAPTOP)
        page.goto(address)
        page.wait_for_selector("#shown option", state="attached")
        page.evaluate(COUNT_FRAMES)
        tab = page.context.new_cdp_session(page)
        print(f"Live page, {page.input_value('#hexamers')} hexamers, {page.input_value('#shown')} drawn")
        print("minute  frames/s  heap MB  server MB  tab MB  load")
        rates, page_sizes, server_sizes = [], [], []
        for minute in range(1, minutes + 1):
            rates.append(frame_rate(page, 60))
            page_sizes.append(heap_megabytes(tab))
            server_sizes.append(resident_megabytes(server))
            sizes = f"{page_sizes[-1]:8.1f} {server_sizes[-1]:10.1f} {tab_megabytes(browser):7.0f}"
            print(f"{minute:6} {rates[-1]:9.1f} {sizes} {os.getloadavg()[0]:5.1f}", flush=True)
        page.select_option("#shown", "2000")
        rates.append(frame_rate(page, 20))
        print(f"With all 2000 drawn: {rates[-1]:.1f} frames/s. The page says: {page.text_content('#status')}")
    return min(rates) >= 20 and all(sizes[-1] < 1.1 * sizes[0] for sizes in (page_sizes, server_sizes))


def main(minutes="10"):
    with chromium() as browser:
        print(f"Chromium {browser.version} without a GPU, on {os.cpu_count()} cores")
        passed = [check_explorer(browser), check_live_page(browser, int(minutes))]
    print("passed" if all(passed) else "FAILED: under 15 MB and 2 s; 20 frames/s; less than 10 % growth")
    return not all(passed)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
