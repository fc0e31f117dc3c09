"""The corotated axes of a space beam, with the exact derivatives of its deformations and end forces.

Local x lies on the chord. The twist of the axes makes sum(share p_x) zero, where p is the quaternion that
takes the axes to an end's triad. That favours no end and no axis of the section. Rates have their
components in the turned axes, and are by the global end motions.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...framework.base.arrays import Array, transposed
from ...framework.base.storable import stored
from ...framework.element.chords import Chords, Placement
from ...framework.kernels.links import kernel
from ...framework.kernels.small import cross_matrix
from .rotations import (
    matrix_of,
    moment_rates,
    product,
    quaternion,
    rotation_vector,
    swing_from,
    vector_rates,
)
from .turning_chord import TurningChords, spin_at_rest


@stored("Triads", "lengths units vectors rates spin")
class Triads(NamedTuple):
    """The ends of each element as seen from its turned axes. Most arrays have an axis for the two ends."""

    lengths: Array
    units: Array
    """The quaternions p, times each end's share."""
    vectors: Array
    rates: Array
    """The derivative of the rotation `vectors` by the spins of the ends against the axes."""
    spin: Array
    """That of the placement, by the end motions in the turned axes. Only stored files need it."""


_STATE = Triads._fields[:-1]


def _twist_gradient(unit: Array) -> Array:
    """Twice the derivative of p_x by a spin."""
    return np.array([unit[0], unit[3], -unit[2]])


def _gradient_rates(unit: Array) -> Array:
    """Twice the derivative of that by a spin."""
    w, x, y, z = unit
    return np.array([[-x, -y, -z], [y, -x, w], [z, -w, -x]])


def add_at_spins(rates: Array, end: int, block: Array) -> None:
    """Add to the columns that belong to an end's spin."""
    for axis in range(3):
        rates[:, 6 * end + 3 + axis] += block[:, axis]


def set_basic_rows(basic: Array, ends: Array) -> None:
    """The twist and the end rotations, or their rates, from the ends' rotation vectors or theirs."""
    basic[1], basic[2:4], basic[4:] = ends[1, 0] - ends[0, 0], ends[0, 1:], ends[1, 1:]


