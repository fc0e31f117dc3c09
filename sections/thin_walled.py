"""The elastic thin-walled section."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self, cast

import attrs
import numpy as np

from ..framework.base.arrays import Array, Numbers, Value, congruent, submatrices
from ..framework.base.errors import ModelError
from ..framework.base.resultants import SectionForces
from ..framework.base.validation import (
    as_instance,
    as_numbers,
    finite,
    non_negative,
    one_of,
    optional,
    read_only,
    settle,
)
from ..framework.base.warning import warn
from ..framework.section.section import ALL_RESULTANTS
from ..framework.stacks.response import ResponseStack
from .elastic import ElasticSection, LinearStack
from .fields import finite_or_none, number_or_default
from .plate_shapes import PlateShapes
from .shapes import IShape, Shape
from .walls import THICKNESS_MODELS, Plate, Plates, Walls, as_plates, mapped

_NORMAL = [ALL_RESULTANTS.index(name) for name in ("N", "My", "Mz", "B")]
# Iyz^2 below this share of Iy Iz is the round-off of a symmetric section.
_NO_PRODUCT = 1e-26


def _constants(walls: Walls) -> dict[str, Any]:
    points, centroid, pole = walls.sample(), walls.centroid, walls.pole
    arms = np.column_stack([1 + 0 * points.y, points.z - centroid[1], centroid[0] - points.y, points.warping])
    moments = (arms.T * points.area) @ arms
    radii = (points.y - pole[0]) ** 2 + (points.z - pole[1]) ** 2
    wagner = np.linalg.solve(moments + np.diag(moments.diagonal() == 0), arms.T @ (points.area * radii))
    return {
        **dict(zip(("A", "Iy", "Iz", "Iw"), moments.diagonal().tolist())),
        "Iyz": -float(moments[1, 2]) * bool(moments[1, 2] ** 2 > _NO_PRODUCT * moments[1, 1] * moments[2, 2])
        + 0.0,
        "J": walls.J,
        "centroid": walls.tidy(centroid, 1),
        "shear_centre": walls.tidy(pole, 1),
        "wagner_My": walls.tidy(wagner[1], 1),
        "wagner_Mz": walls.tidy(wagner[2], 1),
        "wagner_B": walls.tidy(wagner[3], 0),
        "In": float(points.area @ (radii - arms @ wagner) ** 2),
    }


@attrs.define(slots=False, eq=False, on_setattr=read_only)
class ThinWalledSection(ElasticSection, PlateShapes):
    """An elastic section that warps: eps(y, z) = eps + z ky - y kz + omega warp' + r^2 rx'^2 / 2.

    omega is the sectorial coordinate and r the distance from the shear centre. The last two strains are
    conjugate to the bimoment B and to the Wagner term, the integral of stress times r^2:

        W = wagner_N N + wagner_My My + wagner_Mz Mz + wagner_B B + E In rx'^2 / 2

    with moments about the centroid. `Iw` is the integral of omega^2. `In`, that of the square of the part
    of r^2 that these terms leave, stiffens a section at large twist. The other constants are those of
    `ElasticSection`. `from_plates` and the shapes, such as `i_shape`, work all of them out.
    Source: Turkalj (2000), chapter 2.
    """

    Iw: float = attrs.field(kw_only=True, validator=non_negative)
    wagner_My: float = attrs.field(
        default=None, kw_only=True, converter=number_or_default, validator=finite_or_none
    )
    wagner_Mz: float = attrs.field(
        default=None, kw_only=True, converter=number_or_default, validator=finite_or_none
    )
    wagner_B: float = attrs.field(default=0.0, kw_only=True, validator=finite)
    In: float = attrs.field(default=0.0, kw_only=True, validator=non_negative)
    plates: Plates | None = attrs.field(
        default=None, kw_only=True, repr=False, converter=attrs.converters.optional(as_plates)
    )
    through_thickness: str | None = attrs.field(
        default=None, kw_only=True, validator=optional(one_of(*THICKNESS_MODELS))
    )

    if TYPE_CHECKING:  # optional in the base class, but never None here
        G: float
        Iz: float
        Iy: float
        J: float

    def __attrs_post_init__(self) -> None:
        if missing := [name for name in ("G", "Iz", "Iy", "J") if getattr(self, name) is None]:
            raise ModelError(f"A ThinWalledSection needs {' and '.join(missing)} too.")
        super().__attrs_post_init__()
        if self.wagner_B and not self.Iw:
            raise ModelError("A section with Iw = 0 carries no bimoment, so its wagner_B must be 0.")
        for name, centre, centroid in zip(("wagner_Mz", "wagner_My"), self.shear_centre, self.centroid):
            if getattr(self, name) is None:
                settle(self, **{name: 0.0})
                if centre != centroid:
                    warn(
                        f"This shear centre is off the centroid, so {name} is unlikely to be 0, which is "
                        "assumed. Lateral buckling depends on it: give it, or use from_plates."
                    )
        settle(self, resultants=(*self.resultants, "B", "W"))

    @classmethod
    def from_plates(
        cls,
        plates: Iterable[Plate],
        *,
        origin: str | Numbers = "centroid",
        through_thickness: str | None = None,
        **options: Any,
    ) -> Self:
        """The section of `plates`, each ((y1, z1), (y2, z2), thickness) along its midline.

        Plates join wherever their midlines meet, and may close cells. The member's axis passes through
        `origin`: "centroid", "shear centre" or a point of the drawing. `through_thickness` is "none" (the
        default but for a flat strip), "bending", which adds each plate's own b t^3 / 12, or "warping",
        which adds its own warping too. `options`, such as E and G, go to the section and win over the
        values found.
        """
        drawn = as_plates(plates)
        centred = Walls(drawn, through_thickness).centred(drawn, origin)
        walls = Walls(centred, through_thickness)
        constants: dict[str, Any] = _constants(walls) | ({"wagner_B": 0.0} if options.get("Iw") == 0 else {})
        return cls(plates=centred, through_thickness=walls.through_thickness, **constants | options)

    @classmethod
    def from_shape(
        cls, shape: Shape, E: float, G: float | None = None, shear: bool = False, **more: Any
    ) -> Self:
        """The constants of a solid `Shape`. All but an `IShape` need `Iw=`."""
        if isinstance(shape, IShape):
            flange = shape.flange_thickness
            more.setdefault("Iw", flange * shape.width**3 * (shape.depth - flange) ** 2 / 24)
        return super().from_shape(shape, E, G, shear, **more)

    @property
    def wagner_N(self) -> float:
        """The squared polar radius of gyration about the shear centre."""
        return float(np.trace(self._inertia())) / self.A + math.dist(self.centroid, self.shear_centre) ** 2

    @property
    def principal_angle(self) -> float:
        """The turn about x, at most 45 degrees and in radians, from y and z to the principal axes."""
        excess = (self.Iz or 0.0) - (self.Iy or 0.0)
        return math.atan2(2 * self.Iyz * (1 if excess >= 0 else -1), abs(excess)) / 2

    def in_principal_axes(self) -> Self:
        """The same section in its principal axes, which a member has with `roll=principal_angle`."""
        if self.Ay or self.Az or self.yield_surface is not None:
            raise ModelError("Shear areas and a yield surface belong to their axes. Give them afterwards.")
        cosine, sine = math.cos(self.principal_angle), math.sin(self.principal_angle)
        turn = np.array([[cosine, sine], [-sine, cosine]])
        Iy, Iz = congruent(turn.T, self._inertia()).diagonal().tolist()
        wagner = (turn @ [self.wagner_My, self.wagner_Mz]).tolist()
        return attrs.evolve(
            self,
            Iy=Iy,
            Iz=Iz,
            Iyz=0.0,
            centroid=tuple(turn @ self.centroid),
            shear_centre=turn @ self.shear_centre,
            wagner_My=wagner[0],
            wagner_Mz=wagner[1],
            plates=self.plates and mapped(self.plates, turn),
        )

    @cached_property
    def _walls(self) -> Walls:
        if self.plates is None:
            raise ModelError("A section given by constants has no sectorial coordinate. Give one as omega=.")
        return Walls(self.plates, self.through_thickness)

    def sectorial_coordinate(self, y: float, z: float) -> float:
        """omega at a point of a wall. An axial force F that acts there comes with the bimoment F omega."""
        return float(self._walls.sectorial_coordinate(np.array([as_numbers((y, z), "The point (y, z)")]))[0])

    def _get_warping_constant(self) -> float:
        return self.Iw

    def _get_warping_inertia(self) -> float:
        return self.Iw * (self.density or 0.0)

    def normal_stress(
        self, forces: SectionForces[Value], y: float, z: float, omega: float | None = None
    ) -> Value:
        """The stress at (y, z) under `state.section_forces(...)`, with its warping part B omega / Iw."""
        as_instance(forces, "forces", SectionForces)
        (y, z), (yc, zc) = as_numbers((y, z), "The point (y, z)"), self.centroid
        per_My, per_Mz = np.linalg.solve(self._inertia(), [z - zc, yc - y]).tolist()
        stress = (
            forces.N / self.A + per_My * (forces.My - zc * forces.N) + per_Mz * (forces.Mz + yc * forces.N)
        )
        if self.Iw and np.any(forces.B):
            omega = self.sectorial_coordinate(y, z) if omega is None else omega
            stress = stress + forces.B / self.Iw * omega
        return cast(Value, stress)

    def get_warping_stiffness(self) -> Array:
        """k for all eight resultants."""
        stiffness = np.pad(self.get_stiffness(), (0, 2))
        stiffness[6, 6], stiffness[7, 7] = self.E * self.Iw, self.E * self.In
        (y, z), shift = self.centroid, np.eye(8)
        on_axis = self.wagner_N - z * self.wagner_My + y * self.wagner_Mz
        shift[_NORMAL, 7] = on_axis, self.wagner_My, self.wagner_Mz, self.wagner_B
        return congruent(shift, stiffness)

    @classmethod
    def make_stack(
        cls, prototypes: Sequence[Self], index: Array, resultants: tuple[str, ...]
    ) -> ResponseStack:
        stiffness = np.array([each.get_warping_stiffness() for each in prototypes])
        chosen = [ALL_RESULTANTS.index(name) for name in resultants]
        return LinearStack(prototypes, index, submatrices(stiffness, chosen))
