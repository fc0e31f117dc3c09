"""Plastic hinges of no length at the ends of any basic system. Source: Turkalj (2000), chapter 4."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ...framework.base.arrays import Array, times
from ...framework.base.errors import ConvergenceError
from ...framework.base.resultants import FORCE_NAMES
from ...framework.base.warning import warn
from ...framework.element.element_stack import Record
from ...framework.element.statics import LoadTable, support_forces, tail_resultants
from ...framework.element.yielding import Yielding
from ...framework.section.return_mapping import Site
from ...framework.section.yield_surface import Gauges
from .basic import BasicStack, EndLayer
from .span_loads import LoadEffect
from .yield_zones import force_maps, own_axes, stretches_of

_SPAN_SECTIONS = np.linspace(0, 1, 33)
# Some excess between the nodes is the price of any mesh.
_SPAN_LIMIT = 1.01
# A joint whose ends have all hinged can spin to a false equilibrium under any geometry but the linear one.
_MOST_TURN = 0.5


class Hinged(EndLayer):
    """The inner system deforms by v less the plastic deformation of its two end hinges.

    Nothing yields between the ends, so each record checks the spans. `line` is the `LineStack`.
    """

    def __init__(self, inner: BasicStack, elements: Sequence[Any], line: Any) -> None:
        super().__init__(inner, inner.initial_stiffness)
        self.line, self.names = line, [str(each) for each in elements]
        self.zones = {row: each.yield_zones for row, each in enumerate(elements)}
        self._has_steps = any(0 < at < 1 for own in self.zones.values() for zone in own for at in zone[:2])
        self._span_limit = _SPAN_LIMIT
        found = [
            (row, end, z) for row, own in self.zones.items() for z in own for end in (0, 1) if z[end] == end
        ]
        rows, ends = np.reshape([each[:2] for each in found], (-1, 2)).T.astype(int)
        self.axes = np.zeros((self.size, 2, len(FORCE_NAMES), len(FORCE_NAMES)))
        self.axes[rows, ends] = own_axes([each[2] for each in found])
        at = np.tile([0.0, 1.0], (self.size, 1))
        maps = self.axes @ force_maps(
            at, line.chords.lengths[:, None], line.chords.basics, self.force.shape[1]
        )
        # With no surface at any end, a site that no force reaches keeps the arrays in shape.
        found = found or [(0, 0, self.zones[0][0])]
        sites = [Site(row, end, zone.surface, maps[row, end]) for row, end, zone in found]
        self.hinges: Yielding = self.adopt(Yielding(sites, self.initial_stiffness))

    def _end_loads(self, loads: LoadEffect | None) -> Array | None:
        if loads is None:
            return None
        supports = support_forces(tail_resultants(loads.tails[:, -3]), self.line.chords.lengths)
        return times(self.axes[..., :6], supports.reshape(-1, 2, 6) * [[-1], [1]])

    def respond(self, deformation: Array, loads: LoadEffect | None) -> tuple[Array, Array]:
        def elastic(own: Array) -> tuple[Array, Array]:
            self.inner.set_trial(own, loads)
            return self.inner.force, self.inner.stiffness

        hinges = self.hinges
        response = hinges.respond(deformation, self._end_loads(loads), elastic, self.inner.linear)
        if not (self.line.geometry.linear or hinges.is_imposed.any()):
            turns = np.abs(hinges.flow - hinges.committed["flow"])[..., 3:6].max(axis=(1, 2))
            if turns.max() > _MOST_TURN:
                message = f"A hinge turns by {turns.max():.3g} rad in one step."
                raise ConvergenceError(message).at(turns.argmax())
        return response

    def get_load_derivative(self, loads: LoadEffect, elastic: bool) -> Array:
        force = self.inner.get_load_derivative(loads, elastic)
        return force if elastic else self.hinges.get_load_derivative(force, self._end_loads(loads))

    def get_record(self) -> Record:
        if (self.line.loads is not None or self._has_steps) and not self.hinges.is_imposed.any():
            self._check_spans()
        return self.inner.get_record() | self.hinges.get_record()

    def get_linear_record(self, deformation: Array, loads: LoadEffect | None) -> Record:
        return self.inner.get_linear_record(deformation, loads)

    def get_results(self, row: int) -> dict[str, Any]:
        return self.inner.get_results(row) | self.hinges.get_results(row)

    def _table(self) -> LoadTable | None:
        """The member loads in the present axes."""
        line = self.line
        table: LoadTable | None = None if line.loads is None else line.loads.table
        if table is None or line.placement.axes is None:
            return table
        turn = (line.chords.axes @ line.placement.axes.swapaxes(1, 2))[table.rows]
        turned = (table.values.reshape(-1, 4, 3) @ turn).reshape(table.values.shape)
        return table._replace(values=np.where(table.is_global[:, None, None], turned, table.values))

    @cached_property
    def _gauges(self) -> tuple[list[Any], Gauges, Array]:
        surfaces = list({id(z.surface): z.surface for own in self.zones.values() for z in own}.values())
        units, scales = zip(*(each.get_unit_form() for each in surfaces))
        return surfaces, Gauges(units), np.array(scales)

    def _check_spans(self) -> None:
        line, (surfaces, gauges, scales) = self.line, self._gauges
        parts = stretches_of(
            self.zones, [self._table()], line.chords, line.spans.zones[:, 0], self.force.shape[1]
        )
        numbers = {id(each): number for number, each in enumerate(surfaces)}
        own = np.array([numbers[id(each)] for each in parts.surfaces])
        coefficients = parts.free[:, 0]
        coefficients[:, :2] += times(parts.maps, self.force[parts.rows, None])
        usage = gauges.usage(own, np.vander(_SPAN_SECTIONS, 4, True) @ coefficients / scales[own, None])
        part, section = np.unravel_index(usage.argmax(), usage.shape)
        if usage[part, section] > self._span_limit:
            self._span_limit = 1 + 4 * (usage[part, section] - 1)
            x = np.interp(_SPAN_SECTIONS[section], [0, 1], [parts.start[part], parts.end[part]])
            warn(
                f"The forces in {self.names[parts.rows[part]]} pass its yield surface by "
                f"{usage[part, section] - 1:.1%} at x = {x:.4g}. This analysis forms hinges only at the ends "
                "of elements, so it now overestimates the strength. Put a node there, divide the member, or "
                "use HingeAnalysis.",
                about=self,
            )
