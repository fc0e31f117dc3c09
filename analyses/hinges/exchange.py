"""Taking a hinge analysis's state from a domain, and giving it back.

The elements get their displacements and plastic deformation. What they cannot hold, such as hinges inside
spans, stays in a `HingeHandover` as plain arrays for the next hinge analysis.
"""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Hashable, Iterator

import numpy as np

from ...framework.base.arrays import Array, sum_by_row, times
from ...framework.domain import Domain
from ..stepping.balance import largest
from .equations import PathPoint
from .faces import Faces, part_faces, release_faces
from .frame_arrays import FrameArrays
from .handover import HingeHandover, faces_in, known_hinges, stored_faces
from .path import HingePath
from .search import CandidateSearch

_CARRIED = ("limit", "target", "flow", "hinge", "sense", "leads", "is_open", "is_broken")
# The elements hold a state that they balance to this share of the largest force so far.
_BALANCED = 1e-5
# Places in a stretch that agree to so many decimals are one section, located twice.
_PLACE_DIGITS = 11


def _releases(arrays: FrameArrays, faces: Faces) -> Iterator[tuple[Array, tuple[Array, Array]]]:
    """For each group, the faces of its releases, and their rows and columns in its stack."""
    for start, end in itertools.pairwise(arrays.first):
        own = np.flatnonzero((faces.release >= 0) & (faces.rows >= start) & (faces.rows < end))
        yield own, (faces.rows[own] - start, faces.release[own])


def slips_of(arrays: FrameArrays, faces: Faces) -> list[Array]:
    """For each group, how far its releases have moved."""
    slips = [np.zeros(stack.is_open.shape) for stack in arrays.stacks]
    for slip, (own, places) in zip(slips, _releases(arrays, faces)):
        slip[places] = -faces.flow[own]
    return slips


def starting_point(arrays: FrameArrays, search: CandidateSearch) -> PathPoint:
    """The committed state of the domain."""
    structure = arrays.structure
    faces = search.first_faces().joined(*release_faces(arrays), *part_faces(arrays))
    u = structure.committed_u
    factors = np.array([structure.loading.committed.get(each, 0.0) for each in arrays.patterns])
    total = arrays.by_group(times(arrays.compatibility, arrays.own_motion(u)))
    elastic = [s.get_elastic_deformation(v[:, : s.stiffness.shape[1]]) for s, v in zip(arrays.stacks, total)]
    v, flow = arrays.joined(elastic, arrays.depth), faces.flow.copy()
    for stack, (own, places) in zip(arrays.stacks, _releases(arrays, faces)):
        flow[own] = -stack.get_slip()[places]
    fixed = arrays.fixed_forces(factors)
    for row, law, part, _ in arrays.each_part():
        v[row, law.column] = (part.stress - fixed[row, law.column]) / part.stiffness
    point = PathPoint(u, v, factors, np.zeros(len(u)), faces._replace(flow=flow))
    known = known_hinges(structure)
    return point if known is None else _with_known_hinges(arrays, search, point, known)


def _row_keys(names: Array) -> list[tuple[str, int]]:
    """An element's name, and which of its rows it is."""
    seen: dict[str, int] = {}
    keys = []
    for name in names.tolist():
        seen[name] = seen.get(name, -1) + 1
        keys.append((name, seen[name]))
    return keys


def _face_key(faces: Faces, face: int, row: int, stretch: int, t: float) -> Hashable:
    direction = faces.normal[face] if stretch >= 0 else faces.gradients[face]
    return (
        row,
        stretch,
        round(t, _PLACE_DIGITS),
        tuple(np.trim_zeros(direction, "b")),
        bool(faces.is_broken[face] & (stretch >= 0)),
    )


