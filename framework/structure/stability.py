"""The tangent by which stability and vibration are judged."""

from __future__ import annotations

import numpy as np

from ..base.arrays import Array
from .structure import Structure


def stability_correction(structure: Structure) -> Array | None:
    """What to add to the current tangent to rid it of asymmetry that only approximations cause.

    The exact derivative of a P-delta element, say, couples sway with the axial stiffness one way only. Its
    symmetric part would show a loss of stability that is not there. None if nothing needs to be added.
    """
    parts = [group.stack.get_stability_correction() for group in structure.groups]
    if all(part is None for part in parts):
        return None
    return structure.equations.assembly.matrix(
        [
            np.zeros_like(group.stack.get_tangent()) if part is None else group.masked(part)
            for group, part in zip(structure.groups, parts)
        ]
    )
