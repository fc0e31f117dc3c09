"""Elements from their energy, Ritz solutions and numerical tangents."""

import copy
import math
import pickle

import attrs
import numpy as np
import pytest
from models import close, solve, step_to, verified

import greda as g

sympy = pytest.importorskip("sympy")
L, EI, Q = 2.0, 1000.0, 12.0


def hermite(s, length):
    return [1 - 3 * s**2 + 2 * s**3, length * s * (1 - s) ** 2, 3 * s**2 - 2 * s**3, length * s**2 * (s - 1)]


def table(length, a, b, c, d):
    """The pattern of a beam's matrices, in the thesis's DOFs: w down, and phi = -w'."""
    b, c, d = b * length, c * length**2, d * length**2
    return sympy.Matrix([[a, -b, -a, -b], [-b, c, b, d], [-a, b, a, b], [-b, d, b, c]])


@attrs.define
class Thesis(g.EnergyElement):
    EI: float
    N: float = 0.0

    dofs = ("uy", "rz")

    def shape(self, x, u):
        return {"uy": np.dot(hermite(x / self.length, self.length), np.multiply(u, [1, -1, 1, -1]))}

    def energy_density(self, x, uy):
        return self.EI / 2 * uy.diff(x, 2) ** 2 + self.N / 2 * uy.diff(x) ** 2


@attrs.define
class VonKarman(g.EnergyElement):
    EA: float
    EI: float

    dofs = ("ux", "uy", "rz")

    def shape(self, x, u):
        s = x / self.length
        return {"ux": (1 - s) * u[0] + s * u[3], "uy": np.dot(hermite(s, self.length), [*u[1:3], *u[4:]])}

    def energy_density(self, x, ux, uy):
        return self.EA / 2 * (ux.diff(x) + uy.diff(x) ** 2 / 2) ** 2 + self.EI / 2 * uy.diff(x, 2) ** 2


def cantilever(kind, *arguments, end=(L, 0), **options):
    domain = g.Domain(len(end))
    base, tip = domain.add_node(*[0] * len(end)), domain.add_node(*end, name="tip")
    domain.fix(base)
    return domain, domain.add_member(kind, (base, tip), *arguments, **options)


def test_pe1_stiffness_from_shape_functions():
    element = cantilever(Thesis, EI)[1].elements[0]
    length, rigidity, force = (element.formulas.symbols[name] for name in ("L", "EI", "N"))
    expected = rigidity / length**3 * table(length, 12, 6, 4, 2) + force / (30 * length) * table(
        length, 36, 3, 4, -1
    )
    assert (element.formulas.stiffness - expected).expand() == sympy.zeros(4)
    verified("PE1", "eigenvalues", np.linalg.eigvalsh(element.get_tangent()), [0, 0, 1000, 6000], 1e-12)


def test_pe2_consistent_loads():
    element = cantilever(Thesis, EI)[1].elements[0]
    formulas, q = element.formulas, sympy.Symbol("q")
    length = formulas.length
    uniform = q * sympy.Matrix([length / 2, -(length**2) / 12, length / 2, length**2 / 12])
    rising = q * sympy.Matrix([3 * length / 20, -(length**2) / 30, 7 * length / 20, length**2 / 20])
    assert (formulas.get_loads(fy=q), formulas.get_loads(fy=q * formulas.x / length)) == (uniform, rising)
    for what, fy, expected in [("uniform load", Q, uniform), ("rising load", (0, Q), rising)]:
        loads = -element.get_load_derivative([(g.DistributedLoad(element, fy=fy), 1.0)])
        verified("PE2", what, loads, list(expected.subs({q: Q, length: L})), 1e-12)


@pytest.mark.parametrize(("divisions", "potential"), [(1, -0.112), (2, -0.115), (4, -0.1151875)])
def test_pe3_cubic_elements(divisions, potential):
    domain, member = cantilever(Thesis, EI, divisions=divisions)
    for analyse in (solve, step_to):
        state = analyse(domain, g.DistributedLoad(member, fy=Q))
        close([state.disp("tip", "uy"), state.energy().strain], [0.024, -potential], 1e-10)
    verified("PE3", f"potential, {divisions} cubic elements", state.energy().potential, potential, 1e-10)


def bending(x, w):
    return EI / 2 * w.diff(x, 2) ** 2


@pytest.mark.parametrize(
    ("degree", "tip", "potential"), [(2, 0.016, -0.064), (3, 0.024, -0.112), (4, 0.024, -0.1152)]
)
def test_pe3_ritz(degree, tip, potential):
    trial = {"w": lambda x: [x**n for n in range(2, degree + 1)]}
    solution = g.ritz(bending, L, trial, load_density=lambda x, w: Q * w)
    verified("PE3", f"Ritz potential, degree {degree}", solution.potential, potential, 1e-10)
    close([solution.at("w", L), solution.strain_energy], [tip, -potential], 1e-10)


