"""Tests that end the iterations of a step. All are relative, and free of units."""

from abc import ABC, abstractmethod

import attrs

from ...framework.base.validation import positive
from .packed import Remembering
from .step import Step

FORCE_TOLERANCE = 1e-9


class ConvergenceTest(Remembering, ABC):
    """Decides when the iterations of a step end. A subclass answers `is_met(step)`."""

    @abstractmethod
    def is_met(self, step: Step) -> bool:
        """Asked after each iteration."""


@attrs.frozen
class ForceTest(ConvergenceTest):
    """The largest unbalanced force is at most `tolerance` times the largest element force so far."""

    tolerance: float = attrs.field(default=FORCE_TOLERANCE, validator=positive)

    _mirrored = ("tolerance",)

    def is_met(self, step: Step) -> bool:
        return is_balanced(step, self.tolerance)


@attrs.frozen
class DisplacementTest(ConvergenceTest):
    """The last correction's norm is at most `tolerance` times that of the step's displacement."""

    tolerance: float = attrs.field(default=1e-8, validator=positive)

    _mirrored = ("tolerance",)

    def is_met(self, step: Step) -> bool:
        is_small = step.dot(step.correction, step.correction) <= self.tolerance**2 * step.dot(
            step.change, step.change
        )
        return is_small and _is_bounded(step)


@attrs.frozen
class EnergyTest(ConvergenceTest):
    """The residual's work on the last correction is at most `tolerance` times the first iteration's work."""

    tolerance: float = attrs.field(default=1e-14, validator=positive)

    _mirrored, _remembers = ("tolerance",), {"work": float}

    def is_met(self, step: Step) -> bool:
        if step.iteration == 1 and step.matrix:
            step.remember("work", abs(step.change @ step.multiply(step.change)))
        return abs(step.get_work(step.correction)) <= self.tolerance * step.recall(
            "work", 0.0
        ) and _is_bounded(step)


def is_balanced(step: Step, tolerance: float) -> bool:
    return step.error <= tolerance * step.get_force_scale()


def _is_bounded(step: Step) -> bool:
    """A correction also looks small beside a displacement that has run away."""
    return is_balanced(step, 0.01)
