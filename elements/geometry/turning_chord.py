"""Corotated axes that the chord alone decides: those of plane beams, and of bars."""

import numpy as np

from ...framework.base.arrays import Array, in_space, skew, times
from ...framework.base.errors import ConvergenceError
from ...framework.element.chords import Chords, Placement
from .rotations import dot, outer, require_less_than_half_turn


def stretched(chords: Chords, u: Array) -> tuple[Array, Array, Array]:
    """The chord in its undeformed axes, its length, and its elongation."""
    ends = u.reshape(len(u), 2, -1)[:, :, : chords.ndim]
    chord = times(chords.axes[:, :, : chords.ndim], ends[:, 1] - ends[:, 0])
    # l - L = (l^2 - L^2) / (l + L) keeps its digits when the strain is small.
    squares = 2 * chords.lengths * chord[:, 0] + dot(chord, chord)
    chord[:, 0] += chords.lengths
    lengths = np.sqrt(dot(chord, chord))
    if not lengths.all():
        raise ConvergenceError("Its two ends have met.").at(lengths.argmin())
    return chord, lengths, squares / (lengths + chords.lengths)


def _chord_spin(chords: Chords, axes: Array, lengths: Array) -> Array:
    spin = np.zeros((len(axes), 3, 12))
    spin[:, 1, :3], spin[:, 2, :3] = axes[:, 2] / lengths[:, None], -axes[:, 1] / lengths[:, None]
    spin[:, :, 6:9] = -spin[:, :, :3]
    return spin[:, :, chords.motions]


def place_in_plane(chords: Chords, u: Array) -> Placement:
    chord, lengths, elongation = stretched(chords, u)
    turn = np.zeros_like(chords.axes)
    turn[:, 0], turn[:, 2, 2] = chord / lengths[:, None], 1.0
    turn[:, 1, 0], turn[:, 1, 1] = -turn[:, 0, 1], turn[:, 0, 0]
    axes, deformation = turn @ chords.axes, elongation[:, None]
    if len(chords.basics) > 1:
        rotations = u[:, 2::3] - np.arctan2(chord[:, 1], chord[:, 0])[:, None]
        whole_turns = np.round((rotations * chords.get_shares()).sum(axis=1, keepdims=True) / (2 * np.pi))
        deformation = np.concatenate([deformation, rotations - 2 * np.pi * whole_turns], axis=1)
    compatibility = chords.compatibility(axes, lengths)
    spin = _chord_spin(chords, axes, lengths)
    return Placement(deformation, compatibility, compatibility, axes, spin, lengths)


def swung(axes: Array, directions: Array) -> Array:
    """Axes after the least rotation that takes their x to unit `directions`, given in their components."""
    require_less_than_half_turn(1 + directions[:, 0])
    cross = skew(in_space(directions)[:, [0, 2, 1]] * [0.0, -1.0, 1.0])
    turned: Array = (np.eye(3) - cross + cross @ cross / (1 + directions[:, :1, None])) @ axes
    return turned


def place_bar_in_space(chords: Chords, u: Array, committed: Placement | None) -> Placement:
    """A bar has no twist to follow, so its axes swing from the committed ones."""
    chord, lengths, elongation = stretched(chords, u)
    before = chords.axes if committed is None or committed.axes is None else committed.axes
    direction = times(before @ chords.axes.swapaxes(1, 2), chord / lengths[:, None])
    axes = swung(before, direction / np.linalg.norm(direction, axis=1, keepdims=True))
    spin = _chord_spin(chords, axes, lengths)
    spin[:, 0] = (direction[:, 1:, None] * spin[:, 1:]).sum(axis=1) / (1 + direction[:, :1])
    compatibility = chords.compatibility(axes, lengths)
    return Placement(elongation[:, None], compatibility, compatibility, axes, spin, lengths)


def chord_stiffness(placement: Placement, forces: Array) -> Array:
    """N l (s_y s_y^T + s_z s_z^T) + (M_i + M_j) / l (a s_z^T + s_z a^T), for the spins s and stretch a."""
    assert placement.spin is not None
    swing, lengths = placement.spin[:, 1:], placement.memory
    stiffness: Array = (swing * (forces[:, 0] * lengths)[:, None, None]).swapaxes(1, 2) @ swing
    if forces.shape[1] > 1:
        shear = (forces[:, 1] + forces[:, 2]) / lengths
        coupling = outer(placement.compatibility[:, 0] * shear[:, None], swing[:, 1])
        stiffness += coupling + coupling.swapaxes(1, 2)
    return stiffness
