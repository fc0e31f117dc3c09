"""Components that answer as a row of a stack."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Hashable, Mapping
from typing import Protocol, Self

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Array
from ..base.errors import ModelError
from ..base.storable import stored
from .component import Component, overridden_messages
from .stack import Results


class TangentStack(Protocol):
    """What a component asks of the `ResponseStack` or `ElementStack` behind it."""

    size: int

    def get_tangent(self) -> Array: ...

    def get_initial_tangent(self) -> Array: ...

    def get_results(self, row: int) -> Results: ...

    def commit(self, rows: Array | None = None) -> None: ...

    def revert(self, rows: Array | None = None) -> None: ...

    def set_time(self, time: float, dt: float) -> None: ...


@stored("Stacked", stack="_stack", row="_row")
class Stacked(Component):
    """A component whose formulation is a stack. It answers as a row of one, alone or among many."""

    _stack: TangentStack | None = None
    _row: int = 0

    @abstractmethod
    def _stack_alone(self) -> TangentStack: ...

    @property
    def stack(self) -> TangentStack:
        stack = self._stack
        if stack is None:
            self.bind(stack := self._stack_alone(), 0)
        return stack

    def bind(self, stack: TangentStack | None, row: int) -> Self:
        notes = self.__dict__
        notes["_stack"], notes["_row"] = stack, row
        return self

    def stack_key(self) -> Hashable:
        """Objects of one class share a stack when their keys are equal."""
        return None

    def _stack_key(self) -> Hashable:
        return self.stack_key()

    def get_tangent(self) -> float | Array:
        return self._own_row(self.stack.get_tangent())

    def get_initial_tangent(self) -> float | Array:
        if self._derives_initial_tangent():
            return super().get_initial_tangent()
        return self._own_row(self.stack.get_initial_tangent())

    def commit(self) -> None:
        self.stack.commit(self._own_row_mask())

    def revert(self) -> None:
        self.stack.revert(self._own_row_mask())

    def set_time(self, time: float, dt: float) -> None:
        super().set_time(time, dt)
        self.stack.set_time(time, dt)

    def get_results(self) -> Mapping[str, ArrayLike]:
        return dict(self.stack.get_results(self._row))

    def _derives_initial_tangent(self) -> bool:
        return "get_tangent" in overridden_messages(type(self))

    def _own_row(self, rows: Array) -> Array:
        own: Array = rows[self._row].copy()
        return own

    def _own_row_mask(self) -> Array | None:
        return None if self.stack.size == 1 else np.arange(self.stack.size) == self._row

    def _with_row(self, rows: Array, value: ArrayLike, what: str) -> Array:
        """A copy of a stack's array in which this object's row is `value`."""
        if np.shape(value) != rows.shape[1:]:
            raise ModelError(
                f"{type(self).__name__} takes {what} of shape {rows.shape[1:]}, not {np.shape(value)}."
            )
        changed = rows.copy()
        changed[self._row] = value
        return changed
