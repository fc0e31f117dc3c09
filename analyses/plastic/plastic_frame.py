"""The sparse first-order model of a frame that the plastic analyses share. Source: Grbo (2015)."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ...framework.base.arrays import Array, Numbers
from ...framework.element.element import Element
from ...framework.element.element_stack import Record
from ...framework.element.plastic_stack import BasicLaw
from ...framework.material.plastic_parts import parts_of
from ...framework.model.loads import Loads
from ...framework.results.state import State
from ...framework.structure.pattern import LoadArrays, Pattern
from ...framework.structure.recording import state_of
from ...framework.structure.structure import Structure


def _blocks(values: Array, rows: Array, columns: Array, shape: tuple[int, int]) -> sparse.csr_array:
    """A sparse matrix from a block an element. A negative row or column is left out."""
    row, column = np.broadcast_arrays(rows[:, :, None], columns[:, None, :])
    kept = (row >= 0) & (column >= 0) & (values != 0)
    return sparse.csr_array((values[kept], (row[kept], column[kept])), shape)


def _numbered(masks: Sequence[Array]) -> tuple[list[Array], int]:
    """Running numbers for the true entries, and -1 for the others."""
    numbers, count = [], 0
    for mask in masks:
        numbers.append(np.where(mask, count + np.cumsum(mask).reshape(mask.shape) - 1, -1))
        count += int(mask.sum())
    return numbers, count


class PlasticFrame:
    """v = B x, B^T q = f c and q = k (v - plastic deformation) + q0 c, for the factors c of the `cases`.

    x holds the free DOFs, with supports and constraints eliminated, and then the slip of each release.
    q holds all basic forces; `basics[group][row]` has an element's places in it, or -1 if it was removed.
    B is `compatibility`, k is `stiffness`, and f and q0 are `forces` and `fixed_forces`, with a column a
    case. q0 includes imposed strains and settlements. x divided by `weights` has the units of a length.
    `nodal_forces` is f before any elimination, over the slots, and with a row a case. `clamped_forces` is
    q0 without settlements.
    """

    def __init__(self, structure: Structure, cases: Sequence[Pattern | Loads]) -> None:
        self.structure, self.equations = structure, structure.equations
        self.groups = self.equations.groups
        self.stacks = [type(g.elements[0])._make_plastic_stack(g.elements, g.stack) for g in self.groups]
        pairs = list(zip(self.groups, self.stacks))
        self.basics, self.size = _numbered([g.masked(np.ones(s.stiffness.shape[:2], bool)) for g, s in pairs])
        self.slips, self.slip_count = _numbered([g.masked(s.is_open) for g, s in pairs])
        self.on_slots = self._joined(
            [s.compatibility for s in self.stacks], [g.slots for g in self.groups], self.equations.size
        )
        slipping = self._joined([s.slip_columns for s in self.stacks], self.slips, self.slip_count)
        elimination = self.equations.elimination
        self.compatibility: Any = sparse.hstack([self.on_slots @ elimination.basis, slipping], format="csr")
        self.stiffness: Any = self._joined([s.stiffness for s in self.stacks], self.basics, self.size)
        self.patterns = [
            each if isinstance(each, Pattern) else Pattern(structure.domain, each) for each in cases
        ]
        self.loads = [each.get_arrays(self.equations) for each in self.patterns]
        self.settlements = np.zeros((self.equations.size, len(cases)))
        self.clamped_forces = np.zeros((self.size, len(cases)))
        self.forces = np.zeros((self.compatibility.shape[1], len(cases)))
        self.nodal_forces = np.array([each.forces for each in self.loads], float)
        for case in range(len(cases)):
            self._enter(case)
        self.fixed_forces = self.clamped_forces + self.stiffness @ (self.on_slots @ self.settlements)

    def _joined(self, blocks: Sequence[Array], columns: Sequence[Array], width: int) -> Any:
        return sum(_blocks(*each, (self.size, width)) for each in zip(blocks, self.basics, columns))

    def _enter(self, case: int) -> None:
        nodal, free = self.nodal_forces[case], self.equations.elimination.size
        for number, loads in enumerate(self.loads[case].member_loads):
            if loads is not None:
                group, basics, slips = self.groups[number], self.basics[number], self.slips[number]
                terms = self.stacks[number].get_load_terms(loads)
                ends = group.masked(terms.end_forces)
                nodal -= np.bincount(group.slots.ravel(), ends.ravel(), len(nodal))
                self.clamped_forces[basics[basics >= 0], case] = terms.force[basics >= 0]
                self.forces[free + slips[slips >= 0], case] = -terms.slip_forces[slips >= 0]
        self.forces[:free, case] = self.equations.elimination.reduce(nodal)
        settlement = self.patterns[case].get_settlement(self.equations)
        if settlement is not None:
            self.settlements[:, case] = settlement

    def get_unlimited_elements(self) -> Iterator[Element]:
        """Those whose material may yield, though neither a surface nor a strength limits their forces."""
        for group, stack in zip(self.groups, self.stacks):
            for row, section in stack.get_inelastic_sections():
                if group.active[row] and section.get_plastic_limit() is None:
                    yield group.elements[row]
        for element, _, law in self.get_laws():
            if len({part.can_yield for part in parts_of(law.new)}) > 1:
                yield element

    def get_laws(self) -> Iterator[tuple[Element, int, BasicLaw]]:
        """The laws of bars and springs, each with its element and its place in q."""
        for group, stack, basics in zip(self.groups, self.stacks, self.basics):
            for row in np.flatnonzero(group.active).tolist():
                for place, law in zip(basics[row].tolist(), stack.get_laws(row)):
                    yield group.elements[row], place, law

    @cached_property
    def basic_weights(self) -> Array:
        """q times these has the units of a force."""
        scaled = abs(self.on_slots @ sparse.diags_array(self.equations.weights))
        sizes = np.ravel(scaled.max(axis=1).toarray())
        return np.where(sizes > 0, sizes, 1.0)

    @cached_property
    def weights(self) -> Array:
        elimination = self.equations.elimination
        slips = abs(sparse.diags_array(1 / self.basic_weights) @ self.compatibility[:, elimination.size :])
        sizes = np.ravel(slips.max(axis=0).toarray()) if self.slip_count else np.zeros(0)
        return np.r_[self.equations.weights[elimination.free], 1 / sizes]  # type: ignore[no-any-return]

    @cached_property
    def _elastic_solver(self) -> Any:
        from scipy.sparse.linalg import splu

        matrix = self.compatibility.T @ self.stiffness @ self.compatibility
        scale = sparse.diags_array(matrix.diagonal() ** -0.5)
        return scale, splu((scale @ matrix @ scale).tocsc())

    def respond(self, forces: Array, fixed: Array) -> tuple[Array, Array]:
        """The elastic x and q, where B^T q = `forces` and q = k B x + `fixed`; for vectors or columns.

        The frame must be no mechanism, which its analysis has checked.
        """
        if not len(forces):
            return forces, fixed
        scale, factors = self._elastic_solver
        x = scale @ factors.solve(scale @ (forces - self.compatibility.T @ fixed))
        return x, self.stiffness @ (self.compatibility @ x) + fixed

    def get_forces(self, q: Array, factors: Numbers, **more: Any) -> State:
        """The State of a rigid frame with these forces."""
        return self._state(np.zeros(self.equations.size), np.zeros(self.slip_count), q, factors, (), more)

    def get_state(
        self, x: Array, q: Array, factors: Numbers, kinks: Sequence[Record] = (), **more: Any
    ) -> State:
        """The State under the cases times `factors`. `more` goes into its data, such as `load_factor`.

        `kinks` is the answer of `YieldSections.get_kinks`: the hinges that shape the spans.
        """
        elimination = self.equations.elimination
        u = elimination.expand(x[: elimination.size]) + self.settlements @ np.asarray(factors, float)
        return self._state(u, x[elimination.size :], q, factors, kinks, more)

    def _state(
        self, u: Array, slip: Array, q: Array, factors: Numbers, kinks: Sequence[Record], more: dict[str, Any]
    ) -> State:
        total = LoadArrays(np.zeros(len(u)), [None] * len(self.groups), None)
        for loads, factor in zip(self.loads, factors):
            total = total.plus(loads._replace(followers=None), float(factor)) if factor else total
        force, slip, records = np.append(q, 0.0), np.append(slip, 0.0), []
        for number, (group, stack) in enumerate(zip(self.groups, self.stacks)):
            own = (force[self.basics[number]], slip[self.slips[number]], total.member_loads[number])
            records.append(stack.get_record(u[group.slots], *own) | (kinks[number] if kinks else {}))
        return self.state_from(u, total.forces, records, **more)

    def state_from(self, u: Array, forces: Array, records: Sequence[Record], **more: Any) -> State:
        """The State of these records, whose end forces and the nodal `forces` give the reactions."""
        parts = [group.masked(record["end_forces"]) for group, record in zip(self.groups, records)]
        return state_of(self.structure, u, forces - self.equations.assembly.vector(parts), records, **more)
