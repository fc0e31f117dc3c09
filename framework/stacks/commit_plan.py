"""Commit and the clock of whole trees of stacks, as messages that a compiled loop can send."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..kernels.holders import Holder, scalar
from ..kernels.links import in_python, kernel
from ..kernels.special import copy_memory
from ..kernels.tables import address_of
from .kernel_stack import STATE, KernelStack, kernel_tree
from .stack import Stack

Copies = list[tuple[Array, Array]]
"""Pairs of a source and its target."""


def plan_commit(stack: Stack, copies: Copies, others: list[Stack]) -> None:
    """Sort a commit into copies of a trial array to its twin, and stacks that must be sent the message."""
    if not (isinstance(stack, KernelStack) and type(stack).commit is type(stack).plain_commit):
        others.append(stack)
        return
    copies += stack.get_twins()
    for child, _ in stack.held():
        plan_commit(child, copies, others)


def _told_time(stack: Stack) -> list[Stack]:
    """The outermost stacks that must be sent `set_time`. They pass it on."""
    if not isinstance(stack, KernelStack) or stack.is_told_time:
        return [stack]
    return [each for child, _ in stack.held() for each in _told_time(child)]


def _table(copies: Copies) -> Array:
    rows = [(address_of(target), address_of(source), target.nbytes) for source, target in copies]
    return np.array(rows, np.int64).reshape(-1, 3)


def _copy_all(table: Array) -> None:
    for row in table:
        copy_memory(row[0], row[1], row[2])


class CommitPlan(Holder):
    """Does for `stacks` what their `commit` and `set_time` do. The clock is its own `time` and `dt`."""

    time = scalar(0.0)
    dt = scalar(0.0)
    commits_in_python = scalar(False)
    tells_time = scalar(False)

    def __init__(self, stacks: Iterable[Stack]) -> None:
        self.stacks: Sequence[Stack] = tuple(stacks)
        self._is_planned = False

    def __getstate__(self) -> dict[str, Any]:
        kept = {name: self.__dict__[name] for name in ("stacks", "time", "dt") if name in self.__dict__}
        return kept | {"_is_planned": False}

    def prepare(self) -> None:
        if self._is_planned:
            return
        kernels = [each for top in self.stacks for each in kernel_tree(top) if isinstance(each, KernelStack)]
        for stack in kernels:
            stack.prepare()
            stack.note_reader(self, STATE)
        commits: Copies = []
        self._committers: list[Stack] = []
        for top in self.stacks:
            plan_commit(top, commits, self._committers)
        self._listeners = [each for top in self.stacks for each in _told_time(top)]
        cells = ((CommitPlan.time, KernelStack.time), (CommitPlan.dt, KernelStack.dt))
        clocks = [(own.cell(self), theirs.cell(stack)) for stack in kernels for own, theirs in cells]
        no = np.zeros(max((stack.size for stack in kernels), default=0), bool)
        marks = [(no, state["is_current"]) for stack in kernels for state in (stack.trial, stack.committed)]
        self._arrays = commits, clocks, marks  # alive for as long as their addresses are used
        self._commits, self._clocks, self._marks = map(_table, self._arrays)
        self.commits_in_python, self.tells_time = bool(self._committers), bool(self._listeners)
        self._is_planned = True

    def unlink(self) -> None:
        """A stack has new arrays. Assigning the tables makes each message `prepare` again."""
        self._is_planned = False
        self._commits = self._clocks = self._marks = _table([])

    @kernel
    def commit(self) -> None:
        _copy_all(self._commits)
        if self.commits_in_python:
            self._send_commit()

    @kernel
    def set_time(self) -> None:
        _copy_all(self._clocks)
        _copy_all(self._marks)
        if self.tells_time:
            self._send_time()

    @kernel
    def make_stale(self) -> None:
        """What `set_time` does if the clock has not moved: the next trial is worked out afresh."""
        _copy_all(self._marks)

    @in_python
    def _send_commit(self) -> None:
        for stack in self._committers:
            stack.commit()

    @in_python
    def _send_time(self) -> None:
        for stack in self._listeners:
            stack.set_time(self.time, self.dt)
