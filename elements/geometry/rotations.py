"""Rotation vectors, their quaternions, and their rates. Every function works over leading axes."""

import numpy as np

from ...framework.base.arrays import Array, skew
from ...framework.base.errors import ConvergenceError

# Below this squared angle, series are more accurate than the closed forms.
_SERIES = 0.01
# Formulas divide by 1 + cos(angle), which is this at a tenth of a degree from half a turn.
_HALF_TURN = 1e-6
# Added to a sine that is divided by: it keeps the limit at no rotation, and changes no other.
_LEAST_SINE = 1e-150


def outer(first: Array, second: Array) -> Array:
    product: Array = first[..., :, None] * second[..., None, :]
    return product


def dot(first: Array, second: Array) -> Array:
    product: Array = np.einsum("...i,...i->...", first, second)
    return product


def require_less_than_half_turn(cosine_plus_one: Array) -> None:
    """The argument has a row an element."""
    if not cosine_plus_one.min() > _HALF_TURN:
        rows = cosine_plus_one.reshape(len(cosine_plus_one), -1).min(axis=1)
        raise ConvergenceError(
            "An end has turned by half a turn against the rest of the element, or within one step. "
            "Use more elements or smaller steps."
        ).at(rows.argmin())


def quaternions(matrices: Array) -> Array:
    """(w, x, y, z) of rotations by less than pi."""
    trace = 1 + np.einsum("...ii->...", matrices)
    require_less_than_half_turn(trace / 2)
    axial = matrices[..., [2, 0, 1], [1, 2, 0]] - matrices[..., [1, 2, 0], [2, 0, 1]]
    unit: Array = np.concatenate([trace[..., None], axial], axis=-1) / (2 * np.sqrt(trace))[..., None]
    return unit


def rotation_vectors(units: Array) -> Array:
    """The axis times the angle of unit quaternions."""
    sine = np.sqrt(dot(units[..., 1:], units[..., 1:])) + _LEAST_SINE
    vectors: Array = units[..., 1:] * (2 * np.arctan2(sine, units[..., 0]) / sine)[..., None]
    return vectors


def _coefficients(vectors: Array) -> tuple[Array, Array]:
    """c = (1 - (a / 2) cot(a / 2)) / a^2 at the angle a, and its derivative over a."""
    square = dot(vectors, vectors)
    value = 1 / 12 + square * (1 / 720 + square * (1 / 30240 + square / 1209600))
    slope = 1 / 360 + square * (1 / 7560 + square / 201600)
    if (large := square > _SERIES).any():
        half = np.sqrt(square[large]) / 2
        value[large] = (1 - half / np.tan(half)) / square[large]
        slope[large] = ((half / np.sin(half)) ** 2 - 1 - square[large] * value[large]) / square[large] ** 2
    return value[..., None, None], slope[..., None, None]


def vector_rates(vectors: Array) -> Array:
    """The derivative of rotation vectors by spins: I - [r] / 2 + c [r]^2."""
    cross = skew(vectors)
    rates: Array = np.eye(3) - cross / 2 + _coefficients(vectors)[0] * (cross @ cross)
    return rates


def moment_rates(vectors: Array, moments: Array) -> Array:
    """The derivative of `vector_rates`^T `moments` by the vectors."""
    value, slope = _coefficients(vectors)
    along, across = dot(vectors, moments)[..., None], outer(moments, vectors)
    twice_crossed = vectors * along - moments * dot(vectors, vectors)[..., None]
    rates: Array = value * (along[..., None] * np.eye(3) + across.swapaxes(-1, -2) - 2 * across)
    rates += slope * outer(twice_crossed, vectors) - skew(moments / 2)
    return rates
