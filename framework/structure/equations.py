"""The equations of a model as it stands: which DOFs exist, which are free, and how they compare."""

from __future__ import annotations

from functools import cached_property
from typing import Protocol

import numpy as np

from ..algebra.assembly import Assembly
from ..algebra.elimination import Elimination, Equation
from ..base.arrays import Array, diagonals, sum_by_row
from ..base.dofs import SlotTable, family, is_held
from ..base.errors import ModelError, SingularError
from ..element.element import Element
from ..element.node import NodeLike
from ..model.model import Model
from ..results.layout import Layout
from .group import Group
from .reactions import Reactions
from .result_layout import layout_for

# A node's rotation is idle if its members resist it by less than this, where an unreleased one counts as 1.
_UNRESISTED = 1e-14
# A component of the unit axis of such a rotation is round-off below this.
_ZERO_COMPONENT = 1e-14

_LENGTH_POWER = {"ux": 0, "uy": 0, "uz": 0, "rx": 1, "ry": 1, "rz": 1, "warp": 2}


class Stacking(Protocol):
    """What equations are made from: a model whose elements are stacked, and whose DOFs have slots."""

    domain: Model
    groups: list[Group]
    rows: dict[Element, tuple[Group, int]]
    table: SlotTable
    coordinates: Array
    nodal_mass: Array
    once_joined: Array


