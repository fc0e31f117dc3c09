"""Hinges at the ends of elastic beams in stepping analyses, and the plastic TW cases (Turkalj, 2000)."""

import copy
import itertools
import math
import pickle

import numpy as np
import plastic_frames as pf
import pytest
import thin_walled_models as tw
from models import close, line, portal, steel_section, step_to, verified

import greda as g

REFERENCE = "independent calculation"
MP, EI = 100.0, 2e4
PLASTIC = steel_section(yield_surface=g.MomentLimit(MP))
SURFACES = [
    g.MomentAxialLimit(MP, 900, Myp=40),
    g.OrbisonLimit(Np=900, Mzp=MP, Myp=40, Tp=20),
    g.ParabolicLimit(Np=900, Mzp=MP),
]


def push(domain, loads, node, dof, increment, steps, **options):
    control = g.DisplacementControl(node, dof, increment)
    return g.NewtonRaphsonAnalysis(domain, loads, control, **options).run(steps=steps)


def rolled(depth, width, web, flange, fy, kind=g.OrbisonLimit, **options):
    surface = kind.from_capacities(g.PlasticCapacities.of_i_shape(g.IShape(depth, width, flange, web), fy))
    return tw.rolled(depth, width, web, flange, yield_surface=surface, **options)


@pytest.mark.parametrize(("height", "expected"), [(21.9, 273.7), (0, 294.5)])
def test_tw8_first_hinge_of_a_beam_that_buckles_sideways(height, expected):
    section = rolled(26.1, 15.15, 0.767, 1.23, 32, E=20300, G=20300 / 2.6)
    close(section.yield_surface.Mzp, 18259.2, 1e-5)
    domain, member, _, _ = tw.beam(244, section, 16, "forks")
    middle = member.nodes[8]
    load = g.NodalLoad(middle, fy=-1, offset=(0, height, -0.4))
    history = push(domain, load, middle, "uy", -0.56, 1)
    start, history = history[0].load_factor, push(domain, load, middle, "uy", -0.02, 7)
    first = history.hinge_order[0]
    verified(
        "TW8", f"first hinge, load at height {height}", start + first.load_factor, expected, 1e-2, REFERENCE
    )
    assert first.hinge.node == middle.name


def four_storeys(kind):
    sizes = [(31.45, 30.68, 1.19, 1.87, 24), (26.04, 25.59, 1.05, 1.73, 24), (40.64, 17.78, 0.78, 1.28, 30)]
    ground, upper, girder = (rolled(*each, kind, E=20000) for each in sizes)
    domain, loads, options = g.Domain(2), [], {"geometry": g.Corotational()}
    below = [domain.add_node(x, 0, name=f"{side} 0") for side, x in [("left", 0), ("right", 915)]]
    for node in below:
        domain.fix(node)
    for floor in range(1, 5):
        above = [
            domain.add_node(node.coordinates[0], 366 * floor, name=f"{node.name[:-2]} {floor}")
            for node in below
        ]
        for ends in zip(below, above):
            domain.add(g.FlexibilityBeam(ends, ground if floor == 1 else upper, **options))
        member, below = domain.add_member(g.FlexibilityBeam, above, girder, divisions=2, **options), above
        loads += [g.NodalLoad(member.nodes[1], fy=-1), g.NodalLoad(above[0], fx=0.5, fy=-0.5)]
        loads += [g.NodalLoad(above[1], fy=-0.5)]
    return domain, loads


@pytest.mark.parametrize(("kind", "expected"), [(g.OrbisonLimit, 145.6), (g.ParabolicLimit, 148.4)])
def test_tw9_four_storey_frame(kind, expected):
    history = push(*four_storeys(kind), "left 4", "ux", 1.5, 32)
    assert history.load_factor[-1] < history.load_factor.max()
    verified("TW9", f"limit load, {kind.__name__}", history.load_factor.max(), expected, 2e-2, REFERENCE)
    if kind is g.OrbisonLimit:
        order = history.hinge_order[:5]
        nodes = [each.hinge.node for each in order]
        assert (sorted(nodes[:2]), nodes[2:]) == (["right 1", "right 2"], ["right 0", "left 0", "right 3"])
        close([each.load_factor for each in order], [110, 110, 122, 130, 132], 2e-2)


