"""The trial of a step: its move, its unbalance and its matrices."""

from __future__ import annotations

import math
from typing import ClassVar

import numpy as np

from ...framework.algebra.operator import Operator
from ...framework.algebra.solvers import Solver
from ...framework.base.arrays import EPSILON, Array
from ...framework.base.errors import ConvergenceError
from ...framework.kernels.holders import scalar
from ...framework.kernels.links import in_python, kernel
from ...framework.kernels.small import cross_matrix
from ...framework.model.time_loads import Curve
from ...framework.structure.equations import Equations
from ...framework.structure.pattern import Pattern
from ...framework.structure.second_order_warnings import warn_of_omissions
from ...framework.structure.structure import Structure
from .matrices import CURRENT, ELASTIC, FIRST, INITIAL, NONE, NUMBERS, Matrices
from .moving_loads import MovingLoads
from .packed import Packed, Shape

# The share of a step's first unbalance that serves as the scale of forces where the elements carry none.
_FIRST_FORCE_SHARE = 1e-3
# The rounding of displacements excuses an unbalance of at most this share of the scale of forces.
_MOST_EXCUSED = 1e-5


def largest(values: Array) -> float:
    return float(np.abs(values).max(initial=0.0))


def _size_of_product(first: float, second: float) -> float:
    return abs(first * second)


def _free_spins(equations: Equations) -> tuple[Array, Array]:
    """The rotation slots of the nodes that turn freely, and the places of their blocks in a matrix."""
    is_free = np.append(~equations.supported, False)
    is_free[[slot for each in equations.elimination.equations for slot, _ in each.terms]] = False
    slots = equations.slots[equations.turns, 3:6]
    slots = np.ascontiguousarray(slots[is_free[slots].all(axis=1)])
    return slots, equations.assembly.full.find(slots[:, :, None], slots[:, None, :])


