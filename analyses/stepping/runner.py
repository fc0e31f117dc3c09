"""The traffic between an analysis in Python and its compiled attempt."""

from __future__ import annotations

import logging
from collections.abc import Callable, Mapping, Sequence
from operator import attrgetter, is_
from time import monotonic
from typing import Any, ClassVar, Protocol

import attrs
import numpy as np

from ...framework.base.arrays import Array
from ...framework.base.interrupts import Interrupts
from ...framework.base.progress import log
from ...framework.kernels.holders import Mirror, mirror_of
from ...framework.results.state import State
from .algorithms import Algorithm
from .attempt import Attempt
from .controls import Control, DisplacementControl
from .convergence import ConvergenceTest
from .matrices import FIRST
from .moving_loads import require_unchanged
from .packed import Memory, Remembering, Shape
from .recorder import Recorder
from .step import Step, StepOwner

_MOST_ITERATIONS = 10**18
# A march ends after about this long, for the progress bar and Ctrl-C.
_MARCH_SECONDS = 0.05
_read_structure = attrgetter("_equations", "u", "loading.factors", "time", "dt", "handover", "last_return")


class Watched(StepOwner, Protocol):
    """What the runner asks of its analysis."""

    interrupts: Interrupts
    last_step: Step | None
    iteration_callbacks: list[Callable[[Step], object]]


def is_observed(analysis: Watched) -> bool:
    """Whether a callback or the log wants to see each iteration."""
    return bool(analysis.iteration_callbacks) or log.isEnabledFor(logging.DEBUG)


