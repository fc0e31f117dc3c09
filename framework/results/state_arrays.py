"""The plain arrays of a State, which its queries read."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import cast

from ..base.arrays import Array
from ..base.storable import stored
from .layout import Layout


@stored("StateArrays", "layout data")
class StateArrays:
    """`data` has a vector over the slots for each nodal result, and "groups/G/name" for those of elements."""

    def __init__(self, layout: Layout, data: Mapping[str, float | Array]) -> None:
        self.layout = layout
        self.data = cast("Mapping[str, Array]", data)  # a number serves as an array without axes

    @property
    def load_factor(self) -> float:
        return float(self.data.get("load_factor", 1.0))

    @property
    def time(self) -> float:
        return float(self.data.get("time", 0.0))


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
