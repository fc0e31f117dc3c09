import itertools
import math

import numpy as np
import pytest
from models import close, line, portal, solve, steel_section, step_to

import greda as g

BOTH = pytest.mark.parametrize("analyse", [solve, step_to])


def test_pitfall_17_spring_reactions():
    domain, _, a, tip = line(3)
    domain.add(g.SpringSupport(tip, uy=1000))
    loads = [g.NodalLoad(tip, fy=-29), g.NodalLoad(a, fy=-5)]
    history = g.NewtonRaphsonAnalysis(domain, loads, g.LoadControl(0.5)).run(steps=2)
    for state, factor in [(solve(domain, loads), 1), (history[0], 0.5), (history[1], 1)]:
        close(state.disp(tip, "uy"), -0.009 * factor)
        close([*state.reaction(a), *state.reaction(tip)], np.array([0, 25, 60, 0, 9, 0]) * factor)


@BOTH
def test_pitfall_18_settlement(analyse):
    domain, beam, _, _ = line(10, supports="simple", divisions=2)
    middle = beam.nodes[1]
    settlement = g.PrescribedDisplacement(middle, uy=-0.005)
    with pytest.raises(g.ModelError, match=r"domain\.fix\(node, 'uy'\)"):
        analyse(domain, settlement)
    domain.fix(middle, "uy")
    state = analyse(domain, 2 * settlement)
    close(
        [*(state.reaction(node, "uy") for node in beam.nodes), state.section_forces(beam, 5).Mz],
        [4.8, -9.6, 4.8, 24],
    )


def test_pitfall_20_a_tie_to_a_supported_dof():
    domain = g.Domain(2)
    a, leader, follower, d = (domain.add_node(x, 0) for x in (0, 1, 1, 2))
    domain.add(g.Truss((a, leader), g.Elastic(100), A=1))
    domain.add(g.Truss((follower, d), g.Elastic(300), A=1))
    domain.fix(a)
    domain.fix(d)
    domain.fix(leader, "uy")
    domain.tie(leader, follower, "ux", "uy")
    state = step_to(domain, g.NodalLoad(follower, fx=8, fy=3), steps=4)
    close([state.disp(leader), state.disp(follower)], [[0.02, 0]] * 2)
    close(state.reaction(leader), [0, -3])


@BOTH
def test_inclined_support(analyse):
    domain, beam, a, b = line(6, supports=None)
    domain.fix(a, "ux", "uy")
    roller = domain.add(g.InclinedSupport(b, (-1, math.sqrt(3))))
    state = analyse(domain, g.DistributedLoad(beam, fy=-10))
    close([state.reaction(a), state.reaction(b)], [[10 * 3**0.5, 30, 0], [-10 * 3**0.5, 30, 0]])
    close(state.disp(b, "uy"), state.disp(b, "ux") / 3**0.5)
    close(solve(domain, g.PrescribedGap(roller, 0.03)).disp(b, "uy"), 0.06 / 3**0.5)


def test_inclined_spring():
    domain = g.Domain(2)
    node = domain.add_node(0, 0)
    domain.add(g.SpringSupport(node, ux=100, uy=25, x_axis=(3, 4)))
    close(solve(domain, g.NodalLoad(node, fx=6, fy=8)).disp(node), [0.06, 0.08])


@BOTH
def test_rigid_diaphragm_shares_shear_and_torque(analyse):
    domain = g.Domain(3)
    centre, tops = domain.add_node(0, 0, 3), []
    for x, y in itertools.product((-2, 2), (-1, 1)):
        base, top = domain.add_node(x, y, 0), domain.add_node(x, y, 3)
        domain.fix(base)
        domain.add(g.FlexibilityBeam((base, top), steel_section()))
        tops.append(top)
    domain.add(g.RigidDiaphragm(centre, tops))
    state = analyse(domain, g.NodalLoad(centre, fx=10, mz=20))
    strong, weak, twist = 6e4 / 27, 12e3 / 27, 800 / 3
    assert state.dofs(centre) == ("ux", "uy", "rz")
    close(state.disp(centre), [10 / (4 * strong), 0, 20 / (4 * (strong + 4 * weak + twist))])
    close(state.disp(tops[0], "uy"), -2 * state.disp(centre, "rz"))
    with pytest.raises(g.ModelError, match="out of the plane"):
        g.RigidDiaphragm(centre, [base])


@pytest.mark.parametrize("order", list(itertools.permutations(range(3))))
def test_chains_of_constraints_in_any_order(order):
    domain, _, a, tip = line(3)
    arm, end, lever = domain.add_node(4, 0), domain.add_node(4, 2), domain.add_node(9, 9)
    links = [
        g.RigidLink(tip, arm),
        g.RigidLink(arm, end),
        g.LinearConstraint([(lever, "ux", 1), (end, "uy", -2)]),
    ]
    for number in order:
        domain.add(links[number])
    domain.add(g.RigidLink(tip, end))
    state = solve(domain, g.NodalLoad(lever, fx=5))
    close(state.disp(lever), [2 * 10 * 63 / 6e4])
    close(state.reaction(a), [0, -10, -40])


def test_contradictory_constraints_are_named():
    domain = portal(steel_section())
    domain.add(g.Tie(domain.nodes["a"], domain.nodes["d"], "ux"), "tie bar")
    with pytest.raises(g.ModelError, match="contradictory: Tie 'tie bar'"):
        solve(domain, g.PrescribedDisplacement("d", ux=0.01))
    together = solve(domain, [g.PrescribedDisplacement(node, ux=0.01) for node in "ad"])
    close(together.disp("b"), [0.01, 0, 0])
    close(step_to(domain, [g.PrescribedDisplacement(node, ux=0.01) for node in "ad"]).disp("b"), [0.01, 0, 0])


@BOTH
@pytest.mark.parametrize("ndim", [2, 3])
def test_a_node_where_every_member_is_hinged(analyse, ndim):
    domain, hinge = g.Domain(ndim), ("rz",) if ndim == 2 else ("ry", "rz")
    along = np.array([3, 4] if ndim == 2 else [3, 4, 0]) / 5
    a, joint, b = (domain.add_node(*distance * along) for distance in (0, 3, 6))
    domain.add(g.FlexibilityBeam((a, joint), steel_section(), releases=((), hinge)))
    domain.add(g.DisplacementBeam((joint, b), steel_section(), releases=(hinge, ())))
    domain.fix(a)
    domain.fix(b)
    with pytest.raises(g.ModelError, match="rz of node 'n2', where every member is hinged"):
        analyse(domain, g.NodalLoad(joint, mz=1))
    if ndim == 2:
        close(analyse(domain, g.NodalLoad(joint, fx=-16, fy=12)).disp(joint), [-0.0036, 0.0027, 0])
    else:
        state = analyse(domain, g.NodalLoad(joint, fz=20, mx=0.6, my=0.8))
        close(state.disp(joint), [0, 0, 0.0045, *along * 1.5 / 800])


def test_a_section_as_a_spring():
    domain = g.Domain(2)
    a, b = domain.add_node(0, 0), domain.add_node(0, 0)
    domain.fix(a)
    domain.add(g.Spring((a, b), g.FibreSection.rectangle(g.PerfectlyPlastic(200e6, 250e3), 0.2, 0.1, 20)))
    analysis = g.NewtonRaphsonAnalysis(domain, g.NodalLoad(b, mz=1), g.DisplacementControl(b, "rz", 0.01))
    close(analysis.run(steps=5).load_factor[-1], 245)
