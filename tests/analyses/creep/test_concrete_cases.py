"""The thesis's two real examples, OM8 to OM10, and the closed forms OM23 to OM25."""

import math
import runpy

import numpy as np
import pytest
from models import ROOT, close, line, step_to, verified

import greda as g

EXAMPLES = ROOT / "examples"
BEAM, GIRDER = (
    runpy.run_path(str(EXAMPLES / f"{name}.py")) for name in ("concrete_beam", "composite_girder")
)
PHI, SLAB, DAYS = GIRDER["PHI"], GIRDER["SLAB"], [9, 15, 28, 90, 10000]


def each(case, what, actual, expected, tolerance, source="closed form"):
    """Every value within `tolerance` of its own size."""
    np.testing.assert_allclose(actual, expected, tolerance)
    verified(case, what, actual, expected, tolerance, source)


def exponential(t, t0):
    return 2 * (1 - math.exp(-(t - t0) / 50))


@pytest.mark.parametrize(
    ("analysis", "options"),
    [(g.NewtonRaphsonAnalysis, {}), (g.InitialStressAnalysis, {"test": g.ForceTest(1e-5)})],
)
def test_om8_concrete_beam(analysis, options):
    deflection, load = BEAM["load_curve"](analysis, **options)
    cracking = np.interp(list(BEAM["THESIS"]), deflection[0], load[0])
    expected = [16.045, 14.776, 14.298, 15.101, 19.607, 20.567, 18.434]
    each("OM8", f"load while cracking, {analysis.__name__}", cracking, expected, 5e-3, "OpenSeesPy")
    expected = [19.347, 6.219, 24.017, 31.235, 35.799, 30.581, 9.713, 35.799]
    each("OM8", f"load at the phase ends, {analysis.__name__}", load[:, -1], expected, 5e-3, "OpenSeesPy")
    np.testing.assert_allclose([*cracking, load[4, -1]], [*BEAM["THESIS"].values(), 36.252], 0.02)


def test_om8_with_hardening_steel():
    _, load = BEAM["load_curve"](steel=g.Parallel([g.PerfectlyPlastic(190e6, 460e3), g.Elastic(20e6)]))
    expected = [20.788, 6.688, 25.862, 33.773, 41.419, 35.775, 13.202, 42.444]
    each("OM8", "load at the phase ends, hardening bars", load[:, -1], expected, 5e-3, "OpenSeesPy")


def follow_girder(shrinks, thesis):
    """The deflection in mm, the hogging moment over the pier, and the parts' forces in elements 11 and 15."""
    concrete = g.Creep(30e6, PHI, method="first-order" if thesis else "chain")
    concrete = g.Shrinkage(concrete, GIRDER["SHRINKAGE"]) if shrinks else concrete
    slab = [g.Fibres.from_shape(concrete, SLAB)]
    if thesis:  # one creeping fibre, and two far ones of next to no area for an elastic own inertia
        own = g.Fibres(g.Elastic(30e6), [0.13 - 100, 0.13 + 100], 0, SLAB.Iz / 2e4)
        slab = [g.Fibres(concrete, 0.13, 0, SLAB.A), own]
    domain, load = GIRDER["girder"](slab)
    step_to(domain, [] if shrinks else load)
    history = g.CreepAnalysis(domain, DAYS, substeps=10 if thesis else None, keep="part_forces").run()
    parts = np.array([history.result(name, "part_forces")[:, 0] for name in ("e11", "e15")])
    return 1e3 * history.disp("n16", "uy"), -history.section_forces("e11", 0).Mz, parts


def test_om9_girder_under_creep():
    w, moment, parts = follow_girder(shrinks=False, thesis=False)
    each("OM9", "deflection, mm", w, [-117.19, -134.61, -141.22, -152.46, -183.15], 3e-3, "converged")
    each("OM9", "pier moment", moment, [21600.4, 21641.0, 21655.7, 21680.3, 21745.1], 5e-4, "converged")
    ends = parts[:, [0, -1]]
    each("OM9", "slab force", ends[..., 1, 0], [[3427.67, 2483.54], [-4303.41, -3354.76]], 3e-3, "converged")
    np.testing.assert_allclose(-ends[..., 0, 2], [[4912.78, 8002.05], [-2680.15, -4412.61]], 3e-3)
    np.testing.assert_allclose(-ends[..., 1, 2], [[13.32, 5.03], [-29.02, -11.18]], 0.02)


def test_om9_with_the_thesis_rule():
    w, moment, parts = follow_girder(shrinks=False, thesis=True)
    each("OM9", "deflection by the thesis's rule, mm", w, [-116, -134, -140, -151, -183], 0.015, "thesis")
    np.testing.assert_allclose(w, [-117.19, -134.48, -141.04, -152.21, -183.27], 1e-4)
    np.testing.assert_allclose(moment, [21602.8, 21642.8, 21657.3, 21681.6, 21747.3], 2e-4)
    np.testing.assert_allclose(parts[:, -1, 1, 0], [2467.67, -3331.43], 0.01)
    np.testing.assert_allclose(-parts[:, -1, 0, 2], [8027.06, -4414.62], 0.01)


def test_om10_girder_under_shrinkage():
    w, moment, parts = follow_girder(shrinks=True, thesis=False)
    each("OM10", "rise, mm", w[1:], [0.470, 1.277, 3.560, 9.011], 0.01, "converged")
    each("OM10", "pier moment", moment[1:], [242.7, 623.5, 1607.9, 3323.8], 0.01, "converged")
    np.testing.assert_allclose(parts[:, -1, 1, 0], [1379.0, 1688.4], 0.01)


