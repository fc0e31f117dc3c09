"""The plastic-frame cases, event by event. "4j" is the second end of member 4, and "3" is node 3."""

import math

import numpy as np
import plastic_frames as pf
import pytest
from models import close, verified

import greda as g

GRBO, CORRECTED, COMPUTED = "Grbo (2015)", "Grbo (2015), corrected", "recomputed"


def run(domain, loads, **options):
    return g.HingeAnalysis(domain, loads, **options).run()


def is_at(event, place):
    if place[-1] in "ij":
        return event.element == place[:-1] and event.node is not None and (event.x > 0) == (place[-1] == "j")
    return event.node == place


def assert_events(states, places, kind="forms"):
    """`places` has a word for each State, with "+" between hinges and "-" for none."""
    for state, word in zip(states, places.split(), strict=True):
        found = [each for each in state.events if each.kind == kind]
        expected = [] if word == "-" else word.split("+")
        assert len(found) == len(expected), (word, found)
        assert all(any(is_at(each, place) for each in found) for place in expected), (word, found)


def moments(states, *members):
    """At the first end of each."""
    return np.transpose([states.section_forces(each, 0.0).Mz for each in members])


def test_pf1_portal_on_a_roller():
    history = run(*pf.pf1())
    assert_events(history, "4j 4")
    verified("PF1", "factors of the events", history.load_factor, [436.0029, 500], 1e-6, GRBO)
    close(history.disp("2", "ux"), [15.8694e-3, 29.0895e-3], 1e-5)
    close(history.disp("3", "uy"), [-1.45438e-3, -0.138889e-3], 1e-5)
    close(moments(history, "3", "4"), [[281.999, -744.012], [250, -1000]], 1e-6)
    close(history.section_forces("4", 4.0).Mz, [1000, 1000])
    close(history[-1].reaction("1", "uy"), 250 / 3)
    verified("PF1", "plastic rotation at the base", history[-1].hinges[0].rotation, 0.00408179, 1e-5, GRBO)
    assert history.events[-1].kind == "collapse"


def test_pf2_portal_pinned_and_fixed():
    history = run(*pf.pf2())
    assert_events(history, "2 4j 3")
    verified("PF2", "factors of the events", history.load_factor, [671.5882, 676.5921, 5000 / 7], 1e-6, GRBO)
    close([history[-1].disp("4", "ux"), history[-1].disp("3", "uy")], [-0.0215394, -0.0195492], 1e-5)
    close(history[-1].reaction("1")[:2], [1000 / 3, 500])


def test_pf3_span_hinge_of_a_tied_frame():
    history = run(*pf.pf3())
    first, last = history[0].hinges[0], history[-1].hinges[0]
    close(history[0].load_factor, 989.610, 1e-6)
    close([first.x, last.x], [1.578, 3 * (2 - math.sqrt(2))], 0.002, scale=3)
    assert [each.kind for each in history.events] == ["forms", "forms", "collapse"]
    exact = (6 + 4 * math.sqrt(2)) * 1000 / 9
    verified("PF3", "factor of the last event", history[-1].load_factor, exact, 1e-5, CORRECTED)
    close(history[-1].disp("2", "ux"), 0.021665, 1e-3)


def test_pf4_closed_frame_with_a_real_hinge():
    history = run(*pf.pf4())
    assert_events(history, "5 4 5j+8j")
    verified("PF4", "factors of the events", history.load_factor, [133.4702, 134.8126, 5000 / 34], 1e-6, GRBO)
    close([history[-1].disp("3", "ux"), history[-1].disp("4", "uy")], [0.0695526, -0.0256873], 1e-5)
    close(np.abs(moments(history[-1], "2", "3", "8", "7")), [882.353, 676.471, 132.353, 0], 1e-6)
    close(history[-1].section_forces("7", 1.0).N, 813.725, 1e-6)


def test_pf5_saw_tooth_and_pitched_bays():
    history = run(*pf.pf5())
    assert_events(history, "10j 10i 1i 4 3 5j 7")
    factors = [0.9328125, 1.117807, 1.332815, 1.368780, 1.418744, 1.502277, 1.666196]
    verified("PF5", "factors of the events", history.load_factor, factors, 1e-6, GRBO)
    sway = [3.04001, 3.88353, 5.43672, 5.94015, 7.29315, 14.9722, 70.4763]
    np.testing.assert_allclose(1e3 * history.disp("3", "ux"), sway, 1e-5)


def test_pf6_two_storeys():
    history = run(*pf.pf6())
    assert_events(history, "6i 8j 1i 5 7 4")
    factors = [29.15109, 30.77572, 32.01436, 35.88614, 40.91339, 2000 / 47]
    verified("PF6", "factors of the events", history.load_factor, factors, 1e-6, GRBO)
    sway = [0.307731, 0.338235, 0.368674, 0.620881, 1.13095, 1.65445]
    np.testing.assert_allclose(1e3 * history.disp("5", "ux"), sway, 1e-5)


