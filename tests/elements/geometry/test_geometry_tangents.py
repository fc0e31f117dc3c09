"""The nonlinear geometries, one element at a time: exact tangents, balance and rigid motion."""

import numpy as np
import pytest
from models import close

import greda as g
from greda.framework.base.arrays import in_space, rotation_matrices
from greda.framework.base.dofs import MOTIONS

SECTION = g.ElasticSection(E=100, G=40, A=2, Iz=0.3, Iy=0.1, J=0.2, centroid=(0.1, -0.2))
GEOMETRIES = [g.PDelta(), g.Corotational(), g.UpdatedLagrangian()]
ENDS = np.array([[0.3, -0.2, 0.1], [1.5, 1.1, 1.9]])


def make(kind, ndim, geometry):
    nodes = [g.Node(*end[:ndim]) for end in ENDS]
    if kind == "truss":
        return g.Truss(nodes, SECTION, geometry=geometry)
    options = {
        "plain": {},
        "arms": {"offsets": ((0.1, 0.2, -0.1)[:ndim], (0.0, -0.3, 0.2)[:ndim]), "rigid_ends": (0.2, 0.1)},
        "released": {"releases": (("rz",), ("rx", "ry") if ndim == 3 else ("ux",)), "rigid_ends": (0.2, 0)},
    }[kind] | ({"roll": 0.4} if ndim == 3 else {})
    return g.FlexibilityBeam(nodes, SECTION, geometry=geometry, **options)


def member_loads(element):
    loads = [g.DistributedLoad(element, fx=1, fy=(-3, 2)), g.PointLoad(element, 0.7, fy=2, axes="local")]
    if not isinstance(element, g.Truss):
        loads += [g.PointLoad(element, 0.1, fx=2, mz=1, section_point=(0.2, 0.1))]
    if element.ndim == 3:
        loads += [g.DistributedLoad(element, fz=2, start=0.5)]
    return [(load, 1.5) for load in loads]


def widened(element, values):
    """An element vector as (end, translation or rotation, component)."""
    whole = np.zeros((2, 6))
    whole[:, [MOTIONS.index(dof) for dof in element.dofs]] = np.reshape(values, (2, -1))
    return whole.reshape(2, 2, 3)


def residual(element, u, change=0.0, rotations=None):
    rotations = rotation_matrices(widened(element, u)[:, 1]) if rotations is None else rotations
    if element.finite_rotations and element.ndim == 3:
        element.set_trial_rotations(rotation_matrices(widened(element, change + 0 * u)[:, 1]) @ rotations)
    element.set_trial_disp(u + change)
    return element.get_residual()


@pytest.mark.parametrize("geometry", GEOMETRIES, ids=repr)
@pytest.mark.parametrize("ndim", [2, 3])
@pytest.mark.parametrize("kind", ["plain", "arms", "released", "truss"])
@pytest.mark.parametrize("size", [0.02, 0.3])
def test_the_tangent_is_the_derivative_of_the_residual(geometry, ndim, kind, size):
    element = make(kind, ndim, geometry)
    first, u = size * np.random.default_rng(1).standard_normal((2, 2 * len(element.dofs)))
    loads = member_loads(element)
    element.set_loads(loads)
    residual(element, first)
    element.commit()
    steps = 1e-6 * np.eye(len(u))
    slopes = [(residual(element, u, step) - residual(element, u, -step)) / 2e-6 for step in steps]
    loaded = residual(element, u)
    close(element.get_tangent(), np.transpose(slopes), 1e-8)
    along_loads = element.get_load_derivative(loads)
    element.set_loads([])
    close(loaded - residual(element, u), along_loads, 1e-10)


