"""Changes inside elements between steps, and what an analysis cannot see of their materials."""

from __future__ import annotations

import inspect
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..base.arrays import Array
from ..base.bytecode import members_reached, names_used
from ..base.errors import ModelError, unknown, warn
from ..base.validation import settle
from ..material.law import MaterialLaw
from ..material.material import Material, StackedMaterial
from ..stacks.response import MixedStack
from ..stacks.timed import TimedStack, stacks_within

if TYPE_CHECKING:
    from ..element.element import Element
    from .group import Group
    from .structure import Structure


def staged_stacks(group: Group, rows: Array | None = None) -> list[tuple[Any, Array]]:
    """The stacks of `Staged` materials in the masked elements, each with its points there."""
    within = () if group.stack.linear else stacks_within(group.stack, rows)
    return [(stack, points) for stack, points in within if hasattr(stack, "get_stages") and points.any()]


def activate_parts(structure: Structure, stage: str, elements: Sequence[Element]) -> set[str]:
    """Returns the names of all the stages that the elements have."""
    names: set[str] = set()
    for group in structure.groups:
        rows = group.rows_of(set(elements))
        found = staged_stacks(group, rows)
        for stack, points in found:
            names |= stack.get_stages(points)
            stack.activate(stage, points)
        if found:
            group.refresh_tangent(rows)
    return names


def activate(structure: Structure, stage: str, elements: list[Element]) -> None:
    structure.update()
    names = activate_parts(structure, stage, elements)
    if stage not in names:
        raise unknown("stage of a Staged material", stage, sorted(names))
    structure.activations.append((stage, elements))
    structure.changed()


def lock_releases(structure: Structure, element: Any, end: int, dofs: Sequence[str]) -> None:
    releases = list(getattr(element, "releases", ((), ())))
    if not releases[end] or not set(dofs) <= set(releases[end]):
        raise ModelError(
            f"{element} has no release in {', '.join(map(str, dofs)) or 'any DOF'} at end {end} to lock. "
            f"Its releases are {tuple(releases)}."
        )
    locked = dofs or releases[end]
    if element in structure.rows and not structure.is_virgin:
        element.stack.lock(element._row, end, locked)
        structure.locks.append((element, end, tuple(locked)))
        group = structure.rows[element][0]
        if group.stack is not element.stack:  # a subclass that answers for itself, in a loop
            initial = group.stack.initial_tangent.copy()
            initial[structure.rows[element][1]] = element.stack.initial_tangent[0]
            group.stack.initial_tangent = initial
        group.refresh_tangent(group.rows_of({element}))
    releases[end] = tuple(dof for dof in releases[end] if dof not in locked)
    settle(element, releases=tuple(releases))
    structure.changed()


def _unseen(stack: Any, rows: Array) -> str | None:
    if isinstance(stack, TimedStack):
        return stack.describe_unseen(rows)
    prototypes: Any = () if isinstance(stack, MixedStack) else getattr(stack, "prototypes", ())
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


def warn_of_unseen_materials(structure: Structure, analysis: str, *, sees_stages: bool = False) -> None:
    """For an analysis that knows materials by their initial tangent alone."""
    for group in structure.groups:
        for stack, rows in () if group.stack.linear else stacks_within(group.stack, group.active):
            is_seen = sees_stages and hasattr(stack, "get_stages")
            if rows.any() and not is_seen and (unseen := _unseen(stack, rows)):
                warn(
                    f"{analysis} {unseen}, since it uses only the initial stiffness of materials. Use "
                    "StaticAnalysis or CreepAnalysis, or give such strains as ImposedStrain loads."
                )
                return


def _weighs(part: Any, materials: set[int]) -> bool:
    """Whether a section, or a part of one, has mass in one of these materials."""
    if hasattr(part, "parts"):
        return any(_weighs(each, materials) for each in part.parts)
    own = getattr(part, "material", None)
    is_among = not materials.isdisjoint(map(id, own if isinstance(own, tuple | list) else [own]))
    return is_among and bool(getattr(part, "density", None))


def warn_of_waiting_mass(structure: Structure, user: str, elements: Iterable[Any] | None = None) -> None:
    """A section's mass does not follow its stages."""
    structure.update()
    chosen = set(structure.domain.elements if elements is None else elements)
    for group in structure.groups:
        rows = group.rows_of(chosen)
        waiting = {
            id(stack.prototypes[number])
            for stack, points in staged_stacks(group, rows)
            for number in np.unique(stack.index[points & ~stack.is_active])
        }
        for element in (group.elements[row] for row in np.flatnonzero(rows & bool(waiting))):
            if any(_weighs(each, waiting) for each in getattr(element, "sampling", (None, ()))[1]):
                warn(
                    f"{user} counts the mass of a Staged part of {element} that is not yet active. If it is "
                    "not there yet, give the part density=0, and add its weight or mass when it comes."
                )
                return


def _reads_rate(material: Any) -> bool:
    if isinstance(material, MaterialLaw):
        return "dt" in members_reached(type(material), "respond")
    return isinstance(material, Material) and "dt" in names_used(
        inspect.unwrap(type(material).set_trial_strain)
    )


def warn_of_viscous_tangent(structure: Structure, analysis: str) -> None:
    """For an analysis that takes the committed tangent for the stiffness, which a step of motion spoils."""
    for group in structure.groups:
        for stack, rows in stacks_within(group.stack, group.active) if group.stack.dt > 0 else ():
            if rows.any() and _reads_rate(material := next(iter(getattr(stack, "prototypes", ())), None)):
                warn(
                    f"{analysis} takes the viscosity of {type(material).__name__} in the last time step for "
                    "stiffness. Take a static step with no loads first, on a copy if the motion is to go on."
                )
                return
