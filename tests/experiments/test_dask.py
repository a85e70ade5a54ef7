"""A real scheduler and two worker processes, on loopback."""

import json
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest

pytest.importorskip("distributed")
from distributed import Client

pytestmark = pytest.mark.slow

RULE = """
from kaiabm import Hexamer
class Mine(Hexamer):
    def binding_probability(self): return self.count('S') / 6
"""


@pytest.fixture
def cluster(tmp_path_factory):
    home = tmp_path_factory.mktemp("cluster")
    contact = home / "scheduler.json"

    def start(*arguments):
        options = (
            "--host",
            "127.0.0.1",
            "--dashboard-address",
            "127.0.0.1:0",
            "--no-dashboard",
            "--scheduler-file",
            contact,
        )
        return subprocess.Popen(
            [sys.executable, "-m", "dask", *arguments, *options], cwd=home, stderr=subprocess.DEVNULL
        )

    processes = [
        start("scheduler", "--port", "0"),
        *(start("worker", "--nthreads", "1", "--no-nanny") for _ in "ab"),
    ]
    try:
        with Client(scheduler_file=contact, timeout=60) as client:
            client.wait_for_workers(2, timeout=60)
        yield json.loads(contact.read_text())["address"], processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_rule_the_workers_cannot_import_and_a_worker_killed_midway(cli, cluster):
    address, workers = cluster
    Path("mine.py").write_text(RULE)
    Path("e.toml").write_text("seed = 1\nreplicates = 40\nrule = 'mine.py:Mine'\n[sweep]\nkaia = [1, 2]\n")
    journal, done_at_kill = Path("dask/runs.jsonl").absolute(), []

    def kill_one():
        while not journal.exists():
            time.sleep(0.005)
        workers[0].kill()
        done_at_kill.append(journal.read_text().count("\n"))

    threading.Thread(target=kill_one, daemon=True).start()
    cli("sweep", "e.toml", "--out", "dask", "--scheduler", address)
    cli("sweep", "e.toml", "--out", "local", "--workers", 2)
    assert done_at_kill[0] < 80
    assert Path("dask/summary.csv").read_text() == Path("local/summary.csv").read_text()
