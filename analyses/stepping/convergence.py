"""Tests that end the iterations of a step. All are relative, and free of units."""

from abc import ABC, abstractmethod

import attrs

from ...framework.base.validation import positive
from .step import Step


class ConvergenceTest(ABC):
    """Decides when the iterations of a step end. A subclass answers `is_met(step)`."""

    @abstractmethod
    def is_met(self, step: Step) -> bool:
        """Asked after each iteration."""


@attrs.frozen
class ForceTest(ConvergenceTest):
    """The largest unbalanced force is at most `tolerance` times the largest element force so far."""

    tolerance: float = attrs.field(default=1e-9, validator=positive)

    def is_met(self, step: Step) -> bool:
        is_small = step.error <= self.tolerance * step.structure.force_scale
        return is_small or step.error <= self.tolerance * step.get_force_scale()


@attrs.frozen
class DisplacementTest(ConvergenceTest):
    """The last correction's norm is at most `tolerance` times that of the step's displacement."""

    tolerance: float = attrs.field(default=1e-8, validator=positive)

    def is_met(self, step: Step) -> bool:
        is_small = step.dot(step.correction, step.correction) <= self.tolerance**2 * step.dot(
            step.change, step.change
        )
        return is_small and _is_bounded(step)


@attrs.frozen
class EnergyTest(ConvergenceTest):
    """The residual's work on the last correction is at most `tolerance` times the first iteration's work."""

    tolerance: float = attrs.field(default=1e-14, validator=positive)

    def is_met(self, step: Step) -> bool:
        equations = step.equations
        if step.iteration == 1 and step.matrix is not None:
            step.memory["work"] = abs(
                step.change @ equations.assembly.full.times(step.matrix.values, step.change)
            )
        work = abs(step.correction[equations.elimination.free] @ step.residual)
        return bool(work <= self.tolerance * step.memory["work"]) and _is_bounded(step)


def _is_bounded(step: Step) -> bool:
    """A correction also looks small beside a displacement that has run away."""
    return step.error <= 0.01 * step.get_force_scale()
