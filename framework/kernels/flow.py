"""Where paths through a function meet, and what its variables then hold."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from .array_functions import as_array
from .emitter import Number, kind_of, widest
from .small_arrays import SHARED, ArrayEmitter, Formula, Memory, Stored

Variables = dict[str, Any]


@attrs.frozen(eq=False)
class Unusable:
    """What a variable holds if the paths that lead here disagree about its kind. To read it is an error."""

    reason: str


def form_of(value: object) -> Any:
    """What values must share to have one place: a kind of number, a shape and a kind, or a list of forms."""
    if isinstance(value, Number | int | float | np.number | np.bool_):
        return kind_of(value)
    if isinstance(value, np.ndarray):
        return value.shape, kind_of(value.dtype.type(0))
    if isinstance(value, Formula):
        return (value.shape, value.kind) if value.is_fixed else None
    forms = list(map(form_of, value)) if type(value) is tuple else [None]
    return None if None in forms else forms


def common_form(forms: Sequence[Any]) -> Any:
    first = forms[0]
    if any(type(form) is not type(first) for form in forms) or first is None:
        return None
    if isinstance(first, type):
        return widest(*forms)
    if isinstance(first, tuple):
        return (
            (first[0], widest(*(kind for _, kind in forms)))
            if all(each[0] == first[0] for each in forms)
            else None
        )
    items = [common_form(each) for each in zip(*forms)]
    return items if None not in items and all(len(form) == len(first) for form in forms) else None


class Slot:
    """Memory for a value of a form. An array in it is a copy, so it cannot be written to."""

    def __init__(self, emit: ArrayEmitter, form: Any) -> None:
        self.emit, self.form = emit, form
        self.originals: frozenset[Memory] = frozenset()
        self.items = [Slot(emit, each) for each in form] if isinstance(form, list) else []
        if not isinstance(form, list):
            self.room = emit.allocate(*form) if isinstance(form, tuple) else emit.allocate((), form)

    def store(self, value: Any, loop_start: int | None = None) -> None:
        if not isinstance(self.form, list):
            self.originals |= self.emit.note_copy(value, loop_start)
            self.emit.fill(self.room, as_array(self.emit, value))
        for slot, item in zip(self.items, value if self.items else ()):
            slot.store(item, loop_start)

    def load(self) -> object:
        if isinstance(self.form, list):
            return tuple(slot.load() for slot in self.items)
        if not self.room.shape:
            return self.emit.load(self.room)
        array = self.emit.copy(self.room)
        array.refusal = "an array that is assigned anew in a loop or a branch cannot also be changed in place"
        array.memories = self.originals
        return array


class _ViewSlot:
    """Memory for the address of one of several like arrays, which stay themselves."""

    def __init__(self, emit: ArrayEmitter, arrays: Sequence[Stored]) -> None:
        self.emit, self.arrays, self.room = emit, arrays, None

    def store(self, array: Stored) -> None:
        data = array.data
        self.room = self.room or self.emit.entry.alloca(data.type)
        self.emit.builder.store(data, self.room)

    def load(self) -> Stored:
        first = self.arrays[0]
        view = first.part(self.emit.builder.load(self.room), first.shape, first.strides)
        view.refusal = max(each.refusal for each in self.arrays)
        view.memories = frozenset(memory for each in self.arrays for memory in each.memories)
        return view


def _are_like_views(values: Sequence[Any]) -> bool:
    views = (each for each in values if isinstance(each, Stored) and each.strides and each.region == SHARED)
    marks = [(each.shape, each.strides, each.kind) for each in views]
    return len(marks) == len(values) and len(set(marks)) == 1


def _is_same(first: object, second: object) -> bool:
    return first is second or (
        isinstance(first, int | str) and type(first) is type(second) and first == second
    )


class Join:
    """A place that several paths lead to."""

    def __init__(self, emit: ArrayEmitter) -> None:
        self.emit = emit
        self.arrivals: list[tuple[Any, Variables]] = []

    def arrive(self, variables: Variables) -> None:
        if self.emit.is_reachable:
            self.arrivals.append((self.emit.builder.block, dict(variables)))
        self.emit.is_reachable = False

    def close(self) -> Variables:
        """Go on from here. If no path has come, what follows is unreachable."""
        emit, arrivals = self.emit, self.arrivals
        if len(arrivals) < 2:
            if arrivals:
                emit.go_on_in(arrivals[0][0])
            return arrivals[0][1] if arrivals else {}
        merged: Variables = {}
        slots: dict[str, Slot | _ViewSlot] = {}
        for name in dict.fromkeys(name for _, variables in arrivals for name in variables):
            values = [variables.get(name, Unusable("")) for _, variables in arrivals]
            if all(_is_same(each, values[0]) for each in values):
                merged[name] = values[0]
            elif _are_like_views(values):
                slots[name] = _ViewSlot(emit, values)
            elif (form := common_form(list(map(form_of, values)))) is not None:
                slots[name] = Slot(emit, form)
            else:
                merged[name] = Unusable(f"{name} is not of one kind on every path that leads here")
        target = emit.new_block()
        for block, variables in arrivals:
            emit.go_on_in(block)
            for name, slot in slots.items():
                slot.store(variables[name])
            emit.builder.branch(target)
        emit.go_on_in(target)
        return merged | {name: slot.load() for name, slot in slots.items()}
