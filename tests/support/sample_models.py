"""The models of tests/samples/models_v1.zip, which every later release must open.

`stored_models.py` writes it. Between them they use every kind of stack, analysis and load.
Add models, but never change one.
"""

import numpy as np
import pytest
from models import line, portal, steel_section, step_to
from user_classes import CamelPlastic, Cubic, Hardening, Stiffening

import greda as g

STEPS = 2
"""The steps before a checkpoint, and again after it."""

STEEL = {"E": 200e6, "fy": 100e3, "b": 0.02}
CONCRETE = {"fcm_MPa": 38, "notional_size_mm": 200, "humidity_percent": 70}


def fibres(law=None, **options):
    return g.FibreSection.rectangle(law or g.Bilinear(**STEEL), 0.3, 0.1, 4, **options)


def laws():
    """Every law side by side, in a cycle."""
    elastic, steel, isotropic = g.Elastic(200e6), g.Bilinear(**STEEL), {"a1": 0.1, "a3": 0.1}
    parts = [
        g.Bimodular(2e8, 1e8),
        g.Brittle(2e8, 2e5),
        g.CombinedHardening(2e8, 1e5, 1e6, 2e6),
        g.CompressionOnly(2e8),
        g.TensionOnly(2e8),
        g.Gap(2e8, 5e-4, 1e5, 0.1),
        g.IsotropicBilinear(**STEEL, **isotropic),
        g.IsotropicMenegottoPinto(**STEEL, **isotropic),
        g.MenegottoPinto(**STEEL),
        g.KentPark(-3e4),
        g.KentParkTension(-3e4, ft=3e3),
        g.Multilinear([5e-4, 2e-3], [1e5, 1.5e5]),
        g.PerfectlyPlastic(2e8, 1e5),
        g.RigidPlastic(1e5),
        g.Series([steel, elastic]),
        g.InitialStrain(steel, 1e-4),
        g.Prestress(steel, 1e4),
        g.ThermalStrain(steel, 1e-5, 10),
    ]
    domain = g.Domain(1)
    ends = domain.add_node(0), domain.add_node(1)
    domain.add(g.Truss(ends, g.Parallel(parts), A=1e-3))
    domain.fix(ends[0])
    control = g.DisplacementControl(ends[1], "ux", 0.0015, targets=(0.0015, -0.0015, 0.003))
    return g.NewtonRaphsonAnalysis(domain, g.NodalLoad(ends[1], fx=1), control)


def frame(make):
    """Each beam, plane geometry, kind of section and end option, under every kind of static load."""
    domain = g.Domain(2)
    for name, point in zip("abcde", [(0, 0), (0, 4), (6, 4), (6, 0), (9, 4)]):
        domain.add_node(*point, name=name)
    shearing = g.CompositeSection([fibres(), g.UncoupledSection(Vy=g.Elastic(1e6))])
    stepped = g.Stepped([steel_section(density=8), steel_section(Iz=2e-4, density=8)])
    column = {"geometry": g.Corotational(), "integration": g.HingeRadau(0.3), "rigid_ends": (0, 0.2)}
    domain.add_member(g.FlexibilityBeam, ("a", "b"), fibres(), name="left", **column)
    domain.add_member(g.FlexibilityBeam, ("b", "c"), stepped, name="girder", releases=((), ("rz",)))
    column = {"geometry": g.PDelta(), "integration": g.Gauss(2), "offsets": ((0.1, 0), (0, 0))}
    domain.add_member(g.DisplacementBeam, ("d", "c"), fibres(), name="right", **column)
    domain.add_member(g.TimoshenkoBeam, ("c", "e"), shearing, name="arm", geometry=g.UpdatedLagrangian())
    domain.add_member(g.Truss, ("d", "e"), g.Bilinear(**STEEL), A=1e-3, geometry=g.Corotational())
    a, b, c, d, e = domain.nodes
    domain.add(g.Spring((a, c), ux=g.Bilinear(1e3, 5, 0.1), arms=False))
    domain.add(g.SpringSupport(d, rz=1e4))
    domain.add(g.InclinedSupport(d, (1, 1)))
    domain.add(g.LinearConstraint([(e, "rz", 1.0), (b, "rz", -1.0)]), "gap")
    domain.fix(a)
    domain.fix(d, "uy")
    dead = [g.SelfWeight((0, -9.81), "girder"), g.PrescribedDisplacement(a, uy=-0.001)]
    step_to(domain, [*dead, g.PrescribedGap("gap", 1e-4)])
    loads = [
        g.NodalLoad(b, fx=10, offset=(0, 0.1)),
        g.DistributedLoad("girder", fy=(-1, -2), start=1),
        g.PointLoad("left", 1, fy=-1, axes="local"),
        g.TemperatureLoad("right", alpha=1e-5, gradient_y=5),
        g.ImposedStrain("arm", axial=1e-5),
    ]
    return make(domain, g.LoadCase("live", loads, factor=1.5))


