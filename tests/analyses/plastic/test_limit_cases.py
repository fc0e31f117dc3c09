"""The collapse loads of the PF cases (Grbo, 2015)."""

import math

import numpy as np
import plastic_frames as pf
import pytest
from models import close, verified

import greda as g

THESIS, CORRECTED = "Grbo (2015)", "Grbo (2015), corrected"
PROPPED = 6 + 4 * math.sqrt(2)


def collapse(domain, loads, constant=None):
    result = g.LimitAnalysis(domain).solve(loads, constant)
    close(result.kinematic_factor, result.static_factor, 1e-8)
    return result


def rotations(result):
    """The size of the plastic rotation at each node."""
    by_node = {}
    for hinge in result.hinges:
        by_node[hinge.node] = by_node.get(hinge.node, 0.0) + abs(hinge.rotation)
    return by_node


def same_rotations(result, expected, unit=None):
    found = rotations(result)
    assert found.keys() == expected.keys()
    unit = unit or min(found.values()) / min(expected.values())
    close([found[node] / unit for node in expected], list(expected.values()), 1e-8)


def start_moments(state, members):
    return [state.section_forces(str(member), 0).Mz for member in members]


def test_pf1_portal_on_a_roller():
    result = collapse(*pf.pf1())
    verified("PF1", "limit load factor", result.factor, 500, 1e-9, THESIS)
    verified("PF1", "roller reaction at collapse", result.state.reaction("1", "uy"), 83.3333, 1e-5, THESIS)
    close([*start_moments(result.state, [3, 4]), result.state.section_forces("4", 4).Mz], [250, -1000, 1000])


def test_pf2_static_and_kinematic_solution():
    result = collapse(*pf.pf2())
    verified("PF2", "static factor", result.static_factor, 5000 / 7, 1e-9, THESIS)
    verified("PF2", "kinematic factor", result.kinematic_factor, 5000 / 7, 1e-9, THESIS)
    moments = [*start_moments(result.state, [2, 3, 4]), result.state.section_forces("4", 3).Mz]
    close(moments, [-1000, 1000, 1000 / 7, -1000])
    close(result.state.reaction("1")[:2], [1000 / 3, 500])
    same_rotations(result, {"2": 2 / 7, "3": 2 / 7, "5": 1 / 7}, unit=1.0)
    close([result.mechanism.disp("3", "uy"), result.mechanism.disp("4", "ux")], [-4 / 7, -3 / 7])
    for hinge in result.hinges:
        close(hinge.forces.Mz, math.copysign(1000, hinge.rotation))


def test_pf2_work_equations_of_its_two_independent_mechanisms():
    domain, loads = pf.pf2()
    analysis = g.LimitAnalysis(domain)
    assert analysis.count_mechanisms(loads) == 2
    beam, sway, combined = (analysis.work_equation(list(nodes), loads) for nodes in ("234", "245", "235"))
    verified("PF2", "beam and sway mechanisms", [beam.factor, sway.factor], [1000, 1000], 1e-9)
    close([combined.factor, combined.dissipation], [5000 / 7] * 2)
    same_rotations(beam, {"2": 1, "3": 2, "4": 1})
    close(sway.mechanism.disp("4", "ux"), -1)


def test_pf3_span_hinge_is_not_at_midspan():
    domain, loads = pf.pf3()
    result = collapse(domain, loads)
    verified("PF3", "limit load factor", result.factor, PROPPED * 1000 / 9, 1e-9, CORRECTED)
    (inside,) = (hinge for hinge in result.hinges if hinge.node is None)
    verified("PF3", "place of the span hinge", inside.x, 3 * (2 - math.sqrt(2)), 1e-7)
    assert (inside.element, set(rotations(result))) == ("2", {"2", None})
    close(inside.point, (inside.x, 7))
    close(result.state.extremes("2", "Mz").max, 1000)
    assumed = g.LimitAnalysis(domain).work_equation(["2", ("2", 1.5)], loads)
    verified("PF3", "factor with the hinge at midspan", assumed.factor, 4000 / 3, 1e-9, THESIS)


def test_pf4_closed_frame_with_a_real_hinge():
    result = collapse(*pf.pf4())
    verified("PF4", "limit load factor", result.factor, 5000 / 34, 1e-9, THESIS)
    close(np.abs(start_moments(result.state, [2, 3, 8])), [882.353, 676.471, 132.353], 1e-5)
    verified("PF4", "tension in member 7", result.state.section_forces("7", 1).N, 813.725, 1e-5, THESIS)
    found = rotations(result)
    assert found.keys() == {"4", "5", "6"}
    close(found["4"], found["5"])
    # Two of the three ends at node 6 are at Mp, and may share its rotation.
    close(found["6"], found["4"] / 2)


