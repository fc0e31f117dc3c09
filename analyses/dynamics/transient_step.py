"""One step of a motion."""

from __future__ import annotations

from typing import Any, Protocol

import numpy as np

from ...framework.base.arrays import Array
from ...framework.model.loads import GroundAcceleration
from ...framework.structure.loading import LoadFactors
from ...framework.structure.schedule import Schedule
from ..stepping.controls import LoadControl
from ..stepping.step import StepOwner, largest
from ..stepping.timed_step import TimedStep
from .inertia import Inertia
from .integrators import Integrator, Motion

_CLOCK = LoadControl(1.0)


def tidy(time: float) -> float:
    """A sum of steps without its round-off, so that ten steps of 0.1 end at 1."""
    return float(f"{time:.14g}")


class MotionOwner(StepOwner, Protocol):
    """What a step of a motion asks of its `TransientAnalysis`."""

    schedule: Schedule
    start_time: float

    @property
    def time(self) -> float: ...
    @property
    def dt(self) -> float: ...
    @property
    def integrator(self) -> Integrator: ...
    def get_inertia(self) -> Inertia: ...
    def get_translation(self, motion: GroundAcceleration) -> Array: ...


class TransientStep(TimedStep):
    """Seeks loads(t) - resistance(u) - C v - M (a + ground) = 0 at the time `size` ahead.

    The integrator moves the free DOFs. Supports that move get their rates from their own functions.
    """

    def __init__(self, analysis: MotionOwner, size: float) -> None:
        super().__init__(analysis, analysis.schedule, _CLOCK, size)
        self.inertia, self.integrator = analysis.get_inertia(), analysis.integrator
        self.time = tidy(analysis.time + size)
        self._factors = {self.schedule: 1.0, **self.schedule.get_factors(self.time)}
        self.ground = np.zeros(self.equations.size)
        for motion, factor in self.schedule.ground:
            self.ground += factor * motion.get_acceleration(self.time) * analysis.get_translation(motion)
        self.support = self._support_motion(analysis.start_time, size or analysis.dt)

    @property
    def load_factor(self) -> float:
        return 1.0

    def get_factors(self, progress: float) -> LoadFactors:
        return self._factors

    def _support_motion(self, start: float, dt: float) -> Motion:
        """Central differences, which see a kink as an impulse. The supports rest until the start."""
        velocity = acceleration = np.zeros(self.equations.size)
        for pattern in self.schedule.timed:
            if (settlement := pattern.get_settlement(self.equations)) is not None:
                times = (start + abs(self.time - dt - start), self.time, self.time + dt)
                before, now, after = (self.schedule.get_factors(time)[pattern] for time in times)
                velocity = velocity + (after - before) / (2 * dt) * settlement
                acceleration = acceleration + (after - 2 * now + before) / dt**2 * settlement
        return Motion(velocity, acceleration)

    def get_start_unbalance(self, velocity: Array) -> Array:
        """For a step of no length: what accelerates the free DOFs once the loads have come on."""
        forces = (
            self.structure.get_unbalance() + self.get_loads(self.get_changes(self._factors), "current")[0]
        )
        forces -= self.inertia.get_damping_force(velocity + self.support.velocity)
        forces -= self.inertia.mass.times(self.support.acceleration + self.ground)
        return forces

    def begin(self) -> None:
        # The committed forces serve for the prediction, so the elements are spared a trial at rest.
        self.inertia.update()
        self._unmoved = self.integrator.get_motion(self.memory["motion"], 0.0, self.size)
        self._rates = self.integrator.get_motion(Motion(0.0, 0.0), 1.0, self.size)
        self.matrix_key = (self._rates, self.inertia.mass, self.inertia.damping)
        if self.structure.unbalanced:
            self.structure.move(self.change)
        self.measure()

    @property
    def own_change(self) -> Array:
        return self.change if self.settled is None else self.change - self.settled

    def get_unbalance(self) -> Array:
        change = self.own_change
        self.velocity = self._unmoved.velocity + self._rates.velocity * change + self.support.velocity
        self.acceleration = self._unmoved.acceleration + self._rates.acceleration * change
        self.acceleration += self.support.acceleration
        self.inertia_force = self.inertia.mass.times(self.acceleration + self.ground)
        self.damping_force = self.inertia.get_damping_force(self.velocity)
        unbalance: Array = self.structure.get_unbalance() - self.inertia_force - self.damping_force
        return unbalance

    def get_matrix(self, stiffness: str) -> Array:
        damping, trial = self.inertia.damping.values, self.inertia.get_trial_damping()
        dynamic = self._rates.velocity * (damping if trial is None else damping + trial)
        values: Array = super().get_matrix(stiffness) + dynamic
        values += self._rates.acceleration * self.inertia.mass.values
        return values

    def get_force_scale(self) -> float:
        return max(super().get_force_scale(), largest(self.inertia_force * self.equations.weights))

    def finish(self) -> None:
        """Put the converged motion in `memory`."""
        memory, inertia = self.memory, self.inertia
        motion = shown = self.integrator.get_motion(memory["motion"], self.own_change, self.size)
        if inertia.massless.any():
            shown = self._with_differences(motion)
            motion = motion if inertia.damps_stiffness else shown
        memory.update(motion=motion, time=self.time)
        self.velocity = shown.velocity + self.support.velocity
        self.acceleration = shown.acceleration + self.support.acceleration

    def _with_differences(self, motion: Motion) -> Motion:
        """Where no mass steadies them, an integrator's rates ring and grow. Backward differences do not."""
        elimination, massless, dt = self.equations.elimination, self.inertia.massless, self.size
        start = [each[elimination.free] for each in self.memory["motion"][:2]]
        last_dt, last_velocity, *last_means = self.memory.get("differences", (0.0, start[0], *start))
        weight = dt / (dt + last_dt)
        mean_velocity = self.own_change[elimination.free] / dt
        velocity = mean_velocity + weight * (mean_velocity - last_means[0])
        mean_acceleration = (velocity - last_velocity) / dt
        acceleration = mean_acceleration + weight * (mean_acceleration - last_means[1])
        self.memory["differences"] = (dt, velocity, mean_velocity, mean_acceleration)

        def mixed(own: Any, replacement: Any) -> Any:
            if not np.ndim(own):
                return own
            return elimination.expand(np.where(massless, replacement, own[elimination.free]))

        return Motion(*map(mixed, motion, (velocity, acceleration, 0.0)))
