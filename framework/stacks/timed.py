"""Stacks that follow the calendar, and how a structure or a driver finds them."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.errors import ModelError
from ..kernels.holders import scalar
from ..kernels.links import in_python
from .response import ResponseStack
from .stack import Loop, Stack
from .stacked import Stacked

# The start of points that have not yet been told a time.
_UNBORN = math.inf


class TimedStack(ResponseStack):
    """Points whose step runs on the calendar from `start` to `time`. In dynamics the two are equal."""

    _start = scalar(_UNBORN)

    @property
    def start(self) -> float:
        """The time of the last commit, or that at which the points were born."""
        if self.time < self._start < _UNBORN:
            self._refuse_the_past()
        return min(self._start, self.time)

    @in_python
    def _refuse_the_past(self, first: int, last: int) -> None:
        kind = type(self.prototypes[0]).__name__
        raise ModelError(
            f"Time cannot run backwards: {kind} is at {self._start:g} and is sent to {self.time:g}."
        )

    def get_events(self) -> Iterable[float]:
        """The times at which something begins or changes its course. Steps end on them."""
        return ()

    def describe_unseen(self, rows: Array) -> str | None:
        """What an analysis that uses only the initial tangent gets wrong about the masked points."""
        return None

    def set_time(self, time: float, dt: float) -> None:
        if self._start == _UNBORN:
            self._start = time - dt
        super().set_time(time, dt)

    @property
    def is_told_time(self) -> bool:
        return self._start == _UNBORN

    def commit(self, rows: Array | None = None) -> None:
        self._start = self.time
        super().commit(rows)

    plain_commit = commit

    def get_twins(self) -> list[tuple[Array, Array]]:
        return [*super().get_twins(), (TimedStack.time.cell(self), TimedStack._start.cell(self))]

    def get_snapshot(self) -> dict[str, Any]:
        return super().get_snapshot() | {"start": None if self._start == _UNBORN else self._start}

    def set_snapshot(self, snapshot: dict[str, Any]) -> None:
        self._start = _UNBORN if snapshot["start"] is None else snapshot["start"]
        super().set_snapshot(snapshot)


class JoiningStack(TimedStack, ABC):
    """Points that carry nothing until their stage or their time has come."""

    @property
    @abstractmethod
    def is_active(self) -> Array: ...

    @abstractmethod
    def get_stages(self, rows: Array) -> set[str]: ...

    @abstractmethod
    def activate(self, stage: str, rows: Array) -> None: ...


def stacks_within(stack: Stack, rows: Array | None = None) -> Iterator[tuple[Stack, Array]]:
    """A stack and all that it holds at any depth, each with the mask of what belongs to `rows`."""
    rows = np.ones(stack.size, bool) if rows is None else rows
    yield stack, rows
    for child, owner in stack.children:
        yield from stacks_within(child, rows[owner])
    if isinstance(stack, Loop) and isinstance(stack.objects[0], Stacked):
        for row in np.flatnonzero(rows).tolist():
            yield from stacks_within(stack.objects[row].stack)


def events_within(stacks: Sequence[Stack]) -> list[float]:
    """The rising times at which something happens to any material."""
    timed = (each for stack in stacks for each, _ in stacks_within(stack) if isinstance(each, TimedStack))
    return sorted({time for each in timed for time in each.get_events()})
