"""The layout that results keep of a model."""

from __future__ import annotations

from ..base.arrays import Array
from ..model.model import Model
from ..results.layout import GroupLayout, Layout
from .group import Group


def layout_for(
    domain: Model, coordinates: Array, stacked: list[Group], names: list[str], slots: Array, supported: Array
) -> Layout:
    groups = tuple(
        GroupLayout(
            each.stack.kind,
            tuple(element.name for element in each.elements),
            *(each.nodes, each.slots, each.active, each.stack.get_layout()),
        )
        for each in stacked
    )
    return Layout(
        domain.ndim,
        tuple(node.name for node in domain.nodes),
        coordinates,
        tuple(map(str, names)),
        slots,
        supported,
        groups,
        {member.name: tuple(element.name for element in member.elements) for member in domain.members},
    )
