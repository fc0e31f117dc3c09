"""The commands geomTransf and beamIntegration."""

from __future__ import annotations

import functools
from collections.abc import Callable

import numpy as np

from ....elements.basic.rules import Gauss, HingeRadau, Lobatto, Radau, UserRule
from ....elements.geometry.corotational import Corotational
from ....elements.geometry.linear_geometry import LinearGeometry
from ....framework.base.validation import as_count, as_direction
from ....framework.element.geometry import Geometry
from ....framework.element.integration import Integration
from ..model.adapters import ChordPDelta
from ..model.arguments import Argument, Arguments
from ..model.records import Rule, Transformation
from ..model.script import current


def geomTransf(*values: Argument) -> None:
    """geomTransf(type, tag, *vecxz, '-jntOffset', *offsetI, *offsetJ). A plane model has no vecxz."""
    with Arguments("geomTransf", values) as given:
        kinds: dict[str, Callable[[], Geometry]] = {
            "Linear": LinearGeometry,
            "PDelta": ChordPDelta,
            "Corotational": Corotational,
        }
        geometry, tag = given.choice("geomTransf", kinds)(), current.model.transformations.read_new(given)
        ndim = current.model.domain.ndim
        in_xz = as_direction(given.numbers("vecxz", 3), "vecxz") if ndim == 3 else None
        if given.count_numbers() == 3:
            given.numbers("vecxz")  # a plane has only one
        arms = given.flags(jntOffset=lambda given, flag: given.numbers(flag, 2 * ndim)).get("jntOffset", ())
        given.finish()
        offsets = (arms[:ndim], arms[ndim:]) if any(arms) else None
        current.model.transformations[tag] = Transformation(geometry, in_xz, offsets)


def spaced_rule(kind: Callable[[int], Integration], count: int, *tags: int) -> Rule:
    return Rule(kind(count), tags * count if len(tags) == 1 else tags, range(count))


def _spaced(kind: Callable[[int], Integration], given: Arguments) -> Rule:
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


SPACED: dict[str, Callable[[int], Integration]] = {"Lobatto": Lobatto, "Legendre": Gauss, "Radau": Radau}
_RULES: dict[str, Callable[[Arguments], Rule]] = {
    name: functools.partial(_spaced, kind) for name, kind in SPACED.items()
}
_RULES |= {"HingeRadau": _hinges, "UserDefined": _user_defined}


def beamIntegration(*values: Argument) -> None:
    """beamIntegration(type, tag, *arguments)"""
    with Arguments("beamIntegration", values) as given:
        make = given.choice("beamIntegration", _RULES)
        tag, rule = current.model.rules.read_new(given), make(given)
        given.finish()
        current.model.rules[tag] = rule
