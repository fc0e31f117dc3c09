"""Warnings of the parts of a model that a second-order analysis treats to first order."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from ..base.errors import warn
from .stability import inner_stacks

if TYPE_CHECKING:
    from .structure import Structure


def _of_constraints(structure: Structure, large_rotations: bool) -> Iterator[str | None]:
    return (each.describe_omission(large_rotations) for each in structure.domain.constraints)


def _of_elements(structure: Structure) -> Iterator[str | None]:
    for group in structure.groups:
        stacks = inner_stacks(group.stack)
        for stack, rows in zip(stacks, group.active.reshape(len(stacks), -1)):
            if rows.any() and hasattr(stack, "describe_omission"):
                yield stack.describe_omission(rows)


def warn_of_omissions(structure: Structure, is_second_order: bool = False) -> None:
    """For a stepping analysis, which is of second order if it says so or if any element's geometry is."""
    firsts = [group.elements[0] for group in structure.groups if group.active.any()]
    large_rotations = not is_second_order and any(each.finite_rotations for each in firsts)
    is_second_order |= any(not getattr(getattr(e, "geometry", None), "linear", True) for e in firsts)
    if is_second_order or large_rotations:
        for omissions in (_of_constraints(structure, large_rotations), _of_elements(structure)):
            if omission := next(filter(None, omissions), None):
                warn(omission)
