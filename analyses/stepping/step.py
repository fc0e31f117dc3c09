"""One attempt at equilibrium, as algorithms, controls and convergence tests see it."""

from __future__ import annotations

from typing import Any, ClassVar, Protocol

import numpy as np

from ...framework.base.arrays import EPSILON, Array
from ...framework.base.errors import ConvergenceError
from ...framework.domain import Domain
from ...framework.structure.pattern import Pattern
from ...framework.structure.structure import Structure
from ...framework.structure.system import Factorised
from .matrices import Matrices

# The share of a step's first unbalance that serves as the scale of forces where the elements carry none.
_FIRST_FORCE_SHARE = 1e-3
# The rounding of displacements excuses an unbalance of at most this share of the scale of forces.
_MOST_EXCUSED = 1e-5


def largest(values: Array) -> float:
    return float(np.abs(values).max(initial=0.0))


class StepOwner(Protocol):
    """What a step, and its control, may ask of their analysis."""

    domain: Domain
    memory: dict[str, Any]
    steps_done: int

    @property
    def structure(self) -> Structure: ...

    def get_matrices(self, step: Step) -> Matrices: ...


class StepControl(Protocol):
    """What a step asks of its `Control`."""

    holds_load: ClassVar[bool]
    follows_path: ClassVar[bool]
    iterates: ClassVar[bool]

    def get_increment(self, step: Step, along_load: Array, along_residual: Array) -> float: ...


class Step:
    """Seeks a zero `residual` from the committed state, while `control` sets the factor of `pattern`.

    Vectors of displacement run over all slots, and `residual` over the free DOFs. `size` is what the
    control is to cover. `change` and `factor_change` are the totals so far, and `correction` is the last
    move. `memory` becomes the analysis's if the attempt succeeds.

    A subclass with more forces, such as inertia, overrides `get_unbalance`, `get_matrix` and `matrix_key`.
    """

    matrix_key: object = None
    """What `get_matrix` depends on besides the structure."""

    def __init__(self, analysis: StepOwner, pattern: Pattern, control: StepControl, size: float) -> None:
        self.analysis, self.pattern, self.control, self.size = analysis, pattern, control, size
        self.structure, self.equations = analysis.structure, analysis.structure.equations
        self.memory = dict(analysis.memory)
        self.start_factor = self.structure.loading.committed.get(pattern, 0.0)
        self.change = self.correction = np.zeros(self.equations.size)
        self.residual: Array = np.zeros(0)
        self.factor_change, self.iteration = 0.0, 0
        self.starts_elastic = False
        """Whether the first iteration should use the elastic stiffness, since the material may unload."""
        self.deferred: Array | None = None
        """Unbalance from before the step that is left to later parts of it."""
        self.errors: list[float] = []
        """The largest weighted unbalance after each iteration."""
        self.matrix: Factorised | None = None
        self._first_force = 0.0
        self._weights = self.equations.weights[self.equations.elimination.free]
        self._settlement = pattern.get_settlement(self.equations)

    @property
    def load_factor(self) -> float:
        return self.start_factor + self.factor_change

    def begin(self) -> None:
        """Find the residual at the committed displacements."""
        structure = self.structure
        is_new = self.pattern not in structure.loading.factors
        structure.loading.set_factors({self.pattern: self.start_factor})
        if is_new or structure.unbalanced or any(group.stack.stale for group in structure.groups):
            structure.move(self.change)
        self.measure()

    def get_unbalance(self) -> Array:
        """On each slot, the loads less all resisting forces."""
        return self.structure.get_unbalance()

    def get_matrix(self, stiffness: str) -> Array:
        """Minus the derivative of the unbalance, with the "current", "elastic" or "initial" stiffness."""
        return self.structure.get_tangent(stiffness)

    def factorise(self, stiffness: str = "current") -> Factorised:
        """The "current" or the "elastic" matrix, factorised only if it is not known already."""
        self._stiffness, self.matrix = stiffness, None
        self.matrix = self.analysis.get_matrices(self).get(self, stiffness)
        return self.matrix

    def get_direction(self, matrix: Factorised) -> tuple[Array, float]:
        """The change of displacements and of load factor that `matrix` predicts under the control."""
        along_residual = self.equations.elimination.expand(matrix.solve(self.residual))
        if self.iteration and self.control.holds_load:
            return along_residual, 0.0
        arrays = self.pattern.get_arrays(self.equations)
        self.reference = arrays.get_equivalent_forces(self.structure, self._stiffness)
        along_load = matrix.respond(self.reference, self._settlement)
        increment = self.control.get_increment(self, along_load, along_residual)
        if not self.iteration:
            forces = increment * self.reference
            if self._settlement is not None:
                forces = forces - self.equations.assembly.full.times(
                    matrix.values, increment * self._settlement
                )
            self._first_force = max(self.error, largest(forces * self.equations.weights))
        return along_residual + increment * along_load, increment

    def move(self, change: Array, factor_change: float) -> None:
        """Send a new trial, and measure its residual."""
        if not np.isfinite(change.sum() + factor_change):
            raise ConvergenceError("The correction is not finite.")
        self.correction, self.change = change, self.change + change
        self.factor_change += factor_change
        self.structure.loading.set_factors({self.pattern: self.load_factor})
        self.structure.move(change)
        self.measure()

    def measure(self) -> None:
        self.unbalance = self.get_unbalance()
        due = self.unbalance if self.deferred is None else self.unbalance - self.deferred
        self.residual = self.equations.elimination.reduce(due)
        self.error = largest(self.residual * self._weights)

    def dot(self, first: Array, second: Array) -> float:
        """The product of two displacement vectors, with rotations and warping scaled to lengths."""
        return float((first / self.equations.weights**2) @ second)

    def get_force_scale(self) -> float:
        """The largest weighted force in any element, now or at an earlier step.

        A structure that expands freely has none, so a share of the step's first unbalance counts too.
        """
        weights, structure = self.equations.weights, self.structure
        forces = (largest(g.masked(g.stack.get_residual()) * weights[g.slots]) for g in structure.groups)
        return max(structure.force_scale, _FIRST_FORCE_SHARE * self._first_force, *forces)

    def is_round_off(self) -> bool:
        """Whether the residual has stopped falling, at the level that rounding the displacements causes."""
        if len(self.errors) < 2 or self.error < 0.25 * self.errors[-2] or self.matrix is None:
            return False
        equations, stiffness = self.equations, np.abs(self.matrix.values)

        def noise(motion: Array) -> float:
            return (
                16 * EPSILON * largest(equations.assembly.full.times(stiffness, motion) * equations.weights)
            )

        # Runaway displacements must not excuse an unbalance. Rotation matrices are rounded even at rest.
        moved = min(noise(np.abs(self.structure.u)), _MOST_EXCUSED * self.get_force_scale())
        return self.error <= moved + noise(
            equations.turns[equations.node_of] * equations.weights * equations.length
        )

    def worst_place(self) -> tuple[str, str]:
        """The node and DOF with the largest unbalance."""
        worst = np.nan_to_num(np.abs(self.residual * self._weights), nan=np.inf).argmax()
        return self.equations.place(self.equations.elimination.free[worst])
