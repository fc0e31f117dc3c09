"""A stack in which each component has a uniaxial law of its own."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.validation import as_instance, as_positive, is_number
from ..kernels.links import range_kernel
from ..kernels.special import at, between, count, each
from ..stacks.response import ResponseStack
from ..stacks.stack import gathered_results
from .material import Material, stack_materials

Law = Material | float


def own_law(law: Law, what: str) -> Law:
    """A stiffness, or a private copy of a material."""
    return as_positive(law, what) if is_number(law) else as_instance(law, what, Material).copy()


class UncoupledStack(ResponseStack):
    """s_j = scale f_j(e_j), where `laws[p][j]` is a material or a stiffness for prototype p."""

    def __init__(
        self, prototypes: Sequence[Any], index: Array, laws: Sequence[Sequence[Law]], scale: Any = 1.0
    ) -> None:
        self.width = len(laws[0])
        flat = [law for row in laws for law in row]
        points = (index[:, None] * self.width + np.arange(self.width)).ravel()
        is_material = np.array([isinstance(law, Material) for law in flat])
        self.constant = np.array([0.0 if isinstance(law, Material) else law for law in flat], float)[
            points
        ].reshape(-1, self.width)
        self.scale = np.broadcast_to(np.asarray(scale, float), len(laws))[index]
        owned = is_material[points]
        # The point of each component in `materials`, or -1; and each row's range of points.
        self.points = np.where(owned, np.cumsum(owned) - 1, -1).reshape(-1, self.width)
        self.last = np.cumsum((self.points >= 0).sum(axis=1))
        self.first = np.r_[0, self.last[:-1]]
        self.materials: Any = None
        moduli = self.constant.copy()
        if owned.any():
            materials = [law for law in flat if isinstance(law, Material)]
            self.materials = stack_materials(materials, (np.cumsum(is_material) - 1)[points[owned]])
            moduli[self.points >= 0] = self.materials.get_initial_tangent()
        super().__init__(prototypes, index, (self.scale[:, None] * moduli)[:, None] * np.eye(self.width))
        self.linear, self.symmetric = self.materials is None, True
        if self.materials:
            self.adopt(self.materials, np.flatnonzero(owned) // self.width)

    @range_kernel
    def send(self) -> None:
        if self.materials is not None:
            for own in each(self):
                for component, point in enumerate(own.points):
                    if point >= 0:
                        at(self.materials, point).ask(own.strain[component])
            between(
                self.materials, at(self, self.row).first, at(self, self.row + count(self) - 1).last
            ).send()
        for own in each(self):
            stress, moduli = own.constant * own.strain, own.constant.copy()
            for component, point in enumerate(own.points):
                if self.materials is not None and point >= 0:
                    material = at(self.materials, point)
                    stress[component], moduli[component] = material.stress, material.tangent
            own.stress, own.tangent = own.scale * stress, np.diag(own.scale * moduli)

    def _points_of(self, row: int) -> list[int | None]:
        return [point if point >= 0 else None for point in self.points[row].tolist()]

    def get_materials(self, row: int) -> list[Material | None]:
        return [None if n is None else self.materials.get_point(n) for n in self._points_of(row)]

    def get_result_sources(self) -> list[str] | None:
        return ["strain", "stress"]

    def get_results(self, row: int) -> dict[str, Any]:
        points = self._points_of(row)
        return gathered_results([{} if n is None else self.materials.get_results(n) for n in points])
