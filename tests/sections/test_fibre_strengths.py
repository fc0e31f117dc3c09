"""The strength that a fibre's law declares, or states and then has to show."""

import math

import attrs
import numpy as np
import pytest
from models import close
from scipy.optimize import brentq

import greda as g

E, FY, EC, FC = 2e8, 250e3, 30e6, 30e3


def strengths(law):
    """In compression and in tension: the ends of the interaction, less what two bars of strength 1 add."""
    bars = g.Fibres(g.PerfectlyPlastic(E=1, fy=1), y=[-1, 1], z=0, area=0.5)
    surface = g.surface_of_fibres(g.FibreSection([g.Fibres(law, 0, 0, 1), bars]))
    return [1 / surface.get_usage([sense, 0, 0, 0, 0, 0, 0]) - 1 for sense in (-1, 1)]


def law(curve, **attributes):
    """A user's law with this loading curve and these attributes."""

    def respond(self, strain):
        return curve(strain), (curve(strain + 1e-10) - curve(strain)) / 1e-10

    return type("Own", (g.MaterialLaw,), {"respond": respond, "compiled": False, **attributes})()


def steel(shape, compression=1.0, modulus=E, fy=FY):
    """`shape` is the stress over fy at a strain in yield strains."""

    def curve(strain):
        size = fy if strain > 0 else -compression * fy
        return size * shape(strain * modulus / size) if size else 0.0

    return curve


def ramberg_osgood(alpha, n):
    return lambda x: x and brentq(lambda s: s + alpha * s**n - x, 0, min(x, 100), xtol=1e-16)


def flat(x):
    return min(x, 1)


def parabola(x):
    return x * (1 - x / 4) if x < 2 else max(1.2 - 0.1 * x, 0.2)


def concrete(shape=parabola, ft=0.0):
    def curve(strain):
        if strain < 0:
            return -FC * shape(-strain * EC / FC)
        return min(EC * strain, max(2 * ft - EC * strain, 0.0))

    return curve


def too_far(x):
    if x > 30:
        raise RuntimeError("beyond the calibration")
    return min(x, 0.98 + 0.02 * x)


STEELS = {
    "flat": flat,
    "hardening": lambda x: min(x, 0.98 + 0.02 * x),
    "steeply hardening": lambda x: min(x, 0.5 + 0.5 * x),
    "plateau, then hardening": lambda x: min(x, 1 + 0.5 * math.tanh(max(x - 10, 0) / 30)),
    "Voce": lambda x: min(x, 1.6 - 0.6 * math.exp((1 - x) / 2)),
    "Ludwik": lambda x: min(x, 1 + 0.1 * max(x - 1, 0) ** 0.5),
    "Menegotto-Pinto": lambda x: 0.02 * x + 0.98 * x / (1 + x**5) ** 0.2,
    "Bouc-Wen": lambda x: 0.05 * x - 0.95 * math.expm1(-x),
    "hyperbola": lambda x: x / (1 + x),
    "proof stress": ramberg_osgood(0.002 * E / FY, 6),
    "secant stress": ramberg_osgood(3 / 7, 10),
    "breaking": lambda x: min(x, 0.98 + 0.02 * x) * (x < 50),
    "softening": lambda x: min(x, max(1.05 - 0.05 * x, 0.2)),
    "raising": too_far,
}
CONCRETES = {
    "softening": concrete(),
    "cracking": concrete(ft=0.1 * FC),
    "flat": concrete(flat),
    "Popovics": concrete(lambda x: x / (1 + x**2 / 4)),
    "slightly hardening": concrete(lambda x: min(x, 0.999 + 0.001 * x)),
}


@pytest.mark.parametrize(
    ("material", "due"),
    [
        (g.PerfectlyPlastic(E, FY, -100e3, initial_strain=0.01), (100e3, FY)),
        (g.RigidPlastic(FY, 100e3), (100e3, FY)),
        (g.Bilinear(E, FY, 0.95), (FY, FY)),
        (g.CombinedHardening(E, FY, E), (FY, FY)),
        (g.IsotropicBilinear(E, FY, 0.01, a1=0.1), (FY, FY)),
        (g.MenegottoPinto(E, FY, 0.01, R0=0.3), (FY, FY)),
        (g.IsotropicMenegottoPinto(E, FY, 0.01, R0=0.3), (FY, FY)),
        (g.KentPark(-FC), (FC, 0)),
        (g.KentParkTension(FC, ft=FC / 2), (FC, 0)),
    ],
)
def test_built_in_laws_declare_theirs(material, due):
    close(strengths(material), due)


@pytest.mark.parametrize(
    "material",
    [
        g.Gap(E, 0.001, FY),
        g.Brittle(E, FY),
        g.InitialStrain(g.Bilinear(E, FY, 0.0), 0.0),
        law(math.tanh, fy=None),
    ],
)
def test_other_laws_tell_none(material):
    with pytest.raises(g.ModelError, match=f"{type(material).__name__} does not tell.*Give fy="):
        strengths(material)


