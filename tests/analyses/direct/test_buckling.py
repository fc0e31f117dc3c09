"""Linear buckling of beams with twelve DOFs, and of trusses."""

import pickle
import warnings

import numpy as np
import pytest
from chains import chain
from models import STRONG, WEAK, E, G, J, close, line, solve, steel_section, step_to, verified

import greda as g
from greda.analyses.direct import buckling_roots
from greda.framework.base.arrays import rotation_matrices

EI = E * STRONG
EULER = np.pi**2 * EI / 36
GEOMETRIES = [g.LinearGeometry(), g.PDelta(), g.Corotational(), g.UpdatedLagrangian()]
LATERAL = np.sqrt(E * WEAK * G * J)


def factors(domain, loads, modes=1, **options):
    return g.BucklingAnalysis(domain).solve(loads, modes, **options).factors


@pytest.mark.parametrize("thrust", [1e-9, 1, 1e6])
def test_pitfall_29_the_size_of_the_reference_load_does_not_matter(thrust):
    domain, _, _, tip = line(3, divisions=8)
    result = g.BucklingAnalysis(domain).solve(g.NodalLoad(tip, fx=-thrust), modes=2)
    verified(
        "Euler column", f"buckling load from a thrust of {thrust:g}", result.factors[0] * thrust, 5483.1, 1e-5
    )
    close(result.factors[1] * thrust, 9 * EULER, 2e-4)
    close(result.shapes[0].disp(tip), [0, 1, np.pi / 6], 1e-5)
    assert not len(result.negative_factors) and not len(result.complex_factors)
    assert domain.structure.is_virgin


@pytest.mark.parametrize("divisions", [8, 120])
def test_pitfall_29_tension_has_no_positive_factor(divisions):
    domain, (root, tip) = chain([(0, 0), (1.8, 2.4)], steel_section(), divisions)
    domain.fix(root)
    result = pickle.loads(pickle.dumps(g.BucklingAnalysis(domain).solve(g.NodalLoad(tip, fx=0.6, fy=0.8))))
    assert not len(result.factors) and not len(result.shapes)
    close(result.negative_factors, [-EULER], 1e-5)


@pytest.mark.parametrize("divisions", [1, 7, 120])
def test_a_load_that_causes_no_buckling_is_an_error(divisions):
    domain, (root, tip) = chain([(0, 0), (1.8, 2.4)], steel_section(), divisions)
    domain.fix(root)
    for load in [g.NodalLoad(tip, fx=-0.8, fy=0.6), g.NodalLoad(tip, mz=1), g.NodalLoad(root, fx=1), []]:
        with pytest.raises(g.ModelError, match="no buckling in either sense"):
            factors(domain, load)


def test_one_element_has_the_textbook_matrix():
    domain, _, _, tip = line(3, kind=g.DisplacementBeam)
    roots = (52 + np.array([-8, 8]) * np.sqrt(31)) / 3
    close(factors(domain, g.NodalLoad(tip, fx=-1), 5), roots * EI / 9)


@pytest.mark.parametrize("geometry", GEOMETRIES, ids=repr)
@pytest.mark.parametrize("ndim", [2, 3])
def test_constant_and_committed_loads_lower_the_factor(geometry, ndim):
    domain, _, _, tip = line(3, steel_section(A=10.0, Iy=1e-3), ndim=ndim, divisions=8, geometry=geometry)
    thrust = g.NodalLoad(tip, fx=-1)
    close(factors(domain, thrust, constant=1000 * thrust), EULER - 1000, 1e-5)
    step_to(domain, 2000 * thrust)
    close(factors(domain, thrust, constant=1000 * thrust), EULER - 3000, 2e-5)
    with pytest.raises(g.ModelError, match="has buckled before"):
        factors(domain, thrust, constant=4000 * thrust)


