"""The values that stand for objects while a kernel is compiled. No other code follows an address."""

from __future__ import annotations

import inspect
from types import FunctionType
from typing import Any, cast

import attrs
import numpy as np
from llvmlite import ir

from .emitter import KERNEL, REAL, WORD, Number, Unsupported, kind_of
from .flow import Unusable
from .holders import Holder, Message, Rows
from .small_arrays import IN_MEMORY, ArrayEmitter, Formula, Size, Stored
from .special import OPAQUE, Form
from .tables import Finder, Needs, Path


@attrs.frozen(eq=False)
class Bound:
    """A function, a property's getter or a method of arrays, with the value that it belongs to."""

    function: Any
    owner: object
    is_property: bool = False


def bound(member: object, owner: object) -> object:
    if isinstance(member, property):
        return Bound(member.fget, owner, is_property=True)
    if isinstance(member, staticmethod):
        return member.__func__
    return Bound(member, owner) if isinstance(member, FunctionType) else member


class Table:
    """The table of addresses of a kernel, or of an item of a list within it."""

    def __init__(
        self, emit: ArrayEmitter, finder: Finder, needs: Needs, address: ir.Value, is_root: bool
    ) -> None:
        self.emit, self.finder, self.needs, self.address, self.is_root = emit, finder, needs, address, is_root
        self._entries: dict[int, Number] = {}

    def entry(self, kind: str, path: Path) -> Number:
        slot = self.needs.slot(kind, path)
        if slot not in self._entries or not self.is_root:
            # Read at the start, the entries are out of the way of every loop.
            self._entries[slot] = _word(
                self.emit.entry if self.is_root else self.emit.builder, self.address, WORD(slot)
            )
        return self._entries[slot]

    def call(self, path: Path, first: Size, last: Size) -> Number:
        """Call a message, and tell whether it succeeded."""
        emit, cell = self.emit, self.entry("callee", path).code
        function, table = (_word(emit.builder, cell, WORD(place), is_fixed=False).code for place in (0, 1))
        done = emit.entry.alloca(WORD)
        emit.builder.store(WORD(0), done)
        callee = emit.builder.inttoptr(function, KERNEL.as_pointer())
        emit.builder.call(callee, [done, table, emit.code(first, int), emit.code(last, int)])
        return emit.compare("==", Number(int, emit.builder.load(done)), 1)


def _word(builder: Any, address: Any, place: Any, is_fixed: bool = True) -> Number:
    word = builder.load(builder.gep(builder.inttoptr(address, WORD.as_pointer()), [place]))
    if is_fixed:
        word.set_metadata("invariant.load", builder.module.add_metadata([]))
    return Number(int, word)


@attrs.frozen(eq=False)
class Handle:
    """What lies at `path`: a holder, a container within one, or a message. `last` is None for one row."""

    table: Table
    path: Path
    first: Size
    last: Size | None

    @property
    def value(self) -> Any:
        return self.table.finder[self.path].value

    @property
    def end(self) -> Size:
        return self.table.emit.add(self.first, 1) if self.last is None else self.last

    def rows(self, first: Size, last: Size | None = None) -> Handle:
        return Handle(self.table, self.path, first, last)

    def get(self, name: str | int) -> object:
        """An attribute or an item. A number in memory is a `Stored` without axes."""
        table, path = self.table, (*self.path, name)
        if name == "row":
            return self.first
        if name == "size" and isinstance(self.value, Rows):
            return table.entry("size", self.path)
        found = table.finder[path]
        table.needs.facts[path], value = found.describe(), found.value
        if isinstance(value, np.ndarray):
            return self._array(path)
        inner = Handle(table, path, self.first, self.last)
        if isinstance(value, Holder):
            return self._rows_of(inner, found.holder, value)
        if found.is_tuple:
            return tuple(inner.get(number) for number in range(len(value)))
        return inner if isinstance(value, Message | dict) or (found.is_list and value) else bound(value, self)

    def _rows_of(self, inner: Handle, outer: Holder, own: Holder) -> Handle:
        if not own.row_axes:
            return inner.rows(0)
        if not outer.row_axes:
            return inner.rows(0, self.table.entry("size", inner.path))
        if own.row_axes <= outer.row_axes:
            return inner
        times, ratio = self.table.emit.times, self.table.entry("ratio", inner.path)
        return inner.rows(times(self.first, ratio), times(self.end, ratio))

    def _array(self, path: Path) -> Stored | Unusable:
        table, emit, found = self.table, self.table.emit, self.table.finder[path]
        (shape, step), kind = found.layout, kind_of(found.value.dtype.type(0))
        if self.last is not None and found.holder.row_axes and found.value.ndim:
            return Unusable(f"{path[-1]} is asked of a range of rows, and not of one")
        data = emit.builder.inttoptr(table.entry("address", path).code, IN_MEMORY[kind].as_pointer())
        sizes = tuple(table.entry("length", path) if size is None else size for size in shape)
        array = emit.view(emit.shifted(data, emit.times(step, self.first)), sizes, kind)
        array.name = str(path[-1])
        if found.holder.is_exclusive:
            array.region = repr(path)
        return array

    def count(self) -> Size:
        """The items of a list, or the rows of a range."""
        if isinstance(self.value, list):
            return self.table.entry("length", self.path)
        return self.table.emit.add(self.end, self.table.emit.times(-1, self.first))

    def item(self, number: Size) -> Handle:
        table, emit, (value, holder) = self.table, self.table.emit, self.table.finder[self.path]
        if not isinstance(value, list):
            return self.rows(emit.add(self.first, number))
        items, place = table.entry("items", self.path).code, emit.times(number, 2)
        address, size = (_word(emit.builder, items, emit.code(emit.add(place, n), int)) for n in (0, 1))
        needs = table.needs.lists.setdefault(self.path, Needs())
        item = Handle(Table(emit, table.finder.items(self.path)[0], needs, address.code, False), (), 0, None)
        if not value[0].row_axes:
            return item
        return item.rows(self.first, self.last) if holder.row_axes else item.rows(0, size)


