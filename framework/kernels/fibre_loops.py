"""Compiled loops over fibres whose materials answer as a stack. See `FibreTable` for the arguments."""

import numpy as np

from ..base.arrays import Array
from .jit import kernel


@kernel
def spread_strain(bounds: Array, first: Array, places: Array, strain: Array) -> Array:
    fibre_strain = np.empty(bounds[-1])
    for s in range(len(strain)):
        for i in range(bounds[s + 1] - bounds[s]):
            total = strain[s, 0]
            for j in range(1, strain.shape[1]):
                total += places[first[s] + i, j] * strain[s, j]
            fibre_strain[bounds[s] + i] = total
    return fibre_strain


@kernel
def add_sums(
    bounds: Array,
    first: Array,
    places: Array,
    changed: Array,
    fibre_stress: Array,
    fibre_tangent: Array,
    stress: Array,
    tangent: Array,
) -> None:
    for s in range(len(stress)):
        for i in range(bounds[s + 1] - bounds[s] if changed[s] else 0):
            row, point = first[s] + i, bounds[s] + i
            for j in range(stress.shape[1]):
                weight = places[row, 0] * (places[row, j] if j else 1.0)
                stress[s, j] += weight * fibre_stress[point]
                for k in range(stress.shape[1]):
                    tangent[s, j, k] += weight * fibre_tangent[point] * (places[row, k] if k else 1.0)
