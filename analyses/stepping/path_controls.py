"""Controls by arc length and by work, and the scheme that does not iterate."""

from __future__ import annotations

import math

import attrs
import numpy as np

from ...framework.base.arrays import Array
from ...framework.base.errors import ConvergenceError, ModelError
from ...framework.base.validation import non_negative, non_zero
from .controls import Control, Controlled, LoadControl, require_motion
from .step import Step

_HEADING: dict[str, type] = {"heading": np.ndarray, "load_heading": float}


def _onwards(step: Step, along_load: Array, weight: float = 0.0) -> float:
    """The sign of the load increment that goes on as the last step went, unless the size changed sign."""
    alignment = step.dot(step.recall("heading", along_load), along_load)
    alignment += weight * step.recall("load_heading", 1.0)
    return math.copysign(1.0, alignment) * math.copysign(1.0, step.size)


def _note_heading(step: Step, change: Array, factor_change: float) -> None:
    sense = math.copysign(1.0, step.size)
    step.remember("heading", sense * change)
    step.remember("load_heading", sense * factor_change)


@attrs.define(eq=False)
class ArcLength(Control):
    """Each step covers `length` along the path: du . du + (`load_weight` |U_1| dfactor)^2 = length^2.

    du holds every DOF, with rotations and warping scaled to lengths, and U_1 is the motion per unit load at
    the start. So `length` is a displacement, and `load_weight` a pure number. A negative length starts by
    lowering the load. It passes limit points and snap-backs. Each iteration meets the linearised constraint.
    """

    length: float = attrs.field(validator=non_zero)
    load_weight: float = attrs.field(default=0.0, kw_only=True, validator=non_negative)

    follows_path, _mirrored = True, ("load_weight",)
    _remembers = _HEADING | {"first_length": float, "predictor": np.ndarray}

    def get_size(self, analysis: Controlled) -> float:
        return self.length

    def get_increment(self, step: Step, along_load: Array, along_residual: Array) -> float:
        motion, change, factor_change = (
            require_motion(self, step, along_load),
            step.change,
            step.factor_change,
        )
        weight = self.load_weight**2 * step.recall("first_length", motion)
        if not step.iteration:
            increment = _onwards(step, along_load, weight) * abs(step.size) / math.sqrt(motion + weight)
            step.remember("predictor", increment * along_load)
        else:
            excess = step.dot(change, change) + weight * factor_change**2 - step.size**2
            slope = step.dot(change, along_load) + weight * factor_change
            if not slope or step.dot(change, step.recall("predictor", change)) <= 0:
                raise ConvergenceError("The iteration has turned back along the path.")
            increment = -(excess / 2 + step.dot(change, along_residual)) / slope
        _note_heading(step, change + along_residual + increment * along_load, factor_change + increment)
        return float(increment)


@attrs.define(eq=False)
class WorkControl(Control):
    """Each step starts with dfactor = sqrt(|`work` / (P . U)|), and its corrections do no work on the loads.

    P is the reference load and U the motion per unit of it, so `work` is dfactor P . du of the first
    iteration. A negative one starts by lowering the load. It passes limit points, where its steps grow, so
    none moves more than five times as far as the first. It stops where the loaded point snaps back.
    """

    work: float = attrs.field(validator=non_zero)

    follows_path, _remembers = True, _HEADING | {"first_reach": float}

    def get_size(self, analysis: Controlled) -> float:
        """The root of the work, so that half of a step moves half as far."""
        return math.copysign(math.sqrt(abs(self.work)), self.work)

    def get_increment(self, step: Step, along_load: Array, along_residual: Array) -> float:
        motion, work = require_motion(self, step, along_load), float(step.reference @ along_load)
        if not work:
            raise ModelError("The loads do no work, so WorkControl cannot steer them. Use ArcLength.")
        if step.iteration:
            return -float(step.reference @ along_residual) / work
        first = step.recall("first_reach", motion / abs(work))
        sense = _onwards(step, along_load)
        increment = sense * abs(step.size) * math.sqrt(min(1 / abs(work), 25 * first / motion))
        _note_heading(step, increment * along_load, increment)
        return increment


@attrs.define(eq=False)
class PureIncremental(LoadControl):
    """`LoadControl` with one solution a step and no iteration: K du = `increment` P + the last unbalance.

    Its States are not in equilibrium. Their error falls with the step, so compare two sizes of step. It
    cannot pass a limit point. Source: Turkalj (2000), chapter 3, which does not carry the unbalance on.
    """

    iterates = False
