"""Yield surfaces with plane faces. Source: Grbo (2015)."""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from typing import Self

import attrs
import numpy as np

from ..framework.base.arrays import Array, Numbers
from ..framework.base.errors import ModelError, shown
from ..framework.base.resultants import FORCE_NAMES
from ..framework.base.validation import (
    as_choice,
    as_items,
    as_numbers,
    non_zero,
    optional,
    positive,
)
from ..framework.section.yield_surface import Box, YieldSurface, face

# A face nearer to zero than this share of the vertices' size passes through it, and has no form a . s <= 1.
_LEAST_ROOM = 1e-9


def _both_senses(**coefficients: float) -> list[list[float]]:
    """The faces of sum(coefficient |resultant|) <= 1."""
    values = itertools.product(*((each, -each) for each in coefficients.values()))
    return [face(**dict(zip(coefficients, each))) for each in values]


@attrs.frozen
class MomentLimit(YieldSurface):
    """-|Mp_negative| <= Mz <= Mp. A positive Mz is sagging. `Mp_negative` defaults to `Mp`.

    In space, `Myp` limits |My| on its own; without it My has no limit.
    """

    Mp: float = attrs.field(validator=positive)
    Mp_negative: float | None = attrs.field(default=None, validator=optional(non_zero))
    Myp: float | None = attrs.field(default=None, kw_only=True, validator=optional(positive))

    def get_faces(self) -> Array:
        weak = self.Myp or np.inf
        return Box({"Mz": (-abs(self.Mp_negative or self.Mp), self.Mp), "My": (-weak, weak)}).get_faces()


@attrs.frozen
class AxialLimit(YieldSurface):
    """-|Np_compression| <= N <= Np. `Np_compression` defaults to `Np`."""

    Np: float = attrs.field(validator=positive)
    Np_compression: float | None = attrs.field(default=None, validator=optional(non_zero))

    def get_faces(self) -> Array:
        return Box({"N": (-abs(self.Np_compression or self.Np), self.Np)}).get_faces()


@attrs.frozen
class MomentAxialLimit(YieldSurface):
    """|Mz|/Mp + |N|/Np <= 1. In space, `Myp` adds the term |My|/Myp."""

    Mp: float = attrs.field(validator=positive)
    Np: float = attrs.field(validator=positive)
    Myp: float | None = attrs.field(default=None, kw_only=True, validator=optional(positive))

    def get_faces(self) -> Array:
        weak = {} if self.Myp is None else {"My": 1 / self.Myp}
        return np.array(_both_senses(Mz=1 / self.Mp, N=1 / self.Np, **weak))


@attrs.frozen
class MomentShearLimit(YieldSurface):
    """|Mz|/Mp + share |Vy|/Vp <= 1, and |Vy| <= Vp. The default `share` is that of Grbo (2015)."""

    Mp: float = attrs.field(validator=positive)
    Vp: float = attrs.field(validator=positive)
    share: float = attrs.field(default=0.2, validator=positive)

    def get_faces(self) -> Array:
        shear = _both_senses(Vy=1 / self.Vp) if self.share < 1 else []
        return np.array(_both_senses(Mz=1 / self.Mp, Vy=self.share / self.Vp) + shear)


def _as_resultants(value: Iterable[str]) -> tuple[str, ...]:
    names = tuple(as_choice(each, "resultant", FORCE_NAMES) for each in as_items(value, "The resultants"))
    if not names or len(set(names)) < len(names):
        raise ModelError(f"A PolytopeLimit needs one or more distinct resultants, not {shown(value)}.")
    return names


def _as_rows(value: Iterable[Numbers]) -> tuple[tuple[float, ...], ...]:
    return tuple(as_numbers(row, "a row") for row in as_items(value, "The faces or vertices of a polytope"))


@attrs.frozen
class PolytopeLimit(YieldSurface):
    """Any convex polytope: a . s <= 1 for each row a of `faces`, where s holds the named `resultants`."""

    resultants: tuple[str, ...] = attrs.field(converter=_as_resultants)
    faces: tuple[tuple[float, ...], ...] = attrs.field(converter=_as_rows)

    def __attrs_post_init__(self) -> None:
        if not self.faces or not all(len(row) == len(self.resultants) and any(row) for row in self.faces):
            raise ModelError(
                f"A PolytopeLimit needs faces that are not zero, with a number for each of {self.resultants}."
            )

    @classmethod
    def from_vertices(cls, resultants: Iterable[str], vertices: Iterable[Numbers]) -> Self:
        """The convex hull of points, in any order, which must have zero inside it."""
        from scipy.spatial import ConvexHull, QhullError

        names, rows = _as_resultants(resultants), _as_rows(vertices)
        if len(names) < 2 or not rows or any(len(row) != len(names) for row in rows):
            raise ModelError(f"Each vertex needs a value for each of two or more resultants, here {names}.")
        sizes = np.abs(rows).max(axis=0)
        try:
            planes = ConvexHull(rows / np.where(sizes > 0, sizes, 1.0)).equations
        except QhullError:
            raise ModelError(f"The vertices do not enclose a region in {', '.join(names)}.") from None
        if planes[:, -1].max() > -_LEAST_ROOM:
            raise ModelError("The vertices must enclose the state of no force, with some room around it.")
        first = np.unique(planes.round(10) + 0.0, axis=0, return_index=True)[1]
        return cls(names, (-planes[first, :-1] / planes[first, -1:] / sizes).tolist())

    def get_faces(self) -> Array:
        return np.array([face(**dict(zip(self.resultants, row))) for row in self.faces])
