"""The strength of a material in each sense, as the fully plastic resultants of a section need it."""

from __future__ import annotations

import contextlib
import inspect
import math
from abc import abstractmethod
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..base.errors import ModelError
from ..base.validation import is_number
from .law import MaterialLaw
from .material import Material

# Within a law's elastic range, and yet far above the round-off in its stress.
_FIRST_STRAIN = 1e-9
# The strains of a loading curve in yield strains, 1 % apart: far enough for a hyperbola to level off.
_STRAINS = np.geomspace(0.05, 1000, 1000)
# Steps of no length, and steps so long in any unit that a viscous law shows its static strength.
_STEP_LENGTHS = (0.0, 1e12)
# A stated strength may miss the curve's by this share, which is a few steps of the curve.
_AGREEMENT = 0.03
# A slope below this share of the modulus is round-off on a plateau.
_LEVEL = 1e-9
# At a sharp yield point the slope falls at once from above the first share of the modulus to below the other.
_ELASTIC, _YIELDED = 0.99, 0.9
_PROOF_STRAIN = 0.002
# The secants, as shares of the modulus, between which the usual forms of Ramberg and Osgood's law put fy.
_SECANTS = (0.9, 1 / 3)
# "No strength" allows this share of that in the other sense, as concrete has, within so many yield strains.
_WEAK_SHARE, _WEAK_REACH = 0.2, 10


class Strength(NamedTuple):
    """Neither is negative."""

    compression: float
    tension: float


class LawWithStrength(MaterialLaw):
    """A built-in law that declares its strength."""

    @abstractmethod
    def _get_strength(self) -> Strength | None:
        """None if it has none that a plastic section could use."""


def strength_of(material: Material) -> Strength:
    """What a built-in law declares, or what a user's law states and its response confirms."""
    if isinstance(material, LawWithStrength) and _responds_as_declared(type(material)):
        strength = material._get_strength()
    else:
        strength = _confirmed_strength(material)
    if strength is None:
        raise ModelError(
            f"{type(material).__name__} does not tell its strength as a steel or a concrete does. Give fy=."
        )
    return strength


def _responds_as_declared(kind: type[LawWithStrength]) -> bool:
    """A declaration says nothing about a subclass that replaces any part of the response."""
    owner = next(base for base in kind.__mro__ if "_get_strength" in vars(base))
    response = {*dir(owner)} - {*dir(MaterialLaw)} | {"respond", "set_trial_strain", "get_stress", "commit"}
    methods = {name: inspect.getattr_static(owner, name) for name in response if not name.startswith("__")}
    return all(
        inspect.getattr_static(kind, name) is method
        for name, method in methods.items()
        if inspect.isfunction(method) or isinstance(method, property)
    )


def _stated(material: Material) -> dict[str, float]:
    """The attributes through which a user's law may tell its strength. They may mean something else."""
    given = {name: getattr(material, name, None) for name in ("fy", "fy_compression", "fc")}
    return {name: float(value) for name, value in given.items() if is_number(value) and math.isfinite(value)}


def _confirmed_strength(material: Material) -> Strength | None:
    stated = _stated(material)
    fy, fc = max(stated.get("fy", 0.0), 0.0), abs(stated.get("fc", 0.0))
    if not (fy or fc):
        return None
    steel, concrete = Strength(abs(stated.get("fy_compression", fy)), fy), Strength(fc, 0.0)
    problem = "is not the strength that it shows when it is strained each way"
    for dt in _STEP_LENGTHS:
        test = _Test(material, dt)
        yields, crushes = test.yields_at(fy, 1), test.crushes_at(fc)
        is_steel = yields and (test.yields_at(steel.compression, -1) or test.is_weak(steel, -1))
        is_concrete = crushes and test.is_weak(concrete, 1)
        if (is_concrete and yields) or (is_steel and crushes and not _agree(steel.compression, fc)):
            problem = "leaves open whether it is a steel or a concrete"
            break
        if is_steel or is_concrete:
            return steel if is_steel else concrete
    values = ", ".join(f"{name} = {value:g}" for name, value in stated.items())
    raise ModelError(
        f"{type(material).__name__} has {values}, which {problem}. A steel yields at fy and at "
        "fy_compression; a concrete peaks at fc and takes no tension. Give fy=, or make the section for "
        "this purpose of PerfectlyPlastic or KentPark."
    )


def _agree(found: float, stated: float) -> bool:
    return abs(found - stated) <= _AGREEMENT * stated