def space():
    """Finite rotations of thin-walled and solid beams, with a member that joins on the deformed model."""
    plates = (0.3, 0.15, 0.011, 0.007)
    section = g.ThinWalledSection.i_shape(*plates, E=200e6, G=80e6)
    walls = g.ThinWalledFibreSection.i_shape(*plates, material=g.Bilinear(**STEEL), G=80e6, strips=2)
    domain, _, _, tip = line(3, walls, g.ThinWalledBeam, 3, integration=g.Lobatto(3))
    step_to(domain, g.NodalLoad(tip, fz=-10, mx=0.2))
    ends = [domain.add_node(3, y, 0) for y in (1, -1, -2)]
    domain.add_member(g.ThinWalledBeam, (tip, ends[0]), section)
    released = {"geometry": g.Corotational(), "releases": ((), ("ry",))}
    domain.add_member(g.FlexibilityBeam, (tip, ends[1]), steel_section(), **released)
    domain.add_member(g.DisplacementBeam, ends[1:], steel_section(), geometry=g.UpdatedLagrangian())
    domain.add(g.SpringSupport(ends[2], rz=1e3))
    loads = [g.NodalLoad(ends[0], fz=-0.1, offset=(0, 0, 0.1)), g.NodalLoad(tip, fz=-4, my=1, moment="axial")]
    return g.NewtonRaphsonAnalysis(domain, loads, g.LoadControl(1))


def floor():
    """Constraints in space, and a load that follows a table."""
    domain = g.Domain(3)
    tops = [domain.add_node(x, y, 3) for x, y in [(0, 0), (4, 0), (4, 3), (0, 3)]]
    for top in tops:
        domain.fix(base := domain.add_node(*top.coordinates[:2], 0))
        domain.add_member(g.FlexibilityBeam, (base, top), steel_section(), integration=g.Radau(3))
    domain.add(g.RigidDiaphragm(tops[0], tops[1:3]))
    domain.add(g.RigidLink(tops[3], [arm := domain.add_node(0, 4, 3)]))
    domain.tie(tops[0], tops[3], "uy")
    load = g.TimeLoad(g.NodalLoad(arm, fy=10, fx=1), g.TimeTable([0, 2, 4], [0, 1, -1]))
    return g.InitialStressAnalysis(domain, load, g.LoadControl(1))


def staged():
    """Concrete creeps and shrinks. A topping joins, a hinge is locked and a prop is taken away."""
    concrete = g.Creep(g.Elastic(30e6), g.Eurocode2Creep(**CONCRETE), cast=0)
    concrete = g.Shrinkage(concrete, g.Eurocode2Shrinkage(**CONCRETE, drying_from_days=7), cast=0)
    chain = g.Staged(g.KelvinChain(30e6, [0.8, 1.2], [10, 200]), stage="top")
    parts = [
        g.Fibres.rectangle(concrete, 0.5, 0.3, 2),
        g.Fibres.rectangle(chain, 0.1, 0.3, 1, offset=(0.3, 0)),
    ]
    domain = g.Domain(2, time=28)
    a, b = domain.add_node(0, 0), domain.add_node(8, 0)
    options = {"releases": (("rz",), ()), "divisions": 2, "integration": g.Lobatto(3)}
    beam = domain.add_member(g.FlexibilityBeam, (a, b), g.FibreSection(parts), **options)
    prop = domain.add(g.SpringSupport(beam.nodes[1], uy=1e4))
    domain.fix(a)
    domain.fix(b, "uy")
    step_to(domain, g.DistributedLoad(beam, fy=-10))
    domain.lock(beam, 0)
    domain.activate("top")
    domain.remove(prop)
    return g.CreepAnalysis(domain, [29, 35, 50, 100], substeps=2)


