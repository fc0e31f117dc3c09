"""A beam whose consistent mass allows for shear deformation."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from ..framework.arrays import Array, congruent
from ..framework.integration import gauss_rule
from .flexibility import FlexibilityBeam
from .line_mass import motion_shapes
from .line_stack import LineStack


@attrs.define(slots=False, eq=False, repr=False)
class ShearMassBeam(FlexibilityBeam):
    """A prismatic beam whose mass moves with the static shapes of bending and shear together.

    They are (cubic + phi sheared) / (1 + phi), with phi = 12 EI / (GA L^2). Source: Przemieniecki (1968).
    """

    @classmethod
    def make_stack(cls, elements: Sequence[Any]) -> LineStack:
        return _ShearMassStack(elements)


class _ShearMassStack(LineStack):
    def __init__(self, elements: Sequence[Any]) -> None:
        super().__init__(elements)
        own = [each.section.section for each in elements]
        ratios = [
            [s.E * (I or 0.0) / (s.G * (A or s.A)) for I, A in [(s.Iz, s.Ay), (s.Iy, s.Az)]] for s in own
        ]
        self.phi = 12 * np.array(ratios) / self.chords.lengths[:, None] ** 2

    def get_local_mass(self) -> Array:
        lengths, masses = self.chords.lengths, self.masses.at_points()[:, 0]
        # The rows u, v, w, rx, ry, rz each take the phi of their plane.
        phi = np.pad(self.phi, ((0, 0), (1, 0)))[:, [0, 1, 2, 0, 2, 1], None]
        total = np.zeros((self.size, 12, 12))
        for at, weight in zip(*gauss_rule(4)):
            sheared = np.tile(np.kron([1 - at, at], np.eye(6)), (self.size, 1, 1))
            sheared[:, [1, 1, 2, 2], [5, 11, 4, 10]] = np.outer(lengths * at * (1 - at) / 2, [1, -1, -1, 1])
            shapes = (motion_shapes(np.full(self.size, at), lengths, True) + phi * sheared) / (1 + phi)
            total += congruent(shapes, masses) * (weight * lengths)[:, None, None]
        return total