class SpaceChords(TurningChords):
    rotations: Array
    lengths: float
    units: Array
    vectors: Array
    rates: Array
    stiffening = ("axes", *_STATE)

    def __init__(self, chords: Chords, has_rotations: bool) -> None:
        super().__init__(chords, has_rotations=True)

    def get_rest(self) -> Placement:
        units, rates = self.shares[..., None] * np.eye(4)[0], np.tile(np.eye(3), (self.size, 2, 1, 1))
        triads = Triads(self.rest_length, units, 0 * units[..., 1:], rates, spin_at_rest(self.chords))
        return super().get_rest()._replace(memory=triads)

    def pack(self, state: Mapping[str, Array]) -> object:
        spin = (state["spin"].reshape(-1, 12, 3) @ transposed(state["axes"])).reshape(-1, 3, 12)
        return Triads(state["lengths"], state["units"], state["vectors"], state["rates"], spin)

    def unpack(self, memory: object) -> dict[str, Array]:
        return dict(zip(_STATE, memory)) if isinstance(memory, Triads) else {}

    def _turn_axes(self, direction: Array) -> None:
        """Find the axes and the ends' quaternions, by way of the triad of i."""
        start, ends = self.rest_axes, np.zeros((2, 3, 3))
        for end in range(2):  # turning only the change keeps an element at rest free of round-off
            ends[end] = np.eye(3) + start @ (self.rotations[end] - np.eye(3)) @ start.T
        swing = swing_from(direction @ ends[0])
        units = np.array([swing, product(swing, quaternion(ends[0].T @ ends[1]))])
        w, x = self.shares @ units[:, :2]
        untwist = np.array([w, -x, 0.0, 0.0]) / math.sqrt(w * w + x * x)
        for end in range(2):
            units[end] = product(untwist, units[end])
            self.units[end], self.vectors[end] = self.shares[end] * units[end], rotation_vector(units[end])
            self.rates[end] = vector_rates(self.vectors[end])
        self.axes = matrix_of(units[0]) @ ends[0].T @ start

    def _get_spin(self) -> Array:
        first, second = _twist_gradient(self.units[0]), _twist_gradient(self.units[1])
        spin, axes, total = np.zeros((3, 12)), self.axes, first + second
        spin[1], spin[2] = self.apart(-axes[2] / self.lengths), self.apart(axes[1] / self.lengths)
        spin[0] = -total[1:] @ spin[1:]
        spin[0, 3:6], spin[0, 9:] = first @ axes, second @ axes
        spin[0] *= 1 / total[0]
        return spin

    def _against_axes(self, end: int, by_spin: Array, spin: Array) -> Array:
        """A derivative by an end's spin against the axes, as one by the global end motions."""
        rates: Array = -by_spin @ spin
        add_at_spins(rates, end, by_spin @ self.axes)
        return rates

    @kernel
    def place(self) -> None:
        direction, self.lengths = self.stretch()
        self._turn_axes(direction)
        self.spin, rates = self._get_spin(), np.zeros((2, 3, 12))
        for end in range(2):
            rates[end] = self._against_axes(end, self.rates[end], self.spin)
        self.compatibility[0] = self.apart(self.axes[0])
        set_basic_rows(self.deformation, self.vectors)
        set_basic_rows(self.compatibility, rates)
        self.equilibrium = self.compatibility

    def _end_moments(self, spin: Array) -> tuple[Array, Array]:
        """The moments at the ends in the turned axes, and their derivatives by the end motions."""
        _, T, My_i, Mz_i, My_j, Mz_j = self.forces
        conjugate, twist = np.array([[-T, My_i, Mz_i], [T, My_j, Mz_j]]), self.units[0, 0] + self.units[1, 0]
        moments = np.array([conjugate[0] @ self.rates[0], conjugate[1] @ self.rates[1]])
        # The moments' sum about the chord works on the twist of the axes, and so goes back to the ends.
        surplus, changes = (moments[0, 0] + moments[1, 0]) / twist, np.zeros((2, 3, 12))
        for end in range(2):
            by_spin = moment_rates(self.vectors[end], conjugate[end]) @ self.rates[end]
            by_spin -= surplus / 2 * _gradient_rates(self.units[end])
            changes[end] = self._against_axes(end, by_spin, spin)
        surplus_rates = (changes[0, 0] + changes[1, 0]) * (1 / twist)
        for end in range(2):
            moments[end] -= surplus * _twist_gradient(self.units[end])
            changes[end] -= np.outer(_twist_gradient(self.units[end]), surplus_rates)
        return moments, changes

    @kernel
    def stiffen(self) -> None:
        """The derivative of the end forces by translations and spins, at constant basic forces."""
        spin, per_length = self._get_spin(), 1 / self.lengths
        moments, changes = self._end_moments(spin)
        stretch, total = self.apart(self.axes[0]), moments[0] + moments[1]
        far_force = np.array([self.forces[0], -total[2] * per_length, total[1] * per_length])
        far_rates = -cross_matrix(far_force) @ spin
        far_rates[1] -= (changes[0, 2] + changes[1, 2] + far_force[1] * stretch) * per_length
        far_rates[2] += (changes[0, 1] + changes[1, 1] - far_force[2] * stretch) * per_length
        self.stiffness[6:9] = self.axes.T @ far_rates
        self.stiffness[:3] = -self.stiffness[6:9]
        for end in range(2):
            changes[end] = self.axes.T @ (changes[end] - cross_matrix(moments[end]) @ spin)
        self.stiffness[3:6], self.stiffness[9:] = changes
