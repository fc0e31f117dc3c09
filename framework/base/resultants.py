"""The resultants of a section and their strains, and distances along a member."""

from __future__ import annotations

from typing import Generic, NamedTuple

from .arrays import Value
from .errors import ModelError
from .storable import stored

# A distance that passes a member's end by less than this share of its length is round-off.
END_TOLERANCE = 1e-9


class SectionForces(NamedTuple, Generic[Value]):
    """Resultants in local axes, on the face whose outward normal is +x. B is the bimoment."""

    N: Value
    Vy: Value
    Vz: Value
    T: Value
    My: Value
    Mz: Value
    B: Value = 0.0  # type: ignore[assignment]


FORCE_NAMES = SectionForces._fields


@stored("SectionStrains", "axial shear_y shear_z twist curvature_y curvature_z")
class SectionStrains(NamedTuple, Generic[Value]):
    """The strains conjugate to N, Vy, Vz, T, My and Mz, imposed ones included."""

    axial: Value
    shear_y: Value
    shear_z: Value
    twist: Value
    curvature_y: Value
    curvature_z: Value


def within(x: float, length: float, what: str, owner: object) -> float:
    """A distance along `owner`, with round-off at the ends removed."""
    if not -END_TOLERANCE * length <= x <= (1 + END_TOLERANCE) * length:
        raise ModelError(f"{what} = {x:g} lies beyond the ends of {owner}, whose length is {length:g}.")
    return 0.0 if x < END_TOLERANCE * length else length if x > (1 - END_TOLERANCE) * length else x
