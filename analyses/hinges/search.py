"""The search for the sections that need a yield condition.

A span has no fixed set of critical sections. Each face of its surface has a *candidate section*, which is
moved to wherever that face is exceeded most. A candidate that yields stays there, and a new one takes over.
So a hinge travels in short hops, and slides along a curved surface in the same way.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from ...framework.base.arrays import Array
from ...framework.base.resultants import FORCE_NAMES
from ..plastic.yield_sections import SectionFaces, YieldSections, cubic_peaks, powers
from .faces import AT_YIELD, Faces, is_inner_share
from .frame_arrays import FrameArrays

# The limit of an idle candidate. Levels are of order one, so none comes near it.
_OUT_OF_REACH = 1e30
# Shares are rounded to so many decimals, so that the ends are exactly 0 and 1.
_SHARE_DIGITS = 14
# An end of a stretch is looked up this share inside it, so that it is not taken for its neighbour's.
_INSIDE = 1e-7
_PLACED = ("gradients", "levels", "normal", "t", "share", "limit", "target")
_SAMPLES = np.linspace(0, 1, 17)


class CandidateSearch:
    """Makes the faces of sections, and moves the candidates.

    A *track* is one face of a polytope all along a stretch. On a curved surface it is an end of a stretch
    or its inside, and has no normal of its own. `tolerance` is how far the level may pass 1 beside a hinge.
    """

    def __init__(self, arrays: FrameArrays, span_hinges: bool, is_bowed: bool, tolerance: float) -> None:
        self.arrays, self.span_hinges, self.tolerance = arrays, span_hinges, tolerance
        self.sections = sections = YieldSections(arrays.frame, laws=False)
        self.rows = arrays.first[sections.group] + sections.row
        self.maps = np.pad(sections.maps, (*[(0, 0)] * 3, (0, arrays.depth - sections.maps.shape[-1])))
        self.is_long, is_curved = sections.end > sections.start, sections.gauges.is_curved
        is_bent = is_bowed & arrays.bends[self.rows]
        can_peak = self.is_long & (sections.is_loaded | is_bent) & span_hinges
        self.planes = planes = sections.faces_at(np.arange(sections.size), np.zeros(sections.size))
        starts, ends, insides = (np.flatnonzero(is_curved & each) for each in (True, self.is_long, can_peak))
        counts = [len(planes.stretch), len(starts), len(ends), len(insides)]
        self.stretch = np.r_[planes.stretch, starts, ends, insides]
        self.normal = np.pad(planes.normal, ((0, sum(counts[1:])), (0, 0)))
        self.low, self.high = np.repeat([0.0, 0, 1, 0], counts), np.repeat([1.0, 0, 1, 1], counts)
        self.is_curved = np.repeat([False, True, True, True], counts)
        is_watched = np.where(self.is_curved, self._is_allowed(self.stretch, self.low), False)
        is_watched |= ~self.is_curved & (can_peak & ~is_curved)[self.stretch]
        is_sampled = self.is_curved | is_bent[self.stretch]
        self.exact, self.sampled = (np.flatnonzero(is_watched & each) for each in (~is_sampled, is_sampled))
        self.slack = np.where(self.is_curved & (self.high > self.low), tolerance, AT_YIELD)
        stretch, normal = self.stretch[self.exact], self.normal[self.exact]
        self._maps = np.einsum("tksb,ts->tkb", self.maps[stretch], normal)
        self._free = np.einsum("tpks,ts->tkp", sections.free[stretch], normal)

    def shares(self, stretch: Array, t: Array) -> Array:
        return self.sections.shares(stretch, t).round(_SHARE_DIGITS)

    def _is_allowed(self, stretch: Array, t: Array) -> Array:
        return self.span_hinges | ~is_inner_share(self.shares(stretch, t))

    def faces_at(self, stretch: Array, t: Array, normal: Array, **given: Any) -> Faces:
        own, gradients = SectionFaces(stretch, t, normal), np.zeros((len(t), self.arrays.depth))
        gradients[:, : self.sections.maps.shape[-1]] = self.sections.get_gradients(own)
        levels = self.sections.get_load_levels(own)
        place = {"stretch": stretch, "t": t, "share": self.shares(stretch, t)}
        return Faces.of(self.rows[stretch], gradients, levels, normal, **place, **given)

    @cached_property
    def descriptions(self) -> Array:
        """For each stretch its start, its end and the inverse capacities of its surface."""
        sections = self.sections
        sizes = np.reshape([1 / each.sizes for each in sections.gauges.gauges], (-1, len(FORCE_NAMES)))
        return np.column_stack([sections.start, sections.end, sizes[sections.gauges.index]])

    def locate(self, row: int, description: Array, t: float) -> tuple[int, float]:
        """The stretch and t of a section that lay at `t` in a stretch of another search."""
        start, end = description[:2]
        own = np.flatnonzero(self.rows == row)
        own = own[
            (self.descriptions[own, 2:] == description[2:]).all(axis=1) & (self.is_long[own] == (end > start))
        ]
        inside = start + (end - start) * min(max(t, _INSIDE), 1 - _INSIDE)
        low, high = self.descriptions[own, :2].T
        best = np.maximum(low - inside, inside - high).argmin()
        moved = (start + (end - start) * t - low[best]) / ((high - low)[best] or np.inf)
        return int(own[best]), min(max(round(moved, _SHARE_DIGITS), 0.0), 1.0)

    def track_of(self, stretch: int, t: float, normal: Array) -> int:
        own = np.flatnonzero(self.stretch == stretch)
        fits = np.where(self.is_curved[own], (self.low[own] <= t) & (t <= self.high[own]), False)
        fits |= (self.normal[own] == normal).all(axis=1)
        return int(own[fits][0]) if fits.any() else -1

    def first_faces(self) -> Faces:
        """The faces at the ends of all stretches, and the candidates."""
        plain, long = np.arange(len(self.planes.stretch)), np.flatnonzero(self.is_long[self.planes.stretch])
        tracks, t = np.r_[plain, long], np.r_[0.0 * plain, 1.0 + 0 * long]
        kept = self._is_allowed(self.stretch[tracks], t)
        ends = self.faces_at(
            self.stretch[tracks[kept]], t[kept], self.normal[tracks[kept]], track=tracks[kept]
        )
        return ends.joined(self.candidates(np.r_[self.exact, self.sampled]))

    def candidates(self, tracks: Array) -> Faces:
        """They wait out of reach until they are needed."""
        idle = {"limit": _OUT_OF_REACH, "target": _OUT_OF_REACH, "is_candidate": True, "track": tracks}
        return self.faces_at(self.stretch[tracks], self.low[tracks], self.normal[tracks], **idle)

    def successors(self, faces: Faces, staying: Array, factors: Array) -> Faces:
        """New candidates for those that stay. Where a hinge travels, they wait a full hop ahead of it."""
        candidates, behind = self.candidates(faces.track[staying]), np.full(len(self.stretch), np.nan)
        turning = faces.is_active & (faces.track >= 0)
        behind[faces.track[turning]] = faces.t[turning]
        tracks, t = candidates.track, faces.t[staying]
        cubics = np.einsum(
            "npks,p,ns->nk", self.sections.free[candidates.stretch], factors, candidates.normal
        )
        with np.errstate(all="ignore"):
            hop = 1.9 * np.sqrt(-self.tolerance / (cubics[:, 2] + 3 * cubics[:, 3] * t))
        ahead = t + np.sign(t - behind[tracks]) * hop
        known = np.flatnonzero((ahead > 0) & (ahead < 1) & (ahead != t))
        placed = self.faces_at(candidates.stretch[known], ahead[known], candidates.normal[known])
        return candidates.changed(known, **{name: getattr(placed, name) for name in _PLACED})

    def forces(self, stretch: Array, t: Array, q: Array, factors: Array) -> Array:
        """The first-order section forces, for a row of `t` a stretch."""
        cubics = np.einsum("npks,p->nks", self.sections.free[stretch], factors)
        cubics[:, :2] += np.einsum("nksb,nb->nks", self.maps[stretch], q[self.rows[stretch]])
        return powers(t) @ cubics  # type: ignore[no-any-return]

    def distance_to_span_yield(self, factors: Array) -> float:
        """The multiple of these factors whose member loads alone would yield a simple beam."""
        stretch = np.unique(self.stretch[np.r_[self.exact, self.sampled]])
        at = np.tile(_SAMPLES, (len(stretch), 1))
        forces = self.forces(stretch, at, np.zeros_like(self.arrays.weights), factors)
        usage = self.sections.gauges.usage(stretch, forces).max(initial=0.0) if len(stretch) else 0.0
        return 1 / usage if usage else np.inf

    def exact_peaks(self, q: Array, factors: Array) -> tuple[Array, Array]:
        cubics = self._free @ factors
        cubics[:, :2] += np.einsum("tkb,tb->tk", self._maps, q[self.rows[self.stretch[self.exact]]])
        return cubic_peaks(cubics)

    def _values(self, tracks: Array, forces: Array) -> Array:
        values, curved = np.einsum("tks,ts->tk", forces, self.normal[tracks]), self.is_curved[tracks]
        values[curved] = self.sections.gauges.usage(self.stretch[tracks[curved]], forces[curved])
        return values  # type: ignore[no-any-return]

    def _sampled_peaks(self, forces_at: Callable[[Array, Array], Array]) -> tuple[Array, Array]:
        """Sample each track, and close in on the best sample of those that are near yield."""
        tracks = self.sampled
        low, high = self.low[tracks], self.high[tracks]
        stretches, which = np.unique(self.stretch[tracks], return_inverse=True)
        at = low[:, None] + np.outer(high - low, _SAMPLES)
        forces = forces_at(stretches, np.tile(_SAMPLES, (len(stretches), 1)))
        values = self._values(tracks, forces[which[:, None], (at * (len(_SAMPLES) - 1)).round().astype(int)])
        t, peaks = at[np.arange(len(at)), values.argmax(axis=1)], values.max(axis=1)
        near = np.flatnonzero((peaks > 0.95) & (high > low))
        for spacing in _SAMPLES[1] / 8.0 ** np.arange(4 if len(near) else 0):
            at = np.clip(t[near, None] + spacing * (2 * _SAMPLES - 1), 0, 1)
            values = self._values(tracks[near], forces_at(self.stretch[tracks[near]], at))
            t[near], peaks[near] = at[np.arange(len(at)), values.argmax(axis=1)], values.max(axis=1)
        return t, peaks

    def move_candidates(
        self,
        faces: Faces,
        levels: Array,
        limits: Array,
        q: Array,
        factors: Array,
        forces_at: Callable[[Array, Array], Array],
    ) -> tuple[Faces, Array]:
        """Move a candidate to each peak that is too high. Returns the faces, and which have moved."""
        peaks = [self.exact_peaks(q, factors)] if len(self.exact) else []
        peaks += [self._sampled_peaks(forces_at)] if len(self.sampled) else []
        if not peaks:
            return faces, np.zeros(0, int)
        tracks, (t, values) = np.r_[self.exact, self.sampled], map(np.concatenate, zip(*peaks))
        near = np.flatnonzero((levels > limits - 2 * self.tolerance) & (faces.track >= 0))
        allowed, own = 1 + 2 * self.slack, faces.track[near]
        slack = np.where(faces.is_candidate[near], 2 * self.slack[own], self.tolerance)
        np.maximum.at(allowed, own, np.maximum(limits[near], 1) + np.maximum(slack, 2 * self.slack[own]))
        exceeded = values > allowed[tracks]
        if not exceeded.any():
            return faces, np.zeros(0, int)
        tracks, t = tracks[exceeded], t[exceeded]
        stretch, normal = self.stretch[tracks], self.normal[tracks]
        curved = np.flatnonzero(self.is_curved[tracks])
        for gauge, own in self.sections.gauges.split(stretch[curved]) if len(curved) else ():
            normal[curved[own]] = gauge.touching(forces_at(stretch[curved[own]], t[curved[own], None])[:, 0])
        candidate_of = np.zeros(len(self.stretch), int)
        candidate_of[faces.track[faces.is_candidate]] = np.flatnonzero(faces.is_candidate)
        moved = self.faces_at(stretch, t, normal)._asdict()
        return faces.changed(candidate_of[tracks], **{name: moved[name] for name in _PLACED}), candidate_of[
            tracks
        ]
