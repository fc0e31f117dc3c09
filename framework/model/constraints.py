"""Linear constraints between DOFs."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from typing import ClassVar

import attrs
import numpy as np

from ..base.arrays import Numbers, in_space, skew
from ..base.dofs import MOTIONS, MOTIONS_IN, ROTATIONS, TRANSLATIONS
from ..base.errors import ModelError
from ..base.validation import (
    as_direction,
    as_finite,
    as_instance,
    as_items,
    instance_of,
    one_of,
    read_only,
    settle,
)
from ..element.element import as_name
from ..element.node import Node

# A node lies in the plane of a diaphragm if it is off by at most this share of the diaphragm's extent.
_OUT_OF_PLANE = 1e-6

Term = tuple[Node, str, float]
DofsOf = Callable[[Node], Sequence[str]]


def _as_name(name: str | None) -> str:
    return as_name(name, "The name of a constraint")


@attrs.define(eq=False, on_setattr=read_only)
class Constraint(ABC):
    """Equations sum(coefficient u) = 0 on the motion since the constraint was added.

    The forces of a `grounded` constraint count as reactions.
    """

    name: str = attrs.field(default=None, kw_only=True, converter=_as_name)

    grounded: ClassVar[bool] = False

    @property
    @abstractmethod
    def nodes(self) -> Sequence[Node]: ...

    @abstractmethod
    def get_equations(self, dofs_of: DofsOf) -> Sequence[Sequence[Term]]:
        """Each equation as terms (node, DOF, coefficient), with the DOF best eliminated first.

        `dofs_of(node)` gives the DOFs that a node has through its elements and its mass.
        """

    def describe_omission(self, large_rotations: bool) -> str | None:
        """What its linear equations leave out of a second-order analysis, if that may matter."""
        return None

    def __str__(self) -> str:
        return f"{type(self).__name__} {self.name!r}" if self.name else type(self).__name__


def _as_followers(value: Node | Iterable[Node]) -> tuple[Node, ...]:
    nodes = (value,) if isinstance(value, Node) else as_items(value, "The followers")
    return tuple(as_instance(node, "Each follower", Node) for node in nodes)


@attrs.define(eq=False, on_setattr=read_only)
class _Following(Constraint):
    leader: Node = attrs.field(validator=instance_of(Node))
    followers: tuple[Node, ...] = attrs.field(converter=_as_followers)

    def __attrs_post_init__(self) -> None:
        if not self.followers or self.leader in self.followers:
            raise ModelError(f"A {type(self).__name__} needs followers other than its leader, {self.leader}.")

    @property
    def nodes(self) -> Sequence[Node]:
        return (self.leader, *self.followers)

    def _describe_linear_arms(self) -> str | None:
        if all(each.coordinates == self.leader.coordinates for each in self.followers):
            return None
        return (
            f"{self} is linear in a stepping analysis: its rotation must stay small, and the forces that it "
            "carries have no P-delta effect. Where that matters, use an element's offsets or a stiff beam."
        )

    def _rigid_body(self, dofs: Sequence[str]) -> list[list[Term]]:
        equations = []
        for follower in self.followers:
            motion = np.eye(6)
            motion[:3, 3:] = -skew(in_space(np.subtract(follower.coordinates, self.leader.coordinates)))
            for dof in dofs:
                leading = [(self.leader, by, -motion[MOTIONS.index(dof), MOTIONS.index(by)]) for by in dofs]
                equations.append([(follower, dof, 1.0), *(term for term in leading if term[2])])
        return equations


def _as_dofs(value: str | Iterable[str]) -> tuple[str, ...]:
    dofs = (value,) if isinstance(value, str) else as_items(value, "The DOFs of a tie")
    return tuple(as_instance(dof, "Each DOF of a tie", str) for dof in dofs)


@attrs.define(eq=False, on_setattr=read_only)
class Tie(_Following):
    """u_follower = u_leader in `dofs`; by default in every translation and rotation that either has."""

    dofs: tuple[str, ...] = attrs.field(default=(), converter=_as_dofs)

    def get_equations(self, dofs_of: DofsOf) -> Sequence[Sequence[Term]]:
        present = {dof for node in self.nodes for dof in dofs_of(node)}
        dofs = self.dofs or [dof for dof in MOTIONS if dof in present]
        return [
            [(follower, dof, 1.0), (self.leader, dof, -1.0)]
            for follower in self.followers
            for dof in dofs or MOTIONS_IN[len(self.leader.coordinates)]
        ]


@attrs.define(eq=False, on_setattr=read_only)
class RigidLink(_Following):
    """The followers move with the leader as one body: u = u_leader + r_leader x arm, for small rotations."""

    def describe_omission(self, large_rotations: bool) -> str | None:
        return self._describe_linear_arms()

    def get_equations(self, dofs_of: DofsOf) -> Sequence[Sequence[Term]]:
        return self._rigid_body(MOTIONS_IN[len(self.leader.coordinates)])


@attrs.define(eq=False, on_setattr=read_only)
class RigidDiaphragm(_Following):
    """A floor of a space model, rigid in the plane normal to the axis `normal`, for small rotations."""

    normal: str = attrs.field(default="z", validator=one_of("x", "y", "z"))

    def describe_omission(self, large_rotations: bool) -> str | None:
        # A level floor carries only storey shears on its arms, whose effect is as small as its drift.
        return self._describe_linear_arms() if large_rotations or self.normal != "z" else None

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        if any(len(node.coordinates) != 3 for node in self.nodes):
            raise ModelError("A RigidDiaphragm needs a space model. In a plane one, tie 'ux'.")
        points = np.array([node.coordinates for node in self.nodes])
        heights = np.abs(points - points[0])[:, "xyz".index(self.normal)]
        if heights.max() > _OUT_OF_PLANE * np.ptp(points, axis=0).max():
            raise ModelError(
                f"{self.nodes[heights.argmax()]} lies {heights.max():g} out of the plane of the "
                f"RigidDiaphragm of {self.leader}, which would leave a moment unbalanced."
            )

    def get_equations(self, dofs_of: DofsOf) -> Sequence[Sequence[Term]]:
        return self._rigid_body([*(f"u{axis}" for axis in "xyz" if axis != self.normal), f"r{self.normal}"])


def _as_terms(value: Iterable[Term]) -> tuple[Term, ...]:
    terms = tuple(
        (
            as_instance(node, "A term's node", Node),
            as_instance(dof, "A term's DOF", str),
            as_finite(c, "A term"),
        )
        for node, dof, c in (
            as_items(term, "A term (node, DOF, coefficient)", 3) for term in as_items(value, "terms")
        )
    )
    if not any(coefficient for _, _, coefficient in terms):
        raise ModelError("A LinearConstraint needs a coefficient other than zero.")
    return terms


@attrs.define(eq=False, on_setattr=read_only)
class LinearConstraint(Constraint):
    """sum(coefficient u) = 0 over `terms`, each (node, DOF, coefficient). A `PrescribedGap` moves it."""

    terms: tuple[Term, ...] = attrs.field(converter=_as_terms)

    @property
    def nodes(self) -> Sequence[Node]:
        return tuple(dict.fromkeys(node for node, _, _ in self.terms))

    def get_equations(self, dofs_of: DofsOf) -> Sequence[Sequence[Term]]:
        return [self.terms]


@attrs.define(eq=False, on_setattr=read_only)
class InclinedSupport(Constraint):
    """Holds a node's "translation" along `direction`, or its "rotation" about it."""

    node: Node = attrs.field(validator=instance_of(Node))
    direction: Numbers
    holds: str = attrs.field(default="translation", validator=one_of("translation", "rotation"))

    grounded = True

    def __attrs_post_init__(self) -> None:
        settle(self, direction=as_direction(self.direction, "direction of InclinedSupport"))

    @property
    def nodes(self) -> Sequence[Node]:
        return (self.node,)

    def get_equations(self, dofs_of: DofsOf) -> Sequence[Sequence[Term]]:
        dofs = TRANSLATIONS if self.holds == "translation" else ROTATIONS
        terms = [(self.node, dof, share) for dof, share in zip(dofs, self.direction) if share]
        return [sorted(terms, key=lambda term: -abs(term[2]))]
