"""Warnings of the parts of a model that a second-order analysis treats to first order."""

from __future__ import annotations

from collections.abc import Iterator

from ..base.warning import warn
from ..element.kinds import geometry_of
from .structure import Structure


def _of_constraints(structure: Structure, large_rotations: bool) -> Iterator[str | None]:
    return (each.describe_omission(large_rotations) for each in structure.domain.constraints)


def _of_elements(structure: Structure) -> Iterator[str | None]:
    return (group.stack.describe_omission(group.active) for group in structure.groups if group.active.any())


def warn_of_omissions(structure: Structure, is_second_order: bool = False) -> None:
    """For a stepping analysis, which is of second order if it says so or if any element's geometry is."""
    firsts = [group.elements[0] for group in structure.groups if group.active.any()]
    large_rotations = not is_second_order and any(each.finite_rotations for each in firsts)
    is_second_order |= any(not geometry.linear for geometry in filter(None, map(geometry_of, firsts)))
    if is_second_order or large_rotations:
        for omissions in (_of_constraints(structure, large_rotations), _of_elements(structure)):
            if omission := next(filter(None, omissions), None):
                warn(omission, structure.domain)
