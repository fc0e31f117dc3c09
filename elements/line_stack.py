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
from ..framework.errors import ModelError, warn
from ..framework.geometry import Chords, Placement
from ..framework.integration import Stations
from .arms import Arms
from .axes import local_axes
from .basic import BasicStack, Wrapper, basics_of
from .bowing import Bowing
from .geometric_stiffness import GeometricStiffness, inner_deformations
from .line_mass import LineMass
from .released import Released
from .span_loads import LoadEffect, SpanLoads, Spans


def _axis_ends(elements: Sequence[Any]) -> Array:
    """Where the axes lie. Elements that follow large rotations start from where their nodes now are."""
    ends, domain = in_space([each.ends for each in elements]), elements[0].nodes[0].domain
    if elements[0].finite_rotations and domain is not None and not domain.structure.is_virgin:
        ends = ends + domain.structure.translations([[node.row for node in each.nodes] for each in elements])
    return ends


def _guiding_shares(elements: Sequence[Any]) -> Array | None:
    """A node that is free to turn against the element tells nothing about the element's axes."""
    if not any(elements[0].releases):
        return None
    dof = "rx" if elements[0].ndim == 3 else "rz"
    is_free = np.array([[dof in end for end in each.releases] for each in elements], float)
    shares: Array = (1 - is_free + is_free[:, ::-1]) / 2
    return shares


