"""The thin-walled beam: warping at joints, member loads, mass, invariances and fibres."""

import copy
import math
import pickle

import numpy as np
import pytest
import scipy.linalg
from models import close, solve, steel_section, verified
from scipy.spatial.transform import Rotation
from thin_walled_models import UNEQUAL_CHANNEL, beam, both_senses, critical, follow, unequal_channel

import greda as g

E, G = 210e3, 81e3
SIZES = 310, 150, 10, 7
GIRDER = g.ThinWalledSection.i_shape(*SIZES, E=E, G=G)
ANGLE = g.ThinWalledSection.angle(100, 100, 10, E=E, G=G)
DECAY = math.sqrt(G * GIRDER.J / (E * GIRDER.Iw))
STEEL = g.PerfectlyPlastic(E=E, fy=235)
RESIDUAL = [(-70, 70, -70), (70, -70, 70), (-70, 70, -70)]


def test_bimoment_along_a_twisted_cantilever():
    domain, member, root, tip = beam(3000, GIRDER, 4)
    state, x = solve(domain, g.NodalLoad(tip, mx=1e6)), np.linspace(0, 3000, 14)
    bimoment = -1e6 / DECAY * np.sinh(DECAY * (3000 - x)) / np.cosh(DECAY * 3000)
    close(state.section_forces(member, x).B, bimoment, 2e-4)
    close(state.reaction(root, "warp"), -bimoment[0], 1e-4)
    close(state.deflection(member, x).twist, (1e6 * x + bimoment[0] - bimoment) / (G * GIRDER.J), 2e-4)


def test_bimoment_load():
    domain, member, _, tip = beam(3000, GIRDER)
    state, x = solve(domain, g.NodalLoad(tip, bimoment=1e9)), np.linspace(0, 3000, 8)
    close(state.section_forces(member, x).B, 1e9 * np.cosh(DECAY * x) / np.cosh(DECAY * 3000), 1e-4)


@pytest.mark.parametrize("analyse", [solve, lambda domain, loads: follow(domain, loads, [1])[0]])
def test_bimoment_under_torques_between_the_nodes(analyse):
    domain, member, _, _ = beam(3000, GIRDER, 5, "forks")
    half = DECAY * 1500
    spread = analyse(copy.deepcopy(domain), g.DistributedLoad(member.name, fy=0.01, section_point=(0, -100)))
    close(spread.extremes(member.name, "B").max, (1 - 1 / math.cosh(half)) / DECAY**2, 1e-3)
    point = analyse(domain, g.PointLoad(member, 1500, mx=1e3))
    close(point.section_forces(member, 1500).B, 1e3 * math.tanh(half) / (2 * DECAY), 1e-3)


def test_bimoment_in_a_bent_and_twisted_beam_converges():
    found = []
    for divisions in (5, 20):
        domain, member, _, _ = beam(6000, GIRDER, divisions, "forks")
        state = follow(domain, g.DistributedLoad(member, fy=-14, section_point=(150, 2)), [0.5, 1])[-1]
        found.append(state.section_forces(member, np.linspace(0, 6000, 21)).B)
    close(*found, 1e-2)


@pytest.mark.parametrize(
    "options",
    [{}, {"releases": (("ry",), ("rz",))}, {"rigid_ends": (10, 20), "offsets": ((0, 1, 2), (0, 1, 2))}],
)
def test_without_warping_stiffness_it_is_an_ordinary_beam(options):
    section, x, results = unequal_channel(origin=(1, 2), Iw=0, density=1e-3), np.linspace(0, 200, 9), []
    for kind in (g.ThinWalledBeam, g.FlexibilityBeam):
        domain, member, _, b = beam(200, section, 1, "cantilever", kind, **options)
        domain.fix(b, "uy", "uz", "ry", "rz")
        centre = section.shear_centre
        loads = [
            g.DistributedLoad(member, fy=(1, 2), fz=-1, my=3, start=30, end=150, section_point=centre),
            g.PointLoad(member, 70, fx=90, fz=40, mz=500, section_point=centre),
            g.TemperatureLoad(member, alpha=1e-5, change=20, gradient_y=3),
            g.NodalLoad(b, mx=30),
        ]
        state = solve(domain, loads)
        results.append([state.disp(b)[:6], state.section_forces(member, x), state.deflection(member, x)])
    for found, expected in zip(*results):
        close(found, expected, 1e-8)


