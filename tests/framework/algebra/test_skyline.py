"""The factorisation inside the step loop, against NumPy's."""

import numpy as np
import pytest
from models import close
from scipy import sparse

from greda.framework.algebra.assembly import Sparsity
from greda.framework.algebra.elimination import Entries
from greda.framework.algebra.skyline import Skyline
from greda.framework.kernels.holders import Holder, scalar
from greda.framework.kernels.links import kernel


class Solving(Holder):
    negative, is_symmetric = scalar(0), scalar(False)

    def __init__(self, matrix, vector):
        sparsity = Sparsity.of(sparse.csr_array(np.abs(matrix) + np.abs(matrix.T)))
        self.skyline, self.vector, numbers = Skyline(sparsity), vector.copy(), np.arange(len(sparsity.rows))
        self.tiles = self.skyline.make_tiles()
        places, _, values = self.skyline.place(
            Entries(numbers, numbers, matrix[sparsity.rows, sparsity.columns])
        )
        self.tiles.entries[places] = values

    @kernel
    def solve(self):
        self.is_symmetric = self.tiles.get_asymmetry() == 0
        self.negative = self.skyline.factorise(self.tiles, self.is_symmetric, 0.0, 1e-13)
        self.skyline.solve(self.tiles, self.vector)


@pytest.mark.parametrize("compiled", "10")
@pytest.mark.parametrize("is_symmetric", [True, False])
@pytest.mark.parametrize("size", [1, 7, 8, 9, 61])
def test_solutions_and_negative_pivots(size, is_symmetric, compiled, monkeypatch):
    monkeypatch.setenv("GREDA_COMPILE", compiled)
    random = np.random.default_rng(size)
    matrix = random.uniform(-0.3, 0.3, (size, size)) * (random.random((size, size)) < 2.5 / size)
    matrix = (matrix + matrix.T if is_symmetric else matrix) + np.diag(random.choice([-3.0, 3.0, 4.0], size))
    solving = Solving(matrix, forces := random.normal(size=size))
    solving.solve()
    close(solving.vector, np.linalg.solve(matrix, forces), 1e-13)
    assert solving.is_symmetric == np.array_equal(matrix, matrix.T)
    assert solving.negative == (np.linalg.eigvals(matrix).real < 0).sum()


@pytest.mark.parametrize("matrix", [[[1, 1], [1, 1]], [[1e-9, 1], [1, 1]], [[1, np.nan], [0, 1]]])
def test_what_needs_pivoting_is_declined(matrix):
    (solving := Solving(np.array(matrix, float), np.ones(2))).solve()
    assert solving.negative == -1
