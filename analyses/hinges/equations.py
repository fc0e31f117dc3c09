"""The equations of a frame with hinges in total form, in first order, with P-Delta or in second order."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...framework.base.arrays import Array, sum_by_row, times, transposed_times
from .bowing import StabilityFunctions, end_shapes, pairs
from .faces import MZ, Faces
from .frame_arrays import FrameArrays
from .rates import Slopes
from .search import CandidateSearch
from .sway import Sway

# The step of the finite difference by an axial force, as a share of that force plus EI / L^2.
_AXIAL_STEP = 1e-6


class PathPoint(NamedTuple):
    """A state of the frame. `left` is an unbalance, from before the analysis, that does not act yet.

    `v` is summed from its increments: as a difference of displacements it would lose the digits that a
    stiff member needs.
    """

    u: Array
    v: Array
    factors: Array
    left: Array
    faces: Faces


class Reading(NamedTuple):
    """The basic forces, mean axial forces and levels at a point, and its slopes at fixed axial forces."""

    q: Array
    axial: Array
    levels: Array
    slopes: Slopes


class FrameEquations:
    def __init__(self, arrays: FrameArrays, search: CandidateSearch, order: str) -> None:
        self.arrays, self.search = arrays, search
        self.sway = None if order == "first" else Sway(arrays)
        self.bowing = StabilityFunctions(self.sway) if self.sway is not None and order == "second" else None

    def first_order(self, faces: Faces) -> Slopes:
        arrays = self.arrays
        of_rows = (arrays.stiffness, arrays.compatibility, None, arrays.forces, arrays.basic)
        return Slopes(*of_rows, faces.rows, faces.gradients, faces.gradients, faces.levels, None)

    def _bowed(self, faces: Faces, axial: Array) -> Slopes:
        assert self.bowing is not None
        bowing, inner = self.bowing, np.flatnonzero(faces.is_inner & (faces.normal[:, MZ] != 0))
        rows, x, weights = faces.rows[inner], faces.share[inner], faces.normal[inner, MZ]
        gradients, levels, coupling = faces.gradients, faces.levels, None
        if len(inner):
            gradients, levels = gradients.copy(), levels.copy()
            gradients[inner, 1:3] += weights[:, None] * end_shapes(bowing.rho(axial)[rows], x)
            levels[inner] += weights[:, None] * bowing.load_moments(axial, rows, x)
            at, by = pairs(rows, rows)
            values = weights[at] * bowing.kink_moments(axial, rows[at], x[at], x[by]) * weights[by]
            coupling = sparse.csr_array((values, (inner[at], inner[by])), (len(faces.rows),) * 2)
        stiffness, basic = bowing.get_basic_system(axial)
        return self.first_order(faces)._replace(
            stiffness=stiffness,
            basic=basic,
            gradients=gradients,
            flows=gradients,
            levels=levels,
            coupling=coupling,
        )

    def _respond(self, point: PathPoint, slopes: Slopes) -> tuple[Array, Array]:
        flow = point.faces.flow
        used = np.flatnonzero(flow)
        plastic = sum_by_row(slopes.rows[used], slopes.flows[used] * flow[used, None], len(point.v))
        q = times(slopes.stiffness, point.v - plastic) + np.einsum("p,pni->ni", point.factors, slopes.basic)
        levels = np.einsum("fi,fi->f", slopes.gradients, q.take(slopes.rows, axis=0))
        levels += slopes.levels @ point.factors
        return q, levels if slopes.coupling is None else levels + slopes.coupling @ flow

    def read(self, point: PathPoint) -> Reading:
        slopes = self.first_order(point.faces)
        q, levels = self._respond(point, slopes)
        if self.sway is None:
            return Reading(q, q[:, 0], levels, slopes)
        axial = q[:, 0] + self.sway.mean_axial @ point.factors
        if self.bowing is not None:
            slopes = self._bowed(point.faces, axial)
            q, levels = self._respond(point, slopes)
        return Reading(q, axial, levels, slopes._replace(geometric=axial[:, None, None] * self.sway.matrices))

    def sway_forces(self, point: PathPoint, reading: Reading) -> Array:
        geometric, motion = reading.slopes.geometric, self.arrays.own_motion(point.u)
        return 0 * motion if geometric is None else times(geometric, motion)

    def unbalance(self, point: PathPoint, reading: Reading) -> Array:
        forces = transposed_times(self.arrays.compatibility, reading.q) + self.sway_forces(point, reading)
        return point.factors @ self.arrays.forces - point.left - self.arrays.resist(forces)  # type: ignore[no-any-return]

    def get_slopes(self, point: PathPoint, reading: Reading) -> Slopes:
        """With the change of the axial forces, so that rates and Newton's method are exact."""
        slopes, arrays = reading.slopes, self.arrays
        if self.sway is None:
            return slopes
        lever, of_loads = times(self.sway.matrices, arrays.own_motion(point.u)), self.sway.mean_axial
        equilibrium = arrays.compatibility.copy()
        equilibrium[:, 0] += lever
        forces = arrays.forces - [arrays.resist(lever * each[:, None]) for each in of_loads.T]
        slopes = slopes._replace(equilibrium=equilibrium, forces=forces)
        if self.bowing is None:
            return slopes
        step = _AXIAL_STEP * (np.abs(reading.axial) + self.bowing.rigidity / self.bowing.lengths**2)
        q, levels = self._respond(point, self._bowed(point.faces, reading.axial + step))
        q, rows = (q - reading.q) / step[:, None], slopes.rows
        levels = (levels - reading.levels) / step[rows] - np.einsum("fi,fi->f", slopes.gradients, q[rows])
        levels *= point.faces.is_inner
        gradients = slopes.gradients.copy()
        gradients[:, 0] += levels
        return slopes._replace(
            stiffness=slopes.stiffness + q[:, :, None] * slopes.stiffness[:, None, 0],
            basic=slopes.basic + q * (slopes.basic[..., 0] + of_loads.T)[..., None],
            gradients=gradients,
            levels=slopes.levels + levels[:, None] * of_loads[rows],
        )

    def bow_moments(
        self, point: PathPoint, reading: Reading, rows: Array, x: Array, smooth: bool = False
    ) -> Array:
        """What the axial force adds to Mz. With `smooth`, less N times the kinks' first-order deflection."""
        assert self.bowing is not None
        bowing, axial, faces = self.bowing, reading.axial, point.faces
        moments = (end_shapes(bowing.rho(axial)[rows], x) * reading.q[rows, 1:3]).sum(axis=1)
        moments += bowing.load_moments(axial, rows, x) @ point.factors
        kinks = np.flatnonzero(faces.is_inner & (faces.flow != 0))
        at, by = pairs(rows, faces.rows[kinks])
        own, here, there = rows[at], x[at], faces.share[kinks[by]]
        influence = bowing.kink_moments(axial, own, here, there)
        if smooth:
            influence += (
                (axial * self.arrays.lengths)[own] * np.minimum(here, there) * (1 - np.maximum(here, there))
            )
        turns = (faces.flow * faces.normal[:, MZ])[kinks[by]]
        return moments + np.bincount(at, influence * turns, len(rows))  # type: ignore[no-any-return]

    def section_forces(self, point: PathPoint, reading: Reading, stretch: Array, t: Array) -> Array:
        """The seven forces, for a row of `t` a stretch."""
        search = self.search
        forces = search.forces(stretch, t, reading.q, point.factors)
        if self.bowing is not None:
            each = np.repeat(stretch, t.shape[1])
            added = self.bow_moments(point, reading, search.rows[each], search.shares(each, t.ravel()))
            forces[..., MZ] += added.reshape(t.shape)
        return forces
