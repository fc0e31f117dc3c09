"""The member loads of a stack, reduced to what its basic systems need."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...framework.base.arrays import Array, sum_by_row
from ...framework.base.errors import ModelError
from ...framework.base.storable import stored
from ...framework.element.element_stack import LoadEntries, Record
from ...framework.element.integration import Stations, gauss_rule
from ...framework.element.kinds import Line
from ...framework.element.statics import (
    BEFORE_START,
    LoadTable,
    support_forces,
    tail_resultants,
    with_support,
)


@stored("LoadEffect", "at_points projected strain supports tails")
class LoadEffect(NamedTuple):
    """Member loads in the basic system, in local axes. Each array is linear in the loads."""

    at_points: Array
    """The six section forces at each integration point."""
    projected: Array
    """Their means, weighted by each point's polynomial: a rule integrates these exactly."""
    strain: Array
    """The six imposed strains."""
    supports: Array
    """The twelve end forces, with those of the loads on rigid ends."""
    tails: Array
    """What the rest is made from; see `Spans.tails`."""

    @property
    def flexible_supports(self) -> Array:
        """The end forces of the flexible part. Loads on rigid ends go straight to the nodes."""
        forces: Array = self.supports + tail_resultants(self.tails[:, -2:]).reshape(-1, 12)
        return forces


def _with_semitangential_couples(table: LoadTable) -> LoadTable:
    """Half of each global couple follows the member, as a nodal moment does by default."""
    chosen = table.is_global & table.values[:, :, 3:].any(axis=(1, 2))
    if not chosen.any():
        return table
    halves = table.values * np.repeat([0.0, 0.5], 3) * chosen[:, None, None]
    following = (each[chosen] for each in table._replace(values=halves, is_global=~chosen))
    return LoadTable(*map(np.concatenate, zip(table._replace(values=table.values - halves), following)))


