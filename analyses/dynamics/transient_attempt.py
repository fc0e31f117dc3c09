"""The steps of a motion, compiled."""

from __future__ import annotations

import math

import numpy as np

from ...framework.algebra.solvers import Solver
from ...framework.base.arrays import Array
from ...framework.kernels.holders import Holder, scalar
from ...framework.kernels.links import kernel
from ...framework.model.ground_motion import curve_of
from ...framework.model.time_loads import Straight, as_curve
from ...framework.structure.schedule import Schedule
from ..stepping.attempt import Attempt
from ..stepping.balance import largest
from ..stepping.matrices import ELASTIC, INITIAL
from ..stepping.moving_loads import Signal
from .inertia import Inertia

MOTION = ("last_velocity", "last_acceleration", "carried")
DIFFERENCES = ("free_velocity", "mean_velocity", "mean_acceleration")
_KEPT_DIGITS = 14


def tidy(time: float) -> float:
    """A sum of steps without its round-off, so that ten steps of 0.1 end at 1."""
    if not time:
        return time
    scale: float = 10.0 ** float(_KEPT_DIGITS - 1 - math.floor(math.log10(abs(time))))
    return round(time * scale) / scale


class _Shaking(Holder):
    def __init__(self, signal: Signal, translation: Array) -> None:
        self.signal, self.translation = signal, translation