class Local:
    """An object that `make` has made. Its fields are on the call stack."""

    def __init__(self, emit: ArrayEmitter, form: Form, fields: dict[str, Any]) -> None:
        self.form, self.fields = form, dict(form.constants)
        for name, value in fields.items():
            is_array = isinstance(value, Formula)
            if name in form.variables:
                value = emit.copy(value) if is_array else emit.fill(emit.allocate((), kind_of(value)), value)
                value.name = name
            elif is_array:
                value = value.part(value.data, value.shape, value.strides)
                value.refusal = f"it writes to its parameter {name}"
            self.fields[name] = value

    def get(self, name: str) -> object:
        if self.fields.get(name, OPAQUE) is not OPAQUE:
            return self.fields[name]
        member = None if name in self.fields else inspect.getattr_static(self.form.kind, name, None)
        if not isinstance(member, FunctionType | property | staticmethod):
            raise Unsupported(f"self.{name} is no number, array of numbers or method")
        return bound(member, self)


def copy_memory(emit: ArrayEmitter, target: Size, source: Size, size: Size) -> None:
    pointer = ir.IntType(8).as_pointer()
    function = emit.module.declare_intrinsic("llvm.memcpy", [pointer, pointer, WORD])
    places = [emit.builder.inttoptr(emit.code(each, int), pointer) for each in (target, source)]
    emit.builder.call(function, [*places, emit.code(size, int), ir.IntType(1)(0)])


def call_address(emit: ArrayEmitter, address: Size, values: Stored) -> Number:
    function = ir.FunctionType(WORD, [values.data.type]).as_pointer()
    answer = emit.builder.call(emit.builder.inttoptr(emit.code(address, int), function), [values.data])
    return emit.compare("==", Number(int, answer), 1)


def subtract_products(emit: ArrayEmitter, target: Stored, left: Stored, right: Stored) -> None:
    height, width = cast("tuple[int, int]", target.shape)
    builder, vector = emit.builder, ir.VectorType(REAL, width)
    rows = [emit.entry.alloca(vector) for _ in range(height)]

    def row_at(array: Stored, *index: Size) -> Any:
        return builder.bitcast(array.place((*index, 0)), vector.as_pointer())

    def add_term(index: tuple[Size, ...]) -> None:
        factors = builder.load(row_at(right, *index), align=8)
        for number, row in enumerate(rows):
            single = builder.insert_element(vector(None), left.item((*index, number)).code, WORD(0))
            spread = builder.shuffle_vector(single, single, ir.VectorType(ir.IntType(32), width)(None))
            term = builder.fmul(spread, factors, flags=["contract"])
            builder.store(builder.fsub(builder.load(row), term, flags=["contract"]), row)

    for number, row in enumerate(rows):
        builder.store(builder.load(row_at(target, number), align=8), row)
    emit.loop(left.shape[:2], add_term)
    for number, row in enumerate(rows):
        builder.store(builder.load(row), row_at(target, number), align=8)
