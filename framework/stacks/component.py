"""What elements, sections and materials share: two spellings, default messages and copying."""

from __future__ import annotations

import copy
import functools
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from ..base.errors import ModelError

if TYPE_CHECKING:
    from .stack import Stack

# The bookkeeping lives in the user's own object, under keys that no attribute of theirs can have.
TRIAL, COMMITTED, INITIAL = "<trial>", "<committed>", "<initial tangent>"


def camel_case(message: str) -> str:
    first, *rest = message.split("_")
    return first + "".join(word.title() for word in rest)


def attributes_of(instance: Any) -> dict[str, Any]:
    """Everything an object holds, in its slots and in its dictionary."""
    state = object.__getstate__(instance)
    return {**(state[0] or {}), **state[1]} if isinstance(state, tuple) else dict(state or {})  # type: ignore[call-overload]


def _noting_trial(function: Callable[..., None]) -> Callable[..., None]:
    def set_trial(self: Component, *value: Any, **named: Any) -> None:
        notes = self.__dict__
        if INITIAL not in notes:
            notes[INITIAL] = None
            if self._derives_initial_tangent():
                notes[INITIAL] = self._virgin_tangent()
        function(self, *value, **named)
        notes[TRIAL] = value[0] if value else next(iter(named.values()))

    return set_trial


def _noting_commit(function: Callable[..., None]) -> Callable[..., None]:
    def commit(self: Component) -> None:
        function(self)
        notes = self.__dict__
        trial = notes.get(TRIAL)
        notes[COMMITTED] = trial.copy() if type(trial) is np.ndarray else copy.copy(trial)

    return commit


def _noting_revert(function: Callable[..., None]) -> Callable[..., None]:
    def revert(self: Component) -> None:
        function(self)
        self.__dict__[TRIAL] = self.__dict__.get(COMMITTED)

    return revert


def is_noting(function: Any) -> bool:
    """Whether this very function is one of our wrappers. A user's decorator copies its attributes."""
    return getattr(function, "noted", False) is function


def _join_spellings(owner: type, message: str, noting: Callable[..., Any] | None) -> None:
    """Give both spellings of a message that `owner` defines the same function."""
    spellings = {message, camel_case(message)}
    functions = {vars(owner)[name] for name in spellings if name in vars(owner)}
    if len(functions) > 1:
        raise ModelError(f"{owner.__name__} defines both {' and '.join(spellings)}, which are one method.")
    for function in functions:
        if noting and not is_noting(function):
            function = functools.wraps(function)(noting(function))
            vars(function)["noted"] = function
        for name in spellings:
            if vars(owner).get(name) is not function:
                setattr(owner, name, function)


def _repoint_super(cls: type) -> None:
    """attrs rebuilds a class for its slots, and cannot see `super()` inside our wrappers."""
    for member in vars(cls).values():
        function = getattr(member, "__wrapped__", None) if is_noting(member) else None
        if function is not None and "__class__" in function.__code__.co_freevars:
            cell = function.__closure__[function.__code__.co_freevars.index("__class__")]
            if cell.cell_contents not in cls.__mro__ and cell.cell_contents.__name__ == cls.__name__:
                cell.cell_contents = cls