class Balance(Packed):
    """Moves a structure from its committed state, while the time of its loads goes on by `factor_change`.

    Vectors of displacement run over all slots, and `residual` over the free DOFs. A subclass with more
    forces, such as inertia, overrides `_add_forces` and `_add_matrices`.
    """

    size = scalar(0.0)
    start_factor = scalar(0.0)
    factor_change = scalar(0.0)
    error = scalar(0.0)
    iteration = scalar(0)
    force_scale = scalar(0.0)
    """That of the steps before."""
    first_force = scalar(0.0)
    increment = scalar(0.0)
    """Of the load factor, in the last direction or move."""
    stiffness = scalar(0)
    matrix = scalar(0)
    has_moved = scalar(False)

    slot_vectors: ClassVar[tuple[str, ...]] = ("change", "correction", "unbalance", "reference", "settled")
    change: Array
    correction: Array
    unbalance: Array
    reference: Array
    settled: Array
    """The part of `change` that moving supports prescribe."""
    residual: Array
    spin_slots: Array | None
    spin_places: Array | None

    def __init__(
        self, structure: Structure, curves: dict[Pattern, Curve], solver: Solver, more: dict[str, Shape]
    ) -> None:
        self.structure, self.equations, self.assembler = structure, structure.equations, structure.assembler
        equations, elimination = self.equations, self.equations.elimination
        numbers = dict.fromkeys(("size", "start_factor", "factor_change", "error", "force_scale"), float)
        vectors = dict.fromkeys(self.slot_vectors, equations.size) | {"residual": elimination.size}
        vars(self).update(self.pack({**numbers, "iteration": int, **vectors, **more}))
        self.deferred, self.work = np.zeros((2, equations.size))
        self.weights, self.free = equations.weights, elimination.free
        self.free_weights, self.basis = self.weights[self.free], Operator(*elimination.basis_entries)
        self.rounding = equations.turns[equations.node_of] * equations.weights * equations.length
        self.loads, self.matrices = (
            MovingLoads(structure, curves, self.reference, self.settled),
            Matrices(equations, solver),
        )
        self.current_blocks = self.assembler.get_blocks("current", self.matrices.target)
        self.elastic_blocks = self.assembler.get_blocks("elastic", self.matrices.target)
        self.initial = structure.get_tangent("initial")
        self.spin_slots, self.spin_places = (
            (None, None) if structure.rotations is None else _free_spins(equations)
        )

    def reduce(self, forces: Array, free: Array) -> None:
        free[:] = 0.0
        self.basis.add_transposed_product(forces, free)

    def _get_time(self) -> float:
        return self.start_factor + self.factor_change

    def move(self, change: Array, factor_change: float) -> None:
        self.correction[:], self.increment = change, factor_change
        self.send_correction()

    @kernel
    def send_correction(self) -> None:
        if not math.isfinite(self.correction.sum() + self.increment):
            raise ConvergenceError("The correction is not finite.")
        self.change[:] += self.correction
        self.factor_change += self.increment
        if self.increment or not self.has_moved:
            self.loads.look_ahead(self._get_time())
            self.loads.take_targets()
        self.assembler.change[:], self.has_moved = self.correction, True
        self.assembler.move()
        self.measure()

    def stay(self) -> None:
        """Send the elements their displacements again, with the loads that now act."""
        self.assembler.change[:] = 0.0
        self.assembler.move()
        self.measure()

    @kernel
    def measure(self) -> None:
        self.assembler.add_forces()
        self.unbalance[:] = self.loads.forces - self.assembler.vectors.resistance
        if self.loads.turns:
            self._add_turned_moments()
        self._add_forces()
        self.work[:] = self.unbalance - self.deferred
        self.reduce(self.work, self.residual)
        self.error = largest(self.residual * self.free_weights)

    def _add_forces(self) -> None:
        pass

    @in_python
    def _add_turned_moments(self) -> None:
        loads = self.loads.get_turning()
        self.unbalance[:] += loads.get_forces(self.structure) - loads.forces

    def get_force_scale(self) -> float:
        """The largest weighted force in any element, now or at an earlier step.

        A structure that expands freely has none, so a share of the step's first unbalance counts too.
        """
        return max(
            self.force_scale, _FIRST_FORCE_SHARE * self.first_force, self.assembler.vectors.largest_force
        )

    @kernel
    def assemble_stiffness(self) -> None:
        values = self.matrices.target.values
        values[:] = 0.0
        if self.stiffness == INITIAL:
            values[:] = self.initial
        elif self.stiffness == ELASTIC:
            for blocks in self.elastic_blocks:
                blocks.add()
        else:
            for blocks in self.current_blocks:
                blocks.add()
            if self.loads.turns:
                self._add_load_stiffness()

    @in_python
    def _add_load_stiffness(self) -> None:
        if (followers := self.loads.get_turning().followers) is not None:
            self.matrices.target.values[:] += followers.get_stiffness(self.structure)

    def _add_matrices(self) -> None:
        pass

    @kernel
    def assemble(self) -> None:
        """Minus the derivative of the unbalance."""
        self.assemble_stiffness()
        self._add_matrices()

    def _remove_unbalanced_spin(self) -> None:
        """A tangent by spins is unsymmetric by half of each unbalanced moment.

        That term vanishes with the residual, so Newton's method is as fast without it, and can use Cholesky.
        """
        if self.spin_slots is not None and self.spin_places is not None:
            for slots, places in zip(self.spin_slots, self.spin_places):
                for row, terms in zip(places, cross_matrix(self.unbalance[slots])):
                    self.matrices.target.values[row] -= terms / 2

    @in_python
    def _examine(self) -> None:
        def assemble(stiffness: int) -> Array:
            self.stiffness = stiffness
            self.assemble()
            return self.matrices.target.values.copy()

        wanted = self.stiffness
        warn_of_omissions(self.structure)
        self.matrices.examine(assemble)
        self.stiffness = wanted

    @kernel
    def find_matrix(self) -> None:
        """The current one, or another as it was when first asked for. `matrix` is none if it is singular."""
        matrices, wanted = self.matrices, self.stiffness
        if not matrices.is_examined:
            self._examine()
        if wanted == CURRENT or not matrices.matrices[wanted].is_known:
            self.assemble()
            if wanted == CURRENT or wanted == FIRST:  # noqa: SIM109
                self._remove_unbalanced_spin()
            matrices.chosen = wanted
            matrices.take()
        self.matrix = wanted if matrices.matrices[wanted].is_known else NONE

    def factorise(self, stiffness: str = "current") -> int:
        self.stiffness = NUMBERS[stiffness]
        self.find_matrix()
        if not self.matrix:
            raise ConvergenceError("The tangent stiffness is singular.")
        return self.matrix

    def multiply(self, vector: Array) -> Array:
        """The product with the last matrix, until the next measure."""
        self.work[:] = 0.0
        self.matrices.add_product(self.matrices.matrices[self.matrix].values, vector, self.work)
        return self.work

    def _get_noise(self, motion: Array) -> float:
        values, self.work[:] = self.matrices.matrices[self.matrix].values, 0.0
        self.matrices.add_product(values, motion, self.work, _size_of_product)
        return 16 * EPSILON * largest(self.work * self.weights)

    def is_round_off(self) -> bool:
        """Whether the residual is at the level that rounding the displacements causes."""
        # Runaway displacements must not excuse an unbalance. Rotation matrices are rounded even at rest.
        moved = min(self._get_noise(self.assembler.vectors.u), _MOST_EXCUSED * self.get_force_scale())
        return self.error <= moved + self._get_noise(self.rounding)
