"""The trial of a whole structure, as messages that a compiled loop can send."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..base.arrays import Array
from ..kernels.holders import Holder
from ..kernels.links import kernel
from ..kernels.small import rotation_matrix
from ..stacks.commit_plan import CommitPlan
from .equations import Equations
from .wiring import Blocks, MatrixSum, PythonElements, Vectors, Wiring


class Assembler(Holder):
    """Moves the elements of one set of equations by `change`, and adds up their forces in `vectors`."""

    def __init__(self, equations: Equations, rotations: Array | None, turn_slots: Array) -> None:
        self.equations, self.vectors = equations, Vectors(equations.size, rotations)
        self.change, self.turn_slots = np.zeros(equations.size), np.ascontiguousarray(turn_slots)
        self.wirings = [Wiring(group, self.vectors, equations.weights) for group in equations.groups]
        self.plan = CommitPlan(group.stack for group in equations.groups)
        self.runs_in_python = any(each.runs_in_python for each in self.wirings)
        stacks = (each.stack for each in self.wirings)
        self._followed = [each for each in stacks if isinstance(each, PythonElements) or each.watched]

    def set_pose(self, u: Array, rotations: Array | None) -> None:
        self.vectors.u[:] = u
        if self.vectors.rotations is not None:
            self.vectors.rotations[:] = rotations

    def get_pose(self) -> tuple[Array, Array | None]:
        rotations = self.vectors.rotations
        return self.vectors.u.copy(), None if rotations is None else rotations.copy()

    def follow_changes(self) -> None:
        """Before Python enters a kernel: take up what may have been changed behind its back."""
        for stack in self._followed:
            stack.follow_changes()

    def get_blocks(self, kind: str, target: MatrixSum, shares: Sequence[Array] | None = None) -> list[Blocks]:
        """Those that add up to a matrix. See `Blocks` for its kinds."""
        rows = [each.active for each in self.wirings] if shares is None else shares
        parts = zip(self.wirings, self.equations.assembly.places, rows)
        return [Blocks(wiring, places, kind, own, target) for wiring, places, own in parts]

    @kernel
    def move(self) -> None:
        self.vectors.u[:] += self.change
        if self.vectors.rotations is not None:
            for slots, rotation in zip(self.turn_slots, self.vectors.rotations):
                spin = np.array([self.change[slot] if slot >= 0 else 0.0 for slot in slots])
                rotation[:] = rotation_matrix(spin) @ rotation
        for wiring in self.wirings:
            if wiring.is_shared:
                wiring.send_on_threads()
            else:
                wiring.send()

    def add_forces(self) -> None:
        vectors = self.vectors
        vectors.resistance[:], vectors.largest_force, vectors.is_stale = 0.0, 0.0, False
        for wiring in self.wirings:
            wiring.add_forces()
