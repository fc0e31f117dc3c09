"""The forces and tangents of line elements."""

from __future__ import annotations

from ...framework.base.arrays import Array
from ...framework.element.placed_chords import PlacedChords
from ...framework.kernels.links import range_kernel
from ...framework.kernels.small import cross_matrix
from ...framework.kernels.special import each
from .line_loading import LineLoading


class LineResponse(LineLoading):
    """f = T^T (E^T q + f0), where q is the basic force at the deformation that the geometry measures.

    T belongs to the arms, E to the geometry and f0 to the member loads. The geometry and the basic system are
    sent a whole range of elements at once, since they may run in Python.
    """

    @property
    def has_correction(self) -> bool:  # type: ignore[override]
        return self.placed is not None and (self.acting is not None or not self.placed.is_conjugate)

    @range_kernel
    def send(self) -> None:
        if self.placed is not None:
            for line in each(self):
                line._move_ends()
            self.placed.place()
        for line in each(self):
            line._resolve(line.applied, line.acting)
            line._deform()
        self.basic.send()
        self._stiffen()
        for line in each(self):
            if line.placed is None:
                line._add_up_at_rest()
            else:
                line._add_up(line.placed)
            line.is_current = line.dt == 0

    def _deform(self) -> None:
        if self.placed is None:
            self.basic.deformation = self.linear_compatibility @ self.u
            return
        basics = len(self.placed.deformation)
        self.basic.deformation[:basics] = self.placed.deformation
        if self.at_further:
            self.basic.deformation[basics:] = self.u[self.at_further]

    def _stiffen(self) -> None:
        if self.placed is None:
            return
        for line in each(self):
            assert line.placed is not None
            line.placed.forces = line._get_basic_forces(line.placed)
            if line.acting is not None and line.placed.axes is None:
                line.placed.forces[0] += line.acting.leaning
        self.placed.stiffen()

    def _get_basic_forces(self, placed: PlacedChords) -> Array:
        """Without those of the further DOFs."""
        return self.basic.force[: len(placed.deformation)]

    def _get_end_forces(self, placed: PlacedChords, loads: Array) -> Array:
        forces: Array = self._get_basic_forces(placed) @ placed.equilibrium + loads
        return forces

    def _add_up_at_rest(self) -> None:
        basic, compatibility = self.basic, self.linear_compatibility
        self.residual = basic.force @ compatibility
        if self.acting is not None:
            self.residual += self._on_nodes(self._get_end_loads(), self.rest_arms)
        if not self.linear or self.released is not None:  # a release may have been locked
            self.tangent = compatibility.T @ (basic.stiffness @ compatibility)

    def _add_up(self, placed: PlacedChords) -> None:
        arms, loads = self._acting_arms, self._get_end_loads()
        equilibrium = self._to_basic(placed.equilibrium, arms)
        compatibility = self._to_basic(placed.compatibility, self._moving_arms)
        self.residual = self.basic.force @ equilibrium
        tangent = equilibrium.T @ (self.basic.stiffness @ compatibility)
        if self.acting is not None:
            self.residual += self._on_nodes(loads, arms)
            self._add_load_stiffness(tangent, placed, equilibrium, compatibility, arms)
        self.tangent = tangent + self._get_turning(placed, self._get_end_forces(placed, loads), arms)

    def _resume(self) -> None:
        """What is no part of the state may be that of a trial which has been reverted."""
        for line in each(self):
            line._resolve(line.applied, line.acting)
        self._stiffen()

    def _get_plain_compatibility(self, placed: PlacedChords) -> Array:
        if not self.is_finite:
            return self.linear_compatibility
        return self._to_basic(placed.equilibrium, self._moving_arms)

    def _get_plain_tangent(self, placed: PlacedChords, stiffness: Array, loads: Array) -> Array:
        """Without the terms that couple the basic `stiffness` one way only."""
        compatibility = self._get_plain_compatibility(placed)
        tangent: Array = compatibility.T @ (stiffness @ compatibility)
        tangent += self._get_turning(placed, self._get_end_forces(placed, loads), self._moving_arms)
        return tangent

    @range_kernel
    def find_elastic_tangent(self) -> None:
        self._resume()
        for line in each(self):
            if line.placed is None:
                line.matrix = line.initial_tangent
            else:
                loads = line._get_leaning_forces(line.acting)
                line.matrix = line._get_plain_tangent(line.placed, line.basic.initial_stiffness, loads)

    @range_kernel
    def find_stable_tangent(self) -> None:
        self._resume()
        for line in each(self):
            if line.placed is None:
                line.matrix = line.tangent
            else:
                line._find_stable_tangent(line.placed)

    def _find_stable_tangent(self, placed: PlacedChords) -> None:
        tangent = self._get_plain_tangent(placed, self.basic.stiffness, self._get_end_loads())
        if self.acting is not None:
            compatibility = self._get_plain_compatibility(placed)
            self._add_load_stiffness(tangent, placed, compatibility, compatibility, self._moving_arms)
        self.matrix = (tangent + tangent.T) / 2
        # The skew part of a tangent by spins cancels against those of the other moments at each node.
        for end, places in enumerate(self.at_spins if self.rotations is not None else ()):
            self._add_at_spins(self.matrix, end, -cross_matrix(self.residual[places]) / 2)
