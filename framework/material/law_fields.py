"""The fields of like laws, as the arrays that a compiled `respond` reads."""

from __future__ import annotations

import inspect
from collections.abc import Sequence
from numbers import Integral
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.validation import is_number
from ..kernels.fields import LawFields
from ..kernels.special import OPAQUE
from .law_surroundings import Surroundings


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


def columns_of(laws: Sequence[LawFields], reach: Surroundings) -> tuple[dict[str, Array], dict[str, object]]:
    """The numbers of the laws and of their class, with a row a law, and the strings and Nones they share."""
    cls, members, used = type(laws[0]), reach.members, reach.names
    shared = {
        name: value
        for name, value in members.items()
        if name not in ("time", "dt") and (isinstance(value, str | None) or _numeric_shape(value) is not None)
    }
    values = [{**shared, **law._get_fields(), "committed_strain": law.committed_strain} for law in laws]
    columns = {
        name: np.array(column, _stored_type(cls, name, column))
        for name, value in values[0].items()
        if _numeric_shape(value) is not None and all(name in each for each in values)
        for column in [[each[name] for each in values]]
    }
    others = {name: value for name, value in values[0].items() if name in used and name not in columns}
    return columns, {name: each if isinstance(each, str | None) else OPAQUE for name, each in others.items()}
