"""The parts of a stack of line elements: nodes, then arms, then a geometry, then a basic system."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...framework.base.arrays import (
    Array,
    congruent,
    in_space,
    times,
    transposed_times,
)
from ...framework.base.dofs import MOTIONS
from ...framework.base.errors import ModelError
from ...framework.base.warning import warn
from ...framework.domain import Domain
from ...framework.element.chords import Chords, Placement
from ...framework.element.geometry import Geometry
from ...framework.element.integration import Stations
from ...framework.element.kernel_elements import KernelElements
from ...framework.element.kinds import Line
from ...framework.element.placed_chords import PlacedChords
from ..basic.basic import BasicStack, EndLayer, basics_of
from ..basic.released import Released
from ..basic.span_loads import LoadEffect, SpanLoads, Spans
from ..geometry.arms import Arms
from ..geometry.axes import local_axes
from ..geometry.rotations import swung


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
        directions = times(axes, chords / np.linalg.norm(chords, axis=1, keepdims=True))
        for row in np.flatnonzero(moved.any(axis=(1, 2))):
            axes[row] = swung(axes[row], directions[row])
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


class LineFrame(KernelElements[SpanLoads]):
    """Puts the parts together, and gives their matrices for all elements at once.

    DOFs other than translations and rotations pass straight to the basic system. `placed` is None if the
    geometry is linear.
    """

    turned_arms: Array

    def __init__(self, elements: Sequence[Any]) -> None:
        first = elements[0]
        self.geometry: Geometry = first.geometry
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
        self.transfer = np.ascontiguousarray(self.arms.transfer()) if self.arms.vectors.any() else None
        self.basic: BasicStack = first.add_hinges(first.make_basic_stack(elements, lengths), elements, self)
        if any(first.releases):
            _warn_of_sliding(elements)
            self.basic = Released(self.basic, elements, self.chords)
        layout = self.basic.get_layout()
        self.spans = Spans(
            first.ndim, Stations(*(layout[name] for name in Stations._fields)), lengths, zones, axes
        )
        self.linear_compatibility = np.ascontiguousarray(
            self._widened(self.chords.compatibility(), self.transfer)
        )
        super().__init__(elements, congruent(self.linear_compatibility, self.basic.initial_stiffness))
        self.adopt(self.basic)
        self.linear = self.geometry.linear and self.basic.linear
        self.symmetric = self.geometry.linear and self.basic.symmetric
        self.placed: PlacedChords | None = None
        if not self.geometry.linear:
            self.placed = self.geometry._place_all(self.chords, self._turns_in_space)
            self.attach(self.placed)
        self.declare(turned_arms=self.arms.vectors)
        if self._turns_in_space:
            self.declare(rotations=np.tile(np.eye(3), (self.size, 2, 1, 1)))
        self.has_rotations = not self._turns_in_space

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

    def linear_forces(self, force: Array, effect: LoadEffect | None) -> Array:
        forces = transposed_times(self.linear_compatibility, force)
        if effect is None:
            return forces
        supports = (effect.supports.reshape(-1, 4, 3) @ self.chords.axes).reshape(-1, 12)[
            :, self.chords.motions
        ]
        forces[:, self.motion_places] += (
            supports if self.transfer is None else transposed_times(self.transfer, supports)
        )
        return forces

    @property
    def placement(self) -> Placement:
        return self._get_placement(committed=False)

    def _get_placement(self, committed: bool) -> Placement:
        if self.placed is not None:
            return self.placed.get_placement(committed)
        return self.geometry.place(self.chords, np.zeros((self.size, len(self.chords.motions))), None, None)

    @property
    def turned_axes(self) -> Array | None:
        return None if self.placed is None else self.placed.axes

    @property
    def present_axes(self) -> Array:
        return self.chords.axes if self.turned_axes is None else self.turned_axes

    @property
    def innermost(self) -> BasicStack:
        """The basic system inside its releases and hinges."""
        basic = self.basic
        while isinstance(basic, EndLayer):
            basic = basic.inner
        return basic

    def _moving_transfer(self) -> Array | None:
        """The derivative of the ends' motions by the nodes'."""
        turned = self.transfer is not None and self.geometry.turns_arms and self.geometry.finite_rotations
        return self.arms._replace(vectors=self.turned_arms).transfer() if turned else self.transfer

    def _present_compatibility(self) -> Array:
        if self.placed is None or not self.geometry.finite_rotations:
            return self.linear_compatibility
        return self._widened(self.placed.equilibrium, self._moving_transfer())

    def to_local_motions(self) -> Array:
        """The twelve end motions in the present axes, then the further DOFs, from the nodes' motions."""
        turn = np.zeros((self.size, 4, 3, 4, 3))
        turn[:, range(4), :, range(4)] = self.present_axes
        return self._widened(turn.reshape(-1, 12, 12)[:, :, self.chords.motions], self._moving_transfer())

    def set_trial_rotations(self, rotations: Array) -> None:
        super().set_trial_rotations(rotations)
        self.has_rotations = True

    def set_trial_disp(self, u: Array) -> None:
        if not (self.has_rotations or np.any(self.rotations != np.eye(3))):
            raise ModelError(
                f"A {self.kind} with finite rotations needs set_trial_rotations before set_trial_disp."
            )
        super().set_trial_disp(u)

    def get_snapshot(self) -> dict[str, Any]:
        snapshot: dict[str, Any] = super().get_snapshot()
        snapshot["state"]["placement"] = self._get_placement(committed=True)
        return snapshot

    def set_snapshot(self, snapshot: dict[str, Any]) -> None:
        super().set_snapshot(snapshot)
        if self.placed is not None:
            self.placed.set_placement(snapshot["state"]["placement"])
