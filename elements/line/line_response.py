"""The forces and tangent of line elements: nodes, then arms, then a geometry, then a basic system."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...framework.base.arrays import (
    Array,
    congruent,
    in_space,
    skew,
    times,
    transposed,
    transposed_times,
)
from ...framework.base.dofs import MOTIONS
from ...framework.base.errors import ModelError
from ...framework.base.warning import warn
from ...framework.domain import Domain
from ...framework.element.element_stack import ElementStack
from ...framework.element.geometry import Chords, Placement
from ...framework.element.integration import Stations
from ...framework.element.kinds import Line
from ...framework.element.statics import FIRST_MOMENT
from ..basic.basic import BasicStack, EndLayer, basics_of
from ..basic.released import Released
from ..basic.span_loads import LoadEffect, SpanLoads, Spans
from ..geometry.arms import Arms
from ..geometry.axes import local_axes
from ..geometry.turning_chord import swung


def _axes_and_lengths(elements: Sequence[Any]) -> tuple[Array, Array]:
    """Elements that follow large rotations start from where their nodes were as they joined."""
    first, ends = elements[0], np.array([x for each in elements for end in each.ends for x in end])
    ends = in_space(ends.reshape(len(elements), 2, -1))
    chords, domain = ends[:, 1] - ends[:, 0], first.nodes[0].domain
    axes = local_axes(first.ndim, chords, [e.y_axis for e in elements], [e.roll for e in elements])
    if first.finite_rotations and isinstance(domain, Domain) and not domain.structure.is_virgin:
        moved = domain.structure.translations_at_birth(elements)
        chords = chords + moved[:, 1] - moved[:, 0]
        # The default axes of the new chord would swing round with the least lean of a column.
        axes = swung(axes, times(axes, chords / np.linalg.norm(chords, axis=1, keepdims=True)))
    return axes, np.linalg.norm(chords, axis=1)


def _guiding_shares(elements: Sequence[Line]) -> Array | None:
    """A node that is free to turn against the element tells nothing about the element's axes."""
    if not any(elements[0].releases):
        return None
    dof = "rx" if elements[0].ndim == 3 else "rz"
    is_free = np.array([[dof in end for end in each.releases] for each in elements], float)
    shares: Array = (1 - is_free + is_free[:, ::-1]) / 2
    return shares


def _warn_of_sliding(elements: Sequence[Line]) -> None:
    sliding = (each for each in elements if {"uy", "uz"} & {*each.releases[0], *each.releases[1]})
    if not elements[0].geometry.linear and (element := next(sliding, None)):
        warn(
            f"{element} has a shear release, whose slip its {type(element.geometry).__name__} geometry takes "
            "for a turn of the chord. That holds only without axial force. "
            "Else tie two nodes at the release.",
            about=element.nodes[0].domain,
        )


