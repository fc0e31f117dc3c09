"""The thin-walled section of fibres."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from typing import Any, Self

import attrs
import numpy as np

from ..framework.base.arrays import TINY, Array, Numbers
from ..framework.base.errors import ModelError
from ..framework.base.storable import stored
from ..framework.base.validation import (
    as_count,
    as_instance,
    as_items,
    as_numbers,
    as_positive,
    is_number,
    non_negative,
    optional,
    positive,
    read_only,
    settle,
    validator,
)
from ..framework.material.fibre_sums import FibreLayout, FibreSums
from ..framework.material.material import Material, own_material, stack_materials
from ..framework.section.section import StackedSection, mass_matrix
from ..framework.section.yield_surface import YieldSurface
from ..framework.stacks.response import ResponseStack
from .fields import number_or_default, positive_or_none, surface_or_none
from .plate_shapes import PlateShapes
from .walls import Plate, Plates, WallPoints, Walls, as_plates

# A pattern of residual stresses may be out of balance by this share of its peak, which is then removed.
_UNBALANCE = 0.02
# The share of the greatest residual stress that a fibre may miss: little more than round-off.
_STRESS_TOLERANCE = 1e-13
# The share of the initial tangent that bounds a Newton step where a fibre has yielded.
_LEAST_TANGENT = 1e-3


@stored("ThinWalledFibreSection", fibres="_layout", residual_wagner="_residual_wagner")
@attrs.define(slots=False, eq=False, on_setattr=read_only)
class ThinWalledFibreSection(StackedSection, PlateShapes):
    """The strains of a `ThinWalledSection`, sent to fibres. N, My, Mz, B and W are sums of their forces.

    plates: as in `ThinWalledSection.from_plates`, measured from the member's axis. `from_plates` and the
        shapes, such as `i_shape`, put the centroid there.
    material: one for all plates, or one for each.
    G, J: Saint-Venant torsion stays elastic. J defaults to that of the plates.
    strips: how many strips lie between two joints. Each has two Gauss points as its fibres, or four where
        `through_thickness` counts, so the elastic section is exact.
    residual_stress: for each plate, a stress or those at equal distances from its start to its end.

    `get_results` gives `fibre_strain` and `fibre_stress`, at the points `y` and `z`.
    """

    plates: Plates = attrs.field(converter=as_plates, repr=False)
    material: Material | Sequence[Material]
    G: float = attrs.field(kw_only=True, validator=positive)
    J: float = attrs.field(
        default=None, kw_only=True, converter=number_or_default, validator=positive_or_none
    )
    strips: int = attrs.field(default=6, kw_only=True, validator=validator(as_count, 1, 1000))
    through_thickness: str | None = attrs.field(default=None, kw_only=True)
    residual_stress: Sequence[float | Numbers] | Array | None = attrs.field(default=None, kw_only=True)
    density: float | None = attrs.field(default=None, kw_only=True, validator=optional(non_negative))
    yield_surface: YieldSurface | None = attrs.field(default=None, kw_only=True, validator=surface_or_none)
    y: Array = attrs.field(init=False, repr=False)
    z: Array = attrs.field(init=False, repr=False)
    area: Array = attrs.field(init=False, repr=False)
    Iw: float = attrs.field(init=False, repr=False)
    _layout: FibreLayout = attrs.field(init=False, repr=False)
    _residual_wagner: float = attrs.field(init=False, repr=False)

    resultants = ("N", "T", "My", "Mz", "B", "W")

    def __attrs_post_init__(self) -> None:
        materials, moduli = _materials(self.material, len(self.plates))
        walls = Walls(self.plates, self.through_thickness, moduli)
        points, (y, z) = walls.sample(self.strips, 2, 2), walls.pole
        radii = (points.y - y) ** 2 + (points.z - z) ** 2
        arms = np.column_stack([1 + 0 * radii, points.z, -points.y, points.warping, radii])
        stress = self._residual_stresses(points, arms[:, :4])
        arms = np.column_stack([arms, _strains_at(stress, materials, points.plate)])
        settle(
            self,
            material=materials[0] if isinstance(self.material, Material) else tuple(materials),
            J=self.J or walls.J,
            shear_centre=tuple(walls.tidy(walls.pole, 1)),
            y=points.y,
            z=points.z,
            area=points.area,
            Iw=float(points.area @ points.warping**2),
            _layout=FibreLayout(materials, points.plate, points.area, arms),
            _residual_wagner=float(points.area @ (stress * radii)),
        )
        if self.G * self.J + self._residual_wagner <= 0:
            raise ModelError("These residual stresses outweigh G J: the section would twist by itself.")

    @classmethod
    def from_plates(
        cls, plates: Iterable[Plate], *, origin: str | Numbers = "centroid", **options: Any
    ) -> Self:
        """The section whose axis passes through `origin`: "centroid", "shear centre" or a drawn point."""
        drawn = as_plates(plates)
        moduli = _materials(options.get("material"), len(drawn))[1]
        return cls(Walls(drawn, options.get("through_thickness"), moduli).centred(drawn, origin), **options)

    def _residual_stresses(self, points: WallPoints, arms: Array) -> Array:
        stress = np.zeros(len(points.area))
        if self.residual_stress is None:
            return stress
        given = as_items(self.residual_stress, "residual_stress, an item for each plate,", len(self.plates))
        patterns = tuple(as_numbers([p] if is_number(p) else p, "residual_stress") or (0.0,) for p in given)
        settle(self, residual_stress=patterns)
        for plate, pattern in enumerate(patterns):
            own = points.plate == plate
            stress[own] = np.interp(points.share[own], np.linspace(0, 1, len(pattern)), pattern)
        arms = arms / np.maximum(np.abs(arms).max(axis=0), TINY)
        roots = np.sqrt(points.area)
        unbalance = arms @ np.linalg.lstsq(arms * roots[:, None], stress * roots, rcond=None)[0]
        if np.abs(unbalance).max() > _UNBALANCE * np.abs(stress).max():
            raise ModelError(
                "Residual stresses must balance, but these leave an axial force, a moment or a bimoment, "
                f"worth a stress of {unbalance[np.abs(unbalance).argmax()]:.3g}."
            )
        balanced: Array = stress - unbalance
        return balanced

    @property
    def materials(self) -> list[Material]:
        """Each fibre's material, in its present state."""
        assert isinstance(self.stack, WallStack)
        return self.stack.sums.get_materials(self._row)

    def _explain_missing(self, resultant: str) -> str:
        return "It is rigid in shear, so use another kind of beam."

    def _get_warping_constant(self) -> float:
        return self.Iw

    def _get_warping_inertia(self) -> float:
        return self.Iw * (self.density or 0.0)

    def _get_heavy_materials(self) -> Sequence[Material]:
        return self._layout.materials if self.density else ()

    def get_mass(self) -> Array | None:
        return None if self.density is None else mass_matrix(self.density * self.area, self.y, self.z)

    def stack_key(self) -> Hashable:
        return self.residual_stress is None

    @classmethod
    def make_stack(
        cls, prototypes: Sequence[Self], index: Array, resultants: tuple[str, ...]
    ) -> ResponseStack:
        return WallStack(prototypes, index, resultants)


