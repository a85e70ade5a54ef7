"""The search for attractors, on Rössler's equations, whose route to chaos is well known."""

import numpy as np
import pytest
from scipy.integrate import odeint

from kaiabm.cycles.attractors import Orbit, Unsettled, settle
from kaiabm.cycles.fixed_points import fixed_point, leading_multiplier
from kaiabm.cycles.limit_cycle import _notes


class Roessler:
    """With a = b = 0.2, four times slower, and scaled to be four shares that add up to 1."""

    phosphorylated = np.array([1.0, 0, 0, 0])

    def __init__(self, c):
        self.c = c

    def initial_state(self):
        return np.array([0.26, 0.25, 0.25, 0.24])

    def solve(self, state, times, tolerance=1e-6):
        def change(point, hour):
            x, y, z = point
            return -y - z, x + 0.2 * y, 0.2 + max(z, 0) * (x - self.c)

        points = odeint(change, 100 * state[:3] - 25, np.append(0, times) / 4, rtol=1e-9, mxstep=10**6)
        shares = (points[1:] + 25) / 100
        return np.column_stack([shares, 1 - shares.sum(axis=1)])


@pytest.mark.slow
@pytest.mark.parametrize(("c", "peaks"), [(2.82, 1), (2.85, 2), (4.0, 4)])
def test_period_doubling_is_found_and_noted(c, peaks):
    """The first doublings are at c = 2.83 and 3.84. Beyond each, the shorter orbit is unstable."""
    orbit = settle(Roessler(c))
    assert isinstance(orbit, Orbit) and orbit.peak_count == peaks
    assert orbit.period / peaks == pytest.approx(23.1, abs=0.3)
    notes = " ".join(_notes(None, None, orbit))
    assert ("after period doubling" in notes) == (peaks > 1)
    assert ("near period doubling" in notes) == (c == 2.82)


@pytest.mark.slow
def test_chaos_has_no_period(monkeypatch):
    monkeypatch.setattr("kaiabm.cycles.attractors.LONGEST_WAIT", 1000)
    found = settle(Roessler(5.7))
    assert isinstance(found, Unsettled) and np.isnan(found.period)
    assert "neither a cycle nor a steady state" in next(_notes(None, None, found))


def test_a_slow_linear_map_is_solved_and_its_conserved_quantity_is_no_multiplier():
    chain = np.array([[0.999, 0.002, 0, 0], [0.001, 0.998, 0, 0], [0, 0, 0.5, 0.5], [0, 0, 0.5, 0.5]])
    start = np.array([0.1, 0.5, 0.3, 0.1])
    point = fixed_point(lambda y: chain @ y, start, 1e-9)
    assert point == pytest.approx([0.4, 0.2, 0.2, 0.2], abs=1e-6)
    assert leading_multiplier(lambda y: chain @ y, point, start - point, 1e-4) == pytest.approx(0.997)


def test_a_map_without_a_fixed_point_gives_none():
    assert fixed_point(lambda y: y + 1 + y**2, np.ones(2), 1e-9) is None
