"""The chords of line elements, and where they are at a trial.

The basic system is a simple beam. Its forces are (N, T, My_i, Mz_i, My_j, Mz_j), and its deformations are
the elongation, the twist and the end rotations from the chord. A plane beam has the first, fourth and
sixth, and a bar only the first.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..base.arrays import Array


class Chords(NamedTuple):
    """The undeformed chords of a stack. The rows of `axes` are local x, y and z in global components."""

    ndim: int
    axes: Array
    lengths: Array
    motions: Array
    """Which of the twelve end motions (ux uy uz rx ry rz at i, then at j) the elements have."""
    basics: Array
    """Which of the six basic forces they have."""
    shares: Array | None = None
    """How much each end's node guides the turning of the axes: a half, unless one end is released."""

    def get_shares(self) -> Array:
        return np.full((len(self.lengths), 2), 0.5) if self.shares is None else self.shares

    def compatibility(self, axes: Array | None = None, lengths: Array | None = None) -> Array:
        """The linear map from global end motions to basic deformations, for these or other chords."""
        axes = self.axes if axes is None else axes
        local = local_compatibility(self.lengths if lengths is None else lengths)[:, self.basics]
        whole = (local.reshape(len(axes), -1, 3) @ axes).reshape(local.shape)
        return whole if len(self.motions) == 12 else whole[:, :, self.motions]


def local_compatibility(lengths: Array) -> Array:
    """The six basic deformations from the twelve local end motions."""
    matrices = np.zeros((len(lengths), 6, 12))
    matrices[:, [0, 1, 2, 3, 4, 5], [6, 9, 4, 5, 10, 11]] = 1.0
    matrices[:, [0, 1], [0, 3]] = -1.0
    matrices[:, [2, 4, 3, 5], [8, 8, 1, 1]] = 1 / lengths[:, None]
    matrices[:, [2, 4, 3, 5], [2, 2, 7, 7]] = -1 / lengths[:, None]
    return matrices


class Placement(NamedTuple):
    """Where the chords are at a trial. Every array has a row an element."""

    deformation: Array
    compatibility: Array
    """The derivative of `deformation` by the end motions."""
    equilibrium: Array
    """The end forces are its transpose times the basic forces."""
    axes: Array | None = None
    """The turned axes; None if loads and results keep to the undeformed ones."""
    spin: Array | None = None
    """With `axes`: the derivative of their spin, in their own components, by the end motions."""
    memory: object = None
    """An array or a named tuple of arrays, for the geometry's own use."""