class Runner:
    """The structure and the analysis's memory are the truth between steps, and the attempt during them.

    `load` hands them over, and a march publishes its last step. `step` is the attempt's view, if Python has
    asked for one.
    """

    step_class: ClassVar[type[Step]] = Step
    results: ClassVar[Mapping[str, str]] = {"disp": "u", "iterations": "iterations", "time": "time"}
    """The entries of a State, and the attempt's names for them."""

    def __init__(self, analysis: Watched, attempt: Attempt, setting: tuple[object, ...]) -> None:
        self.analysis, self.attempt, self.setting = analysis, attempt, setting
        self.structure = attempt.structure
        self.step: Step | None = None
        self.is_compiled = False
        self.works_alone = not attempt.assembler.runs_in_python
        self.algorithm: Any = None
        self.control: Any = None
        self.test: Any = None
        self._recorder: Recorder | None = None
        self._rests: object = None
        self._marks: tuple[object, ...] = ()
        self._factors: list[float] = []
        self._orders = 0, False
        attempt.callbacks = {
            "iterate": lambda: self.algorithm.iterate(self._show()),
            "steer": self._steer,
            "judge": lambda: self.test.is_met(self._show()),
            "refusal": lambda: self.control._get_refusal(analysis.domain),
            "pause": self._pause,
        }

    def _show(self) -> Step:
        assert self.step is not None
        self.step.publish()
        return self.step

    def _steer(self) -> None:
        motions = self.attempt.along_load.copy(), self.attempt.direction.copy()
        self.attempt.increment = self.control.get_increment(self._show(), *motions)

    def _pause(self) -> None:
        for callback in self.analysis.iteration_callbacks if self.step is not None else ():
            callback(self._show())
        require_unchanged(self.structure, self.attempt.equations)
        self.analysis.interrupts.deliver()

    def choose(self, algorithm: Algorithm, control: Control, test: ConvergenceTest) -> None:
        attempt, old_algorithm, old_control, old_test = self.attempt, self.algorithm, self.control, self.test
        is_same = control is old_control and (attempt.control is None or attempt.control.is_true_to(control))
        if is_same and test is old_test and algorithm is old_algorithm and self.is_compiled:
            return
        self.algorithm, self.control, self.test = algorithm, control, test
        if algorithm is not old_algorithm:
            attempt.algorithm = mirror_of(algorithm)
            attempt.matrices.forget(FIRST)
        attempt.max_iterations = min(algorithm.max_iterations, _MOST_ITERATIONS)
        attempt.has_last_resort = algorithm.get_last_resort() is not None
        if not (is_same and test is old_test):
            attempt.control, attempt.test = mirror_of(control), mirror_of(test)
            self._steer_by(control)
            compiled = [own for own, mirror in ((control, attempt.control), (test, attempt.test)) if mirror]
            attempt.memory = Memory(self._get_remembered(compiled))
        self.is_compiled = all(
            isinstance(each, Mirror) for each in (attempt.algorithm, attempt.control, attempt.test)
        )

    def _steer_by(self, control: Control) -> None:
        attempt = self.attempt
        attempt.holds_load, attempt.iterates = control.holds_load, control.iterates
        is_of_dof = isinstance(control, DisplacementControl) and attempt.control is not None
        attempt.controlled_slot = attempt.equations.slot(control.node, control.dof) if is_of_dof else -1  # type: ignore[attr-defined]

    def _get_remembered(self, parts: Sequence[Remembering]) -> dict[str, Shape]:
        kinds = (item for each in parts for item in each._remembers.items())
        return {name: float if kind is float else self.attempt.equations.size for name, kind in kinds}

    def load(self) -> None:
        """Take up the structure's state and the analysis's memory."""
        if self.step is not None:
            self.step.close()
            self.step = None
        self.distrust()
        self._load_structure()
        self._load_memory(self.analysis.memory)
        self.attempt.assembler.follow_changes()

    def _load_structure(self) -> None:
        attempt, structure = self.attempt, self.structure
        attempt.assembler.set_pose(structure.u, structure.rotations)
        attempt.loads.load()
        self._factors = []
        attempt.force_scale, attempt.needs_trial = structure.force_scale, structure.unbalanced
        is_symmetric = all(group.stack.symmetric for group in structure.groups)
        attempt.matrices.is_symmetric = is_symmetric and not attempt.loads.turns

    def _load_memory(self, memory: Mapping[str, Any]) -> None:
        self.attempt.memory.load(memory)

    def _export_memory(self, values: Array) -> dict[str, Any]:
        return self.attempt.memory.export() if self.attempt.memory.names else {}

    def open(self, size: float) -> Step:
        """An attempt that Python is to see through."""
        attempt = self.attempt
        self.load()
        attempt.size = size
        attempt.is_watched = is_observed(self.analysis) or not (self.works_alone and self.is_compiled)
        attempt.grant(0)
        attempt.open()
        return self.view()

    def view(self) -> Step:
        """That of the attempt under way."""
        memory = dict(self.analysis.memory)
        self.step = self.step_class(self.analysis, self.attempt, self.control, memory, self.attempt.values)
        return self.step

    def finish(self, step: Step, iterations: int) -> None:
        """Before Python commits a converged attempt. `iterations` are those of the whole step so far."""
        self.attempt.accept()
        self.attempt.iterations = iterations
        step.publish()
        step.close()
        self.step, self.structure.force_scale = None, self.attempt.force_scale
        step.memory.update(self._export_memory(step.values))

    def get_ready(self, size: float, watched: tuple[str, ...]) -> None:
        """For marches, which can follow one another while the analysis's `watched` attributes stay."""
        self.load()
        self.attempt.size, self.attempt.is_watched = size, False
        self._read_analysis = attrgetter(*watched)
        self._read_control = attrgetter(
            "__class__", *(each.name for each in attrs.fields(type(self.control)))
        )

    def _get_marks(self) -> tuple[object, ...]:
        """All that a march rests on. Each is replaced, and never changed."""
        analysis = self.analysis
        return (
            *self._read_analysis(analysis),
            *_read_structure(self.structure),
            *self._read_control(self.control),
            *analysis.memory.values(),
        )

    @property
    def is_ready(self) -> bool:
        """Whether nothing has changed since the last march."""
        if not self._marks:
            return False
        marks = self._get_marks()
        return len(marks) == len(self._marks) and all(map(is_, marks, self._marks))

    def march(self, count: int, records: bool) -> tuple[int, BaseException | None]:
        """The steps taken, and any error. The attempt is then still where that arose."""
        attempt, error = self.attempt, None
        if (count, records) != self._orders:
            attempt.count, attempt.records = self._orders = count, records
        attempt.deadline[0] = monotonic() + _MARCH_SECONDS
        attempt.assembler.follow_changes()
        try:
            attempt.march(0, 1)
        except BaseException as raised:
            error = raised
        if steps := attempt.steps:
            self._publish()
        if error is not None or not steps:
            self.distrust()
        if error is not None and attempt.is_open and self.structure.is_stated_by(attempt.equations):
            self.view().publish()
        return steps, error

    def _publish(self) -> None:
        """Tell the structure and the analysis of the last step that a march has committed."""
        attempt, structure, analysis = self.attempt, self.structure, self.analysis
        values, places = attempt.accepted.copy(), attempt.places
        structure.u, structure.force_scale = values[places["u"]], values.item(places["force_scale"].start)
        if structure.rotations is not None:
            structure.rotations = values[places["rotations"]].reshape(-1, 3, 3)
        factors = values[places["factors"]].tolist()
        if factors != self._factors:
            attempt.loads.publish(factors)
        structure.note_commit()
        analysis.memory = memory = analysis.memory | self._export_memory(values)
        analysis.last_step = self.step_class(analysis, attempt, self.control, memory, values)
        self._factors, self._marks = factors, self._get_marks()

    def distrust(self) -> None:
        """The attempt has gone on beyond what was published."""
        self._marks = ()

    def resume(self, step: Step) -> bool:
        """Put the attempt back where `step` ended, if that is where the structure is."""
        attempt, structure = self.attempt, self.structure
        if self.is_ready:
            return True
        is_there = step.attempt is attempt and structure.is_stated_by(attempt.equations)
        is_there = is_there and structure.u is structure.committed_u
        if not (is_there and np.array_equal(structure.u, attempt.read(step.values, "u"))):
            return False
        self.load()
        attempt.values[:] = step.values
        return True

    @property
    def recorder(self) -> Recorder:
        attempt, recorder = self.attempt, self._recorder
        if recorder is None or recorder.is_outdated or self._rests is not attempt.loads.rests:
            names = {
                **self.results,
                **({} if self.structure.rotations is None else {"rotation": "rotations"}),
            }
            plain = {name: vars(attempt)[own] for name, own in names.items()}
            rests = attempt.loads.rests
            assert rests is not None
            loads = [rests, *(each.arrays for each in attempt.loads.patterns)]
            wirings, self._rests = attempt.assembler.wirings, rests
            recorder = Recorder(attempt.equations, wirings, plain, attempt.unbalance, attempt.factors, loads)
            self._recorder = attempt.recorder = recorder
        return recorder

    def get_state(self, more: Mapping[str, float | Array]) -> State:
        recorder = self.recorder
        recorder.make_room(1)
        self.attempt.record()
        return recorder.get_state(more)
