"""Where along a line element each yield surface holds, and the section forces there."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...framework.base.arrays import Array, ranges, sum_by_row
from ...framework.base.resultants import FORCE_NAMES
from ...framework.element.chords import Chords
from ...framework.element.plastic_stack import Stretches
from ...framework.element.statics import (
    BEFORE_START,
    LoadTable,
    force_interpolation,
    support_forces,
    tail_resultants,
    with_support,
)
from ...framework.section.profile import Profile
from ...framework.section.section import Section
from ...framework.section.yield_surface import YieldSurface

# A share of the length that tells one side of a point load from the other.
_BESIDE = 1e-11
_TAPER = np.linspace(0, 1, 41).tolist()
_SAMPLES = np.linspace(0, 1, 4)
_FIT = np.linalg.inv(np.vander(_SAMPLES, increasing=True))
# Coefficients below this share of the forces are round-off, and would raise the polynomial's degree.
_FIT_ROUND_OFF = 1e-12


class Zone(NamedTuple):
    """In shares of the flexible length. `centres` has the y and z of the centroid and the shear centre."""

    start: float
    end: float
    surface: YieldSurface
    centres: tuple[float, ...]


def _zone(start: float, end: float, surface: YieldSurface | None, section: Section) -> list[Zone]:
    if surface is None:
        return []
    return [Zone(start, end, surface, (*section.centroid, *section.shear_centre))]


def zones_of(element: Any) -> list[Zone]:
    """The zones of the surfaces that were given. A tapered part is checked at evenly spaced sections."""
    whole, zones = element.section, []
    for start, end, step in whole.get_steps() if isinstance(whole, Profile) else [(0.0, 1.0, whole)]:
        if not isinstance(step, Profile):
            zones += _zone(start, end, step.yield_surface, step)
        elif any(each.yield_surface is not None for each in element.sampling.sections):
            zones += tapered_zones(step, [start * (1 - at) + end * at for at in _TAPER])
    for end, surface in enumerate(element.end_surfaces):
        if surface is not None:
            zones += _zone(float(end), float(end), surface, element.sampling.sections[-end])
    return zones


def tapered_zones(profile: Profile, places: Sequence[float]) -> list[Zone]:
    sections = [(at, profile.get_section(at)) for at in places]
    return [zone for at, section in sections for zone in _zone(at, at, section.yield_surface, section)]


def plastic_zones(element: Any, laws: bool, breaks: Sequence[float]) -> list[Zone]:
    """Also a taper's sections beside the `breaks`, and with `laws` the strength of a bar's material."""
    whole, zones = element.section, list(element.yield_zones)
    if not isinstance(whole, Profile):
        return (
            zones + _zone(0.0, 1.0, whole.get_plastic_limit(), whole)
            if laws and whole.yield_surface is None
            else zones
        )
    for start, end, step in whole.get_steps():
        if zones and isinstance(step, Profile):
            zones += tapered_zones(
                step, [at + side * _BESIDE for at in breaks if start < at < end for side in (-3, 1)]
            )
    return zones


def own_axes(zones: Sequence[Zone]) -> Array:
    """The forces about each zone's centroid and shear centre, from those about the reference axis."""
    matrices = np.tile(np.eye(len(FORCE_NAMES)), (len(zones), 1, 1))
    matrices[:, [5, 4, 3, 3], [0, 0, 2, 1]] = np.reshape([each.centres for each in zones], (-1, 4)) * [
        1,
        -1,
        -1,
        1,
    ]
    return matrices


def force_maps(at: Array, lengths: Array, basics: Array, width: int) -> Array:
    """The seven section forces from `width` basic forces, of which two further ones are end bimoments."""
    maps = np.zeros((*at.shape, len(FORCE_NAMES), width))
    maps[..., :6, : len(basics)] = force_interpolation(at, lengths)[..., basics]
    if width == len(basics) + 2:
        maps[..., 6, -2], maps[..., 6, -1] = at - 1, at
    return maps


def free_forces(table: LoadTable, lengths: Array, rows: Array, at: Array, side: Array) -> Array:
    """The section forces of the loads in the basic system, at the shares `at` of the elements `rows`.

    A point load counts as passed if it lies before the share `side`.
    """
    counts = np.bincount(table.rows, minlength=len(lengths))
    terms = np.argsort(table.rows, kind="stable")[ranges((np.cumsum(counts) - counts)[rows], counts[rows])]
    owner = np.repeat(np.arange(len(rows)), counts[rows])
    own = LoadTable(*(each[terms] for each in table))
    length = lengths[own.rows, None]
    x = at[owner] * length
    low = np.where(own.ranges[:, :1] == own.ranges[:, 1:], side[owner, None] * length, x)
    whole = tail_resultants(own.tails(own.weights(0 * length, BEFORE_START, length)))[:, 0]
    tails = tail_resultants(own.tails(own.weights(x, low, length)))
    forces = with_support(tails, support_forces(whole, length[:, 0]), length - x)
    return np.pad(sum_by_row(owner, forces, len(rows)), ((0, 0), (0, 0), (0, 1)))


def breaks_of(tables: Sequence[LoadTable | None], lengths: Array) -> dict[int, list[float]]:
    """For each element, the shares inside it at which a load starts, ends or acts."""
    found: dict[int, list[float]] = {}
    for table in (each for each in tables if each is not None):
        shares = table.ranges / lengths[table.rows, None]
        for term, side in zip(*np.nonzero(np.abs(shares - 0.5) < 0.5 - 10 * _BESIDE)):
            found.setdefault(int(table.rows[term]), []).append(float(shares[term, side]))
    return {row: sorted(own) for row, own in found.items()}


def stretches_of(
    zones: Mapping[int, Sequence[Zone]],
    tables: Sequence[LoadTable | None],
    chords: Chords,
    origins: Array,
    width: int,
) -> Stretches:
    """The zones of each row, split where a load breaks them. `tables` has the loads of each case."""
    breaks, parts = breaks_of(tables, chords.lengths), []
    for row, zone in ((row, zone) for row, own in zones.items() for zone in own):
        cuts = [zone.start]
        for at in breaks.get(row, ()):
            if cuts[-1] + 10 * _BESIDE < at < zone.end - 10 * _BESIDE:
                cuts.append(at)
        parts += [(row, a, b, zone) for a, b in itertools.pairwise([*cuts, zone.end])]
    start, end = np.reshape([each[1:3] for each in parts], (-1, 2)).T
    rows = np.array([each[0] for each in parts], int)
    axes, length = own_axes([each[3] for each in parts]), chords.lengths[rows]
    shares = start[:, None] + np.outer(end - start, _SAMPLES)
    maps = force_maps(shares[:, [0, -1]], length[:, None], chords.basics, width)
    maps[:, 1] -= maps[:, 0]
    side = np.minimum(np.where(end > start, (start + end) / 2, start + _BESIDE), 1 - _BESIDE)
    free = np.zeros((len(rows), len(tables), len(_SAMPLES), len(FORCE_NAMES)))
    for case, table in enumerate(tables):
        if table is not None and np.isin(rows, table.rows).any():
            samples = free_forces(table, chords.lengths, rows, shares, side) @ axes.swapaxes(1, 2)
            fitted = _FIT @ samples
            free[:, case] = fitted * (
                np.abs(fitted) > _FIT_ROUND_OFF * np.abs(samples).max(axis=1, keepdims=True)
            )
    ends = (origins[rows] + each * length for each in (start, end))
    return Stretches(rows, *ends, [each[3].surface for each in parts], axes[:, None] @ maps, free)  # type: ignore[call-arg]
