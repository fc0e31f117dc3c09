"""The usual thin-walled shapes, as plates."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable
from itertools import pairwise
from typing import Any, Self

from ..framework.base.errors import ModelError
from ..framework.base.validation import as_positive
from .walls import Plate


def _between(name: str, outer: float, *walls: float) -> float:
    """The distance between midlines that is left of an outer size, which ends at these walls."""
    thickness = sum(as_positive(each, "The thickness of a plate") for each in walls)
    if as_positive(outer, name) <= thickness:
        raise ModelError(f"The {name} {outer:g} leaves no room beside plates that are {thickness:g} thick.")
    return float(outer - thickness / 2)


class PlateShapes(ABC):
    """Constructors that take outer sizes and draw the midlines, with the depth along y and the top at +y.

    Their other keywords are those of `from_plates`.
    """

    @classmethod
    @abstractmethod
    def from_plates(cls, plates: Iterable[Plate], **options: Any) -> Self: ...

    @classmethod
    def i_shape(
        cls,
        depth: float,
        width: float,
        flange_thickness: float,
        web_thickness: float,
        *,
        bottom_width: float | None = None,
        bottom_thickness: float | None = None,
        **options: Any,
    ) -> Self:
        """Plates: top flange, web, bottom flange. The bottom flange is like the top one unless given."""
        lower = flange_thickness if bottom_thickness is None else bottom_thickness
        height = _between("depth", depth, flange_thickness, lower)
        top = as_positive(width, "width") / 2
        bottom = top if bottom_width is None else as_positive(bottom_width, "bottom_width") / 2
        flanges = ((height, -top), (height, top), flange_thickness), ((0, -bottom), (0, bottom), lower)
        return cls.from_plates([flanges[0], ((height, 0), (0, 0), web_thickness), flanges[1]], **options)

    @classmethod
    def _flanged(cls, sizes: tuple[float, ...], bottom_side: int, options: dict[str, Any]) -> Self:
        depth, width, flange, web = sizes
        height, reach = _between("depth", depth, flange, flange), _between("width", width, web)
        corners = [(height, reach), (height, 0), (0, 0), (0, bottom_side * reach)]
        return cls.from_plates(
            [(*ends, t) for ends, t in zip(pairwise(corners), (flange, web, flange))], **options
        )

    @classmethod
    def channel(
        cls, depth: float, width: float, flange_thickness: float, web_thickness: float, **options: Any
    ) -> Self:
        """Plates: top flange, web, bottom flange. Both flanges point to +z."""
        return cls._flanged((depth, width, flange_thickness, web_thickness), 1, options)

    @classmethod
    def z_shape(
        cls, depth: float, width: float, flange_thickness: float, web_thickness: float, **options: Any
    ) -> Self:
        """Plates: top flange, towards +z; web; bottom flange, towards -z. `width` is that of one flange."""
        return cls._flanged((depth, width, flange_thickness, web_thickness), -1, options)

    @classmethod
    def angle(cls, depth: float, width: float, thickness: float, **options: Any) -> Self:
        """Plates: the leg from the heel to +y, and that to +z."""
        tips = (_between("depth", depth, thickness), 0), (0, _between("width", width, thickness))
        return cls.from_plates([((0, 0), tip, thickness) for tip in tips], **options)

    @classmethod
    def tee(
        cls, depth: float, width: float, flange_thickness: float, web_thickness: float, **options: Any
    ) -> Self:
        """Plates: the flange, on top, and the web."""
        height, half = _between("depth", depth, flange_thickness), as_positive(width, "width") / 2
        plates = [((0, -half), (0, half), flange_thickness), ((0, 0), (-height, 0), web_thickness)]
        return cls.from_plates(plates, **options)

    @classmethod
    def cross(cls, depth: float, width: float, thickness: float, **options: Any) -> Self:
        """Plates: that along y, and that along z."""
        y, z = as_positive(depth, "depth") / 2, as_positive(width, "width") / 2
        return cls.from_plates([((-y, 0), (y, 0), thickness), ((0, -z), (0, z), thickness)], **options)

    @classmethod
    def box(
        cls, depth: float, width: float, flange_thickness: float, web_thickness: float, **options: Any
    ) -> Self:
        """Plates: top flange, web at +z, bottom flange, web at -z."""
        y = _between("depth", depth, flange_thickness, flange_thickness)
        z = _between("width", width, web_thickness, web_thickness)
        sides = pairwise([(y, 0), (y, z), (0, z), (0, 0), (y, 0)])
        plates = [(*ends, t) for ends, t in zip(sides, (flange_thickness, web_thickness) * 2)]
        return cls.from_plates(plates, **options)
