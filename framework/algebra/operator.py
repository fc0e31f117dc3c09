"""Sparse matrices that kernels multiply by."""

from __future__ import annotations

import numpy as np

from ..base.arrays import Array
from ..kernels.holders import Holder
from .assembly import Sparsity


class Operator(Holder):
    """Its entry in `rows[i]` and `columns[i]` is `values[places[i]]`. The values may change in place."""

    def __init__(self, rows: Array, columns: Array, values: Array, places: Array | None = None) -> None:
        self.rows, self.columns = (
            np.ascontiguousarray(rows, np.int64),
            np.ascontiguousarray(columns, np.int64),
        )
        self.values = np.ascontiguousarray(values, float)
        self.places = np.arange(len(rows)) if places is None else places

    @classmethod
    def on(cls, sparsity: Sparsity, values: Array, is_constant: bool) -> Operator:
        """A constant one skips its zeros."""
        if not is_constant:
            return cls(sparsity.rows, sparsity.columns, values)
        places = np.flatnonzero(values)
        return cls(sparsity.rows[places], sparsity.columns[places], values, places)

    def times(self, vector: Array) -> Array:
        """From Python, for a square matrix."""
        return np.bincount(self.rows, self.values[self.places] * vector[self.columns], len(vector)) * 1.0

    def add_product(self, vector: Array, total: Array) -> None:
        for row, column, place in zip(self.rows, self.columns, self.places):
            total[row] += self.values[place] * vector[column]

    def add_transposed_product(self, vector: Array, total: Array) -> None:
        for row, column, place in zip(self.rows, self.columns, self.places):
            total[column] += self.values[place] * vector[row]