class Component(ABC):
    """An object with a trial and a committed state."""

    trial_message: ClassVar[str] = ""
    messages: ClassVar[tuple[str, ...]] = (
        *("get_tangent", "get_initial_tangent", "get_results", "get_snapshot", "set_snapshot"),
        *("commit", "revert", "set_time"),
    )
    time: float = 0.0
    dt: float = 0.0

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        noting = {cls.trial_message: _noting_trial, "commit": _noting_commit, "revert": _noting_revert}
        for owner in cls.__mro__[:-1]:
            for message in cls.messages:
                _join_spellings(owner, message, noting.get(message))
        _repoint_super(cls)

    @classmethod
    def __attrs_init_subclass__(cls) -> None:
        # The pair that attrs writes for slots would copy the fields and lose all other state.
        for name in ("__getstate__", "__setstate__"):
            if getattr(vars(cls).get(name), "__name__", "").startswith("slots_"):
                delattr(cls, name)

    def __getstate__(self) -> dict[str, Any]:
        return attributes_of(self)

    def __setstate__(self, state: dict[str, Any]) -> None:
        for name, value in state.items():
            object.__setattr__(self, name, value)

    @abstractmethod
    def get_tangent(self) -> Any:
        """The derivative of the stress or residual at the trial state."""

    def commit(self) -> None:  # noqa: B027
        """Accept the trial state. An object with a history stores it here."""

    def revert(self) -> None:
        """Return to the committed state; by default, by sending the committed trial again."""
        if self.__dict__.get(TRIAL) is not None:
            committed = self.__dict__.get(COMMITTED)
            self._send_trial(self._zero_trial() if committed is None else copy.copy(committed))

    def set_time(self, time: float, dt: float) -> None:
        """The next trials belong to a step of length `dt` that ends at the calendar `time`."""
        self.__dict__.update(time=time, dt=dt)

    def get_initial_tangent(self) -> Any:
        """The tangent before any trial."""
        noted = self.__dict__.get(INITIAL)
        return self._virgin_tangent() if noted is None else noted

    def get_results(self) -> dict[str, Any]:
        """Named values of the object's own, for reading and for `keep=`."""
        return {}

    def get_snapshot(self) -> Any:
        """A copy of the whole state, which `set_snapshot` brings back."""
        return copy.deepcopy(attributes_of(self), self._shared())

    def set_snapshot(self, snapshot: Any) -> None:
        state = copy.deepcopy(snapshot, self._shared())
        self.__dict__.clear()
        Component.__setstate__(self, state)

    def copy(self) -> Self:
        """An independent twin with the same state."""
        shared = self._shared()
        del shared[id(self)]
        return copy.deepcopy(self, shared)

    def stack_key(self) -> Any:
        """Objects of one class share a stack when their keys are equal."""
        return None

    def _shared(self) -> dict[int, Any]:
        """What a copy refers to and does not duplicate, as a `deepcopy` memo."""
        return {id(self): self}

    def _zero_trial(self) -> Any:
        return 0.0

    def _send_trial(self, value: Any) -> None:
        getattr(self, self.trial_message)(value)

    def _derives_initial_tangent(self) -> bool:
        return True

    def _virgin_tangent(self) -> Any:
        try:
            tangent = self.get_tangent()
            if np.any(tangent):
                return copy.copy(tangent)
        except (AttributeError, TypeError):
            pass
        # Some classes know their tangent only after a trial.
        twin = self.copy()
        twin.__dict__[INITIAL] = None
        twin._send_trial(self._zero_trial())
        return copy.copy(twin.get_tangent())


@functools.lru_cache(maxsize=1024)
def overridden_messages(cls: Any) -> frozenset[str]:
    """The messages that `cls` answers otherwise than the class whose `make_stack` it inherits."""
    owner = next(base for base in cls.__mro__ if "make_stack" in vars(base))
    return frozenset(name for name in cls.messages if getattr(cls, name) is not getattr(owner, name))


class Stacked(Component):
    """A component whose formulation is a stack. It answers as a row of one, alone or among many."""

    _stack: Any = None
    _row: int = 0

    @abstractmethod
    def _stack_alone(self) -> Stack: ...

    @property
    def stack(self) -> Any:
        if self._stack is None:
            self.bind(self._stack_alone(), 0)
        return self._stack

    def bind(self, stack: Stack | None, row: int) -> Self:
        notes = self.__dict__
        notes["_stack"], notes["_row"] = stack, row
        return self

    def get_tangent(self) -> Any:
        return self.stack.get_tangent()[self._row].copy()

    def get_initial_tangent(self) -> Any:
        if self._derives_initial_tangent():
            return super().get_initial_tangent()
        return self.stack.get_initial_tangent()[self._row].copy()

    def commit(self) -> None:
        self.stack.commit(self._mask())

    def revert(self) -> None:
        self.stack.revert(self._mask())

    def set_time(self, time: float, dt: float) -> None:
        super().set_time(time, dt)
        self.stack.set_time(time, dt)

    def get_results(self) -> dict[str, Any]:
        return dict(self.stack.get_results(self._row))

    def _derives_initial_tangent(self) -> bool:
        return "get_tangent" in overridden_messages(type(self))

    def _mask(self) -> Any:
        return None if self.stack.size == 1 else np.arange(self.stack.size) == self._row

    def _with_row(self, rows: Any, value: Any, what: str) -> Any:
        """A copy of a stack's array in which this object's row is `value`."""
        if np.shape(value) != rows.shape[1:]:
            raise ModelError(
                f"{type(self).__name__} takes {what} of shape {rows.shape[1:]}, not {np.shape(value)}."
            )
        changed = rows.copy()
        changed[self._row] = value
        return changed
