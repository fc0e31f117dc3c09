"""Loads along an element or a member."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import attrs
import numpy as np

from ..base.arrays import Numbers
from ..base.dofs import TRANSLATIONS
from ..base.errors import ModelError
from ..base.resultants import END_TOLERANCE, within
from ..base.storable import stored
from ..base.validation import (
    as_finite,
    as_numbers,
    as_vector,
    finite,
    is_number,
    one_of,
    optional,
    read_only,
    settle,
)
from ..element.element import Element
from ..element.kinds import Line
from ..element.member import Member, Target, as_target, length_of
from ..element.statics import SpanTerm
from .loads import LOAD_COMPONENTS, Load, LoadReceiver


@attrs.define(eq=False, on_setattr=read_only)
class MemberLoad(Load):
    """A load on `target`, an element or a member. A subclass answers `get_terms`, `get_strain` or both."""

    target: Target = attrs.field(converter=as_target)

    def get_terms(self, target: Element | Member) -> Sequence[SpanTerm]:
        """The forces, with distances from the start of `target`."""
        return ()

    def get_strain(self) -> Sequence[float] | None:
        """The imposed strains conjugate to N, Vy, Vz, T, My, Mz, alike all along the target."""
        return None

    def apply(self, pattern: LoadReceiver, factor: float) -> None:
        target = pattern.domain.find(self.target)
        if not isinstance(target, Member):
            self.get_terms(target)
            pattern.add_member_load(target, self, factor)
            return
        terms, bounds = self.get_terms(target), np.cumsum([0.0, *map(length_of, target.elements)])
        for number, element in enumerate(target.elements):
            own = list(_clipped(terms, bounds[number], bounds[number + 1], bounds[-1]))
            if own or self.get_strain() is not None:
                pattern.add_member_load(element, LoadPart(element, own, self.get_strain()), factor)

    def __attrs_post_init__(self) -> None:
        if not isinstance(self.target, str):
            self.get_terms(self.target)


def _clipped(terms: Sequence[SpanTerm], start: float, end: float, total: float) -> Iterator[SpanTerm]:
    """The parts of terms between two distances. A point on a boundary goes to the element before it."""
    slack = END_TOLERANCE * total
    for term in terms:
        if term.start == term.end:
            if (start + slack < term.start or start == 0) and term.start <= end + slack:
                at = end - start if term.start > end - slack else term.start - start
                yield term._replace(start=at, end=at)
        elif (low := max(start, term.start)) < (high := min(end, term.end)):
            slope = np.subtract(term.last, term.first) / (term.end - term.start)
            first, last = (tuple(term.first + slope * (x - term.start)) for x in (low, high))
            if high - start > low - start:
                yield term._replace(start=low - start, end=high - start, first=first, last=last)


@stored("LoadPart")
@attrs.define(eq=False, on_setattr=read_only)
class LoadPart(MemberLoad):
    """The share of a member's load that one of its elements carries."""

    terms: Sequence[SpanTerm]
    strain: Sequence[float] | None = None

    def get_terms(self, target: Element | Member) -> Sequence[SpanTerm]:
        return self.terms

    def get_strain(self) -> Sequence[float] | None:
        return self.strain


Intensity = float | tuple[float, ...]
"""A number, or the values at the start and at the end."""


def _intensity(value: float | Numbers) -> Intensity:
    what = "The intensity of a distributed load, a number or a pair (at start, at end),"
    return as_finite(value, what) if is_number(value) else as_numbers(value, what, 2)


def _as_point(value: Numbers) -> tuple[float, ...]:
    return as_numbers(value, "section_point", 2)


@attrs.define(eq=False, on_setattr=read_only)
class DistributedLoad(MemberLoad):
    """Forces and couples per length of the member, between the distances `start` and `end`.

    Each is a number, or a pair for a trapezoid. `axes` is "global" or "local". `section_point` is the
    local (y, z) where the forces act, such as the top flange; by default the reference axis.
    """

    fx: Intensity = attrs.field(default=0.0, kw_only=True, converter=_intensity)
    fy: Intensity = attrs.field(default=0.0, kw_only=True, converter=_intensity)
    fz: Intensity = attrs.field(default=0.0, kw_only=True, converter=_intensity)
    mx: Intensity = attrs.field(default=0.0, kw_only=True, converter=_intensity)
    my: Intensity = attrs.field(default=0.0, kw_only=True, converter=_intensity)
    mz: Intensity = attrs.field(default=0.0, kw_only=True, converter=_intensity)
    start: float = attrs.field(default=0.0, kw_only=True, validator=finite)
    end: float | None = attrs.field(default=None, kw_only=True, validator=optional(finite))
    axes: str = attrs.field(default="global", kw_only=True, validator=one_of("global", "local"))
    section_point: tuple[float, ...] = attrs.field(default=(0.0, 0.0), kw_only=True, converter=_as_point)

    def get_terms(self, target: Element | Member) -> Sequence[SpanTerm]:
        length = length_of(target)
        start = within(self.start, length, "The load's start", target)
        end = length if self.end is None else within(self.end, length, "The load's end", target)
        if start >= end:
            raise ModelError(f"A load on {target} must start before it ends, not at {start:g} and {end:g}.")
        values = [getattr(self, name) for name in LOAD_COMPONENTS]
        first, last = zip(*(each if isinstance(each, tuple) else (each, each) for each in values))
        return [SpanTerm(start, end, first, last, self.axes == "global", self.section_point)]


