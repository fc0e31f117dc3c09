"""Objects whose arrays kernels work on, and the marks on their methods."""

from __future__ import annotations

import functools
from collections.abc import Callable
from numbers import Real
from operator import attrgetter
from typing import TYPE_CHECKING, Any, ClassVar, Generic, Protocol, TypeVar, overload
from weakref import ref

import numpy as np

from ..base.arrays import Array
from ..base.many_objects import cached_property

Value = TypeVar("Value", float, int, bool)
_READERS, _READERS_ROOM = "<readers>", 64
_PACKAGE = __name__.partition(".")[0] + "."


class Reader(Protocol):
    """A link whose table has the addresses of a holder's arrays."""

    def unlink(self) -> None: ...


class _Readers:
    """Those of one holder, each with the attributes that it has read. It keeps no past analysis alive."""

    def __init__(self) -> None:
        self.names: set[str] = set()
        self.read: list[tuple[ref[Reader], frozenset[str]]] = []
        self.room = _READERS_ROOM

    def unlink(self, name: str | None) -> None:
        earlier, self.read = self.read, [each for each in self.read if not (name is None or name in each[1])]
        for reference, names in earlier:
            if (name is None or name in names) and (reader := reference()) is not None:
                reader.unlink()

    def sweep(self) -> None:
        self.read = list(dict.fromkeys(each for each in self.read if each[0]() is not None))
        self.room = _READERS_ROOM + 2 * len(self.read)


class Holder:
    """What `self` is in a kernel. There its attributes are read as follows.

    An array is itself, and a `scalar` its number. Another holder, a list or tuple of holders or a dictionary
    leads on to its own attributes. A plain method or property is compiled into its caller, and a message is
    called by address. Any other value is a constant, for each of which the kernel is compiled anew.
    """

    row_axes: ClassVar[int] = 0
    """How many leading axes of its arrays count rows."""
    is_exclusive: ClassVar[bool] = False
    """Promises that no other holder has its arrays, which lets a loop over its rows run as vectors."""

    def __setattr__(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)
        if _READERS in self.__dict__ and name in (readers := self.__dict__[_READERS]).names:
            readers.unlink(name)

    def __getstate__(self) -> dict[str, Any]:
        derived = _derived_names(type_of(self))
        return {name: value for name, value in self.__dict__.items() if name not in derived}

    def become(self, other: Holder) -> None:
        """Take over all that another holder of this class has, and so every address."""
        if _READERS in self.__dict__:
            self.__dict__[_READERS].unlink(None)
        state = other.__getstate__()
        self.__dict__.clear()
        self.__dict__.update(state)

    def note_reader(self, reader: Reader, names: frozenset[str]) -> None:
        """It is to be unlinked when one of these attributes is assigned."""
        readers = self.__dict__.get(_READERS) or self.__dict__.setdefault(_READERS, _Readers())
        readers.names |= names
        readers.read.append((ref(reader), names))
        if len(readers.read) > readers.room:
            readers.sweep()

    def prepare(self) -> None:
        """Called before the addresses of its arrays are taken."""

    def explain(self, error: BaseException) -> BaseException:
        """Called with an error that passes through one of its messages."""
        return error


class Rows(Holder):
    """A holder of `size` like things. In a kernel it is one of them, and each array is that one's row.

    Rows that it holds are the same row of theirs. With two `row_axes` they are several to each of its own,
    and can be iterated. A message to a range of rows is one call.
    """

    row_axes, size = 1, 1
    row: int
    """In a kernel: the number of the row, or of the first one of a range."""


class Arrays(Holder):
    """Named arrays, such as those that all rows of another holder share."""

    def __init__(self, **arrays: object) -> None:
        self.__dict__.update(arrays)

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...


class Columns(Arrays, Rows):
    """Named arrays with a row each of `size`."""


class Compilable:
    """A plain object whose methods kernels can run, through a `Mirror` of the fields that they read."""

    _mirrored: ClassVar[tuple[str, ...] | None] = ()
    """Those fields; None if the methods must run in Python."""


class Mirror(Holder):
    """Stands for its `original` in a kernel. Its numbers are copies, so any value has the same code."""

    def __init__(self, original: object, **fields: object) -> None:
        self.__dict__.update(fields, original=original)
        self._read = attrgetter("__class__", *fields)
        self._values = self._read(original)

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...

    def is_true_to(self, original: object) -> bool:
        return original is self.__dict__["original"] and bool(self._read(original) == self._values)


def mirror_of(original: Compilable) -> Mirror | None:
    """None if the object or one that it holds is a user's, or has had a method replaced."""
    kind, fields = type(original), dict[str, object]()
    if kind._mirrored is None or not is_built_in(kind) or any(map(callable, vars(original).values())):
        return None
    for name in kind._mirrored:
        fields[name] = value = getattr(original, name)
        if isinstance(value, Compilable):
            fields[name] = mirror_of(value)
            if fields[name] is None:
                return None
        elif isinstance(value, Real) and not isinstance(value, bool):
            fields[name] = np.array(float(value))
    return Mirror(original, **fields)


def type_of(value: object) -> type:
    """As a key to a cache. A type checker doubts that a more exact type can be hashed."""
    return type(value)


def count_rows(holder: Holder) -> int:
    return holder.size if isinstance(holder, Rows) else 1


def is_built_in(code: type | Callable[..., object]) -> bool:
    return (code.__module__ or "").startswith(_PACKAGE)


@functools.cache
def _derived_names(kind: type) -> frozenset[str]:
    """Links and cached views mean nothing in a copy."""
    members = (item for base in kind.__mro__ for item in vars(base).items())
    derived = (Message, cached_property, functools.cached_property)
    return frozenset(name for name, member in members if isinstance(member, derived)) | {_READERS}


class scalar(Generic[Value]):
    """Declares a number of a holder that Python and kernels both read and write. It is one for all rows."""

    def __init__(self, initial: Value) -> None:
        self.initial: Value = initial

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def cell(self, holder: Holder) -> Array:
        cell: Array | None = holder.__dict__.get(self.name)
        if cell is None:
            cell = holder.__dict__[self.name] = np.array(self.initial)
        return cell

    @overload
    def __get__(self, holder: None, owner: type) -> scalar[Value]: ...

    @overload
    def __get__(self, holder: Holder, owner: type) -> Value: ...

    def __get__(self, holder: Holder | None, owner: type) -> scalar[Value] | Value:
        if holder is None:
            return self
        cell = holder.__dict__.get(self.name)
        return self.initial if cell is None else cell.item()

    def __set__(self, holder: Holder, value: Value) -> None:
        cell = holder.__dict__.get(self.name)
        (self.cell(holder) if cell is None else cell)[()] = value


class Message:
    """A method that is called by address, for a range of rows. It takes and returns nothing else."""

    def __init__(self, function: Callable[..., None], is_compiled: bool, is_ranged: bool) -> None:
        self.function, self.is_compiled, self.is_ranged = function, is_compiled, is_ranged
        self.__doc__ = function.__doc__

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name
