"""Named degrees of freedom, and the table that gives each a place in the global vectors."""

from __future__ import annotations

from collections.abc import Container, Sequence
from typing import Self

import numpy as np

from .arrays import Array

TRANSLATIONS = ("ux", "uy", "uz")
ROTATIONS = ("rx", "ry", "rz")
MOTIONS = (*TRANSLATIONS, *ROTATIONS)
MOTIONS_IN = {1: ("ux",), 2: ("ux", "uy", "rz"), 3: MOTIONS}
STANDARD = (*MOTIONS, "warp")


class Dof(str):
    """A DOF name with a rule for supports, for a node that has several DOFs of one kind.

    The part of the name before a dot is its family: `fix(node, "warp")` reaches "warp.2" too.
    `held` is "by default" (by `fix(node)`), "by name" (only when its family is named), "always" or "never".
    One name always has one rule.
    """

    held: str

    def __new__(cls, name: str, held: str = "by default") -> Self:
        dof = super().__new__(cls, name)
        dof.held = held
        return dof


def family(dof: str) -> str:
    return dof.partition(".")[0]


def is_held(dof: str, fixed: Container[str | None]) -> bool:
    """Whether a support holds `dof`. `fixed` has the names given to `fix`, and None for a bare `fix`."""
    rule = dof.held if isinstance(dof, Dof) else "by default"
    if rule == "always" or dof in fixed:
        return True
    return rule != "never" and (family(dof) in fixed or (rule == "by default" and None in fixed))


class SlotTable:
    """`slots[node, column]` is the place of the DOF `names[column]`, or -1. Places are never reused."""

    def __init__(self) -> None:
        self.names: list[str] = list(STANDARD)
        self.slots: Array = np.full((0, len(STANDARD)), -1)
        self.size = 0

    def grow(self, nodes: int) -> None:
        grown = np.full((nodes, len(self.names)), -1)
        grown[: len(self.slots), : self.slots.shape[1]] = self.slots
        self.slots = grown

    def columns(self, names: Sequence[str]) -> list[int]:
        self.names = self.names + [name for name in dict.fromkeys(names) if name not in self.names]
        if len(self.names) > self.slots.shape[1]:
            self.grow(len(self.slots))
        return [self.names.index(name) for name in names]

    def claim(self, nodes: Array, columns: Array) -> Array:
        """The slots of these DOFs, made where they are missing."""
        wanted = np.zeros(self.slots.shape, bool)
        wanted[nodes, columns] = True
        wanted &= self.slots < 0
        count = int(wanted.sum())
        self.slots[wanted] = self.size + np.arange(count)
        self.size += count
        claimed: Array = self.slots[nodes, columns]
        return claimed
