"""A section with a law of its own for each resultant."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Self

import attrs

from ..framework.base.arrays import Array
from ..framework.base.errors import ModelError
from ..framework.base.storable import stored
from ..framework.base.validation import non_negative, optional, read_only, settle
from ..framework.material.material import Material
from ..framework.material.uncoupled import UncoupledStack, own_law
from ..framework.section.section import RESULTANTS, StackedSection, mass_matrix
from ..framework.section.yield_surface import YieldSurface
from ..framework.stacks.response import ResponseStack
from .fields import surface_or_none


@stored("UncoupledSection", "resultants")
@attrs.define(slots=False, eq=False, kw_only=True, on_setattr=read_only)
class UncoupledSection(StackedSection):
    """s_j = f_j(e_j). Each resultant takes a stiffness or a material, such as moment against curvature.

    `mass` is per length. To add such laws to another section, put both in a `CompositeSection`.
    """

    N: Material | float | None = None
    Vy: Material | float | None = None
    Vz: Material | float | None = None
    T: Material | float | None = None
    My: Material | float | None = None
    Mz: Material | float | None = None
    mass: float | None = attrs.field(default=None, validator=optional(non_negative))
    yield_surface: YieldSurface | None = attrs.field(default=None, kw_only=True, validator=surface_or_none)

    def __attrs_post_init__(self) -> None:
        given = {name: getattr(self, name) for name in RESULTANTS if getattr(self, name) is not None}
        if not given:
            raise ModelError("An UncoupledSection needs a law for at least one resultant, such as Mz=.")
        laws = {name: own_law(law, f"{name} of UncoupledSection") for name, law in given.items()}
        settle(self, resultants=tuple(laws), **laws)

    def _explain_missing(self, resultant: str) -> str:
        return f"Give it {resultant}=."

    def get_mass(self) -> Array | None:
        return None if self.mass is None else mass_matrix(self.mass, 0.0, 0.0)

    @classmethod
    def make_stack(
        cls, prototypes: Sequence[Self], index: Array, resultants: tuple[str, ...]
    ) -> ResponseStack:
        return UncoupledStack(
            prototypes, index, [[getattr(each, name) for name in resultants] for each in prototypes]
        )
