"""Any polygon. Its torsion and shear constants come from quadratic triangles."""

from __future__ import annotations

from collections.abc import Iterable
from functools import lru_cache

import attrs
import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ..framework.base.arrays import Array, Numbers
from ..framework.base.errors import ModelError
from ..framework.base.validation import as_items, flag
from .shapes import Properties, Shape, as_point, cross

Outline = tuple[tuple[float, ...], ...]

# A rule of degree four on a triangle: area coordinates, and weights.
_POINTS = np.array(
    [np.roll([1 - 2 * a, a, a], i) for a in (0.445948490915965, 0.091576213509771) for i in range(3)]
)
_WEIGHTS = np.repeat([0.223381589678011, 0.109951743655322], 3)
_MOST_POINTS = 50_000
# The grid spans the bounding box, of which a slender polygon fills little. This bounds its memory.
_MOST_GRID_POINTS = 1e6
# Sides cross when a product of two areas is negative. Below this share of size^4 they only touch.
_TOUCHING = 1e-20
# An area below this share of size^2 is round-off.
_NO_AREA = 1e-12
# A triangle below this share of spacing^2 joins points of one straight side.
_SLIVER = 1e-9
# The triangles fill the polygon when their area misses its own by less than this share.
_FILLED = 1e-9


def _as_outline(value: Iterable[Numbers]) -> Outline:
    points = [as_point(each) for each in as_items(value, "The corners of a polygon")]
    corners = tuple(point for point, following in zip(points, points[1:] + points[:1]) if point != following)
    if not 3 <= len(corners) <= 2000:
        raise ModelError(f"A polygon needs from 3 to 2000 distinct corners, not {len(corners)}.")
    return corners


def _as_holes(value: Iterable[Iterable[Numbers]]) -> tuple[Outline, ...]:
    return tuple(map(_as_outline, as_items(value, "holes")))


@attrs.frozen
class Polygon(Shape):
    """`corners` (y, z) in either sense, less any `holes`. With `centred=False` it stays where it is drawn.

    A and the inertias are exact. J, the shear centre and the shear areas solve Saint-Venant's problems for
    Poisson's ratio zero, to about 0.5 %. Source: Pilkey (2002), Analysis and Design of Elastic Beams.
    """

    corners: Outline = attrs.field(converter=_as_outline)
    holes: tuple[Outline, ...] = attrs.field(default=(), converter=_as_holes)
    centred: bool = attrs.field(default=True, kw_only=True, validator=flag)
    offset: tuple[float, ...] = attrs.field(default=(0.0, 0.0), kw_only=True, converter=as_point)

    def __attrs_post_init__(self) -> None:
        start, end = _edges((self.corners, *self.holes))
        sides = cross((end - start)[:, None], start - start[:, None]) * cross(
            (end - start)[:, None], end - start[:, None]
        )
        size = np.ptp(start, axis=0).max()
        if ((sides < -_TOUCHING * size**4) & (-_TOUCHING * size**4 > sides.T)).any():
            raise ModelError("The sides of the polygon cross each other.")
        for number, hole in enumerate(self.holes):
            others = _edges((self.corners, *self.holes[:number], *self.holes[number + 1 :]))
            if not _inside(np.array(hole), *others).all():
                raise ModelError(f"Hole {number + 1} of the polygon does not lie within its material.")
        if cross(start - start[0], end - start[0]).sum() <= _NO_AREA * size**2:
            raise ModelError("The polygon has no area.")

    def get_properties(self) -> Properties:
        own = _properties((self.corners, *self.holes))
        shift = np.subtract(self.offset, own.centroid if self.centred else 0.0)
        centroid = tuple(own.centroid + shift)
        return attrs.evolve(own, centroid=centroid, shear_centre=own.shear_centre + shift)


def _edges(outlines: tuple[Outline, ...]) -> tuple[Array, Array]:
    """The starts and ends of all sides, with the material on their left."""
    loops = [np.array(outline) for outline in outlines]
    senses = [cross(loop - loop[0], np.roll(loop - loop[0], -1, axis=0)).sum() > 0 for loop in loops]
    loops = [loop if sense == (i == 0) else loop[::-1] for i, (loop, sense) in enumerate(zip(loops, senses))]
    return np.concatenate(loops), np.concatenate([np.roll(loop, -1, axis=0) for loop in loops])


def _inside(points: Array, start: Array, end: Array) -> Array:
    inside = np.zeros(len(points), bool)
    for a, b in zip(start, end):
        passes = (a[1] > points[:, 1]) != (b[1] > points[:, 1])
        inside ^= passes & ((cross(b - a, points - a) > 0) == (b[1] > a[1]))
    return inside


