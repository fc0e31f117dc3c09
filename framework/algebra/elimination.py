"""Supports and constraints, solved for the DOFs that they take away: u = T x + G g."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..base.arrays import Array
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
        entries = [(row, *term) for row, terms in self._dependent.items() for term in terms.items()]
        independent = np.flatnonzero(is_free | held)
        rows, columns, values = np.array(entries).reshape(-1, 3).T
        places = (np.r_[independent, rows.astype(int)], np.r_[independent, columns.astype(int)])
        shape = (self.slots, self.slots + len(equations))
        whole = sparse.csr_array((np.r_[np.ones(len(independent)), values], places), shape)
        self.basis: Any = whole[:, self.free]
        self._gather: Any = self.basis.T.tocsr()
        self.settlement: Any = whole @ sparse.diags_array(np.r_[held, np.ones(len(equations))] * 1.0)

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

    def reaction_operator(self) -> Any:
        """Turns the slots' resisting force less their load into the forces from the ground."""
        grounded = [
            (slot, self.slots + number, coefficient)
            for number, equation in enumerate(self.equations)
            if equation.is_grounded
            for slot, coefficient in equation.terms
        ]
        rows, columns, values = np.array(grounded).reshape(-1, 3).T
        shape = self.settlement.shape
        spread = sparse.csr_array((values, (rows.astype(int), columns.astype(int))), shape)
        return ((sparse.eye_array(*shape) + spread) @ self.settlement.T).tocsr()
