"""A stack in which each component has a uniaxial law of its own."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.errors import ConvergenceError
from ..base.validation import as_instance, as_positive, is_number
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
        self.constant = np.array([0.0 if isinstance(law, Material) else law for law in flat])[points]
        self.scale = np.repeat(np.broadcast_to(scale, len(laws))[index], self.width)
        self.points = np.flatnonzero(is_material[points])
        self.materials: Any = None
        moduli = self.constant.copy()
        if len(self.points):
            materials = [law for law in flat if isinstance(law, Material)]
            self.materials = stack_materials(materials, (np.cumsum(is_material) - 1)[points[self.points]])
            moduli[self.points] = self.materials.get_initial_tangent()
        super().__init__(prototypes, index, self._diagonal(moduli))
        self.linear, self.symmetric = self.materials is None, True
        if self.materials:
            self.adopt(self.materials, self.points // self.width)

    def _diagonal(self, moduli: Array) -> Array:
        matrices: Array = (self.scale * moduli).reshape(-1, self.width, 1) * np.eye(self.width)
        return matrices

    def respond(self, strain: Array) -> tuple[Array, Array]:
        stress, moduli = self.constant * strain.ravel(), self.constant.copy()
        if self.materials:
            try:
                self.materials.set_trial_strain(strain.ravel()[self.points])
            except ConvergenceError as error:
                raise error.within(self.points // self.width) from None
            stress[self.points], moduli[self.points] = (
                self.materials.get_stress(),
                self.materials.get_tangent(),
            )
        return (self.scale * stress).reshape(strain.shape), self._diagonal(moduli)

    def _points_of(self, row: int) -> list[int | None]:
        wanted = row * self.width + np.arange(self.width)
        found = np.searchsorted(self.points, wanted)
        return [
            at if at < len(self.points) and self.points[at] == w else None for at, w in zip(found, wanted)
        ]

    def get_materials(self, row: int) -> list[Material | None]:
        return [None if at is None else self.materials.get_point(at) for at in self._points_of(row)]

    def get_results(self, row: int) -> dict[str, Any]:
        points = self._points_of(row)
        return gathered_results([{} if at is None else self.materials.get_results(at) for at in points])