def _mesh(start: Array, end: Array) -> tuple[Array, Array]:
    """Delaunay triangles, refined until they fill the polygon exactly."""
    from scipy.spatial import Delaunay, KDTree

    lengths, area = np.linalg.norm(end - start, axis=1), cross(start, end).sum() / 2
    spacing, low, high = (
        min(area / lengths.sum() / 2, np.sqrt(area / 300)),
        start.min(axis=0),
        start.max(axis=0),
    )
    spacing = max(
        spacing, 4 * lengths.sum() / _MOST_POINTS, float(np.sqrt((high - low).prod() / _MOST_GRID_POINTS))
    )
    while lengths.sum() / spacing + area / spacing**2 < _MOST_POINTS:
        rim = np.concatenate(
            [np.linspace(a, b, int(n) + 1, False) for a, b, n in zip(start, end, lengths / spacing)]
        )
        grid = np.mgrid[low[0] : high[0] : spacing, low[1] : high[1] : spacing].reshape(2, -1).T
        grid = grid[_inside(grid, start, end)]
        points = np.r_[rim, grid[KDTree(rim).query(grid)[0] > 0.6 * spacing]]
        triangles = Delaunay(points).simplices
        areas = np.abs(cross(*(points[triangles[:, i]] - points[triangles[:, 0]] for i in (1, 2)))) / 2
        kept = _inside(points[triangles].mean(axis=1), start, end) & (areas > _SLIVER * spacing**2)
        if abs(areas[kept].sum() - area) < _FILLED * area:
            return points, triangles[kept]
        spacing /= 1.5
    raise ModelError("The polygon is too slender or too finely notched to mesh. Give its Properties instead.")


@lru_cache(maxsize=64)
def _properties(outlines: tuple[Outline, ...]) -> Properties:
    start, end = _edges(outlines)
    origin = start.mean(axis=0)
    points, triangles = _mesh(start - origin, end - origin)
    corners, after, before = points[triangles], [1, 2, 0], [2, 0, 1]
    doubled = cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    weights = np.outer(np.abs(doubled) / 2, _WEIGHTS)
    area, places = weights.sum(), _POINTS @ corners
    centroid = np.einsum("tq,tqi->i", weights, places) / area
    places = places - centroid
    inertia = np.einsum("tq,tqi,tqj->ij", weights, places, places)

    sides = np.sort(np.stack([triangles, triangles[:, after]], axis=2), axis=2)
    labels = np.c_[triangles, (sides[..., 0] + 1) * np.int64(len(points)) + sides[..., 1]]
    nodes = np.unique(labels, return_inverse=True)[1].reshape(labels.shape)
    slopes = ((corners[:, after] - corners[:, before]) @ [[0, -1], [1, 0]] / doubled[:, None, None])[:, None]
    at = _POINTS[:, :, None]
    shapes = np.c_[_POINTS * (2 * _POINTS - 1), 4 * _POINTS * _POINTS[:, after]]
    gradients = np.concatenate(
        [(4 * at - 1) * slopes, 4 * (at * slopes[:, :, after] + at[:, after] * slopes)], axis=2
    )
    blocks = np.einsum("tq,tqai,tqbi->tab", weights, gradients, gradients).ravel()
    laplacian = sparse.csc_array((blocks, (np.repeat(nodes, 6), np.tile(nodes, 6).ravel())))

    # Columns: the warping of a unit twist, and the potentials of unit shear forces along y and z.
    twist = places @ [[0, 1], [-1, 0]]
    of_twist = -np.einsum("tq,tqai,tqi->ta", weights, gradients, twist)
    of_shear = np.einsum("tq,qa,tqi->ita", weights, shapes, places @ np.linalg.inv(inertia))
    sources = np.column_stack([np.bincount(nodes.ravel(), each.ravel()) for each in (of_twist, *of_shear)])
    fields = np.r_[np.zeros((1, 3)), splu(laplacian[1:, 1:]).solve(sources[1:])]
    stresses = np.einsum("tqai,tak->ktqi", gradients, fields[nodes])
    torques = np.einsum("tq,ktqi,tqi->k", weights, stresses, twist)
    stresses[0] += twist
    torsion, along_y, along_z = np.einsum("tq,ktqi,ktqi->k", weights, stresses, stresses).tolist()
    centroid = centroid + origin
    return Properties(
        float(area),
        float(inertia[0, 0]),
        float(inertia[1, 1]),
        Iyz=float(inertia[0, 1]),
        J=torsion,
        Ay=1 / along_y,
        Az=1 / along_z,
        centroid=centroid,
        shear_centre=centroid + np.array([torques[2], -torques[1]]),
    )
