"""The homogeneous elastic section."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Self

import attrs
import numpy as np

from ..framework.base.arrays import Array, congruent, submatrices
from ..framework.base.errors import ModelError
from ..framework.base.storable import stored
from ..framework.base.validation import (
    as_instance,
    finite,
    non_negative,
    optional,
    positive,
    read_only,
    settle,
)
from ..framework.section.section import RESULTANTS, Section, StackedSection
from ..framework.section.yield_surface import YieldSurface
from ..framework.stacks.response import ResponseStack
from .fields import as_centroid, as_shear_centre, surface_or_none
from .shapes import Shape

_SOURCES = {"Vy": "G and Ay", "Vz": "G and Az", "T": "G and J", "My": "Iy", "Mz": "Iz"}


class LinearStack(ResponseStack):
    """s = k e, where `stiffness` has a symmetric k for each prototype."""

    linear = symmetric = True

    def __init__(self, prototypes: Sequence[Section], index: Array, stiffness: Array) -> None:
        super().__init__(prototypes, index, stiffness[index])

    def respond(self, strain: Array) -> tuple[Array, Array]:
        return self.initial_tangent @ strain, self.initial_tangent

    def get_result_sources(self) -> list[str] | None:
        return ["strain", "stress"]


@stored("ElasticSection", "resultants")
@attrs.define(slots=False, eq=False, on_setattr=read_only)
class ElasticSection(StackedSection):
    """s = k e, with k fully coupled about a reference axis that may lie anywhere.

    A plane beam needs E, A and Iz; a space beam also G, Iy and J. With G, the shear areas Ay and Az add
    shear deformation. Iy, Iz and Iyz are the integrals of z^2, y^2 and y z about the `centroid`. That and
    the `shear_centre`, by default the same point, are (y, z) from the reference axis.
    Source: the object-model thesis, section 2.2.
    """

    E: float = attrs.field(validator=positive)
    A: float = attrs.field(validator=positive)
    Iz: float | None = attrs.field(default=None, validator=optional(positive))
    Iy: float | None = attrs.field(default=None, kw_only=True, validator=optional(positive))
    G: float | None = attrs.field(default=None, kw_only=True, validator=optional(positive))
    J: float | None = attrs.field(default=None, kw_only=True, validator=optional(positive))
    Ay: float | None = attrs.field(default=None, kw_only=True, validator=optional(positive))
    Az: float | None = attrs.field(default=None, kw_only=True, validator=optional(positive))
    Iyz: float = attrs.field(default=0.0, kw_only=True, validator=finite)
    centroid: tuple[float, ...] = attrs.field(default=(0.0, 0.0), kw_only=True, converter=as_centroid)
    shear_centre: tuple[float, ...] = attrs.field(
        default=None, kw_only=True, converter=attrs.converters.optional(as_shear_centre)
    )
    density: float | None = attrs.field(default=None, kw_only=True, validator=optional(non_negative))
    yield_surface: YieldSurface | None = attrs.field(default=None, kw_only=True, validator=surface_or_none)

    def __attrs_post_init__(self) -> None:
        settle(self, shear_centre=self.shear_centre or self.centroid)
        if self.G is None and (self.J or self.Ay or self.Az):
            raise ModelError("An ElasticSection with J, Ay or Az needs the shear modulus G too.")
        if self.Iyz and not self.Iyz**2 < (self.Iy or 0.0) * (self.Iz or 0.0):
            raise ModelError(f"Iyz = {self.Iyz:g} is impossible: its square must be less than Iy Iz.")
        values = (self.A, self.Ay, self.Az, self.J, self.Iy, self.Iz)
        settle(self, resultants=tuple(name for name, value in zip(RESULTANTS, values) if value))

    @classmethod
    def from_shape(
        cls, shape: Shape, E: float, G: float | None = None, shear: bool = False, **more: Any
    ) -> Self:
        """The section of a `Shape`. With G it takes torsion, and with `shear` also shear deformation.

        Other keywords go to the section, and win over the shape's own values.
        """
        as_instance(shear, "shear", bool)
        own = attrs.asdict(as_instance(shape, "shape", Shape).get_properties(), recurse=False)
        unused = (("J",) if G is None else ()) + (() if shear else ("Ay", "Az"))
        values = {name: value for name, value in own.items() if name not in unused} | more
        if shear and not (values["Ay"] or values["Az"]):
            raise ModelError(f"{type(shape).__name__} has no shear areas of its own. Give Ay= and Az=.")
        return cls(E=E, G=G, **values)

    def _explain_missing(self, resultant: str) -> str:
        return f"Give it {_SOURCES[resultant]}." if resultant in _SOURCES else "Use a ThinWalledSection."

    def get_stiffness(self) -> Array:
        """k for all six resultants, with zeros for what was not given."""
        own = np.diag(
            [self.E * self.A, *((self.G or 0.0) * (each or 0.0) for each in (self.Ay, self.Az, self.J)), 0, 0]
        )
        own[4:, 4:] = self.E * self._inertia()
        return congruent(_shift(self.centroid, self.shear_centre), own)

    def _inertia(self) -> Array:
        return np.array([[self.Iy or 0.0, -self.Iyz], [-self.Iyz, self.Iz or 0.0]])

    def get_mass(self) -> Array | None:
        if self.density is None:
            return None
        own = np.diag([self.A, self.A, self.A, np.trace(self._inertia()), 0, 0])
        own[4:, 4:] = self._inertia()
        return self.density * congruent(_shift(self.centroid, self.centroid), own)

    @classmethod
    def make_stack(
        cls, prototypes: Sequence[Self], index: Array, resultants: tuple[str, ...]
    ) -> ResponseStack:
        stiffness = np.array([each.get_stiffness() for each in prototypes])
        return LinearStack(
            prototypes, index, submatrices(stiffness, [RESULTANTS.index(n) for n in resultants])
        )


def _shift(axial: Sequence[float], shear: Sequence[float]) -> Array:
    """Strains or motions at the points where N and the shears act, from those of the reference axis."""
    matrix = np.eye(6)
    matrix[0, 4], matrix[0, 5], matrix[1, 3], matrix[2, 3] = axial[1], -axial[0], -shear[1], shear[0]
    return matrix
