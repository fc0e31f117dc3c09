"""Users' own classes, in every way that they may be written."""

import copy
import pickle
import warnings

import attrs
import numpy as np
import pytest
from models import STRONG, E, close, line, portal, solve, steel_section, step_to
from user_classes import BubbleBar, CamelPlastic, Cubic, Hardening, ShallowBar, Stiffening

import greda as g


def bar(element):
    domain = g.Domain(1)
    a, b = domain.add_node(0), domain.add_node(1)
    domain.fix(a)
    return domain, domain.add(element((a, b))), b


def cycle(material, kind=g.FlexibilityBeam, **options):
    domain = portal(g.FibreSection.rectangle(material, 0.3, 0.1, ny=6), kind=kind, **options)
    control = g.DisplacementControl("b", "ux", 0.02, targets=[0.1, -0.08, 0.02])
    return g.NewtonRaphsonAnalysis(domain, g.NodalLoad("b", fx=1), control)


def test_cubic_element():
    domain, cubic, tip = bar(lambda ends: Cubic(ends, 5.0))
    close(solve(domain, g.NodalLoad(tip, fx=50)).disp(tip), [10])
    state = step_to(domain, g.NodalLoad(tip, fx=50), steps=2)
    close([state.disp(tip, "ux"), cubic.stretch], [2, 2])
    close(state.end_forces(cubic), [-50, 50])


@pytest.mark.parametrize(
    ("own", "built_in"),
    [
        (Hardening(E, 355e3, E * 0.02 / 0.98), g.Bilinear(E, 355e3, 0.02)),
        (CamelPlastic(E, 355e3), g.PerfectlyPlastic(E, 355e3)),
    ],
)
def test_a_users_material_matches_the_built_in(own, built_in):
    close(cycle(own).run().load_factor, cycle(built_in).run().load_factor, 1e-7)


def test_a_law_that_cannot_be_compiled_warns_once_and_runs():
    @attrs.define
    class Awkward(Hardening):
        def respond(self, strain):
            return super().respond(float(repr(strain)))

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        factors = [cycle(Awkward(E, 355e3, 1e6)).run(steps=5).load_factor for _ in range(2)]
    assert len(caught) == 1
    assert f"line {Awkward.respond.__code__.co_firstlineno + 1}" in str(caught[0].message)
    close(factors[0], cycle(Hardening(E, 355e3, 1e6)).run(steps=5).load_factor)


def test_compiling_can_be_switched_off(monkeypatch):
    seen = []

    @attrs.define
    class Watched(g.MaterialLaw):
        def respond(self, strain):
            seen.append(strain)
            return strain, 1.0

    monkeypatch.setenv("GREDA_COMPILE", "0")
    domain, _, tip = bar(lambda ends: g.Truss(ends, Watched(), A=1))
    step_to(domain, g.NodalLoad(tip, fx=3))
    assert seen[-1] == 3


@attrs.define
class Chain(g.MaterialLaw):
    """Plastic springs side by side, with array fields, a helper method and a counter."""

    moduli: np.ndarray
    count: int
    slips: np.ndarray = g.internal([0.0, 0.0])

    def force(self, i, strain):
        return self.moduli[i] * (strain - self.slips[i])

    def respond(self, strain):
        stress = tangent = 0.0
        for i in range(self.count):
            force = self.force(i, strain)
            held = min(max(force, -1.0), 1.0)
            self.slips[i] += (force - held) / self.moduli[i]
            stress, tangent = stress + held, tangent + (self.moduli[i] if held == force else 0.0)
        return stress, tangent


def test_compiled_arrays_helpers_and_bounds():
    domain, truss, tip = bar(lambda ends: g.Truss(ends, Chain(np.array([100, 10]), 2), A=1))
    state = step_to(domain, g.NodalLoad(tip, fx=1.5), keep=["slips"])
    close(np.ravel(state.result(truss, "slips")), [0.04, 0])
    with pytest.raises(IndexError):
        solve(bar(lambda ends: g.Truss(ends, Chain(np.array([100, 10, 1]), 3), A=1))[0], [])


def test_a_law_may_not_write_to_its_parameters():
    @attrs.define
    class Damaging(g.MaterialLaw):
        E: float

        def respond(self, strain):
            self.E *= 0.9
            return self.E * strain, self.E

    with pytest.raises(g.ModelError, match=r"self\.E.*internal"):
        Damaging(1.0)


