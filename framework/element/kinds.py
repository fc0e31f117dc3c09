"""The kinds of element that loads, analyses and plots treat apart. They ask by class, never by attribute."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

from ..base.arrays import Array, Numbers
from ..base.many_objects import cached_property
from ..section.profile import Profile
from ..section.section import Section
from .element import Element
from .geometry import Geometry
from .integration import Integration, Stations
from .stacked_element import StackedElement
from .statics import SpanTerm


class Sampling(NamedTuple):
    """An element's integration points, and the section at each."""

    stations: Stations
    sections: Sequence[Section]


class Line(StackedElement):
    """A straight element between two nodes, with sections along its axis: a beam or a truss."""

    section: Section | Profile
    integration: Integration
    geometry: Geometry
    releases: Sequence[Sequence[str]]
    rigid_ends: Numbers

    @property
    @abstractmethod
    def ends(self) -> tuple[tuple[float, ...], ...]:
        """The two ends of the axis: the nodes, moved by the offsets."""

    @property
    def length(self) -> float:
        """The length of the axis, rigid ends included. Distances along the element refer to it."""
        return math.dist(*self.ends)

    @abstractmethod
    def get_axes(self) -> Array:
        """Rows of local x, y and z in global components, on the undeformed structure."""

    @abstractmethod
    def get_weight(self, gravity: Sequence[float]) -> list[SpanTerm]:
        """The element's own weight, for `SelfWeight`."""

    @abstractmethod
    def _sample(self) -> Sampling: ...

    @abstractmethod
    def _choose_resultants(self) -> tuple[str, ...]: ...

    @cached_property
    def sampling(self) -> Sampling:
        return self._sample()

    @cached_property
    def resultants(self) -> tuple[str, ...]:
        """The section resultants that the element uses."""
        return self._choose_resultants()


class Link(StackedElement):
    """An element without an axis, whose forces follow from the relative motion of its nodes: a spring."""

    directions: tuple[str, ...]
    """The local DOFs in which it acts."""


def geometry_of(element: Element) -> Geometry | None:
    return element.geometry if isinstance(element, Line) else None
