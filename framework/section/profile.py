"""Sections that vary along a member."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, Self

import attrs
import numpy as np

from ..base.arrays import Numbers
from ..base.errors import ModelError, shown
from ..base.storable import stored
from ..base.validation import as_items, as_positive, read_only, settle
from .section import Section, own_section

# A step that overlaps a part of the member by less than this share of the part does so by round-off.
_NO_OVERLAP = 1e-9


@stored("Profile")
class Profile(ABC):
    """Stands in for a section in any beam. Positions are shares of the flexible length."""

    @abstractmethod
    def get_section(self, position: float) -> Section: ...

    def get_steps(self) -> list[tuple[float, float, Section | Profile]]:
        """The stretches, each of which gets the element's integration rule, and what each is made of."""
        return [(0.0, 1.0, self)]

    def get_part(self, start: float, end: float) -> Section | Profile:
        return Tapered(lambda position: self.get_section(start + position * (end - start)))


@attrs.define(eq=False, on_setattr=read_only)
class Stepped(Profile):
    """Prismatic steps on one reference axis. `lengths` are in proportion, and equal by default."""

    sections: Sequence[Section]
    lengths: Numbers | None = None

    def __attrs_post_init__(self) -> None:
        sections = tuple(
            own_section(each, "Each step") for each in as_items(self.sections, "sections of Stepped")
        )
        if not sections:
            raise ModelError("Stepped needs at least one section.")
        lengths = (
            [1.0] * len(sections)
            if self.lengths is None
            else as_items(self.lengths, "lengths", len(sections))
        )
        settle(
            self,
            sections=sections,
            lengths=tuple(as_positive(each, "Each length of Stepped") for each in lengths),
        )

    def get_steps(self) -> list[tuple[float, float, Section | Profile]]:
        bounds = np.cumsum([0.0, *(() if self.lengths is None else self.lengths)])
        return list(zip(bounds[:-1] / bounds[-1], bounds[1:] / bounds[-1], self.sections))

    def get_section(self, position: float) -> Section:
        return self.sections[sum(end <= position for _, end, _ in self.get_steps()[:-1])]

    def get_part(self, start: float, end: float) -> Section | Profile:
        overlaps = [(min(end, high) - max(start, low), section) for low, high, section in self.get_steps()]
        lengths, sections = zip(*(each for each in overlaps if each[0] > _NO_OVERLAP * (end - start)))
        return sections[0] if len(sections) == 1 else Stepped(sections, lengths)


@attrs.define(eq=False, on_setattr=read_only, getstate_setstate=False, slots=False)
class Tapered(Profile):
    """The section `function(position)` at each integration point, so more points give more accuracy."""

    function: Callable[[float], Section] | None

    def __attrs_post_init__(self) -> None:
        if not callable(self.function):
            raise ModelError(
                f"Tapered takes a function from a position to a section, not {shown(self.function)}."
            )

    def get_section(self, position: float) -> Section:
        if self.function is None:
            raise ModelError("A pickled Tapered has lost its function. Make a new one for new elements.")
        return own_section(self.function(position), "What the function of Tapered returns")

    def __getstate__(self) -> dict[str, Any]:
        # Elements keep the sections that they sampled, and a lambda cannot be pickled.
        return {"function": None}

    def __deepcopy__(self, memo: object) -> Self:
        return self
