"""One attempt at equilibrium, as algorithms, controls and convergence tests see it from Python."""

from __future__ import annotations

import math
from typing import Any, ClassVar, Generic, Protocol, TypeVar

import numpy as np

from ...framework.base.arrays import Array
from ...framework.base.errors import ConvergenceError, ModelError
from ...framework.base.validation import as_choice
from ...framework.domain import Domain
from ...framework.element.node import NodeLike
from ...framework.structure.equations import Equations
from ...framework.structure.structure import Structure
from ...framework.structure.system import Factorised
from .attempt import ERROR_ROOM, Attempt
from .direction import Measures
from .matrices import CURRENT, GIVEN, NONE, NUMBERS, STIFFNESSES

Value = TypeVar("Value")
Memorised = dict[str, Any]
Remembered = TypeVar("Remembered", float, Array)


class StepOwner(Protocol):
    """What a step, and its control, may ask of their analysis."""

    domain: Domain
    memory: Memorised
    steps_done: int

    @property
    def structure(self) -> Structure: ...


class StepControl(Protocol):
    """What a step asks of its `Control`."""

    holds_load: ClassVar[bool]
    follows_path: ClassVar[bool]
    iterates: ClassVar[bool]

    def _get_refusal(self, domain: Domain) -> str: ...


class OfDof(Protocol):
    node: NodeLike
    dof: str


class part(Generic[Value]):
    """A value of the attempt. Reading gives a copy, which stays as it is."""

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, step: Step, owner: type) -> Value:
        stored = step.attempt.read(step.values, self.name)
        value: Any = stored.copy() if stored.ndim else stored.item()
        return value  # type: ignore[no-any-return]

    def __set__(self, step: Step, value: Value) -> None:
        step.attempt.read(step.values, self.name)[...] = value


class Step(Measures):
    """Seeks a zero `residual` from the committed state, while `control` sets the load factor.

    Vectors of displacement run over all slots, and `residual` over the free DOFs. `size` is what the
    control is to cover. `change` and `factor_change` are the totals so far, and `correction` is the last
    move. `memory` becomes the analysis's if the attempt succeeds. An attempt that is over keeps its values.
    """

    size, start_factor, factor_change, error = part[float](), part[float](), part[float](), part[float]()
    iteration, starts_elastic = part[int](), part[bool]()
    change, correction, unbalance, reference = part[Array](), part[Array](), part[Array](), part[Array]()
    residual, settled = part[Array](), part[Array]()

    def __init__(
        self,
        analysis: StepOwner,
        attempt: Attempt,
        control: StepControl,
        memory: Memorised,
        values: Array,
    ) -> None:
        self.analysis, self.attempt, self.control, self.memory = analysis, attempt, control, memory
        self.values, self._earlier_errors = values, attempt.earlier_errors

    def close(self) -> None:
        """Keep the values, since the attempt is to serve another step."""
        if self.is_live:
            self.values, self._earlier_errors = self.values.copy(), self.attempt.earlier_errors

    @property
    def is_live(self) -> bool:
        return self.values is self.attempt.values

    @property
    def structure(self) -> Structure:
        return self.attempt.structure

    @property
    def equations(self) -> Equations:
        return self.attempt.equations

    @property
    def weights(self) -> Array:  # type: ignore[override]
        return self.attempt.weights

    @property
    def free(self) -> Array:  # type: ignore[override]
        return self.attempt.free

    @property
    def load_factor(self) -> float:
        return self.start_factor + self.factor_change

    @property
    def errors(self) -> list[float]:
        """The largest weighted unbalance after each iteration."""
        waiting = self.iteration % ERROR_ROOM
        earlier = self.attempt.earlier_errors if self.is_live else self._earlier_errors
        return [
            *earlier[: self.iteration - waiting],
            *self.attempt.read(self.values, "errors")[:waiting].tolist(),
        ]

    @property
    def matrix(self) -> Factorised | None:
        """The last one that `factorise` gave."""
        attempt = self.attempt
        return attempt.matrices.get_factorised(attempt.matrix) if attempt.matrix else None

    @matrix.setter
    def matrix(self, matrix: Factorised | None) -> None:
        self.attempt.matrix = NONE if matrix is None else self.attempt.matrices.get_number(matrix)

    def factorise(self, stiffness: str = "current") -> Factorised:
        """The "current" or the "elastic" matrix, factorised only if it is not known already."""
        attempt = self.attempt
        attempt.stiffness = NUMBERS[as_choice(stiffness, "stiffness", STIFFNESSES[CURRENT:GIVEN])]
        attempt.find_matrix()
        if (matrix := self.matrix) is None or matrix.factors is None:
            raise ConvergenceError("The tangent stiffness is singular.")
        return matrix

    def get_direction(self, matrix: Factorised) -> tuple[Array, float]:
        """The change of displacements and of load factor that `matrix` predicts under the control."""
        direction, increment = self._get_live().get_direction(self.attempt.matrices.get_number(matrix))
        return direction.copy(), increment

    def move(self, change: Array, factor_change: float) -> None:
        """Send a new trial, and measure its residual."""
        try:
            self._get_live().move(change, factor_change)
        finally:
            self.publish()

    def publish(self) -> None:
        """Tell the structure where the attempt has taken it."""
        if self.is_live:
            self.attempt.loads.publish_trial()

    def _get_live(self) -> Attempt:
        if not self.is_live:
            raise ModelError("This attempt at a step is over, so it can be read but no longer moved.")
        return self.attempt

    def get_force_scale(self) -> float:
        """The largest weighted force in any element, now or at an earlier step."""
        return self.attempt.get_force_scale()

    def multiply(self, vector: Array) -> Array:
        """The product of `matrix` and a vector over the slots."""
        assert self.matrix is not None
        return self.equations.assembly.full.times(self.matrix.values, vector)

    def worst_place(self) -> tuple[str, str] | tuple[None, None]:
        """The node and DOF with the largest unbalance, once that has been measured."""
        is_measured = len(self.free) and (self.iteration or not math.isnan(self.error))
        return self.attempt.get_worst_place(self.residual) if is_measured else (None, None)

    def get_slot(self, control: OfDof) -> int:
        return self.equations.slot(control.node, control.dof)

    def refuse(self, control: StepControl) -> None:
        raise ModelError(control._get_refusal(self.analysis.domain))

    def recall(self, name: str, default: Remembered) -> Remembered:
        """An entry of `memory`, which is `default` from now on if there was none.

        A vector has zeros for the DOFs that have joined since.
        """
        value: Remembered = self.memory.setdefault(name, default)
        if isinstance(value, np.ndarray) and len(value) < self.equations.size:
            return np.pad(value, (0, self.equations.size - len(value)))
        return value

    def remember(self, name: str, value: float | Array) -> None:
        self.memory[name] = value
