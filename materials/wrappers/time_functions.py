"""Quantities that follow the calendar or the age: a number, a function, or a table."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from typing import ClassVar

import numpy as np

from ...framework.base.arrays import Array, Numbers
from ...framework.base.errors import ModelError, shown
from ...framework.base.validation import as_finite, as_items, as_numbers, is_number

TimeFunction = float | Callable[[float], float] | tuple[tuple[float, ...], ...]
Terms = tuple[float, ...]
# How many `code_creep` and `code_shrinkage` take.
CREEP_TERMS, SHRINKAGE_TERMS = 4, 5


class CodeFunction(ABC):
    """A built-in function, which kernels work out from its `_terms`. A user's is only ever called."""

    __slots__ = ()

    @property
    @abstractmethod
    def _terms(self) -> Terms: ...


class CreepFunction(CodeFunction):
    """A phi(t, t0) that is `code_creep`."""

    __slots__ = ()

    needs_age: ClassVar[bool] = False
    """Whether a load at the age of zero is a mistake."""


class ShrinkageFunction(CodeFunction):
    """A strain that is `code_shrinkage` of the age."""

    __slots__ = ()

    @property
    def corners(self) -> tuple[float, ...]:
        """The ages at which it is not smooth. Steps end on them."""
        return ()


def code_creep(t: float | Array, t0: float | Array, terms: Terms | Array) -> Array:
    """The form that Eurocode 2 and Model Code 1990 share. The power `cement` adjusts the age at loading."""
    notional, delay, cement, least_age = terms
    age, duration = np.maximum(least_age, t0 * (9 / (2 + t0**1.2) + 1) ** cement), t - t0
    phi: Array = notional / (0.1 + age**0.2) * (duration / (delay + duration)) ** 0.3
    return phi


def code_shrinkage(t: float | Array, terms: Terms | Array) -> Array:
    """A drying part and an autogenous one, which tend to the strains `drying` and `autogenous`."""
    drying, delay, power, drying_from, autogenous = terms
    duration, root = np.maximum(t - drying_from, 0.0), np.sqrt(np.maximum(t, 0.0))
    strain: Array = drying * (duration / (delay + duration)) ** power - autogenous * np.expm1(-0.2 * root)
    return strain


def terms_of(function: object, kind: type[CodeFunction]) -> Terms | None:
    """None for all but a built-in function of that kind: a user's subclass may answer otherwise."""
    is_own = type(function).__module__.partition(".")[0] == __name__.partition(".")[0]
    return function._terms if is_own and isinstance(function, kind) else None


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


def corners_of(function: TimeFunction) -> Sequence[float]:
    """The times at which it is known not to be smooth."""
    if isinstance(function, tuple):
        return [time for time, _ in function]
    return function.corners if isinstance(function, ShrinkageFunction) else ()
