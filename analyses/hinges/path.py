"""Where a frame with hinges stands on its load history, and which way it goes from there."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...framework.algebra.solvers import Solver
from ...framework.base.arrays import Array, times
from ...framework.base.errors import ModelError
from ...framework.structure.system import LinearSystem
from ..stepping.balance import largest
from .bowing import CLAMPED_BUCKLING
from .equations import FrameEquations, PathPoint, Reading
from .faces import AT_YIELD, Faces
from .fracture import Fracture
from .rates import Drive, Hold, Rate, RateProblem, Slopes, Tangent

# An unbalance at the start below this share of the largest force is left by converged iterations.
_INHERITED_NOISE = 1e-6
# A DOF that moves by less than this share of the largest motion moves only by round-off.
_UNMOVED = 1e-13
# A guess of the flowing faces may be a mechanism unless each pivot of the scaled matrix is above this.
_SOUND_PIVOT = 1e-9
# The load has stopped rising once its pace is below this share of the steepest so far.
_LEVEL_PACE = 1e-9
# What remains of a leg below this share of its length is the round-off of the moves along it.
_LEG_END = 1e-12


class Leg(NamedTuple):
    """A straight part of the load history: the change of the factors, or of a held DOF, per unit length.

    A leg that `releases` brings the faces' limits to their targets and lets the unbalance act.
    """

    factors: Array
    length: float
    hold: Hold | None = None
    motion: float = 0.0
    releases: bool = False

    def continues(self, other: Leg) -> bool:
        if self.releases or other.releases:
            return False
        return self[2:4] == other[2:4] and np.array_equal(self.factors, other.factors)


class HingePath:
    """A `point` on a `leg`, with the `rate` at which it goes on and the length that is `remaining`.

    `ending` is "collapse", "instability" or "snap-back" once it can go no further. Under displacement
    control, `pace` is the rate at which the size of the load factor grows.
    """

    def __init__(
        self, equations: FrameEquations, point: PathPoint, fracture: Fracture, solver: Solver
    ) -> None:
        self.equations, self.arrays, self.search = equations, equations.arrays, equations.search
        self.fracture, self.is_linear = fracture, equations.sway is None
        self.system = LinearSystem(self.arrays.equations, self.arrays.elastic_values, solver)
        self.leg = Leg(np.zeros(0), 0.0)
        self.rate: Rate | None = None
        self.ending: str | None = None
        self.remaining, self.has_peaked = 0.0, False
        self.trusted_size, self.pace, self._steepest = np.inf, 0.0, 0.0
        self._known: tuple[bytes, Tangent] | None = None
        self._kinematic = np.zeros(0, int)
        self.go_to(point)
        released = np.flatnonzero(point.faces.release >= 0)
        self._elastic = self._first_order_tangent(None, released)
        self.system.factorise_sound(self._elastic.values)
        self._note_inherited()

    def go_to(self, point: PathPoint, reading: Reading | None = None) -> None:
        """Candidates that have yielded stay where they are, and new ones take over."""
        self.point, self.reading, self.rate = point, reading or self.equations.read(point), None
        faces = point.faces
        staying = np.flatnonzero(faces.is_candidate & self.yielded)
        if len(staying):
            faces = faces.changed(staying, is_candidate=False).joined(
                self.search.successors(faces, staying, point.factors)
            )
            self.go_to(point._replace(faces=faces))

    @property
    def yielded(self) -> Array:
        faces = self.point.faces
        return (self.reading.levels >= faces.limit - AT_YIELD) | faces.is_active

    @property
    def must_release(self) -> bool:
        return bool(self.is_unbalanced or (self.point.faces.limit != self.point.faces.target).any())

    def _note_inherited(self) -> None:
        """What the state at the start lacks in equilibrium and in yield is made good by a first leg."""
        left = self.equations.unbalance(self.point, self.reading)
        self.move_candidates(self.point, self.reading)
        faces, levels = self.point.faces, self.reading.levels
        noise = _INHERITED_NOISE * max(
            largest(self.reading.q * self.arrays.weights), self.arrays.structure.force_scale
        )
        self.is_unbalanced = self.arrays.largest_unbalance(left) > noise
        reach = (np.abs(faces.gradients) * self.arrays.inverse_weights[faces.rows]).sum(axis=1)
        is_off = np.where(faces.release >= 0, np.abs(levels) > noise * reach, levels > faces.limit)
        faces = self._tolerated(faces, np.flatnonzero(is_off), levels)
        self.go_to(self.point._replace(left=left, faces=faces))

    def _tolerated(self, faces: Faces, beyond: Array, levels: Array) -> Faces:
        """Faces that start beyond their limit hold their level, and are brought back unless it is close."""
        level, target = levels[beyond], faces.target[beyond]
        is_close = (np.abs(level - target) < 10 * self.search.tolerance) & (faces.release[beyond] < 0)
        return faces.changed(beyond, limit=level, target=np.where(is_close, level, target))

    def begin(self, leg: Leg) -> None:
        if not leg.continues(self.leg):
            self.rate, self.trusted_size, self.pace = None, np.inf, 0.0
            if leg.hold != self.leg.hold:
                self._change_control(leg.hold)
            elastic = self._elastic.solve(self.equations.first_order(self.point.faces), Drive(leg.factors))
            imposed = np.abs(times(self.arrays.stiffness, elastic.v))
            self._elastic_pace = largest((np.abs(elastic.q) + imposed) * self.arrays.weights) or np.inf
        self.leg, self.remaining, self.ending = leg, leg.length, None
        if self.rate is None:
            self.settle()

    def _change_control(self, hold: Hold | None) -> None:
        """Faces that flowed under one control may be a mechanism under another, so all start afresh."""
        faces = self.point.faces
        self.point = self.point._replace(faces=faces._replace(is_active=faces.release >= 0))
        if hold is not None:
            self.arrays.unit_motion(hold.slot)
            drive = Drive(np.eye(len(self.point.factors))[hold.pattern])
            motion = np.abs(self._elastic.solve(self.equations.first_order(faces), drive).u)
            if motion[hold.slot] <= _UNMOVED * self.motion(motion) * self.arrays.equations.weights[hold.slot]:
                node, dof = self.arrays.equations.place(hold.slot)
                raise ModelError(f"The loads do not move {dof} of node {node!r}, so it cannot control them.")

    def _first_order_tangent(self, hold: Hold | None, active: Array) -> Tangent:
        key = active.tobytes() + repr(hold).encode()
        if self._known is None or self._known[0] != key:
            slopes = self.equations.first_order(self.point.faces)
            self._known = key, Tangent(self.arrays, self.system, slopes, active, hold)
        return self._known[1]

    def tangents(self, slopes: Slopes) -> Callable[[Array], Tangent]:
        if self.is_linear:
            return functools.partial(self._first_order_tangent, self.leg.hold)
        hold, known = self.leg.hold, {}

        def tangent_for(active: Array) -> Tangent:
            if active.tobytes() not in known:
                known[active.tobytes()] = Tangent(self.arrays, self.system, slopes, active, hold)
            return known[active.tobytes()]

        return tangent_for

    def get_drive(self) -> Drive:
        leg, faces = self.leg, self.point.faces
        if not leg.releases:
            return Drive(leg.factors, motion=leg.motion)
        return Drive(
            leg.factors, self.point.left / self.remaining, (faces.limit - faces.target) / self.remaining
        )

    def settle(self) -> None:
        """Find which faces flow from here on, and the rates."""
        faces, yielded, drive = self.point.faces, self.yielded, self.get_drive()
        slopes = self.equations.get_slopes(self.point, self.reading)
        problem = RateProblem(slopes, drive, faces.release >= 0, self.tangents(slopes))
        hold = self.leg.hold
        if not self.is_linear and hold is None and self._is_mechanism(drive, yielded):
            return self.stop("collapse")
        active, rate = problem.solve(self._first_guess(yielded), yielded)
        if rate is None and hold is not None:
            rising = np.eye(len(drive.factors))[hold.pattern] * np.sign(self.point.factors[hold.pattern])
            is_local = self._is_mechanism(Drive(rising), yielded)
            return self.stop("collapse" if is_local else "snap-back")
        if rate is None:
            return self.stop("collapse" if self.is_linear else "instability")
        # Travelling hinges near their mechanism only in the limit. What load is left to gain is about
        # the share by which the elastic forces change more slowly than these.
        if (
            self.is_linear
            and self.search.tolerance * largest(rate.q * self.arrays.weights) > self._elastic_pace
        ):
            return self.stop("collapse")
        if not self.is_stable(self.reading, active):
            return self.stop("instability")
        is_open = active | (yielded & (rate.levels >= -rate.noise))
        self.point = self.point._replace(faces=faces._replace(is_active=active, is_open=is_open))
        self.rate, self._problem = rate, problem
        return self._note_peak(rate)

    def _first_guess(self, yielded: Array) -> Array:
        """A face that yields on the track of a turning hinge most likely takes over from it."""
        faces = self.point.faces
        new = np.flatnonzero(yielded & ~faces.is_open & (faces.track >= 0))
        old = np.flatnonzero(faces.is_active & np.isin(faces.track, faces.track[new]))
        if not (len(old) and self.is_linear and self.leg.hold is None):
            return faces.is_active
        new = new[np.isin(faces.track[new], faces.track[old]) & faces.is_inner[new]]
        new = new[np.unique(faces.track[new], return_index=True)[1]]
        guess = faces.is_active.copy()
        guess[old[np.isin(faces.track[old], faces.track[new])]], guess[new] = False, True
        with contextlib.suppress(np.linalg.LinAlgError):
            factors = self._first_order_tangent(None, np.flatnonzero(guess)).factorised.factors
            if factors is not None and factors.smallest_pivot > _SOUND_PIVOT:
                return guess
        return faces.is_active

    def stop(self, ending: str | None) -> None:
        """With no rates to tell, every face that has yielded counts as open."""
        self.point = self.point._replace(faces=self.point.faces._replace(is_open=self.yielded))
        self.ending, self.rate = ending, None

    def _is_mechanism(self, drive: Drive, yielded: Array) -> bool:
        """Under load control a mechanism ends the path, also where tension would let it carry more."""
        faces = self.point.faces
        guess = faces.release >= 0
        guess[self._kinematic] = yielded[self._kinematic]
        tangents = functools.partial(self._first_order_tangent, None)
        problem = RateProblem(self.equations.first_order(faces), drive, faces.release >= 0, tangents)
        active, rate = problem.solve(guess, yielded)
        self._kinematic = np.flatnonzero(active)
        return rate is None

    def is_stable(self, reading: Reading, active: Array) -> bool:
        bowing = self.equations.bowing
        if bowing is not None and bowing.rho(reading.axial).max() >= CLAMPED_BUCKLING:
            return False
        return self.is_linear or self.tangents(reading.slopes)(np.flatnonzero(active)).is_stable

    def _note_peak(self, rate: Rate) -> None:
        if self.leg.hold is not None and not self.leg.releases:
            pattern = self.leg.hold.pattern
            self._steepest = max(self._steepest, abs(rate.factors[pattern]))
            pace = rate.factors[pattern] * np.sign(self.point.factors[pattern] or rate.factors[pattern])
            self.has_peaked |= bool(self.pace > _LEVEL_PACE * self._steepest >= pace)
            self.pace = pace

    def motion(self, u: Array) -> float:
        return largest(u / self.arrays.equations.weights)

    def move_candidates(self, point: PathPoint, reading: Reading) -> bool:
        """Whether a trial has passed the surface where no face was watching."""
        forces_at = functools.partial(self.equations.section_forces, point, reading)
        faces, moved = self.search.move_candidates(
            self.point.faces, reading.levels, point.faces.limit, reading.q, point.factors, forces_at
        )
        if len(moved):
            self.point = self.point._replace(faces=faces)
            self.reading = self.equations.read(self.point)
            beyond = moved[self.reading.levels[moved] > 1]
            self.point = self.point._replace(faces=self._tolerated(faces, beyond, self.reading.levels))
        return bool(len(moved))

    def arrive(self, point: PathPoint, reading: Reading, size: float) -> None:
        self.trusted_size *= 1.5
        self.remaining -= size
        if self.remaining <= _LEG_END * self.leg.length < np.inf:
            self.remaining = 0.0
            if self.leg.releases:
                point = point._replace(faces=point.faces._replace(limit=point.faces.target))
                self.is_unbalanced = False
        if self.equations.bowing is not None:
            self.equations.bowing.require_slack(reading.axial)
        self.go_to(point, reading)

    def get_rate(self) -> Rate:
        """The rate, made definite where open hinges stand idle."""
        assert self.rate is not None
        faces = self.point.faces
        idle = np.flatnonzero(faces.leads & faces.is_open & ~faces.is_active & ~faces.is_broken)
        idle = idle[~np.isin(faces.hinge[idle], faces.hinge[faces.is_active])]
        return self._problem.least_flow(self.rate, faces.is_active, idle) if self.is_linear else self.rate
