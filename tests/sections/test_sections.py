import math

import numpy as np
import pytest
from models import close, line, solve, step_to

import greda as g

STEEL = g.Elastic(200e6)


def respond(section, strain):
    section.set_trial_strain(np.array(strain, float))
    return section.get_stress()


@pytest.mark.parametrize(
    ("fibres", "shape", "tolerance"),
    [
        (
            g.Fibres.rectangle(STEEL, 0.4, 0.2, 50, 50, offset=(0.1, -0.3)),
            g.Rectangle(0.4, 0.2, offset=(0.1, -0.3)),
            4e-4,
        ),
        (g.Fibres.circle(STEEL, 0.4, 20, 60), g.Circle(0.4), 2e-3),
        (g.Fibres.tube(STEEL, 0.4, 0.02, 3, 90, offset=(0.2, 0)), g.Tube(0.4, 0.02, offset=(0.2, 0)), 1e-3),
        (g.Fibres.i_shape(STEEL, 0.4, 0.2, 0.02, 0.01, flange=(4, 40)), g.IShape(0.4, 0.2, 0.02, 0.01), 2e-3),
        (
            g.Fibres.quadrilateral(STEEL, [(0, 0), (0.4, 0.1), (0.5, 0.3), (0.1, 0.4)], 40, 40),
            g.Polygon([(0, 0), (0.4, 0.1), (0.5, 0.3), (0.1, 0.4)], centred=False),
            4e-4,
        ),
        (g.Fibres.from_shape(STEEL, own := g.Properties(2, 3, 4, Iyz=1, centroid=(1, 2))), own, 1e-12),
    ],
)
def test_fibres_and_shapes_agree_in_stiffness_and_mass(fibres, shape, tolerance):
    fibre = g.FibreSection(g.Fibres(STEEL, fibres.y, fibres.z, fibres.area, density=8))
    elastic = g.ElasticSection.from_shape(shape, E=200e6, density=8)
    for ours, exact in [(fibre.get_tangent(), elastic.get_tangent()), (fibre.get_mass(), elastic.get_mass())]:
        scale = np.sqrt(np.outer(exact.diagonal(), exact.diagonal()))
        close(ours / scale, exact / scale, tolerance)


def test_bars():
    layer, ring = g.Fibres.layer(STEEL, 3, 1e-4, (0.2, -0.1), (0.2, 0.1)), g.Fibres.ring(STEEL, 4, 1e-4, 0.4)
    close(
        [*layer.y, *layer.z, *ring.y, *ring.z], [0.2] * 3 + [-0.1, 0, 0.1, 0.2, 0, -0.2, 0, 0, 0.2, 0, -0.2]
    )


def test_polygon_torsion_and_shear_constants():
    rectangle = g.Polygon([(0, 0), (0, 1), (2, 1), (2, 0)], offset=(1, 2)).get_properties()
    close([rectangle.J, rectangle.Ay, rectangle.Az], [0.457363, 2 / 1.2, 2 / 1.2], 1e-4)
    close([*rectangle.centroid, *rectangle.shear_centre], [1, 2, 1, 2], 1e-5)
    close(g.Rectangle(2, 1).get_properties().J, 0.457363, 2e-6)
    triangle = g.Polygon([(0, 0), (1, 0), (0.5, 0.75**0.5)]).get_properties()
    close(triangle.J, 3**0.5 / 80, 1e-4)
    angles = np.linspace(-np.pi / 2, np.pi / 2, 120)
    half_disc = g.Polygon(np.c_[np.cos(angles), np.sin(angles)], centred=False).get_properties()
    close(half_disc.shear_centre, [8 / (5 * math.pi), 0], 1e-3)
    circle = np.c_[np.cos(2 * angles), np.sin(2 * angles)][:-1]
    tube, exact = g.Polygon(circle, holes=[0.8 * circle]).get_properties(), g.Tube(2, 0.2).get_properties()
    np.testing.assert_allclose([tube.A, tube.J, tube.Ay], [exact.A, exact.J, exact.Ay], rtol=2e-3)


@pytest.mark.parametrize(
    ("corners", "holes", "fault"),
    [
        ([(0, 0), (1, 1), (1, 0), (0, 2)], [], "cross"),
        ([(0, 0), (1, 1), (2, 2)], [], "no area"),
        ([(0, 0), (1, 0), (0, 1)], [[(2, 2), (3, 2), (2, 2.1)]], "Hole 1"),
    ],
)
def test_bad_polygons(corners, holes, fault):
    with pytest.raises(g.ModelError, match=fault):
        g.Polygon(corners, holes)


