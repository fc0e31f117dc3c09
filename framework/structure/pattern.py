"""A load case, resolved against a domain and turned into arrays."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from ..base.arrays import Array, Numbers
from ..base.dofs import family
from ..base.errors import ModelError
from ..base.many_objects import collector_paused
from ..base.storable import stored
from ..element.element import Element, SpanLoad
from ..element.node import Node, NodeLike
from ..model.constraints import Constraint
from ..model.loads import NO_VECTOR, GroundAcceleration, LoadCase, Loads, TimeFunction, as_case
from ..model.model import Model
from .equations import Equations
from .followers import Followers, Pose
from .group import Group

# A moment acts about an idle axis if its part along it exceeds this share of the node's largest moment.
_IDLE_MOMENT = 1e-9


def added_loads(total: Any, loads: Any, factor: float) -> Any:
    """total + factor loads, of which either may be None."""
    return total if loads is None else loads * factor if total is None else total + loads * factor


class LoadArrays(NamedTuple):
    """Forces on the slots, each group's prepared member loads or None, and the moments that turn."""

    forces: Array
    member_loads: list[Any]
    followers: Followers | None

    def plus(self, other: LoadArrays, factor: float) -> LoadArrays:
        member_loads = [added_loads(*pair, factor) for pair in zip(self.member_loads, other.member_loads)]
        followers = added_loads(self.followers, other.followers, factor)
        return LoadArrays(self.forces + factor * other.forces, member_loads, followers)

    def get_forces(self, structure: Pose) -> Array:
        """The nodal loads at the trial rotations."""
        turning = self.followers is not None and self.followers.any_turn
        return self.forces + self.followers.get_moments(structure) if turning else self.forces  # type: ignore[union-attr]

    def get_equivalent_forces(self, structure: Pose, stiffness: str = "current") -> Array:
        """The nodal loads, and those that stand for the member loads, with the named stiffness."""
        forces = self.forces if stiffness == "initial" else self.get_forces(structure)
        for group, loads in zip(structure.groups, self.member_loads):
            if loads is not None:
                derivative = group.masked(group.stack.get_load_derivative(loads, stiffness))
                forces = forces - np.bincount(group.slots.ravel(), derivative.ravel(), len(forces))
        return forces


