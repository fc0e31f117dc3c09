"""The Hilber-Hughes-Taylor method, with equilibrium at a point within the step."""

from __future__ import annotations

import attrs

from ...framework.base.arrays import Array
from ...framework.base.storable import stored
from ..stepping.step import Step
from .integrators import Integrator, Motion, Newmark
from .transient import TransientAnalysis
from .transient_step import TransientRunner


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
            part, step = step, super().make_step(self._size)
            runner = self._runner
            assert isinstance(runner, TransientRunner)
            runner.integrate_by(rule.newmark, self._size)
            step.attempt.begin()
            step.attempt.aim()
            moved, own = step.settled, part.change - part.settled
            step.change, step.settled = part.change, part.settled + moved
            step.move(own * (1 / rule.alpha - 1) + moved, self._size)
        super().accept(step)

    def _may_march(self) -> bool:
        return not isinstance(self.integrator, PartStep) and super()._may_march()
