"""The resultants of a section and their strains, and distances along a member."""

from __future__ import annotations

from typing import Any, NamedTuple

from .errors import ModelError
from .storable import stored

# A distance that passes a member's end by less than this share of its length is round-off.
END_TOLERANCE = 1e-9


class SectionForces(NamedTuple):
    """Resultants in local axes, on the face whose outward normal is +x. B is the bimoment."""

    N: Any
    Vy: Any
    Vz: Any
    T: Any
    My: Any
    Mz: Any
    B: Any = 0.0


FORCE_NAMES = SectionForces._fields


@stored("SectionStrains", "axial shear_y shear_z twist curvature_y curvature_z")
class SectionStrains(NamedTuple):
    """The strains conjugate to N, Vy, Vz, T, My and Mz, imposed ones included."""

    axial: Any
    shear_y: Any
    shear_z: Any
    twist: Any
    curvature_y: Any
    curvature_z: Any


def within(x: float, length: float, what: str, owner: object) -> float:
    """A distance along `owner`, with round-off at the ends removed."""
    if not -END_TOLERANCE * length <= x <= (1 + END_TOLERANCE) * length:
        raise ModelError(f"{what} = {x:g} lies beyond the ends of {owner}, whose length is {length:g}.")
    return 0.0 if x < END_TOLERANCE * length else length if x > (1 - END_TOLERANCE) * length else x