def test_pitfall_30_fibre_moment_in_any_order():
    law = g.PerfectlyPlastic(200e6, 250e3)
    halves = [g.Fibres.rectangle(law, 0.1, 0.1, 10, offset=(y, 0)) for y in (0.05, -0.05)]
    for parts in (halves, halves[::-1]):
        close(respond(g.FibreSection(parts), [0, 0, 0.05]), [0, 0, 245])


def test_pitfall_31_space_beam_asks_for_torsion():
    with pytest.raises(g.ModelError, match="GJ="):
        line(3, g.FibreSection.rectangle(STEEL, 0.2, 0.1, 4, 4), ndim=3)


def test_one_row_of_fibres_cannot_bend_both_ways():
    domain, _, _, tip = line(3, g.FibreSection.rectangle(STEEL, 0.2, 0.1, ny=4, GJ=1), ndim=3)
    with pytest.raises(g.ModelError, match=r"FlexibilityBeam 'm1\.1'.*spread"):
        solve(domain, g.NodalLoad(tip, fy=1))


def test_forces_and_stresses_of_each_part():
    slab, girder = g.Rectangle(0.2, 2, offset=(0.1, 0)), g.Properties(0.02, 0.003, centroid=(-0.5, 0))
    fibre = g.FibreSection(
        [g.Fibres.from_shape(g.Elastic(E), shape) for E, shape in [(30e6, slab), (210e6, girder)]]
    )
    composite = g.CompositeSection(
        [g.ElasticSection.from_shape(slab, 30e6), g.ElasticSection.from_shape(girder, 210e6)]
    )
    axial = 0.6 / (1 / 12e6 + 1 / 4.2e6)
    curvature = 100 / (4e4 + 63e4 + 0.6 * axial)
    forces, moments = axial * curvature * np.array([-1, 1]), curvature * np.array([4e4, 63e4])
    for section, name, expected in [
        (fibre, "part_forces", moments),
        (composite, "part_resultants", moments - forces * [0.1, -0.5]),
    ]:
        domain, beam, _, tip = line(3, section)
        kept = step_to(domain, g.NodalLoad(tip, mz=100), keep=[name]).result(beam.elements[0], name)
        close(kept[2, :, 0], forces)
        close(kept[2, :, -1], expected)
    domain, beam, _, tip = line(3, fibre)
    step_to(domain, g.NodalLoad(tip, mz=100))
    live = beam.elements[0].sections[0]
    close(np.mean([each.get_stress() for each in live.materials[4:]]), forces[1] / 0.02)
    close(live.get_results()["fibre_stress"][:4].mean(), forces[0] / 0.4)


def test_uncoupled_laws_alone_and_added_to_fibres():
    domain, _, _, tip = line(2, g.UncoupledSection(N=1e6, Mz=g.Bilinear(1e4, 10, 0.1)))
    close(step_to(domain, g.NodalLoad(tip, mz=20)).disp(tip, "rz"), 2 * (1e-3 + 1e-2))
    fibres = g.FibreSection(g.Fibres.from_shape(STEEL, g.Properties(0.01, 1e-4)))
    domain, _, _, tip = line(2, g.CompositeSection([fibres, g.UncoupledSection(Vy=g.Bilinear(1e4, 10, 0.1))]))
    close(step_to(domain, g.NodalLoad(tip, fy=20)).disp(tip, "uy"), 20 * 8 / 6e4 + 2 * (1e-3 + 1e-2))


@pytest.mark.parametrize("shear", [{}, {"Ay": 0.005}, {"Ay": 0.005, "Az": 0.004}])
def test_a_force_through_the_shear_centre_causes_no_twist(shear):
    section = g.ElasticSection(
        200e6, 0.01, 1e-4, Iy=2e-5, G=80e6, J=1e-6, shear_centre=(0.03, -0.05), **shear
    )
    domain, beam, _, tip = line(3, section, ndim=3, y_axis=(0, 1, 0))
    loads = [
        g.NodalLoad(tip, fy=1, fz=2, offset=(0, 0.03, -0.05)),
        g.DistributedLoad(beam, fy=3, fz=1, section_point=(0.03, -0.05)),
    ]
    close(solve(domain, loads).disp(tip, "rx"), 0, scale=1e-3)
    close(solve(domain, g.NodalLoad(tip, fy=1)).disp(tip, "rx"), -0.05 * 3 / 80)
