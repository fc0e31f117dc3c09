"""The direction of an iteration, and what controls and tests may ask of a step."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any

from ...framework.base.arrays import Array
from ...framework.base.errors import ModelError
from ...framework.kernels.holders import scalar
from ...framework.kernels.links import Link, in_python, kernel
from .balance import Balance, largest
from .matrices import CURRENT, FIRST, INITIAL
from .packed import Memory

# The forward difference of a function of time, as a share of the time: near the root of round-off.
_TIME_NUDGE = 1e-7


def _opposed(stiffness: float, motion: float) -> float:
    return -stiffness * motion


class Measures:
    """Products of the vectors of a step."""

    weights: Array
    free: Array
    residual: Array

    def dot(self, first: Array, second: Array) -> float:
        """The product of two displacement vectors, with rotations and warping scaled to lengths."""
        return float((first / (self.weights * self.weights)) @ second)

    def get_work(self, motion: Array) -> float:
        """That of the residual."""
        return float(motion[self.free] @ self.residual)


class Steered(Balance, Measures, ABC):
    """Each direction is `along_residual` plus an increment of `along_load`, which the control picks.

    If the step `knows_end`, its first iteration heads straight for the loads at that end. Otherwise loads
    that follow time change along the slopes of their curves.
    """

    knows_end = scalar(False)
    holds_load = scalar(False)
    controlled_slot = scalar(0)
    solving = scalar(0)
    """The number of the matrix that predicts."""
    control: Any
    memory: Memory
    along_load: Array
    direction: Array

    @property
    @abstractmethod
    def steer_in_python(self) -> Link: ...

    @abstractmethod
    def get_refusal(self) -> str: ...

    def get_direction(self, matrix: int) -> tuple[Array, float]:
        self.solving = matrix
        self.find_direction()
        return self.direction, self.increment

    def _solve(self, motion: Array) -> None:
        """For the forces in the matrices' vector."""
        self.matrices.chosen, motion[:] = self.solving, 0.0
        self.matrices.solve()
        self.basis.add_product(self.matrices.vector, motion)

    def _get_end_time(self) -> float:
        return self.start_factor + self.size

    def _set_amounts(self) -> None:
        loads, time = self.loads, self._get_time()
        nudge = 1.0 if self.knows_end else _TIME_NUDGE * (abs(time) or 1.0)
        loads.look_ahead(self._get_end_time() if self.knows_end else time + nudge)
        for pattern in loads.patterns:
            pattern.amount = (pattern.target - pattern.factor) / nudge
        if not self.knows_end:
            loads.patterns[0].amount = 1.0

    def _get_support_stiffness(self) -> Array:
        return self.matrices.matrices[self.solving].values

    @kernel
    def aim(self) -> None:
        """Leave in `work` the unbalance that the change of the loads would add."""
        self._set_amounts()
        self.loads.stiffness = INITIAL if self.stiffness == FIRST else self.stiffness or CURRENT
        self.loads.find_change()
        self.work[:] = self.reference
        if self.loads.moves_supports:
            self.matrices.add_product(self._get_support_stiffness(), self.settled, self.work, _opposed)

    @kernel
    def find_direction(self) -> None:
        vector, is_loading = self.matrices.vector, not (self.iteration and self.holds_load)
        vector[:], self.increment, force = 0.0, 0.0, 0.0
        if is_loading:
            self.aim()
            self.reduce(self.work, vector)
            force = largest(vector * self.free_weights)
        if is_loading and not self.knows_end:
            self._solve(self.along_load)
            self.along_load[:] += self.settled
            vector[:] = 0.0
        vector[:] += self.residual
        self._solve(self.direction)
        if is_loading and self.knows_end:
            self.direction[:] += self.settled
            self.increment = self.size
        elif is_loading:
            self.steer()
            self.direction[:] += self.increment * self.along_load
            force *= abs(self.increment)
        if not self.iteration:
            self.first_force = max(self.error, force)

    @kernel
    def steer(self) -> None:
        if self.control is None:
            self.steer_in_python()
        else:
            self.increment = self.control.get_increment(self, self.along_load, self.direction)

    def get_slot(self, control: object) -> int:
        return self.controlled_slot

    def refuse(self, control: object) -> None:
        self._refuse()

    @in_python
    def _refuse(self) -> None:
        raise ModelError(self.get_refusal())

    def recall(self, name: str, default: Any) -> Any:
        if not self.memory.knows[name]:
            self.remember(name, default)
        return self.memory.parts[name]

    def remember(self, name: str, value: Any) -> None:
        self.memory.parts[name], self.memory.knows[name] = value, True
