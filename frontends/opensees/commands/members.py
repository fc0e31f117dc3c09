"""The command element."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ....elements.basic.bar_section import BarSection
from ....elements.beams.displacement import DisplacementBeam
from ....elements.beams.flexibility import FlexibilityBeam
from ....elements.beams.truss import Truss
from ....elements.geometry.corotational import Corotational
from ....elements.geometry.linear_geometry import LinearGeometry
from ....elements.spring import Spring
from ....framework.base.dofs import MOTIONS, MOTIONS_IN
from ....framework.base.errors import ModelError
from ....framework.base.validation import as_count, as_non_negative, as_positive
from ....framework.element.geometry import Geometry
from ....framework.element.node import Node
from ....framework.section.profile import Profile
from ....framework.section.section import Section
from ....materials.wrappers.combined import Parallel
from ....sections.elastic import ElasticSection
from ..model.adapters import Sampled, SectionsAtPoints, SectionWithMass
from ..model.arguments import INTEGER, INTEGERS, NUMBER, NUMBERS, SWITCH, Argument, Arguments
from ..model.records import Part, Rule, Transformation
from ..model.script import current
from .beam_parts import SPACED, spaced_rule

Nodes = tuple[Node, Node]


@functools.lru_cache(maxsize=1024)
def _with_mass(section: Section, mass: float, *inertia: float) -> Section:
    if not as_non_negative(mass, "The mass"):
        return section
    return SectionWithMass(section, mass, (*inertia, 0.0, 0.0, 0.0)[:3])


def _mass_kind(flags: dict[str, Any]) -> str:
    return "consistent" if flags.get("cMass") else "lumped"


def _truss(given: Arguments, nodes: Nodes, geometry: Geometry, has_section: bool = False) -> Part:
    if has_section or given.count_numbers() == 1:
        section = current.model.sections.read(given).finished().section
    else:
        area = as_positive(given.number("A"), "A")
        section = BarSection(current.model.materials.read(given), area)
    flags = given.flags(rho=NUMBER, cMass=SWITCH, doRayleigh=SWITCH)
    section = _with_mass(section, flags.get("rho", 0.0))
    return Part(
        Truss(nodes, section, geometry=geometry, mass=_mass_kind(flags)), flags.get("doRayleigh", False)
    )


_elastic_section = functools.lru_cache(maxsize=1024)(ElasticSection)


@functools.lru_cache(maxsize=1024)
def _named_section(names: str, *values: float) -> ElasticSection:
    return _elastic_section(**dict(zip(names.split(), values)))


def _read_elastic(given: Arguments, names: str) -> ElasticSection:
    return _named_section(names, *given.named(names))


def _initial_stiffness(section: Section) -> ElasticSection:
    """The diagonal of a section's initial tangent, rigid in shear."""
    names = {"N": "A", "Mz": "Iz", "My": "Iy", "T": "J"}
    own = {
        names[n]: k for n, k in zip(section.resultants, np.diag(section.get_initial_tangent())) if n in names
    }
    return _elastic_section(**{"E": 1.0, "G": 1.0, "A": None} | own)


def _releases(flags: dict[str, Any]) -> dict[str, Any]:
    if not flags:
        return {}
    codes = {"rz": flags.get("releasez", flags.get("release", 0)), "ry": flags.get("releasey", 0)}
    ends = [
        tuple(dof for dof, code in codes.items() if as_count(code, "A release code", 0, 3) & end)
        for end in (1, 2)
    ]
    return {"releases": tuple(ends)} if any(ends) else {}


def _elastic_part(
    nodes: Nodes, section: ElasticSection, transformation: Transformation, flags: dict[str, Any]
) -> Part:
    mass = flags.get("mass", 0.0)
    is_deep = bool(section.Ay and mass and flags.get("cMass"))
    moments = (section.J, section.Iy, section.Iz) if is_deep else (section.J,)
    massive = (
        _with_mass(section, mass, *(mass * (each or 0.0) / section.A for each in moments))
        if mass
        else section
    )
    options: dict[str, Any] = (
        transformation.get_options(nodes)
        | _releases(flags)
        | {"mass": "static-shapes" if is_deep else _mass_kind(flags)}
    )
    return Part(FlexibilityBeam(nodes, massive, **options))


def _elastic_beam(given: Arguments, nodes: Nodes) -> Part:
    in_space = current.model.domain.ndim == 3
    if given.count_numbers() == 2:
        section = _initial_stiffness(current.model.sections.read(given).finished().section)
    else:
        section = _read_elastic(given, "A E G J Iy Iz" if in_space else "A E Iz")
    transformation = current.model.transformations.read(given)
    releases = dict.fromkeys(["releasez", "releasey"] if in_space else ["release"], INTEGER)
    return _elastic_part(nodes, section, transformation, given.flags(mass=NUMBER, cMass=SWITCH, **releases))


def _timoshenko_beam(given: Arguments, nodes: Nodes) -> Part:
    section = _read_elastic(given, "E G A J Iy Iz Ay Az" if current.model.domain.ndim == 3 else "E G A Iz Ay")
    transformation = current.model.transformations.read(given)
    return _elastic_part(nodes, section, transformation, given.flags(mass=NUMBER, cMass=SWITCH))


