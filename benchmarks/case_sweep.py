"""A parameter study on two workers against one, the start of the workers included."""

import math
import time

from frames import SpaceFrame
from harness import Row, at_least, in_turn, require_agreement

import greda as g

CASES = 8
FRAME = SpaceFrame(1, 1, 3, fibres=6, law="user")


def measure() -> list[Row]:
    FRAME.push(0.42, 10)
    start = time.perf_counter()
    FRAME.push(0.42, 400)
    steps = math.ceil(400 * 1.2 / (time.perf_counter() - start))  # a little over a second a case
    sways = [0.3 + 0.02 * number for number in range(CASES)]

    def study(workers: int) -> list[float]:
        return g.sweep(lambda sway: FRAME.push(sway, steps), sways, workers=workers)

    (serial, expected), (parallel, factors) = in_turn(lambda: study(1), lambda: study(2))
    for factor, reference in zip(factors, expected):
        require_agreement("The sweep", factor, reference, 1e-12)
    return [at_least("Sweep", "two workers over one", serial / parallel, 1.7)]
