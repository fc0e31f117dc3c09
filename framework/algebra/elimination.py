"""Supports and constraints, solved for the DOFs that they take away: u = T x + G g."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..base.arrays import Array, ranges
from ..base.errors import ModelError

Combination = dict[int, float]

# A coefficient that has shrunk to this share of what was summed into it has cancelled.
_CANCELLED = 1e-11
# Prescribed values meet a redundant equation if its terms add up to less than this share of their sizes.
_CONTRADICTION = 1e-9
_MOST_NAMED = 5


class Equation(NamedTuple):
    terms: Sequence[tuple[int, float]]
    owner: object
    is_grounded: bool = False
    """Whether its force counts as a reaction."""


class Entries(NamedTuple):
    """A sparse matrix as plain arrays."""

    rows: Array
    columns: Array
    values: Array

    def matrix(self, height: int, width: int) -> sparse.csr_array:
        """Entries in one place add up."""
        order = np.argsort(self.rows, kind="stable")
        starts = np.searchsorted(self.rows[order], np.arange(height + 1))
        matrix = sparse.csr_array((self.values[order], self.columns[order], starts), (height, width))
        matrix.sum_duplicates()
        return matrix


def _entries(triples: Sequence[tuple[int, int, float]], ones: Array) -> Entries:
    """These rows, columns and values, and a 1 on the diagonal in the rows `ones`."""
    rows, columns, values = np.array(triples).reshape(-1, 3).T
    return Entries(
        np.concatenate([ones, rows.astype(int)]),
        np.concatenate([ones, columns.astype(int)]),
        np.concatenate([np.ones(len(ones)), values]),
    )


def _add_into(total: Combination, key: int, value: float) -> None:
    before = total.get(key, 0.0)
    if abs(before + value) > _CANCELLED * abs(value):
        total[key] = before + value
    elif value:
        total.pop(key, None)


class Elimination:
    """x holds the free DOFs. g has a place for each slot, then one for each equation's right-hand side.

    `weights` turns forces on the slots into like units, so that the choice of pivots is free of units.
    """

    def __init__(self, held: Array, equations: Sequence[Equation], weights: Array) -> None:
        self.slots, self.equations = len(held), equations
        self._dependent: dict[int, Combination] = {}
        self._users: dict[int, set[int]] = defaultdict(set)
        self._redundant: list[tuple[Combination, object]] = []
        for number, equation in enumerate(equations):
            self._solve(equation, self.slots + number, held, weights)
        is_free = ~held
        is_free[list(self._dependent)] = False
        self.free = np.flatnonzero(is_free)
        self.size = len(self.free)
        self.is_selection = not equations
        # Each slot as a combination of the independent slots and the right-hand sides.
        independent = np.flatnonzero(is_free | held)
        rows, columns, values = _entries(
            [(row, *term) for row, terms in self._dependent.items() for term in terms.items()], independent
        )
        kept = np.concatenate([is_free, np.zeros(len(equations), bool)])[columns]
        self._given = Entries(rows[~kept], columns[~kept], values[~kept])
        self.basis_entries = Entries(rows[kept], (np.cumsum(is_free) - 1)[columns[kept]], values[kept])
        """T, for those who can do without SciPy's matrices, which are slow to make."""

    @cached_property
    def basis(self) -> sparse.csr_array:
        """T."""
        return self.basis_entries.matrix(self.slots, self.size)

    @cached_property
    def settlement(self) -> sparse.csr_array:
        """G."""
        return self._given.matrix(self.slots, self.slots + len(self.equations))

    @cached_property
    def _gather(self) -> sparse.csr_array:
        return self.basis.T.tocsr()

    def _solve(self, equation: Equation, gap: int, held: Array, weights: Array) -> None:
        terms: Combination = {}
        for slot, coefficient in equation.terms:
            for key, share in self._dependent.get(slot, {slot: 1.0}).items():
                _add_into(terms, key, coefficient * share)
        terms[gap] = -1.0
        sizes = {key: abs(c) * weights[key] for key, c in terms.items() if key < self.slots and not held[key]}
        largest = max((abs(c) * weights[slot] for slot, c in equation.terms), default=0.0)
        if not sizes or max(sizes.values()) < _CANCELLED * largest:
            self._redundant.append((terms, equation.owner))
            return
        pivot = next(key for key, size in sizes.items() if size >= 0.01 * max(sizes.values()))
        scale = -1 / terms.pop(pivot)
        solved = {key: scale * coefficient for key, coefficient in terms.items()}
        for user in self._users.pop(pivot, ()):
            share = self._dependent[user].pop(pivot, 0.0)
            for key, coefficient in solved.items():
                _add_into(self._dependent[user], key, share * coefficient)
                self._users[key].add(user)
        self._dependent[pivot] = solved
        for key in solved:
            self._users[key].add(pivot)

    def reduce(self, forces: Array) -> Array:
        """T^T f: forces on the slots as forces on the free DOFs."""
        reduced: Array = forces[self.free] if self.is_selection else self._gather @ forces
        return reduced

    def expand(self, free: Array) -> Array:
        """T x: motions of the free DOFs as motions of all slots."""
        if not self.is_selection:
            return self.basis @ free  # type: ignore[no-any-return]
        motion = np.zeros((self.slots, *free.shape[1:]), free.dtype)
        motion[self.free] = free
        return motion

    def settle(self, given: Array) -> Array:
        """G g: the motion that prescribed values cause while the free DOFs stand still."""
        for terms, owner in self._redundant:
            parts = np.array([coefficient * given[key] for key, coefficient in terms.items()])
            if abs(parts.sum()) > _CONTRADICTION * np.abs(parts).sum():
                others = {self.equations[key - self.slots].owner for key in terms if key >= self.slots}
                names = sorted(str(each) for each in others - {owner})
                if len(names) > _MOST_NAMED:
                    names[_MOST_NAMED:] = [f"{len(names) - _MOST_NAMED} more"]
                named = " and ".join(names) or "the supports"
                raise ModelError(
                    f"The constraints are contradictory: {owner} cannot hold together with {named} "
                    "under the prescribed values."
                )
        motion: Array = self.settlement @ given
        return motion

    def reaction_operator(self) -> sparse.csr_array:
        """Turns the slots' resisting force less their load into the forces from the ground."""
        grounded = [
            (slot, self.slots + number, coefficient)
            for number, equation in enumerate(self.equations)
            if equation.is_grounded
            for slot, coefficient in equation.terms
        ]
        # (I + S) G^T, where S spreads each grounded equation's force over its slots.
        spread, given = _entries(grounded, np.arange(self.slots)), self._given
        order = np.argsort(given.columns, kind="stable")
        starts = np.searchsorted(given.columns[order], np.arange(self.slots + len(self.equations) + 1))
        counts = np.diff(starts)[spread.columns]
        paired = order[ranges(starts[spread.columns], counts)]
        values = np.repeat(spread.values, counts) * given.values[paired]
        return Entries(np.repeat(spread.rows, counts), given.rows[paired], values).matrix(
            self.slots, self.slots
        )
