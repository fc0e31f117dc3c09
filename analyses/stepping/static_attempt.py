"""The steps of static and creep analyses."""

from __future__ import annotations

import math
from collections.abc import Sequence

from ...framework.algebra.solvers import Solver
from ...framework.base.errors import ModelError
from ...framework.kernels.holders import scalar
from ...framework.kernels.links import kernel
from ...framework.model.time_loads import Straight, as_curve
from ...framework.structure.pattern import Pattern
from ...framework.structure.schedule import Schedule
from ...framework.structure.structure import Structure
from .attempt import Attempt
from .controls import Control, LoadControl, equal_step
from .matrices import CURRENT
from .packed import Remembering, Shape
from .runner import Runner, Watched


class StaticAttempt(Attempt):
    """The load factor is that of `pattern`, and the time of the loads in it that follow time.

    A march keeps its `size`, or takes equal steps of at most `stride` to a `target`: of the displacement in
    the controlled slot if there is one, and else of the load factor.
    """

    follows_path = scalar(False)
    is_timed = scalar(False)
    target = scalar(math.nan)
    stride = scalar(0.0)
    negative_pivots = scalar(0)
    is_on_path = scalar(False)
    """Whether the steps follow the load factor, and not the calendar."""

    def __init__(self, structure: Structure, pattern: Pattern, solver: Solver) -> None:
        timed = pattern.timed if isinstance(pattern, Schedule) else {}
        curves = {
            pattern: Straight(0.0, 1.0),
            **{each: as_curve(function) for each, function in timed.items()},
        }
        super().__init__(structure, curves, solver, {"negative_pivots": int})
        self.is_timed = bool(timed)
        self.corrections = self.assembler.get_blocks("correction", self.matrices.target)

    @kernel
    def open(self) -> None:
        """A step that turns back starts from the elastic stiffness, since the material may unload."""
        self._open()
        if self.is_on_path:
            last = self.recall("size", 0.0)
            self.starts_elastic = self.size * last < 0 and not self.follows_path
            self.remember("size", self.size or last)

    @kernel
    def begin(self) -> None:
        loads = self.loads
        if self.knows_end:
            loads.look_ahead(self._get_end_time())
            trends = self.recall("trends", 0.0)
            for number, pattern in enumerate(loads.patterns):
                change = pattern.target - pattern.factor
                self.starts_elastic = self.starts_elastic or change * trends[number] < 0
                trends[number] = change or trends[number]
        elif self.is_timed:
            loads.look_ahead(self.start_factor)
            loads.take_targets()
            self.needs_trial = True
        super().begin()
        if self.assembler.vectors.is_stale and not self.needs_trial:
            self.stay()

    def _finish(self) -> None:
        self.load_factor = self._get_time()

    def _complete(self) -> None:
        """The next step starts from this factorisation, so Newton's method gets the count for nothing."""
        if not self.is_on_path:
            return
        self.stiffness, self.negative_pivots = CURRENT, 0
        self.find_matrix()
        if self.matrix:
            self.matrices.target.values[:] = self.matrices.matrices[CURRENT].values
            for blocks in self.corrections:
                blocks.add()
            self.matrices.count_negative_pivots()
            self.negative_pivots = self.matrices.negative_pivots

    def _size_next(self) -> bool:
        self.start_factor = self.loads.patterns[0].factor
        if math.isnan(self.target):
            return True
        slot = self.controlled_slot
        value = self.start_factor if slot < 0 else self.assembler.vectors.u[slot]
        self.size = equal_step(self.target - value, self.stride)
        return self.size != 0


class StaticRunner(Runner):
    results = {**Runner.results, "load_factor": "load_factor"}
    attempt: StaticAttempt

    def _steer_by(self, control: Control) -> None:
        super()._steer_by(control)
        attempt = self.attempt
        attempt.follows_path = control.follows_path
        attempt.knows_end = attempt.is_timed and isinstance(control, LoadControl)
        if not attempt.knows_end and any(each.moves_supports for each in attempt.loads.patterns[1:]):
            self.control = None
            raise ModelError(f"Supports that follow time need LoadControl, not {type(control).__name__}.")

    def _get_remembered(self, parts: Sequence[Remembering]) -> dict[str, Shape]:
        return super()._get_remembered(parts) | {"size": float, "trends": len(self.attempt.loads.patterns)}

    def _load_structure(self) -> None:
        super()._load_structure()
        self.attempt.time = self.structure.time
        loading, pattern = self.structure.loading, self.attempt.loads.patterns[0].pattern
        self.attempt.start_factor = loading.committed.get(pattern, 0.0)
        self.attempt.needs_trial |= pattern not in loading.factors


class PathRunner(StaticRunner):
    """Its States tell their negative pivots."""

    results = {**StaticRunner.results, "negative_pivots": "negative_pivots"}

    def __init__(self, analysis: Watched, attempt: StaticAttempt, setting: tuple[object, ...]) -> None:
        super().__init__(analysis, attempt, setting)
        attempt.is_on_path = True
