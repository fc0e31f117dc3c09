"""Shapes of cross-sections. Each is centred on its centroid, and `offset` moves it to (y, z)."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod

import attrs

from ..framework.base.arrays import Array, Numbers
from ..framework.base.errors import ModelError
from ..framework.base.validation import as_numbers, finite, optional, positive


def as_point(value: Numbers) -> tuple[float, ...]:
    return as_numbers(value, "A point (y, z) of a section", 2)


def cross(first: Array, second: Array) -> Array:
    """The cross product of points (y, z)."""
    product: Array = first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]
    return product


class Shape(ABC):
    """The outline of a section, for `from_shape`. A subclass answers `get_properties`."""

    @abstractmethod
    def get_properties(self) -> Properties: ...


@attrs.frozen
class Properties(Shape):
    """A shape given by its constants, as `ElasticSection` names them. None means unknown."""

    A: float = attrs.field(validator=positive)
    Iz: float = attrs.field(validator=positive)
    Iy: float | None = attrs.field(default=None, validator=optional(positive))
    Iyz: float = attrs.field(default=0.0, kw_only=True, validator=finite)
    J: float | None = attrs.field(default=None, kw_only=True, validator=optional(positive))
    Ay: float | None = attrs.field(default=None, kw_only=True, validator=optional(positive))
    Az: float | None = attrs.field(default=None, kw_only=True, validator=optional(positive))
    centroid: tuple[float, ...] = attrs.field(default=(0.0, 0.0), kw_only=True, converter=as_point)
    shear_centre: tuple[float, ...] | None = attrs.field(
        default=None, kw_only=True, converter=attrs.converters.optional(as_point)
    )

    def get_properties(self) -> Properties:
        return self


def _rectangle_torsion(a: float, b: float) -> float:
    """Saint-Venant's series."""
    long, short = max(a, b), min(a, b)
    series = sum(math.tanh(n * math.pi * long / (2 * short)) / n**5 for n in range(1, 200, 2))
    return long * short**3 * (1 / 3 - 64 / math.pi**5 * short / long * series)


@attrs.frozen
class Rectangle(Shape):
    """`depth` along y and `width` along z. The shear areas are 5/6 A."""

    depth: float = attrs.field(validator=positive)
    width: float = attrs.field(validator=positive)
    offset: tuple[float, ...] = attrs.field(default=(0.0, 0.0), kw_only=True, converter=as_point)

    def get_properties(self) -> Properties:
        area, torsion = self.depth * self.width, _rectangle_torsion(self.depth, self.width)
        inertias = (area * self.depth**2 / 12, area * self.width**2 / 12)
        return Properties(area, *inertias, J=torsion, Ay=area / 1.2, Az=area / 1.2, centroid=self.offset)


def _annulus(outer: float, inner: float, offset: tuple[float, ...]) -> Properties:
    area, inertia = math.pi * (outer**2 - inner**2) / 4, math.pi * (outer**4 - inner**4) / 64
    ratio = (inner / outer) ** 2
    shear = area * 6 / (7 + 20 * ratio / (1 + ratio) ** 2)
    return Properties(area, inertia, inertia, J=2 * inertia, Ay=shear, Az=shear, centroid=offset)


@attrs.frozen
class Circle(Shape):
    """The shear areas are 6/7 A. Source: Cowper (1966), with Poisson's ratio at zero."""

    diameter: float = attrs.field(validator=positive)
    offset: tuple[float, ...] = attrs.field(default=(0.0, 0.0), kw_only=True, converter=as_point)

    def get_properties(self) -> Properties:
        return _annulus(self.diameter, 0.0, self.offset)


@attrs.frozen
class Tube(Shape):
    """A round tube of outer `diameter`. The shear areas fall from 6/7 A to A/2 as the wall gets thin."""

    diameter: float = attrs.field(validator=positive)
    thickness: float = attrs.field(validator=positive)
    offset: tuple[float, ...] = attrs.field(default=(0.0, 0.0), kw_only=True, converter=as_point)

    def __attrs_post_init__(self) -> None:
        if 2 * self.thickness > self.diameter:
            raise ModelError(f"The wall of a tube, {self.thickness:g}, is thicker than its radius.")

    def get_properties(self) -> Properties:
        return _annulus(self.diameter, self.diameter - 2 * self.thickness, self.offset)


@attrs.frozen
class IShape(Shape):
    """Equal flanges, web along y, no fillets.

    J = sum(b t^3)/3, Ay = depth t_web, Az = 5/6 of the flanges.
    """

    depth: float = attrs.field(validator=positive)
    width: float = attrs.field(validator=positive)
    flange_thickness: float = attrs.field(validator=positive)
    web_thickness: float = attrs.field(validator=positive)
    offset: tuple[float, ...] = attrs.field(default=(0.0, 0.0), kw_only=True, converter=as_point)

    def __attrs_post_init__(self) -> None:
        if 2 * self.flange_thickness >= self.depth or self.web_thickness > self.width:
            raise ModelError(f"The plates of {self} do not fit within its depth and width.")

    def get_properties(self) -> Properties:
        flange, web, clear = self.flange_thickness, self.web_thickness, self.depth - 2 * self.flange_thickness
        return Properties(
            2 * self.width * flange + clear * web,
            (self.width * self.depth**3 - (self.width - web) * clear**3) / 12,
            (2 * flange * self.width**3 + clear * web**3) / 12,
            J=(2 * self.width * flange**3 + (self.depth - flange) * web**3) / 3,
            Ay=self.depth * web,
            Az=2 * self.width * flange / 1.2,
            centroid=self.offset,
        )
