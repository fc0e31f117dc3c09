"""The small algebra of a closest point, for use inside kernels."""

from __future__ import annotations

import numpy as np

from ..base.arrays import Array
from ..kernels.small import symmetric_eigen

# The least eigenvalue that is raised to a power, where the initial stiffness is the identity.
_LEAST_EIGENVALUE = 1e-6


def positive_power(matrix: Array, exponent: float) -> Array:
    """Of the symmetric part, made positive definite."""
    values, vectors = symmetric_eigen(matrix)
    power: Array = (vectors.T * np.maximum(abs(values), _LEAST_EIGENVALUE) ** exponent) @ vectors
    return power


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
