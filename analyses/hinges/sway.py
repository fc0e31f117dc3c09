"""The P-Delta effect: axial forces on the swayed chords."""

from __future__ import annotations

import numpy as np

from ...framework.base.arrays import Array, sum_by_row
from ...framework.base.errors import ModelError
from ...framework.element.integration import gauss_rule
from ...framework.element.kinds import Line, Link
from ...framework.results.span import Span
from ...framework.results.state_arrays import GroupArrays
from ..plastic.yield_sections import powers
from .frame_arrays import FrameArrays

_SAMPLES = gauss_rule(4)[0]
_FIT = np.linalg.inv(powers(_SAMPLES))


def _sway(layout: dict[str, Array], width: int) -> Array:
    """L psi psi^T, where psi is the chord's rotation from the DOFs, and the like for the rigid arms."""
    axes, lengths = layout["axes"], layout["length"]
    reach = np.einsum("nei,ni->ne", layout["arms"], axes[:, 0]) * [1, -1]
    rows = np.zeros((len(axes), 3, 12))
    rows[:, 0, :3], rows[:, 0, 6:9], rows[:, 0, [5, 11]] = -axes[:, 1], axes[:, 1], -reach
    rows[:, 1, 5] = rows[:, 2, 11] = 1.0
    turns = np.zeros((len(axes), 3, width))
    turns[:, :, layout["motion_places"][0]] = rows[:, :, layout["motions"][0]]
    return np.einsum("nki,nk,nkj->nij", turns, np.column_stack([1 / lengths, reach]), turns)  # type: ignore[no-any-return]


class Sway:
    """End forces N G u, where G is `matrices` and N the mean axial force: the P-Delta effect.

    The member loads are kept as pieces with `rows`, `bounds` in shares, and the cubics of their `moments`.
    """

    def __init__(self, arrays: FrameArrays) -> None:
        self.arrays, matrices = arrays, []
        for group in arrays.groups:
            layout, element = group.stack.get_layout(), group.elements[0]
            is_apart = len({node.coordinates for node in element.nodes}) > 1
            if "length" not in layout and is_apart and not isinstance(element, Link):
                raise ModelError(f"{element} is no beam, truss or spring, so it needs order='first'.")
            none = np.zeros((len(group.elements), 0, 0))
            matrices.append(_sway(layout, arrays.width) if "length" in layout else none)
        for element in arrays.structure.domain.elements:
            if isinstance(element, Line) and any(set(end) - {"rz"} for end in element.releases):
                raise ModelError(f"{element} slides at a release, so it needs order='first'.")
        for loads in (each.followers for each in arrays.frame.loads if each.followers is not None):
            along = loads.arm * loads.force  # a force across its arm adds no stiffness
            if (np.abs(along.sum(axis=1)) > 1e-12 * np.abs(along).sum(axis=1)).any():
                raise ModelError("A load on an arm needs order='first'. Model the arm as a stiff member.")
        self.matrices = arrays.joined(matrices, arrays.width, arrays.width)
        self._read_pieces()

    def _read_pieces(self) -> None:
        arrays, frame, count = self.arrays, self.arrays.frame, len(self.arrays.patterns)
        found: list[tuple[int, int, Array, Array]] = []
        for case, loads in enumerate(frame.loads):
            if all(each is None for each in loads.member_loads):
                continue
            state = frame.get_state(np.zeros(len(frame.forces)), np.zeros(frame.size), np.eye(count)[case])
            for number, group in enumerate(arrays.groups):
                own = GroupArrays(state, number)
                for row in np.unique(own.get("load_rows", np.zeros(0, int))).tolist():
                    span = Span(own, row)
                    edges = np.r_[0.0, 1.0, span.loads.ranges.ravel() / span.flexible]  # type: ignore[union-attr]
                    edges = np.unique(np.clip(edges, 0, 1).round(12))
                    at = (edges[:-1, None] + np.outer(np.diff(edges), _SAMPLES)) * span.flexible
                    forces = span.forces(at.ravel() + span.zones[0]).reshape(*at.shape, -1)
                    bounds = np.column_stack([edges[:-1], edges[1:]])
                    pieces = zip(bounds, _FIT @ forces) if group.active[row] else ()
                    found += [(arrays.first[number] + row, case, *each) for each in pieces]
        self.rows, self.cases = (np.array([each[column] for each in found], int) for column in (0, 1))
        self.bounds = np.reshape([each[2] for each in found], (-1, 2))
        axial, self.moments = (np.reshape([each[3][:, c] for each in found], (-1, 4)) for c in (0, 5))
        self.mean_axial = self.means(axial)

    def by_case(self, owners: Array, pieces: Array, values: Array, size: int) -> Array:
        """Sums for each owner and pattern."""
        count = len(self.arrays.patterns)
        sums = sum_by_row(owners * count + self.cases[pieces], values, size * count)
        return sums.reshape(size, count, *values.shape[1:])

    def means(self, cubics: Array) -> Array:
        """The mean over each element, for each pattern."""
        integrals = cubics @ (1 / np.arange(1, 5)) * np.diff(self.bounds)[:, 0]
        return self.by_case(self.rows, np.arange(len(self.rows)), integrals, len(self.arrays.parent))
