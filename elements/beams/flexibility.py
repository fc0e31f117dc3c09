"""The flexibility-based beam."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Self

import attrs
import numpy as np

from ...framework.base.arrays import Array, times
from ...framework.base.errors import ConvergenceError
from ...framework.element.element_stack import Record
from ..basic.basic import BasicStack, IntegrationPoints, SectionedStack
from ..basic.rules import Lobatto
from ..basic.span_loads import LoadEffect
from ..line.line import LineElement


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


class _Flexibility(SectionedStack):
    def _load_terms(self, loads: LoadEffect) -> tuple[Array, Array, Array]:
        """s0, the imposed strains, and the deformation that the sections' mechanical strains do not hold."""
        points = self.points
        forces, imposed = points.own(loads.at_points), points.imposed(loads)
        missed = (points.own(loads.projected) - forces) * points.is_polynomial[:, None, None]
        return forces, imposed, points.integrate(points.b, imposed + times(points.flexibility, missed))

    def _load_derivative(self, loads: LoadEffect, flexibility: Array, stiffness: Array) -> Array:
        forces, _, deformation = self._load_terms(loads)
        return -times(
            stiffness, deformation + self.points.integrate(self.points.b, times(flexibility, forces))
        )

    def get_load_derivative(self, loads: LoadEffect, elastic: bool) -> Array:
        return self._load_derivative(loads, self.points.flexibility, self.initial_stiffness)

    def _stress(self, force: Array) -> Array:
        b = self.points.b
        return times(b.reshape(self.size, -1, b.shape[-1]), force).reshape(b.shape[:3])

    def get_linear_record(self, deformation: Array, loads: LoadEffect | None) -> Record:
        stress = self._stress(self.get_linear_force(deformation, loads))
        stress = stress if loads is None else stress + self.points.own(loads.at_points)
        strain = times(self.points.flexibility, stress)
        return {
            "section_strain": strain if loads is None else strain + self.points.imposed(loads),
            "section_stress": stress,
        }


class ElasticFlexibility(_Flexibility):
    """q = k (v - v0). The sections get their strains only when someone looks, or at a commit."""

    load_forces: Array
    is_sent: Array

    def __init__(self, points: IntegrationPoints, initial_stiffness: Array) -> None:
        super().__init__(points, initial_stiffness)
        self.declare(load_forces=self.zeros, is_sent=np.ones(self.size, bool))

    def respond(self, deformation: Array, loads: LoadEffect | None) -> tuple[Array, Array]:
        self.load_forces = self.zeros if loads is None else self.points.own(loads.at_points)
        self.imposed = self.zeros if loads is None else self.points.imposed(loads)
        self.is_sent = np.zeros(self.size, bool)
        return self.get_linear_force(deformation, loads), self.initial_stiffness

    def update_sections(self) -> None:
        if not self.is_sent.all():
            self.points.set_trial_strain(
                times(self.points.flexibility, self._stress(self.force) + self.load_forces)
            )
            self.is_sent = np.ones(self.size, bool)


class InelasticFlexibility(_Flexibility):
    """Iterates all elements together; the loop over each is compiled."""

    flexibility: Array
    has_softened: Array

    def __init__(self, points: IntegrationPoints, initial_stiffness: Array) -> None:
        super().__init__(points, initial_stiffness)
        self.declare(flexibility=points.flexibility, has_softened=np.zeros(self.size, bool))
        self._inverses = (
            np.full_like(points.stiffness, np.nan),
            points.flexibility.copy(),
            initial_stiffness.copy(),
        )
        self._sizes = ((0,) * points.b.shape[2], (0,) * points.b.shape[3])

    def _start(self) -> list[Array]:
        """Strain, stress, tangent and force of the last trial.

        Where sections soften there may be several solutions, and the committed state picks among them.
        """
        sections, names = self.points.sections, ("strain", "stress", "tangent")
        start = [*(self.points.by_element(getattr(sections, name)) for name in names), self.force]
        if self.has_softened.any():
            committed = [
                *(self.points.by_element(sections.committed[name]) for name in names),
                self.committed["force"],
            ]
            rows = [self.has_softened.reshape(-1, *[1] * (each.ndim - 1)) for each in start]
            return list(map(np.where, rows, committed, start))
        return start

    def respond(self, deformation: Array, loads: LoadEffect | None) -> tuple[Array, Array]:
        from .flexibility_loop import FAILED, PROGRESS, SOFTENED, advance

        points, forces, self.imposed = self.points, self.zeros, self.zeros
        if loads is not None:
            forces, self.imposed, given = self._load_terms(loads)
            deformation = deformation - given
        strain, stress, tangent, force = self._start()
        force, step, progress = force.copy(), np.empty_like(strain), np.zeros((self.size, PROGRESS))
        fixed = (
            self._sizes,
            points.b,
            points.weights,
            points.stiffness,
            points.flexibility,
            self.initial_stiffness,
        )
        target = (np.ascontiguousarray(forces), np.ascontiguousarray(deformation))
        must_evaluate = self.stale or points.sections.stale or bool(self.has_softened.any())
        while True:
            strain = strain.copy()
            pending = advance(
                *fixed,
                *target,
                stress,
                tangent,
                strain,
                force,
                *self._inverses,
                step,
                progress,
                must_evaluate,
            )
            if pending < 0:
                raise ConvergenceError("The sections found no strains that balance.").at(
                    progress[:, FAILED].argmax()
                )
            if not pending:
                break
            stress, tangent = points.set_trial_strain(strain)
        if progress[:, SOFTENED].any():
            self.has_softened = self.has_softened | (progress[:, SOFTENED] > 0)
        self.flexibility = self._inverses[1].copy()
        return force, self._inverses[2].copy()

    def get_load_derivative(self, loads: LoadEffect, elastic: bool) -> Array:
        if elastic:
            return super().get_load_derivative(loads, True)
        return self._load_derivative(loads, self.flexibility, self.stiffness)
