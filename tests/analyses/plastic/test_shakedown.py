"""Shakedown: the PF cases (Grbo, 2015), ranges of loads, and the modes."""

import itertools
import math

import numpy as np
import plastic_frames as pf
import pytest
from models import close, line, steel_section, verified

import greda as g

THESIS, COMPUTED = "Grbo (2015)", "independent calculation"


def shakedown(domain, *arguments, **options):
    result = g.ShakedownAnalysis(domain).solve(*arguments, **options)
    close(result.koiter_factor, result.melan_factor, 1e-8)
    return result


def pf16():
    domain, first, second = pf.pf14()
    return domain, [a * first + b * second for a, b in [(0, 0), (0.5, 0), (0.5, 0.6), (0.3, 1), (0, 1)]]


def test_pf15_incremental_collapse_and_alternating_plasticity():
    domain, first, second = pf.pf14()
    cycle = shakedown(domain, [2.6 * second, 2.6 * second + 0.3 * first])
    verified("PF15a", "shakedown factor", cycle.factor, 0.983607, 1e-5, COMPUTED)
    assert cycle.mode == "incremental collapse"
    swing = shakedown(domain, [2.6 * second, -2.4 * second])
    verified("PF15b", "shakedown factor", swing.factor, 0.917647, 1e-5, COMPUTED)
    assert swing.mode == "alternating plasticity"
    assert {hinge.node for hinge in swing.hinges} == {"3"}


def test_pf16_melan_and_koiter():
    domain, vertices = pf16()
    result = shakedown(domain, vertices, shape_factor=1.2)
    verified("PF16", "Melan's factor", result.melan_factor, 65 / 37, 1e-5, THESIS)
    verified("PF16", "Koiter's factor", result.koiter_factor, 65 / 37, 1e-5, THESIS)
    verified("PF16", "alternating limit", result.alternating_factor, 2.280702, 1e-5, THESIS)
    verified("PF16", "elastic limit", result.elastic_factor, 1.566265, 1e-5, COMPUTED)
    assert (result.mode, result.factor) == ("incremental collapse", result.melan_factor)
    assert {hinge.node for hinge in result.hinges} == {"2", "4"}
    close(result.residual.section_forces("2", [0, 1, 2]).Mz, [0.121622] * 3, 1e-5)
    close(result.residual.reaction("1") + result.residual.reaction("5"), 0, scale=1)
    close(min(g.LimitAnalysis(domain).solve(each).factor for each in vertices[1:]), 2)


def test_pf16_koiter_ratios_of_named_mechanisms():
    domain, vertices = pf16()
    analysis = g.ShakedownAnalysis(domain)
    ratios = {"24": 1.756757, "34": 1.861575, "23": 3, "32": 3, "42": 8.666667, "43": 12}
    found = [analysis.work_equation([(one, "+"), (other, "-")], vertices).factor for one, other in ratios]
    close(np.divide(found, list(ratios.values())), np.ones(6), 1e-5)


def test_a_large_shape_factor_makes_alternating_plasticity_govern():
    result = shakedown(*pf16(), shape_factor=1.7)
    close(result.factor, 2.280702 * 1.2 / 1.7, 1e-5)
    assert result.mode == "alternating plasticity"


