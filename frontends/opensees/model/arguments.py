"""The positional arguments of a command, read from left to right."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from types import EllipsisType
from typing import Any, TypeVar, overload

import numpy as np

from ....framework.base.errors import ModelError, shown, unknown
from ....framework.base.validation import as_finite

Argument = int | float | np.integer | np.floating | str
"""An item of a command's list: a tag, a number, a word or a flag. A number may be given as text."""

Choice = TypeVar("Choice")
Reader = Callable[["Arguments", str], object]


def unsupported(what: str, name: object, valid: Iterable[str]) -> ModelError:
    return ModelError(str(unknown(what, name, valid)).replace("Unknown", "Unsupported", 1))


def _as_number(value: object) -> object:
    """Scripts often pass numbers as text."""
    try:
        return float(value) if isinstance(value, str) else int(value) if isinstance(value, bool) else value
    except ValueError:
        return value


def as_integer(value: object, what: str) -> int:
    if type(value) is int:
        return value
    number = as_finite(_as_number(value), what)
    if not number.is_integer():
        raise ModelError(f"{what} must be a whole number, not {shown(value)}.")
    return int(number)


class Arguments:
    """As a context manager it refuses what is left unread, and puts the command before any error."""

    def __init__(self, command: str, values: Sequence[object]) -> None:
        self.command, self.values, self.position = command, values, 0

    def __enter__(self) -> Arguments:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if error is None and self.position == len(self.values):
            return
        try:
            if error is None:
                self.finish()
        except ModelError as unread:
            raise self._located(unread) from None
        if isinstance(error, ModelError):
            self._located(error)

    def _located(self, error: ModelError) -> ModelError:
        first = [shown(each) for each in self.values[:3]] + ["..."] * (len(self.values) > 3)
        error.args = (f"{self.command}({', '.join(first)}): {error}",)
        return error

    def finish(self) -> None:
        """Call it before changing the model, so that a refused command leaves no trace."""
        if self.remain:
            raise ModelError(f"Unsupported argument {shown(self.values[self.position])}.")

    @property
    def remain(self) -> int:
        return len(self.values) - self.position

    @property
    def at_number(self) -> bool:
        return self.position < len(self.values) and not isinstance(
            _as_number(self.values[self.position]), str
        )

    def count_numbers(self) -> int:
        """How many numbers come before the next word."""
        rest = [
            isinstance(each, str) and isinstance(_as_number(each), str)
            for each in self.values[self.position :]
        ]
        return rest.index(True) if True in rest else len(rest)

    def take(self, name: str) -> object:
        if self.position == len(self.values):
            raise ModelError(f"{name} is missing.")
        self.position += 1
        return self.values[self.position - 1]

    @overload
    def number(self, name: str, default: float = ...) -> float: ...
    @overload
    def number(self, name: str, default: None) -> float | None: ...
    def number(self, name: str, default: float | EllipsisType | None = ...) -> float | None:
        if self.position < len(self.values):  # scripts call this millions of times
            value = self.values[self.position]
            if type(value) is float and math.isfinite(value):
                self.position += 1
                return value
        if default is not ... and not self.at_number:
            return default
        return as_finite(_as_number(self.take(name)), name)

    @overload
    def integer(self, name: str, default: int = ...) -> int: ...
    @overload
    def integer(self, name: str, default: None) -> int | None: ...
    def integer(self, name: str, default: int | EllipsisType | None = ...) -> int | None:
        if self.position < len(self.values) and type(value := self.values[self.position]) is int:
            self.position += 1
            return value
        if default is not ... and not self.at_number:
            return default
        return as_integer(self.take(name), name)

    def named(self, names: str) -> list[float]:
        """A number for each of the blank-separated `names`."""
        return [self.number(name) for name in names.split()]

    def numbers(self, name: str, count: int | None = None) -> list[float]:
        """All numbers up to the next word."""
        found = [self.number(name) for _ in range(self.count_numbers())]
        if count is not None and len(found) != count:
            raise ModelError(f"Give {count} values for {name}, not {len(found)}.")
        return found

    def integers(self, name: str, count: int | None = None) -> list[int]:
        return [as_integer(each, name) for each in self.numbers(name, count)]

    def tag_range(self, name: str) -> list[int]:
        return self.integers(name, 2)

    def switch(self, name: str) -> bool:
        """A flag that may be followed by 0 or 1."""
        return bool(self.integer(name, 1))

    def present(self, name: str) -> bool:
        return True

    def choice(self, name: str, valid: Mapping[str, Choice]) -> Choice:
        word = self.take(f"The {name}")
        if not isinstance(word, str) or word not in valid:
            raise unsupported(name, word, valid)
        return valid[word]

    def flags(self, **readers: Reader) -> dict[str, Any]:
        """The values of flags such as "-mass", in any order, by their names without the dash."""
        found = {}
        while (
            self.remain and (word := str(self.values[self.position])).startswith("-") and not self.at_number
        ):
            if word[1:] not in readers:
                raise unsupported("flag", word, [f"-{name}" for name in readers])
            self.position += 1
            found[word[1:]] = readers[word[1:]](self, word)
        return found


NUMBER, INTEGER, NUMBERS, INTEGERS = (
    Arguments.number,
    Arguments.integer,
    Arguments.numbers,
    Arguments.integers,
)
SWITCH, PRESENT, ANY = Arguments.switch, Arguments.present, Arguments.take
