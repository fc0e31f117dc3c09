"""B6, the large sway, and five buckling modes of the frame of B5."""

from frames import SpaceFrame
from harness import Row, at_least, at_most, in_turn, peak_megabytes, peer, require_agreement

import greda as g

SWAYING, LARGE = SpaceFrame(4, 4, 10, corotational=True), SpaceFrame(15, 15, 20)


def buckle(frame: SpaceFrame) -> float:
    domain, lateral, _ = frame.build()
    gravity = [g.NodalLoad(load.node, fz=-1000) for load in lateral]
    factors = g.BucklingAnalysis(domain).solve(gravity, modes=5).factors
    assert len(factors) == 5
    return float(factors[0])


def large_sway() -> list[Row]:
    ops = peer()
    SWAYING.push(0.07, 1)
    (ours, factor), (theirs, expected) = in_turn(
        lambda: SWAYING.push(3.5, 50), lambda: SWAYING.push_script(ops, "BandSPD", 3.5, 50)
    )
    require_agreement("B6 by the peer", expected, 221.27, 1e-5)
    # The formulations differ where one element bends this far: docs/stability.md has the figures.
    return [
        at_least("B6 large sway", "speed-up over BandSPD", theirs / ours, 3),
        at_most("B6 large sway", "factor against the peer's", 100 * abs(factor / expected - 1), 0.2, " %"),
    ]


def buckling_modes() -> list[Row]:
    (linear, _), (buckling, _) = in_turn(LARGE.solve, lambda: buckle(LARGE))
    megabytes = peak_megabytes("case_stability", "buckle(LARGE)")
    return [
        at_most("B5 buckling", "five modes over the linear solve", buckling / linear, 10),
        at_most("B5 buckling", "peak memory", megabytes / 1000, 2, " GB"),
    ]


def measure() -> list[Row]:
    return large_sway() + buckling_modes()
