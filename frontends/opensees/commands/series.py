"""The command timeSeries."""

from __future__ import annotations

import math
from collections.abc import Callable
from os import PathLike
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from ....framework.base.arrays import Array
from ....framework.base.errors import ModelError
from ....framework.base.validation import as_numbers, as_positive
from ....framework.kernels.small import count_below
from ....framework.model.time_loads import Curve, Straight
from ..model.arguments import ANY, NUMBER, NUMBERS, PRESENT, Argument, Arguments
from ..model.script import current


@attrs.frozen(eq=False)
class Sine(Curve):
    start: float
    end: float
    period: float
    factor: float
    phase: float
    mean: float

    _mirrored = ("start", "end", "period", "factor", "phase", "mean")

    def _at(self, time: float) -> float:
        if not self.start <= time <= self.end:
            return 0.0
        return (
            self.factor * math.sin(2 * math.pi * (time - self.start) / self.period + self.phase) + self.mean
        )


@attrs.frozen(eq=False)
class EvenPath(Curve):
    """As in OpenSees, the value is `afterwards` from the last point on, not only beyond it."""

    values: Array = attrs.field(converter=np.array)
    start: float
    dt: float
    afterwards: float

    _mirrored = ("values", "start", "dt", "afterwards")

    def _at(self, time: float) -> float:
        place = (time - self.start) / self.dt
        if not 0 <= place < len(self.values) - 1:
            return 0.0 if place < 0 else self.afterwards
        before = int(place)
        low, high = self.values[before], self.values[before + 1]
        return float(low + (high - low) * (place - before))


@attrs.frozen(eq=False)
class TimedPath(Curve):
    values: Array = attrs.field(converter=np.array)
    times: Array = attrs.field(converter=np.array)
    afterwards: float

    _mirrored = ("values", "times", "afterwards")

    def _at(self, time: float) -> float:
        if not self.times[0] < time <= self.times[-1]:
            return self.afterwards if time > self.times[-1] else self.values[0] * (time == self.times[0])
        after = count_below(self.times, time)
        share = (time - self.times[after - 1]) / (self.times[after] - self.times[after - 1])
        return float(self.values[after - 1] + (self.values[after] - self.values[after - 1]) * share)


def _factor(given: Arguments) -> float:
    return float(given.flags(factor=NUMBER).get("factor", 1.0))


def _trig(given: Arguments) -> Sine:
    start, end, period = given.named("tStart tEnd period")
    flags = given.flags(factor=NUMBER, shift=NUMBER, zeroShift=NUMBER)
    factor, mean = flags.get("factor", 1.0), flags.get("zeroShift", 0.0)
    if abs(mean) > abs(factor):
        raise ModelError("-zeroShift must not be larger than -factor.")
    delay = as_positive(period, "period") / (2 * math.pi) * math.asin(mean / factor if mean else 0.0)
    return Sine(start, end, period, factor, flags.get("shift", 0.0) - delay, mean)


def _column(flags: dict[str, Any], listed: str, filed: str) -> list[float]:
    if listed in flags and filed in flags:
        raise ModelError(f"Give -{listed} or -{filed}, not both.")
    if filed not in flags:
        return list(flags.get(listed, []))
    try:
        words = Path(flags[filed]).read_text(encoding="utf-8-sig").split()
        return list(as_numbers(map(float, words), f"-{filed}"))
    except (OSError, TypeError, ValueError) as error:
        raise ModelError(f"-{filed} needs a text file of numbers between blanks: {error}") from None


def _path(given: Arguments) -> Curve:
    flags = given.flags(
        **dict.fromkeys(["dt", "factor", "startTime"], NUMBER),
        **dict.fromkeys(["values", "time"], NUMBERS),
        **dict.fromkeys(["filePath", "fileTime"], ANY),
        **dict.fromkeys(["useLast", "prependZero"], PRESENT),
    )
    values = [flags.get("factor", 1.0) * each for each in _column(flags, "values", "filePath")]
    times = _column(flags, "time", "fileTime")
    if not values or bool(times) == bool(flags.get("dt")):
        raise ModelError("A Path needs -values or -filePath, and one of -dt, -time and -fileTime.")
    afterwards = values[-1] if "useLast" in flags else 0.0
    if not times:
        values = [0.0] * ("prependZero" in flags) + values
        return EvenPath(values, flags.get("startTime", 0.0), as_positive(flags["dt"], "-dt"), afterwards)
    if "prependZero" in flags or flags.get("startTime"):
        raise ModelError("-prependZero and -startTime are unsupported with listed times. Change the times.")
    if len(times) != len(values) or (np.diff(times) < 0).any():
        raise ModelError(f"The {len(values)} values need as many times, in rising order.")
    return TimedPath(values, times, afterwards)


_SERIES: dict[str, Callable[[Arguments], Curve]] = {
    "Constant": lambda given: Straight(_factor(given), 0.0),
    "Linear": lambda given: Straight(0.0, _factor(given)),
    "Trig": _trig,
    "Sine": _trig,
    "Path": _path,
}


def timeSeries(*values: Argument | PathLike[str]) -> None:
    """timeSeries('Constant', 'Linear', 'Trig' or 'Path', tag, *arguments)"""
    with Arguments("timeSeries", values) as given:
        make = given.choice("timeSeries", _SERIES)
        tag, series = current.model.series.read_new(given), make(given)
        given.finish()
        current.model.series[tag] = series