def _with_known_hinges(
    arrays: FrameArrays, search: CandidateSearch, point: PathPoint, known: dict[str, Array]
) -> PathPoint:
    """The loads, and with them the stretches, may differ from before, and so may the elements."""
    old = faces_in(known)
    present = {key: row for row, key in enumerate(_row_keys(np.where(arrays.is_active, arrays.names, "")))}
    rows = np.array([present.get(key, -1) for key in _row_keys(known["names"])])
    width, depth = min(arrays.width, known["motion"].shape[1]), min(arrays.depth, known["v"].shape[1])
    # An element that has taken the name of a removed one has not moved as that did.
    is_same = (arrays.own_motion(point.u)[rows, :width] == known["motion"][:, :width]).all(axis=1)
    rows = np.where(is_same & (known["names"] != ""), rows, -1)
    v = point.v.copy()
    v[rows[rows >= 0], :depth] = known["v"][rows >= 0, :depth]
    faces = point.faces
    places = {
        _face_key(faces, face, faces.rows[face], faces.stretch[face], faces.t[face]): face
        for face in np.flatnonzero(~faces.is_candidate).tolist()
    }
    used = np.flatnonzero((rows[old.rows] >= 0) & ((old.flow != 0) | (old.hinge >= 0) | (old.release >= 0)))
    matches: list[int] = []
    added: list[Faces] = []
    for face in used.tolist():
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


def _at_ends(arrays: FrameArrays, faces: Faces) -> Array:
    """The plastic deformation at the two ends of each element."""
    own = np.flatnonzero((faces.stretch >= 0) & ~faces.is_inner & (faces.flow != 0))
    ends = 2 * faces.rows[own] + (faces.share[own] > 0.5)
    sums = sum_by_row(ends, faces.flow[own, None] * faces.normal[own], 2 * len(arrays.elements))
    return sums.reshape(len(arrays.elements), 2, -1)


def hand_over(domain: Domain, path: HingePath, before: Faces) -> None:
    """Move the domain to the path's point, and commit it. `before` has the flows that it knows already."""
    arrays, point, structure = path.arrays, path.point, path.arrays.structure
    structure.loading.set_factors(dict(zip(arrays.patterns, point.factors.tolist())))
    elastic = arrays.by_group(arrays.totals(path.reading.q - arrays.fixed_forces(point.factors)))
    flows = arrays.by_group(_at_ends(arrays, point.faces) - _at_ends(arrays, before))
    parts = zip(arrays.stacks, elastic, arrays.flexibilities, slips_of(arrays, point.faces), flows)
    with contextlib.ExitStack() as imposed:
        for stack, force, flexibility, slip, flow in parts:
            deformation = times(flexibility, force[:, : flexibility.shape[1]])
            imposed.enter_context(stack.imposing(deformation, slip, flow))
        structure.move(point.u - structure.u)
    domain.commit()
    path.point = point = point._replace(u=structure.u)
    structure.force_scale = max(structure.force_scale, largest(path.reading.q * arrays.weights))
    structure.unbalanced = path.must_release
    known = stored_faces(point.faces) | {
        "u": point.u,
        "factors": np.array([each for each in structure.loading.committed.values() if each]),
        "names": np.where(arrays.is_active, arrays.names, ""),
        "motion": arrays.own_motion(point.u),
        "v": point.v,
        "stretches": path.search.descriptions,
    }
    structure.handover = HingeHandover(known, _refusal(path))


def _refusal(path: HingePath) -> str | None:
    """Why the elements alone do not hold this state, if they do not."""
    faces, structure = path.point.faces, path.arrays.structure
    if path.equations.bowing is not None:
        reason = "used stability functions"
    elif (faces.is_inner & (faces.flow != 0)).any():
        reason = "left hinges inside spans"
    elif (faces.is_broken & (faces.stretch >= 0)).any():
        reason = "left broken hinges"
    else:
        unbalance = path.arrays.largest_unbalance(structure.get_unbalance())
        if unbalance <= _BALANCED * structure.force_scale or (path.must_release and path.is_linear):
            return None
        reason = "followed another geometry than the elements have"
    return f"A HingeAnalysis has {reason}, which only another HingeAnalysis can take up."
