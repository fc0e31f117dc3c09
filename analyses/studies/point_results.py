"""The results of a driven point at each of its targets."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...framework.base.arrays import Array
from ...framework.kernels.holders import Holder, scalar
from ...framework.kernels.links import in_python, kernel
from ...framework.kernels.special import copy_memory
from ...framework.kernels.tables import address_of
from ...framework.stacks.kernel_stack import KernelStack, kernel_tree
from ...framework.stacks.response import ResponseStack
from ...framework.stacks.stack import gathered_results


class PointResults(Holder):
    """Where the stacks allow it, `note` only copies their state, and they are asked once for all targets."""

    count = scalar(0)
    is_copying = scalar(False)

    def __init__(self, stack: ResponseStack, targets: int) -> None:
        self.stack, tree = stack, list(kernel_tree(stack))
        sources = {
            each: names
            for each in tree
            if isinstance(each, KernelStack) and (names := each.get_result_sources()) is not None
        }
        self.is_copying = len(sources) == len(tree)
        self._asked: list[dict[str, Any]] = []
        self._copies: list[tuple[KernelStack, str, Array]] = []
        rows = []
        for each, names in sources.items() if self.is_copying else ():
            for name in names:
                live = getattr(each, name)
                self._copies.append((each, name, kept := np.empty((targets, *live.shape), live.dtype)))
                rows.append((address_of(kept), address_of(live), live.nbytes))
        self._table = np.array(rows, np.int64).reshape(-1, 3)

    @kernel
    def note(self) -> None:
        for target, source, size in self._table:
            copy_memory(target + self.count * size, source, size)
        if not self.is_copying:
            self._ask()
        self.count += 1

    @in_python
    def _ask(self) -> None:
        self._asked.append(self.stack.get_results(0))

    def collect(self) -> dict[str, Array]:
        """Arrays with a row a target. The stack is of no use afterwards."""
        if not self.is_copying:
            return gathered_results(self._asked)
        for stack, name, kept in self._copies:
            setattr(stack, name, history := np.moveaxis(kept, 0, -1))
            stack.trial[name] = history
        return {name: self._by_target(each) for name, each in self.stack.get_results(0).items()}

    def _by_target(self, result: Any) -> Any:
        if isinstance(result, list):  # of parts whose results differ in their dimensions
            return [list(row) for row in zip(*map(self._by_target, result))]
        return [None] * self.count if result is None else np.moveaxis(result, -1, 0).astype(float, "C")
