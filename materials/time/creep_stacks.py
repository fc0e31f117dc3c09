"""Creeping points, with their stresses remembered by a Kelvin chain or in full."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ...framework.base.arrays import Array
from ...framework.base.errors import ConvergenceError, ModelError
from ...framework.base.warning import warn
from ...framework.kernels.holders import Columns, scalar
from ...framework.kernels.links import in_python, range_kernel
from ...framework.kernels.special import at, between, each
from ..elastic.linear import Elastic
from ..wrappers.time_functions import CreepFunction
from ..wrappers.wrapper import Wrapper, WrapperStack, alike
from .creep_memory import Chain, ChainMemory, ChainSteps, FullMemory, Laws

# The error of a fitted creep curve, as a share of the strain, from which the user is warned.
_POOR_FIT = 2e-3
# What an equilibrium iteration may leave in a part that has just joined.
_NO_STRAIN = 1e-10
# The error of the inner strain, relative to the strains at hand: round-off, or more for a law that is slow.
_STRAIN_TOLERANCE, _LATE_TOLERANCE = 1e-14, 1e-10
# The iterations with the tangent, those before the late tolerance, and all.
_NEWTON_ITERATIONS, _STRICT_ITERATIONS, _ITERATIONS = 8, 30, 200
# A softening law lowers the slope of Newton's method to no less than this.
_LEAST_SLOPE = 0.5
# The share by which a sum of steps may pass the longest duration.
_TIME_ROUND_OFF = 1e-9


class CreepStack(WrapperStack, ABC):
    """The inner strain e of a point solves e + compliance stress(e) = target. These are kept in `work`."""

    creep_strain: Array
    _planned_start = scalar(math.nan)
    _planned_end = scalar(math.nan)
    runs_in_python = True

    def __init__(self, prototypes: Sequence[Wrapper], index: Array, laws: Laws) -> None:
        super().__init__(prototypes, index)
        self.laws, which = alike(laws)
        self.which, self.is_elastic = which[index], type(prototypes[0].material) is Elastic
        self.cast = np.array([cast for _, cast in laws], float)[index]
        self.needs_age = np.array([isinstance(phi, CreepFunction) and phi.needs_age for phi, _ in laws])[
            index
        ]
        names = ("compliance", "target", "strain", "error", "scale")
        self.work = Columns(size=self.size, **{name: np.zeros(self.size) for name in names})
        self.fit_error: Any = np.array(0.0)
        self.declare(creep_strain=np.zeros(self.size))

    @abstractmethod
    def plan(self, start: float) -> None:
        """Work out what all points share in the step from `start` to `time`."""

    @abstractmethod
    def forecast(self) -> tuple[float, float]:
        """Over the step, a point creeps by the first plus the second times its change of stress over E."""

    def remember(self, change: float) -> None:
        """Note one point's change of stress over E in its trial state."""

    @range_kernel
    def send(self) -> None:
        for point in each(self):
            is_too_young = self.time < point.cast or (self.time == point.cast and point.needs_age)
            if is_too_young and abs(point.strain) > _NO_STRAIN:
                point._refuse_load()
        start = self.start
        if start != self._planned_start or self.time != self._planned_end:
            self._planned_start = math.nan  # a user's function may fail half-way
            self.plan(start)
            self._planned_start, self._planned_end = start, self.time
        for point in each(self):
            point._pose()
        if not self.is_elastic:
            self._solve()
        for point in each(self):
            point._conclude()

    def _pose(self) -> None:
        work, old = self.work, self.committed
        known, weight = self.forecast()
        work.compliance = weight / self.initial_tangent
        work.target = self.strain - (old["creep_strain"] + known) + work.compliance * old["stress"]
        if self.is_elastic:
            work.strain = work.target / (1 + weight)
        else:
            work.strain = old["strain"] - old["creep_strain"]
            work.scale = abs(self.strain) + abs(work.target) + abs(work.strain)
            work.error = work.strain + work.compliance * old["stress"] - work.target

    def _solve(self) -> None:
        """Newton's method. Where it is slow, the initial modulus takes over, which cannot overshoot."""
        for iteration in range(_ITERATIONS):
            for point in each(self):
                work = point.work
                tangent = point.inner.tangent if 0 < iteration < _NEWTON_ITERATIONS else point.initial_tangent
                work.strain -= work.error / max(1 + work.compliance * tangent, _LEAST_SLOPE)
                point.inner.ask(work.strain)
            self.inner.send()
            tolerance, is_solved = (
                _STRAIN_TOLERANCE if iteration < _STRICT_ITERATIONS else _LATE_TOLERANCE,
                True,
            )
            for point in each(self):
                work = point.work
                work.error = work.strain + work.compliance * point.inner.stress - work.target
                if abs(work.error) <= tolerance * (work.scale + abs(work.strain)):
                    work.error = 0.0
                elif iteration == _ITERATIONS - 1:
                    point._give_up()
                else:
                    is_solved = False
            if is_solved:
                break

    def _conclude(self) -> None:
        work, modulus = self.work, self.initial_tangent
        tangent = modulus if self.is_elastic else self.inner.tangent
        self.stress = modulus * work.strain if self.is_elastic else self.inner.stress
        self.creep_strain, self.tangent = self.strain - work.strain, tangent / (1 + work.compliance * tangent)
        self.remember((self.stress - self.committed["stress"]) / modulus)

    @in_python
    def _give_up(self, first: int, last: int) -> None:
        raise ConvergenceError("Creep found no strain for its material.").at(first)

    @in_python
    def _refuse_load(self, first: int, last: int) -> None:
        raise ModelError(
            f"Concrete that is cast at time {self.cast[first]:g} is loaded at time {self.time:g}, before it "
            "has any age. Start later, with Domain(time=...), or let it join later, with Staged."
        )

    def get_events(self) -> Iterable[float]:
        return [cast for _, cast in self.laws]

    def get_result_sources(self) -> list[str] | None:
        return ["strain", "stress", "creep_strain", "fit_error"]

    def get_results(self, row: int) -> dict[str, Any]:
        own = {"creep_strain": self.creep_strain[row], "creep_fit_error": self.fit_error.copy()[()]}
        return super().get_results(row) | own


