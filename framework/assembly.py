"""Sparse assembly. A matrix is an array of values on a `Sparsity` that is worked out once."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from .arrays import Array, ranges
from .elimination import Elimination


class Sparsity:
    """The places of a square matrix's entries, sorted by row. It is symmetric and holds the diagonal."""

    def __init__(self, size: int, rows: Array, columns: Array) -> None:
        self.size, self.rows, self.columns = size, rows, columns
        self.starts = np.searchsorted(rows, np.arange(size + 1))

    @classmethod
    def of(cls, matrix: Any) -> Sparsity:
        matrix = (matrix + sparse.eye_array(matrix.shape[0])).tocsr()
        matrix.sort_indices()
        rows = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
        return cls(matrix.shape[0], rows, matrix.indices.astype(np.int64))

    def find(self, rows: Array, columns: Array) -> Array:
        places: Array = np.searchsorted(self.rows * self.size + self.columns, rows * self.size + columns)
        return places

    @cached_property
    def diagonal(self) -> Array:
        return np.flatnonzero(self.rows == self.columns)

    @cached_property
    def mirror(self) -> Array:
        """`values[mirror]` is the transpose."""
        places: Array = self.matrix(np.arange(len(self.rows))).tocsc().data
        return places

    def matrix(self, values: Array) -> Any:
        return sparse.csr_array((values, self.columns, self.starts), (self.size, self.size))

    def times(self, values: Array, vector: Array) -> Array:
        if len(values) > 10_000:
            return self.matrix(values) @ vector  # type: ignore[no-any-return]
        return np.bincount(self.rows, values * vector[self.columns], self.size)


class Assembly:
    """Adds blocks into matrices over the slots, and reduces those to the free DOFs.

    `blocks[i]` has the slots of the i-th group of blocks, a row a block. The slots of one node are
    coupled too, for the stiffness of its loads.
    """

    def __init__(self, blocks: Sequence[Array], node_of: Array, elimination: Elimination) -> None:
        self.size = size = len(node_of)
        self._slots = _end_to_end(blocks, int)
        widths = _end_to_end([np.full(len(each), each.shape[1]) for each in blocks], int)
        starts = np.r_[0, np.cumsum(widths)]
        incidence = sparse.csr_array((np.ones(len(self._slots)), self._slots, starts), (len(widths), size))
        at_nodes = sparse.csr_array((np.ones(size), (node_of, np.arange(size))))
        self.full = Sparsity.of(incidence.T @ incidence + at_nodes.T @ at_nodes)
        self._places = _end_to_end([self.places_of(each) for each in blocks], int)
        self._reduction: Any
        if elimination.is_selection:
            equation = np.full(size, -1)
            equation[elimination.free] = np.arange(elimination.size)
            rows, columns = equation[self.full.rows], equation[self.full.columns]
            self._reduction = np.flatnonzero((rows >= 0) & (columns >= 0))
            self.reduced = Sparsity(elimination.size, rows[self._reduction], columns[self._reduction])
        else:
            self._plan_reduction(elimination.basis)

    def _plan_reduction(self, basis: Any) -> None:
        """The sparse map from the values of K to those of T^T K T."""
        counts = np.diff(basis.indptr).astype(np.int64)
        per_row = counts[self.full.rows]
        entry, left = (
            np.repeat(np.arange(len(per_row)), per_row),
            ranges(basis.indptr[self.full.rows], per_row),
        )
        column = self.full.columns[entry]
        right = ranges(basis.indptr[column], counts[column])
        entry, left = np.repeat(entry, counts[column]), np.repeat(left, counts[column])
        rows, columns = basis.indices[left].astype(np.int64), basis.indices[right]
        self.reduced = Sparsity.of(
            sparse.csr_array((np.ones(len(rows)), (rows, columns)), basis.shape[1:] * 2)
        )
        places = (self.reduced.find(rows, columns), entry)
        shape = (len(self.reduced.rows), len(self.full.rows))
        self._reduction = sparse.csr_array((basis.data[left] * basis.data[right], places), shape)

    def places_of(self, slots: Array) -> Array:
        return self.full.find(slots[:, :, None], slots[:, None, :])

    def vector(self, parts: Sequence[Array]) -> Array:
        return np.bincount(self._slots, _end_to_end(parts, float), self.size).astype(float, copy=False)

    def matrix(self, parts: Sequence[Array]) -> Array:
        return np.bincount(self._places, _end_to_end(parts, float), len(self.full.rows)).astype(
            float, copy=False
        )

    def reduce(self, values: Array) -> Array:
        is_index = isinstance(self._reduction, np.ndarray)
        reduced: Array = values[self._reduction] if is_index else self._reduction @ values
        return reduced


def _end_to_end(parts: Sequence[Array], kind: type) -> Array:
    if len(parts) == 1:
        return parts[0].ravel()
    return np.concatenate([np.zeros(0, kind), *(part.ravel() for part in parts)])
