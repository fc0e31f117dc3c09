"""A plastic hinge as plain data."""

from __future__ import annotations

from typing import Any, NamedTuple

import attrs
import numpy as np

from .diagram import SectionForces


class PlasticDeformation(NamedTuple):
    """The jumps across a hinge that are conjugate to N, Vy, Vz, T, My, Mz and B."""

    elongation: float
    slip_y: float
    slip_z: float
    twist: float
    rotation_y: float
    rotation_z: float
    warping: float


@attrs.frozen
class Hinge:
    """A hinge at the distance `x` along the element named `element`, and at the global `point`.

    `node` names the node if the hinge is at an end of the element, and is None inside it.
    """

    element: str
    x: float
    node: str | None
    point: tuple[float, ...]
    deformation: PlasticDeformation
    forces: SectionForces

    @property
    def rotation(self) -> float:
        """The plastic rotation about local z, positive with Mz."""
        return self.deformation.rotation_z


def hinge_in(element: Any, x: float, deformation: Any, forces: Any) -> Hinge:
    """An element without a `length`, such as a spring, has its hinge midway between its nodes."""
    if hasattr(element, "length"):
        share = x / element.length
        point = np.array([1 - share, share]) @ element.ends
        node = element.nodes[round(share)].name if min(share, 1 - share) < 1e-9 else None
    else:
        point, node = np.mean([each.coordinates for each in element.nodes], axis=0), element.nodes[0].name
    values = PlasticDeformation(*map(float, deformation)), SectionForces(*map(float, forces))
    return Hinge(element.name, float(x), node, tuple(point.tolist()), *values)