def test_pf7_hinges_close_and_a_false_mechanism_is_passed():
    history = run(*pf.pf7())
    assert_events(history, "6i 7i 9i 6j 15j 11i 14j 10 1i 11j 3i 16j 8 15i 5")
    assert_events(history, "- - - - - - - - - 6j - - 11i 3i+16j -", "closes")
    factors = [0.9251308, 1.271552, 1.451074, 1.642267, 1.692578, 1.713770, 1.853582, 1.885479]
    factors += [2.026865, 2.033754, 2.120747, 2.139242, 20 / 9, 2.275641, 104 / 45]
    verified("PF7", "factors of the events", history.load_factor, factors, 1e-6, CORRECTED)
    sway = [0.174177, 0.285206, 0.361597, 0.469815, 0.499518, 0.513566, 0.619809, 0.648469]
    sway += [0.868093, 0.880349, 1.29445, 1.39666, 1.86195, 2.26164, 3.06398]
    np.testing.assert_allclose(1e3 * history.disp("4", "ux"), sway, 1e-5)


@pytest.mark.parametrize("Mp", [30.75, 20.0])
def test_pf8_gable_frame(Mp):
    history = run(*pf.pf8(Mp))
    assert_events(history, "12j 11 1i 6")
    factors = np.array([0.5967386, 0.8275064, 0.8892200, 1]) * Mp / 30.75
    verified("PF8", f"factors of the events, Mp = {Mp:g}", history.load_factor, factors, 1e-6, GRBO)
    sway = np.array([0.00921967, 0.0186450, 0.0259709, 0.0844700]) * Mp / 30.75
    np.testing.assert_allclose(1e3 * history.disp("7", "ux"), sway, 1e-5)


PF9_SCALED = {
    "first": (
        "4j 3 5j 2i+4",
        [0.8348367, 0.8989857, 1.016429, 1.038493],
        [18.1054, 23.6814, 51.5848, 62.0338],
    ),
    "second": ("4j 3 5j 1i", [0.814516, 0.873864, 0.941044, 1.002610], [19.531, 26.176, 52.502, 143.82]),
    "p-delta": ("4j 3 5j 2i", [0.813121, 0.877595, 0.948157, 1.009533], [19.257, 26.224, 51.496, 129.26]),
}
PF9_WIND = {
    "first": ("3 4j 5j 1i", [0.1362381, 0.2195181, 1.071877, 1.796290], [3.30314, 5.29620, 51.5848, 129.999]),
    "second": ("4j 5j 1i", [0.159529, 0.714096, 1.012561], [4.863, 52.556, 143.42]),
    "p-delta": ("3 4j 5j 1i", [0.051590, 0.160228, 0.753731, 1.065314], [1.634, 4.610, 51.492, 133.55]),
}


@pytest.mark.parametrize("order", PF9_SCALED)
def test_pf9_all_loads_scaled(order):
    domain, gravity, wind = pf.pf9()
    history, (places, factors, sway) = (
        run(domain, gravity + wind, order=order, span_hinges=False),
        PF9_SCALED[order],
    )
    assert_events(history, places)
    verified("PF9", f"factors of the events, {order}", history.load_factor, factors, 1e-6, CORRECTED)
    close(1e3 * history.disp("2", "ux"), sway, 5e-5)
    if order == "second":
        close(max(np.abs(history[-1].extremes("1", "Mz")[::2])) / 854.84, 1.061, 5e-4)


@pytest.mark.parametrize("order", PF9_WIND)
def test_pf9_gravity_constant(order):
    domain, gravity, wind = pf.pf9()
    history = run(domain, wind, constant=gravity, order=order, span_hinges=False)
    places, factors, sway = PF9_WIND[order]
    scaled = history[-len(factors) :]
    assert_events(scaled, places)
    verified("PF9c", f"factors of the events, {order}", scaled.load_factor, factors, 1e-6, COMPUTED)
    close(1e3 * scaled.disp("2", "ux"), sway, 5e-5)
    if order == "second":
        assert_events(history[:2], "3+4 -")
        assert_events(history[:2], "- 4", "closes")
        close(history.events[0].constant_share, 0.99849, 1e-5)


def test_pf9_hinge_inside_the_column():
    domain, gravity, wind = pf.pf9()
    last = run(domain, gravity + wind, order="second")[-1]
    verified("PF9", "peak with a hinge inside the column", last.load_factor, 0.99697, 2e-5, COMPUTED)
    close(last.disp("2", "ux"), 0.13496, 2e-4)
    assert (last.hinges[-1].element, round(last.hinges[-1].x, 1)) == ("1", 2.2)
    domain, gravity, wind = pf.pf9()
    last = run(domain, wind, constant=gravity, order="second")[-1]
    close(last.load_factor, 0.98301, 1e-4)
    assert (last.hinges[-1].element, round(last.hinges[-1].x, 1)) == ("1", 2.3)


