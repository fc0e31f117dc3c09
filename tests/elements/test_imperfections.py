"""Imperfections from a mode, a sway and a bow."""

import numpy as np
import pytest
from chains import chain
from models import STRONG, E, close, line, solve, steel_section, step_to, verified

import greda as g

EULER = np.pi**2 * E * STRONG / 36


@pytest.mark.parametrize("kind", ["mode", "bow"])
@pytest.mark.parametrize("geometry", [g.PDelta(), g.Corotational()], ids=repr)
def test_a_half_sine_grows_by_the_amplification_factor(kind, geometry):
    domain, member, _, end = line(
        6, steel_section(A=10.0), supports="simple", divisions=32, geometry=geometry
    )
    thrust, middle = g.NodalLoad(end, fx=-EULER / 2), member.nodes[16]
    shape = g.BucklingAnalysis(domain).solve(thrust).shapes[0]
    (g.ModeImperfection(shape, 0.006) if kind == "mode" else g.BowImperfection(member, 0.006)).apply(domain)
    close(middle.coordinates, (3, 0.006))
    state = step_to(domain, thrust)
    verified("Bowed column", f"added deflection, {kind}, {geometry}", state.disp(middle, "uy"), 0.006, 3e-3)
    close(state.section_forces(member, member.length / 2).Mz, -0.006 * EULER, 2e-3)


def test_a_sway_leaves_the_sections_of_a_space_column_as_they_were():
    domain, (foot, top) = chain([(0, 0, 2), (0, 0, 5)], steel_section(), 2, roll=0.3)
    domain.fix(foot)
    push = g.NodalLoad(top, fx=1)
    before = solve(domain, push).disp(top)[:2]
    g.SwayImperfection(1 / 200, direction=(0, 1, 0)).apply(domain)
    close(top.coordinates, (0, 0.015, 5))
    close(solve(domain, push).disp(top)[:2], before, 1e-4)
    close(solve(domain, g.NodalLoad(top, fz=-200)).reaction(foot, "rx"), 3)


def test_a_bow_sets_off_lateral_torsional_buckling():
    section = g.ThinWalledSection(E=E, G=80e6, A=1.0, Iz=1.0, Iy=2e-5, J=1e-5, Iw=1e-6)
    domain, member, a, b = line(6, section, g.ThinWalledBeam, 3, "simple", divisions=16)
    domain.fix(b, "rx")
    moments, middle = g.NodalLoad(a, my=1) + g.NodalLoad(b, my=-1), member.nodes[8]
    result = g.BucklingAnalysis(domain).solve(moments)
    g.ModeImperfection(result.shapes[0], 1e-4).apply(domain)
    # Without initial twist, a bow grows by the square of the load's share of the critical one.
    close(step_to(domain, 0.8 * result.factors[0] * moments, 4).disp(middle, "uy"), 1e-4 * 0.64 / 0.36, 0.005)


def test_imperfections_add_up():
    domain, (_, top) = chain([(0, 0, 0), (0, 0, 4)], steel_section(), 2)
    member = domain.members[0]
    g.BowImperfection(member.name, 0.01, direction=(0, 1, 1)).apply(domain)
    g.SwayImperfection(0.005).apply(domain)
    close([member.nodes[1].coordinates, top.coordinates], [(0.01, 0.01, 2), (0.02, 0, 4)])


def test_imperfections_that_cannot_work_are_refused():
    domain, member, _, end = line(6, supports="simple")
    thrust = g.NodalLoad(end, fx=-1)
    refused = {
        "only turns the nodes": g.ModeImperfection(g.BucklingAnalysis(domain).solve(thrust).shapes[0], 0.01),
        "divisions": g.BowImperfection(member, 0.01),
        "must be level": g.SwayImperfection(0.01, (0, 1)),
    }
    for message, imperfection in refused.items():
        with pytest.raises(g.ModelError, match=message):
            imperfection.apply(domain)
    domain, member, _, end = line(6, divisions=2)
    for message, direction in {"parallel": (1, 0), "out of this 2D model": (0, 0, 1)}.items():
        with pytest.raises(g.ModelError, match=message):
            g.BowImperfection(member, 0.01, direction).apply(domain)
    step_to(domain, g.NodalLoad(end, fx=-1))
    with pytest.raises(g.ModelError, match="before the first step"):
        g.BowImperfection(member, 0.01).apply(domain)
