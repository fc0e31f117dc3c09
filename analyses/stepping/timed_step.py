"""A step under several patterns, each of which follows its own function."""

from __future__ import annotations

import numpy as np

from ...framework.base.arrays import Array
from ...framework.base.errors import ModelError
from ...framework.structure.loading import LoadFactors
from ...framework.structure.schedule import Schedule
from ...framework.structure.system import Factorised
from .controls import Control, LoadControl
from .step import Step, StepOwner, largest

# The forward difference of a function of time, as a share of the time: near the root of round-off.
_TIME_NUDGE = 1e-7


class TimedStep(Step):
    """The load factor is the time of `schedule`'s functions.

    Under `LoadControl` the step's end is known, and the first iteration heads straight for its loads.
    Any other control finds the time, along the slopes of the functions.
    """

    def __init__(self, analysis: StepOwner, schedule: Schedule, control: Control, size: float) -> None:
        super().__init__(analysis, schedule, control, size)
        self.schedule, self.knows_end = schedule, isinstance(control, LoadControl)
        self.settled: Array | None = None
        """The part of `change` that moving supports prescribe."""

    def get_factors(self, progress: float) -> LoadFactors:
        time = self.start_factor + progress
        return {self.schedule: time, **self.schedule.get_factors(time)}

    def get_changes(self, factors: LoadFactors) -> LoadFactors:
        now = self.structure.loading.factors
        return {pattern: factor - now.get(pattern, 0.0) for pattern, factor in factors.items()}

    def get_loads(self, amounts: LoadFactors, stiffness: str) -> tuple[Array, Array | None]:
        """The unbalance that these amounts of the patterns would add, and the motion of the supports."""
        equations = self.equations
        forces, settlement = np.zeros(equations.size), None
        for pattern, amount in amounts.items():
            if amount:
                arrays = pattern.get_arrays(equations)
                forces += amount * arrays.get_equivalent_forces(self.structure, stiffness)
                if (own := pattern.get_settlement(equations)) is not None:
                    settlement = amount * own + (0.0 if settlement is None else settlement)
        if settlement is not None:
            forces -= equations.assembly.full.times(self.structure.get_tangent(stiffness), settlement)
        return forces, settlement

    def begin(self) -> None:
        if self.knows_end:
            changes, before = self.get_changes(self.get_factors(self.size)), self.memory.get("trends", ())
            trends = tuple(changes.values())
            self.starts_elastic |= any(new * old < 0 for new, old in zip(trends, before))
            self.memory["trends"] = tuple(new or old for new, old in zip(trends, before or trends))
        else:
            if any(pattern.get_settlement(self.equations) is not None for pattern in self.schedule.timed):
                raise ModelError(
                    f"Supports that follow time need LoadControl, not {type(self.control).__name__}."
                )
            self.structure.loading.set_factors(self.get_factors(0.0))
            self.structure.move(self.change)
        super().begin()

    def get_direction(self, matrix: Factorised) -> tuple[Array, float]:
        if self.iteration and self.control.holds_load:
            return super().get_direction(matrix)
        elimination = self.equations.elimination
        amounts = self.get_changes(self.get_factors(self.size)) if self.knows_end else self._slopes()
        self.reference, self.settled = self.get_loads(amounts, self._stiffness)
        forces, settled = elimination.reduce(self.reference), 0.0 if self.settled is None else self.settled
        if self.knows_end:
            self._first_force = max(self.error, largest(forces * self._weights))
            return elimination.expand(matrix.solve(self.residual + forces)) + settled, self.size
        along_residual = elimination.expand(matrix.solve(self.residual))
        along_load = elimination.expand(matrix.solve(forces)) + settled
        increment = self.control.get_increment(self, along_load, along_residual)
        if not self.iteration:
            self._first_force = max(self.error, largest(increment * forces * self._weights))
        return along_residual + increment * along_load, increment

    def _slopes(self) -> LoadFactors:
        nudge = _TIME_NUDGE * (abs(self.load_factor) or 1.0)
        ahead = self.get_changes(self.get_factors(self.factor_change + nudge))
        return {pattern: change / nudge for pattern, change in ahead.items()} | {self.schedule: 1.0}

    def move(self, change: Array, factor_change: float) -> None:
        if np.isfinite(factor_change) and (factor_change or not self.iteration):
            self.structure.loading.set_factors(self.get_factors(self.factor_change + factor_change))
        super().move(change, factor_change)
