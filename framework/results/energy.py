"""Energies of a model and its parts, worked out from States. Source: Matijević (2008)."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Generic, TypeVar

import attrs
import numpy as np

from ..base.arrays import Array
from ..base.errors import ModelError
from ..base.resultants import SectionForces
from ..base.storable import stored
from ..element.member import Target
from .element_energy import GroupEnergy
from .state_arrays import StateArrays

Amount = TypeVar("Amount", float, Array)


@stored("Energy")
@attrs.frozen(eq=False)
class Energy(Generic[Amount]):
    """The energies of one State.

    `strain` is what an unloading with the initial stiffness would give back, and `by_resultant` its share
    in beams and trusses. `load_work` is that of the loads at their full value; for an element or member, the
    forces on its ends count among them. `kinetic` is relative to the ground, and is given for a whole model.
    """

    strain: Amount
    by_resultant: SectionForces[Amount]
    load_work: Amount
    kinetic: Amount

    @property
    def potential(self) -> Amount:
        """The total potential, which an elastic structure makes stationary."""
        return self.strain - self.load_work


@stored("EnergyHistory")
@attrs.frozen(eq=False)
class EnergyHistory(Energy[Array]):
    """Arrays with an entry a State. Along the path, work = strain + dissipated + kinetic + damped.

    `work` is that of loads, supports, imposed strains and ground motion. The sums use the trapezoidal
    rule, and take the way from the unloaded structure to the first State as one step.
    """

    work: Array
    dissipated: Array
    damped: Array

    def at(self, index: int) -> Energy[float]:
        shares = SectionForces(*(float(each[index]) for each in self.by_resultant))
        strain, load_work, kinetic = (
            float(each[index]) for each in (self.strain, self.load_work, self.kinetic)
        )
        return Energy(strain, shares, load_work, kinetic)


def _chosen_rows(state: StateArrays, target: Target | None) -> dict[int, Array]:
    groups = state.layout.groups
    if "groups/0/end_forces" not in state.data:
        raise ModelError("This State holds displacements only, so it has no energy.")
    if target is None:
        return {number: np.flatnonzero(group.active) for number, group in enumerate(groups)}
    numbers, rows = np.array(state.layout.elements_of(target)).T
    return {number: rows[numbers == number] for number in np.unique(numbers).tolist()}


def _vector(state: StateArrays | None, name: str, size: int) -> Array:
    """A vector over the slots, with zeros for those that have joined since."""
    vector = np.zeros(size)
    if state is not None and name in state.data:
        vector[: len(state.data[name])] = state.data[name]
    return vector


def _nodal_terms(state: StateArrays, before: StateArrays | None) -> tuple[float, float, float]:
    """What inertia, damping and supports add to the load work, and the step's work on inertia and damping."""
    u = state.data["disp"]
    inertia, damping, reaction = (
        _vector(state, name, len(u)) for name in ("inertia_force", "damping_force", "reaction")
    )
    half = (u - _vector(before, "disp", len(u))) / 2
    damped = (damping + _vector(before, "damping_force", len(u))) @ half
    if before is None or "inertia_force" not in before.data:
        # The start of the motion is not on record, so what it has been given so far counts as work.
        accelerating = state.data.get("kinetic_energy", 0.0)
    else:
        accelerating = (inertia + _vector(before, "inertia_force", len(u))) @ half
    return float((inertia + damping - reaction) @ u), float(accelerating + damped), float(damped)


def energy_of(states: Iterable[StateArrays], target: Target | None = None) -> EnergyHistory:
    """The energies of the whole model, or of an element or member."""
    table: list[list[float]] = []
    before, known = None, dict[str, GroupEnergy]()
    for state in states:
        strain, load_work, work, dissipated, damped, kinetic = np.zeros(8), 0.0, 0.0, 0.0, 0.0, 0.0
        for number, rows in _chosen_rows(state, target).items():
            name = state.layout.groups[number].names[0]
            group = GroupEnergy(state, number, rows, known.get(name))
            known[name], group_work, group_dissipated = group, *group.get_increments()
            strain += group.strain[rows].sum(axis=0)
            work, dissipated = work + group_work[rows].sum(), dissipated + group_dissipated[rows].sum()
            load_work += group.member_work[rows].sum()
            if target is not None or not group.is_grounded:
                load_work += group.end_work[rows].sum()
        if target is None:
            nodal_work, dynamic_work, damped = _nodal_terms(state, before)
            load_work, work = load_work + nodal_work, work + dynamic_work
            kinetic = float(state.data.get("kinetic_energy", 0.0))
        table.append([*strain, load_work, kinetic, work, dissipated, damped])
        before = state
    columns = np.reshape(table, (-1, 13)).T
    sums = np.cumsum(columns[10:], axis=1)
    return EnergyHistory(columns[:8].sum(axis=0), SectionForces(*columns[:7]), *columns[8:10], *sums)
