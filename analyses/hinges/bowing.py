"""Second-order theory of straight members: the sway of their chords, and their bending away from them.

With rho = -N L^2 / EI, a unit end moment gives the moment S(x) = sin(w x) / sin(w), where w^2 = rho and x
is a share of the length. A kink theta at s gives -N L G(x, s) theta, where G is the Green's function of
y'' + rho y. Member loads act as the kinks of their first-order curvature. Source: Grbo (2015).
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ...framework.base.arrays import Array, ranges, sum_by_row, times
from ...framework.base.errors import ModelError
from ...framework.element.integration import gauss_rule
from ...framework.element.kinds import Line, Link
from ...framework.results.span import Span
from ...framework.results.state_arrays import GroupArrays
from ..plastic.yield_sections import powers

if TYPE_CHECKING:
    from .frame_arrays import Bars

CLAMPED_BUCKLING = 4 * np.pi**2
# Beyond this tension the moments change too sharply for the integration of member loads.
_TAUT = -400.0
_PLACES, _WEIGHTS = gauss_rule(12)
_SAMPLES = gauss_rule(4)[0]
_FIT = np.linalg.inv(powers(_SAMPLES))


def pairs(rows: Array, others: Array) -> tuple[Array, Array]:
    """Every pair of an entry of `rows` and an equal entry of `others`, as positions in the two."""
    order = np.argsort(others, kind="stable")
    starts, ends = (np.searchsorted(others[order], rows, side) for side in ("left", "right"))
    return np.repeat(np.arange(len(rows)), ends - starts), order[ranges(starts, ends - starts)]


def _sine(rho: Array, x: Array | float) -> Array:
    """sin(w x) / w. In tension it is divided by exp(w x), so that it cannot overflow."""
    angle = np.maximum(np.sqrt(np.abs(rho)) * x, 1e-100)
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


def _sway(layout: dict[str, Array], width: int) -> Array:
    """L psi psi^T, where psi is the chord's rotation from the DOFs, and the like for the rigid arms."""
    axes, lengths = layout["axes"], layout["length"]
    reach = np.einsum("nei,ni->ne", layout["arms"], axes[:, 0]) * [1, -1]
    rows = np.zeros((len(axes), 3, 12))
    rows[:, 0, :3], rows[:, 0, 6:9], rows[:, 0, [5, 11]] = -axes[:, 1], axes[:, 1], -reach
    rows[:, 1, 5] = rows[:, 2, 11] = 1.0
    turns = np.zeros((len(axes), 3, width))
    turns[:, :, layout["motion_places"][0]] = rows[:, :, layout["motions"][0]]
    return np.einsum("nki,nk,nkj->nij", turns, np.column_stack([1 / lengths, reach]), turns)  # type: ignore[no-any-return]


class Sway:
    """End forces N G u, where G is `matrices` and N the mean axial force: the P-Delta effect.

    The member loads are kept as pieces with `rows`, `bounds` in shares, and the cubics of their `moments`.
    """

    def __init__(self, bars: Bars) -> None:
        self.bars, matrices = bars, []
        for group in bars.groups:
            layout, element = group.stack.get_layout(), group.elements[0]
            is_apart = len({node.coordinates for node in element.nodes}) > 1
            if "length" not in layout and is_apart and not isinstance(element, Link):
                raise ModelError(f"{element} is no beam, truss or spring, so it needs order='first'.")
            none = np.zeros((len(group.elements), 0, 0))
            matrices.append(_sway(layout, bars.width) if "length" in layout else none)
        for element in bars.structure.domain.elements:
            if isinstance(element, Line) and any(set(end) - {"rz"} for end in element.releases):
                raise ModelError(f"{element} slides at a release, so it needs order='first'.")
        for loads in (each.followers for each in bars.frame.loads if each.followers is not None):
            along = loads.arm * loads.force  # a force across its arm adds no stiffness
            if (np.abs(along.sum(axis=1)) > 1e-12 * np.abs(along).sum(axis=1)).any():
                raise ModelError("A load on an arm needs order='first'. Model the arm as a stiff member.")
        self.matrices = bars.joined(matrices, bars.width, bars.width)
        self._read_pieces()

    def _read_pieces(self) -> None:
        bars, frame, count = self.bars, self.bars.frame, len(self.bars.patterns)
        found: list[tuple[int, int, Array, Array]] = []
        for case, loads in enumerate(frame.loads):
            if all(each is None for each in loads.member_loads):
                continue
            state = frame.get_state(np.zeros(len(frame.forces)), np.zeros(frame.size), np.eye(count)[case])
            for number, group in enumerate(bars.groups):
                arrays = GroupArrays(state, number)
                for row in np.unique(arrays.get("load_rows", np.zeros(0, int))).tolist():
                    span = Span(arrays, row)
                    edges = np.r_[0.0, 1.0, span.loads.ranges.ravel() / span.flexible]  # type: ignore[union-attr]
                    edges = np.unique(np.clip(edges, 0, 1).round(12))
                    at = (edges[:-1, None] + np.outer(np.diff(edges), _SAMPLES)) * span.flexible
                    forces = span.forces(at.ravel() + span.zones[0]).reshape(*at.shape, -1)
                    bounds = np.column_stack([edges[:-1], edges[1:]])
                    pieces = zip(bounds, _FIT @ forces) if group.active[row] else ()
                    found += [(bars.first[number] + row, case, *each) for each in pieces]
        self.rows, self.cases = (np.array([each[column] for each in found], int) for column in (0, 1))
        self.bounds = np.reshape([each[2] for each in found], (-1, 2))
        axial, self.moments = (np.reshape([each[3][:, c] for each in found], (-1, 4)) for c in (0, 5))
        self.mean_axial = self.means(axial)

    def by_case(self, owners: Array, pieces: Array, values: Array, size: int) -> Array:
        """Sums for each owner and pattern."""
        count = len(self.bars.patterns)
        sums = sum_by_row(owners * count + self.cases[pieces], values, size * count)
        return sums.reshape(size, count, *values.shape[1:])

    def means(self, cubics: Array) -> Array:
        """The mean over each bar, for each pattern."""
        integrals = cubics @ (1 / np.arange(1, 5)) * np.diff(self.bounds)[:, 0]
        return self.by_case(self.rows, np.arange(len(self.rows)), integrals, len(self.bars.parent))


