"""The choice of time steps in creep."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...framework.base.arrays import TINY, Array, Numbers
from ...framework.base.errors import ModelError
from ...framework.base.storable import stored
from ...framework.base.validation import as_numbers, is_number

TOLERANCE = 5e-4

# Steps as shares of the time since the last event; the first as a share of the way to the next stop.
_FIRST, _SHORTEST, _LONGEST = 1e-4, 1e-3, 0.5
# A step spans this many roundings of its date, so that its length keeps three digits.
_LEAST_ULPS = 1e3
_MANTISSA_BITS = np.finfo(float).nmant

Watched = Sequence[tuple[Array, float]]
"""Quantities whose curves the steps must follow, each with the size below which it is noise."""


def as_times(value: float | Numbers, what: str) -> tuple[float, ...]:
    times = as_numbers([value] if is_number(value) else value, what)
    if not times:
        raise ModelError(f"{what} must list at least one time.")
    for earlier, later in itertools.pairwise(times):
        if later < earlier:
            raise ModelError(f"Time cannot run backwards, but {what} goes from {earlier:g} to {later:g}.")
    return times


def _least_step(date: float) -> float:
    return _LEAST_ULPS * math.pow(2.0, math.floor(math.log2(max(abs(date), TINY))) - _MANTISSA_BITS)


def end_towards(stop: float, time: float, next_length: float) -> float:
    """Where the next of some equal steps from `time` to `stop` ends."""
    steps = float(np.ceil((stop - time) / max(next_length or _FIRST * (stop - time), _least_step(stop))))
    return stop if steps <= 1 else time + (stop - time) / steps


def judge_step(error: float, event: float, start: float, end: float, planned: float) -> tuple[bool, float]:
    """Whether a step stands whose `error` is this multiple of the tolerance, and the next length."""
    length, shortest = end - start, max(_SHORTEST * (start - event), _least_step(end))
    ideal = 0.9 * length / math.sqrt(error)
    if error > 2 and length > 1.01 * shortest:
        return False, max(ideal, length / 10, shortest)
    return True, max(min(ideal, _LONGEST * (end - event), 3 * max(length, planned)), shortest)


@stored("Pace", "tolerance event time watched rates last_length next_length")
class Pace(NamedTuple):
    """Steps that start short after an `event` and grow as the response straightens.

    A step stands if its end lies near the straight line through the last two: h^2 |x''| / 2 is at most
    `tolerance` times the largest |x| since the event.
    """

    tolerance: float
    event: float
    time: float
    watched: Watched
    rates: Sequence[Array] = ()
    last_length: float = 0.0
    next_length: float = 0.0

    def get_end(self, stop: float) -> float:
        """Where the next step towards `stop` ends."""
        return end_towards(stop, self.time, self.next_length)

    def judge(self, end: float, watched: Watched) -> tuple[bool, Pace]:
        """Whether a step to `end` stands, and the pace after it or for another try."""
        length, error = end - self.time, TINY
        rates = [(new - old) / length for (new, _), (old, _) in zip(watched, self.watched)]
        sizes = [
            max(float(np.abs(new).max(initial=0.0)), noise, before)
            for (new, noise), (_, before) in zip(watched, self.watched)
        ]
        for rate, last, size in zip(rates, self.rates, sizes):
            bend = np.abs(rate - last).max(initial=0.0) * length**2 / (length + self.last_length)
            error = max(error, bend / (size or 1.0))
        stands, following = judge_step(error / self.tolerance, self.event, self.time, end, self.next_length)
        if not stands:
            return False, self._replace(next_length=following)
        reached = [(new, size) for (new, _), size in zip(watched, sizes)]
        return True, Pace(self.tolerance, self.event, end, reached, rates, length, following)


def stops_between(start: float, end: float, events: Sequence[float], steps: int | None) -> list[float]:
    """The times after `start` on which a step must end: the events, and the ends of any equal steps."""
    inner = [time for time in events if start < time < end]
    equal = np.linspace(start, end, (steps or 1) + 1)[1:-1].tolist()
    return sorted({*inner, *equal, end}) if end > start else []
