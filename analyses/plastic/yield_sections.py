"""Where a frame can yield, and its yield conditions as rows of a sparse matrix."""

from __future__ import annotations

import copy
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...framework.base.arrays import TINY, Array, Numbers
from ...framework.base.errors import ModelError
from ...framework.base.resultants import FORCE_NAMES
from ...framework.element.element import Element
from ...framework.element.element_stack import Record
from ...framework.section.yield_surface import Gauges
from .plastic_frame import PlasticFrame

# Faces whose places and scaled normals agree to so many decimals are one.
_FACE_DIGITS = 9


class SectionFaces(NamedTuple):
    """Conditions `normal` . (section forces) <= 1, each at the share `t` of a stretch."""

    stretch: Array
    t: Array
    normal: Array

    def joined(self, other: SectionFaces) -> SectionFaces:
        return SectionFaces(*map(np.concatenate, zip(self, other)))

    def chosen(self, rows: Array) -> SectionFaces:
        return SectionFaces(*(each[rows] for each in self))

    def distinct(self) -> SectionFaces:
        sizes = np.abs(self.normal).max(axis=0, initial=TINY)
        rounded = np.column_stack([self.stretch, self.t, self.normal / sizes]).round(_FACE_DIGITS) + 0.0
        return self.chosen(np.unique(rounded, axis=0, return_index=True)[1])


def powers(t: Array) -> Array:
    return t[..., None] ** np.arange(4)


def cubic_peaks(coefficients: Array) -> tuple[Array, Array]:
    """The place and value of the greatest of sum(c_k t^k) from 0 to 1, with k along the last axis."""
    c, b, a = (coefficients[..., k] * k for k in (1, 2, 3))
    with np.errstate(all="ignore"):
        root = np.sqrt(b * b - 4 * a * c)
        level = np.where(b < 0, 2 * c / (root - b), -(b + root) / (2 * a))
    t = np.stack([0 * a, 1 + 0 * a, np.clip(np.nan_to_num(level), 0, 1)], axis=-1)
    values = (powers(t) * coefficients[..., None, :]).sum(axis=-1)
    return np.take_along_axis(t, values.argmax(axis=-1)[..., None], -1)[..., 0], values.max(axis=-1)