@pytest.mark.filterwarnings("ignore:A ThinWalledBeam with PDelta")
@pytest.mark.parametrize("geometry", GEOMETRIES, ids=repr)
@pytest.mark.parametrize("kind", [g.FlexibilityBeam, g.ThinWalledBeam])
def test_carried_member_loads_and_arms_count_as_constant_ones(geometry, kind):
    section = g.ThinWalledSection(E=E, G=G, A=10.0, Iz=1.0, Iy=WEAK, J=J, Iw=1e-7)  # it hardly deflects
    options = {"geometry": geometry, "releases": (("ry",), ()), "rigid_ends": (0.0, 0.3)}
    domain, member, _, tip = line(3, section, kind, ndim=3, divisions=16, **options)
    loads = g.DistributedLoad(member, fz=-1, section_point=(0.2, 0)) + g.NodalLoad(
        tip, fz=-1, offset=(0, 0, 0.1)
    )
    domain.fix(tip, "uy")
    (whole,) = factors(domain, loads)
    step_to(domain, 0.6 * whole * loads)
    close(factors(domain, loads), 0.4 * whole, 1e-4)


def test_a_users_element_with_finite_rotations_gives_its_tangent_by_spins():
    class Borrowed(g.Element):
        dofs, finite_rotations = ("ux", "uy", "uz", "rx", "ry", "rz"), True

        def __init__(self, nodes, section):
            super().__init__(nodes)
            self.beam = g.FlexibilityBeam(
                [g.Node(*each.coordinates) for each in nodes], section, geometry=g.Corotational()
            )
            self.set_trial_rotations(np.tile(np.eye(3), (2, 1, 1)))

        def set_trial_rotations(self, rotations):
            self.beam.set_trial_rotations(rotations)

        def set_trial_disp(self, u):
            self.beam.set_trial_disp(u)

        def get_residual(self):
            return self.beam.get_residual()

        def get_tangent(self):
            return self.beam.get_tangent()

        def get_geometric_stiffness(self, du, loads):
            return self.beam.get_geometric_stiffness(du, loads)

    domain, _, _, tip = line(3, steel_section(A=10.0, Iz=1.0), Borrowed, ndim=3, divisions=16)
    moment, critical = g.NodalLoad(tip, my=1), np.pi * LATERAL / 3
    step_to(domain, 0.5 * critical * moment)
    close(factors(domain, moment), 0.5 * critical, 0.01)


def test_a_yielded_column_buckles_at_its_tangent_modulus():
    section = g.FibreSection.rectangle(g.Bilinear(E, 1e3, 0.1), 0.2, 0.1, ny=40, nz=1)
    domain, _, _, tip = line(3, section, g.DisplacementBeam, divisions=8, geometry=g.PDelta())
    step_to(domain, g.NodalLoad(tip, fx=-100))
    bending = 0.1 * E * 0.1 * 0.2**3 / 12 * (1 - 40**-2)
    close(factors(domain, g.NodalLoad(tip, fx=-1)), np.pi**2 * bending / 36 - 100, 1e-5)


def test_a_column_buckles_under_its_own_weight():
    domain, member, _, _ = line(3, divisions=16)
    found = factors(domain, g.DistributedLoad(member, fx=-1))
    verified("Heavy column", "q L^3 / EI", found * 27 / EI, 7.83735, 2e-5)
    found = factors(domain, g.PointLoad(member, 2.0, fx=-1))
    close(found, np.pi**2 * EI / 16, 1e-4)


@pytest.mark.parametrize(("kind", "divisions"), [(g.FlexibilityBeam, 32), (g.TimoshenkoBeam, 64)])
def test_shear_lowers_the_load_as_engesser_found(kind, divisions):
    domain, _, _, tip = line(3, steel_section(Ay=1e-4), kind, divisions=divisions)
    close(factors(domain, g.NodalLoad(tip, fx=-1)), 1 / (1 / EULER + 1 / (G * 1e-4)), 1e-4)


