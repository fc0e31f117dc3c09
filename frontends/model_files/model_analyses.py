"""The analyses of a model file."""

from __future__ import annotations

import copy
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from ...analyses.direct.modal import ModalAnalysis
from ...analyses.dynamics.transient import TransientAnalysis
from ...elements.imperfections import Imperfection
from ...framework.analysis import Analysis, SteppingAnalysis
from ...framework.base.errors import GredaError, ModelError, shown, unknown
from ...framework.base.validation import as_count, as_finite, as_instance, as_items
from ...framework.domain import Domain
from ...framework.results.state import State
from ...postprocess.storage.outcomes import Result, states_and_values
from ...postprocess.storage.results_file import ResultsFile
from .model_objects import Maker, as_name, as_table, at, call, parameters_of, require_keys

# A value this share short of its end has reached it: a sum of increments may fall short by round-off.
_REACHED = 1e-9


class _ModeNeededError(Exception):
    """Reading goes no further into an imperfection whose mode is yet to be found."""


def _condition(maker: Maker, given: object) -> Callable[[State], object]:
    """A plug-in's function, or a value that a displacement or the load factor is to reach from zero."""
    table = as_table(given)
    read: Callable[[State], float]
    if table.keys() == {"function"}:
        return maker.lookups["function"](table["function"])  # type: ignore[no-any-return]
    if table.keys() == {"load_factor"}:
        end, read = table["load_factor"], lambda state: state.load_factor
    elif table.keys() == {"node", "dof", "disp"}:
        node, dof = maker.lookups["node"](as_name(table["node"])), as_instance(table["dof"], "dof", str)
        node.domain.require_dofs([dof], "until")
        end, read = table["disp"], lambda state: state.disp(node, dof)
    else:
        raise ModelError(
            f"Give load_factor; or node, dof and disp; or function. It has {shown(list(table))}."
        )
    if not as_finite(end, "The value to reach"):
        raise ModelError("The value to reach must not be zero, since its sign gives the direction.")
    return lambda state: read(state) / end >= 1 - _REACHED


class Task:
    """An entry of `analyses`. It is made once as the file is read, so that its faults show before any run.

    Its keys are the arguments of the class and of its `solve`, `name`, `imperfections`, `steps` and `until`.
    """

    def __init__(
        self, maker: Maker, domain: Domain, given: object, place: str, earlier: Sequence[Task]
    ) -> None:
        self.maker, self.domain, self.place = maker, domain, place
        with at(place):
            table = as_table(given)
            self.kind, self.make = maker.find(table, Analysis)
            self.name: str = self._free_name(table.pop("name", None), [each.name for each in earlier])
            self.is_stepping = issubclass(self.kind, SteppingAnalysis)
            self.steps = (
                as_count(table.pop("steps"), "steps") if self.is_stepping and "steps" in table else None
            )
            self.until = None
            if self.is_stepping and "until" in table:
                with at(f"{place}.until"):
                    self.until = _condition(maker, table.pop("until"))
            self.imperfections = as_items(table.pop("imperfections", ()), "imperfections")
            own = dict(list(parameters_of(self.make).items())[1:])
            own.pop("domain", None)
            asked = {} if self.is_stepping else dict(list(parameters_of(self.kind.solve).items())[1:])
            reader_keys = ["name", "imperfections", *["steps", "until"] * self.is_stepping]
            require_keys(table, own | asked, self.kind.__name__, reader_keys)
            self.options = maker.arguments(table, place, self.kind, own | asked)
            self.question = {key: self.options.pop(key) for key in table if key in asked}
            self._require_end(self._analysis())
            self._imperfections(dict.fromkeys(each.name for each in earlier))

    def _free_name(self, name: object, taken: list[str]) -> str:
        if name is None:
            stem = self.kind.__name__.removesuffix("Analysis") or "Analysis"
            return f"{stem} {len(taken) + 1}" if stem in taken else str(stem)
        if as_name(name) in taken:
            raise ModelError(f"Another analysis is named {shown(name)}.")
        return as_name(name)

    @property
    def allows_rigid_motion(self) -> bool:
        return issubclass(self.kind, ModalAnalysis | TransientAnalysis)

    def _analysis(self) -> Any:
        return call(self.kind, lambda **options: self.make(self.domain, **options), self.options)

    def _require_end(self, analysis: Any) -> None:
        has_record = isinstance(analysis, TransientAnalysis) and analysis.schedule.end is not None
        has_record = has_record and self.until is None  # with a condition, a run goes past the record's end
        if self.is_stepping and self.steps is None and not (analysis.has_end or has_record):
            raise ModelError(f"This {self.kind.__name__} has no end. Give it steps, or its control targets.")

    def _imperfections(self, results: Mapping[str, Result | None]) -> list[Imperfection]:
        def mode(given: object) -> State:
            name, number = as_items(given, "A mode, as [analysis, number],", 2)
            if as_name(name) not in results:
                raise unknown("earlier analysis", name, results)
            if (result := results[as_name(name)]) is None:
                raise _ModeNeededError
            states = states_and_values(result)[0]
            return states[as_count(number, "The number of the mode", 1, len(states)) - 1]

        maker, made = copy.copy(self.maker), []
        maker.lookups = maker.lookups | {"mode": mode}
        for number, each in enumerate(self.imperfections, 1):
            try:
                made.append(maker.make(each, f"{self.place}.imperfections[{number}]", Imperfection))
            except ModelError as error:
                if not isinstance(error.__cause__, _ModeNeededError):
                    raise
        return made

    def run(self, results: Mapping[str, Result | None], file: ResultsFile | None) -> Result:
        try:
            for imperfection in self._imperfections(results):
                imperfection.apply(self.domain)
            analysis = self._analysis()
            if self.is_stepping and file is not None:
                analysis.run(self.steps, self.until, history=file.begin(self.name, self.kind.__name__))
                return file.runs[self.name]
            result: Result = (
                analysis.run(self.steps, self.until) if self.is_stepping else analysis.solve(**self.question)
            )
            if file is not None:
                file.add(self.name, result, self.kind.__name__)
            return result
        except GredaError as error:
            error.args = (f"In the analysis {self.name!r}: {error}",)
            raise