class YieldSections:
    """The `Stretches` of all elements, end to end. With `laws`, the strengths of materials count too.

    Each stretch has its `group`, its `row` in that, the distances `start` and `end`, and in `basics` the
    places of its element's basic forces. Those are padded with zeros, where `maps` is zero too.
    """

    def __init__(self, frame: PlasticFrame, laws: bool = True) -> None:
        self.frame, parts, surfaces = frame, [], []
        width = max(each.shape[1] for each in frame.basics)
        for number, (group, stack) in enumerate(zip(frame.groups, frame.stacks)):
            own = stack.get_stretches([each.member_loads[number] for each in frame.loads], laws)
            kept, padding = np.flatnonzero(group.active[own.rows]), (0, width - own.maps.shape[-1])
            basics = np.pad(frame.basics[number][own.rows], ((0, 0), padding))
            maps = np.pad(own.maps, ((0, 0), (0, 0), (0, 0), padding))
            arrays = (0 * own.rows + number, own.rows, own.start, own.end, basics, maps, own.free)
            flexible = (stack.origins[own.rows], stack.lengths[own.rows])
            parts.append([each[kept] for each in (*arrays, *flexible)])
            surfaces += [own.surfaces[each] for each in kept]
        *joined, self._origins, self._lengths = map(np.concatenate, zip(*parts))
        self.group, self.row, self.start, self.end, self.basics, self.maps, self.free = joined
        self.size, self.gauges = len(surfaces), Gauges(surfaces)
        self.senses = np.zeros(self.size)

    def require_some(self, user: object) -> None:
        if not self.size:
            raise ModelError(
                f"No member has a yield surface, so {type(user).__name__} finds nothing that can yield. "
                "Give a section one, such as yield_surface=MomentLimit(250)."
            )

    @property
    def is_loaded(self) -> Array:
        """The stretches whose forces are not linear, so that they can peak between the ends."""
        return np.asarray(self.free[:, :, 2:].any(axis=(1, 2, 3)))

    def element(self, stretch: int) -> Element:
        return self.frame.groups[int(self.group[stretch])].elements[int(self.row[stretch])]

    def distance(self, stretch: Array, t: Array) -> Array:
        """From the element's first end."""
        distance: Array = self.start[stretch] * (1 - t) + self.end[stretch] * t
        return distance

    def shares(self, stretch: Array, t: Array) -> Array:
        """The places as shares of the flexible length; zero in an element that has none."""
        distance = self.distance(stretch, t) - self._origins[stretch]
        shares: Array = np.clip(distance / np.maximum(self._lengths[stretch], TINY), 0, 1)
        return shares

    def faces_at(self, stretch: Array, t: Array) -> SectionFaces:
        """All faces of a polytope at each of these sections, and a few that enclose a curved surface."""
        parts = [SectionFaces(np.zeros(0, int), np.zeros(0), np.zeros((0, len(FORCE_NAMES))))]
        for gauge, own in self.gauges.split(stretch):
            normals = gauge.get_outer_faces()
            rows = np.repeat(own, len(normals))
            parts.append(SectionFaces(stretch[rows], t[rows], np.tile(normals, (len(own), 1))))
        return SectionFaces(*map(np.concatenate, zip(*parts)))

    def ends_of(self, stretch: Array) -> tuple[Array, Array]:
        """The end sections of these stretches, as stretch and t."""
        long = stretch[self.end[stretch] > self.start[stretch]]
        return np.r_[stretch, long], np.r_[np.zeros(len(stretch)), np.ones(len(long))]

    def faces_at_ends(self) -> SectionFaces:
        return self.faces_at(*self.ends_of(np.arange(self.size)))

    def get_first_faces(self) -> SectionFaces:
        """Those at the ends, and at enough inner sections to hold the forces of each stretch in bounds."""
        is_cubic = self.free[:, :, 3].any(axis=(1, 2))
        parabolic, cubic = np.flatnonzero(self.is_loaded & ~is_cubic), np.flatnonzero(is_cubic)
        t = np.r_[np.full(len(parabolic), 0.5), np.tile([1 / 3, 2 / 3], len(cubic))]
        return self.sensible(self.faces_at_ends().joined(self.faces_at(np.r_[parabolic, cubic.repeat(2)], t)))

    def only_at(self, stretch: Array, t: Array, senses: Array) -> YieldSections:
        """Single sections of these. Where `senses` is not zero, only that sign of Mz is limited."""
        own = copy.copy(self)
        own.size, own.senses, own.gauges = len(t), senses, self.gauges.chosen(stretch)
        own.group, own.row, own.basics = self.group[stretch], self.row[stretch], self.basics[stretch]
        own._origins, own._lengths = self._origins[stretch], self._lengths[stretch]
        own.start = own.end = self.distance(stretch, t)
        own.maps, own.free = np.zeros_like(self.maps[stretch]), np.zeros_like(self.free[stretch])
        own.maps[:, 0] = self._maps_at(stretch, t)
        own.free[:, :, 0] = np.einsum("fcks,fk->fcs", self.free[stretch], powers(t))
        return own

    def sensible(self, faces: SectionFaces) -> SectionFaces:
        senses = self.senses[faces.stretch]
        return faces.chosen((senses == 0) | (senses * faces.normal[:, 5] > 0))

    def _maps_at(self, stretch: Array, t: Array) -> Array:
        return self.maps[stretch, 0] + t[:, None, None] * self.maps[stretch, 1]  # type: ignore[no-any-return]

    def get_gradients(self, faces: SectionFaces) -> Array:
        """What each basic force of its element adds to each face."""
        gradients: Array = np.einsum("fs,fsb->fb", faces.normal, self._maps_at(faces.stretch, faces.t))
        return gradients

    def get_load_levels(self, faces: SectionFaces) -> Array:
        """a of the conditions A q + a c <= 1: what the member loads of each case add to each face."""
        along = np.einsum("fcks,fs->fck", self.free[faces.stretch], faces.normal)
        levels: Array = np.einsum("fck,fk->fc", along, powers(faces.t))
        return levels

    def get_matrix(self, faces: SectionFaces) -> sparse.csr_array:
        """A of the conditions A q + a c <= 1. The plastic deformation is A^T times the multipliers."""
        values = self.get_gradients(faces)
        rows, columns = np.nonzero(values)
        places = (rows, self.basics[faces.stretch[rows], columns])
        return sparse.csr_array((values[rows, columns], places), (len(values), self.frame.size))

    def get_polynomials(self, q: Array, factors: Numbers | None = None) -> Array:
        """The section forces as coefficients of the powers of t. Shape (stretch, 4, 7)."""
        factors = np.zeros(self.free.shape[1]) if factors is None else np.asarray(factors, float)
        coefficients: Array = np.einsum("ncks,c->nks", self.free, factors)
        coefficients[:, :2] += np.einsum("nksb,nb->nks", self.maps, q[self.basics])
        return coefficients

    def get_kinks(self, faces: SectionFaces, multipliers: Array) -> list[Record]:
        """For each group, the plastic deformations as a State holds them."""
        kinks, turning = [], np.flatnonzero(multipliers)
        for number in range(len(self.frame.groups)):
            own = turning[self.group[faces.stretch[turning]] == number]
            stretch, t, normal = faces.chosen(own)
            rows, flow = self.row[stretch], multipliers[own, None] * normal[:, [0, 1, 5, 2, 3, 4]]
            kinks.append({"kink_rows": rows, "kinks": np.column_stack([self.shares(stretch, t), flow])})
        return kinks
