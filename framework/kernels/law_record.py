"""The record that stands for `self` in a compiled law."""

from __future__ import annotations

import inspect
from collections.abc import Sequence
from numbers import Integral
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.bytecode import function_of, members_reached, names_used
from ..base.validation import is_number
from .fields import LawFields, internal_variables

ANSWER = ("committed_strain", "<stress>", "<tangent>")

Constants = dict[str, Any]
"""The fields that `respond` reads and a record cannot hold. Of these, None and strings compile."""


def _numeric_shape(value: Any) -> tuple[int, ...] | None:
    if is_number(value) or isinstance(value, bool | np.bool_):
        return ()
    if isinstance(value, np.ndarray | tuple | list):
        try:
            array = np.asarray(value)
        except ValueError:
            return None
        return array.shape if array.dtype.kind in "fiub" and array.size else None
    return None


def _stored_type(cls: type, name: str, values: list[Any]) -> Any:
    """float64, unless all values are bools, or are annotated `int` and are small enough to multiply."""
    if all(isinstance(value, bool | np.bool_) for value in values):
        return np.bool_
    annotations = (inspect.get_annotations(base).get(name) for base in cls.__mro__)
    is_int = next(filter(None, annotations), None) in (int, "int")
    fits = is_int and all(isinstance(value, Integral) and abs(int(value)) < 2**31 for value in values)
    return np.int64 if fits else np.float64


def _packed(fields: list[tuple[str, Any, tuple[int, ...]]]) -> np.dtype[Any]:
    """Every field starts on eight bytes, so that the state is a prefix of the whole record."""
    formats = [np.dtype((kind, shape)) if shape else np.dtype(kind) for _, kind, shape in fields]
    offsets = np.cumsum([0] + [-(-each.itemsize // 8) * 8 for each in formats]).tolist()
    names = [name for name, _, _ in fields]
    return np.dtype({"names": names, "formats": formats, "offsets": offsets[:-1], "itemsize": offsets[-1]})


def records_of(laws: Sequence[LawFields]) -> tuple[Array, np.dtype[Any], Constants]:
    """A record for each law, the type of the leading part that each point stores, and what is left out."""
    cls = type(laws[0])
    internals, members = internal_variables(cls), members_reached(cls, "respond")
    used = {name for each in map(function_of, members.values()) if each for name in names_used(each)}
    constants = {
        name: value
        for name, value in members.items()
        if isinstance(value, str | None) or _numeric_shape(value) is not None
    }
    values = [
        {**constants, "time": 0.0, "dt": 0.0, **law._get_fields(), "committed_strain": law.committed_strain}
        for law in laws
    ]
    shapes = {name: _numeric_shape(value) for name, value in values[0].items()}
    fields = {
        name: (name, _stored_type(cls, name, [each[name] for each in values]), shape)
        for name, shape in shapes.items()
        if shape is not None and all(name in each for each in values)
    }
    state: list[Any] = [(name, np.float64, ()) for name in ANSWER]
    state += [fields[name] for name in internals if name in fields]
    parameters = [fields[name] for name in sorted(fields) if name not in (*internals, *ANSWER)]
    records = np.zeros(len(laws), _packed(state + parameters))
    for name in fields:
        records[name] = [each[name] for each in values]
    return records, _packed(state), {n: v for n, v in values[0].items() if n in used and n not in fields}
