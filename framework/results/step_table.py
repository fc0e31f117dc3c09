"""The results of many steps as one table, whose rows become States when they are asked for."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import overload

import numpy as np

from ..base.arrays import Array
from .layout import Layout
from .state import State

Row = dict[str, Array]


class StepTable:
    """`rows` is a structured array. `complete` makes a State's data of a row, and holds no part of the model.

    The `plain` columns go into that data as they are, and `derived` has what can be found for many rows
    at once.
    """

    def __init__(
        self,
        layout: Layout,
        rows: Array,
        plain: Sequence[str],
        derived: Mapping[str, Callable[[Array], Array]],
        complete: Callable[[Array], Row],
    ) -> None:
        self.layout, self.rows, self.derived, self.complete = layout, rows, derived, complete
        self.columns = {name: rows[name] for name in plain}

    def get_data(self, row: int) -> Row:
        data = {name: each[row] if each.ndim > 1 else each.item(row) for name, each in self.columns.items()}
        data |= {name: find(self.rows[row : row + 1])[0] for name, find in self.derived.items()}
        return data | self.complete(self.rows[row, ...])


class Stretch(Sequence[State]):
    """Some rows of a table."""

    def __init__(self, table: StepTable, rows: range) -> None:
        self.table, self.rows = table, rows
        self._states: dict[int, State] = {}

    def __len__(self) -> int:
        return len(self.rows)

    @overload
    def __getitem__(self, index: int) -> State: ...
    @overload
    def __getitem__(self, index: slice) -> list[State]: ...
    def __getitem__(self, index: int | slice) -> State | list[State]:
        if isinstance(index, slice):
            return [self[each] for each in range(len(self))[index]]
        row = self.rows[index]
        return self._states.get(row) or self._states.setdefault(row, State._of_row(self.table, row))

    def get_column(self, name: str) -> Array | None:
        table, rows = self.table, slice(self.rows.start, self.rows.stop)
        if name in table.derived:
            return table.derived[name](table.rows[rows])
        return np.asarray(table.columns[name][rows]) if name in table.columns else None
