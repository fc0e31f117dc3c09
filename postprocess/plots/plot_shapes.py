"""Pictures of shapes: deformed, as a mode, and with hinges. Each takes `ax` and returns the axes."""

from __future__ import annotations

from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from ...framework.base.errors import ModelError
from ...framework.base.validation import as_count, as_finite
from ...framework.results.history import History
from ...framework.results.state import State
from ..storage.outcomes import Result, states_and_values
from ..views.curves import (
    Curve,
    as_state,
    chains_of,
    curves_of,
    hinge_point,
    magnification,
    shows_twist,
    web_of,
)
from ..views.summary import hinges_of, is_mechanism, label_of
from .canvas import BLUE, FAINT, RED, Canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_MOST_STRIPS = 24


def _draw_shape(canvas: Canvas, curves: list[Curve], scale: float, twist: bool | None) -> None:
    canvas.lines([each.points for each in curves], FAINT)
    canvas.supports()
    width = 1.8 if len(curves) < 300 else 0.9
    canvas.lines([each.points + scale * each.motion for each in curves], BLUE, width, zorder=3)
    is_simple = len(chains_of(canvas.layout)) <= _MOST_STRIPS
    if canvas.is_space and (is_simple and shows_twist(curves, scale, 3) if twist is None else twist):
        webs = [web_of(each, scale, 0.09 * canvas.size) for each in curves if each.span is not None]
        canvas.areas([np.array([a, b, d, c]) for web in webs for (a, c), (b, d) in pairwise(zip(*web))], BLUE)
        canvas.lines([edge for web in webs for edge in web], BLUE, 0.7)
        ribs = [
            np.array(rib) for web in webs for rib in list(zip(*web))[:: max(1, len(web[0]) * len(webs) // 30)]
        ]
        canvas.lines(ribs, BLUE, 0.5)
        at_rest = [web_of(each, 0.0, 0.09 * canvas.size) for each in curves if each.span is not None]
        canvas.lines([edge for web in at_rest for edge in web], FAINT, 0.7)
        if canvas.is_fresh and (canvas.ax.elev, canvas.ax.azim) == (30, -60):
            canvas.ax.view_init(22, -25)  # a twist shows best from near the end of the member


def _shape(
    state: State, ax: Axes | None, scale: float | None, twist: bool | None, is_mode: bool
) -> tuple[Canvas, list[Curve], float]:
    canvas, curves = Canvas(ax, state.layout), list(curves_of(state))
    scale = magnification(curves, canvas.size, is_mode) if scale is None else as_finite(scale, "scale")
    _draw_shape(canvas, curves, scale, twist)
    return canvas, curves, scale


def _scaled(scale: float) -> str:
    return "true scale" if scale == 1 else f"displacements \N{MULTIPLICATION SIGN} {scale:g}"


def plot_deformed(
    results: State | History, *, ax: Axes | None = None, scale: float | None = None, twist: bool | None = None
) -> Axes:
    """The shape in a State, or in the last of a History, over the model at rest.

    `scale` magnifies the displacements; by default until they show. With `twist`, each space beam is a strip
    along its local y; by default in a small model that twists visibly.
    """
    state = as_state(results)
    canvas, _, scale = _shape(state, ax, scale, twist, False)
    return canvas.finish(", ".join(filter(None, ["Deformed shape", label_of(state), _scaled(scale)])))


def plot_mode(
    modes: Result,
    number: int = 1,
    *,
    ax: Axes | None = None,
    scale: float | None = None,
    twist: bool | None = None,
) -> Axes:
    """The buckling or vibration mode of this `number`, from 1, of a result or of a loaded run."""
    states, values = states_and_values(modes)
    if not len(states):
        raise ModelError("This result has no mode to draw.")
    state = states[as_count(number, "The number of the mode", 1, len(states)) - 1]
    canvas, _, _ = _shape(state, ax, scale, twist, True)
    figures = [
        f", {name[:-1]} {values[name][number - 1]:.5g}" for name in ("factors", "periods") if name in values
    ]
    return canvas.finish(f"Mode {number}{''.join(figures)}")


def plot_hinges(results: Result, *, ax: Axes | None = None, scale: float | None = None) -> Axes:
    """The hinges on the mechanism of a limit or shakedown analysis, or on the last shape of a run.

    Those of a run are numbered as they formed. A closed one is hollow, and a broken one a cross.
    """
    states, values = states_and_values(results)
    is_rigid = is_mechanism(values)
    state = as_state(states[0 if is_rigid else -1] if len(states) else results)
    canvas, curves, scale = _shape(state, ax, scale, False, is_rigid)
    by_name, middle = {each.name: each for each in curves}, state.layout.coordinates.mean(axis=0)
    for label, element, x, status in hinges_of(state, values):
        point = hinge_point(by_name[element], x, scale, 0.025 * canvas.size)
        canvas.marks(
            [point], "X" if status == "broken" else "o", 8, RED, "white" if status == "closed" else RED
        )
        if label:
            span = by_name[element].span
            side = np.array([1.0, 1.0, 0.0]) if span is None else span["axes"][1]
            away = side * (1 if side @ (point - middle) >= 0 else -1)
            canvas.text(point + 0.012 * canvas.size * away, label, RED, away, fontsize=10, fontweight="bold")
    if is_rigid:
        return canvas.finish(f"Mechanism, factor {values['factor']:.5g}")
    return canvas.finish(", ".join(filter(None, ["Hinges in order", label_of(state), _scaled(scale)])))
