"""The stack of every line element."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...framework.base.arrays import (
    Array,
    congruent,
    diagonals,
    skew,
    times,
    transposed,
    transposed_times,
)
from ...framework.base.errors import ModelError
from ...framework.element.element_stack import LoadEntries, Record
from ..basic.released import Released
from ..basic.span_loads import SpanLoads
from .bowing import Bowing
from .geometric_stiffness import GeometricStiffness
from .line_mass import LineMass
from .line_response import LineResponse

# A load's torque below this share of its end forces times the length is the round-off of turning its axes.
_NO_TORQUE = 1e-9


class LineStack(LineResponse):
    """Adds to the response the messages for loads, stability, mass and results."""

    works_on_deformations = True

    def __init__(self, elements: Sequence[Any]) -> None:
        super().__init__(elements)
        self.masses = LineMass(elements, self.spans)

    def _plain_tangent(self, basic_stiffness: Array, supports: Any = 0.0) -> Array:
        """The tangent without the terms that couple the basic stiffness, or the loads, one way only."""
        tangent, moving = congruent(self._present_compatibility(), basic_stiffness), self._moving_transfer()
        self._add_turning(tangent, supports, moving, moving)
        return tangent

    def get_elastic_tangent(self) -> Array:
        return (
            self.initial_tangent
            if self.geometry.linear
            else self._plain_tangent(self.basic.initial_stiffness)
        )

    def get_stability_correction(self) -> Array | None:
        placement, effect = self.placement, self._effect(self.loads, self.placement.axes)
        if self.geometry.linear or (effect is None and placement.equilibrium is placement.compatibility):
            return None
        if effect is None:
            tangent = self._plain_tangent(self.basic.stiffness)
        else:
            supports = self._in_global_axes(self._supports(effect), placement.axes)
            compatibility = self._present_compatibility()
            of_loads = self._load_stiffness(effect, compatibility, compatibility, self._moving_transfer())
            tangent = self._plain_tangent(self.basic.stiffness, supports) + of_loads
        return (tangent + transposed(tangent)) / 2 - self.tangent + self._skew_part()  # type: ignore[no-any-return]

    def _skew_part(self) -> Array | float:
        """That of a tangent by spins. It cancels against those of the other moments at each node."""
        if not self._turns_in_space:
            return 0.0
        places = self.motion_places.reshape(2, 6)[:, 3:]
        part = np.zeros_like(self.tangent)
        part[:, places[:, :, None], places[:, None]] = -skew(self.residual[:, places]) / 2
        return part

    def prepare_loads(self, entries: LoadEntries) -> SpanLoads:
        loads = self.spans.prepare(entries, turning=self.placement.axes is not None)
        if len(self.chords.basics) == 1:
            supports = np.abs(loads.effect(self.spans, None).supports)
            twisted = (
                supports[:, 3] > _NO_TORQUE * supports[:, [0, 1, 2, 7, 8]].max(axis=1) * self.chords.lengths
            )
            for row, element, _, _ in entries:
                if twisted[row]:
                    raise ModelError(f"A load twists {element} about its axis, which it cannot resist.")
        return loads

    def get_load_derivative(self, loads: SpanLoads, stiffness: str = "current") -> Array:
        if self.geometry.linear or stiffness == "initial":
            effect = loads.effect(self.spans, None)
            return self.linear_forces(self.basic.get_load_derivative(effect, stiffness != "current"), effect)
        placement, transfer = self.placement, self._current_transfer()
        effect = loads.effect(self.spans, placement.axes)
        force = self.basic.get_load_derivative(effect, stiffness != "current")
        rates = None
        if self.loads is not None and isinstance(self.basic, Released):
            rates = self.innermost.get_support_rates(self.loads.effect(self.spans, placement.axes))
        local = self._support_change(effect, rates)
        supports = self._at_nodes(
            self._in_global_axes(local, placement.axes) + self._leaning_forces(effect), transfer
        )
        return transposed_times(self._widened(placement.equilibrium, transfer), force) + supports

    def make_bowing(self) -> Bowing:
        """The deflections inside the elements, on which their geometric stiffness rests."""
        return Bowing.of_sections(self.chords, self.basic.get_layout(), len(self.further_places))

    def _present_compatibility(self) -> Array:
        if not self.geometry.finite_rotations:
            return self.linear_compatibility
        return self._widened(self.placement.equilibrium, self._current_transfer())

    def get_geometric_stiffness(self, du: Array, loads: SpanLoads | None) -> Array:
        force = times(self.basic.stiffness, times(self._present_compatibility(), du))
        if loads is not None:
            force = force + self.basic.get_load_derivative(
                loads.effect(self.spans, self.placement.axes), False
            )
        return GeometricStiffness(self, self.make_bowing(), force, loads).at_nodes()

    def get_buckling_correction(self) -> Array:
        if self.loads is None and not self.u.any() and not self.basic.force.any():
            return np.zeros_like(self.tangent)
        geometric, stiffness = (
            GeometricStiffness(self, self.make_bowing(), self.basic.force, self.loads),
            self.basic.stiffness,
        )
        if self.innermost.second_order:
            stiffness = stiffness - geometric.in_basic_system()
        return congruent(self._present_compatibility(), stiffness) + geometric.at_nodes() - self.tangent  # type: ignore[no-any-return]

    def lock(self, row: int, end: int, dofs: Sequence[str]) -> None:
        """Close releases of one element where they now stand."""
        assert isinstance(self.basic, Released)
        self.basic.lock(row, end, dofs)
        self.initial_tangent = congruent(self.linear_compatibility, self.basic.initial_stiffness)

    def get_resisted_motions(self) -> Array | None:
        if not isinstance(self.basic, Released):
            return None
        # Scaled so that a rotation which bends the element at all has an entry of order one.
        reach = congruent(self.linear_compatibility, self.basic.projector)
        turning = self.motion_places[self.chords.motions % 6 >= 3]
        return reach / np.maximum(diagonals(reach)[:, turning].max(axis=1), 1.0)[:, None, None]  # type: ignore[no-any-return]

    def get_local_mass(self) -> Array | None:
        """The mass of the flexible parts on the twelve local end motions, then on the further DOFs."""
        bends = len(self.chords.basics) > 1
        mass = self.masses.of_flexible_parts(bends)
        if mass is not None and bends and self.masses.is_static.any():
            static = self.masses.of_flexible_parts(
                bends, self.make_bowing().get_powers(self.chords)[..., :12]
            )
            mass = np.where(self.masses.is_static[:, None, None], static, mass)  # type: ignore[arg-type]
        return None if mass is None else np.pad(mass, ((0, 0), *[(0, len(self.further_places))] * 2))

    def get_mass(self) -> Array | None:
        mass = self.get_local_mass()
        if mass is None:
            return None
        if isinstance(self.basic, Released):
            shapes = self.basic.end_motions()
            mass = np.where(self.masses.is_lumped[:, None, None], mass, congruent(shapes, mass))
        mass[:, :12, :12] += self.masses.of_rigid_ends()
        return congruent(self.to_local_motions(), mass)

    def get_layout(self) -> Record:
        chords, shape = self.chords, (self.size, len(self.chords.motions))
        return self.basic.get_layout() | {
            "length": chords.lengths,
            "axes": chords.axes,
            "zones": self.spans.zones,
            "arms": self.arms.vectors,
            "motions": np.broadcast_to(chords.motions, shape),
            "motion_places": np.broadcast_to(self.motion_places, shape),
        }

    def get_record(self) -> Record:
        record = super().get_record() | self.basic.get_record()
        if self.placement.axes is not None:
            record["turned_axes"] = self.placement.axes
        # A loop joins the records of stacks of one, with arms or without, so those must all be alike.
        records_arms = self.transfer is not None or self.size == 1
        if records_arms and self.geometry.turns_arms:
            record["turned_arms"] = self.turned_arms
        if records_arms and self.geometry.finite_rotations:
            along = self.arms._replace(vectors=self.chords.axes[:, [0, 0]])
            turned = along.turn(self.u[:, self.motion_places], self.end_rotations())[1]
            record["zone_turns"] = turned.vectors - along.vectors
        return record if self.loads is None else record | self.loads.get_record()

    def get_linear_record(self, u: Array, loads: SpanLoads | None) -> Record:
        effect, deformation = self._effect(loads, None), times(self.linear_compatibility, u)
        forces = self.linear_forces(self.basic.get_linear_force(deformation, effect), effect)
        record = {"disp": u, "end_forces": forces} | self.basic.get_linear_record(deformation, effect)
        return record if loads is None else record | loads.get_record()

    def get_results(self, row: int) -> dict[str, Any]:
        basic = {
            "basic_deformation": self.basic.deformation[row].copy(),
            "basic_force": self.basic.force[row].copy(),
        }
        return self.basic.get_results(row) | basic