def grid(surface, kind):
    section = g.ThinWalledSection(
        E=21000, G=8000, A=625, Iz=32552, Iy=32552, J=55078, Iw=0, yield_surface=surface
    )
    domain, places = g.Domain(3), [(0, 0, 0), (0, 0, 1000), (500, 0, 1000), (1000, 0, 1000)]
    nodes = [domain.add_node(*place, name=name) for name, place in zip("ABCD", places)]
    options = {"warping": "free"} if kind is g.ThinWalledBeam else {}
    for ends in itertools.pairwise(nodes):
        domain.add(kind(ends, section, y_axis=(0, 1, 0), geometry=g.LinearGeometry(), **options))
    domain.fix("A")
    domain.fix("D")
    return domain, g.NodalLoad("C", fy=-1)


@pytest.mark.parametrize("kind", [g.ThinWalledBeam, g.FlexibilityBeam])
def test_tw10_right_angle_grid(kind):
    capacities = g.PlasticCapacities(Np=15625, Mzp=97656.25, Myp=97656.25, Tp=75175.812)
    surface = (g.OrbisonLimit if kind is g.ThinWalledBeam else g.EllipticLimit).from_capacities(capacities)
    domain, load = grid(surface, kind)
    elastic = g.LinearAnalysis(domain).solve(load)
    close([elastic.disp(node, "uy") for node in "BC"], [-0.0582734, -0.0322671], 1e-4)
    limit = g.LimitAnalysis(domain, tolerance=1e-5).solve(load)
    verified("TW10", f"limit analysis, {kind.__name__}", limit.factor, 478.57, 3e-5, "static theorem")
    analysis = g.NewtonRaphsonAnalysis(domain, load, g.DisplacementControl("C", "uy", -2))
    history = analysis.run(steps=20)
    analysis.control = g.DisplacementControl("C", "uy", -10)
    analysis.run(steps=6, history=history)
    verified("TW10", f"load at uy = -100, {kind.__name__}", history[-1].load_factor, 477.9, 5e-3, REFERENCE)
    assert history.load_factor.max() < limit.kinematic_factor
    first, second, third = history.hinge_order[:3]
    assert [each.hinge.node for each in (first, second, third)] == ["D", "A", "C"]
    verified("TW10", f"first hinge, {kind.__name__}", first.load_factor, 307.24, 1e-3)
    close([second.load_factor, third.load_factor], [441, 477], 1e-2)


def test_tw10_shi_and_atluris_value():
    domain, load = grid(g.EllipticLimit(Mzp=97656.25, Myp=97656.25, Tp=97656.25), g.FlexibilityBeam)
    found = g.LimitAnalysis(domain).solve(load).factor
    verified("TW10", "collapse with Tp = Mp", found, 16 * 97656.25 / math.sqrt(10) / 1000, 1e-4)


SQUARE = [(0, 0), (1, 0), (0, 1), (1, 1)]


def test_tw11_limit_load_of_a_space_frame():
    section, side = rolled(34.75, 20.32, 0.78, 1.34, 24.83), 287.76
    domain, joints = tw.storeys([[(side * x, side * z) for x, z in SQUARE]] * 2, side, [section] * 2, section)
    loads = [g.NodalLoad(joints[0, 2, 0], fx=1), *(g.NodalLoad(node, fy=-1) for node in joints.values())]
    history = push(domain, loads, joints[0, 2, 0], "ux", 0.8, 20)
    verified("TW11", "limit load", history.load_factor.max(), 284.7, 2e-2, REFERENCE)
    first = history.hinge_order[0]
    verified("TW11", "first hinge", first.load_factor, 229, 2e-2, REFERENCE)
    close(first.hinge.point, (side, 0, 0))


