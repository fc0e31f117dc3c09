import itertools
from importlib.util import find_spec

import numpy as np
import pytest
from models import close, solve, steel_section
from scipy import sparse

import greda as g
from greda.framework.algebra.assembly import Sparsity

NEEDS_EXTRA = pytest.mark.skipif(
    not find_spec("pypardiso"), reason="the extra greda[pardiso] is not installed"
)
SOLVERS = pytest.mark.parametrize(
    "kind",
    [g.AutomaticSolver, g.BandSolver, g.SparseSolver, pytest.param(g.PardisoSolver, marks=NEEDS_EXTRA)],
)


def grid(size, supported=True):
    domain = g.Domain(3)
    nodes = {at: domain.add_node(*at, name=str(at)) for at in itertools.product(range(size), repeat=3)}
    for at, node in nodes.items():
        for other in filter(None, (nodes.get(tuple(at + step)) for step in np.eye(3, dtype=int))):
            domain.add(g.FlexibilityBeam((node, other), steel_section()))
        if at[2] == 0:
            domain.fix(node, *(() if supported else ("ux", "uz")))
    return domain, node


@SOLVERS
@pytest.mark.parametrize("case", ["definite", "indefinite", "unsymmetric"])
def test_solvers_agree_with_dense_algebra(kind, case):
    random = np.random.default_rng(1)
    stiffness = g.GlobalMatrices(grid(5)[0]).stiffness / 1e6
    matrix = sparse.block_diag([stiffness, sparse.eye_array(3)], format="csr")
    if case == "indefinite":
        matrix -= 0.05 * sparse.eye_array(matrix.shape[0])
    if case == "unsymmetric":
        matrix.data *= random.uniform(0.9, 1.1, matrix.nnz)
    sparsity, dense = Sparsity.of(abs(matrix) + abs(matrix.T)), matrix.toarray()
    factors = kind().prepare(sparsity)(dense[sparsity.rows, sparsity.columns], case != "unsymmetric")
    for forces in (random.normal(size=len(dense)), random.normal(size=(len(dense), 3))):
        close(factors.solve(forces), np.linalg.solve(dense, forces), 1e-8)
    if case != "unsymmetric" and (case == "definite" or kind in (g.SparseSolver, g.PardisoSolver)):
        assert factors.negative_pivots == (np.linalg.eigvalsh(dense) < 0).sum()


@SOLVERS
def test_every_solver_names_a_mechanism(kind):
    domain, corner = grid(4, supported=False)
    with pytest.raises(g.SingularError, match="mechanism: uy of node"):
        g.LinearAnalysis(domain, solver=kind()).solve(g.NodalLoad(corner, fx=1))
    domain.fix("(0, 0, 0)")
    hanging = domain.add_node(5, 5, 5, name="hanging")
    domain.add(g.Truss((corner, hanging), steel_section()))
    with pytest.raises(g.SingularError, match="of node 'hanging'"):
        g.LinearAnalysis(domain, solver=kind()).solve(g.NodalLoad(corner, fx=1))


def test_a_wide_model_balances_its_load():
    domain, corner = grid(11)
    state = solve(domain, g.NodalLoad(corner, fx=1, fy=2, fz=3))
    close(sum(state.reaction(node)[:3] for node in domain.supports), [-1, -2, -3])


def test_a_missing_extra_tells_how_to_install_it(monkeypatch):
    monkeypatch.setattr("greda.framework.algebra.solvers.find_spec", lambda name: None)
    with pytest.raises(g.ModelError, match=r'pip install "greda\[pardiso\]"'):
        g.PardisoSolver()


def lattice(size, shift):
    """A cube of unit springs, less `shift` on the diagonal, and its eigenvalues in closed form."""
    chain = sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(size, size))
    matrix = sparse.kronsum(sparse.kronsum(chain, chain), chain) - shift * sparse.eye_array(size**3)
    own = 2 - 2 * np.cos(np.pi * np.arange(1, size + 1) / (size + 1))
    return sparse.csr_array(matrix), (own[:, None, None] + own[:, None] + own).ravel() - shift


@pytest.mark.parametrize("shift", [0.0, 0.31])
def test_a_large_matrix_has_one_solution_on_any_number_of_threads(shift, monkeypatch):
    matrix, eigenvalues = lattice(26, shift)
    sparsity, solutions = Sparsity.of(abs(matrix)), []
    expected = np.random.default_rng(2).normal(size=sparsity.size)
    factorise = g.SparseSolver().prepare(sparsity)
    for threads in "124":
        monkeypatch.setenv("GREDA_THREADS", threads)
        factors = factorise(matrix[sparsity.rows, sparsity.columns], True)
        assert factors.negative_pivots == (eigenvalues < 0).sum()
        solutions.append(factors.solve(matrix @ expected))
    close(solutions[0], expected, 1e-7)
    assert all(np.array_equal(each, solutions[0]) for each in solutions)


def test_a_singular_panel_stops_every_thread():
    matrix = sparse.block_diag([lattice(26, 0.0)[0], sparse.csr_array((1, 1))], format="csr")
    with pytest.raises(np.linalg.LinAlgError):
        g.SparseSolver().factorise(matrix)
