"""Small wrappers for what OpenSees says in another way than greda's objects."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from ....elements.geometry.p_delta import PDelta
from ....framework.base.arrays import Array, Numbers
from ....framework.base.validation import read_only, settle
from ....framework.element.integration import Integration
from ....framework.element.node import Node
from ....framework.kernels import special
from ....framework.kernels.links import range_kernel
from ....framework.material.material import Material, StackedMaterial, stack_materials
from ....framework.model.constraints import Constraint, DofsOf, Term
from ....framework.section.profile import Profile
from ....framework.section.section import Section, StackedSection, stack_sections
from ....framework.section.yield_surface import YieldSurface
from ....framework.stacks.response import ResponseStack
from ....materials.concrete.kent_park import KentParkTension
from ....materials.one_sided import Gap


@attrs.define(slots=False, eq=False, on_setattr=read_only)
class Mirrored(StackedMaterial):
    """stress = -material(-strain): the same law, for a resultant of the opposite sign."""

    material: Material

    @classmethod
    def make_stack(cls, prototypes: Sequence[Any], index: Array) -> ResponseStack:
        return _MirroredStack(prototypes, index)


class _MirroredStack(ResponseStack):
    def __init__(self, prototypes: Sequence[Mirrored], index: Array) -> None:
        self.inner = stack_materials([each.material for each in prototypes], index)
        super().__init__(prototypes, index, self.inner.get_initial_tangent())
        self.adopt(self.inner)

    @range_kernel
    def send(self) -> None:
        for point in special.each(self):
            point.inner.ask(-point.strain)
        self.inner.send()
        for point in special.each(self):
            point.stress, point.tangent = -point.inner.stress, point.inner.tangent


@attrs.define(slots=False, eq=False, on_setattr=read_only)
class SectionWithMass(StackedSection):
    """`section` with an element's `mass` and `inertia` about x, y and z per length, on the member's axis."""

    section: Section
    mass: float
    inertia: tuple[float, ...] = (0.0, 0.0, 0.0)

    def __attrs_post_init__(self) -> None:
        settle(self, resultants=self.section.resultants, shear_centre=self.section.shear_centre)

    @property
    def yield_surface(self) -> Any:
        return self.section.yield_surface

    def get_plastic_limit(self) -> YieldSurface | None:
        limit: YieldSurface | None = self.section.get_plastic_limit()
        return limit

    def _explain_missing(self, resultant: str) -> str:
        return self.section._explain_missing(resultant)

    def get_mass(self) -> Array:
        own = self.section.get_mass()
        return np.diag([*[self.mass] * 3, *self.inertia]) + (0.0 if own is None else own)

    @classmethod
    def make_stack(
        cls, prototypes: Sequence[Any], index: Array, resultants: tuple[str, ...]
    ) -> ResponseStack:
        return stack_sections([each.section for each in prototypes], index, resultants)


@attrs.define(eq=False, on_setattr=read_only)
class SectionsAtPoints(Profile):
    """A section of its own at each integration point."""

    positions: tuple[float, ...]
    sections: tuple[Section, ...]

    def get_section(self, position: float) -> Section:
        return self.sections[np.abs(np.subtract(self.positions, position)).argmin()]


@attrs.define
class RatchetGap(Gap):
    """A `Gap` that recentres only as far as the last step that ended short of the original gap."""

    def recentre(self, closure: float) -> None:
        if closure > 0:
            self.widening = closure


@attrs.define
class FocusedConcrete(KentParkTension):
    """Reloading lines meet in their focus even where it lies in compression. Its base takes the secant."""

    def reloading_line(self) -> tuple[float, float]:
        ratio, peak = self.unloading_ratio, self.envelope(self.least_strain)[0]
        focus = (ratio * abs(self.ecu) - abs(self.fcu) / self.E) / (1 - ratio)
        if self.least_strain == 0 or self.least_strain == focus or peak == self.E * focus:
            return 0.0, self.E
        slope = (peak - self.E * focus) / (self.least_strain - focus)
        return self.least_strain - peak / slope, slope


@attrs.frozen
class ChordPDelta(PDelta):
    """`PDelta` of the axial force at end j alone. Offsets and member loads have no second-order moment."""

    turns_arms = leans_loads = False


@attrs.frozen
class Sampled(Integration):
    """`rule`, with member loads felt at its points alone. greda would also add what lies between them."""

    rule: Integration

    @property
    def uses_length(self) -> bool:  # type: ignore[override]
        return self.rule.uses_length

    def get_rule(self, length: float) -> tuple[Numbers, Numbers]:
        return self.rule.get_rule(length)

    def get_pieces(self, length: float) -> Array:
        return self.rule.get_pieces(length)


@attrs.define(eq=False, on_setattr=read_only)
class SpareDofs(Constraint):
    """Restrains nothing, but gives nodes DOFs that no element uses, so that their supports can be loaded."""

    places: tuple[tuple[Node, str], ...]

    @property
    def nodes(self) -> Sequence[Node]:
        return tuple(dict.fromkeys(node for node, _ in self.places))

    def get_equations(self, dofs_of: DofsOf) -> Sequence[Sequence[Term]]:
        return [[(node, dof, 0.0)] for node, dof in self.places]
