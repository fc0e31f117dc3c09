"""The commands section, patch, layer and fiber."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ....framework.base.arrays import Array
from ....framework.base.errors import ModelError
from ....framework.base.validation import as_count, as_positive
from ....framework.material.material import Material
from ....framework.section.section import Section, own_section
from ....sections.composite import CompositeSection
from ....sections.elastic import ElasticSection
from ....sections.fibre import FibreSection
from ....sections.fibres import MOST_FIBRES, Fibres
from ....sections.uncoupled import UncoupledSection
from ..model.adapters import Mirrored
from ..model.arguments import INTEGER, NUMBER, PRESENT, Arguments
from ..model.tagged import current

_CODES = {"P": "N", "Mz": "Mz", "Vy": "Vy", "My": "My", "Vz": "Vz", "T": "T"}


class CrossSection(NamedTuple):
    """A section, with the `order` in which scripts see its resultants.

    A beam takes `in_beams`, since OpenSees gives a beam's Vy and its strain the opposite sign to ours.
    `fibres` has a row (y, z, area, material tag) a fibre, as the script placed it.
    """

    section: Section
    in_beams: Section
    order: tuple[str, ...]
    fibres: Array | None = None

    def finished(self) -> CrossSection:
        return self


class FibreDraft:
    """A fibre section that later commands fill. An element takes it as it then is."""

    def __init__(
        self, GJ: float | None = None, torsion: Material | None = None, centred: bool = True
    ) -> None:
        self.GJ, self.torsion, self.centred = GJ, torsion, centred
        self._batches: list[tuple[int, Material, Array]] = []
        self._finished: CrossSection | None = None

    def add(self, tag: int, y: Any, z: Any, area: Any) -> None:
        rows = np.column_stack(np.broadcast_arrays(y, z, area, tag))
        as_positive(rows[:, 2].min(), "The area of a fibre")
        self._batches.append((tag, current.materials[tag], rows))
        self._finished = None

    def finished(self) -> CrossSection:
        if self._finished is None:
            self._finished = self._build()
        return self._finished

    def _build(self) -> CrossSection:
        if not self._batches:
            raise ModelError("The Fiber section has no fibres.")
        fibres = np.concatenate([rows for _, _, rows in self._batches])
        # OpenSees puts the member's axis at the centroid of the fibres' areas, whatever their moduli.
        centre = np.average(fibres[:, :2], axis=0, weights=fibres[:, 2]) * self.centred
        parts = []
        for _, run in itertools.groupby(self._batches, lambda batch: batch[0]):
            _, materials, batches = zip(*run)
            rows = np.concatenate(batches)
            y, z = (rows[:, :2] - centre).T
            parts.append(Fibres(materials[0], y, z, rows[:, 2]))
        section: Section = FibreSection(parts, GJ=self.GJ)
        if self.torsion is not None:
            section = CompositeSection((section, UncoupledSection(T=self.torsion)))
        order = ("N", "Mz", "My", "T") if current.domain.ndim == 3 else ("N", "Mz")
        return CrossSection(section, section, tuple(n for n in order if n in section.resultants), fibres)


def _elastic(given: Arguments) -> CrossSection:
    order: tuple[str, ...]
    if current.domain.ndim < 3:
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
    torsion = current.materials[flags["torsion"]] if "torsion" in flags else None
    if current.domain.ndim < 3:
        return FibreDraft(centred="noCentroid" not in flags)
    return FibreDraft(flags.get("GJ"), torsion, "noCentroid" not in flags)


def _wide_flange(given: Arguments) -> CrossSection:
    tag, (depth, web, width, flange) = given.integer("matTag"), given.named("d tw bf tf")
    in_web, in_flange = (as_count(given.integer(name), name, 1, MOST_FIBRES) for name in ("Nfw", "Nff"))
    draft, inner = FibreDraft(), as_positive(depth / 2 - flange, "d / 2 - tf")
    plates = [(depth / 2, inner, width, in_flange), (inner, -inner, web, in_web)]
    for top, bottom, breadth, count in [*plates, (-inner, -depth / 2, width, in_flange)]:
        thickness = (top - bottom) / count
        draft.add(tag, top - thickness * (np.arange(count) + 0.5), 0.0, breadth * thickness)
    return draft.finished()


def _aggregator(given: Arguments) -> CrossSection:
    pairs = []
    while given.at_number:
        pairs.append((current.materials.read(given), given.choice("resultant", _CODES)))
    flags = given.flags(section=INTEGER)
    base = current.sections[flags["section"]].finished() if flags else None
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


_SECTIONS: dict[str, Any] = {
    "Elastic": _elastic,
    "Fiber": _fibre,
    "fiberSec": _fibre,
    "WFSection2d": _wide_flange,
    "Aggregator": _aggregator,
}


def section(*values: Any) -> None:
    """section(type, tag, *arguments), or section(section_object, tag) for any greda section."""
    with Arguments("section", values) as given:
        if values and not isinstance(values[0], str):
            own = own_section(given.take("The section"), "The section")
            tag = current.sections.read_new(given)
            made: Any = CrossSection(own, own, tuple(own.resultants))
        else:
            make = given.choice("section", _SECTIONS)
            tag, made = current.sections.read_new(given), make(given)
        given.finish()
        current.sections[tag] = made
        current.open_section = made if isinstance(made, FibreDraft) else None


def _count(given: Arguments, name: str) -> int:
    return as_count(given.integer(name), name, 1, MOST_FIBRES)


def _cells(material: Material, corners: Any, first: int, second: int) -> tuple[Any, ...]:
    cells = Fibres.quadrilateral(material, corners, first, second)
    # OpenSees numbers the cells along the first side first.
    return tuple(each.reshape(first, second).T.ravel() for each in (cells.y, cells.z, cells.area))


def _quad(given: Arguments, material: Material) -> tuple[Any, ...]:
    counts = _count(given, "numSubdivIJ"), _count(given, "numSubdivJK")
    return _cells(material, np.reshape(given.numbers("the corners", 8), (4, 2)), *counts)


def _rect(given: Arguments, material: Material) -> tuple[Any, ...]:
    counts = _count(given, "numSubdivY"), _count(given, "numSubdivZ")
    y0, z0, y1, z1 = given.numbers("the corners", 4)
    return _cells(material, [(y0, z0), (y1, z0), (y1, z1), (y0, z1)], *counts)


def _sector(given: Arguments, material: Material) -> tuple[Any, ...]:
    sectors, rings = _count(given, "numSubdivCirc"), _count(given, "numSubdivRad")
    as_count(sectors * rings, "The number of fibres", 1, MOST_FIBRES)
    y, z, inner, outer = given.named("yCenter zCenter intRad extRad")
    start, end = np.radians(given.named("startAng endAng"))
    wall, turn = as_positive(outer - inner, "extRad - intRad") / rings, (end - start) / sectors
    middle = np.repeat(inner + wall * (np.arange(rings) + 0.5), sectors)
    angle = np.tile(start + turn * (np.arange(sectors) + 0.5), rings)
    radius = (middle + wall**2 / (12 * middle)) * np.sinc(turn / (2 * np.pi))
    return y + radius * np.cos(angle), z + radius * np.sin(angle), middle * wall * abs(turn)


def _straight(given: Arguments, material: Material) -> tuple[Any, ...]:
    count, area, ends = _count(given, "numFiber"), given.number("areaFiber"), given.numbers("the ends", 4)
    bars = Fibres.layer(material, count, area, ends[:2], ends[2:])
    return bars.y, bars.z, bars.area


def _arc(given: Arguments, material: Material) -> tuple[Any, ...]:
    count, (area, y, z, radius) = _count(given, "numFiber"), given.named("areaFiber yCenter zCenter radius")
    start, end = given.named("startAng endAng") if given.remain else (0.0, 360.0)
    angle = np.radians(np.linspace(start, end, count, endpoint=not np.isclose(abs(end - start), 360)))
    return y + radius * np.cos(angle), z + radius * np.sin(angle), area


def _open_section() -> FibreDraft:
    if current.open_section is None:
        raise ModelError("Fibres must follow their section('Fiber', ...).")
    return current.open_section


def _fill(command: str, values: tuple[Any, ...], kinds: dict[str, Any]) -> None:
    with Arguments(command, values) as given:
        place, tag = given.choice(command, kinds), given.integer("matTag")
        fibres = place(given, current.materials[tag])
        given.finish()
        _open_section().add(tag, *fibres)


def patch(*values: Any) -> None:
    """patch('quad', 'rect' or 'circ', matTag, ...): cells for the last Fiber section."""
    _fill("patch", values, {"quad": _quad, "quadr": _quad, "rect": _rect, "circ": _sector})


def layer(*values: Any) -> None:
    """layer('straight' or 'circ', matTag, numFiber, areaFiber, ...): bars for the last Fiber section."""
    _fill("layer", values, {"straight": _straight, "circ": _arc})


def fiber(*values: Any) -> None:
    """fiber(y, z, area, matTag): one fibre for the last Fiber section."""
    with Arguments("fiber", values) as given:
        place, tag = given.named("yloc zloc A"), given.integer("matTag")
        given.finish()
        _open_section().add(tag, *place)
