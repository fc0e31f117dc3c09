"""Thin-walled sections: their constants, their stresses and their fibres."""

import math
import pickle
from itertools import pairwise

import attrs
import numpy as np
import pytest
from models import close, line, solve, verified
from thin_walled_models import UNEQUAL_CHANNEL, beam, follow, unequal_channel

import greda as g

Section, Fibres, UNIT = g.ThinWalledSection, g.ThinWalledFibreSection, {"E": 1.0, "G": 0.4}
STEEL = g.PerfectlyPlastic(E=210e3, fy=235)
RESIDUAL = [(-70, 70, -70), (70, -70, 70), (-70, 70, -70)]


def test_tw2_constants_of_an_unequal_channel():
    drawn = unequal_channel(origin=(0, 0))
    close(drawn.centroid, (-0.625, -0.625))
    close(drawn.principal_angle, -0.111566, 1e-5)
    s = unequal_channel().in_principal_axes()
    expected = {"A": 8, "Iy": 114.8720, "Iz": 7.544627, "J": 0.666667, "Iw": 70.94017}
    expected |= {"wagner_N": 24.14957, "wagner_My": 5.546054, "wagner_Mz": 11.07736, "wagner_B": 0.522892}
    for name, value in expected.items():
        verified("TW2", name, getattr(s, name), value, 1e-5)
    verified("TW2", "shear centre", s.shear_centre, (1.587970, -2.515122), 1e-5)
    close(unequal_channel(origin="shear centre").shear_centre, (0, 0), scale=1)


def test_tw3_constants_of_a_branched_section():
    s = Section.i_shape(7, 6, 0.75, 0.4, bottom_width=3, **UNIT)
    found = s.A, s.Iz, s.Iy, s.J, s.Iw, s.shear_centre[0], s.wagner_N, s.wagner_Mz
    close(
        np.divide(found, [9.25, 68.7113, 15.1875, 1.398958, 58.59375, 1.67042, 11.86044, 4.311835]),
        [1] * 8,
        1e-6,
    )
    assert s.wagner_My == s.wagner_B == s.Iyz == s.shear_centre[1] == 0


def test_tw1_plates_that_cross_warp_only_through_their_thickness():
    assert Section.cross(30, 20, 0.5, **UNIT).Iw == 0
    close(Section.cross(30, 20, 0.5, through_thickness="warping", **UNIT).Iw, 30.382, 1e-5)


def test_shapes_match_their_formulas():
    h, b, t = 20, 8, 0.5
    channel, zed = (make(h + t, b + t / 2, t, t, **UNIT) for make in (Section.channel, Section.z_shape))
    close(channel.shear_centre, (0, -3 * b**2 / (6 * b + h) - b**2 / (2 * b + h)))
    close(channel.Iw, t * b**3 * h**2 / 12 * (3 * b + 2 * h) / (6 * b + h))
    close([zed.Iw, zed.Iyz], [t * b**3 * h**2 / 12 * (b + 2 * h) / (2 * b + h), t * h * b**2 / 2])
    assert zed.shear_centre == (0, 0) and zed.wagner_B != 0
    angle, tee = Section.angle(h + t / 2, b + t / 2, t, **UNIT), Section.tee(h + t / 2, b, t, t, **UNIT)
    close(angle.shear_centre, (-(h**2) / (2 * (h + b)), -(b**2) / (2 * (h + b))))
    close(tee.shear_centre, (h**2 / (2 * (h + b)), 0))
    assert angle.Iw == tee.Iw == angle.wagner_B == 0


def test_closed_cells():
    h, b, tf, tw = 30, 20, 0.8, 0.5
    box = Section.box(h + tf, b + tw, tf, tw, **UNIT)
    close(box.J, 2 * (b * h) ** 2 / (b / tf + h / tw))
    close(box.Iw, (b * h) ** 2 / 24 * (b * tf + h * tw) * ((b * tw - h * tf) / (b * tw + h * tf)) ** 2)
    assert Section.box(11, 11, 1, 1, **UNIT).Iw == 0
    # Two unit-thick cells, 10 x 10 and 10 x 20, and a fin: the flows q solve C q = 2 A.
    outline = [((0, 0), (0, 35), 1), ((10, 0), (10, 30), 1), *(((0, z), (10, z), 1) for z in (0, 10, 30))]
    doubled = np.array([200, 400])
    close(
        Section.from_plates(outline, **UNIT).J,
        doubled @ np.linalg.solve([[40, -10], [-10, 60]], doubled) + 5 / 3,
    )


