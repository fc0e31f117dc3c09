"""The geometric stiffness of line elements, with semitangential end moments.

It is the second-order work of the section forces, the member loads, the releases and the rigid arms.
Source: Turkalj (2000), chapter 3, which treats the section forces of an element without member loads.
"""

from __future__ import annotations

import numpy as np

from ...framework.base.arrays import Array, congruent, skew, sum_by_row, transposed, transposed_times
from ...framework.element.integration import Stations, gauss_rule
from ...framework.element.statics import LoadTable, force_interpolation
from ..basic.released import Released
from ..basic.span_loads import SpanLoads, Spans
from .bowing import Bowing, arm_stiffness, basic_from_local, local_from_basic
from .line_response import LineResponse


def _samples(table: LoadTable, lengths: Array) -> tuple[Array, Array]:
    """Each term as concentrated loads: their distances and values, by (term, stretch, point).

    The stretches are the first rigid end, the flexible part and the second rigid end.
    """
    start, end, length = table.ranges[:, :1], table.ranges[:, 1:], lengths[table.rows, None]
    cuts = np.concatenate([start, np.clip(length * [0.0, 1.0], start, end), end], axis=1)
    positions, weights = gauss_rule(4)
    x = cuts[:, :-1, None] + np.diff(cuts)[..., None] * positions
    holds_point = np.concatenate([start < 0, (start >= 0) & (start <= length), start > length], axis=1)
    amounts = np.where(start == end, holds_point, np.diff(cuts))[..., None] * weights
    share = ((x - start[..., None]) / np.where(start == end, 1.0, end - start)[..., None])[..., None]
    first, last = table.values[:, None, None, 0], table.values[:, None, None, 1]
    return x, (first + share * (last - first)) * amounts[..., None]


def _load_stiffness(table: LoadTable, lengths: Array, positions: Array) -> Array:
    """Blocks of (force, moment) by rotation: at each of `positions`, then at the two joints."""
    x, values = _samples(table, lengths)
    length, arms = lengths[table.rows, None], np.zeros((*x.shape, 3))
    arms[:, 0, :, 0], arms[:, 2, :, 0] = x[:, 0], x[:, 2] - length
    arms[..., 1:] = table.section_points[:, None, None]
    force, couple, is_fixed = values[..., :3], values[..., 3:], table.is_global.reshape(-1, 1, 1, 1, 1)
    fixed = arm_stiffness(force, arms) - skew(couple / 2)
    following = skew((np.cross(arms, force) + couple) / 2)
    blocks = np.concatenate([skew(force) * ~is_fixed, np.where(is_fixed, fixed, following)], axis=-2)
    rule = Stations(positions, positions, np.tile([0.0, 1.0], (len(positions), 1)))
    shares = rule.interpolation((x[:, 1] / length)[:, None])
    inner = (shares @ blocks[:, 1].reshape(len(x), -1, 18)).reshape(len(x), -1, 6, 3)
    return sum_by_row(table.rows, np.concatenate([inner, blocks[:, ::2].sum(axis=2)], axis=1), len(lengths))


