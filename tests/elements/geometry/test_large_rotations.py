"""Second-order analysis, and rotations of any size."""

import copy
import pickle

import numpy as np
import pytest
from chains import chain
from models import STRONG, E, close, line, steel_section, step_to, verified
from scipy.optimize import brentq

import greda as g
from greda.framework.base.arrays import rotation_matrices

EI = E * STRONG
FINITE = [g.Corotational(), g.UpdatedLagrangian()]
NONLINEAR = [g.PDelta(), *FINITE]


def through(domain, loads, targets, increment):
    """The States at the load factors `targets`."""
    history = g.NewtonRaphsonAnalysis(domain, loads, g.LoadControl(increment, targets=targets)).run()
    return g.History(history[np.abs(history.load_factor - each).argmin()] for each in targets)


@pytest.mark.parametrize("geometry", FINITE, ids=repr)
@pytest.mark.parametrize("ndim", [2, 3])
def test_tw13_a_cantilever_rolls_into_a_circle(geometry, ndim):
    section = g.ElasticSection(E=1e4, G=5e3, A=1, Iy=0.01, Iz=0.01, J=0.02)
    domain, member, _, tip = line(10, section, ndim=ndim, divisions=10, geometry=geometry)
    history = through(domain, g.NodalLoad(tip, mz=20 * np.pi), (0.25, 0.5, 1, 2), 0.05)
    angles = 2 * np.pi * history.load_factor
    exact = 10 * np.column_stack([np.sin(angles) / angles - 1, (1 - np.cos(angles)) / angles])
    verified("TW13", f"tip motion, {geometry}, {ndim}D", history.disp(tip)[:, :2], exact, 0.005)
    close(history.disp(tip, "rz"), angles, 1e-8)
    close(history[1].rotation(tip), np.diag([-1, -1, 1]), 1e-8)
    close(np.hypot(*history[2].section_forces(member, 3.3)[4:6]), 20 * np.pi, 1e-8)
    close(history[2].deflection(member, 5.0)[:2], [-5, 10 / np.pi], 0.011)


@pytest.mark.parametrize("kind", [g.FlexibilityBeam, g.DisplacementBeam])
def test_tw14_the_elastica_under_a_transverse_force(kind):
    domain, _, _, tip = line(1, g.ElasticSection(1, 1e6, 1), kind, divisions=16, geometry=g.Corotational())
    history = through(domain, g.NodalLoad(tip, fy=1), (1, 2, 5, 10), 0.5)
    exact = [
        [-0.05643, -0.16064, -0.38763, -0.55500],
        [0.30172, 0.49346, 0.71379, 0.81061],
        [0.46135, 0.78175, 1.21537, 1.43029],
    ]
    close(history.disp(tip).T / exact, 1, 0.005)
    verified("TW14", f"tip deflection, {kind.__name__}", history.disp(tip, "uy"), exact[1], 0.005)


def test_tw14_a_column_beyond_its_buckling_load():
    domain, _, _, tip = line(1, g.ElasticSection(1, 1e6, 1), divisions=16, geometry=g.Corotational())
    thrust = g.NodalLoad(tip, fx=-(np.pi**2) / 4)
    g.ModeImperfection(g.BucklingAnalysis(domain).solve(thrust).shapes[0], 1e-4).apply(domain)
    found = []
    analysis = g.NewtonRaphsonAnalysis(domain, thrust, g.LoadControl(0.99))
    analysis.step()
    for angle in np.radians([60, 90, 120]):
        analysis.control = g.DisplacementControl(tip, "rz", 0.1, targets=[angle])
        state = analysis.run()[-1]
        found.append((state.load_factor, state.disp(tip, "uy")))
    loads, deflections = np.transpose(found)
    verified("TW14", "load on the buckled column", loads, [1.15172, 1.39320, 1.88480], 0.005)
    close(deflections, [0.59321, 0.76276, 0.80317], 0.005)


