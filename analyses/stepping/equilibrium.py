"""Stepping by iteration, with cuts: what static, creep and transient analyses share."""

from __future__ import annotations

import logging
from abc import abstractmethod
from collections.abc import Callable
from typing import Any, TypedDict, TypeVar

import numpy as np

from ...framework.algebra.solvers import Solver
from ...framework.analysis import SteppingAnalysis, as_callback
from ...framework.base.arrays import Array
from ...framework.base.errors import ConvergenceError, Failure
from ...framework.base.progress import log
from ...framework.base.storable import stored
from ...framework.base.validation import as_count, as_instance
from ...framework.domain import Domain
from ...framework.results.state import State
from ...framework.structure.recording import KeepLike
from .algorithms import Algorithm, NewtonRaphson
from .convergence import ConvergenceTest, ForceTest
from .failures import failure_of
from .matrices import Matrices
from .step import Step

# A slow algorithm is given up when its residual has not changed for this many iterations. It may rise for
# long while a crack opens.
_STAGNATION = 500
# An iteration has diverged when its unbalance is this many times that after its first iteration.
_DIVERGED = 1e12
# That first unbalance counts as no less than round-off, which is this share of the step's first force.
_LEAST_UNBALANCE = 1e-16


IterationCallback = TypeVar("IterationCallback", bound=Callable[[Step], object])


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
    left_out="iteration_callbacks",
)
class EquilibriumAnalysis(SteppingAnalysis):
    """A subclass says how large the next step is, and makes the `Step` for any part of it.

    `test` defaults to `ForceTest()`. A part that fails is halved, at most `cuts` times. `keep` and `solver`
    are those of `SteppingAnalysis`. `failures` lists every attempt that failed, also where a cut then passed.
    """

    caches: tuple[str, ...] = ("_matrices", "last_step")
    _matrices: Matrices | None = None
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
    def make_step(self, size: float) -> Step:
        """An attempt to go on by `size` from the committed state. It may set the time."""

    def accept(self, step: Step) -> None:
        self.structure.force_scale = step.get_force_scale()
        try:
            self.domain.commit()
        except KeyboardInterrupt as interrupt:
            # No signal gets here, but a debugger's or a user's own does. Half a commit cannot be undone.
            self.domain.commit()
            self.interrupts.postpone(interrupt)
        self.memory, self.last_step = step.memory, step

    def reject(self, step: Step) -> None:
        self.domain.revert()

    def get_matrices(self, step: Step) -> Matrices:
        if self._matrices is None or self._matrices.equations is not step.equations:
            self._matrices = Matrices(step, self.solver)
        return self._matrices

    def advance(self) -> None:
        self._iterations = 0
        with np.errstate(all="ignore"):
            self.cover(self.get_size())

    def cover(self, size: float) -> None:
        """Go on by `size`, in as many parts as it takes."""
        done, share, retried = 0.0, 1.0, False
        algorithm, inherited = self.algorithm, self._inherited_unbalance()
        known_failures = len(self.failures)
        while done < 1:
            step = self.make_step(share * size)
            step.starts_elastic = (step.starts_elastic or retried) and not step.control.follows_path
            if inherited is not None and done + share < 1:
                step.deferred = (1 - done - share) * inherited
            try:
                self._converge(step, algorithm)
            except (ConvergenceError, np.linalg.LinAlgError, OverflowError) as error:
                self._note(failure_of(step, algorithm, error))
                self.reject(step)
                self.protect()
                if self._matrices is not None:
                    self._matrices.forget("elastic")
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

    def _converge(self, step: Step, algorithm: Algorithm) -> None:
        step.begin()
        if step.starts_elastic and self._matrices is not None and algorithm.get_last_resort():
            self._matrices.forget("elastic")
        changed, is_logged = 0, log.isEnabledFor(logging.DEBUG)
        while step.iteration < algorithm.max_iterations and step.iteration - changed < _STAGNATION:
            algorithm.iterate(step)
            step.errors.append(step.error)
            if not 0.999 < step.error / (step.errors[changed] or 1.0) < 1.001:
                changed = step.iteration
            step.iteration += 1
            self._iterations += 1
            if is_logged:
                log.debug("Iteration %d: unbalance %.3e", step.iteration, step.error)
            for callback in self.iteration_callbacks:
                callback(step)
            self.interrupts.deliver()
            if not step.control.iterates or self.test.is_met(step) or step.is_round_off():
                return
            if not step.error <= _DIVERGED * max(step.errors[0], _LEAST_UNBALANCE * step._first_force):
                break
        node, dof = step.worst_place()
        raise ConvergenceError(
            f"After {step.iteration} iterations the largest unbalance is at {dof} of node {node!r}."
        )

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
        step = self.last_step
        assert step is not None
        known = {"unbalance": step.unbalance, "load_factor": step.load_factor, "iterations": self._iterations}
        return super().get_state(**known | more)
