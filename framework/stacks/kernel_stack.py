"""Stacks whose formulation is a kernel, and whose state therefore changes in place."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from ..base.arrays import Array
from ..kernels.holders import Rows, scalar
from .stack import Child, Stack

STATE = frozenset({"trial"})
"""What a reader notes that holds the addresses of a stack's state."""


class KernelStack(Stack, Rows):
    """Each declared array is an attribute, and an entry of `trial`; `committed` has its twin.

    A row `is_current` while the same trial would give the same answer. The arrays are made on first use,
    so that a linear analysis needs none.
    """

    time = scalar(0.0)
    dt = scalar(0.0)
    trial: dict[str, Array]
    is_current: Any
    runs_in_python = False
    """Whether its rows take no threads: it calls a user's objects, or they share the work of a step."""
    plain_commit: ClassVar[object]
    """The `commit` that does no more than copy the arrays."""

    def __init__(self, size: int) -> None:
        self.size, self.children = size, []
        self.attached: list[KernelStack] = []
        self.watched: list[KernelStack] = []
        self._initial: dict[str, Any] = {}
        self._unsaved: set[str] = set()
        self.declare_unsaved(is_current=np.zeros(size, bool))

    def declare(self, **state: Any) -> None:
        if "trial" not in self.__dict__:
            self._initial.update(state)
            return
        for name, value in state.items():
            self.trial[name][...] = self.committed[name][...] = value

    def declare_unsaved(self, **state: Array) -> None:
        """State that a snapshot leaves out. Setting one puts it back to these values."""
        self._unsaved.update(state)
        self.declare(**state)

    def prepare(self) -> None:
        if "trial" not in self.__dict__:
            given = {name: value for name, value in self._initial.items() if value is not None}
            committed, trial = (
                {name: np.array(each, order="C") for name, each in given.items()} for _ in range(2)
            )
            self.__dict__.update(self._initial | trial, committed=committed, trial=trial)

    if not TYPE_CHECKING:

        def __getattr__(self, name):
            if "trial" in self.__dict__ or name not in (
                *self.__dict__.get("_initial", ()),
                "trial",
                "committed",
            ):
                return object.__getattribute__(self, name)
            self.prepare()
            return self.__dict__[name]

    def adopt(self, child: Child, owner: Array | None = None) -> Child:
        self.watched += child.watched if isinstance(child, KernelStack) else []
        return super().adopt(child, owner)

    def attach(self, helper: KernelStack) -> None:
        """As `adopt`, for a stack with the same rows whose state this one saves itself, if at all."""
        self.attached.append(helper)

    def follow_changes(self) -> None:
        """Before Python enters a kernel: take up changes of what a user's compiled code reads."""
        for stack in self.watched:
            stack.follow_changes()

    @property
    def stale(self) -> bool:  # type: ignore[override]
        return not self.is_current.all()

    def restore_stale(self, is_stale: bool) -> None:
        if "trial" in self.__dict__ or not is_stale:
            self.is_current[:] = self.committed["is_current"][:] = not is_stale

    def _copy(self, source: dict[str, Array], target: dict[str, Array], rows: Array | None) -> None:
        for name, values in source.items():
            target[name][... if rows is None else rows] = values if rows is None else values[rows]

    def commit(self, rows: Array | None = None) -> None:
        self._copy(self.trial, self.committed, rows)
        for child, owner in self.held():
            child.commit(None if rows is None else rows[owner])

    plain_commit = commit

    def get_twins(self) -> list[tuple[Array, Array]]:
        """The source and target of each copy that `plain_commit` makes."""
        return [(values, self.committed[name]) for name, values in self.trial.items()]

    def revert(self, rows: Array | None = None) -> None:
        self._copy(self.committed, self.trial, rows)
        for child, owner in self.held():
            child.revert(None if rows is None else rows[owner])

    def held(self) -> list[tuple[Stack, Array]]:
        return [*self.children, *((each, np.arange(self.size)) for each in self.attached)]

    def set_time(self, time: float, dt: float) -> None:
        self.time, self.dt = time, dt
        self.restore_stale(True)
        for child, _ in self.held():
            child.set_time(time, dt)

    @property
    def is_told_time(self) -> bool:
        """Whether a compiled loop must call `set_time`, and not only set the clock and clear `is_current`."""
        return type(self).set_time is not KernelStack.set_time

    def get_result_sources(self) -> list[str] | None:
        """The arrays that `get_results` picks from and sums, if they may have a further last axis."""
        return None

    def get_snapshot(self) -> dict[str, object]:
        names = [name for name in self._initial if name not in self._unsaved]
        state = {name: self.committed[name].copy() if name in self.committed else None for name in names}
        return {"state": state, "children": [each.get_snapshot() for each, _ in self.children]}

    def set_snapshot(self, snapshot: dict[str, Any]) -> None:
        self.prepare()
        saved = {name: each for name, each in snapshot["state"].items() if each is not None}
        self.declare(**{name: saved.get(name, self._initial[name]) for name in self.trial})
        for (child, _), own in zip(self.children, snapshot["children"], strict=True):
            child.set_snapshot(own)


def kernel_tree(stack: Stack) -> Iterator[Stack]:
    """A stack and all that it holds, down to those that run in Python."""
    yield stack
    for child, _ in stack.held() if isinstance(stack, KernelStack) else ():
        yield from kernel_tree(child)


def runs_users_python(stack: Stack) -> bool:
    return any(not isinstance(each, KernelStack) or each.runs_in_python for each in kernel_tree(stack))


def row_within(stack: Stack, origin: int, row: int) -> int | None:
    """The row of `stack` that owns a row of the stack whose identity is `origin`."""
    if id(stack) == origin:
        return row
    for child, owner in stack.held() if isinstance(stack, KernelStack) else stack.children:
        if (found := row_within(child, origin, row)) is not None:
            return int(owner[found])
    return None
