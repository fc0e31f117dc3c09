"""Stepping by iteration, with cuts: what static, creep and transient analyses share."""

from __future__ import annotations

import functools
from abc import abstractmethod
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import Any, ClassVar, TypedDict, TypeVar

import numpy as np

from ...framework.algebra.solvers import Solver
from ...framework.analysis import MOST_STEPS, SteppingAnalysis, as_callback, position_of
from ...framework.base.arrays import Array
from ...framework.base.errors import ConvergenceError, Failure
from ...framework.base.progress import Progress, log
from ...framework.base.storable import stored
from ...framework.base.threads import one_thread
from ...framework.base.validation import as_count, as_instance
from ...framework.domain import Domain
from ...framework.kernels.holders import is_built_in, type_of
from ...framework.results.history import History
from ...framework.results.state import State
from ...framework.structure.recording import KeepLike, kept_results
from .algorithms import Algorithm, NewtonRaphson
from .controls import Control
from .convergence import ConvergenceTest, ForceTest
from .failures import failure_of
from .matrices import ELASTIC
from .moving_loads import ModelChanged
from .runner import Runner, is_observed
from .step import Step

_UNLIMITED = nullcontext()
_FAILURES = (ConvergenceError, np.linalg.LinAlgError, OverflowError)
_STEPPING = (
    "step",
    "take_step",
    "advance",
    "get_size",
    "get_state",
    "is_finished",
    "cover",
    "make_step",
    "accept",
)
_DOMAIN_MESSAGES = ("commit", "revert", "set_time")

IterationCallback = TypeVar("IterationCallback", bound=Callable[[Step], object])


@functools.cache
def _inherits(kind: type, names: tuple[str, ...]) -> bool:
    return all(is_built_in(next(base for base in kind.__mro__ if name in vars(base))) for name in names)


def _is_plain(owner: object, names: tuple[str, ...]) -> bool:
    """Whether a user has left these methods as they are."""
    return _inherits(type_of(owner), names) and vars(owner).keys().isdisjoint(names)


class EquilibriumOptions(TypedDict, total=False):
    """The keywords that an analysis passes on to `EquilibriumAnalysis`."""

    test: ConvergenceTest | None
    cuts: int
    keep: KeepLike
    solver: Solver | None


