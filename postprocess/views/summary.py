"""The headline figures of a run, and its path, for the command line, the report and the plots."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...framework.base.arrays import Array
from ...framework.element.member import name_of
from ...framework.element.node import NodeLike
from ...framework.results.history import History
from ...framework.results.state import State
from ..storage.outcomes import Result, states_and_values

_LISTED = ("factors", "periods", "frequencies")
# A peak is named if it exceeds the last load factor by this share, about what six digits can show.
_PAST_PEAK = 1e-6


def label_of(state: State) -> str:
    """Where on its path a State lies; nothing for a linear solution."""
    if "velocity" in state.data:
        return f"time {state.time:.5g}"
    parts = [f"load factor {state.load_factor:.5g}"] * ("load_factor" in state.data)
    return ", ".join(parts + [f"time {state.time:.5g}"] * bool(state.time and parts))


def is_mechanism(values: Mapping[str, Array]) -> bool:
    """Whether a run is a limit or shakedown result: a mechanism, then a State of forces."""
    return "dissipation" in values


def is_modal(values: Mapping[str, Array]) -> bool:
    return any(name in values for name in _LISTED)


def hinges_of(state: State, values: Mapping[str, Array]) -> list[tuple[str, str, float, str]]:
    """The label, element, distance and status of each hinge."""
    if is_mechanism(values):
        places = zip(values.get("hinges/element", ()), values.get("hinges/x", ()))
        return [("", str(element), float(x), "open") for element, x in places]
    present = state.layout.element_rows
    return [
        (str(number), hinge.element, hinge.x, hinge.status or "open")
        for number, hinge in enumerate(state.hinges, 1)
        if hinge.element in present
    ]


def largest_motion(states: Sequence[State]) -> tuple[int, str, str, float]:
    """The step, node, DOF and value of the largest translation of a run."""
    found = [(step, *state.layout.largest(state.data["disp"])) for step, state in enumerate(states)]
    return max(found, key=lambda each: (each[2][0] == "u", abs(each[3])))


class ResponsePath(NamedTuple):
    """A curve with a point a step, and its `events`: a step, a kind, and what to write there."""

    x: Array
    y: Array
    x_label: str
    y_label: str
    events: list[tuple[int, str, str]]

    @property
    def leaves_origin(self) -> bool:
        """Whether the first step is already loaded, so that the way to it is not part of the curve."""
        return self.x_label != "time" and bool(self.y[0])


def response_path_of(history: History, node: NodeLike | None = None, dof: str | None = None) -> ResponsePath:
    """The load factor against a DOF, or the DOF against time if that moves. By default, the largest."""
    if node is None:
        _, node, largest, _ = largest_motion(history)
        dof = dof or largest
        motion = np.array(
            [
                s.disp(node, dof) if node in s.layout.node_rows and dof in s.dofs(node) else np.nan
                for s in history
            ]
        )
    else:
        dof = (
            dof
            or history[-1].dofs(node)[int(np.abs(history[-1].disp(node)[: history[-1].layout.ndim]).argmax())]
        )
        motion = history.disp(node, dof)
    label, time = f"{dof} of {name_of(node)}", history.time
    if np.ptp(time) > 0:
        return ResponsePath(time, motion, "time", label, [])
    events, before, formed = [], None, 0
    for step, state in enumerate(history):
        kinds: dict[str, list[str]] = {}
        for event in state.events:
            kinds.setdefault(f"hinge {event.kind}" if event.hinge else event.kind, []).append(
                str(event.hinge or "")
            )
        if not kinds and "hinges/number" not in state.data and (count := len(state.hinges)) > formed:
            kinds["hinge forms"], formed = [str(each + 1) for each in range(formed, count)], count
        events += [
            (step, kind, ", ".join(each if len(each) < 5 else [each[0], "...", each[-1]]))
            for kind, each in kinds.items()
        ]
        if before is not None and state.negative_pivots not in (None, before):
            events.append((step, "just past a critical point", ""))
        before = state.negative_pivots
    return ResponsePath(motion, history.load_factor, label, "load factor", events)


def _listed(values: Array) -> str:
    first = ", ".join(f"{each:.6g}" for each in values[:8])
    return first + ", ..." * (len(values) > 8) or "none"


def summary_of(result: Result) -> list[tuple[str, str]]:
    """A few labelled lines."""
    states, values = states_and_values(result)
    lines = [(name, _listed(values[name])) for name in _LISTED if name in values]
    for name, value in values.items():
        if np.ndim(value) == 0 and "/" not in name and name not in ("dissipation", "static_factor", "error"):
            text = f"{value:.6g}" if np.asarray(value).dtype.kind == "f" else str(value)
            lines.append((name.replace("_", " "), text))
    if is_mechanism(values):
        lines.append(("hinges", str(len(values.get("hinges/x", ())))))
    if values or not len(states):
        return lines or [("steps", "0")]
    history, last = states if isinstance(states, History) else History(states), states[-1]
    if "load_factor" in last.data:
        lines.append(("steps", str(len(states))))
        factors = history.load_factor
        if "velocity" not in last.data and factors.any() and not np.ptp(history.time):
            peak = factors[np.abs(factors).argmax()]
            lines.append(
                (
                    "load factor",
                    f"{factors[-1]:.6g}"
                    + f", peak {peak:.6g}" * bool(abs(peak) > (1 + _PAST_PEAK) * abs(factors[-1])),
                )
            )
        if last.time:
            lines.append(("time", f"{last.time:.6g}"))
    if last.hinges:
        ends = [each.kind for each in last.events if not each.hinge]
        lines.append(("hinges", ", then ".join([str(len(last.hinges)), *ends])))
    step, node, dof, motion = largest_motion(states)
    where = f" in step {step + 1}" * (step + 1 < len(states))
    return [*lines, ("largest displacement", f"{dof} = {motion:.6g} at node {node}{where}")]