def test_tw12_first_hinge_of_a_six_storey_frame():
    small = [(1000 * x, 1000 * z) for x, z in SQUARE]
    columns = [rolled(33.32, 31.29, 1.8, 2.81, 25)] * 3 + [rolled(31.45, 30.68, 1.19, 1.87, 25)] * 3
    plans = [[*small, (2000, 0), (2000, 1000)]] * 3 + [small] * 3
    domain, joints = tw.storeys(plans, 500, columns, rolled(30.63, 25.4, 0.88, 1.46, 25))
    loads = [
        g.NodalLoad(node, fy=-2 if x == 1000 and floor <= 3 else -1, fz=-0.4 if z else 0)
        for (x, floor, z), node in joints.items()
    ]
    history = g.History(tw.follow(domain, loads, [60, 64, 67.5]))
    first = history.hinge_order[0]
    verified("TW12", "first hinge", first.load_factor, 66.3, 1e-2, REFERENCE)
    sway = np.polyval(np.polyfit([60, 64], history[:2].disp(joints[0, 6, 1000], "uz"), 1), first.load_factor)
    verified("TW12", "sway at the first hinge", sway, -39.4, 1e-2, REFERENCE)
    close(first.hinge.point[:2], (0, 500))


def test_pf7_hinges_close_and_the_frame_reaches_its_limit_load():
    domain, loads = pf.pf7()
    analysis = g.NewtonRaphsonAnalysis(domain, loads, g.DisplacementControl("4", "ux", 0.505e-4))
    history = analysis.run(steps=2)
    analysis.control = g.DisplacementControl("4", "ux", 1.01e-4)
    analysis.run(steps=31, history=history)
    close(history[-1].load_factor, 104 / 45, 1e-6)
    first = [(each.hinge.element, each.hinge.node) for each in history.hinge_order[:5]]
    assert first == [("6", "6"), ("7", "7"), ("9", "9"), ("6", "7"), ("15", "14")]
    close(history.hinge_order[0].load_factor, 0.9251308, 1e-6)


@pytest.mark.parametrize("kind", [g.FlexibilityBeam, g.DisplacementBeam])
def test_a_hinge_unloads_elastically_and_yields_back(kind):
    domain, beam, _, tip = line(2, steel_section(yield_surface=g.MomentLimit(MP, 60)), kind)
    load, stiffness = g.NodalLoad(tip, fy=1), 3 * EI / 8
    (state,) = push(domain, load, tip, "uy", 0.02, 1)
    (hinge,) = state.hinges
    close([state.load_factor, hinge.forces.Mz], [50, MP])
    close(hinge.rotation, (0.02 - 50 / stiffness) / 2)
    close(state.deflection(beam, 1).uy, hinge.rotation + 50 * 5 / (6 * EI))
    back = push(domain, load, tip, "uy", -0.01, 2)
    close(back.load_factor, [-0.01 * stiffness, -80])
    assert back[0].hinges[0].rotation == hinge.rotation


@pytest.mark.parametrize("control", [g.GDC(20), g.ArcLength(0.01), g.DisplacementControl("b", "ux", 0.01)])
def test_p_delta_softens_the_sway_mechanism(control):
    domain = portal(PLASTIC, steel_section(), geometry=g.PDelta())
    step_to(domain, [g.NodalLoad(node, fy=-200) for node in "bc"])
    analysis = g.NewtonRaphsonAnalysis(domain, g.NodalLoad("b", fx=1), control)
    state = analysis.run(steps=60, until=lambda state: state.disp("b", "ux") > 0.08)[-1]
    assert len(state.hinges) == 4
    close(state.load_factor, MP - 400 * state.disp("b", "ux") / 4, 1e-4)


def test_a_release_a_rigid_end_and_member_loads_beside_a_hinge():
    surface = g.MomentShearLimit(60, 200)
    options = {"releases": ((), ("rz",)), "rigid_ends": (1, 0), "end_surfaces": (surface, None)}
    domain, beam, _, end = line(5, supports="clamped", **options)
    state = step_to(domain, g.DistributedLoad(beam, fy=-40), steps=2)
    moment = (1 - 80 / 1000) / (1 / 60 + 1 / 4000)
    close([state.hinges[0].x, state.section_forces(beam, 1).Mz], [1, -moment])
    close(state.reaction(end, "uy"), 80 - moment / 4)


