"""What results need to know of a model, as plain data that outlives it."""

from __future__ import annotations

from functools import cached_property

import attrs
import numpy as np

from ..base.arrays import Array
from ..base.dofs import family
from ..base.errors import ModelError, shown, unknown
from ..base.storable import stored
from ..base.validation import as_instance
from ..element.element import Element
from ..element.member import Member, Target, name_of
from ..element.node import Node, NodeLike

# Translations are round-off below this share of what the largest rotation moves over the model's extent.
_NO_TRANSLATION = 1e-9


@stored("GroupLayout")
@attrs.frozen(eq=False, slots=False, repr=False)
class GroupLayout:
    """Elements of the class `kind`. `arrays` is their stack's own layout; removed rows are not `active`."""

    kind: str
    names: tuple[str, ...]
    nodes: Array
    slots: Array
    active: Array
    arrays: dict[str, Array]


@stored("Layout")
@attrs.frozen(eq=False, slots=False, repr=False)
class Layout:
    """`slots[node, dof]` is a DOF's place in a State's vectors, or -1. `supported` has an entry a slot."""

    ndim: int
    node_names: tuple[str, ...]
    coordinates: Array
    dof_names: tuple[str, ...]
    slots: Array
    supported: Array
    groups: tuple[GroupLayout, ...]
    members: dict[str, tuple[str, ...]]

    @cached_property
    def node_rows(self) -> dict[str, int]:
        return {name: row for row, name in enumerate(self.node_names)}

    @cached_property
    def element_rows(self) -> dict[str, tuple[int, int]]:
        """Each element's group and row."""
        return {
            group.names[row]: (number, row)
            for number, group in enumerate(self.groups)
            for row in np.flatnonzero(group.active).tolist()
        }

    def node_row(self, node: NodeLike) -> int:
        name = name_of(node)
        if name not in self.node_rows:
            raise unknown("node", name, self.node_rows)
        row = self.node_rows[name]
        if not (isinstance(node, str) or (isinstance(node, Node) and node.coordinates == self._place(row))):
            raise ModelError(
                f"{shown(node)} is no node of this model, whose {name!r} is at {self._place(row)}."
            )
        return row

    def _place(self, row: int) -> tuple[float, ...]:
        return tuple(self.coordinates[row, : self.ndim].tolist())

    def dofs(self, node: NodeLike) -> dict[str, int]:
        """A node's DOFs, with their slots."""
        slots = self.slots[self.node_row(node)].tolist()
        return {name: slot for name, slot in zip(self.dof_names, slots) if slot >= 0}

    def slot(self, node: NodeLike, dof: str) -> int:
        """The slot of a DOF, or of the node's first DOF of that family."""
        key = (node.name, node.coordinates, dof) if type(node) is Node else (node, dof)
        if type(dof) is not str or type(node) not in (Node, str):
            return self._find_slot(node, dof)
        if (slot := self._slots.get(key)) is None:
            slot = self._slots[key] = self._find_slot(node, dof)
        return slot

    @cached_property
    def _slots(self) -> dict[tuple[object, ...], int]:
        return {}

    def _find_slot(self, node: NodeLike, dof: str) -> int:
        own, dof = self.dofs(node), as_instance(dof, "A DOF", str)
        found = own.get(dof, next((slot for name, slot in own.items() if family(name) == dof), None))
        if found is None:
            raise unknown(f"DOF of node {name_of(node)!r}:", dof, own)
        return found

    def by_node(self, vector: Array) -> Array:
        """A vector over the slots as a table like `slots`, with zeros where a node lacks a DOF."""
        table: Array = np.append(vector, 0.0)[self.slots]
        return table

    def largest(self, vector: Array) -> tuple[str, str, float]:
        """The node, DOF and value of the largest translation; if they are all round-off, of any DOF."""
        table = self.by_node(vector)
        sizes, extent = np.abs(table), np.ptp(self.coordinates, axis=0).max()
        if sizes[:, :3].max() > _NO_TRANSLATION * extent * sizes[:, 3:6].max():
            sizes = sizes[:, :3]
        row, column = np.unravel_index(sizes.argmax(), sizes.shape)
        return self.node_names[row], self.dof_names[column], float(table[row, column])

    def elements_of(self, target: Target) -> list[tuple[int, int]]:
        """The group and row of an element, or of each element of a member."""
        name = name_of(target)
        if name not in self.members and name not in self.element_rows:
            raise unknown("element or member", name, [*self.members, *self.element_rows])
        found = [self.element_rows[each] for each in self.members.get(name, [name])]
        if not isinstance(target, str):
            (first, first_row), (last, last_row) = found[0], found[-1]
            ends = [self.groups[first].nodes[first_row, 0], self.groups[last].nodes[last_row, -1]]
            nodes = target.nodes if isinstance(target, Element | Member) else None
            if nodes is None or ends != [self.node_row(nodes[end]) for end in (0, -1)]:
                raise ModelError(f"{target} is no element or member of this model.")
        return found
