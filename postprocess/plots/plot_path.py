"""The load-displacement path of a run."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ...framework.base.errors import ModelError
from ...framework.base.validation import as_instance
from ...framework.element.node import NodeLike
from ...framework.results.history import History
from ..views.summary import response_path_of
from .canvas import INK, RED, new_axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_MARKERS = {"hinge forms": ("o", RED), "hinge closes": ("o", "white"), "hinge breaks": ("X", RED)}
_MOST_NUMBERS = 40


def plot_path(
    history: History,
    node: NodeLike | None = None,
    dof: str | None = None,
    *,
    ax: Axes | None = None,
    origin: bool = True,
    **style: Any,
) -> Axes:
    """The load factor against a DOF, by default the one that moves most; in time, the DOF against time.

    Hinges and critical points are marked. A History does not hold the point from which it started, so
    `origin` joins the first step to (0, 0) by a dotted line. `style`, such as `label`, goes to `Axes.plot`.
    """
    if not len(as_instance(history, "history", History)):
        raise ModelError("This History has no step to draw.")
    path, ax = response_path_of(history, node, dof), new_axes(ax)
    dots: dict[str, Any] = {"marker": ".", "markersize": 4} if len(history) <= 60 else {}
    (line,) = ax.plot(path.x, path.y, **dots | style)
    if origin and path.leaves_origin:
        ax.plot([0, path.x[0]], [0, path.y[0]], ":", color=line.get_color())
    known = ax.get_legend_handles_labels()[1]
    for kind in dict.fromkeys(kind for _, kind, _ in path.events):
        steps = np.array([step for step, own, _ in path.events if own == kind])
        marker, fill = _MARKERS.get(kind, ("s" if kind.startswith("hinge") else "D", "none"))
        look: dict[str, Any] = {"color": RED if kind.startswith("hinge") else INK, "markerfacecolor": fill}
        size, label = 5 if kind.startswith("hinge") else 8, None if kind in known else kind
        ax.plot(path.x[steps], path.y[steps], marker, markersize=size, label=label, **look)
    above = np.full(2, np.inf)
    for step, _, text in [each for each in path.events if each[1] == "hinge forms"][:_MOST_NUMBERS]:
        place = np.array([path.x[step], path.y[step]])
        is_crowded = (np.abs(place - above) < 0.04 * np.array(ax.dataLim.size)).all()
        shift, side, above = ((5, -9), "left", above) if is_crowded else ((-4, 4), "right", place)
        ax.annotate(text, tuple(place), shift, textcoords="offset points", ha=side, color=RED, fontsize=9)
    if ax.get_xscale() == "linear":
        ax.locator_params(axis="x", nbins=5)
    ax.set_xlabel(path.x_label, parse_math=False)
    ax.set_ylabel(path.y_label, parse_math=False)
    ax.grid(True, alpha=0.3)
    ax.spines[["top", "right"]].set_visible(False)
    if ax.get_legend_handles_labels()[1]:
        ax.legend(fontsize=8, frameon=False)
    return ax
