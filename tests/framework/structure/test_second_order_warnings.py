"""What an analysis leaves out or gets too stiff is warned of, and only where it matters."""

import numpy as np
import pytest
from models import close, line, solve, steel_section, step_to

import greda as g

E, G = 210e3, 81e3
ANGLE = g.ThinWalledSection.angle(100, 100, 10, E=E, G=G)


class OwnSpring(g.Spring):
    def get_residual(self):
        return super().get_residual()


def column_with(make, geometry, ndim=2):
    """A cantilever, with a part from its tip to a node further along it, and a thrust on that node."""
    domain, _, _, tip = line(3, ndim=ndim, divisions=2, geometry=geometry)
    far = domain.add_node(4, *[0] * (ndim - 1))
    domain.add(make(tip, far))
    return domain, g.NodalLoad(far, fx=-100)


def spring(*nodes, kind=g.Spring):
    return kind(nodes, ux=1e6, uy=1e6, rz=1e6)


@pytest.mark.parametrize("geometry", [g.PDelta(), g.Corotational()], ids=repr)
@pytest.mark.parametrize("make", [g.RigidLink, spring, lambda *nodes: spring(*nodes, kind=OwnSpring)])
def test_linear_parts_are_named_only_when_stepping_to_second_order(make, geometry):
    step_to(*column_with(make, g.LinearGeometry()))
    solve(*column_with(make, geometry))
    with pytest.warns(g.GredaWarning, match="(Link|Spring).* is linear.*P-delta"):
        step_to(*column_with(make, geometry))


def test_a_level_floor_is_named_only_with_large_rotations():
    step_to(*floor(g.PDelta(), "z"))
    for arguments in [(g.Corotational(), "z"), (g.PDelta(), "y")]:
        with pytest.warns(g.GredaWarning, match="RigidDiaphragm.* is linear"):
            step_to(*floor(*arguments))


def floor(geometry, normal):
    return column_with(lambda *nodes: g.RigidDiaphragm(*nodes, normal=normal), geometry, ndim=3)


def test_buckling_names_a_spring_that_is_a_strut_but_not_a_brace():
    domain, thrust = column_with(spring, g.LinearGeometry())
    with pytest.warns(g.GredaWarning, match="Spring.*P-delta"):
        g.BucklingAnalysis(domain).solve(thrust)
    domain, _, _, tip = line(3, divisions=2)
    domain.fix(wall := domain.add_node(3, 1))
    domain.add(g.Spring((wall, tip), uy=1e3))
    assert len(g.BucklingAnalysis(domain).solve(g.NodalLoad(tip, fx=-1)).factors)


def test_a_thin_walled_beam_with_p_delta_says_what_it_misses():
    domain, _, _, tip = line(1000, ANGLE, g.ThinWalledBeam, ndim=3, geometry=g.PDelta())
    g.BucklingAnalysis(domain).solve(g.NodalLoad(tip, fz=1))
    with pytest.warns(g.GredaWarning, match="misses lateral-torsional"):
        step_to(domain, g.NodalLoad(tip, fz=1))


@pytest.mark.parametrize("analyse", [solve, step_to])
def test_shared_warping_under_a_torque_is_named_while_it_costs_two_percent(analyse):
    def twist_ratio(divisions):
        domain, member, _, _ = line(2000, ANGLE, g.ThinWalledBeam, 3, "clamped", divisions=divisions)
        middle = member.nodes[divisions // 2]
        return analyse(domain, g.NodalLoad(middle, mx=1)).disp(middle, "rx") * G * ANGLE.J / 500

    for divisions in (2, 8):
        with pytest.warns(g.GredaWarning, match="too stiff in torsion"):
            assert 0.88 < twist_ratio(divisions) < 0.98
    assert 0.98 < twist_ratio(16) < 1


def test_direct_analyses_name_a_prestress_until_a_step_has_applied_it():
    domain, _, root, tip = line(3, steel_section(density=8.0), divisions=2)
    domain.add(g.Truss((root, tip), g.PerfectlyPlastic(200e6, 1e6, initial_strain=-1e-3), A=1e-3))
    questions = [
        g.ModalAnalysis(domain).solve,
        lambda: g.BucklingAnalysis(domain).solve(g.NodalLoad(tip, fx=-1)),
    ]
    for ask in questions:
        with pytest.warns(g.GredaWarning, match="initial stress"):
            ask()
    step_to(domain, g.NodalLoad(tip, fx=-1))
    for ask in questions:
        ask()


@pytest.mark.parametrize("jump", [0.0, 1.0])
def test_a_jump_in_a_users_section_forces_is_named_between_the_samples(jump):
    class Bar(g.Element):
        dofs = ("ux",)

        def set_trial_disp(self, u):
            self.u = u

        def get_residual(self):
            return self.get_tangent() @ self.u

        def get_tangent(self):
            return np.array([[1.0, -1.0], [-1.0, 1.0]])

        def get_section_forces(self, x):
            return [np.sin(3 * x) + jump * (x > 0.43), 0, 0, 0, 0, 0]

    domain = g.Domain(1)
    bar = domain.add(Bar((domain.add_node(0), domain.add_node(1))))
    domain.fix(bar.nodes[0])
    state = step_to(domain, g.NodalLoad(bar.nodes[1], fx=1))
    close(state.section_forces(bar, 0.5).N, np.sin(1.5) + jump)
    if jump:
        with pytest.warns(g.GredaWarning, match="smeared"):
            state.section_forces(bar, 0.45)
    else:
        close(state.section_forces(bar, 0.45).N, np.sin(1.35), 1e-4)


@pytest.mark.parametrize("order", [1, -1])
def test_p_delta_counts_loads_along_a_column_whichever_way_it_runs(order):
    domain = g.Domain(2)
    foot, top = domain.add_node(0, 0), domain.add_node(0, 4)
    domain.fix(foot, "ux", "uy")
    domain.add(g.SpringSupport(top, ux=10))
    column = domain.add(g.FlexibilityBeam((foot, top)[::order], steel_section(), geometry=g.PDelta()))
    state = step_to(domain, [g.PointLoad(column, 2 + order, fy=-20), g.NodalLoad(top, fx=0.1)])
    close(state.disp(top, "ux"), 0.1 / (10 - 20 * 3 / 4**2))
    assert state.iterations <= 3
