"""Faces seen as hinges. One hinge may own many: along its track, round its surface and across a node."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...framework.base.arrays import Array, sum_by_row
from ...framework.results.hinge_record import hinge_in
from .faces import MZ, SAME_PLACE, Faces, is_inner_share
from .frame_arrays import FrameArrays
from .path import HingePath

# A hinge hops by far less than this share of its member.
_HOP = 0.1


def _having(faces: Faces, chosen: Array) -> Array:
    """For each hinge, whether it owns one of the chosen faces."""
    owned = faces.hinge[chosen & (faces.hinge >= 0)]
    return np.bincount(owned, minlength=faces.hinge.max(initial=-1) + 1) > 0


def _owner(arrays: FrameArrays, faces: Faces, face: int, was_open: Array) -> tuple[int, float] | None:
    """The known hinge that a face belongs to, and the face's sense in it."""
    row, share, known = faces.rows[face], faces.share[face], faces.hinge >= 0
    if arrays.law_of[row] >= 0:
        kin = np.flatnonzero(known & (arrays.law_of[faces.rows] == arrays.law_of[row]))
        return (faces.hinge[kin[0]], 1.0) if len(kin) else None
    kin = np.flatnonzero(known & (faces.rows == row))
    distance, is_inner = np.abs(faces.share[kin] - share), is_inner_share(faces.share[kin])
    is_here = (distance < SAME_PLACE) | ~arrays.bends[row]
    is_alike = faces.normal[kin, MZ] * faces.normal[face, MZ] > 0
    is_open = was_open[kin] | faces.is_open[kin]
    is_inside, is_along = 0 < faces.t[face] < 1, (faces.t[kin] > 0) & (faces.t[kin] < 1)
    has_hopped = is_open & is_alike & (distance < _HOP) & (is_inside | is_along)
    returns = is_inner & is_inside & is_along & (distance < _HOP)
    for chosen in (is_here & is_open, has_hopped, None, is_here, returns):
        if chosen is None and share in (0, 1) and (partner := arrays.partners.get((row, int(share)))):
            for other in np.flatnonzero(known & (faces.rows == partner[0]) & (faces.share == partner[1]))[:1]:
                return faces.hinge[other], faces.sense[other] * (-1 if partner[1] == share else 1)
        elif chosen is not None and chosen.any():
            other = kin[chosen][distance[chosen].argmin()]
            return faces.hinge[other], faces.sense[other]
    return None


class HingeLog:
    """Gives each face that opens its hinge, and tells what has happened since it last looked."""

    def __init__(self, path: HingePath) -> None:
        self.path, self.arrays, self.seen = path, path.arrays, path.point.faces

    def update(self) -> list[tuple[str, int]]:
        """The kinds of event, each with the number of its hinge from 0."""
        faces = self.path.point.faces
        was_open, was_broken = (
            np.r_[each, np.zeros(len(faces.rows) - len(each), bool)]
            for each in (self.seen.is_open, self.seen.is_broken)
        )
        opening = faces.is_open & ~was_open & (faces.release < 0)
        faces = self._named(faces, np.flatnonzero((opening | faces.is_broken) & (faces.hinge < 0)), was_open)
        self.seen = faces = self._led(faces)
        self.path.point = self.path.point._replace(faces=faces)
        is_open, were_open = _having(faces, faces.is_open), _having(faces, was_open)
        is_broken = _having(faces, faces.is_broken)
        kinds = {
            "forms": is_open & ~were_open & ~is_broken,
            "softens": _having(faces, opening & (faces.stretch < 0)) & were_open & ~is_broken,
            "closes": were_open & ~is_open & ~is_broken,
            "breaks": is_broken & ~_having(faces, was_broken),
        }
        return [(kind, hinge) for kind, chosen in kinds.items() for hinge in np.flatnonzero(chosen).tolist()]

    def _named(self, faces: Faces, new: Array, was_open: Array) -> Faces:
        if not len(new):
            return faces
        faces = faces._replace(hinge=faces.hinge.copy(), sense=faces.sense.copy())
        # Those that continue a hinge come first, so that a partner across a node finds it.
        pending = new[np.lexsort((faces.share[new], faces.rows[new]))].tolist()
        for may_be_new in (False, True):
            for face in [each for each in pending if faces.hinge[each] < 0]:
                owner = _owner(self.arrays, faces, face, was_open)
                if owner is not None or may_be_new:
                    faces.hinge[face], faces.sense[face] = owner or (faces.hinge.max() + 1, 1.0)
        return faces

    def _led(self, faces: Faces) -> Faces:
        """A hinge stays with its leading face while that is open."""
        own = np.flatnonzero(faces.hinge >= 0)
        rank = (2 * faces.is_open + faces.leads)[own]
        order = own[np.lexsort((faces.rows[own], -rank, faces.hinge[own]))]
        leads = np.zeros(len(faces.rows), bool)
        leads[order[np.diff(faces.hinge[order], prepend=-1) > 0]] = True
        return faces._replace(leads=leads)

    def columns(self) -> dict[str, Array]:
        """All hinges so far, as a State holds them."""
        path, arrays, faces = self.path, self.arrays, self.path.point.faces
        leads = np.flatnonzero(faces.leads)
        leads = leads[np.argsort(faces.hinge[leads])]
        numbers, rows, shares = faces.hinge[leads], faces.rows[leads], faces.share[leads]
        own = np.flatnonzero(faces.hinge >= 0)
        flows = faces.flow[own, None] * faces.normal[own]
        flows[:, MZ] *= faces.sense[own]
        plastic = sum_by_row(faces.hinge[own], flows, numbers.max(initial=-1) + 1)[numbers]
        plastic[:, MZ] *= faces.sense[leads]
        forces: Array = np.zeros((len(leads), faces.normal.shape[1]))
        of_sections = faces.stretch[leads] >= 0
        places = (faces.stretch[leads[of_sections]], faces.t[leads[of_sections], None])
        forces[of_sections] = path.equations.section_forces(path.point, path.reading, *places)[:, 0]
        totals = arrays.totals(path.reading.q)
        for place in np.flatnonzero(~of_sections):
            law = arrays.laws[arrays.law_of[rows[place]]]
            forces[place, law.resultant] = totals[law.parent, law.column]
        status = np.where(_having(faces, faces.is_open)[numbers], "open", "closed")
        status = np.where(_having(faces, faces.is_broken)[numbers], "broken", status)
        x = arrays.origins[rows] + shares * arrays.lengths[rows]
        where = {"number": numbers + 1, "status": status, "element": arrays.names[rows], "x": x}
        return where | {"deformation": plastic, "forces": forces}

    def describe(self, hinges: list[int]) -> list[tuple[Any, ...]]:
        """For each, the fields of an event from `hinge` on."""
        columns, layout, found = self.columns() if hinges else {}, self.arrays.equations.layout, []
        for number in hinges:
            row = np.searchsorted(columns["number"], number + 1)
            element, *rest = (columns[name][row] for name in ("element", "x", "deformation", "forces"))
            own = hinge_in(layout, *layout.element_rows[element], *rest)
            found.append((number + 1, own.element, own.x, own.node, own.forces.Mz, own.rotation))
        return found
