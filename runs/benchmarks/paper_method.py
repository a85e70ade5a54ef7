"""The paper's method, a draw for every site at every tick, compiled: what benchmark.py measures against."""

import numba
import numpy as np


@numba.njit
def paper_method(seed, hexamers=2000, hours=240.0, dt=0.1):
    """The fraction of U monomers every half hour, at the default parameters."""
    np.random.seed(seed)
    monomers = 6 * hexamers
    forms, bound = np.zeros(monomers, np.uint8), np.zeros(hexamers, np.bool_)  # bit 0 is Thr, bit 1 Ser
    samples, complexes = [1.0], 0
    for tick in range(1, round(hours / dt) + 1):
        kaia = max(0.0, 1.03 - 3.5 * complexes / hexamers)
        activity = kaia / (kaia + 0.3)
        threonine = dt * 0.5 * activity, dt * (0.5 - 0.36 * activity)  # the chances of gain and of loss
        serine = dt * 0.1 * activity, dt * (0.1 - 0.08 * activity)
        for monomer in range(monomers):
            form = forms[monomer]
            first, second = np.random.random() < threonine[form & 1], np.random.random() < serine[form >> 1]
            forms[monomer] = form ^ (first + 2 * second)
        for _ in range(round(3 * hexamers * dt)):
            a, b = int(np.random.random() * monomers), int(np.random.random() * monomers)
            forms[a], forms[b] = forms[b], forms[a]
        for hexamer in range(hexamers):
            if np.random.random() < 0.5 * dt:
                count = 0
                for position in range(6):
                    count += forms[6 * hexamer + position] == 2
                if (count == 0) if bound[hexamer] else (count >= 3):
                    bound[hexamer] = not bound[hexamer]
                    complexes += 1 if bound[hexamer] else -1
        if tick % round(0.5 / dt) == 0:
            samples.append(np.count_nonzero(forms == 0) / monomers)
    return np.array(samples)
