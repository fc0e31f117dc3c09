"""An attribute of a user's is harmless whatever its name. `time` and `dt` are honoured or refused."""

import attrs
import numpy as np
import pytest
from models import close

import greda as g

# Names that greda's own classes have, or that it might ask an object for.
NAMES = """
    elements length ends geometry releases rigid_ends sampling get_weight directions bind stack stack_key row
    messages trial_message prototypes objects parts material section sections density Iw plates area fy fc gap
    corners needs_age second_order get_stages add_fibres describe_omission judge_mesh get_fields assume
    explain_missing make_plastic_stack own_stack follow_nodes y_axis offsets mass coordinates size domain
    _reset _answer _internals _shared _mask
""".split()  # noqa: SIM905
VALUES = [0.5, [0.5], lambda *arguments: 0.5]


class Bar(g.Element):
    dofs = ("ux",)
    stretch = load = 0.0

    def set_trial_disp(self, u):
        self.stretch = u[1] - u[0]

    def get_residual(self):
        return 100 * self.stretch * np.array([-1.0, 1.0]) - self.load / 2

    def get_tangent(self):
        return 100 * np.array([[1.0, -1.0], [-1.0, 1.0]])

    def get_mass(self):
        return 1.5 * np.eye(2)

    def get_load_derivative(self, loads):
        terms = [(factor, term) for load, factor in loads for term in load.get_terms(self)]
        return np.full(
            2, -sum(factor * term.first[0] * (term.end - term.start) for factor, term in terms) / 2
        )

    def set_loads(self, loads):
        self.load = -self.get_load_derivative(loads).sum()


class Plain(g.Material):
    strain = 0.0

    def set_trial_strain(self, strain):
        self.strain = strain

    def get_stress(self):
        return 200 * self.strain

    def get_tangent(self):
        return 200.0


class Law(g.MaterialLaw):
    compiled = False

    def respond(self, strain):
        return 200 * strain, 200.0


class Axial(g.Section):
    resultants = ("N",)
    strain = np.zeros(1)

    def set_trial_strain(self, e):
        self.strain = e

    def get_stress(self):
        return 200 * self.strain

    def get_tangent(self):
        return np.array([[200.0]])


def bar_of(part):
    """Of length 2 and stiffness 100."""
    domain = g.Domain(1)
    ends = domain.add_node(0, name="left"), domain.add_node(2, name="right")
    domain.fix("left")
    if isinstance(part, g.Material):
        domain.add(g.Truss(ends, part, A=1), "bar")
    else:
        domain.add(g.Truss(ends, part) if isinstance(part, g.Section) else part(ends), "bar")
    return domain


@pytest.mark.parametrize("base", [Bar, Plain, Law, Axial])
@pytest.mark.parametrize("name", NAMES)
def test_an_attribute_changes_nothing(base, name):
    for value in VALUES:
        kind = type("Own", (base,), {name: value})
        domain = bar_of(kind if base is Bar else kind())
        loads = [g.DistributedLoad(domain.elements["bar"], fx=5), *[g.SelfWeight((10,))] * (base is Bar)]
        total = 10 + 30 * (base is Bar)
        analysis = g.NewtonRaphsonAnalysis(domain, loads, g.LoadControl(1))
        for state in (g.LinearAnalysis(domain).solve(loads), analysis.step()):
            close([state.reaction("left", "ux"), state.disp("right", "ux")], [-total, total / 2 / 100])
        domain.set_snapshot(domain.get_snapshot())
        domain.remove("bar")
        assert not domain.elements


def test_an_element_with_directions_is_no_spring():
    class Leaning(g.Element):
        dofs, directions = ("ux", "uy"), (0.0, 1.0)
        B, u = np.array([[0.0, -1.0, 0.0, 1.0]]), np.zeros(4)

        def set_trial_disp(self, u):
            self.u = u

        def get_residual(self):
            return self.get_tangent() @ self.u

        def get_tangent(self):
            return 1e6 * self.B.T @ self.B

        def get_basic_system(self):
            return self.B, np.array([[1e6]])

    domain = g.Domain(2)
    a, b, c = (domain.add_node(*at) for at in [(0, 0), (0, 4), (0, 8)])
    domain.fix(a)
    domain.fix(c)
    domain.add(g.FlexibilityBeam((a, b), g.ElasticSection(2e8, 0.01, 1e-4, yield_surface=g.MomentLimit(200))))
    domain.add(Leaning((b, c)))
    with pytest.raises(g.ModelError, match="Leaning"):
        g.HingeAnalysis(domain, g.NodalLoad(b, fx=1), order="p-delta").run()


