"""One HTML file with the summary, the tables and a viewer. It holds plotly.js, and fetches nothing."""

from __future__ import annotations

import html
import json
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from string import Template
from typing import Any

import numpy as np

from ..framework.base.arrays import Array
from ..framework.results.history import History
from ..framework.results.state import State
from .storage.files import PathArgument, as_path, require_free, write_whole
from .storage.outcomes import Result, states_and_values
from .storage.stored import StoredHistory
from .views.curves import (
    MOST_CURVED,
    Curve,
    curves_of,
    hinge_point,
    magnification,
    shows_twist,
    size_of,
    web_of,
)
from .views.summary import hinges_of, is_mechanism, is_modal, label_of, response_path_of, summary_of
from .views.tables import ResultTable, tabulate, value_table

_MOST_FRAMES, _MOST_CURVES, _MOST_ROWS = 60, 8000, 500


def _columns(points: Sequence[Array] | Array, size: float) -> list[list[float | None]]:
    """x, y and z as JSON takes them, with the digits that a screen can show."""
    rounded = np.round(np.reshape(points, (-1, 3)), 5 - int(np.floor(np.log10(size))))
    return [[each if np.isfinite(each) else None for each in column] for column in rounded.T.tolist()]


def _joined(lines: Sequence[Array], size: float) -> list[list[float | None]]:
    return _columns(
        np.vstack([np.zeros((0, 3)), *(each for line in lines for each in (line, [[np.nan] * 3]))]), size
    )


def _frame(
    state: State, curves: list[Curve], scale: float, values: dict[str, Array], strips: bool
) -> dict[str, Any]:
    size = size_of(state.layout)
    webs = [web_of(each, scale, 0.09 * size) for each in curves if strips and each.span is not None]
    by_name, hinges = {each.name: each for each in curves}, hinges_of(state, values)
    return {
        "shape": _joined([each.points + scale * each.motion for each in curves], size),
        "webs": _joined([np.vstack([low, high[::-1], low[0]]) for low, high in webs], size),
        "hinges": _columns(
            [hinge_point(by_name[name], x, scale, 0.02 * size) for _, name, x, _ in hinges], size
        ),
        "hinge_labels": [label for label, *_ in hinges],
    }


