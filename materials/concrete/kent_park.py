"""Concrete whose stiffness is damaged by the greatest compression so far."""

from __future__ import annotations

import math

import attrs

from ...framework.base.errors import ModelError, shown
from ...framework.base.validation import as_finite, finite, non_negative, positive, validator
from ...framework.kernels.fields import internal
from ...framework.material.strength import LawWithStrength, Strength
from ..steel.plastic import as_hardening_ratio

_USUAL_PEAK_STRAIN = 0.002


def _strength(law: KentPark) -> float:
    return as_finite(law.fc, f"fc of {type(law).__name__}")


@attrs.define
class KentPark(LawWithStrength):
    """Concrete without tension: stress = fc (2 r - r^2), r = strain / ec0, then straight to (ecu, fcu).

    Beyond ecu the stress stays at fcu. Give the four parameters all negative or all positive; compression
    is negative either way. The defaults are |ec0| = 0.002, fcu = 0.2 fc and ecu = 3 ec0. Unloading and
    reloading follow one line, to the plastic strain of Karsan and Jirsa (1969).
    Source: Kent and Park (1971); the object-model thesis, chapter 6.
    """

    fc: float = attrs.field(validator=finite)
    ec0: float = attrs.field(
        default=attrs.Factory(lambda self: math.copysign(_USUAL_PEAK_STRAIN, _strength(self)), True),
        validator=finite,
    )
    fcu: float = attrs.field(
        default=attrs.Factory(lambda self: 0.2 * _strength(self), True), validator=finite
    )
    ecu: float = attrs.field(
        default=attrs.Factory(lambda self: 3 * as_finite(self.ec0, "ec0"), True), validator=finite
    )
    least_strain: float = internal(0.0)

    def __attrs_post_init__(self) -> None:
        given = f"fc={shown(self.fc)}, ec0={shown(self.ec0)}, fcu={shown(self.fcu)}, ecu={shown(self.ecu)}"
        if min(self.fc * self.ec0, self.fc * self.ecu) <= 0 or self.fc * self.fcu < 0:
            raise ModelError(
                f"The parameters of {type(self).__name__} must all have one sign, and only fcu may be "
                f"zero, but {given}."
            )
        if abs(self.ecu) <= abs(self.ec0) or abs(self.fcu) > abs(self.fc):
            raise ModelError(f"{type(self).__name__} needs |ecu| > |ec0| and |fcu| <= |fc|, but {given}.")
        if abs(self.ec0) >= 0.1:
            raise ModelError(
                f"ec0 of {type(self).__name__} is a strain, such as 0.002, not {shown(self.ec0)}."
            )

    @property
    def E(self) -> float:
        """The initial modulus."""
        return 2 * self.fc / self.ec0

    def envelope(self, strain: float) -> tuple[float, float]:
        ratio = -strain / abs(self.ec0)
        if ratio <= 1:
            return -abs(self.fc) * ratio * (2 - ratio), self.E * (1 - ratio)
        if -strain >= abs(self.ecu):
            return -abs(self.fcu), 0.0
        slope = (self.fcu - self.fc) / (self.ecu - self.ec0)
        return -abs(self.fc) + slope * (strain + abs(self.ec0)), slope

    def respond(self, strain: float) -> tuple[float, float]:
        if strain <= self.least_strain:
            self.least_strain = strain
            return self.envelope(strain)
        if strain >= 0:
            return 0.0, 0.0
        reach = min(-self.least_strain, abs(self.ecu)) / abs(self.ec0)
        plastic = 0.145 * reach**2 + 0.13 * reach if reach < 2 else 0.707 * (reach - 2) + 0.834
        peak = self.envelope(self.least_strain)[0]
        slope = min(self.E, peak / (self.least_strain + plastic * abs(self.ec0)))
        stress = peak + slope * (strain - self.least_strain)
        return (stress, slope) if stress < 0 else (0.0, 0.0)

    def _get_strength(self) -> Strength:
        return Strength(abs(self.fc), 0.0)


def _softening_modulus(law: KentPark) -> float:
    drop, run = as_finite(law.fcu, "fcu") - law.fc, as_finite(law.ecu, "ecu") - law.ec0
    return float(abs(drop / run) if drop and run else abs(law.fc) / _USUAL_PEAK_STRAIN)


@attrs.define
class KentParkTension(KentPark):
    """`KentPark` with the tensile strength `ft`, beyond which the stress falls to zero with the slope -Ets.

    `Ets` defaults to the slope of the falling branch in compression. Reloading lines meet in one point,
    and the one from ecu has the slope `unloading_ratio` E. Unloading starts with the slope E and goes on
    with half that of reloading. Cracks close along the secant.
    Source: Yassin (1994); the object-model thesis, chapter 6.
    """

    ft: float = attrs.field(kw_only=True, validator=non_negative)
    Ets: float = attrs.field(
        default=attrs.Factory(_softening_modulus, True), kw_only=True, validator=positive
    )
    unloading_ratio: float = attrs.field(default=0.3, kw_only=True, validator=validator(as_hardening_ratio))
    stress: float = internal(0.0)
    greatest_opening: float = internal(0.0)
    """The greatest strain so far beyond the one at which the compression vanishes."""

    def respond(self, strain: float) -> tuple[float, float]:
        if strain < self.least_strain:
            self.least_strain = strain
            self.stress, tangent = self.envelope(strain)
            return self.stress, tangent
        closed, slope = self.reloading_line()
        if strain < closed:
            bound = slope * (strain - closed)
            stress, tangent = self.stress + self.E * (strain - self.committed_strain), self.E
            if stress <= bound:
                stress, tangent = bound, slope
            elif stress >= bound / 2:
                stress, tangent = bound / 2, slope / 2
        elif strain - closed >= self.greatest_opening:
            self.greatest_opening = strain - closed
            stress, tangent = self.tension_envelope(self.greatest_opening)
        else:
            tangent = self.tension_envelope(self.greatest_opening)[0] / self.greatest_opening
            stress = tangent * (strain - closed)
        self.stress = stress
        return stress, tangent

    def reloading_line(self) -> tuple[float, float]:
        """The strain at which it starts from zero stress, and its slope."""
        ratio, peak = self.unloading_ratio, self.envelope(self.least_strain)[0]
        focus = (ratio * abs(self.ecu) - abs(self.fcu) / self.E) / (1 - ratio)
        if self.least_strain == 0:
            return 0.0, self.E
        if focus <= 0:  # such lines would meet in compression, and the secant is the nearest that is sound
            return 0.0, peak / self.least_strain
        slope = (peak - self.E * focus) / (self.least_strain - focus)
        return self.least_strain - peak / slope, slope

    def tension_envelope(self, opening: float) -> tuple[float, float]:
        if self.E * opening <= self.ft:
            return self.E * opening, self.E
        stress = self.ft - self.Ets * (opening - self.ft / self.E)
        return (stress, -self.Ets) if stress > 0 else (0.0, 0.0)

    def _get_strength(self) -> Strength:
        return Strength(abs(self.fc), 0.0)
