"""The mechanical state of a domain, and the messages that analyses send to it."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from ..algebra.elimination import Equation
from ..base.arrays import Array, in_space, rotation_matrices
from ..base.dofs import SlotTable
from ..base.errors import ModelError
from ..base.many_objects import collector_paused
from ..element.element import Element
from ..element.element_stack import ElementStack
from ..element.member import Target, elements_of
from ..element.node import Node
from ..element.stacked_element import StackedElement
from ..model.model import Model
from .assembler import Assembler
from .equations import Equations
from .group import Group
from .handover import Handover
from .loading import Loading


class Structure:
    """Groups of elements, the displacement `u` over all slots, and the loads that act.

    `rotations` has each node's rotation matrix, once an element of a space model asks for it. Like a
    stack, it replaces its arrays and never writes into them. Matrices are values on `assembly.full`.
    """

    def __init__(self, domain: Model, time: float) -> None:
        self.domain, self.time, self.dt = domain, time, 0.0
        self.table = SlotTable()
        self.groups: list[Group] = []
        self.rows: dict[Element, tuple[Group, int]] = {}
        self.u: Array = np.zeros(0)
        self.committed_u: Array = self.u
        self.nodal_mass: Array = self.u
        self.rotations: Array | None = None
        self.committed_rotations: Array | None = None
        self.coordinates = np.zeros((0, 3))
        self.once_joined = np.zeros(0, bool)
        self.loading = Loading()
        self.force_scale = 0.0
        """The largest weighted force so far, to which convergence is relative."""
        self.is_virgin = self.is_outdated = True
        self.unbalanced = True
        """Whether the model has changed since equilibrium was last found."""
        self.handover: Handover | None = None
        self.birth_callbacks: list[Callable[[Sequence[Group]], None]] = []
        """Each is called with the groups that have just been stacked."""
        self.last_return = object()
        """A new object after each revert, by which a compiled loop knows that others have been at work."""
        self._constraints: list[Equation] = []
        self._equations: Equations | None = None
        self._assembler: Assembler | None = None

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_assembler": None}

    def changed(self) -> None:
        self.is_outdated, self.unbalanced, self._equations = True, True, None
        self._assembler = None

    @property
    def equations(self) -> Equations:
        if self._equations is None:
            self.update()
            self._equations = Equations(self, self._constraints)
        return self._equations

    @property
    def assembler(self) -> Assembler:
        if self._assembler is None:
            self._assembler = Assembler(self.equations, self.rotations, self.table.slots[:, 3:6])
        return self._assembler

    def is_stated_by(self, equations: Equations) -> bool:
        return self._equations is equations

    def update(self) -> None:
        """Stack the elements that have joined, and give every DOF its slot."""
        if self.is_outdated:
            with collector_paused():
                self._update()

    def _update(self) -> None:
        domain, table = self.domain, self.table
        if self.is_virgin:  # with no state to keep, few large stacks are better than many small ones
            self.groups, self.rows, table = [], {}, SlotTable()
            self.table, self.u, self.rotations = table, np.zeros(0), None
        self.coordinates = in_space([node.coordinates for node in domain.nodes] or np.zeros((0, 1)))
        self._count_new_nodes()
        table.grow(len(domain.nodes))
        born = [Group(*alike, table) for alike in self._like_newcomers()]
        masses = [(node.row, *each) for node in domain.nodes if node._mass for each in node._mass.items()]
        mass_slots = self._claim([(row, dof) for row, dof, _ in masses], "mass")
        self._constraints = self._claim_constraints()
        self.nodal_mass = np.bincount(mass_slots, [mass for _, _, mass in masses], table.size) * 1.0
        self.u = self.committed_u = np.r_[self.u, np.zeros(table.size - len(self.u))]
        self.groups = [group for group in self.groups if group.active.any()] + born
        self._track_rotations()
        for group in born:
            group.join(self.u, self.rotations)
            group.stack.set_time(self.time, 0.0)
            self.rows.update((element, (group, row)) for row, element in enumerate(group.elements))
        self.is_outdated = False
        for callback in self.birth_callbacks:
            callback(born)

    def _like_newcomers(self) -> list[tuple[list[Element], list[Any]]]:
        kinds: dict[Any, tuple[list[Element], list[Any]]] = {}
        known: dict[Any, Any] = {}
        for element in self.domain.elements:
            if element not in self.rows:
                dofs, looped = element.get_dofs(), element._needs_loop()
                if looped and isinstance(element, StackedElement):
                    element.bind(None, 0)
                dofs, counts = known.get(dofs) or known.setdefault(dofs, (dofs, tuple(map(len, dofs))))
                key = (
                    type(element),
                    looped,
                    element.finite_rotations,
                    element.grounded,
                    counts,
                    element._stack_key(),
                )
                alike = kinds.get(key) or kinds.setdefault(key, ([], []))
                alike[0].append(element)
                alike[1].append(dofs)
        return list(kinds.values())

    def _claim(self, places: list[tuple[int, str]], user: object) -> Array:
        names = [dof for _, dof in places]
        self.domain.require_dofs(set(names), user)
        return self.table.claim(
            np.array([row for row, _ in places], int), np.array(self.table.columns(names), int)
        )

    def _claim_constraints(self) -> list[Equation]:
        def dofs_of(node: Node) -> list[str]:
            return [name for name, slot in zip(self.table.names, self.table.slots[node.row]) if slot >= 0]

        rows = [(terms, each) for each in self.domain.constraints for terms in each.get_equations(dofs_of)]
        places = [(node.row, dof) for terms, _ in rows for node, dof, _ in terms]
        slots = iter(self._claim(places, "a constraint").tolist())
        return [
            Equation([(next(slots), c) for _, _, c in terms], owner, owner.grounded) for terms, owner in rows
        ]

    def _track_rotations(self) -> None:
        if self.domain.ndim == 3 and any(group.finite_rotations for group in self.groups):
            known = np.zeros((0, 3, 3)) if self.rotations is None else self.rotations
            others = rotation_matrices(self.rotation_vectors(self.u)[len(known) :])
            self.rotations = self.committed_rotations = np.concatenate([known, others])

    def translations_at_birth(self, elements: Sequence[Element]) -> Array:
        """Three components for each node of like elements: as they joined, or as they are if that is now."""
        u = self.u
        if elements[0] in self.rows:
            group, u = self.rows[elements[0]][0], np.zeros_like(u)
            u[group.slots] = 0.0 if group.origin is None else group.origin
        nodes = [[node.row for node in each.nodes] for each in elements]
        # New nodes and DOFs still wait for their slots and values.
        slots = np.pad(self.table.slots, ((0, len(self.domain.nodes)), (0, 0)), constant_values=-1)[nodes, :3]
        moved: Array = np.append(u, 0.0)[np.where(slots < len(u), slots, -1)]
        return moved

    def rotation_vectors(self, u: Array) -> Array:
        vectors: Array = np.append(u, 0.0)[self.table.slots[:, 3:6]]
        return vectors

    def _count_new_nodes(self) -> None:
        self.once_joined = np.pad(self.once_joined, (0, len(self.domain.nodes) - len(self.once_joined)))

    def remove(self, element: Element) -> None:
        self._count_new_nodes()
        self.once_joined[[node.row for node in element.nodes]] = True
        if element in self.rows and not self.is_virgin:
            group, row = self.rows[element]
            group.deactivate(row)

    def has_had(self, target: Target) -> bool:
        """Whether an element or member, given as itself or by name, has been analysed here."""
        if isinstance(target, str):
            return any(target in (each.name, each.name.rpartition(".")[0]) for each in self.rows)
        return elements_of(target)[0] in self.rows

    def require_unused(self, element: Element) -> None:
        if element in self.rows and not self.is_virgin:
            raise ModelError(
                f"{element} has been part of this structure and keeps that state. Make a new one."
            )

    def send_loads(self) -> None:
        for group, loads in zip(self.groups, self.loading.total(self.equations).member_loads):
            if loads is not group.stack.loads:
                group.stack.set_loads(loads)

    def move(self, change: Array) -> None:
        """Add to the trial displacements, and send them to the elements with the loads that now act."""
        assembler = self.assembler
        self.send_loads()
        assembler.follow_changes()
        assembler.set_pose(self.u, self.rotations)
        assembler.change[:] = change
        try:
            assembler.move()
        finally:
            self.u, self.rotations = assembler.get_pose()

    def assemble_vector(self, ask: Callable[[ElementStack], Array]) -> Array:
        return self.equations.assembly.vector([group.masked(ask(group.stack)) for group in self.groups])

    def assemble_matrix(self, ask: Callable[[ElementStack], Array]) -> Array:
        return self.equations.assembly.matrix([group.masked(ask(group.stack)) for group in self.groups])

    def get_resistance(self) -> Array:
        return self.assemble_vector(lambda stack: stack.get_residual())

    def get_unbalance(self) -> Array:
        """The nodal loads less the elements' residuals, over all slots."""
        return self.loading.total(self.equations).get_forces(self) - self.get_resistance()

    def get_tangent(self, stiffness: str = "current") -> Array:
        """The "current" tangent, the "elastic" one in the present geometry, or the "initial" one."""
        message = {
            "current": "get_tangent",
            "elastic": "get_elastic_tangent",
            "initial": "get_initial_tangent",
        }
        values = self.assemble_matrix(lambda stack: getattr(stack, message[stiffness])())
        followers = self.loading.total(self.equations).followers if stiffness == "current" else None
        return values if followers is None else values + followers.get_stiffness(self)

    def get_mass(self) -> Array:
        def mass_of(stack: ElementStack) -> Array:
            mass = stack.get_mass()
            return np.zeros_like(stack.get_initial_tangent()) if mass is None else mass

        values = self.assemble_matrix(mass_of)
        values[self.equations.assembly.full.diagonal] += self.nodal_mass
        return values

    def check_tangent(self, analysis: object) -> None:
        """For an analysis that reads the committed tangent from the elements."""
        if self.handover is not None:
            self.handover.check_tangent(
                type(analysis).__name__, self.equations, self.committed_u, self.loading
            )

    @property
    def is_linear(self) -> bool:
        return all(group.stack.linear for group in self.groups)

    def set_time(self, time: float, dt: float) -> None:
        self.time, self.dt = time, dt
        if self._assembler is not None:
            plan = self._assembler.plan
            plan.time, plan.dt = time, dt
            return plan.set_time()
        for group in self.groups:
            group.stack.set_time(time, dt)

    def commit(self) -> None:
        if self._assembler is not None:
            self._assembler.plan.commit()
        for group in self.groups if self._assembler is None else ():
            group.stack.commit()
        self.note_commit()

    def note_commit(self) -> None:
        """What remains of a commit when the stacks' arrays have been copied."""
        for group in self.groups:
            group.stack.commit_loads()
        self.loading.commit()
        if self.u is not self.committed_u:  # without a trial, a changed model is as unbalanced as it was
            self.is_virgin, self.unbalanced = False, self._equations is None
        self.committed_u, self.committed_rotations = self.u, self.rotations

    def revert(self) -> None:
        for group in self.groups:
            group.stack.revert()
        self.loading.revert()
        self.last_return = object()
        self.u, self.rotations = self.committed_u, self.committed_rotations

    def get_snapshot(self) -> dict[str, Any]:
        """The committed state. It can be set again while the model is unchanged."""
        self.update()
        return {
            "stacks": [group.stack.get_snapshot() for group in self.groups],
            "loading": self.loading.get_snapshot(),
            "time": self.time,
            **{name: getattr(self, name) for name in _SNAPSHOT},
        }

    def set_snapshot(self, snapshot: Mapping[str, Any]) -> None:
        self.update()
        if len(snapshot["committed_u"]) != len(self.u) or len(snapshot["stacks"]) != len(self.groups):
            raise ModelError("The snapshot belongs to another model, or this one has changed since.")
        self.last_return = object()
        self.set_time(snapshot["time"], 0.0)
        self.loading.set_snapshot(snapshot["loading"])
        loads = self.loading.total(self.equations).member_loads
        for group, saved, own in zip(self.groups, snapshot["stacks"], loads):
            group.stack.set_snapshot(saved)
            group.stack.restore_loads(own)
        vars(self).update({name: snapshot[name] for name in _SNAPSHOT})
        self.u, self.rotations = self.committed_u, self.committed_rotations


_SNAPSHOT = ("committed_u", "committed_rotations", "force_scale", "is_virgin", "unbalanced", "handover")
