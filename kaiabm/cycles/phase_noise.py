"""The timing noise of a finite population, from the mean field's orbit alone.

Let z be the gradient of the phase with respect to the states' shares. An event that moves one of N hexamers
from state i to j shifts the phase by (z[j] - z[i]) / N, and the variances of all events add. Along the orbit,
z is the periodic solution of the adjoint equation dz/dt = -J.T @ z for which z @ dy/dt = 1.
"""

import warnings
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp

from ..errors import KaiError
from .attractors import Orbit
from .fixed_points import fixed_point, length

_DENSE_STATES = 1500  # up to here, an implicit solver is given the whole Jacobian, and beyond its sparse part


def phase_variances(orbit: Orbit) -> np.ndarray:
    """For each kind of event, N times the variance in hours² that it adds to the phase in one cycle."""
    pairs = zip(orbit.states[:-1:2], phase_gradient(orbit)[:-1:2], strict=True)
    return orbit.period * np.mean([orbit.equations.variance_rates(y, z) for y, z in pairs], axis=0).clip(0)


def phase_gradient(orbit: Orbit) -> np.ndarray:
    """z in hours, [time, state], at the orbit's `times`."""
    velocity, occupied = orbit.at(orbit.times, 1), orbit.states.mean(axis=0)
    path = np.empty_like(velocity)

    def back_one_cycle(z: np.ndarray) -> np.ndarray:
        """Adjoint solutions are stable backwards in time. A constant can be added to any of them."""
        path[:] = _solve_backwards(orbit, z)
        return (path[0] - path[0] @ occupied) / (path[0] @ velocity[0])

    guess = back_one_cycle(velocity[0] / (velocity[0] @ velocity[0]))
    if fixed_point(back_one_cycle, guess, 1e-3 * length(guess)) is None:
        raise KaiError("the gradient of the phase did not converge; measure the jitter in a long simulation")
    products = (path * velocity).sum(axis=1)
    if (error := np.quantile(np.abs(products / products.mean() - 1), 0.9)) > 0.02:
        warnings.warn(
            f"the gradient of the phase is only good to about {error:.0%}, and so is the jitter", stacklevel=1
        )
    return path / products.mean()


def _solve_backwards(orbit: Orbit, z: np.ndarray) -> np.ndarray:
    """The Jacobian jumps where a pool runs out. Adaptive steps of low order find that most reliably."""
    equations = orbit.equations

    def change(hour: float, z: np.ndarray) -> np.ndarray:
        return -equations.jacobian(orbit.at(hour)).transposed_dot(z)

    def matrix(hour: float, z: np.ndarray) -> Any:
        jacobian = equations.jacobian(orbit.at(hour))
        return -(jacobian.dense() if len(z) <= _DENSE_STATES else jacobian.moves()).T

    options: dict[str, Any] = {"method": "BDF", "jac": matrix} if equations.stiff else {"method": "RK23"}
    options |= {"t_eval": orbit.times[::-1], "rtol": 1e-5, "atol": 1e-5 * np.abs(z).mean()}
    solved = solve_ivp(change, (orbit.period, 0), z, **options)
    if not solved.success:
        raise KaiError(f"the adjoint equation could not be solved ({solved.message}); simulate instead")
    return solved.y.T[::-1]