class GeometricStiffness:
    """That of the basic forces `force` and the member `loads`, with the elements where they now are."""

    def __init__(self, stack: LineResponse, bowing: Bowing, force: Array, loads: SpanLoads | None) -> None:
        self.stack, self.further = stack, len(stack.further_places)
        chords, size = stack.chords, stack.size
        self.axes = stack.present_axes
        # Both rules are exact: the work has degree five, and six in the fields that loads act on.
        at, weights = gauss_rule(3 if loads is None else 7)
        lengths, basics = chords.lengths[:, None], force[:, : len(chords.basics)]
        unit = force_interpolation(np.tile(at, (size, 1)), lengths)[..., chords.basics]
        forces = (unit @ basics[:, None, :, None])[..., 0]
        self.end_forces = transposed_times(basic_from_local(chords, self.further), force)[:, :12]
        self.joint_forces, self.on_zones = self.end_forces, np.zeros((size, 2, 6, 3))
        motions, slopes = bowing.get_fields(chords, at)
        self.inner = np.zeros((size, 12 + self.further, 12 + self.further))
        if loads is not None and len(loads.table.rows):
            forces = forces + self._add_loads(loads.table, at, weights, motions)
        work = bowing.get_work(at, forces, force, chords.ndim) * (weights * lengths)[..., None, None]
        fields = np.concatenate([motions[:, :, 3:], slopes], axis=2)
        flat = (size, -1, 12 + self.further)
        self.inner += transposed(fields.reshape(flat)) @ (work @ fields).reshape(flat)

    def _add_loads(self, table: LoadTable, at: Array, weights: Array, motions: Array) -> Array:
        """Enter the loads' own stiffness and their support forces, and return their section forces."""
        chords, size, zones = self.stack.chords, self.stack.size, self.stack.spans.zones
        turned = table.values.reshape(-1, 4, 3) @ (chords.axes @ transposed(self.axes))[table.rows]
        is_fixed = table.is_global[:, None, None]
        table = table._replace(values=np.where(is_fixed, turned.reshape(-1, 2, 6), table.values))
        blocks = _load_stiffness(table, chords.lengths, at)
        flat = (size, -1, 12 + self.further)
        self.inner += transposed(motions.reshape(flat)) @ (blocks[:, :-2] @ motions[:, :, 3:]).reshape(flat)
        self.on_zones = blocks[:, -2:]
        pieces = np.broadcast_to([0.0, 1.0], (size, len(at), 2))
        stations = Stations(np.tile(at, (size, 1)), np.tile(weights, (size, 1)), pieces)
        spans, strain = Spans(chords.ndim, stations, chords.lengths, zones, self.axes), np.zeros((size, 6))
        tails = sum_by_row(table.rows, spans.tails(table), size)
        self.joint_forces = self.end_forces + spans.effect(tails, strain).supports
        tails[:, -2:] = 0.0
        effect = spans.effect(tails, strain)
        self.end_forces = self.end_forces + effect.supports
        return effect.projected

    def _through_releases(self, motions: Array) -> Array:
        """A release is carried by its joint, whose rotation r adds r x slide and r x turn / 2 to its slip."""
        forces = self.end_forces.reshape(-1, 2, 2, 3) * [[1.0], [0.5]]
        slips = (motions - np.eye(motions.shape[1]))[:, :12].reshape(len(motions), 2, 2, 3, -1)
        coupling = np.zeros_like(motions)
        coupling[:, [[3, 4, 5], [9, 10, 11]]] = -(skew(forces) @ slips).sum(axis=2)
        return congruent(motions, self.inner) + coupling + transposed(coupling)  # type: ignore[no-any-return]

    def at_nodes(self) -> Array:
        stack = self.stack
        basic = stack.basic
        local = (
            self._through_releases(basic.end_motions()) if isinstance(basic, Released) else self.inner.copy()
        )
        arms = stack.turned_arms if stack.geometry.finite_rotations else stack.arms.vectors
        blocks = self.on_zones.copy()
        forces = self.joint_forces.reshape(-1, 2, 6)[..., :3]
        blocks[:, :, 3:] -= arm_stiffness(forces, arms @ transposed(self.axes))
        local[:, :6, 3:6] += blocks[:, 0]
        local[:, 6:12, 9:12] += blocks[:, 1]
        return congruent(stack.to_local_motions(), local)

    def in_basic_system(self) -> Array:
        """The part that belongs to the deformation inside the element."""
        chords, basic = self.stack.chords, self.stack.basic
        motions = local_from_basic(chords, self.further)
        if isinstance(basic, Released):
            motions = motions @ basic_from_local(chords, self.further) @ basic.end_motions() @ motions
        return congruent(motions, self.inner)
