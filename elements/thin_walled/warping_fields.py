"""The motion of a thin-walled beam's sections, to second order in its eight basic deformations.

The beam is a rod along its shear centres, rigid in shear. With psi the rotation vector of a section from
the chord, its curvatures are k = psi' - psi x psi' / 2. The twist rate, and the other two components of
psi, are parabolas. They and the strain at the centroid are such that the rod ends where the nodes are.
Source: Turkalj (2000), chapters 2 and 3, whose stiffnesses this gives.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ...framework.base.arrays import Array, transposed
from ...framework.element.integration import gauss_rule


class Quadratic:
    """slope . v + v . hessian . v / 2, for arrays of values. A product drops the terms of higher order."""

    __array_ufunc__ = None

    def __init__(self, slope: Array, hessian: Array | None = None) -> None:
        self.slope = slope
        self.hessian = np.zeros(slope.shape + slope.shape[-1:]) if hessian is None else hessian

    def __add__(self, other: Quadratic) -> Quadratic:
        return Quadratic(self.slope + other.slope, self.hessian + other.hessian)

    def __sub__(self, other: Quadratic) -> Quadratic:
        return Quadratic(self.slope - other.slope, self.hessian - other.hessian)

    def __neg__(self) -> Quadratic:
        return -1 * self

    def __rmul__(self, factor: Any) -> Quadratic:
        factor = np.asarray(factor)[..., None]
        return Quadratic(factor * self.slope, factor[..., None] * self.hessian)

    def __mul__(self, other: Quadratic) -> Quadratic:
        outer = self.slope[..., :, None] * other.slope[..., None, :]
        return Quadratic(np.zeros(outer.shape[:-1]), outer + transposed(outer))

    def mean(self, weights: Array) -> Quadratic:
        """Over the second axis, that of the points."""
        weighted = weights * self
        return Quadratic(*(each.sum(axis=1, keepdims=True) for each in (weighted.slope, weighted.hessian)))


Vector = list[Quadratic]


def stacked(values: Vector) -> Quadratic:
    """One array of values, with a new last axis."""
    slopes, hessians = (np.broadcast_arrays(*(getattr(v, n) for v in values)) for n in ("slope", "hessian"))
    return Quadratic(np.stack(slopes, axis=-2), np.stack(hessians, axis=-3))


def _cross(first: Any, second: Vector) -> Vector:
    return [first[i - 2] * second[i - 1] - first[i - 1] * second[i - 2] for i in range(3)]


def _plus(first: Vector, factor: Any, second: Vector) -> Vector:
    return [a + factor * b for a, b in zip(first, second)]


def _swing(rotation: Vector, arm: Any) -> Vector:
    """How the tip of an arm moves as it turns."""
    first = [-each for each in _cross(arm, rotation)]
    return _plus(first, 0.5, _cross(rotation, first))


def twist_shapes(at: Array, lengths: Array) -> Array:
    """Twist, its rate and the rate of that, from the twist between the ends and their two warpings."""
    rows = [
        [at**2 * (3 - 2 * at), -lengths * at * (1 - at) ** 2, lengths * at**2 * (1 - at)],
        [6 * at * (1 - at) / lengths, (1 - at) * (3 * at - 1), at * (2 - 3 * at)],
        [(6 - 12 * at) / lengths**2, (4 - 6 * at) / lengths, (2 - 6 * at) / lengths],
    ]
    return np.array([np.broadcast_arrays(*row) for row in rows])


class Rod:
    """Beams of these `lengths`, with the (y, z) of their shear `centres` and `centroids`."""

    def __init__(self, lengths: Array, centres: Array, centroids: Array) -> None:
        self.lengths, self.centre = lengths[:, None], [0.0, *centres.T[:, :, None]]
        self.centroid = centroids.T[:, :, None]
        unit = [Quadratic(np.tile(row, (len(lengths), 1, 1))) for row in np.eye(8)]
        stretch, twist, zero = unit[0], unit[1], 0 * unit[0]
        self.start, self.end = [-0.5 * twist, *unit[2:4]], [0.5 * twist, *unit[4:6]]
        self.torsion, self.bubbles, self.strain = [twist, *unit[6:]], [zero, zero], zero
        gap = _plus(_swing(self.end, self.centre), -1, _swing(self.start, self.centre))
        gap[0] += stretch
        at, weights = gauss_rule(3)
        for _ in range(2):  # each pass closes the rod to one order more
            rotation, curvature, _ = self.bend(at[None])
            means = [each.mean(weights) for each in self._slopes(rotation, curvature)]
            miss = [(1 / self.lengths) * wanted - mean for wanted, mean in zip(gap, means)]
            self.strain += miss[0]
            self.bubbles = [self.bubbles[0] - miss[2], self.bubbles[1] + miss[1]]
            winding = rotation[1] * curvature[2] - rotation[2] * curvature[1]
            self.torsion[0] = twist - (self.lengths / 2) * winding.mean(weights)

    def bend(self, at: Array) -> tuple[Vector, Vector, Quadratic]:
        """The rotations, the curvatures and the rate of the warping at shares of the length."""
        twist, rate, change = (
            a * self.torsion[0] + b * self.torsion[1] + c * self.torsion[2]
            for a, b, c in twist_shapes(at, self.lengths)
        )
        rotation, rates = [self.start[0] + twist], [rate]
        for first, last, bubble in zip(self.start[1:], self.end[1:], self.bubbles):
            rotation.append((1 - at) * first + at * last + 6 * at * (1 - at) * bubble)
            rates.append((1 / self.lengths) * (last - first + (6 - 12 * at) * bubble))
        return rotation, [rate, *_plus(rates, -0.5, _cross(rotation, rates))[1:]], -change

    def _axial_strain(self, curvature: Vector, y: Any, z: Any) -> Quadratic:
        bending: Quadratic = (z - self.centroid[1]) * curvature[1] - (y - self.centroid[0]) * curvature[2]
        return self.strain + bending

    def _slopes(self, rotation: Vector, curvature: Vector) -> Vector:
        """The rate of the shear centre's displacement."""
        stretch, swing = self._axial_strain(curvature, *self.centre[1:]), _swing(rotation, np.eye(3)[0])
        return [swing[0] + stretch, *(each + stretch * each for each in swing[1:])]

    def strains(self, at: Array) -> Quadratic:
        """Those conjugate to N, T, My, Mz, B and W."""
        _, curvature, warping = self.bend(at)
        wagner = 0.5 * (curvature[0] * curvature[0])
        return stacked([self._axial_strain(curvature, 0.0, 0.0), *curvature, warping, wagner])

    def load_motions(self, at: Array) -> Quadratic:
        """What the tails of the loads work on, with the axes (element, place, kind of tail, component).

        The places are the points, with rates, and then the first end. The couples work on spins, which no
        function of v has as its derivative: their hessian is the derivative of the slope, and unsymmetric.
        """
        rotation, curvature, _ = self.bend(at)
        unturned = [_cross(-arm, curvature) for arm in np.eye(3)[1:]]
        across = [_plus(each, 1, _cross(rotation, each)) for each in unturned]
        along = self._slopes(rotation, curvature)
        for offset, rate in zip(self.centre[1:], across):
            along = _plus(along, -offset, rate)
        nothing, start = [0 * self.strain] * 3, [_swing(self.start, arm) for arm in np.eye(3)[1:]]
        places = [
            stacked([*along, *nothing, *_spins(rotation, curvature, 1.0), *across[0], *across[1]]),
            stacked([*nothing, *nothing, *_spins(self.start, self.start, 0.5), *start[0], *start[1]]),
        ]
        slope, hessian = (np.concatenate([getattr(p, n) for p in places], 1) for n in ("slope", "hessian"))
        return Quadratic(slope.reshape(len(at), -1, 5, 3, 8), hessian.reshape(len(at), -1, 5, 3, 8, 8))


def _spins(rotation: Vector, values: Vector, share: float) -> Vector:
    """The variations d(value) + share rotation x d(value)."""

    def outer(varied: int, turn: int) -> Array:
        return values[varied].slope[..., :, None] * rotation[turn].slope[..., None, :]

    return [
        Quadratic(each.slope, each.hessian + share * (outer(i - 1, i - 2) - outer(i - 2, i - 1)))
        for i, each in enumerate(values)
    ]
