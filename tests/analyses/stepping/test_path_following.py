"""Controls that pass limit points, and the pivots that show them."""

import numpy as np
import pytest
from chains import chain
from models import STRONG, E, close, line, steel_section, verified

import greda as g


def toggle():
    section = g.ElasticSection(10.3e6, 0.753 * 0.243, 0.753 * 0.243**3 / 12)
    domain, (a, apex, b) = chain(
        [(0, 0), (12.943, 0.386), (25.886, 0)], section, 16, geometry=g.Corotational()
    )
    domain.fix(a)
    domain.fix(b)
    return domain, apex, g.NodalLoad(apex, fy=-1)


def turning_points(values):
    return np.flatnonzero(np.diff(values)[1:] * np.diff(values)[:-1] < 0) + 1


@pytest.mark.parametrize(
    "control",
    [g.GDC(3.0), g.ArcLength(0.06), g.ArcLength(0.08, load_weight=1), g.WorkControl(0.015)],
    ids=repr,
)
def test_tw15_williams_toggle(control):
    domain, apex, load = toggle()
    history = g.StaticAnalysis(domain, load, control).run(200, until=lambda s: s.disp(apex, "uy") < -0.6)
    loads, deflections = history.load_factor, -history.disp(apex, "uy")
    found = [*loads[turning_points(loads)], np.interp(0.6, deflections, loads)]
    close(np.divide(found, [33.87, 31.28, 53.31]), 1, 0.01)
    verified("TW15", f"limit loads, {control}", found[:2], [33.87, 31.28], 0.01, "OpenSees")
    changes = np.flatnonzero(np.diff(history.negative_pivots))
    close(changes + 0.5, turning_points(loads), 0.5, 1)


def lee(metre=1.0, newton=1.0, geometry=g.Corotational()):  # noqa: B008
    section = g.ElasticSection(720 * newton / metre**2, 6 * metre**2, 2 * metre**4)
    domain = g.Domain(2)
    a, knee, b = (domain.add_node(x * metre, y * metre) for x, y in [(0, 0), (0, 120), (120, 120)])
    for ends in [(a, knee), (knee, b)]:
        beam = domain.add_member(g.FlexibilityBeam, ends, section, divisions=10, geometry=geometry)
    domain.fix(a, "ux", "uy")
    domain.fix(b, "ux", "uy")
    return domain, beam.nodes[2], g.NodalLoad(beam.nodes[2], fy=-newton)


@pytest.mark.parametrize("control", [g.GDC(0.1), g.ArcLength(6.0), g.ArcLength(8.0, load_weight=1)], ids=repr)
def test_tw16_lees_frame_passes_all_four_turning_points(control):
    domain, node, load = lee()
    history = g.StaticAnalysis(domain, load, control).run(1000, until=lambda s: s.disp(node, "uy") < -85)
    loads, down = history.load_factor, -history.disp(node, "uy")
    (peak, trough), (back, forth) = turning_points(loads), turning_points(down)
    assert peak < back < forth < trough
    verified("TW16", f"greatest load, {control}", loads[peak], 1.856, 0.01, "OpenSees")
    close(loads[trough], -0.942, 0.03)
    close(down[[back, forth]] / [61.0, 50.75], 1, 0.01)
    pivots = history.negative_pivots
    assert (
        not pivots[:peak].any() and (pivots[peak + 1 : trough] == 1).all() and not pivots[trough + 1 :].any()
    )


@pytest.mark.parametrize(
    "control",
    [
        lambda metre, newton: g.GDC(0.4),
        lambda metre, newton: g.ArcLength(15 * metre),
        lambda metre, newton: g.ArcLength(20 * metre, load_weight=0.5),
        lambda metre, newton: g.WorkControl(0.5 * metre * newton),
    ],
)
def test_the_points_of_a_path_do_not_depend_on_the_units(control):
    paths = []
    for metre, newton in [(1.0, 1.0), (1000.0, 1e-3), (0.01, 1e6)]:
        domain, node, load = lee(metre, newton)
        history = g.StaticAnalysis(domain, load, control(metre, newton)).run(steps=10)
        paths.append(np.r_[history.load_factor, history.disp(node, "uy") / metre])
    close(np.divide(paths, paths[0]), 1, 1e-7)