def joint(angle, first=None, second=None, section=GIRDER):
    domain = g.Domain(3)
    ahead = 1000 * math.cos(math.radians(angle)), 1000 * math.sin(math.radians(angle))
    a, b, c = (domain.add_node(x, y, 0) for x, y in [(-1000, 0), (0, 0), ahead])
    left = domain.add(g.ThinWalledBeam((a, b), section, warping=(None, first)))
    right = domain.add(g.ThinWalledBeam((c, b), section, warping=(None, second)))
    domain.fix(a)
    return domain, left, right, c


@pytest.mark.parametrize(
    ("angle", "first", "second", "expected"),
    [
        (0, None, None, ("warp", "warp")),
        (19, None, "shared", ("warp", "warp")),
        (21, None, None, ("warp", "warp.2")),
        (90, None, "shared", ("warp", "warp.2")),
        (90, "shared", "shared", ("warp", "warp")),
        (0, "free", None, ("warp.free", "warp")),
        (0, "free", "free", ("warp.free", "warp.free.2")),
        (0, "fixed", None, ("warp.fixed", "warp.fixed")),
        (0, "fixed", "shared", ("warp.fixed", "warp")),
    ],
)
def test_who_shares_warping(angle, first, second, expected):
    domain, left, right, tip = joint(angle, first, second)
    assert (left.get_dofs()[1][-1], right.get_dofs()[1][-1]) == expected
    state = solve(domain, g.NodalLoad(tip, mx=1e5, my=1e5))
    on_left, on_right = (state.section_forces(each, 1000).B for each in (left, right))
    if expected == ("warp", "warp"):
        assert abs(on_left) > 1e6
        close(on_left, -on_right)
    else:
        assert (abs(on_left) > 1) == (first == "fixed")


@pytest.mark.parametrize(
    ("section", "warping", "named", "is_held"),
    [
        (GIRDER, None, False, True),
        (GIRDER, "shared", False, True),
        (GIRDER, "free", True, False),
        (ANGLE, None, False, False),
        (ANGLE, None, True, True),
        (ANGLE, "fixed", False, True),
    ],
)
def test_what_a_support_holds(section, warping, named, is_held):
    domain, _, root, tip = beam(1000, section, 2, warping=(warping, None))
    if named:
        domain.fix(root, "warp")
    state = solve(domain, g.NodalLoad(tip, mx=1))
    close(state.disp(root, "warp"), 0 if is_held else -1 / (G * section.J), scale=1 / (G * section.J))


def test_a_coarse_box_at_a_support_is_warned_of():
    box = g.ThinWalledSection.box(300, 200, 8, 8, E=E, G=G)
    decay = math.sqrt(G * box.J / (E * box.Iw))
    domain, _, _, tip = beam(4000, box, 1)
    with pytest.warns(g.GredaWarning, match="too stiff"):
        solve(domain, g.NodalLoad(tip, mx=1))
    domain, _, _, tip = beam(4000, box, 16)
    close(solve(domain, g.NodalLoad(tip, mx=1)).disp(tip, "rx"), (4000 - 1 / decay) / (G * box.J), 4e-3)


def test_members_keep_their_warping_as_others_come_and_go():
    domain, left, right, tip = joint(90)
    knee = left.nodes[1]
    follow(domain, g.NodalLoad(tip, my=1e4), [1])
    onward, support = domain.add_node(0, -1000, 0), domain.add_node(0, -2000, 0)
    new = domain.add(g.ThinWalledBeam((knee, onward), GIRDER))
    domain.add(g.ThinWalledBeam((onward, support), GIRDER))
    domain.fix(support)
    domain.remove(left)
    assert new.get_dofs()[0][-1] == right.get_dofs()[1][-1] == "warp.2"
    state = follow(domain, g.NodalLoad(tip, my=1e4), [1])[0]
    close(state.section_forces(new, 0).B, state.section_forces(right, 1000).B, 1e-6)


def series_load(length, height):
    """Ritz's method in sines of the twist t, on G J t'^2 + E Iw t''^2 - (M^2 / E Iy + q height) t^2."""
    positions, weights = np.polynomial.legendre.leggauss(80)
    x, waves = length * (positions + 1) / 2, np.arange(1, 16) * math.pi / length
    sines, moment = np.sin(np.outer(waves, x)), x * (length - x) / 2
    bending = (sines * weights * moment**2) @ sines.T / (E * GIRDER.Iy)
    torsion, unit = np.diag(G * GIRDER.J * waves**2 + E * GIRDER.Iw * waves**4), np.eye(len(waves))
    companion = np.block(
        [[0 * unit, unit], [np.linalg.solve(torsion, bending), height * np.linalg.inv(torsion)]]
    )
    return 1 / np.linalg.eigvals(companion).real.max()


