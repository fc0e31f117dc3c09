"""A script's model: greda objects under their tags."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeVar

from ....framework.base.arrays import Array
from ....framework.base.dofs import MOTIONS, MOTIONS_IN
from ....framework.base.errors import ModelError
from ....framework.domain import Domain
from ....framework.element.node import Node
from ....framework.material.material import Material
from ....framework.model.time_loads import Curve
from .arguments import Arguments
from .records import CrossSection, FibreDraft, Joint, LoadPattern, Part, Rule, Transformation

Item = TypeVar("Item")


class Tags(dict[int, Item]):
    def __init__(self, what: str) -> None:
        self.what = what

    def __missing__(self, tag: int) -> Item:
        raise ModelError(f"There is no {self.what} with the tag {tag}.")

    def read(self, arguments: Arguments) -> Item:
        """The item whose tag is the next argument."""
        return self[arguments.integer(f"The tag of the {self.what}")]

    def take(self, tag: int) -> Item:
        item = self[tag]
        del self[tag]
        return item

    def read_new(self, arguments: Arguments) -> int:
        tag = arguments.integer("The tag")
        if tag in self:
            raise ModelError(f"The tag {tag} already belongs to another {self.what}.")
        return tag


def dofs_for(ndm: int, ndf: int) -> tuple[str, ...]:
    if ndf not in (ndm, len(MOTIONS_IN[ndm])):
        raise ModelError(
            f"Unsupported -ndf {ndf} with -ndm {ndm}: a node has translations, or rotations too."
        )
    return MOTIONS_IN[ndm][:ndf]


class TaggedModel:
    def __init__(self) -> None:
        self.made_domain: Domain | None = None
        self.dofs: tuple[str, ...] = ()
        self.joints: Tags[Joint] = Tags("node")
        self.parts: Tags[Part] = Tags("element")
        self.materials: Tags[Material] = Tags("uniaxialMaterial")
        self.sections: Tags[CrossSection | FibreDraft] = Tags("section")
        self.transformations: Tags[Transformation] = Tags("geomTransf")
        self.rules: Tags[Rule] = Tags("beamIntegration")
        self.series: Tags[Curve] = Tags("timeSeries")
        self.patterns: Tags[LoadPattern] = Tags("pattern")
        self.fixed: set[tuple[Node, str]] = set()
        self.open_section: FibreDraft | None = None
        self.open_pattern: LoadPattern | None = None

    @property
    def domain(self) -> Domain:
        if self.made_domain is None:
            raise ModelError("There is no model yet. Begin with model('basic', '-ndm', ...).")
        return self.made_domain

    def read_slots(self, vector: Array, node: Node, dofs: Sequence[str]) -> list[float]:
        """A node's part of a vector over the slots. DOFs that no element uses, or none yet, read as zero."""
        table = self.domain.structure.table.slots
        own = table[node.row].tolist() if node.row < len(table) else [-1] * len(MOTIONS)
        return [
            vector.item(slot) if 0 <= (slot := own[MOTIONS.index(dof)]) < len(vector) else 0.0 for dof in dofs
        ]
