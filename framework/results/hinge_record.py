"""A plastic hinge as plain data."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import attrs
import numpy as np

from ..base.arrays import Numbers
from ..base.resultants import END_TOLERANCE, SectionForces
from ..base.storable import stored
from .hinge_tables import events_in
from .layout import Layout
from .state_arrays import StateArrays


@stored("PlasticDeformation", "elongation slip_y slip_z twist rotation_y rotation_z warping")
class PlasticDeformation(NamedTuple):
    """The jumps across a hinge that are conjugate to N, Vy, Vz, T, My, Mz and B."""

    elongation: float
    slip_y: float
    slip_z: float
    twist: float
    rotation_y: float
    rotation_z: float
    warping: float


@stored("Hinge")
@attrs.frozen
class Hinge:
    """A hinge at the distance `x` along the element named `element`, and at the global `point`.

    `node` names the node if the hinge is at an end of the element, and is None inside it. A
    `HingeAnalysis` adds its `number`, counted from 1, and its `status`: "open", "closed" or "broken".
    """

    element: str
    x: float
    node: str | None
    point: tuple[float, ...]
    deformation: PlasticDeformation
    forces: SectionForces[float]
    number: int | None = None
    status: str | None = None

    @property
    def rotation(self) -> float:
        """The plastic rotation about local z, positive with Mz."""
        return self.deformation.rotation_z


@stored("Onset")
@attrs.frozen
class Onset:
    """A `hinge` as it is in the State number `step` of a history, the first one that has it.

    `load_factor` estimates where in that step it formed, from the trend of the two States before.
    """

    step: int
    load_factor: float
    hinge: Hinge


def hinge_in(layout: Layout, number: int, row: int, x: float, deformation: Numbers, forces: Numbers) -> Hinge:
    """In a row of a group. An element with no length, such as a spring, has it amid its nodes."""
    group = layout.groups[number]
    nodes, arrays = group.nodes[row], group.arrays
    point, node = layout.coordinates[nodes].mean(axis=0), layout.node_names[nodes[0]]
    if "length" in arrays:
        zones, along = arrays["zones"][row], arrays["axes"][row, 0]
        point = layout.coordinates[nodes[0]] + arrays["arms"][row, 0] + (x - zones[0]) * along
        share = x / (arrays["length"][row] + zones.sum())
        node = layout.node_names[nodes[round(share)]] if min(share, 1 - share) < END_TOLERANCE else None
    values = PlasticDeformation(*map(float, deformation)), SectionForces(*map(float, forces))
    return Hinge(group.names[row], float(x), node, tuple(point[: layout.ndim].tolist()), *values)


def _formed(state: StateArrays) -> list[tuple[int, int, int]]:
    """The group, row and end of each concentrated hinge, the oldest first."""
    found = []
    for number, group in enumerate(state.layout.groups):
        ages = (
            np.asarray(state.data.get(f"groups/{number}/hinge_age", np.zeros((1, 2)))) * group.active[:, None]
        )
        found += [(-ages[row, end], number, row, end) for row, end in np.argwhere(ages).tolist()]
    return [each[1:] for each in sorted(found)]


def _end_hinge(state: StateArrays, number: int, row: int, end: int) -> Hinge:
    arrays = state.layout.groups[number].arrays
    x = arrays["zones"][row, 0] + end * arrays["length"][row] if "length" in arrays else 0.0
    values = (state.data[f"groups/{number}/hinge_{name}"][row, end] for name in ("deformation", "forces"))
    return hinge_in(state.layout, number, row, x, *values)


def hinges_of(state: StateArrays) -> tuple[Hinge, ...]:
    if "hinges/number" in state.data:  # a HingeAnalysis lists its own
        names, layout = ("number", "status", "element", "x", "deformation", "forces"), state.layout
        rows = zip(*(np.asarray(state.data[f"hinges/{each}"]).tolist() for each in names))
        return tuple(
            attrs.evolve(hinge_in(layout, *layout.element_rows[element], *rest), number=number, status=status)
            for number, status, element, *rest in rows
        )
    return tuple(_end_hinge(state, *each) for each in _formed(state))


def _onsets_by_event(states: Sequence[StateArrays]) -> tuple[Onset, ...]:
    onsets: dict[int, Onset] = {}
    for step, state in enumerate(states):
        for event in events_in(state.data):
            if event.kind == "forms" and event.hinge is not None and event.hinge not in onsets:
                hinge = next(each for each in hinges_of(state) if each.number == event.hinge)
                onsets[event.hinge] = Onset(step, event.load_factor, hinge)
    return tuple(onsets.values())


def onsets_of(states: Sequence[StateArrays]) -> tuple[Onset, ...]:
    if len(states) and "hinges/number" in states[0].data:  # the events give the exact factors
        return _onsets_by_event(states)
    onsets: dict[tuple[str, int], Onset] = {}
    for step, state in enumerate(states):
        factor = states[step - 1].load_factor if step else state.load_factor
        for number, row, end in _formed(state):
            if (key := (state.layout.groups[number].names[row], end)) not in onsets:
                # A later hinge of the same step cannot have formed before an earlier one.
                reached = _reached(states[max(step - 2, 0) : step], *key)
                low, high = sorted([factor, state.load_factor])
                factor = state.load_factor if reached is None else min(max(reached, low), high)
                onsets[key] = Onset(step, factor, _end_hinge(state, number, row, end))
    return tuple(onsets.values())


def _reached(before: Sequence[StateArrays], element: str, end: int) -> float | None:
    """The load factor at which the usage of an end, as it grew over two States, comes to one."""
    usage = []
    for state in before:
        number, row = state.layout.element_rows.get(element, (None, None))
        if (key := f"groups/{number}/hinge_usage") in state.data:
            usage.append(float(state.data[key][row, end]))
    if len(usage) < 2 or usage[1] <= usage[0]:
        return None
    first, second = (each.load_factor for each in before)
    return second + (second - first) * (1 - usage[1]) / (usage[1] - usage[0])
