"""Nodal moments that change as their nodes turn. Source: Turkalj (2000), chapter 3."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np

from ..base.arrays import Array, rotation_matrices, skew, times, transposed
from ..element.kinds import geometry_of
from .equations import Equations
from .group import Group


class Pose(Protocol):
    """Where a structure is at a trial."""

    u: Array
    rotations: Array | None
    groups: list[Group]

    def rotation_vectors(self, u: Array) -> Array: ...


def _second_order_nodes(equations: Equations) -> Array:
    chosen = np.zeros(len(equations.slots), bool)
    for group in equations.groups:
        geometry = geometry_of(group.elements[0])
        chosen[group.nodes[group.active]] |= geometry is not None and geometry.turns_arms
    return chosen


class Followers:
    """At a node's rotation Q each row adds the moment (Q arm - arm) x force + Q turning - turning.

    `moment` is the row's moment before the node turns. Nodes of elements that follow large
    rotations turn their loads. At those of second-order elements, arms swing by a constant, symmetric
    stiffness. Buckling counts every row.
    """

    def __init__(self, equations: Equations, nodes: Array, vectors: Array) -> None:
        self.equations, self.nodes, self.vectors = equations, nodes, vectors
        self.arm, self.force, self.turning, self.moment = vectors.swapaxes(0, 1)
        self.slots = equations.slots[nodes, 3:6]
        in_space = equations.domain.ndim == 3
        self.turns = equations.turns[nodes] & (self.force.any(axis=1) | (in_space & self.turning.any(axis=1)))
        self.swings = self.force.any(axis=1) & ~self.turns
        if self.swings.any():
            self.swings &= _second_order_nodes(equations)[nodes]
        self.any_turn = bool(self.turns.any() or self.swings.any())

    @classmethod
    def of(cls, rows: Sequence[tuple[int, Any]], equations: Equations) -> Followers:
        return cls(equations, np.array([node for node, _ in rows]), np.array([row for _, row in rows], float))

    def __mul__(self, factor: float) -> Followers:
        return Followers(self.equations, self.nodes, self.vectors * np.array([[1.0], *[[factor]] * 3]))

    def __add__(self, other: Followers) -> Followers:
        return Followers(self.equations, np.r_[self.nodes, other.nodes], np.r_[self.vectors, other.vectors])

    def _turned(self, structure: Pose) -> tuple[Array, Array]:
        if structure.rotations is None:
            rotations = rotation_matrices(structure.rotation_vectors(structure.u)[self.nodes])
        else:
            rotations = structure.rotations[self.nodes]
        rotations = np.where(self.turns[:, None, None], rotations, np.eye(3))
        return times(rotations, self.arm), times(rotations, self.turning)

    def _changes(self, structure: Pose) -> Array:
        arm, turning = self._turned(structure)
        changes: Array = np.cross(arm - self.arm, self.force) + turning - self.turning
        return changes

    def get_moments(self, structure: Pose) -> Array:
        """What the rotations add to the forces on the slots."""
        moments = self._changes(structure)
        if self.swings.any():
            moments -= times(self._swing_stiffness(), structure.rotation_vectors(structure.u)[self.nodes])
        return np.bincount(self.slots[self.slots >= 0], moments[self.slots >= 0], self.equations.size) * 1.0

    def get_stiffness(self, structure: Pose) -> Array | float:
        """The loads' part of the tangent with respect to spins."""
        if not self.any_turn:
            return 0.0
        blocks = self._spin_stiffness(structure) * self.turns[:, None, None]
        return self._assembled(blocks + self._swing_stiffness())

    def _swing_stiffness(self) -> Array:
        blocks = -skew(self.force) @ skew(self.arm) * self.swings[:, None, None]
        return (blocks + transposed(blocks)) / 2  # type: ignore[no-any-return]

    def get_buckling_stiffness(self, structure: Pose) -> Array:
        """The correction to a geometric stiffness whose own end moments are semitangential."""
        moments = self.moment + self._changes(structure)
        return self._assembled(self._spin_stiffness(structure) - skew(moments) / 2)

    def _spin_stiffness(self, structure: Pose) -> Array:
        arm, turning = self._turned(structure)
        blocks: Array = skew(turning) - skew(self.force) @ skew(arm)
        return blocks

    def _assembled(self, blocks: Array) -> Array:
        full = self.equations.assembly.full
        rows, columns = np.broadcast_arrays(self.slots[:, :, None], self.slots[:, None, :])
        exists = (rows >= 0) & (columns >= 0)
        return np.bincount(full.find(rows[exists], columns[exists]), blocks[exists], len(full.rows)) * 1.0