def test_both_ends_yield_in_pure_tension_or_torsion():
    for load, dof, capacity in [("fx", "ux", 900 / math.sqrt(1.15)), ("mx", "rx", 20)]:
        domain, _, _, tip = line(2, steel_section(yield_surface=SURFACES[1]), ndim=3, divisions=2)
        close(
            push(domain, g.NodalLoad(tip, **{load: 1}), tip, dof, 0.06, 2).load_factor, [capacity] * 2, 1e-7
        )


def test_the_apex_of_a_surface_with_a_corner():
    domain, _, _, tip = line(2, steel_section(yield_surface=SURFACES[2]), supports="clamped")
    state = step_to(domain, g.PrescribedDisplacement(tip, ux=0.01, rz=0.001), steps=2)
    close(state.reaction(tip), [900, 0, 0], 1e-7)


def test_bars_and_springs_yield_on_their_surfaces():
    section = steel_section(yield_surface=g.AxialLimit(100, 40))
    domain, _, base, tip = line(2, section, g.Truss, supports="simple")
    domain.add(g.Spring((base, tip), g.UncoupledSection(N=1e5, yield_surface=g.AxialLimit(7))), name="spring")
    load = g.NodalLoad(tip, fx=1)
    (state,) = push(domain, load, tip, "ux", 1e-3, 1)
    close([state.load_factor, *(hinge.deformation.elongation for hinge in state.hinges)], [107, 9.3e-4, 9e-4])
    assert state.hinges[0].element == "spring"
    close(push(domain, load, tip, "ux", -2e-3, 1)[0].load_factor, -107 - 47)


def test_a_surface_caps_an_inelastic_section_too():
    section = g.UncoupledSection(N=2e6, Mz=g.Bilinear(EI, 60, 0.25), yield_surface=g.MomentLimit(MP))
    domain, beam, _, tip = line(2, section, g.DisplacementBeam, supports="clamped")
    state = step_to(domain, g.PrescribedDisplacement(tip, uy=0.03, rz=0.03), steps=3)
    close(state.reaction(tip, "rz"), MP, 1e-7)
    close(state.section_strains(beam, 1).curvature_z, 60 / EI + 40 / (EI / 4), 1e-6)


def test_a_hinge_caps_the_force_in_dynamics():
    domain, beam, _, tip = line(2, PLASTIC)
    tip.mass = {"uy": 10.0}
    shake = g.GroundMotion("uy", [0.0, *[4.0] * 40], dt=0.01)
    history = g.TransientAnalysis(domain, shake, dt=0.01).run(steps=35)
    close(np.abs(history.section_forces(beam, 0).Mz).max(), MP, 1e-7)


def test_yield_inside_a_span_is_not_silent():
    domain, beam, *_ = line(4, PLASTIC, supports="simple")
    analysis = g.NewtonRaphsonAnalysis(domain, g.DistributedLoad(beam, fy=-1), g.LoadControl(30))
    analysis.step()
    with pytest.warns(g.GredaWarning, match=r"pass its yield surface by 20\.0% at x = 2\."):
        analysis.step()
    stepped = g.Stepped([PLASTIC, steel_section(yield_surface=g.MomentLimit(20))])
    domain, _, _, tip = line(2, stepped, geometry=g.Corotational())
    with pytest.warns(g.GredaWarning, match=r"by 50\.0% at x = 1\."):
        step_to(domain, g.NodalLoad(tip, fy=30))


def yielded(surface, kind=g.FlexibilityBeam, **options):
    """A lone element, and displacements that take it beyond its surface."""
    section = g.ThinWalledSection(
        E=2e8, G=8e7, A=0.01, Iz=1e-4, Iy=2e-5, J=1e-5, Iw=1e-7, yield_surface=surface
    )
    element = line(3, section, kind, ndim=3, geometry=g.PDelta(), **options)[1].elements[0].copy()
    u = np.zeros((2, len(element.dofs)))
    u[1, :6], u[0, 4:6] = [1e-3, 0.02, -0.03, 0.02, 0.01, -0.01], [0.005, -0.01]
    return element, u.ravel()


