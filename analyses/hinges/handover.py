"""What a hinge analysis leaves on a structure for the next one."""

from __future__ import annotations

import attrs
import numpy as np

from ...framework.base.arrays import Array
from ...framework.base.errors import ModelError
from ...framework.base.storable import stored
from ...framework.base.warning import warn
from ...framework.structure.equations import Equations
from ...framework.structure.handover import Handover
from ...framework.structure.loading import Loading
from ...framework.structure.structure import Structure
from .faces import Faces

# Checkpoints hold each field of `Faces` under this key. A field may be renamed, but its key never.
_STORED_FACES = {
    "rows": "faces/rows",
    "gradients": "faces/gradients",
    "levels": "faces/levels",
    "normal": "faces/normal",
    "stretch": "faces/stretch",
    "t": "faces/t",
    "share": "faces/share",
    "track": "faces/track",
    "release": "faces/release",
    "limit": "faces/limit",
    "target": "faces/target",
    "flow": "faces/flow",
    "hinge": "faces/hinge",
    "sense": "faces/sense",
    "leads": "faces/leads",
    "is_candidate": "faces/is_scout",
    "is_active": "faces/is_active",
    "is_open": "faces/is_open",
    "is_broken": "faces/is_broken",
}


def stored_faces(faces: Faces) -> dict[str, Array]:
    return {_STORED_FACES[name]: values for name, values in faces._asdict().items()}


def faces_in(known: dict[str, Array]) -> Faces:
    return Faces(**{name: known[key] for name, key in _STORED_FACES.items()})


@stored("HingeHandover")
@attrs.frozen(eq=False)
class HingeHandover(Handover):
    """`known` has what the elements cannot hold, as plain arrays. `refusal` says why others cannot go on."""

    known: dict[str, Array]
    refusal: str | None

    def is_current(self, u: Array, loading: Loading) -> bool:
        """Whether no other analysis has moved the structure since."""
        factors = [each for each in loading.committed.values() if each]
        has_stayed = np.array_equal(self.known["u"], u[: len(self.known["u"])])
        return has_stayed and np.array_equal(self.known["factors"], factors)

    def check_stepping(self, analysis: str) -> None:
        if self.refusal:
            raise ModelError(f"{analysis} cannot go on from this state. {self.refusal}")

    def check_tangent(self, analysis: str, equations: Equations, u: Array, loading: Loading) -> None:
        if self.refusal:
            raise ModelError(f"{analysis} cannot start from this state. {self.refusal}")
        faces = faces_in(self.known)
        rows = faces.rows[faces.is_open & (faces.limit > 0)]
        if len(rows) and self.is_current(u, loading):
            warn(
                f"{analysis} takes the hinges that a HingeAnalysis has left open as elastic, such as that in "
                f"element {str(self.known['names'][rows[0]])!r}, so the frame is stiffer than under further "
                "load. A StaticAnalysis leaves the plastic tangent.",
                equations.domain,
            )


def known_hinges(structure: Structure) -> dict[str, Array] | None:
    """What a HingeAnalysis has left, if it was the last analysis to move the structure."""
    left = structure.handover
    return (
        left.known
        if isinstance(left, HingeHandover) and left.is_current(structure.committed_u, structure.loading)
        else None
    )
