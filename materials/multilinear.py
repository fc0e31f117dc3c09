"""The multilinear law of a semi-rigid joint."""

import math
from typing import Any

import attrs
import numpy as np

from ..framework.arrays import Array
from ..framework.errors import ModelError
from ..framework.law import MaterialLaw, internal
from ..framework.plastic_parts import PlasticPart
from ..framework.validation import as_items, as_numbers, as_positive


def _as_points(points: Any) -> Array:
    corners = np.array([as_numbers(each, "Each point", 2) for each in as_items(points, "points")])
    corners = corners[1:] if len(corners) and not corners[0].any() else corners
    steps = np.diff(corners.reshape(-1, 2), axis=0, prepend=0.0)
    if not len(steps) or (steps[:, 0] <= 0).any() or (steps[:, 1] < 0).any() or steps[0, 1] == 0:
        raise ModelError(f"The points of Multilinear must rise in strain and in stress, not {points!r}.")
    slopes = steps[:, 1] / steps[:, 0]
    if (np.diff(slopes) > 1e-12 * slopes[0]).any():
        raise ModelError(f"Each slope of Multilinear must be at most the one before, not {slopes.tolist()}.")
    return corners


def _as_ultimate(value: Any) -> float:
    return math.inf if value is None or value == math.inf else as_positive(value, "ultimate")


@attrs.define(eq=False)
class Multilinear(MaterialLaw):
    """Straight lines from the origin through `points` of (strain, stress), then level; alike in both senses.

    It is a set of elastic, perfectly plastic parts side by side, one for each corner, so it unloads
    elastically and follows Masing's rule. When the size of the strain reaches `ultimate` it breaks, and
    carries nothing from then on. As the `rz` of a `Spring` it is a semi-rigid joint. Source: Grbo (2015).
    """

    points: Array = attrs.field(converter=_as_points)
    ultimate: float = attrs.field(default=math.inf, converter=_as_ultimate)
    moduli: Array = attrs.field(init=False, repr=False)
    plastic_strains: Array = internal((0.0,))
    broken: float = internal(0.0)

    def __attrs_post_init__(self) -> None:
        steps = np.diff(self.points, axis=0, prepend=0.0)
        self.moduli = np.maximum(-np.diff(steps[:, 1] / steps[:, 0], append=0.0), 0.0)
        self.plastic_strains = np.zeros(len(self.points))

    def respond(self, strain: float) -> tuple[float, float]:
        if self.broken > 0 or abs(strain) >= self.ultimate * (1 - 1e-8):
            self.broken = 1.0
            return 0.0, 0.0
        stress = tangent = 0.0
        for part in range(len(self.moduli)):
            elastic, reach = strain - self.plastic_strains[part], self.points[part, 0]
            if abs(elastic) > reach:
                elastic = math.copysign(reach, elastic)
                self.plastic_strains[part] = strain - elastic
            else:
                tangent += self.moduli[part]
            stress += self.moduli[part] * elastic
        return stress, tangent

    def get_plastic_parts(self, strain: float) -> list[PlasticPart]:
        whole = 0.0 if self.broken else 1.0
        return [
            PlasticPart(E, whole * E * (strain - plastic), -strength, strength, self.ultimate)
            for E, reach, plastic in zip(self.moduli, self.points[:, 0], self.plastic_strains)
            for strength in [whole * E * reach]
            if E > 1e-12 * self.moduli.sum()
        ]
