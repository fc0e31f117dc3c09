"""The factorised matrices of a stepping analysis, kept for as long as they hold."""

from __future__ import annotations

from functools import cached_property
from typing import Any, Protocol

import numpy as np

from ...framework.algebra.solvers import Solver
from ...framework.base.arrays import Array, skew
from ...framework.base.errors import ConvergenceError, SingularError
from ...framework.structure.equations import Equations
from ...framework.structure.second_order_warnings import warn_of_omissions
from ...framework.structure.structure import Structure
from ...framework.structure.system import Factorised, LinearSystem

# The share of the initial stiffness that lets a plastic mechanism be followed under displacement control.
_TRACE = 1e-8


class MatrixSource(Protocol):
    """A `Step`, as its matrices see it."""

    structure: Structure
    equations: Equations
    unbalance: Array
    matrix_key: object

    def get_matrix(self, stiffness: str) -> Array: ...


class Matrices:
    """Made for one state of the model, which is examined for mechanisms once."""

    def __init__(self, step: MatrixSource, solver: Solver) -> None:
        self.equations = step.equations
        warn_of_omissions(step.structure)
        initial = step.get_matrix("initial")
        self.system = LinearSystem(self.equations, initial, solver)
        self._known: dict[str, tuple[list[Any], Any, Factorised]] = {}
        try:
            sound = self.system.factorise_sound(initial)
        except SingularError:  # a cable may owe all its stiffness to the force in it
            sound = self.system.factorise_sound(step.get_matrix("current"))
        if np.array_equal(sound.values, step.get_matrix("current")):
            self._known["current"] = (self._sources(step), step.matrix_key, sound)

    def _sources(self, step: MatrixSource) -> list[Any]:
        """The objects that the current tangent is made of. They are replaced when it changes."""
        structure = step.structure
        followers = structure.loading.total(self.equations).followers
        tangents = [group.stack.get_tangent() for group in structure.groups if not group.stack.linear]
        return [*tangents, *([followers, structure.u] if followers and followers.any_turn else [None, None])]

    def get(self, step: MatrixSource, stiffness: str) -> Factorised:
        """The "current" matrix, or the "elastic" one as it was when first asked for."""
        sources = self._sources(step) if stiffness == "current" else []
        known = self._known.get(stiffness)
        if known is None or known[1] != step.matrix_key or any(a is not b for a, b in zip(sources, known[0])):
            self._known.pop(stiffness, None)
            known = None  # frees the old factors before the new ones are made
            known = self._known[stiffness] = (sources, step.matrix_key, self._factorise(step, stiffness))
        return known[2]

    def forget(self, stiffness: str) -> None:
        self._known.pop(stiffness, None)

    def _factorise(self, step: MatrixSource, stiffness: str) -> Factorised:
        values, symmetric = step.get_matrix(stiffness), step.structure.is_symmetric
        if stiffness == "current" and step.structure.rotations is not None:
            values = self._without_unbalanced_spin(values, step.unbalance)
        matrix = self.system.factorise(values, symmetric)
        if matrix.is_singular:
            matrix = self.system.factorise(values + _TRACE * step.get_matrix("initial"), symmetric)
        if matrix.factors is None:
            raise ConvergenceError("The tangent stiffness is singular.")
        return matrix

    @cached_property
    def _spins(self) -> tuple[Array, Array]:
        """The rotation slots of the nodes that turn freely, and the places of their blocks in a matrix."""
        equations = self.equations
        is_free = np.append(~equations.supported, False)
        is_free[[slot for each in equations.elimination.equations for slot, _ in each.terms]] = False
        slots = equations.slots[equations.turns, 3:6]
        slots = slots[is_free[slots].all(axis=1)]
        return slots, equations.assembly.full.find(slots[:, :, None], slots[:, None, :])

    def _without_unbalanced_spin(self, values: Array, unbalance: Array) -> Array:
        """A tangent by spins is unsymmetric by half of each unbalanced moment.

        That term vanishes with the residual, so Newton's method is as fast without it, and can use Cholesky.
        """
        slots, places = self._spins
        corrected = values.copy()
        corrected[places] -= skew(unbalance[slots]) / 2
        return corrected
