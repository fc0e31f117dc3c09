"""End releases, for every basic system. Source: the object-model thesis, chapter 2."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...framework.base.arrays import Array, congruent, diagonals, times, transposed, transposed_times
from ...framework.base.dofs import MOTIONS
from ...framework.base.errors import ConvergenceError, ModelError
from ...framework.base.validation import as_choice, as_items
from ...framework.element.element_stack import Record
from ...framework.element.geometry import Chords, local_compatibility
from ...framework.element.kinds import Line
from .basic import BasicStack, EndLayer
from .span_loads import LoadEffect

# The share of the initial stiffness that keeps a release beside a fully yielded section solvable.
_TRACE = 1e-10
# Smaller entries of the projector are round-off, and would leave a released end a trace of stiffness.
_PROJECTOR_ROUND_OFF = 1e-14
# The energy of the end forces relative to that of the deformation, so a squared error; later, milder.
_TOLERANCE, _LATE_TOLERANCE = 1e-22, 1e-18
# The share of the outer deformation that counts too, since its round-off stays when the slip cancels it.
_OUTER_WEIGHT = 1e-5
# The error of an element at rest has nothing to be relative to. It may be that of an elongation of 1e-17.
_NO_ELONGATION_SQUARED = 1e-34
# The share of a Newton step at which the line search gives up and takes a new direction.
_SHORTEST_STEP = 1e-9


def _places(releases: Sequence[Sequence[str]]) -> list[int]:
    return [6 * end + MOTIONS.index(dof) for end, dofs in enumerate(releases) for dof in dofs]


def check_releases(owner: object, releases: object, valid: Sequence[str]) -> tuple[tuple[str, ...], ...]:
    ends = [
        (end,) if isinstance(end, str) else end
        for end in as_items(releases, "releases, one for each end,", 2)
    ]
    checked = tuple(
        tuple(
            dict.fromkeys(
                as_choice(dof, "released DOF", valid) for dof in as_items(end, "The releases of an end")
            )
        )
        for end in ends
    )
    places = _places(checked)
    if places and np.linalg.matrix_rank(local_compatibility(np.ones(1))[0][:, places]) < len(places):
        raise ModelError(f"The releases {checked} make {owner} a mechanism: it could move between its nodes.")
    return checked


class Released(EndLayer):
    """The inner system deforms by v + R slip, and the slip of each open release makes its end force zero.

    A release that is no longer `is_open` keeps its slip.
    """

    slip: Array
    is_open: Array
    imposed: Array | None = None
    """A slip that a hinge analysis has found, which trials keep to while it is set."""

    def __init__(self, inner: BasicStack, elements: Sequence[Line], chords: Chords) -> None:
        released = np.zeros((len(elements), 12), bool)
        for row, element in enumerate(elements):
            released[row, _places(element.releases)] = True
        self.places = np.flatnonzero(released.any(axis=0))
        further = inner.force.shape[1] - len(chords.basics)
        self.local = np.pad(
            local_compatibility(chords.lengths)[:, chords.basics], ((0, 0), (0, further), (0, 0))
        )
        self.columns, self.inner = self.local[:, :, self.places], inner
        self._open(released[:, self.places])
        super().__init__(inner, self.initial_stiffness)
        self.linear = inner.linear
        self.declare(slip=np.zeros(self.is_open.shape))

    def _open(self, is_open: Array) -> None:
        self.is_open, self.moving = is_open, self.columns * is_open[:, None]
        self._closed = np.eye(is_open.shape[1]) * ~is_open[:, None]
        self._balance = self.moving @ np.linalg.inv(transposed(self.moving) @ self.moving + self._closed)
        self.projector = np.eye(self.moving.shape[1]) - self._balance @ transposed(self.moving)
        self.projector[np.abs(self.projector) < _PROJECTOR_ROUND_OFF] = 0.0
        self._initial = congruent(self.moving, self.inner.initial_stiffness) + self._closed
        self._initial_flexibility = np.linalg.inv(self._initial)
        self.initial_stiffness = self._condensed(self.inner.initial_stiffness, self._initial_flexibility)

    def lock(self, row: int, end: int, dofs: Sequence[str]) -> None:
        """Close releases of one element. They keep the slip that they have."""
        is_open = self.is_open.copy()
        is_open[row] &= ~np.isin(self.places, _places((dofs, ()) if end == 0 else ((), dofs)))
        self._open(is_open)

    def _flexibility(self, stiffness: Array) -> Array:
        if stiffness is self.inner.initial_stiffness:
            return self._initial_flexibility
        return np.linalg.inv(congruent(self.moving, stiffness) + self._closed + _TRACE * self._initial)

    def _condensed(self, stiffness: Array, flexibility: Array) -> Array:
        loss = stiffness @ self.moving @ flexibility @ transposed(self.moving) @ stiffness
        return congruent(self.projector, stiffness - loss)

    def _end_forces(self, force: Array, loads: LoadEffect | None) -> Array:
        forces = transposed_times(self.moving, force)
        return forces if loads is None else forces + loads.flexible_supports[:, self.places] * self.is_open

    def _relaxed(self, force: Array, loads: LoadEffect | None, stiffness: Array) -> tuple[Array, Array]:
        """The slip that frees the released ends by a linear step, and the force after it."""
        slip = -times(self._flexibility(stiffness), self._end_forces(force, loads))
        force = force + times(stiffness, times(self.moving, slip))
        return slip, force - times(self._balance, self._end_forces(force, loads))

    def respond(self, deformation: Array, loads: LoadEffect | None) -> tuple[Array, Array]:
        inner = self.inner
        if self.imposed is not None:
            self.slip = self.imposed
            inner.set_trial(deformation + times(self.columns, self.slip), loads)
            return inner.force, self._condensed(inner.stiffness, self._flexibility(inner.stiffness))
        # The elastic guess keeps a large chord rotation from straining the sections on the way.
        guess = inner.force + times(inner.initial_stiffness, deformation - self.deformation)
        slip = self.slip + self._relaxed(guess, loads, inner.initial_stiffness)[0]
        step, slope, share = 0 * slip, np.zeros(self.size), np.ones(self.size)
        for iteration in range(100):
            inner.set_trial(deformation + times(self.columns, slip), loads)
            unbalance = self._end_forces(inner.force, loads)
            change, force = self._relaxed(inner.force, loads, inner.stiffness)
            if self.linear:
                self.slip = slip + change
                inner.set_trial(deformation + times(self.columns, self.slip), loads)
                return force, self.initial_stiffness
            error = (unbalance * times(self._initial_flexibility, unbalance)).sum(axis=1)
            energy = (np.abs(inner.deformation) + _OUTER_WEIGHT * np.abs(deformation)) ** 2 * diagonals(
                inner.initial_stiffness
            )
            pending = (
                error
                > (_TOLERANCE if iteration < 8 else _LATE_TOLERANCE) * energy.sum(axis=1)
                + _NO_ELONGATION_SQUARED * inner.initial_stiffness[:, 0, 0]
            )
            if not pending.any():
                self.slip = slip
                return force, self._condensed(inner.stiffness, self._flexibility(inner.stiffness))
            overshot = (
                pending
                & ((unbalance * step).sum(axis=1) > -0.5 * slope)
                & (slope < 0)
                & (share > _SHORTEST_STEP)
            )
            fresh, share = (pending & ~overshot)[:, None], np.where(overshot, share / 4, 1.0)
            slip = slip + np.where(fresh, change, -3 * (share * overshot)[:, None] * step)
            slope = np.where(fresh[:, 0], (unbalance * change).sum(axis=1), slope)
            step = np.where(fresh, change, step)
        raise ConvergenceError("The released end found no position free of force.").at(pending.argmax())

    def get_load_derivative(self, loads: LoadEffect, elastic: bool) -> Array:
        stiffness = self.inner.initial_stiffness if elastic else self.inner.stiffness
        return self._relaxed(self.inner.get_load_derivative(loads, elastic), loads, stiffness)[1]

    def get_inner_rates(self) -> Array:
        """The derivative of the inner deformation by the outer one."""
        stiffness = self.inner.stiffness
        slips = self._flexibility(stiffness) @ transposed(self.moving) @ stiffness
        return np.eye(stiffness.shape[1]) - self.moving @ slips  # type: ignore[no-any-return]

    def get_inner_change(self, loads: LoadEffect) -> Array:
        """The change of the inner deformation along `loads`, at constant outer one."""
        force = self.inner.get_load_derivative(loads, False)
        return times(self.moving, self._relaxed(force, loads, self.inner.stiffness)[0])

    def end_motions(self) -> Array:
        """The elastic motions of the element's own ends and further DOFs, from those of its joints."""
        further = self.local.shape[1] - self.local.any(axis=(0, 2)).sum()
        compatibility = np.pad(self.local, ((0, 0), (0, 0), (0, further)))
        compatibility[:, self.local.shape[1] - further :, 12:] = np.eye(further)
        motions = np.tile(np.eye(12 + further), (self.size, 1, 1))
        forces = transposed(self.moving) @ self.inner.initial_stiffness @ compatibility
        motions[:, self.places] -= self._initial_flexibility @ forces
        return motions

    def _recorded(self, slip: Array) -> Record:
        whole = np.zeros((self.size, 12))
        whole[:, self.places] = slip
        return {"slip": whole}

    def get_record(self) -> Record:
        return self.inner.get_record() | self._recorded(self.slip)

    def get_linear_record(self, deformation: Array, loads: LoadEffect | None) -> Record:
        slip = self._relaxed(
            self.inner.get_linear_force(deformation, loads), loads, self.inner.initial_stiffness
        )[0]
        return self.inner.get_linear_record(deformation + times(self.moving, slip), loads) | self._recorded(
            slip
        )

    def get_results(self, row: int) -> dict[str, Any]:
        return self.inner.get_results(row) | {"slip": self._recorded(self.slip)["slip"][row]}
