"""One material or section under mixed control, with no model around it."""

from __future__ import annotations

import math
from time import perf_counter

import numpy as np

from ...framework.base.arrays import Array
from ...framework.base.errors import ConvergenceError
from ...framework.kernels.holders import Arrays, Rows, scalar
from ...framework.kernels.links import in_python, kernel
from ...framework.kernels.small import inverse, symmetric_eigen
from ...framework.stacks.commit_plan import CommitPlan
from ...framework.stacks.response import ResponseStack
from ...framework.stacks.timed import events_within
from .point_pace import PointPace
from .point_results import PointResults

_ITERATIONS, _CUTS = 60, 10
# A component has no stiffness of its own to be scaled by, below this share of the largest in any units.
_NO_STIFFNESS = 1e-30
# The share of the scaled strain that serves as the scale of stresses where there are none.
_STRAIN_SHARE = 1e-3
# A stress is reached when what is missing is this share of the scale of stresses.
_STRESS_TOLERANCE = 1e-11
# The tangent is level along an eigenvector whose stiffness is below this share of the initial one.
_LEVEL = 1e-9
# The seconds for which the loop aims to stay away from Python, and the trials that it makes at first.
_STRETCH, _FIRST_TRIALS = 0.03, 32


class PointDriver(Rows):
    """Takes a stack of one point to targets, which are stresses where `is_forced` and else strains.

    It has reached the `target` at `time`, and tries for the `goal` at `goal_time`. The given targets are
    joined by straight lines, and `history` gets the answer at each. `leg` is the number of the next one.
    """

    time = scalar(0.0)
    goal_time = scalar(0.0)
    leg = scalar(0)
    substeps = scalar(0)
    _substep = scalar(0)
    _event = scalar(0)
    _is_sudden = scalar(False)
    _is_paced = scalar(False)
    _is_committed = scalar(True)
    _largest = scalar(0.0)
    _trials_left = scalar(0)

    def __init__(self, stack: ResponseStack, is_forced: Array, times: Array, targets: Array) -> None:
        width, initial = len(is_forced), stack.get_initial_tangent()
        self.stack, self.is_forced, self.is_material = stack, is_forced[None], initial.ndim == 1
        self.initial = initial.reshape(1, width, width)
        diagonal = np.abs(self.initial[0].diagonal())[None]
        # Stress over `scale` and strain times it are both the root of a work, whatever the component.
        self.scale = np.sqrt(
            np.where(diagonal > _NO_STIFFNESS * diagonal.max(), diagonal, diagonal.max() or 1.0)
        )
        self.target, self.goal, self.strain, self.stress = np.zeros((4, 1, width))
        self.plan, self.results = CommitPlan([stack]), PointResults(stack, len(times))
        self.time = self.plan.time = times[0]
        stack.set_time(self.time, 0.0)
        self.history = Arrays(
            time=np.array(times, float),
            target=np.array(targets, float, order="C"),
            events=np.array([*(each for each in events_within([stack]) if each > self.time), math.inf]),
            strain=np.empty(targets.shape),
            stress=np.empty(targets.shape),
            tangent=np.empty((*targets.shape, width)),
        )

    def follow(self, tolerance: float, substeps: int | None) -> None:
        self.pace, self.substeps = PointPace(tolerance, self.target.size), substeps or 0
        trials = _FIRST_TRIALS
        while self.leg < len(self.history.time):
            self._trials_left, start = trials, perf_counter()
            try:
                self._run()
            except ConvergenceError:
                self._cut(self.goal_time, self.goal.copy(), _CUTS)
                self._resume()
            else:
                trials = max(1, int(trials * _STRETCH / max(perf_counter() - start, _STRETCH / 10)))

    def _cut(self, time: float, goal: Array, cuts: int) -> None:
        """Reach in two halves what one step has missed."""
        for end, target in (((self.time + time) / 2, (self.target + goal) / 2), (time, goal)):
            self.goal_time, self.goal[:] = end, target
            try:
                self._try()
            except ConvergenceError:
                if cuts == 1:
                    raise
                self._cut(end, target, cuts - 1)
            else:
                self._commit()

    @kernel
    def _run(self) -> None:
        while self._trials_left > 0 and self.leg < len(self.history.time):
            self._aim()
            self._try()
            if self._is_sudden or self.substeps or self.pace.judge(self.goal_time, self._watch()):
                self._commit()
                self._go_on()

    @kernel
    def _resume(self) -> None:
        self.pace.move_to(self.time, self._watch())
        self._go_on()

    def _watch(self) -> Array:
        return np.array([self.stack.strain * self.scale, self.stack.stress / self.scale])

    def _get_stop(self) -> float:
        """The next time on which a step must end: an event, or the end of an equal step or of the leg."""
        start, stop = self.history.time[self.leg - 1], self.history.time[self.leg]
        while self._substep < self.substeps:
            equal = start + self._substep * ((stop - start) / self.substeps)
            if equal > self.time:
                stop = min(stop, equal)
                break
            self._substep += 1
        return float(min(stop, self.history.events[self._event]))

    def _aim(self) -> None:
        given, leg = self.history, self.leg
        is_at_event = self.time == given.events[self._event]
        self._is_sudden = is_at_event or self.time == given.time[leg]
        if self._is_sudden:
            self.goal_time, self.goal = self.time, self.target
            if not is_at_event:
                self.goal = given.target[leg]
            return
        if not self._is_paced:
            self.pace.restart(self.time, self._watch())
        stop, self._is_paced = self._get_stop(), True
        self.goal_time = stop if self.substeps else self.pace.get_end(stop)
        left, whole = given.time[leg] - self.goal_time, given.time[leg] - given.time[leg - 1]
        self.goal = given.target[leg] - (given.target[leg] - given.target[leg - 1]) * left / whole

    def _go_on(self) -> None:
        """An event is followed by a step of no length, in which it takes effect."""
        history, leg = self.history, self.leg
        if self.time == history.events[self._event]:
            if not self._is_sudden:
                return
            self._event += 1
        self._is_paced = self._is_paced and not self._is_sudden
        if self.time == history.time[leg]:
            history.strain[leg], history.stress[leg] = self.strain, self.stress
            history.tangent[leg] = self.stack.tangent
            self.results.note()
            self.leg, self._substep = leg + 1, 0

    @kernel
    def _commit(self) -> None:
        self.plan.commit()
        self.time, self.target, self._is_committed = self.goal_time, self.goal, True
        self.strain[:], self.stress[:] = self.stack.strain, self.stack.stress
        self._largest = max(self._largest, np.abs(self.stress / self.scale).max())

    @in_python
    def _revert(self, first: int, last: int) -> None:
        self.stack.revert()

    def _begin_step(self) -> None:
        plan, dt = self.plan, self.goal_time - self.time
        if (
            plan.commits_in_python and not self._is_committed
        ):  # a kernel always starts from the committed state
            self._revert()
        self._is_committed = False
        if plan.time == self.goal_time and plan.dt == dt:
            plan.make_stale()
        else:
            plan.time, plan.dt = self.goal_time, dt
            plan.set_time()

    @kernel
    def _try(self) -> None:
        """Newton's method on the forced components, from the committed state."""
        self._begin_step()
        forced, scale = self.is_forced, self.scale
        strain, step, slope, reach = np.where(forced, self.strain, self.goal), np.zeros(len(scale)), 0.0, 1.0
        size = max(self._largest, np.abs(np.where(forced, self.goal, 0.0) / scale).max())
        size = max(size, _STRAIN_SHARE * np.abs(strain * scale).max())
        for iteration in range(_ITERATIONS):
            stress, tangent = self.stack.answer(strain[0] if self.is_material else strain)
            self._trials_left -= 1
            missing = np.where(forced, self.goal - stress, 0.0) / scale
            size = max(size, np.abs(stress / scale).max()) if iteration < 2 else size
            if np.abs(missing).max() <= _STRESS_TOLERANCE * size:
                return
            if missing @ step < -0.5 * slope:  # far past the least work along the step
                step /= 2
                strain -= step / scale
                slope, reach = slope / 2, 1.0
            else:
                step[:] = self._direction(tangent, missing, iteration == 0 and self.plan.dt == 0, reach)
                strain += step / scale
                slope, reach = float(missing @ step), 2 * reach
        self._give_up()

    def _direction(self, tangent: float | Array, missing: Array, may_unload: bool, reach: float) -> Array:
        """Where the tangent is level or falling, go on downhill by `reach` elastic steps."""
        scaled = np.where(may_unload, self.initial, tangent) / np.outer(self.scale, self.scale)
        matrix = np.where(self.is_forced[:, None] & self.is_forced, scaled, np.eye(len(missing)))
        values, vectors = symmetric_eigen(matrix)
        step: Array = (
            inverse(matrix) @ missing
            if values.min() > _LEVEL
            else (vectors @ missing / np.where(values > _LEVEL, values, 1 / reach)) @ vectors
        )
        return step

    @in_python
    def _give_up(self, first: int, last: int) -> None:
        raise ConvergenceError(
            f"No strain gives the stress {self.goal[self.is_forced].tolist()} at time {self.goal_time:g}. "
            f"The last that was reached is {self.stress[self.is_forced].tolist()}: it may be the strength."
        )
