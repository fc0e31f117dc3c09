"""The basic system of the thin-walled beam."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property, partial

import numpy as np

from ...framework.base.arrays import Array, times, transposed
from ...framework.element.element_stack import Record
from ...framework.element.kinds import Line
from ...framework.element.statics import COUPLE, support_forces, tail_resultants
from ...framework.kernels.special import each
from ..basic.basic import SectionedStack
from ..basic.span_loads import LoadEffect
from .warping_fields import Quadratic, Rod
from .warping_points import WarpingPoints


class WarpingStack(SectionedStack):
    """e = B v + v H v / 2 and q = sum(w (B + H v)^T s) - q0 - G v, where q0 and G are linear in the loads.

    v has the six basic deformations and the warping of each end. Unless `second_order`, H and G are zero.
    """

    points: WarpingPoints

    def __init__(self, elements: Sequence[Line], lengths: Array, second_order: bool) -> None:
        points = WarpingPoints(elements, lengths)
        self.lengths, self.centres, self.second_order = lengths, points.get_centres(), second_order
        kinds, self._kind_of = np.unique(
            np.column_stack([lengths, self.centres, points.stations.positions]), axis=0, return_inverse=True
        )
        self._rod, self._positions = Rod(kinds[:, 0], kinds[:, 1:3], kinds[:, 3:5]), kinds[:, 5:]
        strains = self._rod.strains(self._positions)
        self.shapes = np.ascontiguousarray(strains.slope[self._kind_of])
        if second_order:
            self.hessians = np.ascontiguousarray(points.unlocked(strains.hessian[self._kind_of]))
        super().__init__(points, points.integrate_matrices(self.shapes, points.stiffness))
        self.linear = self.linear and not second_order
        self.symmetric = self.symmetric and not second_order
        self.moves_loads = second_order

    def _get_rates(self, number: int, deformation: Array) -> Array:
        """B + H v, the derivative of a point's strains."""
        rates: Array = self.shapes[number].copy()
        for strain in range(len(rates)) if self.second_order else ():
            rates[strain] += deformation @ self.hessians[number, strain]
        return rates

    def respond(self, deformation: Array) -> tuple[Array, Array]:
        rates, loads = np.zeros_like(self.shapes), self.loads
        for number, point in enumerate(each(self.points)):
            rates[number] = self._get_rates(number, deformation)
            strain = (self.shapes[number] + rates[number]) @ deformation / 2
            point.sections.ask(strain if loads is None else strain - loads.imposed)
        self.points.sections.send()
        force, stiffness = np.zeros_like(deformation), np.zeros_like(self.stiffness)
        for number, point in enumerate(each(self.points)):
            stress = point.weights * point.sections.stress
            force += stress @ rates[number]
            if not self.linear:
                stiffness += rates[number].T @ (point.weights * point.sections.tangent @ rates[number])
            for resultant in range(len(stress)) if self.second_order else ():
                stiffness += stress[resultant] * self.hessians[number, resultant]
        if loads is not None:
            force -= loads.force
        if loads is not None and self.second_order:
            force -= loads.bowing @ deformation
            stiffness -= loads.bowing
        return force, self.initial_stiffness if self.linear else stiffness

    def get_load_force(self) -> Array:
        asked = self.asked
        deformation = self.deformation * (0.0 if asked.is_elastic else 1.0)
        force: Array = asked.force + asked.bowing @ deformation if self.second_order else asked.force.copy()
        for number, point in enumerate(each(self.points)):
            tangent = point.stiffness if asked.is_elastic else point.sections.tangent
            force += point.weights * (tangent @ asked.imposed) @ self._get_rates(number, deformation)
        return -force

    def get_load_terms(self, loads: LoadEffect) -> dict[str, Array]:
        terms = super().get_load_terms(loads) | {"force": self._load_forces(loads)}
        if self.second_order:
            terms |= {"bowing": self._load_stiffness(loads), "support_rates": self._support_rates(loads)}
        return terms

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

    def _support_rates(self, loads: LoadEffect) -> Array:
        """The derivative by v of the local support forces, which balance loads that move with the beam."""
        tails, supports = self._tails(loads)
        tails[:, :, COUPLE] = 0.0
        moments = np.cross(transposed(self._load_motions.slope), tails[..., None, :]).sum(axis=(1, 2))
        moments[:, 0] += np.cross([1.0, 0.0, 0.0], supports[:, 6:9])
        rates = support_forces(np.concatenate([0 * moments, moments], axis=2), self.lengths[:, None])
        rates[..., 3] = rates[..., 9] = rates[..., 3] / 2
        return transposed(rates)

    def get_layout(self) -> Record:
        # Statics does not tell the Saint-Venant share of the torque, so spans interpolate the twist rate.
        flexibility = self.points.flexibility * (np.arange(6) != 1)
        warps = (self.points.stiffness[..., 4, 4] > 0).any(axis=1)
        return super().get_layout() | {
            "flexibility": flexibility,
            "warps": warps,
            "section_stiffness": self.points.stiffness,
        }

    def get_completions(self) -> list[Callable[[Record], Record]]:
        points = self.points
        bowed = partial(_with_bowed_torque, self.centres, points.weights, points.stations.positions)
        return [*super().get_completions(), bowed if self.second_order else _with_torque]

    def get_linear_record(self, deformation: Array, loads: LoadEffect | None) -> Record:
        strain = times(self.shapes, deformation[:, None])
        stress = times(
            self.points.stiffness, strain if loads is None else strain - self.points.imposed(loads)
        )
        return _with_torque({"section_strain": strain, "section_stress": stress})


def _with_torque(record: Record) -> Record:
    """`other_torque` is the torque that warping does not carry."""
    return record | {"other_torque": record["section_stress"][..., 1]}


def _with_bowed_torque(centres: Array, weights: Array, positions: Array, record: Record) -> Record:
    N, torque, My, Mz, _, W = np.moveaxis(record["section_stress"], -1, 0)
    _, twist, ky, kz, _, _ = np.moveaxis(record["section_strain"], -1, 0)
    turning = kz * (My - centres[:, 1:2] * N) - ky * (Mz + centres[:, :1] * N)
    whole = (turning * weights).sum(axis=1, keepdims=True)
    return record | {"other_torque": torque + W * twist - whole * positions, "bows": np.ones(len(N), bool)}
