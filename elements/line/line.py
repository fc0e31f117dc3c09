"""What beams and trusses share: two nodes, a section, axes, end options and a geometry."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Hashable, Sequence
from functools import lru_cache
from operator import sub
from typing import ClassVar, NamedTuple, Self, TypeGuard, overload

import attrs
import numpy as np

from ...framework.base.arrays import Array, Numbers, in_space
from ...framework.base.dofs import MOTIONS_IN
from ...framework.base.errors import ModelError
from ...framework.base.many_objects import cached_property
from ...framework.base.resultants import SectionForces
from ...framework.base.validation import (
    as_choice,
    as_instance,
    as_items,
    as_non_negative,
    as_numbers,
    read_only,
    settle,
)
from ...framework.element.element_stack import ElementStack
from ...framework.element.geometry import Geometry
from ...framework.element.integration import Integration, Stations
from ...framework.element.kinds import Line, Sampling
from ...framework.element.node import Node
from ...framework.element.plastic_stack import PlasticStack
from ...framework.element.statics import SpanTerm
from ...framework.results.diagram import Diagram
from ...framework.results.span import Span
from ...framework.section.profile import Profile
from ...framework.section.section import Section, StackedSection, own_section, require_resultants
from ...framework.section.yield_surface import YieldSurface, as_surface
from ..basic.basic import BasicStack
from ..basic.hinged import Hinged
from ..basic.released import check_releases
from ..basic.yield_zones import Zone, zones_of
from ..geometry.axes import check_orientation, local_axes
from ..geometry.linear_geometry import LinearGeometry
from ..geometry.rotations import swung
from .line_mass import weight_terms
from .line_plastic import LinePlastic
from .line_stack import LineStack

_NO_RELEASES, _NO_ZONES, _NO_SURFACES = ((), ()), (0.0, 0.0), (None, None)
_NO_ROLL, _CONSISTENT = 0.0, "consistent"
Names = tuple[str, ...]
Ends = tuple[tuple[float, ...], ...]
Offsets = Sequence[Numbers | None] | Array
# A length below this share of the distance from the origin is the round-off of the coordinates.
_NO_LENGTH = 1e-13
# Rigid ends that leave less than this share of the length were meant to add up to all of it.
_LEAST_FLEXIBLE_SHARE = 1e-9


class _Checked(NamedTuple):
    """Parts that suit a class of element. Holding them keeps their identities from being reused."""

    section: Section
    rule: Integration
    offered: Sequence[str]
    sampling: Sampling
    resultants: Names


# A large frame is made of a few kinds of element, and checking each one anew would take most of its time.
_checked: dict[Hashable, _Checked] = {}
_MOST_CHECKED = 64


def _rule_or_default(rule: Integration | None) -> Integration | None:
    """Tells type checkers that None may be given. The element puts its default in its place."""
    return rule


@attrs.define(slots=False, eq=False, repr=False)
class LineElement(Line):
    """A straight element from its first node to its second. A subclass supplies the basic system.

    section: a `Section`, or a `Stepped` or `Tapered` one.
    geometry: `LinearGeometry`, `PDelta`, `Corotational` or `UpdatedLagrangian`.
    y_axis, roll: in space, a direction towards local y, and a further turn about x in radians.
    releases: for each end, the local DOFs that carry no force, such as `((), ("rz",))`.
    offsets: for each end, the global vector of a rigid arm from the node to the element's axis.
    rigid_ends: the rigid length at each end of the axis. Releases lie at its inner end.
    end_surfaces: for each end, a `YieldSurface` that holds there as well as the section's own, or None.
    mass: "consistent" (on cubic deflections), "lumped", or "static-shapes" (on the elastic shapes, with
        their shear). `rotary_inertia=False` leaves out that of bending.
    """

    section: Section | Profile = attrs.field(on_setattr=read_only)
    integration: Integration = attrs.field(
        default=None, kw_only=True, converter=_rule_or_default, on_setattr=read_only
    )
    geometry: Geometry = attrs.field(default=LinearGeometry(), kw_only=True, on_setattr=read_only)
    y_axis: Numbers | None = attrs.field(default=None, kw_only=True, on_setattr=read_only)
    roll: float = attrs.field(default=_NO_ROLL, kw_only=True, on_setattr=read_only)
    releases: Sequence[Sequence[str]] = attrs.field(default=_NO_RELEASES, kw_only=True, on_setattr=read_only)
    offsets: Offsets | None = attrs.field(default=None, kw_only=True, on_setattr=read_only)
    rigid_ends: Numbers = attrs.field(default=_NO_ZONES, kw_only=True, on_setattr=read_only)
    end_surfaces: Sequence[YieldSurface | None] = attrs.field(
        default=_NO_SURFACES, kw_only=True, on_setattr=read_only
    )
    mass: str = attrs.field(default=_CONSISTENT, kw_only=True, on_setattr=read_only)
    rotary_inertia: bool = attrs.field(default=True, kw_only=True, on_setattr=read_only)

    default_integration: ClassVar[Integration]
    end_options: ClassVar[dict[str, object]] = {
        "releases": (),
        "rigid_ends": 0.0,
        "offsets": None,
        "end_surfaces": None,
    }
    """The options that `add_member` gives to the member's two ends, with their value at inner nodes."""

    def __attrs_post_init__(self) -> None:
        if len(self.nodes) != 2:
            raise ModelError(f"{type(self).__name__} joins two nodes, not {len(self.nodes)}.")
        if self.integration is None:
            object.__setattr__(self, "integration", self.default_integration)
        as_instance(self.geometry, "geometry", Geometry)
        if self.mass is not _CONSISTENT or self.rotary_inertia is not True:
            as_instance(self.rotary_inertia, "rotary_inertia", bool)
            as_choice(self.mass, "kind of mass", (_CONSISTENT, "lumped", "static-shapes"))
        self._check_ends()
        if self.y_axis is not None or self.roll is not _NO_ROLL:
            first, second = self.ends
            check_orientation(self, self.ndim, list(map(sub, first, second)), self.y_axis, self.roll)
        key = (type(self), self.ndim, id(self.section), id(self.integration))
        shared = _checked.get(key)
        if shared and shared.offered is shared.section.resultants:
            cached = self.__dict__
            cached["sampling"], cached["resultants"] = shared.sampling, shared.resultants
        else:
            self._check_parts(key)

    def _check_parts(self, key: Hashable) -> None:
        """Check the section and the rule, and note what the next element made of them can share."""
        rule = as_instance(self.integration, "integration", Integration)
        if isinstance(given := self.section, Profile):
            self.resultants  # noqa: B018  (checks the sections now, so that an error points at this call)
            self.yield_zones  # noqa: B018  (a taper's function does not outlive pickling)
            return
        settle(self, section=own_section(given, "The section of an element"))
        resultants = self.resultants
        if self.section is given and _is_shared(given, rule):
            if len(_checked) >= _MOST_CHECKED:
                _checked.clear()
            _checked[key] = _Checked(given, rule, given.resultants, self.sampling, resultants)

    def _check_ends(self) -> None:
        if self.offsets is not None:
            settle(self, offsets=_as_offsets(self.offsets, self.ndim))
        if self.rigid_ends is not _NO_ZONES:
            settle(self, rigid_ends=_as_zones(self.rigid_ends))
        if self.releases is not _NO_RELEASES:
            settle(self, releases=check_releases(self, self.releases, MOTIONS_IN[self.ndim]))
        if self.end_surfaces is not _NO_SURFACES:
            pair = as_items(self.end_surfaces, "end_surfaces, one for each end,", 2)
            settle(self, end_surfaces=tuple(as_surface(each, "Each of end_surfaces") for each in pair))
        _require_room(self, _axis_ends(self.nodes, self.offsets), self.rigid_ends)

    @property
    def ends(self) -> Ends:
        return _axis_ends(self.nodes, self.offsets)

    def get_axes(self) -> Array:
        chord = np.diff(in_space(self.ends), axis=0)
        return local_axes(self.ndim, chord, [self.y_axis], [self.roll])[0]  # type: ignore[no-any-return]

    def follow_nodes(self, axes: Array) -> None:
        """The nodes have been moved from where the element had these `axes`, which turn with the chord."""
        vars(self).pop("sampling", None)
        if self.ndim == 3:  # the default axes of a column would swing round with the least lean
            chord = np.diff(self.ends, axis=0) / self.length
            settle(self, y_axis=tuple(swung(axes, axes @ chord[0])[1].tolist()), roll=0.0)

    @property
    def dofs(self) -> tuple[str, ...]:
        return MOTIONS_IN[self.ndim]

    @property
    def finite_rotations(self) -> bool:
        return self.geometry.finite_rotations

    def get_dofs(self) -> tuple[tuple[str, ...], ...]:
        return (self.dofs,) * 2

    def _sample(self) -> Sampling:
        if _is_shared(self.section, self.integration):
            return _shared_sampling(self.integration, self.section, id(self.section))
        length = self.length - sum(self.rigid_ends)
        if not isinstance(self.section, Profile):
            return _prismatic(self.integration.get_stations(length), self.section)
        parts, sections = [], []
        for start, end, step in self.section.get_steps():
            own, share = self.integration.get_stations(length * (end - start)), end - start
            spread = [start * (1 - each) + end * each for each in (own.positions, own.pieces)]
            parts.append((spread[0], share * own.weights, spread[1]))
            sections += [
                step.get_section(at) if isinstance(step, Profile) else step for at in spread[0].tolist()
            ]
        return Sampling(Stations(*map(np.concatenate, zip(*parts))), sections)

    def _choose_resultants(self) -> tuple[str, ...]:
        sections = self.sampling.sections if isinstance(self.section, Profile) else [self.section]
        needed, wanted = self._needed_resultants()
        used, is_complete = _used(needed, wanted, *(tuple(each.resultants) for each in sections))
        for section in () if is_complete else sections:
            require_resultants(section, used, self)
        return used

    @cached_property
    def yield_zones(self) -> list[Zone]:
        return zones_of(self)

    def _needed_resultants(self) -> tuple[tuple[str, ...], tuple[str, ...]]:
        """Those that the sections must have, and all that are used if they have them."""
        if self.ndim == 1:
            raise ModelError(f"{type(self).__name__} needs a model of two or three dimensions. Use a Truss.")
        if self.ndim == 2:
            return ("N", "Mz"), ("N", "Vy", "Mz")
        return ("N", "T", "My", "Mz"), ("N", "Vy", "Vz", "T", "My", "Mz")

    def stack_key(self) -> Hashable:
        sections = self.sampling.sections
        # A profile is none of its own sections. This is asked of every element, and isinstance is slow.
        is_plain = sections[0] is self.section and sections[0].yield_surface is None
        can_yield = (not is_plain or self.end_surfaces is not _NO_SURFACES) and bool(self.yield_zones)
        return (self.geometry, self.resultants, len(sections), any(self.releases), can_yield)

    @classmethod
    def make_stack(cls, elements: Sequence[Self]) -> LineStack:
        return LineStack(elements)

    @classmethod
    def _make_plastic_stack(cls, elements: Sequence[Self], stack: ElementStack) -> PlasticStack:
        own = cls.own_stack(elements, stack)
        return (
            LinePlastic(elements, own)
            if isinstance(own, LineStack)
            else super()._make_plastic_stack(elements, stack)
        )

    @classmethod
    @abstractmethod
    def make_basic_stack(cls, elements: Sequence[Self], lengths: Array) -> BasicStack:
        """The stack that maps basic deformations to basic forces, for flexible parts of these lengths."""

    @classmethod
    def add_hinges(cls, basic: BasicStack, elements: Sequence[Self], stack: LineStack) -> BasicStack:
        """The basic system between plastic hinges, if the elements have yield surfaces."""
        return Hinged(basic, elements, stack) if elements[0].yield_zones else basic

    @classmethod
    def divide(
        cls, ends: Sequence[Node], divisions: int, arguments: tuple[object, ...], options: dict[str, object]
    ) -> tuple[Array, list[tuple[tuple[object, ...], dict[str, object]]]]:
        if divisions == 1:
            return np.zeros((0, 3)), [(arguments, options)]
        options, ndim = dict(options), len(ends[0].coordinates)
        section, *rest = (options.pop("section"), *arguments) if "section" in options else arguments or [None]
        if "releases" in options:
            check_releases("it", options["releases"], MOTIONS_IN[ndim])
        offsets = None if options.get("offsets") is None else _as_offsets(options["offsets"], ndim)
        axis, zones = np.array(_axis_ends(ends, offsets)), _as_zones(options.get("rigid_ends", _NO_ZONES))
        _require_room("it", axis, zones)
        bounds, length = np.linspace(0, 1, divisions + 1), math.dist(*axis)
        points = axis[0] + np.outer(
            (zones[0] + bounds[1:-1] * (length - sum(zones))) / length, axis[1] - axis[0]
        )
        at_ends = {
            name: as_items(options[name], name, 2)
            for name in cls.end_options
            if options.get(name) is not None
        }
        parts = []
        for i in range(divisions):
            own = {
                name: (first if i == 0 else inner, last if i == divisions - 1 else inner)
                for name, (first, last) in at_ends.items()
                for inner in [cls.end_options[name]]
            }
            part = section.get_part(bounds[i], bounds[i + 1]) if isinstance(section, Profile) else section
            parts.append(((part, *rest), options | own))
        return points, parts

    @property
    def sections(self) -> list[Section]:
        """The live section at each integration point."""
        assert isinstance(self.stack, LineStack)
        return self.stack.basic.get_sections(self._row)

    @overload
    def get_section_forces(self, x: float) -> SectionForces[float]: ...
    @overload
    def get_section_forces(self, x: Numbers) -> SectionForces[Array]: ...
    def get_section_forces(self, x: float | Numbers) -> SectionForces[float | Array]:
        span = Span(self.stack.get_layout() | self.stack.get_record(), self._row)
        return SectionForces(*Diagram([span], str(self)).at(x, Span.forces))

    def get_weight(self, gravity: Sequence[float]) -> list[SpanTerm]:
        return weight_terms(self, gravity)


