"""Whether the elements hold the state that a hinge analysis has left."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..base.errors import ModelError, warn

if TYPE_CHECKING:
    from .structure import Structure


def has_known_hinges(structure: Structure) -> bool:
    """Whether a HingeAnalysis was the last analysis to move the domain."""
    known = structure.hinges
    if known is None or not np.array_equal(known["u"], structure.committed_u[: len(known["u"])]):
        return False
    return np.array_equal(known["factors"], [each for each in structure.loading.committed.values() if each])


def require_held_tangent(structure: Structure, user: object) -> None:
    """For what reads the committed tangent from the elements."""
    kind = type(user).__name__
    if structure.refusal:
        raise ModelError(f"{kind} cannot start from this state. {structure.refusal}")
    known = structure.hinges
    if has_known_hinges(structure) and (known["faces/is_open"] & (known["faces/limit"] > 0)).any():
        warn(
            f"{kind} takes the hinges that a HingeAnalysis has left open as elastic, so the frame is stiffer "
            "than under further load. A StaticAnalysis leaves the plastic tangent."
        )
