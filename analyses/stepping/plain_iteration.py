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
from ...framework.structure.equations import Equations
from ...framework.structure.system import Factorised
from .algorithms import Algorithm
from .controls import Control, Controlled, remembered, require_motion
from .convergence import ConvergenceTest, ForceTest
from .step import Step

_BALANCED = ForceTest()


@stored("WithMatrices")
@attrs.frozen
class WithMatrices(Algorithm):
    """The stiffness named `first` in a step's first iteration, and `later` from then on."""

    first: str
    later: str
    max_iterations: int = 25

    def get_matrix(self, step: Step) -> Factorised:
        return step.factorise(self.later if step.iteration else self.first)


@stored("FactoredOnce", left_out="_known")
@attrs.define
class FactoredOnce(Algorithm):
    """The first step's matrix, for as long as the equations stay."""

    max_iterations: int = 1
    _known: tuple[Equations, Factorised] | None = attrs.field(default=None, init=False)

    def get_matrix(self, step: Step) -> Factorised:
        if self._known is None or self._known[0] is not step.equations:
            self._known = step.equations, step.factorise()
        step.factorise("initial")  # known already, and names the stiffness for member loads
        step.matrix = self._known[1]
        return step.matrix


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

    def is_met(self, step: Step) -> bool:
        if step.iteration == self.accepted_at or (self.ends_early and _BALANCED.is_met(step)):
            return True
        correction = step.correction[step.equations.elimination.free]
        if self.measure == "energy":
            size = abs(float(correction @ step.residual)) / 2
        else:
            vector = step.residual if self.measure == "unbalance" else correction
            size = float(np.linalg.norm(vector, self.norm))
        if self.is_relative and step.iteration == 1:
            step.memory["first error"] = size
        return bool(size <= self.tolerance * (step.memory["first error"] if self.is_relative else 1.0))


@stored("PlainArcLength")
@attrs.frozen
class PlainArcLength(Control):
    """du . du + (alpha dlambda)^2 = length^2, over the free DOFs in the model's units, rotations as they are.

    Each step goes on in the direction of the one before.
    """

    length: float
    alpha: float

    follows_path = True

    def get_size(self, analysis: Controlled) -> float:
        return self.length

    def get_increment(self, step: Step, along_load: Array, along_residual: Array) -> float:
        def point(motion: Array, factor: float) -> Array:
            return np.append(motion[step.equations.elimination.free], self.alpha * factor)

        require_motion(step, along_load)
        tangent, so_far = point(along_load, 1.0), point(step.change, step.factor_change)
        before = point(remembered(step, "arc", along_load), step.memory.get("arc factor", 1.0))
        start = so_far + point(along_residual, 0.0)
        middle = -(tangent @ start) / (tangent @ tangent)
        reach = middle**2 - (start @ start - step.size**2) / (tangent @ tangent)
        if reach < 0:
            raise ConvergenceError("The arc does not meet the path. Use a shorter one.")
        increment = middle + math.copysign(math.sqrt(reach), tangent @ (so_far if step.iteration else before))
        step.memory["arc"] = step.change + along_residual + increment * along_load
        step.memory["arc factor"] = step.factor_change + increment
        return float(increment)