@attrs.define(eq=False, on_setattr=read_only)
class PointLoad(MemberLoad):
    """Forces and couples at the distance `x` along a member. Other arguments as in `DistributedLoad`."""

    x: float = attrs.field(validator=finite)
    fx: float = attrs.field(default=0.0, kw_only=True, validator=finite)
    fy: float = attrs.field(default=0.0, kw_only=True, validator=finite)
    fz: float = attrs.field(default=0.0, kw_only=True, validator=finite)
    mx: float = attrs.field(default=0.0, kw_only=True, validator=finite)
    my: float = attrs.field(default=0.0, kw_only=True, validator=finite)
    mz: float = attrs.field(default=0.0, kw_only=True, validator=finite)
    axes: str = attrs.field(default="global", kw_only=True, validator=one_of("global", "local"))
    section_point: tuple[float, ...] = attrs.field(default=(0.0, 0.0), kw_only=True, converter=_as_point)

    def get_terms(self, target: Element | Member) -> Sequence[SpanTerm]:
        x = within(self.x, length_of(target), "The load's x", target)
        values = [getattr(self, name) for name in LOAD_COMPONENTS]
        return [SpanTerm(x, x, values, values, self.axes == "global", self.section_point)]


@attrs.define(eq=False, on_setattr=read_only)
class ImposedStrain(MemberLoad):
    """A strain that causes no stress: eps(y, z) = axial + z curvature_y - y curvature_z, and a twist rate."""

    axial: float = attrs.field(default=0.0, kw_only=True, validator=finite)
    twist: float = attrs.field(default=0.0, kw_only=True, validator=finite)
    curvature_y: float = attrs.field(default=0.0, kw_only=True, validator=finite)
    curvature_z: float = attrs.field(default=0.0, kw_only=True, validator=finite)

    def get_strain(self) -> Sequence[float]:
        return (self.axial, 0.0, 0.0, self.twist, self.curvature_y, self.curvature_z)


@attrs.define(eq=False, on_setattr=read_only)
class TemperatureLoad(MemberLoad):
    """eps(y, z) = alpha (change + y gradient_y + z gradient_z), with `change` on the reference axis."""

    alpha: float = attrs.field(kw_only=True, validator=finite)
    change: float = attrs.field(default=0.0, kw_only=True, validator=finite)
    gradient_y: float = attrs.field(default=0.0, kw_only=True, validator=finite)
    gradient_z: float = attrs.field(default=0.0, kw_only=True, validator=finite)

    def get_strain(self) -> Sequence[float]:
        alpha = self.alpha
        return (alpha * self.change, 0.0, 0.0, 0.0, alpha * self.gradient_z, -alpha * self.gradient_y)


@attrs.define(eq=False, on_setattr=read_only)
class SelfWeight(Load):
    """Mass times the acceleration `gravity`, such as (0, -9.81), acting at each section's centre of mass.

    `target` is an element, a member or a list of them; by default the whole domain with its nodal masses.
    """

    gravity: Numbers
    target: Target | Sequence[Target] | None = None

    def __attrs_post_init__(self) -> None:
        settle(self, gravity=as_vector(self.gravity, "gravity of SelfWeight"))
        if self.target is not None:
            settle(self, target=self._get_targets())

    def _get_targets(self) -> tuple[Target, ...]:
        given: Sequence[Any] = self.target if isinstance(self.target, list | tuple) else [self.target]
        return tuple(map(as_target, given))

    def apply(self, pattern: LoadReceiver, factor: float) -> None:
        domain, along = pattern.domain, dict(zip(TRANSLATIONS, factor * np.array(self.gravity)))
        for node in domain.nodes if self.target is None else ():
            pattern.add_forces(node, ((dof, m * along.get(dof, 0.0)) for dof, m in node.mass.items()))
        elements = (
            list(domain.elements) if self.target is None else domain._find_elements(self._get_targets())
        )
        for element in elements:
            if isinstance(element, Line):
                pattern.add_member_load(
                    element, LoadPart(element, element.get_weight(tuple(self.gravity))), factor
                )
            elif (mass := element.get_mass()) is not None:
                places = [(n, dof) for n, dofs in zip(element.nodes, element.get_dofs()) for dof in dofs]
                weights = np.asarray(mass) @ [along.get(dof, 0.0) for _, dof in places]
                for (node, dof), weight in zip(places, weights):
                    pattern.add_forces(node, [(dof, weight)])
            elif self.target is not None:
                raise ModelError(f"{element} has no mass, so it has no self-weight.")
        domain._note_weighed(set(elements))
