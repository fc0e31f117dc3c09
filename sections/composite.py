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
from ..framework.kernels import special
from ..framework.kernels.links import range_kernel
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
from ..framework.stacks.stack import Results, gathered_results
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
    """`parts` are those with any of the resultants, `numbers` says which, and `places` where they act."""

    def __init__(
        self, prototypes: Sequence[CompositeSection], index: Array, resultants: tuple[str, ...]
    ) -> None:
        shared = [
            tuple(name for name in resultants if name in part.resultants) for part in prototypes[0].parts
        ]
        self.resultants, self.numbers = resultants, [number for number, own in enumerate(shared) if own]
        self.places = tuple([resultants.index(name) for name in shared[n]] for n in self.numbers)
        self.parts = tuple(
            stack_sections([each.parts[n] for each in prototypes], index, shared[n]) for n in self.numbers
        )
        tangent = np.zeros((len(index), len(resultants), len(resultants)))
        for part, places in zip(self.parts, self.places):
            tangent[:, np.c_[places], places] += part.get_initial_tangent()
        super().__init__(prototypes, index, tangent)
        for part in self.parts:
            self.adopt(part)
        self.linear = all(part.linear for part in self.parts)
        self.symmetric = all(part.symmetric for part in self.parts)

    @range_kernel
    def send(self) -> None:
        for point in special.each(self):
            for part, places in zip(point.parts, self.places):
                part.ask(point.strain[places])
        for part in self.parts:
            part.send()
        for point in special.each(self):
            point.stress, point.tangent = 0.0, 0.0
            for part, places in zip(point.parts, self.places):
                point.stress[places] += part.stress
                for i, place in enumerate(places):
                    point.tangent[place, places] += part.tangent[i]

    def get_result_sources(self) -> list[str] | None:
        return ["strain", "stress"]

    def get_results(self, row: int) -> dict[str, Any]:
        count = len(self.prototypes[0].parts)
        forces = np.zeros((count, len(ALL_RESULTANTS), *self.stress.shape[2:]))
        own: list[Results] = [{}] * count
        for number, part, places in zip(self.numbers, self.parts, self.places):
            columns = [ALL_RESULTANTS.index(self.resultants[place]) for place in places]
            forces[number, columns], own[number] = part.stress[row], part.get_results(row)
        return gathered_results(own) | {"part_resultants": forces[:, :6]}