@pytest.mark.parametrize(
    ("name", "height"), [("top flange", 150), ("shear centre", 0), ("bottom flange", -150)]
)
def test_uniform_load_at_a_height(name, height):
    domain, member, _, _ = beam(6000, GIRDER, 8, "forks")
    factor = critical(domain, g.DistributedLoad(member, fy=-1, section_point=(height, 0)))
    verified("Load height", f"uniform load on the {name}", factor, series_load(6000, height), 5e-4, "series")


def test_the_nonlinear_beam_loses_its_stiffness_at_the_series_load():
    """Stiff in its plane, as the series assumes."""
    domain, member, _, _ = beam(6000, g.ThinWalledSection.i_shape(*SIZES, E=E, G=G, Iz=1e12), 8, "forks")
    load = g.DistributedLoad(member, fy=-series_load(6000, 150), section_point=(150, 0))
    assert [state.negative_pivots for state in follow(domain, load, [0.9995, 1.0005])] == [0, 1]


def test_buckling_and_the_nonlinear_tangent_have_one_geometric_stiffness():
    """The two are worked out apart. With the ends held, imposed strains alone change the tangent."""
    element = g.ThinWalledBeam((g.Node(0, 0, 0), g.Node(60, 20, 30)), unequal_channel(origin=(1, 2)))
    loads = [(g.ImposedStrain(element, axial=1e-4, twist=1e-2, curvature_y=2e-5, curvature_z=-1e-4), 1.0)]
    geometric = element.get_geometric_stiffness(np.zeros(14), loads)
    element.set_loads(loads)
    element.set_trial_rotations(np.array([np.eye(3)] * 2))
    element.set_trial_disp(np.zeros(14))
    scale = np.outer(*[np.tile([70, 70, 70, 1, 1, 1, 1 / 70], 2)] * 2)
    change = element.get_tangent() - element.get_initial_tangent()
    close((change + change.T) / 2 * scale, geometric * scale)


def test_released_ends_buckle_as_supports_that_let_them_turn():
    factors = []
    for supports, releases in [("forks", ((), ())), ("clamped", (("ry", "rz"), ("ux", "ry", "rz")))]:
        domain, member, _, _ = beam(6000, GIRDER, 8, supports, releases=releases, warping="free")
        load = g.DistributedLoad(member, fy=-1, section_point=(150, 0))
        factors.append(critical(domain, load))
        load = g.DistributedLoad(member, fy=-1, section_point=(150, 3))
        factors.append(follow(domain, load, [0.8 * factors[0]])[0].deflection(member, 3000).uz)
    close(factors[2], factors[0], 1e-4)  # buckling condenses the releases with the elastic stiffness
    close(factors[3], factors[1], 1e-3)


UPRIGHT = np.eye(3)


def bent_frame(turn=UPRIGHT, drawn=0.0, origin=(1, 2), reverse=False, scale=1.0):
    """Two unequal channels at a corner, under every kind of load. Returns the domain, loads and tip."""
    spin = Rotation.from_euler("z", drawn).as_matrix()[:2, :2]
    domain, members = g.Domain(3), []
    a, b, c = (domain.add_node(*scale * turn @ p) for p in [(0, 0, 0), (100, 0, 0), (120, 80, 30)])
    for ends, flip in [((a, b), 1), ((b, c), -1 if reverse else 1)]:
        draw = scale * np.diag([1, flip]) @ spin
        plates = [(draw @ p, draw @ q, scale * t) for p, q, t in UNEQUAL_CHANNEL]
        section = unequal_channel(plates, origin=draw @ origin)
        options = {"y_axis": turn @ (0, 0, 1), "roll": -flip * drawn, "divisions": 3}
        members.append(domain.add_member(g.ThinWalledBeam, ends[::flip], section, **options))
    domain.fix(a)

    def named(names, vector):
        return dict(zip(names.split(), turn @ vector))

    force = scale**2 * np.array([-1, 0.2, -0.5])
    loads = [
        g.NodalLoad(c, **named("fx fy fz", force), offset=scale * turn @ (1, 2, 3)),
        g.NodalLoad(b, **named("mx my mz", 9 * scale * force)),
        g.DistributedLoad(
            members[1], **named("fx fy fz", force / (90 * scale)), section_point=draw @ (2, -1)
        ),
    ]
    return domain, loads, c


