"""The stack of every line element: nodes, then arms, then a geometry, then a basic system."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..framework.arrays import (
    Array,
    congruent,
    diagonals,
    in_space,
    skew,
    times,
    transposed,
    transposed_times,
)
from ..framework.dofs import MOTIONS
from ..framework.element_stack import ElementStack, LoadEntries, Record
from ..framework.errors import ModelError
from ..framework.geometry import Chords, Placement
from ..framework.integration import Stations
from .arms import Arms
from .axes import local_axes
from .basic import BasicStack, basics_of
from .line_mass import LineMass
from .released import Released
from .span_loads import LoadEffect, SpanLoads, Spans


def _axis_ends(elements: Sequence[Any]) -> Array:
    """Where the axes lie. Elements that follow large rotations start from where their nodes now are."""
    ends, domain = in_space([each.ends for each in elements]), elements[0].nodes[0].domain
    if elements[0].finite_rotations and domain is not None and not domain.structure.is_virgin:
        ends = ends + domain.structure.translations([[node.row for node in each.nodes] for each in elements])
    return ends


class LineStack(ElementStack):
    """f = T^T (E^T q + f0), where q is the basic force at the deformation that the geometry measures.

    T belongs to the arms, E to the geometry and f0 to the member loads. DOFs other than translations and
    rotations pass straight to the basic system.
    """

    placement: Placement
    turned_arms: Array

    def __init__(self, elements: Sequence[Any]) -> None:
        first = elements[0]
        self.geometry = first.geometry
        dofs = [(end, dof) for end, names in enumerate(first.get_dofs()) for dof in names]
        self.motion_places = np.flatnonzero([dof in MOTIONS for _, dof in dofs])
        self.further_places = np.flatnonzero([dof not in MOTIONS for _, dof in dofs])
        motions = np.array([6 * end + MOTIONS.index(dof) for end, dof in dofs if dof in MOTIONS])
        ends, zones = _axis_ends(elements), np.array([each.rigid_ends for each in elements], float)
        chords = ends[:, 1] - ends[:, 0]
        axes = local_axes(first.ndim, chords, [e.y_axis for e in elements], [e.roll for e in elements])
        lengths = np.linalg.norm(chords, axis=1) - zones.sum(axis=1)
        self.chords = Chords(first.ndim, axes, lengths, motions, basics_of(first))
        offsets = in_space([each.offsets or ((0.0,) * first.ndim,) * 2 for each in elements])
        self.arms = Arms(offsets + (zones * [1, -1])[:, :, None] * axes[:, None, 0], motions)
        self.transfer = self.arms.transfer() if self.arms.vectors.any() else None
        self.basic: BasicStack = first.make_basic_stack(elements, lengths)
        if any(first.releases):
            self.basic = Released(self.basic, elements, self.chords)
        layout = self.basic.get_layout()
        self.spans = Spans(
            first.ndim, Stations(*(layout[name] for name in Stations._fields)), lengths, zones, axes
        )
        self.masses = LineMass(elements, self.spans)
        self.linear_compatibility = self._widened(self.chords.compatibility(), self.transfer)
        super().__init__(elements, congruent(self.linear_compatibility, self.basic.initial_stiffness))
        self.adopt(self.basic)
        self.linear = self.geometry.linear and self.basic.linear
        self.symmetric = self.geometry.linear and self.basic.symmetric
        at_rest = np.tile(np.eye(3), (self.size, 2, 1, 1)) if self._turns_in_space else None
        placement = self.geometry.place(self.chords, np.zeros((self.size, len(motions))), at_rest, None)
        self.declare(placement=placement, turned_arms=self.arms.vectors)

    @property
    def _turns_in_space(self) -> bool:
        return bool(self.geometry.finite_rotations and self.chords.ndim == 3)

    def _widened(self, matrices: Array, transfer: Array | None) -> Array:
        """A map from the ends' motions, as one from all DOFs of the nodes, with rows for the further DOFs."""
        matrices = matrices if transfer is None else matrices @ transfer
        further = len(self.further_places)
        if not further:
            return matrices
        size, rows, columns = matrices.shape
        wide = np.zeros((size, rows + further, columns + further))
        wide[:, :rows, self.motion_places] = matrices
        wide[:, rows + np.arange(further), self.further_places] = 1.0
        return wide

    def _at_nodes(self, forces: Array, transfer: Array | None) -> Array:
        """Forces at the ends, as forces on all DOFs of the nodes."""
        wide = np.zeros((len(forces), forces.shape[1] + len(self.further_places)))
        wide[:, self.motion_places] = forces if transfer is None else transposed_times(transfer, forces)
        return wide

    def _in_global_axes(self, local: Array, axes: Array | None) -> Array:
        turned = local.reshape(-1, 4, 3) @ (self.chords.axes if axes is None else axes)
        return turned.reshape(-1, 12)[:, self.chords.motions]  # type: ignore[no-any-return]

    def _linear_forces(self, force: Array, effect: LoadEffect | None) -> Array:
        forces = transposed_times(self.linear_compatibility, force)
        if effect is None:
            return forces
        return forces + self._at_nodes(self._in_global_axes(effect.supports, None), self.transfer)

    def respond(self, u: Array) -> tuple[Array, Array]:
        if not self.geometry.linear:
            return self._respond_in_place(u)
        effect, basic = self._effect(self.loads, None), self.basic
        before = basic.stiffness
        basic.set_trial(times(self.linear_compatibility, u), effect)
        same = basic.stiffness is before
        tangent = self.tangent if same else congruent(self.linear_compatibility, basic.stiffness)
        return self._linear_forces(basic.force, effect), tangent

    def _effect(self, loads: SpanLoads | None, axes: Array | None) -> LoadEffect | None:
        return None if loads is None else loads.effect(self.spans, axes)

    def _current_transfer(self) -> Array | None:
        turned = self.transfer is not None and self.geometry.turns_arms
        return self.arms._replace(vectors=self.turned_arms).transfer() if turned else self.transfer

    def _respond_in_place(self, u: Array) -> tuple[Array, Array]:
        motion, rotations = u[:, self.motion_places], self._end_rotations(u)
        arms = None
        if self.transfer is not None and self.geometry.turns_arms:
            motion, arms = self.arms.turn(motion, rotations)
            self.turned_arms = arms.vectors
        elif self.transfer is not None:
            motion = times(self.transfer, motion)
        placement = self.geometry.place(self.chords, motion, rotations, self.committed["placement"])
        self.placement, effect = placement, self._effect(self.loads, placement.axes)
        self.basic.set_trial(
            np.concatenate([placement.deformation, u[:, self.further_places]], axis=1), effect
        )
        transfer, count = self._current_transfer(), len(self.chords.basics)
        equilibrium = self._widened(placement.equilibrium, transfer)
        compatibility = self._widened(placement.compatibility, transfer)
        tangent = transposed(equilibrium) @ (self.basic.stiffness @ compatibility)
        residual = transposed_times(equilibrium, self.basic.force)
        supports = 0.0 if effect is None else self._in_global_axes(effect.supports, placement.axes)
        if effect is not None:
            residual += self._at_nodes(supports, transfer)  # type: ignore[arg-type]
            if placement.spin is not None:
                tangent += self._load_stiffness(effect, equilibrium, transfer)
        stiffness = self.geometry.get_stiffness(self.chords, placement, self.basic.force[:, :count])
        if stiffness is not None:
            self._add_block(tangent, stiffness if transfer is None else congruent(transfer, stiffness))
        if arms is not None:
            end_forces = transposed_times(placement.equilibrium, self.basic.force[:, :count]) + supports
            self._add_block(tangent, arms.stiffness(end_forces))
        return residual, tangent

    def _end_rotations(self, u: Array) -> Array | None:
        if self._turns_in_space and self.rotations is None:
            raise ModelError(
                f"A {self.kind} with finite rotations needs set_trial_rotations before set_trial_disp."
            )
        return self.rotations if self._turns_in_space else None

    def _add_block(self, matrices: Array, block: Array) -> None:
        if len(self.further_places):
            matrices[:, self.motion_places[:, None], self.motion_places] += block
        else:
            matrices += block

    def _load_stiffness(self, effect: LoadEffect, equilibrium: Array, transfer: Array | None) -> Array:
        """As the axes spin, the support forces turn with them and the fixed loads turn against them."""
        placement, tangent = self.placement, np.zeros_like(self.initial_tangent)
        assert placement.spin is not None
        fixed = None if self.loads.fixed is None else self.loads.fixed_in(self.spans, placement.axes)
        spins = self._widened(placement.spin, transfer)
        for axis in range(3) if self.chords.ndim == 3 else [2]:
            spin = skew(np.eye(3)[axis])
            supports, change = -(effect.supports.reshape(-1, 4, 3) @ spin).reshape(-1, 12), 0.0
            if fixed is not None:
                rate = self.spans.effect(fixed @ spin, 0 * effect.strain)
                supports = supports + rate.supports
                change = transposed_times(equilibrium, self.basic.get_load_derivative(rate, False))  # type: ignore[assignment]
            forces = change + self._at_nodes(self._in_global_axes(supports, placement.axes), transfer)
            tangent += forces[:, :, None] * spins[:, None, axis]
        return tangent

    def get_elastic_tangent(self) -> Array:
        if self.geometry.linear:
            return self.initial_tangent
        transfer, placement = self._current_transfer(), self.placement
        tangent = congruent(self._widened(placement.equilibrium, transfer), self.basic.initial_stiffness)
        force = self.basic.force[:, : len(self.chords.basics)]
        stiffness = self.geometry.get_stiffness(self.chords, placement, force)
        if stiffness is not None:
            self._add_block(tangent, stiffness if transfer is None else congruent(transfer, stiffness))
        return tangent

    def prepare_loads(self, entries: LoadEntries) -> SpanLoads:
        loads = self.spans.prepare(entries, turning=self.placement.axes is not None)
        if len(self.chords.basics) == 1:
            effect = loads.effect(self.spans, None)
            twisted = (effect.supports[:, 3] != 0) & (
                loads.table.values[:, :, 3].any() or loads.table.section_points.any()
            )
            for row, element, _, _ in entries:
                if twisted[row]:
                    raise ModelError(f"A load twists {element} about its axis, which it cannot resist.")
        return loads

    def get_load_derivative(self, loads: SpanLoads, stiffness: str = "current") -> Array:
        if self.geometry.linear or stiffness == "initial":
            effect = loads.effect(self.spans, None)
            return self._linear_forces(self.basic.get_load_derivative(effect, stiffness != "current"), effect)
        placement, transfer = self.placement, self._current_transfer()
        effect = loads.effect(self.spans, placement.axes)
        force = self.basic.get_load_derivative(effect, stiffness != "current")
        supports = self._at_nodes(self._in_global_axes(effect.supports, placement.axes), transfer)
        return transposed_times(self._widened(placement.equilibrium, transfer), force) + supports

    def get_reach(self) -> Array | None:
        if not isinstance(self.basic, Released):
            return None
        # Scaled so that a rotation which bends the element at all has an entry of order one.
        reach = congruent(self.linear_compatibility, self.basic.projector)
        turning = self.motion_places[self.chords.motions % 6 >= 3]
        return reach / np.maximum(diagonals(reach)[:, turning].max(axis=1), 1.0)[:, None, None]  # type: ignore[no-any-return]

    def get_local_mass(self) -> Array | None:
        """The mass of the flexible parts on the twelve local end motions, then on the further DOFs."""
        mass = self.masses.of_flexible_parts(bends=len(self.chords.basics) > 1)
        return None if mass is None else np.pad(mass, ((0, 0), *[(0, len(self.further_places))] * 2))

    def get_mass(self) -> Array | None:
        mass = self.get_local_mass()
        if mass is None:
            return None
        if isinstance(self.basic, Released):
            shapes = self.basic.end_motions()
            mass = np.where(self.masses.is_lumped[:, None, None], mass, congruent(shapes, mass))
        mass[:, :12, :12] += self.masses.of_rigid_ends()
        axes = self.chords.axes if self.placement.axes is None else self.placement.axes
        turn = np.einsum("ab,nij->naibj", np.eye(4), axes).reshape(-1, 12, 12)[:, :, self.chords.motions]
        return congruent(self._widened(turn, self._current_transfer()), mass)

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
        if self.transfer is not None and self.geometry.turns_arms:
            record["turned_arms"] = self.turned_arms
        return record if self.loads is None else record | self.loads.get_record()

    def get_linear_record(self, u: Array, loads: SpanLoads | None) -> Record:
        effect, deformation = self._effect(loads, None), times(self.linear_compatibility, u)
        forces = self._linear_forces(self.basic.get_linear_force(deformation, effect), effect)
        record = {"disp": u, "end_forces": forces} | self.basic.get_linear_record(deformation, effect)
        return record if loads is None else record | loads.get_record()

    def get_results(self, row: int) -> dict[str, Any]:
        basic = {
            "basic_deformation": self.basic.deformation[row].copy(),
            "basic_force": self.basic.force[row].copy(),
        }
        return self.basic.get_results(row) | basic
