"""Quantities that follow the calendar or the age: a number, a function, or a table."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import ClassVar

import numpy as np

from ...framework.base.arrays import Numbers
from ...framework.base.errors import ModelError, shown
from ...framework.base.validation import as_finite, as_items, as_numbers, is_number

TimeFunction = float | Callable[[float], float] | tuple[tuple[float, ...], ...]


class CreepFunction:
    """A built-in phi(t, t0). A user's function is only ever called."""

    __slots__ = ()

    needs_age: ClassVar[bool] = False
    """Whether a load at the age of zero is a mistake."""


class ShrinkageFunction:
    """A built-in strain as a function of the age. A user's function is only ever called."""

    __slots__ = ()

    @property
    def corners(self) -> tuple[float, ...]:
        """The ages at which it is not smooth. Steps end on them."""
        return ()


def as_time_function(value: float | Callable[[float], float] | Iterable[Numbers], what: str) -> TimeFunction:
    """A number, a function of time, or a table of (time, value)."""
    if callable(value):
        return value
    if is_number(value):
        return as_finite(value, what)
    rows = as_items(value, f"{what}, if no number or function,")
    table = tuple(as_numbers(row, f"a (time, value) row of {what}", 2) for row in rows)
    if not table or np.any(np.diff([time for time, _ in table]) <= 0):
        raise ModelError(f"The times in {what} must rise, but it is {shown(value)}.")
    return table


def value_at(function: TimeFunction, time: float) -> float:
    if isinstance(function, tuple):
        times, values = np.transpose(function)
        return float(np.interp(time, times, values))
    if callable(function):
        return as_finite(function(time), f"The value of {shown(function)} at {time:g}")
    return function


def corners_of(function: TimeFunction) -> Sequence[float]:
    """The times at which it is known not to be smooth."""
    if isinstance(function, tuple):
        return [time for time, _ in function]
    return function.corners if isinstance(function, ShrinkageFunction) else ()