def test_releases_leave_a_pinned_or_a_guided_end():
    for releases, load in [(("rz", "rz"), 4 * EULER), (((), "uy"), 4 * EULER), (("rz", "uy"), EULER)]:
        domain, _, _, tip = line(3, divisions=16, releases=releases)
        domain.fix(tip, "uy", "rz")
        close(factors(domain, g.NodalLoad(tip, fx=-1)), load, 1e-5)
    domain, _, _, tip = line(3, releases=("rz", "rz"))
    domain.add(g.SpringSupport(tip, uy=50))
    close(factors(domain, g.NodalLoad(tip, fx=-1), 3), 150 * np.ones(1))


@pytest.mark.parametrize("arm", ["rigid end", "offset", "load", "link", "load on the rigid end"])
def test_every_kind_of_rigid_arm_carries_the_load_outwards(arm):
    """A cantilever of 3 with a rigid arm of 1 buckles where k tan(3 k) = 1."""
    options = {"offset": {"offsets": (None, (-1, 0))}, "load": {}, "link": {}}.get(
        arm, {"rigid_ends": (0, 1)}
    )
    length = {"load": 3, "link": 3}.get(arm, 4)
    domain, member, _, tip = line(length, divisions=8, **options)
    load = g.NodalLoad(tip, fx=-1, offset=(1, 0) if arm == "load" else None)
    if arm == "link":
        far = domain.add_node(4, 0)
        domain.add(g.RigidLink(tip, far))
        load = g.NodalLoad(far, fx=-1)
    elif arm == "load on the rigid end":
        load = g.PointLoad(member, 4.0, fx=-1)
    k = np.sqrt(factors(domain, load) / EI)
    close(k * np.tan(3 * k), 1, 1e-5)


def test_a_diaphragm_feels_the_forces_in_its_plane():
    domain, _, _, tip = line(3, ndim=3)
    far = domain.add_node(3, 2, 0)
    domain.add(g.RigidDiaphragm(tip, far, normal="x"))
    domain.fix(tip, "uy", "uz")
    close(factors(domain, g.NodalLoad(far, fy=-1)), G * J / 3 / 2)


@pytest.mark.parametrize("ndim", [2, 3])
def test_a_braced_bar_buckles_at_the_stiffness_of_its_brace(ndim):
    domain = g.Domain(ndim)
    top, *feet = (
        domain.add_node(*at[:ndim]) for at in [(0, 3, 0), (0, 0, 0), (2, 3, 0), (0, 3, 1)][: ndim + 1]
    )
    bars = [domain.add(g.Truss((foot, top), g.Elastic(100.0), A=1.0)) for foot in feet]
    for foot in feet:
        domain.fix(foot)
    close(factors(domain, g.NodalLoad(top, fy=-1), 3), [150, 300][: ndim - 1])
    close(factors(domain, g.DistributedLoad(bars[0], fy=-1)), 100)


def test_lateral_buckling_under_moments_and_member_loads():
    domain, member, a, b = line(6, ndim=3, supports="simple", divisions=16)
    domain.fix(b, "rx")
    result = g.BucklingAnalysis(domain).solve([g.NodalLoad(a, my=1), g.NodalLoad(b, my=-1)])
    close([result.factors, -result.negative_factors], np.pi * LATERAL / 6, 2e-3)
    close(factors(domain, g.DistributedLoad(member, fz=-1)), 28.315 * LATERAL / 6**3, 3e-3)
    close(factors(domain, g.PointLoad(member, 3.0, fz=-1)), 16.936 * LATERAL / 6**2, 3e-3)


def test_the_height_of_a_member_load_acts_as_that_of_a_nodal_load():
    domain, member, _, tip = line(3, ndim=3, divisions=8)
    high = factors(domain, g.PointLoad(member, 3.0, fz=-1, section_point=(0.2, 0.0)), 2)
    close(high, factors(domain, g.NodalLoad(tip, fz=-1, offset=(0, 0, 0.2)), 2))
    assert high[0] < 0.9 * factors(domain, g.NodalLoad(tip, fz=-1))[0]
    close(factors(domain, g.PointLoad(member, 3.0, my=1), 2), factors(domain, g.NodalLoad(tip, my=1), 2))


