"""The rate problem of a frame with hinges: which of the yielded faces flow, and how fast.

dlevel = r - H dflow <= 0, dflow >= 0 and dflow . dlevel = 0. H is never formed: each element condenses its
own flowing faces, and a column of H is one solution with the sparse tangent.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...framework.base.arrays import EPSILON, Array, diagonals, times, transposed, transposed_times
from ...framework.base.errors import ConvergenceError
from ...framework.structure.system import LinearSystem
from .frame_arrays import FrameArrays

# Flows that store less than this share of the energy that they would in clamped members are a mechanism.
_NO_STIFFNESS = 1e-12
# Up to this share they are one too, if their energy is lost in the rounding of the stiffness matrix.
_LITTLE_STIFFNESS, _ROUNDED = 1e-8, EPSILON
# Rates below this share of the forces that they come from are round-off.
_NOISE = 1e-10
# Forces that flow has cancelled leave only their last digits, so they count in the noise with this share.
_CANCELLED = 1e-4
# A mode slows a face only if it turns it back by more than this share of the mode's largest flow.
_NO_SLOWING = 1e-9


class Slopes(NamedTuple):
    """The frame's equations, linearised. P is the change of the patterns' factors.

    dq = stiffness (dv - flows^T dflow) + P basic
    equilibrium^T dq + geometric du = P forces
    dlevel = gradients dq + coupling dflow + levels P
    """

    stiffness: Array
    equilibrium: Array
    geometric: Array | None
    forces: Array
    basic: Array
    rows: Array
    gradients: Array
    flows: Array
    levels: Array
    coupling: sparse.csr_array | None


class Drive(NamedTuple):
    """What changes: the factors, further nodal forces and levels, and the controlled displacement."""

    factors: Array
    forces: Array | float = 0.0
    levels: Array | float = 0.0
    motion: float = 0.0


class Hold(NamedTuple):
    """Displacement control: the factor of `pattern` follows from the motion of `slot`."""

    slot: int
    pattern: int


class Rate(NamedTuple):
    """A solution of the linearised equations. `levels` within `noise` of zero are zero."""

    u: Array
    v: Array
    q: Array
    factors: Array
    flow: Array
    levels: Array
    noise: Array


class Tangent:
    """The factorised stiffness while the `active` faces keep their level."""

    def __init__(
        self, arrays: FrameArrays, system: LinearSystem, slopes: Slopes, active: Array, hold: Hold | None
    ):
        self.arrays, self.active, self.hold = arrays, active, hold
        order = np.argsort(slopes.rows[active], kind="stable")
        self.faces = active[order]
        self.rows, first, which = np.unique(slopes.rows[self.faces], return_index=True, return_inverse=True)
        self.places = (which, np.arange(len(which)) - first[which])
        self.shape = (len(self.rows), int(self.places[1].max(initial=0)) + 1)
        gradients, flows = (self._by_row(each[self.faces]) for each in (slopes.gradients, slopes.flows))
        self.relief = slopes.stiffness[self.rows] @ transposed(flows)
        self.own = gradients @ self.relief
        self.own += np.eye(self.shape[1]) * (1 - self._by_row(np.ones(len(which))))[:, None]
        if slopes.coupling is not None:
            block = slopes.coupling[self.faces][:, self.faces].tocoo()
            self.own[which[block.row], self.places[1][block.row], self.places[1][block.col]] -= block.data
        self.inverse = np.linalg.inv(self.own)
        stiffness = slopes.stiffness.copy()
        stiffness[self.rows] -= self.relief @ self.inverse @ (gradients @ stiffness[self.rows])
        matrices = transposed(slopes.equilibrium) @ (stiffness @ arrays.compatibility)
        self.values = arrays.assemble(matrices if slopes.geometric is None else matrices + slopes.geometric)
        held = self.values if hold is None else self.values + arrays.restraint(hold.slot)
        self.factorised = system.factorise(held, slopes.geometric is None and arrays.is_symmetric)
        self._along: Rate | None = None

    def _by_row(self, values: Array) -> Array:
        padded = np.zeros((*self.shape, *values.shape[1:]))
        padded[self.places] = values
        return padded

    @property
    def is_stable(self) -> bool:
        """For symmetric slopes: whether the frame, and each element within itself, is positive definite."""
        scale = np.abs(diagonals(self.own)) ** -0.5
        least = np.linalg.eigvalsh(self.own * scale[:, None] * scale[..., None]).min(initial=1.0)
        is_solvable = self.factorised.factors is not None
        return bool(least > 0 and is_solvable and not self.factorised.count_negative_pivots())

    def solve(self, slopes: Slopes, drive: Drive, face: int | None = None) -> Rate:
        """The response to `drive` and to a unit flow of an inactive `face`."""
        if self.factorised.factors is None:
            raise np.linalg.LinAlgError("The tangent is singular.")
        rate, arrays = self._begin(slopes, drive, face), self.arrays
        trial = np.abs(rate.q)
        # The second pass removes the round-off that stiff axial terms leave in the equilibrium.
        for _ in range(2):
            rate = self._balanced(slopes, drive, rate)
            if self.hold is not None:
                along = self.along(slopes)
                share = (drive.motion - rate.u[self.hold.slot]) / along.u[self.hold.slot]
                rate = rate._replace(**{n: getattr(rate, n) + share * getattr(along, n) for n in _MOVING})
        trial += np.abs(times(slopes.stiffness, rate.v))
        size = ((np.abs(rate.q) + _CANCELLED * trial) * arrays.weights).max(initial=0.0)
        levels = _levels(slopes, drive, rate, slice(None))
        reach = np.einsum("fi,fi->f", np.abs(slopes.gradients), arrays.inverse_weights[slopes.rows])
        noise = _NOISE * (size * reach + np.abs(slopes.levels) @ np.abs(rate.factors))
        return rate._replace(levels=levels, noise=noise)

    def along(self, slopes: Slopes) -> Rate:
        """The response to the controlled pattern, against the restraint."""
        assert self.hold is not None
        if self._along is None or len(self._along.flow) != len(slopes.rows):
            drive = Drive(np.eye(len(slopes.forces))[self.hold.pattern])
            self._along = self._balanced(slopes, drive, self._begin(slopes, drive, None))
        return self._along

    def _begin(self, slopes: Slopes, drive: Drive, face: int | None) -> Rate:
        """The state before the free DOFs move."""
        arrays, flow = self.arrays, np.zeros(len(slopes.rows))
        u = drive.factors @ arrays.settlements
        if drive.motion and self.hold is not None:
            u = u + drive.motion * arrays.unit_motion(self.hold.slot)
        v = arrays.deform(u)
        q = times(slopes.stiffness, v) + np.einsum("p,pni->ni", drive.factors, slopes.basic)
        if face is not None:
            flow[face] = 1.0
            q[slopes.rows[face]] -= slopes.stiffness[slopes.rows[face]] @ slopes.flows[face]
        return Rate(u, v, q, drive.factors, flow, flow, flow)

    def _balanced(self, slopes: Slopes, drive: Drive, rate: Rate) -> Rate:
        arrays, rate = self.arrays, self._relieved(slopes, drive, rate)
        forces = transposed_times(slopes.equilibrium, rate.q)
        if slopes.geometric is not None:
            forces += times(slopes.geometric, rate.u[arrays.slots])
        unbalance = rate.factors @ slopes.forces + drive.forces - arrays.resist(forces)
        u = self.factorised.respond(unbalance)
        v = arrays.deform(u)
        moved = rate._replace(u=rate.u + u, v=rate.v + v, q=rate.q + times(slopes.stiffness, v))
        return self._relieved(slopes, drive, moved)

    def _relieved(self, slopes: Slopes, drive: Drive, rate: Rate) -> Rate:
        """With the flow that brings the active levels back to zero at fixed nodes."""
        more = times(self.inverse, self._by_row(_levels(slopes, drive, rate, self.faces)))
        q, flow = rate.q.copy(), rate.flow.copy()
        q[self.rows] -= times(self.relief, more)
        flow[self.faces] += more[self.places]
        return rate._replace(q=q, flow=flow)


_MOVING = ("u", "v", "q", "factors", "flow")


def _levels(slopes: Slopes, drive: Drive, rate: Rate, faces: Array | slice) -> Array:
    levels: Array = np.einsum("fi,fi->f", slopes.gradients[faces], rate.q.take(slopes.rows[faces], axis=0))
    levels += slopes.levels[faces] @ rate.factors
    levels += drive.levels[faces] if isinstance(drive.levels, np.ndarray) else drive.levels
    return levels if slopes.coupling is None else levels + (slopes.coupling @ rate.flow)[faces]


class RateProblem:
    """Goldfarb and Idnani's dual active-set method. The active faces never form a mechanism.

    `tangent_for` factorises for a set of active faces. Faces that are `free` may flow either way.
    """

    def __init__(
        self, slopes: Slopes, drive: Drive, free: Array, tangent_for: Callable[[Array], Tangent]
    ) -> None:
        self.slopes, self.drive, self.free, self.tangent_for = slopes, drive, free, tangent_for

    def solve(self, active: Array, yielded: Array) -> tuple[Array, Rate | None]:
        """The faces that flow, from a first guess, and the rates; None if the frame can take no more."""
        active = active.copy()
        for _ in range(100 + 20 * int(yielded.sum())):
            rate = self._tangent(active).solve(self.slopes, self.drive)
            backwards = active & ~self.free & (rate.flow < -_NOISE * np.abs(rate.flow).max(initial=0.0))
            excess = (rate.levels - rate.noise) * (yielded & ~active)
            if backwards.any():
                active &= ~backwards
            elif excess.max(initial=0.0) <= 0:
                return active, rate
            elif not self._admit(int(excess.argmax()), active, rate):
                return active, None
        raise ConvergenceError("No set of turning hinges fits the next change of load.")

    def _tangent(self, active: Array) -> Tangent:
        return self.tangent_for(np.flatnonzero(active))

    def _unit_flow(self, face: int, active: Array) -> tuple[Rate, float]:
        """The response to a face's flow, and how much that relieves it: zero in a mechanism."""
        tangent = self._tangent(active)
        unit = tangent.solve(self.slopes, Drive(0 * self.drive.factors), face)
        turning = np.flatnonzero(unit.flow * ~self.free)
        flows = self.slopes.flows[turning] * unit.flow[turning, None]
        clamped = np.einsum("fi,fij,fj->", flows, tangent.arrays.stiffness[self.slopes.rows[turning]], flows)
        relief = -float(unit.levels[face])
        arrays = tangent.arrays
        lost = _ROUNDED * arrays.elastic_values[arrays.equations.assembly.full.diagonal] @ unit.u**2
        is_stiff = abs(relief) > np.clip(lost, _NO_STIFFNESS * clamped, _LITTLE_STIFFNESS * clamped)
        return unit, relief if is_stiff else 0.0

    def _admit(self, face: int, active: Array, rate: Rate) -> bool:
        """Let `face` flow until its level stops rising, closing each face that would turn backwards."""
        flow, excess = rate.flow, float(rate.levels[face])
        while True:
            unit, relief = self._unit_flow(face, active)
            slowing = np.flatnonzero(
                active & ~self.free & (unit.flow < -_NO_SLOWING * np.abs(unit.flow).max())
            )
            room = np.maximum(flow[slowing], 0.0) / -unit.flow[slowing]
            if relief > 0 and excess / relief <= room.min(initial=np.inf):
                active[face] = True
                return True
            if not len(slowing):
                return False
            flow, excess = flow + room.min() * unit.flow, excess - room.min() * relief
            active[slowing[room.argmin()]] = False

    def least_flow(self, rate: Rate, active: Array, idle: Array) -> Rate:
        """Mechanisms on which the load does no work leave the rates open. Take those of least norm.

        `idle` lists inactive faces that stay at yield.
        """
        modes = [unit for face in idle for unit, relief in [self._unit_flow(face, active)] if not relief]
        if not modes:
            return rate
        inverse_weights = self._tangent(active).arrays.inverse_weights[self.slopes.rows]
        weights = np.linalg.norm(self.slopes.flows * inverse_weights, axis=1) * ~self.free
        flows = np.array([mode.flow for mode in modes])
        shares = np.maximum(np.linalg.lstsq((flows * weights).T, -rate.flow * weights)[0], 0.0)
        change = shares @ flows
        slowing = ~self.free & (change < -_NO_SLOWING * np.abs(change).max())
        shares *= min(1.0, (np.maximum(rate.flow[slowing], 0.0) / -change[slowing]).min(initial=1.0))
        moved = {
            name: getattr(rate, name) + np.tensordot(shares, [getattr(mode, name) for mode in modes], 1)
            for name in ("u", "v", "flow")
        }
        return rate._replace(**moved)
