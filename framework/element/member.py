"""A member: a chain of elements that takes loads and queries as one."""

from __future__ import annotations

import math
from collections.abc import Sequence

from ..base.errors import ModelError, shown
from .element import Element
from .kinds import Line
from .node import Node


class Member:
    """Made by `Domain.add_member`. `nodes` and `elements` run from its first end to its second."""

    def __init__(self, name: str, nodes: Sequence[Node], elements: Sequence[Element]) -> None:
        self.name, self.nodes, self.elements = name, tuple(nodes), tuple(elements)

    @property
    def length(self) -> float:
        return sum(map(length_of, self.elements))

    def __str__(self) -> str:
        return f"member {self.name!r}"

    def __repr__(self) -> str:
        return f"<{self} of {len(self.elements)} {type(self.elements[0]).__name__}>"


Target = Element | Member | str
"""An element, a member, or the name of one."""


def as_target(value: Target) -> Target:
    if not isinstance(value, Target):
        raise ModelError(
            f"A member load acts on an element, a member or the name of one, not on {shown(value)}."
        )
    return value


def elements_of(part: Element | Member) -> tuple[Element, ...]:
    return part.elements if isinstance(part, Member) else (part,)


def length_of(part: Element | Member) -> float:
    """Along the axis of a beam, a truss or a member; else from the first node to the last."""
    if isinstance(part, Line | Member):
        return part.length
    return math.dist(part.nodes[0].coordinates, part.nodes[-1].coordinates)


def name_of(item: object) -> str:
    """The name of a node, an element or a member that is given as itself or by name."""
    name = item.name if isinstance(item, Node | Element | Member) else item
    return name if isinstance(name, str) else shown(item)
