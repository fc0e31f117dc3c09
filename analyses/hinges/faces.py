"""The yield conditions that a hinge analysis watches."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ...framework.base.arrays import Array
from ...framework.base.resultants import FORCE_NAMES
from .frame_arrays import FrameArrays

AT_YIELD = 1e-9
"""A face whose level is this close to its limit has yielded."""
SAME_PLACE = 1e-9
"""Sections closer than this share of the element's length are one."""
MZ = FORCE_NAMES.index("Mz")


def is_inner_share(share: Array) -> Array:
    """Whether each place lies between the ends."""
    return np.abs(share - 0.5) < 0.5 - SAME_PLACE


class Faces(NamedTuple):
    """Conditions level <= limit, where level = gradients . q + levels . P at the frame's `rows`.

    A face of a section lies at `t` in its `stretch`, which is the `share` of the element's length. The
    others, whose stretch is -1, belong to the parts of laws and to releases. A release holds its level at
    zero and flows either way; `release` is its column in the stack. `flow` is the multiplier so far, and
    `normal` times it the plastic deformation. A `limit` that differs from its `target` has yet to be brought
    there. `sense` is -1 if the element runs against the hinge's first one, and the face that `leads` gives
    the hinge's place.
    """

    rows: Array
    gradients: Array
    levels: Array
    normal: Array
    stretch: Array
    t: Array
    share: Array
    track: Array
    release: Array
    limit: Array
    target: Array
    flow: Array
    hinge: Array
    sense: Array
    leads: Array
    is_candidate: Array
    is_active: Array
    is_open: Array
    is_broken: Array

    @classmethod
    def of(cls, rows: Array, gradients: Array, levels: Array, normal: Array, **given: Any) -> Faces:
        values: dict[str, Any] = dict.fromkeys(("stretch", "track", "release", "hinge"), -1)
        values |= dict.fromkeys(("t", "share", "flow"), 0.0) | dict.fromkeys(
            ("limit", "target", "sense"), 1.0
        )
        values |= dict.fromkeys(("leads", "is_candidate", "is_active", "is_open", "is_broken"), False) | given
        spread = {name: np.full(len(rows), value) for name, value in values.items()}
        return cls(rows, gradients, levels, normal, **spread)

    def joined(self, *others: Faces) -> Faces:
        return Faces(*map(np.concatenate, zip(self, *others)))

    def changed(self, which: Array | list[int], **values: Any) -> Faces:
        """A copy with new values for some faces."""
        copies = {name: getattr(self, name).copy() for name in values}
        for name, value in values.items():
            copies[name][which] = value
        return self._replace(**copies)

    @property
    def is_inner(self) -> Array:
        return is_inner_share(self.share)


def release_faces(arrays: FrameArrays) -> list[Faces]:
    found = []
    for number, (group, stack) in enumerate(zip(arrays.groups, arrays.stacks)):
        rows, columns = np.nonzero(stack.is_open & group.active[:, None])
        gradients = stack.slip_columns[rows, :, columns]
        gradients = np.pad(gradients, ((0, 0), (0, arrays.depth - gradients.shape[1])))
        levels, normal = arrays.slip_forces[number][rows, columns], np.zeros((len(rows), len(FORCE_NAMES)))
        fixed = {"release": columns, "limit": 0.0, "target": 0.0, "is_active": True}
        found.append(Faces.of(arrays.first[number] + rows, gradients, levels, normal, **fixed))
    return found


def part_faces(arrays: FrameArrays) -> list[Faces]:
    found = []
    for row, law, part, intact in arrays.each_part():
        inverse = np.array([1 / each for each in (intact.least, intact.greatest) if np.isfinite(each)])
        gradients = np.outer(inverse, np.eye(arrays.depth)[law.column])
        # The law's plastic deformation is what is left when it unloads at its initial stiffness.
        share = part.stiffness / sum(each.stiffness for each in law.parts)
        normal = np.outer(share * inverse, np.eye(len(FORCE_NAMES))[law.resultant])
        limit = float(part.greatest > part.least)
        state = {"limit": limit, "target": limit, "is_broken": not limit}
        levels = np.zeros((len(inverse), len(arrays.patterns)))
        found.append(Faces.of(np.full(len(inverse), row), gradients, levels, normal, **state))
    return found
