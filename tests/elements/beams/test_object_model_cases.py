"""The checked cases OM1 to OM7 and OM14 to OM21. Members lie along X with local z up, as in the thesis."""

import itertools

import numpy as np
import pytest
from models import close, line, solve, step_to, verified

import greda as g

Z_UP = {"ndim": 3, "y_axis": (0, 1, 0)}
BOTH = pytest.mark.parametrize("analyse", [solve, step_to])


def section_s(shear=True, **more):
    shape = g.Rectangle(depth=0.2, width=0.6)
    return g.ElasticSection.from_shape(shape, E=30e6, G=12e6, shear=shear, J=1.2e-3, **more)


def eccentric(**more):
    return g.ElasticSection(
        E=30e6, G=12e6, A=0.18, Iy=0.0054, Iz=0.00135, Iyz=0.0009, Ay=0.15, Az=0.12, J=0.0037,
        centroid=(0.05, -0.2), shear_centre=(-0.04, 0.1), **more
    )  # fmt: skip


def element(section, length, kind=g.FlexibilityBeam, **options):
    return kind((g.Node(0, 0, 0), g.Node(length, 0, 0)), section, y_axis=(0, 1, 0), **options)


@BOTH
def test_om1_om2_axial_loads(analyse):
    for case, make, expected in [
        ("OM1", lambda beam: g.PointLoad(beam, 4, fx=90), (-30, -60)),
        ("OM2", lambda beam: g.DistributedLoad(beam, fx=10), (-30, -30)),
    ]:
        domain, beam, _, _ = line(6, section_s(), supports="clamped", **Z_UP)
        verified(
            case,
            "end force under an axial load",
            analyse(domain, make(beam)).end_forces(beam)[[0, 6]],
            expected,
            1e-9,
        )


@pytest.mark.parametrize(
    ("points", "divisions", "millimetres"),
    [
        *zip([2] * 5, [1, 5, 10, 15, 20], [0.0127010, 0.1261240, 0.1749462, 0.1884556, 0.1936905]),
        *zip([1] * 4, [1, 2, 4, 8], [0.1514815, 0.1885185, 0.1977778, 0.2000926]),
    ],
)
def test_om3_om4_shear_locking_and_its_cure(points, divisions, millimetres):
    options = {"divisions": divisions, "integration": g.Gauss(points), **Z_UP}
    domain, _, _, tip = line(4, section_s(), g.TimoshenkoBeam, **options)
    verified(
        "OM3" if points == 2 else "OM4",
        f"tip deflection, {divisions} linear elements",
        solve(domain, g.NodalLoad(tip, fz=1)).disp(tip, "uz") * 1e3,
        millimetres,
        1e-5 if points == 2 else 1e-6,
    )


@pytest.mark.parametrize(
    ("rule", "rotation", "own", "far"),
    [
        (g.Lobatto(3), 8.333333e-4, 1.865741e-5, -9.120370e-6),
        (g.Midpoint(1), 1.25e-3, 1.402778e-5, -1.375e-5),
        (g.Midpoint(2), 9.375e-4, 1.75e-5, -1.027778e-5),
        (g.Midpoint(4), 8.59375e-4, 1.836806e-5, -9.409722e-6),
    ],
)
def test_om5_integration_rules(rule, rotation, own, far):
    domain, beam, a, b = line(6, section_s(), supports="simple", integration=rule, **Z_UP)
    verified(
        "OM5",
        f"end rotation, {rule}",
        solve(domain, g.DistributedLoad(beam, fz=-10)).disp(a, "ry"),
        rotation,
        1e-6,
    )
    bent = solve(domain, g.NodalLoad(a, my=1))
    close([bent.disp(a, "ry"), bent.disp(b, "ry")], [own, far], 1e-6)


def test_om5_one_segment_is_the_one_point_element():
    segment = element(eccentric(), 3, integration=g.Midpoint(1))
    close(segment.get_tangent(), element(eccentric(), 3, g.TimoshenkoBeam).get_tangent(), 1e-10)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, [1.6, 1.6, 1.6]),
        ({"integration": g.Midpoint(1)}, [1.44375, 1.560938, 1.590234]),
        ({"integration": g.Midpoint(2)}, [1.560938, 1.590234, 1.597559]),
        ({"integration": g.Midpoint(4)}, [1.590234, 1.597559, 1.599390]),
        ({"kind": g.TimoshenkoBeam}, [1.2875, 1.521875, 1.580469]),
    ],
)
def test_om6_elastic_beam(options, expected):
    section = g.ElasticSection(E=1e6, A=1, Iz=1 / 12, G=4e5, Ay=5 / 6)
    label = options.get("integration", "TimoshenkoBeam" if options else "exact")
    for divisions, millimetres in zip([1, 2, 4], expected):
        domain, beam, a, b = line(5, section, supports=None, divisions=divisions, **options)
        domain.fix(a, "uy")
        domain.fix(b, "ux", "rz")
        verified(
            "OM6",
            f"midspan deflection, {label}, {divisions} elements",
            -1e3 * solve(domain, g.DistributedLoad(beam, fy=-1)).disp(b, "uy"),
            millimetres,
            1e-6,
        )


