"""Building models: axes, names, mechanisms and bad input."""

import math
import pickle
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
from models import close, line, portal, solve, steel_section, step_to

import greda as g

SOLVERS = [None, g.BandSolver(), g.SparseSolver()]


@pytest.mark.parametrize("analyse", [g.LinearAnalysis, None])
@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("angle", [0, 0.37])
def test_pitfall_1_a_mechanism_is_named(analyse, solver, angle):
    domain = g.Domain(2)
    a, hinge, b = (
        domain.add_node(x * math.cos(angle), x * math.sin(angle), name=n) for x, n in zip((0, 1.3, 3), "ahb")
    )
    domain.add(g.FlexibilityBeam((a, hinge), steel_section(), releases=((), ("rz",))))
    domain.add(g.FlexibilityBeam((hinge, b), steel_section()))
    domain.fix(a, "ux", "uy")
    domain.fix(b, "uy")
    load = g.NodalLoad(hinge, fy=-10)
    with pytest.raises(g.SingularError, match="mechanism: uy of node 'h'") as caught:
        analyse(domain, solver=solver).solve(load) if analyse else step_to(domain, load, solver=solver)
    assert (caught.value.node, caught.value.dof) == ("h", "uy")
    domain.fix(a)
    close(solve(domain, load).reaction(a, "uy"), 10)


def test_a_mechanism_is_found_in_a_large_frame_that_the_load_does_not_move():
    domain, _, a, tip = line(30, ndim=3, divisions=300, supports=None)
    domain.fix(a, "ux", "uy", "uz", "ry", "rz")
    with pytest.raises(g.SingularError, match="rx of node"):
        solve(domain, g.NodalLoad(tip, fz=1))


def test_pitfall_2_a_loose_node_is_named():
    domain = portal(steel_section())
    loose = domain.add_node(9, 9, name="loose")
    with pytest.raises(g.SingularError, match="node 'loose' is joined to nothing, so ux"):
        solve(domain, g.NodalLoad("b", fx=1))
    loose.waiting = True
    assert solve(domain, g.NodalLoad("b", fx=1)).dofs(loose) == ()


@pytest.mark.parametrize("analyse", [solve, step_to])
@pytest.mark.parametrize(("force", "length"), [(1, 1), (1e3, 1e3), (1e-3, 1e-3)])
def test_pitfall_3_slender_is_not_singular(analyse, force, length):
    section = g.ElasticSection(200e6 * force / length**2, 0.01 * length**2, 1e-4 * length**4)
    domain, _, _, tip = line(10 * length, section, divisions=100)
    close(analyse(domain, g.NodalLoad(tip, fy=10 * force)).disp(tip, "uy"), length / 6, 1e-7)


@pytest.mark.parametrize("analyse", [solve, step_to])
def test_a_stiff_link_is_sound(analyse):
    domain, _, _, tip = line(3)
    end = domain.add_node(4, 0)
    domain.add(g.FlexibilityBeam((tip, end), steel_section(E=200e14)))
    close(analyse(domain, g.NodalLoad(end, fy=10)).disp(end, "uy"), 10 * 63 / 6e4, 1e-5)


def column(top=(0, 0, 3), **options):
    domain = g.Domain(3)
    base, tip = domain.add_node(0, 0, 0, name="base"), domain.add_node(*top, name="top")
    domain.fix(base)
    domain.add(g.FlexibilityBeam((base, tip), steel_section(), **options), "column")
    return domain


def sway(domain):
    return solve(domain, g.NodalLoad("top", fx=10)).disp("top", "ux")


def test_pitfall_4_bad_arguments_leave_the_model_usable():
    domain = column()
    with pytest.raises(g.ModelError, match=r"Member 'second'.*y_axis.*parallel"):
        domain.add_member(
            g.FlexibilityBeam, ("base", "top"), steel_section(), divisions=3, name="second", y_axis=(0, 0, 1)
        )
    with pytest.raises(g.ModelError, match="E of ElasticSection"):
        steel_section(E=math.inf)
    assert len(domain.nodes) == 2
    close(sway(domain), 0.0045)


def test_pitfall_5_misspelt_names_list_the_valid_ones():
    domain, beam, a, tip = line(3, divisions=np.int64(2), integration=g.Lobatto(np.int32(4)))
    state = solve(domain, g.NodalLoad(tip, fy=np.int64(1)))
    for mistake, valid in [
        (lambda: state.disp(tip, "uz"), "ux, uy, rz"),
        (lambda: state.disp("n7"), "n1, n2"),
        (lambda: state.extremes(beam, "MZ"), "N, Vy"),
        (lambda: state.end_forces("beam"), "m1, m1.1"),
        (lambda: domain.fix(a, "x"), "ux, uy, rz"),
        (lambda: g.DistributedLoad(beam, fy=1, axes="locale"), "global, local"),
        (lambda: line(3, mass="lump"), "consistent, lumped"),
        (lambda: line(3, releases=((), ("mz",))), "ux, uy, rz"),
        (lambda: step_to(domain, [], keep=["stress"]), "section_strain"),
    ]:
        with pytest.raises(g.ModelError, match=f"Valid names: {valid}"):
            mistake()


