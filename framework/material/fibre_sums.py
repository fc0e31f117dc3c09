"""Fibres of many sections, strained and summed a kind of material at a time."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..base.arrays import Array, ranges
from ..base.errors import ConvergenceError
from ..base.storable import stored
from ..stacks.response import ResponseStack
from ..stacks.stack import Stack, distinct, gathered_results, like_groups
from .material import Material, stack_like_materials


@stored("FibreLayout", "materials material_of areas arms")
class FibreLayout(NamedTuple):
    """The fibres of one section. Fibre i has the strain `arms[i] . e`, and `arms[i, 0]` is 1."""

    materials: Sequence[Material]
    material_of: Array
    areas: Array
    arms: Array


class FibreTable(NamedTuple):
    """The fibres of one kind of material. Sections with one prototype share their rows of the table."""

    bounds: Array
    """Section s owns the points bounds[s]:bounds[s + 1] of the material stack."""
    first: Array
    """The table row of each section's first point."""
    material: Array
    places: Array
    """The area, then the lever arms after the first, padded to three columns."""
    number: Array
    """The fibre's position within its section."""


class SummingStack(ResponseStack, ABC):
    """Points that can be strained as the fibres of sections, and summed in the same loop."""

    @abstractmethod
    def add_fibres(
        self, table: FibreTable, strain: Array, changed: Array, stress: Array, tangent: Array
    ) -> None: ...


class FibreSums(Stack):
    """s = sum(stress A a) and k = sum(tangent A a a^T) for sections laid out as `layouts[index[i]]`."""

    def __init__(self, layouts: Sequence[FibreLayout], index: Array) -> None:
        super().__init__(len(index))
        materials, position = distinct(each for layout in layouts for each in layout.materials)
        offsets = np.cumsum([0] + [len(layout.materials) for layout in layouts])
        material_of = np.concatenate([position[at + each.material_of] for at, each in zip(offsets, layouts)])
        sizes = np.array([len(layout.areas) for layout in layouts])
        layout_of = np.repeat(np.arange(len(layouts)), sizes)
        areas, arms = (
            np.concatenate([getattr(each, name) for each in layouts]) for name in ("areas", "arms")
        )
        self.width = arms.shape[1]
        places = np.column_stack([areas, arms[:, 1:], np.zeros((len(areas), max(0, 3 - self.width)))])
        number = ranges(np.zeros_like(sizes), sizes)
        self.groups: list[tuple[Any, FibreTable]] = []
        moduli = np.zeros(len(areas))
        for like, local, rows in like_groups(materials, material_of):
            counts = np.bincount(layout_of[rows], minlength=len(layouts))
            first = (np.cumsum(counts) - counts)[index]
            bounds = np.concatenate([[0], np.cumsum(counts[index])])
            points = ranges(first, counts[index])
            if len(points):
                stack = stack_like_materials(like, local[points])
                self.adopt(stack, np.repeat(np.arange(self.size), counts[index]))
                self.groups.append((stack, FibreTable(bounds, first, local, places[rows], number[rows])))
                moduli[rows[points]] = stack.get_initial_tangent()
        products = (moduli * areas)[:, None, None] * arms[:, :, None] * arms[:, None, :]
        self.initial_tangent: Array = np.add.reduceat(products, np.cumsum(sizes) - sizes)[index]

    def respond(self, strain: Array, changed: Array, stress: Array, tangent: Array) -> None:
        """Add the sums of the changed sections to `stress` and `tangent`."""
        for (stack, table), (_, owner) in zip(self.groups, self.children):
            if self.width <= 3 and isinstance(stack, SummingStack):
                stack.add_fibres(table, strain, changed, stress, tangent)
                continue
            from ..kernels.fibre_loops import add_sums, spread_strain

            place = (table.bounds, table.first, table.places)
            try:
                stack.set_trial_strain(spread_strain(*place, strain))
            except ConvergenceError as error:
                raise error.within(owner) from None
            add_sums(*place, changed, stack.get_stress(), stack.get_tangent(), stress, tangent)

    def _points(self, row: int) -> list[tuple[ResponseStack, int]]:
        """The stack and point of each fibre of a section, in the section's order."""
        found = {
            table.number[table.first[row] + i]: (stack, point)
            for stack, table in self.groups
            for i, point in enumerate(range(table.bounds[row], table.bounds[row + 1]))
        }
        return [found[number] for number in sorted(found)]

    def get_materials(self, row: int) -> list[Material]:
        return [stack.get_point(point) for stack, point in self._points(row)]

    def get_results(self, row: int) -> dict[str, Any]:
        """`fibre_strain`, `fibre_stress` and the materials' own results, each over the fibres."""
        return gathered_results(
            [
                {**stack.get_results(point), **dict(zip(("fibre_strain", "fibre_stress"), stack.read(point)))}
                for stack, point in self._points(row)
            ]
        )