@pytest.mark.parametrize(
    ("kind", "rule", "sway"),
    [
        (g.TimoshenkoBeam, g.Gauss(1), [6.591, 19.772, 39.543, 51.886, 71.169]),
        (g.FlexibilityBeam, g.Midpoint(1), [6.591, 19.772, 39.543, 51.886, 71.169]),
        (g.FlexibilityBeam, g.Midpoint(2), [9.222, 27.667, 55.333, 71.680, 100.028]),
        (g.FlexibilityBeam, g.Midpoint(4), [9.857, 29.572, 59.145, 76.714, 109.099]),
        (g.FlexibilityBeam, g.Midpoint(8), [10.015, 30.045, 60.090, 78.033, 115.360]),
    ],
)
def test_om7_elastoplastic_frame(kind, rule, sway):
    section = g.FibreSection.rectangle(g.PerfectlyPlastic(200e6, 250e3), 0.2, 0.05, ny=10, GAy=641025.6)
    domain = g.Domain(2)
    joints = {point: domain.add_node(*point) for point in itertools.product((0, 4), (0, 3, 6))}
    members = [((x, y), (x, y + 3)) for x in (0, 4) for y in (0, 3)] + [((0, y), (4, y)) for y in (3, 6)]
    for start, end in members:
        zone = 0.5 * np.sign(np.subtract(end, start))
        chain = [joints[start], domain.add_node(*start + zone), domain.add_node(*end - zone), joints[end]]
        for ends in itertools.pairwise(chain):
            domain.add(kind(ends, section, integration=rule))
    domain.fix(joints[0, 0])
    domain.fix(joints[4, 0])
    loads = [g.NodalLoad(joints[0, 6], fx=1), g.NodalLoad(joints[0, 3], fx=0.5)]
    history = g.NewtonRaphsonAnalysis(domain, loads, g.LoadControl(2)).run(steps=45)
    ours = 1e3 * history.disp(joints[0, 6], "ux")[[4, 14, 29, 37, 44]]
    np.testing.assert_allclose(ours, sway, rtol=1e-3)
    verified("OM7", f"sway of a yielding frame, {rule}", ours, sway, 1e-3, "OpenSeesPy")


def test_om14_eccentric_section():
    k = eccentric().get_tangent()
    places = ([0, 0, 0, 4, 4, 5, 1, 1, 2, 2, 3], [0, 4, 5, 4, 5, 5, 1, 3, 2, 3, 3])
    expected = [5.4e6, -1.08e6, -270e3, 378e3, 27e3, 54e3, 1.8e6, -180e3, 1.44e6, -57600, 64704]
    np.testing.assert_allclose(k[places], expected, rtol=1e-9)


@BOTH
@pytest.mark.parametrize(
    ("kind", "divisions", "v", "w"),
    [
        (g.FlexibilityBeam, 1, 2.7709460, 0.1642117),
        (g.DisplacementBeam, 1, 2.7709460, 0.1642117),
        (g.TimoshenkoBeam, 4, 2.7449043, 0.1511909),
    ],
)
def test_om14_eccentric_cantilever(analyse, kind, divisions, v, w):
    domain, _, _, tip = line(3, eccentric(), kind, divisions=divisions, **Z_UP)
    state = analyse(domain, g.NodalLoad(tip, fx=100, fy=10, fz=20, mx=5))
    verified("OM14", f"eccentric cantilever, {kind.__name__}", 1e3 * state.disp(tip, "uy"), v, 1e-6)
    np.testing.assert_allclose(
        1e3 * state.disp(tip), [0.1458333, v, w, 0.4594595, 0.06944444, 1.5277778], rtol=1e-6
    )