def test_pressure_follows_a_ring_and_a_load_of_fixed_direction_does_not():
    angles = np.linspace(0, np.pi / 2, 25)
    domain, nodes = chain(np.column_stack([np.cos(angles), np.sin(angles)]) * 10, steel_section(A=1.0), 1)
    domain.fix(nodes[0], "uy", "rz")
    domain.fix(nodes[-1], "ux", "rz")
    pressure = [g.DistributedLoad(each, fy=1, axes="local") for each in domain.elements]
    verified("Ring", "p R^3 / EI under pressure", factors(domain, pressure) * 1000 / EI, 3, 2e-3)
    middles = (angles[1:] + angles[:-1]) / 2
    fixed = [g.DistributedLoad(e, fx=-np.cos(a), fy=-np.sin(a)) for e, a in zip(domain.elements, middles)]
    close(factors(domain, fixed) * 1000 / EI, 4, 2e-3)


@pytest.mark.parametrize(
    ("kind", "expected"),
    [
        ({}, 0.986978),
        ({"moment": "quasi-tangential", "lever": (1, 0, 0)}, 0.493489),
        ({"moment": "quasi-tangential", "lever": (0, 1, 0)}, 3.433502),
    ],
)
def test_an_l_frame_of_plain_beams_under_each_conservative_moment(kind, expected):
    section = g.ElasticSection(E=1e4, G=5000, A=1, Iy=1, Iz=0.125, J=0.01)
    domain, nodes = chain([(0, 0, 0), (100, 0, 0), (100, 100, 0)], section, 24)
    domain.fix(nodes[0])
    result = g.BucklingAnalysis(domain).solve(g.NodalLoad(nodes[-1], mz=1, **kind))
    close([result.factors, -result.negative_factors], expected, 1e-3)


@pytest.mark.parametrize("divisions", [16, 64])
def test_a_torque_of_fixed_direction_has_real_or_complex_roots(divisions):
    shaft = g.ElasticSection(E=1, G=0.8, A=1e3, Iy=1, Iz=1, J=1)
    domain, _, a, b = line(1, shaft, ndim=3, supports="simple", divisions=divisions)
    result = g.BucklingAnalysis(domain).solve(
        [g.NodalLoad(n, mx=m, moment="axial") for n, m in [(a, -1), (b, 1)]], 2
    )
    close(result.factors, 2 * np.pi, 5e-5)
    assert np.linalg.matrix_rank([np.ravel(each.data["disp"]) for each in result.shapes], 1e-3) == 2
    for kind in ["axial", "tangential"]:
        domain, _, _, tip = line(1, steel_section(), ndim=3, divisions=4)
        with pytest.warns(g.GredaWarning, match="complex root"):
            result = g.BucklingAnalysis(domain).solve(g.NodalLoad(tip, mx=1, my=1, mz=1, moment=kind), 3)
        assert len(result.complex_factors) and result.complex_factors.imag.all()


def test_a_lever_parallel_to_its_moment_is_refused():
    with pytest.raises(g.ModelError, match="parallel"):
        g.NodalLoad("tip", mz=1, moment="quasi-tangential", lever=(0, 0, 2))


