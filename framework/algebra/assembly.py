"""Sparse assembly. A matrix is an array of values on a `Sparsity` that is worked out once."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ..base.arrays import Array, ranges
from ..base.storable import stored
from .elimination import Elimination, Entries


@stored("Sparsity", "size rows columns starts")
class Sparsity:
    """The places of a square matrix's entries, sorted by row. It is symmetric and holds the diagonal."""

    def __init__(self, size: int, rows: Array, columns: Array) -> None:
        self.size, self.rows, self.columns = size, rows, columns
        self.starts = np.searchsorted(rows, np.arange(size + 1))

    @classmethod
    def of(cls, matrix: sparse.csr_array) -> Sparsity:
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
        return np.argsort(self.columns.astype(np.min_scalar_type(self.size)), kind="stable")

    def matrix(self, values: Array) -> sparse.csr_array:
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
        self.full, self._places = _sparsity_by_runs(blocks, node_of)
        ends = np.cumsum([each.size * each.shape[1] for each in blocks], dtype=int)
        self.places = [
            own.reshape(*each.shape, -1) for own, each in zip(np.split(self._places, ends), blocks)
        ]
        """For each group, where the entries of its blocks lie among a matrix's values."""
        self._reduction: Any
        if elimination.is_selection:
            equation = np.full(size, -1)
            equation[elimination.free] = np.arange(elimination.size)
            is_free, rows, columns = equation >= 0, self.full.rows, self.full.columns
            kept = is_free[rows] & is_free[columns]
            self._reduction = np.flatnonzero(kept)
            self.reduced = Sparsity(elimination.size, equation[rows[kept]], equation[columns[kept]])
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

    @property
    def reduction(self) -> Entries:
        """The map that `reduce` applies."""
        if isinstance(self._reduction, np.ndarray):
            return Entries(np.arange(len(self._reduction)), self._reduction, np.ones(len(self._reduction)))
        entries = self._reduction.tocoo()
        return Entries(entries.row, entries.col, entries.data)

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


def _sparsity_by_runs(blocks: Sequence[Array], node_of: Array) -> tuple[Sparsity, Array]:
    """The sparsity and the place of each block entry, found for whole nodes, which is many times faster."""
    is_first = _differs_from_last(node_of)
    run_of, firsts = is_first.cumsum() - 1, is_first.nonzero()[0]
    lengths, runs = np.bincount(run_of), len(firsts)
    distinct = [_without_repeats(run_of[each]) for each in blocks]
    pairs = [own[:, :, None] * runs + own[:, None, :] for own, _ in distinct]
    keys = np.sort(_end_to_end([*pairs, _pairs_at_nodes(node_of[firsts])], int))
    keys = keys[_differs_from_last(keys)]
    run_rows, run_columns = np.divmod(keys, runs)
    before = np.concatenate([[0], lengths[run_columns].cumsum()])
    row_starts = before[run_rows.searchsorted(np.arange(runs + 1))]
    widths = (row_starts[1:] - row_starts[:-1])[run_of]
    columns = ranges(firsts[run_columns], lengths[run_columns])[ranges(row_starts[run_of], widths)]
    sparsity = Sparsity(len(node_of), np.arange(len(node_of)).repeat(widths), columns)
    offsets = before[:-1] - row_starts[run_rows] - firsts[run_columns]
    places = [
        (offsets[keys.searchsorted(own)].take(back, axis=2) + slots[:, None, :]).take(back, axis=1)
        for slots, own, (_, back) in zip(blocks, pairs, distinct)
    ]
    for slots, own in zip(blocks, places):
        own += sparsity.starts[slots][:, :, None]
    return sparsity, _end_to_end(places, int)


def _pairs_at_nodes(node_of: Array) -> Array:
    """The keys of all pairs of runs that share a node."""
    runs, counts = np.argsort(node_of), np.bincount(node_of)
    partners = runs[ranges((counts.cumsum() - counts)[node_of], counts[node_of])]
    keys: Array = np.arange(len(runs)).repeat(counts[node_of]) * len(runs) + partners
    return keys


def _differs_from_last(values: Array) -> Array:
    return np.concatenate([[True], values[1:] != values[:-1]])


def _without_repeats(table: Array) -> tuple[Array, Array]:
    """The columns that differ from the one before, and which of them each column is."""
    is_new = np.concatenate([[True], (table[:, 1:] != table[:, :-1]).any(axis=0)])
    return table[:, is_new], is_new.cumsum() - 1


def _end_to_end(parts: Sequence[Array], kind: type) -> Array:
    if len(parts) == 1:
        return parts[0].ravel()
    return np.concatenate([np.zeros(0, kind), *(part.ravel() for part in parts)])
