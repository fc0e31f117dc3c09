"""Springs between two nodes, and from a node to the ground."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any, Self

import attrs
import numpy as np

from ..framework.base.arrays import Array, Numbers, congruent, in_space, skew, times
from ..framework.base.dofs import MOTIONS, MOTIONS_IN
from ..framework.base.errors import ModelError
from ..framework.base.storable import stored
from ..framework.base.validation import as_direction, as_instance, read_only, settle
from ..framework.element.element_stack import ElementStack, Record
from ..framework.element.kernel_elements import Completion, KernelElements
from ..framework.element.kinds import Link
from ..framework.element.plastic_stack import PlasticStack
from ..framework.element.yielding import YieldingResponse, within_surfaces
from ..framework.kernels import special
from ..framework.kernels.links import range_kernel
from ..framework.material.material import Material
from ..framework.material.uncoupled import UncoupledStack, own_law
from ..framework.section.section import RESULTANTS, Section, own_section, stack_sections
from ..framework.stacks.stack import distinct
from .geometry.axes import check_orientation, local_axes
from .line.line_plastic import SpringPlastic

# A DOF whose direction cosines with all of the spring's directions are below this is reached by round-off.
_UNUSED_DOF = 1e-12
# A direction whose cosine with the line between the nodes is below this lies across that line.
_ACROSS = 1e-9


@stored("Spring", "directions compatibility strut", dofs="_dofs")
@attrs.define(slots=False, eq=False, repr=False)
class Spring(Link):
    """Forces as functions of the motion of the second node relative to the first, in local axes.

    Give a stiffness or a material for each direction `ux` ... `rz`, or one `section`, whose strains are
    then those relative motions. The local axes are the global ones, unless `x_axis` (and in space `y_axis`)
    turns them. Between nodes that lie apart, it acts midway on rigid arms, so that moments balance;
    `arms=False` leaves the arms out. Its geometry is linear.
    """

    section: Section | None = attrs.field(default=None, on_setattr=read_only)
    ux: Material | float | None = attrs.field(default=None, kw_only=True, on_setattr=read_only)
    uy: Material | float | None = attrs.field(default=None, kw_only=True, on_setattr=read_only)
    uz: Material | float | None = attrs.field(default=None, kw_only=True, on_setattr=read_only)
    rx: Material | float | None = attrs.field(default=None, kw_only=True, on_setattr=read_only)
    ry: Material | float | None = attrs.field(default=None, kw_only=True, on_setattr=read_only)
    rz: Material | float | None = attrs.field(default=None, kw_only=True, on_setattr=read_only)
    x_axis: Numbers | None = attrs.field(default=None, kw_only=True, on_setattr=read_only)
    y_axis: Numbers | None = attrs.field(default=None, kw_only=True, on_setattr=read_only)
    arms: bool = attrs.field(default=True, kw_only=True, on_setattr=read_only)

    def __attrs_post_init__(self) -> None:
        kind, motions = type(self).__name__, MOTIONS_IN[self.ndim]
        if len(self.nodes) != 2 - self.grounded:
            raise ModelError(f"{kind} takes {2 - self.grounded} node(s), not {len(self.nodes)}.")
        laws = {
            d: own_law(getattr(self, d), f"{d} of {kind}") for d in MOTIONS if getattr(self, d) is not None
        }
        if bool(laws) == (self.section is not None):
            raise ModelError(f"{self} takes either a section, or laws for directions such as ux=.")
        if laws.keys() - set(motions):
            raise ModelError(f"{self} has only the directions {', '.join(motions)} in this model.")
        settle(self, **laws)
        own = list(laws)
        if self.section is not None:
            settle(self, section=own_section(self.section, f"The section of {kind}"))
            own = [dof for dof, name in zip(MOTIONS, RESULTANTS) if name in self.section.resultants]
        self.directions = tuple(dof for dof in motions if dof in own)
        if not self.directions:
            raise ModelError(f"The section of {self} has no resultant that acts in this model.")
        self.compatibility, self._dofs = self._connection()
        self.strut = self._strut()

    def _axes(self) -> Array:
        if self.x_axis is None and self.y_axis is None:
            return np.eye(3)
        x_axis = as_direction((1.0,) if self.x_axis is None else self.x_axis, f"x_axis of {self}")
        if any(x_axis[self.ndim :]):
            raise ModelError(f"x_axis of {self} points out of this {self.ndim}D model.")
        check_orientation(self, self.ndim, x_axis, self.y_axis, 0.0)
        return local_axes(self.ndim, np.array([x_axis]), [self.y_axis], [0.0])[0]  # type: ignore[no-any-return]

    def _connection(self) -> tuple[Array, tuple[str, ...]]:
        gap = in_space(np.subtract(self.nodes[-1].coordinates, self.nodes[0].coordinates))
        ends = np.array([-np.eye(6), np.eye(6)])[-len(self.nodes) :]
        ends[:, :3, 3:] = skew(gap / 2) * as_instance(self.arms, "arms", bool)
        local = (np.kron(np.eye(2), self._axes()) @ ends)[:, [MOTIONS.index(dof) for dof in self.directions]]
        sizes = np.abs(local).max(axis=(0, 1))
        sizes[3:] /= 1.0 if any(dof[0] == "r" for dof in self.directions) else np.linalg.norm(gap) or 1.0
        used = np.flatnonzero(sizes > _UNUSED_DOF)
        return np.concatenate(local[:, :, used], axis=1), tuple(MOTIONS[place] for place in used)

    def follow_nodes(self) -> None:
        """The nodes have been moved. The arms follow, unless they would bring in new DOFs."""
        compatibility, dofs = self._connection()
        if dofs == self._dofs:
            self.compatibility = compatibility

    def _strut(self) -> Array:
        """The share of each direction's force that acts along the line between nodes that lie apart."""
        gap = in_space(np.subtract(self.nodes[-1].coordinates, self.nodes[0].coordinates))
        along = self._axes() @ gap / (np.linalg.norm(gap) or 1.0) * (self.ndim > 1 and self.arms)
        shares = np.r_[along, 0.0, 0.0, 0.0][[MOTIONS.index(dof) for dof in self.directions]]
        return np.where(np.abs(shares) > _ACROSS, shares, 0.0)

    @property
    def dofs(self) -> tuple[str, ...]:
        return self._dofs

    def stack_key(self) -> Hashable:
        return (self.directions, self.section is None)

    @classmethod
    def make_stack(cls, elements: Sequence[Self]) -> ElementStack:
        return SpringStack(elements)

    @classmethod
    def _make_plastic_stack(cls, elements: Sequence[Self], stack: ElementStack) -> PlasticStack:
        own = cls.own_stack(elements, stack)
        if not isinstance(own, SpringStack):
            return super()._make_plastic_stack(elements, stack)
        return SpringPlastic(elements, own.compatibility, own.laws.get_initial_tangent())


