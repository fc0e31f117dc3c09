"""Beams, trusses and springs as the plastic analyses see them."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from ...framework.base.arrays import Array, congruent, times
from ...framework.base.dofs import MOTIONS
from ...framework.base.resultants import FORCE_NAMES
from ...framework.element.element_loop import LoadLists
from ...framework.element.element_stack import Record
from ...framework.element.plastic_stack import (
    BasicLaw,
    FreeForces,
    LoadTerms,
    PlasticStack,
    Stretches,
    surface_of_laws,
)
from ...framework.element.yielding import YieldingResponse
from ...framework.material.material import Material
from ...framework.material.plastic_parts import is_elastic
from ...framework.section.section import RESULTANTS, Section, stack_sections
from ...framework.section.yield_surface import Box
from ...framework.stacks.response import MixedStack, ResponseStack, prototypes_of
from ...framework.stacks.timed import stacks_within
from ..basic.bar_section import BarSection
from ..basic.basic import BasicStack, EndLayer
from ..basic.hinged import Hinged
from ..basic.released import Released
from ..basic.span_loads import SpanLoads
from ..basic.yield_zones import Zone, breaks_of, plastic_zones, stretches_of
from ..geometry.p_delta import PDelta
from .line_stack import LineStack

# Its surface limits nothing, and its forces are those about the reference axis.
_WHOLE_AXIS = Zone(0.0, 1.0, Box({}), (0.0, 0.0, 0.0, 0.0))


def _live_stacks(elements: Sequence[Any]) -> list[tuple[slice, Any]]:
    """The stacks that hold the elements' state, with their rows. In a loop each element has its own."""
    if elements[0].stack.size == len(elements):
        return [(slice(None), elements[0].stack)]
    return [(slice(row, row + 1), each.stack) for row, each in enumerate(elements)]


def _layers(basic: BasicStack) -> list[Any]:
    """A basic system and those within it."""
    return [basic, *_layers(basic.inner)] if isinstance(basic, EndLayer) else [basic]


def _is_linear(section: Section) -> bool:
    whole = stack_sections([section], np.zeros(1, int), tuple(section.resultants))
    for stack, _ in () if whole.linear else stacks_within(whole):
        materials = [each for each in prototypes_of(stack) if isinstance(each, Material)]
        is_linear = isinstance(stack, ResponseStack) and stack.linear
        if not (all(map(is_elastic, materials)) and (materials or stack.children or is_linear)):
            return False
    return True


def _inelastic(sections: Iterable[tuple[int, Section]]) -> Iterator[tuple[int, Section]]:
    linear: set[int] = set()
    for row, section in sections:
        if id(section) in linear or _is_linear(section):
            linear.add(id(section))
        else:
            yield row, section


def _sway_stiffness(stack: LineStack) -> Array:
    """What `PDelta` and the arms make of a unit axial force, whichever geometry the stack has."""
    chords, geometry, places = stack.chords, PDelta(), stack.motion_places
    at_rest = geometry.place(chords, np.zeros((stack.size, len(places))), None, None)
    block = geometry.get_stiffness(chords, at_rest, np.ones((stack.size, 1)))
    if stack.transfer is not None:
        block = congruent(stack.transfer, block) + stack.arms.stiffness(at_rest.equilibrium[:, 0])
    stiffness = np.zeros_like(stack.initial_tangent)
    stiffness[:, places[:, None], places] = block
    return stiffness


def _swung_arms(stack: LineStack, u: Array) -> Array:
    """The arms as they stand, at small rotations of the nodes."""
    motions = u[:, stack.motion_places] @ np.eye(12)[stack.chords.motions]
    return stack.arms.vectors + np.cross(motions.reshape(-1, 2, 2, 3)[:, :, 1], stack.arms.vectors)


