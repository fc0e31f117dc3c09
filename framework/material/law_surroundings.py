"""What a law takes from outside its fields. Python looks it up at each call, but machine code has a copy."""

from __future__ import annotations

import dis
import functools
import hashlib
import math
from collections.abc import Callable
from functools import partial
from types import CodeType, FunctionType, MethodType, ModuleType

import numpy as np

from ..base.bytecode import code_objects, function_of, names_used
from ..kernels.holders import is_built_in
from ..kernels.sources import LITERAL, NAMED, find_source, is_helper, without_numba

Reader = Callable[[], object]


@functools.lru_cache(maxsize=1024)
def _global_names(code: CodeType) -> list[str]:
    instructions = (each for inner in code_objects(code) for each in dis.get_instructions(inner))
    return list({each.argval: None for each in instructions if each.opname == "LOAD_GLOBAL"})


def outer_readers(function: FunctionType) -> dict[str, Reader]:
    """For each global and closure variable of a function, a call that gives its present value."""
    code, space = function.__code__, function.__globals__
    readers: dict[str, Reader] = {
        name: partial(space.get, name) for name in _global_names(code) if name in space
    }
    cells = (pair for pair in zip(code.co_freevars, function.__closure__ or ()) if pair[0] != "__class__")
    return readers | {name: partial(getattr, cell, "cell_contents") for name, cell in cells}


def _bare(value: object) -> object:
    value = without_numba(value.__func__ if isinstance(value, staticmethod) else value)
    return function_of(value) or value


def _inside(value: object) -> list[object]:
    if is_helper(value):
        return [value.__defaults__, value.__kwdefaults__]
    if isinstance(value, dict):
        return list(value.items())
    return list(value) if isinstance(value, tuple | list) else []


def _describe(given: object, outer: tuple[int, ...] = ()) -> str:
    """The same in every process. Of an object that our compiler does not read, it has only the class."""
    value = _bare(given)
    if id(value) in outer:
        return "itself"
    inside = [_describe(each, (*outer, id(value))) for each in _inside(value)]
    if isinstance(value, np.ndarray):
        return f"{value.dtype}{value.shape}{hashlib.sha256(value.tobytes()).hexdigest()}"
    if isinstance(value, CodeType):
        counts = value.co_argcount, value.co_posonlyargcount, value.co_kwonlyargcount, value.co_flags
        names = value.co_names, value.co_varnames, value.co_freevars
        return f"{value.co_code.hex()}{counts}{names}{_describe(value.co_consts)}"
    if is_helper(value):
        return f"{_describe(value.__code__)}{inside}"
    if isinstance(value, NAMED):
        return f"{getattr(value, '__module__', '')}.{value.__name__}"
    if isinstance(value, frozenset):
        return str(sorted(map(_describe, value)))
    return repr(value) if isinstance(value, LITERAL) else f"{type(value).__name__}{inside}"


class Surroundings:
    """The class attributes, globals and functions that `respond` reaches, as they are now.

    `members` are those of the law's class, and `names` all that the functions may ask of any object.
    """

    def __init__(self, cls: type) -> None:
        self.members: dict[str, object] = {}
        self.names = {"respond": None}
        self._reached: dict[int, object] = {}
        self._places: list[tuple[str, Reader, object]] = []
        self._baked: list[tuple[str, object]] = []
        self._spaces: list[type | ModuleType] = [cls]
        asked: set[tuple[int, str]] = set()
        while due := [
            (n, name) for n in range(len(self._spaces)) for name in self.names if (n, name) not in asked
        ]:
            asked.update(due)
            for number, name in due:
                self._look_up(self._spaces[number], name, is_member=number == 0)
        others = [each for each in self._reached.values() if is_helper(each) and not is_built_in(each)]
        self.is_built_in = is_built_in(cls) and not others
        self._sources = list(map(find_source, others))
        self._contents = [
            (name, value, _describe(value))
            for name, _, value in self._places
            if isinstance(value, np.ndarray | list | tuple | dict)
        ]

    def _look_up(self, space: type | ModuleType, name: str, is_member: bool) -> None:
        if isinstance(space, ModuleType):
            if name in vars(space):
                self._watch(name, partial(vars(space).get, name))
            return
        owners = [base for base in space.__mro__ if name in vars(base) and base is not object]
        if not owners:
            return
        if is_member:
            self.members[name] = vars(owners[0])[name]
        # The numbers and strings of the law's own class go with its parameters.
        is_data = is_member and not is_helper(_bare(self.members[name]))
        self._watch(name, partial(getattr, space, name, None), is_baked=not is_data)
        for base in owners[1:]:  # `super()` may lead to these
            if is_helper(_bare(vars(base)[name])):
                self._watch(name, partial(vars(base).get, name))

    def _watch(self, name: str, read: Reader, is_baked: bool = True) -> None:
        self._places.append((name, read, value := read()))
        if is_baked:
            self._baked.append((name, value))
            self._follow(value)

    def _follow(self, given: object) -> None:
        value = _bare(given)
        if isinstance(value, LITERAL) or id(value) in self._reached:
            return
        self._reached[id(value)] = value
        if is_helper(value):
            self.names |= dict.fromkeys(names_used(value))
            for name, read in outer_readers(value).items():
                self._watch(name, read)
        elif isinstance(value, type | ModuleType) and value not in (math, np):
            self._spaces.append(value)
        for each in _inside(value):
            self._follow(each)

    def get_fingerprint(self) -> str:
        """Differs whenever the machine code must."""
        # Code that was kept for a law with a source must not make one without it seem to compile.
        missing = [found is None for found in self._sources]
        baked = [(name, _describe(each)) for name, each in self._baked]
        return hashlib.sha256(repr((baked, missing)).encode()).hexdigest()

    def get_texts(self) -> set[str]:
        """Those of the user's files."""
        return {found[0] for found in self._sources if found}

    def get_strangers(self) -> list[object]:
        """The objects that the fingerprint cannot tell from others of their class."""
        known = (*NAMED, np.ndarray, tuple, list, dict)
        return [each for each in self._reached.values() if not isinstance(each, known)]

    def find_change(self) -> str | None:
        """The name of something that has changed since."""
        for name, read, value in self._places:
            if read() is not value and not isinstance(value, MethodType):
                return name
        return next((name for name, value, text in self._contents if _describe(value) != text), None)
