"""Whether the phase of a trace jumps, as after a pulse, so that no single period describes it."""

import numpy as np

_LEAST_CYCLES = 4
_CLEAR = 10  # standard errors of a cycle's amplitude, for its phase to count
_LEAST_JUMP = 2 * np.pi / 8  # radians
_SIGNIFICANT = 6  # standard deviations


def shifts(hours: np.ndarray, values: np.ndarray, period: float) -> bool:
    """Whether the phase changes at one moment by far more than it does from cycle to cycle elsewhere.

    A steady drift, which is only an error in `period`, does not count. Nor does the random walk of a noisy
    clock's phase.
    """
    turns = (hours - hours[0]) / period
    starts, waves, errors = _clear_cycles(turns, values)
    if turns[-1] < _LEAST_CYCLES - 0.5 or len(waves) < _LEAST_CYCLES:
        return False
    if np.abs(waves).min() < 0.3 * np.abs(waves).max():
        return False
    for moment in np.arange(1.25, turns[-1] - 1, 0.25):
        whole = (starts + 1 <= moment) | (starts >= moment)  # the cycles that a jump would not cut
        across = np.diff(starts[whole] >= moment)
        if whole.sum() < _LEAST_CYCLES or not across.any():
            continue
        steps, gaps = np.angle(waves[whole][1:] / waves[whole][:-1]), np.diff(starts[whole])
        drift = steps[~across].sum() / gaps[~across].sum()
        if abs(drift) > np.pi / 2:  # the period is so far off that these phases mean nothing
            continue
        changes = np.abs(np.angle(np.exp(1j * (steps - drift * gaps))))
        (jump,), (gap,) = changes[across], gaps[across]
        wander = np.sqrt(np.sum(changes[~across] ** 2 / gaps[~across]) / (len(gaps) - 2))  # in one cycle
        cycles = gap + gap**2 / gaps[~across].sum()  # the second term is for the error of the drift
        if jump > max(_LEAST_JUMP, _SIGNIFICANT * max(wander, errors[whole].max()) * np.sqrt(cycles)):
            return True
    return False


def _clear_cycles(turns: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For windows of one cycle, half a cycle apart: the start, the complex amplitude and its phase error."""
    starts, waves, errors = [], [], []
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
            starts.append(start)
            waves.append(wave)
            errors.append(error / abs(wave))
    return np.array(starts), np.array(waves), np.array(errors)
