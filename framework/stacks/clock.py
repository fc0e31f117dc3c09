"""The attributes `time` and `dt`, which hold the clock unless a user's class has its own use for them."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Container
from types import MemberDescriptorType
from typing import ClassVar

from ..base.errors import ModelError, shown
from ..base.validation import is_number
from ..base.warning import warn

CLOCK_NAMES = ("time", "dt")

# What was last written for the clock, the names that are not the clock's, and a mark where it needs no care.
WRITTEN, OWN_NAMES, IS_PLAIN = "<clock>", "<own clock names>", "<plain clock>"


class Clocked:
    time: float = 0.0
    dt: float = 0.0

    _fields_are_compiled: ClassVar[bool] = False

    def set_time(self, time: float, dt: float) -> None:
        """The next trials belong to a step of length `dt` that ends at the calendar `time`."""
        notes = self.__dict__
        if IS_PLAIN in notes and notes[WRITTEN] == (self.time, self.dt):  # every point comes here each step
            notes["time"], notes["dt"] = notes[WRITTEN] = (time, dt)
            return
        own = own_clock_names(self)
        if self.set_time.__module__.startswith(str(__package__)):  # a user's override knows what the two mean
            require_unwritten(self)
        warn_of_lost_parameters(self, time, dt)
        for name, value in zip(CLOCK_NAMES, (time, dt)):
            if name not in own:
                object.__setattr__(self, name, value)
        notes[WRITTEN] = (self.time, self.dt)
        if not (own or clock_parameters(self)) and notes.keys() >= {"time", "dt"}:
            notes[IS_PLAIN] = True

    setTime = set_time

    @classmethod
    def _internal_names(cls) -> Container[str]:
        return ()


def clock_parameters(part: Clocked) -> frozenset[str]:
    kind: type = type(part)
    return _parameters_of(kind)


@functools.lru_cache(maxsize=1024)
def _parameters_of(cls: type) -> frozenset[str]:
    """The names of the clock that the constructor takes."""
    return frozenset(inspect.signature(cls.__init__).parameters).intersection(CLOCK_NAMES)  # type: ignore[misc]


def own_clock_names(part: Clocked) -> tuple[str, ...]:
    """The names that are the object's own and never overwritten. Settled before the clock first moves."""
    notes = part.__dict__
    if OWN_NAMES not in notes:
        notes[OWN_NAMES] = tuple(name for name in CLOCK_NAMES if _is_own(part, name))
    own: tuple[str, ...] = notes[OWN_NAMES]
    return own


def _is_own(part: Clocked, name: str) -> bool:
    if name in part._internal_names():
        return True
    declared = inspect.getattr_static(type(part), name)
    is_compiled_field = isinstance(declared, MemberDescriptorType) and part._fields_are_compiled
    if not is_compiled_field and (inspect.isdatadescriptor(declared) or inspect.isroutine(declared)):
        return True
    is_parameter = is_compiled_field or name in clock_parameters(part)
    return is_parameter and WRITTEN not in part.__dict__ and not _is_blank(getattr(part, name, None))


def _is_blank(value: object) -> bool:
    """Whether it may only stand in for the clock until that is first set."""
    return value is None or (is_number(value) and value == 0)


def require_unwritten(part: Clocked) -> None:
    own = own_clock_names(part)
    for name, written in zip(CLOCK_NAMES, part.__dict__.get(WRITTEN, (0.0, 0.0))):
        value = getattr(part, name, None)
        if name not in own and value is not None and not (is_number(value) and value == written):
            raise ModelError(
                f"{type(part).__name__} has set its attribute {name} to {shown(value)}, but set_time() keeps "
                "the analysis's clock there and would overwrite it. Give your attribute another name."
            )


def warn_of_lost_parameters(part: Clocked, time: float, dt: float) -> None:
    """A parameter of zero may be a true one, or may only declare the clock. It is taken for the clock."""
    for name, value in zip(CLOCK_NAMES, (time, dt)):
        if value and name in clock_parameters(part) and name not in own_clock_names(part):
            warn(
                f"The parameter {name} of {type(part).__name__} is zero, so it now holds the analysis's "
                f"clock. Rename it if it means something else. To read the clock, self.{name} is enough.",
                type(part),
            )
