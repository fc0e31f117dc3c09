"""A stack of elements in its place in a model."""

from __future__ import annotations

from collections.abc import Container, Sequence

import numpy as np

from ..base.arrays import Array, transposed
from ..base.dofs import SlotTable
from ..element.element import Element
from ..element.stacked_element import stack_elements
from ..stacks.timed import JoiningStack, stacks_within


class Group:
    """Elements that share a stack, with their `nodes` and `slots`. Removed ones stay as inactive rows."""

    def __init__(
        self, elements: Sequence[Element], dofs: Sequence[tuple[tuple[str, ...], ...]], table: SlotTable
    ) -> None:
        self.elements, self.stack = list(elements), stack_elements(elements)
        self.finite_rotations, self.grounded = bool(elements[0].finite_rotations), elements[0].grounded
        self.nodes = np.array([node.row for each in elements for node in each.nodes]).reshape(
            len(elements), -1
        )
        kinds = {each: number for number, each in enumerate(dict.fromkeys(dofs))}
        columns = np.array([table.columns([dof for names in each for dof in names]) for each in kinds])
        self.node_of_dof = np.repeat(np.arange(self.nodes.shape[1]), [len(names) for names in dofs[0]])
        self.slots = table.claim(self.nodes[:, self.node_of_dof], columns[[kinds[each] for each in dofs]])
        self.active = np.ones(len(elements), bool)
        self._whole = True
        self.origin: Array | None = None
        self.turned: Array | None = None

    def join(self, u: Array, rotations: Array | None) -> None:
        """Note where the structure is as the elements are born."""
        self.origin = u[self.slots] if u.any() else None
        self.turned = transposed(rotations[self.nodes]) if rotations is not None and u.any() else None

    def deactivate(self, row: int) -> None:
        self.active = self.active & (np.arange(len(self.active)) != row)
        self._whole = False

    def rows_of(self, elements: Container[Element]) -> Array:
        """The mask of those of `elements` that are active rows of this group."""
        rows: Array = self.active & np.array([each in elements for each in self.elements])
        return rows

    def joining_stacks(self, rows: Array | None = None) -> list[tuple[JoiningStack, Array]]:
        """The stacks of `Staged` materials in the masked elements, each with its points there."""
        within = () if self.stack.linear else stacks_within(self.stack, rows)
        return [
            (stack, points) for stack, points in within if isinstance(stack, JoiningStack) and points.any()
        ]

    def refresh_tangent(self, rows: Array) -> None:
        """After a change within some elements, find the stiffness that a direct analysis is to see."""
        stack = self.stack
        stack.revert()
        stack.set_time(stack.time, 0.0)
        if self.finite_rotations and self.elements[0].ndim == 3:
            at_rest = np.tile(np.eye(3), (*self.nodes.shape, 1, 1))
            stack.set_trial_rotations(at_rest if stack.rotations is None else stack.rotations)
        stack.set_trial_disp(stack.u)
        tangent = stack.get_tangent()
        stack.revert()
        stack.declare(tangent=np.where(rows[:, None, None], tangent, stack.get_tangent()))

    def masked(self, values: Array) -> Array:
        """Zeros for the removed elements."""
        return values if self._whole else values * self.active.reshape(-1, *[1] * (values.ndim - 1))
