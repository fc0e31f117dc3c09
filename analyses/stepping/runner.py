"""The traffic between an analysis in Python and its compiled attempt."""

from __future__ import annotations

import logging
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar, Protocol

import numpy as np

from ...framework.base.arrays import Array
from ...framework.base.interrupts import Interrupts
from ...framework.base.progress import log
from ...framework.kernels.holders import Mirror, mirror_of
from ...framework.results.state import State
from ...framework.structure.recorder import Recorder
from .algorithms import Algorithm
from .attempt import Attempt
from .controls import Control, DisplacementControl
from .convergence import ConvergenceTest
from .matrices import FIRST
from .packed import Memory, Remembering, Shape
from .step import Step, StepOwner

_MOST_ITERATIONS = 10**18


class Watched(StepOwner, Protocol):
    """What the runner asks of its analysis."""

    interrupts: Interrupts
    iteration_callbacks: list[Callable[[Step], object]]


class Runner:
    """The structure and the analysis's memory are the truth between steps, and the attempt during them.

    `load` takes up whatever has changed since `publish`, which is found by identity: both replace their
    values and never change them. `step` is the attempt's view, if Python has asked for one.
    """

    step_class: ClassVar[type[Step]] = Step
    results: ClassVar[Mapping[str, str]] = {"disp": "u", "iterations": "iterations", "time": "time"}
    """The entries of a State, and the attempt's names for them."""

    def __init__(self, analysis: Watched, attempt: Attempt, setting: tuple[object, ...]) -> None:
        self.analysis, self.attempt, self.setting, self.structure = (
            analysis,
            attempt,
            setting,
            attempt.structure,
        )
        self.step: Step | None = None
        self.is_compiled = False
        self.works_alone = not attempt.assembler.runs_in_python
        self._chosen: tuple[Any, ...] = (None, None, None)
        self._published: tuple[object, object] = None, None
        self._memory: tuple[object, ...] = ()
        self._recorder: Recorder | None = None
        self._rests: object = None
        attempt.callbacks = {
            "iterate": lambda: self._chosen[0].iterate(self._show()),
            "steer": self._steer,
            "judge": lambda: self._chosen[2].is_met(self._show()),
            "refusal": lambda: self._chosen[1]._get_refusal(analysis.domain),
            "pause": self._pause,
        }

    def _show(self) -> Step:
        assert self.step is not None
        self.step.publish()
        return self.step

    def _steer(self) -> None:
        motions = self.attempt.along_load.copy(), self.attempt.direction.copy()
        self.attempt.increment = self._chosen[1].get_increment(self._show(), *motions)

    def _pause(self) -> None:
        for callback in self.analysis.iteration_callbacks if self.step is not None else ():
            callback(self._show())
        self.analysis.interrupts.deliver()

    def choose(self, algorithm: Algorithm, control: Control, test: ConvergenceTest) -> None:
        attempt, (old_algorithm, old_control, old_test) = self.attempt, self._chosen
        is_same = control is old_control and (attempt.control is None or attempt.control.is_true_to(control))
        if is_same and test is old_test and algorithm is old_algorithm and self.is_compiled:
            return
        self._chosen = algorithm, control, test
        if algorithm is not old_algorithm:
            attempt.algorithm = mirror_of(algorithm)
            attempt.matrices.forget(FIRST)
        attempt.max_iterations = min(algorithm.max_iterations, _MOST_ITERATIONS)
        attempt.has_last_resort = algorithm.get_last_resort() is not None
        if not (is_same and test is old_test):
            attempt.control, attempt.test = mirror_of(control), mirror_of(test)
            self._steer_by(control)
            compiled = [own for own, mirror in ((control, attempt.control), (test, attempt.test)) if mirror]
            attempt.memory, self._memory = Memory(self._get_remembered(compiled)), ()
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
        attempt, structure, memory = self.attempt, self.structure, self.analysis.memory
        if self.step is not None:
            self.step.close()
            self.step = None
        if structure.u is not self._published[0] or structure.loading.factors is not self._published[1]:
            self._load_structure()
        if not self._memory or [*map(id, memory.values())] != self._memory[0]:
            self._load_memory(memory)
        attempt.assembler.follow_changes()

    def _load_structure(self) -> None:
        attempt, structure = self.attempt, self.structure
        attempt.assembler.set_pose(structure.u, structure.rotations)
        attempt.loads.load()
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
        self.distrust()
        attempt.size = size
        attempt.is_watched = bool(self.analysis.iteration_callbacks) or not (
            self.works_alone and self.is_compiled
        )
        attempt.is_watched |= log.isEnabledFor(logging.DEBUG)
        attempt.grant(0)
        attempt.open()
        return self.view()

    def view(self) -> Step:
        """That of the attempt under way."""
        memory = dict(self.analysis.memory)
        self.step = self.step_class(self.analysis, self.attempt, self._chosen[1], memory, self.attempt.values)
        return self.step

    def finish(self, step: Step) -> None:
        """Before Python commits a converged attempt."""
        self.attempt.accept()
        step.publish()
        step.close()
        self.step, self.structure.force_scale = None, self.attempt.force_scale
        step.memory.update(self._export_memory(step.values))

    def publish(self) -> Step:
        """After a march: tell the structure and the analysis of the last step that it has committed."""
        attempt, structure, analysis = self.attempt, self.structure, self.analysis
        values, places = attempt.accepted.copy(), attempt.places
        structure.u, structure.force_scale = values[places["u"]], values.item(places["force_scale"].start)
        if structure.rotations is not None:
            structure.rotations = values[places["rotations"]].reshape(-1, 3, 3)
        attempt.loads.publish(values[places["factors"]].tolist())
        structure.note_commit()
        analysis.memory = memory = analysis.memory | self._export_memory(values)
        self._published = structure.u, structure.loading.factors
        self._memory = [*map(id, memory.values())], [*memory.values()]
        return self.step_class(analysis, attempt, self._chosen[1], memory, values)

    def distrust(self) -> None:
        """The attempt has gone on beyond what was published."""
        self._published, self._memory = (None, None), ()

    def resume(self, step: Step) -> bool:
        """Put the attempt back where `step` ended, if that is where the structure is."""
        attempt, structure = self.attempt, self.structure
        if structure.u is self._published[0] and structure.is_stated_by(attempt.equations):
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

    def get_state(self, iterations: int, more: Mapping[str, float | Array]) -> State:
        recorder, self.attempt.iterations = self.recorder, iterations
        recorder.make_room(1)
        self.attempt.record()
        return recorder.get_state(more)