class Bowing:
    """Stability functions, for members of constant section under their mean axial force."""

    def __init__(self, sway: Sway) -> None:
        self.sway, self.bars, bars = sway, sway.bars, sway.bars
        self._require_prismatic()
        own = bars.stiffness[:, 1, 1:3]
        self.lengths = np.where(bars.bends, bars.lengths, 1.0)
        # Shear deformation softens only the mode in which the end moments are equal.
        self.rigidity = np.where(bars.bends, self.lengths * (own[:, 0] - own[:, 1]) / 2, 1.0)
        self.double_curvature = np.where(bars.bends, own.sum(axis=1), 1.0)
        self.slenderness = bars.bends * self.lengths**2 / self.rigidity
        bending = np.where(bars.bends[:, None, None], bars.stiffness[:, 1:3, 1:3], np.eye(2))
        self.rotations = -np.einsum("nij,pnj->npi", np.linalg.inv(bending), bars.basic[..., 1:3])
        curvature = (self.rotations[..., 1] - self.rotations[..., 0]) / self.lengths[:, None]
        imposed = (curvature * self.rigidity[:, None] - sway.means(sway.moments)) * bars.bends[:, None]
        size = np.abs(curvature * self.rigidity[:, None]) + sway.means(np.abs(sway.moments))
        # An imposed curvature bends the member as a constant moment would.
        rows, cases = np.nonzero(np.abs(imposed) > 1e-9 * size)
        sway.rows, sway.cases = np.r_[sway.rows, rows], np.r_[sway.cases, cases]
        sway.bounds = np.r_[sway.bounds, np.tile([0.0, 1.0], (len(rows), 1))]
        sway.moments = np.r_[sway.moments, np.outer(imposed[rows, cases], [1, 0, 0, 0])]

    def _require_prismatic(self) -> None:
        for group, stack in zip(self.bars.groups, self.bars.stacks):
            layout = group.stack.get_layout()
            if "length" in layout and stack.stiffness.shape[1] > 1:
                k, flexibility = stack.stiffness, layout["flexibility"]
                varies = ~np.isclose(flexibility, flexibility[:, :1], 1e-9, 0.0).all(axis=(1, 2, 3))
                is_eccentric = k[:, 0, 1] ** 2 > 1e-18 * k[:, 0, 0] * k[:, 1, 1]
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
                f"{self.bars.elements[row]} carries member loads, and is so taut that it acts as a cable. "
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
        """The stiffness of the bars, and their fixed-end forces for each pattern."""
        bars, sway, rho = self.bars, self.sway, self.rho(axial)
        single, double = _stability(rho)
        unit = self.rigidity / self.lengths
        single, double = 2 * single * unit, 1 / ((double / 2 - 1 / 6) / unit + 1 / self.double_curvature)
        bending = double[:, None, None] / 2 + single[:, None, None] / 2 * np.array([[1, -1], [-1, 1]])
        pieces = np.arange(len(sway.rows))
        at, sources = self._sources(pieces, *sway.bounds.T)
        more = np.einsum("pg,pgi->pi", sources, end_shapes(rho[sway.rows, None], at))
        rotations = self.rotations + sway.by_case(sway.rows, pieces, more, len(rho)) / unit[:, None, None]
        stiffness, basic, bends = bars.stiffness.copy(), bars.basic.copy(), bars.bends
        stiffness[bends, 1:3, 1:3] = bending[bends]
        basic[:, bends, 1:3] = -times(bending[:, None], rotations)[bends].swapaxes(0, 1)
        return stiffness, basic

    def load_moments(self, axial: Array, rows: Array, x: Array) -> Array:
        """What the axial force adds to the moments of each pattern's member loads, at the shares x."""
        points, pieces = pairs(rows, self.sway.rows)
        if not len(points):
            return np.zeros((len(rows), len(self.bars.patterns)))
        rho, (start, end) = self.rho(axial)[rows[points], None], self.sway.bounds[pieces].T
        split, added = np.clip(x[points], start, end), np.zeros(len(points))
        for low, high in [(start, split), (split, end)]:
            at, sources = self._sources(pieces, low, high)
            added += (rho * green(rho, x[points, None], at) * sources).sum(axis=1)
        return self.sway.by_case(points, pieces, added, len(rows))

    def kink_moments(self, axial: Array, rows: Array, x: Array, places: Array) -> Array:
        """The moment at each x for a unit kink at the matching one of `places`."""
        return -(axial * self.bars.lengths)[rows] * green(self.rho(axial)[rows], x, places)  # type: ignore[no-any-return]
