"""Memory, growth with size and steps, the import, and the cost of a user's scalar element."""

import itertools
import tracemalloc
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from frames import SpaceFrame
from harness import Row, at_most, in_new_process, in_turn, peak_megabytes

import greda as g


def allocated(run: Callable[[], Any]) -> int:
    tracemalloc.start()
    run()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def long_frame(bays: int) -> None:
    """Its band does not widen with its length, so the factorisation grows no faster than the rest."""
    SpaceFrame(bays, 1, 3, 6).push(0.1, 5)


class Cubic(g.Element):
    dofs = ("ux",)

    def __init__(self, nodes: Any, k: float) -> None:
        super().__init__(nodes)
        self.k, self.stretch = k, 0.0

    def set_trial_disp(self, u: Any) -> None:
        self.stretch = u[1] - u[0]

    def get_residual(self) -> Any:
        return self.k * (self.stretch + self.stretch**3) * np.array([-1.0, 1.0])

    def get_tangent(self) -> Any:
        return self.k * (1 + 3 * self.stretch**2) * np.array([[1.0, -1.0], [-1.0, 1.0]])


def scalar_elements() -> float:
    """The steps of an analysis, over as many bare calls of the elements' own three methods."""
    domain = g.Domain(1)
    nodes = [domain.add_node(x) for x in range(1001)]
    elements = [domain.add(Cubic(ends, 1.0)) for ends in itertools.pairwise(nodes)]
    domain.fix(nodes[0])
    start = domain.get_snapshot()

    def analyse() -> int:
        domain.set_snapshot(start)
        history = g.NewtonRaphsonAnalysis(domain, g.NodalLoad(nodes[-1], fx=1), g.LoadControl(0.5)).run(
            steps=40
        )
        return int(history.iterations.sum()) + 1

    def own_methods(trials: int, set_trial_disp: Any = Cubic.set_trial_disp.__wrapped__) -> None:
        u = np.array([0.0, 0.5])
        for _ in range(trials):
            for element in elements:
                set_trial_disp(element, u)
                element.get_residual()
                element.get_tangent()

    whole, own = in_turn(analyse, partial(own_methods, analyse()), repeats=5)
    return whole[0] / own[0]


def measure() -> list[Row]:
    pushover, linear = (
        "SpaceFrame(4, 4, 10, 10).push(1.4, 40)",
        "SpaceFrame(15, 15, 20).solve(g.SparseSolver())",
    )
    small = SpaceFrame(1, 1, 3, 6)
    for code in (pushover, linear):
        peak_megabytes("frames", code)
    long_frame(1004)
    short, long = in_turn(partial(long_frame, 100), partial(long_frame, 1004), repeats=5)
    few, many = in_turn(partial(small.push, 0.42, 400), partial(small.push, 0.42, 4000))
    imports = ("import greda", "from greda import *", "import scipy.sparse.linalg")
    ours, whole, scipy = in_turn(*(partial(in_new_process, code) for code in imports), repeats=9)
    return [
        at_most("B2 large pushover", "peak memory", peak_megabytes("frames", pushover), 300, " MB"),
        at_most("B5 large linear", "peak memory", peak_megabytes("frames", linear), 600, " MB"),
        at_most("Ten times the elements", "time", long[0] / short[0], 12),
        at_most(
            "Ten times the elements",
            "memory",
            allocated(partial(long_frame, 1004)) / allocated(partial(long_frame, 100)),
            12,
        ),
        at_most("Ten times the steps", "time", many[0] / few[0], 11),
        at_most("import greda", "time over that of scipy.sparse.linalg", ours[0] / scipy[0], 1.5),
        Row(
            "import greda",
            "the same, with every public name loaded",
            f"{whole[0] / scipy[0]:.3g}x",
            "none",
            True,
        ),
        at_most("1,000 scalar elements", "time over that of their own methods", scalar_elements(), 1.5),
    ]
