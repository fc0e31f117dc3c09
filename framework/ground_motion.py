"""An acceleration of all supports together."""

from __future__ import annotations

from os import PathLike
from typing import Any

import attrs

from .dofs import TRANSLATIONS
from .errors import ModelError
from .loads import Load
from .pattern import Pattern
from .time_loads import Schedule, as_samples, value_at
from .validation import as_choice, as_direction, finite, optional, positive, read_only, settle


@attrs.define(eq=False, on_setattr=read_only)
class GroundMotion(Load):
    """The ground accelerates by a_g(t) along `direction`: "ux", "uy", "uz" or a vector.

    It loads the masses with -M r a_g, where r is a unit translation, and results are relative to the
    ground. `values` are samples `dt` apart, the first at the time `start`, with straight lines between them
    and zero outside; or a function of time. a_g is `factor` times the values, in the model's own units.
    """

    direction: Any
    values: Any = attrs.field(repr=lambda values: repr(values) if callable(values) else f"<{len(values)}>")
    dt: float | None = attrs.field(default=None, validator=optional(positive))
    factor: float = attrs.field(default=1.0, kw_only=True, validator=finite)
    start: float = attrs.field(default=0.0, kw_only=True, validator=finite)

    def __attrs_post_init__(self) -> None:
        if isinstance(self.direction, str):
            as_choice(self.direction, "direction of GroundMotion", TRANSLATIONS)
        else:
            settle(self, direction=as_direction(self.direction, "direction of GroundMotion"))
        if isinstance(self.values, str | PathLike):
            raise ModelError("To read a record, use GroundMotion.from_file(path, direction).")
        if callable(self.values) != (self.dt is None):
            raise ModelError("A GroundMotion takes either samples and their dt, or a function of time alone.")
        if self.dt is not None:
            settle(self, values=as_samples(self.values, "values of GroundMotion"))

    @property
    def vector(self) -> tuple[float, ...]:
        """The direction's three global components."""
        if isinstance(self.direction, str):
            return tuple(float(self.direction == name) for name in TRANSLATIONS)
        return tuple(self.direction)

    @property
    def end(self) -> float | None:
        """The time of the last sample."""
        return None if self.dt is None else self.start + (len(self.values) - 1) * self.dt

    def get_acceleration(self, time: float) -> float:
        if self.dt is None:
            return self.factor * value_at(self.values, time - self.start) if time >= self.start else 0.0
        place, last = (time - self.start) / self.dt, len(self.values) - 1
        if not -1e-6 <= place <= last + 1e-6:
            return 0.0
        before = min(int(place), last - 1)
        low, high = self.values[before : before + 2].tolist()
        return float(self.factor * (low + (place - before) * (high - low)))

    def apply(self, pattern: Pattern, factor: float) -> None:
        if not isinstance(pattern, Schedule):
            raise ModelError("A GroundMotion can go only to a TransientAnalysis, and not into a TimeLoad.")
        if any(self.vector[pattern.domain.ndim :]):
            raise ModelError(
                f"A GroundMotion along {self.direction} leaves this {pattern.domain.ndim}D model."
            )
        pattern.ground.append((self, factor))
