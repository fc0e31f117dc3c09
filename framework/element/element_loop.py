"""The stack that sends each message to elements one by one."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.storable import stored
from ..stacks.stack import Loop
from ..stacks.stacked import Stacked
from .element_stack import ElementStack, LoadEntries, Record


@stored("LoadLists", "by_row")
class LoadLists:
    """The member loads of scalar elements: for each loaded row, its loads with their factors."""

    def __init__(self, by_row: dict[int, list[tuple[Any, float]]]) -> None:
        self.by_row = by_row

    def __add__(self, other: LoadLists) -> LoadLists:
        return LoadLists({row: self[row] + other[row] for row in self.by_row | other.by_row})

    def __mul__(self, by: float) -> LoadLists:
        return LoadLists({row: [(load, factor * by) for load, factor in self[row]] for row in self.by_row})

    def __getitem__(self, row: int) -> list[tuple[Any, float]]:
        return self.by_row.get(row, [])


def joined_records(records: Sequence[Record]) -> Record:
    """The records of stacks of one, as that of one stack."""
    return {
        name: np.concatenate(
            [each[name] + row if name.endswith("_rows") else each[name] for row, each in rows if name in each]
        )
        for rows in [list(enumerate(records))]
        for name in dict.fromkeys(name for each in records for name in each)
    }


class ElementLoop(Loop, ElementStack[LoadLists]):
    """Scalar elements, and subclasses that override a message of a stacked one."""

    def __init__(self, elements: Sequence[Any]) -> None:
        self.objects = list(elements)
        self.width = sum(map(len, elements[0].get_dofs()))
        self.wraps_stacks = isinstance(elements[0], Stacked)
        super().__init__(elements, self._matrices("get_initial_tangent", "get_tangent"))

    def _matrices(self, message: str, source: str) -> Array:
        return self.checked([getattr(each, message)() for each in self.objects], source, (self.width,) * 2)

    def respond(self, u: Array) -> tuple[Array, Array]:
        return self.send_trials(self.objects, u.copy(), "set_trial_disp", "get_residual", (self.width,))

    def set_trial_rotations(self, rotations: Array) -> None:
        super().set_trial_rotations(rotations)
        for each, own in zip(self.objects, rotations.copy()):
            each.set_trial_rotations(own)

    def revert(self, rows: Array | None = None) -> None:
        # An element's default revert sends its committed trial again, which must meet the committed input.
        if self.loads is not self._committed_loads:
            self.set_loads(self._committed_loads)
        if self.rotations is not None and not self.wraps_stacks:
            committed = self.committed["rotations"]
            self.set_trial_rotations(self.rotations * 0 + np.eye(3) if committed is None else committed)
        super().revert(rows)

    def get_elastic_tangent(self) -> Array:
        if self.wraps_stacks and not self.objects[0]._derives_initial_tangent():
            return np.concatenate([each.stack.get_elastic_tangent() for each in self.objects])
        return self.get_initial_tangent()

    def get_mass(self) -> Array | None:
        masses = [each.get_mass() for each in self.objects]
        if all(mass is None for mass in masses):
            return None
        shape = (self.width,) * 2
        return self.checked([np.zeros(shape) if mass is None else mass for mass in masses], "get_mass", shape)

    def get_resisted_motions(self) -> Array | None:
        return self._joined([each.get_resisted_motions() for each in self._inner_stacks()])

    def prepare_loads(self, entries: LoadEntries) -> LoadLists:
        by_row: dict[int, list[tuple[Any, float]]] = {}
        for row, _, load, factor in entries:
            by_row.setdefault(row, []).append((load, factor))
        return LoadLists(by_row)

    def set_loads(self, loads: LoadLists | None) -> None:
        lists = loads or LoadLists({})
        for row in lists.by_row | (self.loads.by_row if self.loads else {}):
            self.objects[row].set_loads(lists[row])
        self.loads = loads

    def get_load_derivative(self, loads: LoadLists, stiffness: str = "current") -> Array:
        derivative = np.zeros((self.size, self.width))
        for row, own in loads.by_row.items():
            each = self.objects[row]
            if stiffness != "current" and self.wraps_stacks and each._inherits("get_load_derivative"):
                answer = each.stack.get_load_derivative(each._prepared(own), stiffness)[0]
            else:
                answer = each.get_load_derivative(own)
            derivative[row] = self.checked([answer], "get_load_derivative", (self.width,))[0]
        return derivative

    def get_geometric_stiffness(self, du: Array, loads: LoadLists | None) -> Array:
        lists = loads or LoadLists({})
        answers = [each.get_geometric_stiffness(du[row], lists[row]) for row, each in enumerate(self.objects)]
        return self.checked(answers, "get_geometric_stiffness", (self.width,) * 2)

    def _inner_stacks(self) -> list[ElementStack]:
        """Each subclass of a stacked element has a stack of one behind it."""
        return [each.stack for each in self.objects] if self.wraps_stacks else []

    def _joined(self, matrices: Sequence[Array | None]) -> Array | None:
        if all(each is None for each in matrices):
            return None
        return np.concatenate([0 * self.tangent[:1] if each is None else each for each in matrices])

    def get_stability_correction(self) -> Array | None:
        return self._joined([each.get_stability_correction() for each in self._inner_stacks()])

    def get_buckling_correction(self) -> Array | None:
        return self._joined([each.get_buckling_correction() for each in self._inner_stacks()])

    def get_strut_forces(self, du: Array) -> Array:
        forces = [each.get_strut_forces(own) for each, own in zip(self._inner_stacks(), du[:, None])]
        return np.concatenate(forces) if forces else super().get_strut_forces(du)

    def describe_omission(self, rows: Array) -> str | None:
        chosen = (each for each, is_chosen in zip(self._inner_stacks(), rows) if is_chosen)
        return next(filter(None, (each.describe_omission(np.ones(1, bool)) for each in chosen)), None)

    def get_layout(self) -> Record:
        layouts = [each.get_layout() for each in self._inner_stacks()]
        return joined_records(layouts) or super().get_layout()

    def get_record(self) -> Record:
        inner = joined_records([each.get_record() for each in self._inner_stacks()])
        return inner | super().get_record() | self._sampled_forces()

    def get_linear_record(self, u: Array, loads: LoadLists | None) -> Record:
        lists = loads or LoadLists({})
        inner = [
            each.stack.get_linear_record(u[row : row + 1], each._prepared(lists[row]))
            for row, each in enumerate(self.objects)
            if self.wraps_stacks
        ]
        return joined_records(inner) | super().get_linear_record(u, loads)

    def _sampled_forces(self) -> Record:
        """A user's own section forces, at tenth points: a State outlives the element's present state."""
        if self.objects[0]._inherits("get_section_forces"):
            return {}
        lengths = [
            np.linalg.norm(np.subtract(*(n.coordinates for n in e.nodes[::-1][:2]))) for e in self.objects
        ]
        places = np.linspace(0, lengths, 11).T
        answers = [each.get_section_forces(x)[:6] for each, row in zip(self.objects, places) for x in row]
        forces = self.checked(answers, "get_section_forces", (6,)).reshape(self.size, -1, 6)
        return {"sample_places": places, "sample_forces": forces}
