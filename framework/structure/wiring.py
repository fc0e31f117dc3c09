"""Each group of elements, wired to the vectors and matrices of the whole structure."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..base.arrays import Array
from ..base.errors import ConvergenceError
from ..element.element_stack import ElementStack
from ..element.kernel_elements import KernelElements
from ..kernels.holders import Holder, Rows, scalar
from ..kernels.links import in_python, kernel, range_kernel
from ..kernels.special import each
from ..kernels.workers import Sharing
from ..stacks.kernel_stack import KernelStack, kernel_tree, row_within, runs_users_python
from .group import Group

# A group with fewer bytes of state than this is too quick to be worth a try on threads.
_LEAST_SHARED = 300_000


class Vectors(Holder):
    """What the groups read and add to. `largest_force` is that in any element, weighted."""

    largest_force = scalar(0.0)
    is_stale = scalar(False)
    """Whether some element might now answer its last trial differently."""

    def __init__(self, size: int, rotations: Array | None) -> None:
        self.u, self.resistance = np.zeros(size), np.zeros(size)
        self.rotations = None if rotations is None else rotations.copy()


class PythonElements(Rows):
    """Answers the messages of `KernelElements` for a stack that is written in Python."""

    has_correction = True

    def __init__(self, stack: ElementStack, has_rotations: Sequence[int] | None) -> None:
        self.inner, self.size = stack, stack.size
        self.u, self.residual = np.zeros((2, *stack.u.shape))
        self.tangent, self.matrix = np.zeros((2, *stack.u.shape, stack.u.shape[1]))
        self.is_current = np.zeros(stack.size, bool)
        self.rotations = None if has_rotations is None else np.tile(np.eye(3), (*has_rotations, 1, 1))

    def follow_changes(self) -> None:
        self.u[:] = self.inner.u
        if self.rotations is not None and self.inner.rotations is not None:
            self.rotations[:] = self.inner.rotations
        self._read()

    def _read(self) -> None:
        stack = self.inner
        self.residual[:], self.tangent[:] = stack.get_residual(), stack.get_tangent()
        self.is_current[:] = not stack.stale

    @in_python
    def send(self, first: int, last: int) -> None:
        if self.rotations is not None:
            self.inner.set_trial_rotations(self.rotations.copy())
        self.inner.set_trial_disp(self.u.copy())
        self._read()

    @in_python
    def find_elastic_tangent(self, first: int, last: int) -> None:
        self.matrix[:] = self.inner.get_elastic_tangent()

    @in_python
    def find_stable_tangent(self, first: int, last: int) -> None:
        correction = self.inner.get_stability_correction()
        self.matrix[:] = self.tangent if correction is None else self.tangent + correction


class Wiring(Rows):
    """Sends a group its part of the displacements, and adds up its forces."""

    is_shared = scalar(False)

    def __init__(self, group: Group, vectors: Vectors, weights: Array) -> None:
        self.group, self.vectors, self.size = group, vectors, group.stack.size
        self.slots, self.nodes = np.ascontiguousarray(group.slots), group.nodes
        self.active, self.weights = group.active, weights[self.slots]
        self.origin = np.zeros(self.slots.shape) if group.origin is None else group.origin
        stack, turns = group.stack, group.finite_rotations and vectors.rotations is not None
        self.stack: KernelElements | PythonElements = (
            stack
            if isinstance(stack, KernelElements)
            else PythonElements(stack, self.nodes.shape if turns else None)
        )
        self.turns = turns and self.stack.rotations is not None
        self.turned = None if group.turned is None else np.ascontiguousarray(group.turned)
        self.runs_in_python = runs_users_python(stack)
        held = (inner for inner in kernel_tree(stack) if isinstance(inner, KernelStack))
        state = sum(values.nbytes for inner in held for values in inner.trial.values())
        self.is_shared, self._sharing = state > _LEAST_SHARED and not self.runs_in_python, Sharing()

    def explain(self, error: BaseException) -> BaseException:
        if isinstance(error, ConvergenceError) and error.row is not None:
            stack = self.group.stack
            row = row_within(stack, error.origin or id(stack), error.row)
            element = self.group.elements[error.row if row is None else row]
            error.args, error.element, error.row = (f"In {element}: {error}",), element.name, None
        return error

    @range_kernel
    def send(self) -> None:
        for element in each(self):
            if element.active:
                element.stack.u = self.vectors.u[element.slots] - element.origin
                if self.turns:
                    element._turn()
        self.stack.send()

    def _turn(self) -> None:
        assert self.vectors.rotations is not None and self.stack.rotations is not None
        for end, node in enumerate(self.nodes):
            rotation = self.vectors.rotations[node]
            self.stack.rotations[end] = rotation if self.turned is None else rotation @ self.turned[end]

    @in_python
    def send_on_threads(self, first: int, last: int) -> None:
        self.is_shared = self._sharing.send(self.send, self.size)

    @kernel
    def add_forces(self) -> None:
        vectors, residual = self.vectors, self.stack.residual
        if self.active:
            for slot, force in zip(self.slots, residual):
                vectors.resistance[slot] += force
            vectors.largest_force = max(vectors.largest_force, np.abs(residual * self.weights).max())
        if not self.stack.is_current:
            vectors.is_stale = True


class MatrixSum(Holder):
    """The `values` of a matrix over the slots."""

    def __init__(self, values: Array) -> None:
        self.values = values


class Blocks(Rows):
    """Adds a group's matrices to a target, each times its share.

    They are the "current" tangents, the "elastic" ones, the "stable" ones, or the "correction" that makes a
    current tangent stable.
    """

    def __init__(self, wiring: Wiring, places: Array, kind: str, shares: Array, target: MatrixSum) -> None:
        self.stack, self.size, self.kind = wiring.stack, wiring.size, kind
        self.places, self.shares, self.target = places, np.ascontiguousarray(shares, float), target

    def _get_block(self) -> Array:
        if self.kind == "current" or (self.kind == "stable" and not self.stack.has_correction):
            return self.stack.tangent
        return self.stack.matrix - self.stack.tangent if self.kind == "correction" else self.stack.matrix

    @range_kernel
    def add(self) -> None:
        if self.kind == "elastic":
            self.stack.find_elastic_tangent()
        elif self.kind != "current" and self.stack.has_correction:
            self.stack.find_stable_tangent()
        elif self.kind == "correction":
            return
        values = self.target.values
        for element in each(self):
            if share := element.shares:
                for places, entries in zip(element.places, element._get_block()):
                    for place, entry in zip(places, entries):
                        values[place] += share * entry
