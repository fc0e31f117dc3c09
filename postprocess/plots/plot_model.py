"""The picture of a model, with its supports, loads and local axes."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from ...elements.line.line import LineElement
from ...framework.base.arrays import Array, in_space
from ...framework.base.dofs import MOTIONS
from ...framework.base.validation import as_instance
from ...framework.domain import Domain
from ...framework.element.element import Element, SpanLoad
from ...framework.element.kinds import Line
from ...framework.element.member import name_of
from ...framework.element.node import Node, NodeLike
from ...framework.model.constraints import InclinedSupport
from ...framework.model.loads import Loads
from ...framework.results.layout import Layout
from ...framework.structure.result_layout import layout_for
from ...framework.structure.schedule import Schedule
from ..views.curves import chains_of
from .canvas import BLUE, GREEN, INK, RED, Canvas, number

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_MOST_LABELS = 40
# Loads within this share of the largest are as large, so round-off does not move a uniform load's label.
_LEVEL = 1e-9


class _Listed(Schedule):
    """Loads as they enter a pattern. Those that follow time are taken at a factor of one."""

    def __init__(self, domain: Domain, loads: Loads, layout: Layout) -> None:
        self.layout = layout
        self.on_nodes: dict[Node, Array] = {}
        self.on_elements: dict[Element, dict[tuple[float, float], Array]] = {}
        self.notes: list[tuple[Node | Element, str]] = []
        super().__init__(domain, loads)
        for pattern in list(self.timed):
            pattern.case.apply(self, 1.0)

    def add_forces(self, node: NodeLike, values: Iterable[tuple[str, float]]) -> None:
        own = self.domain.nodes[node]
        for dof, value in values:
            if dof in MOTIONS:
                self.on_nodes.setdefault(own, np.zeros(6))[MOTIONS.index(dof)] += value
            elif value:
                self.notes.append((own, f"{number(value)} on {dof.removesuffix('.*')}"))

    def add_displacement(self, node: NodeLike, dof: str, value: float) -> None:
        self.notes.append((self.domain.nodes[node], f"{dof} = {number(value)}"))

    def add_member_load(self, element: Element, load: SpanLoad, factor: float) -> None:
        axes, terms = _axes(self.layout, element), self.on_elements.setdefault(element, {})
        for term in load.get_terms(element):
            values = factor * np.reshape([term.first, term.last], (2, 2, 3))
            values = values if term.is_global else values @ axes
            terms[term.start, term.end] = terms.get((term.start, term.end), 0.0) + values
        if load.get_strain() is not None:
            self.notes.append((element, "imposed strain"))


def _ends(element: Element) -> Array:
    return in_space(
        element.ends if isinstance(element, Line) else [element.nodes[end].coordinates for end in (0, -1)]
    )


def _axes(layout: Layout, element: Element) -> Array:
    group, row = layout.element_rows[name_of(element)]
    arrays = layout.groups[group].arrays
    return arrays["axes"][row] if "axes" in arrays else np.eye(3)


def _draw_point_loads(canvas: Canvas, loads: list[tuple[Array, Array]]) -> None:
    """Arrows whose lengths rank the forces; a double head, or an arc in a plane, is a moment."""
    largest = np.linalg.norm(np.reshape([each for _, each in loads], (-1, 2, 3)), axis=2).max(
        axis=0, initial=0
    )
    for point, values in loads:
        for heads, (vector, most) in enumerate(zip(values.reshape(2, 3), largest), 1):
            if not (size := float(np.linalg.norm(vector))):
                continue
            tail = point - vector / size * canvas.size * (0.08 + 0.08 * size / most)
            if heads == 2 and not canvas.is_space:
                angles = np.linspace(-0.75 * np.pi, 0.75 * np.pi, 20)[:: 1 if vector[2] > 0 else -1]
                arc = point + 0.05 * canvas.size * np.column_stack(
                    [np.cos(angles), np.sin(angles), 0 * angles]
                )
                canvas.lines([arc], RED, 1.3)
                canvas.arrows([arc[-4]], [arc[-1]], RED, 1.3)
                tail = point + 0.04 * canvas.size * np.array([1, 1, 0])
            else:
                canvas.arrows([tail], [point], RED, 1.3, heads)
            if len(loads) <= _MOST_LABELS:
                canvas.text(tail, number(size), RED, tail - point)


def _draw_loads(canvas: Canvas, listed: _Listed) -> None:
    points = [
        (in_space(node.coordinates), values) for node, values in listed.on_nodes.items() if values.any()
    ]
    spread = []
    for element, terms in listed.on_elements.items():
        start, end = _ends(element)
        for (first, last), values in terms.items():
            places = start + np.outer([first, last], end - start) / np.linalg.norm(end - start)
            if first == last:
                points.append((places[0], values[0].ravel()))
            else:
                spread.append((element, places, values))
    _draw_point_loads(canvas, points)
    member_of = {name: own for own, chain in chains_of(canvas.layout).items() for name in chain}
    for part in (0, 1):
        drawn = [(element, places, each[:, part]) for element, places, each in spread if each[:, part].any()]
        most = max((np.linalg.norm(values, axis=1).max() for _, _, values in drawn), default=0.0)
        peaks: dict[str, list[tuple[float, Array, Array]]] = {}
        tips, tails = [], []
        for element, places, values in drawn:
            count = 2 + int(np.linalg.norm(places[1] - places[0]) / (0.06 * canvas.size))
            along = np.linspace(values[0], values[1], count)
            tips.append(np.linspace(places[0], places[1], count))
            tails.append(tips[-1] - along * (0.08 * canvas.size / most))
            sizes = np.linalg.norm(along, axis=1)
            peaks.setdefault(member_of[name_of(element)], []).extend(
                zip(sizes, tails[-1], tails[-1] - tips[-1])
            )
        if drawn:
            canvas.arrows(np.vstack(tails), np.vstack(tips), RED, 0.7, part + 1)
            canvas.lines(tails, RED, 0.7)
        for own in peaks.values() if len(peaks) <= _MOST_LABELS else ():
            highest = [each for each in own if each[0] >= (1 - _LEVEL) * max(size for size, _, _ in own)]
            size, tail, away = highest[len(highest) // 4]
            canvas.text(tail, number(size), RED, away)
    for owner, note in listed.notes[:_MOST_LABELS]:
        nodes = [owner] if isinstance(owner, Node) else owner.nodes
        down = -np.eye(3)[canvas.width - 1]
        middle = in_space([each.coordinates for each in nodes]).mean(axis=0)
        canvas.text(middle + 0.06 * canvas.size * down, note, RED, down)


def _draw_parts(canvas: Canvas, domain: Domain) -> None:
    axes, arms, releases, lumps = [], [], [], []
    for element in domain.elements:
        nodes = in_space([node.coordinates for node in element.nodes])
        if not isinstance(element, LineElement):
            axes.append(nodes)
            lumps += [nodes.mean(axis=0)] * (len(nodes) > 1)
            continue
        ends = _ends(element)
        inward = np.outer([1, -1], ends[1] - ends[0]) / element.length
        inner = ends + inward * np.array(element.rigid_ends)[:, None]
        axes.append(inner)
        arms += [np.array(each) for each in zip(nodes, ends, inner) if (each[0] != each[2]).any()]
        inset = min(0.018 * canvas.size, element.length / 4)
        releases += [inner[end] + inset * inward[end] for end in (0, 1) if element.releases[end]]
    canvas.lines(axes, INK, 1.6)
    canvas.lines(arms, INK, 4.0, solid_capstyle="butt")
    canvas.marks(releases, "o", 6, INK, "white")
    canvas.marks(lumps, "D", 5, INK, "white")
    for constraint in domain.constraints:
        nodes = in_space([node.coordinates for node in constraint.nodes])
        canvas.lines([np.array([nodes[0], each]) for each in nodes[1:]], GREEN, 1.0, linestyle=":")
        if isinstance(constraint, InclinedSupport):
            across, up = np.array(constraint.direction)[[0, canvas.width - 1]]
            canvas.symbol(nodes, "roller", (across, up) if up < 0 else (-across, -up))


def plot_model(
    domain: Domain,
    loads: Loads = None,
    *,
    ax: Axes | None = None,
    names: bool | None = None,
    local_axes: bool = False,
) -> Axes:
    """Elements, supports, releases and constraints, with `loads` if given. Returns the matplotlib axes.

    `names` labels the nodes and members, by default in a small model. `local_axes` draws each member's.
    """
    as_instance(domain, "The model", Domain)
    canvas = Canvas(ax, _layout_of(domain))
    chains, is_flat = chains_of(canvas.layout), not canvas.is_space
    inner = {node for member in domain.members for node in member.nodes[1:-1]}
    _draw_parts(canvas, domain)
    canvas.marks(in_space([node.coordinates for node in domain.nodes]), "o", 2.5, INK)
    canvas.supports(explained=len(domain.supports) <= _MOST_LABELS)
    listed = _Listed(domain, loads, canvas.layout)
    _draw_loads(canvas, listed)
    is_named = len(chains) <= _MOST_LABELS // 2 if names is None else names
    for node in domain.nodes if is_named else ():
        if node not in inner:
            canvas.text(in_space(node.coordinates), node.name, away=(1, 1, 0) if is_flat else (1, 0, 1))
    for name, chain in chains.items():
        first, last = domain.elements[chain[0]], domain.elements[chain[-1]]
        middle, axes = (_ends(first)[0] + _ends(last)[1]) / 2, _axes(canvas.layout, first)
        if is_named and len(first.nodes) > 1:
            beside = middle + local_axes * (_ends(first)[0] - middle) / 2 - 0.01 * canvas.size * axes[1]
            turn = 90 * (is_flat and abs(axes[0, 1]) > 0.9)
            canvas.text(beside, name, BLUE, -axes[1], fontstyle="italic", rotation=turn)
        for axis, label in zip(axes[: canvas.width], "xyz") if local_axes and isinstance(first, Line) else ():
            tip = middle + 0.07 * canvas.size * axis
            canvas.arrows([middle], [tip], GREEN, 1.2)
            canvas.text(tip, label, GREEN, axis + axes[1] * (label == "x"))
    ground = "".join(f", ground motion along {motion.direction}" for motion, _ in listed.ground)
    return canvas.finish("Model" if loads is None else f"Model and load case {listed.case.name!r}{ground}")


def _layout_of(domain: Domain) -> Layout:
    """A model with a loose node has no equations, and is the very one that needs a picture."""
    structure = domain.structure
    structure.update()
    table = structure.table
    if not structure.groups:
        structure.equations  # noqa: B018  (raises, and says why)
    supported = np.zeros(table.size, bool)
    for node, fixed in domain.supports.items():
        slots = table.slots[node.row, :6]
        supported[slots[(slots >= 0) & [dof in fixed or None in fixed for dof in MOTIONS]]] = True
    return layout_for(domain, structure.coordinates, structure.groups, table.names, table.slots, supported)
