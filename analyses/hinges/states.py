"""The State of a frame with hinges."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...framework.base.arrays import Array, sum_by_row
from ...framework.element.element_stack import Record
from ...framework.results.span_hinges import BOW_PLACES
from ...framework.results.state import State
from .exchange import slips_of
from .faces import MZ, Faces
from .frame_arrays import FrameArrays
from .path import HingePath
from .sway import Sway


def _kinks(arrays: FrameArrays, faces: Faces) -> tuple[Array, Array]:
    """The rows and the kinks. The track of a travelling hinge becomes one kink, at its centroid."""
    own = np.flatnonzero((faces.stretch >= 0) & (faces.flow > 0) & (arrays.lengths[faces.rows] > 0))
    keys = (faces.hinge[own] * len(arrays.parent) + faces.rows[own]) * 2 + (faces.normal[own, MZ] > 0)
    _, first, which = np.unique(keys, return_index=True, return_inverse=True)
    values = np.column_stack([faces.share[own], faces.normal[own][:, [0, 1, MZ]], 0 * own + 1])
    sums = sum_by_row(which, values * faces.flow[own, None], len(first))
    return faces.rows[own[first]], np.column_stack([sums[:, 0] / sums[:, 4], sums[:, 1:4]])


def _second_order_record(path: HingePath, sway: Sway, group: int, u: Array) -> Record:
    arrays, record = path.arrays, sway.stacks[group].get_swayed_record(u)
    rows = np.arange(arrays.first[group], arrays.first[group + 1])
    if path.equations.bowing is not None and arrays.bends[rows].any():
        at = np.repeat(rows, len(BOW_PLACES)), np.tile(BOW_PLACES, len(rows))
        moments = path.equations.bow_moments(path.point, path.reading, *at, True)
        record |= {"bow_moments": moments.reshape(len(rows), -1), "bow_force": path.reading.axial[rows]}
    return record


def state_at(path: HingePath, **more: Any) -> State:
    """The State of the path's point, once it has been handed over."""
    arrays, point, structure = path.arrays, path.point, path.arrays.structure
    loads, (kink_rows, kinks) = structure.loading.total(arrays.equations), _kinks(arrays, point.faces)
    sway = arrays.totals(path.equations.sway_forces(point, path.reading))
    by_group = map(arrays.by_group, (arrays.own_motion(point.u), arrays.totals(path.reading.q), sway))
    records = []
    for number, (u, q, added, slip) in enumerate(zip(*by_group, slips_of(arrays, point.faces))):
        stack, start = arrays.stacks[number], arrays.first[number]
        depth, width = stack.compatibility.shape[1:]
        record = stack.get_record(u[:, :width], q[:, :depth], slip, loads.member_loads[number])
        record = stack.get_locked_record(record)
        if (own := (kink_rows >= start) & (kink_rows < start + len(u))).any():
            record |= {"kink_rows": kink_rows[own] - start, "kinks": kinks[own]}
        if path.equations.sway is not None:
            record |= _second_order_record(path, path.equations.sway, number, u[:, :width])
            record["end_forces"] = record["end_forces"] + added[:, :width]
        records.append(record)
    return arrays.frame.state_from(point.u, loads.forces, records, **more)