@pytest.mark.parametrize("kind", [g.FlexibilityBeam, g.DisplacementBeam])
def test_a_users_section(kind):
    domain, _, _, tip = line(2, Stiffening(1e6, 100, 100), kind)
    close(step_to(domain, [g.NodalLoad(tip, mz=20, fx=1e3)], 2).disp(tip), [2e-3, 0.2, 0.2])


def test_three_nodes_and_a_dof_of_its_own():
    domain = g.Domain(1)
    a, middle, b = (domain.add_node(x) for x in (0, 3, 6))
    domain.add(BubbleBar((a, middle, b), EA=1e3))
    domain.fix(a)
    uniform = [g.NodalLoad(a, fx=30), g.NodalLoad(middle, on={"bubble": 40}), g.NodalLoad(b, fx=30)]
    for analyse in (solve, step_to):
        state = analyse(domain, uniform)
        close(
            [state.disp(middle, "bubble"), state.disp(b, "ux"), state.reaction(a, "ux")], [0.045, 0.18, -60]
        )
    assert state.dofs(middle) == ("bubble",)


class Doubling:
    def getResidual(self):
        return 2 * super().get_residual()

    def get_tangent(self):
        return 2 * super().getTangent()


class MixedBeam(Doubling, g.FlexibilityBeam):
    pass


@attrs.define
class CountingBeam(g.FlexibilityBeam):
    commits: int = 0

    def commit(self):
        super().commit()
        self.commits += 1


def test_an_override_is_honoured_through_a_mixin():
    for analyse in (solve, step_to):
        domain, beam, a, tip = line(3, kind=MixedBeam, divisions=2)
        state = analyse(domain, g.NodalLoad(tip, fy=10))
        close(state.disp(tip, "uy"), 10 * 27 / (6 * E * STRONG))
        close([state.reaction(a, "rz"), state.section_forces(beam, 1).Mz], [-30, 20])


def test_an_override_of_one_message_leaves_the_rest():
    domain, beam, _, tip = line(3, kind=CountingBeam, divisions=2)
    state = step_to(domain, g.DistributedLoad(beam, fy=8), steps=3)
    close([state.disp(tip, "uy"), state.deflection(beam, 3).uy], [81 / (E * STRONG)] * 2)
    assert [each.commits for each in beam.elements] == [3, 3]
    close(
        cycle(g.Bilinear(E, 355e3, 0.02), CountingBeam).run().load_factor,
        cycle(g.Bilinear(E, 355e3, 0.02)).run().load_factor,
    )


def test_an_override_on_a_law_or_section_is_honoured():
    class Weak(g.Elastic):
        def getStress(self):
            return super().get_stress() / 2

        def getTangent(self):
            return super().get_tangent() / 2

    class Soft(g.ElasticSection):
        def get_stress(self):
            return super().get_stress() / 2

        def get_tangent(self):
            return super().get_tangent() / 2

    for section in (g.FibreSection.rectangle(Weak(100), 1, 1, 2), Soft(100, 1, 1)):
        domain, _, _, tip = line(1, section)
        close(step_to(domain, g.NodalLoad(tip, fx=1)).disp(tip, "ux"), 0.02)


def test_an_element_in_a_domain_answers_for_itself():
    domain, beam, _, tip = line(3, divisions=3)
    state = step_to(domain, [g.NodalLoad(tip, fy=10), g.DistributedLoad(beam, fy=2)])
    middle = beam.elements[1]
    close(middle.getResidual(), state.end_forces(middle))
    close(middle.get_section_forces(0.5).Mz, 15 + 2.25)
    close(middle.sections[2].get_stress()[-1], 15 + 2.25)
    middle.setTrialDisp(np.zeros(6))
    close(middle.get_residual()[[1, 4]], [-1, -1])
    middle.revert()
    close(middle.get_residual(), state.end_forces(middle))


def test_shallow_truss_snaps_through_under_gdc():
    domain = g.Domain(2)
    foot, apex = domain.add_node(0, 0), domain.add_node(10, 1)
    domain.fix(foot)
    domain.add(ShallowBar((foot, apex), EA=1e4))
    analysis = g.GDCAnalysis(domain, g.NodalLoad(apex, fy=-1), first_increment=0.2)
    history = analysis.run(steps=500, until=lambda state: state.disp(apex, "uy") < -2.2)
    height, peak = 1 + history.disp(apex, "uy"), 10 / 27**0.5
    assert height[-1] < -1.2
    close(history.load_factor, 5 * height * (1 - height**2), 1e-8)
    close([history.load_factor[height > -1].max(), history.load_factor.min()], [peak, -peak], 1e-3)
    np.testing.assert_array_equal(history.negative_pivots, np.abs(height) < 3**-0.5)


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda each: pickle.loads(pickle.dumps(each))])
@pytest.mark.parametrize(
    "material", [g.MenegottoPinto(E, 355e3, 0.02), Hardening(E, 355e3, 1e6), CamelPlastic(E, 355e3)]
)
def test_a_copy_in_mid_analysis_continues_alike(material, duplicate):
    analysis = cycle(material, divisions=2)
    analysis.run(steps=7)
    twin = duplicate(analysis)
    rest = analysis.run()
    close(twin.run().load_factor, rest.load_factor, 1e-12)
    assert len(rest) == 12


