"""The corotational geometry."""

import attrs

from ...framework.element.chords import Chords
from .built_in import BuiltInGeometry, KernelChords
from .turning_chord import PlaneChords, SpaceBars
from .turning_triads import SpaceChords


@attrs.frozen
class Corotational(BuiltInGeometry):
    """Rotations of any size with small strains: the element deforms in axes that move with its chord.

    The basic deformations are l - L and the rotation vectors log(R^T Q R0), where R0 and R are the element's
    axes at the start and now, and Q is an end's rotation. In space, R has the mean twist of the two ends.
    The tangent is the exact derivative by translations and spins, and an elastic result does not depend on
    the steps. Nodes turn as in Turkalj (2000), chapter 3; the deformation is total, not updated.
    """

    finite_rotations = True

    def _get_kernels(self, chords: Chords) -> type[KernelChords]:
        return PlaneChords if chords.ndim < 3 else SpaceBars if len(chords.basics) == 1 else SpaceChords
