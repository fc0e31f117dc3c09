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
from ..base.many_objects import cached_property
from .holders import Holder, Message, Mirror, Reader, count_rows, scalar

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
        axes = holder.row_axes
        return _describe_array(
            value.dtype, value.shape, value.strides, axes, count_rows(holder) if axes else 1
        )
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


def _item(container: Any, key: str | int) -> object:
    return container.get(key) if isinstance(container, dict) else container[key]


class Finder:
    """Follows paths from one holder. `followed` has what the needs that it has `met` found."""

    followed: tuple[list[Any], list[Holder], list[tuple[Holder, frozenset[str]]], dict[int, list[Finder]]]

    def __init__(self, holder: Holder) -> None:
        holder.prepare()
        self.root = holder
        self.found: dict[Path, Found] = {(): Found(holder, holder)}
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


_Fact = tuple[int, Any, str]
"""The number of a path, its last name, and the fact."""


class _Reading(NamedTuple):
    """What a kernel reads of one class of holder, less the methods, which are the same for all."""

    cells: list[tuple[int, scalar[Any]]]
    others: list[_Fact]
    names: frozenset[str]


def _reading_of(kind: type, facts: list[_Fact], holder: Holder) -> _Reading | None:
    """None if the class's own members are not as the facts say."""
    cells, others = [], []
    for number, name, fact in facts:
        member = member_of(kind, name)
        if member is None:
            others.append((number, name, fact))
        elif _describe(np.array(member.initial) if isinstance(member, scalar) else member, holder) != fact:
            return None
        elif isinstance(member, scalar):
            cells.append((number, member))
    return _Reading(cells, others, frozenset(name for _, name, _ in others))


class _Plan:
    """Needs with numbers for paths. Every new analysis links its kernels, so that must be quick."""

    def __init__(self, needs: Needs) -> None:
        numbers = {path: number for number, path in enumerate([(), *needs.facts])}
        by_owner: dict[int, list[_Fact]] = {}
        for path, fact in needs.facts.items():
            by_owner.setdefault(numbers[path[:-1]], []).append((numbers[path], path[-1], fact))
        self.owners = [(number, facts, dict[type, _Reading | None]()) for number, facts in by_owner.items()]
        self.parents = [numbers[path[:-1]] for path in numbers]
        self.slots = [(kind, numbers[path], str(path[-1]) if path else None) for kind, path in needs.slots]
        self.lists = {numbers[path]: inner for path, inner in needs.lists.items()}


class Needs:
    """The `facts` that a kernel rests on, and the `slots` of its table. `lists` has those of list items."""

    def __init__(self) -> None:
        self.facts: dict[Path, str] = {}
        self.slots: dict[tuple[str, Path], int] = {}
        self.lists: dict[Path, Needs] = {}

    def slot(self, kind: str, path: Path) -> int:
        """The place of an array's "address" or "length", a holder's "size" or "ratio", and so on."""
        return self.slots.setdefault((kind, path), len(self.slots))

    @cached_property
    def _plan(self) -> _Plan:
        return _Plan(self)

    def are_met(self, finder: Finder) -> bool:
        plan, finder.met = self._plan, None
        values: list[Any] = [finder.root] * len(plan.parents)
        holders, read = values.copy(), []
        for number, facts, readings in plan.owners:
            owner = holder = values[number]
            if isinstance(owner, Holder):
                if (kind := class_of(owner)) not in readings:
                    readings[kind] = _reading_of(kind, facts, owner)
                if (reading := readings[kind]) is None:
                    return False
                for place, member in reading.cells:
                    values[place] = member.cell(owner)
                read.append((owner, reading.names))
                facts = reading.others
            else:
                holder = holders[plan.parents[number]]
            holders[number] = holder
            for place, name, fact in facts:
                values[place] = value = getattr(owner, name, None) if owner is holder else _item(owner, name)
                if isinstance(value, Holder):
                    value.prepare()
                if _describe(value, holder) != fact:
                    return False
        items = {number: [Finder(each) for each in values[number]] for number in plan.lists}
        if not all(plan.lists[number].are_met(each) for number, own in items.items() for each in own):
            return False
        finder.met, finder.followed = self, (values, holders, read, items)
        return True

    def make_table(self, finder: Finder, caller: Caller, kept: list[object]) -> int:
        """The address of a new table. All that it points to is added to `kept`."""
        if finder.met is not self and not self.are_met(finder):
            raise TypeError("A kernel's holder has changed while the kernel was compiled.")
        plan, (values, holders, read, items), entries = self._plan, finder.followed, []
        for kind, number, last in plan.slots:
            value = values[number]
            if kind == "address":
                entries.append(_word_at(id(value) + _DATA).value)
            elif kind == "length":
                entries.append(len(value))
            elif kind == "callee":
                entries.append(address_of(caller.get_callee(holders[plan.parents[number]], last)))
            elif kind == "items":
                tables = [plan.lists[number].make_table(each, caller, kept) for each in items[number]]
                kept.append(rows := np.array([*zip(tables, map(count_rows, value))], np.int64))
                entries.append(address_of(rows))
            else:
                entries.append(
                    value.size // (count_rows(holders[plan.parents[number]]) if kind == "ratio" else 1)
                )
        for owner, names in read:
            owner.note_reader(caller, names)
        kept += values, (table := np.array(entries, np.int64))
        return address_of(table)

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
