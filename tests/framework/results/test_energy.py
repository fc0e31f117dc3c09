"""Energy results against closed forms, and the balance along a path."""

import numpy as np
import pytest
from models import STRONG, WEAK, A, E, G, J, close, line, portal, solve, steel_section, step_to, verified

import greda as g


@pytest.mark.parametrize("kind", [g.FlexibilityBeam, g.DisplacementBeam])
@pytest.mark.parametrize("divisions", [1, 2, 4])
def test_pe3_energy_of_the_recovered_moments(kind, divisions):
    domain, member, _, _ = line(2.0, g.ElasticSection(E=1000, A=1, Iz=1), kind, divisions=divisions)
    energy = solve(domain, g.DistributedLoad(member, fy=-12)).energy()
    found = [energy.strain, energy.by_resultant.Mz, energy.load_work / 2, -energy.potential]
    verified("PE3", "energy of the recovered moments", found, [0.1152] * 4, 1e-10)


def test_strain_energy_by_resultant_in_space():
    domain, member, _, tip = line(3.0, steel_section(Ay=0.004, Az=0.002), ndim=3, divisions=2)
    state = solve(domain, g.NodalLoad(tip, fx=100, fz=2, fy=3, mx=4))
    stiffness = np.array([E * A, G * 0.004, G * 0.002, G * J, E * WEAK, E * STRONG])
    expected = np.array([100**2, 2**2, 3**2, 4**2, 3**2 * 3, 2**2 * 3]) * 3 / (2 * stiffness)
    close(state.energy().by_resultant[:6] / expected, np.ones(6))
    close(sum(state.energy(each).strain for each in member.elements), expected.sum())
    close(state.energy(member).potential, -expected.sum())


@pytest.mark.parametrize("analyse", [solve, step_to])
def test_loads_of_every_kind_do_twice_the_strain_energy(analyse):
    options = {"rigid_ends": (0.3, 0.2), "releases": (("ry",), ()), "divisions": 2}
    domain, member, _, tip = line(4.0, steel_section(Ay=0.004), ndim=3, supports="clamped", **options)
    domain.free(tip, "uz")
    domain.add(g.SpringSupport((tip,), uz=500.0))
    loads = [
        g.DistributedLoad(member, fx=3, fz=(1, 5), my=2, start=0.1, end=3.0, section_point=(0.1, 0.05)),
        g.PointLoad(member, 1.3, fy=2, mz=-3, mx=1, axes="local"),
        g.NodalLoad(tip, fz=-2),
    ]
    energy = analyse(domain, loads).energy()
    close(energy.load_work, 2 * energy.strain, 1e-6)


def test_heating_and_settlement_store_energy_and_dissipate_none():
    domain, member, _, end = line(2.0, supports="clamped")
    loads = [g.ImposedStrain(member, axial=1e-3), g.PrescribedDisplacement(end, uy=0.01)]
    energy = g.NewtonRaphsonAnalysis(domain, loads, g.LoadControl(0.5)).run(steps=2).energy()
    stored = (E * A * 1e-6 + 6 * E * STRONG * 1e-4 / 8) * np.array([0.25, 1])
    close([energy.strain, energy.work, energy.potential], [stored] * 3)
    close(energy.dissipated, [0, 0], scale=stored[1])


@pytest.mark.parametrize("is_truss", [True, False])
def test_a_plastic_cycle_dissipates_its_loop(is_truss):
    domain, law = g.Domain(1), g.PerfectlyPlastic(1000.0, 10.0)
    nodes = [domain.add_node(x) for x in (0, 1)]
    domain.fix(nodes[0])
    domain.add(g.Truss(nodes, law, A=1.0) if is_truss else g.Spring(nodes, ux=law))
    control = g.DisplacementControl(nodes[1], "ux", 0.01, targets=(0.03, -0.03))
    energy = g.NewtonRaphsonAnalysis(domain, g.NodalLoad(nodes[1], fx=1), control).run().energy()
    close([energy.dissipated[-1], energy.strain[-1], energy.work[-1]], [10 * 0.06, 0.05, 0.65], 1e-7)


def test_a_concentrated_hinge_dissipates_its_moment_times_its_rotation():
    domain, _, _, tip = line(2.0, steel_section(yield_surface=g.MomentLimit(150.0)))
    push = g.NewtonRaphsonAnalysis(domain, g.NodalLoad(tip, fy=1), g.DisplacementControl(tip, "uy", 0.01))
    energy = push.run(steps=3).energy()
    close([energy.dissipated, energy.work], [[0, 0.75, 1.5], [0.375, 1.125, 1.875]], 1e-7)


def test_hinge_by_hinge_dissipation():
    """The ends of a clamped beam turn by Mp L / 6 EI before its middle yields."""
    domain, member, _, _ = line(6.0, steel_section(yield_surface=g.MomentLimit(100.0)), supports="clamped")
    energy = g.HingeAnalysis(domain, g.DistributedLoad(member, fy=-1)).run().energy()
    close(energy.dissipated[-1], 2 * 100 * 100 * 6 / (6 * E * STRONG), 1e-7)


def test_thin_walled_torsion_splits_into_twist_and_warping():
    section = g.ThinWalledSection(E=E, G=G, A=A, Iz=STRONG, Iy=WEAK, J=1e-6, Iw=1e-6)
    domain, _, _, tip = line(3.0, section, g.ThinWalledBeam, ndim=3, divisions=8)
    energy = solve(domain, g.NodalLoad(tip, mx=2)).energy()
    k = np.sqrt(G / E)
    whole = 2 * (3 - np.tanh(3 * k) / k) / (G * 1e-6)
    warping = 2 / (k**2 * E * 1e-6) * (np.sinh(6 * k) / (4 * k) - 1.5) / np.cosh(3 * k) ** 2
    close([energy.strain, energy.by_resultant.B], [whole, warping], 1e-4)


def test_energy_balances_on_a_yielding_frame():
    section = g.FibreSection.rectangle(g.Bilinear(E, 355e3, 0.02), 0.2, 0.1, 10, 1)
    domain = portal(section)
    for name in "bc":
        domain.nodes[name].mass = 20.0
    history = g.NewtonRaphsonAnalysis(domain, g.NodalLoad("b", fy=-200), g.LoadControl(1)).run(steps=1)
    ground = g.GroundMotion("ux", lambda t: 6 * np.sin(5 * t))
    g.TransientAnalysis(domain, ground, 0.02, damping=g.Rayleigh(0.2, 0.001)).run(steps=120, history=history)
    energy = history.energy()
    # The input is worked out here from the loads and displacements alone.
    sway, force = history.disp("b", "ux") + history.disp("c", "ux"), -20 * 6 * np.sin(5 * history.time)
    given = np.r_[0, np.cumsum((force[1:] + force[:-1]) / 2 * np.diff(sway))]
    given -= 200 * (history.disp("b", "uy") - history[0].disp("b", "uy") / 2)
    held = energy.strain + energy.kinetic + energy.damped + energy.dissipated
    verified("Yielding frame", "energy balance", held, given, 1e-7, "work of the loads")
    close(energy.work, given, 1e-7)
    assert energy.dissipated[-1] > 0.5 * given[-1] > energy.damped[-1] > 0