def test_shear_centre_of_a_box_with_unequal_webs():
    h, b, flange, left, right = 10, 6, 0.3, 0.2, 0.5
    plates = [((0, 0), (h, 0), left), ((0, b), (h, b), right), *(((y, 0), (y, b), flange) for y in (0, h))]
    section = Section.from_plates(plates, origin=(0, 0), **UNIT)
    # Shear flow under Vy = Iz, round the cell from the middle of the left web, closed so as not to twist.
    corners = np.array([(0, 0), (h / 2, 0), (h / 2, b), (-h / 2, b), (-h / 2, 0), (0, 0)])
    share = (np.arange(2000)[:, None] + 0.5) / 2000
    points = np.concatenate([p + share * (q - p) for p, q in pairwise(corners)])
    steps, t = (
        np.repeat(np.diff(corners, axis=0) / 2000, 2000, 0),
        np.repeat([left, flange, right, flange, left], 2000),
    )
    ds = np.linalg.norm(steps, axis=1)
    flow = -np.cumsum(points[:, 0] * t * ds) + points[:, 0] * t * ds / 2
    flow -= np.average(flow, weights=ds / t)
    moment = flow @ (points[:, 0] * steps[:, 1] - points[:, 1] * steps[:, 0])
    close(section.shear_centre, (h / 2, -moment / (flow @ steps[:, 0])), 1e-6)


def test_a_flat_strip_has_the_inertia_of_its_thickness():
    strip = Section.from_plates([((0, 0), (24, 18), 0.6)], **UNIT).in_principal_axes()
    close([strip.Iz / 1350, strip.Iy / 0.54, strip.J / 2.16], [1, 1, 1])
    close([strip.Iw, *strip.shear_centre], [0, 0, 0], scale=1)
    close(Section.from_plates([((0, 0), (30, 0), 0.6)], through_thickness="warping", **UNIT).Iw, 18**3 / 144)


@pytest.mark.parametrize("scale", [1e-6, 1e6])
@pytest.mark.parametrize("through_thickness", ["none", "bending", "warping"])
def test_constants_do_not_depend_on_the_drawing(scale, through_thickness):
    moved = [(*(scale * np.add(p, (40, -7)) for p in (q, p)), scale * t) for p, q, t in UNEQUAL_CHANNEL[::-1]]
    first, second = (
        unequal_channel(each, through_thickness=through_thickness) for each in (UNEQUAL_CHANNEL, moved)
    )
    for name, power in {
        "Iyz": 4,
        "J": 4,
        "Iw": 6,
        "In": 6,
        "shear_centre": 1,
        "wagner_My": 1,
        "wagner_B": 0,
    }.items():
        close(np.divide(getattr(second, name), scale**power), getattr(first, name))


def test_normal_stress_adds_up_to_the_resultants():
    section = unequal_channel(origin=(1, 2))
    forces, sums = g.SectionForces(N=3, Vy=0, Vz=0, T=0, My=-20, Mz=7, B=40), np.zeros(4)
    for start, end, t in section.plates:
        for share in 0.5 + np.array([-0.5, 0.5]) / math.sqrt(3):
            y, z = start + share * np.subtract(end, start)
            arms = np.array([1, z, -y, section.sectorial_coordinate(y, z)])
            sums += section.normal_stress(forces, y, z) * arms * t * math.dist(start, end) / 2
    close(sums, [3, -20, 7, 40])


def test_warping_stress_is_that_of_flanges_bending_apart():
    section = Section.i_shape(310, 150, 10, 7, E=210e3, G=1e-6)
    domain, member, _, tip = beam(1000, section, 1)
    root = solve(domain, g.NodalLoad(tip, mx=300)).section_forces(member, 0)
    # The torque pushes the top flange to +z with a force of 1, which compresses that edge at the root.
    close(section.normal_stress(root, 150, 75), -1000 / (10 * 150**2 / 6), 1e-6)


@pytest.mark.parametrize("kind", [g.FlexibilityBeam, g.DisplacementBeam])
@pytest.mark.parametrize("ndim", [2, 3])
def test_both_sections_serve_in_other_beams(kind, ndim):
    elastic = Section.channel(200, 80, 10, 6, E=210e3, G=81e3)
    for section in (elastic, Fibres.channel(200, 80, 10, 6, material=STEEL, G=81e3)):
        domain, _, _, tip = line(2000, section, kind, ndim, **({"y_axis": (0, 1, 0)} if ndim == 3 else {}))
        state = follow(domain, g.NodalLoad(tip, fy=100), [1])[0]
        arm = elastic.shear_centre[1] * (ndim == 3)
        close(
            state.disp(tip, "uy"),
            100 * (2000**3 / (3 * 210e3 * elastic.Iz) + arm**2 * 2000 / (81e3 * elastic.J)),
        )


@pytest.mark.parametrize("through_thickness", ["none", "bending", "warping"])
def test_elastic_fibres_have_the_elastic_stiffness(through_thickness):
    options = {"origin": (1, 2), "through_thickness": through_thickness, "density": 2.0}
    elastic = unequal_channel(**options)
    fibres = Fibres.from_plates(UNEQUAL_CHANNEL, material=g.Elastic(30000), G=11500, **options)
    scale = np.diagonal(elastic.get_tangent()) ** -0.5
    found, expected = (np.outer(scale, scale) * each.get_tangent() for each in (fibres, elastic))
    close(found[:5], expected[:5], 1e-10 if through_thickness == "none" else 1e-6)
    close(found, expected, 1e-4)
    close(fibres.get_mass(), elastic.get_mass())