class Equations:
    """Made anew whenever the model changes.

    `slots[node, column]` is the place of a DOF in the global vectors, or -1 if the node lacks it.
    A force times its slot's entry of `weights`, or a displacement divided by it, has the units of a
    translation's.
    """

    def __init__(self, structure: Stacking, constraints: list[Equation]) -> None:
        self.domain, self.groups, table = structure.domain, list(structure.groups), structure.table
        self.coordinates, self.rows = structure.coordinates, structure.rows
        self.size, self.names = table.size, list(table.names)
        self.node_of, self.column_of = np.zeros((2, self.size), int)
        rows, columns = np.nonzero(table.slots >= 0)
        self.node_of[table.slots[rows, columns]], self.column_of[table.slots[rows, columns]] = rows, columns
        self.is_translation = self.column_of < 3
        constrained, joined = np.zeros((2, self.size), bool)
        constrained[[slot for equation in constraints for slot, _ in equation.terms]] = True
        for group in self.groups:
            joined[group.slots[group.active]] = True
        reached = np.zeros(len(table.slots), bool)
        reached[self.node_of[joined | constrained]] = True
        self._require_joined(reached, structure.once_joined)
        used = joined | constrained | ((structure.nodal_mass > 0) & reached[self.node_of])
        self.slots = np.where(np.append(used, False)[table.slots], table.slots, -1)
        self.supported = self._supported() & used
        self.weights = self._weights()
        self.idle = self._idle_rotations(used & ~self.supported & ~constrained)
        self.constraints = constraints
        self.elimination = Elimination(self.supported | ~used, constraints + self.idle, self.weights)
        self.assembly = Assembly([group.slots for group in self.groups], self.node_of, self.elimination)
        self.turns = np.zeros(len(table.slots), bool)
        for group in self.groups:
            self.turns[group.nodes[group.active]] |= group.finite_rotations

    @cached_property
    def layout(self) -> Layout:
        return layout_for(self.domain, self.coordinates, self.groups, self.names, self.slots, self.supported)

    @cached_property
    def reactions(self) -> Reactions:
        return Reactions(self.elimination, self.groups)

    def place(self, slot: int) -> tuple[str, str]:
        """The names of a slot's node and DOF."""
        return self.domain.nodes[self.node_of[slot]].name, str(self.names[self.column_of[slot]])

    def slot(self, node: NodeLike, dof: str) -> int:
        return self.layout.slot(self.domain.nodes[node].name, dof)

    def stiffness_scale(self, values: Array) -> Array:
        """The size of each free DOF's stiffness.

        It is the largest of its node's translations or rotations, since a DOF's own may be pure round-off.
        """
        kind = self.node_of * len(self.names) + np.where(
            self.column_of < 6, self.column_of // 3, self.column_of
        )
        largest = np.zeros(kind.max(initial=0) + 1)
        np.maximum.at(largest, kind, np.abs(values[self.assembly.full.diagonal]))
        slots, free, shares = self.elimination.basis_entries
        scale = np.bincount(free, shares**2 * largest[kind[slots]], self.elimination.size) * 1.0
        return np.where(scale > 0, scale, scale.max(initial=0.0) or 1.0)

    def _require_joined(self, reached: Array, once_joined: Array) -> None:
        for node in (
            (node for node in self.domain.nodes if not reached[node.row]) if not reached.all() else ()
        ):
            if not (node.waiting or node in self.domain.supports or once_joined[node.row]):
                error = SingularError(
                    f"The structure is a mechanism: {node} is joined to nothing, so ux and its other "
                    "directions are free. Join it, fix it, or add it with waiting=True for a later stage."
                )
                error.node, error.dof = node.name, "ux"
                raise error
        if not reached.any():
            raise ModelError("The domain has no elements to analyse.")

    def _supported(self) -> Array:
        rows: dict[frozenset[str | None], list[int]] = {}
        for node, fixed in self.domain.supports.items():
            rows.setdefault(fixed, []).append(node.row)
        held = np.full(self.slots.shape, [is_held(name, ()) for name in self.names])
        for fixed, alike in rows.items():
            held[alike] = [is_held(name, fixed) for name in self.names]
        supported: Array = held[self.node_of, self.column_of]
        return supported

    def _weights(self) -> Array:
        points = self.coordinates
        spans = np.concatenate(
            [np.zeros(0), *(np.ptp(points[g.nodes], axis=1).max(axis=1) for g in self.groups)]
        )
        length = self.length = float(spans[spans > 0].mean()) if spans.any() else 0.0
        families = [family(name) for name in self.names]
        powers = np.array([_LENGTH_POWER.get(name, -1) if length else -1 for name in families])
        powers[:3] = 0
        weights = (length or 1.0) ** -powers.astype(float)
        for column in np.flatnonzero((powers < 0) & (np.bincount(self.column_of, minlength=len(powers)) > 0)):
            # No length relates this DOF to a translation, but the root of a ratio of stiffnesses does.
            own, base = (
                self._typical_stiffness(self.column_of == column),
                self._typical_stiffness(self.is_translation),
            )
            weights[column] = np.sqrt((base or 1.0) / own) if own else 1.0
        by_slot: Array = weights[self.column_of]
        return by_slot

    def _typical_stiffness(self, chosen: Array) -> float:
        parts = [np.abs(diagonals(g.stack.get_initial_tangent()))[chosen[g.slots]] for g in self.groups]
        values = np.concatenate([np.zeros(0), *parts])
        return float(np.median(values[values > 0])) if values.any() else 0.0

    def _idle_rotations(self, free: Array) -> list[Equation]:
        """Equations that hold the rotations which every member at a node has released."""
        resisted = [group.stack.get_resisted_motions() for group in self.groups]
        if all(motions is None for motions in resisted):
            return []
        blocks = np.zeros((len(self.slots), 3, 3))
        for group, motions in zip(self.groups, resisted):
            slots = group.slots[group.active]
            matrices = np.broadcast_to(np.eye(slots.shape[1]), (*slots.shape, slots.shape[1]))
            matrices = matrices if motions is None else motions[group.active]
            node, axis = self.node_of[slots], self.column_of[slots] - 3
            turning = (axis >= 0) & (axis < 3)
            row, i, j = np.nonzero(
                turning[:, :, None] & turning[:, None, :] & (node[:, :, None] == node[:, None])
            )
            entry = node[row, i] * 9 + axis[row, i] * 3 + axis[row, j]
            blocks += sum_by_row(entry, matrices[row, i, j], blocks.size).reshape(blocks.shape)
        slots = self.slots[:, 3:6]
        is_open = (slots >= 0) & free[slots]
        blocks = np.where(is_open[:, :, None] & is_open[:, None, :], blocks, np.eye(3))
        values, vectors = np.linalg.eigh(blocks)
        return [
            Equation(
                [(slot, c) for slot, c in zip(slots[node], vectors[node, :, k]) if abs(c) > _ZERO_COMPONENT],
                "a hinge",
            )
            for node, k in zip(*np.nonzero(values < _UNRESISTED))
        ]
