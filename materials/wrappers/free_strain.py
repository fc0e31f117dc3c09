"""Materials that subtract a strain of their own: stress = material(strain - free strain).

Source: the object-model thesis, chapter 6.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Self

import attrs
import numpy as np

from ...framework.base.arrays import Array, Numbers
from ...framework.base.errors import ModelError, shown
from ...framework.base.validation import finite, is_number, read_only, settle
from ...framework.kernels.links import range_kernel
from ...framework.kernels.special import each
from ...framework.stacks.response import ResponseStack
from .curves import Curves
from .time_functions import TimeFunction, as_time_function, corners_of
from .wrapper import Wrapper, WrapperStack, alike

# The share of the prestress that Newton's method may miss: little more than round-off.
_PRESTRESS_TOLERANCE = 1e-12


@attrs.define(slots=False, eq=False, on_setattr=read_only)
class InitialStrain(Wrapper):
    """stress = material(strain - `strain`): the material is free of stress at that strain.

    A tendon that is too short has a negative one.
    """

    strain: float = attrs.field(validator=finite)

    @classmethod
    def make_stack(cls, prototypes: Sequence[Self], index: Array) -> ResponseStack:
        return FreeStrainStack(prototypes, index, [(own.strain, 0.0) for own in prototypes])


@attrs.define(slots=False, eq=False, on_setattr=read_only)
class Prestress(Wrapper):
    """A bonded part that has `stress` at zero strain, that is, before the section shortens under it.

    It is an `InitialStrain` whose `strain` is found on the material's own loading curve.
    """

    stress: float = attrs.field(validator=finite)
    strain: float = attrs.field(init=False, repr=False)

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        twin, stretch = self.material.copy(), 0.0
        for _ in range(100):
            twin.set_trial_strain(stretch)
            missing, tangent = self.stress - twin.get_stress(), twin.get_tangent()
            if abs(missing) <= _PRESTRESS_TOLERANCE * abs(self.stress):
                settle(self, strain=-stretch)
                return
            if tangent <= 0:
                break
            stretch += missing / tangent
        raise ModelError(f"{shown(self.material)} does not reach the prestress {shown(self.stress)}.")

    @classmethod
    def make_stack(cls, prototypes: Sequence[Self], index: Array) -> ResponseStack:
        return FreeStrainStack(prototypes, index, [(own.strain, 0.0) for own in prototypes])


def _as_temperature(value: float | Callable[[float], float] | Iterable[Numbers]) -> TimeFunction:
    return as_time_function(value, "temperature of ThermalStrain")


@attrs.define(slots=False, eq=False, on_setattr=read_only)
class ThermalStrain(Wrapper):
    """stress = material(strain - alpha temperature).

    `temperature` is the rise since the material was free of stress: a number, a function of the calendar
    time, or a table of (time, rise) that is level beyond its ends.
    """

    alpha: float = attrs.field(validator=finite)
    temperature: TimeFunction = attrs.field(converter=_as_temperature)

    @classmethod
    def make_stack(cls, prototypes: Sequence[Self], index: Array) -> ResponseStack:
        functions = [(own.temperature, 0.0) for own in prototypes]
        return FreeStrainStack(prototypes, index, functions, np.array([e.alpha for e in prototypes])[index])


def _as_shrinkage(value: Callable[[float], float] | Iterable[Numbers]) -> TimeFunction:
    if is_number(value):
        raise ModelError("Shrinkage takes a function or a table. For a constant, use InitialStrain.")
    return as_time_function(value, "shrinkage of Shrinkage")


@attrs.define(slots=False, eq=False, on_setattr=read_only)
class Shrinkage(Wrapper):
    """stress = material(strain - (shrinkage(age) - shrinkage(age when the material joined the structure))).

    `shrinkage` is negative for shortening: a function of the age, such as `Eurocode2Shrinkage`, or a table
    of (age, strain). The age is the calendar time less `cast`.
    """

    shrinkage: TimeFunction = attrs.field(converter=_as_shrinkage)
    cast: float = attrs.field(default=0.0, kw_only=True, validator=finite)

    @classmethod
    def make_stack(cls, prototypes: Sequence[Self], index: Array) -> ResponseStack:
        return ShrinkageStack(prototypes, index, [(own.shrinkage, own.cast) for own in prototypes])


class FreeStrainStack(WrapperStack):
    """Each prototype has a time function and its zero in `functions`, and each point a `factor`."""

    free_strain: Array
    least_age = -math.inf

    def __init__(
        self,
        prototypes: Sequence[Wrapper],
        index: Array,
        functions: Iterable[tuple[TimeFunction, float]],
        factor: float | Array = 1.0,
    ) -> None:
        super().__init__(prototypes, index)
        self.functions, which = alike(functions)
        self.which, self.factor = which[index], np.full(self.size, factor, float)
        self.curves = Curves(self.functions, self.least_age)
        self.runs_in_python = not self.curves.are_constant
        self.declare(free_strain=np.zeros(self.size))

    def follow_clock(self) -> None:
        self.curves.move_to(self.time)

    def get_free_strain(self) -> Array:
        return self.factor * self.curves.values[self.which]  # type: ignore[no-any-return]

    @range_kernel
    def send(self) -> None:
        self.follow_clock()
        for point in each(self):
            point.free_strain = point.get_free_strain()
            point.inner.ask(point.strain - point.free_strain)
        self.inner.send()
        for point in each(self):
            point.stress, point.tangent = point.inner.stress, point.inner.tangent

    def describe_unseen(self, rows: Array) -> str | None:
        self.follow_clock()
        kind = type(self.prototypes[0]).__name__
        return f"ignores the strain of {kind}" if self.get_free_strain()[rows].any() else None

    def get_events(self) -> Iterable[float]:
        return [zero + time for function, zero in self.functions for time in corners_of(function)]

    def get_result_sources(self) -> list[str] | None:
        return ["strain", "stress", "free_strain"]

    def get_results(self, row: int) -> dict[str, Any]:
        results = super().get_results(row)
        return results | {"free_strain": results.get("free_strain", 0.0) + self.free_strain[row]}


class ShrinkageStack(FreeStrainStack):
    least_age = 0.0

    def follow_clock(self) -> None:
        self.curves.span(self.start, self.time)

    def get_free_strain(self) -> Array:
        # Summed step by step, so that a point which is not yet active gathers none.
        change = self.curves.values[self.which] - self.curves.before[self.which]
        return self.committed["free_strain"] + change  # type: ignore[no-any-return]

    def get_events(self) -> Iterable[float]:
        return [*super().get_events(), *(cast for _, cast in self.functions)]
