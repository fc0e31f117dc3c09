"""What the materials that hold one other material share."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from typing import Any, TypeVar

import attrs
import numpy as np

from ...framework.base.arrays import Array
from ...framework.base.validation import read_only, settle
from ...framework.material.material import Material, StackedMaterial, own_material, stack_materials
from ...framework.stacks.timed import TimedStack

Function = TypeVar("Function")


@attrs.define(slots=False, eq=False, on_setattr=read_only)
class Wrapper(StackedMaterial):
    material: Material

    def __attrs_post_init__(self) -> None:
        settle(self, material=own_material(self.material, f"The material of {type(self).__name__}"))


class WrapperStack(TimedStack):
    """Points with one point of `inner` each, whose results they pass on."""

    def __init__(self, prototypes: Sequence[Wrapper], index: Array) -> None:
        self.inner = stack_materials([each.material for each in prototypes], index)
        super().__init__(prototypes, index, self.inner.get_initial_tangent())
        self.adopt(self.inner)

    def get_result_sources(self) -> list[str] | None:
        return ["strain", "stress"]

    def get_results(self, row: int) -> dict[str, Any]:
        return dict(self.inner.get_results(row))


def alike(pairs: Iterable[tuple[Function, float]]) -> tuple[list[tuple[Function, float]], Array]:
    """The distinct pairs of a function and a time, so that each is evaluated once, and which is whose."""
    seen: dict[Hashable, tuple[int, tuple[Function, float]]] = {}
    which = []
    for function, time in pairs:
        key = function if isinstance(function, Hashable) else id(function), time
        which.append(seen.setdefault(key, (len(seen), (function, time)))[0])
    return [pair for _, pair in seen.values()], np.array(which)
