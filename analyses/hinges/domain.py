"""Taking a hinge analysis's state from a domain, and giving it back.

The elements get their displacements and plastic deformation. What they cannot hold, such as hinges inside
spans, stays in a `HingeHandover` as plain arrays for the next hinge analysis.
"""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...framework.base.arrays import Array, sum_by_row, times
from ...framework.domain import Domain
from ...framework.element.element_stack import Record
from ...framework.results.span_hinges import BOW_PLACES
from ...framework.results.state import State
from ...framework.structure.recording import state_of
from ..stepping.step import largest
from .equations import Point
from .faces import MZ, Faces, Search, part_faces, release_faces
from .frame_arrays import Bars
from .handover import HingeHandover, known_hinges
from .path import Path

_CARRIED = ("limit", "target", "flow", "hinge", "sense", "leads", "is_open", "is_broken")


def _releases(bars: Bars, faces: Faces) -> Iterator[tuple[Array, tuple[Array, Array]]]:
    """For each group, the faces of its releases, and their rows and columns in its stack."""
    for start, end in itertools.pairwise(bars.first):
        own = np.flatnonzero((faces.release >= 0) & (faces.rows >= start) & (faces.rows < end))
        yield own, (faces.rows[own] - start, faces.release[own])


def _slips(bars: Bars, faces: Faces) -> list[Array]:
    """For each group, how far its releases have moved."""
    slips = [np.zeros(stack.is_open.shape) for stack in bars.stacks]
    for slip, (own, places) in zip(slips, _releases(bars, faces)):
        slip[places] = -faces.flow[own]
    return slips


def starting_point(bars: Bars, search: Search) -> Point:
    """The committed state of the domain."""
    structure = bars.structure
    faces = search.first_faces().joined(*release_faces(bars), *part_faces(bars))
    u = structure.committed_u
    factors = np.array([structure.loading.committed.get(each, 0.0) for each in bars.patterns])
    total = bars.by_group(times(bars.compatibility, bars.own_motion(u)))
    elastic = [s.get_elastic_deformation(v[:, : s.stiffness.shape[1]]) for s, v in zip(bars.stacks, total)]
    v, flow = bars.joined(elastic, bars.depth), faces.flow.copy()
    for stack, (own, places) in zip(bars.stacks, _releases(bars, faces)):
        flow[own] = -stack.get_slip()[places]
    fixed = bars.fixed_forces(factors)
    for bar, law, part, _ in bars.each_part():
        v[bar, law.column] = (part.stress - fixed[bar, law.column]) / part.stiffness
    point = Point(u, v, factors, np.zeros(len(u)), faces._replace(flow=flow))
    known = known_hinges(structure)
    return point if known is None else _with_known_hinges(bars, search, point, known)


def _bar_keys(names: Array) -> list[tuple[str, int]]:
    """An element's name, and which of its bars it is."""
    seen: dict[str, int] = {}
    keys = []
    for name in names.tolist():
        seen[name] = seen.get(name, -1) + 1
        keys.append((name, seen[name]))
    return keys


def _face_key(faces: Any, face: Any, row: int, stretch: int, t: float) -> Any:
    direction = faces.normal[face] if stretch >= 0 else faces.gradients[face]
    return (
        row,
        stretch,
        round(t, 11),
        tuple(np.trim_zeros(direction, "b")),
        bool(faces.is_broken[face] & (stretch >= 0)),
    )


