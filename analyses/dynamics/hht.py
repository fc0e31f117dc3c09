"""The Hilber-Hughes-Taylor method, with equilibrium at a point within the step."""

from __future__ import annotations

import attrs

from ...framework.base.arrays import Array
from ...framework.base.storable import stored
from ..stepping.step import Step
from .integrators import Integrator, Motion, Newmark
from .transient import TransientAnalysis
from .transient_step import TransientStep


@stored("PartStep")
@attrs.frozen
class PartStep(Integrator):
    """M a(t + dt) + C v(t + alpha dt) + resistance(u(t + alpha dt)) = loads(t + alpha dt).

    `GeneralisedAlpha` weighs the forces of the step's two ends instead, which differs once they are
    nonlinear. `get_motion` is asked for the part of the step up to t + alpha dt.
    """

    alpha: float
    newmark: Newmark

    def get_motion(self, start: Motion, change: float | Array, dt: float) -> Motion:
        end = self.newmark.get_motion(start, change / self.alpha, dt / self.alpha)
        return Motion(start.velocity + self.alpha * (end.velocity - start.velocity), end.acceleration)


@stored("PartStepAnalysis", left_out="_size")
class PartStepAnalysis(TransientAnalysis):
    """With a `PartStep`, finds equilibrium part-way and goes on in a straight line to the step's end."""

    def make_step(self, size: float) -> Step:
        self._size = size
        return super().make_step(
            size * self.integrator.alpha if isinstance(self.integrator, PartStep) else size
        )

    def accept(self, step: Step) -> None:
        rule = self.integrator
        if isinstance(rule, PartStep):
            assert isinstance(step, TransientStep)
            part, step = step, super().make_step(self._size)
            assert isinstance(step, TransientStep)
            step.integrator, step.iteration = rule.newmark, 0
            step.begin()
            rest = step.get_changes(step.get_factors(self._size))
            moved = step.get_loads(rest, "current")[1]
            step.change, step.settled = part.change, None if moved is None else part.settled + moved
            step.move(part.own_change * (1 / rule.alpha - 1) + (0.0 if moved is None else moved), self._size)
        super().accept(step)
