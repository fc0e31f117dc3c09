"""The choice of a driver's time steps."""

from __future__ import annotations

import math

import numpy as np

from ...framework.base.arrays import TINY, Array
from ...framework.kernels.holders import Rows, scalar

# Steps as shares of the time since the last event; the first as a share of the way to the next stop.
_FIRST, _SHORTEST, _LONGEST = 1e-4, 1e-3, 0.5
# A step spans this many roundings of its date, so that its length keeps three digits.
_LEAST_ULPS = 1e3
# A scaled strain or stress below this share of the largest of both is noise, which steps need not follow.
_NOISE = 1e-6
_MANTISSA_BITS = np.finfo(float).nmant


def _least_step(date: float) -> float:
    return _LEAST_ULPS * 2.0 ** (math.floor(math.log2(max(abs(date), TINY))) - _MANTISSA_BITS)


class PointPace(Rows):
    """Steps that start short after an `event` and grow as the response straightens.

    A step stands if its end lies near the straight line through the last two: h^2 |x''| / 2 is at most
    `tolerance` times the largest |x| since the event. The two rows of `watched` are the strains and stresses.
    """

    tolerance = scalar(0.0)
    event = scalar(0.0)
    time = scalar(0.0)
    last_length = scalar(0.0)
    next_length = scalar(0.0)

    def __init__(self, tolerance: float, width: int) -> None:
        self.tolerance, self.sizes = tolerance, np.zeros((1, 2))
        self.watched, self.rates = np.zeros((2, 1, 2, width))

    def restart(self, time: float, watched: Array) -> None:
        self.event = self.time = time
        self.move_to(time, watched)

    def move_to(self, time: float, watched: Array) -> None:
        """Go on after a step that could not be judged."""
        self.time, self.last_length, self.next_length = time, 0.0, time - self.time
        self.watched, self.sizes[:] = watched, _NOISE * np.abs(watched).max()

    def get_end(self, stop: float) -> float:
        """Where the next step towards `stop` ends."""
        length = max(self.next_length or _FIRST * (stop - self.time), _least_step(stop))
        steps = np.ceil((stop - self.time) / length)
        return stop if steps <= 1 else self.time + (stop - self.time) / float(steps)

    def judge(self, end: float, watched: Array) -> bool:
        """Whether a step to `end` stands. If not, the next try is shorter."""
        length, error = end - self.time, TINY
        rates, sizes = (
            (watched - self.watched) / length,
            np.maximum(self.sizes, _NOISE * np.abs(watched).max()),
        )
        for k in range(len(sizes)):
            sizes[k] = max(sizes[k], np.abs(watched[k]).max())
            if self.last_length > 0:
                bend = np.abs(rates[k] - self.rates[k]).max() * length**2 / (length + self.last_length)
                error = max(error, bend / (sizes[k] or 1.0))
        ideal = 0.9 * length * math.sqrt(self.tolerance / error)
        shortest = max(_SHORTEST * (self.time - self.event), _least_step(end))
        if error > 2 * self.tolerance and length > 1.01 * shortest:
            self.next_length = max(ideal, length / 10, shortest)
            return False
        longest = min(_LONGEST * (end - self.event), 3 * max(length, self.next_length))
        self.time, self.last_length, self.next_length = end, length, max(min(ideal, longest), shortest)
        self.watched, self.rates, self.sizes = watched, rates, sizes
        return True
