"""An element's results, in OpenSees's words, order and signs."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ....elements.basic.bar_section import BarSection
from ....elements.beams.truss import Truss
from ....elements.spring import Spring
from ....framework.base.arrays import Array, times, transposed_times
from ....framework.base.dofs import MOTIONS
from ....framework.base.errors import ModelError
from ....framework.element.chords import local_compatibility
from ....framework.element.element import Element
from ....framework.element.kinds import Line
from ....framework.element.member import length_of
from ....framework.section.section import RESULTANTS
from .adapters import SectionWithMass
from .arguments import Arguments
from .records import Part
from .stepper import Stepper

Response = Callable[[], Array]

# Ours in space are (N, T, My_i, Mz_i, My_j, Mz_j), and OpenSees's (N, Mz_i, Mz_j, My_i, My_j, T).
_BASIC_ORDER = {1: [0], 3: [0, 1, 2], 6: [0, 3, 5, 2, 4, 1]}


def _place(stepper: Stepper, part: Part) -> tuple[Any, int]:
    """The element's stack and row."""
    structure = stepper.model.domain.structure
    structure.update()
    group, row = structure.rows[part.element]
    return group.stack, row


def _spread(part: Part, values: Array) -> Array:
    """Values on the element's DOFs, as values on all DOFs of its nodes."""
    own = part.element.dofs
    ends = [dict(zip(own, each)) for each in values.reshape(2, -1).tolist()]
    return np.array([end.get(dof, 0.0) for end, joint in zip(ends, part.joints) for dof in joint.dofs])


def _global_forces(stepper: Stepper, part: Part) -> Array:
    stack, row = _place(stepper, part)
    forces = stack.get_residual()[row]
    if (motion := stepper.get_present_motion()) is not None:
        mass = stepper.cached(("mass", stack), stack.get_mass)
        if mass is not None:  # OpenSees counts the ground motion's load on the element's own mass
            slots = stepper.model.domain.structure.rows[part.element][0].slots[row]
            forces = forces + mass[row] @ motion.ground[slots]
    return _spread(part, forces)


def _effect(stack: Any) -> Any:
    return None if stack.loads is None else stack.loads.effect(stack.spans, stack.turned_axes)


def _local_forces(stepper: Stepper, part: Part) -> Array:
    stack, row = _place(stepper, part)

    def of_all() -> Array:
        chords, effect = stack.chords, _effect(stack)
        forces = transposed_times(local_compatibility(chords.lengths)[:, chords.basics], stack.basic.force)
        return (forces if effect is None else forces + effect.supports)[:, chords.motions]

    return _spread(part, stepper.cached(("local", stack), of_all)[row])


def _basic(stepper: Stepper, part: Part, name: str) -> Array:
    stack, row = _place(stepper, part)
    values: Array = getattr(stack.basic, name)[row]
    return values[_BASIC_ORDER[len(values)]]


def _plastic_deformation(stepper: Stepper, part: Part) -> Array:
    stack, row = _place(stepper, part)

    def of_all() -> Array:
        lost = stack.basic.get_linear_force(stack.basic.deformation, _effect(stack)) - stack.basic.force
        return times(np.linalg.inv(stack.basic.initial_stiffness), lost)

    values: Array = stepper.cached(("plastic", stack), of_all)[row]
    return values[_BASIC_ORDER[len(values)]]


def _stations(element: Line, points: Sequence[int], name: str) -> Array:
    values: Array = getattr(element.sampling.stations, name)[list(points)] * element.length
    return values


def _spring_values(stepper: Stepper, part: Part, directions: Sequence[str], name: str) -> Array:
    assert isinstance(part.element, Spring)
    stack, row = _place(stepper, part)
    own = dict(zip(part.element.directions, getattr(stack.laws, name)[row]))
    return np.array([own.get(dof, 0.0) for dof in directions])


def _resultants(stepper: Stepper, part: Part, number: int, name: str) -> Array:
    """The "stress" or "strain" of a section."""
    order = part.sections[number].order
    if isinstance(part.element, Spring):
        return _spring_values(stepper, part, [MOTIONS[RESULTANTS.index(each)] for each in order], name)
    stack, row = _place(stepper, part)
    values = stack.basic.get_record()[f"section_{name}"][row, part.points[number]]
    own = dict(zip(part.element.resultants, values))
    return np.array([own.get(each, 0.0) * (-1 if each == "Vy" else 1) + 0.0 for each in order])


_OF_POINT = {"stress": ["stress"], "strain": ["strain"], "stressStrain": ["stress", "strain"]}
_OF_SECTION = {
    **{word: ["stress"] for word in ("force", "forces")},
    **{word: ["strain"] for word in ("deformation", "deformations")},
    "forceAndDeformation": ["strain", "stress"],
}


