"""The loads that a structure carries: every pattern applied so far, each with its factor."""

from __future__ import annotations

from collections.abc import Container

import numpy as np

from .equations import Equations
from .pattern import LoadArrays, Pattern

LoadFactors = dict[Pattern, float]


class Loading:
    """`factors` is replaced and never changed, so that commit and revert only move a reference."""

    def __init__(self) -> None:
        self.factors: LoadFactors = {}
        self.committed: LoadFactors = {}
        self._moving: tuple[Pattern, ...] = ()
        self._resting: tuple[Equations, LoadArrays] | None = None
        self._total: tuple[Equations, LoadFactors, LoadArrays] | None = None

    def set_factors(self, factors: LoadFactors) -> None:
        """Trial factors for some patterns. The others keep theirs."""
        if any(self.factors.get(pattern) != factor for pattern, factor in factors.items()):
            if tuple(factors) != self._moving:
                self._moving, self._resting = tuple(factors), None
            self.factors = self.factors | factors

    def total(self, equations: Equations) -> LoadArrays:
        if self._total is None or self._total[0] is not equations or self._total[1] is not self.factors:
            if self._resting is None or self._resting[0] is not equations:
                self._resting = equations, self.total_without(self._moving, equations)
            moving = [each for each in self._moving if each in self.factors]
            self._total = equations, self.factors, self._added(self._resting[1], moving, equations)
        return self._total[2]

    def total_without(self, left_out: Container[Pattern], equations: Equations) -> LoadArrays:
        nothing = LoadArrays(np.zeros(equations.size), [None] * len(equations.groups), None)
        others = [each for each, factor in self.factors.items() if factor and each not in left_out]
        return self._added(nothing, others, equations)

    def _added(self, total: LoadArrays, patterns: list[Pattern], equations: Equations) -> LoadArrays:
        for pattern in patterns:
            total = total.plus(pattern.get_arrays(equations), self.factors[pattern])
        return total

    def commit(self) -> None:
        self.committed = self.factors

    def revert(self) -> None:
        if self.factors is not self.committed:
            self.set_snapshot(self.committed)

    def get_snapshot(self) -> LoadFactors:
        return self.committed

    def set_snapshot(self, snapshot: LoadFactors) -> None:
        self.factors = self.committed = snapshot
        self._moving, self._resting, self._total = (), None, None
