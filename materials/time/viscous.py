"""Viscous laws that do not age. They read the step's length, so they act in dynamics too."""

import math

import attrs
import numpy as np

from ...framework.base.arrays import Array, Numbers
from ...framework.base.errors import ModelError, shown
from ...framework.base.validation import as_numbers, is_number, non_negative, positive, read_only
from ...framework.kernels.fields import internal
from ...framework.material.law import MaterialLaw


@attrs.define
class Dashpot(MaterialLaw):
    """stress = viscosity (strain - committed strain) / dt, the mean over the step.

    A step that takes no time has no rate. There the dashpot keeps its stress and adds the modulus `locked`:
    zero suits a damper, which slow loads pass, and a large value suits a rheological model, in which a
    sudden load finds it rigid.
    """

    viscosity: float = attrs.field(validator=positive)
    locked: float = attrs.field(default=0.0, kw_only=True, validator=non_negative)
    stress: float = internal(0.0)

    def respond(self, strain: float) -> tuple[float, float]:
        tangent = self.viscosity / self.dt if self.dt > 0 else self.locked
        self.stress = (0.0 if self.dt > 0 else self.stress) + tangent * (strain - self.committed_strain)
        return self.stress, tangent


def _as_units(value: float | Numbers) -> tuple[float, ...]:
    return as_numbers([value] if is_number(value) else value, "phi and tau of KelvinChain")


@attrs.define
class KelvinChain(MaterialLaw):
    """Linear creep with the coefficient sum(phi_j (1 - exp(-d / tau_j))) after a time d under load.

    The update is exact for a stress that changes linearly within each step, and keeps one number a unit.
    Source: Zienkiewicz, Watson and King (1968); Bazant and Wu (1973).
    """

    E: float = attrs.field(validator=positive)
    phi: tuple[float, ...] = attrs.field(converter=_as_units, on_setattr=read_only)
    tau: tuple[float, ...] = attrs.field(converter=_as_units, on_setattr=read_only)
    stress: float = internal(0.0)
    creep_to_come: Array = internal([0.0])
    """The strain that each unit will still add if the stress stays."""

    def __attrs_post_init__(self) -> None:
        if not self.phi or len(self.phi) != len(self.tau) or min(self.phi) < 0 or min(self.tau) <= 0:
            raise ModelError(
                f"KelvinChain needs a positive tau for each phi, and no negative phi, not "
                f"phi={shown(self.phi)} and tau={shown(self.tau)}."
            )
        self.creep_to_come = np.zeros(len(self.phi))

    def respond(self, strain: float) -> tuple[float, float]:
        change, compliance = strain - self.committed_strain, 1.0
        for j in range(len(self.phi)):
            creep = -math.expm1(-self.dt / self.tau[j]) * self.creep_to_come[j]
            self.creep_to_come[j] -= creep
            change -= creep
            compliance += self.phi[j] - self.delayed(j)
        for j in range(len(self.phi)):
            self.creep_to_come[j] += self.delayed(j) * change / compliance
        self.stress += self.E * change / compliance
        return self.stress, self.E / compliance

    def delayed(self, j: int) -> float:
        """The part of phi_j that a stress which grows through this step leaves to later ones."""
        length = self.dt / self.tau[j]
        return self.phi[j] * (-math.expm1(-length) / length if length > 0 else 1.0)
