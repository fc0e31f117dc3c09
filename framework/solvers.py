"""Solvers of linear equations."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import nullcontext
from typing import Any, NamedTuple

import attrs
import numpy as np
from scipy.linalg import lapack
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import splu

from .arrays import Array
from .assembly import Sparsity
from .threads import all_threads

# From about this many operations on, a factorisation gains from more threads.
_LARGE = 2e9


class Factors(NamedTuple):
    """`solve` takes one right-hand side or a column for each. The rest is told where it is known."""

    solve: Callable[[Array], Array]
    smallest_pivot: float = np.inf
    negative_pivots: int | None = None


Factoriser = Callable[[Array, bool], Factors]


class Solver(ABC):
    """Factorises a stiffness matrix, which arrives scaled to a diagonal of order one."""

    @abstractmethod
    def factorise(self, matrix: Any) -> Callable[[Array], Array]:
        """A function that solves with a SciPy CSR `matrix`. Raise `numpy.linalg.LinAlgError` if singular."""

    def prepare(self, sparsity: Sparsity) -> Factoriser:
        """A function of the values and of whether they are symmetric. Override it to reuse an ordering."""
        return lambda values, symmetric: Factors(self.factorise(sparsity.matrix(values)))


class _PreparingSolver(Solver):
    def factorise(self, matrix: Any) -> Callable[[Array], Array]:
        sparsity = Sparsity.of(abs(matrix) + abs(matrix.T))
        values = np.asarray(matrix.tocsr()[sparsity.rows, sparsity.columns], float).ravel()
        return self.prepare(sparsity)(values, np.array_equal(values, values[sparsity.mirror])).solve


class _Band:
    def __init__(self, sparsity: Sparsity) -> None:
        self.size = sparsity.size
        graph = sparsity.matrix(np.ones(len(sparsity.rows), np.int8))
        orders = [np.arange(self.size), reverse_cuthill_mckee(graph, symmetric_mode=True)]
        ranks = [np.argsort(order) for order in orders]
        widths = [int((rank[sparsity.rows] - rank[sparsity.columns]).max()) for rank in ranks]
        best = int(np.argmin(widths))
        self.order, self.rank, self.width = orders[best], ranks[best], widths[best]
        self.rows, self.columns = self.rank[sparsity.rows], self.rank[sparsity.columns]
        self.lower = np.flatnonzero(self.rows >= self.columns)
        self.places = (self.columns * self.width + self.rows)[self.lower]

    def __call__(self, values: Array, symmetric: bool) -> Factors:
        with all_threads() if self.size * self.width**2 > _LARGE else nullcontext():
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
        return _Band(sparsity)


def sparse_factors(matrix: Any, pivot_threshold: float) -> Factors:
    """SuperLU in a symmetric order. While it swaps no rows, its pivots have the signs of the eigenvalues."""
    try:
        factors = splu(matrix.tocsc(), "MMD_AT_PLUS_A", pivot_threshold, options={"SymmetricMode": True})
    except RuntimeError as error:
        raise np.linalg.LinAlgError(str(error)) from None
    pivots = factors.U.diagonal()
    unswapped = np.array_equal(factors.perm_r, factors.perm_c)
    return Factors(factors.solve, np.abs(pivots).min(), int((pivots < 0).sum()) if unswapped else None)


@attrs.frozen
class SparseSolver(_PreparingSolver):
    """Sparse LU (SuperLU), for matrices whose band stays wide."""

    def prepare(self, sparsity: Sparsity) -> Factoriser:
        return lambda values, symmetric: sparse_factors(sparsity.matrix(values), 0.01)


@attrs.frozen
class AutomaticSolver(_PreparingSolver):
    """The band while it is cheap for the matrix's size and fill, and a sparse solver otherwise."""

    def prepare(self, sparsity: Sparsity) -> Factoriser:
        band = _Band(sparsity)
        # The band of a regular space frame is about 4 to 10 sqrt(n) wide.
        is_narrow = band.width <= 12 * np.sqrt(band.size) and band.size * band.width < 1.5e8
        return band if is_narrow else SparseSolver().prepare(sparsity)
