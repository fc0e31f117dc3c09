"""Commands for loads, time and damping."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ....elements.beams.truss import Truss
from ....elements.geometry.axes import local_axes
from ....elements.line.line import LineElement
from ....framework.base.arrays import in_space
from ....framework.base.dofs import MOTIONS, TRANSLATIONS
from ....framework.base.errors import ModelError
from ....framework.base.validation import as_non_negative
from ....framework.element.element import Element
from ....framework.model.loads import LOAD_COMPONENTS, NodalLoad, PrescribedDisplacement
from ....framework.model.member_loads import DistributedLoad, MemberLoad, PointLoad
from ..model.arguments import INTEGER, INTEGERS, NUMBER, Argument, Arguments, unsupported
from ..model.records import LoadPattern, PatternLoad
from ..model.script import current

_FORCE_ON = dict(zip(MOTIONS, LOAD_COMPONENTS))


def _plain(given: Arguments) -> LoadPattern:
    series, flags = current.model.series.read(given), given.flags(fact=NUMBER, factor=NUMBER)
    return LoadPattern(series, flags.get("fact", flags.get("factor", 1.0)))


def _excitation(given: Arguments) -> LoadPattern:
    number = given.integer("dir")
    if not 1 <= number <= current.model.domain.ndim:
        raise ModelError(f"The direction {number} is unsupported: the ground can only translate.")
    flags = given.flags(accel=INTEGER, vel=INTEGER, disp=INTEGER, vel0=NUMBER, fact=NUMBER, factor=NUMBER)
    if "accel" not in flags or flags.get("vel0"):
        raise ModelError(
            "It needs -accel. A motion given by -vel or -disp alone, and -vel0, are unsupported."
        )
    scale = flags.get("fact", flags.get("factor", 1.0))
    return LoadPattern(current.model.series[flags["accel"]], scale, TRANSLATIONS[number - 1])


def pattern(*values: Argument) -> None:
    """pattern('Plain', tag, tsTag, '-fact', f) or pattern('UniformExcitation', tag, dir, '-accel', tsTag)"""
    with Arguments("pattern", values) as given:
        make = given.choice("pattern", {"Plain": _plain, "UniformExcitation": _excitation})
        tag, made = current.model.patterns.read_new(given), make(given)
        given.finish()
        current.stepper.loads_changed()
        current.model.patterns[tag] = current.model.open_pattern = made


def _enter(given: Arguments, loads: Sequence[PatternLoad]) -> None:
    flags = given.flags(pattern=INTEGER)
    given.finish()
    target = current.model.patterns[flags["pattern"]] if flags else current.model.open_pattern
    if target is None or target.direction:
        raise ModelError("A load must follow its pattern('Plain', ...).")
    current.stepper.loads_changed()
    target.new += loads


def load(*values: Argument) -> None:
    """load(nodeTag, *values). Moments keep their directions in space."""
    with Arguments("load", values) as given:
        joint = current.model.joints.read(given)
        forces: dict[str, Any] = dict(
            zip(map(_FORCE_ON.__getitem__, joint.dofs), given.numbers("the load", len(joint.dofs)))
        )
        _enter(given, [NodalLoad(joint.node, **forces, moment="axial")])


def sp(*values: Argument) -> None:
    """sp(nodeTag, dof, value): the DOF's total displacement is the value times the pattern's factor."""
    with Arguments("sp", values) as given:
        joint = current.model.joints.read(given)
        dof = joint.dof(given.integer("dof"))
        _enter(given, [PrescribedDisplacement(joint.node, on={dof: given.number("The value")})])


def _uniform(numbers: list[float], across: int) -> tuple[list[float], list[float], list[float]]:
    """The components across and along at the start and at the end, and the two shares of the length."""
    first, rest = [*numbers, 0.0][: across + 1], numbers[across + 1 :]
    if len(numbers) < across or len(rest) not in (0, 2, across + 3):
        raise ModelError(f"-beamUniform cannot take {len(numbers)} values in this model.")
    return first, rest[2:] or first, rest[:2] or [0.0, 1.0]


def _components(element: LineElement, *ends: list[float]) -> dict[str, Any]:
    """Values across and then along, by name. The load keeps its direction when the element turns."""
    vectors, axes = in_space([[end[-1], *end[:-1]] for end in ends]), "local"
    if element.finite_rotations:
        chord = in_space([np.subtract(element.ends[1], element.ends[0])])
        vectors, axes = vectors @ local_axes(element.ndim, chord, [element.y_axis], [0.0])[0], "global"
    by_name = zip(LOAD_COMPONENTS, vectors.T.tolist())
    return {name: tuple(each) if len(ends) > 1 else each[0] for name, each in by_name} | {"axes": axes}


def _member_load(element: Element, kind: str, numbers: list[float]) -> MemberLoad:
    if isinstance(element, Truss) or not isinstance(element, LineElement):
        raise ModelError(f"{element} takes no member loads. Load its nodes.")
    across, length = element.ndim - 1, element.length
    if kind == "beamUniform":
        first, last, (start, end) = _uniform(numbers, across)
        return DistributedLoad(
            element, start=start * length, end=end * length, **_components(element, first, last)
        )
    if len(numbers) - across not in (1, 2):
        raise ModelError(f"-beamPoint cannot take {len(numbers)} values in this model.")
    forces = [*numbers[:across], sum(numbers[across + 1 :])]
    return PointLoad(element, numbers[across] * length, **_components(element, forces))


def eleLoad(*values: Argument) -> None:
    """eleLoad('-ele', *tags, '-range', first, last, '-type', '-beamUniform' or '-beamPoint', *values)"""
    with Arguments("eleLoad", values) as given:
        flags = given.flags(ele=INTEGERS, range=Arguments.tag_range, type=_load_type, pattern=INTEGER)
        given.finish()
        low, high = flags.get("range", (1, 0))
        tags = [*flags.get("ele", ()), *(tag for tag in current.model.parts if low <= tag <= high)]
        if not tags or "type" not in flags:
            raise ModelError("It needs elements, by -ele or -range, and a -type.")
        loads = [_member_load(current.model.parts[tag].element, *flags["type"]) for tag in tags]
        _enter(Arguments("eleLoad", ["-pattern", flags["pattern"]] if "pattern" in flags else []), loads)


def _load_type(given: Arguments, flag: str) -> tuple[str, list[float]]:
    word = str(given.take(flag))
    if word.lstrip("-") not in ("beamUniform", "beamPoint"):
        raise unsupported("member load", word, ["-beamUniform", "-beamPoint"])
    return word.lstrip("-"), given.numbers(word)


def loadConst(*values: Argument) -> None:
    """loadConst('-time', time): the patterns so far keep their present factors."""
    with Arguments("loadConst", values) as given:
        flags = given.flags(time=NUMBER)
        given.finish()
        current.stepper.loads_changed()
        for each in current.model.patterns.values():
            each.hold()
        current.stepper.time = flags.get("time", current.stepper.time)


def setTime(*values: Argument) -> None:
    """setTime(time)"""
    with Arguments("setTime", values) as given:
        time = given.number("The time")
        given.finish()
        current.stepper.loads_changed()
        current.stepper.time = time


def rayleigh(*values: Argument) -> None:
    """rayleigh(alphaM, betaK, betaKinit, betaKcomm), for the nodes and elements made so far."""
    with Arguments("rayleigh", values) as given:
        names = ("alphaM", "betaK", "betaKinit", "betaKcomm")
        factors = [as_non_negative(given.number(name), name) for name in names]
        given.finish()
        current.stepper.set_damping(factors)
