"""Second-order theory of straight members: their bending away from their chords.

With rho = -N L^2 / EI, a unit end moment gives the moment S(x) = sin(w x) / sin(w), where w^2 = rho and x
is a share of the length. A kink theta at s gives -N L G(x, s) theta, where G is the Green's function of
y'' + rho y. Member loads act as the kinks of their first-order curvature. Source: Grbo (2015).
"""

from __future__ import annotations

import numpy as np

from ...framework.base.arrays import Array, ranges, times
from ...framework.base.errors import ModelError
from ...framework.element.integration import gauss_rule
from .sway import Sway

CLAMPED_BUCKLING = 4 * np.pi**2
# Beyond this tension the moments change too sharply for the integration of member loads.
_TAUT = -400.0
# Stands in for an angle of zero, where sin(angle) / angle is one to the last digit.
_LEAST_ANGLE = 1e-100
# An imposed curvature is found as a difference. Below this share of its terms it is round-off.
_NO_CURVATURE = 1e-9
# Sections whose flexibilities agree to this share are the same.
_SAME_SECTION = 1e-9
# About its centroid, a section's k_NM^2 / (k_NN k_MM) is below this: the square of a share of round-off.
_NO_COUPLING = 1e-18
_PLACES, _WEIGHTS = gauss_rule(12)


def pairs(rows: Array, others: Array) -> tuple[Array, Array]:
    """Every pair of an entry of `rows` and an equal entry of `others`, as positions in the two."""
    order = np.argsort(others, kind="stable")
    starts, ends = (np.searchsorted(others[order], rows, side) for side in ("left", "right"))
    return np.repeat(np.arange(len(rows)), ends - starts), order[ranges(starts, ends - starts)]


def _sine(rho: Array, x: Array | float) -> Array:
    """sin(w x) / w. In tension it is divided by exp(w x), so that it cannot overflow."""
    angle = np.maximum(np.sqrt(np.abs(rho)) * x, _LEAST_ANGLE)
    return x * np.where(rho > 0, np.sin(angle), -np.expm1(-2 * angle) / 2) / angle


def _decay(rho: Array, distance: Array) -> Array:
    return np.exp(-np.sqrt(np.maximum(-rho, 0.0)) * distance)  # type: ignore[no-any-return]


def green(rho: Array, x: Array, s: Array) -> Array:
    near, far = np.minimum(x, s), np.maximum(x, s)
    return _sine(rho, near) * _sine(rho, 1 - far) / _sine(rho, 1.0) * _decay(rho, far - near)  # type: ignore[no-any-return]


def end_shapes(rho: Array, x: Array) -> Array:
    """What the axial force adds to the moment at x for unit basic moments, along a last axis."""
    first, last = (_sine(rho, at) / _sine(rho, 1.0) * _decay(rho, 1 - at) - at for at in (1 - x, x))
    return np.stack([-first, last], axis=-1)


def _stability(rho: Array) -> tuple[Array, Array]:
    """a = h cot h and (1 - a) / h^2, with h = w / 2. Then s - t = 2 a and s + t = 2 h^2 / (1 - a)."""
    square = rho / 4
    is_small = np.abs(square) < 0.02
    half = np.sqrt(np.abs(np.where(is_small, 1.0, square)))
    closed = (1 - half / np.where(square > 0, np.tan(half), np.tanh(half))) / np.copysign(half**2, square)
    series = np.polyval([1382 / 638512875, 2 / 93555, 1 / 4725, 2 / 945, 1 / 45, 1 / 3], square)
    ratio = np.where(is_small, series, closed)
    return 1 - square * ratio, ratio


