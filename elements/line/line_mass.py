"""The mass and the weight of line elements. Source: the object-model thesis, chapter 2."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from ...framework.base.arrays import TINY, Array, congruent
from ...framework.base.errors import ModelError
from ...framework.element.integration import gauss_rule
from ...framework.element.kinds import Line
from ...framework.element.statics import SpanTerm
from ...framework.section.section import Section
from ...framework.stacks.stack import checked_answers, distinct
from ..basic.span_loads import Spans


def motion_shapes(at: Array, lengths: Array, bends: bool) -> Array:
    """(u, v, w, rx, ry, rz) at shares of the length, from the twelve end motions. v and w may be cubic."""
    shapes = np.zeros((*at.shape, 6, 12))
    for row in range(4 if bends else 3):
        shapes[..., row, row], shapes[..., row, 6 + row] = 1 - at, at
    if bends:
        lengths = lengths.reshape(-1, *[1] * (at.ndim - 1))
        rise, slope = at**2 * (3 - 2 * at), 6 * at * (1 - at) / lengths
        cubics = np.stack([1 - rise, lengths * at * (1 - at) ** 2, rise, lengths * at**2 * (at - 1)], axis=-1)
        slopes = np.stack([-slope, (1 - at) * (1 - 3 * at), slope, at * (3 * at - 2)], axis=-1)
        in_y, in_z, signs = [1, 5, 7, 11], [2, 4, 8, 10], np.array([1, -1, 1, -1])
        shapes[..., 1, in_y], shapes[..., 5, in_y] = cubics, slopes
        shapes[..., 2, in_z], shapes[..., 4, in_z] = cubics * signs, -slopes * signs
    return shapes


def _section_masses(sections: Sequence[Section]) -> Array:
    masses = [section.get_mass() for section in sections]
    return checked_answers(
        [np.zeros((6, 6)) if m is None else m for m in masses], "A section's get_mass()", (6, 6)
    )


class LineMass:
    """M = integral of N^T m N, in local axes. Lumped mass is the translational share of each end."""

    def __init__(self, elements: Sequence[Any], spans: Spans) -> None:
        self.spans, self._sections = spans, [each.sampling.sections for each in elements]
        self.is_lumped = np.array([each.mass == "lumped" for each in elements])
        self.is_static = np.array([each.mass == "static-shapes" for each in elements])
        self.has_rotary_inertia = np.array([each.rotary_inertia for each in elements])

    def at_points(self) -> Array:
        """The mass per length at each integration point."""
        sections, index = distinct(section for own in self._sections for section in own)
        masses = _section_masses(sections)[index.reshape(len(self._sections), -1)]
        total = np.maximum(masses[..., :1, :1], TINY)
        at_centre = masses[..., 4:, :1] * masses[..., :1, 4:] / total
        masses[..., 4:, 4:] = np.where(
            self.has_rotary_inertia[:, None, None, None], masses[..., 4:, 4:], at_centre
        )
        return masses

    def get_shapes(self, at: Array, bends: bool) -> Array:
        """The motions that `at_points` weighs, at one share of each length, from the element's DOFs."""
        return motion_shapes(at, self.spans.lengths, bends)

    def of_flexible_parts(self, bends: bool, powers: Array | None = None) -> Array | None:
        """`powers` replaces the shapes by cubics, as in `Bowing.get_powers`."""
        masses, stations, lengths = self.at_points(), self.spans.stations, self.spans.lengths
        if not masses.any():
            return None
        if (masses == masses[:, :1]).all():
            positions, weights = gauss_rule(4)
            at, shares = np.tile(positions, (len(lengths), 1, 1)), np.outer(lengths, weights)[:, None]
        else:
            positions, weights = gauss_rule(4 + min(self.spans.points, 10) // 2)
            widths = np.diff(stations.pieces)
            at = stations.pieces[..., :1] + widths * positions
            shares = stations.interpolation(at) * widths * weights * lengths[:, None, None]
        width = 2 * masses.shape[-1]
        consistent, lumped = np.zeros((2, len(lengths), width, width))
        for point, sample in np.ndindex(at.shape[1:]):
            here, mass = at[:, point, sample], masses[:, point] * shares[:, point, sample, None, None]
            if powers is None:
                shapes = self.get_shapes(here, bends)
            else:
                shapes = np.einsum("np,npij->nij", np.vander(here, 4, increasing=True), powers)
            consistent += congruent(shapes, mass)
            ends = np.repeat(np.column_stack([1 - here, 0 * here, here, 0 * here]), 3, axis=1)
            lumped[:, :12, :12] += (mass[:, 0, :1] * ends)[:, None] * np.eye(12)
        chosen: Array = np.where(self.is_lumped[:, None, None], lumped, consistent)
        return chosen

    def of_rigid_ends(self) -> Array:
        """The rigid ends, with the nearest section, about the ends of the flexible part."""
        matrices = np.zeros((len(self._sections), 12, 12))
        masses = self.at_points() if self.spans.zones.any() else None
        for end, sense in enumerate([-1, 1] if masses is not None else []):
            zone, block = self.spans.zones[:, end], matrices[:, 6 * end : 6 * end + 6, 6 * end : 6 * end + 6]
            for position, weight in zip(*gauss_rule(2)):
                rigid = np.tile(np.eye(6), (len(zone), 1, 1))
                rigid[:, 1, 5], rigid[:, 2, 4] = sense * position * zone, -sense * position * zone
                block += congruent(rigid, masses[:, -end, :6, :6]) * (weight * zone)[:, None, None]  # type: ignore[index]
        return matrices


def weight_terms(element: Line, gravity: Sequence[float]) -> list[SpanTerm]:
    stations, sections = element.sampling
    if any(section.get_mass() is None for section in sections):
        raise ModelError(f"{element} has no self-weight, since its section has no density. Give it density=.")
    masses = _section_masses(sections)
    moments = np.column_stack([masses[:, 0, 0], -masses[:, 0, 5], masses[:, 0, 4]])
    first, last = element.rigid_ends
    flexible = element.length - first - last
    if (moments == moments[0]).all():
        stretches = [(0.0, element.length, moments[0], moments[0])]
    else:
        # Trapezoids through two Gauss points keep the weight and its moment up to a quadratic taper.
        stretches = [
            (0.0, first, moments[0], moments[0]),
            (first + flexible, element.length, moments[-1], moments[-1]),
        ]
        for low, high in np.unique(stations.pieces, axis=0):
            bounds = np.linspace(low, high, 9)
            for start, end in pairwise(bounds):
                a, b = stations.values_at(start + (end - start) * gauss_rule(2)[0]) @ moments
                reach = (b - a) * (np.sqrt(3) - 1) / 2
                stretches.append((first + start * flexible, first + end * flexible, a - reach, b + reach))
    along = np.r_[gravity, 0.0, 0.0, 0.0]
    return [
        SpanTerm(start, end, a[0] * along, b[0] * along, True, (a[1:] + b[1:]) / (a[0] + b[0]))
        for start, end, a, b in stretches
        if end > start and a[0] + b[0] > 0
    ]
