"""The basic system of the thin-walled beam."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ...framework.base.arrays import Array, times, transposed
from ...framework.element.element_stack import Record
from ...framework.element.statics import COUPLE, support_forces, tail_resultants
from ..basic.basic import SectionedStack
from ..basic.span_loads import LoadEffect
from .warping_fields import Quadratic, Rod
from .warping_points import WarpingPoints


class WarpingStack(SectionedStack):
    """e = B v + v H v / 2 and q = sum(w (B + H v)^T s) - q0 - G v, where q0 and G are linear in the loads.

    v has the six basic deformations and the warping of each end. Unless `second_order`, H and G are zero.
    """

    points: WarpingPoints

    def __init__(self, elements: Sequence[Any], lengths: Array, second_order: bool) -> None:
        points = WarpingPoints(elements, lengths)
        self.lengths, self.centres, self.second_order = lengths, points.get_centres(), second_order
        kinds, self._kind_of = np.unique(
            np.column_stack([lengths, self.centres, points.stations.positions]), axis=0, return_inverse=True
        )
        self._rod, self._positions = Rod(kinds[:, 0], kinds[:, 1:3], kinds[:, 3:5]), kinds[:, 5:]
        strains = self._rod.strains(self._positions)
        self.shapes = strains.slope[self._kind_of]
        self.hessians = points.unlocked(strains.hessian[self._kind_of]) if second_order else np.zeros(0)
        super().__init__(points, points.integrate_matrices(self.shapes, points.stiffness))
        self.linear = self.linear and not second_order
        self.symmetric = self.symmetric and not second_order

    def _strains(self, deformation: Array) -> tuple[Array, Array]:
        """The section strains, and their derivative."""
        v = deformation[:, None]
        if not self.second_order:
            return times(self.shapes, v), self.shapes
        change = times(self.hessians.reshape(self.size, -1, 8), deformation).reshape(self.shapes.shape)
        return times(self.shapes + change / 2, v), self.shapes + change

    def _stress_stiffness(self, stress: Array) -> Array:
        weighted = (stress * self.points.weights[..., None]).reshape(self.size, 1, -1)
        return (weighted @ self.hessians.reshape(self.size, -1, 64)).reshape(-1, 8, 8)  # type: ignore[no-any-return]

    def respond(self, deformation: Array, loads: LoadEffect | None) -> tuple[Array, Array]:
        points, (strain, shapes) = self.points, self._strains(deformation)
        self.imposed = self.zeros if loads is None else points.imposed(loads)
        stress, tangent = points.set_trial_strain(strain - self.imposed)
        force = points.integrate(shapes, stress)
        stiffness = self.initial_stiffness if self.linear else points.integrate_matrices(shapes, tangent)
        if loads is not None:
            force -= self._load_forces(loads)
        if self.second_order:
            stiffness += self._stress_stiffness(stress)
        if self.second_order and loads is not None:
            bowing = self._load_stiffness(loads)
            force, stiffness = force - times(bowing, deformation), stiffness - bowing
        return force, stiffness

    def _load_forces(self, loads: LoadEffect) -> Array:
        """q0, the work of the section forces of the loaded simple beam."""
        N, Vy, Vz, T, My, Mz = np.moveaxis(loads.projected, -1, 0)
        torque = T + self.centres[:, 1:2] * Vy - self.centres[:, :1] * Vz
        return self.points.integrate(self.shapes[:, :, :4], np.stack([N, torque, My, Mz], axis=-1))

    @cached_property
    def _load_motions(self) -> Quadratic:
        motions = self._rod.load_motions(self._positions)
        return Quadratic(motions.slope[self._kind_of], motions.hessian[self._kind_of])

    def _tails(self, loads: LoadEffect) -> tuple[Array, Array]:
        """The tails that work on `_load_motions`, and the support forces of the simple beam."""
        tails = loads.tails[:, self.points.shape[1] : -2].copy()
        tails[:, :-1] *= self.points.weights[..., None, None]
        return tails, support_forces(tail_resultants(tails[:, -1]), self.lengths)

    def _load_stiffness(self, loads: LoadEffect) -> Array:
        """G. The support's torque is taken off the first end, so it counts among the loads here."""
        tails, supports = self._tails(loads)
        tails[:, -1, COUPLE, 0] += supports[:, 3]
        work = tails.reshape(self.size, 1, -1) @ self._load_motions.hessian.reshape(self.size, -1, 64)
        return work.reshape(-1, 8, 8)

    def get_support_rates(self, loads: LoadEffect) -> Array:
        """The derivative by v of the local support forces, which balance loads that move with the beam."""
        tails, supports = self._tails(loads)
        tails[:, :, COUPLE] = 0.0
        moments = np.cross(transposed(self._load_motions.slope), tails[..., None, :]).sum(axis=(1, 2))
        moments[:, 0] += np.cross([1.0, 0.0, 0.0], supports[:, 6:9])
        rates = support_forces(np.concatenate([0 * moments, moments], axis=2), self.lengths[:, None])
        rates[..., 3] = rates[..., 9] = rates[..., 3] / 2
        return transposed(rates)

    def get_load_derivative(self, loads: LoadEffect, elastic: bool) -> Array:
        points, at_rest = self.points, elastic or not self.second_order
        shapes = self.shapes if at_rest else self._strains(self.deformation)[1]
        tangent = points.stiffness if elastic else points.by_element(points.sections.tangent)
        force = self._load_forces(loads) + points.integrate(shapes, times(tangent, points.imposed(loads)))
        return -force if at_rest else -force - times(self._load_stiffness(loads), self.deformation)

    def get_layout(self) -> Record:
        # Statics does not tell the Saint-Venant share of the torque, so spans interpolate the twist rate.
        flexibility = self.points.flexibility * (np.arange(6) != 1)
        warps = (self.points.stiffness[..., 4, 4] > 0).any(axis=1)
        return super().get_layout() | {
            "flexibility": flexibility,
            "warps": warps,
            "section_stiffness": self.points.stiffness,
        }

    def get_record(self) -> Record:
        record = super().get_record()
        N, torque, My, Mz, _, W = np.moveaxis(record["section_stress"], -1, 0)
        if self.second_order:
            _, twist, ky, kz, _, _ = np.moveaxis(record["section_strain"], -1, 0)
            turning = kz * (My - self.centres[:, 1:2] * N) - ky * (Mz + self.centres[:, :1] * N)
            whole = (turning * self.points.weights).sum(axis=1, keepdims=True)
            torque = torque + W * twist - whole * self.points.stations.positions
            record["bows"] = np.ones(self.size, bool)
        return record | {"other_torque": torque}

    def get_linear_record(self, deformation: Array, loads: LoadEffect | None) -> Record:
        strain = times(self.shapes, deformation[:, None])
        stress = times(
            self.points.stiffness, strain if loads is None else strain - self.points.imposed(loads)
        )
        return {"section_strain": strain, "section_stress": stress, "other_torque": stress[..., 1]}
