"""Whatever an analysis returns, as States and named values."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from enum import Enum
from typing import Any, Protocol

import attrs
import numpy as np

from ...framework.base.arrays import Array
from ...framework.base.errors import ModelError, shown
from ...framework.element.element import Element
from ...framework.element.member import Member
from ...framework.element.node import Node
from ...framework.model.constraints import Constraint
from ...framework.model.loads import LoadCase
from ...framework.results.history import History
from ...framework.results.state import State
from .stored import StoredHistory


class _NamedTuple(Protocol):
    @property
    def _fields(self) -> tuple[str, ...]: ...


Result = State | Sequence[State] | attrs.AttrsInstance | _NamedTuple
"""A State, a History or a list of States; or the attrs object or named tuple that a `solve` returns."""


def _label(item: object) -> str:
    return str(
        item.name if isinstance(item, Node | Element | Member | Constraint | LoadCase | Enum) else item
    )


def _parts(record: Any) -> dict[str, Any] | None:
    """The public fields and properties of an attrs object or a named tuple."""
    kind = type(record)
    if not (attrs.has(kind) or hasattr(record, "_fields")):
        return None
    names = [field.name for field in attrs.fields(kind)] if attrs.has(kind) else list(record._fields)
    names += [name for name in dir(kind) if isinstance(getattr(kind, name), property)]
    return {name: getattr(record, name) for name in names if not name.startswith("_")}


def _flat(name: str, value: Any) -> Iterator[tuple[str, Array]]:
    """A mapping gives "name/key", and a list of records a column "name/field" for each field."""
    if isinstance(value, Mapping):
        for key, each in value.items():
            yield from _flat(f"{name}/{_label(key)}", each)
    elif isinstance(value, list | tuple) and value and None not in (rows := [_parts(each) for each in value]):
        for field in rows[0]:  # type: ignore[union-attr]
            yield from _flat(f"{name}/{field}", [row[field] for row in rows])  # type: ignore[index]
    elif value is not None:
        try:
            array = np.asarray(value)
        except ValueError:  # ragged
            array = np.array([str(each) for each in value])
        if array.dtype.hasobject and array.ndim == 1:
            array = np.array(["" if each is None else _label(each) for each in array])
        if not array.dtype.hasobject:
            yield name, array


def states_and_values(result: Result) -> tuple[Sequence[State], dict[str, Array]]:
    """Of a State, a History, or a result such as that of a buckling analysis."""
    if isinstance(result, State):
        return [result], {}
    if isinstance(result, History):
        return result, dict(result.values) if isinstance(result, StoredHistory) else {}
    if isinstance(result, list | tuple) and all(isinstance(each, State) for each in result):
        return result, {}
    if (parts := _parts(result)) is None:
        raise ModelError(f"Expected a State, a History or the result of an analysis, not {shown(result)}.")
    states: list[State] = []
    values: dict[str, Array] = {}
    for name, part in parts.items():
        if isinstance(part, State | History):
            states += states_and_values(part)[0]
        else:
            values.update(_flat(name, part))
    return states, values
