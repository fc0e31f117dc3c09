"""Algebra of small matrices and tables, for use inside kernels."""

from __future__ import annotations

import math

import numpy as np

from ..base.arrays import Array

# Jacobi's method leaves a term that is below this share of the two diagonal ones.
_ROUND_OFF, _SWEEPS = 1e-15, 30


def cross(a: Array, b: Array) -> Array:
    return np.array([a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]])


def cross_matrix(a: Array) -> Array:
    """[a], for which [a] b = a x b."""
    return np.array([[0.0, -a[2], a[1]], [a[2], 0.0, -a[0]], [-a[1], a[0], 0.0]])


def rotation_matrix(vector: Array) -> Array:
    """Rodrigues' formula, exact at any angle."""
    half, turn = math.sqrt(vector @ vector) / 2, cross_matrix(vector)
    sinc = np.sin(half) / half if half else 1.0
    rotation: Array = np.eye(3) + sinc * np.cos(half) * turn + sinc * sinc / 2 * (turn @ turn)
    return rotation


def invert(matrix: Array, scale: Array, limit: float) -> float:
    """In place, with no exchange of rows. Gives the least pivot over `scale`, or 0 for one within `limit`."""
    least = math.inf
    for k in range(len(matrix)):
        ratio = matrix[k, k] / scale[k]
        if not abs(ratio) > limit:
            return 0.0
        least, pivot, matrix[k, k] = min(least, ratio), 1 / matrix[k, k], 1.0
        matrix[k] *= pivot
        for i in range(len(matrix)):
            if i != k:
                factor, matrix[i, k] = matrix[i, k], 0.0
                matrix[i] -= factor * matrix[k]
    return least


def inverse(matrix: Array) -> Array:
    """By Gauss-Jordan elimination with partial pivoting."""
    left, right = matrix.copy(), np.eye(len(matrix))
    for k in range(len(matrix)):
        best = k
        for i in range(k + 1, len(matrix)):
            best = i if abs(left[i, k]) > abs(left[best, k]) else best
        if left[best, k] == 0:
            raise np.linalg.LinAlgError("Singular matrix")
        own, other = left[best] / left[best, k], right[best] / left[best, k]
        left[best], right[best] = left[k], right[k]
        for i in range(len(matrix)):
            right[i] -= left[i, k] * other
            left[i] -= left[i, k] * own
        left[k], right[k] = own, other
    return right


def symmetric_eigen(matrix: Array) -> tuple[Array, Array]:
    """The eigenvalues of the symmetric part, and its eigenvectors as rows, by Jacobi's rotations."""
    rest, vectors = (matrix + matrix.T) / 2, np.eye(len(matrix))
    for _ in range(_SWEEPS):
        is_diagonal = True
        for i in range(len(matrix)):
            for j in range(i):
                if abs(rest[i, j]) > _ROUND_OFF * (abs(rest[i, i]) + abs(rest[j, j])):
                    cotangent, is_diagonal = (rest[j, j] - rest[i, i]) / (2 * rest[i, j]), False
                    slope = math.copysign(1.0, cotangent) / (abs(cotangent) + np.sqrt(1 + cotangent**2))
                    _rotate(rest, i, j, slope)
                    _rotate(rest.T, i, j, slope)
                    _rotate(vectors, i, j, slope)
                    rest[i, j] = rest[j, i] = 0.0
        if is_diagonal:
            break
    return np.diag(rest), vectors


def _rotate(rows: Array, i: int, j: int, slope: float) -> None:
    cosine = 1 / np.sqrt(1 + slope * slope)
    rows[i], rows[j] = cosine * (rows[i] - slope * rows[j]), cosine * (rows[j] + slope * rows[i])


def count_below(rising: Array, value: float, or_equal: bool = False) -> int:
    """How many of the `rising` numbers are below the value, by bisection."""
    low, high = 0, len(rising)
    while low < high:
        middle = (low + high) // 2
        if rising[middle] <= value if or_equal else rising[middle] < value:
            low = middle + 1
        else:
            high = middle
    return low


def interpolate(x: float, xp: Array, fp: Array) -> float:
    """As `numpy.interp` for one number, which would first copy a table that is read-only."""
    after = count_below(xp, x, True)
    before = max(after - 1, 0)
    if after == 0 or after == len(xp) or x == xp[before]:
        return float(fp[before])
    return float((fp[after] - fp[before]) / (xp[after] - xp[before]) * (x - xp[before]) + fp[before])
