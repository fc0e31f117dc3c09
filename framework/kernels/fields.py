"""The fields of a law: its internal variables, and what the compiler asks of it."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import Any, Protocol, TypeVar, overload

import attrs
import numpy as np

from ..base.arrays import Array, Numbers
from ..base.bytecode import written_attributes
from ..base.errors import ModelError

PLAIN = (float, int, bool, str, type(None))


_Declaration: type = type(attrs.field())
"""What `internal` leaves in the body of a plain class."""


Variable = TypeVar("Variable", bound=float | Array)


class LawFields(Protocol):
    committed_strain: float

    def _get_fields(self) -> dict[str, Any]: ...


def as_internal(value: object) -> object:
    return value if isinstance(value, PLAIN) else np.array(value, float)


@overload
def internal(initial: Variable) -> Variable: ...


@overload
def internal(initial: Sequence[float] | Sequence[Numbers]) -> Array: ...


@overload
def internal(initial: Variable | float | Sequence[float]) -> Variable: ...


def internal(initial: object) -> object:
    """Declare an internal variable of a `MaterialLaw`: a number or a fixed-length array.

    It is reset to its committed value before each trial. For a start value that depends on the
    parameters, assign it in `__attrs_post_init__`.
    """
    return attrs.field(
        factory=functools.partial(as_internal, initial),
        init=False,
        on_setattr=attrs.setters.NO_OP,
        metadata={"internal": initial},
    )


@functools.lru_cache(maxsize=1024)
def internal_variables(cls: type) -> dict[str, Any]:
    """The internal variables of an attrs class or a plain one, with their start values."""
    declared = {field.name: field for field in (attrs.fields(cls) if attrs.has(cls) else ())}
    for base in reversed(cls.__mro__):
        declared |= {name: each for name, each in vars(base).items() if isinstance(each, _Declaration)}
    found = {
        name: each.metadata["internal"] for name, each in declared.items() if "internal" in each.metadata
    }
    if "committed_strain" in found:
        raise ModelError(
            f"{cls.__name__} declares committed_strain, which every law has already and may read. "
            "Leave the field out, or give it another name."
        )
    for name, place in written_attributes(cls, "respond").items():
        if name not in found:
            raise ModelError(
                f"{cls.__name__} writes to self.{name} at {place}, but only internal variables may change. "
                f"Declare it as `{name}: float = internal(0.0)`, or use a local variable."
            )
    return found
