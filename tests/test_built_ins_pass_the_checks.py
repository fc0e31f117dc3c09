"""`check_material`, `check_section` and `check_element` over every built-in class."""

import inspect

import pytest
from models import E, G, steel_section

import greda as g

STEEL = g.MenegottoPinto(E, 355e3, 0.02)
CONCRETE = {"fcm_MPa": 30, "notional_size_mm": 243, "humidity_percent": 80}
MATERIALS = [
    STEEL,
    g.Elastic(E),
    g.PerfectlyPlastic(E, 355e3, 300e3, 1e-4),
    g.Bilinear(E, 355e3, 0.02),
    g.CombinedHardening(E, 355e3, 1e6, 2e6),
    g.IsotropicBilinear(E, 355e3, 0.02, a1=0.03, a3=0.02),
    g.IsotropicMenegottoPinto(E, 355e3, 0.02, a1=0.03, a3=0.02),
    g.Bimodular(E, E / 3),
    g.RigidPlastic(355e3),
    g.Multilinear([1e-3, 3e-3, 8e-3], [200e3, 300e3, 330e3]),
    g.Brittle(E, 900e3),
    g.Gap(E, -1e-3, fy=300e3, b=0.01),
    g.TensionOnly(E),
    g.CompressionOnly(E),
    g.KentPark(-30e3),
    g.KentParkTension(-30e3, ft=3e3),
    g.Dashpot(1e5),
    g.KelvinChain(30e6, [0.8, 1.2], [10, 200]),
    g.Creep(g.Elastic(30e6), g.Eurocode2Creep(**CONCRETE), cast=-28),
    g.Shrinkage(g.KentPark(-30e3), g.Eurocode2Shrinkage(**CONCRETE, drying_from_days=1)),
    g.ThermalStrain(STEEL, 1e-5, 20.0),
    g.InitialStrain(STEEL, 1e-3),
    g.Prestress(STEEL, 100e3),
    g.Staged(STEEL, active_from=2),
    g.Parallel([STEEL, g.Series([g.Bilinear(E, 355e3, 0.02), g.Elastic(E)])]),
    g.Series([STEEL, g.Elastic(E)]),
]
FIBRES = g.FibreSection.rectangle(STEEL, 0.3, 0.2, 4, 3, GJ=1e4, GAy=1e6, GAz=2e6, offset=(0.05, -0.02))
WALLS = g.ThinWalledFibreSection.channel(0.3, 0.1, 0.012, 0.008, material=STEEL, G=G)
SECTIONS = [
    FIBRES,
    WALLS,
    steel_section(Ay=0.004, Iyz=1e-5, centroid=(0.1, 0.02), shear_centre=(0, -0.05)),
    g.UncoupledSection(N=2e6, Mz=g.Bilinear(2e4, 100, 0.05)),
    g.CompositeSection([FIBRES, steel_section()]),
    g.ThinWalledSection.channel(0.3, 0.1, 0.012, 0.008, E=E, G=G),
]
SPACE, PLANE = (g.Node(0, 1, 2), g.Node(2, 2, 4)), (g.Node(1, 0), g.Node(4, 4))
GEOMETRIES = [g.LinearGeometry(), g.PDelta(), g.Corotational(), g.UpdatedLagrangian()]
ELEMENTS = [
    *(g.FlexibilityBeam(ends, FIBRES, geometry=each) for ends in (PLANE, SPACE) for each in GEOMETRIES),
    g.FlexibilityBeam(
        PLANE, FIBRES, releases=((), ("rz",)), rigid_ends=(0.2, 0.1), geometry=g.Corotational()
    ),
    g.DisplacementBeam(SPACE, FIBRES, releases=(("rx",), ("ry",)), offsets=((0, 0.1, 0), (0.1, 0, 0.2))),
    g.TimoshenkoBeam(SPACE, FIBRES),
    g.ThinWalledBeam(SPACE, WALLS),
    g.Truss(SPACE, STEEL, A=0.01, geometry=g.Corotational()),
    g.Spring(SPACE, ux=g.Bilinear(1e3, 2, 0.1), uy=500, rz=g.Bilinear(1e3, 2, 0.1), x_axis=(1, 2, 0)),
    g.SpringSupport(PLANE[0], FIBRES),
]


def label(item):
    return type(item).__name__


@pytest.mark.parametrize("material", MATERIALS, ids=label)
def test_material(material):
    g.check_material(material, dt=1.0)


@pytest.mark.parametrize("section", SECTIONS, ids=label)
def test_section(section):
    g.check_section(section)


@pytest.mark.parametrize("element", ELEMENTS, ids=label)
def test_element(element):
    g.check_element(element)


def test_no_built_in_class_is_left_out():
    public = [getattr(g, name) for name in g.__all__]
    parts = {
        each
        for each in public
        if isinstance(each, type) and issubclass(each, g.Material | g.Section | g.Element)
    }
    concrete = {each for each in parts if not inspect.isabstract(each)} - {g.StackedElement, g.EnergyElement}
    assert concrete <= {type(each) for each in (*MATERIALS, *SECTIONS, *ELEMENTS)}
