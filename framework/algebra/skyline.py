"""The factorisation of small systems, inside the compiled step loop."""

from __future__ import annotations

import numpy as np

from ..base.arrays import Array
from ..kernels.holders import Holder, scalar
from .assembly import Sparsity
from .solvers import band_order

# Beyond this many multiplications, LAPACK's blocks pay for the call into Python.
_MOST_WORK = 2e6
# Without exchanges of rows the factors may grow, and lose as many digits. The matrix's diagonal is about 1.
_MOST_GROWTH = 1e4


class Skyline(Holder):
    """The places of a matrix's entries in its factors, whose rows are in a narrow order.

    Row i of the lower triangle begins in column `first[i]`, and has its entry j at `offsets[i] + j`. The
    columns of the upper triangle follow in the same form, `half` further on. Equation e is row `rank[e]`.
    """

    half = scalar(0)

    def __init__(self, sparsity: Sparsity) -> None:
        self.rank = band_order(sparsity)[1].astype(np.int64)
        rows, columns = self.rank[sparsity.rows], self.rank[sparsity.columns]
        self.first = np.empty(sparsity.size, np.int64)
        self.first[self.rank] = np.minimum.reduceat(columns, sparsity.starts[:-1])
        heights = np.arange(sparsity.size) - self.first + 1
        self.offsets, self.half = heights.cumsum() - heights - self.first, int(heights.sum())
        self.places = np.where(
            rows >= columns, self.offsets[rows] + columns, self.half + self.offsets[columns] + rows
        )
        self.is_small = bool(heights @ heights <= _MOST_WORK)
        self.work = np.zeros(sparsity.size)

    def triangles(self, entries: Array) -> tuple[Array, Array]:
        return entries[: self.half], entries[self.half :]

    def _shift_diagonal(self, entries: Array, shift: float) -> None:
        """It stands in the lower triangle alone, and afterwards in both."""
        lower, upper = self.triangles(entries)
        for row, offset in enumerate(self.offsets):
            upper[offset + row] = lower[offset + row] = lower[offset + row] + shift

    def get_asymmetry(self, entries: Array) -> float:
        self._shift_diagonal(entries, 0.0)
        lower, upper = self.triangles(entries)
        return float(np.abs(lower - upper).max())

    def symmetrise(self, entries: Array, shift: float) -> None:
        """Leave (A + A^T) / 2 + shift I."""
        self._shift_diagonal(entries, shift)
        lower, upper = self.triangles(entries)
        lower[:] = (lower + upper) / 2

    def factorise(self, entries: Array, is_symmetric: bool, least_pivot: float) -> int:
        """A = L D U in place, with 1 / D on the diagonal. If A is symmetric, only its lower half is read.

        Returns the number of negative pivots, or -1 if the matrix needs exchanges of rows or is singular.
        """
        lower, upper = self.triangles(entries)
        negative = 0
        for row in range(len(self.first)):
            first, at = self.first[row], self.offsets[row]
            for column in range(first + 1, row):
                start, other = max(first, self.first[column]), self.offsets[column]
                start, end, other_start, other_end = at + start, at + column, other + start, other + column
                lower[end] -= lower[start:end] @ upper[other_start:other_end]
                if not is_symmetric:
                    upper[end] -= upper[start:end] @ lower[other_start:other_end]
            pivot, growth = lower[at + row], 0.0
            for column in range(first, row):
                inverse, left = lower[self.offsets[column] + column], lower[at + column]
                above = left if is_symmetric else upper[at + column]
                lower[at + column], upper[at + column] = left * inverse, above * inverse
                pivot -= left * inverse * above
                growth += abs(inverse) * (left * left + above * above)
            if not (abs(pivot) >= least_pivot and growth < _MOST_GROWTH):
                return -1
            lower[at + row] = 1 / pivot
            negative += int(pivot < 0)
        return negative

    def solve(self, entries: Array, vector: Array) -> None:
        """In place, with the factors."""
        (lower, upper), work = self.triangles(entries), self.work
        for equation, row in enumerate(self.rank):
            work[row] = vector[equation]
        for row in range(len(work)):
            first, at = self.first[row], self.offsets[row]
            work[row] -= lower[at + first : at + row] @ work[first:row]
        for row in range(len(work)):
            work[row] *= lower[self.offsets[row] + row]
        for row in range(len(work) - 1, 0, -1):
            first, at = self.first[row], self.offsets[row]
            work[first:row] -= work[row] * upper[at + first : at + row]
        vector[:] = work[self.rank]
