"""What a kernel takes from its holder: the facts that it was compiled for, and a table of addresses."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Sequence
from types import FunctionType
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..base.arrays import Array
from .holders import Holder, Message, Mirror, Reader, count_rows, scalar

Path = tuple[str | int, ...]
"""The attributes, keys of dictionaries and places in tuples that lead from a holder to a value."""


class Found(NamedTuple):
    """A value, and the last holder on the way to it."""

    value: Any
    holder: Holder

    @property
    def layout(self) -> tuple[tuple[int | None, ...], int]:
        """The shape of an array in a kernel, and the step between rows. None is a length that may vary."""
        array, axes = self.value, self.holder.row_axes
        if not (axes and array.ndim):
            return ((None, *array.shape[1:]) if array.ndim else ()), 0
        shape = array.shape[axes:]
        return shape, _size_of(shape) if array.flags.c_contiguous else array.strides[
            axes - 1
        ] // array.itemsize

    @property
    def is_list(self) -> bool:
        return type(self.value) is list and all(isinstance(each, Holder) for each in self.value)

    @property
    def is_tuple(self) -> bool:
        return type(self.value) is tuple and any(isinstance(each, Holder) for each in self.value)

    def describe(self) -> str:
        """Text that differs whenever the machine code must."""
        value = self.value
        if isinstance(value, np.ndarray):
            return f"{value.dtype.kind}{value.itemsize}{self.layout}"
        if isinstance(value, Holder):
            return f"holder {value.row_axes} {value.is_exclusive}"
        if isinstance(value, Message | dict):
            return "message" if isinstance(value, Message) else "dictionary"
        if self.is_list or self.is_tuple:
            return f"{len(value)} holders" if self.is_tuple or not value else "holders"
        value = value.fget if isinstance(value, property) else value
        return (
            f"{value.__module__}.{value.__qualname__}"
            if isinstance(value, FunctionType | type)
            else repr(value)
        )


@functools.cache
def _size_of(shape: tuple[int, ...]) -> int:
    return int(np.prod(shape))


def class_of(holder: Holder) -> type:
    """That in which a kernel finds the holder's methods."""
    return type(vars(holder)["original"] if isinstance(holder, Mirror) else holder)


@functools.cache
def member_of(kind: type, name: str) -> object:
    """What a class defines that a kernel takes as code or as a number, and not as the holder's value."""
    member = inspect.getattr_static(kind, name, None)
    return member if isinstance(member, FunctionType | property | Message | scalar) else None


class Finder:
    """Follows paths from one holder, each only once."""

    def __init__(self, holder: Holder) -> None:
        holder.prepare()
        self.found: dict[Path, Found] = {(): Found(holder, holder)}
        self._items: dict[Path, list[Finder]] = {}

    def __getitem__(self, path: Path) -> Found:
        found = self.found.get(path)
        if found is None:
            (owner, holder), name = self[path[:-1]], path[-1]
            if isinstance(owner, Holder):
                holder, value = owner, member_of(class_of(owner), name)
                if value is None or isinstance(value, scalar):
                    value = getattr(owner, str(name)) if value is None else value.cell(owner)
            else:
                value = owner[name]
            if isinstance(value, Holder):
                value.prepare()
            found = self.found[path] = Found(value, holder)
        return found

    def items(self, path: Path) -> list[Finder]:
        if path not in self._items:
            self._items[path] = [Finder(each) for each in self[path].value]
        return self._items[path]


class Caller(Reader, Protocol):
    """The link for which a table is made."""

    def get_callee(self, holder: Holder, name: str | None) -> Array:
        """The two words that hold a message's present function and table; with None, those for failures."""


class Needs:
    """The `facts` that a kernel rests on, and the `slots` of its table. `lists` has those of list items."""

    def __init__(self) -> None:
        self.facts: dict[Path, str] = {}
        self.slots: dict[tuple[str, Path], int] = {}
        self.lists: dict[Path, Needs] = {}

    def slot(self, kind: str, path: Path) -> int:
        """The place of an array's "address" or "length", a holder's "size" or "ratio", and so on."""
        return self.slots.setdefault((kind, path), len(self.slots))

    def are_met(self, finder: Finder) -> bool:
        # In the order of reading, so that a path is followed only where the code would follow it.
        return all(finder[path].describe() == fact for path, fact in self.facts.items()) and all(
            needs.are_met(item) for path, needs in self.lists.items() for item in finder.items(path)
        )

    def make_table(self, finder: Finder, caller: Caller, kept: list[object]) -> int:
        """The address of a new table. All that it points to is added to `kept`."""

        def address(array: Array) -> int:
            kept.append(array)
            return address_of(array)

        def entry(kind: str, path: Path) -> int:
            value, holder = finder[path]
            if kind == "address":
                _require_rows(value, holder, path)
                return address(value)
            if kind == "callee":
                kept.append(holder)
                return address(caller.get_callee(holder, str(path[-1]) if path else None))
            if kind == "items":
                tables = [self.lists[path].make_table(each, caller, kept) for each in finder.items(path)]
                return address(np.array([tables, list(map(count_rows, value))], np.int64).T.copy())
            return int(
                len(value)
                if kind == "length"
                else value.size // (count_rows(holder) if kind == "ratio" else 1)
            )

        for path in self.facts:
            if isinstance(owner := finder[path[:-1]].value, Holder):
                owner.note_reader(caller, str(path[-1]))
        return address(np.array([entry(*slot) for slot in self.slots], np.int64))

    def as_data(self) -> list[Any]:
        lists = [[path, needs.as_data()] for path, needs in self.lists.items()]
        return [list(self.facts.items()), list(self.slots), lists]

    @classmethod
    def from_data(cls, data: Sequence[Any]) -> Needs:
        needs, (facts, slots, lists) = cls(), data
        needs.facts = {tuple(path): fact for path, fact in facts}
        needs.slots = {(kind, tuple(path)): number for number, (kind, path) in enumerate(slots)}
        needs.lists = {tuple(path): cls.from_data(inner) for path, inner in lists}
        return needs


def address_of(array: Array) -> int:
    return array.ctypes.data


def _require_rows(array: Array, holder: Holder, path: Path) -> None:
    axes = holder.row_axes if array.ndim else 0
    has_rows = not axes or _size_of(array.shape[:axes]) == count_rows(holder)
    is_even = array.flags.c_contiguous or (axes == 1 and (array.ndim == 1 or array[0].flags.c_contiguous))
    if not (has_rows and is_even and (array.itemsize == 8 or array.dtype == bool)):
        raise TypeError(f"{path[-1]} of {type(holder).__name__} must have a contiguous row for each row.")
