"""Components that answer as a row of a stack."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Hashable
from typing import Any, Self

import numpy as np

from ..base.errors import ModelError
from ..base.storable import stored
from .component import Component, overridden_messages
from .stack import Stack


@stored("Stacked", stack="_stack", row="_row")
class Stacked(Component):
    """A component whose formulation is a stack. It answers as a row of one, alone or among many."""

    _stack: Any = None
    _row: int = 0

    @abstractmethod
    def _stack_alone(self) -> Stack: ...

    @property
    def stack(self) -> Any:
        if self._stack is None:
            self.bind(self._stack_alone(), 0)
        return self._stack

    def bind(self, stack: Stack | None, row: int) -> Self:
        notes = self.__dict__
        notes["_stack"], notes["_row"] = stack, row
        return self

    def stack_key(self) -> Hashable:
        """Objects of one class share a stack when their keys are equal."""
        return None

    def _stack_key(self) -> Hashable:
        return self.stack_key()

    def get_tangent(self) -> Any:
        return self.stack.get_tangent()[self._row].copy()

    def get_initial_tangent(self) -> Any:
        if self._derives_initial_tangent():
            return super().get_initial_tangent()
        return self.stack.get_initial_tangent()[self._row].copy()

    def commit(self) -> None:
        self.stack.commit(self._own_row_mask())

    def revert(self) -> None:
        self.stack.revert(self._own_row_mask())

    def set_time(self, time: float, dt: float) -> None:
        super().set_time(time, dt)
        self.stack.set_time(time, dt)

    def get_results(self) -> dict[str, Any]:
        return dict(self.stack.get_results(self._row))

    def _derives_initial_tangent(self) -> bool:
        return "get_tangent" in overridden_messages(type(self))

    def _own_row_mask(self) -> Any:
        return None if self.stack.size == 1 else np.arange(self.stack.size) == self._row

    def _with_row(self, rows: Any, value: Any, what: str) -> Any:
        """A copy of a stack's array in which this object's row is `value`."""
        if np.shape(value) != rows.shape[1:]:
            raise ModelError(
                f"{type(self).__name__} takes {what} of shape {rows.shape[1:]}, not {np.shape(value)}."
            )
        changed = rows.copy()
        changed[self._row] = value
        return changed
