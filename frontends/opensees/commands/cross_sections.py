"""The commands section, patch, layer and fiber."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ....framework.base.arrays import Array, Numbers
from ....framework.base.errors import ModelError
from ....framework.base.validation import as_count, as_instance, as_positive
from ....framework.material.material import Material
from ....framework.section.section import Section, own_section
from ....sections.composite import CompositeSection
from ....sections.elastic import ElasticSection
from ....sections.fibres import MOST_FIBRES, Fibres
from ....sections.uncoupled import UncoupledSection
from ..model.adapters import Mirrored
from ..model.arguments import INTEGER, NUMBER, PRESENT, Argument, Arguments
from ..model.records import CrossSection, FibreDraft
from ..model.script import current

_CODES = {"P": "N", "Mz": "Mz", "Vy": "Vy", "My": "My", "Vz": "Vz", "T": "T"}

_Places = tuple[float | Array, ...]
"""The y, z and area of fibres."""


def _elastic(given: Arguments) -> CrossSection:
    order: tuple[str, ...]
    if current.model.domain.ndim < 3:
        E, A, Iz = given.named("E A Iz")
        G, alpha = given.named("G alphaY") if given.remain else (None, 0.0)
        section = ElasticSection(E, A, Iz, G=G, Ay=alpha * A if G else None)
        order = ("N", "Mz", "Vy") if G else ("N", "Mz")
    else:
        E, A, Iz, Iy, G, J = given.named("E A Iz Iy G J")
        Ay, Az = [alpha * A for alpha in given.named("alphaY alphaZ")] if given.remain else (None, None)
        section = ElasticSection(E, A, Iz, Iy=Iy, G=G, J=J, Ay=Ay, Az=Az)
        order = ("N", "Mz", "Vy", "My", "Vz", "T") if Ay else ("N", "Mz", "My", "T")
    return CrossSection(section, section, order)


def _fibre(given: Arguments) -> FibreDraft:
    flags = given.flags(GJ=NUMBER, torsion=INTEGER, noCentroid=PRESENT)
    if "GJ" in flags and "torsion" in flags:
        raise ModelError("Give -GJ or -torsion, not both.")
    torsion = current.model.materials[flags["torsion"]] if "torsion" in flags else None
    if current.model.domain.ndim < 3:
        return FibreDraft(current.model.domain.ndim, centred="noCentroid" not in flags)
    return FibreDraft(3, flags.get("GJ"), torsion, "noCentroid" not in flags)


def _wide_flange(given: Arguments) -> CrossSection:
    tag, (depth, web, width, flange) = given.integer("matTag"), given.named("d tw bf tf")
    in_web, in_flange = (as_count(given.integer(name), name, 1, MOST_FIBRES) for name in ("Nfw", "Nff"))
    draft, inner = FibreDraft(current.model.domain.ndim), as_positive(depth / 2 - flange, "d / 2 - tf")
    plates = [(depth / 2, inner, width, in_flange), (inner, -inner, web, in_web)]
    for top, bottom, breadth, count in [*plates, (-inner, -depth / 2, width, in_flange)]:
        thickness = (top - bottom) / count
        draft.add(
            tag,
            current.model.materials[tag],
            top - thickness * (np.arange(count) + 0.5),
            0.0,
            breadth * thickness,
        )
    return draft.finished()


def _aggregator(given: Arguments) -> CrossSection:
    pairs = []
    while given.at_number:
        pairs.append((current.model.materials.read(given), given.choice("resultant", _CODES)))
    flags = given.flags(section=INTEGER)
    base = current.model.sections[flags["section"]].finished() if flags else None
    order = (*(base.order if base else ()), *(name for _, name in pairs))
    for code, name in _CODES.items():
        if order.count(name) > 1:
            raise ModelError(f"Unsupported: {code} is given twice, by the materials or by the base section.")
    laws: dict[str, Any] = {name: material for material, name in pairs}
    in_beams: dict[str, Any] = laws | ({"Vy": Mirrored(laws["Vy"])} if "Vy" in laws else {})
    own: Sequence[Section] = [UncoupledSection(**laws), UncoupledSection(**in_beams)]
    if base is None:
        return CrossSection(own[0], own[1], order)
    joined = [CompositeSection(parts) for parts in zip((base.section, base.in_beams), own)]
    return CrossSection(joined[0], joined[1], order, base.fibres)


_SECTIONS: dict[str, Callable[[Arguments], CrossSection | FibreDraft]] = {
    "Elastic": _elastic,
    "Fiber": _fibre,
    "fiberSec": _fibre,
    "WFSection2d": _wide_flange,
    "Aggregator": _aggregator,
}


def section(*values: Argument | Section) -> None:
    """section(type, tag, *arguments), or section(section_object, tag) for any greda section."""
    with Arguments("section", values) as given:
        if values and not isinstance(values[0], str):
            own = own_section(as_instance(given.take("The section"), "The section", Section), "The section")
            tag = current.model.sections.read_new(given)
            made: CrossSection | FibreDraft = CrossSection(own, own, tuple(own.resultants))
        else:
            make = given.choice("section", _SECTIONS)
            tag, made = current.model.sections.read_new(given), make(given)
        given.finish()
        current.model.sections[tag] = made
        current.model.open_section = made if isinstance(made, FibreDraft) else None


def _count(given: Arguments, name: str) -> int:
    return as_count(given.integer(name), name, 1, MOST_FIBRES)


def _cells(material: Material, corners: Sequence[Numbers] | Array, first: int, second: int) -> _Places:
    cells = Fibres.quadrilateral(material, corners, first, second)
    # OpenSees numbers the cells along the first side first.
    return tuple(each.reshape(first, second).T.ravel() for each in (cells.y, cells.z, cells.area))


def _quad(given: Arguments, material: Material) -> _Places:
    counts = _count(given, "numSubdivIJ"), _count(given, "numSubdivJK")
    return _cells(material, np.reshape(given.numbers("the corners", 8), (4, 2)), *counts)


def _rect(given: Arguments, material: Material) -> _Places:
    counts = _count(given, "numSubdivY"), _count(given, "numSubdivZ")
    y0, z0, y1, z1 = given.numbers("the corners", 4)
    return _cells(material, [(y0, z0), (y1, z0), (y1, z1), (y0, z1)], *counts)


def _sector(given: Arguments, material: Material) -> _Places:
    sectors, rings = _count(given, "numSubdivCirc"), _count(given, "numSubdivRad")
    as_count(sectors * rings, "The number of fibres", 1, MOST_FIBRES)
    y, z, inner, outer = given.named("yCenter zCenter intRad extRad")
    start, end = np.radians(given.named("startAng endAng"))
    wall, turn = as_positive(outer - inner, "extRad - intRad") / rings, (end - start) / sectors
    middle = np.repeat(inner + wall * (np.arange(rings) + 0.5), sectors)
    angle = np.tile(start + turn * (np.arange(sectors) + 0.5), rings)
    radius = (middle + wall**2 / (12 * middle)) * np.sinc(turn / (2 * np.pi))
    return y + radius * np.cos(angle), z + radius * np.sin(angle), middle * wall * abs(turn)


def _straight(given: Arguments, material: Material) -> _Places:
    count, area, ends = _count(given, "numFiber"), given.number("areaFiber"), given.numbers("the ends", 4)
    bars = Fibres.layer(material, count, area, ends[:2], ends[2:])
    return bars.y, bars.z, bars.area


def _arc(given: Arguments, material: Material) -> _Places:
    count, (area, y, z, radius) = _count(given, "numFiber"), given.named("areaFiber yCenter zCenter radius")
    start, end = given.named("startAng endAng") if given.remain else (0.0, 360.0)
    angle = np.radians(np.linspace(start, end, count, endpoint=not np.isclose(abs(end - start), 360)))
    return y + radius * np.cos(angle), z + radius * np.sin(angle), area


def _open_section() -> FibreDraft:
    if current.model.open_section is None:
        raise ModelError("Fibres must follow their section('Fiber', ...).")
    return current.model.open_section


def _fill(
    command: str, values: Sequence[Argument], kinds: dict[str, Callable[[Arguments, Material], _Places]]
) -> None:
    with Arguments(command, values) as given:
        place, tag = given.choice(command, kinds), given.integer("matTag")
        fibres = place(given, current.model.materials[tag])
        given.finish()
        _open_section().add(tag, current.model.materials[tag], *fibres)


def patch(*values: Argument) -> None:
    """patch('quad', 'rect' or 'circ', matTag, ...): cells for the last Fiber section."""
    _fill("patch", values, {"quad": _quad, "quadr": _quad, "rect": _rect, "circ": _sector})


def layer(*values: Argument) -> None:
    """layer('straight' or 'circ', matTag, numFiber, areaFiber, ...): bars for the last Fiber section."""
    _fill("layer", values, {"straight": _straight, "circ": _arc})


def fiber(*values: Argument) -> None:
    """fiber(y, z, area, matTag): one fibre for the last Fiber section."""
    with Arguments("fiber", values) as given:
        place, tag = given.named("yloc zloc A"), given.integer("matTag")
        given.finish()
        _open_section().add(tag, current.model.materials[tag], *place)
