"""The thin-walled beam."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Self

import attrs
import numpy as np

from ...framework.base.arrays import Array
from ...framework.base.dofs import MOTIONS, STANDARD, Dof
from ...framework.base.errors import ModelError
from ...framework.base.storable import stored
from ...framework.base.validation import as_choice, as_items, read_only
from ...framework.domain import Domain
from ...framework.element.element_stack import Record
from ...framework.element.geometry import Geometry
from ...framework.element.node import Node
from ...framework.section.section import Section
from ...framework.structure.structure import Structure
from ..basic.basic import BasicStack
from ..basic.rules import Gauss
from ..geometry.corotational import Corotational
from ..line.line import LineElement
from ..line.line_stack import LineStack
from .warping_dofs import WARPING, End, name_warping
from .warping_mesh import WarpingMesh
from .warping_motion import WarpingBowing, WarpingMass
from .warping_points import PLAIN_RESULTANTS, WARPING_RESULTANTS
from .warping_stack import WarpingStack


def _as_warping(value: object) -> tuple[str | None, ...]:
    both = value is None or isinstance(value, str)
    pair = (value, value) if both else as_items(value, "warping, one for each end,", 2)
    return tuple(None if each is None else as_choice(each, "kind of warping", WARPING) for each in pair)


def _warping_of_ends(value: str | Sequence[str | None] | None) -> tuple[str | None, ...]:
    return _as_warping(value)


def _warps(section: Section) -> bool:
    if "B" not in section.resultants:
        return False
    if (constant := section._get_warping_constant()) is not None:
        return bool(constant)
    return bool(np.diagonal(section.get_initial_tangent())[list(section.resultants).index("B")])


@stored("ThinWalledBeam", warping_dofs="_stacked_dofs")
@attrs.define(slots=False, eq=False, repr=False)
class ThinWalledBeam(LineElement):
    """A space beam with a seventh DOF at each end, warp = -rx', whose force is the bimoment.

    It bends about its shear centres and twists by T = GJ rx' - E Iw rx''', with cubic deflections and twist.
    Its strains are exact to second order, with the Wagner term and semitangential end moments, so it
    buckles by flexure, torsion or both. Its nodes lie on the section's reference axis. A section that
    has no bimoment, such as an `ElasticSection`, counts as one with Iw = 0.

    warping: for both ends or for each, "shared" (one DOF for all ends at the node that say so), "free",
        "fixed" or None. With None, members that run on through a node within 20 degrees share a DOF.

    `geometry` defaults to `Corotational()` and `integration` to `Gauss(3)`; see `LineElement` for the other
    options. Source: Turkalj (2000), chapter 3.
    """

    geometry: Geometry = attrs.field(default=Corotational(), kw_only=True, on_setattr=read_only)
    warping: tuple[str | None, ...] = attrs.field(
        default=None, kw_only=True, converter=_warping_of_ends, on_setattr=read_only
    )

    default_integration = Gauss(3)
    end_options = LineElement.end_options | {"warping": None}

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        if len(self.sampling.sections) < 3:
            raise ModelError(f"{self} needs at least three integration points for its cubic twist.")
        if any({"Vy", "Vz"} & set(section.resultants) for section in self.sampling.sections):
            raise ModelError(f"{self} is rigid in shear. Give it a section without shear stiffness.")
        self._stacked_dofs: tuple[Dof, ...] | None = None

    def _needed_resultants(self) -> tuple[tuple[str, ...], tuple[str, ...]]:
        if self.ndim < 3:
            raise ModelError(
                f"{type(self).__name__} twists and warps, so it needs a model of three dimensions. "
                "In a plane, give its section to a FlexibilityBeam."
            )
        warps = any({"B", "W"} & set(section.resultants) for section in self.sampling.sections)
        return (WARPING_RESULTANTS if warps else PLAIN_RESULTANTS,) * 2

    @property
    def dofs(self) -> tuple[str, ...]:
        return STANDARD

    @cached_property
    def _new_ends(self) -> tuple[End, ...]:
        first, second = self.ends
        along, sections = np.subtract(second, first) / self.length, self.sampling.sections
        return tuple(
            End(self.warping[end], _warps(sections[-end]), (sense * along).tolist(), None)
            for end, sense in enumerate([1, -1])
        )

    def _end(self, end: int, structure: Structure) -> End:
        """Once an analysis has moved the structure, an element keeps its DOFs whatever joins or leaves."""
        if self._stacked_dofs is None or structure.is_virgin or self not in structure.rows:
            return self._new_ends[end]
        return self._new_ends[end]._replace(dof=self._stacked_dofs[end])

    def get_dofs(self) -> tuple[tuple[str, ...], ...]:
        domain = self.nodes[0].domain
        if not isinstance(domain, Domain) or self not in domain.elements:
            return tuple((*MOTIONS, *name_warping([end])) for end in self._new_ends)
        dofs = []
        for node in self.nodes:
            beams = [each for each in domain.elements_at(node) if isinstance(each, ThinWalledBeam)]
            ends = [each._end(each.nodes.index(node), domain.structure) for each in beams]
            dofs.append(name_warping(ends)[beams.index(self)])
        self._stacked_dofs = tuple(dofs)
        return tuple((*MOTIONS, dof) for dof in dofs)

    @classmethod
    def divide(
        cls, ends: Sequence[Node], divisions: int, arguments: tuple[object, ...], options: dict[str, object]
    ) -> tuple[Array, list[tuple[tuple[object, ...], dict[str, object]]]]:
        return super().divide(
            ends, divisions, arguments, options | {"warping": _as_warping(options.get("warping"))}
        )

    @classmethod
    def make_stack(cls, elements: Sequence[Self]) -> LineStack:
        return ThinWalledStack(elements)

    @classmethod
    def make_basic_stack(cls, elements: Sequence[Self], lengths: Array) -> BasicStack:
        return WarpingStack(elements, lengths, second_order=not elements[0].geometry.linear)


class ThinWalledStack(LineStack):
    def __init__(self, elements: Sequence[ThinWalledBeam]) -> None:
        super().__init__(elements)
        assert isinstance(self.core, WarpingStack)
        self.rod = self.core
        self.masses = WarpingMass(elements, self.spans, self.rod)
        self.mesh = WarpingMesh(elements, self.rod)

    def describe_omission(self, rows: Array) -> str | None:
        if self.geometry.linear or self.geometry.finite_rotations:
            return None
        return (
            f"A {self.kind} with {type(self.geometry).__name__} geometry misses lateral-torsional and "
            "flexural-torsional buckling in a stepping analysis. Leave it its default, Corotational."
        )

    @property
    def inspects_records(self) -> bool:
        return super().inspects_records or bool(self.mesh.joints)

    def get_record(self) -> Record:
        record = super().get_record()
        self.judge_mesh(record)
        return record

    def judge_mesh(self, record: Mapping[str, Array]) -> None:
        self.mesh.warn_of_jumps(record, record["end_forces"][:, self.further_places])

    def make_bowing(self) -> WarpingBowing:
        return WarpingBowing(self.rod)

    def get_local_mass(self) -> Array | None:
        return self.masses.of_flexible_parts(bends=True)
