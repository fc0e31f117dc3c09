"""Hinges and their events, as tables that a State holds in plain arrays."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, TypeVar

import numpy as np

from .arrays import Array


class HingeStatus(NamedTuple):
    """A hinge at the distance `x` along `element`. `node` is the node there, or "" inside a span.

    `status` is "open", "closed" or "broken". `elongation`, `slip` and `rotation` are its plastic
    deformations, with the signs of `N`, `Vy` and `Mz`. Hinges are numbered from 1 as they first form.
    """

    number: int
    element: str
    x: float
    node: str
    status: str
    N: float
    Vy: float
    Mz: float
    elongation: float
    slip: float
    rotation: float


class HingeEvent(NamedTuple):
    """What happens to the hinge with the number `hinge`: it "forms", "closes", "softens" or "breaks".

    The kinds "collapse", "instability", "snap-back" and "peak" concern the whole frame: `hinge` is 0.
    `constant_share` is the part of the constant load that acts. `rotation` is the plastic one so far.
    """

    kind: str
    load_factor: float
    constant_share: float
    hinge: int = 0
    element: str = ""
    x: float = 0.0
    node: str = ""
    Mz: float = 0.0
    rotation: float = 0.0


Row = TypeVar("Row", HingeStatus, HingeEvent)


class Table(list[Row]):
    """A list of named tuples that prints in columns."""

    def __str__(self) -> str:
        if not self:
            return "(no rows)"
        cells = [[f"{each:.6g}" if isinstance(each, float) else str(each) for each in row] for row in self]
        lines = [list(self[0]._fields), *cells]
        widths = [max(map(len, column)) for column in zip(*lines)]
        return "\n".join("  ".join(map(str.rjust, line, widths)) for line in lines)


def as_columns(prefix: str, kind: type[Row], rows: Iterable[Any]) -> dict[str, Array]:
    return {f"{prefix}/{name}": np.array(column) for name, column in zip(kind._fields, zip(*rows))}


def _table(data: Mapping[str, Any], prefix: str, kind: type[Row]) -> Table[Row]:
    columns = [np.asarray(data.get(f"{prefix}/{name}", ())).tolist() for name in kind._fields]
    return Table(kind(*row) for row in zip(*columns))


def hinges_in(data: Mapping[str, Any]) -> Table[HingeStatus]:
    return _table(data, "hinges", HingeStatus)


def events_in(data: Mapping[str, Any]) -> Table[HingeEvent]:
    return _table(data, "events", HingeEvent)
