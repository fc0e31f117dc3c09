"""Several States, queried together."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, overload

import numpy as np

from ..base.arrays import Array
from ..base.errors import ModelError
from ..base.resultants import SectionForces, SectionStrains
from ..base.storable import stored
from .diagram import Deflection
from .energy import EnergyHistory, energy_of
from .hinge_record import Onset, onsets_of
from .hinge_tables import EventTable
from .state import State


@stored("History", states="_states")
class History(Sequence[State]):
    """The steps of a run, or any States. Each query of a State gives here an array with a row a State."""

    def __init__(self, states: Iterable[State] = ()) -> None:
        self._states = list(states)

    def append(self, state: State) -> None:
        self._states.append(state)

    def flush(self) -> None:
        """Called when a run ends, however it ends. A history that writes to a file overrides it."""

    def __len__(self) -> int:
        return len(self._states)

    @overload
    def __getitem__(self, index: int) -> State: ...
    @overload
    def __getitem__(self, index: slice) -> History: ...
    def __getitem__(self, index: int | slice) -> State | History:
        return History(self._states[index]) if isinstance(index, slice) else self._states[index]

    def _each(self, query: str, *arguments: Any) -> Array:
        return np.array([getattr(state, query)(*arguments) for state in self])

    def _by_component(self, kind: Any, query: str, *arguments: Any) -> Any:
        values = self._each(query, *arguments)
        return kind(*(values.swapaxes(0, 1) if len(values) else np.zeros((len(kind._fields), 0))))

    @property
    def load_factor(self) -> Array:
        return np.array([state.load_factor for state in self])

    @property
    def time(self) -> Array:
        return np.array([state.time for state in self])

    @property
    def iterations(self) -> Array:
        return np.array([state.iterations for state in self])

    @property
    def negative_pivots(self) -> Array:
        return np.array([state.negative_pivots for state in self])

    @property
    def events(self) -> EventTable:
        return EventTable(each for state in self for each in state.events)

    @property
    def hinge_order(self) -> tuple[Onset, ...]:
        """The concentrated hinges in the order in which they formed, each with its step and load factor."""
        return onsets_of(self)

    def disp(self, node: Any, dof: str | None = None) -> Array:
        return self._each("disp", node, dof)

    def velocity(self, node: Any, dof: str | None = None) -> Array:
        return self._each("velocity", node, dof)

    def acceleration(self, node: Any, dof: str | None = None, absolute: bool = False) -> Array:
        return self._each("acceleration", node, dof, absolute)

    def reaction(self, node: Any, dof: str | None = None) -> Array:
        return self._each("reaction", node, dof)

    def rotation(self, node: Any) -> Array:
        return self._each("rotation", node)

    def end_forces(self, target: Any, axes: str = "global") -> Array:
        return self._each("end_forces", target, axes)

    def release_motion(self, target: Any, end: int, dof: str) -> Array:
        return self._each("release_motion", target, end, dof)

    def result(self, element: Any, name: str) -> Array:
        return self._each("result", element, name)

    def section_forces(self, target: Any, x: Any) -> SectionForces:
        return self._by_component(SectionForces, "section_forces", target, x)  # type: ignore[no-any-return]

    def section_strains(self, target: Any, x: Any) -> SectionStrains:
        return self._by_component(SectionStrains, "section_strains", target, x)  # type: ignore[no-any-return]

    def deflection(self, target: Any, x: Any, axes: str = "global") -> Deflection:
        return self._by_component(Deflection, "deflection", target, x, axes)  # type: ignore[no-any-return]

    def envelope(self, target: Any, x: Any) -> tuple[SectionForces, SectionForces]:
        """The least and the greatest section forces over all States, such as those of load combinations."""
        if not len(self):
            raise ModelError("An envelope needs at least one State.")
        values = self._each("section_forces", target, x)
        return SectionForces(*values.min(axis=0)), SectionForces(*values.max(axis=0))

    def energy(self, target: Any = None) -> EnergyHistory:
        """The energies at each State, with work and dissipation summed along the path."""

        return energy_of(self, target)

    def __repr__(self) -> str:
        if not len(self):
            return "<History of 0 states>"
        first, last = self[0], self[-1]
        name = "load_factor" if first.time == last.time else "time"
        span = f"{name.replace('_', ' ')} {getattr(first, name):g} to {getattr(last, name):g}"
        return f"<History of {len(self)} states, {span}>"