def test_pitfall_6_models_share_nothing():
    short, tall = column(), column((0, 0, 6))
    close([sway(short), sway(tall), sway(short)], [0.0045, 0.036, 0.0045])
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        state = pool.submit(g.LinearAnalysis(tall).solve, g.NodalLoad("top", fx=10)).result()
    close(state.disp(tall.nodes["top"], "ux"), 0.036)
    with pytest.raises(g.ModelError, match="no node of this model"):
        state.disp(short.nodes["top"])


def test_pitfall_7_roll():
    close(sway(column()), 0.0045)
    for options in [{"roll": math.pi / 2}, {"y_axis": (0, 2, 5)}]:
        state = solve(column(**options), g.NodalLoad("top", fx=10))
        close([state.disp("top", "ux") / 0.0225, state.reaction("base", "ry") / -30], [1, 1])
        close(state.section_forces("column", 0).My, 30)
    with pytest.raises(g.ModelError, match="radians"):
        column(roll=90)


@pytest.mark.parametrize("top", [(1e-9, 0, 3), (-1e-9, 0, 3), (0, 1e-9, 3), (0, -1e-9, 3)])
def test_pitfall_8_noise_does_not_swap_the_axes(top):
    close(sway(column(top)), 0.0045)


def test_a_beams_depth_is_upright_by_default():
    domain = column((1.8, 2.4, 0))
    close(solve(domain, g.NodalLoad("top", fz=10)).disp("top", "uz"), 0.0045)


def test_bad_models_are_refused_by_name():
    domain, beam, a, b = line(3)
    stranger, twin = g.Domain(2).add_node(1, 1), domain.add_node(3, 0, waiting=True)
    for mistake, text in [
        (lambda: g.FlexibilityBeam((b, twin), steel_section()), "node 'n2' and node 'n3' has zero length"),
        (lambda: domain.add(g.FlexibilityBeam((a, stranger), steel_section())), "another domain"),
        (lambda: solve(domain, g.NodalLoad(stranger, fx=1)), "no node of this domain"),
        (lambda: solve(domain, g.NodalLoad(b, fz=1)), "does not exist.*'uz'"),
        (lambda: domain.add_node(1, 2, 3), "takes 2 coordinates"),
        (lambda: domain.add_node(1, math.nan), "finite"),
        (lambda: domain.add_node(1, 1, name="n1"), "already"),
        (lambda: domain.add(beam.elements[0]), "already"),
        (lambda: g.TimoshenkoBeam((a, b), steel_section()), "G and Ay"),
        (lambda: solve(line(3, integration=g.Midpoint(1))[0], []), "one section that is rigid in shear"),
        (lambda: setattr(beam.elements[0], "section", steel_section()), "cannot change"),
        (lambda: g.NewtonRaphsonAnalysis(domain, [], g.LoadControl(1)).run(), "steps= or until="),
        (lambda: solve(g.Domain(2), []), "no elements"),
    ]:
        with pytest.raises(g.ModelError, match=text):
            mistake()
    close(solve(domain, g.NodalLoad(b, fy=10)).disp(b, "uy"), 0.0045)


@pytest.mark.parametrize("ndim", [2, 3])
def test_a_truss_node_has_no_rotations(ndim):
    domain = g.Domain(ndim)
    apex = domain.add_node(*[0] * (ndim - 1), 4)
    feet = [(3, 0), (-3, 0)] if ndim == 2 else [(3, 0, 0), (-3, 0, 0), (0, 3, 0), (0, -3, 0)]
    for foot in (domain.add_node(*point) for point in feet):
        domain.fix(foot)
        bar = domain.add(g.Truss((foot, apex), g.Elastic(1e3), A=2))
    state = solve(domain, g.NodalLoad(apex, on={"uy" if ndim == 2 else "uz": -8 * len(feet)}))
    close(state.disp(apex), [*[0] * (ndim - 1), -10 * 5 / 2e3 / 0.8])
    close(state.section_forces(bar, 2).N, -10)


def test_a_state_outlives_changes_to_its_domain():
    domain, beam, _, tip = line(3)
    analysis = g.LinearAnalysis(domain)
    before = analysis.solve(g.NodalLoad(tip, fy=10))
    domain.add_member(g.DisplacementBeam, (beam.nodes[0], tip), steel_section())
    close(analysis.solve(g.NodalLoad(tip, fy=10)).disp(tip, "uy"), 0.00225)
    step_to(domain, g.NodalLoad(tip, fy=70))
    domain.remove(beam)
    close(pickle.loads(pickle.dumps(before)).section_forces("m1", 0).Mz, 30)
    close(before.disp(tip, "uy"), 0.0045)