IN_PLANE = [2, 4, 8, 10]
OM15 = [
    (lambda m, j: g.DistributedLoad(m, fz=-10), IN_PLANE, [30, -30, 30, 30]),
    (lambda m, j: g.PointLoad(m, 2, fz=-60), IN_PLANE, [44.314995, -52.944984, 15.685005, 27.055016]),
    (lambda m, j: g.DistributedLoad(m, fz=(0, -12)), IN_PLANE, [10.834951, -14.504854, 25.165049, 21.495146]),
    (
        lambda m, j: g.DistributedLoad(m, fz=(-5, -15), start=1, end=4),
        IN_PLANE,
        [16.661273, -21.858819, 13.338727, 19.391181],
    ),
    (lambda m, j: g.PointLoad(m, 2, my=30), IN_PLANE, [-6.472492, -0.582524, 6.472492, 9.417476]),
    (lambda m, j: g.DistributedLoad(m, my=5), IN_PLANE, [-4.854369, -0.436893, 4.854369, -0.436893]),
    (lambda m, j: g.TemperatureLoad(m, alpha=1e-5, gradient_z=30 / 0.6), IN_PLANE, [0, 54, 0, -54]),
    (
        lambda m, j: g.PrescribedDisplacement(j, uz=-0.01),
        IN_PLANE,
        [58.252427, -174.757282, -58.252427, -174.757282],
    ),
    (lambda m, j: g.TemperatureLoad(m, alpha=1e-5, change=20), [0, 6], [720, -720]),
    (lambda m, j: g.PointLoad(m, 2, mx=9), [3, 9], [-6, -3]),
    (lambda m, j: g.PointLoad(m, 2, fy=-60), [1, 5, 7, 11], [44.429679, 53.289037, 15.570321, -26.710963]),
]


@BOTH
@pytest.mark.parametrize("divisions", [1, 3, 4])
@pytest.mark.parametrize("kind", [g.FlexibilityBeam, g.DisplacementBeam])
def test_om15_member_loads(analyse, kind, divisions):
    for make, places, expected in OM15:
        domain, beam, a, b = line(6, section_s(), kind, supports="clamped", divisions=divisions, **Z_UP)
        state = analyse(domain, make(beam, b))
        close(state.end_forces(beam)[places], expected, 1e-5, scale=1)
        close(np.r_[state.reaction(a), state.reaction(b)][places], expected, 1e-5, scale=1)


def test_om15_combinations_and_bent_cantilever():
    domain, beam, _, b = line(6, section_s(), supports="clamped", **Z_UP)
    combination = sum(factor * make(beam, b) for factor, (make, _, _) in enumerate(OM15[:8]))
    expected = sum(factor * np.array(values) for factor, (_, _, values) in enumerate(OM15[:8]))
    close(solve(domain, combination).end_forces(beam)[IN_PLANE], expected, 2e-5, scale=1)
    domain, _, _, corner = line(4, section_s(), **Z_UP)
    tip = domain.add_node(4, 3, 0)
    domain.add(g.FlexibilityBeam((corner, tip), section_s(), y_axis=(-1, 0, 0)))
    verified(
        "OM15",
        "tip of a bent cantilever",
        solve(domain, g.NodalLoad(tip, fz=-10)).disp(tip, "uz"),
        -27.866975e-3,
        1e-6,
    )


@BOTH
@pytest.mark.parametrize("kind", [g.FlexibilityBeam, g.DisplacementBeam])
def test_om16_releases(analyse, kind):
    for shear, releases, expected in [
        (False, ((), ("ry",)), [37.5, -45, 22.5, 0]),
        (True, (("ry",), ("ry",)), [30, 0, 30, 0]),
        (True, ((), ("ry",)), [37.444169, -44.665012, 22.555831, 0]),
    ]:
        domain, beam, _, _ = line(6, section_s(shear), kind, supports="clamped", releases=releases, **Z_UP)
        state = analyse(domain, g.DistributedLoad(beam, fz=-10))
        close(state.end_forces(beam)[IN_PLANE], expected, 1e-6)
    verified("OM16", "rotation of a released end", state.release_motion(beam, 1, "ry"), -4.259719e-4, 1e-6)
    close(beam.elements[0].get_tangent()[2, 2], 1488.8337, 1e-6)


def test_om16_released_mass():
    mass = element(section_s(False, density=2.5), 6, releases=((), ("ry",)), rotary_inertia=False).get_mass()
    close([mass[2, 2], mass[8, 8]], np.array([17 / 35, 33 / 140]) * 2.5 * 0.12 * 6)


