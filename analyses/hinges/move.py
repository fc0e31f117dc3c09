"""Moving a frame with hinges to the next change of its yielded faces."""

from __future__ import annotations

import numpy as np

from ...framework.base.arrays import Array
from ...framework.base.errors import ConvergenceError, ModelError
from ..stepping.balance import largest
from .equations import PathPoint, Reading
from .faces import AT_YIELD
from .path import HingePath
from .rates import Drive, Rate, Slopes, Tangent

_NO_MECHANISM = (
    "The loads form no bending mechanism: axial forces and members without a yield surface carry any "
    "further load. Limit N too, as MomentAxialLimit does, or end the analysis with a control's targets."
)
# A limit point is located once the trials fail within these shares of the load factor, or of the motion.
_LIMIT_FACTOR, _LIMIT_MOTION = 1e-10, 1e-9
# A frame at rest has no motion to compare with, so this share of the predicted one stands in.
_LEAST_SCALE = 1e-3
# Newton's method has converged when its corrections are below these shares of the forces and the motion.
_FORCE_TOLERANCE, _MOTION_TOLERANCE = 1e-8, 1e-7
# It may pass its reach by this share of the motion, as the reach of a tiny trial is below that tolerance.
_BEYOND_REACH = 1e-6
# Turning back by less than this share of the flow, or of the load factor, does not shorten a trial.
_NO_REVERSAL = 1e-11


