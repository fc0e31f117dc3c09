"""From the nodes of a line element to the ends of its flexible part and back, within a kernel."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...framework.base.arrays import Array
from ...framework.element.placed_chords import PlacedChords
from ...framework.kernels.small import cross, cross_matrix, rotation_matrix
from .line_frame import LineFrame

ENDS = ((0, slice(0, 3), slice(3, 6)), (1, slice(6, 9), slice(9, 12)))
"""Each end, and the places of its translation and its rotation among the twelve motions."""


class LineEnds(LineFrame):
    """T, the derivative of the ends' motions by the nodes', is never formed: an arm a adds a x F to a moment.

    Methods take the `arms` that T is meant for, which are None if the element has none.
    """

    def __init__(self, elements: Sequence[Any]) -> None:
        super().__init__(elements)
        # Lists are constants of the kernels, so that picking by them costs nothing.
        self.motions: list[int] = self.chords.motions.tolist()
        self.at_motions: list[int] = self.motion_places.tolist()
        self.at_further: list[int] = self.further_places.tolist()
        self.at_spins: list[list[int]] = (
            self.motion_places[self.chords.motions % 6 >= 3].reshape(2, -1).tolist()
        )
        self.spin_axes = [0, 1, 2] if self.chords.ndim == 3 else [2]
        self.rest_arms = None if self.transfer is None else self.arms.vectors
        self.turns_arms = bool(self.geometry.turns_arms and self.transfer is not None)
        self.is_finite = bool(self.geometry.finite_rotations)

    @property
    def _acting_arms(self) -> Array | None:
        """Those that take the ends' forces to the nodes."""
        return self.turned_arms if self.turns_arms else self.rest_arms

    @property
    def _moving_arms(self) -> Array | None:
        """Those that take the nodes' motions to the ends."""
        return self._acting_arms if self.is_finite else self.rest_arms

    def _all_twelve(self, values: Array) -> Array:
        whole = np.zeros(12)
        whole[self.motions] = values
        return whole

    def _move_ends(self) -> None:
        """Find the motions of the ends. The arms turn on the way."""
        assert self.placed is not None
        whole = self._all_twelve(self.u[self.at_motions])
        if self.rotations is not None:
            self.placed.rotations = self.rotations
        for end, shift, turn in () if self.rest_arms is None else ENDS:
            assert self.rest_arms is not None
            arm = self.rest_arms[end]
            if self.turns_arms and self.is_finite:
                rotation = rotation_matrix(whole[turn]) if self.rotations is None else self.rotations[end]
                swing = rotation @ arm - arm
            else:
                swing = cross(whole[turn], arm)
            whole[shift] += swing
            if self.turns_arms:
                self.turned_arms[end] = arm + swing
        self.placed.motion = whole[self.motions]

    def _on_nodes(self, forces: Array, arms: Array | None) -> Array:
        """T^T f: forces at the ends, as forces on all DOFs of the nodes."""
        whole, wide = self._all_twelve(forces), np.zeros_like(self.u)
        if arms is not None:
            for end, force, moment in ENDS:
                whole[moment] += cross(arms[end], whole[force])
        wide[self.at_motions] = whole[self.motions]
        return wide

    def _by_nodes(self, matrix: Array, arms: Array | None, further: int = 0) -> Array:
        """A T: a derivative by the ends' motions, as one by all DOFs, with rows for some `further` DOFs."""
        if arms is None and not self.at_further:
            return matrix
        wide = np.zeros((len(matrix) + further, len(self.u)))
        for row in range(len(matrix)):
            wide[row] = self._on_nodes(matrix[row], arms)
        for number, place in enumerate(self.at_further[:further]):
            wide[len(matrix) + number, place] = 1.0
        return wide

    def _to_basic(self, matrix: Array, arms: Array | None) -> Array:
        """A compatibility or equilibrium matrix of the geometry, as that of the whole element."""
        return self._by_nodes(matrix, arms, len(self.at_further))

    def _add_at_spins(self, matrix: Array, end: int, block: Array) -> None:
        """Add to the derivative of a node's moment by its spin."""
        for i, row in zip(self.spin_axes, self.at_spins[end]):
            for j, column in zip(self.spin_axes, self.at_spins[end]):
                matrix[row, column] += block[i, j]

    def _get_turning(self, placed: PlacedChords, forces: Array, arms: Array | None) -> Array:
        """The stiffness of the end `forces` as they turn with the chord and with the arms."""
        stiffness = self._by_nodes(self._by_nodes(placed.stiffness, self._moving_arms).T, arms).T
        if self.turns_arms:
            whole, levers = self._all_twelve(forces), self._moving_arms
            assert levers is not None
            for end, force, _ in ENDS:
                block = cross_matrix(whole[force]) @ cross_matrix(levers[end])
                self._add_at_spins(stiffness, end, block)
        return stiffness
