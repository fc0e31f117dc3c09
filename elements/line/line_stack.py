"""The stack of every line element."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from ...framework.base.arrays import (
    Array,
    congruent,
    diagonals,
    times,
)
from ...framework.base.errors import ModelError
from ...framework.element.element_stack import LoadEntries, Record
from ...framework.element.kernel_elements import Completion
from ..basic.released import Released
from ..basic.span_loads import SpanLoads
from ..geometry.arms import Arms
from .bowing import Bowing
from .geometric_stiffness import GeometricStiffness
from .line_mass import LineMass
from .line_response import LineResponse

# A load's torque below this share of its end forces times the length is the round-off of turning its axes.
_NO_TORQUE = 1e-9


def _with_zone_turns(along: Arms, motion_places: Array, columns: Record) -> Record:
    record = dict(columns)
    turned = along.turn(record["disp"][:, motion_places], record.pop("rotations", None))[1]
    return record | {"zone_turns": turned.vectors - along.vectors}


def _completed(
    completions: list[Callable[[Record], Record]], record: Record, loads: SpanLoads | None
) -> Record:
    for complete in completions:
        record = complete(record)
    return record if loads is None else record | loads.get_record()


class LineStack(LineResponse):
    """Adds to the response the messages for loads, stability, mass and results."""

    works_on_deformations = True

    def __init__(self, elements: Sequence[Any]) -> None:
        super().__init__(elements)
        self.masses = LineMass(elements, self.spans)

    def get_elastic_tangent(self) -> Array:
        if self.placed is None:
            return self.initial_tangent
        self.find_elastic_tangent()
        return self.matrix.copy()

    def get_stability_correction(self) -> Array | None:
        if self.placed is None or (self.loads is None and self.placed.is_conjugate):
            return None
        self.find_stable_tangent()
        return self.matrix - self.tangent

    def prepare_loads(self, entries: LoadEntries) -> SpanLoads:
        loads = self.spans.prepare(entries, turning=self.turns_loads)
        self.take_loads(loads.following)
        if len(self.chords.basics) == 1:
            supports = np.abs(loads.effect(self.spans, None).supports)
            twisted = (
                supports[:, 3] > _NO_TORQUE * supports[:, [0, 1, 2, 7, 8]].max(axis=1) * self.chords.lengths
            )
            for row, element, _, _ in entries:
                if twisted[row]:
                    raise ModelError(f"A load twists {element} about its axis, which it cannot resist.")
        return loads

    def get_load_derivative(self, loads: SpanLoads, stiffness: str = "current") -> Array:
        if stiffness == "initial":
            effect = loads.effect(self.spans, None)
            return self.linear_forces(self.basic.get_elastic_load_force(effect), effect)
        values = self.flatten(loads)
        assert self.added is not None
        self.added[:], self.adds_elastically = values, stiffness != "current"
        self.find_load_change()
        return self.load_change.copy()

    def make_bowing(self) -> Bowing:
        """The deflections inside the elements, on which their geometric stiffness rests."""
        return Bowing.of_sections(self.chords, self.basic.get_layout(), len(self.further_places))

    def get_geometric_stiffness(self, du: Array, loads: SpanLoads | None) -> Array:
        force = times(self.basic.stiffness, times(self._present_compatibility(), du))
        if loads is not None:
            self.get_load_derivative(loads)
            force = force + self.basic.load_force
        return GeometricStiffness(self, self.make_bowing(), force, loads).at_nodes()

    def get_buckling_correction(self) -> Array:
        if self.loads is None and not self.u.any() and not self.basic.force.any():
            return np.zeros_like(self.tangent)
        geometric, stiffness = (
            GeometricStiffness(self, self.make_bowing(), self.basic.force, self.loads),
            self.basic.stiffness,
        )
        if self.innermost.second_order:
            stiffness = stiffness - geometric.in_basic_system()
        return congruent(self._present_compatibility(), stiffness) + geometric.at_nodes() - self.tangent  # type: ignore[no-any-return]

    def lock(self, row: int, end: int, dofs: Sequence[str]) -> None:
        """Close releases of one element where they now stand."""
        assert isinstance(self.basic, Released)
        self.basic.lock(row, end, dofs)
        self.initial_tangent = congruent(self.linear_compatibility, self.basic.initial_stiffness)

    def get_resisted_motions(self) -> Array | None:
        if not isinstance(self.basic, Released):
            return None
        # Scaled so that a rotation which bends the element at all has an entry of order one.
        reach = congruent(self.linear_compatibility, self.basic.projector)
        turning = self.motion_places[self.chords.motions % 6 >= 3]
        return reach / np.maximum(diagonals(reach)[:, turning].max(axis=1), 1.0)[:, None, None]  # type: ignore[no-any-return]

    def get_local_mass(self) -> Array | None:
        """The mass of the flexible parts on the twelve local end motions, then on the further DOFs."""
        bends = len(self.chords.basics) > 1
        mass = self.masses.of_flexible_parts(bends)
        if mass is not None and bends and self.masses.is_static.any():
            static = self.masses.of_flexible_parts(
                bends, self.make_bowing().get_powers(self.chords)[..., :12]
            )
            mass = np.where(self.masses.is_static[:, None, None], static, mass)  # type: ignore[arg-type]
        return None if mass is None else np.pad(mass, ((0, 0), *[(0, len(self.further_places))] * 2))

    def get_mass(self) -> Array | None:
        mass = self.get_local_mass()
        if mass is None:
            return None
        if isinstance(self.basic, Released):
            shapes = self.basic.end_motions()
            mass = np.where(self.masses.is_lumped[:, None, None], mass, congruent(shapes, mass))
        mass[:, :12, :12] += self.masses.of_rigid_ends()
        return congruent(self.to_local_motions(), mass)

    def get_layout(self) -> Record:
        chords, shape = self.chords, (self.size, len(self.chords.motions))
        return self.basic.get_layout() | {
            "length": chords.lengths,
            "axes": chords.axes,
            "zones": self.spans.zones,
            "arms": self.arms.vectors,
            "motions": np.broadcast_to(chords.motions, shape),
            "motion_places": np.broadcast_to(self.motion_places, shape),
        }

    def get_columns(self) -> Record:
        columns = super().get_columns() | self.basic.get_columns()
        if self.turned_axes is not None:
            columns["turned_axes"] = self.turned_axes
        # A loop joins the records of stacks of one, with arms or without, so those must all be alike.
        if self.transfer is not None or self.size == 1:
            columns |= {"turned_arms": self.turned_arms} if self.geometry.turns_arms else {}
            columns |= {} if self.rotations is None else {"rotations": self.rotations}
        return columns

    def get_completion(self) -> Completion:
        completions = self.basic.get_completions()
        if (self.transfer is not None or self.size == 1) and self.geometry.finite_rotations:
            along = self.arms._replace(vectors=self.chords.axes[:, [0, 0]])
            completions.append(partial(_with_zone_turns, along, self.motion_places))
        return partial(_completed, completions)

    @property
    def inspects_records(self) -> bool:
        return self.basic.inspects_records

    def get_record(self) -> Record:
        self.basic.inspect()
        return super().get_record()

    def get_linear_record(self, u: Array, loads: SpanLoads | None) -> Record:
        effect = None if loads is None else loads.effect(self.spans, None)
        deformation = times(self.linear_compatibility, u)
        forces = self.linear_forces(self.basic.get_linear_force(deformation, effect), effect)
        record = {"disp": u, "end_forces": forces} | self.basic.get_linear_record(deformation, effect)
        return record if loads is None else record | loads.get_record()

    def get_results(self, row: int) -> dict[str, Any]:
        basic = {
            "basic_deformation": self.basic.deformation[row].copy(),
            "basic_force": self.basic.force[row].copy(),
        }
        return self.basic.get_results(row) | basic
