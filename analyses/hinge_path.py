"""Following a frame with hinges from one change of its yielded faces to the next."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..framework.arrays import Array, times
from ..framework.errors import ConvergenceError, ModelError
from ..framework.solvers import Solver
from ..framework.system import LinearSystem
from .hinge_bowing import CLAMPED_BUCKLING
from .hinge_equations import FrameEquations, Point, Reading
from .hinge_faces import AT_YIELD, Faces
from .hinge_fracture import Fracture
from .hinge_rates import Drive, Hold, Rate, RateProblem, Slopes, Tangent
from .step import largest

_NO_MECHANISM = (
    "The loads form no bending mechanism: axial forces and members without a yield surface carry any "
    "further load. Limit N too, as MomentAxialLimit does, or end the analysis with a control's targets."
)


class Leg(NamedTuple):
    """A straight part of the load history: the change of the factors, or of a held DOF, per unit length.

    A leg that `releases` brings the faces' limits to their targets and lets the unbalance act.
    """

    factors: Array
    length: float
    hold: Hold | None = None
    motion: float = 0.0
    releases: bool = False

    def continues(self, other: Leg | None) -> bool:
        if other is None or self.releases or other.releases:
            return False
        return self[2:4] == other[2:4] and np.array_equal(self.factors, other.factors)


class Path:
    """`point` moves along a `leg`. `ending` is "collapse", "instability" or "snap-back" once it can go no further.

    In first order the response is linear between events. Otherwise each trial is found by Newton's method,
    and the events by repeating the linear prediction.
    """

    def __init__(self, equations: FrameEquations, point: Point, fracture: Fracture, solver: Solver) -> None:
        self.equations, self.bars, self.search = equations, equations.bars, equations.search
        self.fracture, self.is_linear = fracture, equations.sway is None
        self.system = LinearSystem(self.bars.equations, self.bars.elastic_values, solver)
        self.leg: Leg | None = None
        self.rate: Rate | None = None
        self.ending: str | None = None
        self.remaining, self.has_peaked = 0.0, False
        self._trust, self._pace, self._steepest = np.inf, 0.0, 0.0
        self._known: tuple[bytes, Tangent] | None = None
        self._kinematic = np.zeros(0, int)
        self.go_to(point)
        released = np.flatnonzero(point.faces.release >= 0)
        self._elastic = self._first_order_tangent(None, released)
        self.system.factorise_sound(self._elastic.values)
        self._note_inherited()

    def go_to(self, point: Point, reading: Reading | None = None) -> None:
        """Scouts that have yielded stay where they are, and new ones take over."""
        self.point, self.reading, self.rate = point, reading or self.equations.read(point), None
        faces = point.faces
        staying = np.flatnonzero(faces.is_scout & self.yielded)
        if len(staying):
            faces = faces.changed(staying, is_scout=False).joined(
                self.search.relief(faces, staying, point.factors)
            )
            self.go_to(point._replace(faces=faces))

    @property
    def yielded(self) -> Array:
        faces = self.point.faces
        return (self.reading.levels >= faces.limit - AT_YIELD) | faces.is_active  # type: ignore[no-any-return]

    @property
    def must_release(self) -> bool:
        return bool(self.is_unbalanced or (self.point.faces.limit != self.point.faces.target).any())

    def _note_inherited(self) -> None:
        """What the state at the start lacks in equilibrium and in yield is made good by a first leg."""
        left = self.equations.unbalance(self.point, self.reading)
        self._scout(self.point, self.reading)
        faces, levels, equations = self.point.faces, self.reading.levels, self.bars.equations
        noise = 1e-6 * max(largest(self.reading.q * self.bars.weights), self.bars.structure.force_scale)
        free = equations.elimination.reduce(left) * equations.weights[equations.elimination.free]
        self.is_unbalanced = largest(free) > noise
        reach = (np.abs(faces.gradients) * self.bars.inverse_weights[faces.rows]).sum(axis=1)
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
            self.rate, self._trust, self._pace = None, np.inf, 0.0
            elastic = self._elastic.solve(self.equations.first_order(self.point.faces), Drive(leg.factors))
            imposed = 1e-6 * np.abs(times(self.bars.stiffness, elastic.v))
            self._elastic_pace = largest((np.abs(elastic.q) + imposed) * self.bars.weights) or np.inf
        self.leg, self.remaining, self.ending = leg, leg.length, None
        if self.rate is None:
            self.settle()

    def _first_order_tangent(self, hold: Hold | None, active: Array) -> Tangent:
        key = active.tobytes() + repr(hold).encode()
        if self._known is None or self._known[0] != key:
            slopes = self.equations.first_order(self.point.faces)
            self._known = key, Tangent(self.bars, self.system, slopes, active, hold)
        return self._known[1]

    def _tangents(self, slopes: Slopes) -> Callable[[Array], Tangent]:
        assert self.leg is not None
        if self.is_linear:
            return functools.partial(self._first_order_tangent, self.leg.hold)
        hold, known = self.leg.hold, {}

        def tangent_for(active: Array) -> Tangent:
            if active.tobytes() not in known:
                known[active.tobytes()] = Tangent(self.bars, self.system, slopes, active, hold)
            return known[active.tobytes()]

        return tangent_for

    def _drive(self) -> Drive:
        leg, faces = self.leg, self.point.faces
        assert leg is not None
        if not leg.releases:
            return Drive(leg.factors, motion=leg.motion)
        return Drive(
            leg.factors, self.point.left / self.remaining, (faces.limit - faces.target) / self.remaining
        )

    def settle(self) -> None:
        """Find which faces flow from here on, and the rates."""
        faces, yielded, drive = self.point.faces, self.yielded, self._drive()
        slopes = self.equations.get_slopes(self.point, self.reading)
        problem = RateProblem(slopes, drive, faces.release >= 0, self._tangents(slopes))
        hold = self.leg.hold if self.leg else None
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
            and self.search.tolerance * largest(rate.q * self.bars.weights) > self._elastic_pace
        ):
            return self.stop("collapse")
        if not self._is_stable(self.reading, active):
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
        if not (len(old) and self.is_linear and self.leg is not None and self.leg.hold is None):
            return faces.is_active
        new = new[np.isin(faces.track[new], faces.track[old]) & faces.is_inner[new]]
        new = new[np.unique(faces.track[new], return_index=True)[1]]
        guess = faces.is_active.copy()
        guess[old[np.isin(faces.track[old], faces.track[new])]], guess[new] = False, True
        with contextlib.suppress(np.linalg.LinAlgError):
            factors = self._first_order_tangent(None, np.flatnonzero(guess)).factorised.factors
            if factors is not None and factors.smallest_pivot > 1e-9:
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

    def _is_stable(self, reading: Reading, active: Array) -> bool:
        bowing = self.equations.bowing
        if bowing is not None and bowing.rho(reading.axial).max() >= CLAMPED_BUCKLING:
            return False
        return self.is_linear or self._tangents(reading.slopes)(np.flatnonzero(active)).is_stable

    def _note_peak(self, rate: Rate) -> None:
        assert self.leg is not None
        if self.leg.hold is not None and not self.leg.releases:
            pattern = self.leg.hold.pattern
            self._steepest = max(self._steepest, abs(rate.factors[pattern]))
            pace = rate.factors[pattern] * np.sign(self.point.factors[pattern] or rate.factors[pattern])
            self.has_peaked |= bool(self._pace > 1e-9 * self._steepest >= pace)
            self._pace = pace

    def _excess(self, point: Point, reading: Reading) -> Array:
        """For each face that does not flow, and each limit of deformation: positive once it is passed."""
        faces = point.faces
        used = self.fracture.usage(faces, point.v, point.factors, faces.flow, 1.0)
        return np.r_[np.where(faces.is_active, -1.0, reading.levels - faces.limit), used - 1]

    def _predict(self, rate: Rate) -> float:
        """How far the rates hold, by the faces that are known."""
        faces = self.point.faces
        rising = (rate.levels > rate.noise) & ~self.yielded
        speed = np.r_[rate.levels * rising, self.fracture.usage(faces, rate.v, rate.factors, rate.flow, 0.0)]
        coming = speed > 0
        size = (np.maximum(-self._excess(self.point, self.reading)[coming], 0) / speed[coming]).min(
            initial=self.remaining
        )
        if not self.is_linear:
            size = min(size, self._trust, self._cautious_size(rate))
        size = self.search.distance_to_span_yield(rate.factors) if np.isinf(size) else size
        has_run_off = self._motion(self.point.u) > 10 * (self.bars.equations.length or np.inf)
        if np.isinf(size) or (has_run_off and np.isinf(self.remaining) and not self.is_linear):
            raise ModelError(_NO_MECHANISM)
        return float(size)

    def _motion(self, u: Array) -> float:
        return largest(u / self.bars.equations.weights)

    def _cautious_size(self, rate: Rate) -> float:
        """No trial may jump over a buckling load, or move far."""
        sway, bowing = self.equations.sway, self.equations.bowing
        assert sway is not None
        speed = self._motion(rate.u) / (0.2 * self.bars.equations.length or np.inf)
        if bowing is not None:
            speed = max(speed, bowing.rho(rate.q[:, 0] + sway.mean_axial @ rate.factors).max() / 3)
        return 1 / speed if speed > 0 else np.inf

    def move(self) -> None:
        """Go on until a face yields or stops flowing, a limit is reached, or the leg ends."""
        assert self.rate is not None
        rate = self._problem.least_flow(self.rate, self.point.faces.is_active, self._idle_faces())
        size = self._predict(rate)
        scale = max(self._motion(self.point.u), 1e-3 * size * self._motion(rate.u))
        for _ in range(500):
            found = self._trial(rate, size)
            if found is None:
                size = self._trust = size / 2
                is_near = size * largest(rate.factors) < 1e-10 * largest(
                    self.point.factors * rate.factors.astype(bool)
                )
                if size * self._motion(rate.u) <= 1e-9 * scale or (is_near and self._pace == 0):
                    is_held = self.leg is not None and self.leg.hold is not None
                    return self.stop("snap-back" if is_held and not self._has_buckled else "instability")
                continue
            point, reading, share = found
            point = self._with_hops(point, reading)
            share = min(share, self._share_within_limits(point, reading))
            if share < 1:
                size *= share
            elif not self._scout(point, reading):
                return self._accept(point, reading, size)
        raise ConvergenceError("The next event could not be located.")

    def _with_hops(self, point: Point, reading: Reading) -> Point:
        """A hop is no event and need not be located exactly, so all that are nearly due are made at once."""
        faces = point.faces
        excess = (reading.levels - faces.limit) / self.search.tolerance
        is_close = faces.is_scout & (excess > -1) & (excess < 0.05)
        hops = is_close & np.isin(faces.track, faces.track[faces.is_active]) & (faces.limit == 1)
        levels = reading.levels[hops]
        return point._replace(faces=faces.changed(hops, limit=levels, target=levels))

    def _idle_faces(self) -> Array:
        """One face of each open hinge that does not turn."""
        faces = self.point.faces
        idle = np.flatnonzero(
            faces.leads & faces.is_open & ~faces.is_active & ~faces.is_broken & self.is_linear
        )
        return idle[~np.isin(faces.hinge[idle], faces.hinge[faces.is_active])]  # type: ignore[no-any-return]

    def _accept(self, point: Point, reading: Reading, size: float) -> None:
        assert self.leg is not None
        self._trust *= 1.5
        self.remaining -= size
        if self.remaining <= 1e-12 * self.leg.length < np.inf:
            self.remaining = 0.0
            if self.leg.releases:
                point = point._replace(faces=point.faces._replace(limit=point.faces.target))
                self.is_unbalanced = False
        if self.equations.bowing is not None:
            self.equations.bowing.require_slack(reading.axial)
        self.go_to(point, reading)

    def _share_within_limits(self, point: Point, reading: Reading) -> float:
        after = self._excess(point, reading)
        passed = after > AT_YIELD
        if not passed.any():
            return 1.0
        before = self._excess(self.point, self.reading)[passed]
        shares = np.maximum(-before, 0.0) / np.maximum(after[passed] - before, AT_YIELD)
        # Falling a little short is better: the next prediction then lands on the event.
        shares = shares if self.is_linear else np.maximum(2 * shares - 1, shares / 2)
        was_yielded = (before >= -AT_YIELD) & (after[passed] > before + AT_YIELD)
        is_known = np.r_[~point.faces.is_scout, np.ones(len(after) - len(reading.levels), bool)][passed]
        return float(np.where(was_yielded & is_known, 0.5, shares).min())

    def _scout(self, point: Point, reading: Reading) -> bool:
        """Whether a trial has passed the surface where no face was watching."""
        forces_at = functools.partial(self.equations.section_forces, point, reading)
        faces, moved = self.search.move_scouts(
            self.point.faces, reading.levels, point.faces.limit, reading.q, point.factors, forces_at
        )
        if len(moved):
            self.point = self.point._replace(faces=faces)
            self.reading = self.equations.read(self.point)
            beyond = moved[self.reading.levels[moved] > 1]
            self.point = self.point._replace(faces=self._tolerated(faces, beyond, self.reading.levels))
        return bool(len(moved))

    def _trial(self, rate: Rate, size: float) -> tuple[Point, Reading, float] | None:
        """The state after `size`, and the share of it over which the flows keep their sense."""
        drive, faces = self._drive(), self.point.faces
        faces = faces._replace(limit=faces.limit - size * drive.levels)
        guess = _moved(
            self.point._replace(left=self.point.left - size * drive.forces, faces=faces), rate, size
        )
        if self.is_linear:
            return guess, self.equations.read(guess), 1.0
        self._has_buckled = False
        try:
            with np.errstate(all="ignore"):
                found = self._correct(guess, 0.3 * size * self._motion(rate.u))
                if found is None:
                    return None
                point, reading, tangent, slopes = found
                onward, weights = tangent.solve(slopes, drive), self.bars.equations.weights
                self._has_buckled = not self._is_stable(reading, faces.is_active)
                if self._has_buckled or (onward.u / weights**2) @ rate.u < 0:
                    return None
        except np.linalg.LinAlgError:
            return None
        return point, reading, self._share_before_turning(rate, onward, size)

    def _correct(self, guess: Point, reach: float) -> tuple[Point, Reading, Tangent, Slopes] | None:
        """Newton's method at fixed loads, or at a fixed controlled displacement. It must stay in `reach`."""
        point, weights, equations = guess, self.bars.weights, self.equations
        motion = max(self._motion(self.point.u), self._motion(guess.u))
        reading, active = equations.read(point), np.flatnonzero(guess.faces.is_active)
        force = max(largest(self.reading.q * weights), largest(reading.q * weights))
        for _ in range(12):
            slopes = equations.get_slopes(point, reading)
            tangent = self._tangents(slopes)(active)
            residual = (equations.unbalance(point, reading), reading.levels - point.faces.limit)
            change = tangent.solve(slopes, Drive(0 * point.factors, *residual))
            point = _moved(point, change, 1.0)
            if not self._motion(point.u - guess.u) <= reach + 1e-6 * motion:
                return None
            reading = equations.read(point)
            if largest(change.q * weights) <= 1e-8 * force and self._motion(change.u) <= 1e-7 * motion:
                return point, reading, tangent, slopes
        return None

    def _share_before_turning(self, before: Rate, after: Rate, size: float) -> float:
        """Hinges close, and a controlled load peaks, where their rates pass through zero."""
        assert self.leg is not None
        faces = self.point.faces
        flowing = faces.is_active & (faces.release < 0)
        first, last = before.flow[flowing], after.flow[flowing]
        scale = np.full(len(first), largest(faces.flow[flowing]) + size * largest(first))
        if self.leg.hold is not None and self._pace > 0:
            rates = before.factors[self.leg.hold.pattern], after.factors[self.leg.hold.pattern]
            first, last = np.r_[first, abs(rates[0])], np.r_[last, rates[1] * np.sign(rates[0])]
            scale = np.r_[scale, abs(self.point.factors[self.leg.hold.pattern]) + size * first[-1]]
        turning = last < 0
        shares = np.maximum(first[turning], 0) / (np.maximum(first[turning], 0) - last[turning])
        matters = (shares < 0.999) & (-last[turning] * size * (1 - shares) > 1e-11 * scale[turning])
        return float(np.maximum(1.0005 * shares[matters], 0.05).min(initial=1.0))


def _moved(point: Point, rate: Rate, size: float) -> Point:
    faces = point.faces._replace(flow=point.faces.flow + size * rate.flow)
    return Point(
        point.u + size * rate.u,
        point.v + size * rate.v,
        point.factors + size * rate.factors,
        point.left,
        faces,
    )
