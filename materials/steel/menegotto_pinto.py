"""Steel with rounded branches."""

import math

import attrs

from ...framework.base.validation import positive, validator
from ...framework.kernels.fields import internal
from ...framework.material.strength import LawWithStrength, Strength
from .plastic import as_hardening_ratio

# The logarithm of a power that changes nothing, and is still far from underflow.
_NO_POWER = -100.0


@attrs.define
class MenegottoPinto(LawWithStrength):
    """s = b e + (1 - b) e / (1 + |e|^R)^(1/R), with the Bauschinger effect.

    On each branch, e and s are strain and stress from the last reversal, as shares of those at the corner
    where the branch's two asymptotes meet. R = R0 (1 - cR1 xi / (cR2 + xi)), where xi is the distance from
    that corner to the furthest strain so far in its direction, in yield strains.
    Source: Menegotto and Pinto (1973); Filippou, Popov and Bertero (1983).
    """

    E: float = attrs.field(validator=positive)
    fy: float = attrs.field(validator=positive)
    b: float = attrs.field(validator=validator(as_hardening_ratio))
    R0: float = attrs.field(default=20.0, validator=positive)
    cR1: float = attrs.field(default=0.925, validator=validator(as_hardening_ratio))
    cR2: float = attrs.field(default=0.15, validator=positive)
    stress: float = internal(0.0)
    reversal_strain: float = internal(0.0)
    reversal_stress: float = internal(0.0)
    reach: float = internal(0.0)
    """The strain from the reversal to the corner, whose sign is the direction of the branch."""
    roundness: float = internal(0.0)
    greatest_strain: float = internal(0.0)
    least_strain: float = internal(0.0)

    def respond(self, strain: float) -> tuple[float, float]:
        change = strain - self.committed_strain
        if change * self.reach < 0 or self.reach == 0:
            if change == 0:
                return self.stress, self.E
            self.start_branch(math.copysign(1.0, change))
        along = (strain - self.reversal_strain) / self.reach
        secant, tangent = _transition(abs(along), self.roundness)
        self.stress = self.reversal_stress + self.E * self.reach * along * (self.b + (1 - self.b) * secant)
        return self.stress, self.E * (self.b + (1 - self.b) * tangent)

    def start_branch(self, direction: float) -> None:
        start, yield_strain = self.committed_strain, self.fy / self.E
        self.reversal_strain, self.reversal_stress = start, self.stress
        if direction > 0:
            self.least_strain = min(self.least_strain, start)
            furthest = max(self.greatest_strain, yield_strain)
        else:
            self.greatest_strain = max(self.greatest_strain, start)
            furthest = min(self.least_strain, -yield_strain)
        grown = yield_strain * self.get_growth(direction)
        self.reach = direction * grown - (self.stress / self.E - self.b * start) / (1 - self.b)
        excursion = abs(furthest - start - self.reach) / yield_strain
        self.roundness = self.R0 * (1 - self.cR1 * excursion / (self.cR2 + excursion))

    def get_growth(self, direction: float) -> float:
        """The factor on the yield stress of the branch that starts. A subclass adds isotropic hardening."""
        return 1.0

    def _get_strength(self) -> Strength:
        return Strength(self.fy, self.fy)


def _transition(along: float, roundness: float) -> tuple[float, float]:
    """(1 + along^R)^(-1/R) and (1 + along^R)^(-1 - 1/R), in a form that cannot overflow."""
    if along == 0:
        return 1.0, 1.0
    near = along if along < 1 else 1 / along
    # Unlike powers, exp and log run as vectors.
    power = math.exp(max(roundness * math.log(near), _NO_POWER))
    root = math.exp(-math.log(1 + power) / roundness)
    if along < 1:
        return root, root / (1 + power)
    return root / along, root / along * power / (1 + power)