@pytest.mark.parametrize("ndim", [2, 3])
def test_a_tall_plane_frame_sways_as_in_the_peers_plane_model(ndim):
    section = g.ElasticSection(E=2e11, G=8e10, A=0.04, Iy=1.3e-4, Iz=1.3e-4, J=2e-4)
    domain, loads = g.Domain(ndim), []
    nodes = {(i, k): domain.add_node(*(6 * i, 3.5 * k, 0)[:ndim]) for k in range(11) for i in range(5)}
    for (i, k), node in nodes.items():
        if not k:
            domain.fix(node)
            continue
        loads.append(g.NodalLoad(node, fx=100 * k))
        for other in [nodes[i, k - 1], *([nodes[i - 1, k]] if i else [])]:
            domain.add(g.FlexibilityBeam((other, node), section, geometry=g.Corotational()))
    analysis = g.NewtonRaphsonAnalysis(domain, loads, g.DisplacementControl(nodes[0, 10], "ux", 0.7))
    factor = analysis.run(steps=5)[-1].load_factor
    verified("Swaying frame", f"load factor, {ndim}D", factor, 221.26557088, 1e-8, "OpenSees")


def bend(torsion, geometry, kind=g.FlexibilityBeam):
    angles = np.linspace(0, np.pi / 4, 9)
    points = 100 * np.column_stack([np.sin(angles), 1 - np.cos(angles), 0 * angles])
    section = g.ElasticSection(E=1e7, G=5e6, A=1, Iy=1 / 12, Iz=1 / 12, J=torsion)
    domain, nodes = chain(points, section, 1, kind, geometry=geometry)
    domain.fix(nodes[0])
    return domain, nodes[-1], g.NodalLoad(nodes[-1], fz=600)


@pytest.mark.parametrize("geometry", FINITE, ids=repr)
@pytest.mark.parametrize(
    ("torsion", "exact"),
    [
        (1 / 6, [(58.780, 22.245, 40.189), (47.152, 15.685, 53.472)]),
        (0.1406, [(58.537, 22.113, 40.477), (46.894, 15.558, 53.604)]),
    ],
)
def test_tw17_the_45_degree_bend(geometry, torsion, exact):
    domain, tip, load = bend(torsion, geometry)
    position = through(domain, load, (0.5, 1), 0.05).disp(tip)[:, :3] + tip.coordinates
    verified("TW17", f"tip position, {geometry}, J = {torsion:.4f}", position, exact, 0.15 / np.max(exact))


def test_only_the_updated_geometry_depends_on_its_steps_and_by_their_size():
    def tip_after(geometry, steps):
        domain, tip, load = bend(1 / 6, geometry)
        return step_to(domain, load, steps).disp(tip)[:3]

    total = tip_after(g.Corotational(), 3)
    close(tip_after(g.Corotational(), 7), total, 1e-8)
    coarse, fine = (np.abs(tip_after(g.UpdatedLagrangian(), steps) - total).max() for steps in (10, 20))
    assert 0.4 * coarse < fine < 0.6 * coarse


def strip_frame(geometry, divisions=8):
    strip = g.ThinWalledSection(E=71240, G=27191, A=18, Iy=1350, Iz=0.54, J=2.16, Iw=0)
    points = [(0, 0, 0), (240, 0, 0), (240, 240, 0)]
    domain, nodes = chain(points, strip, divisions, g.ThinWalledBeam, geometry=geometry)
    domain.fix(nodes[0])
    return domain, nodes[-1]


@pytest.mark.parametrize("geometry", FINITE, ids=repr)
def test_tw18_the_clamped_right_angle_frame(geometry):
    domain, tip = strip_frame(geometry)
    result = g.BucklingAnalysis(domain).solve(g.NodalLoad(tip, fx=1))
    close(result.negative_factors, -0.68014, 5e-4)
    verified("TW18", f"buckling load, {geometry}", result.factors, 1.08708, 5e-4, "reference element")
    analysis = g.NewtonRaphsonAnalysis(domain, g.NodalLoad(tip, fx=1, fz=1e-3), g.LoadControl(0.5))
    close(analysis.run(steps=2)[-1].disp(tip)[:3] / [0.1954, -0.0753, 0.8468], 1, 0.02)
    analysis.control = g.DisplacementControl(tip, "uz", 2.0)
    assert not analysis.run(steps=20).negative_pivots.any()
    for load, exact in [(1.2, (22.68, -17.57, 45.74)), (1.5, (63.17, -52.33, 61.00))]:
        analysis.control = g.LoadControl(0.03, targets=[load])
        found = analysis.run()[-1].disp(tip)[:3]
        close(found / exact, 1, 0.02)
    verified("TW18", f"tip motion at P = 1.5, {geometry}", found, exact, 0.02)


