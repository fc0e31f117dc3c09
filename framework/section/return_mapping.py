"""The return of basic forces to the yield surfaces of their hinges. Source: Turkalj (2000), chapter 4."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..base.arrays import Array, transposed
from ..base.errors import ConvergenceError
from ..base.resultants import FORCE_NAMES
from ..kernels.holders import Rows
from ..kernels.links import kernel, range_kernel
from ..kernels.small import inverse
from ..kernels.special import at, each
from .hinge_sites import FACE, VALUE, SiteLayout, Sites
from .projection import positive_power, resolve

_ITERATIONS = 80
# Newton's method may circle a corner. From this iteration on, earlier faces stay as conditions too.
_CIRCLING = 6
# Forces are still on a surface when its value exceeds 1 by less than this.
_ON_SURFACE = 1e-11
# The return ends when a change is this share of the elastic and plastic deformation, in the energy norm.
_TOLERANCE = 1e-9
# One that has not got there after this many iterations settles for less.
_PATIENCE, _LATE_TOLERANCE = 30, 1e-7
# An open face adds no condition where the stiffness left against it is below this share of the largest.
_REDUNDANT_FACE = 1e-13
# A face that no basic force can relieve is overloaded when its value exceeds 1 by more than this.
_OVERLOADED = 1e-9
# The round-off in the value of a face, as a share of the greatest value before the projection.
_ROUND_OFF = 1e-14
# A face depends on the open ones when its squared sine with them is below this, and on one of them when its
# share of that one is above `_LEAST_SHARE`.
_DEPENDENT, _LEAST_SHARE = 1e-14, 1e-10
_MOST_OPENINGS = 1000
_NO_ROOM = "No forces within the yield surfaces carry its loads."


class ReturnMapping(Rows):
    """Finds the plastic `step` that brings the `force` at the `elastic` deformation within the surfaces.

    Each iteration linearises the inner system and the surfaces, and projects on the faces. The step is the
    sum of the `multipliers` times the normals of the `open_faces`, which belong to the `open_sites`. In
    the coordinates of `root` the initial stiffness is the identity, and no unit remains.
    """

    is_pending: Any
    has_yielded: Any
    iteration: Any
    change: Any

    def __init__(self, layout: SiteLayout, stiffness: Array, is_linear: bool) -> None:
        self.size, self.sites, self.is_linear = len(stiffness), Sites(layout), is_linear
        self.root = np.ascontiguousarray(np.linalg.cholesky((stiffness + transposed(stiffness)) / 2))
        self.inverse_root = np.linalg.inv(self.root)
        self.is_curved = self.sites.is_curved.any(axis=1)
        self.elastic, self.step, self.force, self.multipliers = np.zeros((4, *stiffness.shape[:2]))
        self.open_faces, self.open_sites = np.zeros((2, *stiffness.shape[:2]), int)
        self.stiffness = np.zeros(stiffness.shape)
        self.is_pending, self.has_yielded = np.zeros((2, self.size), bool)
        self.iteration, self.change = np.zeros(self.size, int), np.zeros(self.size)

    def explain(self, error: BaseException) -> BaseException:
        """This is no stack, so the one that has called takes the row as its own."""
        if isinstance(error, ConvergenceError) and error.origin == id(self):
            error.origin = None
        return error

    def run(self, send_elastic: Callable[[], None]) -> None:
        """For a range. `send_elastic` finds the `force` and `stiffness` of each row that `is_pending`."""
        while self._is_any_pending():
            send_elastic()
            self._iterate()

    def _is_any_pending(self) -> bool:
        for row in each(self):  # noqa: SIM110  (a generator is not compiled)
            if row.is_pending:
                return True
        return False

    def start(self, elastic: Array, end_loads: Array) -> None:
        self.elastic, self.step[:], self.iteration = elastic, 0.0, 0
        self.is_pending, self.has_yielded = True, False
        self.place(end_loads)

    def place(self, end_loads: Array) -> None:
        """Take the section forces that member loads cause at each end."""
        for site in each(self.sites):
            site.offset = end_loads[site.end] * site.weights

    @range_kernel
    def _iterate(self) -> None:
        for row in each(self):
            if row.is_pending and row.iteration == 0:
                for site in each(row.sites):
                    site.ask(VALUE, row.force)
        self.sites.measure()
        is_any_curved = False
        for row in each(self):
            if row.is_pending:
                row.is_pending = row._is_beyond() if row.iteration == 0 else not row._has_converged()
            if row.is_pending and row.is_curved:
                is_any_curved = True
                for site in each(row.sites):
                    site.ask(FACE, row.force)
        if is_any_curved:
            self.sites.measure()
        for row in each(self):
            if row.is_pending:
                row._project()

    def _is_beyond(self) -> bool:
        for site in each(self.sites):
            site.multiplier = 0.0
            self.has_yielded = self.has_yielded or not site.value <= 1 + _ON_SURFACE
        return bool(self.has_yielded)

    def _has_converged(self) -> bool:
        if self.is_linear and not self.is_curved:
            return True
        size = np.linalg.norm(self.inverse_root @ self.force) + np.linalg.norm(self.step @ self.root)
        return bool(self.change <= (_TOLERANCE if self.iteration <= _PATIENCE else _LATE_TOLERANCE) * size)

    @kernel
    def _project(self) -> None:
        """The closest point, in the measure of the flexibility and the curvature of the surfaces."""
        if self.iteration == _ITERATIONS:
            raise ConvergenceError("The forces of its hinges found no way back to the surface.")
        force, flexibility = self.inverse_root @ self.force, np.eye(len(self.force))
        if not self.is_linear:
            flexibility[:] = positive_power(self.inverse_root @ self.stiffness @ self.inverse_root.T, -1.0)
        measure, half = flexibility.copy(), np.eye(len(force))
        pull = flexibility @ force + self.step @ self.root
        for site in each(self.sites):
            if site.is_curved:
                site.take_face(self.iteration >= _CIRCLING)
                site.curvature *= site.multiplier
                own = site.map @ self.root
                bending = own.T @ site.curvature
                measure += bending @ own
                pull -= bending @ site.offset
        if self.is_curved or not self.is_linear:
            half[:] = positive_power(measure, -0.5)
        returned = half @ self._find_closest(half @ pull, self.root @ half)
        change = flexibility @ (force - returned)
        self.step += change @ self.inverse_root
        self.elastic -= change @ self.inverse_root
        self.change, self.iteration = np.linalg.norm(change), self.iteration + 1
        for site in each(self.sites):
            site.multiplier = (self.multipliers * (self.open_sites == site.row)).sum()

    def _find_closest(self, centre: Array, to_force: Array) -> Array:
        """The point within the faces that is closest to `centre`, by Goldfarb and Idnani's dual method.

        It opens the face that is passed most, and closes on the way those whose multipliers fall to zero.
        """
        point, opened = centre.copy(), np.zeros((len(centre), len(centre)))
        lengths, multipliers, noise = np.ones(len(centre)), np.zeros(len(centre)), 0.0
        for _ in range(_MOST_OPENINGS):
            site, face, excess = self._find_worst_face(to_force @ point)
            if not math.isfinite(excess):
                raise ConvergenceError(_NO_ROOM)
            noise = max(noise, _ROUND_OFF * (1 + excess))
            is_open = ((self.open_faces == face) & (self.open_sites == site) & (multipliers > 0)).any()
            if excess <= noise or is_open:
                break
            normal = self.sites.faces.normals[face] @ at(self.sites, site).map @ to_force
            length = np.linalg.norm(normal)
            multiplier = (
                _open(normal / length, excess / length, point, opened, multipliers) if length else 0.0
            )
            if multiplier == 0:
                if excess > _OVERLOADED:
                    raise ConvergenceError(_NO_ROOM)
                break
            slot = (-multipliers).argmax()
            opened[slot], multipliers[slot], lengths[slot] = normal / length, multiplier, length
            self.open_sites[slot], self.open_faces[slot] = site, face
        else:
            raise ConvergenceError(_NO_ROOM)
        self.multipliers = multipliers / lengths
        return point

    def _find_worst_face(self, force: Array) -> tuple[int, int, float]:
        """Its site, its number, and by how much its value exceeds 1."""
        worst, greatest = (0, 0), 0.0
        for site in each(self.sites):
            face, value = site.find_worst_face(site.map @ force + site.offset)
            if value > greatest or math.isnan(value):
                worst, greatest = (site.row, face), value
        return worst[0], worst[1], greatest - 1

    def add_flow(self, flow: Array) -> None:
        """Add the step to the deformations of the sections at the two ends."""
        for slot, multiplier in enumerate(self.multipliers):
            if multiplier > 0:
                site = at(self.sites, self.open_sites[slot])
                flow[site.end] += multiplier * site.faces.normals[self.open_faces[slot]] * site.weights

    def get_rates(self) -> tuple[Array, Array]:
        """P and S of dq = P (k dv + dq0) + S d(end loads). On plane faces P = I - k G (G^T k G)^-1 G^T."""
        k, count = self.inverse_root @ self.stiffness @ self.inverse_root.T, len(FORCE_NAMES)
        projector, rates = np.eye(len(k)), np.zeros((len(k), 2 * count))
        if self.is_curved:
            softening = np.eye(len(k))
            for site in each(self.sites):
                if site.is_curved:
                    own = site.map @ self.root
                    bending = k @ own.T @ site.curvature
                    softening += bending @ own
                    for column in range(count):
                        rates[:, count * site.end + column] -= bending[:, column] * site.weights[column]
            projector[:] = inverse(softening)
            rates[:] = projector @ rates
        least = _REDUNDANT_FACE * abs(projector @ k).max()
        for slot, multiplier in enumerate(self.multipliers):
            if multiplier > 0:
                site, by_loads = at(self.sites, self.open_sites[slot]), np.zeros((2, count))
                normal = site.faces.normals[self.open_faces[slot]]
                gradient, by_loads[site.end] = normal @ site.map @ self.root, normal * site.weights
                relief = projector @ (k @ gradient)
                if abs(pivot := gradient @ relief) > least * (gradient @ gradient):
                    rates -= np.outer(relief / pivot, gradient @ rates + by_loads.ravel())
                    projector -= np.outer(relief / pivot, gradient @ projector)
        return self.root @ projector @ self.inverse_root, self.root @ rates


def _open(normal: Array, gap: float, point: Array, opened: Array, multipliers: Array) -> float:
    """Move `point` along the `opened` faces, to one that it has passed by `gap`.

    Returns the multiplier of that face, or zero if it cannot be reached.
    """
    multiplier = 0.0
    while True:
        shares, rest = resolve(normal, opened)
        reach = gap / (rest @ rest) if rest @ rest > _DEPENDENT else math.inf
        closing = -1
        for slot, share in enumerate(shares):
            if share > _LEAST_SHARE and multipliers[slot] < reach * share:
                reach, closing = multipliers[slot] / share, slot
        if not reach < math.inf:
            return 0.0
        point -= reach * rest
        multipliers -= reach * shares
        multiplier, gap = multiplier + reach, gap - reach * (rest @ rest)
        for slot in range(len(multipliers)):
            if slot == closing or multipliers[slot] <= 0:
                opened[slot], multipliers[slot] = 0.0, 0.0
        if closing < 0:
            return multiplier
