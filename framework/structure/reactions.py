"""The forces from the ground."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from ..algebra.elimination import Elimination
from ..base.arrays import Array
from .group import Group


class Reactions:
    """Those of supports, inclined supports and grounded elements. It holds no part of the model."""

    def __init__(self, elimination: Elimination, groups: Sequence[Group]) -> None:
        self.operator = elimination.reaction_operator()
        self._grounded = [(n, group.slots, group.active) for n, group in enumerate(groups) if group.grounded]

    def find(self, unbalance: Array, get_end_forces: Callable[[int], Array]) -> Array:
        """`unbalance` is, on each slot, the loads less every resisting force. It may have a row a step."""
        reactions: Array = (self.operator @ -unbalance.T).T
        for number, slots, active in self._grounded:
            forces = get_end_forces(number)[..., active, :]
            np.subtract.at(reactions.T, slots[active].T, forces.T)
        return reactions
