"""First-order geometry."""

import attrs

from ...framework.base.arrays import Array, times
from ...framework.element.chords import Chords, Placement
from ...framework.element.geometry import Geometry


@attrs.frozen
class LinearGeometry(Geometry):
    """Equilibrium on the undeformed chord: v = a u and f = a^T q, with a constant."""

    linear = True
    turns_arms = False

    def place(
        self, chords: Chords, u: Array, rotations: Array | None, committed: Placement | None
    ) -> Placement:
        compatibility = chords.compatibility() if committed is None else committed.compatibility
        return Placement(times(compatibility, u), compatibility, compatibility)
