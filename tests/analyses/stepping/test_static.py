"""Stepping: algorithms, controls, tests, cutting and revert."""

import numpy as np
import pytest
from models import E, close, line, portal, solve, step_to
from user_classes import CamelPlastic, Cubic

import greda as g

RULES = [
    g.Lobatto(5),
    g.Gauss(3),
    g.Radau(3),
    g.HingeRadau(0.2, 0.3),
    g.UserRule([0, 0.5, 1], [1 / 6, 2 / 3, 1 / 6]),
]


def plastic_bar(material):
    domain = g.Domain(1)
    a, b = domain.add_node(0), domain.add_node(1)
    domain.fix(a)
    return domain, domain.add(g.Truss((a, b), material, A=1)), b


@pytest.mark.parametrize("material", [g.PerfectlyPlastic(1000, 10), CamelPlastic(1000, 10)])
def test_pitfall_21_a_failed_step_leaves_no_trace(material):
    domain, bar, tip = plastic_bar(material)
    analysis = g.NewtonRaphsonAnalysis(domain, g.NodalLoad(tip, fx=1), g.LoadControl(4))
    with pytest.raises(g.ConvergenceError, match="ux of node 'n2'") as caught:
        analysis.run(steps=3)
    close(caught.value.history.disp(tip, "ux"), [0.004, 0.008])
    close([analysis.load_factor, bar.get_residual()[1], bar.sections[0].get_stress()[0]], [8, 8, 8])
    close(bar.get_tangent()[0, 0], 1000)
    analysis.control.increment = 1
    close(analysis.step().disp(tip, "ux"), 0.009)


@pytest.mark.parametrize("kind", [g.PerfectlyPlastic, lambda E, fy: g.Bilinear(E, fy, 0.01)])
def test_pitfall_22_a_trial_depends_on_the_committed_state_alone(kind):
    material = kind(200e3, 400)
    material.set_trial_strain(0.001)
    material.commit()
    for strain in (0.004, 0.001):
        material.setTrialStrain(strain)
    close([material.getStress(), material.getTangent() / 1e3], [200, 200])


def test_pitfall_24_the_factor_may_turn_negative():
    domain, _, _, tip = line(3)
    control = g.DisplacementControl(tip, "uy", -0.003)
    close(g.NewtonRaphsonAnalysis(domain, g.NodalLoad(tip, fy=1), control).run(steps=3).load_factor[-1], -20)


def test_unequal_limits_and_initial_strain():
    material = g.PerfectlyPlastic(200e3, 400, -300, initial_strain=1e-3)
    for strain, stress in zip([2, 6, 3, -4, 1], [200, 400, -200, -300, 400]):
        material.set_trial_strain(strain / 1e3)
        material.commit()
        close(material.get_stress(), stress)


def test_menegotto_pinto_follows_its_formula():
    material, ratio = g.MenegottoPinto(200e3, 400, 0.02), np.array([1e-3, 0.5, 1, 2, 5])
    for each, stress in zip(ratio, 400 * (0.02 * ratio + 0.98 * ratio / (1 + ratio**20) ** 0.05)):
        material.set_trial_strain(0.002 * each)
        close(material.get_stress(), stress, 1e-13)
    material.commit()
    material.set_trial_strain(0.006)
    roundness = 20 * (1 - 0.925 * 4 / 4.15)
    close(material.get_stress(), stress - 800 * (0.02 + 0.98 / 2 ** (1 / roundness)), 1e-12)


@pytest.mark.parametrize("test", [g.ForceTest(), g.DisplacementTest(1e-10), g.EnergyTest(1e-20)])
@pytest.mark.parametrize(
    "algorithm", [g.NewtonRaphson(), g.ModifiedNewton(), g.InitialStress(), g.LineSearch()]
)
def test_every_algorithm_and_test_follows_a_cycle(algorithm, test):
    domain, _, _, tip = line(2, g.UncoupledSection(N=1e6, Mz=g.Bilinear(1e4, 10, 0.1)))
    control = g.LoadControl(7, targets=[20, -15, 0])
    history = g.StaticAnalysis(domain, g.NodalLoad(tip, mz=1), control, algorithm, test=test).run()
    close(history.load_factor[[2, 7, 10]], [20, -15, 0])
    close(history.disp(tip, "rz")[[2, 7, 10]], [0.022, -0.012, -0.009], 1e-7)


@pytest.mark.parametrize("rule", RULES)
def test_every_rule_is_exact_for_an_elastic_beam(rule):
    domain, beam, _, tip = line(3, integration=rule)
    close(solve(domain, g.NodalLoad(tip, fy=10)).disp(tip, "uy"), 0.0045)
    if rule.polynomial:
        close(solve(domain, g.PointLoad(beam, 1, fy=30)).disp(tip, "uy"), 30 * 8 / 12e4)


def test_hinge_radau_gives_the_hinge_its_length():
    domain, _, _, tip = line(
        4, g.UncoupledSection(N=1e6, Mz=g.Bilinear(1e4, 40, 0.1)), integration=g.HingeRadau(0.3)
    )
    close(step_to(domain, g.NodalLoad(tip, fy=11)).disp(tip, "uy"), 11 * 64 / 3e4 + 4 * 9e-4 * 0.3 * 4)