def _view(name: str, states: Sequence[State], values: dict[str, Array]) -> dict[str, Any]:
    """What the viewer draws of a run. Text for plotly is escaped, since it reads a subset of HTML."""
    states = states[:1] if is_mechanism(values) else states
    layout, is_shape = states[-1].layout, is_modal(values) or is_mechanism(values)
    size, elements = size_of(layout), len(layout.element_rows)
    cost = elements if elements <= MOST_CURVED else elements // 10
    count = min(len(states), max(3, min(_MOST_FRAMES, _MOST_CURVES // cost)))
    steps = np.linspace(0, len(states) - 1, count).round().astype(int).tolist()
    drawn = [list(curves_of(states[step])) for step in steps]
    scales = [magnification(curves, size, is_shape) for curves in drawn]
    scales = scales if is_shape else [magnification([each for own in drawn for each in own], size)] * count
    frames = []
    for step, curves, scale in zip(steps, drawn, scales):
        strips = elements <= 200 and shows_twist(curves, scale, layout.ndim)
        figures = [f"{key[:-1]} {values[key][step]:.6g}" for key in ("factors", "periods") if key in values]
        words = [f"Mode {step + 1} of {len(states)}", *figures] if is_modal(values) else ["Mechanism"]
        if not is_shape:
            words = [
                f"Step {step + 1} of {len(states)}",
                label_of(states[step]),
                f"displacements \u00d7 {scale:g}",
            ]
        frames.append(
            _frame(states[step], curves, scale, values, strips)
            | {"step": step, "label": ", ".join(filter(None, words))}
        )
    view = {
        "name": name,
        "ndim": layout.ndim,
        "rest": _joined([each.points for each in curves_of(states[-1], 0)], size),
        "nodes": _columns(layout.coordinates, size),
        "node_names": [html.escape(each) for each in layout.node_names],
        "supports": _columns(layout.coordinates[layout.by_node(layout.supported)[:, :6].any(axis=1)], size),
        "frames": frames,
    }
    if not is_shape and len(states) > 1 and "load_factor" in states[-1].data:
        path = response_path_of(states if isinstance(states, History) else History(states))
        x, y = ([each if np.isfinite(each) else None for each in own.tolist()] for own in (path.x, path.y))
        labels = {"x_label": html.escape(path.x_label), "y_label": html.escape(path.y_label)}
        view["path"] = {"x": x, "y": y, "events": path.events, "from_origin": path.leaves_origin} | labels
    return view


def _tables(states: Sequence[State], values: dict[str, Array]) -> Iterator[tuple[str, ResultTable]]:
    yield "Modes" if is_modal(values) else "Values", value_table(values)
    yield "Hinges", value_table(values, "hinges/")
    if is_modal(values) or not len(states):
        return
    last, at = states[-1], " in the last step" * (len(states) > 1 and not values)
    if "hinges/number" in last.data:
        yield "Events", ResultTable.of([each._asdict() for state in states for each in state.events])
    yield f"Hinges{at}", tabulate(last, "hinges")
    residual = " (residual)" * ("melan_factor" in values)
    if not is_mechanism(values):
        yield f"Displacements{at}", tabulate(last, "disp")
    yield f"Reactions{at}{residual}", tabulate(last, "reaction")
    if len(last.layout.element_rows) <= MOST_CURVED:
        yield f"Section forces{at}{residual}", tabulate(last, "section_forces")
    if len(last.layout.element_rows) <= 200:
        yield f"Extremes of section forces{at}{residual}", tabulate(last, "extremes")


def _section(name: str, result: Result) -> str:
    kind = result.kind if isinstance(result, StoredHistory) else ""
    lines = "".join(
        f"<dt>{html.escape(label)}</dt><dd>{html.escape(text)}</dd>" for label, text in summary_of(result)
    )
    tables = "".join(
        f"<details><summary>{title}</summary>{table.to_html(_MOST_ROWS)}</details>"
        for title, table in _tables(*states_and_values(result))
        if len(table)
    )
    heading = f"<h2>{html.escape(name)} <small>{html.escape(kind)}</small></h2>"
    return f"<section>{heading}<dl>{lines}</dl>{tables}</section>"


def _runs_of(results: Result | Mapping[str, Result]) -> Mapping[str, Result]:
    if isinstance(results, Mapping):
        return results
    if not (isinstance(results, StoredHistory) and (runs := results.runs)):
        return {"Results": results}
    early = len(results) - sum(map(len, runs.values()))
    return {"Before the first run": results[:early], **runs} if early else runs


def write_report(
    path: PathArgument,
    results: Result | Mapping[str, Result],
    *,
    title: str | None = None,
    note: str = "",
    overwrite: bool = False,
) -> None:
    """The report of a State, a History, a direct analysis's result, a loaded file, or a mapping of those.

    `note` stands out at the top of the page.
    """
    from plotly.offline import get_plotlyjs

    from .. import __version__

    require_free(as_path(path), overwrite)
    runs = _runs_of(results)
    found = {str(name): states_and_values(each) for name, each in runs.items()}
    views = [_view(name, states, values) for name, (states, values) in found.items() if len(states)]
    layouts = [states[-1].layout for states, _ in found.values() if len(states)][-1:]
    about = [
        f"{each.ndim}D model of {len(each.node_names)} nodes and {len(each.element_rows)} elements"
        for each in layouts
    ]
    folder = Path(__file__).parent
    page = Template((folder / "report.html").read_text("utf-8")).substitute(
        title=html.escape(as_path(path).stem if title is None else str(title)),
        about=". ".join([*about, f"Written by greda {__version__}, in the model's own units."]),
        note=f'<p class="note">{html.escape(note)}</p>' * bool(note),
        sections="".join(_section(str(name), each) for name, each in runs.items()),
        views=json.dumps(views, separators=(",", ":")).replace("<", "\\u003c"),
        plotly=get_plotlyjs(),
        viewer=(folder / "report.js").read_text("utf-8"),
    )
    write_whole(path, page.encode("utf-8", "backslashreplace"), overwrite)
