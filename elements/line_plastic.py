"""Beams, trusses and springs as the plastic analyses see them."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..framework.arrays import Array, ranges, sum_by_row, times
from ..framework.dofs import MOTIONS
from ..framework.element_stack import LoadLists, Record
from ..framework.plastic_stack import LoadTerms, PlasticStack, Stretches, surface_of_laws
from ..framework.profile import Profile
from ..framework.section import RESULTANTS, Section
from ..framework.statics import (
    BEFORE_START,
    LoadTable,
    force_interpolation,
    support_forces,
    tail_resultants,
    with_support,
)
from ..framework.yield_surface import FORCES, YieldSurface
from .basic import Wrapper
from .released import Released

# A share of the length that tells one side of a point load from the other.
_BESIDE = 1e-11
_TAPER_SECTIONS = 41
_SAMPLES = np.linspace(0, 1, 4)
_FIT = np.linalg.inv(np.vander(_SAMPLES, increasing=True))


class Zone(NamedTuple):
    """Where a surface holds, in shares of the flexible length."""

    start: float
    end: float
    surface: YieldSurface
    section: Section


def zones_of(element: Any, laws: bool = False, breaks: Sequence[float] = ()) -> list[Zone]:
    """A tapered part is checked at evenly spaced sections, and beside the `breaks`."""
    whole = element.section
    parts = []
    for start, end, step in whole.get_steps() if isinstance(whole, Profile) else [(0.0, 1.0, whole)]:
        if not isinstance(step, Profile):
            parts.append((start, end, step))
        elif any(each.yield_surface is not None for each in element.sampling.sections):
            beside = [at + side * _BESIDE for at in breaks if start < at < end for side in (-3, 1)]
            parts += [
                (at, at, step.get_section(at))
                for at in [*np.linspace(start, end, _TAPER_SECTIONS).tolist(), *beside]
            ]
    zones = [
        Zone(a, b, each.get_plastic_limit() if laws else each.yield_surface, each) for a, b, each in parts
    ]
    for end, surface in enumerate(element.end_surfaces):
        if surface is not None:
            zones.append(Zone(end, end, surface, element.sampling.sections[-end]))
    return [zone for zone in zones if zone.surface is not None]


def own_axes(section: Section) -> Array:
    """The forces about a section's centroid and shear centre, from those about the reference axis."""
    matrix, (y, z) = np.eye(len(FORCES)), getattr(section, "centroid", (0.0, 0.0))
    matrix[4, 0], matrix[5, 0] = -z, y
    matrix[3, 1], matrix[3, 2] = section.shear_centre[1], -section.shear_centre[0]
    return matrix


def force_maps(at: Array, lengths: Array, basics: Array, width: int) -> Array:
    """The seven section forces from `width` basic forces, of which two further ones are end bimoments."""
    maps = np.zeros((*at.shape, len(FORCES), width))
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
    low = np.where(own.ranges[:, :1] == own.ranges[:, 1:], side[owner] * length, x)
    whole = tail_resultants(own.tails(own.weights(0 * length, BEFORE_START, length)))[:, 0]
    tails = tail_resultants(own.tails(own.weights(x, low, length)))
    forces = with_support(tails, support_forces(whole, length[:, 0]), length - x)
    return np.pad(sum_by_row(owner, forces, len(rows)), ((0, 0), (0, 0), (0, 1)))


