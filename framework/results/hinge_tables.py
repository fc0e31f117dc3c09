"""The events of a hinge analysis, which a State holds in plain arrays."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..base.arrays import Array


class HingeEvent(NamedTuple):
    """What happens to the hinge with the number `hinge`: it "forms", "closes", "softens" or "breaks".

    The kinds "collapse", "instability", "snap-back" and "peak" concern the whole frame and have no hinge.
    `constant_share` is the part of the constant load that acts. `x` is the distance along `element`, `node`
    the node there if there is one, and `rotation` the plastic rotation so far.
    """

    kind: str
    load_factor: float
    constant_share: float
    hinge: int | None = None
    element: str | None = None
    x: float | None = None
    node: str | None = None
    Mz: float | None = None
    rotation: float | None = None


class EventTable(list[HingeEvent]):
    """A list of events that prints in columns."""

    def __str__(self) -> str:
        lines = [HingeEvent._fields, *([_text(each) for each in event] for event in self)]
        widths = [max(map(len, column)) for column in zip(*lines)]
        return "\n".join("  ".join(map(str.rjust, line, widths)).rstrip() for line in lines)


def _text(value: object) -> str:
    return "" if value is None else f"{value:.6g}" if isinstance(value, float) else str(value)


# What stands for None in an array.
_BLANKS = ("", 0.0, 0.0, 0, "", 0.0, "", 0.0, 0.0)


def event_columns(events: Iterable[Any]) -> dict[str, Array]:
    columns = zip(HingeEvent._fields, _BLANKS, zip(*events))
    return {f"events/{name}": np.array([each or blank for each in column]) for name, blank, column in columns}


def events_in(data: Mapping[str, Array]) -> EventTable:
    columns = [np.asarray(data.get(f"events/{name}", ())).tolist() for name in HingeEvent._fields]
    events = (HingeEvent(*row) for row in zip(*columns))
    return EventTable(e._replace(node=e.node or None) if e.hinge else HingeEvent(*e[:3]) for e in events)