def test_ritz_with_sines_point_loads_and_a_nonlinear_energy():
    sine = {"w": lambda x: [sympy.sin(sympy.pi * x / L)]}
    for share in (0.5, 1.5):
        thrust = share * np.pi**2 * EI / L**2
        solution = g.ritz(
            bending,
            L,
            sine,
            load_density=lambda x, w, P=thrust: P / 2 * w.diff(x) ** 2,
            point_work=lambda x, w: w.subs(x, 1),
        )
        close(solution.at("w", 1.0), 2 * L**3 / (np.pi**4 * EI) / (1 - share))
        assert solution.is_stable == (share < 1)
    bar = g.ritz(
        lambda x, u: sympy.cosh(u.diff(x)),
        L,
        {"u": lambda x: [x, x**2]},
        point_work=lambda x, u: u.subs(x, L),
    )
    close(bar.at("u", [0, L], 1), [math.asinh(1)] * 2)
    with pytest.raises(g.SingularError, match="rigid motions"):
        g.ritz(bending, L, {"w": lambda x: [x, x**2]})


def test_von_karman_beam_has_the_consistent_geometric_matrix_and_eulers_load():
    domain, member = cantilever(VonKarman, 1e6, EI, end=(1.2, 1.6), divisions=8)
    factor = g.BucklingAnalysis(domain).solve(g.NodalLoad("tip", fx=-0.6, fy=-0.8), modes=1).factors[0]
    verified("von Karman beam", "Euler's load", factor, np.pi**2 * EI / (2 * L) ** 2, 1e-5)
    element = cantilever(VonKarman, 1e6, EI)[1].elements[0]
    geometric = element.get_geometric_stiffness(np.array([0, 0.3, 0.1, L / 1e6, 0.2, -0.4]), [])
    signs, expected = np.diag([1, -1, 1, -1]), np.zeros((6, 6))
    expected[np.ix_(*[[1, 2, 4, 5]] * 2)] = signs @ np.array(table(L, 36, 3, 4, -1), float) @ signs / (30 * L)
    verified("von Karman beam", "geometric matrix", geometric, expected, 1e-12)
    symbols = element.formulas.symbols
    force = symbols["EA"] * (symbols["ux2"] - symbols["ux1"]) / symbols["L"]
    assert (element.formulas.geometric_stiffness[1, 1] - 6 * force / (5 * symbols["L"])).expand() == 0
    g.check_element(member.elements[0])
    assert len(domain.structure.groups) == 1


def test_loads_and_mass_equal_those_of_a_built_in_beam():
    section = g.ElasticSection(E=1.0, A=1e5, Iz=EI, density=3e-5)
    results = []
    for arguments, options in [
        ((VonKarman, 1e5, EI), {"line_mass": 3.0}),
        ((g.DisplacementBeam, section), {"rotary_inertia": False}),
    ]:
        domain, member = cantilever(*arguments, end=(1.2, 1.6), divisions=2, **options)
        loads = [
            g.PointLoad(member, 0.7, fx=3, mz=2),
            g.DistributedLoad(member, fy=(1, 4), start=0.4, axes="local"),
        ]
        state = solve(pickle.loads(pickle.dumps(domain)), g.NodalLoad("tip", fx=1))
        motion = solve(domain, [*loads, g.SelfWeight((0, -1))]).disp("tip")
        results.append(np.r_[motion, state.disp("tip"), g.ModalAnalysis(domain).solve(modes=2).periods])
    close(results[0] / results[1], np.ones(8))


class GreenBar(g.EnergyElement):
    dofs = ("ux", "uy", "uz")

    def __init__(self, nodes, EA):
        super().__init__(nodes)
        self.EA = EA

    def energy(self, u):
        chord = [self.length + u[3] - u[0], u[4] - u[1], u[5] - u[2]]
        return self.EA * self.length / 8 * (sum(each**2 for each in chord) / self.length**2 - 1) ** 2


def test_a_bar_from_its_energy_snaps_through_in_space():
    domain, member = cantilever(GreenBar, 8, end=(2, 2, 1))
    domain.fix("tip", "ux", "uy")
    push = g.NewtonRaphsonAnalysis(domain, g.NodalLoad("tip", fz=1), g.DisplacementControl("tip", "uz", -0.3))
    push.step()
    history = copy.deepcopy(push).run(steps=6)
    height = 1 + history.disp("tip", "uz")
    close(history.load_factor, 8 * (height**2 - 1) * height / (2 * 27))
    close(history.energy().strain, 3 * ((height**2 - 1) / 9) ** 2)
    close(member.elements[0].get_energy(), 3 * (0.51 / 9) ** 2)
    with pytest.raises(g.ModelError, match="needs a shape"):
        solve(domain, g.DistributedLoad(member, fz=1))


def test_faulty_energies_are_named():
    def made(**members):
        return cantilever(type("Faulty", (g.EnergyElement,), {"dofs": ("ux",), **members}))[1].elements[0]

    with pytest.raises(g.ModelError, match="sympy's functions"):
        made(energy=lambda self, u: math.cosh(u[1] - u[0])).get_tangent()
    with pytest.raises(g.ModelError, match="does not answer energy"):
        made().get_tangent()
    with pytest.warns(g.GredaWarning, match="resists a rigid motion"):
        made(energy=lambda self, u: u[1] ** 2).get_tangent()
    with pytest.warns(g.GredaWarning, match="lacks a rigid motion or a constant strain"):
        made(
            shape=lambda self, x, u: {"ux": u[0] + (u[1] - u[0]) * (x / self.length) ** 2},
            energy_density=lambda self, x, ux: ux.diff(x) ** 2,
        ).get_tangent()
    domain, member = cantilever(Thesis, EI)
    with pytest.raises(g.ModelError, match="no field ux"):
        solve(domain, g.DistributedLoad(member, fx=1))
