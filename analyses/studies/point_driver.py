"""One material or section under mixed control, with no model around it."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...framework.base.arrays import Array
from ...framework.base.errors import ConvergenceError
from ...framework.stacks.response import ResponseStack
from ...framework.stacks.timed import events_within
from ..creep.time_steps import Pace, Watched, stops_between

_ITERATIONS, _CUTS = 60, 10
# A component has no stiffness of its own to be scaled by, below this share of the largest in any units.
_NO_STIFFNESS = 1e-30
# A scaled strain or stress below this share of the largest of both is noise, which steps need not follow.
_NOISE = 1e-6
# The share of the scaled strain that serves as the scale of stresses where there are none.
_STRAIN_SHARE = 1e-3
# A stress is reached when what is missing is this share of the scale of stresses.
_STRESS_TOLERANCE = 1e-11
# The tangent is level along an eigenvector whose stiffness is below this share of the initial one.
_LEVEL = 1e-9


class PointDriver:
    """Takes a stack of one point to targets, which are stresses where `is_forced` and else strains."""

    def __init__(self, stack: ResponseStack, is_forced: Array, time: float) -> None:
        self.stack, self.is_forced, self.time = stack, is_forced, time
        size = len(is_forced)
        self.initial = stack.get_initial_tangent().reshape(size, size)
        diagonal = np.abs(self.initial.diagonal())
        # Stress over `scale` and strain times it are both the root of a work, whatever the component.
        self.scale = np.sqrt(
            np.where(diagonal > _NO_STIFFNESS * diagonal.max(), diagonal, diagonal.max() or 1.0)
        )
        self.target, self.strain, self.stress = np.zeros((3, size))
        self.tangent, self._largest = self.initial, 0.0
        stack.set_time(time, 0.0)

    def follow(self, times: Array, targets: Array, tolerance: float, substeps: int | None) -> Iterator[None]:
        """Join the targets by straight lines, and pause at each."""
        events, pace = events_within([self.stack]), None
        for end, target in zip(times.tolist(), targets):
            start, origin = self.time, self.target
            if end == start:
                self._reach(end, target)
                pace = None
            for stop in stops_between(start, end, events, substeps):
                pace = pace or Pace(tolerance, self.time, self.time, self._watch(self.strain, self.stress))
                while self.time < stop:
                    time = stop if substeps else pace.get_end(stop)
                    goal = target - (target - origin) * (end - time) / (end - start)
                    try:
                        answer = self._try(time, goal)
                    except ConvergenceError:
                        self._reach(time, goal)
                        pace = pace.moved_to(time, self._watch(self.strain, self.stress))
                        continue
                    stands, pace = (True, pace) if substeps else pace.judge(time, self._watch(*answer[:2]))
                    if stands:
                        self._commit(time, goal, *answer)
                if stop in events:
                    self._reach(stop, self.target)
                    pace = None
            yield

    def _watch(self, strain: Array, stress: Array) -> Watched:
        own = strain * self.scale, stress / self.scale
        return [(each, _NOISE * np.abs(own).max()) for each in own]

    def _reach(self, time: float, target: Array, cuts: int = _CUTS) -> None:
        try:
            self._commit(time, target, *self._try(time, target))
        except ConvergenceError:
            if not cuts:
                raise
            self._reach((self.time + time) / 2, (self.target + target) / 2, cuts - 1)
            self._reach(time, target, cuts - 1)

    def _commit(self, time: float, target: Array, strain: Array, stress: Array, tangent: Array) -> None:
        self.stack.commit()
        self.time, self.target, self.strain, self.stress, self.tangent = time, target, strain, stress, tangent
        self._largest = max(self._largest, np.abs(stress / self.scale).max())

    def _respond(self, strain: Array) -> tuple[Array, Array]:
        self.stack.set_trial_strain(strain.reshape(self.stack.strain.shape))
        return self.stack.get_stress().reshape(-1), self.stack.get_tangent().reshape(self.initial.shape)

    def _try(self, time: float, target: Array) -> tuple[Array, Array, Array]:
        """Newton's method on the forced components, from the committed state."""
        self.stack.revert()
        self.stack.set_time(time, time - self.time)
        forced, scale = self.is_forced, self.scale[self.is_forced]
        strain, step, slope, reach = np.where(forced, self.strain, target), np.zeros(len(scale)), 0.0, 1.0
        size = max(self._largest, np.abs(target / self.scale * forced).max())
        size = max(size, _STRAIN_SHARE * np.abs(strain * self.scale).max())
        for iteration in range(_ITERATIONS):
            stress, tangent = self._respond(strain)
            missing = (target - stress)[forced] / scale
            size = max(size, np.abs(stress / self.scale).max()) if iteration < 2 else size
            if np.abs(missing).max(initial=0.0) <= _STRESS_TOLERANCE * size:
                return strain, stress, tangent
            if missing @ step < -0.5 * slope:  # far past the least work along the step
                step, slope, reach = step / 2, slope / 2, 1.0
                change = -step
            else:
                step = self._direction(tangent, missing, iteration == 0 and time == self.time, reach)
                change, slope, reach = step, missing @ step, 2 * reach
            strain = strain.copy()
            strain[forced] += change / scale
        raise ConvergenceError(
            f"No strain gives the stress {target[forced].tolist()} at time {time:g}. The last that was "
            f"reached is {self.stress[forced].tolist()}: it may be the strength."
        )

    def _direction(self, tangent: Array, missing: Array, may_unload: bool, reach: float) -> Array:
        """Where the tangent is level or falling, go on downhill by `reach` elastic steps."""
        block = np.ix_(self.is_forced, self.is_forced)
        matrix = ((self.initial if may_unload else tangent) / np.outer(self.scale, self.scale))[block]
        values, vectors = np.linalg.eigh((matrix + matrix.T) / 2)
        if values[0] > _LEVEL:
            return np.linalg.solve(matrix, missing)
        return vectors @ (vectors.T @ missing / np.where(values > _LEVEL, values, 1 / reach))  # type: ignore[no-any-return]
