"""The fibre section."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any, Self

import attrs
import numpy as np

from ..framework.base.arrays import Array, submatrices
from ..framework.base.errors import ModelError
from ..framework.base.storable import stored
from ..framework.base.validation import (
    as_instance,
    as_items,
    optional,
    positive,
    read_only,
    settle,
)
from ..framework.kernels import special
from ..framework.kernels.links import range_kernel
from ..framework.material.fibre_sums import FibreLayout, FibreSums
from ..framework.material.material import Material
from ..framework.section.section import RESULTANTS, StackedSection, mass_matrix
from ..framework.section.yield_surface import YieldSurface
from ..framework.stacks.response import ResponseStack
from .fibres import Fibres
from .fields import as_shear_centre, surface_or_none

_NORMAL = ("N", "My", "Mz")
_STIFFNESS = {"Vy": "GAy", "Vz": "GAz", "T": "GJ"}


def _as_parts(value: Fibres | Iterable[Fibres]) -> tuple[Fibres, ...]:
    given = (value,) if isinstance(value, Fibres) else as_items(value, "The parts of a FibreSection")
    parts = tuple(as_instance(part, "Each part of a FibreSection", Fibres) for part in given)
    if not parts:
        raise ModelError("A FibreSection needs at least one part.")
    return parts


@stored("FibreSection", "resultants")
@attrs.define(slots=False, eq=False, on_setattr=read_only)
class FibreSection(StackedSection):
    """Fibre i has the strain eps + z_i ky - y_i kz. N, My and Mz are the sums of the fibres' forces.

    `parts` are `Fibres`, of any materials; they may overlap. Torsion and shear stay elastic about
    `shear_centre`: a space beam needs `GJ`, and without `GAy` or `GAz` that shear is rigid. `get_results`
    gives `fibre_strain`, `fibre_stress`, the materials' own results, and `part_forces`: each part's N, My
    and Mz about its own centroid. Source: the object-model thesis, chapter 5.
    """

    parts: tuple[Fibres, ...] = attrs.field(converter=_as_parts)
    GJ: float | None = attrs.field(default=None, kw_only=True, validator=optional(positive))
    GAy: float | None = attrs.field(default=None, kw_only=True, validator=optional(positive))
    GAz: float | None = attrs.field(default=None, kw_only=True, validator=optional(positive))
    shear_centre: tuple[float, ...] = attrs.field(default=(0.0, 0.0), kw_only=True, converter=as_shear_centre)
    yield_surface: YieldSurface | None = attrs.field(default=None, kw_only=True, validator=surface_or_none)

    def __attrs_post_init__(self) -> None:
        settle(self, resultants=tuple(n for n in RESULTANTS if n in _NORMAL or getattr(self, _STIFFNESS[n])))
        if len({part.density is None for part in self.parts}) > 1:
            raise ModelError(
                "Give every part of a FibreSection a density, or none. Use 0 for a part without mass."
            )
        y, z, area = (np.concatenate([getattr(part, n) for part in self.parts]) for n in ("y", "z", "area"))
        part_of = np.repeat(np.arange(len(self.parts)), [len(part.area) for part in self.parts])
        settle(self, y=y, z=z, area=area, part_of=part_of)

    y: Array = attrs.field(init=False, repr=False)
    z: Array = attrs.field(init=False, repr=False)
    area: Array = attrs.field(init=False, repr=False)
    part_of: Array = attrs.field(init=False, repr=False)

    @classmethod
    def _of(cls, make: Callable[..., Fibres], *arguments: object, **options: Any) -> Self:
        own = {field.name: options.pop(field.name) for field in attrs.fields(cls) if field.name in options}
        return cls(make(*arguments, **options), **own)

    @classmethod
    def rectangle(
        cls, material: Material, depth: float, width: float, ny: int, nz: int = 1, **options: Any
    ) -> Self:
        """One part; the options are the section's and those of `Fibres.rectangle`. Likewise below."""
        return cls._of(Fibres.rectangle, material, depth, width, ny, nz, **options)

    @classmethod
    def circle(cls, material: Material, diameter: float, rings: int, sectors: int, **options: Any) -> Self:
        return cls._of(Fibres.circle, material, diameter, rings, sectors, **options)

    @classmethod
    def tube(
        cls, material: Material, diameter: float, thickness: float, rings: int, sectors: int, **options: Any
    ) -> Self:
        return cls._of(Fibres.tube, material, diameter, thickness, rings, sectors, **options)

    @classmethod
    def i_shape(
        cls,
        material: Material,
        depth: float,
        width: float,
        flange_thickness: float,
        web_thickness: float,
        **options: Any,
    ) -> Self:
        return cls._of(Fibres.i_shape, material, depth, width, flange_thickness, web_thickness, **options)

    @property
    def materials(self) -> list[Material]:
        """Each fibre's material, in its present state."""
        assert isinstance(self.stack, FibreStack)
        return self.stack.sums.get_materials(self._row)

    def _explain_missing(self, resultant: str) -> str:
        return f"Give it {_STIFFNESS[resultant]}=." if resultant in _STIFFNESS else "Use a ThinWalledSection."

    def _get_heavy_materials(self) -> Sequence[Material]:
        return [part.material for part in self.parts if part.density]

    def get_mass(self) -> Array | None:
        if self.parts[0].density is None:
            return None
        return mass_matrix(
            np.array([part.density for part in self.parts])[self.part_of] * self.area, self.y, self.z
        )

    def get_layout(self, resultants: Sequence[str]) -> FibreLayout:
        arms = {"N": np.ones_like(self.y), "My": self.z, "Mz": -self.y}
        materials = [part.material for part in self.parts]
        return FibreLayout(materials, self.part_of, self.area, np.column_stack([arms[n] for n in resultants]))

    def get_shear_stiffness(self) -> Array:
        """The elastic part of the tangent, for all six resultants."""
        y, z = self.shear_centre
        strains = np.array([[0, 1, 0, -z, 0, 0], [0, 0, 1, y, 0, 0], [0, 0, 0, 1, 0, 0]])
        stiffness: Array = strains.T * [self.GAy or 0.0, self.GAz or 0.0, self.GJ or 0.0] @ strains
        return stiffness

    def get_part_forces(self, stress: Array) -> Array:
        """N, My and Mz of each part about its own centroid, from the fibres' stresses."""

        def by_part(values: Array) -> Array:
            return np.add.reduceat(values * self.area, np.flatnonzero(np.diff(self.part_of, prepend=-1)), -1)

        stress = np.transpose(stress)  # the fibres last, should there be an axis of steps
        area, force = by_part(np.ones_like(self.area)), by_part(stress)
        about_y, about_z = (by_part(stress * at) - force * by_part(at) / area for at in (self.z, self.y))
        return np.stack([force.T, about_y.T, -about_z.T], axis=1)

    @classmethod
    def make_stack(
        cls, prototypes: Sequence[Self], index: Array, resultants: tuple[str, ...]
    ) -> ResponseStack:
        return FibreStack(prototypes, index, resultants)


