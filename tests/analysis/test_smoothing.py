"""Our own filter and periodogram, kept for their speed, agree with SciPy's."""

import numpy as np
import pytest
import scipy
from packaging.version import Version
from scipy import signal

from kaiabm.analysis.smoothing import _local_parabolas, lomb_scargle

HOURS = np.arange(0, 120, 0.5)
VALUES = np.cos(HOURS / 4) + np.random.default_rng(1).normal(0, 0.3, len(HOURS))


def test_savitzky_golay():
    assert _local_parabolas(VALUES, 6) == pytest.approx(signal.savgol_filter(VALUES, 13, 2))


@pytest.mark.skipif(Version(scipy.__version__) < Version("1.15"), reason="needs floating_mean")
def test_lomb_scargle():
    periods, unexplained = lomb_scargle(HOURS, VALUES, 4)
    power = signal.lombscargle(
        HOURS, signal.detrend(VALUES), 2 * np.pi / periods, normalize=True, floating_mean=True
    )
    assert 1 - unexplained == pytest.approx(power, abs=1e-9)