def _is_shared(section: Section | Profile, rule: Integration) -> TypeGuard[StackedSection]:
    """Whether elements of any length have the same sections at the same stations."""
    return isinstance(section, StackedSection) and isinstance(section, Hashable) and not rule.uses_length


def _prismatic(stations: Stations, section: Section) -> Sampling:
    return Sampling(stations, (section,) * len(stations.positions))


@lru_cache(maxsize=64)
def _shared_sampling(rule: Integration, section: Section, identity: int) -> Sampling:
    """One object for all like elements, so that a stack looks at it once."""
    return _prismatic(rule.get_stations(1.0), section)


@lru_cache(maxsize=256)
def _used(needed: Names, wanted: Names, *offered: Names) -> tuple[Names, bool]:
    """The resultants that are needed or that any section offers, and whether all sections offer them."""
    used = tuple(name for name in wanted if name in needed or any(name in each for each in offered))
    return used, all(name in each for name in used for each in offered)


def _as_offsets(offsets: object, ndim: int) -> tuple[tuple[float, ...], ...]:
    pair = as_items(offsets, "offsets, one for each end,", 2)
    return tuple((0.0,) * ndim if each is None else as_numbers(each, "Each offset", ndim) for each in pair)


def _as_zones(zones: object) -> tuple[float, ...]:
    return tuple(as_non_negative(each, "A rigid end") for each in as_items(zones, "rigid_ends", 2))


def _axis_ends(nodes: Sequence[Node], offsets: Offsets | None) -> Ends:
    points = (nodes[0]._coordinates, nodes[1]._coordinates)
    if len(points[0]) != len(points[1]):
        raise ModelError(f"{nodes[0]} and {nodes[1]} differ in their number of coordinates.")
    return points if offsets is None else tuple(map(tuple, np.add(points, np.array(offsets)).tolist()))


def _require_room(owner: object, ends: Ends | Array, zones: Numbers) -> None:
    length = math.dist(ends[0], ends[1])
    if length <= _NO_LENGTH * math.hypot(*ends[0]):
        raise ModelError(f"{owner} has zero length. Join nodes at one place with a Spring or a tie.")
    if zones[0] + zones[1] >= length * (1 - _LEAST_FLEXIBLE_SHARE):
        raise ModelError(f"The rigid ends {zones} leave {owner} no flexible part: its length is {length:g}.")
