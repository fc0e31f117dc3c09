"""Ways of iterating towards equilibrium."""

from __future__ import annotations

from abc import ABC, abstractmethod

import attrs

from ...framework.base.validation import count, flag, positive
from ...framework.kernels.holders import Compilable
from ...framework.structure.system import Factorised
from .step import Step


class Algorithm(Compilable, ABC):
    """A subclass chooses the matrix of each iteration, or overrides `iterate` as a whole."""

    max_iterations: int = 25

    @abstractmethod
    def get_matrix(self, step: Step) -> Factorised: ...

    def iterate(self, step: Step) -> None:
        step.move(*step.get_direction(self.get_matrix(step)))

    def get_last_resort(self) -> Algorithm | None:
        """What to try when the smallest cut of a step has failed."""
        return None


@attrs.frozen
class InitialStress(Algorithm):
    """The elastic stiffness throughout, factorised once. Slow, but it passes softening and sudden drops.

    Source: the object-model thesis, section 7.3.
    """

    max_iterations: int = attrs.field(default=20_000, validator=count)

    def get_matrix(self, step: Step) -> Factorised:
        return step.factorise("elastic")


@attrs.frozen
class NewtonRaphson(Algorithm):
    """The current tangent at every iteration. With `fallback`, `InitialStress` is the last resort."""

    max_iterations: int = attrs.field(default=25, validator=count)
    fallback: bool = attrs.field(default=True, kw_only=True, validator=flag)

    def get_matrix(self, step: Step) -> Factorised:
        return step.factorise("elastic") if step.starts_elastic and not step.iteration else step.factorise()

    def get_last_resort(self) -> Algorithm | None:
        return InitialStress() if self.fallback else None


@attrs.frozen
class ModifiedNewton(NewtonRaphson):
    """The matrix of the step's first iteration throughout."""

    max_iterations: int = attrs.field(default=200, validator=count)

    def get_matrix(self, step: Step) -> Factorised:
        return step.matrix or super().get_matrix(step)


@attrs.frozen
class LineSearch(NewtonRaphson):
    """Newton-Raphson that shortens a correction until the residual's work on it has fallen to `ratio`."""

    ratio: float = attrs.field(default=0.5, kw_only=True, validator=positive)

    _mirrored = ("ratio",)

    def iterate(self, step: Step) -> None:
        change, factor_change = step.get_direction(self.get_matrix(step))
        start, share = step.get_work(change), 1.0
        step.move(change, factor_change)
        # The first move carries the control's increment, and so is taken whole.
        for _ in range(12 if step.iteration and start > 0 else 0):
            work = step.get_work(change)
            if work >= -self.ratio * start:
                break
            shorter = share * min(max(start / (start - work), 0.1), 0.9)
            step.move((shorter - share) * change, (shorter - share) * factor_change)
            share = shorter
        step.correction = change
