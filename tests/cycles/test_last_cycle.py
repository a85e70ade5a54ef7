import numpy as np
import pytest

from kaiabm.cycles.last_cycle import last_cycle

TIMES = np.arange(0, 200, 0.25)


def test_period_and_growth_of_a_fading_wave():
    found = last_cycle(TIMES, np.exp(-1e-4 * TIMES) * np.sin(2 * np.pi * TIMES / 23.3), 1e-3)
    assert found.period == pytest.approx(23.3, abs=1e-4)
    assert found.growth == pytest.approx(-1e-4 * 23.3, rel=0.01)
    assert found.start == pytest.approx(7 * 23.3, abs=0.01)


@pytest.mark.parametrize("signal", [1e-4 * np.sin(TIMES / 4), np.sin(TIMES / 20)])
def test_a_flat_or_short_record_has_no_cycle(signal):
    assert last_cycle(TIMES, signal, 1e-3) is None
