"""Creep and shrinkage of concrete by two codes. Ages are in days, whatever units the model has."""

from __future__ import annotations

import math
from abc import abstractmethod
from typing import ClassVar, overload

import attrs
import numpy as np

from ...framework.base.arrays import Array, Numbers
from ...framework.base.errors import ModelError, shown
from ...framework.base.validation import as_finite, flag, non_negative, one_of, optional, validator
from ..wrappers.time_functions import CreepFunction, ShrinkageFunction, Terms, code_creep, code_shrinkage

# Coefficients of Eurocode 2's formulas for the drying and the autogenous shrinkage.
_BASIC_DRYING_STRAIN, _AUTOGENOUS_STRAIN_PER_MPA = 0.85e-6, 2.5e-6
# The unit in which Model Code 1990 gives the notional shrinkage.
_MICROSTRAIN = 1e-6


def _within(value: object, what: str, least: float, most: float, unit: str) -> None:
    if not least <= as_finite(value, what) <= most:
        raise ModelError(f"{what} must be from {least:g} to {most:g}, in {unit}, not {shown(value)}.")


_strength = validator(_within, 5, 200, "MPa")


@attrs.frozen(kw_only=True)
class _Concrete:
    fcm_MPa: float = attrs.field(validator=_strength)
    notional_size_mm: float = attrs.field(validator=validator(_within, 10, 20_000, "mm (2 area / perimeter)"))
    humidity_percent: float = attrs.field(validator=validator(_within, 40, 100, "percent, not as a fraction"))
    cement: str = attrs.field(default="N", validator=one_of("S", "N", "R"))

    @property
    def _dryness(self) -> float:
        return 1.55 * (1 - (self.humidity_percent / 100) ** 3)


@attrs.frozen(kw_only=True)
class _CodeCreep(_Concrete, CreepFunction):
    adjust_age: bool = attrs.field(default=True, validator=flag)

    needs_age: ClassVar[bool] = True

    @overload
    def __call__(self, t: float, t0: float) -> float: ...
    @overload
    def __call__(self, t: Numbers, t0: float | Numbers) -> Array: ...
    @overload
    def __call__(self, t: float, t0: Numbers) -> Array: ...
    def __call__(self, t: float | Numbers, t0: float | Numbers) -> float | Array:
        if np.any(np.less(t0, 0)) or np.any(np.less(t, t0)):
            raise ModelError(
                f"{type(self).__name__} needs ages with 0 <= t0 <= t, not t={shown(t)} and t0={shown(t0)}."
            )
        return code_creep(np.asarray(t, float), np.asarray(t0, float), self._terms)

    @property
    def _terms(self) -> Terms:
        notional, strength_factor = self._factors()
        by_size = 1.5 * self.notional_size_mm * (1 + (0.012 * self.humidity_percent) ** 18)
        delay = min(by_size + 250 * strength_factor, 1500 * strength_factor)
        cement, least_age = ("SNR".index(self.cement) - 1, 0.5) if self.adjust_age else (0, 0.0)
        return notional, delay, cement, least_age

    @abstractmethod
    def _factors(self) -> tuple[float, float]:
        """phi_RH beta(fcm), and the factor by which a high strength shortens beta_H."""


@attrs.frozen(kw_only=True)
class Eurocode2Creep(_CodeCreep):
    """phi(t, t0) = phi_RH beta(fcm) beta(t0) ((t - t0) / (beta_H + t - t0))^0.3, for ages in days.

    `fcm_MPa` is the mean cylinder strength, and `notional_size_mm` twice the area over the drying perimeter.
    With `adjust_age`, t0 in beta(t0) allows for the class of `cement`, "S", "N" or "R".
    Source: EN 1992-1-1:2004, annex B.1, as the object-model thesis gives it.
    """

    def _factors(self) -> tuple[float, float]:
        ratio = min(1.0, 35 / self.fcm_MPa)
        drying = (1 - self.humidity_percent / 100) / (0.1 * self.notional_size_mm ** (1 / 3))
        notional = (1 + ratio**0.7 * drying) * ratio**0.2 * 16.8 / math.sqrt(self.fcm_MPa)
        return notional, math.sqrt(ratio)


@attrs.frozen(kw_only=True)
class ModelCode90Creep(_CodeCreep):
    """phi(t, t0) of the same form as `Eurocode2Creep`, with its arguments, but no terms for high strength.

    Source: CEB-FIP Model Code 1990, as the object-model thesis gives it.
    """

    def _factors(self) -> tuple[float, float]:
        drying = (1 - self.humidity_percent / 100) / (0.46 * (self.notional_size_mm / 100) ** (1 / 3))
        return (1 + drying) * 5.3 / math.sqrt(self.fcm_MPa / 10), 1.0


@attrs.frozen(kw_only=True)
class _CodeShrinkage(_Concrete, ShrinkageFunction):
    drying_from_days: float = attrs.field(validator=non_negative)

    @property
    def corners(self) -> tuple[float, ...]:
        return (self.drying_from_days,)

    @overload
    def __call__(self, t: float) -> float: ...
    @overload
    def __call__(self, t: Numbers) -> Array: ...
    def __call__(self, t: float | Numbers) -> float | Array:
        return code_shrinkage(np.asarray(t, float), self._terms)


@attrs.frozen(kw_only=True)
class Eurocode2Shrinkage(_CodeShrinkage):
    """The drying and the autogenous shrinkage at an age in days; shortening is negative.

    Drying starts at the age `drying_from_days`. `fck_MPa` defaults to `fcm_MPa` - 8. The other arguments
    are those of `Eurocode2Creep`.
    Source: EN 1992-1-1:2004, 3.1.4 and annex B.2, as the object-model thesis gives them.
    """

    fck_MPa: float | None = attrs.field(default=None, validator=optional(_strength))

    @property
    def _terms(self) -> Terms:
        first, second = {"S": (3, 0.13), "N": (4, 0.12), "R": (6, 0.11)}[self.cement]
        basic = (
            _BASIC_DRYING_STRAIN * (220 + 110 * first) * math.exp(-second * self.fcm_MPa / 10) * self._dryness
        )
        size = self.notional_size_mm
        by_size = np.interp(size, [100, 200, 300, 500], [1.0, 0.85, 0.75, 0.70])
        fck = self.fcm_MPa - 8 if self.fck_MPa is None else self.fck_MPa
        autogenous = _AUTOGENOUS_STRAIN_PER_MPA * max(fck - 10, 0.0)
        return -float(by_size) * basic, 0.04 * size**1.5, 1.0, self.drying_from_days, -autogenous


@attrs.frozen(kw_only=True)
class ModelCode90Shrinkage(_CodeShrinkage):
    """eps_s(fcm) beta_RH sqrt(d / (350 (h / 100)^2 + d)) after d days of drying, as a function of the age.

    From 99 percent humidity the concrete swells. `cement` "R" is the rapid high-strength kind. The arguments
    are those of `Eurocode2Shrinkage`. Source: CEB-FIP Model Code 1990, as the object-model thesis gives it.
    """

    @property
    def _terms(self) -> Terms:
        notional = (160 + 10 * {"S": 4, "N": 5, "R": 8}[self.cement] * (9 - self.fcm_MPa / 10)) * _MICROSTRAIN
        by_humidity = -self._dryness if self.humidity_percent < 99 else 0.25
        return (
            notional * by_humidity,
            350 * (self.notional_size_mm / 100) ** 2,
            0.5,
            self.drying_from_days,
            0.0,
        )