def _sectioned_part(
    kind: type[DisplacementBeam | FlexibilityBeam],
    nodes: Nodes,
    transformation: Transformation,
    rule: Rule,
    flags: dict[str, Any],
) -> Part:
    drafts = {tag: current.model.sections[tag].finished() for tag in set(rule.sections)}
    made = {tag: _with_mass(each.in_beams, flags.get("mass", 0.0)) for tag, each in drafts.items()}
    options: dict[str, Any] = transformation.get_options(nodes) | {"mass": _mass_kind(flags)}
    section: Section | Profile = made[rule.sections[0]]
    if len(made) > 1:
        positions = rule.integration.get_stations(math.hypot(*transformation.chord(nodes)) or 1.0).positions
        section = SectionsAtPoints(tuple(positions), tuple(made[tag] for tag in rule.sections))
    if kind is DisplacementBeam:
        options |= {"integration": rule.integration, "interpolation": "hermite"}
    else:
        options["integration"] = Sampled(rule.integration)
    sections = [drafts[rule.sections[point]] for point in rule.points]
    return Part(kind(nodes, section, **options), True, sections, rule.points)


def _displacement_beam(given: Arguments, nodes: Nodes) -> Part:
    transformation, rule = current.model.transformations.read(given), current.model.rules.read(given)
    return _sectioned_part(
        DisplacementBeam, nodes, transformation, rule, given.flags(mass=NUMBER, cMass=SWITCH)
    )


def _iterations(given: Arguments, flag: str) -> list[float]:
    """Our element always iterates to round-off."""
    return given.numbers(flag, 2)


def _force_beam(given: Arguments, nodes: Nodes) -> Part:
    transformation, rule = current.model.transformations.read(given), current.model.rules.read(given)
    return _sectioned_part(
        FlexibilityBeam, nodes, transformation, rule, given.flags(mass=NUMBER, iter=_iterations)
    )


def _nonlinear_beam(given: Arguments, nodes: Nodes) -> Part:
    count, tag = given.integer("numIntgrPts"), given.integer("secTag")
    transformation = current.model.transformations.read(given)
    flags = given.flags(
        mass=NUMBER, iter=_iterations, integration=lambda given, _: given.choice("integration", SPACED)
    )
    rule = spaced_rule(flags.get("integration", SPACED["Lobatto"]), count, tag)
    return _sectioned_part(FlexibilityBeam, nodes, transformation, rule, flags)


def _spring(nodes: Nodes, orientation: list[float] | None, **laws: Any) -> Spring:
    if orientation is None:
        return Spring(nodes, arms=False, **laws)
    ndim = current.model.domain.ndim
    if len(orientation) != 6 and (ndim == 3 or len(orientation) != 3):
        raise ModelError(f"Give 6 values for -orient, not {len(orientation)}.")
    # In a plane model, local y is x turned counter-clockwise whatever the second vector says, as in OpenSees.
    y_axis = tuple(orientation[3:]) if ndim == 3 else None
    return Spring(nodes, x_axis=tuple(orientation[:3]), y_axis=y_axis, arms=False, **laws)


def _direction(number: int) -> str:
    ndim = current.model.domain.ndim
    dof = "rz" if (ndim, number) == (2, 3) else MOTIONS[as_count(number, "A direction", 1, 6) - 1]
    if dof not in MOTIONS_IN[ndim]:
        raise ModelError(f"A model of {ndim} dimensions has no direction {number}.")
    return dof


def _zero_length(given: Arguments, nodes: Nodes) -> Part:
    flags = given.flags(mat=INTEGERS, dir=INTEGERS, dof=INTEGERS, orient=NUMBERS, doRayleigh=SWITCH)
    materials = [current.model.materials[tag] for tag in flags.get("mat", ())]
    directions = [_direction(number) for number in flags.get("dir", flags.get("dof", ()))]
    if not materials or len(materials) != len(directions):
        raise ModelError("Give one -dir for each -mat, and at least one.")
    along = {dof: [each for each, own in zip(materials, directions) if own == dof] for dof in directions}
    laws = {dof: Parallel(tuple(own)) if len(own) > 1 else own[0] for dof, own in along.items()}
    spring = _spring(nodes, flags.get("orient"), **laws)
    return Part(spring, flags.get("doRayleigh", False), directions=directions)


def _zero_length_section(given: Arguments, nodes: Nodes) -> Part:
    section = current.model.sections.read(given).finished()
    flags = given.flags(orient=NUMBERS, doRayleigh=SWITCH)
    spring = _spring(nodes, flags.get("orient"), section=section.section)
    return Part(spring, flags.get("doRayleigh", True), [section], [0])


_BAR, _TURNING_BAR = (functools.partial(_truss, geometry=kind()) for kind in (LinearGeometry, Corotational))
_ELEMENTS: dict[str, Callable[[Arguments, Nodes], Part]] = {
    "Truss": _BAR,
    "truss": _BAR,
    "TrussSection": functools.partial(_BAR, has_section=True),
    "corotTruss": _TURNING_BAR,
    "CorotTruss": _TURNING_BAR,
    "corotTrussSection": functools.partial(_TURNING_BAR, has_section=True),
    "elasticBeamColumn": _elastic_beam,
    "ElasticTimoshenkoBeam": _timoshenko_beam,
    "dispBeamColumn": _displacement_beam,
    "forceBeamColumn": _force_beam,
    "nonlinearBeamColumn": _nonlinear_beam,
    "zeroLength": _zero_length,
    "zeroLengthSection": _zero_length_section,
}


def element(*values: Argument) -> None:
    """element(type, tag, iNode, jNode, *arguments)"""
    with Arguments("element", values) as given:
        make, tag = given.choice("element", _ELEMENTS), current.model.parts.read_new(given)
        joints = current.model.joints.read(given), current.model.joints.read(given)
        part = make(given, (joints[0].node, joints[1].node))
        given.finish()
        for joint in joints:
            if missing := [dof for dof in part.element.dofs if dof not in joint.dofs]:
                raise ModelError(f"The element needs {missing[0]}, which {joint.node} lacks. Raise -ndf.")
        current.model.domain.add(part.element, str(tag))
        current.model.parts[tag] = part._replace(joints=joints)
