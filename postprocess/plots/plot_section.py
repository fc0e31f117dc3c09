"""The picture of a cross-section."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...framework.base.arrays import Array
from ...framework.base.errors import ModelError, unknown
from ...framework.base.resultants import SectionForces
from ...framework.base.validation import as_instance, as_numbers
from ...framework.section.section import Section
from ...sections.composite import CompositeSection
from ...sections.elastic import ElasticSection
from .canvas import BLUE, FAINT, INK, RED, new_axes, number

_PARTS = ("#b8c7d9", "#444444", "#d9b38c", "#9cc29c", "#c9a0c9")
_RING = np.column_stack([np.cos(np.linspace(0, 2 * np.pi, 49)), np.sin(np.linspace(0, 2 * np.pi, 49))])
_CORNERS = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) / 2


def _cells(points: Array, area: Array) -> list[Array]:
    """A fibre is only a point and an area. Those in rows are drawn as rectangles, and others as discs."""
    sides, digits = np.full((len(area), 2), np.nan), np.round(points / (np.abs(points).max() or 1.0), 9)
    for along in (1, 0):
        order = np.lexsort((digits[:, along], digits[:, 1 - along], area))
        in_row = (np.diff(digits[order, 1 - along]) == 0) & (np.diff(area[order]) == 0)
        steps = np.diff(points[order, along])
        gaps = np.where(in_row & (steps > 0), steps, np.inf)
        gap = np.minimum(np.r_[gaps, np.inf], np.r_[np.inf, gaps])
        fits = (area[order] > 0.08 * gap**2) & np.isnan(sides[order, 0])
        sides[order[fits], along], sides[order[fits], 1 - along] = gap[fits], area[order[fits]] / gap[fits]
    if np.isnan(sides).any():
        return [point + np.sqrt(own / np.pi) * _RING for point, own in zip(points, area)]
    return [point + own * _CORNERS for point, own in zip(points, sides)]


def _parts(section: Any, results: dict[str, Any]) -> Iterator[tuple[Any, dict[str, Any]]]:
    """The sections within composite ones, each with its row of the results."""
    if not isinstance(section, CompositeSection):
        yield section, results
        return
    for row, part in enumerate(section.parts):
        yield from _parts(part, {name: each[row] for name, each in results.items() if each is not None})


def _fibre_values(parts: list[tuple[Any, dict[str, Any]]], values: Any) -> Array:
    counts = [len(part.area) for part, _ in parts]
    if not isinstance(values, str):
        return np.array(as_numbers(values, "values, one for each fibre,", sum(counts)))
    found = [
        {
            name.removeprefix("fibre_"): each[:count]
            for name, each in results.items()
            if np.ndim(each) == 1 and len(each) >= count and name != "part_resultants"
        }
        for (_, results), count in zip(parts, counts)
    ]
    if values not in found[0]:
        raise unknown("value of the fibres", values, found[0])
    return np.concatenate([own[values] for own in found], dtype=float)


def _draw_fibres(ax: Any, parts: list[tuple[Any, dict[str, Any]]], values: Any) -> None:
    from matplotlib.collections import PolyCollection
    from matplotlib.colors import CenteredNorm

    cells: list[Array] = []
    colours: list[int] = []
    for section, _ in parts:
        points, owner = np.column_stack([section.z, section.y]), getattr(section, "part_of", None)
        if owner is None:  # Gauss points in walls
            cells += [point + 0.011 * np.ptp(points, axis=0).max() * _RING for point in points]
            colours += [1] * len(points)
        else:
            for part in np.unique(owner):
                cells += _cells(points[owner == part], section.area[owner == part])
            colours += (owner + max(colours, default=-1) + 1).tolist()
    fibres = PolyCollection(cells, edgecolors="#666666", linewidths=0.3 * (len(cells) < 3000), zorder=2)
    if values is None:
        fibres.set_facecolor([_PARTS[each % len(_PARTS)] for each in colours])
    else:
        fibres.set(array=_fibre_values(parts, values), cmap="RdBu", norm=CenteredNorm())
        ax.figure.colorbar(fibres, ax=ax, label=values if isinstance(values, str) else "", shrink=0.8)
    ax.add_collection(fibres)


def _draw_gyration(ax: Any, section: Any) -> None:
    """Constants give no outline. The ellipse reaches sqrt(Iz / A) along y, and sqrt(Iy / A) along z."""
    inertia = np.array([[section.Iy or 0.0, section.Iyz], [section.Iyz, section.Iz]])
    squares, axes = np.linalg.eigh(inertia / section.A)
    centroid = np.array(section.centroid[::-1])
    ax.plot(
        *(centroid + (_RING * np.sqrt(squares)) @ axes.T).T, "--", color=BLUE, label="ellipse of gyration"
    )
    ax.plot(*centroid, "o", color=BLUE, markersize=4, label="centroid")
    if section.shear_centre != section.centroid:
        ax.plot(*section.shear_centre[::-1], "x", color=RED, label="shear centre", zorder=5)


def _draw_along_plates(ax: Any, plates: Any, value_at: Any) -> None:
    """A diagram at right angles to each plate, on its outer side."""
    lines = [np.linspace(start, end, 61) for start, end, _ in plates]
    values = [np.array([value_at(y, z) for y, z in line]) for line in lines]
    size, most = np.ptp(np.vstack(lines), axis=0).max(), np.abs(np.concatenate(values)).max()
    written = set()
    for line, own in zip(lines, values) if most else ():
        line = line[:, ::-1]
        normal = (line[-1] - line[0])[::-1] * (1, -1) / np.linalg.norm(line[-1] - line[0])
        normal *= 1 if normal @ line.mean(axis=0) >= 0 else -1
        for sign, colour in ((1, BLUE), (-1, RED)):
            outline = line + np.outer(np.maximum(sign * own, 0), normal) * 0.16 * size / most
            ax.fill(*np.vstack([line[0], outline, line[-1]]).T, color=colour, alpha=0.3, linewidth=0)
        for at in (0, -1):
            key = (*np.round(line[at] / size, 6), number(own[at]))
            if abs(own[at]) > 1e-6 * most and key not in written:
                written.add(key)
                place = line[at] + normal * size * (0.16 * abs(own[at]) / most + 0.04)
                ax.text(
                    *place, key[2], color=BLUE if own[at] > 0 else RED, ha="center", va="center", fontsize=8
                )
                ax.update_datalim([place])


def _draw_plates(ax: Any, section: Any) -> None:
    for start, end, thickness in section.plates:
        line = np.array([start, end])[:, ::-1]
        half = (line[1] - line[0])[::-1] * (1, -1) * thickness / (2 * np.linalg.norm(line[1] - line[0]))
        ax.fill(*np.vstack([line + half, line[::-1] - half]).T, color=FAINT, linewidth=0, zorder=1.5)
        ax.plot(*line.T, color=INK, linewidth=0.6, zorder=1.6)
    ax.plot(*section.shear_centre[::-1], "x", color=RED, label="shear centre", zorder=5)


def plot_section(section: Any, values: Any = None, *, ax: Any = None) -> Any:
    """A section, with y up and z to the right. Blue is positive and red negative.

    For fibres, `values` is an array, or the name of a result of a live section such as `beam.sections[0]`:
    "stress", "strain" or a material's own. For a `ThinWalledSection` it is "sectorial", or the
    `SectionForces` whose normal stress is to be drawn. An elastic section, known only by its constants,
    shows its ellipse of gyration, and a composite one each of its parts.
    """
    is_named = isinstance(values, str) and values != "sectorial"
    parts = list(_parts(as_instance(section, "section", Section), section.get_results() if is_named else {}))
    fibred = [each for each in parts if hasattr(each[0], "area")]
    plated = [part for part, _ in parts if getattr(part, "plates", None)]
    plain = [p for p, _ in parts if isinstance(p, ElasticSection) and p.Iz and not getattr(p, "plates", None)]
    if not (fibred or plated or plain):
        raise ModelError(f"This {type(section).__name__} has no fibres, plates or second moment to draw.")
    if not fibred and values is not None and not getattr(section, "plates", None):
        raise ModelError(
            f"This {type(section).__name__} has neither fibres nor plates to show {values!r} on."
        )
    ax, title = new_axes(ax), "Section"
    for part in plated:
        _draw_plates(ax, part)
    for part in plain:
        _draw_gyration(ax, part)
    if fibred:
        _draw_fibres(ax, fibred, values)
        title = f"Section of {sum(len(part.area) for part, _ in fibred)} fibres"
    elif isinstance(values, SectionForces):
        _draw_along_plates(ax, section.plates, lambda y, z: section.normal_stress(values, y, z))
        title = "Normal stress"
    elif isinstance(values, str) and values == "sectorial":
        _draw_along_plates(ax, section.plates, section.sectorial_coordinate)
        title = "Sectorial coordinate"
    elif values is not None:
        raise ModelError(f"A section without fibres takes 'sectorial' or section forces, not {values!r}.")
    ax.plot(0, 0, "+", color=INK, markersize=10, label="member's axis", zorder=5)
    ax.set(xlabel="z", ylabel="y")
    ax.set_aspect("equal", adjustable="datalim")
    ax.margins(0.12, 0.2)
    ax.autoscale_view()
    ax.set_title(title, fontsize=10)
    ax.spines[["top", "right"]].set_visible(False)
    marks = dict(zip(*ax.get_legend_handles_labels()[::-1]))
    ax.legend(marks.values(), marks, fontsize=8, frameon=False, loc="lower center", ncols=2, borderaxespad=0)
    return ax
