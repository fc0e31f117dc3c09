"""B1, B2 and B7 through the OpenSeesPy dialect, against the same models made of objects."""

from functools import partial

import numpy as np
from case_earthquake import PEAK, shake, shake_script
from frames import SpaceFrame
from harness import Row, at_most, in_turn, require_agreement

from greda.frontends import opensees as ops


def measure() -> list[Row]:
    small, large = SpaceFrame(1, 1, 3, fibres=6), SpaceFrame(4, 4, 10, fibres=10)
    cases = {
        "B1": (
            partial(small.push, 0.42, 400),
            partial(small.push_script, ops, "BandSPD", 0.42, 400),
            153.233749,
        ),
        "B2": (partial(large.push, 1.4, 40), partial(large.push_script, ops, "BandSPD", 1.4, 40), 65.656216),
        "B7": (shake, partial(shake_script, ops), PEAK),
    }
    small.push(0.42, 40)
    shake(steps=100)
    rows = []
    for case, (by_objects, by_commands, expected) in cases.items():
        (objects, first), (commands, second) = in_turn(by_objects, by_commands, repeats=5)
        for result in (first, second):
            require_agreement(case, np.abs(result).max(), expected)
        rows.append(
            at_most(f"{case} by OpenSeesPy's commands", "time over the objects'", commands / objects, 1.15)
        )
    ops.wipe()
    return rows
