"""Plastic hinges of no length at the ends of any basic system. Source: Turkalj (2000), chapter 4."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ...framework.base.arrays import Array, times
from ...framework.base.errors import ConvergenceError
from ...framework.base.resultants import FORCE_NAMES
from ...framework.base.warning import warn
from ...framework.element.element_stack import Record
from ...framework.element.plastic_stack import Stretches
from ...framework.element.statics import LoadTable, support_forces, tail_resultants
from ...framework.element.yielding import Yielding
from ...framework.kernels import special
from ...framework.kernels.links import in_python, range_kernel
from ...framework.section.hinge_sites import Site
from ...framework.section.yield_surface import Gauges
from .basic import BasicStack, EndLayer
from .span_loads import LoadEffect
from .yield_zones import force_maps, own_axes, stretches_of

_SPAN_SECTIONS = np.linspace(0, 1, 33)
_SPAN_POWERS = np.vander(_SPAN_SECTIONS, 4, increasing=True)
# Some excess between the nodes is the price of any mesh.
_SPAN_LIMIT = 1.01
# A joint whose ends have all hinged can spin to a false equilibrium under any geometry but the linear one.
_MOST_TURN = 0.5


class _Spans(NamedTuple):
    """The stretches under the loads of `table`, and each one's number among the surfaces."""

    table: LoadTable | None
    parts: Stretches
    surfaces: Array


def _are_equal(first: LoadTable | None, second: LoadTable | None) -> bool:
    if first is None or second is None:
        return first is second
    return all(map(np.array_equal, first, second))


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
        self._spans: _Spans | None = None
        found = [
            (row, end, z) for row, own in self.zones.items() for z in own for end in (0, 1) if z[end] == end
        ]
        rows, ends = np.reshape([each[:2] for each in found], (-1, 2)).T.astype(int)
        self.axes = np.zeros((self.size, 2, len(FORCE_NAMES), len(FORCE_NAMES)))
        self.axes[rows, ends] = own_axes([each[2] for each in found])
        at = np.tile([0.0, 1.0], (self.size, 1))
        maps = self.axes @ force_maps(
            at, line.chords.lengths[:, None], line.chords.basics, self.initial_stiffness.shape[1]
        )
        # With no surface at any end, a site that no force reaches keeps the arrays in shape.
        found = found or [(0, 0, self.zones[0][0])]
        sites = [Site(row, end, zone.surface, maps[row, end]) for row, end, zone in found]
        self.hinges: Yielding = self.adopt(Yielding(sites, self.initial_stiffness, inner.linear))
        self.limits_turns, self.turn = not line.geometry.linear, np.zeros(self.size)

    def get_load_terms(self, loads: LoadEffect) -> dict[str, Array]:
        supports = support_forces(tail_resultants(loads.tails[:, -3]), self.line.chords.lengths)
        at_ends = times(self.axes[..., :6], supports.reshape(-1, 2, 6) * [[-1], [1]])
        return super().get_load_terms(loads) | {"end_loads": at_ends}

    def _send_elastic(self) -> None:
        for row in special.each(self):
            mapping = row.hinges.mapping
            if mapping.is_pending:
                mapping.force, mapping.stiffness = row.inner.answer(mapping.elastic)

    @range_kernel
    def send(self) -> None:
        for row in special.each(self):
            row.hinges.deformation = row.deformation
            row.hinges.end_loads[:] = 0.0 if self.loads is None else row.loads.end_loads
        self.hinges.respond(self._send_elastic)
        for row in special.each(self):
            row.force, row.stiffness, row.is_current = row.hinges.force, row.hinges.tangent, row.dt == 0
            if self.limits_turns and row.hinges.mapping.has_yielded:
                row.turn = abs(row.hinges.flow - row.hinges.committed["flow"])[:, 3:6].max()
                if row.turn > _MOST_TURN:
                    row._refuse_turn()

    @in_python
    def _refuse_turn(self, first: int, last: int) -> None:
        raise ConvergenceError(f"A hinge turns by {self.turn[first]:.3g} rad in one step.").at(first)

    def get_load_force(self) -> Array:
        self.inner.differentiate()
        force, hinges = self.inner.load_force, self.hinges
        if self.asked.is_elastic:
            return force
        return hinges.projector @ force + hinges.load_rates @ self.asked.end_loads.ravel()  # type: ignore[no-any-return]

    def get_columns(self) -> Record:
        return super().get_columns() | self.hinges.get_columns()

    def get_completions(self) -> list[Callable[[Record], Record]]:
        return [*super().get_completions(), self.hinges.get_completion()]

    @property
    def inspects_records(self) -> bool:  # type: ignore[override]
        return self.loads is not None or self._has_steps or self.inner.inspects_records

    def inspect(self) -> None:
        if (self.line.loads is not None or self._has_steps) and not self.hinges.is_imposed.any():
            self._check_spans()
        super().inspect()

    def get_linear_record(self, deformation: Array, loads: LoadEffect | None) -> Record:
        return self.inner.get_linear_record(deformation, loads)

    def get_results(self, row: int) -> dict[str, Any]:
        return self.inner.get_results(row) | self.hinges.get_results(row)

    def _table(self) -> LoadTable | None:
        """The member loads in the present axes."""
        line = self.line
        table: LoadTable | None = None if line.loads is None else line.loads.table
        if table is None or line.turned_axes is None:
            return table
        turn = (line.chords.axes @ line.turned_axes.swapaxes(1, 2))[table.rows]
        turned = (table.values.reshape(-1, 4, 3) @ turn).reshape(table.values.shape)
        return table._replace(values=np.where(table.is_global[:, None, None], turned, table.values))

    @cached_property
    def _gauges(self) -> tuple[list[Any], Gauges, Array]:
        surfaces = list({id(z.surface): z.surface for own in self.zones.values() for z in own}.values())
        units, scales = zip(*(each.get_unit_form() for each in surfaces))
        return surfaces, Gauges(units), np.array(scales)

    def _get_spans(self) -> _Spans:
        """They are kept while the loads stay, as gravity does in a pushover."""
        line, table = self.line, self._table()
        if self._spans is None or not _are_equal(table, self._spans.table):
            parts = stretches_of(
                self.zones, [table], line.chords, line.spans.zones[:, 0], self.force.shape[1]
            )
            numbers = {id(each): number for number, each in enumerate(self._gauges[0])}
            self._spans = _Spans(table, parts, np.array([numbers[id(each)] for each in parts.surfaces]))
        return self._spans

    def _check_spans(self) -> None:
        (_, parts, own), (_, gauges, scales) = self._get_spans(), self._gauges
        coefficients = parts.free[:, 0].copy()
        coefficients[:, :2] += times(parts.maps, self.force[parts.rows, None])
        forces = _SPAN_POWERS @ (coefficients / (self._span_limit * scales[own, None]))
        if gauges.are_within(own, forces):
            return
        usage = self._span_limit * gauges.usage(own, forces)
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
