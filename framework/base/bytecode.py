"""What a method reads and writes, found without its source: a notebook cell or `exec` keeps none."""

import dis
import inspect
import itertools
from collections.abc import Iterator
from types import CodeType, FunctionType
from typing import Any


def code_objects(code: CodeType) -> Iterator[CodeType]:
    """A function's code and that of the functions inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from code_objects(constant)


def names_used(function: FunctionType) -> list[str]:
    return list(dict.fromkeys(name for code in code_objects(function.__code__) for name in code.co_names))


def members_reached(cls: type, entry: str) -> dict[str, Any]:
    """The class attributes that the method `entry` may use, itself and through its helpers."""
    found: dict[str, Any] = {}
    waiting = [entry]
    while waiting:
        name = waiting.pop()
        if name not in found and hasattr(cls, name) and not name.startswith("__"):
            found[name] = inspect.getattr_static(cls, name)
            function = function_of(found[name])
            waiting += names_used(function) if function else []
    return found


def function_of(member: Any) -> FunctionType | None:
    function = member.fget if isinstance(member, property) else member
    return function if isinstance(function, FunctionType) else None


def written_attributes(cls: type, entry: str) -> dict[str, str]:
    """The attributes of `self` that the method `entry` or its helpers assign, each with its place."""
    written = {}
    for member in members_reached(cls, entry).values():
        function = function_of(member)
        if function is None or not function.__code__.co_argcount:
            continue
        self_name = function.__code__.co_varnames[0]
        for code in code_objects(function.__code__):
            for before, instruction in itertools.pairwise(dis.get_instructions(code)):
                loaded = (
                    before.argval[-1] if isinstance(before.argval, tuple) and before.argval else before.argval
                )
                # `self.x += 1` reaches its store through SWAP, which hides whose attribute it is.
                if instruction.opname == "STORE_ATTR" and (loaded == self_name or before.opname == "SWAP"):
                    line = instruction.positions.lineno if instruction.positions else code.co_firstlineno
                    written[instruction.argval] = f"{code.co_filename}, line {line}"
    return written