def test_pf10_sway_mode_without_work_is_no_collapse():
    history = run(*pf.pf10())
    assert_events(history, "2i+9j 1i+10j 5+7")
    verified(
        "PF10", "factors of the events", history.load_factor, [47.57927, 57.77683, 61.73181], 1e-6, CORRECTED
    )
    close(history.disp("6", "uy"), [-0.156927, -0.315062, -0.399254], 1e-5)
    close(history.disp("6", "ux"), 0, 1e-9, scale=1)  # the rates of least norm keep the symmetry


def test_pf11_hinges_slide_along_their_faces():
    history = run(*pf.pf11())
    assert_events(history, "2i+9j 1i+10j 4j+7i")
    verified(
        "PF11", "factors of the events", history.load_factor, [45.4865, 53.9572, 58.87902], 1e-6, CORRECTED
    )
    close(history[0].disp("6", "uy"), -0.150024, 1e-5)
    close(np.abs(moments(history[-1], "1", "2")), [1056.577, 931.275], 1e-6)


@pytest.mark.parametrize(
    ("ray", "factor"),
    [((1, 0), 1), ((0, 1), 3), ((1, 1), 1), ((1, 3), 0.75), ((-1, 2), 0.75), ((0.3, 2.6), 3 / 2.9)],
)
def test_pf14_rays_of_the_collapse_domain(ray, factor):
    domain, F1, F2 = pf.pf14()
    close(run(domain, ray[0] * F1 + ray[1] * F2)[-1].load_factor, factor, 1e-7)


def test_pf15_incremental_collapse():
    domain, F1, F2 = pf.pf14()
    history = run(domain, F1, constant=2.6 * F2, control=g.LoadControl(1, targets=[0.3, 0] * 3))
    cycle = history[:6]
    assert_events(cycle, "3 - 4 - 3 -")
    assert_events(cycle, "- 3 - 4 - 3", "closes")
    close(history.events[0].constant_share * 2.6, 2.294118, 1e-6)
    close(cycle.load_factor, [0, 0, 0.266667, 0.3, 0.1, 0], 1e-5)
    expected = [
        (1, -0.529412, -0.254902, -0.490196),
        (1, -0.733333, -0.481481, -0.807407),
        (0.911111, -1, 0.140741, -0.777778),
        (0.933333, -1, 0.362963, -0.807407),
        (1, -0.8, -0.103704, -0.829630),
        (1, -0.733333, -0.385185, -0.903704),
    ]
    close(
        np.column_stack([moments(cycle, "3", "4"), cycle.disp("2", "ux"), cycle.disp("3", "uy")]),
        expected,
        1e-5,
    )
    verified(
        "PF15", "sway added by a cycle", np.diff(history[1::4].disp("2", "ux")), [0.096296] * 3, 1e-5, GRBO
    )


def test_pf15_alternating_plasticity():
    domain, _, F2 = pf.pf14()
    history = run(domain, F2, control=g.LoadControl(10, targets=[2.6, -2.4] * 3))
    forming = [each for each in history.events if each.kind == "forms"]
    assert {each.hinge for each in forming} == {1}
    close([each.load_factor for each in forming], [2.294118, *[-1.988235, 2.188235] * 2, -1.988235], 1e-6)
    verified(
        "PF15", "ends of the closed loop", history[1::2].disp("3", "uy"), [-0.807407, 0.6] * 3, 1e-6, COMPUTED
    )


@pytest.mark.parametrize(("share", "shakes_down"), [(0.99, True), (1.01, False)])
def test_pf16_cycles_round_the_load_domain(share, shakes_down):
    domain, F1, F2 = pf.pf14()
    corners = [(0.5, 0), (0.5, 0.6), (0.3, 1), (0, 1), (0, 0)]
    path = g.LoadPath([share * 65 / 37 * (a * F1 + b * F2) for a, b in corners], cycles=4)
    history = run(domain, path)
    drift = np.diff([state.disp("2", "ux") for state in history if state.load_factor in (15, 20)])
    assert len(drift) == 1 and (abs(drift[0]) < 1e-9 if shakes_down else drift[0] > 1e-2)


def test_pf17_two_spans():
    history = run(*pf.pf17a())
    verified("PF17a", "factors of the events", history.load_factor, [8, 6 + 4 * math.sqrt(2)], 1e-8)
    close([each.x for each in history[-1].hinges[1:]], [math.sqrt(2) - 1, 2 - math.sqrt(2)], 1e-4)


