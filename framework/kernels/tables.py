"""What a kernel takes from its holder: the facts that it was compiled for, and a table of addresses."""

from __future__ import annotations

import ctypes
import functools
import inspect
import math
from collections.abc import Sequence
from types import FunctionType
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..base.arrays import Array
from .holders import Holder, Message, Mirror, Reader, count_rows, scalar, type_of

Path = tuple[str | int, ...]
"""The attributes, keys of dictionaries and places in tuples that lead from a holder to a value."""


Layout = tuple[tuple[int | None, ...], int]
"""The shape of an array in a kernel, and the step between rows. None is a length that may vary."""

# NumPy's C interface has the address of an array's data straight after the header of the object.
_DATA = object.__basicsize__
_word_at = ctypes.c_int64.from_address
_UNFIT = "a contiguous row of words or bools for each row"


class Found(NamedTuple):
    """A value, and the last holder on the way to it."""

    value: Any
    holder: Holder

    @property
    def layout(self) -> Layout:
        return _layout(self.value.shape, self.value.strides, self.value.itemsize, self.holder.row_axes)

    @property
    def is_list(self) -> bool:
        return type(self.value) is list and all(isinstance(each, Holder) for each in self.value)

    @property
    def is_tuple(self) -> bool:
        return type(self.value) is tuple and any(isinstance(each, Holder) for each in self.value)

    def describe(self) -> str:
        return _describe(*self)


def _layout(shape: tuple[int, ...], strides: tuple[int, ...], itemsize: int, axes: int) -> Layout:
    if not (axes and shape):
        return ((None, *shape[1:]) if shape else ()), 0
    is_dense = _is_dense(shape, strides, itemsize)
    return shape[axes:], math.prod(shape[axes:]) if is_dense else strides[axes - 1] // itemsize


def _is_dense(shape: tuple[int, ...], strides: tuple[int, ...], itemsize: int) -> bool:
    steps = (itemsize * math.prod(shape[axis + 1 :]) for axis in range(len(shape)))
    return 0 in shape or all(size == 1 or own == step for size, own, step in zip(shape, strides, steps))


@functools.lru_cache(maxsize=4096)
def _describe_array(
    kind: np.dtype[Any], shape: tuple[int, ...], strides: tuple[int, ...], axes: int, rows: int
) -> str:
    axes = axes if shape else 0
    has_rows = not axes or math.prod(shape[:axes]) == rows
    is_even = _is_dense(shape[axes == 1 :], strides[axes == 1 :], kind.itemsize)
    if not (has_rows and is_even and (kind.itemsize == 8 or kind.kind == "b")):
        return _UNFIT
    return f"{kind.kind}{kind.itemsize}{_layout(shape, strides, kind.itemsize, axes)}"


@functools.lru_cache(maxsize=4096)
def _describe_code(code: FunctionType | property | type) -> str:
    named: Any = code.fget if isinstance(code, property) else code
    return f"{named.__module__}.{named.__qualname__}"


def _describe(value: Any, holder: Holder) -> str:
    """Text that differs whenever the machine code must."""
    if isinstance(value, np.ndarray):
        rows = count_rows(holder) if holder.row_axes else 1
        return _describe_array(value.dtype, value.shape, value.strides, holder.row_axes, rows)
    if isinstance(value, Holder):
        return f"holder {value.row_axes} {value.is_exclusive}"
    if isinstance(value, FunctionType | property | type):
        return _describe_code(value)
    if isinstance(value, Message | dict):
        return "message" if isinstance(value, Message) else "dictionary"
    if (found := Found(value, holder)).is_list or found.is_tuple:
        return f"{len(value)} holders" if found.is_tuple or not value else "holders"
    return repr(value)


def class_of(holder: Holder) -> type:
    """That in which a kernel finds the holder's methods."""
    return type(vars(holder)["original"] if isinstance(holder, Mirror) else holder)


@functools.cache
def member_of(kind: type, name: str) -> object:
    """What a class defines that a kernel takes as code or as a number, and not as the holder's value."""
    member = inspect.getattr_static(kind, name, None)
    return member if isinstance(member, FunctionType | property | Message | scalar) else None


def _look_up(owner: Holder, name: Any) -> Any:
    member = member_of(class_of(owner), name)
    if member is None:
        return getattr(owner, name)
    return member.cell(owner) if isinstance(member, scalar) else member


