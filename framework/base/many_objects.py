"""Helps for objects that are made by the thousand."""

from __future__ import annotations

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Generic, TypeVar

Cached = TypeVar("Cached")


class cached_property(Generic[Cached]):
    """As that of `functools`, which in Python 3.11 takes a lock and so costs three times as much."""

    def __init__(self, function: Callable[[Any], Cached]) -> None:
        self.func, self.__doc__ = function, function.__doc__

    def __get__(self, instance: Any, owner: type | None = None) -> Cached:
        if instance is None:
            return self  # type: ignore[return-value]
        value = instance.__dict__[self.func.__name__] = self.func(instance)
        return value


@contextmanager
def collector_paused() -> Iterator[None]:
    """Many new objects set off a search for garbage through the whole process, which finds none of them."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