def _with_known_hinges(bars: Bars, search: Search, point: Point, known: dict[str, Array]) -> Point:
    """The loads, and with them the stretches, may differ from before, and so may the elements."""
    old = Faces(*(known[f"faces/{name}"] for name in Faces._fields))
    present = {key: bar for bar, key in enumerate(_bar_keys(np.where(bars.is_active, bars.names, "")))}
    rows = np.array([present.get(key, -1) for key in _bar_keys(known["names"])])
    width, depth = min(bars.width, known["motion"].shape[1]), min(bars.depth, known["v"].shape[1])
    # An element that has taken the name of a removed one has not moved as that did.
    is_same = (bars.own_motion(point.u)[rows, :width] == known["motion"][:, :width]).all(axis=1)
    rows = np.where(is_same & (known["names"] != ""), rows, -1)
    v = point.v.copy()
    v[rows[rows >= 0], :depth] = known["v"][rows >= 0, :depth]
    faces = point.faces
    places = {
        _face_key(faces, face, faces.rows[face], faces.stretch[face], faces.t[face]): face
        for face in np.flatnonzero(~faces.is_scout).tolist()
    }
    used = np.flatnonzero((rows[old.rows] >= 0) & ((old.flow != 0) | (old.hinge >= 0) | (old.release >= 0)))
    matches: list[int] = []
    added: list[Faces] = []
    for face in used:
        row, stretch, t = rows[old.rows[face]], -1, 0.0
        if old.stretch[face] >= 0:
            stretch, t = search.locate(row, known["stretches"][old.stretch[face]], old.t[face])
        key = _face_key(old, face, row, stretch, t)
        if key not in places:
            places[key] = len(faces.rows) + len(added)
            track = -1 if old.is_broken[face] else search.track_of(stretch, t, old.normal[face])
            added.append(search.faces_at(np.array([stretch]), np.array([t]), old.normal[[face]], track=track))
        matches.append(places[key])
    faces = faces.joined(*added).changed(matches, **{name: getattr(old, name)[used] for name in _CARRIED})
    flow = faces.flow.copy()
    flow[matches] = np.bincount(matches, old.flow[used], len(flow))[matches] if matches else 0.0
    return point._replace(v=v, faces=faces._replace(flow=flow))


def _at_ends(bars: Bars, faces: Faces) -> Array:
    """The plastic deformation at the two ends of each element."""
    own = np.flatnonzero((faces.stretch >= 0) & ~faces.is_inner & (faces.flow != 0))
    ends = 2 * faces.rows[own] + (faces.share[own] > 0.5)
    sums = sum_by_row(ends, faces.flow[own, None] * faces.normal[own], 2 * len(bars.elements))
    return sums.reshape(len(bars.elements), 2, -1)


def hand_over(domain: Domain, path: Path, before: Faces) -> None:
    """Move the domain to the path's point, and commit it. `before` has the flows that it knows already."""
    bars, point, structure = path.bars, path.point, path.bars.structure
    structure.loading.set_factors(dict(zip(bars.patterns, point.factors.tolist())))
    elastic = bars.by_group(bars.totals(path.reading.q - bars.fixed_forces(point.factors)))
    flows = bars.by_group(_at_ends(bars, point.faces) - _at_ends(bars, before))
    parts = zip(bars.stacks, elastic, bars.flexibilities, _slips(bars, point.faces), flows)
    with contextlib.ExitStack() as imposed:
        for stack, force, flexibility, slip, flow in parts:
            deformation = times(flexibility, force[:, : flexibility.shape[1]])
            imposed.enter_context(stack.imposing(deformation, slip, flow))
        structure.move(point.u - structure.u)
    domain.commit()
    path.point = point = point._replace(u=structure.u)
    structure.force_scale = max(structure.force_scale, largest(path.reading.q * bars.weights))
    structure.unbalanced = path.must_release
    known = {f"faces/{name}": values for name, values in point.faces._asdict().items()} | {
        "u": point.u,
        "factors": np.array([each for each in structure.loading.committed.values() if each]),
        "names": np.where(bars.is_active, bars.names, ""),
        "motion": bars.own_motion(point.u),
        "v": point.v,
        "stretches": path.search.descriptions,
    }
    structure.handover = HingeHandover(known, _refusal(path))


