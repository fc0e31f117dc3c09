"""Algorithms, a convergence test and an arc length in their textbook forms, unscaled and without fallbacks.

Their tolerances and lengths depend on units, so they are not public. The OpenSeesPy dialect uses them.
"""

from __future__ import annotations

import math

import attrs
import numpy as np

from ...framework.base.arrays import Array
from ...framework.base.errors import ConvergenceError
from ...framework.base.storable import stored
from ...framework.structure.system import Factorised
from .algorithms import Algorithm
from .balance import largest
from .controls import Control, Controlled, require_motion
from .convergence import FORCE_TOLERANCE, ConvergenceTest, is_balanced
from .step import Step


@stored("WithMatrices")
@attrs.frozen
class WithMatrices(Algorithm):
    """The stiffness named `first` in a step's first iteration, and `later` from then on."""

    first: str
    later: str
    max_iterations: int = 25

    _mirrored = ("first", "later")

    def get_matrix(self, step: Step) -> Factorised:
        return step.factorise(self.later) if step.iteration else step.factorise(self.first)


@stored("FactoredOnce")
@attrs.frozen
class FactoredOnce(Algorithm):
    """The first step's matrix, for as long as the equations and the algorithm stay."""

    max_iterations: int = 1

    def get_matrix(self, step: Step) -> Factorised:
        return step.factorise("first")


def _norm(vector: Array, order: float) -> float:
    if order == math.inf:
        return largest(vector)
    return math.sqrt(vector @ vector) if order == 2 else float((np.abs(vector) ** order).sum() ** (1 / order))


@stored("NormTest")
@attrs.frozen
class NormTest(ConvergenceTest):
    """The `measure` "unbalance", "correction" or "energy" is at most `tolerance`, in the model's units.

    With `is_relative` it is a share of its value after the first iteration. The iteration `accepted_at`
    ends the step whatever its error. With `ends_early`, so does greda's own test, which saves the
    iteration that would only confirm equilibrium.
    """

    measure: str
    tolerance: float
    is_relative: bool = False
    norm: float = 2
    accepted_at: int | None = None
    ends_early: bool = True

    _mirrored = ("measure", "tolerance", "is_relative", "norm", "accepted_at", "ends_early")
    _remembers = {"first error": float}

    def is_met(self, step: Step) -> bool:
        if self.accepted_at is not None and step.iteration == self.accepted_at:
            return True
        if self.ends_early and is_balanced(step, FORCE_TOLERANCE):
            return True
        if self.measure == "energy":
            size = abs(step.get_work(step.correction)) / 2
        elif self.measure == "unbalance":
            size = _norm(step.residual, self.norm)
        else:
            size = _norm(step.correction[step.free], self.norm)
        if self.is_relative and step.iteration == 1:
            step.remember("first error", size)
        return size <= self.tolerance * (step.recall("first error", size) if self.is_relative else 1.0)


@stored("PlainArcLength")
@attrs.frozen
class PlainArcLength(Control):
    """du . du + (alpha dlambda)^2 = length^2, over the free DOFs in the model's units, rotations as they are.

    Each step goes on in the direction of the one before.
    """

    length: float
    alpha: float

    follows_path, _mirrored, _remembers = True, ("alpha",), {"arc": np.ndarray, "arc factor": float}

    def get_size(self, analysis: Controlled) -> float:
        return self.length

    def get_increment(self, step: Step, along_load: Array, along_residual: Array) -> float:
        require_motion(self, step, along_load)
        free, weight, factor = step.free, self.alpha**2, step.factor_change
        slope = along_load[free] @ along_load[free] + weight
        middle = -(along_load[free] @ (step.change[free] + along_residual[free]) + weight * factor) / slope
        covered = _norm(step.change[free] + along_residual[free], 2.0) ** 2 + weight * factor**2
        reach = middle**2 - (covered - step.size**2) / slope
        if reach < 0:
            raise ConvergenceError("The arc does not meet the path. Use a shorter one.")
        if step.iteration:
            alignment = along_load[free] @ step.change[free] + weight * factor
        else:
            alignment = along_load[free] @ step.recall("arc", along_load)[free]
            alignment += weight * step.recall("arc factor", 1.0)
        increment = middle + math.copysign(math.sqrt(reach), alignment)
        step.remember("arc", step.change + along_residual + increment * along_load)
        step.remember("arc factor", factor + increment)
        return float(increment)