class LineResponse(ElementStack[SpanLoads]):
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
        axes, lengths = _axes_and_lengths(elements)
        zones = np.array([each.rigid_ends for each in elements], float)
        lengths = lengths - zones.sum(axis=1)
        self.chords = Chords(first.ndim, axes, lengths, motions, basics_of(first), _guiding_shares(elements))
        offsets = np.zeros((len(elements), 2, 3))
        for row, each in enumerate(elements):
            if each.offsets:
                offsets[row] = in_space(each.offsets)
        self.arms = Arms(offsets + (zones * [1, -1])[:, :, None] * axes[:, None, 0], motions)
        self.transfer = self.arms.transfer() if self.arms.vectors.any() else None
        self.basic: BasicStack = first.add_hinges(first.make_basic_stack(elements, lengths), elements, self)
        if any(first.releases):
            _warn_of_sliding(elements)
            self.basic = Released(self.basic, elements, self.chords)
        layout = self.basic.get_layout()
        self.spans = Spans(
            first.ndim, Stations(*(layout[name] for name in Stations._fields)), lengths, zones, axes
        )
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
        return turned.reshape(-1, 12)[:, self.chords.motions]

    def linear_forces(self, force: Array, effect: LoadEffect | None) -> Array:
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
        return self.linear_forces(basic.force, effect), tangent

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
        rotations, basic = self.end_rotations(), self.basic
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
            residual += self._at_nodes(supports + self._leaning_forces(effect), transfer)
            tangent += self._load_stiffness(effect, equilibrium, compatibility, transfer)
        self._add_turning(tangent, supports, transfer, moving)
        return residual, tangent

    def _mean_axial_force(self, effect: LoadEffect) -> Array:
        """What loads along the axis add, on average, to the basic axial force, which is that at end j."""
        force: Array = effect.tails[:, -3, FIRST_MOMENT, 0] / self.chords.lengths * self.geometry.leans_loads
        return force

    def _leaning_forces(self, effect: LoadEffect) -> Array | float:
        """That force on the swayed chord. Where the axes turn, the loads' own turning accounts for it."""
        if self.placement.axes is not None:
            return 0.0
        sway = self.placement.equilibrium[:, 0] - self.placement.compatibility[:, 0]
        return self._mean_axial_force(effect)[:, None] * sway  # type: ignore[no-any-return]

    def _add_turning(
        self, tangent: Array, supports: Any, transfer: Array | None, moving: Array | None
    ) -> None:
        """Add the stiffness of the forces that turn with the chords and the arms."""
        geometry, force = self.geometry, self.basic.force[:, : len(self.chords.basics)]
        leaning = force
        if self.loads is not None and self.placement.axes is None:
            effect, leaning = self.loads.following, force.copy()
            leaning[:, 0] += self._mean_axial_force(effect)
            supports = supports + self._leaning_forces(effect)
        stiffness = geometry.get_stiffness(self.chords, self.placement, leaning)
        if stiffness is not None:
            stiffness = stiffness if transfer is None else transposed(transfer) @ stiffness @ moving
            self._add_block(tangent, stiffness)
        if transfer is not None and geometry.turns_arms:
            arms = self.arms._replace(vectors=self.turned_arms) if geometry.finite_rotations else self.arms
            end_forces = transposed_times(self.placement.equilibrium, force) + supports
            self._add_block(tangent, arms.stiffness(end_forces))

    @property
    def present_axes(self) -> Array:
        return self.chords.axes if self.placement.axes is None else self.placement.axes

    @property
    def innermost(self) -> Any:
        """The basic system inside its releases and hinges."""
        basic = self.basic
        while isinstance(basic, EndLayer):
            basic = basic.inner
        return basic

    def _supports(self, effect: LoadEffect) -> Array:
        rates = self.innermost.get_support_rates(effect)
        return (
            effect.supports if rates is None else effect.supports + times(rates, self.innermost.deformation)
        )

    def _support_change(self, added: LoadEffect, rates: Array | None) -> Array:
        """That of more loads. They make releases slip, which moves the loads that have the `rates`."""
        if rates is None or not isinstance(self.basic, Released):
            return self._supports(added)
        return self._supports(added) + times(rates, self.basic.get_inner_change(added))

    def end_rotations(self) -> Array | None:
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
        placement, rates = self.placement, self.innermost.get_support_rates(effect)
        tangent = np.zeros_like(self.initial_tangent)
        if rates is None and placement.spin is None:
            return tangent
        changes = np.zeros((self.size, 12, tangent.shape[2]))
        if rates is not None:
            inner = rates @ self.basic.get_inner_rates() if isinstance(self.basic, Released) else rates
            changes += inner @ compatibility
        if placement.spin is not None:
            assert self.loads is not None
            fixed = None if self.loads.fixed is None else self.loads.fixed_in(self.spans, placement.axes)
            spins, supports = self._widened(placement.spin, transfer), self._supports(effect)
            for axis in range(3) if self.chords.ndim == 3 else [2]:
                spin = skew(np.eye(3)[axis])
                change = -(supports.reshape(-1, 3) @ spin).reshape(-1, 12)
                if fixed is not None:
                    rate = self.spans.effect(fixed @ spin, 0 * effect.strain)
                    change += self._support_change(rate, rates)
                    forces = transposed_times(equilibrium, self.basic.get_load_derivative(rate, False))
                    tangent += forces[:, :, None] * spins[:, None, axis]
                changes += change[:, :, None] * spins[:, None, axis]
        return tangent + transposed(self._widened(self._turn(), transfer)[:, :12]) @ changes

    def _turn(self) -> Array:
        turn = np.zeros((self.size, 4, 3, 4, 3))
        turn[:, range(4), :, range(4)] = self.present_axes
        return turn.reshape(-1, 12, 12)[:, :, self.chords.motions]

    def to_local_motions(self) -> Array:
        """The twelve end motions in the present axes, then the further DOFs, from the nodes' motions."""
        return self._widened(self._turn(), self._moving_transfer())