@pytest.mark.parametrize(
    "change",
    [
        {"turn": Rotation.from_rotvec([0.4, -1.1, 2.0]).as_matrix()},
        {"drawn": 0.7},
        {"reverse": True},
        {"scale": 1e-3},
    ],
)
def test_results_do_not_depend_on_how_a_frame_is_described(change):
    results = []
    for options in ({}, change):
        domain, loads, tip = bent_frame(**options)
        factors = both_senses(domain, loads)
        state = follow(domain, loads, [0.3 * factors[0]])[0]
        results.append(
            [factors, state.disp(tip)[:3] @ options.get("turn", UPRIGHT) / options.get("scale", 1)]
        )
    close(results[1][0], results[0][0], 1e-7)
    close(results[1][1], results[0][1], 1e-6)


def test_the_reference_axis_may_lie_anywhere_in_the_section():
    results = []
    for origin in [(0, 0), (-4, 3), (6, -9)]:
        domain, _, _, tip = beam(200, unequal_channel(origin=origin), 8)
        arm = np.r_[0, np.subtract((0, 5), origin)]
        load = g.NodalLoad(tip, fx=-1, fy=0.1, fz=1, offset=arm)
        factor = critical(domain, load)
        state = follow(domain, load, [0.4 * factor, 0.7 * factor])[-1]
        results.append([factor, state.disp(tip)[:3] + state.rotation(tip) @ arm - arm])
    for factor, motion in results[1:]:
        close(factor, results[0][0], 1e-8)
        close(motion, results[0][1], 1e-3)


@pytest.mark.parametrize("rotary", [False, True])
def test_bending_and_twist_vibrate_together(rotary):
    s = g.ThinWalledSection.channel(200, 80, 10, 6, E=E, G=G, density=7.85e-9)
    domain, _, _, _ = beam(3000, s, 12, "forks", rotary_inertia=rotary)
    k, coupling = math.pi / 3000, s.A * s.shear_centre[1]
    stiffness = np.diag([E * s.Iy * k**4, E * s.Iz * k**4, G * s.J * k**2 + E * s.Iw * k**4])
    mass = np.array([[s.A, 0, 0], [0, s.A, coupling], [0, coupling, s.A * s.wagner_N]])
    squares = scipy.linalg.eigvalsh(
        stiffness, s.density * (mass + rotary * k**2 * np.diag([s.Iy, s.Iz, s.Iw]))
    )
    found = g.ModalAnalysis(domain).solve(modes=6).frequencies
    for expected in np.sqrt(squares) / (2 * math.pi):
        close(found[np.abs(found - expected).argmin()], expected, 1e-5)


def test_self_weight_twists_a_channel():
    s = g.ThinWalledSection.channel(200, 80, 10, 6, E=E, G=G, density=1e-6, origin="shear centre")
    domain, member, _, _ = beam(3000, s, 2, rigid_ends=(100, 0), mass="lumped")
    torque = solve(domain, g.SelfWeight((0, -1, 0))).section_forces(member, 0).T
    close(torque, 1e-6 * s.A * 3000 * s.centroid[1])
    assert g.ModalAnalysis(domain).solve(modes=1).periods[0] > 0


def test_a_twisted_strip_shortens_and_stiffens():
    """T = G J k + E b^5 t k^3 / 360, and the centre line shortens by b^2 k^2 / 24 (Weber, 1921)."""
    strip, rate = g.ThinWalledSection.from_plates([((0, 0), (100, 0), 1)], E=E, G=G), 5e-4
    domain, _, _, tip = beam(1000, strip, 4)
    state = follow(domain, g.NodalLoad(tip, mx=G * 100 / 3 * rate + E * 100**5 * rate**3 / 360), [0.5, 1])[-1]
    close(state.disp(tip, "rx"), 1000 * rate, 1e-6)
    close(state.disp(tip, "ux"), -1000 * 100**2 * rate**2 / 24, 2e-4)