def _warn_of_sliding(elements: Sequence[Any]) -> None:
    sliding = (each for each in elements if {"uy", "uz"} & {*each.releases[0], *each.releases[1]})
    if not elements[0].geometry.linear and (element := next(sliding, None)):
        warn(
            f"{element} has a shear release, whose slip its {type(element.geometry).__name__} geometry takes "
            "for a turn of the chord. That holds only without axial force. Else tie two nodes at the release."
        )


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
        self.chords = Chords(first.ndim, axes, lengths, motions, basics_of(first), _guiding_shares(elements))
        offsets = in_space([each.offsets or ((0.0,) * first.ndim,) * 2 for each in elements])
        self.arms = Arms(offsets + (zones * [1, -1])[:, :, None] * axes[:, None, 0], motions)
        self.transfer = self.arms.transfer() if self.arms.vectors.any() else None
        self.basic: BasicStack = first.make_basic_stack(elements, lengths)
        if any(first.releases):
            _warn_of_sliding(elements)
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
        return bool(self.geometry.finite_rotations and self.chords.ndim == 3 and len(self.chords.basics) > 1)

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
        """The map whose transpose takes the ends' forces to the nodes."""
        turned = self.transfer is not None and self.geometry.turns_arms
        return self.arms._replace(vectors=self.turned_arms).transfer() if turned else self.transfer

    def _moving_transfer(self) -> Array | None:
        """The derivative of the ends' motions by the nodes'."""
        return self._current_transfer() if self.geometry.finite_rotations else self.transfer

    def _move_ends(self, u: Array, rotations: Array | None) -> Array:
        """The motions of the ends of the flexible parts. The arms turn on the way."""
        motion = u[:, self.motion_places]
        if self.transfer is None:
            return motion
        if self.geometry.turns_arms and self.geometry.finite_rotations:
            motion, arms = self.arms.turn(motion, rotations)
            self.turned_arms = arms.vectors
            return motion
        if self.geometry.turns_arms:
            self.turned_arms = self.arms.swing(motion).vectors
        return times(self.transfer, motion)

    def _respond_in_place(self, u: Array) -> tuple[Array, Array]:
        rotations, basic = self._end_rotations(), self.basic
        motion = self._move_ends(u, rotations)
        placement = self.geometry.place(self.chords, motion, rotations, self.committed["placement"])
        self.placement, effect = placement, self._effect(self.loads, placement.axes)
        basic.set_trial(np.concatenate([placement.deformation, u[:, self.further_places]], axis=1), effect)
        transfer = self._current_transfer()
        moving = transfer if self.geometry.finite_rotations else self.transfer
        compatibility = self._widened(placement.compatibility, moving)
        alike = placement.equilibrium is placement.compatibility and moving is transfer
        equilibrium = compatibility if alike else self._widened(placement.equilibrium, transfer)
        tangent = np.ascontiguousarray(transposed(equilibrium)) @ (basic.stiffness @ compatibility)
        residual = transposed_times(equilibrium, basic.force)
        supports: Any = 0.0
        if effect is not None:
            supports = self._in_global_axes(self._supports(effect), placement.axes)
            residual += self._at_nodes(supports, transfer)
            tangent += self._load_stiffness(effect, equilibrium, compatibility, transfer)
        self._add_turning(tangent, supports, transfer, moving)
        return residual, tangent

    def _add_turning(
        self, tangent: Array, supports: Any, transfer: Array | None, moving: Array | None
    ) -> None:
        """Add the stiffness of the forces that turn with the chords and the arms."""
        placement, force = self.placement, self.basic.force[:, : len(self.chords.basics)]
        stiffness = self.geometry.get_stiffness(self.chords, placement, force)
        if stiffness is not None:
            self._add_block(
                tangent, stiffness if transfer is None else transposed(transfer) @ stiffness @ moving
            )
        if transfer is not None and self.geometry.turns_arms:
            arms = (
                self.arms._replace(vectors=self.turned_arms) if self.geometry.finite_rotations else self.arms
            )
            self._add_block(
                tangent, arms.stiffness(transposed_times(placement.equilibrium, force) + supports)
            )

    @property
    def innermost(self) -> Any:
        """The basic system inside its releases and hinges."""
        basic = self.basic
        while isinstance(basic, Wrapper):
            basic = basic.inner
        return basic

    def _support_rates(self, effect: LoadEffect) -> Array | None:
        """The change of the local supports by the deformation, if the basic system's loads move with it."""
        ask = getattr(self.innermost, "get_support_rates", None)
        return None if ask is None else ask(effect)

    def _supports(self, effect: LoadEffect) -> Array:
        rates = self._support_rates(effect)
        return (
            effect.supports if rates is None else effect.supports + times(rates, self.innermost.deformation)
        )

    def _end_rotations(self) -> Array | None:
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

    def _load_stiffness(
        self, effect: LoadEffect, equilibrium: Array, compatibility: Array, transfer: Array | None
    ) -> Array:
        """As the axes spin, the support forces turn with them and the fixed loads turn against them."""
        placement, rates = self.placement, self._support_rates(effect)
        tangent = np.zeros_like(self.initial_tangent)
        if rates is None and placement.spin is None:
            return tangent
        changes = np.zeros((self.size, 12, tangent.shape[2]))
        if rates is not None:
            slipping = isinstance(self.basic, Released)
            changes += (rates @ inner_deformations(self) if slipping else rates) @ compatibility
        if placement.spin is not None:
            fixed = None if self.loads.fixed is None else self.loads.fixed_in(self.spans, placement.axes)
            spins, supports = self._widened(placement.spin, transfer), self._supports(effect)
            for axis in range(3) if self.chords.ndim == 3 else [2]:
                spin = skew(np.eye(3)[axis])
                change = -(supports.reshape(-1, 3) @ spin).reshape(-1, 12)
                if fixed is not None:
                    rate = self.spans.effect(fixed @ spin, 0 * effect.strain)
                    change += self._supports(rate)
                    forces = transposed_times(equilibrium, self.basic.get_load_derivative(rate, False))
                    tangent += forces[:, :, None] * spins[:, None, axis]
                changes += change[:, :, None] * spins[:, None, axis]
        return tangent + transposed(self.to_local_motions()[:, :12]) @ changes  # type: ignore[no-any-return]

    def to_local_motions(self) -> Array:
        """The twelve end motions in the present axes, then the further DOFs, from the nodes' motions."""
        turn = np.zeros((self.size, 4, 3, 4, 3))
        turn[:, range(4), :, range(4)] = (
            self.chords.axes if self.placement.axes is None else self.placement.axes
        )
        return self._widened(turn.reshape(-1, 12, 12)[:, :, self.chords.motions], self._moving_transfer())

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
        """See `framework.stability.stability_correction`."""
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
        supports = self._at_nodes(self._in_global_axes(self._supports(effect), placement.axes), transfer)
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
        return GeometricStiffness(self, force, loads).at_nodes()

    def get_buckling_correction(self) -> Array:
        """What the tangent lacks of the whole geometric stiffness of the forces that now act."""
        if self.loads is None and not self.u.any() and not self.basic.force.any():
            return np.zeros_like(self.tangent)
        geometric, stiffness = GeometricStiffness(self, self.basic.force, self.loads), self.basic.stiffness
        if getattr(self.innermost, "second_order", False):
            stiffness = stiffness - geometric.in_basic_system()
        return congruent(self._present_compatibility(), stiffness) + geometric.at_nodes() - self.tangent  # type: ignore[no-any-return]

    def lock(self, row: int, end: int, dofs: Sequence[str]) -> None:
        """Close releases of one element where they now stand."""
        assert isinstance(self.basic, Released)
        self.basic.lock(row, end, dofs)
        self.initial_tangent = congruent(self.linear_compatibility, self.basic.initial_stiffness)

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
