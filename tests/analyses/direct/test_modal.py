import itertools

import numpy as np
import pytest
from models import STRONG, E, close, line, portal, solve, steel_section, verified

import greda as g


def modes_of(domain, count, **options):
    return g.ModalAnalysis(domain, **options).solve(modes=count)


def chains(number, length, grounded=True):
    """Unconnected chains of springs of 100 and masses of 2."""
    domain = g.Domain(1)
    for _ in range(number):
        nodes = [domain.add_node(x, mass=2) for x in range(length)]
        for ends in itertools.pairwise(nodes):
            domain.add(g.Spring(ends, ux=100))
        if grounded:
            domain.add(g.SpringSupport(nodes[0], ux=100))
    return domain


def mass_products(domain, modes):
    matrices = g.GlobalMatrices(domain)
    shapes = np.array([modes.shapes.disp(*place) for place in matrices.rows])
    return shapes.T @ matrices.mass @ shapes


@pytest.mark.parametrize(("divisions", "omega"), [(2, 164.4674), (4, 163.8636), (8, 163.8238)])
def test_om19_simple_beam(divisions, omega):
    section = g.ElasticSection.from_shape(g.Rectangle(0.6, 0.2), E=30e6, density=2.5)
    modes = modes_of(line(6, section, supports="simple", divisions=divisions)[0], 1)
    verified(
        "OM19", f"first circular frequency, {divisions} elements", 2 * np.pi / modes.periods, omega, 1e-6
    )


@pytest.mark.parametrize("order", list(itertools.permutations("abc")))
@pytest.mark.parametrize("ties", [("ab", "bc"), ("bc", "ab")])
def test_pitfall_19_chained_ties_lose_no_mass(order, ties):
    domain = g.Domain(1)
    for name in order:
        domain.add_node(0, name=name, mass=1)
    domain.add(g.SpringSupport(domain.nodes["a"], ux=300))
    for leader, follower in ties:
        domain.tie(leader, follower, "ux")
    close(modes_of(domain, 1).eigenvalues, [100])


def test_pitfall_27_massless_dofs():
    domain, _, _, tip = line(3)
    tip.mass = {"uy": 2}
    modes = modes_of(domain, 1)
    close(modes.eigenvalues, [10000 / 9])
    close(modes.shapes[0].disp(tip), np.array([0, 1, 0.5]) / np.sqrt(2))
    with pytest.raises(g.ModelError, match="Only 1 mode"):
        modes_of(domain, 2)


@pytest.mark.parametrize("solver", [None, g.BandSolver(), g.SparseSolver()])
def test_pitfall_28_repeated_roots_and_rigid_modes(solver):
    domain = chains(2, 2)
    modes = modes_of(domain, 4, solver=solver)
    close(modes.eigenvalues, np.repeat([75 - 25 * 5**0.5, 75 + 25 * 5**0.5], 2))
    close(mass_products(domain, modes), np.eye(4))
    close(modes.participating_mass["ux"].sum(), modes.total_mass["ux"])
    free = modes_of(chains(1, 2, grounded=False), 2, solver=solver)
    close(free.eigenvalues, [0, 100])
    assert free.periods[0] == np.inf


@pytest.mark.parametrize("grounded", [True, False])
def test_sparse_solver_finds_every_copy_of_a_root(grounded):
    domain = chains(5, 100, grounded)
    modes = modes_of(domain, 11)
    angles = (2 * np.arange(3) + 1) * np.pi / 402 if grounded else np.arange(3) * np.pi / 200
    close(modes.eigenvalues, np.repeat(200 * np.sin(angles) ** 2, 5)[:11])
    close(mass_products(domain, modes), np.eye(11), 1e-8)


@pytest.mark.parametrize("mass", ["consistent", "lumped"])
def test_cantilever_frequencies_and_participation(mass):
    domain, *_ = line(10, steel_section(density=7.85), divisions=200, mass=mass, rotary_inertia=False)
    modes = modes_of(domain, 3)
    close(np.sqrt(modes.eigenvalues * 0.0785e4 / (E * STRONG)), [3.516015, 22.034492, 61.697214], 2e-4)
    close(modes.participating_mass["uy"] / modes.total_mass["uy"], [0.6131, 0.1883, 0.0647], 2e-4)


def test_free_beam_in_space_has_six_rigid_modes():
    section = steel_section(density=7.85)
    modes = modes_of(line(10, section, ndim=3, supports=None, divisions=20, rotary_inertia=False)[0], 7)
    assert not modes.eigenvalues[:6].any()
    close(np.sqrt(modes.eigenvalues[6] * 0.0785e4 / (E * 2e-5)), 22.373285, 1e-5)


def test_modes_use_the_committed_tangent():
    domain = g.Domain(1)
    node = domain.add_node(0, mass=2)
    domain.add(g.SpringSupport(node, ux=g.Bilinear(100, 1, 0.1)))
    g.NewtonRaphsonAnalysis(domain, g.NodalLoad(node, fx=2), g.LoadControl(1)).step()
    close(modes_of(domain, 1).eigenvalues, [5])


def test_no_mass_is_an_error():
    with pytest.raises(g.ModelError, match="density"):
        modes_of(line(3)[0], 1)


def test_global_matrices_reproduce_the_linear_solution():
    domain = portal(steel_section(density=7.85), divisions=2)
    domain.tie("b", "c", "ux")
    loads = [
        g.DistributedLoad("girder", fy=-5),
        g.NodalLoad("c", fx=3),
        g.PrescribedDisplacement("d", uy=-0.01),
    ]
    matrices, state = g.GlobalMatrices(domain), solve(domain, loads)
    u = np.linalg.solve(matrices.stiffness.toarray(), matrices.load_vector(loads))
    close(u, [state.disp(*place) for place in matrices.rows])
    with pytest.raises(g.ModelError, match="free=False"):
        matrices.row("a", "ux")
    whole = g.GlobalMatrices(domain, free=False)
    sideways = np.array([dof == "ux" for _, dof in whole.rows], float)
    close(sideways @ whole.mass @ sideways, 0.0785 * 14)
    close(whole.stiffness @ sideways, 0, scale=E)
    assert whole.load_vector(loads[1])[whole.row("c", "ux")] == 3