@pytest.mark.parametrize(
    ("case", "model", "factor", "source"),
    [
        ("PF5", pf.pf5, 1.666196, THESIS),
        ("PF6", pf.pf6, 2000 / 47, THESIS),
        ("PF8", pf.pf8, 1.0, THESIS),
        ("PF8, Mp = 20", lambda: pf.pf8(20), 0.6504065, THESIS),
        ("PF10", pf.pf10, 61.73181, CORRECTED),
        ("PF18", pf.pf18, 1000 / 27, "closed form"),
        ("PF22a", pf.pf22a, 200, "closed form"),
        ("PF22b", lambda: pf.pf22b(g.MomentAxialLimit(100, 500)), 800, "closed form"),
    ],
)
def test_pf_limit_load_factors(case, model, factor, source):
    verified(case, "limit load factor", collapse(*model()).factor, factor, 1e-6, source)


def test_pf7_true_mechanism_lies_beyond_the_singular_stiffness():
    result = collapse(*pf.pf7())
    verified("PF7", "limit load factor", result.factor, 104 / 45, 1e-9, CORRECTED)
    expected = {"1": 1, "5": 2, "6": 2, "7": 3 + 1, "8": 4, "9": 3, "10": 2, "11": 2, "14": 2}
    same_rotations(result, expected)
    close(result.dissipation / rotations(result)["1"], 1040)


def test_pf9_constant_gravity_and_scaled_wind():
    domain, gravity, wind = pf.pf9()
    verified("PF9", "limit load factor", collapse(domain, gravity + wind).factor, 2 * 778.87 / 1500, 1e-9)
    result = collapse(domain, wind, gravity)
    verified("PF9", "limit factor of the wind", result.factor, 1.796290, 1e-6, "independent calculation")
    total = result.state.reaction("1") + result.state.reaction("6")
    close(total[:2], [-200 * result.factor, 5000])


def test_pf11_interaction_lowers_the_collapse_load():
    result = collapse(*pf.pf11())
    verified("PF11", "limit load factor", result.factor, 58.87902, 1e-6, CORRECTED)
    close(np.abs(start_moments(result.state, [1, 2])), [1056.577, 931.275], 1e-5)
    base = next(hinge for hinge in result.hinges if hinge.node in ("1", "11"))
    close(base.deformation.elongation, -abs(base.rotation) * 1141.68 / 6319)


@pytest.mark.parametrize(("beam", "factor"), [("a", 133.12), ("b", 369.92)])
def test_pf12_semi_rigid_joints_count_with_their_strength(beam, factor):
    result = collapse(*pf.pf12(beam, ultimate=None))
    verified(f"PF12{beam}", "limit load with joints that never break", result.factor, factor, 1e-9)
    assert {"left", "right"} < {hinge.element for hinge in result.hinges}
    with pytest.raises(g.ModelError, match="do not hold for a Multilinear that breaks"):
        collapse(*pf.pf12(beam))


def test_pf14_collapse_domain():
    domain, first, second = pf.pf14()
    region = g.LimitAnalysis(domain).collapse_domain(first, second)
    faces = np.array([(1, 0), (1 / 3, 1 / 3), (-2 / 3, 1 / 3)])
    close(sorted(region.faces.round(12).tolist()), sorted(np.r_[faces, -faces].tolist()))
    corners = np.array([(1, 2), (0, 3), (-1, 1)])
    close(sorted(region.vertices.round(12).tolist()), sorted(np.r_[corners, -corners].tolist()))
    rays = [(1, 0), (0, 1), (1, 1), (1, 3), (-1, 2), (0.3, 2.6)]
    expected = [1, 3, 1, 0.75, 0.75, 30 / 29]
    verified(
        "PF14", "collapse factors along rays", [region.factor(*ray) for ray in rays], expected, 1e-9, THESIS
    )
    close([collapse(domain, a * first + b * second).factor for a, b in rays], expected)
    sway = region.mechanisms[region.faces[:, 0].argmax()]
    assert set(rotations(sway)) == {"2", "4"}


def test_pf17_collapse_does_not_depend_on_stiffness():
    result = collapse(*pf.pf17a())
    verified("PF17a", "limit load", result.factor, PROPPED, 1e-9)
    inside = [min(hinge.point[0], 2 - hinge.point[0]) for hinge in result.hinges if hinge.node is None]
    close(inside[0], math.sqrt(2) - 1, 1e-7)
    verified("PF17b", "limit load", [collapse(*pf.pf17b(EI)).factor for EI in (1.5, 3)], [16, 16], 1e-9)
    factors = [collapse(*pf.pf17c(side)).factor for side in (0.5, 1, 3, 10)]
    verified("PF17c", "limit load", factors, [8] * 4, 1e-9)


def test_pf19_mechanism_kinks_at_its_span_hinge():
    result = collapse(*pf.pf19())
    verified("PF19", "limit load", result.factor, PROPPED * 100 / 16, 1e-9)
    at = 4 * (math.sqrt(2) - 1)
    # The unit load does unit work on a triangle of base 4.
    close(result.mechanism.deflection("1", [at / 2, at, (at + 4) / 2]).uy, [-0.25, -0.5, -0.25], 1e-4)


def test_pf21_first_order_ignores_the_axial_force():
    result = collapse(pf.pf21(), g.NodalLoad("2", fx=1), g.NodalLoad("2", fy=-400))
    verified("PF21", "first-order limit load", result.factor, 20, 1e-9)


def test_pf22_no_bending_mechanism_is_named():
    with pytest.raises(g.ModelError, match="no bending mechanism"):
        collapse(*pf.pf22b())
