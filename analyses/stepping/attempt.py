"""The compiled step loop."""

from __future__ import annotations

import logging
import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from ...framework.algebra.solvers import Solver
from ...framework.base.errors import ConvergenceError
from ...framework.base.progress import log
from ...framework.kernels.holders import scalar
from ...framework.kernels.links import in_python, kernel
from ...framework.model.time_loads import Curve
from ...framework.structure.pattern import Pattern
from ...framework.structure.structure import Structure
from .direction import Steered
from .matrices import ELASTIC, NONE
from .packed import Memory, Shape
from .recorder import Recorder

# A slow algorithm is given up when its residual has not changed for this many iterations. It may rise for
# long while a crack opens.
_STAGNATION = 500
# An iteration has diverged when its unbalance is this many times that after its first iteration.
_DIVERGED = 1e12
# That first unbalance counts as no less than round-off, which is this share of the step's first force.
_LEAST_UNBALANCE = 1e-16
# The errors of this many iterations wait in the kernel. Earlier ones are passed to Python.
ERROR_ROOM = 64
# The loop looks into Python about this often.
_PAUSE_SECONDS = 0.01
# The iterations from one look to the next grow by at most this factor.
_FASTEST_RISE = 16


class Attempt(Steered):
    """What `step` is to the built-in algorithms, controls and tests, whose methods are compiled with it.

    One object makes all attempts of an analysis while its model and loads stay. An attempt is `open`,
    `converge` and, if that raises nothing, `accept`. `march` takes `count` steps so, or fewer
    if the `deadline` passes. The `algorithm`,
    `control` and `test` are None if they run in Python, through `callbacks`.
    """

    starts_elastic = scalar(False)
    is_open = scalar(False)
    needs_trial = scalar(True)
    """Whether the model or its loads have changed since the elements were last sent a trial."""
    max_iterations = scalar(0)
    iterates = scalar(True)
    has_last_resort = scalar(False)
    is_met = scalar(False)
    iterations = scalar(0)
    """Those of the whole step."""
    load_factor = scalar(1.0)
    time = scalar(0.0)
    count = scalar(0)
    steps = scalar(0)
    records = scalar(False)
    is_late = scalar(False)
    patience = scalar(0)
    """The iterations until the next `_pause`."""
    algorithm: Any = None
    test: Any = None
    errors: Any
    u: Any
    factors: Any
    rotations: Any
    recorder: Recorder

    def __init__(
        self, structure: Structure, curves: dict[Pattern, Curve], solver: Solver, more: dict[str, Shape]
    ) -> None:
        size, turned = (
            structure.equations.size,
            0 if structure.rotations is None else structure.rotations.size,
        )
        own: dict[str, Shape] = {"u": size, "rotations": turned, "factors": len(curves), "errors": ERROR_ROOM}
        numbers = {"starts_elastic": bool, "iterations": int, "load_factor": float, "time": float}
        super().__init__(structure, curves, solver, own | numbers | more)
        self.rotations = self.rotations.reshape(-1, 3, 3)
        self.along_load, self.direction = np.zeros((2, size))
        self.memory, self.control = Memory({}), None
        self.callbacks: dict[str, Callable[[], object]] = {}
        self.earlier_errors: list[float] = []
        self.is_watched = False
        self._granted, self._paused, self.deadline = 0, 0.0, [0.0]

    def _open(self) -> None:
        self.change[:], self.correction[:], self.deferred[:], self.settled[:] = 0.0, 0.0, 0.0, 0.0
        self.factor_change = self.first_force = 0.0
        self.iteration, self.matrix, self.stiffness = 0, NONE, NONE
        self.starts_elastic = self.has_moved = False
        self.is_open, self.loads.time, self.error = True, math.nan, math.nan

    @kernel
    def open(self) -> None:
        """Get ready to go on by `size`. Until the residual is first measured, `error` is NaN."""
        self._open()

    @kernel
    def begin(self) -> None:
        """Find the residual at the committed displacements."""
        self.loads.apply()
        if self.needs_trial:
            self.stay()
        else:
            self.measure()

    @kernel
    def iterate(self) -> None:
        if self.algorithm is None:
            self._iterate_in_python()
        else:
            self.algorithm.iterate(self)

    @in_python
    def _iterate_in_python(self) -> None:
        self.callbacks["iterate"]()

    @in_python
    def steer_in_python(self) -> None:
        self.callbacks["steer"]()

    def get_refusal(self) -> str:
        return str(self.callbacks["refusal"]())

    @kernel
    def judge(self) -> None:
        if self.test is None:
            self._judge_in_python()
        else:
            self.is_met = self.test.is_met(self)

    @in_python
    def _judge_in_python(self) -> None:
        self.is_met = bool(self.callbacks["judge"]())

    @kernel
    def converge(self) -> None:
        self.begin()
        if self.starts_elastic and self.has_last_resort:
            self.matrices.forget(ELASTIC)
        first, last, level, changed = 0.0, math.inf, 0.0, 0
        while self.iteration < self.max_iterations and self.iteration - changed < _STAGNATION:
            self.iterate()
            self.errors[self.iteration % ERROR_ROOM] = error = self.error
            if not (self.iteration and level and 0.999 < error / level < 1.001):
                level, changed = error, self.iteration
            first = first if self.iteration else error
            self.iteration, self.patience = self.iteration + 1, self.patience - 1
            if self.patience <= 0 or self.iteration % ERROR_ROOM == 0:
                self._pause()
            if not self.iterates:
                return
            self.judge()
            if self.is_met or (error >= 0.25 * last and self.matrix and self.is_round_off()):
                return
            if not error <= _DIVERGED * max(first, _LEAST_UNBALANCE * self.first_force):
                break
            last = error
        self._give_up()

    @in_python
    def _pause(self) -> None:
        """For Ctrl-C, the log and the callbacks of iterations."""
        if self.iteration % ERROR_ROOM == 0:
            self.earlier_errors = self.earlier_errors[: self.iteration - ERROR_ROOM] + self.errors.tolist()
        if log.isEnabledFor(logging.DEBUG):
            log.debug("Iteration %d: unbalance %.3e", self.iteration, self.error)
        now, done = time.monotonic(), self._granted - self.patience
        fitting = int(done * _PAUSE_SECONDS / max(now - self._paused, _PAUSE_SECONDS / _FASTEST_RISE))
        self.grant(0 if self.is_watched else fitting)
        self._paused = now
        self.is_late = now > self.deadline[0]
        self.callbacks["pause"]()

    def grant(self, iterations: int) -> None:
        self.patience = self._granted = iterations

    @in_python
    def _give_up(self) -> None:
        node, dof = self.get_worst_place(self.residual)
        raise ConvergenceError(
            f"After {self.iteration} iterations the largest unbalance is at {dof} of node {node!r}."
        )

    def get_worst_place(self, residual: Any) -> tuple[str, str]:
        worst = np.nan_to_num(np.abs(residual * self.free_weights), nan=np.inf).argmax()
        return self.equations.place(self.free[worst])

    def _finish(self) -> None:
        """Work out what a converged attempt passes on."""

    @kernel
    def accept(self) -> None:
        """All of a commit but that of the elements."""
        self.force_scale, self.iterations = self.get_force_scale(), self.iteration
        self._finish()
        vectors = self.assembler.vectors
        self.u[:] = vectors.u
        if vectors.rotations is not None:
            self.rotations[:] = vectors.rotations
        for number, pattern in enumerate(self.loads.patterns):
            self.factors[number] = pattern.factor
        self.is_open = self.needs_trial = False
        self.keep()
        self.memory.keep()

    def _complete(self) -> None:
        """Work out what only a State needs."""

    @kernel
    def record(self) -> None:
        self._complete()
        self.recorder.add_row()

    def _size_next(self) -> bool:
        """Set the size of a march's next step, and tell whether there is one."""
        return True

    @kernel
    def march(self) -> None:
        self.steps, self.is_late = 0, False
        while self.steps < self.count and not self.is_late and self._size_next():
            self.open()
            self.converge()
            self.assembler.plan.commit()
            self.accept()
            self.steps += 1
            if self.records:
                self.record()
