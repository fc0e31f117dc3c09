"""Changes inside elements between steps: materials that join, and releases that are locked."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Protocol, cast

from ..base.errors import ModelError, unknown
from ..base.validation import as_instance, settle
from ..element.element import Element
from ..element.kinds import Line
from .group import Group
from .structure import Structure


class Lockable(Protocol):
    """The stack of a `Line`."""

    def lock(self, row: int, end: int, dofs: tuple[str, ...]) -> None: ...


class Stages:
    """Makes those changes in a structure, and remembers them."""

    def __init__(self, structure: Structure) -> None:
        self.structure = structure
        self.activations: list[tuple[str, list[Element]]] = []
        """The stages that have been activated, to be so again whenever a virgin model is stacked anew."""
        self.locks: list[tuple[Line, int, tuple[str, ...]]] = []
        """The releases that have been locked in elements with a state, for a checkpoint to do again."""
        structure.birth_callbacks.append(self._take_up)

    def _take_up(self, born: Sequence[Group]) -> None:
        for stage, elements in self.activations if self.structure.is_virgin else ():
            self._activate(stage, elements)
        for group in born:
            if group.joining_stacks():
                group.refresh_tangent(group.active)

    def _activate(self, stage: str, elements: Sequence[Element]) -> set[str]:
        """Returns the names of all the stages that the elements have."""
        names: set[str] = set()
        for group in self.structure.groups:
            rows = group.rows_of(set(elements))
            found = group.joining_stacks(rows)
            for stack, points in found:
                names |= stack.get_stages(points)
                stack.activate(stage, points)
            if found:
                group.refresh_tangent(rows)
        return names

    def activate(self, stage: str, elements: list[Element]) -> None:
        self.structure.update()
        names = self._activate(stage, elements)
        if stage not in names:
            raise unknown("stage of a Staged material", stage, sorted(names))
        self.activations.append((stage, elements))
        self.structure.changed()

    def lock(self, element: Element, end: int, dofs: Sequence[str]) -> None:
        releases: list[Sequence[str]] = list(element.releases) if isinstance(element, Line) else [(), ()]
        if not (isinstance(element, Line) and releases[end] and all(dof in releases[end] for dof in dofs)):
            named = ", ".join(as_instance(dof, "Each DOF to lock", str) for dof in dofs)
            raise ModelError(
                f"{element} has no release in {named or 'any DOF'} at end {end} "
                f"to lock. Its releases are {tuple(releases)}."
            )
        locked = tuple(dofs or releases[end])
        if element in self.structure.rows and not self.structure.is_virgin:
            self._lock_where_it_stands(element, end, locked)
        releases[end] = tuple(dof for dof in releases[end] if dof not in locked)
        settle(element, releases=tuple(releases))
        self.structure.changed()

    def _lock_where_it_stands(self, element: Line, end: int, dofs: tuple[str, ...]) -> None:
        cast(Lockable, element.stack).lock(element._row, end, dofs)
        self.locks.append((element, end, dofs))
        group, row = self.structure.rows[element]
        if group.stack is not element.stack:  # a subclass that answers for itself, in a loop
            initial = group.stack.initial_tangent.copy()
            initial[row] = element.stack.initial_tangent[0]
            group.stack.initial_tangent = initial
        group.refresh_tangent(group.rows_of({element}))