@stored(
    "EquilibriumAnalysis",
    "algorithm test cuts failures",
    iterations="_iterations",
    left_out="iteration_callbacks _failed",
)
class EquilibriumAnalysis(SteppingAnalysis):
    """A subclass says how large the next step is, and makes the `Runner` that attempts any part of it.

    `test` defaults to `ForceTest()`. A part that fails is halved, at most `cuts` times. `keep` and `solver`
    are those of `SteppingAnalysis`. `failures` lists every attempt that failed, also where a cut then passed.
    """

    caches: tuple[str, ...] = ("_runner", "last_step")
    _runner: Runner | None = None
    _marched_with: ClassVar[tuple[str, ...]] = ("domain", "algorithm", "test", "solver", "memory")
    """The attributes that a march depends on."""
    _failed: BaseException | None = None
    """What has ended a march in the step that is to be taken now."""
    last_step: Step | None = None

    def __init__(
        self,
        domain: Domain,
        algorithm: Algorithm | None = None,
        *,
        test: ConvergenceTest | None = None,
        cuts: int = 8,
        keep: KeepLike = (),
        solver: Solver | None = None,
    ) -> None:
        super().__init__(domain, keep=keep, solver=solver)
        self.algorithm = (
            NewtonRaphson() if algorithm is None else as_instance(algorithm, "algorithm", Algorithm)
        )
        self.test = ForceTest() if test is None else as_instance(test, "test", ConvergenceTest)
        self.cuts = as_count(cuts, "cuts", 0, 40)
        self.failures: list[Failure] = []
        self.iteration_callbacks: list[Callable[[Step], object]] = []
        self._iterations = 0

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"iteration_callbacks": []}

    def on_iteration(self, callback: IterationCallback) -> IterationCallback:
        """Call `callback(step)` after every iteration. If it raises ConvergenceError, the step is cut."""
        self.iteration_callbacks.append(as_callback(callback, "A callback"))
        return callback

    @abstractmethod
    def get_size(self) -> float:
        """The size of the next step, in the analysis's own measure."""

    @abstractmethod
    def _get_setting(self) -> tuple[object, ...]:
        """What the runner is made for, besides the equations and the solver."""

    @abstractmethod
    def _make_runner(self, setting: tuple[object, ...]) -> Runner: ...

    @abstractmethod
    def _prepare(self, runner: Runner, size: float) -> None:
        """Before attempts of this size: set the domain's time, and `choose` the runner's parts."""

    def _get_runner(self) -> Runner:
        runner, setting = self._runner, (self.structure.equations, self.solver, *self._get_setting())
        if runner is None or runner.setting != setting:
            runner = self._runner = self._make_runner(setting)
        return runner

    def make_step(self, size: float) -> Step:
        """An attempt to go on by `size` from the committed state."""
        self._prepare(runner := self._get_runner(), size)
        return runner.open(size)

    def accept(self, step: Step) -> None:
        assert self._runner is not None
        self._runner.finish(step, self._iterations)
        try:
            self.domain.commit()
        except KeyboardInterrupt as interrupt:
            # No signal gets here, but a debugger's or a user's own does. Half a commit cannot be undone.
            self.domain.commit()
            self.interrupts.postpone(interrupt)
        self.memory, self.last_step = step.memory, step

    def reject(self, step: Step) -> None:
        self.domain.revert()

    def _limit_threads(self) -> AbstractContextManager[None]:
        """That takes longer than a small step, which needs no BLAS."""
        solves_in_loop = self._runner is not None and self._runner.attempt.matrices.skyline is not None
        return _UNLIMITED if solves_in_loop else one_thread()

    def step(self) -> State:
        runner = self._get_ready_runner()
        if runner is None or self._is_watched or not (recorder := runner.recorder).is_whole:
            return super().step()
        with self.interrupts:
            recorder.make_room(1)
            return recorder.get_state({}) if self._march(runner, 1, True) else super().step()

    def take_step(self) -> None:
        self._take_steps(1)

    def _take_steps(self, most: int) -> None:
        """As `take_step`, but it may take more, up to `most`."""
        with self.interrupts:
            runner = self._get_ready_runner()
            if (
                runner is None
                or not self._march(runner, min(most, self._count_alike()), False)
                or self._failed
            ):
                super().take_step()

    def _run_on(self, history: History, most: int, bar: Progress) -> None:
        while most and not self._failed and (runner := self._get_ready_runner()) and runner.recorder.is_whole:
            recorder = runner.recorder
            count, first = recorder.make_room(min(most, self._count_alike())), recorder.used
            try:
                most -= self._march(runner, count, True)
            finally:
                history._extend(recorder.get_stretch(first))
            if bar.is_on:
                bar.count(position_of(history[-1]), recorder.used - first)
            if not self._failed:
                self.interrupts.deliver()

    def _get_ready_runner(self) -> Runner | None:
        """The runner, if the next step needs none of the checks that the last one has passed."""
        runner = self._runner
        is_ready = runner is not None and runner.is_ready and self._count_alike() > 0
        return runner if is_ready and not is_observed(self) else None

    def _count_alike(self) -> int:
        """How many of the next steps may be taken in the same way as the last."""
        return MOST_STEPS

    def _march(self, runner: Runner, count: int, records: bool) -> int:
        """Take up to `count` steps, and tell how many. An attempt that fails is left to `advance`."""
        steps, error = runner.march(count, records)
        self.steps_done += steps
        if error is not None and not runner.attempt.is_open:
            raise error
        self._failed = error
        return steps

    def _take_step(self) -> None:
        last = self.last_step
        try:
            super()._take_step()
        except BaseException as error:
            self.last_step, self._failed = last, None
            if self._runner is not None:
                self._runner.distrust()
            if not isinstance(error, ModelChanged):
                raise
            self._take_step()

    def advance(self) -> None:
        error, self._failed = self._failed, None
        size = self.get_size()
        if error is None and self._may_march():
            runner = self._get_runner()
            self._prepare(runner, size)
            if runner.is_compiled:
                runner.get_ready(size, self._marched_with)
                steps, error = runner.march(1, False)
                if steps and error is None:
                    return
        if error is not None and not isinstance(error, _FAILURES):
            raise error
        self._iterations = 0
        with np.errstate(all="ignore"):
            self.cover(size, error)

    def _may_march(self) -> bool:
        """Whether a step can be taken with no help from Python, if its algorithm, control and test can."""
        if is_observed(self) or self.structure.unbalanced:
            return False
        is_plain = _is_plain(self, _STEPPING) and _is_plain(self.domain, _DOMAIN_MESSAGES)
        return is_plain and self._get_runner().works_alone

    def cover(self, size: float, failed: BaseException | None = None) -> None:
        """Go on by `size`, in as many parts as it takes. The runner's attempt may have `failed` already."""
        done, share, retried = 0.0, 1.0, False
        algorithm, inherited = self.algorithm, None if failed else self._inherited_unbalance()
        known_failures = len(self.failures)
        while done < 1:
            step = (failed and self._get_runner().step) or self.make_step(share * size)
            step.starts_elastic |= retried and not step.control.follows_path
            if inherited is not None and done + share < 1:
                step.attempt.deferred[:] = (1 - done - share) * inherited
            try:
                self._converge(step, algorithm, failed)
            except _FAILURES as error:
                failed = None
                self._note(failure_of(step, algorithm, error))
                self.reject(step)
                self.protect()
                step.attempt.matrices.forget(ELASTIC)
                if not (
                    retried or step.starts_elastic or step.control.follows_path or self.structure.is_linear
                ):
                    retried = True
                elif share > 0.5**self.cuts:
                    share, retried = share / 2, False
                elif algorithm is self.algorithm and self.cuts and (other := algorithm.get_last_resort()):
                    algorithm, first_error = other, self._failure(step, error)
                else:
                    final = self._failure(step, error) if algorithm is self.algorithm else first_error
                    final.failures = tuple(self.failures[known_failures:])
                    raise final from None
                continue
            self.accept(step)
            done, algorithm, retried = done + share, self.algorithm, False
            share = 2 * share if done % (2 * share) == 0 else share

    def _note(self, failure: Failure) -> None:
        self.failures.append(failure)
        log.info("Step %d failed at size %g with %s. %s", *failure[:3], failure.reason)
        self.interrupts.deliver()

    def _inherited_unbalance(self) -> Array | None:
        """What a change of the model has left unbalanced. Parts of a cut step each take their share."""
        if not self.structure.unbalanced:
            return None
        try:
            self.structure.move(np.zeros(self.structure.equations.size))
            return self.structure.get_unbalance()
        except ConvergenceError:
            return None
        finally:
            self.domain.revert()

    def _converge(self, step: Step, algorithm: Algorithm, failed: BaseException | None) -> None:
        try:
            if failed is not None:
                raise failed
            assert self._runner is not None and isinstance(step.control, Control)
            self._runner.choose(algorithm, step.control, self.test)
            step.attempt.converge()
        finally:
            self._iterations += step.iteration
            if self.structure.is_stated_by(step.equations):
                step.publish()

    def _failure(self, step: Step, cause: Exception) -> ConvergenceError:
        cut = f", even when cut to 1/{2**self.cuts}" if self.cuts else ""
        (reached, advice), element = self.describe_failure(step), self.failures[-1].element
        suspect = f" Look at element {element!r}." if element and repr(element) not in str(cause) else ""
        error = ConvergenceError(
            f"Step {self.steps_done + 1} found no equilibrium beyond {reached}{cut}. {cause}{suspect} "
            f"The domain is back where the step began. {advice}"
        )
        error.element = element
        return error

    def describe_failure(self, step: Step) -> tuple[str, str]:
        """How far the analysis came, and what the user can try."""
        return (
            f"the load factor {step.start_factor:.6g} at time {self.domain.time:g}",
            "If the structure is at its limit, use DisplacementControl or GDC; else try LineSearch or "
            "smaller steps.",
        )

    def get_state(self, **more: Any) -> State:
        """The results of the step just taken. Without one, those of the domain as it stands."""
        runner, step, structure = self._runner, self.last_step, self.structure
        if runner is None or step is None or not runner.resume(step):
            return self._get_standing_state(more)
        return runner.get_state(kept_results(structure, self.keep) | more if self.keep else more)

    def _get_standing_state(self, more: dict[str, Any]) -> State:
        self.structure.update()
        return super().get_state(**more)
