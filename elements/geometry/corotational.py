"""The corotational geometry."""

import attrs

from ...framework.base.arrays import Array
from ...framework.element.chords import Chords, Placement
from ...framework.element.geometry import Geometry
from .turning_chord import chord_stiffness, place_bar_in_space, place_in_plane
from .turning_triads import place_in_space, triad_stiffness


@attrs.frozen
class Corotational(Geometry):
    """Rotations of any size with small strains: the element deforms in axes that move with its chord.

    The basic deformations are l - L and the rotation vectors log(R^T Q R0), where R0 and R are the element's
    axes at the start and now, and Q is an end's rotation. In space, R has the mean twist of the two ends.
    The tangent is the exact derivative by translations and spins, and an elastic result does not depend on
    the steps. Nodes turn as in Turkalj (2000), chapter 3; the deformation is total, not updated.
    """

    finite_rotations = True

    def place(
        self, chords: Chords, u: Array, rotations: Array | None, committed: Placement | None
    ) -> Placement:
        if chords.ndim < 3:
            return place_in_plane(chords, u)
        if len(chords.basics) == 1:
            return place_bar_in_space(chords, u, committed)
        assert rotations is not None
        return place_in_space(chords, u, rotations)

    def get_stiffness(self, chords: Chords, placement: Placement, forces: Array) -> Array:
        return (triad_stiffness if len(chords.basics) == 6 else chord_stiffness)(placement, forces)
