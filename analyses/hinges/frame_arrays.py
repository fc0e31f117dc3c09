"""A plane frame as arrays with a row an element, for the hinge analysis."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...framework.base.arrays import TINY, Array, congruent, diagonals, sum_by_row, times, transposed
from ...framework.base.dofs import MOTIONS
from ...framework.base.errors import ModelError
from ...framework.element.kinds import Line
from ...framework.element.plastic_stack import PlasticStack
from ...framework.material.plastic_parts import PlasticPart, parts_of
from ...framework.structure.group import Group
from ...framework.structure.pattern import Pattern
from ...framework.structure.structure import Structure
from ..plastic.plastic_frame import PlasticFrame
from ..stepping.balance import largest

# A stiffness whose mirrored entries agree to this share is symmetric but for round-off.
_SYMMETRIC = 1e-12
# The spring on a controlled DOF, over that DOF's own stiffness: enough to outweigh any softening.
_RESTRAINT = 1e4


class LawParts(NamedTuple):
    """A material that gives the basic force `column` of the row `parent`: the section's `resultant`.

    Its `parts` are in forces and deformations, and `deformation` is what it has committed.
    """

    parent: int
    column: int
    resultant: int
    parts: list[PlasticPart]
    intact: list[PlasticPart]
    deformation: float


def _laws(group: Group, stack: PlasticStack, first: int) -> Iterator[LawParts]:
    """Springs and trusses may follow materials. All else must be elastic within its yield surface."""
    for row, _ in stack.get_inelastic_sections():
        if group.active[row]:
            raise ModelError(
                f"HingeAnalysis takes members as elastic between their hinges, but {group.elements[row]} has "
                "an inelastic section. Give it an ElasticSection with a yield_surface, or use a "
                "StaticAnalysis."
            )
    for row in np.flatnonzero(group.active).tolist():
        for column, (resultant, new, live, strain, area, length) in enumerate(stack.get_laws(row)):
            scales = np.array([area / length, area, area, area, length])
            parts, intact = (
                [PlasticPart(*(scales * each)) for each in parts_of(*state)]
                for state in [(live, strain), (new, 0.0)]
            )
            yield LawParts(first + row, column, resultant, parts, intact, strain * length)


class FrameArrays:
    """v = B u and q = k (v - plastic deformation) + P basic, where P holds the factors of the `patterns`.

    Every element has a row, group by group. After them come the parts of `laws`, each a row beside its
    `parent`. Arrays are padded to one width. `forces` and `settlements` have a row a pattern, over the slots.
    """

    def __init__(self, structure: Structure, patterns: Sequence[Pattern]) -> None:
        self.structure, self.patterns = structure, list(patterns)
        self.frame = frame = PlasticFrame(structure, patterns)
        self.equations, self.groups, self.stacks = frame.equations, frame.groups, frame.stacks
        self.first = np.cumsum([0, *(len(group.elements) for group in self.groups)])
        self.elements = [element for group in self.groups for element in group.elements]
        self.laws = [law for each in zip(self.groups, self.stacks, self.first) for law in _laws(*each)]
        self.law_of = np.array(
            [-1] * len(self.elements) + [n for n, law in enumerate(self.laws) for _ in law.parts], int
        )
        self.parts = np.flatnonzero(self.law_of >= 0)
        parents = [law.parent for law in self.laws for _ in law.parts]
        self.parent = np.array([*range(len(self.elements)), *parents], int)
        self.depth = max(3, *(stack.stiffness.shape[1] for stack in self.stacks))
        self.width = max(group.slots.shape[1] for group in self.groups)
        padded = [np.pad(g.slots, ((0, 0), (0, self.width - g.slots.shape[1])), "edge") for g in self.groups]
        self.slots = np.concatenate(padded)[self.parent]
        self.is_active = self.joined([group.active for group in self.groups]) > 0
        self.compatibility = self.joined([s.compatibility for s in self.stacks], self.depth, self.width)
        self.stiffness = self.joined([s.stiffness for s in self.stacks], self.depth, self.depth)
        self.lengths = self.joined([stack.lengths for stack in self.stacks])
        self.origins = self.joined([stack.origins for stack in self.stacks])
        self.bends = (self.lengths > 0) & (self.stiffness[:, 1, 1] > 0)
        weights = self._spread(frame.basic_weights)
        self.weights = np.where(weights > 0, weights, 1.0)
        self.inverse_weights = 1 / self.weights
        self.is_symmetric = bool(np.allclose(self.stiffness, transposed(self.stiffness), _SYMMETRIC, 0.0))
        self._enter_loads()
        self._share_among_parts()
        self.elastic_values = self.assemble(congruent(self.compatibility, self.stiffness))

    def joined(self, by_group: Sequence[Array | None], *shape: int) -> Array:
        """An array for each group as one for all rows, with zeros for None, padding and removed elements."""
        whole = np.zeros((len(self.elements), *shape))
        for group, start, values in zip(self.groups, self.first, by_group):
            if values is not None:
                whole[start:][tuple(map(slice, values.shape))] = group.masked(values)
        return whole.take(self.parent, axis=0)

    def by_group(self, values: Array) -> list[Array]:
        return [values[start:end] for start, end in itertools.pairwise(self.first.tolist())]

    def _enter_loads(self) -> None:
        frame = self.frame
        self.settlements, self.forces = np.ascontiguousarray(frame.settlements.T), frame.nodal_forces
        self.basic = np.array([self._spread(each) for each in frame.clamped_forces.T])
        of_slips = np.pad(-frame.forces[self.equations.elimination.size :], ((0, 1), (0, 0)))
        self.slip_forces = [of_slips[each] for each in frame.slips]

    def _spread(self, values: Array) -> Array:
        """A value for each of the frame's basic forces, by row."""
        return self.joined([np.append(values, 0.0)[each] for each in self.frame.basics], self.depth)

    def _share_among_parts(self) -> None:
        """The parts of a law take over its stiffness, and its fixed-end force in proportion."""
        self.stiffness[self.parts], self.basic[:, self.parts] = 0.0, 0.0
        for row, law, part, _ in self.each_part():
            parent, column = law.parent, law.column
            share = part.stiffness / self.stiffness[parent, column, column]
            self.stiffness[row, column, column] = part.stiffness
            self.basic[:, row, column] = share * self.basic[:, parent, column]
        for law in self.laws:
            self.stiffness[law.parent, law.column, law.column] = self.basic[:, law.parent, law.column] = 0.0

    def each_part(self) -> Iterator[tuple[int, LawParts, PlasticPart, PlasticPart]]:
        """Each part's row, its law, and the part as it is and as it was new."""
        parts = ((law, *pair) for law in self.laws for pair in zip(law.parts, law.intact))
        return ((row, *each) for row, each in zip(self.parts.tolist(), parts))

    @cached_property
    def names(self) -> Array:
        """The name of each row's element."""
        return np.array([self.elements[each].name for each in self.parent])

    @cached_property
    def born_at(self) -> Array:
        """The displacements of each row's DOFs when its element joined."""
        origins = [0.0 * group.slots if group.origin is None else group.origin for group in self.groups]
        return self.joined(origins, self.width)

    @cached_property
    def flexibilities(self) -> list[Array]:
        """For each group, the inverse of its first-order stiffness."""
        scales = [np.maximum(diagonals(stack.stiffness), TINY)[:, None] ** -0.5 for stack in self.stacks]
        scales = [each * transposed(each) for each in scales]
        return [each * np.linalg.pinv(each * stack.stiffness) for each, stack in zip(scales, self.stacks)]

    def own_motion(self, u: Array) -> Array:
        motion: Array = u[self.slots] - self.born_at
        return motion

    def deform(self, u: Array) -> Array:
        return times(self.compatibility, u[self.slots])

    def fixed_forces(self, factors: Array) -> Array:
        return np.tensordot(factors, self.basic, 1)

    def totals(self, values: Array) -> Array:
        """The values of the elements, with those of their parts added."""
        return sum_by_row(self.parent, values, len(self.elements)) if len(self.parts) else values

    def _unpadded(self, values: Array) -> list[Array]:
        """Vectors or matrices over the DOFs of each row, as the blocks that the structure assembles."""
        pairs = zip(self.groups, self.by_group(self.totals(values)))
        return [own[:, *[slice(group.slots.shape[1])] * (own.ndim - 1)] for group, own in pairs]

    def resist(self, forces: Array) -> Array:
        return self.equations.assembly.vector(self._unpadded(forces))

    def assemble(self, matrices: Array) -> Array:
        return self.equations.assembly.matrix(self._unpadded(matrices))

    def largest_unbalance(self, forces: Array) -> float:
        """Of these forces on the slots, the largest that acts on a free DOF, in the units of a force."""
        elimination = self.equations.elimination
        return largest(elimination.reduce(forces) * self.equations.weights[elimination.free])

    def restraint(self, slot: int) -> Array:
        """A stiff spring on a controlled DOF. The load factor is chosen so that it carries nothing."""
        diagonal, values = self.equations.assembly.full.diagonal, np.zeros_like(self.elastic_values)
        values[diagonal[slot]] = _RESTRAINT * (
            self.elastic_values[diagonal[slot]] or self.elastic_values.max()
        )
        return values

    def unit_motion(self, slot: int) -> Array:
        """A motion that the constraints allow, in which `slot` moves by one."""
        elimination = self.equations.elimination
        free = elimination.reduce(np.eye(1, self.equations.size, slot)[0])
        if not free.any():
            node, dof = self.equations.place(slot)
            raise ModelError(f"DisplacementControl cannot move {dof} of node {node!r}, which is held.")
        return elimination.expand(free / (free @ free))

    @cached_property
    def partners(self) -> dict[tuple[int, int], tuple[int, int]]:
        """For a beam's end, the one other end that always has the same moment. Both share one hinge."""
        equations, found = self.equations, {}
        column = MOTIONS.index("rz")
        shared = {slot for each in equations.constraints for slot, _ in each.terms}
        users: dict[int, list[tuple[int, int]]] = {}
        for group, start in zip(self.groups, self.first.tolist()):
            turning = (equations.column_of[group.slots] == column) & group.active[:, None]
            for row, place in zip(*np.nonzero(turning)):
                end = (start + int(row), int(group.node_of_dof[place]))
                users.setdefault(int(group.slots[row, place]), []).append(end)
        for slot, ends in users.items():
            is_loaded = any(each.forces[slot] for each in self.frame.loads)
            is_alone = not (equations.supported[slot] or slot in shared or is_loaded)
            if len(ends) == 2 and is_alone and all(self._reaches_node(*end) for end in ends):
                found[ends[0]], found[ends[1]] = ends[1], ends[0]
        return found

    def _reaches_node(self, row: int, end: int) -> bool:
        element = self.elements[row]
        if not (self.bends[row] and isinstance(element, Line)) or element.rigid_ends[end]:
            return False
        return math.dist(element.ends[end], element.nodes[end].coordinates) == 0
