"""The worst that a convex domain of loads does to the sections of a frame."""

from __future__ import annotations

import itertools

import numpy as np

from ...framework.base.arrays import Array
from .yield_sections import SectionFaces, YieldSections, cubic_peaks, powers

_GRID = np.linspace(0, 1, 17)
_CLIMBS = 6


class LoadEnvelope:
    """Section forces `fields`, of shape (stretch, case, power of t, 7), and the ways in which they combine.

    The first cases are vertices, of which one acts. Each of the last ones has a row in `ranges`, and is
    added with any factor from its least to its greatest.
    """

    def __init__(self, sections: YieldSections, fields: Array, ranges: Array | None = None) -> None:
        self.sections, self.fields = sections, fields
        self.ranges = np.zeros((0, 2)) if ranges is None else ranges
        self.vertices = fields.shape[1] - len(self.ranges)

    def along(self, stretch: Array, normal: Array) -> Array:
        """Each case's polynomial for each of these faces."""
        # A resultant at a time: with hundreds of cases, all seven at once would fill the memory.
        polynomials = np.zeros((len(stretch), *self.fields.shape[1:3]))
        for column in np.flatnonzero(normal.any(axis=0)):
            polynomials += self.fields[stretch, :, :, column] * normal[:, column, None, None]
        return polynomials

    def values(self, faces: SectionFaces) -> Array:
        """What each case adds to each face."""
        return np.einsum("fck,fk->fc", self.along(faces.stretch, faces.normal), powers(faces.t))  # type: ignore[no-any-return]

    def worst(self, values: Array) -> Array:
        """The factors of the cases that make the sum of their `values` greatest."""
        vertex = np.eye(self.vertices)[values[..., : self.vertices].argmax(axis=-1)]
        return np.concatenate([vertex, self._worst_ends(values[..., self.vertices :])], axis=-1)

    def _worst_ends(self, values: Array) -> Array:
        return np.where(values > 0, self.ranges[:, 1], self.ranges[:, 0])

    def greatest(self, faces: SectionFaces) -> Array:
        values = self.values(faces)
        return (values * self.worst(values)).sum(axis=1)  # type: ignore[no-any-return]

    def forces(self, base: Array, factor: float, faces: SectionFaces, loads: Array | None = None) -> Array:
        """`base` and `factor` times the given loads, or the worst for each face, at the faces' sections."""
        loads = self.worst(self.values(faces)) if loads is None else loads
        whole = base[faces.stretch] + factor * np.einsum("fcks,fc->fks", self.fields[faces.stretch], loads)
        return np.einsum("fks,fk->fs", whole, powers(faces.t))  # type: ignore[no-any-return]

    def slide(self, base: Array, factor: float, faces: SectionFaces) -> SectionFaces:
        """Each face at the place in its stretch where it is most loaded."""
        stretch, _, normal = faces
        own = factor * self.along(stretch, normal)
        cubics = np.einsum("fks,fs->fk", base[stretch], normal)[:, None] + own[:, : self.vertices]
        if len(self.ranges):
            # Between sign changes the envelope is one cubic. No cubic exceeds it, so try many.
            varying, t = own[:, self.vertices :], np.tile(_GRID, (len(own), 1))
            for _ in range(2):
                pieces = self._worst_ends(powers(t) @ varying.swapaxes(1, 2)) @ varying
                t, values = cubic_peaks(cubics[:, :, None] + pieces[:, None])
                t = np.take_along_axis(t, values.argmax(axis=1)[:, None], 1)[:, 0]
            values = values.max(axis=1)
        else:
            t, values = cubic_peaks(cubics)
        return SectionFaces(stretch, t[np.arange(len(t)), values.argmax(axis=1)], normal)

    def peaks(self, base: Array, factor: float) -> tuple[SectionFaces, Array]:
        """The faces that `base` and `factor` times the loads come closest to or pass, and their values."""
        sections = self.sections
        plane = np.flatnonzero(~sections.gauges.is_curved)
        faces = sections.sensible(self.slide(base, factor, sections.faces_at(plane, np.zeros(len(plane)))))
        if sections.gauges.is_curved.any():
            faces = faces.joined(sections.sensible(self._curved_peaks(base, factor)))
        return faces, (self.forces(base, factor, faces) * faces.normal).sum(axis=1)

    def _touching(
        self, base: Array, factor: float, faces: SectionFaces, loads: Array | None = None
    ) -> SectionFaces:
        forces, normal = self.forces(base, factor, faces, loads), faces.normal.copy()
        for gauge, own in self.sections.gauges.split(faces.stretch):
            normal[own] = gauge.touching(forces[own])
        return faces._replace(normal=normal)

    def _curved_peaks(self, base: Array, factor: float) -> SectionFaces:
        """Climbs from many starts: to the face that the forces point at, then to its worst place and load."""
        sections = self.sections
        curved = np.flatnonzero(sections.gauges.is_curved)
        stretch, t = sections.ends_of(curved)
        loaded = curved[sections.is_loaded[curved]]
        stretch, t = np.r_[stretch, np.repeat(loaded, 3)], np.r_[t, np.tile([0.2, 0.5, 0.8], len(loaded))]
        if len(self.ranges):
            faces = self._touching(base, factor, self._all_round(stretch, t))
        else:
            rows = np.repeat(np.arange(len(t)), self.vertices)
            starts = SectionFaces(stretch[rows], t[rows], np.zeros((len(rows), self.fields.shape[-1])))
            faces = self._touching(base, factor, starts, np.tile(np.eye(self.vertices), (len(t), 1)))
        inside = (faces.t > 0) & (faces.t < 1)
        ends, spans = faces.chosen(~inside), faces.chosen(inside)
        for _ in range(_CLIMBS):
            ends = self._touching(base, factor, ends) if len(self.ranges) else ends
            spans = self._touching(base, factor, self.slide(base, factor, spans)) if inside.any() else spans
        return ends.joined(spans).distinct()

    def _all_round(self, stretch: Array, t: Array) -> SectionFaces:
        """At each section, a normal for every combination of signs of the limited resultants."""
        parts = []
        for gauge, own in self.sections.gauges.split(stretch):
            signs = np.array(list(itertools.product((1, -1), repeat=len(gauge.limited))))
            normals = signs @ np.diag(1 / gauge.sizes)[gauge.limited] / len(gauge.limited)
            rows = np.repeat(own, len(normals))
            parts.append(SectionFaces(stretch[rows], t[rows], np.tile(normals, (len(own), 1))))
        return SectionFaces(*map(np.concatenate, zip(*parts)))