def test_an_arc_has_its_length_and_a_negative_one_goes_back():
    domain, node, load = lee()
    analysis = g.StaticAnalysis(domain, load, g.ArcLength(20.0))
    history = analysis.run(steps=14)
    assert history.load_factor[-1] < history.load_factor.max()
    steps = np.diff([history.disp(each) * [1, 1, 12] for each in domain.nodes], axis=1)
    close(np.sqrt((steps**2).sum(axis=(0, 2))), 20, 1e-6)
    analysis.control.length = -20.0
    close(analysis.run(steps=3).disp(node), history.disp(node)[-2:-5:-1], 1e-6)


def test_work_control_does_its_work_in_the_first_iteration():
    domain, _, _, tip = line(3)
    history = g.StaticAnalysis(domain, g.NodalLoad(tip, fy=1), g.WorkControl(-0.02)).run(steps=3)
    close(history.load_factor, -np.sqrt(0.02 * E * STRONG / 9) * np.arange(1, 4))


@pytest.mark.parametrize("control", [g.ArcLength(1.0), g.WorkControl(1.0)], ids=repr)
def test_a_path_needs_a_load_that_moves_something(control):
    domain, _, root, _ = line(3)
    with pytest.raises(g.ModelError, match="no path to follow"):
        g.StaticAnalysis(domain, g.NodalLoad(root, fy=1), control).step()
    with pytest.raises(g.ModelError, match="must not be zero"):
        type(control)(0)


@pytest.mark.parametrize("control", [g.GDC(0.3), g.ArcLength(0.01), g.WorkControl(1e-3)], ids=repr)
def test_path_controls_follow_a_plastic_plateau(control):
    domain = g.Domain(1)
    a, b = domain.add_node(0), domain.add_node(1)
    domain.fix(a)
    domain.add(g.Truss((a, b), g.PerfectlyPlastic(100.0, 1.0), A=1.0))
    history = g.StaticAnalysis(domain, g.NodalLoad(b, fx=1), control).run(steps=12)
    close(history.load_factor, np.minimum(100 * history.disp(b, "ux"), 1), 1e-7)
    assert (np.diff(history.disp(b, "ux")) > 0).all() and history[-1].disp(b, "ux") > 0.02


def test_pure_increments_do_not_iterate_and_their_error_falls_with_the_step():
    errors = []
    for control in [g.LoadControl(0.25), g.PureIncremental(0.05), g.PureIncremental(0.0125)]:
        domain, _, _, tip = line(1, g.ElasticSection(1, 100, 1), divisions=4, geometry=g.UpdatedLagrangian())
        history = g.StaticAnalysis(domain, g.NodalLoad(tip, fy=2), control).run(round(1 / control.increment))
        errors.append(history[-1].disp(tip, "uy"))
    assert (history.iterations == 1).all()
    coarse, fine = np.abs(np.subtract(errors[1:], errors[0]))
    assert 0 < fine < coarse / 4 and coarse < 0.02 * errors[0]


@pytest.mark.parametrize("geometry", [g.PDelta(), g.Corotational(), g.UpdatedLagrangian()], ids=repr)
def test_pivots_show_each_bifurcation_of_a_straight_column(geometry):
    domain, _, _, tip = line(3, steel_section(A=1.0), ndim=3, divisions=8, geometry=geometry)
    thrust = g.NodalLoad(tip, fx=-1)
    critical = g.BucklingAnalysis(domain).solve(thrust, modes=4).factors
    history = g.NewtonRaphsonAnalysis(domain, thrust, g.LoadControl(750)).run(steps=15)
    assert list(history.negative_pivots) == list(np.searchsorted(critical, history.load_factor))
    assert history[-1].negative_pivots == 3


def test_sway_alone_gives_a_p_delta_column_no_negative_pivot():
    domain, _, _, tip = line(3, steel_section(A=100.0), divisions=4, geometry=g.PDelta())
    history = g.NewtonRaphsonAnalysis(domain, g.NodalLoad(tip, fx=-1000, fy=50), g.LoadControl(1)).run(
        steps=6
    )
    assert list(history.negative_pivots) == [0, 0, 0, 0, 0, 1]
