"""The small algebra of a closest point, for use inside kernels."""

from __future__ import annotations

import math

import numpy as np

from ..base.arrays import Array

# The least eigenvalue that is raised to a power, where the initial stiffness is the identity.
_LEAST_EIGENVALUE = 1e-6
# Jacobi's method leaves a term that is below this share of the two diagonal ones.
_ROUND_OFF, _SWEEPS = 1e-15, 30


def positive_power(matrix: Array, exponent: float) -> Array:
    """Of the symmetric part, made positive definite. Its eigenvectors come from Jacobi's rotations."""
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
    powers = np.maximum(abs(rest.diagonal()), _LEAST_EIGENVALUE) ** exponent
    power: Array = (vectors.T * powers) @ vectors
    return power


def _rotate(rows: Array, i: int, j: int, slope: float) -> None:
    cosine = 1 / np.sqrt(1 + slope * slope)
    rows[i], rows[j] = cosine * (rows[i] - slope * rows[j]), cosine * (rows[j] + slope * rows[i])


def resolve(vector: Array, rows: Array) -> tuple[Array, Array]:
    """The shares and the rest of vector = shares @ rows + rest, by Gram and Schmidt.

    The rest is normal to the rows, which are independent or zero.
    """
    basis, mixture = rows.copy(), np.eye(len(rows))
    shares, rest = np.zeros(len(rows)), vector.copy()
    for i in range(len(rows)):
        if (square := basis[i] @ basis[i]) > 0:
            for j in range(i + 1, len(rows)):
                along = basis[j] @ basis[i] / square
                basis[j] -= along * basis[i]
                mixture[j] -= along * mixture[i]
            along = rest @ basis[i] / square
            rest -= along * basis[i]
            shares += along * mixture[i]
    return shares, rest