@pytest.mark.parametrize("geometry", GEOMETRIES[1:], ids=repr)
@pytest.mark.parametrize("ndim", [2, 3])
@pytest.mark.parametrize("kind", ["plain", "arms", "released", "truss"])
def test_end_forces_balance_and_turn_with_the_element(geometry, ndim, kind):
    element = make(kind, ndim, geometry)
    u = 0.2 * np.random.default_rng(2).standard_normal(2 * len(element.dofs))
    forces, motion = widened(element, residual(element, u)), widened(element, u)
    element.commit()
    points = in_space(ENDS[:, :ndim]) + motion[:, 0]
    close((np.cross(points, forces[:, 0]) + forces[:, 1]).sum(axis=0), 0, 1e-12, np.abs(forces).max())
    if isinstance(geometry, g.UpdatedLagrangian) and ndim == 3 and kind != "truss":
        angles = [0.0]  # its steps are tested unstressed, with the paths
    else:
        angles = [1.0, np.pi, 2 * np.pi, 9.0]
    axis = np.array([0.0, 0.0, 1.0]) if ndim == 2 else np.array([2.0, -1.0, 2.0]) / 3
    for angle in angles:
        turn = rotation_matrices(angle * axis)
        moved = np.stack([points @ turn.T - in_space(ENDS[:, :ndim]), motion[:, 1] + angle * axis], axis=1)
        own = moved.reshape(2, 6)[:, [MOTIONS.index(dof) for dof in element.dofs]].ravel()
        turned = residual(element, own, rotations=turn @ rotation_matrices(motion[:, 1]))
        close(widened(element, turned), forces @ turn.T, 1e-11)


@pytest.mark.parametrize("geometry", GEOMETRIES, ids=repr)
@pytest.mark.parametrize(("kind", "ndim"), [("arms", 2), ("released", 3), ("truss", 3)])
def test_each_geometry_passes_the_users_check(geometry, ndim, kind):
    g.check_element(make(kind, ndim, geometry))


@pytest.mark.parametrize("ndim", [1, 2, 3])
def test_a_tiny_elongation_keeps_its_digits(ndim):
    bar = g.Truss([g.Node(*end[:ndim]) for end in ENDS], SECTION, geometry=g.Corotational())
    chord = ENDS[1, :ndim] - ENDS[0, :ndim]
    bar.set_trial_disp(np.r_[0 * chord, 1e-15 * chord])
    close(bar.get_section_forces(0.5).N, 200e-15, 1e-12)


def test_a_corotational_beam_does_not_depend_on_its_direction_or_its_section_axes():
    round_bar = g.ElasticSection(E=100, G=40, A=2, Iz=0.3, Iy=0.3, J=0.2)
    nodes, u = [g.Node(*end) for end in ENDS], 0.4 * np.random.default_rng(3).standard_normal(12)
    forces = residual(g.FlexibilityBeam(nodes, round_bar, geometry=g.Corotational()), u)
    other = g.FlexibilityBeam(nodes[::-1], round_bar, geometry=g.Corotational(), roll=0.7)
    close(np.roll(residual(other, np.roll(u, 6)), 6), forces, 1e-12)


def test_a_bar_refuses_a_torque_but_not_round_off():
    bar = make("truss", 3, g.Corotational())
    loads = [(g.DistributedLoad(bar, fx=-1, section_point=(1e-18, 0)), 1.0)]
    close(bar.get_load_derivative(loads), [bar.length / 2, 0, 0] * 2)
    with pytest.raises(g.ModelError, match="twists"):
        bar.set_loads([(g.DistributedLoad(bar, fx=-1, section_point=(1e-3, 0)), 1.0)])


@pytest.mark.parametrize("geometry", GEOMETRIES, ids=repr)
def test_a_released_and_loaded_thin_walled_beam_has_exact_derivatives(geometry):
    plates = [((-0.5, 0), (0.5, 0), 0.05), ((0.5, 0), (0.5, 0.2), 0.05), ((-0.5, 0), (-0.5, 0.4), 0.05)]
    section, domain = g.ThinWalledSection.from_plates(plates, E=1000, G=400), g.Domain(3)
    options = {"geometry": geometry, "releases": (("rz",), ()), "rigid_ends": (0.2, 0.1)}
    beam = domain.add(g.ThinWalledBeam([domain.add_node(*end) for end in ENDS], section, **options))
    u, loads = 0.05 * np.random.default_rng(0).standard_normal((2, 7)), member_loads(beam)

    def forces(change):
        motion = change[:14].reshape(2, 7)
        beam.set_loads([(load, factor * (1 + change[14])) for load, factor in loads])
        if beam.finite_rotations:
            beam.set_trial_rotations(rotation_matrices(motion[:, 3:6]) @ rotation_matrices(u[:, 3:6]))
        beam.set_trial_disp((u + motion).ravel())
        return beam.get_residual()

    slopes = np.transpose([(forces(step) - forces(-step)) / 2e-6 for step in 1e-6 * np.eye(15)])
    forces(np.zeros(15))
    close(beam.get_tangent(), slopes[:, :14], 1e-7)
    close(beam.get_load_derivative(loads), slopes[:, 14], 1e-6)
