"""The flexibility-based beam."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Self

import attrs

from ...framework.base.arrays import Array
from ..basic.basic import BasicStack, IntegrationPoints
from ..basic.rules import Lobatto
from ..line.line import LineElement
from .elastic_flexibility import ElasticFlexibility
from .flexibility_iteration import InelasticFlexibility


@attrs.define(slots=False, eq=False, repr=False)
class FlexibilityBeam(LineElement):
    """A beam in exact equilibrium: s(x) = b(x) q + s0(x), and v = integral of b^T e.

    With elastic sections it is exact and does not iterate. Otherwise it finds the section strains by
    Newton's method with a line search, which passes fully yielded sections. `integration` defaults to
    `Lobatto(5)`; see `LineElement` for the other options. Source: the object-model thesis, chapters 2 and 4.
    """

    default_integration = Lobatto(5)

    @classmethod
    def make_basic_stack(cls, elements: Sequence[Self], lengths: Array) -> BasicStack:
        return flexibility_stack(elements, lengths)


def flexibility_stack(elements: Sequence[LineElement], lengths: Array) -> BasicStack:
    points = IntegrationPoints(elements, lengths)
    kind = ElasticFlexibility if points.sections.linear else InelasticFlexibility
    return kind(points, points.elastic_stiffness(elements))
