"""A section of several parts that share their strains."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from typing import Any, Self

import attrs
import numpy as np

from ..framework.base.arrays import Array
from ..framework.base.errors import ModelError
from ..framework.base.storable import stored
from ..framework.base.validation import as_items, read_only, settle
from ..framework.material.material import Material
from ..framework.section.section import (
    ALL_RESULTANTS,
    RESULTANTS,
    Section,
    StackedSection,
    own_section,
    stack_sections,
)
from ..framework.section.yield_surface import YieldSurface
from ..framework.stacks.response import ResponseStack
from ..framework.stacks.stack import gathered_results
from .fields import surface_or_none


def _as_parts(value: Iterable[Section]) -> tuple[Section, ...]:
    given = as_items(value, "The parts of a CompositeSection")
    return tuple(own_section(each, "Each part of a CompositeSection") for each in given)


@stored("CompositeSection", "resultants shear_centre")
@attrs.define(slots=False, eq=False, on_setattr=read_only)
class CompositeSection(StackedSection):
    """s = sum(s_i(e)), for `parts` of any kind on one reference axis.

    It has every resultant that some part has. The sum is exact for N, My and Mz, and crude for shear and
    torsion. `get_results` gives `part_resultants`, each part's six about the reference axis, and the
    parts' own results with a row a part. Source: the object-model thesis, section 2.2.
    """

    parts: tuple[Section, ...] = attrs.field(converter=_as_parts)
    yield_surface: YieldSurface | None = attrs.field(default=None, kw_only=True, validator=surface_or_none)

    def __attrs_post_init__(self) -> None:
        parts = self.parts
        if not parts:
            raise ModelError("A CompositeSection needs at least one part.")
        if any(each.yield_surface is not None for each in parts):
            raise ModelError("Give the yield_surface to the whole CompositeSection, not to one of its parts.")
        resultants = tuple(name for name in ALL_RESULTANTS if any(name in each.resultants for each in parts))
        settle(self, resultants=resultants)
        twisting = [each for each in parts if "T" in each.resultants]
        if twisting:
            weights = [
                each.get_initial_tangent().diagonal()[list(each.resultants).index("T")] for each in twisting
            ]
            centre = np.average([each.shear_centre for each in twisting], axis=0, weights=weights)
            settle(self, shear_centre=tuple(centre.tolist()))

    def _explain_missing(self, resultant: str) -> str:
        example = f"UncoupledSection({resultant}=...)" if resultant in RESULTANTS else "a ThinWalledSection"
        return f"Add a part that has it, such as {example}."

    def _get_heavy_materials(self) -> Sequence[Material]:
        return [each for part in self.parts for each in part._get_heavy_materials()]

    def get_mass(self) -> Array | None:
        masses = [mass for part in self.parts if (mass := part.get_mass()) is not None]
        return np.sum(masses, axis=0) if masses else None

    def stack_key(self) -> Hashable:
        return tuple(tuple(part.resultants) for part in self.parts)

    @classmethod
    def make_stack(
        cls, prototypes: Sequence[Self], index: Array, resultants: tuple[str, ...]
    ) -> ResponseStack:
        return CompositeStack(prototypes, index, resultants)


class CompositeStack(ResponseStack):
    def __init__(
        self, prototypes: Sequence[CompositeSection], index: Array, resultants: tuple[str, ...]
    ) -> None:
        self.resultants = resultants
        self.parts: dict[int, tuple[ResponseStack, Array]] = {}
        for number, part in enumerate(prototypes[0].parts):
            if own := tuple(name for name in resultants if name in part.resultants):
                stack = stack_sections([each.parts[number] for each in prototypes], index, own)
                self.parts[number] = stack, np.array([resultants.index(name) for name in own])
        stacks = [stack for stack, _ in self.parts.values()]
        super().__init__(prototypes, index, self._summed([stack.get_initial_tangent() for stack in stacks]))
        for stack in stacks:
            self.adopt(stack)
        self.linear, self.symmetric = all(s.linear for s in stacks), all(s.symmetric for s in stacks)

    def _summed(self, tangents: list[Array]) -> Array:
        total = np.zeros((len(tangents[0]), len(self.resultants), len(self.resultants)))
        for tangent, (_, places) in zip(tangents, self.parts.values()):
            total[:, places[:, None], places] += tangent
        return total

    def respond(self, strain: Array) -> tuple[Array, Array]:
        stress = np.zeros_like(strain)
        for stack, places in self.parts.values():
            stack.set_trial_strain(np.ascontiguousarray(strain[:, places]))
            stress[:, places] += stack.stress
        return stress, self._summed([stack.tangent for stack, _ in self.parts.values()])

    def get_results(self, row: int) -> dict[str, Any]:
        count = len(self.prototypes[0].parts)
        forces = np.zeros((count, len(ALL_RESULTANTS)))
        for number, (stack, places) in self.parts.items():
            forces[number, [ALL_RESULTANTS.index(self.resultants[place]) for place in places]] = stack.stress[
                row
            ]
        own = [
            self.parts[number][0].get_results(row) if number in self.parts else {} for number in range(count)
        ]
        return gathered_results(own) | {"part_resultants": forces[:, :6]}
