"""A stored run's histories are replayed from its seed, so these runs must never change.

Each digest was recorded with the release that first could express the run. Never record one again.
"""

import hashlib
import sys

import pytest
from conftest import python, ran, rings

import kaiabm
from kaiabm import Hexamer, mix

MIXED = {"U": 0.3, "T": 0.2, "D": 0.2, "S": 0.3}
SMALL = {"hexamers": 30, "initial": MIXED}


class Graded(Hexamer):
    def binding_probability(self):
        return ("SS" in self.ring) * 0.7

    def release_probability(self):
        return 1 / (1 + self.count("S"))


class Drawing(Hexamer):
    def binding_probability(self):
        return self.hours_since_change > 1 and self.rng.random() < self.count("S") / 4


class OwnStage(Hexamer):
    def release(self):
        if self.holds_kaib and self.occurrences(0.5):
            self.drop_kaib()
        super().release()


class OwnStep(Hexamer):
    def step(self):
        self.shuffle()
        super().step()


class Locking(Hexamer):
    def __init__(self, model):
        super().__init__(model)
        self.monomers[0].locked = self.rng.random() < 0.5


def mixture():
    both = mix(ran(20, hexamers=50), ran(30, 2, hexamers=70))
    both.run(12)
    return both


def shipped(name, hours=24, **options):
    return lambda: ran(hours, hexamer_class=getattr(kaiabm.mechanisms, name), **SMALL | options)


PULSES = [
    {"at": 5, "every": 6, "set": {"kaib": 0.05}},
    {"at": 8, "every": 6, "set": {"kaib": 1, "kaia": 0.8}},
]
RUNS = {
    "default": lambda: ran(240),
    "one hexamer": lambda: ran(100, hexamers=1),
    "large": lambda: ran(2, hexamers=25_000, initial=MIXED, bind_at=2, release_at=1),
    "other rates": lambda: ran(
        24, hexamers=300, rates="rust2007", atp_fraction=0.7, concentration=2, dt=0.05
    ),
    "scarce KaiB": lambda: ran(30, hexamers=3000, kaib=0.1, bind_rate=2, dt=0.5),
    "events": lambda: ran(30, hexamers=200, initial=MIXED, events=PULSES),
    "tracked": lambda: ran(24, track="all", **SMALL),
    "agents": lambda: ran(6, engine="agents", **SMALL),
    "table": lambda: ran(24, hexamer_class=Graded, **SMALL),
    "called": lambda: ran(24, hexamer_class=Drawing, **SMALL),
    "stage": lambda: ran(12, hexamer_class=OwnStage, **SMALL),
    "step": lambda: ran(4, hexamer_class=OwnStep, **SMALL),
    "locked": lambda: ran(24, hexamer_class=Locking, **SMALL),
    "mixture": mixture,
    **{name: shipped(name) for name in ("Cooperative", "Sealed", "ShutOut", "SlowSwitch", "Warm")},
    "Calibrated": shipped("Calibrated"),
    "Rust2007": shipped("Rust2007", hexamers=500),
    "Rust2007, large": shipped("Rust2007", 1, hexamers=25_000),
    "SlowSwitch, agents": shipped("SlowSwitch", 4, engine="agents"),
    "Cooperative, agents": shipped("Cooperative", 2, engine="agents"),
    "Sealed, agents": shipped("Sealed", 4, engine="agents"),
    **{name: shipped(name) for name in ("Growing", "Paijmans2017", "Phong2013", "WithCikA")},
    "Paijmans2017, agents": shipped("Paijmans2017", 0.5, engine="agents", hexamers=10),
    "WithCikA, agents": shipped("WithCikA", 4, engine="agents"),
}
DIGESTS = {
    # 0.1.0
    "default": "39e3d469cc02",
    "one hexamer": "fab170627e6a",
    "large": "2985f31ca293",
    "other rates": "adf3da9bf60b",
    "scarce KaiB": "bd927661b43b",
    "events": "5ea06c593e3d",
    "tracked": "f7c399bd6487",
    "agents": "b036b4eb8f95",
    "table": "fae358e59e86",
    "called": "74552f781665",
    "stage": "b4a01d3437eb",
    "step": "18d991d2669f",
    "locked": "f4675f331812",
    "mixture": "bbe3632a492c",
    # 0.2.0
    "Calibrated": "002dc8ae66d9",
    "Cooperative": "9df36d394c49",
    "Sealed": "0392fceabfad",
    "ShutOut": "74db6bd65d4e",
    "SlowSwitch": "939346f848b8",
    "Warm": "0bce6989ea1a",
    "Rust2007": "65c5b9e4e8eb",
    "Rust2007, large": "a9ed7a32866e",
    "SlowSwitch, agents": "48d4ff655c18",
    "Cooperative, agents": "3589c6f14884",
    "Sealed, agents": "d039ceab7471",
    # 0.3.0
    "Growing": "3586cda5d869",
    "Paijmans2017": "6ae2575ba5ca",
    "Phong2013": "8bfab0c77cb3",
    "WithCikA": "1551d678d7c7",
    "Paijmans2017, agents": "17729c88b228",
    "WithCikA, agents": "cea13c18c2f7",
}


def digest(model):
    series = model.timeseries().round(9).to_numpy().tolist()
    return hashlib.sha256(repr((series, rings(model))).encode()).hexdigest()[:12]


@pytest.mark.filterwarnings("ignore:dt = ")
@pytest.mark.parametrize("name", RUNS)
def test_a_seed_gives_the_run_that_it_always_gave(name):
    assert digest(RUNS[name]()) == DIGESTS[name]


@pytest.mark.slow
def test_uncompiled_kernels_give_the_same_runs(monkeypatch):
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    names = ["tracked", "table", "called", "SlowSwitch", "Sealed", "Phong2013", "WithCikA"]
    code = f"from test_stream import RUNS, digest; print(*(digest(RUNS[name]()) for name in {names}))"
    done = python("-c", f"import sys; sys.path[:0] = {sys.path!r}; {code}")
    assert done.stdout.split() == [DIGESTS[name] for name in names], done.stderr
