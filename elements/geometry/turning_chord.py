"""Corotated axes that the chord alone decides: those of plane beams, and of bars."""

import math
from typing import ClassVar

import numpy as np

from ...framework.base.arrays import Array
from ...framework.base.errors import ConvergenceError
from ...framework.element.chords import Chords, Placement
from ...framework.kernels.links import kernel
from .built_in import KernelChords
from .rotations import swung


def spin_at_rest(chords: Chords) -> Array:
    """The derivative of the axes' spin by the twelve local end motions."""
    spin = np.zeros((len(chords.lengths), 3, 12))
    spin[:, 0, [3, 9]] = chords.get_shares()
    spin[:, [1, 2, 1, 2], [2, 7, 8, 1]] = np.array([1.0, 1.0, -1.0, -1.0]) / chords.lengths[:, None]
    return spin


class TurningChords(KernelChords):
    """Axes whose x lies on the chord. `memory` is its length."""

    axes: Array
    spin: Array
    memory: float
    is_conjugate = True
    stiffening: ClassVar[tuple[str, ...]] = ("compatibility", "spin", "memory")

    def get_rest(self) -> Placement:
        chords, compatibility = self.chords, self.chords.compatibility()
        spin = (spin_at_rest(chords).reshape(-1, 12, 3) @ chords.axes).reshape(-1, 3, 12)[..., chords.motions]
        deformation = np.zeros_like(self.forces)
        return Placement(deformation, compatibility, compatibility, self.rest_axes, spin, self.rest_length)

    def stretch(self) -> tuple[Array, float]:
        """Find the elongation. Returns the chord's direction in its undeformed axes, and its length."""
        ndim, far = self.ndim, len(self.motion) // 2
        chord = self.rest_axes[:, :ndim] @ (self.motion[far : far + ndim] - self.motion[:ndim])
        # l - L = (l^2 - L^2) / (l + L) keeps its digits when the strain is small.
        squares = 2 * self.rest_length * chord[0] + chord @ chord
        chord[0] += self.rest_length
        length = math.sqrt(chord @ chord)
        if length == 0:
            raise ConvergenceError("Its two ends have met.")
        self.deformation[0] = squares / (length + self.rest_length)
        return chord / length, length

    def apart(self, direction: Array) -> Array:
        """The derivative of the ends' separation along a direction, by their motions."""
        rates, ndim, far = np.zeros_like(self.motion), self.ndim, len(self.motion) // 2
        rates[:ndim], rates[far : far + ndim] = -direction[:ndim], direction[:ndim]
        return rates

    def follow(self, axes: Array, length: float) -> None:
        self.axes, self.memory = axes, length
        self.compatibility[0] = self.apart(axes[0])
        self.spin[1], self.spin[2] = self.apart(-axes[2] / length), self.apart(axes[1] / length)

    @kernel
    def stiffen(self) -> None:
        """N l (s_y s_y^T + s_z s_z^T) + (M_i + M_j) / l (a s_z^T + s_z a^T), for spins s and stretch a."""
        swing, length = self.spin[1:], self.memory
        stiffness = (self.forces[0] * length * swing.T) @ swing
        if len(self.forces) > 1:
            coupling = np.outer((self.forces[1] + self.forces[2]) / length * self.compatibility[0], swing[1])
            stiffness += coupling + coupling.T
        self.stiffness = stiffness


class PlaneChords(TurningChords):
    @kernel
    def place(self) -> None:
        (cos, sin, _), length = self.stretch()
        x, y, z = self.rest_axes
        self.follow(np.array([cos * x + sin * y, cos * y - sin * x, z]), length)
        if len(self.deformation) > 1:
            turns = self.motion[[2, 5]] - math.atan2(sin, cos)
            self.deformation[1:] = turns - math.tau * np.rint(turns @ self.shares / math.tau)
            self.compatibility[1:] = np.eye(6)[[2, 5]] - self.spin[2]
        self.equilibrium = self.compatibility


class SpaceBars(TurningChords):
    """A bar has no twist to follow, so its axes swing from the committed ones."""

    remembered = ("axes",)

    @kernel
    def place(self) -> None:
        (chord, length), before = self.stretch(), self.committed["axes"]
        direction = before @ (chord @ self.rest_axes)
        self.follow(swung(before, direction / np.linalg.norm(direction)), length)
        self.spin[0] = direction[1:] @ self.spin[1:] / (1 + direction[0])
        self.equilibrium = self.compatibility
