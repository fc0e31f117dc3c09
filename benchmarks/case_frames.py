"""B1 to B5: pushovers and a large linear frame, against OpenSeesPy."""

from functools import partial
from importlib.util import find_spec

from frames import SpaceFrame
from harness import Row, at_least, at_most, in_turn, peer, require_agreement

import greda as g

PUSHOVERS = {
    "B1 small pushover": (SpaceFrame(1, 1, 3, 6), 0.42, 400, "ProfileSPD", 153.233749, 1.5),
    "B2 large pushover": (SpaceFrame(4, 4, 10, 10), 1.4, 40, "BandSPD", 65.656216, 4),
    "B3 smooth steel": (SpaceFrame(4, 4, 10, 10, "smooth"), 1.4, 40, "BandSPD", 65.580893, 4),
    "B4 a user's law": (SpaceFrame(4, 4, 10, 10, "user"), 1.4, 40, "BandSPD", 65.656216, 4),
}


def pushovers() -> list[Row]:
    rows = []
    for case, (frame, sway, steps, system, factor, target) in PUSHOVERS.items():
        frame.push(sway / steps, 1)
        ours, theirs = in_turn(
            partial(frame.push, sway, steps), partial(frame.push_script, peer(), system, sway, steps)
        )
        for _, result in (ours, theirs):
            require_agreement(case, result, factor)
        rows.append(at_least(case, f"speed-up over {system}", theirs[0] / ours[0], target))
    own, built_in = in_turn(
        *(partial(SpaceFrame(4, 4, 10, 10, law).push, 1.4, 40) for law in ("user", "bilinear")), repeats=7
    )
    return [*rows, at_most("B4 a user's law", "time over that of B2", own[0] / built_in[0], 1.1)]


def large_linear() -> list[Row]:
    case, frame, rows = "B5 large linear", SpaceFrame(15, 15, 20), []
    solvers = {"with no extra": g.SparseSolver()} | (
        {"with PARDISO": g.PardisoSolver()} if find_spec("pypardiso") else {}
    )
    for solver in solvers.values():
        SpaceFrame(2, 2, 2).solve(solver)
    ours = [partial(frame.solve, solver) for solver in solvers.values()]
    band, mumps, *own = in_turn(
        *(partial(frame.solve_script, peer(), s) for s in ("BandSPD", "Mumps")), *ours, repeats=5
    )
    for _, result in (band, mumps, *own):
        require_agreement(case, result, 0.05490219)
    for label, (time, _), (system, theirs) in zip(solvers, own, [("BandSPD", band), ("Mumps", mumps)]):
        rows.append(at_least(case, f"speed-up over {system}, {label}", theirs[0] / time, 1))
    return rows


def measure() -> list[Row]:
    return pushovers() + large_linear()