def test_newton_converges_quadratically_on_a_thin_strip():
    domain, tip = strip_frame(g.Corotational(), 4)
    control = g.DisplacementControl(tip, "uz", 2.0)
    analysis = g.NewtonRaphsonAnalysis(domain, g.NodalLoad(tip, fx=1, fz=0.01), control, cuts=0)
    analysis.run(steps=10)
    errors = np.array(analysis.last_step.errors)  # forces, beside a load of about one
    small = (errors[:-1] < 2e-2) & (errors[1:] > 1e-10)
    assert small.any() and (errors[1:] < errors[:-1] ** 2)[small].all()


@pytest.mark.parametrize(("divisions", "tolerance"), [(4, 1e-4), (1, 1e-2)])
def test_tw20_restrained_warping(divisions, tolerance):
    section = g.ThinWalledSection(E=2.1e7, G=8e6, A=91.48, Iz=11190.37, Iy=3871.29, J=53.33, Iw=556500)
    domain, member, _, tip = line(300, section, g.ThinWalledBeam, 3, divisions=divisions)
    state = g.LinearAnalysis(domain).solve(g.NodalLoad(tip, mx=1e5))
    verified("TW20", f"tip twist, {divisions} element(s)", state.disp(tip, "rx"), 0.0335376, tolerance)
    close(state.disp(tip, "warp"), -1.598593e-4, tolerance)
    close(state.section_forces(member, 0.0).B, -1.569152e7, tolerance)
    domain, _, _, tip = line(300, section, g.ThinWalledBeam, 3, divisions=divisions, warping=("free", "free"))
    close(g.LinearAnalysis(domain).solve(g.NodalLoad(tip, mx=1e5)).disp(tip, "rx"), 0.0703169, 1e-6)


@pytest.mark.parametrize("geometry", FINITE, ids=repr)
def test_pitfall_13_a_member_load_keeps_its_direction(geometry):
    domain, member, root, tip = line(4, ndim=3, divisions=16, geometry=geometry)
    state = step_to(domain, g.DistributedLoad(member, fz=-500), 4)
    close(state.reaction(root)[:3], [0, 0, 2000], 1e-9)
    verified(
        "Large deflection",
        f"base moment, {geometry}",
        -state.reaction(root, "ry"),
        3939.3,
        1e-4,
        "rod equations",
    )
    close(state.disp(tip, "uz"), -0.7759, 5e-4)
    close(state.disp(tip, "ux"), -0.087, 6e-3)
    close(state.section_forces(member, 0.0).Mz, -3939.3, 1e-4)
    close(state.section_forces(member, 4.0), 0, 1e-6, 2000)


def test_a_local_load_follows_the_member():
    domain, member, root, tip = line(4, steel_section(A=100.0), divisions=8, geometry=g.Corotational())
    state = step_to(domain, g.DistributedLoad(member, fy=2000, axes="local"), 4)
    x, y = state.disp(tip)[:2] + tip.coordinates
    assert y > 2
    close(state.reaction(root), [2000 * y, -2000 * x, -1000 * (x**2 + y**2)], 1e-6)


@pytest.mark.parametrize("geometry", NONLINEAR, ids=repr)
def test_pitfall_16_member_results_are_of_second_order_too(geometry):
    section = steel_section(A=0.01 if geometry == g.PDelta() else 10.0)  # the closed form has no shortening
    domain, member, _, end = line(6, section, supports="simple", divisions=16, geometry=geometry)
    state = step_to(domain, [g.NodalLoad(end, fx=-2000), g.DistributedLoad(member, fy=-10)])
    verified("Beam-column", f"midspan moment, {geometry}", state.section_forces(member, 3.0).Mz, 71.60, 2e-3)
    close([state.disp(member.nodes[8], "uy"), state.deflection(member, 3.0).uy], -0.013300, 2e-3)
    x, k = np.linspace(0, 6, 17), np.sqrt(2000 / EI)
    close(state.section_forces(member, x).Mz, 10 / k**2 * (np.cos(k * (x - 3)) / np.cos(3 * k) - 1), 2e-3)


@pytest.mark.parametrize("geometry", NONLINEAR, ids=repr)
def test_pitfall_25_an_unloaded_member_stays_at_rest(geometry):
    domain, (root, tip) = chain([(0, 0, 0), (1, 2, 3)], steel_section(), 3, geometry=geometry)
    domain.fix(root)
    state = g.NewtonRaphsonAnalysis(domain, [], g.LoadControl(1)).run(steps=200)[-1]
    assert not state.disp(tip).any() and not state.reaction(root).any()


