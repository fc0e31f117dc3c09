"""Commands that return results."""

from __future__ import annotations

import contextlib
import sys
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ....framework.base.arrays import Array
from ....framework.base.errors import ModelError
from ..model.arguments import ANY, INTEGERS, PRESENT, Arguments
from ..model.responses import read_response
from ..model.tagged import current


def displacements() -> Array:
    return current.domain.structure.committed_u


def rates(name: str) -> Array:
    motion = current.stepper.motion
    return np.zeros(0) if motion is None else getattr(motion, name)


def reaction_forces(with_inertia: bool) -> Array:
    stepper = current.stepper
    if current.domain.structure.is_virgin:
        return np.zeros(0)
    forces: Array = stepper.remembered(with_inertia, lambda: stepper.get_reactions(with_inertia))
    return forces


def mode_shape(number: int) -> Array:
    modes = current.stepper.modes
    if modes is None or not 1 <= number <= len(modes.eigenvalues):
        raise ModelError(f"The mode {number} is not known. Call eigen() for enough modes first.")
    shape: Array = modes.shapes[number - 1].data["disp"]
    return shape


def _one_or_all(given: Arguments, values: Sequence[float]) -> Any:
    number = given.integer("dof", -1)
    if number != -1 and not 1 <= number <= len(values):
        raise ModelError(f"There are {len(values)} values, and no number {number}.")
    return list(values) if number == -1 else values[number - 1]


def _of_node(command: str, values: tuple[Any, ...], vector: Callable[[Arguments], Array]) -> Any:
    with Arguments(command, values) as given:
        joint = current.joints.read(given)
        return _one_or_all(given, current.read_slots(vector(given), joint.node, joint.dofs))


def nodeDisp(*values: Any) -> Any:
    """nodeDisp(nodeTag, dof). Without a DOF, this and the other nodal queries give a list."""
    return _of_node("nodeDisp", values, lambda _: displacements())


def nodeVel(*values: Any) -> Any:
    """nodeVel(nodeTag, dof), relative to the ground."""
    return _of_node("nodeVel", values, lambda _: rates("velocity"))


def nodeAccel(*values: Any) -> Any:
    """nodeAccel(nodeTag, dof), relative to the ground."""
    return _of_node("nodeAccel", values, lambda _: rates("acceleration"))


def nodeReaction(*values: Any) -> Any:
    """nodeReaction(nodeTag, dof). It is up to date without a call of reactions()."""
    return _of_node("nodeReaction", values, lambda _: reaction_forces(current.stepper.with_inertia))


def nodeEigenvector(*values: Any) -> Any:
    """nodeEigenvector(nodeTag, mode, dof), scaled to unit modal mass."""
    return _of_node("nodeEigenvector", values, lambda given: mode_shape(given.integer("The mode")))


def nodeCoord(*values: Any) -> Any:
    """nodeCoord(nodeTag, dim)"""
    with Arguments("nodeCoord", values) as given:
        return _one_or_all(given, current.joints.read(given).node.coordinates)


def nodeMass(*values: Any) -> Any:
    """nodeMass(nodeTag, dof)"""
    with Arguments("nodeMass", values) as given:
        joint = current.joints.read(given)
        return _one_or_all(given, [float((joint.node.mass or {}).get(dof, 0.0)) for dof in joint.dofs])


def reactions(*values: Any) -> None:
    """reactions('-dynamic'): with the flag, nodeReaction includes inertia and damping until the next step."""
    with Arguments("reactions", values) as given:
        current.stepper.with_inertia = bool(given.flags(dynamic=PRESENT))


def eleResponse(*values: Any) -> list[float]:
    """eleResponse(eleTag, *words), such as 'localForce' or 'section', 1, 'force'."""
    with Arguments("eleResponse", values) as given:
        return read_response(current.parts.read(given), given)().tolist()  # type: ignore[no-any-return]


def _of_element(command: str, values: tuple[Any, ...], word: str) -> Any:
    with Arguments(command, values) as given:
        found = read_response(current.parts.read(given), Arguments(command, [word]))()
        return _one_or_all(given, found.tolist())


def eleForce(*values: Any) -> Any:
    """eleForce(eleTag, dof), in global axes."""
    return _of_element("eleForce", values, "force")


def basicForce(*values: Any) -> Any:
    """basicForce(eleTag)"""
    return _of_element("basicForce", values, "basicForce")


def basicDeformation(*values: Any) -> Any:
    """basicDeformation(eleTag)"""
    return _of_element("basicDeformation", values, "basicDeformation")


def sectionLocation(*values: Any) -> Any:
    """sectionLocation(eleTag, secNum)"""
    return _of_element("sectionLocation", values, "integrationPoints")


def sectionWeight(*values: Any) -> Any:
    """sectionWeight(eleTag, secNum)"""
    return _of_element("sectionWeight", values, "integrationWeights")


def _of_section(command: str, values: tuple[Any, ...], word: str) -> Any:
    with Arguments(command, values) as given:
        part, words = current.parts.read(given), ["section", given.integer("secNum"), word]
        return _one_or_all(given, read_response(part, Arguments(command, words))().tolist())


def sectionForce(*values: Any) -> Any:
    """sectionForce(eleTag, secNum, dof)"""
    return _of_section("sectionForce", values, "force")


def sectionDeformation(*values: Any) -> Any:
    """sectionDeformation(eleTag, secNum, dof)"""
    return _of_section("sectionDeformation", values, "deformation")


def eleNodes(*values: Any) -> list[int]:
    """eleNodes(eleTag)"""
    with Arguments("eleNodes", values) as given:
        return [joint.tag for joint in current.parts.read(given).joints]


def getNodeTags() -> list[int]:
    return sorted(current.joints)


def getEleTags() -> list[int]:
    return sorted(current.parts)


def getTime() -> float:
    """The time, which in a static analysis is the load factor of a Linear series."""
    return current.stepper.time


def getLoadFactor(*values: Any) -> float:
    """getLoadFactor(patternTag), as of the last step."""
    with Arguments("getLoadFactor", values) as given:
        return current.patterns.read(given).factor


def testIter() -> int:
    """The iterations of the last converged step."""
    last = current.stepper.last
    return 0 if last is None else last.iteration


testIter.__test__ = False  # type: ignore[attr-defined]


def _listed(values: Sequence[float]) -> str:
    return " ".join(f"{each:g}" for each in values)


def printModel(*values: Any) -> None:
    """printModel('-file', name, '-node', *tags, '-ele', *tags). The layout is greda's own."""
    with Arguments("printModel", values) as given:
        words = ["-" + each if each in ("node", "ele") else each for each in values]
        given.values = words
        flags = given.flags(file=ANY, node=INTEGERS, ele=INTEGERS)
        given.finish()
        whole = not {"node", "ele"} & flags.keys()
        lines = [f"Time: {getTime():g}"] if whole else []
        for tag in (flags.get("node") or getNodeTags()) if whole or "node" in flags else ():
            lines.append(f"Node {tag} at {_listed(nodeCoord(tag))}, displacements {_listed(nodeDisp(tag))}")
        for tag in (flags.get("ele") or getEleTags()) if whole or "ele" in flags else ():
            kind, (first, second) = type(current.parts[tag].element).__name__, eleNodes(tag)
            lines.append(f"Element {tag}, {kind} from {first} to {second}, forces {_listed(eleForce(tag))}")
    with (
        open(flags["file"], "a", encoding="utf-8")
        if "file" in flags
        else contextlib.nullcontext(sys.stdout) as out
    ):
        print(*lines, sep="\n", file=out)
