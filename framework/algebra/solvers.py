"""Solvers of linear equations."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cache
from importlib.util import find_spec

import attrs
import numpy as np
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import splu

from ..base.arrays import Array
from ..base.errors import ModelError
from .assembly import Sparsity
from .factors import Factoriser, Factors

# The band wins below this many operations, and at any length when it is this narrow.
_SMALL, _NARROW = 2e9, 250
# Up to this many equations, even a full band costs less than the search for a narrower one.
_FEW = 12
# Below this many equations, PARDISO spends more on its ordering than it can gain.
_MANY = 20_000


class Solver(ABC):
    """Factorises a stiffness matrix, which arrives scaled to a diagonal of order one."""

    @abstractmethod
    def factorise(self, matrix: sparse.csr_array) -> Callable[[Array], Array]:
        """A function that solves with a SciPy CSR `matrix`. Raise `numpy.linalg.LinAlgError` if singular."""

    def prepare(self, sparsity: Sparsity) -> Factoriser:
        """A function of the values and of whether they are symmetric. Override it to reuse an ordering."""
        return lambda values, symmetric: Factors(self.factorise(sparsity.matrix(values)))


class _PreparingSolver(Solver):
    def factorise(self, matrix: sparse.csr_array) -> Callable[[Array], Array]:
        sparsity = Sparsity.of(abs(matrix) + abs(matrix.T))
        values = np.asarray(matrix.tocsr()[sparsity.rows, sparsity.columns], float).ravel()
        return self.prepare(sparsity)(values, np.array_equal(values, values[sparsity.mirror])).solve


def band_order(sparsity: Sparsity) -> tuple[Array, Array, int]:
    """The given order or the reverse Cuthill-McKee one, whichever is narrower; its inverse; its width."""
    orders: list[Array] = [np.arange(sparsity.size)]
    if sparsity.size > _FEW:
        graph = sparsity.matrix(np.ones(len(sparsity.rows), np.int8))
        orders.append(reverse_cuthill_mckee(graph, symmetric_mode=True))
    choices = []
    for order in orders:
        rank = np.argsort(order)
        furthest = np.maximum.reduceat(rank[sparsity.columns], sparsity.starts[:-1])
        choices.append((order, rank, int((furthest - rank).max())))
    return min(choices, key=lambda choice: choice[2])


class _Band:
    def __init__(self, sparsity: Sparsity, order: tuple[Array, Array, int]) -> None:
        self.size = sparsity.size
        self.order, self.rank, self.width = order
        self.rows, self.columns = self.rank[sparsity.rows], self.rank[sparsity.columns]
        self.lower = np.flatnonzero(self.rows >= self.columns)
        self.places = (self.columns * self.width + self.rows)[self.lower]

    def __call__(self, values: Array, symmetric: bool) -> Factors:
        return (self._cholesky(values) if symmetric else None) or self._lu(values)

    def _cholesky(self, values: Array) -> Factors | None:
        band = np.zeros(self.size * (self.width + 1))
        band[self.places] = values[self.lower]
        factor, failed = lapack.dpbtrf(band.reshape(self.size, -1).T, lower=1, overwrite_ab=1)
        if failed:
            return None

        def solve(forces: Array) -> Array:
            return lapack.dpbtrs(factor, forces[self.order], lower=1, overwrite_b=1)[0][self.rank]  # type: ignore[no-any-return]

        return Factors(solve, factor[0].min() ** 2, 0)

    def _lu(self, values: Array) -> Factors:
        width = self.width
        band = np.zeros(self.size * (3 * width + 1))
        band[self.columns * 3 * width + 2 * width + self.rows] = values
        factor, swaps, failed = lapack.dgbtrf(band.reshape(self.size, -1).T, width, width, overwrite_ab=1)
        if failed:
            raise np.linalg.LinAlgError("singular matrix")

        def solve(forces: Array) -> Array:
            return lapack.dgbtrs(factor, width, width, forces[self.order], swaps)[0][self.rank]  # type: ignore[no-any-return]

        return Factors(solve, np.abs(factor[2 * width]).min())


@attrs.frozen
class BandSolver(_PreparingSolver):
    """LAPACK's banded Cholesky after reordering, and banded LU for unsymmetric or indefinite matrices."""

    def prepare(self, sparsity: Sparsity) -> Factoriser:
        return _Band(sparsity, band_order(sparsity))


def sparse_factors(matrix: sparse.csr_array, pivot_threshold: float) -> Factors:
    """SuperLU in a symmetric order. While it swaps no rows, its pivots have the signs of the eigenvalues."""
    try:
        factors = splu(matrix.tocsc(), "MMD_AT_PLUS_A", pivot_threshold, options={"SymmetricMode": True})
    except RuntimeError as error:
        raise np.linalg.LinAlgError(str(error)) from None
    pivots = factors.U.diagonal()
    unswapped = np.array_equal(factors.perm_r, factors.perm_c)
    return Factors(factors.solve, np.abs(pivots).min(), int((pivots < 0).sum()) if unswapped else None)


def _general_factors(sparsity: Sparsity, values: Array) -> Factors:
    return sparse_factors(sparsity.matrix(values), 0.01)


@attrs.frozen
class SparseSolver(_PreparingSolver):
    """Dense panels on a nested dissection for symmetric matrices, and SuperLU for the others."""

    def prepare(self, sparsity: Sparsity) -> Factoriser:
        from .supernodal import Supernodal

        panels = cache(lambda: Supernodal(sparsity))
        return lambda values, symmetric: panels()(values) if symmetric else _general_factors(sparsity, values)


@attrs.frozen
class PardisoSolver(_PreparingSolver):
    """Intel's supernodal PARDISO. It needs the extra: pip install "greda[pardiso]"."""

    def __attrs_post_init__(self) -> None:
        if not find_spec("pypardiso"):
            raise ModelError('PardisoSolver needs an extra. Install it with: pip install "greda[pardiso]"')

    def prepare(self, sparsity: Sparsity) -> Factoriser:
        from .pardiso import pardiso_factors
        from .supernodal import Supernodal

        panels = Supernodal(sparsity)

        def factorise(values: Array, symmetric: bool) -> Factors:
            factors = pardiso_factors(sparsity, values, panels.order if symmetric else None)
            return factors or (panels(values) if symmetric else _general_factors(sparsity, values))

        return factorise


@attrs.frozen
class AutomaticSolver(_PreparingSolver):
    """`BandSolver` while the band is cheap, else `SparseSolver`; PARDISO, if installed, for large LU."""

    def prepare(self, sparsity: Sparsity) -> Factoriser:
        order = band_order(sparsity)
        size, width = sparsity.size, order[2]
        if size * width**2 < _SMALL or width < _NARROW:
            return _Band(sparsity, order)
        own = SparseSolver().prepare(sparsity)
        if size <= _MANY or not find_spec("pypardiso"):
            return own
        pardiso = cache(lambda: PardisoSolver().prepare(sparsity))
        return lambda values, symmetric: (own if symmetric else pardiso())(values, symmetric)
