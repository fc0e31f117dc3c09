"""The fully plastic resultants of a section."""

from __future__ import annotations

import math
from typing import Self

import attrs
import numpy as np

from ..framework.base.arrays import Array
from ..framework.base.errors import ModelError
from ..framework.base.validation import as_count, as_instance, as_positive, optional, positive
from ..framework.material.strength import strength_of
from ..framework.stacks.stack import distinct
from .fibre import FibreSection
from .linear_surfaces import PolytopeLimit
from .shapes import IShape
from .thin_walled_fibre import ThinWalledFibreSection

# A moment below this share of the squash load times the longest lever is round-off: the fibres have no arm.
_NO_MOMENT = 1e-12


@attrs.frozen(kw_only=True)
class PlasticCapacities:
    """The capacity in each resultant alone, about the reference axis. None is not known.

    `Mzp` is for the strong axis. Where the two senses differ, each value is the lesser.
    """

    Np: float | None = attrs.field(default=None, validator=optional(positive))
    Mzp: float | None = attrs.field(default=None, validator=optional(positive))
    Myp: float | None = attrs.field(default=None, validator=optional(positive))
    Tp: float | None = attrs.field(default=None, validator=optional(positive))
    Bp: float | None = attrs.field(default=None, validator=optional(positive))

    @classmethod
    def of_i_shape(cls, shape: IShape, fy: float) -> Self:
        """About the centroid. `Tp` is that of uniform torsion. Source: Turkalj (2000), (4.3) to (4.9)."""
        as_instance(shape, "shape", IShape)
        fy, h, b = as_positive(fy, "fy"), shape.depth, shape.width
        flange, web = shape.flange_thickness, shape.web_thickness
        return cls(
            Np=fy * (2 * b * flange + web * (h - 2 * flange)),
            Mzp=fy * (b * flange * (h - flange) + web * (h / 2 - flange) ** 2),
            Myp=fy * (b**2 * flange / 2 + web**2 * (h - 2 * flange) / 4),
            Tp=fy / math.sqrt(3) * (b * flange**2 + (h - flange) * web**2 / 2),
            Bp=fy * b**2 * flange * (h - flange) / 4,
        )

    @classmethod
    def of_fibres(cls, section: FibreSection | ThinWalledFibreSection, fy: float | None = None) -> Self:
        """Every fibre at its strength; the moments are those at N = 0. See `surface_of_fibres` for `fy`."""
        least, greatest = _fibre_forces(section, fy)
        moments = []
        for lever in (-section.y, section.z):
            upper, lower = (_boundary(least, greatest, sign * lever) for sign in (1, -1))
            moments.append(min(float(np.interp(0.0, *each)) for each in (upper, lower)))
        size = _NO_MOMENT * np.abs(least).sum() * np.abs([section.y, section.z]).max()
        Mzp, Myp = (each if each > size else None for each in moments)
        return cls(Np=float(min(-least.sum(), greatest.sum())), Mzp=Mzp, Myp=Myp)


def surface_of_fibres(
    section: FibreSection | ThinWalledFibreSection, fy: float | None = None, *, sides: int = 64
) -> PolytopeLimit:
    """The fully plastic interaction of N and Mz, as a polygon of at most about `sides` sides within it.

    Without `fy`, each material gives its own strength: `fy` and `fy_compression`, or `fc` with no tension.
    A copy of a law of your own is strained each way, and the law is refused if it shows another strength.
    """
    least, greatest = _fibre_forces(section, fy)
    corners, vertices = as_count(sides, "sides", 4) // 2 + 1, []
    for sign in (1, -1):
        N, M = _boundary(least, greatest, -sign * section.y)
        if len(N) > corners:
            chosen: Array = np.append(np.linspace(N[0], N[-1], corners), 0.0)
            N, M = chosen, np.interp(chosen, N, M)
        vertices += np.column_stack([N, sign * M]).tolist()
    return PolytopeLimit.from_vertices(("N", "Mz"), vertices)


def _boundary(least: Array, greatest: Array, lever: Array) -> tuple[Array, Array]:
    """N, rising, and the greatest moment with it: the layers turn to tension from the longest lever down."""
    levels, layer = np.unique(-lever, return_inverse=True)
    steps = np.bincount(layer, greatest - least)
    return least.sum() + np.cumsum(np.r_[0, steps]), least @ lever - np.cumsum(np.r_[0, steps * levels])


def _fibre_forces(section: FibreSection | ThinWalledFibreSection, fy: float | None) -> tuple[Array, Array]:
    as_instance(section, "section", (FibreSection, ThinWalledFibreSection))
    if fy is not None:
        return -as_positive(fy, "fy") * section.area, fy * section.area
    if isinstance(section, FibreSection):
        materials, index = distinct(part.material for part in section.parts)
        index = index[section.part_of]
    else:
        materials, index = distinct(section._layout.materials)
        index = index[section._layout.material_of]
    compression, tension = np.array([strength_of(each) for each in materials])[index].T
    if not tension.any():
        raise ModelError(
            "No fibre of the section has any strength in tension, so it carries no moment alone."
        )
    return -compression * section.area, tension * section.area
