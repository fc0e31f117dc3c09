"""Beams, trusses and springs as the plastic analyses see them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..framework.arrays import Array, times
from ..framework.dofs import MOTIONS
from ..framework.element_stack import LoadLists, Record
from ..framework.plastic_stack import LoadTerms, PlasticStack, Stretches, surface_of_laws
from ..framework.section import RESULTANTS
from ..framework.yield_surface import FORCES
from .basic import Wrapper
from .released import Released
from .yield_zones import breaks_of, plastic_zones, stretches_of


class LinePlastic(PlasticStack):
    """`stack` is the elements' `LineStack`. Its basic system is taken without releases and hinges."""

    def __init__(self, elements: Sequence[Any], stack: Any) -> None:
        self.stack, self.basic = stack, stack.basic
        released = hinges = None
        while isinstance(self.basic, Wrapper):
            released = self.basic if isinstance(self.basic, Released) else released
            hinges, self.basic = getattr(self.basic, "hinges", hinges), self.basic.inner
        super().__init__(elements, stack.linear_compatibility, self.basic.initial_stiffness)
        self.lengths, self.places = stack.chords.lengths, np.zeros(0, int)
        self.origins, self.hinges = stack.spans.zones[:, 0], hinges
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
        return LoadTerms(
            force, self.stack.linear_forces(0 * force, effect), effect.flexible_supports[:, self.places]
        )

    def get_stretches(self, cases: Sequence[Any], laws: bool) -> Stretches:
        tables = [None if each is None else self._prepared(each).table for each in cases]
        breaks = breaks_of(tables, self.lengths)
        zones = {
            row: plastic_zones(each, laws, breaks.get(row, ())) for row, each in enumerate(self.elements)
        }
        return stretches_of(zones, tables, self.stack.chords, self.origins, self.stiffness.shape[1])

    def get_record(self, u: Array, force: Array, slip: Array, loads: Any) -> Record:
        loads = self._prepared(loads)
        effect = self._effect(loads)
        elastic = force if effect is None else force - self.basic.get_load_derivative(effect, True)
        idle: Any = ~self.stiffness.any(axis=2)
        deformation = times(np.linalg.inv(self.stiffness + idle[:, None] * np.eye(idle.shape[1])), elastic)
        record = {"disp": u, "end_forces": self.stack.linear_forces(force, effect)}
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
