"""The return of basic forces to the yield surfaces of their hinges. Source: Turkalj (2000), chapter 4."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..base.arrays import Array, congruent, times, transposed
from ..base.errors import ConvergenceError
from ..base.resultants import FORCE_NAMES
from .yield_surface import Gauges, YieldSurface

Respond = Callable[[Array], tuple[Array, Array]]

_ITERATIONS = 80
# Newton's method may circle a corner. From this iteration on, earlier faces stay as conditions too,
# unless they are so like the new one that they belong to the same smooth part.
_CIRCLING, _KEPT_FACES, _ALIKE = 6, 9, 0.05
# Forces are still on a surface when its value exceeds 1 by less than this.
_ON_SURFACE = 1e-11
# The return ends when a change is this share of the elastic and plastic deformation, in the energy norm.
_TOLERANCE = 1e-9
# One that has not got there after this many iterations settles for less.
_PATIENCE, _LATE_TOLERANCE = 30, 1e-7
# Open faces repeat one another where a singular value of their coupling is below this share of the largest.
_REDUNDANT_FACES = 1e-13
# The least eigenvalue that is raised to a power, where the initial stiffness is the identity.
_LEAST_EIGENVALUE = 1e-6
# A face that no basic force can relieve is overloaded when its value exceeds 1 by more than this.
_OVERLOADED = 1e-9
# A face's distance counts as at most this many times the deepest violation, which keeps the matrix in scale.
_FARTHEST_FACE = 1e8
# The faces leave no room at all when the squared residual of the least squares, at most 1, is below this.
_INFEASIBLE = 1e-13


class Site(NamedTuple):
    """A hinge at `end` of the element `row`. Its section forces are `map` q, plus those of member loads."""

    row: int
    end: int
    surface: YieldSurface
    map: Array


class Flow(NamedTuple):
    """The plastic step of the elements `rows`, with the faces of each site and their multipliers."""

    rows: Array
    normals: Array
    multipliers: Array
    curvature: Array


class Sites:
    """The hinges of a stack, with an axis for elements and one for their sites. Unused sites have no map.

    Forces are divided by `scales`, so that curved surfaces of one form share a gauge.
    """

    def __init__(self, sites: Sequence[Site], stiffness: Array) -> None:
        rows = np.array([each.row for each in sites])
        slots = np.arange(len(rows)) - np.searchsorted(rows, rows)
        self.shape = (len(stiffness), slots.max() + 1)
        units = {id(each.surface): each.surface.get_unit_form() for each in sites}
        self.gauges = Gauges([units[id(each.surface)][0] for each in sites])
        self.number = np.zeros(self.shape, int)
        self.number[rows, slots] = np.arange(len(rows))
        self.scales = np.full((*self.shape, len(FORCE_NAMES)), np.inf)
        self.scales[rows, slots] = [units[id(each.surface)][1] for each in sites]
        self.ends = np.array([each.end for each in sites])[self.number]
        self.maps = np.array([each.map for each in sites])[self.number] / self.scales[..., None]
        self.is_curved = self.gauges.is_curved[self.number] & np.isfinite(self.scales).any(axis=2)
        known = [
            np.zeros((_KEPT_FACES, len(FORCE_NAMES))) if g.faces is None else g.faces
            for g in self.gauges.gauges
        ]
        self.faces = np.array(
            [np.pad(each, ((0, max(map(len, known)) - len(each)), (0, 0))) for each in known]
        )
        # In these coordinates the initial stiffness is the identity, and no unit remains.
        self.root = np.linalg.cholesky((stiffness + transposed(stiffness)) / 2)
        self.inverse_root = np.linalg.inv(self.root)

    def forces(self, q: Array, offsets: Array, rows: Array | slice = slice(None)) -> Array:
        return times(self.maps[rows], q[rows, None]) + offsets[rows]

    def usage(self, forces: Array) -> Array:
        return self.gauges.usage(self.number.ravel(), forces.reshape(-1, len(FORCE_NAMES))).reshape(
            self.shape
        )

    def beyond(self, forces: Array) -> Array:
        """The elements that have a site outside its surface."""
        values = times(self.faces[self.gauges.index[self.number]], forces).max(axis=2)
        rows, slots = np.nonzero(self.is_curved)
        for gauge, own in self.gauges.split(self.number[rows, slots]):
            values[rows[own], slots[own]] = gauge.value(forces[rows[own], slots[own]])
        return np.flatnonzero(~(values <= 1 + _ON_SURFACE).all(axis=1))

    def return_to_surfaces(
        self, elastic: Array, offsets: Array, respond: Respond, linear: bool
    ) -> tuple[Array, Array, Array, Flow | None]:
        """From the trial `elastic` deformation: the plastic step, the force, the inner tangent and the flow.

        Each iteration linearises the inner system and the surfaces, and solves a small quadratic program.
        """
        (q, k), step = respond(elastic), np.zeros_like(elastic)
        rows = self.beyond(self.forces(q, offsets))
        if not len(rows):
            return step, q, k, None
        normals = self.faces[self.gauges.index[self.number[rows]]]
        flow = Flow(
            rows,
            normals,
            np.zeros(normals.shape[:3]),
            np.zeros((*normals.shape[:2], *[len(FORCE_NAMES)] * 2)),
        )
        is_exact, root = linear and not self.is_curved[rows].any(), self.root[rows]
        pending = np.arange(len(rows))
        for iteration in range(_ITERATIONS):
            at = rows[pending]
            self._linearise(flow, pending, self.forces(q, offsets, at), iteration)
            change = self._project(flow, pending, q[at], None if linear else k[at], step[at], offsets[at])
            step[at] += change
            q, k = respond(elastic - step)
            size = _norm(times(self.inverse_root[at], q[at])) + _norm(
                times(transposed(root[pending]), step[at])
            )
            tolerance = _TOLERANCE if iteration < _PATIENCE else _LATE_TOLERANCE
            pending = pending[~(_norm(times(transposed(root[pending]), change)) <= tolerance * size)]
            if is_exact or not len(pending):
                return step, q, k, flow
        raise ConvergenceError("The forces of its hinges found no way back to the surface.").at(
            rows[pending[0]]
        )

    def _linearise(self, flow: Flow, pending: Array, forces: Array, iteration: int) -> None:
        places, slots = np.nonzero(self.is_curved[flow.rows[pending]])
        for gauge, own in self.gauges.split(self.number[flow.rows[pending[places]], slots]):
            at = (pending[places[own]], slots[own])
            normal, curvature = gauge.bending(forces[places[own], slots[own]])
            kept, weights = flow.normals[at], np.nan_to_num(gauge.sizes, posinf=0.0)
            is_other = _norm((kept - normal[:, None]) * weights) > _ALIKE * _norm(normal * weights)[:, None]
            kept = kept * (is_other & (iteration >= _CIRCLING))[..., None]
            order = np.argsort(~kept.any(axis=2), axis=1, kind="stable")[:, :-1, None]
            flow.normals[at] = np.concatenate([normal[:, None], np.take_along_axis(kept, order, 1)], axis=1)
            flow.curvature[at] = curvature * flow.multipliers[at].sum(axis=1)[:, None, None]

    def _project(
        self, flow: Flow, pending: Array, q: Array, k: Array | None, step: Array, offsets: Array
    ) -> Array:
        """The change of the plastic step, which is sum(multiplier normal) at convergence."""
        rows, (count, width) = flow.rows[pending], q.shape
        root, inverse = self.root[rows], self.inverse_root[rows]
        maps, normals, curvature = (
            self.maps[rows] @ root[:, None],
            flow.normals[pending],
            flow.curvature[pending],
        )
        flexibility = np.eye(width) if k is None else _power(congruent(transposed(inverse), k), -1.0)
        half = _power(flexibility + congruent(maps, curvature).sum(axis=1), -0.5)
        force = times(inverse, q)
        bent = times(transposed(maps) @ curvature, offsets).sum(axis=1)
        centre = times(half, times(flexibility, force) + times(transposed(root), step) - bent)
        faces = (normals @ maps).reshape(count, -1, width) @ half
        room = 1 - times(normals, offsets).reshape(count, -1) - times(faces, centre)
        multipliers = _least_distance(faces, room, rows)
        flow.multipliers[pending] = multipliers.reshape(normals.shape[:3])
        returned = times(half, centre - times(transposed(faces), multipliers))
        return times(transposed(inverse), times(flexibility, force - returned))

    def rates(self, flow: Flow, k: Array) -> tuple[Array, Array]:
        """P and S of dq = P (k dv + dq0) + S d(offsets), with P = I - k G (G^T k G)^-1 G^T on plane faces."""
        rows, (count, sites, faces) = flow.rows, flow.multipliers.shape
        root, inverse, width = self.root[rows], self.inverse_root[rows], k.shape[1]
        maps, k = self.maps[rows] @ root[:, None], congruent(transposed(inverse), k[rows])
        multipliers = flow.multipliers.reshape(count, -1)
        active = np.argsort(-multipliers, axis=1)[:, :width]
        is_open, each = np.take_along_axis(multipliers, active, 1) > 0, np.arange(count)[:, None]
        normals = np.zeros((*active.shape, sites, len(FORCE_NAMES)))
        normals[each, np.arange(active.shape[1]), active // faces] = flow.normals[
            each, active // faces, active % faces
        ]
        normals = normals.reshape(*active.shape, -1) * is_open[..., None]
        gradients = normals @ maps.reshape(count, -1, width)
        sizes = np.where(is_open, _norm(gradients), 1.0)[..., None]
        gradients, normals = gradients / sizes, normals / sizes
        softened = np.linalg.inv(np.eye(width) + k @ congruent(maps, flow.curvature).sum(axis=1))
        towards = softened @ k @ transposed(gradients)
        towards = towards @ np.linalg.pinv(gradients @ towards, _REDUNDANT_FACES)
        projector = softened - towards @ gradients @ softened
        bending = (transposed(maps) @ flow.curvature).swapaxes(1, 2).reshape(count, width, -1)
        return root @ projector @ inverse, -root @ (projector @ k @ bending + towards @ normals)


def _norm(vectors: Array) -> Array:
    return np.sqrt((vectors * vectors).sum(axis=-1))  # type: ignore[no-any-return]


def _power(matrices: Array, exponent: float) -> Array:
    """Of the symmetric part, made positive definite: it only sets the pace of the iteration."""
    values, vectors = np.linalg.eigh((matrices + transposed(matrices)) / 2)
    power: Array = (
        vectors * np.maximum(np.abs(values), _LEAST_EIGENVALUE)[:, None] ** exponent
    ) @ transposed(vectors)
    return power


def _least_distance(faces: Array, room: Array, rows: Array) -> Array:
    """The multipliers of min |z| with faces z <= room, by Lawson and Hanson's non-negative least squares."""
    from scipy.optimize import nnls

    sizes = _norm(faces)
    sizes = np.where(sizes > 0, sizes, np.inf)
    depth = np.maximum((-room / sizes).max(axis=1), 0.0)
    impossible: Any = ~np.isfinite(room).all(axis=1) | ((room < -_OVERLOADED) & np.isinf(sizes)).any(axis=1)
    gaps = room / sizes / np.where(depth > 0, depth, 1.0)[:, None]
    matrices = -np.concatenate(
        [transposed(faces / sizes[..., None]), np.minimum(gaps, _FARTHEST_FACE)[:, None]], axis=1
    )
    target, weights = np.eye(matrices.shape[1])[-1], np.zeros_like(room)
    for row in np.flatnonzero((depth > 0) & ~impossible):
        try:
            weights[row] = nnls(matrices[row], target, maxiter=30 * len(room[row]))[0]
        except RuntimeError:
            impossible[row] = True
    left = 1 - (matrices[:, -1] * weights).sum(axis=1)
    impossible |= left < _INFEASIBLE
    if impossible.any():
        raise ConvergenceError("No forces within the yield surfaces carry its loads.").at(
            rows[impossible.argmax()]
        )
    return weights * (depth / left)[:, None] / sizes  # type: ignore[no-any-return]
