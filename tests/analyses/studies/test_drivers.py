"""Driving one material or one section."""

import numpy as np
import pytest
from models import close, steel_section, verified

import greda as g
from greda.analyses.studies.point_driver import PointDriver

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


STEEL = g.Bilinear(200e6, 250e3, 0.02)


@pytest.mark.parametrize(
    "material",
    [
        STEEL,
        g.Prestress(g.InitialStrain(STEEL, 1e-4), 1e5),
        g.Series([STEEL, g.Parallel([g.Elastic(1e8), g.InitialStrain(STEEL, 1e-3)]), g.Elastic(1e8)]),
        g.Shrinkage(g.Creep(STEEL, lambda t, t0: (t - t0) / (5 + t - t0)), [(0, 0), (9, -1e-4)]),
        g.Staged(STEEL, active_from=2),
        g.KelvinChain(30e6, [1, 2], [3, 4]),
    ],
)
def test_results_are_those_of_the_object_at_each_point(material):
    strains, twin = [0.001, 0.004, -0.003, 0.0], material.copy()
    history = g.drive_material(material, strains, time=[0, 1, 2, 3], substeps=1)
    for time, strain in enumerate(strains):
        twin.set_time(time, min(time, 1))
        twin.set_trial_strain(strain)
        twin.commit()
        close(history.stress[time], twin.get_stress())
        assert history.results.keys() == twin.get_results().keys()
        for name, value in twin.get_results().items():
            np.testing.assert_equal(history.results[name][time], value)


def test_results_are_those_of_the_section_at_each_point():
    bars = g.Fibres(g.InitialStrain(STEEL, 1e-4), [-0.1, 0.2], [0.0, 0.1], 1e-3)
    fibres = g.FibreSection([g.Fibres.rectangle(PLASTIC, 0.2, 0.1, 4, 2), bars])
    section = g.CompositeSection(
        [fibres, g.UncoupledSection(N=STEEL), g.ElasticSection(E=1.0, A=2.0, Iz=3.0)]
    )
    strains = np.array([[1e-3, 0.0, 0.01], [2e-3, 0.01, 0.05], [0.0, 0.02, -0.03]])
    history = g.drive_section(section, **dict(zip(("axial", "curvature_y", "curvature_z"), strains.T)))
    for point, strain in enumerate(strains):
        section.set_trial_strain(strain)
        section.commit()
        assert history.results.keys() == section.get_results().keys()
        for name, value in section.get_results().items():
            if not isinstance(value, list):
                np.testing.assert_allclose(history.results[name][point], value, atol=1e-9)


def test_a_step_that_a_material_refuses_is_cut():
    class Timid(g.Material):
        strain = before = 0.0

        def set_trial_strain(self, strain):
            if abs(strain - self.before) > 0.3:
                raise g.ConvergenceError("Too far.")
            self.strain = strain

        def get_stress(self):
            return 2 * self.strain

        def get_tangent(self):
            return 2.0

        def commit(self):
            self.before = self.strain

    close(g.drive_material(Timid(), [1, -1]).stress, [2, -2])
    close(g.drive_material(Timid(), [1, -1, 2], time=[0, 1, 2], substeps=2).stress, [2, -2, 4])


def test_a_history_is_the_same_however_often_the_loop_returns_to_python(monkeypatch):
    def drive():
        return g.drive_material(g.KelvinChain(3e4, 2, 50), stress=[-5, -9, -2], time=[0, 30, 90]).strain

    whole = drive()
    for name, value in (("_FIRST_TRIALS", 1), ("_STRETCH", 1e-12)):
        monkeypatch.setattr(f"{PointDriver.__module__}.{name}", value)
    np.testing.assert_array_equal(drive(), whole)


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
