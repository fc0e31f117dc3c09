"""Controls, which decide the load factor of each iteration."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from typing import ClassVar, Protocol

import attrs
import numpy as np

from ...framework.base.arrays import Array, Numbers
from ...framework.base.errors import ModelError
from ...framework.base.validation import as_finite, as_numbers, instance_of, non_zero, validator
from ...framework.domain import Domain
from ...framework.element.node import Node
from .balance import largest
from .packed import Remembering
from .step import Step, StepOwner

# What is left of the way to a target is round-off, and no further step, below this share of the increment.
_STEP_ROUND_OFF = 1e-7
# The loads do not move a DOF whose weighted motion is below this share of the largest, which is round-off.
_UNMOVED = 1e-14


class Controlled(StepOwner, Protocol):
    """A `StaticAnalysis`, as its control sees it."""

    @property
    def load_factor(self) -> float: ...


class Control(Remembering, ABC):
    """Each iteration moves by `increment * along_load + along_residual`, and the control picks the increment.

    What a control must remember goes in `step.memory`, so one control can serve several analyses.
    `holds_load` promises no increment after the first iteration. A control that `follows_path` reads its
    direction from the tangent, so its steps never start from the elastic stiffness. Unless it `iterates`, a
    step is accepted after one solution.
    """

    holds_load: ClassVar[bool] = False
    follows_path: ClassVar[bool] = False
    iterates: ClassVar[bool] = True

    @abstractmethod
    def get_size(self, analysis: Controlled) -> float | None:
        """The size of the next step, or None at the end. A cut step gets a share of it as `step.size`."""

    @abstractmethod
    def get_increment(self, step: Step, along_load: Array, along_residual: Array) -> float:
        """The change of the load factor, given the motions per unit of it and from the residual."""

    @property
    def has_end(self) -> bool:
        return False

    def _get_refusal(self, domain: Domain) -> str:
        """Why the loads cannot be controlled so."""
        return f"The loads move nothing, so {type(self).__name__} has no path to follow."


def equal_step(distance: float, stride: float) -> float:
    """One of the fewest equal steps of at most `stride` that cover `distance`; zero if that is round-off."""
    steps = math.ceil(abs(distance / stride) - _STEP_ROUND_OFF)
    return distance / steps if steps else 0.0


def _as_targets(value: Numbers | None) -> tuple[float, ...] | None:
    return None if value is None else as_numbers(value, "targets")


class Targeted(Control):
    """Steps of `increment`; or equal steps of at most its size to each of `targets` in turn."""

    increment: float
    targets: tuple[float, ...] | None

    @abstractmethod
    def get_value(self, analysis: Controlled) -> float: ...

    @property
    def has_end(self) -> bool:
        return self.targets is not None

    def get_size(self, analysis: Controlled) -> float | None:
        if self.targets is None:
            return self.increment
        if not self.increment:
            raise ModelError(f"{type(self).__name__} cannot reach its targets with an increment of zero.")
        known, reached = analysis.memory.get("targets", (None, 0))
        for number in range(reached if known == self.targets else 0, len(self.targets)):
            if size := equal_step(self.targets[number] - self.get_value(analysis), self.increment):
                if (known, reached) != (self.targets, number):
                    analysis.memory["targets"] = (self.targets, number)
                return size
        return None


@attrs.define(eq=False)
class LoadControl(Targeted):
    """Raises the load factor by `increment` a step, or takes it through `targets`, such as (1, -1, 0)."""

    increment: float = attrs.field(validator=validator(as_finite))
    targets: tuple[float, ...] | None = attrs.field(default=None, kw_only=True, converter=_as_targets)

    holds_load = True

    def get_value(self, analysis: Controlled) -> float:
        return analysis.load_factor

    def get_increment(self, step: Step, along_load: Array, along_residual: Array) -> float:
        return step.size - step.factor_change


@attrs.define(eq=False)
class DisplacementControl(Targeted):
    """Moves one DOF by `increment` a step, or through `targets`, which are total displacements."""

    node: Node | str = attrs.field(validator=instance_of(Node, str))
    dof: str = attrs.field(validator=instance_of(str))
    increment: float = attrs.field(validator=validator(as_finite))
    targets: tuple[float, ...] | None = attrs.field(default=None, kw_only=True, converter=_as_targets)

    _mirrored = ("node", "dof")

    def get_value(self, analysis: Controlled) -> float:
        slot = analysis.structure.equations.slot(self.node, self.dof)  # brings the model up to date
        return float(analysis.structure.committed_u[slot])

    def get_increment(self, step: Step, along_load: Array, along_residual: Array) -> float:
        slot, weights = step.get_slot(self), step.weights
        if not step.iteration and abs(along_load[slot] / weights[slot]) <= _UNMOVED * largest(
            along_load / weights
        ):
            step.refuse(self)
        return float((step.size - step.change[slot] - along_residual[slot]) / along_load[slot])

    def _get_refusal(self, domain: Domain) -> str:
        return (
            f"The loads do not move {self.dof} of {domain.nodes[self.node]}, so it cannot control them. "
            "Choose a free DOF that they move."
        )


def require_motion(control: Control, step: Step, along_load: Array) -> float:
    """The squared length of the motion per unit load."""
    length = step.dot(along_load, along_load)
    if length == 0:
        step.refuse(control)
    return length


@attrs.define(eq=False)
class GDC(Control):
    """Generalised displacement control, which passes limit points and snap-backs.

    A step starts with the increment s `first_increment` sqrt(|GSP|), GSP = (U_1 . U_1) / (U_prev . U), where
    U is the motion per unit load. The sign s reverses whenever GSP < 0. No step moves more than five times
    as far as the first. Source: Yang and Shieh (1990), as used by Turkalj (2000).
    """

    first_increment: float = attrs.field(validator=non_zero)

    follows_path = True
    _remembers = {"first_length": float, "sense": float, "normal": np.ndarray, "along_load": np.ndarray}

    def get_size(self, analysis: Controlled) -> float:
        return self.first_increment

    def get_increment(self, step: Step, along_load: Array, along_residual: Array) -> float:
        if step.iteration:
            normal = step.recall("normal", along_load)
            return -step.dot(normal, along_residual) / step.dot(normal, along_load)
        length, previous = require_motion(self, step, along_load), step.recall("along_load", along_load)
        first, alignment = step.recall("first_length", length), step.dot(previous, along_load)
        sense = step.recall("sense", 1.0) * math.copysign(1.0, alignment)
        step.remember("sense", sense)
        step.remember("normal", previous)
        step.remember("along_load", along_load)
        return float(sense * step.size * math.sqrt(first / max(abs(alignment), length / 25)))