@pytest.mark.parametrize("geometry", FINITE, ids=repr)
def test_pitfall_25_a_turning_support_causes_no_stress(geometry):
    domain, (root, tip) = chain(
        [(0, 0, 0), (1, 2, 3)], steel_section(), 3, geometry=geometry, rigid_ends=(0.2, 0.3)
    )
    domain.fix(root)
    total = np.eye(3)
    for turn in [2 * np.pi * np.array([2, -1, 2]) / 3, np.array([0, np.pi, 0]), np.array([1.0, 0, 0])]:
        state = step_to(domain, g.PrescribedDisplacement(root, rx=turn[0], ry=turn[1], rz=turn[2]), 10)
        total = rotation_matrices(turn) @ total
        close(state.disp(tip)[:3] + tip.coordinates, total @ (1, 2, 3), 1e-9)
        close(state.reaction(root), 0, 1e-12, E * 0.01)


@pytest.mark.parametrize("kind", ["semitangential", "axial", "tangential", "quasi-tangential"])
def test_each_kind_of_moment_and_an_arm_turn_as_defined(kind):
    domain, _, root, tip = line(3, steel_section(J=1e-4), ndim=3, divisions=4, geometry=g.Corotational())
    moment, force, arm, lever = np.array([[2e3, 1e3, 1e3], [100, 300, -400], [0.2, 0.5, 0.3], [0, 1, -1]])
    options = {"moment": kind, "lever": tuple(lever) if kind == "quasi-tangential" else None}
    load = g.NodalLoad(
        tip,
        **dict(zip(["fx", "fy", "fz", "mx", "my", "mz"], [*force, *moment])),
        offset=tuple(arm),
        **options,
    )
    history = g.NewtonRaphsonAnalysis(domain, load, g.LoadControl(0.2)).run(steps=5)
    turn = history[-1].rotation(tip)
    acting = {
        "semitangential": (moment + turn @ moment) / 2,
        "axial": moment,
        "tangential": turn @ moment,
        "quasi-tangential": np.cross(turn @ lever, np.cross(moment, lever)) / 2,
    }[kind]
    point = history[-1].disp(tip)[:3] + tip.coordinates + turn @ arm
    close(-history[-1].reaction(root)[3:], acting + np.cross(point, force), 1e-8)
    assert np.trace(turn) < 2.5 and history.iterations.max() <= 6


def test_a_couple_on_a_member_tends_to_the_semitangential_one_on_a_node():
    def tip_motion(divisions, on_node):
        options = {"ndim": 3, "divisions": divisions, "geometry": g.Corotational()}
        domain, member, _, tip = line(3, steel_section(J=1e-4), **options)
        load = g.NodalLoad(tip, mx=1e3, my=2e3) if on_node else g.PointLoad(member, 3.0, mx=1e3, my=2e3)
        return step_to(domain, load, 4).disp(tip)

    # The couple turns with the chord of its element, so the gap halves with the mesh.
    close(2 * tip_motion(16, False) - tip_motion(8, False), tip_motion(16, True), 2e-3)


@pytest.mark.parametrize("geometry", NONLINEAR, ids=repr)
@pytest.mark.parametrize("ndim", [2, 3])
@pytest.mark.parametrize("arm", ["rigid end", "load"])
def test_a_rigid_arm_adds_to_the_second_order_moment(geometry, ndim, arm):
    options = {"rigid_ends": (0, 1)} if arm == "rigid end" else {}
    section = steel_section(A=10.0, Iy=STRONG)
    domain, _, root, tip = line(
        3 + len(options), section, ndim=ndim, divisions=24, geometry=geometry, **options
    )
    state = step_to(domain, g.NodalLoad(tip, fx=-2000, fy=1, offset=None if options else (1, 0)))
    k = np.sqrt(2000 / EI)
    close(-state.reaction(root, "rz"), (np.tan(3 * k) / k + 1) / (1 - k * np.tan(3 * k)), 1e-3)


def test_a_member_released_in_torsion_ignores_the_twist_of_that_node():
    options = {"releases": ((), ("rx",)), "geometry": g.Corotational()}
    domain, _, _, tip = line(3, ndim=3, **options)
    domain.fix(tip, "rx")
    state = step_to(domain, [g.NodalLoad(tip, fz=-1), g.PrescribedDisplacement(tip, rx=1.0)], 2)
    close(state.disp(tip)[1:3], [0, -9 / EI], 1e-5)


