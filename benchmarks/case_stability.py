"""Five buckling modes of the frame of B5."""

from frames import SpaceFrame
from harness import Row, at_most, in_turn, peak_megabytes

import greda as g

LARGE = SpaceFrame(15, 15, 20)


def buckle(frame: SpaceFrame) -> float:
    domain, lateral, _ = frame.build()
    gravity = [g.NodalLoad(load.node, fz=-1000) for load in lateral]
    factors = g.BucklingAnalysis(domain).solve(gravity, modes=5).factors
    assert len(factors) == 5
    return float(factors[0])


def measure() -> list[Row]:
    (linear, _), (buckling, _) = in_turn(LARGE.solve, lambda: buckle(LARGE))
    megabytes = peak_megabytes("case_stability", "buckle(LARGE)")
    return [
        at_most("B5 buckling", "five modes over the linear solve", buckling / linear, 10),
        at_most("B5 buckling", "peak memory", megabytes / 1000, 2, " GB"),
    ]
