"""The linear equations of a model: scaled, factorised, and examined for mechanisms."""

from __future__ import annotations

import numpy as np

from ..algebra.factors import Factors
from ..algebra.solvers import AutomaticSolver, Solver, sparse_factors
from ..base.arrays import Array
from ..base.errors import SingularError
from ..base.validation import as_instance
from ..base.warning import warn
from .equations import Equations
from .refinement import is_confirmed, refined

# Limits on the least eigenvalue of the scaled matrix. Round-off leaves a mechanism about 1e-16.
MECHANISM, DOUBTFUL = 3e-15, 1e-13
# Below this, a linear solution keeps fewer than seven digits unless it is refined.
_POOR = 1e-9
# The scaled matrix, whose diagonal is of order one, is symmetric if its transpose differs by less than this.
ASYMMETRY = 1e-13
# A mechanism is named by a translation if one reaches this share of its largest weighted motion.
_NOTABLE_MOTION = 1e-3
# The round-off in the scaled matrix. Divided by the least eigenvalue, it estimates a solution's error.
_ROUND_OFF = 3e-16
# Added to the diagonal of a singular scaled matrix, so that inverse iteration can find its mechanism.
_SHIFT = 1e-12


def as_solver(solver: Solver | None) -> Solver:
    return AutomaticSolver() if solver is None else as_instance(solver, "solver", Solver)


class Factorised:
    """K x = f over the free DOFs. `values` is K over the slots."""

    needs_refining = False

    def __init__(self, system: LinearSystem, values: Array, symmetric: bool) -> None:
        self.system, self.values = system, values
        self.scaled = system.equations.assembly.reduce(values) * system.entry_scale
        mirror = None if symmetric or not len(self.scaled) else self.scaled[system.sparsity.mirror]
        self.symmetric = mirror is None or bool(np.abs(self.scaled - mirror).max() < ASYMMETRY)
        self.factors: Factors | None
        try:
            self.factors = system.factoriser(self.scaled, self.symmetric)
        except np.linalg.LinAlgError:
            self.factors = None

    @property
    def is_singular(self) -> bool:
        return self.factors is None or self.factors.smallest_pivot < DOUBTFUL

    def solve(self, forces: Array) -> Array:
        """For a vector over the free DOFs, or a column for each case."""
        assert self.factors is not None
        scale = self.system.scale if forces.ndim == 1 else self.system.scale[:, None]
        solution: Array = scale * self.factors.solve(scale * forces)
        return solution

    def respond(self, forces: Array, settlement: Array | None = None) -> Array:
        """The motion of all slots under forces on all slots, with the supports moved by `settlement`."""
        equations = self.system.equations
        due = (
            forces if settlement is None else forces - equations.assembly.full.times(self.values, settlement)
        )
        motion = equations.elimination.expand(self.solve(equations.elimination.reduce(due)))
        motion = motion if settlement is None else motion + settlement
        return refined(equations, self.solve, forces, motion) if self.needs_refining else motion

    def count_negative_pivots(self) -> int:
        """The negative eigenvalues of the symmetric part, by Sylvester's law of inertia."""
        sparsity = self.system.sparsity
        if self.factors and self.factors.negative_pivots is not None and self.symmetric:
            return self.factors.negative_pivots
        shifted = (self.scaled + self.scaled[sparsity.mirror]) / 2
        shifted[sparsity.diagonal] += MECHANISM
        try:
            known = self.system.factoriser(shifted, True).negative_pivots
            return (
                (sparse_factors(sparsity.matrix(shifted), 0.0).negative_pivots or 0)
                if known is None
                else known
            )
        except np.linalg.LinAlgError:
            return 0


class LinearSystem:
    """Factorises matrices of one model. `reference`, a matrix over the slots, sets the scale of each DOF."""

    def __init__(self, equations: Equations, reference: Array, solver: Solver) -> None:
        self.equations, self.sparsity = equations, equations.assembly.reduced
        self.scale = equations.stiffness_scale(reference) ** -0.5
        self.entry_scale = self.scale[self.sparsity.rows] * self.scale[self.sparsity.columns]
        self.factoriser = solver.prepare(self.sparsity) if self.sparsity.size else _nothing_to_solve

    def factorise(self, values: Array, symmetric: bool = False) -> Factorised:
        """`symmetric` is a promise; without it the matrix is examined."""
        return Factorised(self, values, symmetric)

    def factorise_sound(self, values: Array, symmetric: bool = False, refine: bool = False) -> Factorised:
        """As `factorise`, but a mechanism raises `SingularError`.

        With `refine`, `values` is the initial stiffness, and `respond` stays accurate however slender it is.
        """
        factorised = self.factorise(values, symmetric)
        if not self.sparsity.size:
            return factorised
        mode, least, apparent = self._softest_mode(factorised)
        mode = self.equations.elimination.expand(self.scale * mode)
        factorised.needs_refining = (
            refine and 0 < apparent < _POOR and is_confirmed(self.equations, mode, apparent)
        )
        if least > DOUBTFUL or factorised.needs_refining:
            return factorised
        motion = np.abs(mode) / self.equations.weights
        translates = self.equations.is_translation & (motion > _NOTABLE_MOTION * motion.max())
        node, dof = self.equations.place(int(np.argmax(motion * translates if translates.any() else motion)))
        if least > MECHANISM:
            warn(
                f"The stiffness is so badly conditioned near {dof} of node {node!r} that results may be off "
                f"by {_ROUND_OFF / least:.1%}. Use fewer elements, or constraints in place of very stiff "
                "parts.",
                self.equations.domain,
            )
            return factorised
        error = SingularError(
            f"The structure is a mechanism: {dof} of node {node!r} can move without resistance. "
            "Check the supports, releases and connections there, and that no part is absurdly stiff or short."
        )
        error.node, error.dof = node, dof
        raise error

    def _softest_mode(self, factorised: Factorised) -> tuple[Array, float, float]:
        """The mode, a cautious estimate of its eigenvalue, and the one that the factors give.

        It takes inverse iteration: a pivot alone cannot tell a mechanism from a slender member.
        """
        mode = np.random.default_rng(0).standard_normal(self.sparsity.size)
        if factorised.factors is not None:
            trial, growth = _iterate(factorised.factors, mode)
            if np.isfinite(growth):
                energy = abs(float(trial @ self.sparsity.times(factorised.scaled, trial)))
                return trial, min(1 / growth, energy if factorised.symmetric else np.inf), 1 / growth
        shifted = factorised.scaled.copy()
        shifted[self.sparsity.diagonal] += _SHIFT
        return _iterate(sparse_factors(self.sparsity.matrix(shifted), 0.1), mode)[0], 0.0, 0.0


def _iterate(factors: Factors, mode: Array) -> tuple[Array, float]:
    with np.errstate(all="ignore"):
        for _ in range(2):
            mode = factors.solve(mode)
            growth = float(np.linalg.norm(mode))
            mode = mode / growth
    return mode, growth


def _nothing_to_solve(values: Array, symmetric: bool) -> Factors:
    return Factors(np.copy, negative_pivots=0)
