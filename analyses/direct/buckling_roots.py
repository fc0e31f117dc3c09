"""The lowest positive roots of (K + factor G) phi = 0, with none skipped."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg
from scipy.sparse.linalg import ArpackError, ArpackNoConvergence, LinearOperator, eigs, eigsh

from ...framework.algebra.assembly import Sparsity
from ...framework.algebra.factors import Factors
from ...framework.algebra.solvers import Solver, sparse_factors
from ...framework.base.arrays import EPSILON, Array
from ...framework.base.errors import ConvergenceError
from ...framework.base.storable import stored

Solve = Callable[[Array], Array]

# Up to this many equations all roots are found at once; up to the second size, if iteration fails.
_DENSE, _DENSE_AT_NEED = 300, 3000
# A root this many times as large as the least one, of either sign, counts as infinite.
_INFINITE_RATIO = 1e10
# In an unsymmetric problem, a root is infinite if its inverse is below this share of the largest inverse.
_ZERO_INVERSE = 1e-7
# A matrix is symmetric if it differs from its transpose by at most this share of its largest entry.
_ASYMMETRY = 1e-10
# A Lanczos vector that shrinks to this share when made orthogonal holds nothing new.
_EXHAUSTED = 1e-10
# A shift that lies exactly on a root is lowered by this share.
_SHIFT_NUDGE = 1e-7
# ARPACK's relative tolerances: for a root that is kept, and for a look at whether one was missed.
_ROOT_TOLERANCE, _LOOK_TOLERANCE = 1e-9, 1e-4
# Where shift / (factor - shift) is below this, the root is too far above the shift to be found well.
_TOO_FAR = 1e-3
# A root was missed if its eigenvalue exceeds that of the last one kept by more than this share.
_MISSED = 1e-8
# A real or imaginary part below this share of an eigenvalue's size is round-off.
_ZERO_PART = 1e-6


@stored("Pencil", "sparsity stiffness geometric noise solver")
class Pencil(NamedTuple):
    """The values of K and G on `sparsity`. `noise` is a G of the forces that round-off leaves."""

    sparsity: Sparsity
    stiffness: Array
    geometric: Array
    noise: Array
    solver: Solver

    def reversed(self) -> Pencil:
        return self._replace(geometric=-self.geometric)

    def is_symmetric(self, values: Array) -> bool:
        return bool(np.abs(values - values[self.sparsity.mirror]).max() <= _ASYMMETRY * np.abs(values).max())


class Roots(NamedTuple):
    """Rising positive `factors` with a row of `vectors` each, and the complex roots of lesser size."""

    factors: Array
    vectors: Array
    complex_factors: Array
    searched: int | None = None
    """How many roots of any sign were looked at, if the search had to end before it had enough."""


def lowest_roots(pencil: Pencil, count: int, solve: Solve | None = None) -> Roots:
    """At most `count` roots. `solve` applies the inverse of K, which must be positive definite."""
    if not np.abs(pencil.geometric).max(initial=0.0) > 100 * np.abs(pencil.noise).max(initial=0.0):
        return Roots(np.zeros(0), np.zeros((0, pencil.sparsity.size)), np.zeros(0, complex))
    is_symmetric = pencil.is_symmetric(pencil.stiffness) and pencil.is_symmetric(pencil.geometric)
    search = (_Symmetric if is_symmetric else _Unsymmetric)(pencil, solve)
    return search.find(min(count, pencil.sparsity.size))


class _Search:
    """Works with mu = 1 / factor, an eigenvalue of -K^-1 G, so the size of the load does not matter."""

    def __init__(self, pencil: Pencil, solve: Solve | None) -> None:
        self.pencil, self.size, self._solve = pencil, pencil.sparsity.size, solve
        self.stiffness, self.softening = map(pencil.sparsity.matrix, (pencil.stiffness, -pencil.geometric))
        self.factoriser, self.random = pencil.solver.prepare(pencil.sparsity), np.random.default_rng(0)

    def get_solve(self, symmetric: bool) -> Solve:
        return self._solve or self.factoriser(self.pencil.stiffness, symmetric).solve

    def is_true(self, value: complex, vector: Array) -> bool:
        """Whether a root stands clear of the round-off in G and in the forces behind it."""
        sizes = np.abs(vector)
        noise = abs(vector.conj() @ (self.pencil.sparsity.matrix(self.pencil.noise) @ vector))
        noise += EPSILON * sizes @ (abs(self.softening) @ sizes)
        return bool(abs(value * (vector.conj() @ (self.stiffness @ vector))) > 100 * noise)


class _Symmetric(_Search):
    def find(self, count: int) -> Roots:
        if self.size <= max(_DENSE, 4 * count):
            values, columns = linalg.eigh(self.softening.toarray(), self.stiffness.toarray())
            vectors = columns.T[values > np.abs(values).max() / _INFINITE_RATIO][::-1][:count]
        else:
            least, most = self._estimate()
            quick = self._directly(0.9 / most, count) if most > -0.01 * least else None
            vectors = self._by_slices(1 / max(most, -least), count) if quick is None else quick
        values = np.array(
            [each @ (self.softening @ each) / (each @ (self.stiffness @ each)) for each in vectors]
        )
        order = np.argsort(-values, kind="stable")
        kept = list(
            itertools.takewhile(lambda i: values[i] > 0 and self.is_true(values[i], vectors[i]), order)
        )
        return Roots(1 / values[kept], vectors[kept], np.zeros(0, complex))

    def _estimate(self) -> tuple[float, float]:
        """The ends of the spectrum, from inside, by a few Lanczos steps."""
        solve, basis = self.get_solve(True), np.zeros((0, self.size))
        vector = self.random.standard_normal(self.size)
        for _ in range(12):
            vector = solve(self.softening @ vector)
            before = np.linalg.norm(vector)
            for _ in range(2):
                vector = vector - (basis @ (self.stiffness @ vector)) @ basis
            if np.linalg.norm(vector) <= _EXHAUSTED * before:
                break
            vector = vector / np.sqrt(vector @ (self.stiffness @ vector))
            basis = np.vstack([basis, vector])
        values = np.linalg.eigvalsh(basis @ (self.softening @ basis.T))
        return float(values[0]), float(values[-1])

    def _shifted(self, shift: float) -> Factors:
        """K + shift G. Its negative pivots count the roots between zero and the shift."""
        values = self.pencil.stiffness + shift * self.pencil.geometric
        try:
            factors = self.factoriser(values, True)
            if factors.negative_pivots is None:
                unswapped = sparse_factors(self.pencil.sparsity.matrix(values), 0.0)
                factors = factors._replace(negative_pivots=unswapped.negative_pivots)
        except np.linalg.LinAlgError:
            factors = Factors(np.copy)
        if factors.negative_pivots is None and np.isfinite(values).all():  # a pivot was exactly zero
            return self._shifted(shift * (1 - _SHIFT_NUDGE))
        return factors

    def _below(self, shift: float) -> int:
        return self._shifted(shift).negative_pivots or 0

    def _directly(self, shift: float, count: int) -> Array | None:
        """All roots from one shift below the first. None if they are too few or too far apart for that."""
        factors = self._shifted(shift)
        try:
            return None if factors.negative_pivots else self._above(factors.solve, count, 20)
        except ArpackError:
            return None

    def _by_slices(self, least: float, count: int) -> Array:
        """Bracket the next roots by counting pivots, and find them from a shift just below."""
        low, limit, found = least / 2, least * _INFINITE_RATIO, np.zeros((0, self.size))
        count = min(count, self._below(limit))
        while count and self._below(low):
            low /= 4
        while len(found) < count:
            high = limit
            while high > 1.2 * low:
                middle = np.sqrt(low * high)
                low, high = (low, middle) if self._below(middle) > len(found) else (middle, high)
            wanted = max(min(self._below(high), count) - len(found), 1)
            try:
                vectors = self._above(self._shifted(low).solve, wanted, 500)
            except ArpackError as error:
                raise ConvergenceError(f"The eigensolver failed: {error}. Ask for fewer modes.") from None
            if vectors is None:
                break
            low, found = high, np.vstack([found, vectors])
        return found

    def _above(self, solve: Solve, count: int, restarts: int) -> Array | None:
        """The largest eigenvalues of (K + shift G)^-1 K, which are factor / (factor - shift).

        One run can miss a copy of a repeated root, so runs go on, past those found, until none is lower.
        """
        found = np.zeros((0, self.size))

        def deflated(forces: Array) -> Array:
            motion = solve(forces - self.stiffness @ ((found @ forces) @ found))
            return motion - (found @ (self.stiffness @ motion)) @ found  # type: ignore[no-any-return]

        def run(wanted: int, tolerance: float) -> tuple[Array, Array]:
            inverse = LinearOperator((self.size, self.size), deflated, dtype=float)
            options: dict[str, Any] = {"OPinv": inverse, "tol": tolerance, "maxiter": restarts}
            start = self.random.standard_normal(self.size)
            inverses, columns = eigsh(self.stiffness, wanted, self.stiffness, 0.0, "LA", start, **options)
            return 1 / inverses, columns.T

        values, found = run(count, _ROOT_TOLERANCE)
        if values.min() < 1 + _TOO_FAR:
            return None
        while run(1, _LOOK_TOLERANCE)[0][0] > np.sort(values)[-count] * (1 + _MISSED):
            value, vector = run(1, _ROOT_TOLERANCE)
            values, found = np.r_[values, value], np.vstack([found, vector])
        return found[np.argsort(-values)[:count]]


class _Unsymmetric(_Search):
    def find(self, count: int) -> Roots:
        values: Array
        columns: Array
        solve, roots = self.get_solve(False), None
        operator = LinearOperator((self.size,) * 2, lambda each: solve(self.softening @ each), dtype=float)
        for wanted in [2 * count + 6, 8 * count + 40] if self.size > max(_DENSE, 10 * count + 50) else []:
            try:
                values, columns = eigs(
                    operator, wanted, v0=self.random.standard_normal(self.size), maxiter=100
                )
            except ArpackNoConvergence as error:
                values, columns = error.eigenvalues, error.eigenvectors
            roots = self._sorted(values, columns.T, count)
            if len(roots.factors) == count:
                return roots
        if roots is not None and self.size > _DENSE_AT_NEED:
            return roots._replace(searched=len(values))
        values, columns = linalg.eig(solve(self.softening.toarray()))
        return self._sorted(values, columns.T, count)

    def _sorted(self, values: Array, vectors: Array, count: int) -> Roots:
        real: list[tuple[float, Array]] = []
        others: list[complex] = []
        for i in np.argsort(-np.abs(values), kind="stable"):
            value, vector, size = values[i], vectors[i], abs(values[i])
            if len(real) == count or size <= np.abs(values).max() * _ZERO_INVERSE:
                break
            if value.real < -_ZERO_PART * size or not self.is_true(value, vector):
                continue
            if abs(value.imag) > _ZERO_PART * size:
                others.append(1 / value)
            else:  # round-off may split a double root into a pair, whose two parts are then its shapes
                real.append((1 / value.real, vector.imag if value.imag < 0 else vector.real))
        shapes = np.reshape([vector for _, vector in real], (-1, self.size))
        return Roots(np.array([factor for factor, _ in real]), shapes, np.array(others[: 2 * count], complex))
