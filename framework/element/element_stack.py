"""Stacks of elements, and the messages that a structure sends them."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Generic, Protocol, Self, TypeVar

import numpy as np

from ..base.arrays import Array, times
from ..base.errors import ModelError, unanswered
from ..base.storable import stored
from ..stacks.stack import Stack
from .statics import SpanTerm

Record = dict[str, Array]
"""Plain arrays with a row an element. A table of another length names its elements in `*_rows`."""


class PreparedLoads(Protocol):
    """Member loads in a stack's own form."""

    def __add__(self, other: Self, /) -> Self: ...

    def __mul__(self, factor: float, /) -> Self: ...


class Stackable(Protocol):
    """An `Element`, as its stack sees it."""

    @property
    def grounded(self) -> bool: ...


class EnteredLoad(Protocol):
    """A `MemberLoad`, as a stack sees it. `get_terms` takes the element."""

    @property
    def get_terms(self) -> Callable[..., Sequence[SpanTerm]]: ...

    def get_strain(self) -> Sequence[float] | None: ...


LoadEntries = Sequence[tuple[int, Stackable, EnteredLoad, float]]
"""The row, the element, its member load and the load's factor."""

# A stack gets back only the loads that it prepared itself, so any stack may stand for an `ElementStack`.
if TYPE_CHECKING:
    import typing_extensions

    Prepared = typing_extensions.TypeVar("Prepared", covariant=True, default=PreparedLoads)
else:
    Prepared = TypeVar("Prepared", covariant=True)


@stored(
    "ElementStack",
    "kind is_grounded initial_tangent loads u residual tangent rotations",
    committed_loads="_committed_loads",
)
class ElementStack(Stack, Generic[Prepared]):
    """Like elements, with displacements `u`, `residual` and `tangent` along a leading axis.

    A subclass writes `respond` and passes its initial tangent on. `linear` promises a constant tangent.
    `symmetric` promises a symmetric one; without the promise the matrix is examined. One that takes member
    loads names its own form of them, as in `ElementStack[Array]`.
    """

    u: Array
    residual: Array
    tangent: Array
    rotations: Array | None
    linear = symmetric = False
    works_on_deformations = False
    """Whether rigid motion is taken out before the forces of a linear record are found."""

    def __init__(self, elements: Sequence[Stackable], initial_tangent: Array) -> None:
        super().__init__(len(elements))
        self.kind = type(elements[0]).__name__
        self.is_grounded = bool(elements[0].grounded)
        self.initial_tangent = initial_tangent
        self.loads: Prepared | None = None
        self._committed_loads: Prepared | None = None
        zeros = np.zeros(initial_tangent.shape[:2])
        self.declare(u=zeros, residual=zeros, tangent=initial_tangent, rotations=None)

    def respond(self, u: Array) -> tuple[Array, Array]:
        """New arrays of residual and tangent, at `u`, `self.rotations` and `self.loads`."""
        raise NotImplementedError

    def set_trial_disp(self, u: Array) -> None:
        self.residual, self.tangent = self.respond(u)
        self.u, self.stale = u, False

    def set_trial_rotations(self, rotations: Array) -> None:
        self.rotations = rotations

    def get_residual(self) -> Array:
        return self.residual

    def get_tangent(self) -> Array:
        return self.tangent

    def get_initial_tangent(self) -> Array:
        return self.initial_tangent

    def get_elastic_tangent(self) -> Array:
        """The initial stiffness of the materials, in the present geometry."""
        return self.get_initial_tangent()

    def get_mass(self) -> Array | None:
        return None

    def get_resisted_motions(self) -> Array | None:
        """For elements with releases: matrices whose null space is the motion that they never resist."""
        return None

    def prepare_loads(self, entries: LoadEntries) -> Prepared:
        """Member loads in the stack's own form, which supports `a + b` and `a * factor`."""
        raise self.lacks("set_loads", "a member load")

    def set_loads(self, loads: Prepared | None) -> None:
        self.loads = loads

    def restore_loads(self, loads: Prepared | None) -> None:
        """The loads that go with a snapshot that has just been set."""
        self.loads = self._committed_loads = loads

    def get_load_derivative(self, loads: Prepared, stiffness: str = "current") -> Array:  # type: ignore[misc]
        """The residual's change along `loads`, with the "current", "elastic" or "initial" stiffness."""
        raise self.lacks("get_load_derivative", "a member load")

    def get_geometric_stiffness(self, du: Array, loads: Prepared | None) -> Array:
        raise self.lacks("get_geometric_stiffness", "a buckling analysis")

    def get_stability_correction(self) -> Array | None:
        """What rids the tangent of the asymmetry that only approximations cause. See `stability`."""
        return None

    def get_buckling_correction(self) -> Array | None:
        """What the tangent lacks of the whole geometric stiffness of the forces that now act."""
        return None

    def get_strut_forces(self, du: Array) -> Array:
        """The size of the forces, after a linear step by `du`, whose geometric stiffness is lacking."""
        return np.zeros(self.size)

    def describe_omission(self, rows: Array) -> str | None:
        """What a second-order analysis treats to first order in the masked elements, if that may matter."""
        return None

    def judge_mesh(self, record: Mapping[str, Array]) -> None:
        """Warn if the results of a state in equilibrium show that the elements are too long."""

    def get_layout(self) -> Record:
        """What results need and never changes."""
        grounded = {"is_grounded": np.ones(self.size, bool)} if self.is_grounded else {}
        return {"initial_stiffness": self.initial_tangent} | grounded

    def get_record(self) -> Record:
        """The results of the trial state."""
        return {"disp": self.u, "end_forces": self.residual}

    def get_linear_record(self, u: Array, loads: Prepared | None) -> Record:
        """The results of a first-order elastic solution, with no trial sent."""
        forces = times(self.get_initial_tangent(), u)
        if loads is not None:
            forces = forces + self.get_load_derivative(loads, "initial")
        return {"disp": u, "end_forces": forces}

    def commit_loads(self) -> None:
        self._committed_loads = self.loads

    def commit(self, rows: Array | None = None) -> None:
        self.commit_loads()
        super().commit(rows)

    def revert(self, rows: Array | None = None) -> None:
        self.loads = self._committed_loads
        super().revert(rows)

    def lacks(self, message: str, purpose: str) -> ModelError:
        return unanswered(self.kind, message, purpose)
