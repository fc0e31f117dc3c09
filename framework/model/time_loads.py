"""Loads that follow time."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod

import attrs
import numpy as np

from ..base.arrays import Array, Numbers
from ..base.errors import ModelError, function_name
from ..base.validation import as_finite, as_numbers, read_only
from ..kernels.holders import Compilable, is_built_in
from ..kernels.small import interpolate
from .loads import Load, LoadCase, LoadReceiver, TimeFunction, as_case


def as_samples(values: Numbers, what: str) -> Array:
    """Two or more finite numbers, as a read-only array."""
    is_clean = isinstance(values, np.ndarray) and values.ndim == 1 and values.dtype.kind == "f"
    is_clean = is_clean or (type(values) is list and set(map(type, values)) == {float})
    samples = np.array(values if is_clean else as_numbers(values, what), float)
    if not np.isfinite(samples).all():
        as_numbers(values, what)
    if len(samples) < 2:
        raise ModelError(f"{what} must hold at least two numbers, not {len(samples)}.")
    samples.flags.writeable = False
    return samples


def value_at(function: TimeFunction, time: float) -> float:
    """A user's function of time, with its answer checked."""
    value = function(time)
    if isinstance(value, float) and math.isfinite(value):
        return value
    value = (
        np.asarray(value).item() if isinstance(value, np.ndarray | np.bool_) and value.size == 1 else value
    )
    name = function_name(function)
    return as_finite(
        int(value) if isinstance(value, bool) else value, f"The value of {name} at time {time:g}"
    )


class Curve(Compilable, ABC):
    """A function of time that kernels can run too."""

    @abstractmethod
    def _at(self, time: float) -> float: ...

    def __call__(self, time: float) -> float:
        return float(self._at(time))


@attrs.frozen
class Straight(Curve):
    start: float
    slope: float

    _mirrored = ("start", "slope")

    def _at(self, time: float) -> float:
        return self.start + self.slope * time


@attrs.frozen
class _Called(Curve):
    function: TimeFunction

    _mirrored = None

    def _at(self, time: float) -> float:
        return value_at(self.function, time)


def as_curve(function: TimeFunction) -> Curve:
    return function if isinstance(function, Curve) and is_built_in(type(function)) else _Called(function)


def _as_times(times: Numbers) -> Array:
    return as_samples(times, "times of TimeTable")


def _as_values(values: Numbers) -> Array:
    return as_samples(values, "values of TimeTable")


@attrs.define(eq=False, on_setattr=read_only, repr=False)
class TimeTable(Curve):
    """A function of time that is linear between `values` at rising `times`, and level beyond the ends."""

    times: Array = attrs.field(converter=_as_times)
    values: Array = attrs.field(converter=_as_values)

    _mirrored = ("times", "values")

    def __attrs_post_init__(self) -> None:
        times, values = self.times, self.values
        if len(times) != len(values):
            raise ModelError(f"A TimeTable has {len(times)} times but {len(values)} values.")
        for place in np.flatnonzero(np.diff(times) <= 0):
            raise ModelError(
                f"The times of a TimeTable must rise, but {times[place + 1]:g} follows {times[place]:g}."
            )

    def _at(self, time: float) -> float:
        return interpolate(time, self.times, self.values)

    def __repr__(self) -> str:
        return f"<TimeTable of {len(self.times)} values from {self.times[0]:g} to {self.times[-1]:g}>"


@attrs.define(eq=False, on_setattr=read_only)
class TimeLoad(Load):
    """`loads` times `function(time)`, where the function is a `TimeTable` or any callable.

    In a `TransientAnalysis` the time is that of the motion. In a `StaticAnalysis` the load factor serves
    as a pseudo-time.
    """

    loads: LoadCase = attrs.field(converter=as_case)
    function: TimeFunction

    def __attrs_post_init__(self) -> None:
        if not callable(self.function):
            raise ModelError(
                "A TimeLoad follows a function of time or a TimeTable(times, values), "
                f"not a {type(self.function).__name__}."
            )

    def apply(self, pattern: LoadReceiver, factor: float) -> None:
        pattern.add_timed(LoadCase(self.loads.name, self.loads, factor=factor), self.function)
