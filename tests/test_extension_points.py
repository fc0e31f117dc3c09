"""The other abstract classes that users may subclass, each against a closed form."""

import attrs
import numpy as np
from models import STRONG, E, close, line, solve, step_to

import greda as g

EI = E * STRONG


def test_a_users_member_load_is_shared_among_the_elements():
    class Roof(g.MemberLoad):
        def get_terms(self, target):
            zero, peak, half = (0,) * 6, (0, -10, 0, 0, 0, 0), target.length / 2
            return [g.SpanTerm(0, half, zero, peak), g.SpanTerm(half, target.length, peak, zero)]

    domain, beam, _, _ = line(6, supports="simple", divisions=3)
    state = solve(domain, Roof(beam))
    close(state.section_forces(beam, 3).Mz, 10 * 6**2 / 12)
    close(state.deflection(beam, 3).uy, -10 * 6**4 / (120 * EI))


def test_a_users_geometry():
    @attrs.frozen
    class Geared(g.Geometry):
        """Doubles every deformation, and so makes the element four times as stiff."""

        def place(self, chords, u, rotations, committed):
            matrix = 2 * chords.compatibility()
            return g.Placement(np.einsum("nij,nj->ni", matrix, u), matrix, matrix)

    domain, _, _, tip = line(3, geometry=Geared())
    close(step_to(domain, g.NodalLoad(tip, fy=10)).disp(tip, "uy"), 10 * 27 / (12 * EI))


def test_a_users_element_runs_as_one_stack():
    class Cubics(g.ElementStack):
        def __init__(self, elements):
            self.k = np.array([each.k for each in elements])[:, None]
            super().__init__(elements, self.k[:, None] * [[1.0, -1.0], [-1.0, 1.0]])

        def respond(self, u):
            stretch = np.diff(u)
            return self.k * (stretch + stretch**3) * [-1, 1], (
                1 + 3 * stretch[:, None] ** 2
            ) * self.initial_tangent

    @attrs.define
    class Cubic(g.StackedElement):
        k: float

        dofs = ("ux",)

        @classmethod
        def make_stack(cls, elements):
            return Cubics(elements)

    domain = g.Domain(1)
    a, b, c = (domain.add_node(x) for x in range(3))
    domain.fix(a)
    soft, stiff = domain.add(Cubic((a, b), 5.0)), domain.add(Cubic((b, c), 25.0))
    close(step_to(domain, g.NodalLoad(c, fx=50), steps=2).disp(c), [3])
    assert soft.stack is stiff.stack
    close(soft.get_tangent()[0, 0], 65)


def test_a_users_convergence_test_decides_when_to_stop():
    class Thrice(g.ConvergenceTest):
        def is_met(self, step):
            return step.iteration == 3

    section = g.UncoupledSection(N=1e6, Mz=g.Bilinear(1e4, 10, 0.1))
    domain, _, _, tip = line(2, section)
    analysis = g.InitialStressAnalysis(domain, g.NodalLoad(tip, mz=20), g.LoadControl(1), test=Thrice())
    # Each elastic correction takes away a tenth of the unbalance, which starts at 9.
    close(analysis.step().disp(tip, "rz"), 2 * (20 + 9 + 8.1) / 1e4)
