"""Plastic laws beyond the bilinear one."""

import itertools
import math

import attrs
import numpy as np

from ...framework.base.arrays import Array, Numbers
from ...framework.base.errors import ModelError, shown
from ...framework.base.validation import (
    as_numbers,
    flag,
    non_negative,
    non_zero,
    optional,
    positive,
    read_only,
)
from ...framework.kernels.fields import internal
from ...framework.material.law import MaterialLaw
from ...framework.material.plastic_parts import PlasticPart
from ...framework.material.strength import LawWithStrength, Strength

# A strain within this share of `ultimate` has reached it, so a step that is aimed there breaks the law.
_BREAKING_MARGIN = 1e-8
# Slopes that differ by less than this share of the first are one line but for round-off.
_SAME_SLOPE = 1e-12


@attrs.define
class CombinedHardening(LawWithStrength):
    """Yields when |stress - H_kinematic plastic strain| reaches fy + H_isotropic accumulated plastic strain.

    Both H are plastic moduli: with their sum H, the tangent after yield is E H / (E + H).
    Source: Simo and Hughes (1998), chapter 1.
    """

    E: float = attrs.field(validator=positive)
    fy: float = attrs.field(validator=positive)
    H_isotropic: float = attrs.field(default=0.0, validator=non_negative)
    H_kinematic: float = attrs.field(default=0.0, validator=non_negative)
    plastic_strain: float = internal(0.0)
    accumulated_strain: float = internal(0.0)

    def respond(self, strain: float) -> tuple[float, float]:
        stress = self.E * (strain - self.plastic_strain)
        relative = stress - self.H_kinematic * self.plastic_strain
        excess = abs(relative) - self.fy - self.H_isotropic * self.accumulated_strain
        if excess <= 0:
            return stress, self.E
        hardening = self.H_isotropic + self.H_kinematic
        flow = math.copysign(excess, relative) / (self.E + hardening)
        self.plastic_strain += flow
        self.accumulated_strain += abs(flow)
        return stress - self.E * flow, self.E * hardening / (self.E + hardening)

    def _get_strength(self) -> Strength:
        return Strength(self.fy, self.fy)


@attrs.define
class RigidPlastic(LawWithStrength):
    """Perfectly plastic at fy and -|fy_compression|, and nearly rigid between: E = fy / `yield_strain`.

    A truly rigid law has no tangent. The strain is off by up to `yield_strain`, and the stiffness matrix
    loses a digit for each factor of ten by which E exceeds the other moduli.
    Source: the object-model thesis, chapter 6.
    """

    fy: float = attrs.field(validator=positive)
    fy_compression: float = attrs.field(default=attrs.Factory(lambda self: self.fy, True), validator=non_zero)
    yield_strain: float = attrs.field(default=1e-7, kw_only=True, validator=positive)
    plastic_strain: float = internal(0.0)

    def respond(self, strain: float) -> tuple[float, float]:
        modulus = self.fy / self.yield_strain
        rigid = modulus * (strain - self.plastic_strain)
        stress = min(max(rigid, -abs(self.fy_compression)), self.fy)
        self.plastic_strain += (rigid - stress) / modulus
        return stress, modulus if stress == rigid else 0.0

    def _get_strength(self) -> Strength:
        return Strength(abs(self.fy_compression), self.fy)


def _as_points(value: Numbers) -> tuple[float, ...]:
    return as_numbers(value, "strains and stresses of Multilinear")


@attrs.define
class Multilinear(MaterialLaw):
    """Straight lines from the origin through the points (`strains`, `stresses`), and level beyond the last.

    Compression mirrors tension. After a reversal it follows the same curve at twice the size (Masing's
    rule), as perfectly plastic springs in parallel do. If `elastic`, it returns along the curve itself.
    When the size of the strain reaches `ultimate` it breaks, and carries nothing from then on.
    Source: Iwan (1966).
    """

    strains: tuple[float, ...] = attrs.field(converter=_as_points, on_setattr=read_only)
    stresses: tuple[float, ...] = attrs.field(converter=_as_points, on_setattr=read_only)
    elastic: bool = attrs.field(default=False, kw_only=True, validator=flag)
    ultimate: float | None = attrs.field(
        default=None, kw_only=True, validator=optional(positive), on_setattr=read_only
    )
    breaking_strain: float = attrs.field(init=False, repr=False)
    slips: Array = internal([0.0])
    broken: float = internal(0.0)

    def __attrs_post_init__(self) -> None:
        if not self.strains or len(self.strains) != len(self.stresses):
            raise ModelError("Multilinear needs as many strains as stresses, and at least one of each.")
        if any(b <= a for a, b in itertools.pairwise((0, *self.strains))) or min(self.stresses) < 0:
            raise ModelError(
                "The strains of Multilinear must be positive and rising, and no stress negative, not "
                f"{shown(self.strains)} and {shown(self.stresses)}. Leave out the origin."
            )
        self.breaking_strain = self.ultimate or math.inf
        self.slips = np.zeros(len(self.strains))

    def respond(self, strain: float) -> tuple[float, float]:
        if self.broken > 0 or abs(strain) >= self.breaking_strain * (1 - _BREAKING_MARGIN):
            self.broken = 1.0
            return 0.0, 0.0
        stress = tangent = next_slope = 0.0
        for i in range(len(self.strains) - 1, -1, -1):
            run = self.strains[i] - (self.strains[i - 1] if i else 0.0)
            slope = (self.stresses[i] - (self.stresses[i - 1] if i else 0.0)) / run
            stretch = strain - self.slips[i]
            held = min(max(stretch, -self.strains[i]), self.strains[i])
            stress += (slope - next_slope) * held
            if held == stretch:
                tangent += slope - next_slope
            elif not self.elastic:
                self.slips[i] = strain - held
            next_slope = slope
        return stress, tangent

    def get_plastic_parts(self, strain: float) -> list[PlasticPart]:
        slopes = np.diff(self.stresses, prepend=0.0) / np.diff(self.strains, prepend=0.0)
        moduli, whole = -np.diff(slopes, append=0.0), 1.0 - self.broken
        if self.elastic or moduli.min() < -_SAME_SLOPE * slopes[0]:
            raise ModelError(
                "A plastic analysis needs a Multilinear law that is not elastic, and whose slopes fall "
                f"from one line to the next and stay at or above zero, not {shown(slopes.tolist())}."
            )
        return [
            PlasticPart(
                E, whole * E * (strain - slip), -whole * E * reach, whole * E * reach, self.breaking_strain
            )
            for E, reach, slip in zip(moduli.tolist(), self.strains, self.slips)
            if _SAME_SLOPE * slopes[0] < E
        ]
