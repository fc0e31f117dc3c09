"""Dynamics together with the other parts."""

import numpy as np
import pytest
from models import E, close, line, portal, steel_section
from oscillators import MASS, PLUCKED, STIFFNESS, decay, oscillator

import greda as g


def shaken_portal(force=1.0, length=1.0, **options):
    """A yielding frame with loads on its girder, in units scaled from kN and m."""
    stress, domain = force / length**2, g.Domain(2)
    nodes = [domain.add_node(x * length, y * length) for x, y in [(0, 0), (0, 4), (6, 4), (6, 0)]]
    law = g.Bilinear(E * stress, 355e3 * stress, 0.05)
    section = g.FibreSection.rectangle(law, 0.2 * length, 0.1 * length, 6, 1)
    for number, name in enumerate(["left", "girder", "right"]):
        domain.add(g.FlexibilityBeam(nodes[number : number + 2], section, geometry=g.PDelta()), name)
    for foot, top in [nodes[:2], nodes[:1:-1]]:
        domain.fix(foot)
        top.mass = 20 * force / length
    loads = [
        g.GroundMotion("ux", 12 * np.sin(0.25 * np.arange(21)), dt=0.05, factor=length),
        g.TimeLoad(g.DistributedLoad("girder", fy=-10 * force / length), g.TimeTable([0, 0.5], [0, 1])),
    ]
    return g.TransientAnalysis(domain, loads, damping=g.Rayleigh(0.2, 0.001, on="committed"), **options)


def test_units_and_algorithms_do_not_change_the_motion():
    history = shaken_portal().run()
    assert history.energy().dissipated[-1] > 1
    sway = history.disp("n2", "ux")
    close(shaken_portal(1e3, 1e3).run().disp("n2", "ux") / 1e3, sway, 1e-7)
    for algorithm in (g.LineSearch(), g.ModifiedNewton(), g.InitialStress()):
        close(shaken_portal(algorithm=algorithm).run().disp("n2", "ux"), sway, 1e-6)


def test_a_checkpoint_goes_on_alike(tmp_path):
    analysis = shaken_portal(integrator=g.GeneralisedAlpha(0.7))
    analysis.run(steps=10)
    g.save_checkpoint(tmp_path / "half.h5", analysis)
    expected, found = analysis.run(), g.load_checkpoint(tmp_path / "half.h5").run()
    close(found.acceleration("n2"), expected.acceleration("n2"), 1e-8)


def test_a_dashpot_damps_by_its_rate():
    domain = oscillator(g.Parallel([g.Elastic(STIFFNESS), g.Dashpot(MASS * 1.0)]))
    history = g.TransientAnalysis(domain, None, 0.001, **PLUCKED).run(steps=300)
    close(history.disp("m", "ux"), decay(history.time, 0.05), 1e-3)


def storey_with_diaphragm():
    domain = g.Domain(3)
    tops = [domain.add_node(x, y, 3, mass={"ux": 2 + x, "uy": 2 + x}) for x, y in [(0, 0), (4, 0), (0, 5)]]
    for top in tops:
        domain.fix(foot := domain.add_node(*top.coordinates[:2], 0))
        domain.add(g.FlexibilityBeam((foot, top), steel_section()))
    domain.add(g.RigidDiaphragm(domain.add_node(1, 1, 3), tops))
    domain.fix(domain.nodes[-1], "uz", "rx", "ry")
    return domain


@pytest.mark.parametrize("build", [storey_with_diaphragm, lambda: portal(steel_section(density=8.0))])
def test_a_mode_shape_vibrates_with_its_period(build):
    domain = build()
    modes = g.ModalAnalysis(domain).solve(modes=2)
    shape, period = modes.shapes[1], modes.periods[1]
    history = g.TransientAnalysis(domain, None, period / 50, displacement=shape).run(steps=50)
    phase = np.arange(1, 51) * 2 * np.arctan(np.pi / 50)  # the average acceleration's own period
    close(history.disp(domain.nodes[1]), np.outer(np.cos(phase), shape.disp(domain.nodes[1])), 1e-6)
    energy = history.energy()
    close(energy.strain + energy.kinetic, np.full(50, 2 * np.pi**2 / period**2), 1e-6)


def test_an_excluded_element_may_be_removed():
    domain = oscillator()
    domain.add(g.SpringSupport((domain.nodes["m"],), ux=STIFFNESS), "prop")
    analysis = g.TransientAnalysis(
        domain, None, 0.01, damping=g.Rayleigh(0, 0.1, exclude=["prop"]), **PLUCKED
    )
    analysis.step()
    domain.remove("prop")
    state = analysis.step()
    close(state.data["damping_force"].max(), 0.1 * STIFFNESS * abs(state.velocity("m", "ux")))


def test_a_bar_with_finite_rotations_circles_as_a_conical_pendulum():
    domain = g.Domain(3)
    top, bob = domain.add_node(0, 0, 0), domain.add_node(0.6, 0, -0.8, mass=1)
    domain.fix(top, "ux", "uy", "uz")
    domain.add(g.SpringSupport((top,), rz=1e-4))  # else the bar could spin about itself
    domain.add(g.FlexibilityBeam((top, bob), steel_section(), geometry=g.Corotational()))
    omega = (10 / 0.8) ** 0.5
    options = {"velocity": {bob: {"uy": 0.6 * omega}}, "integrator": g.GeneralisedAlpha(0.5)}
    half_turn = g.TransientAnalysis(domain, g.NodalLoad(bob, fz=-10), np.pi / omega / 60, **options).run(
        steps=60
    )
    close(half_turn[-1].disp(bob)[:3], [-1.2, 0, 0], 1e-3)


def test_a_channel_vibrates_in_its_coupled_mode():
    plates = [((-0.2, 0), (0.2, 0), 0.02), ((0.2, 0), (0.2, 0.15), 0.02), ((-0.2, 0), (-0.2, 0.15), 0.02)]
    section = g.ThinWalledSection.from_plates(plates, E=200e6, G=80e6, density=8)
    domain, _, _, tip = line(3, section, g.ThinWalledBeam, 3, divisions=2)
    modes = g.ModalAnalysis(domain).solve(modes=2)
    shape = modes.shapes[1]
    assert abs(shape.disp(tip, "rx")) > abs(shape.disp(tip, "uz")) > 0.01
    gentle = {node: dict(zip(shape.dofs(node), 1e-6 * shape.disp(node))) for node in domain.nodes}
    state = g.TransientAnalysis(domain, None, modes.periods[1] / 30, displacement=gentle).run(steps=10)[-1]
    close(state.disp(tip), 1e-6 * np.cos(20 * np.arctan(np.pi / 30)) * shape.disp(tip), 1e-4)


def test_modes_do_not_take_viscosity_for_stiffness_in_silence():
    domain = oscillator(g.Parallel([g.Elastic(STIFFNESS), g.Dashpot(MASS * 1.0)]))
    g.TransientAnalysis(domain, None, 0.01, **PLUCKED).step()
    with pytest.warns(g.GredaWarning, match="viscosity of Dashpot"):
        g.ModalAnalysis(domain).solve()
    g.NewtonRaphsonAnalysis(domain, [], g.LoadControl(1)).step()
    close(g.ModalAnalysis(domain).solve().periods, [2 * np.pi * (MASS / STIFFNESS) ** 0.5])