def bent_frame(turn=np.eye(3), reverse=False, drawn=0.0, origin=(0.0, 0.0), metre=1.0):  # noqa: B008
    """Two eccentric members. `drawn` and `origin` turn and shift the axes in which the section is drawn."""
    plane = rotation_matrices(np.array([0, 0, drawn]))[:2, :2] * [1, -1 if reverse else 1]
    inertia = plane.T @ np.diag([STRONG, WEAK]) @ plane * metre**4
    centroid, centre = (tuple((np.array(at) - origin) @ plane * metre) for at in [(0, 0), (0.03, -0.05)])
    constants = {"Iz": inertia[0, 0], "Iy": inertia[1, 1], "Iyz": inertia[0, 1], "J": J * metre**4}
    section = g.ElasticSection(
        E / metre**2, 0.01 * metre**2, G=G / metre**2, centroid=centroid, shear_centre=centre, **constants
    )
    domain, loads = g.Domain(3), []
    points = np.array([(0, 0, 0), (3, 0, 0), (3, 2, 0)]) * metre
    nodes = [domain.add_node(*turn @ point) for point in points]
    for i, sideways in enumerate([(0, -1, 0), (1, 0, 0)]):
        y, z = turn[:, 2], turn @ sideways
        member = domain.add_member(
            g.FlexibilityBeam,
            nodes[i : i + 2][:: -1 if reverse else 1],
            section,
            y_axis=tuple(np.cos(drawn) * y + np.sin(drawn) * z),
            offsets=[tuple((origin[0] * y + origin[1] * z) * metre)] * 2,
        )
        point = tuple((np.array([0.1, 0.02]) - origin) @ plane * metre)
        load = dict(zip(("fx", "fy", "fz"), turn @ (0.2, -0.3, -1) / metre))
        loads.append(g.DistributedLoad(member, section_point=point, **load))
    domain.fix(nodes[0])
    tip = dict(zip(("fx", "fy", "fz", "mx", "my", "mz"), [*turn @ (-2, -1, 0), *turn @ (1, 0, 2) * metre]))
    result = g.BucklingAnalysis(domain).solve([*loads, g.NodalLoad(nodes[2], **tip)], 3)
    return np.r_[result.factors, result.negative_factors]


@pytest.mark.parametrize(
    "change",
    [
        {"turn": rotation_matrices(np.array([0.4, -1.1, 2.0]))},
        {"reverse": True},
        {"drawn": 0.6},
        {"origin": (0.07, 0.11)},
        {"metre": 1000.0},
    ],
    ids=lambda change: next(iter(change)),
)
def test_factors_do_not_depend_on_how_the_model_is_described(change):
    close(bent_frame(**change) / bent_frame(), 1, 1e-9)


def test_a_rigid_rotation_turns_end_forces_whole_and_end_moments_by_half():
    nodes, random = [g.Node(0, 0, 0), g.Node(1, 2, 3)], np.random.default_rng(0)
    section = steel_section(centroid=(0.1, 0.2), shear_centre=(-0.1, 0.3))
    options = {"releases": (("ry",), ("rx",)), "rigid_ends": (0.2, 0.3), "offsets": ((0.1, 0, 0.2), None)}
    for beam in [g.FlexibilityBeam(nodes, section), g.FlexibilityBeam(nodes, section, **options)]:
        du, spin = 1e-3 * random.standard_normal(12), random.standard_normal(3)
        loads = [
            (g.DistributedLoad(beam, fy=(1e3, 3e3), mx=5e2, axes="local", section_point=(0.1, 0.2)), 1.0)
        ]
        forces = beam.get_tangent() @ du + beam.get_load_derivative(loads)
        stiffness = beam.get_geometric_stiffness(du, loads)
        turned = np.cross(spin, forces.reshape(4, 3)) * [[1], [0.5], [1], [0.5]]
        close(stiffness @ np.r_[0, 0, 0, spin, np.cross(spin, (1, 2, 3)), spin], turned.ravel())
        close(stiffness @ np.r_[spin, 0, 0, 0, spin, 0, 0, 0], 0, 1e-12, np.abs(stiffness).max())


def columns(lengths, thrusts, divisions):
    domain, loads = g.Domain(2), []
    for x, (length, thrust) in enumerate(zip(lengths, thrusts)):
        foot, top = domain.add_node(x, 0), domain.add_node(x, length)
        domain.add_member(g.FlexibilityBeam, (foot, top), steel_section(), divisions=divisions)
        domain.fix(foot)
        loads.append(g.NodalLoad(top, fy=-thrust))
    return domain, loads


