"""Functions that the compiler knows by name. These are their meanings in Python."""

from __future__ import annotations

import ctypes
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

from ..base.arrays import Array
from .holders import Rows
from .small import count_below, interpolate

Range = TypeVar("Range", bound=Rows)
Answer = TypeVar("Answer")
OPAQUE = NotImplemented
"""Stands for a field that compiled code cannot read."""


class Form(NamedTuple):
    """A class whose objects are made inside a kernel. Its methods may assign only the `variables`."""

    kind: type
    variables: tuple[str, ...]
    constants: dict[str, object]
    fingerprint: str
    """For a user's class, which is then checked: it differs whenever the code that the methods reach does."""

    def __repr__(self) -> str:
        return f"{self.kind.__module__}.{self.kind.__qualname__} {self[1:]}"


def make(form: Form, fields: dict[str, Any]) -> Any:
    """An object with these fields, past its validators. Compiled, each is a local variable."""
    made: object = object.__new__(form.kind)
    for name, value in (form.constants | fields).items():
        object.__setattr__(made, name, cast(Array, value).copy() if name in form.variables else value)
    return made


def guarded(method: Callable[[float], Answer], argument: float) -> Answer:
    """Compiled, whatever would raise an error in the method is only noted, for `take_fault`."""
    return method(argument)


def take_fault() -> bool:
    """Whether a `guarded` call has gone wrong since the last question. Its answer then means nothing."""
    return False


def each(rows: Range) -> Iterator[Range]:
    """The single rows of a range."""
    return iter(cast("Iterator[Range]", rows))


def count(rows: Rows) -> int:
    return len(cast(Any, rows))


def at(rows: Range, row: int | Array) -> Range:
    """One of the rows, by its number among all."""
    return cast(Range, cast(Any, rows)[row])


def between(rows: Range, first: int | Array, last: int | Array) -> Range:
    """The range of rows from `first` to before `last`."""
    return cast(Range, cast(Any, rows)[first:last])


def copy_memory(target: int | Array, source: int | Array, size: int | Array) -> None:
    ctypes.memmove(int(target), int(source), int(size))


def call_address(address: int, values: Array) -> bool:
    """Call a C function that takes the address of an array, and returns 1 if it succeeds."""
    return bool(ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_void_p)(int(address))(values.ctypes.data) == 1)


def _search_sorted(a: Array, v: float, side: str = "left") -> int:
    """In checked code an assertion that fails leaves the answer to NumPy."""
    assert v == v and a[len(a) - 1] == a[len(a) - 1] and side in ("left", "right")
    return count_below(a, v, side == "right")


def _interpolate(x: float, xp: Array, fp: Array) -> float:
    assert len(xp) == len(fp) and x == x and xp[len(xp) - 1] == xp[len(xp) - 1]
    value = interpolate(x, xp, fp)
    assert value == value
    return value


STAND_INS: dict[object, object] = {np.searchsorted: _search_sorted, np.interp: _interpolate}
"""Functions of NumPy's for one number, as code that compiles."""


def subtract_products(target: Array, left: Array, right: Array) -> None:
    """target -= the sum of left[i].T @ right[i]. Compiled, the target stays in the processor's registers."""
    target -= np.einsum("ikr,ikc->rc", left, right)