@stored(
    "Pattern",
    "domain case",
    forces="_forces",
    followers="_followers",
    member_loads="_member_loads",
    displacements="_displacements",
    gaps="_gaps",
    left_out="_arrays",
)
class Pattern:
    """What a load case puts on a domain. It is the `LoadReceiver` of loads that do not follow time."""

    def __init__(self, domain: Model, loads: Loads) -> None:
        self.domain, self.case = domain, as_case(loads)
        self._forces: list[tuple[Node, str, float]] = []
        self._followers: list[Any] = []
        self._member_loads: list[tuple[Element, SpanLoad, float]] = []
        self._displacements: list[tuple[Node, str, float]] = []
        self._gaps: list[tuple[Constraint, float]] = []
        self._arrays: tuple[Equations, LoadArrays] | None = None
        with collector_paused():
            self.case.apply(self, 1.0)

    def add_forces(self, node: NodeLike, values: Iterable[tuple[str, float]]) -> None:
        own = self.domain.nodes[node]
        self._forces += [(own, dof, value) for dof, value in values if value]

    def add_follower(
        self,
        node: NodeLike,
        *,
        arm: Numbers = NO_VECTOR,
        force: Numbers = NO_VECTOR,
        turning: Numbers = NO_VECTOR,
        moment: Numbers = NO_VECTOR,
    ) -> None:
        self._followers.append((self.domain.nodes[node].row, (arm, force, turning, moment)))

    def add_member_load(self, element: Element, load: SpanLoad, factor: float) -> None:
        self._member_loads.append((element, load, factor))

    def add_displacement(self, node: NodeLike, dof: str, value: float) -> None:
        self._displacements.append((self.domain.nodes[node], dof, value))

    def add_gap(self, constraint: Constraint | str, value: float) -> None:
        self._gaps.append((self.domain.constraints[constraint], value))

    def add_timed(self, loads: LoadCase, function: TimeFunction) -> None:
        raise ModelError(
            f"{loads.name!r} follows time, so it can go only to a StaticAnalysis or a "
            "TransientAnalysis, and not into another TimeLoad."
        )

    def add_ground_motion(self, motion: GroundAcceleration, factor: float) -> None:
        raise ModelError("A GroundMotion can go only to a TransientAnalysis, and not into a TimeLoad.")

    def get_arrays(self, equations: Equations) -> LoadArrays:
        if self._arrays is None or self._arrays[0] is not equations:
            followers = Followers.of(self._followers, equations) if self._followers else None
            self._arrays = (
                equations,
                LoadArrays(self._vector(equations), self._prepared(equations), followers),
            )
        return self._arrays[1]

    def _vector(self, equations: Equations) -> Array:
        if self._arrays is not None:  # a node that has since lost all its elements takes its loads along
            self._forces = [each for each in self._forces if equations.slots[each[0].row].max() >= 0]
        column = {name: number for number, name in enumerate(equations.names)}
        table = np.concatenate([equations.slots, np.full((len(equations.slots), 1), -1)], axis=1)
        slots = table[
            [node.row for node, _, _ in self._forces], [column.get(d, -1) for _, d, _ in self._forces]
        ]
        for missing in np.flatnonzero(slots < 0):
            node, dof, _ = self._forces[missing]
            alike = [name for name in equations.layout.dofs(node) if f"{family(name)}.*" == dof]
            if len(alike) > 1:
                raise ModelError(
                    f"{node} has the DOFs {', '.join(alike)}. Name the loaded one with on={{...}}."
                )
            try:
                slots[missing] = equations.slot(node, dof.removesuffix(".*"))
            except ModelError as error:
                raise ModelError(
                    f"A load of {self.case.name!r} acts on a DOF that does not exist. {error}"
                ) from None
        forces = np.bincount(slots, [value for _, _, value in self._forces], equations.size) * 1.0
        for equation in equations.idle:
            turning = equations.slots[equations.node_of[equation.terms[0][0]], 3:6]
            work = sum(forces[slot] * coefficient for slot, coefficient in equation.terms)
            if abs(work) > _IDLE_MOMENT * np.abs(forces[turning[turning >= 0]]).max():
                name, dof = equations.place(max(equation.terms, key=lambda term: abs(term[1]))[0])
                raise ModelError(
                    f"A moment of {self.case.name!r} acts on {dof} of node {name!r}, where every member is "
                    "hinged. Put it on a member, or leave one end unreleased."
                )
        return forces

    def _prepared(self, equations: Equations) -> list[Any]:
        entries: dict[Group, list[tuple[int, Element, SpanLoad, float]]] = {
            group: [] for group in equations.groups
        }
        for element, load, factor in self._member_loads:
            if element in self.domain.elements:  # a removed element takes its loads along
                group, row = equations.rows[element]
                entries[group].append((row, element, load, factor))
        return [group.stack.prepare_loads(own) if own else None for group, own in entries.items()]

    def get_settlement(self, equations: Equations) -> Array | None:
        """The motion of all slots that the prescribed values cause while the free DOFs stand still."""
        if not (self._displacements or self._gaps):
            return None
        given = np.zeros(equations.elimination.settlement.shape[1])
        for node, dof, value in self._displacements:
            slot = equations.slot(node, dof)
            if not equations.supported[slot]:
                raise ModelError(
                    f"A PrescribedDisplacement moves a support, but {dof} of {node} has none. "
                    f"Call domain.fix(node, {dof!r}) first."
                )
            given[slot] += value
        for constraint, value in self._gaps:
            rows = [row for row, each in enumerate(equations.constraints) if each.owner is constraint]
            if len(rows) != 1:
                raise ModelError(f"A PrescribedGap needs one equation, but {constraint} has {len(rows)}.")
            given[equations.size + rows[0]] += value
        return equations.elimination.settle(given)