@pytest.mark.parametrize("steps", [1, 7, 40])
@pytest.mark.parametrize(("force", "length"), [(1, 1), (1e3, 1e3)])
def test_fully_yielded_sections_reach_the_collapse_load(steps, force, length):
    law = g.PerfectlyPlastic(E * force / length**2, 250e3 * force / length**2)
    section = g.FibreSection.rectangle(law, 0.2 * length, 0.05 * length, ny=10)
    domain, beam, _, _ = line(4 * length, section, supports="clamped", divisions=2)
    control = g.DisplacementControl(
        beam.nodes[1], "uy", 0.4 * length / steps, targets=np.array([-0.4, 0.4]) * length
    )
    history = g.NewtonRaphsonAnalysis(domain, g.NodalLoad(beam.nodes[1], fy=force), control).run()
    close(history.load_factor[[steps - 1, -1]], [-250, 250], 1e-8)


def test_gdc_follows_a_plastic_plateau():
    domain, _, tip = plastic_bar(g.PerfectlyPlastic(1000, 10))
    history = g.GDCAnalysis(domain, g.NodalLoad(tip, fx=1), 3).run(steps=8)
    close(history.load_factor, [3, 6, 9, 10, 10, 10, 10, 10])
    assert 0 < np.diff(history.disp(tip, "ux")).min() <= np.diff(history.disp(tip, "ux")).max() < 0.0151


def test_results_and_iterations_do_not_depend_on_units():
    def push(force, length):
        law = g.MenegottoPinto(E * force / length**2, 355e3 * force / length**2, 0.02)
        domain, beam, _, _ = line(
            6 * length,
            g.FibreSection.rectangle(law, 0.3 * length, 0.1 * length, 8),
            supports="clamped",
            divisions=3,
        )
        return g.GDCAnalysis(domain, g.DistributedLoad(beam, fy=force / length), 100).run(steps=10)

    metres, millimetres = push(1, 1), push(1e3, 1e3)
    close(millimetres.load_factor, metres.load_factor, 1e-8)
    np.testing.assert_array_equal(millimetres.iterations, metres.iterations)


def test_a_cut_step_lands_on_its_target():
    domain = g.Domain(1)
    a, b = domain.add_node(0), domain.add_node(1)
    domain.fix(a)
    domain.add(Cubic((a, b), 1.0))
    load, algorithm = g.NodalLoad(b, fx=1), g.NewtonRaphson(max_iterations=7)
    with pytest.raises(g.ConvergenceError):
        g.StaticAnalysis(domain, load, g.LoadControl(130), algorithm, cuts=0).step()
    state = g.StaticAnalysis(domain, load, g.LoadControl(130), algorithm).step()
    close([state.load_factor, state.disp(b, "ux")], [130, 5])


def test_earlier_loads_stay_and_linear_analysis_ignores_them():
    domain, beam, a, tip = line(3)
    step_to(domain, g.DistributedLoad(beam, fy=-8), steps=2)
    state = step_to(domain, g.NodalLoad(tip, fy=10))
    close([state.load_factor, state.reaction(a, "uy"), state.section_forces(beam, 0).Mz], [1, 14, -6])
    close(solve(domain, g.NodalLoad(tip, fy=10)).disp(tip, "uy"), 0.0045)
    close(step_to(domain, []).disp(tip, "uy"), 0.0045 - 0.00405)


def test_a_new_analysis_unloads_a_yielded_frame():
    domain = portal(g.FibreSection.rectangle(g.PerfectlyPlastic(E, 250e3), 0.2, 0.05, ny=10))
    load = g.NodalLoad("b", fx=1)
    peak = g.NewtonRaphsonAnalysis(domain, load, g.DisplacementControl("b", "ux", 0.05)).run(steps=10)[-1]
    after = step_to(domain, -peak.load_factor * load)
    close(after.disp("b", "ux"), 0.5 - peak.load_factor * solve(domain, load).disp("b", "ux"), 1e-8)


def test_a_control_that_the_loads_cannot_move_is_named():
    domain, _, _, tip = line(3)
    with pytest.raises(g.ModelError, match="do not move ux of node 'n2'"):
        g.NewtonRaphsonAnalysis(domain, g.NodalLoad(tip, fy=1), g.DisplacementControl(tip, "ux", 1)).step()


def test_fibre_results_are_kept_on_request():
    domain, beam, _, tip = line(2, g.FibreSection.rectangle(g.Bilinear(1000, 10, 0.1), 1, 1, ny=4))
    analysis = g.NewtonRaphsonAnalysis(
        domain, g.NodalLoad(tip, fx=1), g.LoadControl(6), keep={"plastic_strain": beam}
    )
    history = analysis.run(steps=2)
    close(history.result(beam.elements[0], "plastic_strain"), np.multiply.outer([0, 0.018], np.ones((5, 4))))
    close(history.section_strains(beam, 1).axial, [0.006, 0.03])
    with pytest.raises(g.ModelError, match="keep="):
        history.result(beam, "fibre_stress")
