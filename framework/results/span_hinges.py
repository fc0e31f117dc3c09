"""What plastic hinges and second-order bending add to the results along a member.

A record may hold `kink_rows` and `kinks`: each hinge's place as a share of the flexible length, its
elongation, its slip along local y and its rotation; in space also its slip along z, its twist and its
rotation about y. It may hold `bow_force`, the axial force N, and `bow_moments` too:
at `BOW_PLACES`, N times the deflection from the chord that the kinks do not explain.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from numpy.polynomial import chebyshev

from ..base.arrays import Array

BOW_PLACES = (1 - np.cos(np.linspace(0, np.pi, 13))) / 2


def kinks_of(arrays: Mapping[str, Array], row: int) -> Array:
    return arrays["kinks"][arrays["kink_rows"] == row] if "kinks" in arrays else np.zeros((0, 4))


def kink_motion(kinks: Array, shares: Array, length: float) -> Array:
    """Local u, v, w and twist from the chord, a row for each share of the length."""
    at, places = shares[:, None], kinks[:, 0]
    jump = ((at > places) | (at == 1)) - at
    triangle = length * np.minimum(at, places) * (1 - np.maximum(at, places))
    motion = np.zeros((len(shares), 4))
    motion[:, :2] = jump @ kinks[:, 1:3]
    motion[:, 1] -= triangle @ kinks[:, 3]
    if kinks.shape[1] > 4:
        motion[:, 2:] = jump @ kinks[:, 4:6]
        motion[:, 2] += triangle @ kinks[:, 6]
    return motion


def bow_moment(arrays: Mapping[str, Array], row: int, shares: Array, length: float) -> Array:
    """What the axial force adds to Mz as the member bends away from its chord."""
    if "bow_force" not in arrays:
        return np.zeros(len(shares))
    inside = np.clip(shares, 0, 1)
    series = chebyshev.chebfit(2 * BOW_PLACES - 1, arrays["bow_moments"][row], len(BOW_PLACES) - 1)
    turned = kink_motion(kinks_of(arrays, row)[:, :4] * [1, 0, 0, 1], inside, length)[:, 1]
    moment: Array = chebyshev.chebval(2 * inside - 1, series) + arrays["bow_force"][row] * turned
    return moment