class TransientAttempt(Attempt):
    """Seeks loads(t) - resistance(u) - C v - M (a + ground) = 0 at the time `size` after `last_time`.

    The integrator moves the free DOFs. It is linear, so its `rule` is a matrix, which gives the new velocity,
    acceleration and carried value from the last ones and the change. Supports that move get their rates
    from their own curves. Where no mass steadies them, an integrator's rates ring and grow, so those DOFs
    take backward differences.
    """

    last_time = scalar(0.0)
    last_size = scalar(0.0)
    """Zero until there are differences to go on from."""
    start_time = scalar(0.0)
    usual_size = scalar(0.0)
    kinetic_energy = scalar(0.0)
    has_massless = scalar(False)
    damps_stiffness = scalar(False)

    slot_vectors = (
        *Attempt.slot_vectors,
        *MOTION,
        *("velocity", "acceleration", "ground", "inertia_force", "damping_force"),
    )
    last_velocity: Array
    last_acceleration: Array
    carried: Array
    velocity: Array
    acceleration: Array
    ground: Array
    inertia_force: Array
    damping_force: Array
    free_velocity: Array
    mean_velocity: Array
    mean_acceleration: Array

    def __init__(
        self, inertia: Inertia, schedule: Schedule, solver: Solver, translations: list[Array]
    ) -> None:
        curves = {
            schedule: Straight(1.0, 0.0),
            **{each: as_curve(own) for each, own in schedule.timed.items()},
        }
        differences = dict.fromkeys(DIFFERENCES, inertia.equations.elimination.size)
        super().__init__(
            inertia.structure, curves, solver, {"last_time": float, "last_size": float, **differences}
        )
        self.inertia, self.rule, self.load_factor = inertia, np.zeros((3, 4)), 1.0
        self.shakings = [
            _Shaking(Signal(curve_of(motion), self.structure), factor * own)
            for (motion, factor), own in zip(schedule.ground, translations)
        ]
        self.support_velocity, self.support_acceleration, self.relative_force = np.zeros(
            (3, self.equations.size)
        )
        self.has_massless, self.damps_stiffness = bool(inertia.massless.any()), inertia.damps_stiffness
        self.knows_end, self.kinetic_energy = True, 0.0

    def _get_time(self) -> float:
        return self.time

    def _get_end_time(self) -> float:
        return self.time

    @kernel
    def open(self) -> None:
        self._open()
        self.time, self.ground[:] = tidy(self.last_time + self.size), 0.0
        for shaking in self.shakings:
            self.ground[:] += shaking.signal.at(self.time) * shaking.translation
        if self.loads.moves_supports:
            self._move_supports(self.size or self.usual_size)

    def _move_supports(self, dt: float) -> None:
        """Central differences, which see a kink as an impulse. The supports rest until the start."""
        self.support_velocity[:], self.support_acceleration[:] = 0.0, 0.0
        for pattern in self.loads.patterns:
            if pattern.moves_supports:
                before = pattern.signal.at(self.start_time + abs(self.time - dt - self.start_time))
                now, after = pattern.signal.at(self.time), pattern.signal.at(self.time + dt)
                self.support_velocity[:] += (after - before) / (2 * dt) * pattern.settlement
                self.support_acceleration[:] += (after - 2 * now + before) / dt**2 * pattern.settlement

    @kernel
    def begin(self) -> None:
        """The committed forces serve for the prediction, so the elements are spared a trial at rest."""
        if self.inertia.varies:
            self.inertia.update()
            self.matrices.forget(ELASTIC)
            self.matrices.forget(INITIAL)
        super().begin()

    def _follow(self, rule: Array) -> Array:
        """One row of the integrator's rule, applied."""
        return (  # type: ignore[no-any-return]
            rule[0] * self.last_velocity + rule[1] * self.last_acceleration + rule[2] * self.carried
        ) + rule[3] * (self.change - self.settled)

    def _add_forces(self) -> None:
        self.velocity[:] = self._follow(self.rule[0]) + self.support_velocity
        self.acceleration[:] = self._follow(self.rule[1]) + self.support_acceleration
        self.work[:], self.inertia_force[:], self.damping_force[:] = self.acceleration + self.ground, 0.0, 0.0
        self.inertia.follow_trial()
        self.inertia.mass.add_product(self.work, self.inertia_force)
        self.inertia.damping.add_product(self.velocity, self.damping_force)
        self.unbalance[:] -= self.inertia_force + self.damping_force

    def _add_matrices(self) -> None:
        damping, mass = self.inertia.damping.values, self.inertia.mass.values
        self.matrices.target.values[:] += self.rule[0, 3] * damping + self.rule[1, 3] * mass

    def _get_support_stiffness(self) -> Array:
        self.assemble_stiffness()
        return self.matrices.target.values

    def get_force_scale(self) -> float:
        return max(super().get_force_scale(), largest(self.inertia_force * self.weights))

    def _finish(self) -> None:
        self.velocity[:], self.acceleration[:] = self._follow(self.rule[0]), self._follow(self.rule[1])
        self.carried[:] = self._follow(self.rule[2])
        if self.has_massless:
            self._take_differences()
        else:
            self.last_velocity[:], self.last_acceleration[:] = self.velocity, self.acceleration
        self.velocity[:] += self.support_velocity
        self.acceleration[:] += self.support_acceleration
        self.last_time = self.time

    def _take_differences(self) -> None:
        if not self.last_size:
            self.free_velocity[:], self.mean_velocity[:] = (
                self.last_velocity[self.free],
                self.last_velocity[self.free],
            )
            self.mean_acceleration[:] = self.last_acceleration[self.free]
        self.last_velocity[:], self.last_acceleration[:] = self.velocity, self.acceleration
        dt, free = self.size, self.matrices.vector
        weight, self.last_size = dt / (dt + self.last_size), dt
        for number, slot in enumerate(self.free):
            mean_velocity = (self.change[slot] - self.settled[slot]) / dt
            velocity = mean_velocity + weight * (mean_velocity - self.mean_velocity[number])
            mean_acceleration = (velocity - self.free_velocity[number]) / dt
            free[number] = mean_acceleration + weight * (mean_acceleration - self.mean_acceleration[number])
            self.free_velocity[number], self.mean_velocity[number] = velocity, mean_velocity
            self.mean_acceleration[number] = mean_acceleration
        self._replace_massless(self.acceleration, free)
        self._replace_massless(self.velocity, self.free_velocity)
        if not self.damps_stiffness:
            self.last_velocity[:], self.last_acceleration[:] = self.velocity, self.acceleration
            self._replace_massless(self.carried, 0.0 * free)

    def _replace_massless(self, motion: Array, replacement: Array) -> None:
        free = self.matrices.vector
        free[:] = np.where(self.inertia.massless, replacement, motion[self.free])
        motion[:] = 0.0
        self.basis.add_product(free, motion)

    def _complete(self) -> None:
        self.relative_force[:], self.work[:] = 0.0, 0.0
        self.inertia.mass.add_product(self.acceleration, self.relative_force)
        self.inertia.mass.add_product(self.velocity, self.work)
        self.kinetic_energy = float(self.velocity @ self.work) / 2