class LinePlastic(PlasticStack):
    """`stack` is the elements' `LineStack`. Its basic system is taken without releases and hinges."""

    def __init__(self, elements: Sequence[Any], stack: Any) -> None:
        self.stack, self.basic = stack, stack.basic
        released = None
        while isinstance(self.basic, Wrapper):
            released = self.basic if isinstance(self.basic, Released) else released
            self.basic = self.basic.inner
        super().__init__(elements, stack.linear_compatibility, self.basic.initial_stiffness)
        self.lengths, self.places = stack.chords.lengths, np.zeros(0, int)
        self.origins = stack.spans.zones[:, 0]
        if released is not None:
            self.slip_columns, self.is_open, self.places = released.columns, released.is_open, released.places

    def _prepared(self, loads: Any) -> Any:
        """Elements that sit in a loop keep their loads as lists."""
        if not isinstance(loads, LoadLists):
            return loads
        entries = [(row, self.elements[row], *each) for row, own in loads.by_row.items() for each in own]
        return self.stack.prepare_loads(entries)

    def _effect(self, loads: Any) -> Any:
        return None if loads is None else loads.effect(self.stack.spans, None)

    def get_load_terms(self, loads: Any) -> LoadTerms:
        effect = self._effect(self._prepared(loads))
        force = self.basic.get_load_derivative(effect, True)
        return LoadTerms(force, self.stack._linear_forces(0 * force, effect), effect.supports[:, self.places])

    def _breaks(self, tables: Sequence[LoadTable]) -> dict[int, list[float]]:
        """For each element, the shares inside it at which a load starts, ends or acts."""
        found: dict[int, list[float]] = {}
        for table in tables:
            shares = table.ranges / self.lengths[table.rows, None]
            for term, side in zip(*np.nonzero(np.abs(shares - 0.5) < 0.5 - 10 * _BESIDE)):
                found.setdefault(int(table.rows[term]), []).append(float(shares[term, side]))
        return {row: sorted(own) for row, own in found.items()}

    def get_stretches(self, cases: Sequence[Any], laws: bool) -> Stretches:
        tables = {case: self._prepared(each).table for case, each in enumerate(cases) if each is not None}
        breaks, parts = self._breaks(list(tables.values())), []
        for row, element in enumerate(self.elements):
            for zone in zones_of(element, laws, breaks.get(row, ())):
                cuts = [zone.start]
                for at in breaks.get(row, ()):
                    if cuts[-1] + 10 * _BESIDE < at < zone.end - 10 * _BESIDE:
                        cuts.append(at)
                parts += [(row, a, b, zone) for a, b in itertools.pairwise([*cuts, zone.end])]
        if not parts:
            return self.at_points([], len(cases))
        rows, start, end = (np.array([each[column] for each in parts]) for column in range(3))
        sections = {id(each[3].section): each[3].section for each in parts}
        known = {key: own_axes(section) for key, section in sections.items()}
        axes = np.array([known[id(each[3].section)] for each in parts])
        at, length = start[:, None] + np.outer(end - start, _SAMPLES), self.lengths[rows]
        maps = force_maps(at[:, [0, -1]], length[:, None], self.stack.chords.basics, self.stiffness.shape[1])
        maps[:, 1] -= maps[:, 0]
        side = np.minimum(np.where(end > start, (start + end) / 2, start + _BESIDE), 1 - _BESIDE)
        free = np.zeros((len(rows), len(cases), len(_SAMPLES), len(FORCES)))
        for case, table in tables.items():
            samples = free_forces(table, self.lengths, rows, at, side[:, None] + 0 * at) @ axes.swapaxes(1, 2)
            fitted = _FIT @ samples
            free[:, case] = fitted * (np.abs(fitted) > 1e-12 * np.abs(samples).max(axis=1, keepdims=True))
        origin, surfaces = self.origins[rows], [each[3].surface for each in parts]
        return Stretches(
            rows, origin + start * length, origin + end * length, surfaces, axes[:, None] @ maps, free
        )

    def get_record(self, u: Array, force: Array, slip: Array, loads: Any) -> Record:
        loads = self._prepared(loads)
        effect = self._effect(loads)
        elastic = force if effect is None else force - self.basic.get_load_derivative(effect, True)
        idle = ~self.stiffness.any(axis=2)
        deformation = times(np.linalg.inv(self.stiffness + idle[:, None] * np.eye(idle.shape[1])), elastic)
        record = {"disp": u, "end_forces": self.stack._linear_forces(force, effect)}
        record |= self.basic.get_linear_record(deformation, effect)
        if len(self.places):
            record["slip"] = slip @ np.eye(12)[self.places]
        return record if loads is None else record | loads.get_record()


class SpringPlastic(PlasticStack):
    """A spring yields on the surface of its section, or at the strengths of its materials."""

    def get_stretches(self, cases: Sequence[Any], laws: bool) -> Stretches:
        points = []
        for row, spring in enumerate(self.elements):
            places = [MOTIONS.index(dof) for dof in spring.directions]
            if spring.section is not None:
                surface = spring.section.get_plastic_limit() if laws else spring.section.yield_surface
            else:
                own = {RESULTANTS[place]: getattr(spring, MOTIONS[place]) for place in places}
                surface = surface_of_laws(own) if laws else None
            if surface is not None:
                points.append((row, surface, np.eye(len(FORCES))[:, places]))
        return self.at_points(points, len(cases))
