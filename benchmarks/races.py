"""B1 to B10: each model made of objects, against OpenSeesPy and against our dialect of its commands."""

from collections.abc import Callable, Sequence
from functools import partial
from importlib.util import find_spec
from types import ModuleType
from typing import NamedTuple

import attrs
import numpy as np
from frames import FY, SpaceFrame
from harness import Row, at_least, at_most, in_turn, peer, require_agreement
from shaken import Oscillator, PlaneFrame, Shaken

import greda as g
from greda.frontends import opensees

Result = float | Sequence[float]
DIALECT_TARGET = 1.3
# The known results have six digits or more.
_AGREEMENT = 5e-6
_REPEATS = 5


class Race(NamedTuple):
    title: str
    by_objects: Callable[[], Result]
    by_commands: Callable[[ModuleType, str], Result]
    system: str
    target: float
    expected: Result
    expected_of_peer: Result | None = None
    """Given where the peer's formulation differs."""

    def against_peer(self) -> list[Row]:
        self.by_objects()
        (ours, result), (theirs, peer_result) = in_turn(
            self.by_objects, partial(self.by_commands, peer(), self.system), repeats=_REPEATS
        )
        _require(self.title, result, self.expected)
        _require(f"{self.title} by the peer", peer_result, self.expected_of_peer or self.expected)
        row = at_least(self.title, f"speed-up over {self.system}", theirs / ours, self.target)
        return [row.with_times(ours, theirs)]

    def through_dialect(self) -> list[Row]:
        runs = (partial(self.by_commands, opensees, self.system), self.by_objects)
        in_turn(*runs, repeats=1)
        (commands, result), (objects, _) = in_turn(*runs, repeats=_REPEATS)
        opensees.wipe()
        _require(f"{self.title} by commands", result, self.expected)
        row = at_most(self.title, "time by commands over the objects'", commands / objects, DIALECT_TARGET)
        return [row.with_times(commands, objects)]


def _require(case: str, result: Result, expected: Result) -> None:
    for actual, known in zip(np.atleast_1d(result), np.atleast_1d(expected)):
        require_agreement(case, actual, known, _AGREEMENT)


def _pushed(frame: SpaceFrame, sway: float, steps: int) -> tuple[partial[float], partial[float]]:
    return partial(frame.push, sway, steps), partial(frame.push_script, sway=sway, steps=steps)


def _shaken(model: Shaken) -> tuple[Callable[[], Result], Callable[[ModuleType, str], Result]]:
    return model.shake, model.shake_script


def _large(law: str) -> tuple[partial[float], partial[float]]:
    return _pushed(SpaceFrame(4, 4, 10, 10, law), 1.4, 40)


def _swaying(geometry: str) -> tuple[partial[float], partial[float]]:
    return _pushed(SpaceFrame(4, 4, 10, geometry=geometry), 3.5, 50)


LINEAR = SpaceFrame(15, 15, 20)
TALL = PlaneFrame(
    bays=3, storeys=10, smooth=True, fy=FY, mass=5e3, amplitude=4, period=2, damping=0.3, steps=1000
)
PORTAL = PlaneFrame(
    bays=1, storeys=1, smooth=False, fy=200e6, mass=15e3, amplitude=6, period=1, damping=0.3, steps=2000
)
OSCILLATOR = Oscillator(amplitude=6, period=1, damping=1.0, steps=20_000)
_PORTAL_SWAY, _LINEAR_SWAY = (0.00069294, 0.0441699), 0.05490219

# The expected results are OpenSeesPy's, but for B6's: docs/stability.md says why the two differ there.
RACES = {
    "B1": Race("B1 small pushover", *_pushed(SpaceFrame(1, 1, 3, 6), 0.42, 400), "ProfileSPD", 6, 153.233749),
    "B2": Race("B2 large pushover", *_large("bilinear"), "BandSPD", 8, 65.656216),
    "B3": Race("B3 smooth steel", *_large("smooth"), "BandSPD", 10, 65.580893),
    "B5": Race(
        "B5 large linear",
        lambda: LINEAR.solve(g.SparseSolver()),
        LINEAR.solve_script,
        "Mumps",
        1.3,
        _LINEAR_SWAY,
    ),
    "B6": Race("B6 large sway", *_swaying("Corotational"), "BandSPD", 6, 221.801, 221.270259),
    "B6-PDelta": Race("B6 with PDelta", *_swaying("PDelta"), "BandSPD", 6, 219.945881),
    "B7": Race("B7 earthquake", *_shaken(TALL), "BandSPD", 8, (0.693821, 1.371556)),
    "B7-PDelta": Race(
        "B7 with PDelta", *_shaken(attrs.evolve(TALL, geometry="PDelta")), "BandSPD", 8, (0.693825, 1.371550)
    ),
    "B7-Corotational": Race(
        "B7 with Corotational",
        *_shaken(attrs.evolve(TALL, geometry="Corotational")),
        "BandSPD",
        8,
        (0.693396, 1.370499),
    ),
    "B8": Race("B8 portal", *_shaken(PORTAL), "ProfileSPD", 6, _PORTAL_SWAY),
    "B8-hand": Race(
        "B8 by hand", PORTAL.shake_by_hand, PORTAL.shake_script_by_hand, "ProfileSPD", 2, _PORTAL_SWAY
    ),
    "B9": Race(
        "B9 small frame",
        *_shaken(attrs.evolve(PORTAL, bays=2, storeys=3)),
        "ProfileSPD",
        6,
        (0.0990767, 0.452559),
    ),
    "B10": Race("B10 oscillator", *_shaken(OSCILLATOR), "ProfileSPD", 1.5, (0.144932, 0.205663)),
}


def users_law() -> list[Row]:
    case, runs = "B4 a user's law", (_large("user")[0], RACES["B2"].by_objects)
    in_turn(*runs, repeats=1)
    (own, result), (built_in, _) = in_turn(*runs, repeats=7)
    _require(case, result, RACES["B2"].expected)
    return [at_most(case, "time over that of B2", own / built_in, 1.1).with_times(own, built_in)]


def default_solver() -> list[Row]:
    case, runs = "B5 large linear", (LINEAR.solve, RACES["B5"].by_objects)
    in_turn(*runs, repeats=1)
    (default, result), (plain, _) = in_turn(*runs, repeats=7)
    _require(case, result, _LINEAR_SWAY)
    figure = f"default solver {'with' if find_spec('pypardiso') else 'without'} PARDISO over SparseSolver"
    return [at_most(case, figure, default / plain, 1.1).with_times(default, plain)]


MEASUREMENTS = (
    {name: race.against_peer for name, race in RACES.items()}
    | {"B4": users_law, "B5-default": default_solver}
    | {f"{name}-dialect": race.through_dialect for name, race in RACES.items()}
)
