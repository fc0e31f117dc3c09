"""Statics of the basic system, a simple beam held at i in u, v, w, rx and at j in v, w.

Member loads enter as *tails*: the integrals, from a section to the far end, of the force p, of p times
its distance, of the couple, and of p times the y and z at which it acts. Each is a vector in local axes.
Source: the object-model thesis, chapters 2 and 4.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..base.storable import stored

FORCE, FIRST_MOMENT, COUPLE, AT_Y, AT_Z = range(5)
BEFORE_START = np.nextafter(0.0, -1.0)


class SpanTerm(NamedTuple):
    """Forces and couples (fx, fy, fz, mx, my, mz) that vary linearly from `start` to `end`.

    They are per length, or concentrated when the two distances are equal. `section_point` is the (y, z)
    where the forces act. Global directions stay fixed in space, and local ones follow the member.
    """

    start: float
    end: float
    first: Sequence[float]
    last: Sequence[float]
    is_global: bool = True
    section_point: Sequence[float] = (0.0, 0.0)


@stored("LoadTable", "rows ranges values is_global section_points")
class LoadTable(NamedTuple):
    """`SpanTerm`s as arrays: distances from the start of the flexible part, in its undeformed axes."""

    rows: Array
    ranges: Array
    values: Array
    is_global: Array
    section_points: Array

    def weights(self, about: Array, low: Array | float, high: Array | float) -> Array:
        """What the first and last values add to the integrals of p and of p (x - about), over (low, high].

        The arguments have a row a term. The result gains the axes (integral, first or last).
        """
        start, end = (self.ranges[:, side].reshape(-1, *[1] * (about.ndim - 1)) for side in (0, 1))
        is_point = start == end
        span = np.where(is_point, 1.0, end - start)
        a = np.clip(low, start, end)
        b = np.maximum(a, np.clip(high, start, end))
        at_a, at_b = (a - start) / span, (b - start) / span
        total = np.where(is_point, (low < start) & (start <= high), b - a)
        last = total * (at_a + at_b) / 2
        total_moment = total * ((a + b) / 2 - about)
        last_moment = last * (a - about) + (b - a) ** 2 * (at_a + 2 * at_b) / 6
        parts = np.broadcast_arrays(total - last, last, total_moment - last_moment, last_moment)
        return np.stack(parts, axis=-1).reshape(*parts[0].shape, 2, 2)

    def tails(self, weights: Array) -> Array:
        """The five tails of each term, from weights of shape (term, station, 2, 2)."""
        integrals = weights @ self.values[:, None]
        force, y, z = integrals[:, :, 0, :3], *self.section_points.T[:, :, None, None]
        return np.stack([force, integrals[:, :, 1, :3], integrals[:, :, 0, 3:], y * force, z * force], axis=2)


def tail_resultants(tails: Array) -> Array:
    """The force and the moment about the section, (N, Vy, Vz, T, My, Mz), of the loads in a tail."""
    resultants = np.concatenate([tails[..., FORCE, :], tails[..., COUPLE, :]], axis=-1)
    resultants[..., 3] += tails[..., AT_Y, 2] - tails[..., AT_Z, 1]
    resultants[..., 4] += tails[..., AT_Z, 0] - tails[..., FIRST_MOMENT, 2]
    resultants[..., 5] += tails[..., FIRST_MOMENT, 1] - tails[..., AT_Y, 0]
    return resultants


def support_forces(whole: Array, lengths: Array | float) -> Array:
    """The twelve local end forces of the basic system under loads whose resultant about i is `whole`."""
    forces = np.zeros((*whole.shape[:-1], 12))
    forces[..., 7], forces[..., 8] = -whole[..., 5] / lengths, whole[..., 4] / lengths
    forces[..., :4] = -whole[..., :4]
    forces[..., 1:3] -= forces[..., 7:9]
    return forces


def with_support(resultants: Array, supports: Array, levers: Array) -> Array:
    """Section forces from tail resultants and the support at j, which is `levers` away."""
    forces = resultants.copy()
    forces[..., 1:3] += supports[..., None, 7:9]
    forces[..., 4] -= supports[..., None, 8] * levers
    forces[..., 5] += supports[..., None, 7] * levers
    return forces


def force_interpolation(positions: Array, lengths: Array | float) -> Array:
    """b: the six resultants from the six basic forces, at positions given as shares of the length."""
    b = np.zeros((*positions.shape, 6, 6))
    b[..., 0, 0] = b[..., 3, 1] = 1.0
    b[..., 1, 3] = b[..., 1, 5] = -1 / lengths
    b[..., 2, 2] = b[..., 2, 4] = 1 / lengths
    b[..., 4, 2] = b[..., 5, 3] = positions - 1
    b[..., 4, 4] = b[..., 5, 5] = positions
    return b