class Spans:
    """The flexible parts of a stack: where their sections lie, and how loads reach those."""

    def __init__(self, ndim: int, stations: Stations, lengths: Array, zones: Array, axes: Array) -> None:
        self.ndim, self.stations, self.lengths, self.zones, self.axes = ndim, stations, lengths, zones, axes
        self.points = stations.positions.shape[1]

    def table(self, entries: LoadEntries) -> LoadTable:
        terms = [(row, each, term, f) for row, each, load, f in entries for term in load.get_terms(each)]
        rows = np.array([row for row, *_ in terms], int)
        flat = np.array(
            [(*t[:2], *t.first, *t.last, t.is_global, *t.section_point, f) for _, _, t, f in terms]
        )
        flat = flat.reshape(-1, 18)
        # An element born on a displaced structure is not quite as long as the one that the user measured.
        nominal = np.array([each.length for _, each, _, _ in terms if isinstance(each, Line)])
        whole = self.lengths[rows] + self.zones[rows].sum(axis=1)
        ranges = flat[:, :2] / nominal[:, None] * whole[:, None] - self.zones[rows, :1]
        values, is_global = flat[:, 2:14].reshape(-1, 4, 3) * flat[:, 17, None, None], flat[:, 14] > 0
        values = np.where(is_global[:, None, None], values @ self.axes[rows].swapaxes(1, 2), values)
        values = values.reshape(-1, 2, 6)
        outside = values[:, :, {1: [1, 2, 3, 4, 5], 2: [2, 3, 4], 3: []}[self.ndim]].any(axis=(1, 2))
        if outside.any():
            raise ModelError(f"A load on {terms[outside.argmax()][1]} acts out of this {self.ndim}D model.")
        points = flat[:, 15:17] * [self.ndim > 1, self.ndim > 2]
        table = LoadTable(rows, ranges, values, is_global, points)
        return _with_semitangential_couples(table) if self.ndim == 3 else table

    def tails(self, table: LoadTable) -> Array:
        """Each term's tails at the points, projected on them, in all, and on each rigid end."""
        length = self.lengths[table.rows, None]
        stations = Stations(*(each[table.rows] for each in self.stations))
        x, start = stations.positions * length, 0 * length
        weights = [
            table.weights(x, np.where(x == length, np.nextafter(x, 0), x), length),
            self._projected_weights(table, stations, length[..., None]),
            table.weights(start, BEFORE_START, length),
            table.weights(start, -np.inf, BEFORE_START),
            table.weights(length, length, np.inf),
        ]
        return table.tails(np.concatenate(weights, axis=1))

    def _projected_weights(self, table: LoadTable, stations: Stations, length: Array) -> Array:
        low, high = stations.pieces[..., :1], stations.pieces[..., 1:]
        cuts = np.concatenate([low, np.clip(table.ranges[:, None] / length, low, high), high], axis=2)
        positions, weights = gauss_rule(min(self.points, 30) // 2 + 2)
        widths = np.diff(cuts)[..., None]
        at = (cuts[..., :-1, None] + widths * positions).reshape(*low.shape[:2], -1)
        shares = (
            (widths * weights).reshape(at.shape) * stations.interpolation(at) / stations.weights[..., None]
        )
        projected: Array = np.einsum(
            "tpg,tpgij->tpij", shares, table.weights(at * length, at * length, length)
        )
        return projected

    def effect(self, tails: Array, strain: Array) -> LoadEffect:
        resultants, points = tail_resultants(tails), self.points
        supports = support_forces(resultants[:, -3], self.lengths)
        levers = (1 - self.stations.positions) * self.lengths[:, None]
        at_points = with_support(resultants[:, :points], supports, levers)
        projected = with_support(resultants[:, points:-3], supports, levers)
        supports = supports - resultants[:, -2:].reshape(-1, 12)
        return LoadEffect(at_points, projected, strain, supports, tails)

    def prepare(self, entries: LoadEntries, turning: bool) -> SpanLoads:
        """With `turning`, loads of fixed direction are kept apart, to be turned at each trial."""
        size, table = len(self.lengths), self.table(entries)
        strain = np.zeros((size, 6))
        for row, _, load, factor in entries:
            if (own := load.get_strain()) is not None:
                strain[row] += factor * np.array(own)
        tails = self.tails(table) if len(table.rows) else np.zeros((0, 2 * self.points + 3, 5, 3))
        fixed = table.is_global & turning
        following = self.effect(sum_by_row(table.rows[~fixed], tails[~fixed], size), strain)
        return SpanLoads(
            table, following, sum_by_row(table.rows[fixed], tails[fixed], size) if fixed.any() else None
        )


@stored("SpanLoads", "table following fixed")
class SpanLoads:
    """`following` is the effect of loads that turn with the element, and `fixed` the tails of the rest."""

    def __init__(self, table: LoadTable, following: LoadEffect, fixed: Array | None) -> None:
        self.table, self.following, self.fixed = table, following, fixed

    def __mul__(self, factor: float) -> SpanLoads:
        following = LoadEffect(*(factor * each for each in self.following))
        fixed = None if self.fixed is None else factor * self.fixed
        return SpanLoads(self.table._replace(values=factor * self.table.values), following, fixed)

    def __add__(self, other: SpanLoads) -> SpanLoads:
        fixed = [each.fixed for each in (self, other) if each.fixed is not None]
        return SpanLoads(
            LoadTable(*map(np.concatenate, zip(self.table, other.table))),
            LoadEffect(*map(np.add, self.following, other.following)),
            sum(fixed[1:], fixed[0]) if fixed else None,
        )

    def fixed_in(self, spans: Spans, axes: Array | None) -> Array:
        """The tails of fixed direction, in the components of turned axes."""
        assert self.fixed is not None
        if axes is None:
            return self.fixed
        turned: Array = self.fixed.reshape(len(axes), -1, 3) @ (spans.axes @ axes.swapaxes(1, 2))
        return turned.reshape(self.fixed.shape)

    def effect(self, spans: Spans, axes: Array | None) -> LoadEffect:
        if self.fixed is None:
            return self.following
        turned = spans.effect(self.fixed_in(spans, axes), 0 * self.following.strain)
        return LoadEffect(*map(np.add, self.following, turned))

    def get_record(self) -> Record:
        record = {f"load_{name}": values for name, values in self.table._asdict().items()}
        if len(rows := np.flatnonzero(self.following.strain.any(axis=1))):
            record |= {"imposed_rows": rows, "imposed_strain": self.following.strain[rows]}
        return record