@pytest.mark.parametrize(("column_EI", "knee"), [(1.5, 1 / 16), (3, 1 / 14)])
def test_pf17_stiffness_does_not_change_collapse(column_EI, knee):
    history = run(*pf.pf17b(column_EI))
    close(history.load_factor[[0, -1]], [1 / knee, 16], 1e-7)


@pytest.mark.parametrize("side", [0.5, 1, 3, 10])
def test_pf17_side_spans(side):
    history = run(*pf.pf17c(side))
    close(history.load_factor, [8 * (2 * side + 3) / (4 * side + 3), 8])
    close(history[-1].disp("3", "uy"), -1 / 24 - side / 6)


def test_pf18_hinge_closes_under_proportional_load():
    history = run(*pf.pf18())
    assert_events(history, "4 2 3")
    assert_events(history, "- 4 -", "closes")
    verified("PF18", "factors of the events", history.load_factor, [36.13778, 400 / 11, 1000 / 27], 1e-6)
    close(
        moments(history, "2", "3", "4"),
        [[99.6894, -89.1022, 100], [100, -90.9091, 100], [100, -100, 98.1481]],
        1e-6,
    )
    close(history.disp("2", "uy"), [-0.0149121, -0.0148295, -0.0252083], 1e-5)
    close([each.rotation for each in history[-1].hinges], [1 / 1200, 0.00990741, 0], 1e-6)
    assert [each.status for each in history[-1].hinges] == ["closed", "open", "open"]


def test_pf19_span_hinge_travels():
    history = run(*pf.pf19(), control=g.LoadControl(100, targets=[65, 100]))
    collapse = (6 + 4 * math.sqrt(2)) * 100 / 16
    verified("PF19", "first yield and collapse", history.load_factor, [512 / 9, 65, collapse], 1e-5)
    assert [each.kind for each in history.events] == ["forms", "forms", "collapse"]
    hinge = [state.hinges[0] for state in history]
    close([each.x for each in hinge], [1.875, 1.754116, 1.656854], 0.002, scale=4)
    close([each.rotation for each in hinge], [0, 0.03701884, 0.07727751], 1e-4)
    close(history.disp("1", "rz"), [-0.01327407, -0.03332761, -0.05613369], 1e-4)


@pytest.mark.parametrize(("share", "shakes_down"), [(0.99, True), (1.02, False)])
def test_pf20_cycles_of_distributed_load(share, shakes_down):
    domain, spans = pf.pf17a()
    left, right = (share * 9.545443 * g.LoadCase("span", [each]) for each in spans)
    history = run(domain, g.LoadPath([left, left + right, right, left + right], cycles=4))
    turns = [
        sum(abs(each.rotation) for each in state.hinges) for state in history if state.load_factor in (12, 16)
    ]
    assert turns[0] > 0 and (turns[1] - turns[0] < 1e-5 if shakes_down else turns[1] - turns[0] > 1e-2)


@pytest.mark.parametrize(
    ("order", "axial", "force", "sway"),
    [
        ("second", -400, 20 / math.tan(1), 0.0894768),
        ("second", 400, 20 / math.tanh(1), 0.0782588),
        ("p-delta", -400, 40 / 3, 1 / 12),
        ("first", -400, 20, 1 / 12),
    ],
)
def test_pf21_cantilever_column(order, axial, force, sway):
    analysis = g.HingeAnalysis(
        pf.pf21(), g.NodalLoad("2", fx=1), constant=g.NodalLoad("2", fy=axial), order=order
    )
    last = analysis.run()[-1]
    verified("PF21", f"hinge load, {order}, N = {axial}", last.load_factor, force, 1e-8)
    close(last.disp("2", "ux"), sway, 1e-6)
    close(last.reaction("1"), [-force, -axial, 100], 1e-8)
    assert analysis.outcome == "collapse"


def test_pf21_scaled_as_a_whole():
    last = run(pf.pf21(), g.NodalLoad("2", fx=10, fy=-400), order="second")[-1]
    close(last.load_factor, 1.159658, 1e-6)
    close(last.disp("2", "ux"), 0.0905809, 1e-6)


def test_pf22_joint_mechanism():
    history = run(*pf.pf22a())
    assert_events(history, "1j 2i")
    verified("PF22a", "factors of the events", history.load_factor, [150, 200], 1e-9)
    close(history.disp("2", "rz"), [0.005, 0.01])


def test_pf22_no_bending_mechanism():
    with pytest.raises(g.ModelError, match="no bending mechanism") as caught:
        run(*pf.pf22b())
    assert {each.kind for each in caught.value.history.events} == {"forms"}
    last = run(*pf.pf22b(g.MomentAxialLimit(100, 500)))[-1]
    verified("PF22b", "factor of the last event", last.load_factor, 800, 1e-9)