def test_om10_with_the_thesis_rule():
    w, moment, parts = follow_girder(shrinks=True, thesis=True)
    each("OM10", "rise by the thesis's rule, mm", w[1:], [0.466, 1.267, 3.536, 8.963], 0.01, "thesis")
    np.testing.assert_allclose(moment[1:], [245.30, 628.57, 1622.38, 3459.73], 0.01)
    np.testing.assert_allclose(parts[:, -1, 1, 0], [1431.05, 1758.84], 0.01)


def test_om9_steel_and_slab_as_two_elements_on_the_same_nodes():
    slab = [g.Fibres.from_shape(g.Creep(30e6, PHI), SLAB)]
    (whole, load), (split, split_load) = GIRDER["girder"](slab), GIRDER["girder"](slab)
    for element in list(split.elements):
        split.remove(element)
        for part in element.section.parts:
            section = g.FibreSection(part, GAy=element.section.GAy / 2)
            split.add(g.FlexibilityBeam(element.nodes, section, integration=g.Midpoint(1)))
    one, two = (
        g.CreepAnalysis(domain, [9, 90], loads, factors=[1, 1], substeps=5).run().disp("n16", "uy")
        for domain, loads in [(whole, load), (split, split_load)]
    )
    close(two, one, 1e-8)


@pytest.mark.parametrize("kind", [g.FlexibilityBeam, g.DisplacementBeam])
def test_om23_prestress(kind):
    concrete = g.Fibres.from_shape(g.Creep(30e6, exponential), g.Rectangle(0.6, 0.3))
    tendon = g.Fibres(g.Prestress(g.Elastic(195e6), 1.2e6), -0.2, 0, 1e-3)
    domain, beam, _, _ = line(10, g.FibreSection([concrete, tendon]), kind, supports="simple")
    history = g.CreepAnalysis(domain, [0, 1000], keep="part_forces").run()
    force, camber = history.result(beam, "part_forces")[:, 0, 0, 1, 0], 1e3 * history.deflection(beam, 5).uy
    np.testing.assert_allclose([force[0], camber[0]], [1106.746, 17.07942], 1e-6)
    each("OM23", f"tendon force, {kind.__name__}", force, [1106.746, 957.871], 1e-3)
    each("OM23", f"camber, mm, {kind.__name__}", camber, [17.07942, 44.3459], 1e-3)


def shrinking_composite(concrete):
    slab = g.Shrinkage(concrete, lambda t: -3e-4 * (1 - math.exp(-t / 100)))
    steel = g.Fibres.from_shape(g.Elastic(210e6), g.Properties(0.02, 0.003, centroid=(-0.5, 0)))
    return g.FibreSection([g.Fibres.from_shape(slab, g.Rectangle(0.2, 2, offset=(0.1, 0))), steel])


def test_om24_shrinkage_in_a_composite_section():
    section = shrinking_composite(g.Creep(30e6, exponential))
    domain, beam, a, _ = line(12, section, supports="simple")
    history = g.CreepAnalysis(domain, [10, 100, 1000]).run()
    each("OM24", "deflection, mm", 1e3 * history.deflection(beam, 6).uy, [-0.52815, -3.21327, -4.80688], 1e-3)
    close(history.reaction(a), np.zeros((3, 3)), 1e-8, scale=300)

    alone = g.drive_section(section, time=[0, 10, 100, 1000])
    each("OM24", "slab force", alone.results["part_forces"][1:, 0, 0], [32.4349, 192.2551, 286.3356], 1e-3)
    np.testing.assert_allclose(1e6 * alone.strains.axial[1:], [-22.3933, -135.0325, -201.6995], 1e-3)
    np.testing.assert_allclose(1e6 * alone.strains.curvature_z[1:], [29.3415, 178.5150, 267.0487], 1e-3)
    without_creep = g.drive_section(shrinking_composite(g.Elastic(30e6)), time=[0, 3000], substeps=1)
    close(without_creep.results["part_forces"][-1, 0, 0], 349.3482, 1e-6)


def dischinger(t, t0):
    return 2.5 * (np.exp(-(t0 - 28) / 100) - np.exp(-(t - 28) / 100))


@pytest.mark.parametrize(
    ("law", "phi", "tip", "days", "reactions", "tolerance"),
    [
        ("a", exponential, -29.1812, [70, 110, 1000], [3.56862, 7.51560, 7.90939], 2e-3),
        ("b", dischinger, -25.2694, [70, 110, 1000], [3.56978, 11.48540, 18.83696], 2e-3),
        ("c", PHI, -26.2096, [110, 1000], [3.227, 9.678], 5e-3),
    ],
)
def test_om25_change_of_static_system(law, phi, tip, days, reactions, tolerance):
    domain = g.Domain(2, time=28)
    a, b = domain.add_node(0, 0), domain.add_node(6, 0)
    section = g.FibreSection(g.Fibres.from_shape(g.Creep(30e6, phi), g.Rectangle(0.6, 0.2)))
    beam = domain.add(g.FlexibilityBeam((a, b), section))
    domain.fix(a)
    close(step_to(domain, g.DistributedLoad(beam, fy=-10)).disp(b, "uy"), -0.015)
    analysis = g.CreepAnalysis(domain, [60, *days])
    close(1e3 * analysis.step().disp(b, "uy"), tip, 2e-4)
    domain.fix(b, "uy")
    source = "converged" if law == "c" else "closed form"
    each(
        "OM25", f"prop reaction, law ({law})", analysis.run().reaction(b, "uy"), reactions, tolerance, source
    )