@pytest.mark.parametrize("geometry", [g.LinearGeometry, g.PDelta, g.Corotational])
@pytest.mark.parametrize("options", [{}, {"releases": ((), ("rz",)), "rigid_ends": (5, 0)}])
def test_tangent_is_exact_under_member_loads(geometry, options):
    nodes = g.Node(0, 0, 0), g.Node(60, 20, 30)
    element = g.ThinWalledBeam(nodes, unequal_channel(origin=(1, 2)), geometry=geometry(), **options)
    loads = [
        g.DistributedLoad(element, fx=1, fy=(2, 1), fz=-3, mx=2, section_point=(2, 3)),
        g.PointLoad(element, 20, fy=50, my=100, axes="local", section_point=(-1, 4)),
    ]
    element.set_loads([(load, 1.0) for load in loads])
    g.check_element(element)


def test_elastic_fibres_follow_the_elastic_section():
    fibres = g.ThinWalledFibreSection.from_plates(UNEQUAL_CHANNEL, material=g.Elastic(30000), G=11500)
    results = []
    for section in (unequal_channel(), fibres):
        domain, member, _, tip = beam(200, section, 4)
        loads = [g.NodalLoad(tip, fx=-1), g.DistributedLoad(member, fz=0.005, section_point=(1, 5))]
        factor = critical(domain, loads)
        state = follow(domain, loads, [0.7 * factor])[0]
        results.append([factor, state.disp(tip), state.section_forces(member, [0, 30]).B])
    for found, expected in zip(*results):
        close(found, expected, 1e-6)


@pytest.mark.parametrize("residual", [None, RESIDUAL])
def test_a_short_fibre_beam_reaches_the_plastic_moment(residual):
    section = g.ThinWalledFibreSection.i_shape(*SIZES, material=STEEL, G=G, residual_stress=residual)
    domain, _, a, b = beam(300, section, 2, "forks")
    for node in domain.nodes:
        domain.fix(node, "uz", "rx", "ry", "warp")
    loads = [g.NodalLoad(a, mz=-1), g.NodalLoad(b, mz=1)]
    analysis = g.NewtonRaphsonAnalysis(domain, loads, g.DisplacementControl(b, "rz", 0.002))
    analysis.run(steps=2)
    moment = pickle.loads(pickle.dumps(analysis)).run(steps=10).load_factor[-1]
    what = "with residual stresses" if residual else "without residual stresses"
    verified("Thin-walled fibres", f"plastic moment, {what}", moment, 235 * (1500 * 300 + 7 * 150**2), 1e-3)


def test_residual_stresses_give_the_tangent_modulus_load():
    """At this strain the outer third of each flange has yielded, which leaves (2/3)^3 of Iy."""
    section = g.ThinWalledFibreSection.i_shape(*SIZES, material=STEEL, G=G, residual_stress=RESIDUAL)
    domain, _, _, end = beam(1000, section, 8, "forks")
    thrust, stress = g.NodalLoad(end, fx=-1), 235 - 70 + 140 / 3
    control = g.DisplacementControl(end, "ux", -1000 * stress / E / 4)
    carried = g.NewtonRaphsonAnalysis(domain, thrust, control).run(steps=4).load_factor[-1]
    close(carried, 5100 * (stress - 140 / 18), 1e-6)
    close(carried + critical(domain, thrust), math.pi**2 * E * GIRDER.Iy * (2 / 3) ** 3 / 1000**2, 5e-3)


def test_steps_of_section_along_a_member():
    wider = g.ThinWalledSection.i_shape(310, 200, 10, 7, E=E, G=G)
    domain, _, _, tip = beam(2000, g.Stepped([wider, GIRDER]), 2, warping=("free", None))
    expected = 1000**3 / (3 * E) * (7 / wider.Iz + 1 / GIRDER.Iz)
    close(solve(domain, g.NodalLoad(tip, fy=1)).disp(tip, "uy"), expected)


@pytest.mark.parametrize(
    ("section", "options", "message"),
    [
        (g.Stepped([GIRDER, steel_section()], [1, 2]), {}, "resultant B.*Use a ThinWalledSection"),
        (unequal_channel(Ay=3), {}, "rigid in shear"),
        (GIRDER, {"warping": "open"}, "Valid names: shared, free, fixed"),
        (GIRDER, {"warping": ("free",)}, "2 items"),
        (GIRDER, {"integration": g.Gauss(2)}, "three integration points"),
    ],
)
def test_bad_beams_are_refused(section, options, message):
    with pytest.raises(g.ModelError, match=message):
        beam(1000, section, 2, **options)


def test_a_plane_model_is_refused():
    with pytest.raises(g.ModelError, match="three dimensions"):
        g.ThinWalledBeam((g.Node(0, 0), g.Node(1, 0)), GIRDER)
