"""Mechanisms: their hinges, those that a user names, and how many are independent. Source: Grbo (2015)."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any

import attrs
import numpy as np
from scipy import sparse

from ...framework.base.arrays import Array
from ...framework.base.errors import ModelError, shown
from ...framework.base.resultants import within
from ...framework.base.storable import stored
from ...framework.base.validation import as_finite, as_items
from ...framework.element.element import Element
from ...framework.element.kinds import Line
from ...framework.element.member import Target, elements_of
from ...framework.element.node import Node
from ...framework.model.model import Model
from ...framework.results.hinge_record import Hinge, hinge_in
from ...framework.results.state import State
from .yield_program import Solution, UnboundedError, YieldProgram
from .yield_sections import SectionFaces, YieldSections

# Conditions closer than this share of a stretch are successive estimates of one hinge.
_ONE_HINGE = 0.03
# A named place this share of the element's length outside a stretch is at its end, but for round-off.
_AT_END = 1e-9
# Singular values, and entries, of a compatibility that is scaled to order one are zero below these.
_NO_RANK, _NO_MOTION = 1e-9, 1e-12

HingePlace = Node | Target | Sequence[Node | Target | float]
"""A node, a bar, a spring or `(element or member, x)`. In a sequence, a last "+" or "-" may follow."""


@stored("Mechanism")
@attrs.frozen(eq=False)
class Mechanism:
    """A mechanism, scaled so that the scaled loads do unit work at a factor of one.

    Its work equation is `factor` = `dissipation` - the work of the constant load. `mechanism` is a State
    with its displacements, straight between the `hinges`, and no forces.
    """

    factor: float
    dissipation: float
    hinges: tuple[Hinge, ...]
    mechanism: State


def mechanism_of(program: YieldProgram, found: Solution) -> Mechanism:
    frame, kinks = program.frame, program.sections.get_kinks(found.faces, found.multipliers)
    state = frame.get_state(
        found.x, np.zeros(frame.size), np.zeros(len(frame.loads)), kinks, load_factor=found.kinematic
    )
    return Mechanism(found.kinematic, float(found.multipliers.sum()), _hinges(program, found), state)


def _hinges(program: YieldProgram, found: Solution) -> tuple[Hinge, ...]:
    sections, base = program.sections, program.base(found.q)
    faces, weights = found.faces.chosen(found.multipliers > 0), found.multipliers[found.multipliers > 0]
    # The forces know the place of a span hinge more exactly than the conditions that close in on it.
    peaks = program.envelope.slide(base, found.static, faces).t
    inside = (faces.t > 0) & (faces.t < 1) & (np.abs(peaks - faces.t) < _ONE_HINGE)
    faces = faces._replace(t=np.where(inside, peaks, faces.t))
    x, forces = sections.distance(faces.stretch, faces.t), program.envelope.forces(base, found.static, faces)
    clusters: list[list[int]] = []
    for row in np.lexsort((x, sections.row[faces.stretch], sections.group[faces.stretch])).tolist():
        if clusters and _is_same_hinge(sections, faces, clusters[-1][-1], row):
            clusters[-1].append(row)
        else:
            clusters.append([row])
    hinges = []
    for own in clusters:
        main = own[int(weights[own].argmax())]
        flow = weights[own] @ faces.normal[own]
        place = sections.group[faces.stretch[main]], sections.row[faces.stretch[main]], x[main]
        hinges.append(hinge_in(program.frame.equations.layout, *place, flow, forces[main]))
    return tuple(hinges)


def _is_same_hinge(sections: YieldSections, faces: SectionFaces, one: int, other: int) -> bool:
    stretch, t, _ = faces.chosen(np.array([one, other]))
    if stretch[0] == stretch[1]:
        return bool(abs(t[0] - t[1]) < _ONE_HINGE)
    same_element = sections.element(stretch[0]) is sections.element(stretch[1])
    first, second = sections.distance(stretch, t)
    return same_element and math.isclose(first, second)


def named_sections(sections: YieldSections, hinges: Iterable[HingePlace]) -> YieldSections:
    """Only the sections that the user names. See `LimitAnalysis.work_equation`."""
    found: list[tuple[int, float, float]] = []
    elements = [sections.element(stretch) for stretch in range(sections.size)]
    for hinge in as_items(hinges, "The hinges"):
        given = list(hinge) if isinstance(hinge, list | tuple) else [hinge]
        senses = [each for each in given[1:] if isinstance(each, str)]
        if senses not in ([], ["+"], ["-"]) or not 1 <= len(given) - len(senses) <= 2:
            raise ModelError(
                f"A hinge is a node or (element, x), and may end in '+' or '-', not {shown(hinge)}."
            )
        sense, before = {"+": 1.0, "-": -1.0}[senses[0]] if senses else 0.0, len(found)
        for element, x in _places(sections.frame.structure.domain, *given[: len(given) - len(senses)]):
            slack = _AT_END * _axis_length(element)
            for stretch in (stretch for stretch, each in enumerate(elements) if each is element):
                start, end = sections.start[stretch], sections.end[stretch]
                if x is None:
                    found += [(stretch, 0.0, sense)]
                elif start - slack <= x <= end + slack:
                    found += [(stretch, float(np.interp(x, [start, end], [0, 1])), sense)]
        if len(found) == before:
            raise ModelError(f"The hinge {shown(hinge)} cannot form: nothing has a yield surface there.")
    if not found:
        raise ModelError("Name at least one hinge.")
    return sections.only_at(*map(np.array, zip(*found)))


def _axis_length(element: Element) -> float:
    """Only a line element has sections along its length. Those of any other lie at zero."""
    return element.length if isinstance(element, Line) else 0.0


def _section_at_node(element: Element, node: Node) -> float | None:
    if not isinstance(element, Line):
        return None
    return float(
        element.rigid_ends[0] if element.nodes[0] is node else element.length - element.rigid_ends[1]
    )


def _places(domain: Model, target: Any, x: object = None) -> list[tuple[Element, float | None]]:
    """Elements, each with a distance along it, or None for all of a bar or a spring."""
    if x is None and (isinstance(target, Node) or (isinstance(target, str) and target in domain.nodes)):
        node = domain.nodes[target]
        return [(element, _section_at_node(element, node)) for element in domain.elements_at(node)]
    whole = domain.find(target)
    elements = list(elements_of(whole))
    if x is None:
        if any(isinstance(each, Line) and "Mz" in each.resultants for each in elements):
            raise ModelError(f"Give the place of the hinge in {whole}, as (element, x).")
        return [(each, None) for each in elements]
    bounds = np.cumsum([0.0, *(_axis_length(each) for each in elements)])
    at = within(as_finite(x, "x of a hinge"), bounds[-1], "x of a hinge", str(whole))
    return [(each, at - start) for each, start in zip(elements, bounds)]


def solve_named(program: YieldProgram) -> Mechanism:
    try:
        return mechanism_of(program, program.solve(bounds=(None, None)))
    except UnboundedError:
        raise ModelError("These hinges form no mechanism on which the scaled loads do work.") from None


def count_mechanisms(sections: YieldSections) -> int:
    """The dimension of the motions that hinges at the critical sections allow, less the idle ones."""
    frame = sections.frame
    if frame.structure.domain.ndim > 2:
        raise ModelError("Independent mechanisms are counted for plane frames only.")
    loaded = np.flatnonzero(sections.is_loaded)
    stretch, t = sections.ends_of(np.arange(sections.size))
    stretch, t = np.r_[stretch, loaded], np.r_[t, np.full(len(loaded), 0.5)]
    places = np.column_stack([sections.group[stretch], sections.row[stretch], sections.distance(stretch, t)])
    kept = np.unique(places.astype(np.float32), axis=0, return_index=True)[1]
    stretch, t = stretch[kept], t[kept]
    limits = np.array([np.isfinite(each.sizes) for each in sections.gauges.gauges])[
        sections.gauges.index[stretch]
    ]
    limits &= sections.maps[stretch].any(axis=(1, 3))
    # A section turns if it can. Otherwise it stretches, once in an element.
    resultant = np.where(limits[:, 5], 5, limits.argmax(axis=1))
    faces = SectionFaces(stretch, np.where(resultant == 5, t, 0.0), np.eye(limits.shape[1])[resultant])
    scale = sparse.diags_array(1 / frame.basic_weights)
    flows = (sections.get_matrix(faces.chosen(limits.any(axis=1)).distinct()) @ scale).toarray().T
    motions = (scale @ frame.compatibility @ sparse.diags_array(frame.weights)).toarray()
    matrix = np.hstack([motions, flows / np.abs(flows).max(axis=0)])
    return int(
        matrix.shape[1] - np.linalg.matrix_rank(matrix, _NO_RANK) - _count_idle(sections, motions, flows)
    )


def _count_idle(sections: YieldSections, motions: Array, flows: Array) -> int:
    """A pin that turns alone is no mechanism, nor is an unloaded joint of two members."""
    frame, free = sections.frame, sections.frame.equations.elimination.free
    has_hinge: Any = flows[:, np.count_nonzero(flows, axis=0) == 1].any(axis=1)
    moves = np.abs(motions) > _NO_MOTION
    slips = moves[:, len(free) :]
    released: Any = slips[:, slips.sum(axis=0) == 1].any(axis=1)
    turning = np.flatnonzero(~frame.equations.is_translation[free] & ~frame.forces[: len(free)].any(axis=1))
    joints = moves[:, turning] & ~released[:, None]
    idle = np.isin(joints.sum(axis=0), (1, 2)) & ~(joints & ~has_hinge[:, None]).any(axis=0)
    return int(idle.sum() + (released & has_hinge).sum())