@pytest.mark.parametrize(
    ("message", "answer", "error", "text"),
    [
        ("get_residual", np.zeros(3), g.ModelError, r"Broken.get_residual\(\).*shape \(2,\).*\(3,\)"),
        ("get_tangent", np.ones(4), g.ModelError, r"Broken.get_tangent\(\).*shape \(2, 2\)"),
        ("get_residual", None, g.ModelError, r"Broken.get_residual\(\)"),
        (
            "get_residual",
            np.full(2, np.nan),
            g.ConvergenceError,
            r"Broken 'e1'.*get_residual\(\) returned NaN",
        ),
    ],
)
def test_a_bad_answer_is_named_and_the_model_stays_usable(message, answer, error, text):
    def broken(self):
        return answer if self.is_broken else getattr(Cubic, message)(self)

    kind = type("Broken", (Cubic,), {message: broken, "is_broken": True})
    domain, _, tip = bar(lambda ends: kind(ends, 5.0))
    with pytest.raises(error, match=text):
        step_to(domain, g.NodalLoad(tip, fx=50))
    kind.is_broken = False
    close(step_to(domain, g.NodalLoad(tip, fx=50)).disp(tip), [2])


def test_a_missing_message_is_named():
    domain, cubic, tip = bar(lambda ends: Cubic(ends, 5.0))
    with pytest.raises(g.ModelError, match=r"Cubic does not answer get_load_derivative\(\)"):
        solve(domain, g.DistributedLoad(cubic, fx=1))
    with pytest.raises(g.ModelError, match=r"Cubic does not answer get_section_forces\(\)"):
        solve(domain, g.NodalLoad(tip, fx=1)).section_forces(cubic, 0.5)


def test_a_users_element_takes_member_loads_and_queries():
    class Loaded(Cubic):
        intensity = 0.0

        def set_loads(self, loads):
            self.intensity = sum(factor * load.fx for load, factor in loads)

        def get_load_derivative(self, loads):
            return -np.full(2, sum(factor * load.fx for load, factor in loads) / 2)

        def get_residual(self):
            return super().get_residual() - self.intensity / 2

        def get_section_forces(self, x):
            return [-self.get_residual()[0] - self.intensity * x, 0, 0, 0, 0, 0]

    domain, element, tip = bar(lambda ends: Loaded(ends, 5.0))
    analysis = g.NewtonRaphsonAnalysis(
        domain, g.DistributedLoad(element, fx=10), g.DisplacementControl(tip, "ux", 1)
    )
    history = analysis.run(steps=2)
    close(history.load_factor, [2, 10])
    close(history.section_forces(element, 0.25).N, [15, 75])


def test_a_users_solver_rule_and_load():
    class Dense(g.Solver):
        def factorise(self, matrix):
            return np.linalg.inv(matrix.toarray()).__matmul__

    class Simpson(g.Integration):
        def get_rule(self, length):
            return [0, 0.5, 1], [1 / 6, 4 / 6, 1 / 6]

    @attrs.define
    class Pair(g.Load):
        node: g.Node

        def apply(self, pattern, factor):
            g.LoadCase("pair", [g.NodalLoad(self.node, fy=5)] * 2).apply(pattern, factor)

    domain, _, _, tip = line(3, steel_section(), integration=Simpson())
    close(g.LinearAnalysis(domain, solver=Dense()).solve(2 * Pair(tip)).disp(tip, "uy"), 0.009)
    close(step_to(domain, Pair(tip), solver=Dense()).disp(tip, "uy"), 0.0045)


def test_elements_may_share_a_buffer():
    class Frugal(Cubic):
        buffer = np.zeros(2)

        def get_residual(self):
            self.buffer[:] = super().get_residual()
            return self.buffer

    domain, _, middle = bar(lambda ends: Frugal(ends, 5.0))
    tip = domain.add_node(2)
    domain.add(Frugal((middle, tip), 25.0))
    close(step_to(domain, g.NodalLoad(tip, fx=50), steps=2).disp(tip), [3])