@pytest.mark.parametrize("ndim", [2, 3])
def test_a_hinged_member_swings_round_its_support(ndim):
    domain, _, _, tip = line(
        2,
        ndim=ndim,
        releases=(("rz",), ()),
        geometry=g.Corotational(),
        **({"y_axis": (0, 1, 0)} if ndim == 3 else {}),
    )
    domain.add(g.SpringSupport(tip, rz=10.0))
    angle = 9.0 if ndim == 2 else 2.5
    state = step_to(domain, g.NodalLoad(tip, mz=10 * angle), 20)
    close(state.disp(tip)[:2], [2 * np.cos(angle) - 2, 2 * np.sin(angle)], 1e-8)


@pytest.mark.parametrize("geometry", NONLINEAR, ids=repr)
@pytest.mark.parametrize("ndim", [2, 3])
def test_a_loaded_and_swayed_column_still_has_its_vibration(geometry, ndim):
    options = {"ndim": ndim, "divisions": 16, "geometry": geometry, "rigid_ends": (0.5, 0)}
    domain, member, _, tip = line(3.5, steel_section(A=10.0, Iy=STRONG), **options)
    tip.mass = {"uy": 2.0}
    step_to(domain, [g.NodalLoad(tip, fx=-2000), g.DistributedLoad(member, fy=2)])
    k = np.sqrt(2000 / EI)
    close(g.ModalAnalysis(domain).solve().eigenvalues, 2000 * k / (np.tan(3 * k) - 3 * k) / 2, 1e-3)


def test_a_shear_release_is_pointed_out():
    domain, _, _, tip = line(3, supports="clamped", divisions=2, releases=((), "uy"), geometry=g.PDelta())
    with pytest.warns(g.GredaWarning, match="shear release"):
        step_to(domain, g.NodalLoad(tip, fy=1))


@pytest.mark.parametrize("geometry", FINITE, ids=repr)
@pytest.mark.parametrize("ndim", [2, 3])
def test_a_shallow_truss_snaps_through(geometry, ndim):
    points = [(-4, 0, 0)[:ndim], (0, 3, 0)[:ndim], (4, 0, 0)[:ndim]]
    domain, (a, apex, b) = chain(points, steel_section(), 1, g.Truss, geometry=geometry)
    for node, dofs in [(a, ()), (b, ()), (apex, ("ux", "uz")[: ndim - 1])]:
        domain.fix(node, *dofs)
    history = g.NewtonRaphsonAnalysis(
        domain, g.NodalLoad(apex, fy=-1), g.DisplacementControl(apex, "uy", -0.7)
    ).run(10)
    height = 3 + history.disp(apex, "uy")
    close(history.load_factor, 2 * E * 0.01 * height * (1 / np.hypot(4, height) - 0.2))
    limit = brentq(lambda h: 16 / np.hypot(4, h) ** 3 - 0.2, 0, 3)
    assert list(history.negative_pivots) == list(np.abs(height) < limit)


def test_a_member_added_to_a_bent_structure_is_born_unstressed():
    domain, tip, load = bend(1 / 6, g.Corotational())
    before = step_to(domain, load, 3)
    far = domain.add_node(80, 40, 10)
    domain.fix(far)
    prop = domain.add(g.FlexibilityBeam((tip, far), steel_section(), geometry=g.Corotational()))
    after = step_to(domain, [])
    close(after.disp(tip), before.disp(tip), 1e-8)
    close(after.end_forces(prop), 0, 1e-7, 600)


def test_a_column_born_leaning_keeps_the_axes_of_an_upright_one():
    domain, _, _, tip = line(3, ndim=3, geometry=g.Corotational())
    step_to(domain, g.NodalLoad(tip, fy=10))
    top = domain.add_node(3, 0, 4)
    domain.fix(top)
    column = domain.add(g.FlexibilityBeam((tip, top), steel_section(), geometry=g.Corotational()))
    state = step_to(domain, g.NodalLoad(tip, fx=1))
    assert state.disp(tip, "uy") > 0.02
    close(state.end_forces(column, "local")[1], state.end_forces(column)[0], 1e-4)


@pytest.mark.parametrize("geometry", NONLINEAR, ids=repr)
def test_a_copy_in_mid_analysis_goes_on_alike(geometry):
    domain, tip, load = bend(1 / 6, geometry)
    analysis = g.StaticAnalysis(domain, load, g.ArcLength(3.0))
    analysis.run(steps=2)
    copies = [copy.deepcopy(analysis), pickle.loads(pickle.dumps(analysis))]
    expected = analysis.step().disp(tip)
    for each in copies:
        close(each.step().disp(tip.name), expected, 1e-12)