class LinePlastic(PlasticStack):
    """`stack` is a `LineStack` of the elements. Its basic system is taken without releases and hinges."""

    def __init__(self, elements: Sequence[Any], stack: LineStack) -> None:
        self.stack, self.basic = stack, _layers(stack.basic)[-1]
        super().__init__(elements, stack.linear_compatibility, self.basic.initial_stiffness)
        self.lengths, self.origins = stack.chords.lengths, stack.spans.zones[:, 0]
        self.places = np.zeros(0, int)
        for each in _layers(stack.basic):
            if isinstance(each, Released):
                self.slip_columns, self.is_open, self.places = each.columns, each.is_open, each.places
        live = [(rows, each) for rows, own in _live_stacks(elements) for each in _layers(own.basic)]
        self.hinges = [(rows, each.hinges) for rows, each in live if isinstance(each, Hinged)]
        self._released = [(rows, each) for rows, each in live if isinstance(each, Released)]

    def _slips(self, are_open: bool) -> Array:
        """The committed slips of the open or of the locked releases, among the twelve end motions."""
        slips = np.zeros((len(self.elements), 12))
        for rows, each in self._released:
            slips[rows, each.places] = each.committed["slip"] * (each.is_open == are_open)
        return slips

    def get_elastic_deformation(self, deformation: Array) -> Array:
        elastic, locked = super().get_elastic_deformation(deformation), self._slips(False)
        for rows, each in self._released:
            elastic[rows] += times(each.local, locked[rows])
        return elastic

    def get_slip(self) -> Array:
        return self._slips(True)[:, self.places]

    def get_locked_record(self, record: Record) -> Record:
        return record | {"slip": record.get("slip", 0.0) + self._slips(False)} if self._released else record

    @contextlib.contextmanager
    def imposing(self, deformation: Array, slip: Array, flow: Array) -> Iterator[None]:
        # Imposed forces do not change with the slip, so a release beside hinges cannot find its own.
        slips = self._slips(False) + slip @ np.eye(12)[self.places]
        for rows, each in self._released if self.hinges else ():
            each.imposed[:], each.is_imposed = slips[rows][:, each.places], True
        try:
            with super().imposing(deformation, slip, flow):
                yield
        finally:
            for _, each in self._released:
                each.is_imposed = False

    def get_laws(self, row: int) -> list[BasicLaw]:
        element = self.elements[row]
        if not isinstance(section := element.section, BarSection):
            return []
        points = _layers(element.stack.basic)[-1].points
        stack, point = points.sections, row % points.shape[0] * points.shape[1]
        if isinstance(stack, MixedStack):
            stack, point = stack.parts[stack.part_of[point]], stack.row_in_part[point]
        live, strain = stack.get_materials(point)[0], float(stack.strain[point, 0])
        return [BasicLaw(0, section.material, live, strain, section.A, self.lengths[row])]

    def get_inelastic_sections(self) -> Iterator[tuple[int, Section]]:
        elements = () if self.basic.linear else self.elements
        sections = ((row, each) for row, element in enumerate(elements) for each in element.sampling.sections)
        return _inelastic((row, each) for row, each in sections if not isinstance(each, BarSection))

    def _prepared(self, loads: SpanLoads | LoadLists) -> SpanLoads:
        """Elements that sit in a loop keep their loads as lists."""
        if not isinstance(loads, LoadLists):
            return loads
        entries = [(row, self.elements[row], *each) for row, own in loads.by_row.items() for each in own]
        return self.stack.prepare_loads(entries)

    def get_load_terms(self, loads: SpanLoads | LoadLists) -> LoadTerms:
        effect = self._prepared(loads).effect(self.stack.spans, None)
        force = self.basic.get_elastic_load_force(effect)
        return LoadTerms(
            force, self.stack.linear_forces(0 * force, effect), effect.flexible_supports[:, self.places]
        )

    def get_free_forces(self, loads: SpanLoads | LoadLists) -> FreeForces:
        table, chords = self._prepared(loads).table, self.stack.chords
        zones = dict.fromkeys(np.unique(table.rows).tolist(), (_WHOLE_AXIS,))
        own = stretches_of(zones, [table], chords, 0 * self.origins, self.stiffness.shape[1])
        bounds = np.column_stack([own.start, own.end]) / self.lengths[own.rows, None]
        return FreeForces(own.rows, bounds, own.free[:, 0])

    def get_sway_stiffness(self) -> Array:
        return np.concatenate([_sway_stiffness(own) for _, own in _live_stacks(self.elements)])

    def get_swayed_record(self, u: Array) -> Record:
        if self.stack.transfer is None:
            return {}
        live = _live_stacks(self.elements)
        turned = [_swung_arms(own, u[rows]) for rows, own in live]
        return {"turned_arms": np.concatenate(turned)}

    def get_stretches(self, cases: Sequence[Any], laws: bool) -> Stretches:
        tables = [None if each is None else self._prepared(each).table for each in cases]
        breaks = breaks_of(tables, self.lengths)
        zones = {
            row: plastic_zones(each, laws, breaks.get(row, ())) for row, each in enumerate(self.elements)
        }
        return stretches_of(zones, tables, self.stack.chords, self.origins, self.stiffness.shape[1])

    def get_record(self, u: Array, force: Array, slip: Array, loads: SpanLoads | LoadLists | None) -> Record:
        loads = None if loads is None else self._prepared(loads)
        effect = None if loads is None else loads.effect(self.stack.spans, None)
        elastic = force if effect is None else force - self.basic.get_elastic_load_force(effect)
        idle: Any = ~self.stiffness.any(axis=2)
        deformation = times(np.linalg.inv(self.stiffness + idle[:, None] * np.eye(idle.shape[1])), elastic)
        record = {"disp": u, "end_forces": self.stack.linear_forces(force, effect)}
        record |= self.basic.get_linear_record(deformation, effect)
        if len(self.places):
            record["slip"] = slip @ np.eye(12)[self.places]
        return record if loads is None else record | loads.get_record()


class SpringPlastic(PlasticStack):
    """A spring yields on the surface of its section, or at the strengths of its materials."""

    def __init__(self, elements: Sequence[Any], compatibility: Array, stiffness: Array) -> None:
        super().__init__(elements, compatibility, stiffness)
        live = [(rows, each.laws) for rows, each in _live_stacks(elements)]
        self.hinges = [(rows, each.hinges) for rows, each in live if isinstance(each, YieldingResponse)]

    def get_laws(self, row: int) -> list[BasicLaw]:
        spring = self.elements[row]
        stack, point = spring.stack.laws, row % spring.stack.size
        if spring.section is not None or stack.linear:
            return []
        parts = zip(spring.directions, stack.get_materials(point), stack.strain[point].tolist())
        return [
            BasicLaw(MOTIONS.index(dof), getattr(spring, dof), live or getattr(spring, dof), strain)
            for dof, live, strain in parts
        ]

    def get_inelastic_sections(self) -> Iterator[tuple[int, Section]]:
        return _inelastic((row, e.section) for row, e in enumerate(self.elements) if e.section is not None)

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
                points.append((row, surface, np.eye(len(FORCE_NAMES))[:, places]))
        return self.at_points(points, len(cases))
