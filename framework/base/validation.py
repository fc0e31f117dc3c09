"""Checks of arguments, as plain functions and as attrs validators."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from numbers import Integral, Real
from typing import Any, NoReturn, TypeGuard, TypeVar, overload

import attrs

from .errors import ModelError, shown, unknown

Kind = TypeVar("Kind")
Validator = Callable[[Any, Any, Any], None]

# Products of numbers beyond this size, or its inverse, overflow.
_HUGE = 1e100
# The usual types come first, as the test for an Iterable is slow.
_SEQUENCES, _NO_SEQUENCES = (tuple, list, Iterable), (str, bytes, dict, set)


def is_number(value: object) -> TypeGuard[float]:
    return (
        type(value) is float
        or type(value) is int
        or (isinstance(value, Real) and not isinstance(value, bool))
    )


def as_finite(value: object, what: str) -> float:
    if type(value) is float and -_HUGE < value < _HUGE:
        return value
    if not (is_number(value) and abs(value) < _HUGE):
        raise ModelError(f"{what} must be a finite number, not {shown(value)}.")
    return float(value)


def as_positive(value: object, what: str) -> float:
    if (number := as_finite(value, what)) < 1 / _HUGE:
        raise ModelError(f"{what} must be positive, not {shown(value)}.")
    return number


def as_non_negative(value: object, what: str) -> float:
    if (number := as_finite(value, what)) < 0:
        raise ModelError(f"{what} must not be negative, but is {shown(value)}.")
    return number


def as_non_zero(value: object, what: str) -> float:
    if (number := as_finite(value, what)) == 0:
        raise ModelError(f"{what} must not be zero.")
    return number


def as_count(value: object, what: str, least: int = 1, most: int = 10**7) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not least <= int(value) <= most:
        raise ModelError(f"{what} must be a whole number from {least} to {most}, not {shown(value)}.")
    return int(value)


def as_end(value: object) -> int:
    """The first or the second end of an element."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) not in (0, 1):
        raise ModelError(f"end must be 0 or 1, not {shown(value)}.")
    return int(value)


def as_items(value: object, what: str, size: int | None = None) -> tuple[Any, ...]:
    if not isinstance(value, _SEQUENCES) or isinstance(value, _NO_SEQUENCES):
        raise ModelError(f"{what} must be a sequence, not {shown(value)}.")
    items = tuple(value)
    if size is not None and len(items) != size:
        raise ModelError(f"{what} must have {size} items, not {len(items)}: {shown(value)}.")
    return items


def as_numbers(value: object, what: str, size: int | None = None) -> tuple[float, ...]:
    items = as_items(value, what, size)
    if set(map(type, items)) == {float} and sum(map(abs, items)) < _HUGE:  # a record may be very long
        return items
    return tuple(as_finite(item, f"Each item of {what}") for item in items)


def as_vector(value: object, what: str) -> tuple[float, ...]:
    """One to three global components, padded to three."""
    components = as_numbers(value, what)
    if not 1 <= len(components) <= 3:
        raise ModelError(f"{what} must have one to three components, not {shown(value)}.")
    return components + (0.0,) * (3 - len(components))


def as_direction(value: object, what: str) -> tuple[float, ...]:
    x, y, z = as_vector(value, what)
    length = math.hypot(x, y, z)
    if length == 0:
        raise ModelError(f"{what} must not be the zero vector.")
    return x / length, y / length, z / length


@overload
def as_instance(value: object, what: str, kind: type[Kind]) -> Kind: ...
@overload
def as_instance(value: Kind, what: str, kind: tuple[type, ...]) -> Kind: ...
def as_instance(value: object, what: str, kind: type | tuple[type, ...]) -> object:
    if not isinstance(value, kind):
        kinds = " or ".join(each.__name__ for each in (kind if isinstance(kind, tuple) else (kind,)))
        hint = f" Make an instance: {value.__name__}(...)." if isinstance(value, type) else ""
        raise ModelError(f"{what} must be of type {kinds}, not {shown(value)}.{hint}")
    return value


def as_choice(value: object, what: str, valid: Iterable[str]) -> str:
    if not (isinstance(value, str) and value in valid):
        raise unknown(what, value, valid)
    return value


def validator(check: Callable[..., Any], *arguments: object) -> Validator:
    """Turn one of the functions above into an attrs validator that names the class and the field."""

    def validate(instance: object, field: attrs.Attribute[Any], value: object) -> None:
        check(value, f"{field.name} of {type(instance).__name__}", *arguments)

    return validate


def finite(instance: object, field: attrs.Attribute[Any], value: object) -> None:
    if not (type(value) is float and -_HUGE < value < _HUGE):  # the usual case, with no words put together
        as_finite(value, f"{field.name} of {type(instance).__name__}")


positive = validator(as_positive)
non_negative = validator(as_non_negative)
non_zero = validator(as_non_zero)
count = validator(as_count)
flag = validator(as_instance, bool)
optional = attrs.validators.optional


def one_of(*valid: str) -> Validator:
    return validator(as_choice, valid)


def instance_of(*kinds: type) -> Validator:
    return validator(as_instance, kinds)


def settle(instance: object, **fields: object) -> None:
    """Store the checked form of read-only fields while an object is being made."""
    for name, value in fields.items():
        object.__setattr__(instance, name, value)


def read_only(instance: object, field: attrs.Attribute[Any], value: object) -> NoReturn:
    """`on_setattr` for classes whose parameters are copied into arrays, where a change would go unseen."""
    raise ModelError(
        f"{field.name} of {type(instance).__name__} cannot change once it is made. "
        f"Make a new one, for example with attrs.evolve(old, {field.name}=...)."
    )
