"""Laws with a sharp yield point."""

import math

import attrs

from ...framework.base.errors import ModelError, shown
from ...framework.base.validation import as_finite, finite, non_zero, positive, validator
from ...framework.kernels.fields import internal
from ...framework.material.plastic_parts import PlasticPart
from ...framework.material.strength import LawWithStrength, Strength


def as_hardening_ratio(value: float, what: str) -> float:
    if not 0 <= as_finite(value, what) < 1:
        raise ModelError(
            f"{what} is the ratio of hardening to elastic modulus, from 0 to below 1, not {shown(value)}."
        )
    return value


@attrs.define
class PerfectlyPlastic(LawWithStrength):
    """stress = E (strain - initial_strain - plastic strain), between -|fy_compression| and fy.

    `fy_compression` may have either sign, and defaults to `fy`. Source: the object-model thesis, chapter 6.
    """

    E: float = attrs.field(validator=positive)
    fy: float = attrs.field(validator=positive)
    fy_compression: float = attrs.field(default=attrs.Factory(lambda self: self.fy, True), validator=non_zero)
    initial_strain: float = attrs.field(default=0.0, validator=finite)
    plastic_strain: float = internal(0.0)

    def respond(self, strain: float) -> tuple[float, float]:
        elastic = self.E * (strain - self.initial_strain - self.plastic_strain)
        stress = min(max(elastic, -abs(self.fy_compression)), self.fy)
        if stress == elastic:
            return stress, self.E
        self.plastic_strain += (elastic - stress) / self.E
        return stress, 0.0

    def get_initial_tangent(self) -> float:
        return self.E

    def get_plastic_parts(self, strain: float) -> list[PlasticPart]:
        stress = self.E * (strain - self.initial_strain - self.plastic_strain)
        return [PlasticPart(self.E, stress, -abs(self.fy_compression), self.fy)]

    def _get_strength(self) -> Strength:
        return Strength(abs(self.fy_compression), self.fy)


@attrs.define
class Bilinear(LawWithStrength):
    """Elastic up to fy, then the modulus b E, with kinematic hardening."""

    E: float = attrs.field(validator=positive)
    fy: float = attrs.field(validator=positive)
    b: float = attrs.field(validator=validator(as_hardening_ratio))
    plastic_strain: float = internal(0.0)

    def respond(self, strain: float) -> tuple[float, float]:
        stress = self.E * (strain - self.plastic_strain)
        relative = stress - self.b * self.E * strain
        excess = abs(relative) - (1 - self.b) * self.fy
        if excess <= 0:
            return stress, self.E
        excess = math.copysign(excess, relative)
        self.plastic_strain += excess / self.E
        return stress - excess, self.b * self.E

    def get_plastic_parts(self, strain: float) -> list[PlasticPart]:
        hardening, reach = self.b * self.E, (1 - self.b) * self.fy
        stress = self.E * (strain - self.plastic_strain) - hardening * strain
        yielding = PlasticPart(self.E - hardening, stress, -reach, reach)
        return [yielding, PlasticPart(hardening, hardening * strain)] if self.b else [yielding]

    def _get_strength(self) -> Strength:
        return Strength(self.fy, self.fy)