def _materials(given: object, count: int) -> tuple[list[Material], list[float]]:
    """Each plate's material and its modulus."""
    what = "The material of a ThinWalledFibreSection"
    if isinstance(given, list | tuple):
        materials = [
            own_material(each, what) for each in as_items(given, "material, one for each plate,", count)
        ]
    else:
        materials = [own_material(as_instance(given, what, Material), what)] * count
    return materials, [as_positive(each.get_initial_tangent(), f"{what}'s modulus") for each in materials]


def _strains_at(stress: Array, materials: Sequence[Material], index: Array) -> Array:
    """The strains at which virgin fibres carry these stresses."""
    if not stress.any():
        return stress
    stack = stack_materials(materials, index)
    strain: Array = stress / stack.get_initial_tangent()
    for _ in range(30):
        stack.set_trial_strain(strain)
        excess = stack.get_stress() - stress
        if np.abs(excess).max() <= _STRESS_TOLERANCE * np.abs(stress).max():
            return strain
        strain = strain - excess / np.maximum(
            stack.get_tangent(), _LEAST_TANGENT * stack.get_initial_tangent()
        )
    raise ModelError(f"The material cannot carry the residual stress {stress[np.abs(excess).argmax()]:g}.")


class WallStack(ResponseStack):
    """Residual strains enter the sums as one more lever arm, whose strain is always 1.

    Their Wagner term W0 does the work W0 rx'^2 / 2, so it counts as part of G J and not of W.
    """

    symmetric = True

    def __init__(
        self, prototypes: Sequence[ThinWalledFibreSection], index: Array, resultants: tuple[str, ...]
    ) -> None:
        names = ("N", "My", "Mz", "B", "W")
        normal = ["N", *(name for name in names[1:] if name in resultants)]
        self.is_prestressed = prototypes[0].residual_stress is not None
        columns = [names.index(name) for name in normal] + [len(names)] * self.is_prestressed
        layouts = [each._layout._replace(arms=each._layout.arms[:, columns]) for each in prototypes]
        self.sums = FibreSums(layouts, index)
        self.normal = [resultants.index(name) for name in normal]
        torsion, wagner = (np.array([name == each for name in resultants]) for each in "TW")
        residual = np.array([each._residual_wagner for each in prototypes])[index]
        rigidity = np.array([each.G * each.J for each in prototypes])[index] + residual
        self.torsion, self.at_rest = rigidity[:, None, None] * np.diag(torsion), np.outer(residual, wagner)
        tangent, count = self.torsion.copy(), len(normal)
        tangent[:, np.c_[self.normal], self.normal] += self.sums.initial_tangent[:, :count, :count]
        super().__init__(prototypes, index, tangent)
        self.adopt(self.sums)

    def respond(self, strain: Array) -> tuple[Array, Array]:
        count = len(self.normal)
        own = np.ones(count + self.is_prestressed)
        own[:count] = strain[self.normal]
        forces, stiffness = self.sums.respond(own)
        stress, tangent = self.torsion @ strain - self.at_rest, self.torsion.copy()
        for i, place in enumerate(self.normal):
            stress[place] += forces[i]
            tangent[place, self.normal] += stiffness[i, :count]
        return stress, tangent

    def get_results(self, row: int) -> dict[str, Any]:
        return self.sums.get_results(row)
