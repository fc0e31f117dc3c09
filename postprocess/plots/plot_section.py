"""The picture of a cross-section."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ...framework.base.arrays import Array, Numbers
from ...framework.base.errors import ModelError, shown, unknown
from ...framework.base.resultants import SectionForces
from ...framework.base.validation import as_instance, as_numbers
from ...framework.section.section import Section
from ...sections.composite import CompositeSection
from ...sections.elastic import ElasticSection
from ...sections.fibre import FibreSection
from ...sections.thin_walled import ThinWalledSection
from ...sections.thin_walled_fibre import ThinWalledFibreSection
from ...sections.walls import Plates
from .canvas import BLUE, FAINT, INK, RED, new_axes, number

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_PARTS = ("#b8c7d9", "#444444", "#d9b38c", "#9cc29c", "#c9a0c9")
_RING = np.column_stack([np.cos(np.linspace(0, 2 * np.pi, 49)), np.sin(np.linspace(0, 2 * np.pi, 49))])
_CORNERS = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) / 2
# A value below this share of the largest along the plates is zero, and gets no label.
_UNLABELLED = 1e-6

_WithFibres = FibreSection | ThinWalledFibreSection
_FibreParts = list[tuple[_WithFibres, Mapping[str, Any]]]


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


def _plates_of(section: Section) -> Plates:
    return (section.plates or ()) if isinstance(section, ThinWalledSection | ThinWalledFibreSection) else ()


def _parts(section: Section, results: Mapping[str, Any]) -> Iterator[tuple[Section, Mapping[str, Any]]]:
    """The sections within composite ones, each with its row of the results."""
    if not isinstance(section, CompositeSection):
        yield section, results
        return
    for row, part in enumerate(section.parts):
        yield from _parts(part, {name: each[row] for name, each in results.items() if each is not None})


def _fibre_values(parts: _FibreParts, values: object) -> Array:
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


def _draw_fibres(ax: Axes, parts: _FibreParts, values: object) -> None:
    from matplotlib.collections import PolyCollection
    from matplotlib.colors import CenteredNorm

    cells: list[Array] = []
    colours: list[int] = []
    for section, _ in parts:
        points = np.column_stack([section.z, section.y])
        if isinstance(section, ThinWalledFibreSection):  # Gauss points in walls
            cells += [point + 0.011 * np.ptp(points, axis=0).max() * _RING for point in points]
            colours += [1] * len(points)
        else:
            owner = section.part_of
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


def _draw_gyration(ax: Axes, section: ElasticSection) -> None:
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


def _draw_along_plates(ax: Axes, plates: Plates, value_at: Callable[[float, float], float]) -> None:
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
            if abs(own[at]) > _UNLABELLED * most and key not in written:
                written.add(key)
                place = line[at] + normal * size * (0.16 * abs(own[at]) / most + 0.04)
                ax.text(
                    place[0],
                    place[1],
                    key[2],
                    color=BLUE if own[at] > 0 else RED,
                    ha="center",
                    va="center",
                    fontsize=8,
                )
                ax.update_datalim([place])


def _draw_plates(ax: Axes, section: Section) -> None:
    for start, end, thickness in _plates_of(section):
        line = np.array([start, end])[:, ::-1]
        half = (line[1] - line[0])[::-1] * (1, -1) * thickness / (2 * np.linalg.norm(line[1] - line[0]))
        ax.fill(*np.vstack([line + half, line[::-1] - half]).T, color=FAINT, linewidth=0, zorder=1.5)
        ax.plot(*line.T, color=INK, linewidth=0.6, zorder=1.6)
    ax.plot(*section.shear_centre[::-1], "x", color=RED, label="shear centre", zorder=5)


def plot_section(
    section: Section, values: str | Numbers | SectionForces[float] | None = None, *, ax: Axes | None = None
) -> Axes:
    """A section, with y up and z to the right. Blue is positive and red negative.

    For fibres, `values` is an array, or the name of a result of a live section such as `beam.sections[0]`:
    "stress", "strain" or a material's own. For a `ThinWalledSection` it is "sectorial", or the
    `SectionForces` whose normal stress is to be drawn. An elastic section, known only by its constants,
    shows its ellipse of gyration, and a composite one each of its parts.
    """
    is_named = isinstance(values, str) and values != "sectorial"
    parts = list(_parts(as_instance(section, "section", Section), section.get_results() if is_named else {}))
    fibred = [(part, results) for part, results in parts if isinstance(part, _WithFibres)]
    plated = [part for part, _ in parts if _plates_of(part)]
    plain = [p for p, _ in parts if isinstance(p, ElasticSection) and p.Iz and not _plates_of(p)]
    if not (fibred or plated or plain):
        raise ModelError(f"This {type(section).__name__} has no fibres, plates or second moment to draw.")
    if not fibred and values is not None and not _plates_of(section):
        raise ModelError(
            f"This {type(section).__name__} has neither fibres nor plates to show {shown(values)} on."
        )
    ax, title = new_axes(ax), "Section"
    for part in plated:
        _draw_plates(ax, part)
    for part in plain:
        _draw_gyration(ax, part)
    if fibred:
        _draw_fibres(ax, fibred, values)
        title = f"Section of {sum(len(part.area) for part, _ in fibred)} fibres"
    elif isinstance(section, ThinWalledSection) and isinstance(values, SectionForces):
        _draw_along_plates(ax, _plates_of(section), lambda y, z: section.normal_stress(values, y, z))
        title = "Normal stress"
    elif isinstance(section, ThinWalledSection) and isinstance(values, str) and values == "sectorial":
        _draw_along_plates(ax, _plates_of(section), section.sectorial_coordinate)
        title = "Sectorial coordinate"
    elif values is not None:
        raise ModelError(
            f"A section without fibres takes 'sectorial' or section forces, not {shown(values)}."
        )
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
