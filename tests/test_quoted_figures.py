"""The figures that the manual quotes are those that the package gives. These are the quick ones."""

import pytest
from conftest import ROOT

from kaiabm import limit_cycle, mean_field, phase_response, rhythm, two_state

pytestmark = pytest.mark.slow


def assert_quoted(page, *phrases):
    text = " ".join((ROOT / page).read_text(encoding="utf-8").split())
    assert [phrase for phrase in phrases if phrase not in text] == []


def test_the_default_rhythm():
    cycle, phases = limit_cycle(), rhythm(mean_field(480)).phases
    assert_quoted(
        "docs/model.md",
        f"the period is {cycle.period:.2f} h",
        f"from {cycle.trough:.3f} to {cycle.peak:.3f}",
        f"T peaks {-phases['T']:.0f} h before",
        f"S {phases['S']:.1f} h after",
        f"the complexes {phases['bound']:.0f} h after",
    )


def test_the_readings_of_the_paper():
    slow, fast = (limit_cycle(exchange_rate=rate).period for rate in (0.05, 2))
    main = rhythm(two_state(480)).period
    supplement = rhythm(two_state(480, kaia_half_saturation=0.13, kaia_per_complex=4.1)).period
    assert_quoted(
        "docs/model.md", f"changes by {slow - fast:.1f} h", f"give {main:.1f} h", f"give {supplement:.1f} h"
    )


def test_the_default_cycle():
    cycle = limit_cycle()
    shifts = phase_response({"atp_fraction": 0.4}, hours=6, progress=False).table["shift"]
    assert_quoted(
        "docs/cycles.md",
        f"it is {cycle.multiplier:.2f}",
        f"it is {cycle.sensitivities(['kaia'])['period'].iloc[0]:.2f}",
        f"{cycle.jitter(2000):.2f} h with 2000",
        f"by up to {-shifts.min():.1f} h",
        f"by up to {shifts.max():.1f} h",
    )
