"""The stack of a compiled law."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, Protocol, Self

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Array
from ..base.errors import ConvergenceError, ModelError
from ..base.warning import warn
from ..kernels.fields import LawFields, internal_variables
from ..kernels.jit import in_parallel, thread_count
from ..kernels.law_compiler import CompiledLaw, compile_law
from ..kernels.law_record import ANSWER, records_of
from ..kernels.law_surroundings import Surroundings, is_built_in
from ..stacks.clock import CLOCK_NAMES, own_clock_names, warn_of_lost_parameters
from ..stacks.component import overridden_messages
from ..stacks.response import ResponseLoop, ResponseStack
from ..stacks.stack import Stack, checked_answers
from .fibre_sums import FibreTable, SummingStack

# Below this many fibres, handing work to another thread costs more than it saves.
_FIBRES_PER_THREAD = 20_000


class PointLaw(LawFields, Protocol):
    """A `MaterialLaw`, as its stack uses it."""

    def get_initial_tangent(self) -> float: ...
    def get_results(self) -> Mapping[str, ArrayLike]: ...
    def set_time(self, time: float, dt: float) -> None: ...
    def copy(self) -> Self: ...
    def _assume(self, committed: dict[str, Any], trial: dict[str, Any]) -> None: ...


def _words(records: Array) -> Array:
    """Records as plain words, which NumPy copies several times faster."""
    return records.view(np.uint64).reshape(len(records), -1)


class LawStack(SummingStack):
    """Points of one law. Parameters are stored once a prototype, and each point holds only its state.

    The loops write into `trial`, so this class commits by copying, unlike other stacks.
    """

    def __init__(self, laws: Sequence[PointLaw], index: Array, parameters: Array, state: Any) -> None:
        Stack.__init__(self, len(index))
        self.prototypes, self.index, self.parameters = laws, index, parameters
        self.source = f"{type(laws[0]).__name__}.respond()"
        self.moduli = checked_answers([law.get_initial_tangent() for law in laws], self.source, ())
        parameters["<tangent>"] = self.moduli
        words = _words(parameters)[:, : state.itemsize // 8]
        self.converged = np.take(words, index, axis=0).view(state)[:, 0]
        self.trial = _words(self.converged).copy().view(state)[:, 0]
        self._loops: CompiledLaw | None = None
        self._surroundings: Surroundings | None = None
        self._threads = min(thread_count(), max(1, self.size // _FIBRES_PER_THREAD))

    @classmethod
    def or_loop(cls, laws: Sequence[PointLaw], index: Array) -> ResponseStack:
        parameters, state, constants = records_of(laws)
        if compile_law(type(laws[0]), parameters.dtype, state, constants) is None:
            return ResponseLoop(laws, index)
        return cls(laws, index, parameters, state)

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_loops": None, "_surroundings": None}

    @property
    def loops(self) -> CompiledLaw:
        """The machine code. It follows a change of the globals and class attributes that the law reads."""
        changed = self._surroundings and self._surroundings.find_change()
        if self._loops is None or changed:
            cls, (parameters, state, constants) = type(self.prototypes[0]), records_of(self.prototypes)
            loops = compile_law(cls, parameters.dtype, state, constants)
            if loops is None or state != self.trial.dtype:
                raise ModelError(
                    f"{self.source} has changed too much since the model was built. Build it again."
                )
            if changed and loops is not self._loops:
                warn(
                    f"{changed} has changed, so {self.source} is compiled again. Keep a value that "
                    "changes often in a class attribute, which needs no compiling."
                )
            self.parameters, self._loops = parameters, loops
            self._write_clock()
            self._surroundings = None if is_built_in(cls) else Surroundings(cls)
        return self._loops

    @property
    def strain(self) -> Array:  # type: ignore[override]
        return np.array(self.trial["committed_strain"])

    def set_trial_strain(self, strain: Array) -> None:
        changed = np.ones(self.size, bool) if self.stale else strain != self.trial["committed_strain"]
        self.stale = True
        loops = self.loops
        arrays = (self.parameters, self.index, self.converged, self.trial)
        self._require_finite(loops.points(*arrays, np.ascontiguousarray(strain, float), changed))
        self.stale = False

    def add_fibres(
        self, table: FibreTable, strain: Array, changed: Array, stress: Array, tangent: Array
    ) -> None:
        """Strain the points as fibres of sections, and add their sums in the same loop."""
        loop = self.loops.fibres
        arguments = (self.parameters, table.material, self.converged, self.trial, table.bounds, table.first)
        arguments += (table.places, strain, changed, stress, tangent)  # type: ignore[assignment]
        if self._threads > 1 and np.count_nonzero(changed) * self.size > _FIBRES_PER_THREAD * len(changed):
            self._require_finite(max(in_parallel(loop, self._threads, *arguments)))
        else:
            self._require_finite(loop(0, 1, *arguments))

    def _require_finite(self, failed: int) -> None:
        if failed >= 0:
            raise ConvergenceError(f"{self.source} returned NaN or infinity.").at(failed)

    def read(self, row: int) -> tuple[Any, Any]:
        return self.trial["committed_strain"][row], self.trial["<stress>"][row]

    def get_stress(self) -> Array:
        return np.array(self.trial["<stress>"])

    def get_tangent(self) -> Array:
        return np.array(self.trial["<tangent>"])

    def get_initial_tangent(self) -> Array:
        moduli: Array = self.moduli[self.index]
        return moduli

    def commit(self, rows: Array | None = None) -> None:
        np.copyto(_words(self.converged), _words(self.trial), where=True if rows is None else rows[:, None])
        super().commit(rows)

    def revert(self, rows: Array | None = None) -> None:
        np.copyto(_words(self.trial), _words(self.converged), where=True if rows is None else rows[:, None])
        super().revert(rows)

    def set_time(self, time: float, dt: float) -> None:
        super().set_time(time, dt)
        warn_of_lost_parameters(self.prototypes[0], time, dt)
        self._write_clock()

    def _write_clock(self) -> None:
        for name, value in zip(CLOCK_NAMES, (self.time, self.dt)):
            if name not in own_clock_names(self.prototypes[0]):
                self.parameters[name] = value

    def get_snapshot(self) -> dict[str, Any]:
        fields = {name: self.converged[name].copy() for name in self.converged.dtype.names or ()}
        return {**super().get_snapshot(), "points": fields}

    def set_snapshot(self, snapshot: dict[str, Any]) -> None:
        for name, values in snapshot["points"].items():
            self.converged[name] = self.trial[name] = values
        super().set_snapshot(snapshot)

    def get_point(self, row: int) -> PointLaw:
        """A copy of the law in the state of one point."""
        law: PointLaw = self.prototypes[self.index[row]].copy()
        names = [
            name
            for name in (*ANSWER, *internal_variables(type(law)))
            if name in (self.trial.dtype.names or ())
        ]
        fields = law._get_fields()
        states = [{name: each[name][row].copy() for name in names} for each in (self.converged, self.trial)]
        law._assume(fields | states[0], fields | states[1])
        law.set_time(self.time, self.dt)
        return law

    def get_results(self, row: int) -> dict[str, Any]:
        kind: type = type(self.prototypes[0])
        if "get_results" in overridden_messages(kind):
            return dict(self.get_point(row).get_results())
        return {name: self.trial[name][row].copy() for name in (self.trial.dtype.names or ())[len(ANSWER) :]}