@pytest.mark.parametrize("shape", STEELS.values(), ids=STEELS)
def test_a_steel_tells_its_own_whatever_else_it_holds(shape):
    close(strengths(law(steel(shape), fy=FY)), (FY, FY))
    close(strengths(law(steel(shape), fy=FY, fc=FC, gap=0.1)), (FY, FY))
    close(strengths(law(steel(shape, 0.8), fy=FY, fy_compression=-0.8 * FY)), (0.8 * FY, FY))
    close(strengths(law(steel(shape, 0.0), fy=FY, fy_compression=0)), (0, FY))


@pytest.mark.parametrize("shape", STEELS.values(), ids=STEELS)
@pytest.mark.parametrize("factor", [1e-6, 1e-3, 0.145, 0.5, 2.5, 6.9, 1e3])
def test_fy_in_other_units_is_refused(shape, factor):
    with pytest.raises(g.ModelError, match=r"Own has fy = .*Give fy="):
        strengths(law(steel(shape), fy=factor * FY))


@pytest.mark.parametrize(("modulus", "fy"), [(1, 1), (29e3, 50), (2e11, 250e6), (1e12, 1)])
def test_a_steel_in_any_units(modulus, fy):
    close(strengths(law(steel(flat, 1.0, modulus, fy), fy=fy)), (fy, fy))


@pytest.mark.parametrize("curve", CONCRETES.values(), ids=CONCRETES)
def test_a_concrete_is_no_steel(curve):
    close(strengths(law(curve, fc=-FC)), (FC, 0))
    close(strengths(law(curve, fc=FC, fy=400e3)), (FC, 0))
    for attributes in ({"fpc": FC, "fy": 400e3}, {"fy": FC}, {"fc": FC / 1000}, {"fc": FC / 0.85}):
        with pytest.raises(g.ModelError, match=r"Own has .*Give fy="):
            strengths(law(curve, **attributes))


@pytest.mark.parametrize(
    "material",
    [
        law(steel(flat, 1.2), fy=FY, fc=1.2 * FY),
        law(steel(flat, 0.0), fy=FY),
        law(steel(flat), fy=FY, fy_compression=FY / 2),
        law(steel(flat), fc=FY),
        law(steel(flat, 10.0), fy=FY, fc=10 * FY),
        law(lambda strain: E * strain, fy=FY),
        law(lambda strain: np.clip(E * (strain - 0.001), 0, FY), fy=FY, gap=0.001),
    ],
)
def test_a_strength_that_does_not_hold_or_is_ambiguous_is_refused(material):
    with pytest.raises(g.ModelError, match=r"Own has .*Give fy="):
        strengths(material)
    close(g.PlasticCapacities.of_fibres(g.FibreSection(g.Fibres(material, 0, 0, 2)), fy=3).Np, 6)


def test_a_viscous_steel_has_its_static_strength_and_stays_as_it_was():
    @attrs.define
    class Perzyna(g.MaterialLaw):
        fy: float
        plastic: float = g.internal(0.0)

        def respond(self, strain):
            stress, share = E * (strain - self.plastic), self.dt / (1 + self.dt)
            excess = math.copysign(max(abs(stress) - self.fy, 0.0), stress)
            self.plastic += share * excess / E
            return stress - share * excess, E * (1 - share * bool(excess))

    section = g.FibreSection(g.Fibres(Perzyna(FY), 0, 0, 1))
    close(g.PlasticCapacities.of_fibres(section).Np, FY)
    assert (section.parts[0].material.plastic, section.parts[0].material.time) == (0, 0)


def test_a_subclass_keeps_the_declaration_only_with_the_response():
    class Labelled(g.Bilinear):
        fc, gap, fy_compression = 1.0, 2.0, 3.0

    class Breaking(g.Bilinear):
        def respond(self, strain):
            return super().respond(strain) if abs(strain) < 0.05 else (0.0, 0.0)

    class Cable(g.Bilinear):
        def respond(self, strain):
            return super().respond(strain) if strain > 0 else (0.0, 0.0)

    class Grown(g.IsotropicMenegottoPinto):
        def get_growth(self, direction):
            return 1.5

    class Confined(g.KentPark):
        def envelope(self, strain):
            return tuple(1.3 * each for each in super().envelope(strain))

    close(strengths(Labelled(E, FY, 0.95)), (FY, FY))
    close(strengths(Breaking(E, FY, 0.02)), (FY, FY))
    for material in (Cable(E, FY, 0.02), Grown(E, FY, 0.02), Confined(FC)):
        with pytest.raises(g.ModelError, match=f"{type(material).__name__} has .*Give fy="):
            strengths(material)
