"""Following a structure through time."""

from __future__ import annotations

from typing import Any, Unpack

import numpy as np

from ...framework.base.arrays import Numbers
from ...framework.base.errors import ConvergenceError, ModelError
from ...framework.base.storable import stored
from ...framework.base.validation import as_count, as_numbers, as_positive
from ...framework.domain import Domain
from ...framework.model.loads import Loads
from ...framework.results.state import State
from ...framework.stacks.timed import events_within
from ...framework.structure.pattern import Pattern
from ..stepping.algorithms import Algorithm
from ..stepping.controls import LoadControl
from ..stepping.convergence import ForceTest
from ..stepping.equilibrium import EquilibriumAnalysis, EquilibriumOptions
from ..stepping.runner import Runner
from ..stepping.static_attempt import StaticAttempt, StaticRunner
from ..stepping.step import Step
from .time_steps import TOLERANCE, Pace, Watched, as_times, stops_between

# Displacements below this share of a typical element's length are noise, which the steps need not follow.
_LEAST_MOTION = 1e-10

_BY_TIME = LoadControl(0.0)


class _TooLong(Exception):
    """A sub-step has converged, but is to be taken again, shorter."""


@stored("CreepAnalysis", "times pattern factors tolerance substeps", left_out="_leg _done _share _step_start")
class CreepAnalysis(EquilibriumAnalysis):
    """Moves the calendar through `times`, under the loads that the domain carries. A step is one listed time.

    loads: further loads, whose factor runs linearly in time from 0 now to 1 at the last time, or through
        `factors`, one for each time. A time that equals the one before is a sudden change.
    tolerance: sub-steps start short after each change of the model or its loads, and are sized so that
        displacements and forces leave a straight line by about this share within one.
    substeps: that many equal sub-steps to each listed time instead, with no control of the error.

    `EquilibriumAnalysis` has the further options: `test`, `cuts`, `keep` and `solver`.
    """

    def __init__(
        self,
        domain: Domain,
        times: float | Numbers,
        loads: Loads = (),
        *,
        factors: Numbers | None = None,
        tolerance: float = TOLERANCE,
        substeps: int | None = None,
        algorithm: Algorithm | None = None,
        **options: Unpack[EquilibriumOptions],
    ) -> None:
        super().__init__(domain, algorithm, **options)
        self.times, self.pattern = as_times(times, "times"), Pattern(domain, loads)
        self.factors = None if factors is None else as_numbers(factors, "factors", len(self.times))
        self.tolerance = as_positive(tolerance, "tolerance")
        self.substeps = None if substeps is None else as_count(substeps, "substeps")
        self._leg, self._done, self._share = ((0.0, 0.0), (0.0, 0.0)), 0.0, 0.0
        self._require_ahead()

    @property
    def load_factor(self) -> float:
        return self.structure.loading.committed.get(self.pattern, 0.0)

    @property
    def has_end(self) -> bool:
        return True

    @property
    def is_finished(self) -> bool:
        return self.steps_done >= len(self.times)

    @property
    def steps_left(self) -> int:
        return len(self.times) - self.steps_done

    def _require_ahead(self) -> None:
        if self.times[self.steps_done] < self.domain.time:
            raise ModelError(
                f"Time cannot run backwards: the domain is at {self.domain.time:g}, and the next listed "
                f"time is {self.times[self.steps_done]:g}. Times are dates, not durations."
            )

    def get_size(self) -> float:
        """A size is a share of the present sub-step."""
        return 1.0

    def advance(self) -> None:
        self._require_ahead()
        self.protect()
        self._iterations, structure = 0, self.structure
        start, end = self.domain.time, self.times[self.steps_done]
        factors = (self.load_factor, self._get_factor(start, end))
        events = events_within([group.stack for group in structure.groups])
        with np.errstate(all="ignore"):
            has_moved = not np.array_equal(structure.committed_u, self.memory.get("left at", np.nan))
            if structure.unbalanced or has_moved or end == start:
                self._balance(factors[end == start])
                self._restart()
            for stop in stops_between(start, end, events, self.substeps):
                while self.domain.time < stop:
                    time = stop if self.substeps else self.memory["pace"].get_end(stop)
                    self._go(time, float(np.interp(time, (start, end), factors)))
                if stop in events or stop == end:
                    self._balance(self.load_factor)
                if stop in events:
                    self._restart()
        self.memory["left at"] = structure.committed_u

    def _get_factor(self, start: float, end: float) -> float:
        if self.factors is not None:
            return self.factors[self.steps_done]
        left = self.times[-1] - start
        return 1 - (1 - self.load_factor) * ((self.times[-1] - end) / left if left else 0.0)

    def _go(self, time: float, factor: float) -> None:
        self._leg, self._done = ((self.domain.time, time), (self.load_factor, factor)), 0.0
        try:
            self.cover(1.0)
        except _TooLong:
            self._take_back()

    def _balance(self, factor: float) -> None:
        """A step of no length. It also leaves the instantaneous stiffness for the analyses that follow."""
        self._leg, self._done = ((self.domain.time,) * 2, (self.load_factor, factor)), 0.0
        if factor == self.load_factor and not self.structure.unbalanced:
            step = self.make_step(1.0)
            try:
                step.attempt.begin()
                if ForceTest().is_met(step):
                    return self.accept(step)
            except ConvergenceError:
                pass
            self._take_back()
        self.cover(1.0)

    def _restart(self) -> None:
        time = self.domain.time
        self.memory["pace"] = Pace(self.tolerance, time, time, self._watch(self.structure.force_scale))

    def _watch(self, force_scale: float) -> Watched:
        structure, equations = self.structure, self.structure.equations
        weights = equations.weights
        forces = [(g.masked(g.stack.get_residual()) * weights[g.slots]).ravel() for g in structure.groups]
        return [
            (structure.u / weights, _LEAST_MOTION * equations.length),
            (np.concatenate(forces), 0.1 * force_scale),
        ]

    def make_step(self, size: float) -> Step:
        self._share, self._step_start = size, self.domain.time
        time, factor = (float(np.interp(self._done + size, (0, 1), ends)) for ends in self._leg)
        self.domain.set_time(time, time - self.domain.time)
        return super().make_step(factor - self.load_factor)

    def _get_setting(self) -> tuple[object, ...]:
        return (self.pattern,)

    def _make_runner(self, setting: tuple[object, ...]) -> Runner:
        return StaticRunner(self, StaticAttempt(self.structure, self.pattern, self.solver), setting)

    def _prepare(self, runner: Runner, size: float) -> None:
        runner.choose(self.algorithm, _BY_TIME, self.test)

    def _get_standing_state(self, more: dict[str, Any]) -> State:
        return super()._get_standing_state({"load_factor": self.load_factor} | more)

    def accept(self, step: Step) -> None:
        if self.substeps is None and self.domain.time > self._step_start:
            watched = self._watch(step.get_force_scale())
            stands, step.memory["pace"] = self.memory["pace"].judge(self.domain.time, watched)
            if not stands:
                self.memory = step.memory
                raise _TooLong
        self._done += self._share
        super().accept(step)

    def reject(self, step: Step) -> None:
        self._take_back()

    def describe_failure(self, step: Step) -> tuple[str, str]:
        return f"time {self.domain.time:g}", "Creep may have brought the structure to its limit."

    def _take_back(self) -> None:
        self.domain.revert()
        self.domain.set_time(self._step_start, 0.0)