def law_with(name, compiled, slots):
    """Its stress is 200 (strain - 1e-5 x), where x is the field of that name."""
    space = {}
    exec(f"def respond(self, strain):\n    return 200 * (strain - 1e-5 * self.{name}), 200.0", space)
    body = {"__annotations__": {name: float}, "compiled": compiled, "respond": space["respond"]}
    return attrs.define(type("Heated", (g.MaterialLaw,), body), slots=slots)


def growth(material):
    return g.CreepAnalysis(bar_of(material), [7], substeps=1).step().disp("right", "ux")


@pytest.mark.parametrize("slots", [True, False])
@pytest.mark.parametrize("compiled", [True, False])
@pytest.mark.parametrize("name", ["time", "dt"])
def test_a_parameter_named_as_the_clock_is_honoured(name, compiled, slots):
    close(growth(law_with(name, compiled, slots)(50.0)), 2 * 1e-5 * 50)


@pytest.mark.parametrize("compiled", [True, False])
def test_a_parameter_of_zero_is_the_clock_and_says_so(compiled):
    with pytest.warns(g.GredaWarning, match="parameter time of Heated is zero"):
        close(growth(law_with("time", compiled, True)(0.0)), 2 * 1e-5 * 7)


class Swelling(Plain):
    def get_stress(self):
        return 200 * (self.strain - 1e-5 * self.time)


def test_a_plain_class_has_its_parameter_or_the_clock():
    class Cured(Swelling):
        def __init__(self, time):
            self.time = time

    class Prepared(Swelling):
        def __init__(self):
            self.time = self.dt = 0.0

    close([growth(Cured(50)), growth(Prepared())], [2 * 1e-5 * 50, 2 * 1e-5 * 7])


def test_an_attribute_that_the_clock_would_overwrite_is_refused():
    class Preset(Swelling):
        time = 50.0

    class Ticking(Swelling):
        def commit(self):
            self.time += 1

    class PresetLaw(g.MaterialLaw):
        dt = 50.0

        def respond(self, strain):
            return 200 * (strain - 1e-5 * self.dt), 200.0

    class PresetWrapper(g.InitialStrain):
        dt = 50.0

        def get_stress(self):
            return super().get_stress() - 200 * 1e-5 * self.dt

    with pytest.raises(g.ModelError, match="PresetWrapper has set its attribute dt"):
        growth(PresetWrapper(g.Elastic(200), 0.0))
    for kind, name in ((Preset, "time"), (Ticking, "time"), (PresetLaw, "dt")):
        with pytest.raises(g.ModelError, match=f"{kind.__name__} has set its attribute {name}"):
            growth(kind())


@pytest.mark.parametrize("is_compiled", [True, False])
def test_an_internal_variable_named_time_is_the_laws_own(is_compiled):
    @attrs.define
    class Counting(g.MaterialLaw):
        compiled = is_compiled
        time: float = g.internal(0.0)

        def respond(self, strain):
            self.time += 1
            return 200 * strain, 200.0

    close(g.drive_material(Counting(), [0.1, 0.2, 0.3]).results["time"], [1, 2, 3])
    domain = bar_of(Counting())
    g.NewtonRaphsonAnalysis(domain, g.NodalLoad("right", fx=1), g.LoadControl(1)).run(2)
    domain.set_time(28, 0)
    close(domain.elements["bar"].get_results()["time"], 2)


def test_an_internal_variable_named_committed_strain_is_refused():
    @attrs.define
    class Incremental(g.MaterialLaw):
        committed_strain: float = g.internal(0.0)

        def respond(self, strain):
            return strain, 1.0

    with pytest.raises(g.ModelError, match="declares committed_strain"):
        Incremental()
