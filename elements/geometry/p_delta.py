"""Second-order geometry."""

import attrs
import numpy as np

from ...framework.base.arrays import Array, times
from ...framework.element.chords import Chords, Placement
from ...framework.element.geometry import Geometry


@attrs.frozen
class PDelta(Geometry):
    """Small rotations, with the axial force on the swayed chord: v = a u and f = a^T q + (N / L) sway.

    N is the mean axial force, and the sway is the motion of one end across the chord, relative to the other.
    Divide a member to catch the effect of its bow as well. Loads keep the directions that they have on the
    undeformed structure.
    """

    def place(
        self, chords: Chords, u: Array, rotations: Array | None, committed: Placement | None
    ) -> Placement:
        if committed is None:
            across = np.eye(3) - chords.axes[:, 0, :, None] * chords.axes[:, 0, None]
            ends = np.outer([-1.0, 0.0, 1.0, 0.0], [-1.0, 0.0, 1.0, 0.0])
            string = np.kron(ends, across / chords.lengths[:, None, None])
            compatibility, string = chords.compatibility(), string[:, chords.motions[:, None], chords.motions]
        else:
            assert isinstance(committed.memory, np.ndarray)
            compatibility, string = committed.compatibility, committed.memory
        equilibrium = compatibility.copy()
        equilibrium[:, 0] += times(string, u)
        return Placement(times(compatibility, u), compatibility, equilibrium, memory=string)

    def get_stiffness(self, chords: Chords, placement: Placement, forces: Array) -> Array:
        stiffness: Array = forces[:, 0, None, None] * placement.memory
        return stiffness
