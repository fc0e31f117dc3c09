"""Second-order geometry."""

import attrs
import numpy as np

from ...framework.base.arrays import Array
from ...framework.element.chords import Chords, Placement
from ...framework.kernels.links import kernel
from .built_in import BuiltInGeometry, KernelChords


class SwayedChords(KernelChords):
    """`memory` is the stiffness of a string along the chord, under a unit tension."""

    memory: Array
    is_conjugate = False
    remembered = ("compatibility", "memory")
    stiffening = ("memory",)

    def get_rest(self) -> Placement:
        chords, compatibility = self.chords, self.chords.compatibility()
        across = np.eye(3) - chords.axes[:, 0, :, None] * chords.axes[:, 0, None]
        ends = np.outer([-1.0, 0.0, 1.0, 0.0], [-1.0, 0.0, 1.0, 0.0])
        whole = np.kron(ends, across / chords.lengths[:, None, None])
        string = whole[:, chords.motions[:, None], chords.motions]
        return Placement(np.zeros_like(self.forces), compatibility, compatibility, memory=string)

    @kernel
    def place(self) -> None:
        self.deformation = self.compatibility @ self.motion
        self.equilibrium = self.compatibility
        self.equilibrium[0] += self.motion @ self.memory

    @kernel
    def stiffen(self) -> None:
        self.stiffness = self.forces[0] * self.memory


@attrs.frozen
class PDelta(BuiltInGeometry):
    """Small rotations, with the axial force on the swayed chord: v = a u and f = a^T q + (N / L) sway.

    N is the mean axial force, and the sway is the motion of one end across the chord, relative to the other.
    Divide a member to catch the effect of its bow as well. Loads keep the directions that they have on the
    undeformed structure.
    """

    def _get_kernels(self, chords: Chords) -> type[KernelChords]:
        return SwayedChords
