"""The usual queries of `error.history`, for type checkers.

Errors stand below `History`, `State` and the nodes, and so cannot name them. After
`isinstance(error.history, History)` a checker knows every query, and the types of its arguments.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, Protocol, overload

from .arrays import Array, Value


class Forces(Protocol[Value]):
    """`SectionForces`."""

    @property
    def N(self) -> Value: ...

    @property
    def Vy(self) -> Value: ...

    @property
    def Vz(self) -> Value: ...

    @property
    def T(self) -> Value: ...

    @property
    def My(self) -> Value: ...

    @property
    def Mz(self) -> Value: ...

    @property
    def B(self) -> Value: ...


class NodalQuery(Protocol):
    @overload
    def __call__(self, node: Any, dof: str) -> float: ...

    @overload
    def __call__(self, node: Any, dof: None = None) -> Array: ...


class StepDone(Protocol):
    """A `State`."""

    @property
    def load_factor(self) -> float: ...

    @property
    def time(self) -> float: ...

    @property
    def iterations(self) -> int: ...

    @property
    def disp(self) -> NodalQuery: ...

    @property
    def velocity(self) -> NodalQuery: ...

    @property
    def acceleration(self) -> NodalQuery: ...

    @property
    def reaction(self) -> NodalQuery: ...


class StepsDone(Protocol):
    """A `History`."""

    @property
    def load_factor(self) -> Array: ...

    @property
    def time(self) -> Array: ...

    @property
    def iterations(self) -> Array: ...

    @property
    def disp(self) -> Callable[..., Array]: ...

    @property
    def velocity(self) -> Callable[..., Array]: ...

    @property
    def acceleration(self) -> Callable[..., Array]: ...

    @property
    def reaction(self) -> Callable[..., Array]: ...

    @property
    def end_forces(self) -> Callable[..., Array]: ...

    @property
    def result(self) -> Callable[..., Array]: ...

    @property
    def section_forces(self) -> Callable[..., Forces[Array]]: ...

    def __len__(self) -> int: ...

    def __getitem__(self, index: int) -> StepDone: ...

    def __iter__(self) -> Iterator[StepDone]: ...