class ChainCreepStack(CreepStack):
    """`to_come` and `oldest` are those of a `ChainMemory`, for each point."""

    to_come: Array
    oldest: float | Array
    longest = scalar(0.0)

    def __init__(self, prototypes: Sequence[Wrapper], index: Array, laws: Laws, chain: Chain) -> None:
        super().__init__(prototypes, index, laws)
        self.steps, self.longest = ChainSteps(chain, self.laws), chain.longest
        self.declare_unsaved(
            to_come=np.zeros((self.size, len(chain.tau))), oldest=np.full(self.size, math.inf)
        )

    def plan(self, start: float) -> None:
        self.steps.start, self.steps.end = start, self.time
        between(self.steps, 0, self.steps.size).plan()

    def forecast(self) -> tuple[float, float]:
        step = at(self.steps, self.which)
        if self.time - min(self.committed["oldest"], step.start) > self.longest * (1 + _TIME_ROUND_OFF):
            self._refuse_duration()
        return self.committed["to_come"] @ step.spent, step.weight

    def remember(self, change: float) -> None:
        step, old = at(self.steps, self.which), self.committed
        self.to_come = step.delayed * change + old["to_come"] * (1 - step.spent)
        self.oldest = min(float(old["oldest"]), step.start if change else math.inf)
        if change and step.error > self.fit_error:
            is_first = step.error > _POOR_FIT >= self.fit_error
            self.fit_error = step.error
            if is_first:
                self._warn_of_fit()

    @in_python
    def _refuse_duration(self, first: int, last: int) -> None:
        raise ModelError(
            f"Creep is fitted for durations of load up to {self.longest:g}, which time {self.time:g} "
            "exceeds. Give it wider durations=(shortest, longest)."
        )

    @in_python
    def _warn_of_fit(self, first: int, last: int) -> None:
        warn(
            f"A Kelvin chain fits the creep coefficient only to {self.fit_error:.1%} of the strain, for a "
            f'load at time {self.time:g}. Use Creep(..., method="history").'
        )

    def get_snapshot(self) -> dict[str, Any]:
        old = self.committed
        memory = ChainMemory(self.steps.chain, old["to_come"].copy(), float(old["oldest"].min()))
        return super().get_snapshot() | {"memory": memory}

    def set_snapshot(self, snapshot: dict[str, Any]) -> None:
        super().set_snapshot(snapshot)
        self.declare(to_come=snapshot["memory"].to_come, oldest=snapshot["memory"].oldest)


class HistoryCreepStack(CreepStack):
    """Its `memory` grows, so Python plans and commits each step."""

    def __init__(self, prototypes: Sequence[Wrapper], index: Array, laws: Laws, early: float) -> None:
        super().__init__(prototypes, index, laws)
        self.memory = FullMemory(early, np.zeros((0, self.size)), np.zeros((0, 2)))
        self.known, self.weight = np.zeros(self.size), np.zeros(self.size)

    def plan(self, start: float) -> None:
        self._sum_history()

    @in_python
    def _sum_history(self, first: int, last: int) -> None:
        self.known[:], self.weight[:] = self.memory.forecast(self.laws, self.which, self.start, self.time)

    def forecast(self) -> tuple[Any, Any]:
        return self.known, self.weight

    def commit(self, rows: Array | None = None) -> None:
        change = (self.stress - self.committed["stress"]) / self.initial_tangent
        if change.any():
            self.memory = self.memory.after(change if rows is None else change * rows, self.start, self.time)
        super().commit(rows)

    def get_snapshot(self) -> dict[str, Any]:
        return super().get_snapshot() | {"memory": self.memory}

    def set_snapshot(self, snapshot: dict[str, Any]) -> None:
        self.memory, self._planned_start = snapshot["memory"], math.nan
        super().set_snapshot(snapshot)
