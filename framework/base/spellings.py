"""One method under two names, `get_tangent` and `getTangent`, for calling, overriding and `super()`."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from .errors import ModelError

Method = Callable[..., Any]
Notes = Mapping[str, Callable[[Method], Method]]
"""For some messages, a decorator that keeps the framework's books around the class's own method."""


def camel_case(message: str) -> str:
    first, *rest = message.split("_")
    return first + "".join(word.title() for word in rest)


def is_noting(function: object) -> bool:
    """Whether this very function is one of our wrappers. A user's decorator copies its attributes."""
    return inspect.isfunction(function) and vars(function).get("noted") is function


def join_spellings(cls: type, family: type, messages: Sequence[str], notes: Notes) -> None:
    """Give `cls` and its bases both spellings of each message. Those outside the `family` stay untouched."""
    lineage: list[type] = []
    for owner in cls.__mro__[:-1]:
        if issubclass(owner, family):
            for message in messages:
                _join(owner, message, notes)
        elif "<speaks for>" not in vars(owner) and vars(lineage[-1]).get("<speaks for>") is not owner:
            lineage += filter(None, [_interpreter(owner, messages, notes)])
        lineage.append(owner)
    if len(lineage) >= len(cls.__mro__):
        cls.__bases__ = tuple(lineage[1:])
    _repoint_super(cls)


def _own_spelling(owner: type, message: str) -> str | None:
    own = [name for name in dict.fromkeys([message, camel_case(message)]) if name in vars(owner)]
    if len(own) > 1 and vars(owner)[own[0]] is not vars(owner)[own[1]]:
        raise ModelError(f"{owner.__name__} defines both {' and '.join(own)}, which are one method.")
    return own[0] if own else None


def _join(owner: type, message: str, notes: Notes) -> None:
    if (spelling := _own_spelling(owner, message)) is None:
        return
    function = vars(owner)[spelling]
    if message in notes and not is_noting(function):
        function = functools.wraps(function)(notes[message](function))
        vars(function)["noted"] = function
    for name in (message, camel_case(message)):
        if vars(owner).get(name) is not function:
            setattr(owner, name, function)


def _interpreter(mixin: type, messages: Sequence[str], notes: Notes) -> type | None:
    """A base to stand just before a foreign mixin, and pass both spellings on in the mixin's own."""
    spoken = {
        message: spelling
        for message in messages
        if (spelling := _own_spelling(mixin, message))
        and (message in notes or not {message, camel_case(message)} <= vars(mixin).keys())
    }
    if not spoken:
        return None
    # Python lets a class change its first base only for one of the same memory layout.
    slots = ["__dict__"] * bool(mixin.__dictoffset__) + ["__weakref__"] * bool(mixin.__weakrefoffset__)
    layout = {} if len(slots) == 2 else {"__slots__": tuple(slots)}
    namespace = {"<speaks for>": mixin, "__module__": mixin.__module__, **layout}
    interpreter = type(f"{mixin.__name__}Spellings", (), namespace)
    for message, spelling in spoken.items():
        setattr(
            interpreter, message, functools.wraps(getattr(mixin, spelling))(_passing(interpreter, spelling))
        )
        _join(interpreter, message, notes)
    return interpreter


def _passing(interpreter: type, spelling: str) -> Method:
    def pass_on(self: object, *arguments: object, **named: object) -> object:
        return getattr(super(interpreter, self), spelling)(*arguments, **named)

    return pass_on


def _repoint_super(cls: type) -> None:
    """attrs rebuilds a class for its slots, and cannot see `super()` inside our wrappers."""
    for function in (each.__wrapped__ for each in vars(cls).values() if is_noting(each)):
        if (
            inspect.isfunction(function)
            and function.__closure__
            and "__class__" in function.__code__.co_freevars
        ):
            cell = function.__closure__[function.__code__.co_freevars.index("__class__")]
            if cell.cell_contents not in cls.__mro__ and cell.cell_contents.__name__ == cls.__name__:
                cell.cell_contents = cls
