"""The state determination of the flexibility beam.

Each element minimises its sections' potential under the constraint sum(w b^T e) = v, by Newton steps.
A step that overshoots the minimum is shortened.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ...framework.base.arrays import TINY, Array
from ...framework.base.errors import ConvergenceError
from ...framework.kernels.small import invert
from ...framework.kernels.special import each
from ..basic.basic import IntegrationPoints
from .elastic_flexibility import ElasticFlexibility

# The share of the initial stiffness that stands in for none at all.
_TRACE = 1e-8
# A pivot below this share of the initial stiffness has vanished.
_NO_PIVOT = 0.01 * _TRACE
# After this many iterations an element gives up speed for a guaranteed descent.
_PATIENCE, _LIMIT = 15, 400
# The share of the initial stiffness first added to a softening section, and that at which adding more stops.
_SOFTENING_TRACE, _MOST_TRACE = 1e-3, 1e6
# Beside a yielded section the basic flexibility has pivots as small as _TRACE, so it is judged more mildly.
_BASIC_PIVOT_SCALE = 1e-5
# The energy of the error relative to that of the forces, so the square of a relative error; later, milder.
_TOLERANCE, _LATE_TOLERANCE = 1e-20, 1e-17
# The share of the strains' elastic energy that counts too, for sections that are strained but carry nothing.
_STRAIN_WEIGHT = 1e-6
# The error of an element at rest has nothing to be relative to. It may be that of an axial strain of 1e-17.
_NO_STRAIN_SQUARED = 1e-34
# A step is shortened if its slope has turned by this share of the first one; once patience is spent, sooner.
_OVERSHOOT, _LATE_OVERSHOOT = 0.3, 1e-3
# The share of a Newton step at which the line search gives up and takes a new direction.
_SHORTEST_STEP = 1e-9
_NO_BALANCE = "The sections found no strains that balance."


class InelasticFlexibility(ElasticFlexibility):
    """`flexibility` has the inverse of each section's tangent, as that was when it was `inverted`."""

    flexibility: Array
    inverted: Array
    has_softened: Any

    def __init__(self, points: IntegrationPoints, initial_stiffness: Array) -> None:
        super().__init__(points, initial_stiffness)
        self.declare(flexibility=points.flexibility, has_softened=np.zeros(self.size, bool))
        self.declare_unsaved(inverted=np.broadcast_to(np.nan, points.stiffness.shape))
        # What each section lacks of the forces that equilibrium asks for, and its step in strain.
        self.lack, self.step = np.zeros_like(self.zeros), np.zeros_like(self.zeros)

    def respond(self, deformation: Array) -> tuple[Array, Array]:
        target = deformation if self.loads is None else deformation - self.loads.deformation
        if self.has_softened:
            self._return_to_committed()
        force, must_evaluate = self.force.copy(), self.has_softened or not self.is_current
        share, first_slope, is_wary, softens = 0.0, 0.0, False, False
        for count in range(_LIMIT):
            gap, error, energy, strain_energy, slope = self._measure(force, target)
            is_late = count >= _PATIENCE
            allowed = (_LATE_TOLERANCE if is_late else _TOLERANCE) * (energy + _STRAIN_WEIGHT * strain_energy)
            if count:
                allowed += _NO_STRAIN_SQUARED * self.initial_stiffness[0, 0] * self.length**2
            is_done = error <= allowed and (count > 0 or not must_evaluate)
            has_overshot = first_slope < 0 and slope > -first_slope * (
                _LATE_OVERSHOOT if is_late else _OVERSHOOT
            )
            if not is_done and has_overshot and share > _SHORTEST_STEP:
                shorter = min(max(first_slope / (first_slope - slope), 0.1), 0.9)
                advance, share, is_wary = share * (shorter - 1), share * shorter, True
            else:
                softens |= self._update_flexibility(softens and is_late and not is_done)
                change = self._get_force_change(gap)
                force += change
                if is_done:
                    self.has_softened |= softens
                    return force, self.stiffness
                last, size, slope = self._find_step(change)
                # The first step restores compatibility and is taken whole. Later ones are bounded.
                radius = 9 * share**2 * last if is_wary else 4 * (energy + strain_energy)
                advance = share = math.sqrt(radius / size) if count and size > radius > 0 else 1.0
                first_slope, is_wary = slope if count else 0.0, is_wary and share < 1
            for p, point in enumerate(each(self.points)):
                point.sections.ask(point.sections.strain + advance * self.step[p])
            self.points.sections.send()
        raise ConvergenceError(_NO_BALANCE)

    def _return_to_committed(self) -> None:
        """Where sections soften there may be several solutions, and the committed state picks among them."""
        self.force = self.committed["force"]
        for point in each(self.points):
            section = point.sections
            section.strain, section.is_current = section.committed["strain"], False
            section.stress, section.tangent = section.committed["stress"], section.committed["tangent"]

    def _measure(self, force: Array, target: Array) -> tuple[Array, float, float, float, float]:
        """The gap in compatibility, the energies of errors, forces and strains, and the step's slope."""
        gap = target.copy()
        error = energy = strain_energy = slope = 0.0
        for p, point in enumerate(each(self.points)):
            strain, stress, weight = point.sections.strain, point.sections.stress, point.weights
            lack = point.b @ force - stress
            if self.loads is not None:
                lack += self.loads.forces[p]
            gap -= weight * (strain @ point.b)
            error += weight * (lack * lack) @ point.flexibility.diagonal()
            energy += weight * (stress * stress) @ point.flexibility.diagonal()
            strain_energy += weight * (strain * strain) @ point.stiffness.diagonal()
            slope -= weight * lack @ self.step[p]
            self.lack[p] = lack
        return gap, error + (gap * gap) @ self.initial_stiffness.diagonal(), energy, strain_energy, slope

    def _update_flexibility(self, is_convex: bool) -> bool:
        """Invert the tangents that have changed, and their integral. Returns whether a section softens."""
        softens = has_changed = False
        for p, point in enumerate(each(self.points)):
            tangent, trace = point.sections.tangent, 0.0
            while is_convex or (tangent != self.inverted[p]).any() or trace:
                inverse = tangent + trace * point.stiffness
                pivot = invert(inverse, point.stiffness.diagonal(), _NO_PIVOT)
                if pivot > 0 or (pivot < 0 and not is_convex):
                    self.flexibility[p] = inverse
                    self.inverted[p] = np.where(pivot > 0 and trace <= _TRACE, tangent, np.nan)
                    softens, has_changed = softens or pivot < 0, True
                    break
                if trace > _MOST_TRACE:
                    raise ConvergenceError(_NO_BALANCE)
                trace = max(3 * trace, _SOFTENING_TRACE if pivot < 0 else _TRACE)
        if has_changed:
            basic = np.zeros_like(self.stiffness)
            for p, point in enumerate(each(self.points)):
                basic += point.b.T @ (point.weights * self.flexibility[p] @ point.b)
            if not invert(basic, _BASIC_PIVOT_SCALE * abs(basic.diagonal()) + TINY, _NO_PIVOT):
                self.inverted[:] = np.nan
                raise ConvergenceError(_NO_BALANCE)
            self.stiffness = basic
        return softens

    def _get_force_change(self, gap: Array) -> Array:
        left = gap.copy()
        for p, point in enumerate(each(self.points)):
            left -= point.weights * (self.flexibility[p] @ self.lack[p]) @ point.b
        change: Array = self.stiffness @ left
        return change

    def _find_step(self, change: Array) -> tuple[float, float, float]:
        """Returns the elastic energies of the last step and of the new one, and the slope along that."""
        last = size = slope = 0.0
        for p, point in enumerate(each(self.points)):
            lack = self.lack[p] + point.b @ change
            step = self.flexibility[p] @ lack
            last += point.weights * (self.step[p] * self.step[p]) @ point.stiffness.diagonal()
            size += point.weights * (step * step) @ point.stiffness.diagonal()
            slope -= point.weights * step @ lack
            self.step[p] = step
        return last, size, slope

    def get_load_force(self) -> Array:
        if self.asked.is_elastic:
            return super().get_load_force()
        deformation = self.asked.deformation.copy()
        for p, point in enumerate(each(self.points)):
            deformation += point.weights * (self.flexibility[p] @ self.asked.forces[p]) @ point.b
        force: Array = -self.stiffness @ deformation
        return force
