"""The abstract element."""

from __future__ import annotations

import functools
from abc import abstractmethod
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, Protocol, Self

import attrs
import numpy as np

from ..base.arrays import Array, Numbers
from ..base.errors import ModelError, shown, unanswered
from ..base.validation import as_instance, as_items
from ..stacks.component import Component, overridden_messages
from .element_loop import ElementLoop
from .element_stack import ElementStack
from .node import Node
from .plastic_stack import PlasticLoop, PlasticStack
from .statics import SpanTerm


class SpanLoad(Protocol):
    """A `MemberLoad`, as an element sees it."""

    def get_terms(self, target: Element) -> Sequence[SpanTerm]: ...

    def get_strain(self) -> Sequence[float] | None: ...


FactoredLoads = Sequence[tuple[SpanLoad, float]]


def as_name(name: str | None, what: str = "The name of an element") -> str:
    """None stands in until a domain gives a name. Whatever is in a domain has one, hence the type."""
    return name if name is None else as_instance(name, what, str)  # type: ignore[return-value]


def as_nodes(value: Node | Iterable[Node]) -> tuple[Node, ...]:
    nodes = (
        value
        if type(value) is tuple
        else (value,)
        if isinstance(value, Node)
        else as_items(value, "The nodes of an element")
    )
    for node in nodes:
        if type(node) is not Node:
            as_instance(node, "Each node of an element", Node)
    if not nodes or len(set(nodes)) < len(nodes):
        raise ModelError(f"An element needs one or more distinct nodes, not {shown(nodes)}.")
    return nodes