class Finder:
    """Follows paths from one holder. `followed` has what the needs that it has `met` found."""

    def __init__(self, holder: Holder) -> None:
        holder.prepare()
        self.found: dict[Path, Found] = {(): Found(holder, holder)}
        self.followed: tuple[list[Any], list[Holder], dict[int, list[Finder]]] = [], [], {}
        self.met: Needs | None = None
        self._items: dict[Path, list[Finder]] = {}

    def __getitem__(self, path: Path) -> Found:
        found = self.found.get(path)
        if found is None:
            (owner, holder), name = self[path[:-1]], path[-1]
            value, holder = (
                (_look_up(owner, name), owner) if isinstance(owner, Holder) else (owner[name], holder)
            )
            if isinstance(value, Holder):
                value.prepare()
            found = self.found[path] = Found(value, holder)
            if found.describe() == _UNFIT:
                raise TypeError(f"{name} of {type(holder).__name__} must have {_UNFIT}.")
        return found

    def items(self, path: Path) -> list[Finder]:
        if path not in self._items:
            self._items[path] = [Finder(each) for each in self[path].value]
        return self._items[path]


class Caller(Reader, Protocol):
    """The link for which a table is made."""

    def get_callee(self, holder: Holder, name: str | None) -> Array:
        """The two words that hold a message's present function and table; with None, those for failures."""


_Numbered = tuple[list[tuple[int, str | int, str]], list[tuple[str, int, str | None]], dict[int, "Needs"]]


class Needs:
    """The `facts` that a kernel rests on, and the `slots` of its table. `lists` has those of list items."""

    def __init__(self) -> None:
        self.facts: dict[Path, str] = {}
        self.slots: dict[tuple[str, Path], int] = {}
        self.lists: dict[Path, Needs] = {}
        self._plan: _Numbered | None = None

    def slot(self, kind: str, path: Path) -> int:
        """The place of an array's "address" or "length", a holder's "size" or "ratio", and so on."""
        return self.slots.setdefault((kind, path), len(self.slots))

    def _numbered(self) -> _Numbered:
        """Paths as numbers. Every new analysis links its kernels, so that must be quick."""
        if self._plan is None:
            numbers = {path: number for number, path in enumerate([(), *self.facts])}
            self._plan = (
                [(numbers[path[:-1]], path[-1], fact) for path, fact in self.facts.items()],
                [(kind, numbers[path], str(path[-1]) if path else None) for kind, path in self.slots],
                {numbers[path]: needs for path, needs in self.lists.items()},
            )
        return self._plan

    def are_met(self, finder: Finder) -> bool:
        # In the order of reading, so that a path is followed only where the code would follow it.
        (facts, _, lists), root = self._numbered(), finder.found[()].holder
        values, holders, items = finder.followed = [root], [root], {}
        for number, name, fact in facts:
            owner: Any = values[number]
            value, holder = (
                (_look_up(owner, name), owner)
                if isinstance(owner, Holder)
                else (owner[name], holders[number])
            )
            if isinstance(value, Holder):
                value.prepare()
            if _describe(value, holder) != fact:
                return False
            values.append(value)
            holders.append(holder)
        for number, needs in lists.items():
            items[number] = [Finder(each) for each in finder.followed[0][number]]
            if not all(map(needs.are_met, items[number])):
                return False
        finder.met = self
        return True

    def make_table(self, finder: Finder, caller: Caller, kept: list[object]) -> int:
        """The address of a new table. All that it points to is added to `kept`."""
        if finder.met is not self and not self.are_met(finder):
            raise TypeError("A kernel's holder has changed while the kernel was compiled.")
        (facts, slots, lists), (values, holders, items) = self._numbered(), finder.followed
        table, entries = (ctypes.c_int64 * len(slots))(), []
        kept += values, table
        for kind, number, last in slots:
            value, holder = values[number], holders[number]
            if kind == "callee":
                value = caller.get_callee(holder, last)
            elif kind == "items":
                tables = [lists[number].make_table(each, caller, kept) for each in items[number]]
                kept.append(value := np.array([*zip(tables, map(count_rows, value))], np.int64))
            elif kind != "address":
                entries.append(
                    len(value)
                    if kind == "length"
                    else value.size // (count_rows(holder) if kind == "ratio" else 1)
                )
                continue
            entries.append(_word_at(id(value) + _DATA).value)
        table[:] = entries
        for number, name, _ in facts:
            if isinstance(owner := values[number], Holder) and member_of(type_of(owner), name) is None:
                owner.note_reader(caller, str(name))
        return ctypes.addressof(table)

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
    return _word_at(id(array) + _DATA).value
