"""The first-order motion of a thin-walled beam between its ends, for its mass and for buckling."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...framework.base.arrays import Array, times
from ..basic.span_loads import Spans
from ..line.bowing import Bowing
from ..line.line_mass import LineMass, motion_shapes
from .warping_fields import twist_shapes
from .warping_stack import WarpingStack


def _axis_shapes(at: Array, rod: WarpingStack) -> Array:
    """The six motions of the reference axis and the warping, from the twelve end motions and two warpings.

    The centroid carries the linear axial motion, and the shear centre the cubic deflections.
    """
    shift = np.tile(np.eye(6), (rod.size, 1, 1))
    shift[:, [2, 1, 0, 0], [3, 3, 5, 4]] = rod.centres * [1, -1, -1, 1]
    shapes = np.pad(motion_shapes(at, rod.lengths, bends=True), ((0, 0), (0, 1), (0, 2)))
    twist, rate, _ = twist_shapes(at, rod.lengths)
    shapes[:, 3, [3, 9, 12, 13]] = np.column_stack([1 - twist[0], *twist])
    shapes[:, 6, [3, 9, 12, 13]] = np.column_stack([rate[0], *-rate])
    for end in (slice(6), slice(6, 12)):
        shapes[:, :, end] = shapes[:, :, end] @ shift
    shapes[:, :6] = (2 * np.eye(6) - shift) @ shapes[:, :6]
    return shapes


class WarpingMass(LineMass):
    """Couples bending and twist. The inertia of warping, density times Iw, counts as rotary inertia."""

    def __init__(self, elements: Sequence[Any], spans: Spans, rod: WarpingStack) -> None:
        super().__init__(elements, spans)
        self.rod = rod

    def at_points(self) -> Array:
        masses, points = np.pad(super().at_points(), ((0, 0), (0, 0), (0, 1), (0, 1))), self.rod.points
        inertias = [each._get_warping_inertia() for each in points.prototypes]
        masses[..., 6, 6] = np.array(inertias)[points.index] * self.has_rotary_inertia[:, None]
        return masses

    def get_shapes(self, at: Array, bends: bool) -> Array:
        return _axis_shapes(at, self.rod)


class WarpingBowing(Bowing):
    """The Wagner term follows from N, My, Mz and B as it does in the elastic sections."""

    def __init__(self, rod: WarpingStack) -> None:
        places = np.linspace(0, 1, 4)
        values = [
            _axis_shapes(np.full(rod.size, at), rod)[:, :6, [6, 9, 4, 5, 10, 11, 12, 13]] for at in places
        ]
        powers = np.einsum("pa,anij->npij", np.linalg.inv(np.vander(places, increasing=True)), values)
        super().__init__(powers, rod.centres[:, :2])
        self.coefficients = rod.points.wagner

    def get_wagner(self, at: Array, forces: Array, basic_force: Array) -> Array:
        bimoment = basic_force[:, 6:] @ np.array([at - 1, at])
        return times(np.concatenate([forces[..., [0, 4, 5]], bimoment[..., None]], axis=2), self.coefficients)
