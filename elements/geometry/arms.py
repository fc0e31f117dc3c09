"""Rigid arms from the nodes to the ends of an element's flexible part."""

from typing import NamedTuple

import numpy as np

from ...framework.base.arrays import Array, rotation_matrices, skew, submatrices, times


class Arms(NamedTuple):
    """`vectors[element, end]` in global axes, for elements that have the end motions `motions`."""

    vectors: Array
    motions: Array

    def _widened(self, values: Array) -> Array:
        whole = np.zeros((len(values), 12))
        whole[:, self.motions] = values
        return whole.reshape(-1, 2, 2, 3)

    def _narrowed(self, blocks: Array, rows: slice, base: Array) -> Array:
        matrices = np.tile(base, (len(blocks), 1, 1))
        matrices[:, :6, :6][:, rows, 3:], matrices[:, 6:, 6:][:, rows, 3:] = blocks[:, 0], blocks[:, 1]
        return submatrices(matrices, self.motions)

    def transfer(self) -> Array:
        """The derivative of the ends' motions by the nodes'."""
        return self._narrowed(-skew(self.vectors), slice(3), np.eye(12))

    def turn(self, u: Array, rotations: Array | None) -> tuple[Array, "Arms"]:
        """The ends' motions, and the arms as they stand, at finite rotations of the nodes."""
        motion = self._widened(u)
        turned = times(rotation_matrices(motion[:, :, 1]) if rotations is None else rotations, self.vectors)
        motion[:, :, 0] += turned - self.vectors
        return motion.reshape(-1, 12)[:, self.motions], self._replace(vectors=turned)

    def stiffness(self, end_forces: Array) -> Array:
        """The derivative of the nodes' moments by their spins, at constant end forces."""
        blocks = skew(self._widened(end_forces)[:, :, 0]) @ skew(self.vectors)
        return self._narrowed(blocks, slice(3, 6), np.zeros((12, 12)))
