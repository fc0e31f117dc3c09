"""Algebra of small matrices, for use inside kernels."""

from __future__ import annotations

import math

import numpy as np

from ..base.arrays import Array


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
