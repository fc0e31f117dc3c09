"""The record that stands for `self` in a compiled law."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from .arrays import Array
from .bytecode import members_reached
from .law import MaterialLaw, internal_variables
from .validation import is_number

ANSWER = ("committed_strain", "<stress>", "<tangent>")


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


def _annotated_type(cls: type, name: str) -> Any:
    for base in cls.__mro__:
        annotation = getattr(base, "__annotations__", {}).get(name)
        if annotation is not None:
            text = annotation.__name__ if isinstance(annotation, type) else str(annotation)
            return {"int": np.int64, "bool": np.bool_}.get(text, np.float64)
    return np.float64


def _packed(fields: list[tuple[str, Any, tuple[int, ...]]]) -> np.dtype[Any]:
    """Every field starts on eight bytes, so that the state is a prefix of the whole record."""
    formats = [np.dtype((kind, shape)) if shape else np.dtype(kind) for _, kind, shape in fields]
    offsets = np.cumsum([0] + [-(-each.itemsize // 8) * 8 for each in formats]).tolist()
    names = [name for name, _, _ in fields]
    return np.dtype({"names": names, "formats": formats, "offsets": offsets[:-1], "itemsize": offsets[-1]})


def records_of(laws: Sequence[MaterialLaw]) -> tuple[Array, np.dtype[Any]]:
    """A record for each law, and the type of its leading part, which is what each point stores."""
    cls = type(laws[0])
    internals = internal_variables(cls)
    constants = {name: value for name, value in members_reached(cls, "respond").items() if is_number(value)}
    values = [
        {**constants, **law.get_fields(), "committed_strain": law.committed_strain, "time": 0.0, "dt": 0.0}
        for law in laws
    ]
    shapes = {name: _numeric_shape(value) for name, value in values[0].items()}
    fields = {
        name: (name, _annotated_type(cls, name), shape)
        for name, shape in shapes.items()
        if shape is not None and all(name in each for each in values)
    }
    state: list[Any] = [(name, np.float64, ()) for name in ANSWER]
    state += [fields[name] for name in internals if name in fields]
    parameters = [fields[name] for name in sorted(fields) if name not in (*internals, *ANSWER)]
    records = np.zeros(len(laws), _packed(state + parameters))
    for name in fields:
        records[name] = [each[name] for each in values]
    return records, _packed(state)
