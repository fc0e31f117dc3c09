"""Drawing in model coordinates on plane or space axes, and the symbols of supports."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ...framework.base.arrays import Array, Numbers
from ...framework.base.dofs import MOTIONS, MOTIONS_IN
from ...framework.base.errors import ModelError, shown
from ...framework.results.layout import Layout
from ..views.curves import size_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.path import Path

INK, FAINT, BLUE, RED, GREEN = "#222222", "#b5b5b5", "#1f5fa8", "#c0392b", "#2e8b57"

# Four digits would take an exponent from the first size on, but up to the second the whole number is shorter.
_WHOLE_FROM, _WHOLE_BELOW = 1e4, 1e6

_SHIFTS = np.array(sorted(itertools.product(range(-28, 29, 2), repeat=2), key=lambda each: math.hypot(*each)))


def _ground(level: float) -> list[list[tuple[float, float]]]:
    hatches = [[(x, level), (x - 0.3, level - 0.35)] for x in (-0.6, -0.25, 0.1, 0.45, 0.8)]
    return [[(-0.9, level), (0.9, level)], *hatches]


_TRIANGLE = [(0.0, 0.0), (-0.55, -0.9), (0.55, -0.9), (0.0, 0.0)]
_ZIGZAG = [(0.0, 0.0), (0.0, -0.2), (0.35, -0.35), (-0.35, -0.6), (0.35, -0.85), (0.0, -1.0), (0.0, -1.2)]
_SYMBOLS = {
    "clamp": _ground(0.0),
    "pin": [_TRIANGLE, *_ground(-0.9)],
    "roller": [_TRIANGLE, *_ground(-1.2)],
    "guide": [[(-0.7, 0.0), (0.7, 0.0)], *_ground(-0.3)],
    "spring": [_ZIGZAG, *_ground(-1.2)],
}


def new_axes(ax: Axes | None, is_space: bool = False) -> Axes:
    from matplotlib.axes import Axes
    from mpl_toolkits.mplot3d import Axes3D  # type: ignore[import-untyped]

    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.figure(layout="constrained").add_subplot(projection="3d" if is_space else None)
    elif not isinstance(ax, Axes) or isinstance(ax, Axes3D) != is_space:
        wanted = 'axes made with projection="3d"' if is_space else "plane matplotlib axes"
        raise ModelError(f"This plot needs {wanted}, not {shown(ax)}.")
    return ax


def number(value: float) -> str:
    """Four significant digits, without an exponent for ordinary sizes."""
    return f"{value + 0.0:.0f}" if _WHOLE_FROM <= abs(value) < _WHOLE_BELOW else f"{value + 0.0:.4g}"


class Canvas:
    ax: Any  # matplotlib has no types for its axes in space

    def __init__(self, ax: Axes | None, layout: Layout) -> None:
        self.layout, self.size, self.is_space = layout, size_of(layout), layout.ndim == 3
        self.ax = new_axes(ax, self.is_space)
        self.is_fresh, self.width = not self.ax.has_data(), 2 + self.is_space
        self._extent = [layout.coordinates]
        self._labelled: set[tuple[object, ...]] = set()
        self._boxes: list[tuple[Array, Array]] = []
        inches = self.ax.get_position(original=True).size * self.ax.figure.bbox.size / self.ax.figure.dpi
        self._point = ((np.ptp(layout.coordinates, axis=0)[:2] + 0.3 * self.size) / (72 * inches)).max()
        """About the length in the model of a typographic point."""
        if self.is_space:
            self.ax.computed_zorder = False

    def lines(self, lines: Sequence[Array], colour: str, width: float = 1.0, **style: Any) -> None:
        """Any number of lines, as one artist."""
        if len(lines):
            points = np.vstack([each for line in lines for each in (line, np.full((1, 3), np.nan))])
            self._extent.append(points)
            self.ax.plot(*points.T[: self.width], **{"color": colour, "linewidth": width} | style)

    def areas(self, polygons: Sequence[Array], colour: str, alpha: float = 0.22) -> None:
        from matplotlib.collections import PolyCollection
        from mpl_toolkits.mplot3d.art3d import Poly3DCollection  # type: ignore[import-untyped]

        if len(polygons):
            self._extent += polygons
            kind = Poly3DCollection if self.is_space else PolyCollection
            flat = [each[:, : self.width] for each in polygons]
            self.ax.add_collection(kind(flat, facecolors=colour, linewidths=0, alpha=alpha), autolim=False)

    def marks(
        self,
        points: Sequence[Array] | Array,
        marker: str | Path,
        size: float,
        colour: str,
        fill: str | None = None,
    ) -> None:
        if len(points):
            style = {"markersize": size, "color": colour, "markerfacecolor": fill or colour, "zorder": 4}
            self.ax.plot(*np.transpose(points)[: self.width], linestyle="", marker=marker, **style)

    def text(
        self, point: Array, text: str, colour: str = INK, away: Numbers = (1, 1, 0), **style: Any
    ) -> None:
        """Text beside a point, on the side `away`. It is never read as mathematics, nor written twice."""
        if (key := (text, *np.round(point / self.size, 2))) in self._labelled:
            return
        self._labelled.add(key)
        side = np.array(away, float) / (np.linalg.norm(away) or 1.0)
        sense = np.digitize(side, (-0.3, 0.3)) - 1
        place = self._clear(point + 0.012 * self.size * side, side, sense, len(text), style.get("rotation"))
        across, up = sense[[0, self.width - 1]] + 1
        usual: dict[str, Any] = {"fontsize": 8, "color": colour, "zorder": 6, "parse_math": False}
        usual |= {"ha": ("right", "center", "left")[across], "va": ("top", "center", "bottom")[up]}
        usual |= {"usetex": False, "bbox": {"facecolor": "white", "alpha": 0.6, "linewidth": 0, "pad": 0.5}}
        if self.is_space:
            style.pop("rotation", None)
        self.ax.text(*place[: self.width], text, **usual | style)

    def _clear(self, place: Array, side: Array, sense: Array, letters: int, rotation: float | None) -> Array:
        """The nearest place on this side at which a label covers none before it."""
        if self.is_space:
            self._extent.append(place[None] + 0.04 * self.size * side)
            return place
        half = self._point * np.array([2.7 * min(letters, 20) + 0.5, 5.0])[:: -1 if rotation else 1]
        shifts = self._point * _SHIFTS[_SHIFTS @ side[:2] >= 0]
        middles = place[:2] + sense[:2] * half + shifts
        others: Array = np.reshape(self._boxes[-200:], (-1, 2, 2))
        gaps = np.abs(middles[:, None] - others[:, 0]) - half - others[:, 1]
        best = (gaps.max(axis=2) >= 0).all(axis=1).argmax()
        self._boxes.append((middles[best], half))
        self._extent.append(np.pad([middles[best] - half, middles[best] + half], ((0, 0), (0, 1))))
        moved: Array = place + np.append(shifts[best], 0.0)
        return moved

    def arrows(
        self, tails: Iterable[Array], tips: Iterable[Array], colour: str, width: float = 1.0, heads: int = 1
    ) -> None:
        lines = []
        for tail, tip in zip(tails, tips):
            if length := np.linalg.norm(tip - tail):
                back = (tail - tip) / length * min(0.018 * self.size, 0.4 * length)
                side = 0.35 * np.cross(
                    back, (0, 0, 1) if abs(back[2]) < 0.9 * np.linalg.norm(back) else (0, 1, 0)
                )
                lines.append(np.array([tail, tip]))
                lines += [
                    np.array([back + side, 0 * back, back - side]) + tip + n * back for n in range(heads)
                ]
        self.lines(lines, colour, width, zorder=3)

    def symbol(self, points: Sequence[Array] | Array, kind: str, towards: Numbers = (0, -1)) -> None:
        """A support whose ground lies in the direction `towards` on the screen."""
        from matplotlib.path import Path
        from matplotlib.transforms import Affine2D

        path = Path.make_compound_path(*map(Path, _SYMBOLS[kind]))
        path = path.transformed(Affine2D().rotate(math.atan2(towards[0], -towards[1])))
        self.marks(points, path, (16 if self.is_space else 22) * np.abs(path.vertices).max(), INK, "none")

    def supports(self, explained: bool = False) -> None:
        """In space a symbol cannot tell every kind apart, so the others may be `explained` in words."""
        layout, placed = self.layout, {}  # type: ignore[var-annotated]
        held = layout.by_node(layout.supported)[:, :6] > 0
        outward = np.zeros_like(layout.coordinates)
        for group in layout.groups:
            nodes = group.nodes[group.active]
            points = layout.coordinates[nodes]
            np.add.at(outward, nodes, points - points.mean(axis=1, keepdims=True))
            if nodes.shape[1] == 1:
                self.symbol(points[:, 0], "spring")
        own = [MOTIONS.index(dof) for dof in MOTIONS_IN[layout.ndim]]
        for row in np.flatnonzero(held.any(axis=1)):
            stays, turns = held[row, : layout.ndim], [dof for dof in own if dof >= 3]
            is_clamped = bool(turns) and held[row, turns].all()
            kind = [["roller", "guide"], ["pin", "clamp"]][int(stays.all())][int(is_clamped)]
            axis = (
                int(np.abs(outward[row]).argmax())
                if kind == "clamp"
                else 1
                if stays.all()
                else int(stays.argmax())
            )
            sense = 1 if outward[row, axis] > 0 and (is_clamped or axis == 0) else -1
            towards = (sense, 0) if axis == 0 else (0, sense)
            if self.is_space:
                towards = (sense, 0) if kind == "clamp" and axis < 2 else (0, -1)
                if explained and not (stays.all() and (is_clamped or not held[row, 3:].any())):
                    words = " ".join(dof for dof, is_held in zip(MOTIONS, held[row]) if is_held)
                    self.text(
                        layout.coordinates[row] - (0, 0, 0.08 * self.size), words, away=(0, 0, -1), fontsize=7
                    )
            placed.setdefault((kind, towards), []).append(layout.coordinates[row])
        for (kind, towards), points in placed.items():
            self.symbol(points, kind, towards)

    def finish(self, title: str) -> Axes:
        """Equal scales, with room for all that these axes show."""
        ax, points = self.ax, np.vstack(self._extent)
        limits = np.array([np.nanmin(points, axis=0), np.nanmax(points, axis=0)]).T[: self.width]
        least = (0.3 if self.is_space else 0.2) * self.size
        room = np.maximum((least - np.ptp(limits, axis=1)) / 2, (0.02 if self.is_space else 0.07) * self.size)
        limits += np.outer(room, (-1, 1))
        for name, (low, high) in zip("xyz", limits):
            old = (low, high) if self.is_fresh else getattr(ax, f"get_{name}lim")()
            getattr(ax, f"set_{name}lim")(min(low, old[0]), max(high, old[1]))
            getattr(ax, f"set_{name}label")(name.upper())
        if self.is_space:
            from matplotlib.ticker import MaxNLocator

            sides = np.ptp([ax.get_xlim(), ax.get_ylim(), ax.get_zlim()], axis=1)
            ax.set_box_aspect(sides, zoom=0.9)
            ax.xaxis.labelpad = 4 + 10 * (sides[0] > 2 * sides[1])
            ax.grid(False)
            for axis, side in zip((ax.xaxis, ax.yaxis, ax.zaxis), sides):
                axis.set_major_locator(MaxNLocator(max(2, round(5 * side / sides.max()))))
        else:
            ax.set_aspect("equal")
            ax.spines[["top", "right"]].set_visible(False)
        ax.tick_params(labelsize=8)
        letters = max(
            30, int(14 * ax.get_position(original=True).width * ax.figure.bbox.width / ax.figure.dpi)
        )
        lines = title.rpartition(", ")[::2] if len(title) > letters else [title]
        ax.set_title(",\n".join(filter(None, lines)), fontsize=10, parse_math=False)
        drawn: Axes = ax
        return drawn