@pytest.mark.parametrize("surface", SURFACES)
@pytest.mark.parametrize("options", [{}, {"kind": g.ThinWalledBeam}, {"releases": (("ry",), ())}])
def test_tangent_and_load_derivative_are_exact(surface, options):
    element, u = yielded(surface, **options)
    # The tangent leaves out how a hinge changes the motion of loads on a thin-walled beam.
    carried = 0.0 if "kind" in options else 1.0

    def residual(at, factor=0.0):
        element.set_loads([(load, carried + factor)])
        element.set_trial_disp(at)
        return element.get_residual()

    load = g.DistributedLoad(element, fx=20, fy=-9, fz=4)
    slopes = [(residual(u + step) - residual(u - step)) / 2e-7 for step in 1e-7 * np.eye(len(u))]
    by_load = (residual(u, 0.001) - residual(u, -0.001)) / 0.002
    residual(u)
    assert element.get_results()["hinge_deformation"].any()
    close(element.get_tangent(), np.transpose(slopes), 1e-5)
    if carried:
        close(element.get_load_derivative([(load, 1.0)]), by_load, 1e-5)


@pytest.mark.parametrize("surface", SURFACES[:2])
def test_hinged_elements_pass_the_checks(surface):
    g.check_element(line(3, steel_section(yield_surface=surface), ndim=3)[1].elements[0])


@pytest.mark.parametrize("seed", range(5))
def test_the_return_to_many_faces_meets_the_conditions_of_a_closest_point(seed):
    """The forces are admissible, and the flow does the most work on them: Hill's principle."""
    random, names = np.random.default_rng(seed), ["N", "My", "Mz"]
    vertices = np.r_[np.eye(3), -np.eye(3), random.normal(size=(30, 3))] * [900, 40, MP]
    surface = g.PolytopeLimit.from_vertices(names, vertices.tolist())
    element, u = yielded(surface)
    element.set_trial_disp(10 * u * random.normal(size=len(u)))
    record = element.stack.get_record()
    forces, flow = (record[name][0][:, [0, 4, 5]] for name in ("hinge_forces", "hinge_deformation"))
    close(record["hinge_usage"].max(), 1, 1e-10)
    close((forces * flow).sum(axis=1), (vertices @ flow.T).max(axis=0), 1e-10)


@pytest.mark.parametrize("kind", [g.OrbisonLimit, g.ParabolicLimit, g.EllipticLimit])
def test_a_compiled_surface_returns_as_it_does_in_python(kind):
    capacities = g.PlasticCapacities(Np=900, Mzp=MP, Myp=40, Tp=20)
    answers = []
    for each in (kind, type("Own", (kind,), {})):
        element, u = yielded(each.from_capacities(capacities))
        element.set_trial_disp(u)
        answers.append([element.get_residual(), element.get_results()["hinge_deformation"]])
    assert answers[0][1].any()
    for compiled, in_python in zip(*answers):
        close(compiled, in_python, 1e-8)


def cantilevers(surfaces, **options):
    """Side by side, each under an axial force of 540 and with its tip moved far sideways."""
    domain, loads, feet = g.Domain(2), [], []
    for number, surface in enumerate(surfaces):
        foot, tip = domain.add_node(0, number), domain.add_node(2, number)
        domain.fix(foot)
        domain.fix(tip, "uy", *["rz"] * ("releases" in options))
        domain.add(g.FlexibilityBeam((foot, tip), steel_section(yield_surface=surface), **options))
        loads += [g.NodalLoad(tip, fx=540), g.PrescribedDisplacement(tip, uy=0.01)]
        feet.append(foot)
    state = step_to(domain, loads, steps=4)
    return [-state.reaction(foot, "rz") for foot in feet]


class Ellipse(g.YieldSurface):
    calls = 0

    def get_value(self, forces):
        Ellipse.calls += 1
        return (forces.N / 900) ** 2 + (forces.Mz / MP) ** 2


