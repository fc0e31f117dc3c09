"""Displacement-based beams."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Self

import attrs
import numpy as np

from ...framework.base.arrays import Array, times
from ...framework.base.validation import as_choice, read_only
from ...framework.element.element_stack import Record
from ...framework.element.kinds import Line
from ...framework.kernels.special import each
from ...framework.section.section import RESULTANTS
from ..basic.basic import BasicStack, IntegrationPoints, SectionedStack, basics_of
from ..basic.rules import Gauss
from ..basic.span_loads import LoadEffect
from ..line.line import LineElement


class Interpolated(SectionedStack):
    """e = B v and q = sum(w B^T (s - s0)), where `shapes` is B."""

    def __init__(self, points: IntegrationPoints, shapes: Array) -> None:
        super().__init__(points, points.integrate_matrices(shapes, points.stiffness))
        self.shapes = np.ascontiguousarray(shapes)

    def get_load_terms(self, loads: LoadEffect) -> dict[str, Array]:
        force = -self.points.integrate(self.shapes, self.points.own(loads.projected))
        return super().get_load_terms(loads) | {"force": force}

    def respond(self, deformation: Array) -> tuple[Array, Array]:
        for point, shape in zip(each(self.points), self.shapes):
            point.sections.ask(shape @ deformation - (0.0 if self.loads is None else self.loads.imposed))
        self.points.sections.send()
        force = np.zeros_like(deformation) if self.loads is None else self.loads.force.copy()
        stiffness = np.zeros_like(self.stiffness)
        for point, shape in zip(each(self.points), self.shapes):
            force += point.weights * point.sections.stress @ shape
            if not self.linear:
                stiffness += shape.T @ (point.weights * point.sections.tangent @ shape)
        return force, self.initial_stiffness if self.linear else stiffness

    def get_load_force(self) -> Array:
        force: Array = self.asked.force.copy()
        for point, shape in zip(each(self.points), self.shapes):
            tangent = point.stiffness if self.asked.is_elastic else point.sections.tangent
            force -= point.weights * (tangent @ self.asked.imposed) @ shape
        return force

    def get_linear_record(self, deformation: Array, loads: LoadEffect | None) -> Record:
        flat = self.shapes.reshape(self.size, -1, self.shapes.shape[-1])
        strain = times(flat, deformation).reshape(self.zeros.shape)
        mechanical = strain if loads is None else strain - self.points.imposed(loads)
        return {"section_strain": strain, "section_stress": times(self.points.stiffness, mechanical)}


def polynomial_shapes(
    elements: Sequence[Line], points: IntegrationPoints, lengths: Array, cubic: bool
) -> Array:
    """B of linear u and twist, with Hermite cubics or with linear deflections and rotations."""
    at = points.stations.positions
    shapes = np.zeros((*at.shape, 6, 6))
    shapes[..., 0, 0] = shapes[..., 3, 1] = 1.0
    shapes[..., 4, 2] = shapes[..., 5, 3] = 6 * at - 4 if cubic else -1.0
    shapes[..., 4, 4] = shapes[..., 5, 5] = 6 * at - 2 if cubic else 1.0
    shapes /= lengths[:, None, None, None]
    if not cubic:
        shapes[..., 2, 2], shapes[..., 2, 4], shapes[..., 1, 3], shapes[..., 1, 5] = 1 - at, at, at - 1, -at
    return shapes[:, :, [RESULTANTS.index(name) for name in points.resultants]][..., basics_of(elements[0])]


@attrs.define(slots=False, eq=False, repr=False)
class DisplacementBeam(LineElement):
    """A beam with cubic deflections: e = B v, q = integral of B^T s, k = integral of B^T k_s B.

    The "elastic" `interpolation` takes B from the member's own elastic solution. For a centred, prismatic
    section that is rigid in shear, this is the "hermite" one: cubic deflections and constant axial strain.
    For others it stays exact while elastic, where "hermite" is too stiff and has no shear strain.
    `integration` defaults to `Gauss(3)`; see `LineElement` for the other options.
    """

    interpolation: str = attrs.field(default="elastic", kw_only=True, on_setattr=read_only)

    default_integration = Gauss(3)

    def __attrs_post_init__(self) -> None:
        as_choice(self.interpolation, "interpolation", ("elastic", "hermite"))
        super().__attrs_post_init__()

    def stack_key(self) -> Hashable:
        return (super().stack_key(), self.interpolation)

    @classmethod
    def make_basic_stack(cls, elements: Sequence[Self], lengths: Array) -> BasicStack:
        points = IntegrationPoints(elements, lengths)
        if elements[0].interpolation == "hermite":
            return Interpolated(points, polynomial_shapes(elements, points, lengths, cubic=True))
        return Interpolated(
            points, points.flexibility @ points.b @ points.elastic_stiffness(elements)[:, None]
        )


@attrs.define(slots=False, eq=False, repr=False)
class TimoshenkoBeam(LineElement):
    """A beam whose displacements and rotations are all linear. Its section needs shear stiffness.

    With the default `Gauss(1)` its error falls as 1/n^2 in n elements. Full integration, `Gauss(2)`, locks
    in shear. See `LineElement` for the other options. Source: the object-model thesis, section 2.3.
    """

    default_integration = Gauss(1)

    def _needed_resultants(self) -> tuple[tuple[str, ...], tuple[str, ...]]:
        wanted = super()._needed_resultants()[1]
        return wanted, wanted

    @classmethod
    def make_basic_stack(cls, elements: Sequence[Self], lengths: Array) -> BasicStack:
        points = IntegrationPoints(elements, lengths)
        return Interpolated(points, polynomial_shapes(elements, points, lengths, cubic=False))
