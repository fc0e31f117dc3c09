"""The axes of elements as points, at rest and displaced: what plots, the report and VTK files draw."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ...framework.base.arrays import Array
from ...framework.base.errors import ModelError, shown
from ...framework.results.history import History
from ...framework.results.layout import Layout
from ...framework.results.span import Span
from ...framework.results.state import State
from ...framework.results.state_arrays import GroupArrays

MOST_CURVED = 3000
"""In a model of more elements, each is drawn straight."""

# A motion below this share of the size at which it shows is none: the factor on it could overflow.
_NO_MOTION = 1e-200
# Relative. A round factor that fills the room exactly must not be passed over for its last digits.
_ROUND_OFF = 1e-9
# The least 1 + cos of a chord's turn. It is divided by, and is zero when the chord points backwards.
_REVERSED = 1e-9


class Curve(NamedTuple):
    """An element from node to node. A beam has its `span`, and each point's distance `x` along that."""

    name: str
    points: Array
    motion: Array
    twist: Array
    span: Span | None = None
    x: Array | None = None


def as_state(results: object) -> State:
    """A State, or the last of a History."""
    state = results[-1] if isinstance(results, History) and len(results) else results
    if not isinstance(state, State):
        raise ModelError(f"Expected a State or a History with a step in it, not {shown(results)}.")
    return state


def size_of(layout: Layout) -> float:
    return float(np.ptp(layout.coordinates, axis=0).max()) or 1.0


def chains_of(layout: Layout) -> dict[str, tuple[str, ...]]:
    """The members, and the elements that belong to none, each with its elements."""
    inside = {name for chain in layout.members.values() for name in chain}
    return layout.members | {name: (name,) for name in layout.element_rows if name not in inside}


def has_spans(state: State, group: int) -> bool:
    return "length" in state.layout.groups[group].arrays and f"groups/{group}/section_strain" in state.data


def has_diagram(state: State, element: str) -> bool:
    number = state.layout.element_rows[element][0]
    return "length" in state.layout.groups[number].arrays or f"groups/{number}/sample_forces" in state.data


def _beam(name: str, span: Span, nodes: Array, moved: Array, count: int, with_breaks: bool) -> Curve:
    start, length = span.zones[0], span.flexible
    x = start + np.linspace(0, length, count)
    if with_breaks:
        x = np.unique(np.r_[x, np.clip(span.breaks, start, start + length)])
    shares = np.column_stack([start + length - x, x - start]) / length
    along = span.displacements(x)
    # An element that joined later counts from where its nodes then were.
    motion = along[:, :3] + shares @ (moved - span.at_ends("disp")[:, 0])
    return Curve(
        name,
        np.vstack([nodes[0], shares @ (nodes + span["arms"]), nodes[1]]),
        np.vstack([moved[0], motion, moved[1]]),
        np.pad(along[:, 3], 1, "edge"),
        span,
        np.pad(x, 1, "edge"),
    )


def curves_of(state: State, points: int | None = None, with_breaks: bool = True) -> Iterator[Curve]:
    """`points` along each beam, or as many as the model's size allows. With none, elements are straight."""
    layout = state.layout
    moved, count = layout.by_node(state.data["disp"])[:, :3], len(layout.element_rows)
    if points is None:
        points = 0 if count > MOST_CURVED else int(np.clip(800 // count, 5, 21))
    for name, (number, row) in layout.element_rows.items():
        nodes = layout.groups[number].nodes[row]
        if points and has_spans(state, number):
            span = Span(GroupArrays(state, number), row)
            yield _beam(name, span, layout.coordinates[nodes], moved[nodes], points, with_breaks)
        else:
            yield Curve(name, layout.coordinates[nodes], moved[nodes], np.zeros(len(nodes)))


def magnification(curves: Iterable[Curve], size: float, is_mode: bool = False) -> float:
    """A round factor that makes the motion visible. Real displacements are never drawn smaller."""
    share = max(max(np.abs(c.motion).max() / (0.12 * size), np.abs(c.twist).max() / 0.8) for c in curves)
    if not _NO_MOTION < share < math.inf:
        return 1.0
    if is_mode:
        return float(1 / share)
    power = 10.0 ** math.floor(-math.log10(share))
    return max(1.0, max(each * power for each in (1, 2, 5) if each * power * share < 1 + _ROUND_OFF))


def web_of(curve: Curve, scale: float, depth: float) -> tuple[Array, Array]:
    """The two edges of a strip along local y, which shows the twist of a displaced space beam."""
    assert curve.span is not None
    axis, angle = (curve.points + scale * curve.motion)[1:-1], scale * curve.twist[1:-1, None]
    chord, (along, up, _) = axis[-1] - axis[0], curve.span["axes"]
    tangent = chord / (np.linalg.norm(chord) or 1.0)
    up = up - (along + tangent) * (up @ tangent) / max(1 + along @ tangent, _REVERSED)
    arm = depth / 2 * (np.cos(angle) * up + np.sin(angle) * np.cross(tangent, up))
    return axis - arm, axis + arm


def shows_twist(curves: Iterable[Curve], scale: float, ndim: int) -> bool:
    return ndim == 3 and any(np.abs(scale * each.twist).max() > 0.1 for each in curves)


def hinge_point(curve: Curve, x: float, scale: float, inset: float) -> Array:
    """Where to draw a hinge: at least `inset` from the ends, so that it shows to which member it belongs."""
    displaced = curve.points + scale * curve.motion
    if curve.x is None:
        return displaced.mean(axis=0)  # type: ignore[no-any-return]
    inset = min(inset, (curve.x[-1] - curve.x[0]) / 4)
    at = np.clip(x, curve.x[0] + inset, curve.x[-1] - inset)
    return np.array([np.interp(at, curve.x[1:-1], each) for each in displaced[1:-1].T])