def test_surfaces_of_every_kind_share_a_stack():
    orbison = math.sqrt((1 - 1.15 * 0.36) / (1 + 3.67 * 0.36))
    found = cantilevers([*SURFACES, Ellipse(), g.EllipticLimit(Mzp=MP)])
    close(found, MP * np.array([0.4, orbison, 0.64, 0.8, 1]), 1e-7)


def test_a_users_surface_is_asked_for_many_hinges_at_once():
    counts = []
    for size in (1, 8):
        Ellipse.calls = 0
        close(cantilevers([Ellipse()] * size), [0.8 * MP] * size, 1e-7)
        counts.append(Ellipse.calls)
    assert counts[1] < 2 * counts[0]


def test_an_overloaded_hinge_names_its_element():
    domain, member, *_ = line(4, steel_section(yield_surface=g.MomentShearLimit(MP, 50)), divisions=2)
    load = g.DistributedLoad(member.elements[1], fy=-51)
    domain.fix(member.nodes[1])
    domain.fix(member.nodes[2])
    with pytest.raises(g.ConvergenceError, match="No forces within the yield surfaces") as caught:
        step_to(domain, load)
    assert caught.value.element == member.elements[1].name


def test_the_spans_are_checked_under_loads_that_stay():
    domain, beam, first, last = line(4, PLASTIC, supports="simple")
    step_to(domain, g.DistributedLoad(beam, fy=-30))
    moments = [g.NodalLoad(first, mz=-1), g.NodalLoad(last, mz=1)]
    analysis = g.NewtonRaphsonAnalysis(domain, moments, g.LoadControl(30))
    analysis.step()
    with pytest.warns(g.GredaWarning, match=r"by 20\.0% at x = 2\."):
        analysis.step()


def test_a_yielded_model_can_be_copied_and_goes_on_alike():
    domain = portal(steel_section(yield_surface=SURFACES[1]), steel_section())
    analysis = g.NewtonRaphsonAnalysis(domain, g.NodalLoad("b", fx=1), g.DisplacementControl("b", "ux", 0.01))
    analysis.run(steps=3)
    twins = [copy.deepcopy(analysis), pickle.loads(pickle.dumps(analysis))]
    expected = analysis.step()
    assert expected.hinges
    for twin in twins:
        state = twin.step()
        close([each.rotation for each in state.hinges], [each.rotation for each in expected.hinges], 1e-6)


def test_the_bimoment_uses_up_the_surface():
    """With next to no Saint-Venant stiffness, B = T L at the root."""
    surface = g.OrbisonLimit(Mzp=MP, Tp=10, Bp=15)
    section = g.ThinWalledSection(
        E=2e8, G=8e7, A=0.01, Iz=1e-4, Iy=2e-5, J=1e-15, Iw=1e-7, yield_surface=surface
    )
    domain, _, _, tip = tw.beam(2, section, 1, geometry=g.LinearGeometry())
    (state,) = push(domain, g.NodalLoad(tip, mx=1), tip, "rx", 2.0, 1)
    close([state.load_factor, abs(state.hinges[0].forces.B)], [6, 12], 1e-6)
    # Rigid-plastic theory knows no stiffness, so there the torque needs no bimoment.
    close(g.LimitAnalysis(domain).solve(g.NodalLoad(tip, mx=1)).factor, 10, 1e-4)


def test_newton_goes_on_from_a_hinge_analysis():
    domain, loads = pf.pf1()
    g.HingeAnalysis(domain, loads).step()
    state = push(domain, loads, "2", "ux", 0.0290895 - 0.0158694, 1)[0]
    close([state.load_factor, state.disp("3", "uy") * 1e5], [500 - 436.0029, -13.8889], 1e-4)


def test_a_release_beside_a_hinge_stays_free_in_a_long_step():
    section = steel_section(yield_surface=g.MomentShearLimit(MP, 70))
    element = line(3, section, releases=((), ("rz",)))[1].elements[0].copy()
    element.set_trial_disp([0, 0, 0, 0, 0.3, 0])
    close(element.get_residual()[2], -1 / (1 / MP + 0.2 / (3 * 70)))
    assert not element.get_results()["hinge_deformation"][1].any()