def shaken():
    domain = portal(fibres(density=500.0), integration=g.Lobatto(3))
    domain.add(g.SpringSupport(domain.nodes["b"], ux=g.Dashpot(20.0)))
    gust = g.TimeLoad(g.NodalLoad("b", fx=50), g.TimeTable([0, 1], [0, 1]))
    loads = [g.GroundMotion("ux", 30 * np.sin(np.arange(9)), 0.03), gust]
    options = {"damping": g.Rayleigh(0.3, 1e-3), "integrator": g.GeneralisedAlpha(0.8)}
    return g.TransientAnalysis(domain, loads, velocity={"b": {"ux": 0.1}}, **options)


def hinged(make, **options):
    domain = portal(steel_section(yield_surface=g.MomentAxialLimit(100, 2000)))
    return make(domain, [g.NodalLoad("b", fx=10), g.DistributedLoad("girder", fy=-1)], **options)


def users():
    """A user's element, section, material and law, and a spring that yields on a surface."""
    domain, _, root, tip = line(3, Stiffening(2e6, 2e4, 1e4), integration=g.Lobatto(3))
    domain.add(Cubic((root, tip), 10.0))
    for law in (CamelPlastic(200e6, 100e3), Hardening(200e6, 100e3, 2e6)):
        domain.add(g.Truss((root, tip), law, A=1e-3))
    domain.add(g.SpringSupport(tip, steel_section(Iz=1e-5, A=1e-6, yield_surface=g.MomentLimit(5))))
    return g.NewtonRaphsonAnalysis(domain, g.NodalLoad(tip, fx=1000, fy=20), g.LoadControl(1))


class EnergyBar(g.EnergyElement):
    dofs = ("ux",)

    def __init__(self, nodes, k):
        super().__init__(nodes)
        self.k = k

    def energy(self, u):
        return self.k * ((u[1] - u[0]) ** 2 / 2 + (u[1] - u[0]) ** 4 / 4)


def from_energy():
    pytest.importorskip("sympy")
    domain = g.Domain(1)
    a, b = domain.add_node(0), domain.add_node(1)
    domain.add(EnergyBar((a, b), 10.0))
    domain.fix(a)
    return g.NewtonRaphsonAnalysis(domain, g.NodalLoad(b, fx=1), g.LoadControl(1))


def direct_results():
    domain = portal(steel_section(density=8, yield_surface=g.MomentLimit(100)))
    wind, dead = g.NodalLoad("b", fx=10), g.DistributedLoad("girder", fy=-10)
    return {
        "linear": g.LinearAnalysis(domain).solve(dead),
        "buckling": g.BucklingAnalysis(domain).solve(dead),
        "modes": g.ModalAnalysis(domain).solve(1),
        "limit": g.LimitAnalysis(domain).solve(wind, constant=dead),
        "shakedown": g.ShakedownAnalysis(domain).solve([wind, -1 * wind], constant=dead),
    }


MODELS = {
    "users": users,
    "energy": from_energy,
    "laws": laws,
    "arc_length": lambda: frame(lambda *given: g.StaticAnalysis(*given, g.ArcLength(0.03), g.LineSearch())),
    "gdc": lambda: frame(lambda *given: g.GDCAnalysis(*given, first_increment=2.0)),
    "space": space,
    "floor": floor,
    "staged": staged,
    "transient": shaken,
    "hinges": lambda: hinged(g.NewtonRaphsonAnalysis, control=g.DisplacementControl("b", "ux", 0.015)),
    "hinge_by_hinge": lambda: hinged(g.HingeAnalysis, constant=g.NodalLoad("c", fy=-50), order="second"),
}