def _refusal(path: Path) -> str | None:
    """Why the elements alone do not hold this state, if they do not."""
    faces, structure, equations = path.point.faces, path.bars.structure, path.bars.equations
    if path.equations.bowing is not None:
        reason = "used stability functions"
    elif (faces.is_inner & (faces.flow != 0)).any():
        reason = "left hinges inside spans"
    elif (faces.is_broken & (faces.stretch >= 0)).any():
        reason = "left broken hinges"
    else:
        free = (
            equations.elimination.reduce(structure.get_unbalance())
            * equations.weights[equations.elimination.free]
        )
        if largest(free) <= 1e-5 * structure.force_scale or (path.must_release and path.is_linear):
            return None
        reason = "followed another geometry than the elements have"
    return f"A HingeAnalysis has {reason}, which only another HingeAnalysis can take up."


def _kinks(bars: Bars, faces: Faces) -> tuple[Array, Array]:
    """The rows and the kinks. The track of a travelling hinge becomes one kink, at its centroid."""
    own = np.flatnonzero((faces.stretch >= 0) & (faces.flow > 0) & (bars.lengths[faces.rows] > 0))
    keys = (faces.hinge[own] * len(bars.parent) + faces.rows[own]) * 2 + (faces.normal[own, MZ] > 0)
    _, first, which = np.unique(keys, return_index=True, return_inverse=True)
    values = np.column_stack([faces.share[own], faces.normal[own][:, [0, 1, MZ]], 0 * own + 1])
    sums = sum_by_row(which, values * faces.flow[own, None], len(first))
    return faces.rows[own[first]], np.column_stack([sums[:, 0] / sums[:, 4], sums[:, 1:4]])


def _second_order_record(path: Path, group: int) -> Record:
    bars, point, start = path.bars, path.point, path.bars.first[group]
    layout, record = bars.equations.layout.groups[group].arrays, {}
    rows = np.arange(start, bars.first[group + 1])
    if "arms" in layout and layout["arms"].any():
        turns = bars.own_motion(point.u)[rows][:, layout["motion_places"][0][layout["motions"][0] % 6 == 5]]
        record["turned_arms"] = layout["arms"] + np.cross(turns[..., None] * [0, 0, 1], layout["arms"])
    if path.equations.bowing is not None and bars.bends[rows].any():
        at = np.repeat(rows, len(BOW_PLACES)), np.tile(BOW_PLACES, len(rows))
        record["bow_moments"] = path.equations.bow_moments(point, path.reading, *at, True).reshape(
            len(rows), -1
        )
        record["bow_force"] = path.reading.axial[rows]
    return record


def state_at(path: Path, **more: Any) -> State:
    """The State of the path's point, once it has been handed over."""
    bars, point, structure = path.bars, path.point, path.bars.structure
    loads, (kink_rows, kinks) = structure.loading.total(bars.equations), _kinks(bars, point.faces)
    sway = bars.totals(path.equations.sway_forces(point, path.reading))
    by_group = map(bars.by_group, (bars.own_motion(point.u), bars.totals(path.reading.q), sway))
    records = []
    for number, (u, q, added, slip) in enumerate(zip(*by_group, _slips(bars, point.faces))):
        stack, start = bars.stacks[number], bars.first[number]
        depth, width = stack.compatibility.shape[1:]
        record = stack.get_record(u[:, :width], q[:, :depth], slip, loads.member_loads[number])
        record = stack.get_locked_record(record)
        if (own := (kink_rows >= start) & (kink_rows < start + len(u))).any():
            record |= {"kink_rows": kink_rows[own] - start, "kinks": kinks[own]}
        if not path.is_linear:
            record |= _second_order_record(path, number)
            record["end_forces"] = record["end_forces"] + added[:, :width]
        records.append(record)
    parts = [group.masked(record["end_forces"]) for group, record in zip(bars.groups, records)]
    return state_of(structure, point.u, loads.forces - bars.equations.assembly.vector(parts), records, **more)
