"""Warnings of what an analysis cannot see of its materials."""

from __future__ import annotations

import inspect
from bisect import bisect_left
from collections.abc import Callable, Container
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.bytecode import members_reached, names_used
from ..base.warning import warn
from ..element.element import Element
from ..element.kinds import Line
from ..material.law import MaterialLaw
from ..material.material import Material, StackedMaterial
from ..stacks.clock import own_clock_names
from ..stacks.response import MixedStack, prototypes_of
from ..stacks.stack import Stack
from ..stacks.timed import JoiningStack, TimedStack, stacks_within
from .group import Group
from .structure import Structure


def _unseen(stack: Any, rows: Array) -> str | None:
    if isinstance(stack, TimedStack):
        return stack.describe_unseen(rows)
    prototypes: Any = () if isinstance(stack, MixedStack) else prototypes_of(stack)
    if (
        len(prototypes)
        and isinstance(prototypes[0], Material)
        and not isinstance(prototypes[0], StackedMaterial)
    ):
        for number in np.unique(stack.index[rows]):
            try:
                if prototypes[number].get_stress():
                    return f"ignores the initial stress of {type(prototypes[number]).__name__}"
            except (AttributeError, TypeError):  # some classes have no stress before their first trial
                return None
    return None


def _first_finding(
    group: Group, describe: Callable[[Stack, Array], str | None]
) -> tuple[Element, str] | None:
    """What `describe` finds within a group, with the first element that it holds for."""

    def found(rows: Array) -> str | None:
        within = stacks_within(group.stack, rows)
        return next(filter(None, (describe(stack, points) for stack, points in within if points.any())), None)

    if not found(group.active):
        return None
    rows = np.arange(len(group.active))
    first = bisect_left(rows.tolist(), True, key=lambda row: bool(found(group.active & (rows <= row))))
    return group.elements[first], str(found(rows == first))


def warn_of_unseen_materials(structure: Structure, analysis: str, *, sees_stages: bool = False) -> None:
    """For an analysis that knows materials by their initial tangent alone."""

    def describe(stack: Stack, rows: Array) -> str | None:
        return None if sees_stages and isinstance(stack, JoiningStack) else _unseen(stack, rows)

    for group in structure.groups:
        if not group.stack.linear and (finding := _first_finding(group, describe)):
            element, unseen = finding
            return warn(
                f"{analysis} {unseen} in {element}, since it uses only the initial stiffness of materials. "
                "Use StaticAnalysis or CreepAnalysis, or give such strains as ImposedStrain loads.",
                structure.domain,
            )


def warn_of_waiting_mass(structure: Structure, user: str, elements: Container[Element] | None = None) -> None:
    """A section's mass does not follow its stages."""
    structure.update()
    for group in structure.groups:
        rows = group.active if elements is None else group.rows_of(elements)
        waiting = {
            id(stack.prototypes[number])
            for stack, points in group.joining_stacks(rows)
            for number in np.unique(stack.index[points & ~stack.is_active])
        }
        for element in (group.elements[row] for row in np.flatnonzero(rows & bool(waiting))):
            sections = element.sampling.sections if isinstance(element, Line) else ()
            if any(id(each) in waiting for section in sections for each in section._get_heavy_materials()):
                return warn(
                    f"{user} counts the mass of a Staged part of {element} that is not yet active. If it is "
                    "not there yet, give the part density=0, and add its weight or mass when it comes.",
                    structure.domain,
                )


def _reads_rate(material: object) -> bool:
    if not isinstance(material, Material) or "dt" in own_clock_names(material):
        return False
    if isinstance(material, MaterialLaw):
        return "dt" in members_reached(type(material), "respond")
    return "dt" in names_used(inspect.unwrap(type(material).set_trial_strain))


def _viscous(stack: Stack, rows: Array) -> str | None:
    material = next(iter(prototypes_of(stack)), None)
    return type(material).__name__ if _reads_rate(material) else None


def warn_of_viscous_tangent(structure: Structure, analysis: str) -> None:
    """For an analysis that takes the committed tangent for the stiffness, which a step of motion spoils."""
    for group in structure.groups:
        if group.stack.dt > 0 and (finding := _first_finding(group, _viscous)):
            element, kind = finding
            return warn(
                f"{analysis} takes the viscosity of {kind} in {element}, in the last time step, for "
                "stiffness. Take a static step with no loads first, on a copy if the motion is to go on.",
                structure.domain,
            )
