"""The factorised matrices of a stepping analysis, kept for as long as they hold."""

from __future__ import annotations

import operator
from collections.abc import Callable

import numpy as np

from ...framework.algebra.elimination import Entries
from ...framework.algebra.operator import Operator
from ...framework.algebra.skyline import Skyline, Tiles
from ...framework.algebra.solvers import AutomaticSolver, Solver
from ...framework.base.arrays import Array
from ...framework.base.errors import SingularError
from ...framework.kernels.holders import Holder, scalar
from ...framework.kernels.links import in_python, kernel
from ...framework.structure.equations import Equations
from ...framework.structure.system import ASYMMETRY, DOUBTFUL, MECHANISM, Factorised, LinearSystem
from ...framework.structure.wiring import MatrixSum

STIFFNESSES = ("", "current", "elastic", "initial", "first", "given")
"""The matrices by number. "first" is the current one as it was when first asked for; "given" a user's."""
NUMBERS = {name: number for number, name in enumerate(STIFFNESSES)}
NONE, CURRENT, ELASTIC, INITIAL, FIRST, GIVEN = NUMBERS.values()

# The share of the initial stiffness that lets a plastic mechanism be followed under displacement control.
_TRACE = 1e-8


class Matrix(Holder):
    """`values` over the slots. Its factors are `tiles` if it `is_inside`, and else those of `factorised`."""

    is_known = scalar(False)
    is_inside = scalar(False)
    is_factorised = scalar(False)
    negative_pivots = scalar(-1)
    """-1 if its factors do not tell."""

    def __init__(self, values: int, skyline: Skyline | None) -> None:
        self.values, self.tiles = np.zeros(values), Tiles(0, 0) if skyline is None else skyline.make_tiles()
        self.factorised: Factorised | None = None


class Matrices(Holder):
    """Made for one state of the model, which is examined for mechanisms once.

    Each message concerns the matrix numbered `chosen`. `take` makes it from the `target`, and `solve` works
    on `vector`. Large systems, and matrices that need pivoting, go to the `solver`.
    """

    chosen = scalar(0)
    is_examined = scalar(False)
    is_symmetric = scalar(False)
    """A promise. Without it each matrix is looked at."""
    negative_pivots = scalar(0)

    def __init__(self, equations: Equations, solver: Solver) -> None:
        self.equations, self.solver, assembly = equations, solver, equations.assembly
        self.target, self.vector = (
            MatrixSum(np.zeros(len(assembly.full.rows))),
            np.zeros(assembly.reduced.size),
        )
        self.rows, self.columns = assembly.full.rows, assembly.full.columns
        skyline = Skyline(assembly.reduced) if type(solver) is AutomaticSolver and len(self.vector) else None
        self.skyline = skyline if skyline is not None and skyline.is_quick else None
        self.matrices = [Matrix(len(self.rows), self.skyline) for _ in STIFFNESSES]
        self.scale, self.spare = np.zeros(len(self.vector)), self.matrices[NONE].tiles

    def examine(self, assemble: Callable[[int], Array]) -> None:
        """Refuse a mechanism, and find the scale of each equation."""
        initial, current = assemble(INITIAL), assemble(CURRENT)
        self.initial, self.system = initial, LinearSystem(self.equations, initial, self.solver)
        try:
            sound = self.system.factorise_sound(initial)
        except SingularError:  # a cable may owe all its stiffness to the force in it
            sound = self.system.factorise_sound(current)
        if self.skyline is not None:
            entries, places, shares = self.equations.assembly.reduction
            scaled = Entries(entries, places, shares * self.system.entry_scale[entries])
            self.reduction, self.scale[:] = Operator(*self.skyline.place(scaled)), self.system.scale
        elif np.array_equal(sound.values, current):
            self._keep(self.matrices[CURRENT], sound)
        self.is_examined = True

    def forget(self, number: int) -> None:
        self.matrices[number].is_known = False

    def add_product(
        self, values: Array, vector: Array, total: Array, term: Callable[[float, float], float] = operator.mul
    ) -> None:
        for row, column, value in zip(self.rows, self.columns, values):
            total[row] += term(value, vector[column])

    def _reduce(self, values: Array, tiles: Tiles) -> None:
        tiles.entries[:] = 0.0
        self.reduction.add_product(values, tiles.entries)

    @kernel
    def take(self) -> None:
        """Afterwards the matrix `is_known`, unless it is singular."""
        matrix, values = self.matrices[self.chosen], self.target.values
        if matrix.is_known and (matrix.values == values).all():
            return
        matrix.values[:] = values
        matrix.is_known = matrix.is_inside = matrix.is_factorised = False
        if self.skyline is not None:
            self._reduce(values, matrix.tiles)
            is_symmetric = self.is_symmetric or matrix.tiles.get_asymmetry() < ASYMMETRY
            negative = self.skyline.factorise(matrix.tiles, is_symmetric, 0.0, DOUBTFUL)
            matrix.is_known = matrix.is_inside = negative >= 0
            matrix.negative_pivots = negative if is_symmetric else -1
        if not matrix.is_inside:
            self._factorise_outside()

    @in_python
    def _factorise_outside(self) -> None:
        matrix = self.matrices[self.chosen]
        matrix.factorised, values = (
            None,
            matrix.values.copy(),
        )  # frees the old factors before new ones are made
        factorised = self.system.factorise(values, self.is_symmetric)
        if factorised.is_singular:
            factorised = self.system.factorise(values + _TRACE * self.initial, self.is_symmetric)
        if factorised.factors is not None:
            self._keep(matrix, factorised)

    def _keep(self, matrix: Matrix, factorised: Factorised) -> None:
        matrix.factorised, matrix.values[:] = factorised, factorised.values
        matrix.is_known = matrix.is_factorised = True

    @kernel
    def solve(self) -> None:
        matrix = self.matrices[self.chosen]
        if self.skyline is not None and matrix.is_inside:
            self.vector[:] *= self.scale
            self.skyline.solve(matrix.tiles, self.vector)
            self.vector[:] *= self.scale
        else:
            self._solve_outside()

    @in_python
    def _solve_outside(self) -> None:
        self.vector[:] = self.get_factorised(self.chosen).solve(self.vector.copy())

    @kernel
    def count_negative_pivots(self) -> None:
        """Those of the symmetric part of the `target`."""
        matrix, count = self.matrices[CURRENT], -1
        if matrix.is_inside and (matrix.values == self.target.values).all():
            count = matrix.negative_pivots
        if self.skyline is not None and count < 0:
            self._reduce(self.target.values, self.spare)
            self.spare.symmetrise()
            count = self.skyline.factorise(self.spare, True, MECHANISM, DOUBTFUL)
        self.negative_pivots = count
        if count < 0:
            self._count_outside()

    @in_python
    def _count_outside(self) -> None:
        values = self.target.values
        is_current = np.array_equal(values, self.matrices[CURRENT].values)
        matrix = self.get_factorised(CURRENT) if is_current else self.system.factorise(values.copy())
        self.negative_pivots = matrix.count_negative_pivots()

    def get_factorised(self, number: int) -> Factorised:
        """A matrix for Python to solve with. It stays as it is."""
        matrix = self.matrices[number]
        if not matrix.is_factorised:
            self._keep(matrix, self.system.factorise(matrix.values.copy(), self.is_symmetric))
        assert matrix.factorised is not None
        return matrix.factorised

    def get_number(self, factorised: Factorised) -> int:
        for number, matrix in enumerate(self.matrices):
            if matrix.factorised is factorised and matrix.is_factorised:
                return number
        self._keep(self.matrices[GIVEN], factorised)
        return GIVEN
