"""The P-Delta effect: axial forces on the swayed chords."""

from __future__ import annotations

import numpy as np

from ...framework.base.arrays import Array, sum_by_row
from ...framework.base.errors import ModelError
from ...framework.base.resultants import FORCE_NAMES
from ...framework.element.kinds import Line, Link
from ...framework.element.plastic_stack import PlasticLoop, PlasticStack
from ...framework.structure.group import Group
from ..plastic.plastic_frame import PlasticFrame
from .faces import MZ
from .frame_arrays import FrameArrays

# A force whose work along its arm is below this share of that work's terms is across the arm.
_ACROSS_ARM = 1e-12


def _swaying(group: Group, stack: PlasticStack) -> PlasticStack:
    """What answers for a group's sway. A beam that has forces of its own still has its chord and arms."""
    kind = type(group.elements[0])
    if isinstance(group.elements[0], Line) and isinstance(stack, PlasticLoop):
        return kind._make_plastic_stack(group.elements, kind.make_stack(group.elements))
    return stack


def _require_swayable(frame: PlasticFrame) -> None:
    for element in (group.elements[0] for group in frame.groups):
        is_apart = len({node.coordinates for node in element.nodes}) > 1
        if is_apart and not isinstance(element, Line | Link):
            raise ModelError(f"{element} is no beam, truss or spring, so it needs order='first'.")
    for element in frame.structure.domain.elements:
        if isinstance(element, Line) and any(set(end) - {"rz"} for end in element.releases):
            raise ModelError(f"{element} slides at a release, so it needs order='first'.")
    for loads in (each.followers for each in frame.loads if each.followers is not None):
        along = loads.arm * loads.force  # a force across its arm adds no stiffness
        if (np.abs(along.sum(axis=1)) > _ACROSS_ARM * np.abs(along).sum(axis=1)).any():
            raise ModelError("A load on an arm needs order='first'. Model the arm as a stiff member.")


class Sway:
    """End forces N G u, where G is `matrices` and N the mean axial force: the P-Delta effect.

    The member loads are kept as pieces with `rows`, `bounds` in shares, and the cubics of their `moments`.
    """

    def __init__(self, arrays: FrameArrays) -> None:
        _require_swayable(arrays.frame)
        self.arrays, self.stacks = arrays, list(map(_swaying, arrays.groups, arrays.stacks))
        matrices = [stack.get_sway_stiffness() for stack in self.stacks]
        self.matrices = arrays.joined(matrices, arrays.width, arrays.width)
        self._read_pieces()

    def _read_pieces(self) -> None:
        arrays, none = self.arrays, np.zeros(0, int)
        found = [(none, none, np.zeros((0, 2)), np.zeros((0, 4, len(FORCE_NAMES))))]
        for case, loads in enumerate(arrays.frame.loads):
            for stack, start, own in zip(arrays.stacks, arrays.first, loads.member_loads):
                if own is not None:
                    rows, bounds, cubics = stack.get_free_forces(own)
                    found.append((start + rows, np.full(len(rows), case), bounds, cubics))
        self.rows, self.cases, self.bounds, cubics = map(np.concatenate, zip(*found))
        self.moments, self.mean_axial = cubics[..., MZ], self.means(cubics[..., 0])

    def by_case(self, owners: Array, pieces: Array, values: Array, size: int) -> Array:
        """Sums for each owner and pattern."""
        count = len(self.arrays.patterns)
        sums = sum_by_row(owners * count + self.cases[pieces], values, size * count)
        return sums.reshape(size, count, *values.shape[1:])

    def means(self, cubics: Array) -> Array:
        """The mean over each element, for each pattern."""
        integrals = cubics @ (1 / np.arange(1, 5)) * np.diff(self.bounds)[:, 0]
        return self.by_case(self.rows, np.arange(len(self.rows)), integrals, len(self.arrays.parent))
