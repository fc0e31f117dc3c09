"""The choice of a driver's time steps."""

from __future__ import annotations

import numpy as np

from ...framework.base.arrays import TINY, Array
from ...framework.kernels.holders import Rows, scalar
from ..creep.time_steps import end_towards, judge_step

# A scaled strain or stress below this share of the largest of both is noise, which steps need not follow.
_NOISE = 1e-6


class PointPace(Rows):
    """A `Pace` that is compiled. The two rows of `watched` are the strains and the stresses."""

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
        return end_towards(stop, self.time, self.next_length)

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
        stands, self.next_length = judge_step(
            error / self.tolerance, self.event, self.time, end, self.next_length
        )
        if stands:
            self.time, self.last_length = end, length
            self.watched, self.rates, self.sizes = watched, rates, sizes
        return stands
