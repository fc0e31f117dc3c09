"""Several States, queried together."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Iterable, Sequence
from operator import attrgetter, itemgetter, methodcaller
from typing import SupportsIndex, overload

import numpy as np

from ..base.arrays import Array, Numbers
from ..base.errors import ModelError
from ..base.resultants import SectionForces, SectionStrains
from ..base.storable import stored
from ..element.member import Target
from ..element.node import NodeLike
from .diagram import Deflection
from .energy import EnergyHistory, energy_of
from .hinge_record import Onset, onsets_of
from .hinge_tables import EventTable
from .state import State
from .step_table import Stretch


@stored("History", states="_states")
class History(Sequence[State]):
    """The steps of a run, or any States. Each query of a State gives here an array with a row a State."""

    _later: Sequence[tuple[int, Stretch | list[State]]] = ()
    """What follows the first `_states`, in parts, each with the number of its first State."""

    def __init__(self, states: Iterable[State] = ()) -> None:
        self._states = list(states)

    def __getstate__(self) -> dict[str, object]:
        own = {name: each for name, each in vars(self).items() if name != "_later"}
        return own | {"_states": list(self)} if self._later else own

    def append(self, state: State) -> None:
        last = self._later[-1][1] if self._later else self._states
        if isinstance(last, list):
            last.append(state)
        else:
            self._extend([state])

    def _extend(self, part: Stretch | list[State]) -> None:
        if len(part):
            vars(self).setdefault("_later", []).append((len(self), part))

    def flush(self) -> None:
        """Called when a run ends, however it ends. A history that writes to a file overrides it."""

    def __len__(self) -> int:
        return self._later[-1][0] + len(self._later[-1][1]) if self._later else len(self._states)

    @overload
    def __getitem__(self, index: SupportsIndex) -> State: ...
    @overload
    def __getitem__(self, index: slice) -> History: ...
    def __getitem__(self, index: SupportsIndex | slice) -> State | History:
        chosen = range(len(self))[index]
        return History(map(self._at, chosen)) if isinstance(chosen, range) else self._at(chosen)

    def _at(self, number: int) -> State:
        if number < len(self._states):
            return self._states[number]
        first, part = self._later[bisect_right(self._later, number, key=itemgetter(0)) - 1]
        return part[number - first]

    def _gather(
        self, name: str, ask: Callable[[State], object], node: NodeLike = "", dof: str | None = None
    ) -> Array:
        """An entry of the States' data, or its part at a node, straight from any tables."""
        parts: list[Sequence[State]] = (
            [self._states, *(part for _, part in self._later)] if self._later else [self]
        )
        arrays = []
        for part in filter(len, parts):
            if isinstance(part, Stretch) and (column := part.get_column(name)) is not None:
                layout = part.table.layout
                if column.ndim > 1:
                    column = column[
                        :, list(layout.dofs(node).values()) if dof is None else layout.slot(node, dof)
                    ]
                arrays.append(column)
            else:
                arrays.append(np.array([ask(state) for state in part]))
        return np.concatenate(arrays) if arrays else np.zeros(0)

    def _numbers(self, name: str) -> Array:
        return self._gather(name, attrgetter(name))

    def _nodal(self, name: str, node: NodeLike, dof: str | None) -> Array:
        return self._gather(name, methodcaller(name, node, dof), node, dof)

    def _each(self, query: str, *arguments: object) -> Array:
        return np.array([getattr(state, query)(*arguments) for state in self])

    def _by_component(self, count: int, query: str, *arguments: object) -> Array:
        values = self._each(query, *arguments)
        return values.swapaxes(0, 1) if len(values) else np.zeros((count, 0))

    @property
    def load_factor(self) -> Array:
        return self._numbers("load_factor")

    @property
    def time(self) -> Array:
        return self._numbers("time")

    @property
    def iterations(self) -> Array:
        return self._numbers("iterations")

    @property
    def negative_pivots(self) -> Array:
        return self._numbers("negative_pivots")

    @property
    def events(self) -> EventTable:
        return EventTable(each for state in self for each in state.events)

    @property
    def hinge_order(self) -> tuple[Onset, ...]:
        """The concentrated hinges in the order in which they formed, each with its step and load factor."""
        return onsets_of(self)

    def disp(self, node: NodeLike, dof: str | None = None) -> Array:
        return self._nodal("disp", node, dof)

    def velocity(self, node: NodeLike, dof: str | None = None) -> Array:
        return self._nodal("velocity", node, dof)

    def acceleration(self, node: NodeLike, dof: str | None = None, absolute: bool = False) -> Array:
        if not absolute:
            return self._nodal("acceleration", node, dof)
        ground = methodcaller("_nodal", "ground_acceleration", node, dof)
        total: Array = self.acceleration(node, dof) + self._gather("ground_acceleration", ground, node, dof)
        return total

    def reaction(self, node: NodeLike, dof: str | None = None) -> Array:
        return self._nodal("reaction", node, dof)

    def rotation(self, node: NodeLike) -> Array:
        return self._each("rotation", node)

    def end_forces(self, target: Target, axes: str = "global") -> Array:
        return self._each("end_forces", target, axes)

    def release_motion(self, target: Target, end: int, dof: str) -> Array:
        return self._each("release_motion", target, end, dof)

    def result(self, element: Target, name: str) -> Array:
        return self._each("result", element, name)

    def section_forces(self, target: Target, x: float | Numbers) -> SectionForces[Array]:
        return SectionForces(*self._by_component(len(SectionForces._fields), "section_forces", target, x))

    def section_strains(self, target: Target, x: float | Numbers) -> SectionStrains[Array]:
        return SectionStrains(*self._by_component(len(SectionStrains._fields), "section_strains", target, x))

    def deflection(self, target: Target, x: float | Numbers, axes: str = "global") -> Deflection[Array]:
        return Deflection(*self._by_component(len(Deflection._fields), "deflection", target, x, axes))

    @overload
    def envelope(self, target: Target, x: float) -> tuple[SectionForces[float], SectionForces[float]]: ...

    @overload
    def envelope(self, target: Target, x: Numbers) -> tuple[SectionForces[Array], SectionForces[Array]]: ...

    def envelope(
        self, target: Target, x: float | Numbers
    ) -> tuple[SectionForces[float | Array], SectionForces[float | Array]]:
        """The least and the greatest section forces over all States, such as those of load combinations."""
        if not len(self):
            raise ModelError("An envelope needs at least one State.")
        values = self._each("section_forces", target, x)
        return SectionForces(*values.min(axis=0)), SectionForces(*values.max(axis=0))

    def energy(self, target: Target | None = None) -> EnergyHistory:
        """The energies at each State, with work and dissipation summed along the path."""

        return energy_of(self, target)

    def __repr__(self) -> str:
        if not len(self):
            return "<History of 0 states>"
        first, last = self[0], self[-1]
        name = "load_factor" if first.time == last.time else "time"
        span = f"{name.replace('_', ' ')} {getattr(first, name):g} to {getattr(last, name):g}"
        return f"<History of {len(self)} states, {span}>"