class FibreStack(ResponseStack):
    symmetric = True

    def __init__(self, prototypes: Sequence[FibreSection], index: Array, resultants: tuple[str, ...]) -> None:
        normal = ["N", *(name for name in _NORMAL[1:] if name in resultants)]
        self.sums = FibreSums([each.get_layout(normal) for each in prototypes], index)
        self.normal = [resultants.index(name) for name in normal]
        self.shear = None
        tangent = self.sums.initial_tangent
        if len(normal) < len(resultants):
            shear = np.array([each.get_shear_stiffness() for each in prototypes])
            self.shear = np.ascontiguousarray(
                submatrices(shear, [RESULTANTS.index(name) for name in resultants])[index]
            )
            tangent = self.shear.copy()
            tangent[:, np.c_[self.normal], self.normal] += self.sums.initial_tangent
        super().__init__(prototypes, index, tangent)
        self.adopt(self.sums)

    @range_kernel
    def send(self) -> None:
        if self.sums.has_objects:
            for section in special.each(self):
                section.sums.ask_objects(section.strain[self.normal])
            self.sums.send_objects()
        for section in special.each(self):
            if not section.is_current:
                section.stress, section.tangent = section._sum(section.strain)
                section.is_current = self.dt == 0

    def _sum(self, strain: Array) -> tuple[Array, Array]:
        forces, stiffness = self.sums.respond(strain[self.normal], are_objects_sent=True)
        if self.shear is None:
            return forces, stiffness
        stress, tangent = self.shear @ strain, self.shear.copy()
        for i, place in enumerate(self.normal):
            stress[place] += forces[i]
            tangent[place, self.normal] += stiffness[i]
        return stress, tangent

    def get_result_sources(self) -> list[str] | None:
        is_plain = type(self.prototypes[0]).get_part_forces is FibreSection.get_part_forces
        return ["strain", "stress"] if is_plain else None

    def get_results(self, row: int) -> dict[str, Any]:
        results = self.sums.get_results(row)
        return results | {
            "part_forces": self.prototypes[self.index[row]].get_part_forces(results["fibre_stress"])
        }
