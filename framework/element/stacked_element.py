"""Elements that are written once, for arrays."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Self, cast

import attrs
import numpy as np

from ..base.arrays import Array
from ..base.errors import ModelError
from ..kernels.holders import Holder
from ..stacks.component import overridden_messages
from ..stacks.stacked import Stacked
from .element import Element, FactoredLoads
from .element_loop import ElementLoop
from .element_stack import ElementStack

_MECHANICS = frozenset(
    {"set_trial_disp", "get_residual", "get_tangent", "get_initial_tangent", "get_load_derivative"}
    | {"get_basic_system", "get_yield_faces"}
)


@attrs.define(slots=False, eq=False, repr=False)
class StackedElement(Stacked, Element):
    """An element written once, for arrays: `make_stack` returns an `ElementStack`.

    Its parameters are copied into the stack, so they must not change after it is made.
    """

    def _stack_alone(self) -> ElementStack:
        return self.make_stack([self])

    @property
    def stack(self) -> ElementStack:
        if self._stack is None and (domain := self.nodes[0].domain) is not None and not self._needs_loop():
            domain._give_stack(self)
        return cast(ElementStack, super().stack)

    if TYPE_CHECKING:

        def get_tangent(self) -> Array: ...

        def get_initial_tangent(self) -> Array: ...

    def set_trial_disp(self, u: Array) -> None:
        self.stack.set_trial_disp(self._with_row(self.stack.u, u, "displacements"))

    def set_trial_rotations(self, rotations: Array) -> None:
        current = self.stack.rotations
        if current is None:
            current = np.tile(np.eye(3), (self.stack.size, len(self.nodes), 1, 1))
        self.stack.set_trial_rotations(self._with_row(current, rotations, "rotations"))

    def get_residual(self) -> Array:
        residual: Array = self.stack.get_residual()[self._row].copy()
        return residual

    def get_mass(self) -> Array | None:
        mass = self.stack.get_mass()
        return None if mass is None or not mass[self._row].any() else mass[self._row].copy()

    def set_loads(self, loads: FactoredLoads) -> None:
        self._require_alone("set_loads", "Give the loads to an analysis")
        self.stack.set_loads(self._prepared(loads))

    def get_load_derivative(self, loads: FactoredLoads) -> Array:
        derivative: Array = self.stack.get_load_derivative(self._prepared(loads))[self._row]
        return derivative

    def get_geometric_stiffness(self, du: Array, loads: FactoredLoads) -> Array:
        change = self._with_row(np.zeros_like(self.stack.u), du, "displacements")
        stiffness: Array = self.stack.get_geometric_stiffness(change, self._prepared(loads))[self._row]
        return stiffness

    def set_snapshot(self, snapshot: object) -> None:
        self._require_alone("set_snapshot", "Use the domain's snapshot")
        stack = self._stack
        super().set_snapshot(snapshot)
        if stack is not None:  # a domain may hold this very stack
            restored = self._stack or self._stack_alone()
            if isinstance(stack, Holder) and isinstance(restored, Holder):
                stack.become(restored)
            else:
                vars(stack).update(vars(restored))
            self.bind(stack, 0)

    @classmethod
    def own_stack(cls, elements: Sequence[Self], stack: ElementStack) -> ElementStack | None:
        """The array form of elements that may sit in a loop; None if they change the mechanics."""
        if not isinstance(stack, ElementLoop):
            return stack
        changed = overridden_messages(cls) | {name for each in elements for name in vars(each)}
        return None if changed & _MECHANICS else cls.make_stack(elements)

    def _prepared(self, loads: FactoredLoads) -> Any:
        return self.stack.prepare_loads([(self._row, self, *each) for each in loads]) if loads else None

    def _require_alone(self, message: str, remedy: str) -> None:
        if self._stack is not None and self._stack.size > 1:
            raise ModelError(
                f"{message}() would reach the elements that share a stack with {self}. {remedy}."
            )


def stack_elements(elements: Sequence[Element]) -> ElementStack:
    """The stack for elements of one class and key: a loop if they override a message."""
    looped = elements[0]._needs_loop()
    stack = ElementLoop(elements) if looped else elements[0].make_stack(elements)
    for row, element in enumerate(elements):
        if isinstance(element, StackedElement) and not looped:
            element.bind(stack, row)
    return stack
