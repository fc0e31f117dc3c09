"""Array types, and small operations over leading axes."""

from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]
"""An array of any type; floats unless the name says rows, slots, index or mask."""

Numbers = Sequence[float] | Array
"""Several numbers, as a user may give them."""

Value = TypeVar("Value", bound=float | Array, covariant=True)
"""One number, or an array of them."""

EPSILON = float(np.finfo(float).eps)
TINY = 1e-300
"""Stands in for a zero that is divided by, in any units, and is itself safe to invert."""


def transposed(matrices: Array) -> Array:
    return matrices.swapaxes(-1, -2)


def times(matrices: Array, vectors: Array) -> Array:
    """M v for each pair."""
    return (matrices @ vectors[..., None])[..., 0]


def transposed_times(matrices: Array, vectors: Array) -> Array:
    """M^T v for each pair."""
    return (vectors[..., None, :] @ matrices)[..., 0, :]


def congruent(outer: Array, inner: Array) -> Array:
    """A^T K A for each pair."""
    product: Array = transposed(outer) @ (inner @ outer)
    return product


def diagonals(matrices: Array) -> Array:
    return np.diagonal(matrices, axis1=-2, axis2=-1)


def submatrices(matrices: Array, index: Sequence[int] | Array | slice) -> Array:
    """The rows and columns `index` of each matrix."""
    return matrices[..., index, :][..., index]


def skew(vectors: Array) -> Array:
    """The matrices [a] for which [a] b = a x b."""
    matrices = np.zeros((*vectors.shape, 3))
    matrices[..., [2, 0, 1], [1, 2, 0]] = vectors
    matrices[..., [1, 2, 0], [2, 0, 1]] = -vectors
    return matrices


def rotation_matrices(vectors: Array) -> Array:
    """Rodrigues' formula, exact at any angle."""
    angle = np.linalg.norm(vectors, axis=-1)[..., None, None]
    cross = skew(vectors)
    first, second = np.sinc(angle / np.pi), 0.5 * np.sinc(angle / (2 * np.pi)) ** 2
    matrices: Array = np.eye(3) + first * cross + second * (cross @ cross)
    return matrices


def in_space(vectors: ArrayLike) -> Array:
    """Vectors of one or two components, padded with zeros to three."""
    given = np.asarray(vectors, float)
    padded = np.zeros((*given.shape[:-1], 3))
    padded[..., : given.shape[-1]] = given
    return padded


def sum_by_row(rows: Array, values: Array, size: int) -> Array:
    """Add each item of `values` to its row of a new array."""
    width = int(np.prod(values.shape[1:]))
    target = (rows[:, None] * width + np.arange(width)).ravel()
    sums = np.bincount(target, values.ravel(), size * width).astype(float, copy=False)
    return sums.reshape(size, *values.shape[1:])


def ranges(starts: Array, counts: Array) -> Array:
    """The ranges [start, start + count), end to end."""
    joined: Array = np.arange(counts.sum()) + np.repeat(starts - np.cumsum(counts) + counts, counts)
    return joined