@BOTH
@pytest.mark.parametrize("divisions", [1, 3])
def test_om17_rigid_ends(analyse, divisions):
    options = {"rigid_ends": (0.6, 0.9), "divisions": divisions, **Z_UP}
    domain, _, _, tip = line(6, section_s(), **options)
    close(analyse(domain, g.NodalLoad(tip, fx=800, fz=-10)).disp(tip)[::2], [1e-3, -4.875e-3, 1.3125e-3])
    domain, beam, _, _ = line(6, section_s(), supports="clamped", **options)
    state = analyse(domain, g.DistributedLoad(beam, fz=-10))
    verified(
        "OM17",
        "end moment with rigid ends",
        state.end_forces(beam)[IN_PLANE],
        [28.5, -32.175, 31.5, 41.175],
        1e-9,
    )
    x = np.array([0, 0.3, 0.6, 2, 5.1, 5.5, 6])
    close(state.section_forces(beam, x).My, 32.175 - 28.5 * x + 5 * x**2)


def taper(position):
    return g.ElasticSection.from_shape(g.Rectangle(0.8 - 0.4 * position, 0.3), E=30e6, G=12e6, shear=True)


def test_om18_tapered_member():
    def tip_motion(profile, **options):
        domain, _, _, tip = line(4, profile, **options)
        return 1e3 * solve(domain, g.NodalLoad(tip, fy=-100)).disp(tip)[1:]

    verified(
        "OM18",
        "tip of a tapered cantilever",
        tip_motion(g.Tapered(taper), integration=g.Gauss(8)),
        [-9.317340, -4.166667],
        1e-6,
    )
    close(tip_motion(g.Tapered(taper), divisions=3), [-9.317340, -4.166667], 1e-6)
    exact, midpoint = (
        [-10.329252, -9.560919, -9.377242, -9.332244],
        [-9.358989, -9.305406, -9.312453, -9.315987],
    )
    for n, stepped, sampled in zip([2, 4, 8, 16], exact, midpoint):
        steps = g.Stepped([taper((i + 0.5) / n) for i in range(n)])
        close(tip_motion(steps)[0], stepped, 1e-6)
        close(tip_motion(steps, divisions=3)[0], stepped, 1e-6)
        close(tip_motion(g.Tapered(taper), integration=g.Midpoint(n))[0], sampled, 1e-6)


def test_om19_mass():
    mass = element(eccentric(density=2.5), 3).get_mass()
    close(mass[0, :6], [0.45, 0.01125, -0.045, 0, -0.0225, -0.005625], 1e-6)
    close(
        [*mass[1, :6], mass[4, 4]],
        [0.01125, 0.5032286, -0.0009, 0.0945, 0.000225, 0.2125929, 0.1283143],
        1e-6,
    )
    for options in [{}, {"rigid_ends": (0.4, 0.7)}]:
        mass = element(eccentric(density=2.5), 3, **options).get_mass()
        for motion, energy in zip(np.eye(6), [1.35, 1.35, 1.35, 0.108, 4.1445, 4.0635]):
            rigid = np.r_[motion, motion[:3] + np.cross(motion[3:], [3, 0, 0]), motion[3:]]
            close(rigid @ mass @ rigid, energy)


def test_om20_fibre_section():
    def virgin():
        return g.FibreSection.rectangle(g.PerfectlyPlastic(200e6, 250e3), depth=0.05, width=0.2, ny=3, nz=10)

    section = virgin()
    for curvature, moment in zip([0.0125, 0.025, 0.05, 0.2, 0.19, 0.17], [82.5, 115, 122, 125, 59, -65.8]):
        section.set_trial_strain(np.array([0, curvature, 0]))
        section.commit()
        verified("OM20", f"moment at the curvature {curvature}", section.get_stress(), [0, moment, 0], 1e-9)
    section = virgin()
    section.set_trial_strain(np.array([5e-4, 0.02, 0.04]))
    np.testing.assert_allclose(section.get_stress(), [611.1111, 92.84444, 9], rtol=1e-6)


def test_om21_yielding_under_a_span_load():
    laws = (g.PerfectlyPlastic(200e6, 250e3), g.Elastic(2e6))
    section = g.FibreSection([g.Fibres.rectangle(law, 0.2, 0.05, ny=10) for law in laws])
    domain, beam, _, _ = line(4, section, supports="clamped", integration=g.Midpoint(8))
    state = step_to(domain, g.DistributedLoad(beam, fy=-135), steps=27)
    close(state.end_forces(beam), [0, 270, 174.088, 0, 270, -174.088], 1e-5)
    verified(
        "OM21",
        "curvature of a yielded end",
        state.section_strains(beam, 0.25).curvature_z,
        -0.021014,
        1e-4,
        "OpenSeesPy",
    )
