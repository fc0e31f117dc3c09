"""The forces and tangent of line elements."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...framework.base.arrays import Array
from ...framework.element.statics import FIRST_MOMENT
from ...framework.kernels.links import kernel, range_kernel
from ...framework.kernels.small import cross, cross_matrix, rotation_matrix
from ...framework.kernels.special import each
from ..basic.load_terms import LoadTerms, flattened
from ..basic.released import Released
from ..basic.span_loads import LoadEffect, SpanLoads
from .line_frame import LineFrame

_ENDS = ((0, 0), (1, 6))
"""Each end, and the place of its first motion among the twelve."""


class LineResponse(LineFrame):
    """f = T^T (E^T q + f0), where q is the basic force at the deformation that the geometry measures.

    T belongs to the arms, E to the geometry and f0 to the member loads. `acting` and `asked` have the terms
    of the `applied` and `added` loads in the present axes. Where those turn, the loads of fixed direction
    come as nine further rows of terms, one for each entry of the rotation.
    """

    acting: Any = None
    asked: Any = None

    def __init__(self, elements: Sequence[Any]) -> None:
        super().__init__(elements)
        geometry, chords = self.geometry, self.chords
        # Plain numbers and arrays, which the kernels can read.
        self.motions, self.basics = chords.motions.tolist(), len(chords.basics)
        self.at_motions, self.at_further = self.motion_places.tolist(), self.further_places.tolist()
        self.spin_axes = (0, 1, 2) if chords.ndim == 3 else (2,)
        self.axes, self.arm_vectors = np.ascontiguousarray(chords.axes), self.arms.vectors
        self.turns_arms = bool(geometry.turns_arms and self.transfer is not None)
        self.is_finite, self.is_released = bool(geometry.finite_rotations), isinstance(self.basic, Released)
        self.core = self.innermost
        self.moves_loads = self.core.moves_loads and self.placed is not None

    @property
    def has_correction(self) -> bool:  # type: ignore[override]
        return self.placed is not None and (self.acting is not None or not self.placed.is_conjugate)

    def _get_load_terms(self, effect: LoadEffect) -> dict[str, Array]:
        # What loads along the axis add, on average, to the basic axial force, which is that at end j.
        leaning = effect.tails[:, -3, FIRST_MOMENT, 0] / self.chords.lengths * self.geometry.leans_loads
        return self.basic.get_load_terms(effect) | {"supports": effect.supports, "leaning": leaning}

    def take_loads(self, like: LoadEffect) -> None:
        """Make room for member loads, when the first are prepared."""
        if self.acting is None:
            self.acting, self.asked = (LoadTerms(self._get_load_terms(like)) for _ in range(2))
            self.basic.take_loads(self.acting, self.asked)
            shape = (self.size, 1 if self.turned_axes is None else 10, self.acting.values.shape[1])
            self.applied, self.added = np.zeros(shape), np.zeros(shape)

    def flatten(self, loads: SpanLoads) -> Array:
        self.take_loads(loads.following)
        values = np.zeros_like(self.applied)
        values[:, 0] = flattened(self._get_load_terms(loads.following))
        for number, unit in enumerate(np.eye(9) if loads.fixed is not None else (), 1):
            effect = self.spans.effect(loads.fixed @ unit.reshape(3, 3), 0 * loads.following.strain)
            values[:, number] = flattened(self._get_load_terms(effect))
        return values

    @property
    def _turns(self) -> bool:
        return self.placed is not None and self.placed.axes is not None

    def _turned(self, given: Any, rotation: Array, terms: LoadTerms) -> None:
        for number, share in enumerate(rotation.ravel()):
            terms.values += share * given[1 + number]

    def _resolve(self, given: Any, terms: LoadTerms) -> None:
        terms.values = given[0]
        if self._turns:
            self._turned(given, self.axes @ self.placed.axes.T, terms)

    def _transfer(self, is_turned: bool) -> Array | None:
        """T, at rest or with the arms as they stand."""
        if not (is_turned and self.turns_arms):
            return self.transfer
        whole = np.eye(12)
        for end, first in _ENDS:
            whole[first : first + 3, first + 3 : first + 6] = -cross_matrix(self.turned_arms[end])
        transfer: Array = whole[self.motions][:, self.motions]
        return transfer

    def _all_twelve(self, values: Array) -> Array:
        whole = np.zeros(12)
        whole[self.motions] = values
        return whole

    def _by_nodes(self, matrix: Array, transfer: Array | None) -> Array:
        """A map from the ends' motions, as one from all DOFs of the nodes, with rows for the further DOFs."""
        moved = matrix if transfer is None else matrix @ transfer
        if not self.at_further:
            return moved
        wide = np.zeros((len(matrix) + len(self.at_further), len(self.u)))
        wide[: len(matrix), self.at_motions] = moved
        for number, place in enumerate(self.at_further):
            wide[len(matrix) + number, place] = 1.0
        return wide

    def _on_nodes(self, forces: Array, transfer: Array | None) -> Array:
        """Forces at the ends, as forces on all DOFs of the nodes."""
        wide = np.zeros_like(self.u)
        wide[self.at_motions] = forces if transfer is None else forces @ transfer
        return wide

    def _globally(self, local: Array) -> Array:
        turned: Array = (local.reshape(4, 3) @ (self.placed.axes if self._turns else self.axes)).ravel()[
            self.motions
        ]
        return turned

    def _supports(self, terms: LoadTerms) -> Array:
        supports: Array = terms.supports
        return supports + terms.support_rates @ self.core.deformation if self.moves_loads else supports

    def _leaning_forces(self, terms: LoadTerms) -> Array | float:
        """Loads along the swayed chord. Where the axes turn, the loads' own turning accounts for them."""
        if self.placed is None or self._turns:
            return 0.0
        forces: Array = terms.leaning * (self.placed.equilibrium[0] - self.placed.compatibility[0])
        return forces

    def _support_change(self) -> Array:
        """That of the `asked` loads. They make releases slip, which moves the loads that act."""
        change = self._supports(self.asked)
        if self.moves_loads and self.is_released and not self.asked.is_elastic:
            return change + self.acting.support_rates @ self.basic.get_inner_change()  # type: ignore[attr-defined, no-any-return]
        return change

    def _move_ends(self) -> None:
        """Find the motions of the ends of the flexible part. The arms turn on the way."""
        motion = self.u[self.at_motions]
        whole = self._all_twelve(motion)
        if self.rotations is not None:
            self.placed.rotations = self.rotations
        for end, first in _ENDS if self.turns_arms else ():
            arm, turn = self.arm_vectors[end], whole[first + 3 : first + 6]
            if not self.is_finite:
                self.turned_arms[end] = arm + cross(turn, arm)
                continue
            self.turned_arms[end] = (
                rotation_matrix(turn) if self.rotations is None else self.rotations[end]
            ) @ arm
            whole[first : first + 3] += self.turned_arms[end] - arm
        if self.transfer is None or (self.turns_arms and self.is_finite):
            self.placed.motion = whole[self.motions]
        else:
            self.placed.motion = self.transfer @ motion

    @range_kernel
    def send(self) -> None:
        if self.placed is not None:
            for line in each(self):
                line._move_ends()
            self.placed.place()
        for line in each(self):
            if self.acting is not None:
                line._resolve(line.applied, line.acting)
            if self.placed is None:
                line.basic.deformation = line.linear_compatibility @ line.u
            else:
                line.basic.deformation[: self.basics] = line.placed.deformation
                for number, place in enumerate(self.at_further):
                    line.basic.deformation[self.basics + number] = line.u[place]
        self.basic.send()
        if self.placed is not None:
            self._stiffen()
        for line in each(self):
            line._add_up()
            line.is_current = line.dt == 0

    def _stiffen(self) -> None:
        for line in each(self):
            line.placed.forces = line.basic.force[: self.basics]
            if self.acting is not None and not self._turns:
                line.placed.forces[0] += line.acting.leaning
        self.placed.stiffen()

    def _resume(self) -> None:
        """What is no part of the state may be that of a trial which has been reverted."""
        for line in each(self):
            if self.acting is not None:
                line._resolve(line.applied, line.acting)
        self._stiffen()

    def _add_up(self) -> None:
        basic = self.basic
        if self.placed is None:
            self.residual = basic.force @ self.linear_compatibility
            if self.acting is not None:
                self.residual += self._on_nodes(self._globally(self.acting.supports), self.transfer)
            if not self.linear or self.is_released:  # a release may have been locked
                self.tangent = self.linear_compatibility.T @ (basic.stiffness @ self.linear_compatibility)
            return
        transfer, moving = self._transfer(True), self._transfer(self.is_finite)
        equilibrium = self._by_nodes(self.placed.equilibrium, transfer)
        compatibility = self._by_nodes(self.placed.compatibility, moving)
        self.residual = basic.force @ equilibrium
        self.tangent = equilibrium.T @ (basic.stiffness @ compatibility)
        supports = self._get_end_loads()
        if self.acting is not None:
            self.residual += self._on_nodes(supports, transfer)
            self._add_load_stiffness(self.tangent, equilibrium, compatibility, transfer)
        self._add_turning(self.tangent, supports, transfer, moving)

    def _get_end_loads(self) -> Any:
        if self.acting is None:
            return 0.0
        return self._globally(self._supports(self.acting)) + self._leaning_forces(self.acting)

    def _add_turning(
        self, tangent: Array, supports: Any, transfer: Array | None, moving: Array | None
    ) -> None:
        """Add the stiffness of the forces that turn with the chord and the arms."""
        block = self.placed.stiffness if transfer is None else transfer.T @ self.placed.stiffness @ moving
        if self.turns_arms:
            forces = self._all_twelve(self.basic.force[: self.basics] @ self.placed.equilibrium + supports)
            whole = np.zeros((12, 12))
            for end, first in _ENDS:
                arm = self.turned_arms[end] if self.is_finite else self.arm_vectors[end]
                turning = cross_matrix(forces[first : first + 3]) @ cross_matrix(arm)
                whole[first + 3 : first + 6, first + 3 : first + 6] = turning
            block = block + whole[self.motions][:, self.motions]
        if not self.at_further:
            tangent += block
        for row, place in enumerate(self.at_motions if self.at_further else ()):
            tangent[place, self.at_motions] += block[row]

    def _add_load_stiffness(
        self, tangent: Array, equilibrium: Array, compatibility: Array, transfer: Array | None
    ) -> None:
        """As the axes spin, the support forces turn with them and the fixed loads turn against them."""
        if not (self.moves_loads or self._turns):
            return
        changes = np.zeros((12, len(tangent)))
        if self.moves_loads:
            rates = self.acting.support_rates
            changes += (rates @ self.basic.get_inner_rates() if self.is_released else rates) @ compatibility  # type: ignore[attr-defined]
        if self._turns:
            spins, supports = self._by_nodes(self.placed.spin, transfer), self._supports(self.acting)
            for axis in np.array(self.spin_axes):
                spin = cross_matrix(np.eye(3)[axis])
                self.asked.values, self.asked.is_elastic = 0.0, False
                self._turned(self.applied, self.axes @ self.placed.axes.T @ spin, self.asked)
                self.basic.differentiate()
                tangent += np.outer(self.basic.load_force @ equilibrium, spins[axis])
                changes += np.outer(
                    self._support_change() - (supports.reshape(4, 3) @ spin).ravel(), spins[axis]
                )
        for column in range(len(tangent)):
            tangent[:, column] += self._on_nodes(self._globally(changes[:, column]), transfer)

    def _get_plain_compatibility(self) -> Array:
        if not self.is_finite:
            return self.linear_compatibility
        return self._by_nodes(self.placed.equilibrium, self._transfer(True))

    @range_kernel
    def find_elastic_tangent(self) -> None:
        if self.placed is not None:
            self._resume()
        for line in each(self):
            line._find_elastic_tangent()

    def _find_elastic_tangent(self) -> None:
        if self.placed is None:
            self.matrix = self.initial_tangent
            return
        compatibility, moving = self._get_plain_compatibility(), self._transfer(self.is_finite)
        self.matrix = compatibility.T @ (self.basic.initial_stiffness @ compatibility)
        self._add_turning(
            self.matrix, 0.0 if self.acting is None else self._leaning_forces(self.acting), moving, moving
        )

    @range_kernel
    def find_stable_tangent(self) -> None:
        self._resume()
        for line in each(self):
            line._find_stable_tangent()

    def _find_stable_tangent(self) -> None:
        """Without the terms that couple the basic stiffness, or the loads, one way only."""
        compatibility, moving = self._get_plain_compatibility(), self._transfer(self.is_finite)
        tangent = compatibility.T @ (self.basic.stiffness @ compatibility)
        self._add_turning(tangent, self._get_end_loads(), moving, moving)
        if self.acting is not None:
            self._add_load_stiffness(tangent, compatibility, compatibility, moving)
        self.matrix = (tangent + tangent.T) / 2
        # The skew part of a tangent by spins cancels against those of the other moments at each node.
        for _, first in _ENDS if self.rotations is not None else ():
            at = self.at_motions[first + 3]
            self.matrix[at : at + 3, at : at + 3] -= cross_matrix(self.residual[at : at + 3]) / 2

    @kernel
    def find_load_change(self) -> None:
        if self.moves_loads:
            self._resolve(self.applied, self.acting)
        self._resolve(self.added, self.asked)
        self.asked.is_elastic = self.adds_elastically
        self.basic.differentiate()
        transfer = self._transfer(True)
        equilibrium = (
            self.linear_compatibility
            if self.placed is None
            else self._by_nodes(self.placed.equilibrium, transfer)
        )
        self.load_change = self.basic.load_force @ equilibrium
        self.load_change += self._on_nodes(
            self._globally(self._support_change()) + self._leaning_forces(self.asked), transfer
        )
