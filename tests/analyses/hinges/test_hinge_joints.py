"""Semi-rigid joints, footings and fracture in a hinge analysis."""

import numpy as np
import plastic_frames as pf
import pytest
from models import close, verified

import greda as g

COMPUTED = "recomputed"


def run(domain, loads):
    return g.HingeAnalysis(domain, loads).run()


# F and U in mm: at each corner of the joint, as it breaks, after that with U held, at the midspan hinge,
# and at collapse if the joints never break.
PF12 = {
    ("a", True): [(64.855, 20.799), (109.436, 40.779), (118.849, 48.201),
                  (61.133, 48.201), (93.2, 73.484), (133.12, 59.453)],
    ("a", False): [(64.737, 20.135), (109.259, 39.676), (118.672, 47.014),
                  (60.303, 47.014), (93.2, 72.662), (133.12, 58.279)],
    ("b", True): [(87.443, 14.303), (166.964, 31.525), (194.695, 39.326),
                  (139.790, 39.326), (330, 92.837), (369.92, 88.621)],
    ("b", False): [(87.094, 13.883), (166.441, 30.763), (194.172, 38.462),
                  (138.536, 38.462), (330, 91.618), (369.92, 87.254)],
}  # fmt: skip


def curve(history):
    return np.column_stack([history.load_factor, -1e3 * history.disp("middle", "uy")])


@pytest.mark.parametrize(("beam", "shear"), PF12)
def test_pf12_joints_break_under_displacement_control(beam, shear):
    control = g.DisplacementControl("middle", "uy", 1.0, targets=[-0.12])
    analysis = g.HingeAnalysis(*pf.pf12(beam, shear), control=control)
    history, expected = analysis.run(), PF12[beam, shear]
    np.testing.assert_allclose(curve(history), [*expected[:5], (expected[4][0], 120)], 1e-4)
    kinds = [[each.kind for each in state.events] for state in history]
    assert kinds == [["forms"] * 2, ["softens"] * 2, ["breaks"] * 2, [], ["forms", "forms", "peak"], []]
    what = f"load at which the joints break, beam {beam}{', with shear' * shear}"
    verified(
        "PF12",
        what,
        history[2].load_factor,
        expected[2][0],
        1e-4,
        COMPUTED,
    )
    close(history[-1].end_forces("left"), 0, scale=100)


@pytest.mark.parametrize(("beam", "shear"), PF12)
def test_pf12_joints_that_never_break(beam, shear):
    history = run(*pf.pf12(beam, shear, ultimate=None))
    np.testing.assert_allclose(curve(history)[-1], PF12[beam, shear][5], 1e-4)
    if shear:
        joint = history[-1].hinges[0]
        close(
            abs(joint.rotation + joint.forces.Mz * 0.001856 / 66.53), {"a": 0.01095, "b": 0.02126}[beam], 5e-4
        )


def test_pf12_joints_break_under_force_control():
    analysis = g.HingeAnalysis(*pf.pf12("a"))
    close(analysis.run()[-1].load_factor, 118.672, 1e-5)
    assert analysis.outcome == "collapse"
    jumped = [(194.172, 38.462), (194.172, 53.908), (330, 91.618)]
    np.testing.assert_allclose(curve(run(*pf.pf12("b")))[2:], jumped, 1e-4)


def test_flexible_joints_and_footings_leave_the_collapse_load():
    """The joints are weaker than the beam, so that the mechanism gives 4 (Mp + 99.8) / L."""
    domain, load = pf.pf12("a", ultimate=None)
    close([g.LimitAnalysis(domain).solve(load).factor, run(domain, load)[-1].load_factor], [133.12] * 2, 1e-7)


def test_joints_unload_and_yield_back_as_under_newtons_method():
    control = g.DisplacementControl("middle", "uy", 1.0, targets=[-0.05, 0.04, 0])
    history = g.HingeAnalysis(*pf.pf12("b", ultimate=None), control=control).run()
    control = g.DisplacementControl("middle", "uy", 1.0, targets=history.disp("middle", "uy").tolist())
    close(
        history.load_factor,
        g.NewtonRaphsonAnalysis(*pf.pf12("b", ultimate=None), control).run().load_factor,
        1e-7,
    )
    assert {"forms", "softens", "closes"} == {each.kind for each in history.events}


