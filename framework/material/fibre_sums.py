"""Fibres of many sections, strained and summed a kind of material at a time."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..base.arrays import Array, ranges
from ..base.storable import stored
from ..kernels.holders import Arrays, Rows
from ..kernels.links import Link
from ..kernels.special import at, between, count, take_fault
from ..stacks.component import overridden_messages
from ..stacks.kernel_stack import KernelStack, kernel_tree
from ..stacks.response import ResponseStack
from ..stacks.stack import Loop, distinct, gathered_results, like_groups
from .material import Material, stack_like_materials


@stored("FibreLayout", "materials material_of areas arms")
class FibreLayout(NamedTuple):
    """The fibres of one section. Fibre i has the strain `arms[i] . e`, and `arms[i, 0]` is 1."""

    materials: Sequence[Material]
    material_of: Array
    areas: Array
    arms: Array


class InlinedStack(ResponseStack, ABC):
    """Points whose law is compiled into the loop over the fibres of a section."""

    is_inlined = True

    @abstractmethod
    def evaluate(self, prototype: int | Array, strain: float | Array) -> tuple[float, float]:
        """As `answer`. If `take_fault()` is then true, or the answer is not finite, `redo` must follow."""

    redo: Link

    def get_result_sources(self) -> list[str] | None:
        kind: type = type(self.prototypes[0])
        return None if "get_results" in overridden_messages(kind) else list(self.trial)


class _Fibres(Rows):
    """The fibres of one kind of material, with a row a section. Like sections share their part of `table`.

    A section has the rows from `first` to before `last` of the table, and fibre i is the point i + `shift`.
    A run is a stretch of the table that has one prototype.
    """

    def __init__(
        self, points: ResponseStack, table: Arrays, first: Array, counts: Array, is_new: Array
    ) -> None:
        self.size, self.points, self.table = len(first), points, table
        self.first, self.last, self.shift = first, first + counts, np.cumsum(counts) - counts - first
        starts = np.flatnonzero(is_new)
        self.runs = Arrays(bounds=np.append(starts, len(is_new)))
        self.first_run, self.last_run = np.searchsorted(starts, [self.first, self.last])
        self.has_objects = any(isinstance(each, Loop) for each in kernel_tree(points))
        self.is_inlined = isinstance(points, InlinedStack) and points.is_inlined
        self.levers = tuple(table.levers)
        self.pairs = tuple(zip(*(each.tolist() for each in np.tril_indices(len(self.levers) + 1))))

    def _arm(self, fibre: int) -> Array:
        return np.array([1.0, *[self.table.levers[axis][fibre] for axis in self.levers]])

    def _add(self, fibre: int, stress: float, modulus: float, forces: Array, sums: Array) -> None:
        area, arm = self.table.area[fibre], self._arm(fibre)
        forces += stress * area * arm
        sums += np.array([modulus * area * arm[i] * arm[j] for i, j in self.pairs])

    def ask(self, strain: Array) -> None:
        for fibre in range(self.first, self.last):
            at(self.points, fibre + self.shift).ask(self._arm(fibre) @ strain)

    def send_points(self) -> None:
        """Those of one section, or of a range."""
        head, tail = at(self, self.row), at(self, self.row + count(self) - 1)
        if head.first + head.shift < tail.last + tail.shift:
            between(self.points, head.first + head.shift, tail.last + tail.shift).send()

    def get_sums(self, strain: Array, is_sent: bool) -> tuple[Array, Array]:
        """The forces, and the lower triangle of the tangent."""
        forces, sums = np.zeros(len(strain)), np.zeros(len(self.pairs))
        points: Any = between(self.points, self.first + self.shift, self.last + self.shift)
        if self.is_inlined:
            for run in range(self.first_run, self.last_run):
                start, shift = self.runs.bounds[run], self.shift
                prototype = self.table.material[start]
                for fibre in range(start, self.runs.bounds[run + 1]):
                    stress, modulus = at(points, fibre + shift).evaluate(prototype, self._arm(fibre) @ strain)
                    self._add(fibre, stress, modulus, forces, sums)
            if not take_fault() and math.isfinite(forces[0] + sums[0]):
                return forces, sums
            forces[:], sums[:] = 0.0, 0.0
            points.redo()
        elif not is_sent:
            self.ask(strain)
            self.send_points()
        for fibre in range(self.first, self.last):
            point = at(points, fibre + self.shift)
            self._add(fibre, point.stress, point.tangent, forces, sums)
        return forces, sums


class FibreSums(KernelStack):
    """s = sum(stress A a) and k = sum(tangent A a a^T) for sections laid out as `layouts[index[i]]`."""

    def __init__(self, layouts: Sequence[FibreLayout], index: Array) -> None:
        super().__init__(len(index))
        materials, position = distinct(each for layout in layouts for each in layout.materials)
        offsets = np.cumsum([0] + [len(layout.materials) for layout in layouts])
        material_of = np.concatenate([position[n + each.material_of] for n, each in zip(offsets, layouts)])
        sizes = np.array([len(layout.areas) for layout in layouts])
        layout_of = np.repeat(np.arange(len(layouts)), sizes)
        areas, arms = (
            np.concatenate([getattr(each, name) for each in layouts]) for name in ("areas", "arms")
        )
        number, moduli, groups = ranges(np.zeros_like(sizes), sizes), np.zeros(len(areas)), []
        for like, local, rows in like_groups(materials, material_of):
            counts = np.bincount(layout_of[rows], minlength=len(layouts))
            first = (np.cumsum(counts) - counts)[index]
            points = ranges(first, counts[index])
            if len(points):
                stack = stack_like_materials(like, local[points])
                self.adopt(stack, np.repeat(np.arange(self.size), counts[index]))
                levers = {axis: arms[rows, axis] for axis in range(1, arms.shape[1])}
                table = Arrays(area=areas[rows], levers=levers, material=local, number=number[rows])
                is_new = (np.diff(local, prepend=-1) != 0) | (np.diff(layout_of[rows], prepend=-1) != 0)
                groups.append(_Fibres(stack, table, first, counts[index], is_new))
                moduli[rows[points]] = stack.get_initial_tangent()
        self.groups, self.has_objects = tuple(groups), any(group.has_objects for group in groups)
        products = (moduli * areas)[:, None, None] * arms[:, :, None] * arms[:, None, :]
        self.initial_tangent: Array = np.add.reduceat(products, np.cumsum(sizes) - sizes)[index]

    def ask_objects(self, strain: Array) -> None:
        """Users' plain materials are asked a section at a time, and then sent as one range."""
        for group in self.groups:
            if group.has_objects:
                group.ask(strain)

    def send_objects(self) -> None:
        for group in self.groups:
            if group.has_objects:
                group.send_points()

    def respond(self, strain: Array, are_objects_sent: bool = False) -> tuple[Array, Array]:
        """For one section, within a kernel."""
        own = strain.copy()  # no store in the loops can then reach it
        forces, tangent = np.zeros(len(own)), np.zeros((len(own), len(own)))
        for group in self.groups:
            part, sums = group.get_sums(own, are_objects_sent and group.has_objects)
            forces += part
            for place, (i, j) in enumerate(group.pairs):
                tangent[i, j] = tangent[j, i] = tangent[i, j] + sums[place]
        return forces, tangent

    def _points(self, row: int) -> list[tuple[ResponseStack, int]]:
        """The stack and point of each fibre of a section, in the section's order."""
        found = {
            group.table.number[fibre]: (group.points, fibre + group.shift[row])
            for group in self.groups
            for fibre in range(group.first[row], group.last[row])
        }
        return [found[number] for number in sorted(found)]

    def get_materials(self, row: int) -> list[Material]:
        return [stack.get_point(point) for stack, point in self._points(row)]

    def get_result_sources(self) -> list[str] | None:
        return []

    def get_results(self, row: int) -> dict[str, Any]:
        """`fibre_strain`, `fibre_stress` and the materials' own results, each over the fibres."""
        return gathered_results(
            [
                {**stack.get_results(point), **dict(zip(("fibre_strain", "fibre_stress"), stack.read(point)))}
                for stack, point in self._points(row)
            ]
        )
