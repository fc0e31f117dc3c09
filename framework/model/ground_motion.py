"""An acceleration of all supports together."""

from __future__ import annotations

from os import PathLike
from pathlib import Path
from typing import cast

import attrs
import numpy as np

from ..base.arrays import Array, Numbers
from ..base.dofs import TRANSLATIONS
from ..base.errors import ModelError
from ..base.validation import (
    as_choice,
    as_count,
    as_direction,
    as_instance,
    as_positive,
    finite,
    optional,
    positive,
    read_only,
    settle,
)
from ..kernels.holders import is_built_in
from .loads import GroundAcceleration, Load, LoadReceiver, TimeFunction
from .time_loads import Curve, TimeTable, as_curve, as_samples

# A time that passes the end of a table by less than this share of it is round-off.
_TABLE_ROUND_OFF = 1e-12
# So is one that lies outside the samples by less than this share of their step.
_SAMPLE_ROUND_OFF = 1e-6


@attrs.frozen(eq=False)
class _Samples(Curve):
    values: Array
    dt: float
    start: float
    factor: float

    _mirrored = ("values", "dt", "start", "factor")

    def _at(self, time: float) -> float:
        place, last = (time - self.start) / self.dt, len(self.values) - 1
        if not -_SAMPLE_ROUND_OFF <= place <= last + _SAMPLE_ROUND_OFF:
            return 0.0
        before = min(int(place), last - 1)
        low, high = self.values[before], self.values[before + 1]
        return float(self.factor * (low + (place - before) * (high - low)))


@attrs.frozen(eq=False)
class _Delayed(Curve):
    """A curve that holds from its `first` time to its `last`."""

    curve: Curve
    first: float
    last: float
    start: float
    factor: float

    _mirrored = ("curve", "first", "last", "start", "factor")

    def _at(self, time: float) -> float:
        own = time - self.start
        is_within = self.first <= own <= self.last * (1 + _TABLE_ROUND_OFF)
        return self.factor * self.curve._at(own) if is_within else 0.0


def curve_of(motion: GroundAcceleration) -> Curve:
    is_plain = isinstance(motion, GroundMotion) and is_built_in(motion.get_acceleration)
    return cast(GroundMotion, motion)._get_curve() if is_plain else as_curve(motion.get_acceleration)


@attrs.define(eq=False, on_setattr=read_only)
class GroundMotion(Load):
    """The ground accelerates by a_g(t) along `direction`: "ux", "uy", "uz" or a vector.

    It loads the masses with -M r a_g, where r is a unit translation, and results are relative to the
    ground. `values` are samples `dt` apart, the first at the time `start`, with straight lines between them
    and zero outside; or a `TimeTable` or function. a_g is `factor` times the values, in the model's units.
    """

    direction: str | Numbers
    values: Numbers | TimeFunction = attrs.field(
        repr=lambda values: repr(values) if callable(values) else f"<{len(values)}>"
    )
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
        if not callable(self.values):
            settle(self, values=as_samples(self.values, "values of GroundMotion"))

    @classmethod
    def from_file(
        cls,
        path: str | PathLike[str],
        direction: str | Numbers,
        *,
        dt: float | None = None,
        factor: float = 1.0,
        start: float | None = None,
        column: int | None = None,
        decimal: str | None = None,
        skip: int = 0,
    ) -> GroundMotion:
        """Read a PEER AT2 record, one column of accelerations, or columns of time and acceleration.

        The values are taken as they stand: for a record in g, give `factor=9.81` or its like. One column
        needs `dt`, unless a title states it. `start` replaces the file's first time. Where the file is
        ambiguous, the error asks for `column` (0 is the time), `decimal` or the title lines to `skip`.
        """
        from .record_files import RecordFile

        file = RecordFile(
            Path(as_instance(path, "path", (str, PathLike))),
            None if decimal is None else as_choice(decimal, "decimal", (".", ",")),
            as_count(skip, "skip", 0),
        )
        samples = file.read(
            None if dt is None else as_positive(dt, "dt"),
            None if column is None else as_count(column, "column"),
        )
        if start is None and samples.start < 0:
            raise file.fault(
                file.rows[0].line, "The record starts before the time 0. Give start=0 to shift it."
            )
        return cls(
            direction,
            samples.values,
            samples.dt,
            factor=factor,
            start=samples.start if start is None else start,
        )

    @property
    def vector(self) -> tuple[float, ...]:
        """The direction's three global components."""
        if isinstance(self.direction, str):
            return tuple(float(self.direction == name) for name in TRANSLATIONS)
        return tuple(self.direction)

    @property
    def end(self) -> float | None:
        """The time of the last sample."""
        if isinstance(self.values, TimeTable):
            return self.start + float(self.values.times[-1])
        return (
            None
            if callable(self.values) or self.dt is None
            else self.start + (len(self.values) - 1) * self.dt
        )

    def _get_curve(self) -> Curve:
        if not callable(self.values):
            assert self.dt is not None and isinstance(self.values, np.ndarray)
            return _Samples(self.values, self.dt, self.start, self.factor)
        first, last = self.values.times[[0, -1]] if isinstance(self.values, TimeTable) else (0.0, np.inf)
        return _Delayed(as_curve(self.values), first, last, self.start, self.factor)

    def get_acceleration(self, time: float) -> float:
        return self._get_curve()(time)

    def apply(self, pattern: LoadReceiver, factor: float) -> None:
        if any(self.vector[pattern.domain.ndim :]):
            raise ModelError(
                f"A GroundMotion along {self.direction} leaves this {pattern.domain.ndim}D model."
            )
        pattern.add_ground_motion(self, factor)