@attrs.define(slots=False, eq=False, repr=False)
class SpringSupport(Spring):
    """A `Spring` from one node to the ground. Its force is part of that node's reaction."""

    grounded = True


class SpringStack(KernelElements[Any]):
    def __init__(self, springs: Sequence[Spring]) -> None:
        directions = springs[0].directions
        self.laws: Any
        if springs[0].section is None:
            laws = [[getattr(each, dof) for dof in directions] for each in springs]
            self.laws = UncoupledStack((), np.arange(len(springs)), laws)
        else:
            resultants = tuple(RESULTANTS[MOTIONS.index(dof)] for dof in directions)
            sections = stack_sections(*distinct(each.section for each in springs), resultants)
            self.laws = within_surfaces(sections, [MOTIONS.index(dof) for dof in directions])
        self.compatibility = np.array([each.compatibility for each in springs])
        self.struts, self.names = np.array([each.strut for each in springs]), [str(each) for each in springs]
        super().__init__(springs, congruent(self.compatibility, self.laws.get_initial_tangent()))
        self.adopt(self.laws)
        self.linear, self.symmetric = self.laws.linear, self.laws.symmetric

    @range_kernel
    def send(self) -> None:
        for spring in special.each(self):
            spring.laws.ask(spring.compatibility @ spring.u)
        self.laws.send()
        for spring in special.each(self):
            spring.residual = spring.laws.stress @ spring.compatibility
            spring.tangent = spring.compatibility.T @ spring.laws.tangent @ spring.compatibility
            spring.is_current = spring.dt == 0

    def describe_omission(self, rows: Array) -> str | None:
        struts = np.flatnonzero(rows & self.struts.any(axis=1))
        if not len(struts):
            return None
        return (
            f"{self.names[struts[0]]} is linear, so the force along the line between its nodes has no "
            "P-delta effect. Use a Truss, or a stiff beam and a spring whose nodes lie at one place."
        )

    def get_strut_forces(self, du: Array) -> Array:
        added = times(self.laws.tangent, times(self.compatibility, du))
        return np.abs((self.struts * [self.laws.stress, added]).sum(axis=2)).sum(axis=0)  # type: ignore[no-any-return]

    def get_geometric_stiffness(self, du: Array, loads: Any) -> Array:
        return np.zeros_like(self.initial_tangent)

    def get_columns(self) -> Record:
        hinges = self.laws.hinges.get_columns() if isinstance(self.laws, YieldingResponse) else {}
        return super().get_columns() | hinges

    def get_completion(self) -> Completion:
        if not isinstance(self.laws, YieldingResponse):
            return super().get_completion()
        complete = self.laws.hinges.get_completion()
        return lambda columns, loads: complete(columns)

    def get_results(self, row: int) -> dict[str, Any]:
        own = {"deformation": self.laws.strain[row].copy(), "force": self.laws.stress[row].copy()}
        return self.laws.get_results(row) | own  # type: ignore[no-any-return]
