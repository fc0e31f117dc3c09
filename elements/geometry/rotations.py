"""One rotation as a matrix, a quaternion (w, x, y, z) or a vector, and its rates. Kernels can call these."""

import math

import numpy as np

from ...framework.base.arrays import Array
from ...framework.base.errors import ConvergenceError
from ...framework.kernels.small import cross, cross_matrix

# Below this squared angle, series are more accurate than the closed forms.
_SERIES = 0.01
# Formulas divide by 1 + cos(angle), which is this at a tenth of a degree from half a turn.
_HALF_TURN = 1e-6


def _require_less_than_half_turn(cosine: float | Array) -> None:
    if not 1 + cosine > _HALF_TURN:
        raise ConvergenceError(
            "An end has turned by half a turn against the rest of the element, or within one step. "
            "Use more elements or smaller steps."
        )


def quaternion(matrix: Array) -> Array:
    """Of a rotation by less than pi."""
    trace = float(np.trace(matrix))
    _require_less_than_half_turn((trace - 1) / 2)
    x, y, z = matrix[2, 1] - matrix[1, 2], matrix[0, 2] - matrix[2, 0], matrix[1, 0] - matrix[0, 1]
    unit: Array = np.array([1 + trace, x, y, z]) * (0.5 / math.sqrt(1 + trace))
    return unit


def swing_from(direction: Array) -> Array:
    """The quaternion of the least rotation that takes a unit vector to x."""
    _require_less_than_half_turn(direction[0])
    w = math.sqrt((1 + direction[0]) / 2)
    return np.array([w, 0.0, direction[2] / (2 * w), -direction[1] / (2 * w)])


def product(p: Array, q: Array) -> Array:
    """The quaternion of q followed by p."""
    x, y, z = p[0] * q[1:] + q[0] * p[1:] + cross(p[1:], q[1:])
    return np.array([p[0] * q[0] - p[1:] @ q[1:], x, y, z])


def matrix_of(unit: Array) -> Array:
    turn = cross_matrix(unit[1:])
    matrix: Array = np.eye(3) + 2 * (unit[0] * turn + turn @ turn)
    return matrix


def swung(axes: Array, direction: Array) -> Array:
    """Axes after the least rotation that takes their x to a unit `direction`, given in their components."""
    turned: Array = matrix_of(swing_from(direction)) @ axes
    return turned


def rotation_vector(unit: Array) -> Array:
    """The axis times the angle of a unit quaternion."""
    sine = math.sqrt(unit[1:] @ unit[1:])
    return unit[1:] * (2 * math.atan2(sine, unit[0]) / sine if sine else 2.0)


def _coefficients(vector: Array) -> tuple[float, float]:
    """c = (1 - (a / 2) cot(a / 2)) / a^2 at the angle a, and its derivative over a."""
    square = float(vector @ vector)
    if not square > _SERIES:
        value = 1 / 12 + square * (1 / 720 + square * (1 / 30240 + square / 1209600))
        return value, 1 / 360 + square * (1 / 7560 + square / 201600)
    half = math.sqrt(square) / 2
    value = (1 - half / math.tan(half)) / square
    return value, ((half / math.sin(half)) ** 2 - 1 - square * value) / square**2


def vector_rates(vector: Array) -> Array:
    """The derivative of a rotation vector by the spin: I - [r] / 2 + c [r]^2."""
    turn = cross_matrix(vector)
    rates: Array = np.eye(3) - turn / 2 + _coefficients(vector)[0] * (turn @ turn)
    return rates


def moment_rates(vector: Array, moment: Array) -> Array:
    """The derivative of `vector_rates`^T `moment` by the vector."""
    (value, slope), along = _coefficients(vector), vector @ moment
    twice_crossed = vector * along - moment * (vector @ vector)
    rates: Array = value * (along * np.eye(3) + np.outer(vector, moment) - 2 * np.outer(moment, vector))
    rates += slope * np.outer(twice_crossed, vector) - cross_matrix(moment) / 2
    return rates
