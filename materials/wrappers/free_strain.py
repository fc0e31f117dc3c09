"""Materials that subtract a strain of their own: stress = material(strain - free strain).

Source: the object-model thesis, chapter 6.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import attrs
import numpy as np

from ...framework.base.arrays import Array
from ...framework.base.errors import ModelError
from ...framework.base.validation import finite, is_number, read_only, settle
from ...framework.stacks.response import ResponseStack
from .wrapper import Wrapper, WrapperStack, alike, as_course, corners, value_at


@attrs.define(slots=False, eq=False, on_setattr=read_only)
class InitialStrain(Wrapper):
    """stress = material(strain - `strain`): the material is free of stress at that strain.

    A tendon that is too short has a negative one.
    """

    strain: float = attrs.field(validator=finite)

    @classmethod
    def make_stack(cls, prototypes: Sequence[Any], index: Array) -> ResponseStack:
        return FreeStrainStack(prototypes, index, [(each.strain, 0.0) for each in prototypes])


@attrs.define(slots=False, eq=False, on_setattr=read_only)
class Prestress(Wrapper):
    """A bonded part that has `stress` at zero strain, that is, before the section shortens under it.

    It is an `InitialStrain` whose `strain` is found on the material's own loading curve.
    """

    stress: float = attrs.field(validator=finite)
    strain: float = attrs.field(init=False, repr=False)

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        probe, stretch = self.material.copy(), 0.0
        for _ in range(100):
            probe.set_trial_strain(stretch)
            missing, tangent = self.stress - probe.get_stress(), probe.get_tangent()
            if abs(missing) <= 1e-12 * abs(self.stress):
                settle(self, strain=-stretch)
                return
            if tangent <= 0:
                break
            stretch += missing / tangent
        raise ModelError(f"{self.material!r} does not reach the prestress {self.stress!r}.")

    @classmethod
    def make_stack(cls, prototypes: Sequence[Any], index: Array) -> ResponseStack:
        return InitialStrain.make_stack(prototypes, index)


@attrs.define(slots=False, eq=False, on_setattr=read_only)
class ThermalStrain(Wrapper):
    """stress = material(strain - alpha temperature).

    `temperature` is the rise since the material was free of stress: a number, a function of the calendar
    time, or a table of (time, rise) that is level beyond its ends.
    """

    alpha: float = attrs.field(validator=finite)
    temperature: Any

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        settle(self, temperature=as_course(self.temperature, "temperature of ThermalStrain"))

    @classmethod
    def make_stack(cls, prototypes: Sequence[Any], index: Array) -> ResponseStack:
        courses = [(each.temperature, 0.0) for each in prototypes]
        return FreeStrainStack(prototypes, index, courses, np.array([e.alpha for e in prototypes])[index])


@attrs.define(slots=False, eq=False, on_setattr=read_only)
class Shrinkage(Wrapper):
    """stress = material(strain - (shrinkage(age) - shrinkage(age when the material joined the structure))).

    `shrinkage` is negative for shortening: a function of the age, such as `Eurocode2Shrinkage`, or a table
    of (age, strain). The age is the calendar time less `cast`.
    """

    shrinkage: Any
    cast: float = attrs.field(default=0.0, kw_only=True, validator=finite)

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        if is_number(self.shrinkage):
            raise ModelError("Shrinkage takes a function or a table. For a constant, use InitialStrain.")
        settle(self, shrinkage=as_course(self.shrinkage, "shrinkage of Shrinkage"))

    @classmethod
    def make_stack(cls, prototypes: Sequence[Any], index: Array) -> ResponseStack:
        return ShrinkageStack(prototypes, index, [(each.shrinkage, each.cast) for each in prototypes])


class FreeStrainStack(WrapperStack):
    """`courses` has a course and its zero of time for each prototype, and `factor` one for each point."""

    free_strain: Array

    def __init__(self, prototypes: Sequence[Any], index: Array, courses: Any, factor: Any = 1.0) -> None:
        super().__init__(prototypes, index)
        self.courses, which = alike(courses)
        self.which, self.factor = which[index], factor
        self._values: dict[float, Array] = {}
        self.declare(free_strain=np.zeros(self.size))

    def evaluate(self, course: Any, time: float) -> float:
        return value_at(course, time)

    def at(self, time: float) -> Array:
        if time not in self._values:
            values = np.array([self.evaluate(course, time - zero) for course, zero in self.courses])
            self._values = dict(list(self._values.items())[-1:]) | {time: self.factor * values[self.which]}
        return self._values[time]

    def get_free_strain(self) -> Array:
        return self.at(self.time)

    def respond(self, strain: Array) -> tuple[Array, Array]:
        self.free_strain = self.get_free_strain()
        return self.strain_inner(strain - self.free_strain)

    def describe_unseen(self, rows: Array) -> str | None:
        kind = type(self.prototypes[0]).__name__
        return f"ignores the strain of {kind}" if self.get_free_strain()[rows].any() else None

    def get_events(self) -> Iterable[float]:
        return [zero + time for course, zero in self.courses for time in corners(course)]

    def get_results(self, row: int) -> dict[str, Any]:
        results = super().get_results(row)
        return results | {"free_strain": results.get("free_strain", 0.0) + self.free_strain[row]}


class ShrinkageStack(FreeStrainStack):
    def evaluate(self, course: Any, time: float) -> float:
        return value_at(course, max(time, 0.0))

    def get_free_strain(self) -> Array:
        # Summed step by step, so that a point which is not yet active gathers none.
        change = -self.at(self.start) + self.at(self.time)
        return self.committed["free_strain"] + change  # type: ignore[no-any-return]

    def get_events(self) -> Iterable[float]:
        return [*super().get_events(), *(cast for _, cast in self.courses)]
