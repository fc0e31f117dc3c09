"""Steels whose yield stress grows with the range of strain that they have seen."""

import math

import attrs

from ...framework.base.validation import non_negative, positive, validator
from ...framework.kernels.fields import internal
from ...framework.material.strength import LawWithStrength, Strength
from .menegotto_pinto import MenegottoPinto
from .plastic import as_hardening_ratio

# A change of strain below this share of the yield strain is round-off, and no reversal.
_LEAST_REVERSAL = 1e-13


@attrs.define(slots=False)
class _Growing:
    a1: float = attrs.field(default=0.0, kw_only=True, validator=non_negative)
    a2: float = attrs.field(default=1.0, kw_only=True, validator=positive)
    a3: float = attrs.field(default=0.0, kw_only=True, validator=non_negative)
    a4: float = attrs.field(default=1.0, kw_only=True, validator=positive)

    def _growth(self, direction: float, strain_range: float) -> float:
        """The factor on the yield stress, for a range given in yield strains."""
        gain, reach = (self.a3, self.a4) if direction > 0 else (self.a1, self.a2)
        ratio = strain_range / (2 * reach)
        # Unlike a power, exp and log run as vectors.
        return 1 + gain * math.exp(0.8 * math.log(ratio)) if ratio else 1.0


@attrs.define
class IsotropicBilinear(_Growing, LawWithStrength):
    """`Bilinear`, with its two hardening lines moved apart at each reversal.

    With r the range of the strains at reversals, in yield strains, the yield stress is
    fy (1 + a1 (r / 2 a2)^0.8) in compression and fy (1 + a3 (r / 2 a4)^0.8) in tension. A line moves in the
    step after the one that reverses. Source: Filippou, Popov and Bertero (1983).
    """

    E: float = attrs.field(validator=positive)
    fy: float = attrs.field(validator=positive)
    b: float = attrs.field(validator=validator(as_hardening_ratio))
    stress: float = internal(0.0)
    direction: float = internal(0.0)
    greatest_strain: float = internal(0.0)
    least_strain: float = internal(0.0)
    growth_in_tension: float = internal(1.0)
    growth_in_compression: float = internal(1.0)

    def respond(self, strain: float) -> tuple[float, float]:
        change, line, reach = strain - self.committed_strain, self.b * self.E * strain, (1 - self.b) * self.fy
        elastic = self.stress + self.E * change
        low, high = line - reach * self.growth_in_compression, line + reach * self.growth_in_tension
        self.stress = min(max(elastic, low), high)
        if abs(change) > _LEAST_REVERSAL * self.fy / self.E:
            if change * self.direction < 0:
                self.reverse(change)
            self.direction = math.copysign(1.0, change)
        return self.stress, self.E if self.stress == elastic else self.b * self.E

    def reverse(self, change: float) -> None:
        self.greatest_strain = max(self.greatest_strain, self.committed_strain if change < 0 else 0.0)
        self.least_strain = min(self.least_strain, self.committed_strain if change > 0 else 0.0)
        strain_range = (self.greatest_strain - self.least_strain) * self.E / self.fy
        if change < 0:
            self.growth_in_compression = self._growth(change, strain_range)
        else:
            self.growth_in_tension = self._growth(change, strain_range)

    def _get_strength(self) -> Strength:
        return Strength(self.fy, self.fy)


@attrs.define
class IsotropicMenegottoPinto(_Growing, MenegottoPinto):
    """`MenegottoPinto`, whose asymptote moves out at each reversal as the line of `IsotropicBilinear` does.

    The range of strain counts as at least the two yield strains. Source: Filippou, Popov and Bertero (1983).
    """

    def get_growth(self, direction: float) -> float:
        if self.reach == 0:
            return 1.0
        yield_strain = self.fy / self.E
        extent = max(self.greatest_strain, yield_strain) - min(self.least_strain, -yield_strain)
        return self._growth(direction, extent / yield_strain)

    def _get_strength(self) -> Strength:
        return Strength(self.fy, self.fy)
