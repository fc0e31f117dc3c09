"""`self` in a kernel that runs interpreted, for the debugger and for coverage."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from types import FunctionType, MethodType
from typing import Any

import numpy as np

from .holders import Holder, Message, Mirror, count_rows, scalar, type_of
from .tables import Found, member_of


class RowView:
    """One row of a holder if `last` is None, and else a range. With `entries`, a dictionary within it."""

    __slots__ = ("_entries", "_first", "_holder", "_last")
    _holder: Holder
    _first: int
    _last: int | None
    _entries: Any

    def __init__(self, holder: Holder, first: int, last: int | None, entries: object = None) -> None:
        holder.prepare()
        for name, value in zip(self.__slots__, (entries, int(first), holder, last)):
            object.__setattr__(self, name, value)

    @property  # type: ignore[misc]
    def __class__(self) -> type:  # so that super() takes it
        return type(self._holder)

    @property
    def _end(self) -> int:
        return self._first + 1 if self._last is None else int(self._last)

    def _stored(self, name: str) -> Any:
        member = member_of(type_of(self._holder), name)
        return (
            member.cell(self._holder) if isinstance(member, scalar) else member or getattr(self._holder, name)
        )

    def _index(self, array: Any) -> Any:
        axes = self._holder.row_axes if array.ndim else 0
        return divmod(self._first, array.shape[1]) if axes == 2 else self._first if axes else ()

    def __getattr__(self, name: str) -> Any:
        if name == "row":
            return self._first
        value = self._stored(name)
        if isinstance(value, Message):
            return functools.partial(getattr(self._holder, name), self._first, self._end)
        if isinstance(value, property):
            return value.__get__(self)
        return MethodType(value, self) if isinstance(value, FunctionType) else self._seen(value)

    def _seen(self, value: Any) -> Any:
        if isinstance(value, np.ndarray):
            return value[self._index(value)]
        if isinstance(value, dict):
            return RowView(self._holder, self._first, self._last, value)
        if (found := Found(value, self._holder)).is_list or found.is_tuple:
            return type(value)(map(self._seen, value))
        if isinstance(value, Mirror):
            return vars(value)["original"]
        if not isinstance(value, Holder):
            return value
        if not (value.row_axes and self._holder.row_axes):
            return RowView(value, 0, count_rows(value) if value.row_axes else None)
        if value.row_axes > self._holder.row_axes:
            ratio = count_rows(value) // count_rows(self._holder)
            return RowView(value, self._first * ratio, self._end * ratio)
        return RowView(value, self._first, self._last)

    def __setattr__(self, name: str, value: object) -> None:
        array = self._stored(name)
        array[self._index(array)] = value

    def __getitem__(self, key: Any) -> Any:
        if self._entries is not None:
            return self._seen(self._entries[key])
        return RowView(self._holder, *((key.start, key.stop) if isinstance(key, slice) else (key, None)))

    def __setitem__(self, key: str, value: object) -> None:
        array = self._entries[key]
        array[self._index(array)] = value

    def __len__(self) -> int:
        return self._end - self._first

    def __iter__(self) -> Iterator[RowView]:
        return (RowView(self._holder, row, None) for row in range(self._first, self._end))
