"""The abstract analyses."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

from .domain import Domain
from .errors import ModelError
from .history import History
from .recording import as_keep, current_state, kept_results
from .solvers import Solver
from .state import State
from .structure import Structure
from .system import as_solver
from .threads import one_thread
from .validation import as_count, as_instance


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


class SteppingAnalysis(Analysis, ABC):
    """Moves a domain on, a step at a time. A subclass answers `advance`.

    `keep` names results of the elements' `get_results` to store in each State: a list, for all elements
    that have them, or a mapping from a name to elements and members. `memory` is for what the analysis
    carries from step to step; replace its values, never change them, and a failed step restores it.
    """

    def __init__(self, domain: Domain, *, keep: Any = (), solver: Solver | None = None) -> None:
        super().__init__(domain, solver=solver)
        self.keep = as_keep(keep)
        self.memory: dict[str, Any] = {}
        self.steps_done = 0
        self._start: dict[str, Any] | None = None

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

    def get_state(self, **more: Any) -> State:
        """The results of the step just taken. A subclass adds its own as keywords."""
        return current_state(self.structure, **kept_results(self.structure, self.keep), **more)

    def protect(self) -> None:
        """Take the snapshot to which the domain returns if this step fails."""
        if self._start is None:
            self._start = self.structure.get_snapshot()

    def step(self) -> State:
        """Take one step. If it fails, the domain is back where the step began."""
        with one_thread():
            return self._step()

    def _step(self) -> State:
        if self.is_finished:
            raise ModelError(f"This {type(self).__name__} has reached its end and has no further step.")
        structure, memory, time = self.structure, dict(self.memory), self.domain.time
        structure.equations  # noqa: B018  (a faulty model is refused before anything moves)
        if not self.steps_done:
            kept_results(structure, self.keep)
        try:
            self.advance()
        except BaseException:
            structure.revert()
            if self._start is not None:
                structure.set_snapshot(self._start)
            elif self.domain.time != time:
                structure.set_time(time, 0.0)
            self.memory = memory
            raise
        finally:
            self._start = None
        self.steps_done += 1
        return self.get_state()

    def run(
        self,
        steps: int | None = None,
        until: Callable[[State], Any] | None = None,
        history: History | None = None,
    ) -> History:
        """Step until `steps` are taken, `until(state)` is true or the analysis ends, whichever is first.

        The States go to a new History, or are added to `history`. An error carries it as `error.history`.
        """
        if steps is None and until is None and not self.has_end:
            raise ModelError(
                f"This {type(self).__name__} has no end of its own. Give run() steps= or until=."
            )
        if until is not None and not callable(until):
            raise ModelError(f"until must be a function of a State, not {until!r}.")
        last = None if steps is None else self.steps_done + as_count(steps, "steps", 0, 10**9)
        history = History() if history is None else as_instance(history, "history", History)
        try:
            with one_thread():
                while self.steps_done != last and not self.is_finished:
                    history.append(state := self.step())
                    if until is not None and until(state):
                        break
        except (Exception, KeyboardInterrupt) as error:
            error.history = history  # type: ignore[union-attr]
            raise
        finally:
            history.flush()
        return history
