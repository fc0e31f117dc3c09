"""Driving one material or one section."""

import numpy as np
import pytest
from models import close, steel_section, verified

import greda as g

PLASTIC = g.PerfectlyPlastic(200e6, 250e3)
RECTANGLE = g.FibreSection.rectangle(PLASTIC, depth=0.2, width=0.1, ny=20)
SQUASH, MP = 5000, 250


def test_a_stress_history_yields_unloads_and_crosses_a_gap():
    steel = g.Bilinear(200e3, 400, 0.01)
    history = g.drive_material(steel, stress=[200, 420, 0, -420])
    close(history.strain, [0.001, 0.012, 0.0099, -0.012])
    close(history.results["plastic_strain"], [0, 0.0099, 0.0099, -0.0099])
    assert steel.plastic_strain == 0
    close(g.drive_material(g.Gap(200e3, -0.01), stress=[-200, -400]).strain, [-0.011, -0.012])
    close(g.drive_material(g.KentPark(30), stress=[-22.5, -29.7]).strain, [-0.001, -0.0018])


def test_a_stress_beyond_the_strength_is_an_error():
    for material in (g.PerfectlyPlastic(200e3, 30), g.KentPark(30)):
        with pytest.raises(g.ConvergenceError, match="strength"):
            g.drive_material(material, stress=-31)


def test_moment_curvature():
    close(g.moment_curvature(RECTANGLE, [0.005, 0.05]).forces.Mz, [66.5, 245.0])
    history = g.moment_curvature(RECTANGLE, np.linspace(0.1, 1, 10), N=-SQUASH / 2)
    verified("Drivers", "plastic moment at half the squash load", history.forces.Mz[-1], 0.75 * MP, 1e-9)
    close(history.forces.N, [-SQUASH / 2] * 10)
    assert history.results["fibre_stress"].shape == (10, 20)
    close(g.moment_curvature(steel_section(), [0.01], moment="My").forces.My, [40])


def test_a_section_is_free_in_what_is_not_named():
    section = g.ElasticSection(E=1.0, A=2.0, Iz=3.0, centroid=(0.5, 0))
    history = g.drive_section(section, N=[2, 4])
    close(history.strains.curvature_z, [1 / 3, 2 / 3])
    close(g.drive_section(section, axial=1.0, curvature_z=0.0).forces.Mz, [-1])


def test_creep_of_a_reinforced_column_under_constant_force():
    concrete = g.Fibres.from_shape(g.KelvinChain(30e6, 2.0, 50), g.Rectangle(0.3, 0.3))
    section = g.FibreSection([concrete, g.Fibres(g.Elastic(200e6), [-0.1, 0.1], 0, 1e-3)])
    days, first, last = np.array([0, 30, 2000]), -900 / 3.1e6, -900 / 1.3e6
    expected = last + (first - last) * np.exp(-days / 50 * 3.9 / 3.1)
    close(g.drive_section(section, time=days, N=-900).strains.axial, expected, 2e-4)


def test_interaction_curve_of_a_plastic_rectangle():
    section = g.FibreSection.rectangle(PLASTIC, depth=0.2, width=0.1, ny=200)
    N, M = g.interaction_curve(section, (-0.1, 0.1), 1.0, 1.0)
    close(np.abs(M), MP * (1 - (N / SQUASH) ** 2), 2e-4)
    close([N.min(), N.max(), 20 * M.min(), 20 * M.max()], [-SQUASH, SQUASH] * 2, 1e-4)
    assert (N[0], M[0]) == (N[-1], M[-1])


@pytest.mark.parametrize("moment", ["Mz", "My"])
def test_interaction_curve_of_reinforced_concrete(moment):
    """The parabola-rectangle block has the area 17/21 and its centroid at 99/238 of its depth."""
    concrete, steel = g.KentPark(20e3, 0.002, 20e3, 0.0035), g.PerfectlyPlastic(200e6, 435e3)
    if moment == "Mz":
        parts = [g.Fibres.rectangle(concrete, 0.5, 0.3, 500), g.Fibres(steel, -0.2, 0, 2e-3)]
    else:
        parts = [g.Fibres.rectangle(concrete, 0.3, 0.5, 1, 500), g.Fibres(steel, 0, 0.2, 2e-3)]
    limits = {"squash_strain": 0.002, "moment": moment, "points": 100}
    N, M = g.interaction_curve(g.FibreSection(parts), (-0.25, 0.25), -0.0035, 0.025, **limits)
    depth, rising = 870 / (17 / 21 * 20e3 * 0.3), (M > 0) & (np.abs(N) < 300)
    order = np.argsort(N[rising])
    close(np.interp(0, N[rising][order], M[rising][order]), 870 * (0.45 - 99 / 238 * depth), 1e-4)
    close([N[0], N[len(N) // 2]], [870, -3000 - 800])


@pytest.mark.parametrize(
    ("drive", "message"),
    [
        (lambda: g.drive_material(PLASTIC), "strain or one of stress"),
        (lambda: g.drive_material(PLASTIC, [1, 2], time=[1, 2, 3]), "one length"),
        (lambda: g.drive_section(RECTANGLE, Mx=1), "Unknown section force"),
        (lambda: g.drive_section(RECTANGLE, N=1, axial=1), "not both"),
        (lambda: g.drive_section(RECTANGLE, T=1), "GJ"),
        (lambda: g.interaction_curve(RECTANGLE, (0.1, -0.1), 0.1, 0.1), "edges"),
    ],
)
def test_bad_input_is_refused(drive, message):
    with pytest.raises(g.ModelError, match=message):
        drive()
