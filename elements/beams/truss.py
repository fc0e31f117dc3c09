"""The bar."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Self

import attrs

from ...framework.base.arrays import Array
from ...framework.base.dofs import TRANSLATIONS
from ...framework.base.errors import ModelError
from ...framework.base.validation import as_non_negative, as_positive, read_only, settle
from ...framework.material.material import Material, own_material
from ...framework.section.profile import Profile
from ...framework.section.section import Section
from ..basic.bar_section import BarSection
from ..basic.basic import BasicStack, IntegrationPoints
from ..basic.rules import Gauss
from ..line.line import LineElement
from .displacement import Interpolated, polynomial_shapes
from .flexibility import flexibility_stack


def _section_or_material(given: Section | Profile | Material) -> Section | Profile | Material:
    """Tells type checkers what may be given. A material becomes a section once its area is known."""
    return given


@attrs.define(slots=False, eq=False, repr=False)
class Truss(LineElement):
    """A bar with axial force alone: N = N(elongation / L). Its nodes need no rotations.

    Give a section, or a material with the area `A` and, for mass, a `density`. Loads across it pass to its
    nodes as on a simple beam. It takes `geometry` and `mass` as `LineElement` does.
    """

    section: Section | Profile = attrs.field(converter=_section_or_material, on_setattr=read_only)
    A: float | None = attrs.field(default=None, on_setattr=read_only)
    density: float | None = attrs.field(default=None, kw_only=True, on_setattr=read_only)

    default_integration = Gauss(1)

    def __attrs_post_init__(self) -> None:
        if isinstance(self.section, Material):
            density = None if self.density is None else as_non_negative(self.density, "density of Truss")
            area = as_positive(self.A, "The area A of a Truss that is given a material")
            settle(
                self,
                section=BarSection(own_material(self.section, "material"), area, density),
                A=None,
                density=None,
            )
        elif self.A is not None or self.density is not None:
            raise ModelError("A Truss takes A and density with a material. A section has its own.")
        super().__attrs_post_init__()
        if any(self.releases) or any(self.rigid_ends) or self.offsets is not None:
            raise ModelError(
                f"{self} has no rotations, so it takes no releases, rigid ends or offsets. Use a beam."
            )

    @property
    def dofs(self) -> tuple[str, ...]:
        return TRANSLATIONS[: self.ndim]

    def _needed_resultants(self) -> tuple[tuple[str, ...], tuple[str, ...]]:
        return ("N",), ("N",)

    def stack_key(self) -> Hashable:
        return (super().stack_key(), isinstance(self.section, Profile))

    @classmethod
    def make_basic_stack(cls, elements: Sequence[Self], lengths: Array) -> BasicStack:
        if isinstance(elements[0].section, Profile):
            return flexibility_stack(elements, lengths)
        points = IntegrationPoints(elements, lengths)
        return Interpolated(points, polynomial_shapes(elements, points, lengths, cubic=True))
