"""The linear equations of a model: scaled, factorised, and examined for mechanisms."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .arrays import Array
from .errors import SingularError, warn
from .solvers import AutomaticSolver, Factors, Solver, sparse_factors
from .validation import as_instance

if TYPE_CHECKING:
    from .equations import Equations

# Limits on the least eigenvalue of the scaled matrix. Round-off leaves a mechanism about 1e-16.
_MECHANISM, _DOUBTFUL = 3e-15, 1e-13


def as_solver(solver: Any) -> Solver:
    return AutomaticSolver() if solver is None else as_instance(solver, "solver", Solver)  # type: ignore[no-any-return]


class Factorised:
    """K x = f over the free DOFs. `values` is K over the slots."""

    def __init__(self, system: LinearSystem, values: Array, scaled: Array, factors: Factors | None) -> None:
        self.system, self.values, self.scaled, self.factors = system, values, scaled, factors

    @property
    def is_singular(self) -> bool:
        return self.factors is None or self.factors.smallest_pivot < _DOUBTFUL

    def solve(self, forces: Array) -> Array:
        """For a vector over the free DOFs, or a column for each case."""
        assert self.factors is not None
        scale = self.system.scale if forces.ndim == 1 else self.system.scale[:, None]
        solution: Array = scale * self.factors.solve(scale * forces)
        return solution

    def count_negative_pivots(self) -> int:
        """The negative eigenvalues of the symmetric part, by Sylvester's law of inertia."""
        sparsity = self.system.sparsity
        if self.factors and self.factors.negative_pivots is not None and self.system.is_symmetric(self.scaled):
            return self.factors.negative_pivots
        shifted = (self.scaled + self.scaled[sparsity.mirror]) / 2
        shifted[sparsity.diagonal] += _MECHANISM
        try:
            known = self.system.factoriser(shifted, True).negative_pivots
            return (sparse_factors(sparsity.matrix(shifted), 0.0).negative_pivots or 0) if known is None else known
        except np.linalg.LinAlgError:
            return 0


class LinearSystem:
    """Factorises matrices of one model. `reference`, a matrix over the slots, sets the scale of each DOF."""

    def __init__(self, equations: Equations, reference: Array, solver: Solver) -> None:
        self.equations, self.sparsity = equations, equations.assembly.reduced
        self.scale = equations.stiffness_scale(reference) ** -0.5
        self._entry_scale = self.scale[self.sparsity.rows] * self.scale[self.sparsity.columns]
        self.factoriser = solver.prepare(self.sparsity) if self.sparsity.size else _nothing_to_solve

    def is_symmetric(self, scaled: Array) -> bool:
        return not len(scaled) or bool(np.abs(scaled - scaled[self.sparsity.mirror]).max() < 1e-13)

    def factorise(self, values: Array, symmetric: bool = False) -> Factorised:
        """`symmetric` is a promise; without it the matrix is examined."""
        scaled = self.equations.assembly.reduce(values) * self._entry_scale
        try:
            factors = self.factoriser(scaled, symmetric or self.is_symmetric(scaled))
        except np.linalg.LinAlgError:
            factors = None
        return Factorised(self, values, scaled, factors)

    def factorise_sound(self, values: Array, symmetric: bool = False) -> Factorised:
        """As `factorise`, but a mechanism raises `SingularError`."""
        factorised = self.factorise(values, symmetric)
        if not self.sparsity.size:
            return factorised
        mode, least = self._softest_mode(factorised)
        if least > _DOUBTFUL:
            return factorised
        motion = np.abs(self.equations.elimination.expand(self.scale * mode)) / self.equations.weights
        translates = self.equations.is_translation & (motion > 1e-3 * motion.max())
        node, dof = self.equations.place(int(np.argmax(motion * translates if translates.any() else motion)))
        if least > _MECHANISM:
            warn(
                f"The stiffness is so badly conditioned near {dof} of node {node!r} that results may be off "
                f"by {3e-16 / least:.1%}. Use fewer elements, or constraints in place of very stiff parts."
            )
            return factorised
        error = SingularError(
            f"The structure is a mechanism: {dof} of node {node!r} can move without resistance. "
            "Check the supports, releases and connections there."
        )
        error.node, error.dof = node, dof
        raise error

    def _softest_mode(self, factorised: Factorised) -> tuple[Array, float]:
        """Inverse iteration. A pivot alone cannot tell a mechanism from a slender member."""
        mode = np.random.default_rng(0).standard_normal(self.sparsity.size)
        if factorised.factors is not None:
            trial, growth = _iterate(factorised.factors, mode)
            if np.isfinite(growth):
                energy = abs(trial @ self.sparsity.times(factorised.scaled, trial))
                return trial, min(1 / growth, energy if self.is_symmetric(factorised.scaled) else np.inf)
        shifted = factorised.scaled.copy()
        shifted[self.sparsity.diagonal] += 1e-12
        return _iterate(sparse_factors(self.sparsity.matrix(shifted), 0.1), mode)[0], 0.0


def _iterate(factors: Factors, mode: Array) -> tuple[Array, float]:
    with np.errstate(all="ignore"):
        for _ in range(2):
            mode = factors.solve(mode)
            growth = float(np.linalg.norm(mode))
            mode = mode / growth
    return mode, growth


def _nothing_to_solve(values: Array, symmetric: bool) -> Factors:
    return Factors(np.copy, negative_pivots=0)
