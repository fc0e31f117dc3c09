"""Commands that return results."""

from __future__ import annotations

import contextlib
import sys
from collections.abc import Callable, Sequence
from os import PathLike
from typing import Literal, Protocol, cast, overload

from ....framework.base.arrays import Array
from ....framework.base.errors import ModelError
from ..model.arguments import ANY, INTEGERS, PRESENT, Argument, Arguments
from ..model.node_responses import accelerations, displacements, mode_shape, reaction_forces, velocities
from ..model.responses import read_response
from ..model.script import current

_Values = float | list[float]


class _Query(Protocol):
    """A tag gives a list. A further number picks one of its values, unless it is -1."""

    @overload
    def __call__(self, tag: Argument, number: Literal[-1] = -1, /) -> list[float]: ...  # type: ignore[overload-overlap]
    @overload
    def __call__(self, tag: Argument, number: Argument, /) -> float: ...


class _QueryWithin(Protocol):
    """As `_Query`, with the number of a mode or a section after the tag."""

    @overload
    def __call__(self, tag: Argument, within: Argument, number: Literal[-1] = -1, /) -> list[float]: ...  # type: ignore[overload-overlap]
    @overload
    def __call__(self, tag: Argument, within: Argument, number: Argument, /) -> float: ...


def _query(command: Callable[..., _Values]) -> _Query:
    """Tells a type checker which calls give a list. The command itself reads and checks its arguments."""
    return cast(_Query, command)


def _query_within(command: Callable[..., _Values]) -> _QueryWithin:
    return cast(_QueryWithin, command)


def _one_or_all(given: Arguments, values: Sequence[float]) -> _Values:
    number = given.integer("dof", -1)
    if number != -1 and not 1 <= number <= len(values):
        raise ModelError(f"There are {len(values)} values, and no number {number}.")
    return list(values) if number == -1 else values[number - 1]


def _of_node(command: str, values: Sequence[Argument], vector: Callable[[Arguments], Array]) -> _Values:
    with Arguments(command, values) as given:
        joint = current.model.joints.read(given)
        return _one_or_all(given, current.model.read_slots(vector(given), joint.node, joint.dofs))


@_query
def nodeDisp(*values: Argument) -> _Values:
    """nodeDisp(nodeTag, dof). Without a DOF, this and the other nodal queries give a list."""
    return _of_node("nodeDisp", values, lambda _: displacements(current.stepper))


@_query
def nodeVel(*values: Argument) -> _Values:
    """nodeVel(nodeTag, dof), relative to the ground."""
    return _of_node("nodeVel", values, lambda _: velocities(current.stepper))


@_query
def nodeAccel(*values: Argument) -> _Values:
    """nodeAccel(nodeTag, dof), relative to the ground."""
    return _of_node("nodeAccel", values, lambda _: accelerations(current.stepper))


@_query
def nodeReaction(*values: Argument) -> _Values:
    """nodeReaction(nodeTag, dof). It is up to date without a call of reactions()."""
    return _of_node(
        "nodeReaction", values, lambda _: reaction_forces(current.stepper, current.stepper.with_inertia)
    )


@_query_within
def nodeEigenvector(*values: Argument) -> _Values:
    """nodeEigenvector(nodeTag, mode, dof), scaled to unit modal mass."""
    return _of_node(
        "nodeEigenvector", values, lambda given: mode_shape(current.stepper, given.integer("The mode"))
    )


@_query
def nodeCoord(*values: Argument) -> _Values:
    """nodeCoord(nodeTag, dim)"""
    with Arguments("nodeCoord", values) as given:
        return _one_or_all(given, current.model.joints.read(given).node.coordinates)


@_query
def nodeMass(*values: Argument) -> _Values:
    """nodeMass(nodeTag, dof)"""
    with Arguments("nodeMass", values) as given:
        joint = current.model.joints.read(given)
        return _one_or_all(given, [float((joint.node.mass or {}).get(dof, 0.0)) for dof in joint.dofs])


def reactions(*values: Argument) -> None:
    """reactions('-dynamic'): with the flag, nodeReaction includes inertia and damping until the next step."""
    with Arguments("reactions", values) as given:
        current.stepper.with_inertia = bool(given.flags(dynamic=PRESENT))


