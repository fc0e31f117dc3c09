"""A member: a chain of elements that takes loads and queries as one."""

from __future__ import annotations

from collections.abc import Sequence

from ..model.member_loads import length_of
from .element import Element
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
