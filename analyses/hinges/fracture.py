"""Limits of deformation, at which a joint or a hinge breaks. Source: Grbo (2015)."""

from __future__ import annotations

from collections.abc import Callable, Mapping

import numpy as np

from ...framework.base.arrays import Array
from .equations import PathPoint
from .faces import AT_YIELD, MZ, Faces
from .frame_arrays import FrameArrays
from .search import CandidateSearch


class Fracture:
    """The ultimate deformation of each law's part, and the `capacities` of the hinges in named elements."""

    def __init__(self, arrays: FrameArrays, start: PathPoint, capacities: Mapping[str, float]) -> None:
        self.arrays = arrays
        self.capacities = np.array([capacities.get(name, np.inf) for name in arrays.names.tolist()])
        self.has_capacities = bool(np.isfinite(self.capacities).any())
        limited = [(row, law, part) for row, law, part, _ in arrays.each_part() if np.isfinite(part.ultimate)]
        self.rows = np.array([row for row, _, _ in limited], int)
        self.columns = np.array([law.column for _, law, _ in limited], int)
        self.ultimate = np.array([part.ultimate for _, _, part in limited])
        committed = np.array([law.deformation for _, law, _ in limited])
        self.offset = committed - self._deformation(start.v, start.factors)

    def _deformation(self, v: Array, factors: Array) -> Array:
        """Less what is imposed."""
        arrays, rows, columns = self.arrays, self.rows, self.columns
        deformation: Array = (
            factors @ arrays.basic[:, rows, columns] / arrays.stiffness[rows, columns, columns]
        )
        deformation += v[rows, columns]
        return deformation

    def usage(self, faces: Faces, v: Array, factors: Array, flow: Array, constant: float) -> Array:
        """Each deformation over its limit, in one sense and then in the other. `constant` is 0 for rates."""
        usage = np.zeros(0)
        if len(self.rows):
            is_whole = ~np.isin(self.rows, faces.rows[faces.is_broken])
            usage = is_whole * (self._deformation(v, factors) + constant * self.offset) / self.ultimate
        if self.has_capacities:
            own = np.flatnonzero((faces.hinge >= 0) & (faces.stretch >= 0))
            rotations = np.bincount(faces.hinge[own], (flow * faces.sense * faces.normal[:, MZ])[own])
            capacity = np.full(len(rotations), np.inf)
            np.minimum.at(capacity, faces.hinge[own], self.capacities[faces.rows[own]])
            capacity[faces.hinge[own[faces.is_broken[own]]]] = np.inf
            usage = np.r_[usage, rotations / capacity]
        return np.concatenate([usage, -usage])

    def breaking(
        self,
        point: PathPoint,
        levels: Array,
        search: CandidateSearch,
        section_forces: Callable[[Array, Array], Array],
    ) -> Faces | None:
        """The faces once all that has reached its limit is broken, or None if nothing has.

        What breaks gets limits that hold its present force, and whose targets are zero.
        """
        faces, count = point.faces, len(self.rows)
        usage = self.usage(faces, point.v, point.factors, faces.flow, 1.0).reshape(2, -1).max(axis=0)
        reached = np.flatnonzero(usage >= 1 - AT_YIELD)
        if not len(reached):
            return None
        parts = np.isin(faces.rows, self.rows[reached[reached < count]])
        leads = np.flatnonzero(faces.leads & np.isin(faces.hinge, reached[reached >= count] - count))
        faces = faces.changed(parts, limit=np.maximum(levels[parts], 0.0), target=0.0, is_broken=True)
        for lead in leads:
            normal = np.outer([1, -1], np.eye(faces.normal.shape[1])[MZ]) * faces.normal[lead, MZ]
            state = {"hinge": faces.hinge[lead], "sense": faces.sense[lead], "target": 0.0, "is_broken": True}
            both = search.faces_at(faces.stretch[[lead] * 2], faces.t[[lead] * 2], normal, **state)
            moment = section_forces(both.stretch[:1], both.t[:1, None])[0, 0]
            faces = faces.joined(both._replace(limit=np.maximum(normal @ moment, 0.0)))
        return faces