def _fibre(stepper: Stepper, part: Part, number: int, given: Arguments) -> Response:
    fibres = part.sections[number].fibres
    if fibres is None:
        raise ModelError("The section has no fibres.")
    if given.count_numbers() == 1:
        index = given.integer("The fibre")
    else:
        away = fibres[:, :2] - given.named("y z")
        distance = np.hypot(away[:, 0], away[:, 1] * (stepper.model.domain.ndim == 3))
        if given.at_number:
            distance[fibres[:, 3] != given.integer("matTag")] = np.inf
        index = int(distance.argmin()) if np.isfinite(distance.min()) else -1
    if not 0 <= index < len(fibres):
        raise ModelError("The section has no such fibre.")
    names = given.choice("response of a fibre", _OF_POINT)

    def read() -> Array:
        stack, row = _place(stepper, part)
        if isinstance(part.element, Spring):
            results = stack.laws.get_results(row)
        else:
            results = stack.basic.points.sections.get_results(row * len(part.points) + part.points[number])
        # Within an Aggregator the fibres are the first part.
        return np.array([np.ravel(results[f"fibre_{name}"])[index] for name in names])

    return read


def _numbered(given: Arguments, count: int, what: str) -> int:
    number = given.integer(f"The number of the {what}", 1)
    if not 1 <= number <= count:
        raise ModelError(f"The element has {count} {what}(s), and no number {number}.")
    return number - 1


def _section(stepper: Stepper, part: Part, given: Arguments) -> Response:
    count = len(part.sections)
    numbers = [_numbered(given, count, "section")] if given.at_number else range(count)
    names = given.choice("response of a section", _OF_SECTION | ({"fiber": []} if len(numbers) == 1 else {}))
    if not names:
        return _fibre(stepper, part, numbers[0], given)
    return lambda: np.concatenate(
        [_resultants(stepper, part, number, name) for number in numbers for name in names]
    )


def _bar_section(element: Element) -> BarSection | None:
    """The section of a truss that was given a material and an area."""
    section = element.section if isinstance(element, Truss) else None
    section = section.section if isinstance(section, SectionWithMass) else section
    return section if isinstance(section, BarSection) else None


def _bar_material(stepper: Stepper, part: Part, given: Arguments) -> Response:
    _numbered(given, 1, "material")
    names, section = given.choice("response of a material", _OF_POINT), _bar_section(part.element)
    assert section is not None
    sources = {"stress": ("force", section.A), "strain": ("deformation", length_of(part.element))}
    return lambda: np.concatenate(
        [_basic(stepper, part, sources[name][0]) / sources[name][1] for name in names]
    )


def _spring_material(stepper: Stepper, part: Part, given: Arguments) -> Response:
    dof = part.directions[_numbered(given, len(part.directions), "material")]
    names = given.choice("response of a material", _OF_POINT)
    return lambda: np.concatenate([_spring_values(stepper, part, [dof], name) for name in names])


def _vocabulary(stepper: Stepper, part: Part) -> dict[str, Any]:
    """Each word with its response, or with the function that reads the further words."""
    element, bound = part.element, functools.partial
    words: dict[str, Any] = {"force forces globalForce globalForces": bound(_global_forces, stepper, part)}
    forces, deformations = (
        "basicForce basicForces",
        "basicDeformation basicDeformations deformation deformations",
    )
    if isinstance(element, Spring):
        directions = part.directions or [MOTIONS[RESULTANTS.index(each)] for each in part.sections[0].order]
        words[deformations] = bound(_spring_values, stepper, part, directions, "strain")
        if len(set(directions)) == len(directions):
            words[f"{forces} localForce localForces"] = bound(
                _spring_values, stepper, part, directions, "stress"
            )
            words |= {"material": _spring_material} if part.directions else {}
    else:
        words["localForce localForces"] = bound(_local_forces, stepper, part)
        words[f"{forces} axialForce" if isinstance(element, Truss) else forces] = bound(
            _basic, stepper, part, "force"
        )
        words[f"{deformations} chordRotation chordDeformation"] = bound(_basic, stepper, part, "deformation")
        if _bar_section(element) is not None:
            words["material"] = _bar_material
        if part.sections:
            words["plasticDeformation plasticRotation"] = bound(_plastic_deformation, stepper, part)
            words["integrationPoints"] = bound(_stations, element, part.points, "positions")
            words["integrationWeights"] = bound(_stations, element, part.points, "weights")
    words |= {"section": _section} if part.sections else {}
    return {word: response for spellings, response in words.items() for word in spellings.split()}


def read_response(stepper: Stepper, part: Part, given: Arguments) -> Response:
    """The function that gives the response which the next words name."""
    found = given.choice(f"response of {part.element}:", _vocabulary(stepper, part))
    response: Response = found if isinstance(found, functools.partial) else found(stepper, part, given)
    given.finish()
    return response