def eleResponse(*values: Argument) -> list[float]:
    """eleResponse(eleTag, *words), such as 'localForce' or 'section', 1, 'force'."""
    with Arguments("eleResponse", values) as given:
        return read_response(current.stepper, current.model.parts.read(given), given)().tolist()  # type: ignore[no-any-return]


def _of_element(command: str, values: Sequence[Argument], word: str) -> _Values:
    with Arguments(command, values) as given:
        found = read_response(current.stepper, current.model.parts.read(given), Arguments(command, [word]))()
        return _one_or_all(given, found.tolist())


@_query
def eleForce(*values: Argument) -> _Values:
    """eleForce(eleTag, dof), in global axes."""
    return _of_element("eleForce", values, "force")


@_query
def basicForce(*values: Argument) -> _Values:
    """basicForce(eleTag)"""
    return _of_element("basicForce", values, "basicForce")


@_query
def basicDeformation(*values: Argument) -> _Values:
    """basicDeformation(eleTag)"""
    return _of_element("basicDeformation", values, "basicDeformation")


@_query
def sectionLocation(*values: Argument) -> _Values:
    """sectionLocation(eleTag, secNum)"""
    return _of_element("sectionLocation", values, "integrationPoints")


@_query
def sectionWeight(*values: Argument) -> _Values:
    """sectionWeight(eleTag, secNum)"""
    return _of_element("sectionWeight", values, "integrationWeights")


def _of_section(command: str, values: Sequence[Argument], word: str) -> _Values:
    with Arguments(command, values) as given:
        part, words = current.model.parts.read(given), ["section", given.integer("secNum"), word]
        return _one_or_all(given, read_response(current.stepper, part, Arguments(command, words))().tolist())


@_query_within
def sectionForce(*values: Argument) -> _Values:
    """sectionForce(eleTag, secNum, dof)"""
    return _of_section("sectionForce", values, "force")


@_query_within
def sectionDeformation(*values: Argument) -> _Values:
    """sectionDeformation(eleTag, secNum, dof)"""
    return _of_section("sectionDeformation", values, "deformation")


def eleNodes(*values: Argument) -> list[int]:
    """eleNodes(eleTag)"""
    with Arguments("eleNodes", values) as given:
        return [joint.tag for joint in current.model.parts.read(given).joints]


def getNodeTags() -> list[int]:
    return sorted(current.model.joints)


def getEleTags() -> list[int]:
    return sorted(current.model.parts)


def getTime() -> float:
    """The time, which in a static analysis is the load factor of a Linear series."""
    return current.stepper.time


def getLoadFactor(*values: Argument) -> float:
    """getLoadFactor(patternTag), as of the last step."""
    with Arguments("getLoadFactor", values) as given:
        return current.model.patterns.read(given).factor


def testIter() -> int:
    """The iterations of the last converged step."""
    last = current.stepper.last
    return 0 if last is None else last.iteration


testIter.__test__ = False  # type: ignore[attr-defined]


def _listed(values: Sequence[float]) -> str:
    return " ".join(f"{each:g}" for each in values)


def printModel(*values: Argument | PathLike[str]) -> None:
    """printModel('-file', name, '-node', *tags, '-ele', *tags). The layout is greda's own."""
    with Arguments("printModel", values) as given:
        words = [f"-{each}" if each in ("node", "ele") else each for each in values]
        given.values = words
        flags = given.flags(file=ANY, node=INTEGERS, ele=INTEGERS)
        given.finish()
        whole = not {"node", "ele"} & flags.keys()
        lines = [f"Time: {getTime():g}"] if whole else []
        for tag in (flags.get("node") or getNodeTags()) if whole or "node" in flags else ():
            lines.append(f"Node {tag} at {_listed(nodeCoord(tag))}, displacements {_listed(nodeDisp(tag))}")
        for tag in (flags.get("ele") or getEleTags()) if whole or "ele" in flags else ():
            kind, (first, second) = type(current.model.parts[tag].element).__name__, eleNodes(tag)
            lines.append(f"Element {tag}, {kind} from {first} to {second}, forces {_listed(eleForce(tag))}")
    with (
        open(flags["file"], "a", encoding="utf-8")
        if "file" in flags
        else contextlib.nullcontext(sys.stdout) as out
    ):
        print(*lines, sep="\n", file=out)