class Move:
    """In first order the response is linear as far as the next change.

    Otherwise each trial is found by Newton's method, and the change by repeating the linear prediction. A
    limit point or a bifurcation is where ever smaller trials find no stable state.
    """

    def __init__(self, path: HingePath) -> None:
        self.path, self.equations, self.arrays, self.search = path, path.equations, path.arrays, path.search
        self.fracture, self.is_linear, self._has_buckled = path.fracture, path.is_linear, False
        self.extent = float(np.ptp(self.arrays.structure.coordinates, axis=0).max()) or np.inf

    def _excess(self, point: PathPoint, reading: Reading) -> Array:
        """For each face that does not flow, and each limit of deformation: positive once it is passed."""
        faces = point.faces
        used = self.fracture.usage(faces, point.v, point.factors, faces.flow, 1.0)
        return np.concatenate([np.where(faces.is_active, -1.0, reading.levels - faces.limit), used - 1])

    def _predict(self, rate: Rate) -> float:
        """How far the rates hold, by the faces that are known."""
        faces = self.path.point.faces
        rising = (rate.levels > rate.noise) & ~self.path.yielded
        speed = np.r_[rate.levels * rising, self.fracture.usage(faces, rate.v, rate.factors, rate.flow, 0.0)]
        coming = speed > 0
        size = (np.maximum(-self._excess(self.path.point, self.path.reading)[coming], 0) / speed[coming]).min(
            initial=self.path.remaining
        )
        if not self.is_linear:
            size = min(size, self.path.trusted_size, self._cautious_size(rate))
        size = self.search.distance_to_span_yield(rate.factors) if np.isinf(size) else size
        has_run_off = self.path.motion(self.path.point.u) > self.extent
        if np.isinf(size) or (has_run_off and np.isinf(self.path.remaining) and not self.is_linear):
            raise ModelError(_NO_MECHANISM)
        return float(size)

    def _cautious_size(self, rate: Rate) -> float:
        """No trial may jump over a buckling load, or move far."""
        sway, bowing = self.equations.sway, self.equations.bowing
        assert sway is not None
        speed = self.path.motion(rate.u) / (0.1 * self.extent)
        if bowing is not None:
            speed = max(speed, bowing.rho(rate.q[:, 0] + sway.mean_axial @ rate.factors).max() / 3)
        return 1 / speed if speed > 0 else np.inf

    def make(self) -> None:
        """Go on until a face yields or stops flowing, a limit is reached, or the leg ends."""
        rate = self.path.get_rate()
        size = self._predict(rate)
        scale = max(self.path.motion(self.path.point.u), _LEAST_SCALE * size * self.path.motion(rate.u))
        for _ in range(500):
            found = self._trial(rate, size)
            if found is None:
                size = self.path.trusted_size = size / 2
                factor = largest(self.path.point.factors[rate.factors != 0])
                is_near = size * largest(rate.factors) < _LIMIT_FACTOR * factor
                if size * self.path.motion(rate.u) <= _LIMIT_MOTION * scale or (
                    is_near and self.path.pace == 0
                ):
                    is_held = self.path.leg.hold is not None
                    return self.path.stop("snap-back" if is_held and not self._has_buckled else "instability")
                continue
            point, reading, share = found
            point = self._with_hops(point, reading)
            share = min(share, self._share_within_limits(point, reading))
            if share < 1:
                size *= share
            elif not self.path.move_candidates(point, reading):
                return self.path.arrive(point, reading, size)
        raise ConvergenceError("The next event could not be located.")

    def _with_hops(self, point: PathPoint, reading: Reading) -> PathPoint:
        """A hop is no event and need not be located exactly, so all that are nearly due are made at once."""
        faces = point.faces
        excess = (reading.levels - faces.limit) / self.search.tolerance
        is_close = faces.is_candidate & (excess > -1) & (excess < 0.05)
        hops = is_close & np.isin(faces.track, faces.track[faces.is_active]) & (faces.limit == 1)
        levels = reading.levels[hops]
        return point._replace(faces=faces.changed(hops, limit=levels, target=levels))

    def _share_within_limits(self, point: PathPoint, reading: Reading) -> float:
        after = self._excess(point, reading)
        passed = after > AT_YIELD
        if not passed.any():
            return 1.0
        before = self._excess(self.path.point, self.path.reading)[passed]
        shares = np.maximum(-before, 0.0) / np.maximum(after[passed] - before, AT_YIELD)
        # Falling a little short is better: the next prediction then lands on the event.
        shares = shares if self.is_linear else np.maximum(2 * shares - 1, shares / 2)
        was_yielded = (before >= -AT_YIELD) & (after[passed] > before + AT_YIELD)
        is_known = np.r_[~point.faces.is_candidate, np.ones(len(after) - len(reading.levels), bool)][passed]
        return float(np.where(was_yielded & is_known, 0.5, shares).min())

    def _trial(self, rate: Rate, size: float) -> tuple[PathPoint, Reading, float] | None:
        """The state after `size`, and the share of it over which the flows keep their sense."""
        drive, faces = self.path.get_drive(), self.path.point.faces
        faces = faces._replace(limit=faces.limit - size * drive.levels)
        guess = _moved(
            self.path.point._replace(left=self.path.point.left - size * drive.forces, faces=faces), rate, size
        )
        if self.is_linear:
            return guess, self.equations.read(guess), 1.0
        self._has_buckled = False
        try:
            with np.errstate(all="ignore"):
                found = self._correct(guess, 0.3 * size * self.path.motion(rate.u))
                if found is None:
                    return None
                point, reading, tangent, slopes = found
                onward, weights = tangent.solve(slopes, drive), self.arrays.equations.weights
                self._has_buckled = not self.path.is_stable(reading, faces.is_active)
                if self._has_buckled or (onward.u / weights**2) @ rate.u < 0:
                    return None
        except np.linalg.LinAlgError:
            return None
        return point, reading, self._share_before_turning(rate, onward, size)

    def _correct(self, guess: PathPoint, reach: float) -> tuple[PathPoint, Reading, Tangent, Slopes] | None:
        """Newton's method at fixed loads, or at a fixed controlled displacement. It must stay in `reach`."""
        point, weights, equations = guess, self.arrays.weights, self.equations
        motion = max(self.path.motion(self.path.point.u), self.path.motion(guess.u))
        reading, active = equations.read(point), np.flatnonzero(guess.faces.is_active)
        force = max(largest(self.path.reading.q * weights), largest(reading.q * weights))
        for _ in range(12):
            slopes = equations.get_slopes(point, reading)
            tangent = self.path.tangents(slopes)(active)
            residual = (equations.unbalance(point, reading), reading.levels - point.faces.limit)
            change = tangent.solve(slopes, Drive(0 * point.factors, *residual))
            point = _moved(point, change, 1.0)
            if not self.path.motion(point.u - guess.u) <= reach + _BEYOND_REACH * motion:
                return None
            reading = equations.read(point)
            if (
                largest(change.q * weights) <= _FORCE_TOLERANCE * force
                and self.path.motion(change.u) <= _MOTION_TOLERANCE * motion
            ):
                return point, reading, tangent, slopes
        return None

    def _share_before_turning(self, before: Rate, after: Rate, size: float) -> float:
        """Hinges close, and a controlled load peaks, where their rates pass through zero."""
        faces = self.path.point.faces
        flowing = faces.is_active & (faces.release < 0)
        first, last = before.flow[flowing], after.flow[flowing]
        scale = np.full(len(first), largest(faces.flow[flowing]) + size * largest(first))
        if self.path.leg.hold is not None and self.path.pace > 0:
            rates = before.factors[self.path.leg.hold.pattern], after.factors[self.path.leg.hold.pattern]
            first, last = np.r_[first, abs(rates[0])], np.r_[last, rates[1] * np.sign(rates[0])]
            scale = np.r_[scale, abs(self.path.point.factors[self.path.leg.hold.pattern]) + size * first[-1]]
        turning = last < 0
        shares = np.maximum(first[turning], 0) / (np.maximum(first[turning], 0) - last[turning])
        matters = (shares < 0.999) & (-last[turning] * size * (1 - shares) > _NO_REVERSAL * scale[turning])
        return float(np.maximum(1.0005 * shares[matters], 0.05).min(initial=1.0))


def _moved(point: PathPoint, rate: Rate, size: float) -> PathPoint:
    faces = point.faces._replace(flow=point.faces.flow + size * rate.flow)
    return PathPoint(
        point.u + size * rate.u,
        point.v + size * rate.v,
        point.factors + size * rate.factors,
        point.left,
        faces,
    )
