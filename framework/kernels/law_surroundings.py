"""What a law takes from outside its fields. Python looks it up at each call, but numba freezes it."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from functools import partial
from types import FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np
from numba.extending import is_jitted

from ..base.bytecode import code_objects, function_of, members_reached, names_used


def is_built_in(cls: type) -> bool:
    return cls.__module__.startswith(__name__.split(".")[0] + ".")


def is_helper(value: Any) -> bool:
    """Whether it is a plain function, to be compiled along with the law that calls it."""
    return isinstance(value, FunctionType) and not (value.__module__ or "").startswith(("numpy", "numba"))


def outer_readers(function: FunctionType) -> dict[str, Any]:
    """For each global and closure variable of a function, a call that gives its present value."""
    space = function.__globals__
    readers: dict[str, Any] = {
        name: partial(space.get, name) for name in names_used(function) if name in space
    }
    cells = zip(function.__code__.co_freevars, function.__closure__ or ())
    return readers | {name: partial(getattr, cell, "cell_contents") for name, cell in cells}


def _reach(readers: dict[str, Any], names: list[str], seen: set[Any]) -> Iterator[tuple[str, Any]]:
    """These readers, and those of what the functions and modules among their values lead to."""
    for name, read in readers.items():
        yield name, read
        value = read()
        value = function_of(value) or value
        if is_helper(value) and value not in seen:
            seen.add(value)
            yield from _reach(outer_readers(value), names_used(value), seen)
        elif isinstance(value, ModuleType) and value not in (math, np) and (value, *names) not in seen:
            seen.add((value, *names))
            inside = {each: partial(vars(value).get, each) for each in names if each in vars(value)}
            yield from _reach(inside, names, seen)


def _describe(value: Any) -> str:
    value = function_of(value) or value
    if isinstance(value, np.ndarray):
        return f"{value.dtype}{value.shape}{value.tobytes()!r}"
    if isinstance(value, tuple | list):
        return f"{type(value).__name__}({', '.join(map(_describe, value))})"
    if isinstance(value, ModuleType | type):
        return value.__name__
    if not is_helper(value):
        # A user's own compiled function keeps its name when it is defined again.
        return repr(value) + (str(id(value)) if is_jitted(value) else "")
    codes = [(code.co_code, code.co_names, code.co_consts) for code in code_objects(value.__code__)]
    return re.sub(r"<code object .*?>", "", repr(codes)) + _describe(value.__defaults__)


class Surroundings:
    """The class attributes, globals and functions that `respond` reaches, as they are now."""

    def __init__(self, cls: type) -> None:
        members = {name: partial(getattr, cls, name, None) for name in members_reached(cls, "respond")}
        self._members = set(members.values())
        self._places = [(name, read, read()) for name, read in _reach(members, [], set())]
        self._contents = [
            (name, value, _describe(value))
            for name, _, value in self._places
            if isinstance(value, np.ndarray | list | tuple)
        ]

    def describe(self) -> str:
        """Text that differs whenever the machine code must. The data of the class go in the record."""
        return "".join(
            name + _describe(value)
            for name, read, value in self._places
            if read not in self._members or function_of(value)
        )

    def find_change(self) -> str | None:
        """The name of something that has changed since."""
        for name, read, value in self._places:
            if read() is not value and not isinstance(value, MethodType):
                return name
        return next((name for name, value, text in self._contents if _describe(value) != text), None)
