"""The plain arrays of a State, which its queries read."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Protocol, Self, cast

from ..base.arrays import Array
from ..base.storable import stored
from .layout import Layout


class Table(Protocol):
    """A `StepTable`."""

    layout: Layout
    columns: dict[str, Array]

    def get_data(self, row: int) -> dict[str, Array]: ...


@stored("StateArrays", "layout data")
class StateArrays:
    """`data` has a vector over the slots for each nodal result, and "groups/G/name" for those of elements."""

    _table: Table | None = None
    """That of which it is the `_row`, if its data are put together only when they are asked for."""
    _row = 0

    def __init__(self, layout: Layout, data: Mapping[str, float | Array]) -> None:
        self.layout = layout
        self.data = cast("Mapping[str, Array]", data)  # a number serves as an array without axes

    @classmethod
    def _of_row(cls, table: Table, row: int) -> Self:
        state = object.__new__(cls)
        state.layout, state._table, state._row = table.layout, table, row
        return state

    if not TYPE_CHECKING:

        def __getattr__(self, name):
            if name != "data" or self._table is None:
                return object.__getattribute__(self, name)
            self.data = self._table.get_data(self._row)
            return self.data

    def __getstate__(self) -> dict[str, object]:
        kept = {name: each for name, each in vars(self).items() if name not in ("_table", "_row")}
        return kept | {"data": self.data}

    def _get(self, name: str) -> Array | None:
        """An entry of `data`."""
        if self._table is not None and name in self._table.columns:
            return cast(Array, self._table.columns[name][self._row])
        return self.data.get(name)

    @property
    def load_factor(self) -> float:
        return 1.0 if (factor := self._get("load_factor")) is None else float(factor)

    @property
    def time(self) -> float:
        return 0.0 if (time := self._get("time")) is None else float(time)


class GroupArrays(Mapping[str, Array]):
    """The record of one group within a State's data, together with its layout."""

    def __init__(self, state: StateArrays, number: int) -> None:
        self.data, self.prefix, self.group = state.data, f"groups/{number}/", state.layout.groups[number]
        self.fixed = self.group.arrays

    def __getitem__(self, name: str) -> Array:
        return self.fixed[name] if name in self.fixed else self.data[self.prefix + name]

    def __iter__(self) -> Iterator[str]:
        yield from self.fixed
        yield from (key.removeprefix(self.prefix) for key in self.data if key.startswith(self.prefix))

    def __len__(self) -> int:
        return sum(1 for _ in self)