@pytest.mark.parametrize("by_ranges", [False, True])
def test_pf20_distributed_load(by_ranges):
    domain, (left, right) = pf.pf17a()
    given = (
        {"ranges": [(left, 0, 1), (right, 0, 1)]}
        if by_ranges
        else {"vertices": [None, left, right, [left, right]]}
    )
    result = shakedown(domain, **given)
    verified("PF20", "shakedown load", result.factor, (25 + math.sqrt(544)) * 16 / 81, 1e-8)
    close([result.factor, result.residual.section_forces("1", 1).Mz], [9.545443, 0.193180], 1e-6)
    close([result.elastic_factor, result.alternating_factor], [8, 16], 1e-7)
    inside = next(hinge for hinge in result.hinges if hinge.node is None)
    close(min(inside.point[0], 2 - inside.point[0]), math.sqrt(2 / 9.545443), 1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_ranges_give_what_their_vertices_give(seed):
    domain, gravity, lateral = pf.random_frame(seed)
    ranges = [(g.LoadCase("wind", lateral), -0.5, 1), (g.LoadCase("a", gravity[::2]), 0, 1)]
    ranges += [(g.LoadCase("b", gravity[1::2]), 0.2, 1)]
    vertices = [
        [end * each[0] for end, each in zip(ends, ranges)]
        for ends in itertools.product(*(r[1:] for r in ranges))
    ]
    dead = 0.2 * g.LoadCase("dead", gravity)
    one, other = shakedown(domain, constant=dead, ranges=ranges), shakedown(domain, vertices, dead)
    for name in ("factor", "elastic_factor", "alternating_factor"):
        close(getattr(one, name), getattr(other, name), 1e-7)
    # The residual forces and the elastic ones of every vertex stay within the surfaces, and reach one.
    usage = []
    for vertex in vertices:
        state = g.LinearAnalysis(domain).solve([dead, one.factor * g.LoadCase("vertex", vertex)])
        for element in domain.elements:
            x = np.linspace(0, element.length, 9)
            forces = np.add(state.section_forces(element, x), one.residual.section_forces(element, x))
            usage.append(element.section.yield_surface.get_usage(forces).max())
    assert 0.999 < max(usage) < 1 + 1e-8


def test_thirty_ranges_are_not_enumerated():
    """A load that comes and goes on each bay of one clamped beam; the sum of them all is the worst."""
    domain, beam, _, _ = line(30, steel_section(yield_surface=g.MomentLimit(100)), supports="clamped")
    loads = [g.PointLoad(beam, x + 0.5, fy=-1) for x in range(30)]
    result = shakedown(domain, ranges=[(each, 0, 1) for each in loads])
    close(result.elastic_factor, 100 / sum(a * (30 - a) ** 2 / 900 for a in np.arange(30) + 0.5))
    close(result.factor, 200 / 112.5)
    assert result.mode == "plastic collapse"


def test_unequal_capacities_alternate_over_their_sum():
    domain, _, _, tip = line(2, steel_section(yield_surface=g.MomentLimit(100, 40)))
    result = shakedown(domain, ranges=[(g.NodalLoad(tip, fy=1), -1, 1)], shape_factor=1.25)
    close([result.melan_factor, result.alternating_factor], [20, 140 / 4 / 1.25])


def test_a_varying_temperature_alternates_and_a_constant_one_is_shaken_out():
    domain, bar, _, _ = line(2, steel_section(yield_surface=g.AxialLimit(100)), g.Truss, supports="clamped")
    strain = g.ImposedStrain(bar, axial=1e-4)
    result = shakedown(domain, [None, strain], constant=g.ImposedStrain(bar, axial=1.0))
    close(result.factor, 2 * 100 / (2e6 * 1e-4))
    assert (result.mode, result.elastic_factor) == ("alternating plasticity", 0)


@pytest.mark.parametrize("by_ranges", [False, True])
def test_curved_surface_in_space(by_ranges):
    domain, _, _, tip = line(2, steel_section(yield_surface=g.EllipticLimit(Mzp=100, Myp=40, Tp=30)), ndim=3)
    ranges = [
        (g.NodalLoad(tip, fz=1), -1, 3),
        (g.NodalLoad(tip, fy=1), -2, 1),
        (g.NodalLoad(tip, mx=1), 0, 1),
    ]
    given = (
        {"ranges": ranges}
        if by_ranges
        else {"vertices": [[3 * g.LoadCase("z", [ranges[0][0]]), g.NodalLoad(tip, fy=-2, mx=1)], None]}
    )
    result = g.ShakedownAnalysis(domain).solve(**given)
    close(result.factor, 1 / math.hypot(6 / 100, 4 / 40, 1 / 30), 1e-4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "needs the vertices"),
        ({"vertices": [None], "shape_factor": 0.9}, "shape_factor"),
        ({"ranges": [([], 1, 0)]}, "greater factor first"),
        ({"ranges": [([], 1)]}, "must have 3 items"),
        ({"vertices": [None]}, "no bending mechanism"),
        (
            {"vertices": [g.NodalLoad("3", fy=-1)], "constant": g.NodalLoad("2", fx=2)},
            "alone causes collapse",
        ),
    ],
)
def test_bad_load_domains_are_refused(options, message):
    with pytest.raises(g.ModelError, match=message):
        g.ShakedownAnalysis(pf.pf14()[0]).solve(**options)
