"""The abstract analyses."""

from __future__ import annotations

import logging
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any, TypeVar

from .algebra.solvers import Solver
from .base.errors import ModelError, shown
from .base.interrupts import Interrupts
from .base.progress import Progress, log
from .base.storable import stored
from .base.threads import one_thread
from .base.validation import as_count, as_instance
from .domain import Domain
from .results.history import History
from .results.state import State
from .structure.handover import Handover
from .structure.recording import KeepLike, as_keep, current_state, kept_results
from .structure.structure import Structure
from .structure.system import as_solver

MOST_STEPS = 10**9

Callback = TypeVar("Callback", bound=Callable[..., object])
StepCallback = TypeVar("StepCallback", bound=Callable[[State], object])


def as_callback(callback: Callback, what: str) -> Callback:
    if not callable(callback):
        raise ModelError(f"{what} must be a function, not {shown(callback)}.")
    return callback


@stored("Analysis", "domain solver")
class Analysis:
    """Works on a domain through its `structure`. A direct one adds `solve` and leaves the domain as it was.

    Attributes named in `caches` can be worked out again, so copies and pickles leave them out.
    """

    caches: tuple[str, ...] = ()

    def __init__(self, domain: Domain, *, solver: Solver | None = None) -> None:
        self.domain: Domain = as_instance(domain, "The first argument of an analysis", Domain)
        self.solver = as_solver(solver)

    @property
    def structure(self) -> Structure:
        return self.domain.structure

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | dict.fromkeys(self.caches)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {self.domain!r}>"


@stored(
    "SteppingAnalysis", "keep memory steps_done", left_out="step_callbacks interrupts _start _undelivered"
)
class SteppingAnalysis(Analysis, ABC):
    """Moves a domain on, a step at a time. A subclass answers `advance`.

    `keep` names results of the elements' `get_results` to store in each State: a list, for all elements
    that have them, or a mapping from a name to elements and members. `memory` is for what the analysis
    carries from step to step; replace its values, never change them, and a failed step restores it.
    """

    def __init__(self, domain: Domain, *, keep: KeepLike = (), solver: Solver | None = None) -> None:
        super().__init__(domain, solver=solver)
        self.keep = as_keep(keep)
        self.memory: dict[str, Any] = {}
        self.steps_done = 0
        self.step_callbacks: list[Callable[[State], object]] = []
        self.interrupts = Interrupts()
        self._start: dict[str, Any] | None = None
        self._undelivered: State | None = None

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"step_callbacks": []}

    def on_step(self, callback: StepCallback) -> StepCallback:
        """Call `callback(state)` after every step. It also serves as a decorator. Copies do not call it."""
        self.step_callbacks.append(as_callback(callback, "A callback"))
        return callback

    @abstractmethod
    def advance(self) -> None:
        """Take one step and commit it. Call `protect()` before committing only a part of the step."""

    @property
    def has_end(self) -> bool:
        """Whether `run()` comes to an end by itself."""
        return False

    @property
    def is_finished(self) -> bool:
        return False

    @property
    def steps_left(self) -> int | None:
        """The steps to the end, where they are known."""
        return None

    def get_state(self, **more: Any) -> State:
        """The results of the step just taken. A subclass adds its own as keywords."""
        return current_state(self.structure, **kept_results(self.structure, self.keep), **more)

    def protect(self) -> None:
        """Take the snapshot to which the domain returns if this step fails."""
        if self._start is None:
            self._start = self.structure.get_snapshot()

    def step(self) -> State:
        """Take one step. If it fails, the domain is back where the step began."""
        with self._limit_threads(), self.interrupts:
            self._take_step()
            state = self._undelivered = self.get_state()
            if log.isEnabledFor(logging.INFO):
                name, count = type(self).__name__, state.iterations
                log.info("%s step %d: %s, %d iterations", name, self.steps_done, position_of(state), count)
            for callback in self.step_callbacks:
                callback(state)
        self._undelivered = None
        return state

    def take_step(self) -> None:
        """As `step`, but without making a State or calling back. `get_state` can make it afterwards."""
        with self._limit_threads(), self.interrupts:
            self._take_step()

    @property
    def _is_watched(self) -> bool:
        """Whether each step needs more than its State."""
        return bool(self.step_callbacks or self.keep or log.isEnabledFor(logging.INFO))

    def _limit_threads(self) -> AbstractContextManager[None]:
        return one_thread()

    def _run_on(self, history: History, most: int, bar: Progress) -> None:
        """After a step that nothing watches: take up to `most` more at once, if that is quicker."""

    def _take_over(self, handover: Handover) -> None:
        """Refuse a state that only the analysis which left it can go on from."""
        handover.check_stepping(type(self).__name__)

    def _take_step(self) -> None:
        if self.is_finished:
            raise ModelError(f"This {type(self).__name__} has reached its end and has no further step.")
        structure, memory, time = self.structure, dict(self.memory), self.domain.time
        if structure.handover is not None:
            self._take_over(structure.handover)
        structure.equations  # noqa: B018  (a faulty model is refused before anything moves)
        if not self.steps_done:
            kept_results(structure, self.keep)
        try:
            self.advance()
        except BaseException:
            self.domain.revert()
            if self._start is not None:
                structure.set_snapshot(self._start)
            elif self.domain.time != time:
                self.domain.set_time(time, 0.0)
            self.memory = memory
            raise
        finally:
            self._start = None
        self.steps_done += 1

    def run(
        self,
        steps: int | None = None,
        until: Callable[[State], object] | None = None,
        history: History | None = None,
        *,
        progress: bool | None = None,
    ) -> History:
        """Step until `steps` are taken, `until(state)` is true or the analysis ends, whichever is first.

        The States go to a new History, or are added to `history`. An error, or a Ctrl-C, carries it as
        `error.history`. A long run shows a bar in a terminal or notebook, unless `progress` decides.
        """
        if steps is None and until is None and not self.has_end:
            raise ModelError(
                f"This {type(self).__name__} has no end of its own. Give run() steps= or until=."
            )
        if until is not None and not callable(until):
            raise ModelError(f"until must be a function of a State, not {shown(until)}.")
        last = None if steps is None else self.steps_done + as_count(steps, "steps", 0, MOST_STEPS)
        history = History() if history is None else as_instance(history, "history", History)
        total = min((int(each) for each in (steps, self.steps_left) if each is not None), default=None)
        bar, self._undelivered = Progress(progress, type(self).__name__, total, "step"), None
        try:
            with one_thread(), self.interrupts:
                while self.steps_done != last and not self.is_finished:
                    history.append(state := self.step())
                    if bar.is_on:
                        bar.count(position_of(state))
                    self.interrupts.deliver()
                    if until is not None and until(state):
                        break
                    if until is None and type(history) is History and not self._is_watched:
                        self._run_on(history, MOST_STEPS if last is None else last - self.steps_done, bar)
        except (Exception, KeyboardInterrupt) as error:
            if self._undelivered is not None:  # a callback raised, but its step stands
                history.append(self._undelivered)
            error.history = history  # type: ignore[union-attr]
            raise
        finally:
            bar.close()
            history.flush()
        return history


def position_of(state: State) -> str:
    return f"load factor {state.load_factor:.6g}, time {state.time:.6g}"
