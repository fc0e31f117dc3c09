"""Diagrams of section forces along the members."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from ...elements.geometry.axes import local_axes
from ...framework.base.arrays import Array
from ...framework.base.errors import ModelError
from ...framework.base.resultants import SectionForces
from ...framework.base.validation import as_choice, as_finite, as_items
from ...framework.element.member import Target, name_of
from ...framework.results.state import State
from ..storage.outcomes import Result, states_and_values
from ..views.curves import (
    as_state,
    chains_of,
    curves_of,
    has_diagram,
)
from ..views.summary import is_mechanism, label_of
from .canvas import BLUE, INK, RED, Canvas, number

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_MOST_LABELLED_TWICE, _MOST_LABELLED = 8, 24
# A diagram below this share of what the model's forces could give is round-off.
_ROUND_OFF = 1e-10
# Values within this share of the largest are one, so a level stretch is labelled at its middle.
_LEVEL = 1e-9
# The local axis along which a resultant is drawn, and its sense. Moments lie on the side in tension.
_SIDES = {"Mz": (1, -1), "My": (2, 1), "Vz": (2, 1)}
_TITLES = {"N": "Axial force", "T": "Torque", "B": "Bimoment", "V": "Shear force", "M": "Bending moment"}


def _sampled(state: State, name: str, column: int, count: int) -> tuple[Array, Array, Array]:
    """Points along an element at rest, a section force at each, and the element's axes."""
    index, row = state.layout.element_rows[name]
    (span,), group = state.diagram(name).spans, state.layout.groups[index]
    ends = state.layout.coordinates[group.nodes[row, [0, -1]]]
    if "axes" in group.arrays:
        axes, zones = group.arrays["axes"][row], group.arrays["zones"][row]
        start = ends[0] + group.arrays["arms"][row, 0] - zones[0] * axes[0]
    else:
        axes, start = local_axes(state.layout.ndim, np.diff(ends, axis=0), [None], [0.0])[0], ends[0]
    x = np.r_[span.breaks, np.linspace(0, span.length, count)[1:-1], span.breaks]
    values = np.r_[span.forces(span.breaks, before=True), span.forces(x[len(span.breaks) :])][:, column]
    order = np.argsort(x, kind="stable")
    return start + np.outer(x[order], axes[0]), values[order], axes


def _signed_areas(points: Array, values: Array, side: Array) -> list[tuple[bool, Array]]:
    """The polygons between an axis and its diagram, split where the sign changes."""
    changes = np.flatnonzero((values[:-1] < 0) != (values[1:] < 0))
    shares = (values[changes] / (values[changes] - values[changes + 1]))[:, None]
    zeros = points[changes] + shares * (points[changes + 1] - points[changes])
    bounds, outline = np.vstack([points[0], zeros, points[-1]]), points + np.outer(values, side)
    parts = zip(np.split(outline, changes + 1), np.split(values, changes + 1), pairwise(bounds))
    return [(own[0] < 0, np.vstack([first, part, last])) for part, own, (first, last) in parts]


