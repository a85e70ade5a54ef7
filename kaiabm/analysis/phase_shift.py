"""Whether a trace keeps one phase, as a single period for the whole of it assumes."""

import numpy as np

_LEAST_CYCLES = 4
_CLEAR = 10  # standard errors of a cycle's amplitude, for its phase to count
_LEAST_SHIFT = 1 / 12  # of a cycle


def shifts(hours: np.ndarray, values: np.ndarray, period: float) -> bool:
    """Whether clear cycles of one size differ in phase by more than their noise explains."""
    turns = (hours - hours[0]) / period
    if turns[-1] < _LEAST_CYCLES - 0.5:
        return False
    waves, errors = [], []
    for start in np.arange(0, turns[-1] - 0.95, 0.5):
        inside = (turns >= start) & (turns < start + 1)
        if inside.sum() < 8 or np.ptp(turns[inside]) < 0.8:
            continue
        angle = 2 * np.pi * turns[inside]
        basis = np.column_stack([np.cos(angle), np.sin(angle), np.ones(len(angle)), angle])
        fitted = np.linalg.lstsq(basis, values[inside], rcond=None)[0]
        wave = complex(*fitted[:2])
        error = np.std(values[inside] - basis @ fitted) * np.sqrt(2 / (len(angle) - 4))
        if abs(wave) > _CLEAR * error:
            waves.append(wave)
            errors.append(error / abs(wave))
    if len(waves) < _LEAST_CYCLES:
        return False
    alike = np.abs(waves).min() > 0.3 * np.abs(waves).max()
    spread = np.ptp(np.unwrap(np.angle(waves)))
    return bool(alike and spread > max(2 * np.pi * _LEAST_SHIFT, 6 * max(errors)))
