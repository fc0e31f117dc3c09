"""What elements, sections and materials share: default messages, their bookkeeping, and copying."""

from __future__ import annotations

import copy
import functools
import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Mapping
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Array
from ..base.spellings import join_spellings
from ..base.storable import stored
from ..base.validation import as_instance
from .clock import Clocked

# The bookkeeping lives in the user's own object, under keys that no attribute of theirs can have.
TRIAL, COMMITTED, INITIAL = "<trial>", "<committed>", "<initial tangent>"
# A snapshot names its class, whose declaration tells a checkpoint what to store of it.
SNAPSHOT_OF = "<class>"


def attributes_of(instance: object) -> dict[str, Any]:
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


@stored("Component", "time dt")
class Component(Clocked, ABC):
    """An object with a trial and a committed state.

    Users' classes derive from it, so whatever is no public message starts with an underscore. The plain
    names are theirs.
    """

    _trial_message: ClassVar[str] = ""
    _messages: ClassVar[tuple[str, ...]] = (
        *("get_tangent", "get_initial_tangent", "get_results", "get_snapshot", "set_snapshot"),
        *("commit", "revert", "set_time"),
    )

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        noting = {cls._trial_message: _noting_trial, "commit": _noting_commit, "revert": _noting_revert}
        join_spellings(cls, Component, cls._messages, noting)

    @classmethod
    def __attrs_init_subclass__(cls) -> None:
        # The pair that attrs writes for slots would copy the fields and lose all other state.
        for name in ("__getstate__", "__setstate__"):
            if inspect.isfunction(own := vars(cls).get(name)) and own.__name__.startswith("slots_"):
                delattr(cls, name)

    def __getstate__(self) -> dict[str, Any]:
        return attributes_of(self)

    def __setstate__(self, state: Any) -> None:
        for name, value in state.items():
            object.__setattr__(self, name, value)

    @abstractmethod
    def get_tangent(self) -> float | Array:
        """The derivative of the stress or residual at the trial state."""

    def commit(self) -> None:
        """Accept the trial state. An object with a history stores it here."""

    def revert(self) -> None:
        """Return to the committed state; by default, by sending the committed trial again."""
        if self.__dict__.get(TRIAL) is not None:
            committed = self.__dict__.get(COMMITTED)
            self._send_trial(self._zero_trial() if committed is None else copy.copy(committed))

    def get_initial_tangent(self) -> float | Array:
        """The tangent before any trial."""
        noted: float | Array | None = self.__dict__.get(INITIAL)
        return self._virgin_tangent() if noted is None else noted

    def get_results(self) -> Mapping[str, ArrayLike]:
        """Named values of the object's own, for reading and for `keep=`."""
        return {}

    def get_snapshot(self) -> object:
        """A copy of the whole state, which `set_snapshot` brings back."""
        return copy.deepcopy(attributes_of(self), self._copy_memo()) | {SNAPSHOT_OF: type(self)}

    def set_snapshot(self, snapshot: object) -> None:
        state = copy.deepcopy(as_instance(snapshot, "A snapshot", dict), self._copy_memo())
        state.pop(SNAPSHOT_OF, None)
        self.__dict__.clear()
        Component.__setstate__(self, state)

    def copy(self) -> Self:
        """An independent twin with the same state."""
        shared = self._copy_memo()
        del shared[id(self)]
        return copy.deepcopy(self, shared)

    if TYPE_CHECKING:  # `join_spellings` makes these
        getResults, getSnapshot, setSnapshot = get_results, get_snapshot, set_snapshot

    def _stack_key(self) -> Hashable:
        """Objects of one class share a stack when their keys are equal."""
        return None

    def _copy_memo(self) -> dict[int, Any]:
        """What a copy refers to and does not duplicate, as a `deepcopy` memo."""
        return {id(self): self}

    def _zero_trial(self) -> float | Array:
        return 0.0

    def _send_trial(self, value: float | Array) -> None:
        getattr(self, self._trial_message)(value)

    def _derives_initial_tangent(self) -> bool:
        return True

    def _virgin_tangent(self) -> float | Array:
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
    return frozenset(name for name in cls._messages if getattr(cls, name) is not getattr(owner, name))