@attrs.define(slots=False, eq=False, repr=False, on_setattr=attrs.setters.NO_OP)
class Element(Component):
    """Joins nodes: residual = f(u, committed state), where u is the displacement since it joined.

    A subclass declares its `dofs` (one tuple for all nodes, or a tuple for each) and answers
    `set_trial_disp`, `get_residual` and `get_tangent`, in global axes, node by node. With
    `finite_rotations`, a space element also gets `set_trial_rotations`, and its tangent is with respect
    to spins. The forces of a `grounded` element count as reactions.
    """

    nodes: tuple[Node, ...] = attrs.field(converter=as_nodes)
    name: str = attrs.field(default=None, kw_only=True, converter=as_name)

    _trial_message = "set_trial_disp"
    _messages = (
        *Component._messages,
        *("set_trial_disp", "set_trial_rotations", "get_residual", "get_mass", "get_geometric_stiffness"),
        *("set_loads", "get_load_derivative", "get_section_forces"),
        *("get_basic_system", "get_yield_faces"),
    )
    if TYPE_CHECKING:
        # So declared, a subclass may assign each of these, or make it a field or a property.
        @functools.cached_property
        def dofs(self) -> Sequence[str] | Sequence[Sequence[str]]: ...

        @functools.cached_property
        def finite_rotations(self) -> bool: ...

        @functools.cached_property
        def grounded(self) -> bool: ...

        @abstractmethod
        def get_tangent(self) -> Array: ...

        def get_initial_tangent(self) -> Array: ...

    else:
        dofs = ()
        finite_rotations = grounded = False

    @classmethod
    def __attrs_init_subclass__(cls) -> None:
        super().__attrs_init_subclass__()
        cls.__eq__, cls.__ne__, cls.__hash__ = object.__eq__, object.__ne__, object.__hash__  # type: ignore[method-assign]

    @abstractmethod
    def set_trial_disp(self, u: Array) -> None: ...

    @abstractmethod
    def get_residual(self) -> Array:
        """The resisting force, less the element's own loads."""

    def set_trial_rotations(self, rotations: Array) -> None:
        """Each node's rotation matrix since the element joined. Sent before `set_trial_disp`."""
        raise unanswered(self, "set_trial_rotations", "an element with finite rotations")

    def get_mass(self) -> Array | None:
        return None

    def set_loads(self, loads: FactoredLoads) -> None:
        """The member loads that act from now on, each with its factor. Sent before `set_trial_disp`."""
        raise unanswered(self, "set_loads", "a member load")

    def get_load_derivative(self, loads: FactoredLoads) -> Array:
        """The change of the residual when `loads` are added at fixed displacements."""
        raise unanswered(self, "get_load_derivative", "a member load")

    def get_section_forces(self, x: float) -> Numbers:
        """The resultants N, Vy, Vz, T, My, Mz at the distance `x` from the first node."""
        raise unanswered(self, "get_section_forces", "a query along the element")

    def get_geometric_stiffness(self, du: Array, loads: FactoredLoads) -> Array:
        """The change of the tangent through the forces that `du` and `loads` add; linear in both."""
        raise unanswered(self, "get_geometric_stiffness", "a buckling analysis")

    def get_basic_system(self) -> tuple[Array | Sequence[Numbers], Array | Sequence[Numbers]]:
        """B and k: the basic deformations are v = B u, the basic forces q = k v, and the residual B^T q."""
        raise unanswered(self, "get_basic_system", "a plastic analysis")

    def get_yield_faces(self) -> Array | Sequence[Numbers]:
        """Rows a, each a condition a . q <= 1 on the basic forces. With none it stays elastic."""
        return ()

    if TYPE_CHECKING:  # `join_spellings` makes these
        getTangent, getInitialTangent = get_tangent, get_initial_tangent
        setTrialDisp, setTrialRotations = set_trial_disp, set_trial_rotations
        getResidual, getMass, getGeometricStiffness = get_residual, get_mass, get_geometric_stiffness
        setLoads, getLoadDerivative, getSectionForces = set_loads, get_load_derivative, get_section_forces
        getBasicSystem, getYieldFaces = get_basic_system, get_yield_faces

    def get_dofs(self) -> tuple[tuple[str, ...], ...]:
        """The names of the DOFs at each node."""
        dofs: Sequence[Any] = self.dofs
        if not isinstance(dofs, str) and len(dofs):
            each = [dofs] * len(self.nodes) if isinstance(dofs[0], str) else dofs
            if len(each) == len(self.nodes) and not any(isinstance(names, str) for names in each):
                return tuple(map(tuple, each))
        raise ModelError(
            f"{type(self).__name__} must declare its dofs, such as ('ux',) or a tuple for each node, "
            f"not {shown(dofs)}."
        )

    @classmethod
    def make_stack(cls, elements: Sequence[Self]) -> ElementStack:
        """The stack that answers for like elements. Override it to write an element for arrays."""
        return ElementLoop(elements)

    @classmethod
    def _make_plastic_stack(cls, elements: Sequence[Self], stack: ElementStack) -> PlasticStack:
        """What answers the plastic analyses for the like elements in `stack`."""
        return PlasticLoop(elements)

    @classmethod
    def divide(
        cls, ends: Sequence[Node], divisions: int, arguments: tuple[object, ...], options: dict[str, object]
    ) -> tuple[Array, list[tuple[tuple[object, ...], dict[str, object]]]]:
        """For `add_member`: the inner nodes' coordinates, and each element's arguments and options."""
        points = np.linspace(ends[0].coordinates, ends[1].coordinates, divisions + 1)
        return points[1:-1], [(arguments, options)] * divisions

    @property
    def ndim(self) -> int:
        return len(self.nodes[0]._coordinates)

    def __str__(self) -> str:
        kind = type(self).__name__
        return f"{kind} {self.name!r}" if self.name else f"{kind} on {' and '.join(map(str, self.nodes))}"

    def __repr__(self) -> str:
        return f"<{self}>"

    def _inherits(self, message: str) -> bool:
        return message not in overridden_messages(type(self))

    def _needs_loop(self) -> bool:
        return bool(overridden_messages(type(self))) or not vars(self).keys().isdisjoint(self._messages)

    def _copy_memo(self) -> dict[int, Any]:
        return super()._copy_memo() | {id(node): node for node in self.nodes}

    def _zero_trial(self) -> Array:
        return np.zeros(sum(map(len, self.get_dofs())))
