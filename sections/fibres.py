"""Groups of fibres of one material, from which a fibre section is made."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any, Self

import attrs
import numpy as np

from ..framework.base.arrays import Array, Numbers
from ..framework.base.errors import ModelError, shown
from ..framework.base.validation import (
    as_count,
    as_instance,
    as_items,
    as_non_negative,
    as_numbers,
    as_positive,
    instance_of,
    is_number,
    non_negative,
    optional,
    read_only,
    settle,
)
from ..framework.material.material import Material, own_material
from .shapes import Circle, IShape, Rectangle, Shape, Tube, as_point, cross

MOST_FIBRES = 10**6
# A corner that turns the wrong way by less than this share of the greatest turn is straight.
_STRAIGHT = 1e-12


def _middles(**counts: int) -> list[Array]:
    """The middles of equal divisions of 0 to 1, on a grid."""
    sizes = [as_count(count, name, 1, MOST_FIBRES) for name, count in counts.items()]
    as_count(math.prod(sizes), "The number of fibres", 1, MOST_FIBRES)
    return [each.ravel() for each in np.meshgrid(*((np.arange(n) + 0.5) / n for n in sizes), indexing="ij")]


def _column(value: float | Numbers) -> float | Numbers:
    """Tells type checkers what may be given. The three columns become arrays together."""
    return value


@attrs.define(slots=False, eq=False, repr=False, on_setattr=read_only)
class Fibres:
    """Point fibres at (`y`, `z`), each with its `area`: numbers for one fibre, or sequences.

    Fibres have no inertia of their own. Every constructor takes `density` and `name`; a name lets the
    section report this part's forces. `offset` moves a shape's centroid to (y, z).
    """

    material: Material
    y: Array = attrs.field(converter=_column)
    z: Array = attrs.field(converter=_column)
    area: Array = attrs.field(converter=_column)
    density: float | None = attrs.field(default=None, kw_only=True, validator=optional(non_negative))
    name: str | None = attrs.field(default=None, kw_only=True, validator=optional(instance_of(str)))

    def __attrs_post_init__(self) -> None:
        given = {name: getattr(self, name) for name in ("y", "z", "area")}
        columns = [as_numbers([v] if is_number(v) else v, f"{name} of Fibres") for name, v in given.items()]
        if len({len(each) for each in columns} - {1}) > 1 or not all(columns):
            raise ModelError("y, z and area of Fibres must be numbers, or sequences of one length.")
        as_positive(min(columns[2]), "The area of a fibre")
        arrays = [each.copy() for each in np.broadcast_arrays(*columns)]
        for each in arrays:
            each.flags.writeable = False
        settle(
            self, material=own_material(self.material, "The material of fibres"), **dict(zip(given, arrays))
        )

    @classmethod
    def rectangle(
        cls,
        material: Material,
        depth: float,
        width: float,
        ny: int,
        nz: int = 1,
        offset: Numbers = (0, 0),
        **more: Any,
    ) -> Self:
        """`ny` layers over the depth and `nz` across the width."""
        (y, z), (along, across) = Rectangle(depth, width, offset=offset).offset, _middles(ny=ny, nz=nz)
        return cls(
            material,
            y + depth * (along - 0.5),
            z + width * (across - 0.5),
            depth * width / len(along),
            **more,
        )

    @classmethod
    def quadrilateral(
        cls, material: Material, corners: Iterable[Numbers], n12: int, n23: int, **more: Any
    ) -> Self:
        """Four corners (y, z) in order, with `n12` cells along the first side and `n23` along the second."""
        points = np.array([as_point(each) for each in as_items(corners, "The corners", 4)])
        sides = np.roll(points, -1, axis=0) - points
        turns = cross(sides, np.roll(sides, -1, axis=0))
        if not turns.any() or turns.min() * turns.max() < -_STRAIGHT * (turns**2).max():
            raise ModelError(f"The corners {shown(corners)} must go round a convex quadrilateral.")
        u, v = _middles(n12=n12, n23=n23)
        u, v = (
            u[:, None] + np.array([-1, 1, 1, -1]) / (2 * n12),
            v[:, None] + np.array([-1, -1, 1, 1]) / (2 * n23),
        )
        cells = np.stack([(1 - u) * (1 - v), u * (1 - v), u * v, (1 - u) * v], axis=-1) @ (points - points[0])
        following = np.roll(cells, -1, axis=1)
        doubled = cross(cells, following)
        centres = ((cells + following) * doubled[..., None]).sum(axis=1) / (
            3 * doubled.sum(axis=1, keepdims=True)
        )
        y, z = (points[0] + centres).T
        return cls(material, y, z, np.abs(doubled.sum(axis=1)) / 2, **more)

    @classmethod
    def tube(
        cls,
        material: Material,
        diameter: float,
        thickness: float,
        rings: int,
        sectors: int,
        offset: Numbers = (0, 0),
        **more: Any,
    ) -> Self:
        """Each fibre lies at the centroid of its cell."""
        (y, z), (out, round_) = (
            Tube(diameter, thickness, offset=offset).offset,
            _middles(rings=rings, sectors=sectors),
        )
        middle, wall = diameter / 2 - thickness * (1 - out), thickness / rings
        radius, angle = (middle + wall**2 / (12 * middle)) * np.sinc(1 / sectors), 2 * np.pi * round_
        area = 2 * np.pi * middle * wall / sectors
        return cls(material, y + radius * np.cos(angle), z + radius * np.sin(angle), area, **more)

    @classmethod
    def circle(cls, material: Material, diameter: float, rings: int, sectors: int, **more: Any) -> Self:
        return cls.tube(material, diameter, Circle(diameter).diameter / 2, rings, sectors, **more)

    @classmethod
    def i_shape(
        cls,
        material: Material,
        depth: float,
        width: float,
        flange_thickness: float,
        web_thickness: float,
        *,
        web: Sequence[int] | Array = (12, 1),
        flange: Sequence[int] | Array = (2, 8),
        offset: Numbers = (0, 0),
        **more: Any,
    ) -> Self:
        """`web` and `flange` are each (ny, nz)."""
        y, z = IShape(depth, width, flange_thickness, web_thickness, offset=offset).offset
        arm, clear = (depth - flange_thickness) / 2, depth - 2 * flange_thickness
        (flange_ny, flange_nz), (web_ny, web_nz) = as_items(flange, "flange", 2), as_items(web, "web", 2)
        plates = [
            cls.rectangle(material, flange_thickness, width, flange_ny, flange_nz, offset=(y - arm, z)),
            cls.rectangle(material, clear, web_thickness, web_ny, web_nz, offset=(y, z)),
            cls.rectangle(material, flange_thickness, width, flange_ny, flange_nz, offset=(y + arm, z)),
        ]
        return cls(
            material, *(np.concatenate([getattr(p, n) for p in plates]) for n in ("y", "z", "area")), **more
        )

    @classmethod
    def layer(
        cls, material: Material, count: int, area: float, start: Numbers, end: Numbers, **more: Any
    ) -> Self:
        """`count` bars, each of `area`, from the point `start` to the point `end`; one lies midway."""
        ends, count = np.array([as_point(start), as_point(end)]), as_count(count, "count", 1, MOST_FIBRES)
        points = np.linspace(ends[0], ends[1], count) if count > 1 else ends.mean(axis=0, keepdims=True)
        return cls(material, points[:, 0], points[:, 1], area, **more)

    @classmethod
    def ring(
        cls,
        material: Material,
        count: int,
        area: float,
        diameter: float,
        offset: Numbers = (0, 0),
        **more: Any,
    ) -> Self:
        """`count` bars, each of `area`, evenly round a circle. The first lies on +y."""
        (y, z), angle = as_point(offset), 2 * np.pi * (_middles(count=count)[0] - 0.5 / count)
        radius = as_non_negative(diameter, "diameter") / 2
        return cls(material, y + radius * np.cos(angle), z + radius * np.sin(angle), area, **more)

    @classmethod
    def from_shape(cls, material: Material, shape: Shape, **more: Any) -> Self:
        """Four fibres with the shape's area and inertia: exact for elasticity and linear creep."""
        own = as_instance(shape, "shape", Shape).get_properties()
        inertias, axes = np.linalg.eigh(np.array([[own.Iz, own.Iyz], [own.Iyz, own.Iy or 0.0]]) / own.A)
        points = np.array([[-1, -1], [-1, 1], [1, -1], [1, 1]]) * np.sqrt(np.abs(inertias)) @ axes.T
        y, z = (points + own.centroid).T
        return cls(material, y, z, own.A / 4, **more)

    def __repr__(self) -> str:
        return f"<{len(self.area)} fibres of {type(self.material).__name__}>"
