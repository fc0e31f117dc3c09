"""The command uniaxialMaterial."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from ....framework.base.errors import ModelError
from ....framework.material.material import Material, own_material
from ....materials.concrete.kent_park import KentPark, KentParkTension
from ....materials.elastic.bimodular import Bimodular
from ....materials.elastic.linear import Elastic
from ....materials.one_sided import CompressionOnly
from ....materials.steel.hardening import CombinedHardening
from ....materials.steel.isotropic_steel import IsotropicBilinear, IsotropicMenegottoPinto
from ....materials.steel.menegotto_pinto import MenegottoPinto
from ....materials.steel.plastic import Bilinear, PerfectlyPlastic
from ....materials.wrappers.combined import Parallel, Series
from ....materials.wrappers.free_strain import InitialStrain
from ..model.adapters import FocusedConcrete, RatchetGap
from ..model.arguments import NUMBERS, Argument, Arguments
from ..model.script import current


def _no_viscosity(given: Arguments) -> None:
    if given.number("eta", 0.0):
        raise ModelError("A viscosity eta other than zero is unsupported.")


def _elastic(given: Arguments) -> Material:
    modulus = given.number("E")
    _no_viscosity(given)
    in_compression = given.number("Eneg", modulus)
    return Elastic(modulus) if in_compression == modulus > 0 else Bimodular(modulus, in_compression)


def _perfectly_plastic(given: Arguments) -> Material:
    modulus, reach = given.named("E epsyP")
    back = given.number("epsyN", reach)
    return PerfectlyPlastic(modulus, modulus * abs(reach), modulus * back, given.number("eps0", 0.0))


def _gap(given: Arguments) -> Material:
    (modulus, limit, gap), ratio = given.named("E Fy gap"), given.number("eta", 0.0)
    if limit * gap < 0:
        raise ModelError("Fy and gap must have one sign.")
    recentres = not given.remain or given.choice("option", {"damage": False, "noDamage": True})
    return RatchetGap(modulus, gap, limit, ratio, recentres=recentres)


def _isotropic(given: Arguments) -> dict[str, Any]:
    """The keywords of a steel with isotropic hardening, or none if it has none."""
    a1, a2, a3, a4 = given.named("a1 a2 a3 a4") if given.remain else (0.0, 1.0, 0.0, 1.0)
    return {"a1": a1, "a2": a2 if a1 else 1.0, "a3": a3, "a4": a4 if a3 else 1.0} if a1 or a3 else {}


def _steel01(given: Arguments) -> Material:
    (fy, modulus, b), isotropic = given.named("Fy E0 b"), _isotropic(given)
    return IsotropicBilinear(modulus, fy, b, **isotropic) if isotropic else Bilinear(modulus, fy, b)


def _steel02(given: Arguments) -> Material:
    fy, modulus, b = given.named("Fy E0 b")
    rounding = given.named("R0 cR1 cR2") if given.remain else (15.0, 0.925, 0.15)
    isotropic, stress = _isotropic(given), given.number("sigInit", 0.0)
    steel = (IsotropicMenegottoPinto if isotropic else MenegottoPinto)(modulus, fy, b, *rounding, **isotropic)
    return InitialStrain(steel, -stress / modulus) if stress else steel


def _hardening(given: Arguments) -> Material:
    law = CombinedHardening(*given.named("E sigmaY H_iso H_kin"))
    _no_viscosity(given)
    return law


def _envelope(given: Arguments) -> list[float]:
    return [-abs(each) for each in given.named("fpc epsc0 fpcu epsU")]


def _concrete02(given: Arguments) -> Material:
    envelope, (ratio, strength, softening) = _envelope(given), given.named("lambda ft Ets")
    tension: dict[str, Any] = {"ft": strength, "Ets": softening} if strength else {"ft": 0.0}
    law = KentParkTension(*envelope, unloading_ratio=ratio, **tension)
    if ratio * law.E * abs(law.ecu) > abs(law.fcu):
        return law
    return FocusedConcrete(*envelope, unloading_ratio=ratio, **tension)


def _parts(given: Arguments) -> tuple[Material, ...]:
    return tuple(current.model.materials[tag] for tag in given.integers("A material tag"))


_LAWS: dict[str, Callable[[Arguments], Material]] = {
    "Elastic": _elastic,
    "ElasticPP": _perfectly_plastic,
    "ElasticPPGap": _gap,
    "ENT": lambda given: CompressionOnly(given.number("E")),
    "Steel01": _steel01,
    "Steel02": _steel02,
    "Hardening": _hardening,
    "Concrete01": lambda given: KentPark(*_envelope(given)),
    "Concrete02": _concrete02,
    "Parallel": lambda given: Parallel(_parts(given), **given.flags(factors=NUMBERS)),
    "Series": lambda given: Series(_parts(given)),
    "InitStrainMaterial": lambda given: InitialStrain(
        current.model.materials.read(given), -given.number("eps0")
    ),
}
_LAWS["InitStrain"] = _LAWS["InitStrainMaterial"]


def uniaxialMaterial(*values: Argument | Material) -> None:
    """uniaxialMaterial(type, tag, *arguments), or uniaxialMaterial(material, tag) for any greda material."""
    with Arguments("uniaxialMaterial", values) as given:
        if values and not isinstance(values[0], str):
            material = own_material(given.take("The material"), "The material")
            tag = current.model.materials.read_new(given)
        else:
            make = given.choice("uniaxialMaterial", _LAWS)
            tag, material = current.model.materials.read_new(given), make(given)
        given.finish()
        current.model.materials[tag] = material