def test_plates_of_unlike_materials_move_the_centres():
    hybrid = Fibres.i_shape(11, 6, 1, 0.5, material=[g.Elastic(2.0), g.Elastic(1.0), g.Elastic(1.0)], G=1)
    thicker = Section.from_plates(
        [((10, -3), (10, 3), 2), ((0, 0), (10, 0), 0.5), ((0, -3), (0, 3), 1)], **UNIT
    )
    close(hybrid.shear_centre, thicker.shear_centre)
    close(hybrid.get_tangent()[4, 4], thicker.Iw)


@pytest.mark.parametrize("material", [STEEL, g.MenegottoPinto(210e3, 235, 0.01)])
def test_residual_stresses_balance_and_bring_yield_forward(material):
    section = Fibres.i_shape(310, 150, 10, 7, material=material, G=81e3, residual_stress=RESIDUAL)
    section.set_trial_strain(np.zeros(6))
    close(section.get_stress()[[0, 2, 3]], [0, 0, 0], scale=235 * 5100)
    stress = section.get_results()["fibre_stress"]
    in_web = np.abs(section.z) < 1e-9
    close(stress, np.where(in_web, 140 * np.abs(section.y) / 150 - 70, 70 - 140 * np.abs(section.z) / 75))
    wagner = 2 * 10 * -70 * 75**3 / 3 + 7 * 70 * 150**3 / 3
    close(section.get_tangent()[1, 1], 81e3 * section.J + wagner)
    section.set_trial_strain(np.array([-0.9 * 235 / 210e3, 0, 0, 0, 0, 0]))
    assert section.get_tangent()[0, 0] < 0.8 * 210e3 * 5100


def test_sections_pass_the_checks_and_can_be_made_again():
    fibres = Fibres.i_shape(310, 150, 10, 7, material=STEEL, G=81e3, strips=2, residual_stress=RESIDUAL)
    for section in (unequal_channel(), fibres):
        g.check_section(section)
        for twin in (attrs.evolve(section), pickle.loads(pickle.dumps(section))):
            close(twin.get_initial_tangent(), section.get_initial_tangent(), 1e-14)


def test_pitfall_32_plates_that_do_not_touch():
    with pytest.raises(g.ModelError, match="not connected: plate 1"):
        Section.from_plates([((0, 0), (10, 0), 1), ((10.5, -3), (10.5, 3), 1)], **UNIT)


def fibre_i(**options):
    return Fibres.i_shape(310, 150, 10, 7, **{"material": STEEL, "G": 81e3} | options)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Section.from_plates([((0, 0), (1, 0), 0)], **UNIT), "thickness of plate 0 must be positive"),
        (lambda: Section.from_plates([((1, 1), (1, 1), 1)], **UNIT), "no length"),
        (lambda: Section.from_plates([], **UNIT), "at least one plate"),
        (lambda: Section.from_plates([((0, 0), (1, 0))], **UNIT), "must have 3 items"),
        (lambda: Section.from_plates([((0, 0), (4, 0), 1), ((6, 0), (2, 0), 1)], **UNIT), "overlap"),
        (lambda: Section.from_plates([((0, 0), (4, 0), 1)], through_thickness="none", **UNIT), "flat strip"),
        (lambda: unequal_channel(origin="center"), "Valid names"),
        (lambda: Section.channel(10, 5, 6, 1, **UNIT), "no room"),
        (lambda: Section(E=1, A=1, Iz=1, Iw=0), "needs G and Iy and J"),
        (lambda: Section(A=1, Iz=1, Iy=1, J=1, Iw=0, wagner_B=1, **UNIT), "no bimoment"),
        (lambda: Section(A=1, Iz=1, Iy=1, J=1, Iw=1, **UNIT).sectorial_coordinate(0, 0), "by constants"),
        (lambda: unequal_channel().sectorial_coordinate(-2, 0), "not on a wall"),
        (lambda: fibre_i(material=None), "must be of type Material"),
        (lambda: fibre_i(residual_stress=[50, 0, 50]), "must balance"),
        (lambda: fibre_i(residual_stress=4 * np.array(RESIDUAL)), "cannot carry"),
    ],
)
def test_bad_sections_are_refused(make, message):
    with pytest.raises(g.ModelError, match=message):
        make()


def test_an_eccentric_shear_centre_asks_for_its_wagner_coefficient():
    with pytest.warns(g.GredaWarning, match="wagner_Mz"):
        Section(A=1, Iz=1, Iy=1, J=1, Iw=0, shear_centre=(0.5, 0), **UNIT)
