"""The commands geomTransf and beamIntegration."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ....elements.basic.rules import Gauss, HingeRadau, Lobatto, Radau, UserRule
from ....elements.geometry.corotational import Corotational
from ....elements.geometry.linear_geometry import LinearGeometry
from ....framework.base.errors import ModelError
from ....framework.base.validation import as_count, as_direction
from ....framework.element.geometry import Geometry
from ....framework.element.integration import Integration
from ....framework.element.node import Node
from ..model.adapters import ChordPDelta
from ..model.arguments import Arguments
from ..model.tagged import current


class Transformation(NamedTuple):
    geometry: Geometry
    in_xz: tuple[float, ...] | None
    offsets: tuple[Sequence[float], Sequence[float]] | None

    def chord(self, nodes: Sequence[Node]) -> list[float]:
        ends = [node.coordinates for node in nodes]
        start, end = ends if self.offsets is None else np.add(ends, self.offsets).tolist()
        return [b - a for a, b in zip(start, end)]

    def get_options(self, nodes: Sequence[Node]) -> dict[str, Any]:
        """The keywords for a beam between these nodes."""
        options: dict[str, Any] = {"geometry": self.geometry, "offsets": self.offsets}
        if self.in_xz is not None and any(chord := self.chord(nodes)):
            (a, b, c), (x, y, z) = self.in_xz, chord
            options["y_axis"] = (b * z - c * y, c * x - a * z, a * y - b * x)
            if math.hypot(*options["y_axis"]) < 1e-6 * math.hypot(*chord):
                raise ModelError(f"The vecxz {self.in_xz} of its geomTransf is parallel to the element.")
        return options


def geomTransf(*values: Any) -> None:
    """geomTransf(type, tag, *vecxz, '-jntOffset', *offsetI, *offsetJ). A plane model has no vecxz."""
    with Arguments("geomTransf", values) as given:
        kinds: dict[str, Any] = {
            "Linear": LinearGeometry,
            "PDelta": ChordPDelta,
            "Corotational": Corotational,
        }
        geometry, tag = given.choice("geomTransf", kinds)(), current.transformations.read_new(given)
        ndim = current.domain.ndim
        in_xz = as_direction(given.numbers("vecxz", 3), "vecxz") if ndim == 3 else None
        if given.count_numbers() == 3:
            given.numbers("vecxz")  # a plane has only one
        arms = given.flags(jntOffset=lambda given, flag: given.numbers(flag, 2 * ndim)).get("jntOffset", ())
        given.finish()
        offsets = (arms[:ndim], arms[ndim:]) if any(arms) else None
        current.transformations[tag] = Transformation(geometry, in_xz, offsets)


class Rule(NamedTuple):
    """An integration rule, and the section tag of each point from the first end.

    `points[n]` is the point that a script calls section n + 1.
    """

    integration: Integration
    sections: Sequence[int]
    points: Sequence[int]


def spaced_rule(kind: Any, count: int, *tags: int) -> Rule:
    return Rule(kind(count), tags * count if len(tags) == 1 else tags, range(count))


def _spaced(kind: Any, given: Arguments) -> Rule:
    if given.count_numbers() == 2:
        tag, count = given.integer("secTag"), given.integer("N")
        return spaced_rule(kind, count, tag)
    count = given.integer("N")
    return spaced_rule(kind, count, *given.integers("secTags", count))


def _hinges(given: Arguments) -> Rule:
    first, first_length = given.integer("secI"), given.number("lpI")
    second, second_length = given.integer("secJ"), given.number("lpJ")
    return Rule(
        HingeRadau(first_length, second_length), [first, *[given.integer("secE")] * 4, second], range(6)
    )


def _user_defined(given: Arguments) -> Rule:
    count = as_count(given.integer("N"), "N", 1, 1000)
    tags = np.array([given.integer("A section tag") for _ in range(count)])
    positions, weights = np.reshape(given.numbers("the locations and weights", 2 * count), (2, count))
    rising = np.argsort(positions)
    rule = UserRule(tuple(positions[rising]), tuple(weights[rising]))
    return Rule(rule, tags[rising].tolist(), np.argsort(rising).tolist())


SPACED = {"Lobatto": Lobatto, "Legendre": Gauss, "Radau": Radau}
_RULES: dict[str, Any] = {name: functools.partial(_spaced, kind) for name, kind in SPACED.items()}
_RULES |= {"HingeRadau": _hinges, "UserDefined": _user_defined}


def beamIntegration(*values: Any) -> None:
    """beamIntegration(type, tag, *arguments)"""
    with Arguments("beamIntegration", values) as given:
        make = given.choice("beamIntegration", _RULES)
        tag, rule = current.rules.read_new(given), make(given)
        given.finish()
        current.rules[tag] = rule