@pytest.mark.parametrize("solver", [g.BandSolver(), g.SparseSolver()], ids=repr)
def test_repeated_roots_of_a_large_model_are_all_found(solver):
    domain, loads = columns([3] * 5 + [2.9] * 3, [1] * 8, 16)
    result = g.BucklingAnalysis(domain, solver=solver).solve(loads, modes=7)
    close(result.factors, EULER * np.array([1] * 5 + [(3 / 2.9) ** 2] * 2), 1e-6)
    assert np.linalg.matrix_rank([each.data["disp"] for each in result.shapes], 1e-3) == 7


def test_roots_far_behind_those_of_the_other_sign_are_found():
    domain, loads = columns([3] * 8, [-1e6] * 5 + [1, 1, 0.5], 16)
    result = g.BucklingAnalysis(domain).solve(loads, modes=4)
    close(result.factors, EULER * np.array([1, 1, 2, 9]), 2e-5)
    close(result.negative_factors, -EULER / 1e6 * np.ones(4), 1e-6)


def test_a_large_model_with_fewer_roots_than_asked_gives_those():
    domain, loads = columns([3] * 8, [0] * 8, 16)
    foot, top = domain.add_node(-1, 0), domain.add_node(-1, 3)
    domain.add(g.Truss((foot, top), steel_section()))
    domain.add(g.SpringSupport(top, ux=50))
    domain.fix(foot)
    found = factors(domain, [*loads, g.NodalLoad(top, fy=-1)], 4)
    close(found, [150])
    assert len(found) == 1


@pytest.mark.parametrize("axes", ["global", "local"])
def test_iteration_finds_the_roots_that_the_dense_solver_does(axes, monkeypatch):
    points = [(0, 0, 0), (0, 0, 4), (5, 0, 5), (5, 3, 4), (5, 3, 0)]
    domain, nodes = chain(points, steel_section(), 6)
    domain.fix(nodes[0])
    domain.fix(nodes[-1])
    loads = [g.DistributedLoad(member, fx=-0.2, fy=-1, axes=axes) for member in domain.members]
    found = []
    for dense in (1000, 10):
        monkeypatch.setattr(buckling_roots, "_DENSE", dense)
        with warnings.catch_warnings(action="ignore", category=g.GredaWarning):
            result = g.BucklingAnalysis(domain).solve(loads, 3)
        found.append(np.r_[result.factors, result.negative_factors])
    assert len(found[0]) == 6
    close(found[1] / found[0], 1, 1e-8)


def test_temperature_and_settlement_cause_buckling():
    domain, member, _, end = line(3, supports="clamped", divisions=16)
    for load in [g.TemperatureLoad(member, alpha=1e-5, change=1), g.PrescribedDisplacement(end, ux=-3e-5)]:
        thrust = -solve(domain, load).section_forces(member, 1.0).N
        close(factors(domain, load) * thrust, 16 * EULER, 1e-4)


def test_a_subclass_is_asked_and_an_element_without_the_message_is_named():
    class Doubled(g.FlexibilityBeam):
        def get_geometric_stiffness(self, du, loads):
            return 2 * super().get_geometric_stiffness(du, loads)

    class Silent(g.Element):
        dofs = ("uy",)

        def set_trial_disp(self, u):
            self.u = u

        def get_residual(self):
            return np.zeros(1)

        def get_tangent(self):
            return np.zeros((1, 1))

    domain, _, _, tip = line(3, kind=Doubled, divisions=8)
    close(factors(domain, g.NodalLoad(tip, fx=-1)), EULER / 2, 1e-5)
    domain.add(Silent([tip]))
    with pytest.raises(g.ModelError, match="Silent does not answer get_geometric_stiffness"):
        factors(domain, g.NodalLoad(tip, fx=-1))