class _Test(NamedTuple):
    """Strains copies of a material in one `sense`, 1 or -1, in steps that last `dt`."""

    material: Material
    dt: float

    def yields_at(self, stress: float, sense: int) -> bool:
        curve = self._curve(stress, sense)
        return curve is not None and (curve.levels_off_at(stress) or curve.yields_at(stress))

    def crushes_at(self, stress: float) -> bool:
        curve = self._curve(stress, -1)
        return curve is not None and curve.levels_off_at(stress)

    def is_weak(self, strength: Strength, sense: int) -> bool:
        """Whether it carries next to nothing in the sense in which it claims no strength."""
        curve = None if min(strength) else self._curve(max(strength), -sense)
        if curve is None:
            return False
        strains = _STRAINS[_STRAINS < _WEAK_REACH] * max(strength) / curve.modulus
        return bool(self._stresses(strains, sense).max(initial=0.0) <= _WEAK_SHARE * max(strength))

    def _curve(self, stress: float, sense: int) -> _Curve | None:
        """Around the strain at which it would reach `stress` elastically; None if it starts slack."""
        first = self._stresses(np.array([0.0, _FIRST_STRAIN]), sense) if stress else np.empty(0)
        if len(first) < 2 or first[1] <= first[0]:
            return None
        modulus = (first[1] - first[0]) / _FIRST_STRAIN
        strains = np.r_[0.0, _STRAINS * stress / modulus]
        stresses = self._stresses(strains, sense)
        return _Curve(strains[: len(stresses)], stresses, modulus) if len(stresses) > 3 else None

    def _stresses(self, strains: Array, sense: int) -> Array:
        """As far as the law goes: it need not be meant for such strains, and may fail there in any way."""
        twin, stresses = self.material.copy(), []
        with contextlib.suppress(Exception), np.errstate(all="ignore"):
            for strain in strains.tolist():
                if self.dt:
                    twin.set_time(twin.time + self.dt, self.dt)
                twin.set_trial_strain(sense * strain)
                if not math.isfinite(stress := sense * float(twin.get_stress())):
                    break
                stresses.append(stress)
                twin.commit()
        return np.array(stresses)


class _Curve:
    """A loading curve from zero strain, up to its first peak or plateau."""

    def __init__(self, strains: Array, stresses: Array, modulus: float) -> None:
        slopes = np.diff(stresses) / np.diff(strains) / modulus
        rising = int(np.append(slopes > _LEVEL, False).argmin())
        self.modulus, self.has_peak, self.slopes = modulus, rising < len(slopes), slopes[:rising]
        self.strains, self.stresses = strains[: rising + 1], stresses[: rising + 1]
        self.plastic = self.strains - (self.stresses - stresses[0]) / modulus

    def levels_off_at(self, stress: float) -> bool:
        """At its peak, or where the line along which it ends up hardening meets the elastic one."""
        return (self.has_peak and _agree(self.stresses[-1], stress)) or _agree(self._knee(1.0), stress)

    def yields_at(self, stress: float) -> bool:
        """At a sharp yield point, at the 0.2 % proof stress, or in the bend of a power law."""
        if _agree(np.interp(_PROOF_STRAIN, self.plastic, self.stresses, right=math.nan), stress):
            return True
        corners = np.flatnonzero((self.slopes[:-2] > _ELASTIC) & (self.slopes[2:] < _YIELDED))
        if len(corners):
            return _agree(self.stresses[corners[0] + 2], stress)
        # A power law grows by like factors from decade to decade; a curve that levels off by ever less.
        early, middle, late = map(self._knee, (0.01, 0.1, 1.0))
        if not (early > 0 and middle > 0 and late / middle > max(1 + _AGREEMENT, math.sqrt(middle / early))):
            return False
        secant = 1 - np.interp(stress, self.stresses[1:], self.plastic[1:] / self.strains[1:], right=math.nan)
        return bool(_SECANTS[0] >= secant >= _SECANTS[1])

    def _knee(self, share: float) -> float:
        """The stress at which the tangent at this share of the last strain meets the elastic line."""
        at = int(np.searchsorted(self.strains, share * self.strains[-1])) - 2  # the last step may be partial
        if at < 0 or self.slopes[at] > _YIELDED:
            return math.nan
        slope = self.slopes[at]
        return float(self.stresses[at] - self.modulus * self.plastic[at] * slope / (1 - slope))