class StabilityFunctions:
    """Stability functions, for members of constant section under their mean axial force."""

    def __init__(self, sway: Sway) -> None:
        self.sway, self.arrays, arrays = sway, sway.arrays, sway.arrays
        self._require_prismatic()
        own = arrays.stiffness[:, 1, 1:3]
        self.lengths = np.where(arrays.bends, arrays.lengths, 1.0)
        # Shear deformation softens only the mode in which the end moments are equal.
        self.rigidity = np.where(arrays.bends, self.lengths * (own[:, 0] - own[:, 1]) / 2, 1.0)
        self.double_curvature = np.where(arrays.bends, own.sum(axis=1), 1.0)
        self.slenderness = arrays.bends * self.lengths**2 / self.rigidity
        bending = np.where(arrays.bends[:, None, None], arrays.stiffness[:, 1:3, 1:3], np.eye(2))
        self.rotations = -np.einsum("nij,pnj->npi", np.linalg.inv(bending), arrays.basic[..., 1:3])
        curvature = (self.rotations[..., 1] - self.rotations[..., 0]) / self.lengths[:, None]
        imposed = (curvature * self.rigidity[:, None] - sway.means(sway.moments)) * arrays.bends[:, None]
        size = np.abs(curvature * self.rigidity[:, None]) + sway.means(np.abs(sway.moments))
        # An imposed curvature bends the member as a constant moment would.
        rows, cases = np.nonzero(np.abs(imposed) > _NO_CURVATURE * size)
        sway.rows, sway.cases = np.r_[sway.rows, rows], np.r_[sway.cases, cases]
        sway.bounds = np.r_[sway.bounds, np.tile([0.0, 1.0], (len(rows), 1))]
        sway.moments = np.r_[sway.moments, np.outer(imposed[rows, cases], [1, 0, 0, 0])]

    def _require_prismatic(self) -> None:
        for group, stack in zip(self.arrays.groups, self.arrays.stacks):
            layout = group.stack.get_layout()
            if "length" in layout and stack.stiffness.shape[1] > 1:
                k, flexibility = stack.stiffness, layout["flexibility"]
                varies = ~np.isclose(flexibility, flexibility[:, :1], _SAME_SECTION, 0.0).all(axis=(1, 2, 3))
                is_eccentric = k[:, 0, 1] ** 2 > _NO_COUPLING * k[:, 0, 0] * k[:, 1, 1]
                for row in np.flatnonzero((varies | is_eccentric) & group.active)[:1]:
                    raise ModelError(
                        f"Stability functions need a constant section about its centroid, which "
                        f"{group.elements[row]} lacks. Divide it, and use order='p-delta'."
                    )

    def rho(self, axial: Array) -> Array:
        return -axial * self.slenderness  # type: ignore[no-any-return]

    def require_slack(self, axial: Array) -> None:
        for row in self.sway.rows[self.rho(axial)[self.sway.rows] < _TAUT][:1]:
            raise ModelError(
                f"{self.arrays.elements[row]} carries member loads, and is so taut that it acts as a cable. "
                "Divide it, or make it a Truss."
            )

    def _sources(self, pieces: Array, low: Array, high: Array) -> tuple[Array, Array]:
        """Gauss points on a range of each piece, and the first-order moment there times their weights."""
        start, end = self.sway.bounds[pieces].T[..., None]
        at = low[:, None] + np.outer(high - low, _PLACES)
        t, cubics = (at - start) / (end - start), self.sway.moments[pieces].T[..., None]
        moments = cubics[0] + t * (cubics[1] + t * (cubics[2] + t * cubics[3]))
        return at, moments * np.outer(high - low, _WEIGHTS)

    def get_basic_system(self, axial: Array) -> tuple[Array, Array]:
        """The stiffness of the elements, and their fixed-end forces for each pattern."""
        arrays, sway, rho = self.arrays, self.sway, self.rho(axial)
        single, double = _stability(rho)
        unit = self.rigidity / self.lengths
        single, double = 2 * single * unit, 1 / ((double / 2 - 1 / 6) / unit + 1 / self.double_curvature)
        bending = double[:, None, None] / 2 + single[:, None, None] / 2 * np.array([[1, -1], [-1, 1]])
        pieces = np.arange(len(sway.rows))
        at, sources = self._sources(pieces, *sway.bounds.T)
        more = np.einsum("pg,pgi->pi", sources, end_shapes(rho[sway.rows, None], at))
        rotations = self.rotations + sway.by_case(sway.rows, pieces, more, len(rho)) / unit[:, None, None]
        stiffness, basic, bends = arrays.stiffness.copy(), arrays.basic.copy(), arrays.bends
        stiffness[bends, 1:3, 1:3] = bending[bends]
        basic[:, bends, 1:3] = -times(bending[:, None], rotations)[bends].swapaxes(0, 1)
        return stiffness, basic

    def load_moments(self, axial: Array, rows: Array, x: Array) -> Array:
        """What the axial force adds to the moments of each pattern's member loads, at the shares x."""
        points, pieces = pairs(rows, self.sway.rows)
        if not len(points):
            return np.zeros((len(rows), len(self.arrays.patterns)))
        rho, (start, end) = self.rho(axial)[rows[points], None], self.sway.bounds[pieces].T
        split, added = np.clip(x[points], start, end), np.zeros(len(points))
        for low, high in [(start, split), (split, end)]:
            at, sources = self._sources(pieces, low, high)
            added += (rho * green(rho, x[points, None], at) * sources).sum(axis=1)
        return self.sway.by_case(points, pieces, added, len(rows))

    def kink_moments(self, axial: Array, rows: Array, x: Array, places: Array) -> Array:
        """The moment at each x for a unit kink at the matching one of `places`."""
        return -(axial * self.arrays.lengths)[rows] * green(self.rho(axial)[rows], x, places)  # type: ignore[no-any-return]