class Fuse(g.Element):
    """A user's element that tells the plastic analyses of itself."""

    dofs = ("ux",)

    def __init__(self, nodes):
        super().__init__(nodes)
        self.force = 0.0

    def set_trial_disp(self, u):
        self.force = np.clip(100 * (u[1] - u[0]), -2, 2)

    def get_residual(self):
        return self.force * np.array([-1.0, 1.0])

    def get_tangent(self):
        return 100 * (abs(self.force) < 2) * np.array([[1.0, -1.0], [-1.0, 1.0]])

    def get_basic_system(self):
        return [[-1.0, 1.0]], [[100.0]]

    def get_yield_faces(self):
        return [[0.5], [-0.5]]


def test_a_users_element_beside_a_spring_with_a_surface():
    domain = g.Domain(1)
    a, b = domain.add_node(0), domain.add_node(1)
    domain.fix(a)
    domain.add(Fuse((a, b)))
    domain.add(g.Spring((a, b), g.ElasticSection(E=50, A=1, yield_surface=g.AxialLimit(3))))
    history = run(domain, g.NodalLoad(b, fx=1))
    close([history.load_factor, 100 * history.disp(b, "ux")], [[3, 5], [2, 6]])
    # The element's hinge reports its face's multiplier: the plastic stretch over the face's coefficient.
    close([each.deformation.elongation for each in history[-1].hinges], [0.04 / 0.5, 0])


def test_a_users_element_needs_first_order():
    domain = g.Domain(1)
    a, b = domain.add_node(0), domain.add_node(1)
    domain.fix(a)
    domain.add(Fuse((a, b)))
    with pytest.raises(g.ModelError, match="no beam, truss or spring"):
        g.HingeAnalysis(domain, g.NodalLoad(b, fx=1), order="p-delta").run()


def test_a_users_element_tells_its_state_by_its_forces():
    class Slack(Fuse):
        def get_residual(self):
            return super().get_residual() - np.array([-1.0, 1.0])

    domain = g.Domain(1)
    a, b = domain.add_node(0), domain.add_node(1)
    domain.fix(a)
    domain.add(Slack((a, b)))
    close(run(domain, g.NodalLoad(b, fx=1))[-1].disp(b, "ux"), (2 + 1) / 100)


@pytest.mark.parametrize("control", [None, g.DisplacementControl("tip", "uy", 1, targets=[-0.25])])
def test_limit_point_between_events(control):
    """Two shallow bars carry P = 2 EA w sin(a) (sin(a) - w cos(a)^2 / L) / L under P-Delta theory."""
    domain = g.Domain(2)
    tip = domain.add_node(0, 0.28, name="tip")
    for x in (-0.96, 0.96):
        domain.fix(foot := domain.add_node(x, 0))
        domain.add(g.Truss((foot, tip), pf.section(1000, 1, g.AxialLimit(900))))
    analysis = g.HingeAnalysis(domain, g.NodalLoad(tip, fy=-1), order="p-delta", control=control)
    assert [each.kind for each in analysis.run().events] == ["peak" if control else "instability"]
    close(analysis.peak_factor, 1000 * 0.28**3 / (2 * 0.96**2), 1e-6)


def test_a_bar_of_a_material_yields_beside_one_of_a_section():
    domain = g.Domain(1)
    ends = domain.add_node(0), domain.add_node(2)
    domain.fix(ends[0])
    domain.add(g.Truss(ends, g.PerfectlyPlastic(2e8, 250e3), A=1e-3))
    domain.add(g.Truss(ends, g.UncoupledSection(N=2e5)))
    control = g.DisplacementControl(ends[1], "ux", 0.01)
    analysis = g.HingeAnalysis(domain, g.NodalLoad(ends[1], fx=1), control=control)
    close(analysis.run(steps=2)[-1].load_factor, 250 + 1e5 * 0.01)
