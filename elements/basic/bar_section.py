"""The section of a bar that is given a material and an area."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Self

import attrs
import numpy as np

from ...framework.base.arrays import Array
from ...framework.base.storable import stored
from ...framework.base.validation import read_only
from ...framework.element.plastic_stack import surface_of_laws
from ...framework.material.material import Material
from ...framework.material.uncoupled import UncoupledStack
from ...framework.section.section import StackedSection, mass_matrix
from ...framework.section.yield_surface import YieldSurface
from ...framework.stacks.response import ResponseStack


@stored("BarSection")
@attrs.define(slots=False, eq=False, on_setattr=read_only)
class BarSection(StackedSection):
    """N = A stress(strain), for a truss that is given a material."""

    material: Material
    A: float
    density: float | None = None

    resultants = ("N",)

    def get_plastic_limit(self) -> YieldSurface | None:
        return surface_of_laws({"N": self.material}, self.A)

    def _get_heavy_materials(self) -> Sequence[Material]:
        return [self.material] if self.density else ()

    def get_mass(self) -> Array | None:
        return None if self.density is None else mass_matrix(self.density * self.A, 0.0, 0.0)

    @classmethod
    def make_stack(
        cls, prototypes: Sequence[Self], index: Array, resultants: tuple[str, ...]
    ) -> ResponseStack:
        laws = [[each.material] for each in prototypes]
        return UncoupledStack(prototypes, index, laws, np.array([each.A for each in prototypes]))