def plot_diagram(
    results: Result,
    quantity: str = "Mz",
    members: Target | Sequence[Target] | None = None,
    *,
    ax: Axes | None = None,
    scale: float | None = None,
) -> Axes:
    """The diagram of N, Vy, Vz, T, My, Mz or the bimoment B, on all `members` or on those listed.

    It is that of a State, of the last in a History, or of the forces of a limit or shakedown result.
    Moments lie on the side in tension; blue is positive and red negative. Each member's least and greatest
    values are written beside it; with more members only the larger of the two, and in a large model those
    of the whole. `scale` is length per unit.
    """
    states, values_of_run = states_and_values(results)
    state = as_state(states[-1] if is_mechanism(values_of_run) else results)
    layout, column = (
        state.layout,
        SectionForces._fields.index(as_choice(quantity, "quantity", SectionForces._fields)),
    )
    chains = chains_of(layout)
    if members is None:
        chains = {name: chain for name, chain in chains.items() if has_diagram(state, chain[0])}
    else:
        listed = as_items(members if isinstance(members, list | tuple) else [members], "members")
        chains = {
            name_of(each): tuple(layout.groups[n].names[row] for n, row in layout.elements_of(each))
            for each in listed
        }
    if not chains:
        raise ModelError("No element here has section forces to draw.")
    canvas, count = Canvas(ax, layout), int(np.clip(1000 // len(layout.element_rows), 5, 41))
    samples = {
        name: [_sampled(state, each, column, count) for each in chain] for name, chain in chains.items()
    }
    ranges = {name: np.concatenate([values for _, values, _ in own]) for name, own in samples.items()}
    most = max(np.abs(each).max() for each in ranges.values())
    if most <= _ROUND_OFF * _largest_like(state, quantity, canvas.size):
        most = np.inf  # round-off is not worth a diagram
    room = min(0.13 * canvas.size, 0.3 * float(np.median([state.diagram(each).length for each in chains])))
    scale = room / most if scale is None else as_finite(scale, "scale")
    axis, sense = _SIDES.get(quantity, (1, 1))
    areas = [
        area
        for own in samples.values()
        for points, values, axes in own
        for area in _signed_areas(points, values, sense * scale * axes[axis])
    ]
    for is_negative, colour in enumerate((BLUE, RED)):
        canvas.areas([polygon for sign, polygon in areas if sign == is_negative], colour)
    outlines = [
        np.vstack(
            [own[0][0][0], *(p + np.outer(v, sense * scale * a[axis]) for p, v, a in own), own[-1][0][-1]]
        )
        for own in samples.values()
    ]
    canvas.lines(outlines, "#555555", 0.7)
    canvas.lines([each.points for each in curves_of(state, 0)], INK, 1.4, zorder=3)
    canvas.supports()
    if len(chains) > _MOST_LABELLED:
        peaks = (
            min(ranges, key=lambda name: ranges[name].min()),
            max(ranges, key=lambda name: ranges[name].max()),
        )
        samples = {name: samples[name] for name in peaks}
    for name, own in samples.items():
        (first, _, axes), last = own[0], own[-1][0][-1]
        found, length = state.extremes(name, quantity), state.diagram(name).length
        points, is_upright = (
            np.vstack([each[0] for each in own]),
            not canvas.is_space and abs(axes[0, 1]) > 0.9,
        )
        peak = max(-found.min, found.max)
        for value, x in [(found.min, found.x_min), (found.max, found.x_max)]:
            is_minor = len(chains) > _MOST_LABELLED_TWICE and abs(value) < peak
            if abs(value) > 0.005 * most and not is_minor:
                level = points[np.abs(ranges[name] - value) < _LEVEL * most]
                base = level[len(level) // 2] if len(level) > 4 else first[0] + x / length * (last - first[0])
                share, side = (base - first[0]) @ axes[0] / length, sense * np.sign(value) * axes[axis]
                away = side + axes[0] * (int(share < 0.1) - int(share > 0.9))
                colour, place = BLUE if value > 0 else RED, base + abs(value) * scale * side
                canvas.text(place, number(value), colour, away, rotation=90 * is_upright)
    title = [f"{_TITLES[quantity[0]]} {quantity}", label_of(state), "zero throughout" * bool(most == np.inf)]
    return canvas.finish(", ".join(filter(None, title)))


def _largest_like(state: State, quantity: str, size: float) -> float:
    """The size that the forces in the model give to a resultant of this kind."""
    power, largest = {"N": 0, "V": 0, "T": 1, "M": 1, "B": 2}[quantity[0]], 0.0
    for index, group in enumerate(state.layout.groups):
        is_force = np.isin(group.slots, state.layout.slots[:, :3])
        forces = np.abs(state.data[f"groups/{index}/end_forces"]) / np.where(is_force, 1.0, size)
        largest = max(largest, float(forces.max()))
    return largest * size**power
