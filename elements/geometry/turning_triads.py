"""The corotated axes of a space beam, with the exact derivatives of its deformations and end forces.

Local x lies on the chord. The twist of the axes makes sum(share p_x) zero, where p is the quaternion that
takes the axes to an end's triad. That favours no end and no axis of the section. Rates are worked out in
the turned axes, by the twelve end motions in those axes.
"""

from typing import NamedTuple

import numpy as np

from ...framework.base.arrays import Array, rotation_matrices, skew, transposed, transposed_times
from ...framework.base.storable import stored
from ...framework.element.chords import Chords, Placement
from .rotations import moment_rates, quaternions, require_less_than_half_turn, rotation_vectors, vector_rates
from .turning_chord import stretched

END_SPINS = np.eye(12).reshape(2, 6, 12)[:, 3:]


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


def _end_quaternions(relative: Array, direction: Array, shares: Array) -> Array:
    """p of both ends, from the rotation of j and the chord's direction, both in the triad of i.

    A quaternion is held as two complex numbers, w + i x and y + i z, so that a twist is a product.
    """
    require_less_than_half_turn(1 + direction[:, 0])
    straight = np.sqrt((1 + direction[:, 0]) / 2)
    bent = (direction[:, 2] - 1j * direction[:, 1]) / (2 * straight)
    first, second = np.ascontiguousarray(quaternions(relative)).view(complex).T
    units = np.empty((len(direction), 2, 2), complex)
    units[:, 0, 0], units[:, 0, 1] = straight, bent
    units[:, 1, 0] = straight * first - bent * second.conj()
    units[:, 1, 1] = straight * second + bent * first.conj()
    twist = (shares * units[:, :, 0]).sum(axis=1)
    return (units * (twist.conj() / np.abs(twist))[:, None, None]).view(float)  # type: ignore[no-any-return]


def _twist_gradients(units: Array) -> Array:
    """Twice the derivative of p_x by a spin."""
    return units[..., [0, 3, 2]] * [1.0, 1.0, -1.0]


def by_global_motions(matrices: Array, axes: Array) -> Array:
    """Matrices whose columns belong to local end motions, for global ones."""
    return (matrices.reshape(len(axes), -1, 3) @ axes).reshape(matrices.shape)


def basic_rows(elongation: Array, ends: Array) -> Array:
    """The six basic deformations, or their rates, from the elongation and the ends' rotation vectors."""
    twist = ends[:, 1, :1] - ends[:, 0, :1]
    return np.concatenate([elongation[:, None], twist, ends[:, 0, 1:], ends[:, 1, 1:]], axis=1)


def place_in_space(chords: Chords, u: Array, rotations: Array) -> Placement:
    chord, lengths, elongation = stretched(chords, u)
    size, shares, start = len(u), chords.get_shares(), chords.axes[:, None]
    # Turning only the change keeps an element at rest free of round-off.
    ends = np.eye(3) + start @ (rotations - np.eye(3)) @ np.ascontiguousarray(transposed(start))
    from_first = np.ascontiguousarray(transposed(ends[:, 0]))
    direction = transposed_times(ends[:, 0], chord / lengths[:, None])
    units = _end_quaternions(from_first @ ends[:, 1], direction, shares)
    vectors = rotation_vectors(units)
    axes = rotation_matrices(vectors[:, 0]) @ from_first @ chords.axes

    units = units * shares[:, :, None]
    gradients = _twist_gradients(units)
    total = gradients[:, 0] + gradients[:, 1]
    spin = np.zeros((size, 3, 2, 6))
    spin[:, 1, 0, 2] = spin[:, 2, 1, 1] = 1 / lengths
    spin[:, 1, 1, 2] = spin[:, 2, 0, 1] = -1 / lengths
    spin[:, 0] = -total[:, 1, None, None] * spin[:, 1] - total[:, 2, None, None] * spin[:, 2]
    spin[:, 0, :, 3:] = gradients
    spin[:, 0] /= total[:, :1, None]
    triads = Triads(lengths, units, vectors, vector_rates(vectors), spin.reshape(size, 3, 12))
    stretch = np.broadcast_to(np.eye(12)[6] - np.eye(12)[0], (size, 12))
    local = basic_rows(stretch, triads.rates @ (END_SPINS - triads.spin[:, None]))
    compatibility, turning = by_global_motions(local, axes), by_global_motions(triads.spin, axes)
    return Placement(basic_rows(elongation, vectors), compatibility, compatibility, axes, turning, triads)


def triad_stiffness(placement: Placement, forces: Array) -> Array:
    """The derivative of the end forces by translations and spins, at constant basic forces."""
    triads, axes, size = placement.memory, placement.axes, len(forces)
    assert axes is not None and isinstance(triads, Triads)
    conjugate = forces[:, [[1, 2, 3], [1, 4, 5]]] * [[-1.0, 1.0, 1.0], [1.0, 1.0, 1.0]]
    moments, gradients = transposed_times(triads.rates, conjugate), _twist_gradients(triads.units)
    # The moments' sum about the chord works on the twist of the axes, and so goes back to the ends.
    gradients /= (gradients[:, 0, 0] + gradients[:, 1, 0])[:, None, None]
    surplus = (moments[:, 0, 0] + moments[:, 1, 0])[:, None, None]
    moments -= surplus * gradients
    scaled = triads.units * (surplus / (2 * (triads.units[:, :1, :1] + triads.units[:, 1:, :1])))
    gradient_rates = scaled[..., [[1, 2, 3], [2, 1, 0], [3, 0, 1]]] * [[-1, -1, -1], [1, -1, 1], [1, -1, -1]]
    by_spins = moment_rates(triads.vectors, conjugate) @ triads.rates - gradient_rates
    changes = by_spins @ (END_SPINS - triads.spin[:, None])
    changes -= gradients[..., None] * (changes[:, 0, 0] + changes[:, 1, 0])[:, None, None]

    per_length = np.array([-1.0, 1.0]) / triads.lengths[:, None]
    shears = (moments[:, 0] + moments[:, 1])[:, [2, 1]] * per_length
    far_force = -skew(np.concatenate([forces[:, :1], shears], axis=1)) @ triads.spin
    far_force[:, 1:] += (changes[:, 0] + changes[:, 1])[:, [2, 1]] * per_length[:, :, None]
    far_force[:, 1:, [6, 0]] += shears[:, :, None] * per_length[:, None]
    local = np.empty((size, 2, 2, 3, 12))
    local[:, 0, 0], local[:, 1, 0] = -far_force, far_force
    local[:, :, 1] = changes - skew(moments) @ triads.spin[:, None]
    back = np.ascontiguousarray(transposed(axes))[:, None]
    return by_global_motions((back @ local.reshape(size, 4, 3, 12)).reshape(size, 12, 12), axes)
