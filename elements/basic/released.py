"""End releases, for every basic system. Source: the object-model thesis, chapter 2."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from ...framework.base.arrays import Array, congruent, times, transposed, transposed_times
from ...framework.base.dofs import MOTIONS
from ...framework.base.errors import ConvergenceError, ModelError
from ...framework.base.validation import as_choice, as_items
from ...framework.element.chords import Chords, local_compatibility
from ...framework.element.element_stack import Record
from ...framework.element.kinds import Line
from ...framework.kernels.holders import scalar
from ...framework.kernels.links import range_kernel
from ...framework.kernels.small import inverse
from ...framework.kernels.special import each
from ...framework.stacks.kernel_stack import runs_users_python
from .basic import BasicStack, EndLayer
from .load_terms import LoadTerms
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
_ITERATIONS = 100
# A Newton step is at most this many times the deformation and the elastic step, in the energy norm. Beside a
# hinge it could be so long that the round-off of the slip would hide any unbalance.
_LONGEST_STEP = 100.0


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
    is_pending: Any
    slope: Any
    share: Any
    is_imposed = scalar(False)
    """While it is set, trials keep to the `imposed` slip, which a hinge analysis has found."""

    def __init__(self, inner: BasicStack, elements: Sequence[Line], chords: Chords) -> None:
        released = np.zeros((len(elements), 12), bool)
        for row, element in enumerate(elements):
            released[row, _places(element.releases)] = True
        self.places = np.flatnonzero(released.any(axis=0))
        further = inner.force.shape[1] - len(chords.basics)
        self.local = np.pad(
            local_compatibility(chords.lengths)[:, chords.basics], ((0, 0), (0, further), (0, 0))
        )
        self.columns, self.inner = np.ascontiguousarray(self.local[:, :, self.places]), inner
        self._open(released[:, self.places])
        super().__init__(inner, self.initial_stiffness)
        self.linear = inner.linear
        self.declare(slip=np.zeros(self.is_open.shape))
        self.imposed, self.tried, self.step = np.zeros((3, *self.is_open.shape))
        self.is_pending, (self.slope, self.share) = np.zeros(self.size, bool), np.zeros((2, self.size))

    def _open(self, is_open: Array) -> None:
        self.is_open, self.moving = (
            np.ascontiguousarray(is_open),
            np.ascontiguousarray(self.columns * is_open[:, None]),
        )
        self._closed = np.eye(is_open.shape[1]) * ~self.is_open[:, None]
        self._balance = self.moving @ np.linalg.inv(transposed(self.moving) @ self.moving + self._closed)
        self.projector = np.eye(self.moving.shape[1]) - self._balance @ transposed(self.moving)
        self.projector[np.abs(self.projector) < _PROJECTOR_ROUND_OFF] = 0.0
        self._release_stiffness = congruent(self.moving, self.inner.initial_stiffness) + self._closed
        self._initial_flexibility = np.linalg.inv(self._release_stiffness)
        motions = (
            self.projector
            - self.moving
            @ self._initial_flexibility
            @ transposed(self.moving)
            @ self.inner.initial_stiffness
            @ self.projector
        )
        self.initial_stiffness = self.projector @ self.inner.initial_stiffness @ motions

    def lock(self, row: int, end: int, dofs: Sequence[str]) -> None:
        """Close releases of one element. They keep the slip that they have."""
        is_open = self.is_open.copy()
        is_open[row] &= ~np.isin(self.places, _places((dofs, ()) if end == 0 else ((), dofs)))
        self._open(is_open)

    def get_load_terms(self, loads: LoadEffect) -> dict[str, Array]:
        return super().get_load_terms(loads) | {"released_forces": loads.flexible_supports[:, self.places]}

    def _flexibility(self) -> Array:
        """That of the open releases, at the inner system's trial."""
        if self.linear:
            return self._initial_flexibility
        stiffness = self.moving.T @ self.inner.stiffness @ self.moving
        return inverse(stiffness + self._closed + _TRACE * self._release_stiffness)

    def _end_forces(self, force: Array, loads: LoadTerms | None) -> Array:
        forces: Array = force @ self.moving
        return forces if loads is None else forces + loads.released_forces * self.is_open

    def _relaxed(
        self, force: Array, loads: LoadTerms | None, stiffness: Array, flexibility: Array
    ) -> tuple[Array, Array]:
        """The slip that frees the released ends by a linear step, and the force after it."""
        slip = -flexibility @ self._end_forces(force, loads)
        relaxed = force + stiffness @ (self.moving @ slip)
        return slip, relaxed - self._balance @ self._end_forces(relaxed, loads)

    def _condensed(self, flexibility: Array) -> Array:
        stiffness = self.inner.stiffness
        loss = stiffness @ self.moving @ flexibility @ (self.moving.T @ stiffness)
        condensed: Array = self.projector.T @ (stiffness - loss) @ self.projector
        return condensed

    @cached_property
    def _asks_all(self) -> bool:
        """A user's Python is called once for the range, even if some rows have converged."""
        return runs_users_python(self.inner)

    @range_kernel
    def send(self) -> None:
        for row in each(self):
            row._start()
        for iteration in range(_ITERATIONS):
            for row in each(self):
                if row.is_pending:
                    row.inner.deformation = row.deformation + row.columns @ row.tried
                    if not self._asks_all:
                        row.inner.send()
            if self._asks_all:
                self.inner.send()
            is_done = True
            for row in each(self):
                if row.is_pending:
                    row._iterate(iteration)
                    is_done = is_done and not row.is_pending
            if is_done:
                return

    def _start(self) -> None:
        inner = self.inner
        # The elastic guess keeps a large chord rotation from straining the sections on the way.
        change = self.deformation + self.columns @ self.slip - inner.deformation
        guess = inner.force + inner.initial_stiffness @ change
        slip = self.slip - self._initial_flexibility @ self._end_forces(guess, self.loads)
        self.tried = self.imposed if self.is_imposed else slip
        self.is_pending, self.slope, self.share = True, 0.0, 1.0

    def _iterate(self, iteration: int) -> None:
        """Accept the `tried` slip, or find the next by Newton's method with a line search."""
        inner = self.inner
        unbalance, flexibility = self._end_forces(inner.force, self.loads), self._flexibility()
        change, relaxed = self._relaxed(inner.force, self.loads, inner.stiffness, flexibility)
        if self.is_imposed or (iteration > 0 if self.linear else self._is_balanced(unbalance, iteration)):
            self.slip, self.force = self.tried, inner.force if self.is_imposed else relaxed
            self.stiffness = self.initial_stiffness if self.linear else self._condensed(flexibility)
            self.is_pending, self.is_current = False, self.dt == 0
        elif iteration == _ITERATIONS - 1:
            raise ConvergenceError("The released end found no position free of force.")
        elif self.slope < 0 and unbalance @ self.step > -0.5 * self.slope and self.share > _SHORTEST_STEP:
            self.share /= 4
            self.tried -= 3 * self.share * self.step
        else:
            known = self.deformation @ inner.initial_stiffness @ self.deformation
            known += unbalance @ self._initial_flexibility @ unbalance
            length = np.sqrt(change @ self._release_stiffness @ change / known) if known > 0 else 0.0
            self.step = change / max(length / _LONGEST_STEP, 1.0)
            self.slope, self.share = unbalance @ self.step, 1.0
            self.tried += self.step

    def _is_balanced(self, unbalance: Array, iteration: int) -> bool:
        inner = self.inner
        sizes = abs(inner.deformation) + _OUTER_WEIGHT * abs(self.deformation)
        energy = (sizes * sizes) @ inner.initial_stiffness.diagonal()
        allowed = (_TOLERANCE if iteration < 8 else _LATE_TOLERANCE) * energy
        allowed += _NO_ELONGATION_SQUARED * inner.initial_stiffness[0, 0]
        return bool(unbalance @ self._initial_flexibility @ unbalance <= allowed)

    def _relaxed_loads(self) -> tuple[Array, Array]:
        self.inner.differentiate()
        if self.asked.is_elastic:
            return self._relaxed(
                self.inner.load_force, self.asked, self.inner.initial_stiffness, self._initial_flexibility
            )
        return self._relaxed(self.inner.load_force, self.asked, self.inner.stiffness, self._flexibility())

    def get_load_force(self) -> Array:
        return self._relaxed_loads()[1]

    def get_inner_rates(self) -> Array:
        """The derivative of one element's inner deformation by the outer one."""
        stiffness = self.inner.stiffness
        rates: Array = np.eye(len(stiffness)) - self.moving @ self._flexibility() @ self.moving.T @ stiffness
        return rates

    def get_inner_change(self) -> Array:
        """The change of one element's inner deformation along the `asked` loads, at constant outer one."""
        change: Array = self.moving @ self._relaxed_loads()[0]
        return change

    def end_motions(self) -> Array:
        """The elastic motions of the element's own ends and further DOFs, from those of its joints."""
        further = self.local.shape[1] - self.local.any(axis=(0, 2)).sum()
        compatibility = np.pad(self.local, ((0, 0), (0, 0), (0, further)))
        compatibility[:, self.local.shape[1] - further :, 12:] = np.eye(further)
        motions = np.tile(np.eye(12 + further), (self.size, 1, 1))
        forces = transposed(self.moving) @ self.inner.initial_stiffness @ compatibility
        motions[:, self.places] -= self._initial_flexibility @ forces
        return motions

    def get_columns(self) -> Record:
        return super().get_columns() | {"slip": self.slip}

    def get_completions(self) -> list[Callable[[Record], Record]]:
        return [*super().get_completions(), partial(_with_all_slips, self.places)]

    def get_linear_record(self, deformation: Array, loads: LoadEffect | None) -> Record:
        forces = transposed_times(self.moving, self.inner.get_linear_force(deformation, loads))
        if loads is not None:
            forces += loads.flexible_supports[:, self.places] * self.is_open
        slip = -times(self._initial_flexibility, forces)
        inner = self.inner.get_linear_record(deformation + times(self.moving, slip), loads)
        return _with_all_slips(self.places, inner | {"slip": slip})

    def get_results(self, row: int) -> dict[str, Any]:
        return self.inner.get_results(row) | _with_all_slips(self.places, {"slip": self.slip[row]})


def _with_all_slips(places: Array, record: Record) -> Record:
    whole = np.zeros((*record["slip"].shape[:-1], 12))
    whole[..., places] = record["slip"]
    return record | {"slip": whole}
