"""What the materials that hold one other material share."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any

import attrs
import numpy as np

from ...framework.base.arrays import Array
from ...framework.base.errors import ModelError
from ...framework.base.validation import as_finite, as_items, as_numbers, is_number, read_only, settle
from ...framework.material.material import Material, StackedMaterial, own_material, stack_materials
from ...framework.stacks.timed import TimedStack


@attrs.define(slots=False, eq=False, on_setattr=read_only)
class Wrapper(StackedMaterial):
    material: Material

    def __attrs_post_init__(self) -> None:
        settle(self, material=own_material(self.material, f"The material of {type(self).__name__}"))


class WrapperStack(TimedStack):
    """Points with one point of `inner` each, whose results they pass on."""

    def __init__(self, prototypes: Sequence[Any], index: Array) -> None:
        self.inner = stack_materials([each.material for each in prototypes], index)
        super().__init__(prototypes, index, self.inner.get_initial_tangent())
        self.adopt(self.inner)

    def strain_inner(self, strain: Array) -> tuple[Array, Array]:
        self.inner.set_trial_strain(strain)
        return self.inner.get_stress(), self.inner.get_tangent()

    def get_results(self, row: int) -> dict[str, Any]:
        return dict(self.inner.get_results(row))


def alike(pairs: Iterable[tuple[Any, float]]) -> tuple[list[tuple[Any, float]], Array]:
    """The distinct pairs of a function and a time, so that each is evaluated once, and which is whose."""
    seen: dict[Any, tuple[int, tuple[Any, float]]] = {}
    which = [
        seen.setdefault((each if isinstance(each, Hashable) else id(each), time), (len(seen), (each, time)))[
            0
        ]
        for each, time in pairs
    ]
    return [pair for _, pair in seen.values()], np.array(which)


Course = float | Callable[[float], float] | tuple[tuple[float, ...], ...]


def as_course(value: Any, what: str) -> Course:
    """A number, a function of time, or a table of (time, value)."""
    if callable(value):
        return value  # type: ignore[no-any-return]
    if is_number(value):
        return as_finite(value, what)
    rows = as_items(value, f"{what}, if no number or function,")
    table = tuple(as_numbers(row, f"a (time, value) row of {what}", 2) for row in rows)
    if not table or np.any(np.diff([time for time, _ in table]) <= 0):
        raise ModelError(f"The times in {what} must rise, but it is {value!r}.")
    return table


def value_at(course: Course, time: float) -> float:
    if isinstance(course, tuple):
        times, values = np.transpose(course)
        return float(np.interp(time, times, values))
    return as_finite(course(time), f"The value of {course!r} at {time:g}") if callable(course) else course


def corners(course: Course) -> Sequence[float]:
    """The times at which a course is not smooth. A function may list them as its `corners`."""
    return [time for time, _ in course] if isinstance(course, tuple) else getattr(course, "corners", ())
