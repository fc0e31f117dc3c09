"""NumPy's functions and indexing, for arrays without a heap. Each takes the emitter first."""

from __future__ import annotations

import functools
import math
import operator
from collections.abc import Callable, Hashable
from typing import Any

import numpy as np

from .emitter import SCALAR_FUNCTIONS, Number, Unsupported, kind_of, widest
from .small_arrays import ArrayEmitter, Formula, Index, Size, Stored, broadcast, item_kind, item_of

_KEEP_KIND = (operator.and_, operator.or_, operator.xor, operator.invert, np.maximum, np.minimum)
_KEEP_INTEGERS = (
    operator.add,
    operator.sub,
    operator.mul,
    operator.neg,
    operator.pos,
    np.square,
    operator.floordiv,
    operator.mod,
    abs,
    np.abs,
    np.sign,
)
_TESTS = (
    operator.lt,
    operator.le,
    operator.gt,
    operator.ge,
    operator.eq,
    operator.ne,
    np.isfinite,
    np.isnan,
    np.isinf,
)


def as_array(emit: ArrayEmitter, operand: object) -> Any:
    """Nested sequences of numbers and arrays become one array, and anything else stays."""
    if isinstance(operand, np.ndarray):
        return emit.constant(operand)
    if not isinstance(operand, tuple | list):
        return operand
    if all(isinstance(each, int | float) for each in operand):
        return emit.constant(operand)
    rows = [as_array(emit, each) for each in operand]
    if len({broadcast(each) for each in rows}) > 1:
        raise Unsupported("the rows of an array must have one shape")
    array = emit.allocate((len(rows), *broadcast(*rows)), widest(*map(item_kind, rows)))
    for number, row in enumerate(rows):
        emit.fill(select(emit, array, number), row)
    return array


def elementwise(function: Hashable, emit: ArrayEmitter, *given: object) -> object:
    if isinstance(function, np.ufunc) and len(given) != function.nin:
        raise Unsupported(f"np.{function.__name__} is not compiled with an output")
    is_numpys = isinstance(function, np.ufunc) or function is np.where
    arrays = (Formula, np.ndarray, tuple, list) if is_numpys else (Formula, np.ndarray)
    if not any(isinstance(each, arrays) for each in given):
        return emit.apply(function, *given)
    if not (
        isinstance(function, np.ufunc) or function in (abs, np.where) or function in vars(operator).values()
    ):
        raise Unsupported(f"{function} takes numbers, not arrays")
    operands = [as_array(emit, each) for each in given]
    kind = widest(*map(item_kind, operands[function is np.where :]))
    if function in _TESTS:
        kind = bool
    elif function in _KEEP_INTEGERS and kind is bool:
        raise Unsupported("arithmetic on arrays of bools is logic in NumPy")
    elif function not in (*_KEEP_KIND, *_KEEP_INTEGERS, np.where):
        if function in (operator.pow, np.power, np.floor, np.ceil):
            _require_floats(emit, kind)
        kind = float
    apply: Callable[..., object] = functools.partial(emit.apply, function)
    if function is operator.mul and kind is float:
        apply = emit.product
    return Formula(broadcast(*operands), kind, lambda at: apply(*(item_of(each, at) for each in operands)))


def _require_floats(emit: ArrayEmitter, *kinds: type) -> None:
    """The result will be an array of floats, which in NumPy it is only if an operand is."""
    if emit.is_checked and float not in kinds:
        raise Unsupported("this is compiled only for arrays of floats")


def _apart(emit: ArrayEmitter, source: object) -> object:
    """A source may overlap its target, so it is copied first. One of any length must not overlap."""
    source = as_array(emit, source)
    return emit.copy(source) if isinstance(source, Formula) and source.is_fixed else source


def assign(emit: ArrayEmitter, target: Stored, source: object) -> Stored:
    return emit.fill(target, _apart(emit, source))


def in_place(function: Hashable, emit: ArrayEmitter, target: Stored, given: object) -> Stored:
    if emit.is_checked:  # where a list picks an element twice, NumPy changes it once
        return assign(emit, target, elementwise(function, emit, target, given))
    operand = _apart(emit, given)
    if function is operator.add and target.kind is float:
        shape = broadcast(target, operand)
        return emit.fill(
            target, Formula(shape, float, lambda at: emit.accumulate(target.item(at), item_of(operand, at)))
        )
    return emit.fill(target, elementwise(function, emit, target, operand))


def select(emit: ArrayEmitter, array: Stored, key: object) -> Stored:
    """Numbers, slices, None, and one list or array of numbers."""
    if array.strides is None:
        return select(emit, emit.copy(array), key)
    parts: list[Any] = list(key) if type(key) is tuple else [key]
    spare = len(array.shape) - sum(part is not None and part is not Ellipsis for part in parts)
    listed = [part for part in parts if isinstance(part, list | np.ndarray | Formula)]
    if len(listed) > 1 or spare < 0:
        raise Unsupported("there are too many indices, or more than one list among them")
    rest = next((n for n, part in enumerate(parts) if part is Ellipsis), len(parts))
    parts[rest : rest + 1] = [slice(None)] * spare
    picked = [n for n, part in enumerate(parts) if not isinstance(part, slice | None)]
    if listed and picked[-1] - picked[0] >= len(picked):
        raise Unsupported("NumPy moves the axis of a list that a slice parts from another index")
    axes = iter(zip(array.shape, array.strides))
    start: list[Size] = []
    shape: list[Size] = []
    strides, lists = [], {}
    for part in parts:
        size, stride = (1, 0) if part is None else next(axes)
        if isinstance(part, slice):
            first, size = _stretch(emit, part, size)
            start.append(first)
            stride = emit.times(stride, operator.index(part.step or 1))
        elif listed and part is listed[0]:
            lists[len(shape)] = chosen = as_array(emit, part), size
            if len(chosen[0].shape) != 1:
                raise Unsupported("an array of indices must have one axis")
            size = chosen[0].shape[0]
            start.append(0)
        elif part is not None:
            start.append(_position(emit, part, size))
            continue
        shape.append(size)
        strides.append(stride)
    view = array.part(array.place(tuple(start)), tuple(shape), tuple(strides))
    if not lists:
        return view

    def place(index: Index) -> Any:
        own = (
            _position(emit, lists[n][0].item((at,)), lists[n][1]) if n in lists else at
            for n, at in enumerate(index)
        )
        return view.place(tuple(own))

    return array.lend(Stored(emit, view.shape, view.kind, place, None))


def _stretch(emit: ArrayEmitter, part: slice, size: Size) -> tuple[Size, Size]:
    """The start and the length of a slice."""
    if isinstance(size, int) and not any(isinstance(each, Number) for each in (part.start, part.stop)):
        places = range(size)[part]
        return max(places.start, 0), len(places)
    if part.step is not None:
        raise Unsupported("a slice with a step must have bounds that are known when it is compiled")
    if emit.is_checked:
        raise Unsupported("the bounds of a slice must be known when it is compiled")
    start, stop = (
        end if at is None else _position(emit, at, size) for at, end in ((part.start, 0), (part.stop, size))
    )
    return start, emit.add(stop, emit.times(-1, start))


def _position(emit: ArrayEmitter, at: Any, size: Size) -> Size:
    """Unless the code is checked, only a constant may count from the end."""
    if kind_of(at) is not int:
        raise Unsupported("an index must be an integer")
    if not isinstance(at, Number):
        if not isinstance(size, int) or -size <= at < size:
            return emit.add(size, int(at)) if at < 0 else int(at)
        if not emit.is_checked:
            raise Unsupported(f"the index {at} is beyond a length of {size}")
    elif not emit.is_checked:
        return at
    if size == 0:
        raise Unsupported("an empty array has no elements")
    wrapped = emit.select(emit.compare("<", at, 0), emit.add(size, at), at)
    is_beyond = Number(bool, emit.builder.icmp_unsigned(">=", wrapped.code, emit.code(size, int)))
    emit.note_fault(is_beyond)
    return emit.select(is_beyond, 0, wrapped)


def get_item(emit: ArrayEmitter, array: object, key: object) -> object:
    selected = select(emit, _stored(emit, array), key)
    if emit.is_checked and isinstance(array, tuple | list) and selected.shape:
        raise Unsupported("a tuple or list gives only single numbers by an index that is not constant")
    if selected.strides is None:  # NumPy copies what a list picks
        return Formula(selected.shape, selected.kind, selected.item)
    return selected if selected.shape else selected.item(())


def _stored(emit: ArrayEmitter, operand: object) -> Stored:
    array = as_array(emit, operand)
    if not isinstance(array, Formula):
        raise Unsupported("an array is needed here")
    return array if isinstance(array, Stored) and array.strides is not None else emit.copy(array)


def matmul(emit: ArrayEmitter, first: Any, second: Any) -> object:
    first, second = as_array(emit, first), as_array(emit, second)
    _require_floats(emit, first.kind, second.kind)
    if len(first.shape) + len(second.shape) > 2:
        first, second = emit.settled((first, second))
    inner, rows = first.shape[-1:], len(first.shape) - 1
    sizes = {size for size in (*inner, second.shape[0]) if isinstance(size, int)}
    if len(sizes) > 1 or rows > 1 or len(second.shape) > 2:
        raise Unsupported(f"the shapes {first.shape} and {second.shape} have no product")

    def item(at: Index) -> Number:
        def step(total: Number, k: Index) -> Number:
            return emit.accumulate(total, emit.product(first.item(at[:rows] + k), second.item(k + at[rows:])))

        return emit.reduce(inner, 0.0, step)

    shape = (*first.shape[:-1], *second.shape[1:])
    if len(second.shape) == 1:
        return emit.copy(Formula(shape, float, item)) if shape else item(())
    # Row by row, so that the innermost loop runs along the rows of the result.
    total = emit.fill(emit.allocate(shape, float), 0.0)

    def add_term(at: Index) -> None:
        term, place = emit.product(first.item(at[:-1]), second.item(at[rows:])), (*at[:rows], at[-1])
        emit.store(total, place, emit.accumulate(total.item(place), term))

    emit.loop((*first.shape, shape[-1]), add_term)
    return total


def _vector(emit: ArrayEmitter, given: object) -> Stored:
    if len((vector := _stored(emit, given)).shape) != 1:
        raise Unsupported("an array with one axis is needed here")
    return vector


def outer(emit: ArrayEmitter, first: object, second: object) -> object:
    column = select(emit, _vector(emit, first), (..., None))
    return elementwise(operator.mul, emit, column, _vector(emit, second))


def new_array(emit: ArrayEmitter, given: object, dtype: object = None) -> Stored:
    array = as_array(emit, given)
    return emit.fill(emit.allocate(array.shape, array.kind if dtype is None else _kind(dtype)), array)


def _kind(dtype: Any) -> type:
    if np.dtype(dtype) not in (np.float64, np.int64, np.bool_):
        raise Unsupported(f"arrays of {np.dtype(dtype)} are not compiled")
    return kind_of(np.dtype(dtype).type(0))


def full(emit: ArrayEmitter, shape: Any, value: object) -> Stored:
    return emit.fill(emit.allocate(shape if type(shape) is tuple else (shape,), kind_of(value)), value)


def diag(emit: ArrayEmitter, vector: object) -> Stored:
    values = _stored(emit, vector)
    if len(values.shape) > 1:
        return _in_place_of(emit, values, emit.copy(diagonal(emit, values)))
    _require_floats(emit, values.kind)
    matrix = full(emit, values.shape * 2, 0.0)
    emit.fill(diagonal(emit, matrix), values)
    return matrix


def diagonal(emit: ArrayEmitter, given: object) -> Stored:
    matrix = _stored(emit, given)
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise Unsupported("a diagonal needs a square matrix")
    return matrix.part(matrix.data, matrix.shape[:1], (emit.add(*matrix.strides or ()),))


def transpose(emit: ArrayEmitter, given: object) -> Stored:
    array = _stored(emit, given)
    return array.part(array.data, array.shape[::-1], (array.strides or ())[::-1])


def _in_place_of(emit: ArrayEmitter, array: object, copy: Stored) -> Stored:
    """NumPy gives a view here."""
    copy.memories = emit.note_copy(array)
    copy.refusal = "a reshaped array, or a diagonal, cannot be written to"
    return copy


def reshaped(emit: ArrayEmitter, array: Any, *sizes: int) -> Stored:
    copied = emit.copy(array)
    shape = np.empty(array.shape, bool).reshape(*sizes).shape
    return _in_place_of(emit, array, copied.part(copied.data, shape))


def concatenate(emit: ArrayEmitter, given: tuple[object, ...]) -> Stored:
    parts, done = [as_array(emit, each) for each in given], 0
    _require_floats(emit, *map(item_kind, parts))
    if len({each.shape[1:] for each in parts}) > 1:
        raise Unsupported("the parts of an array must have rows of one shape")
    whole = emit.allocate((sum(each.shape[0] for each in parts), *parts[0].shape[1:]), float)
    for part in parts:
        emit.fill(select(emit, whole, slice(done, done := done + part.shape[0])), part)
    return whole


def _reduction(function: Hashable, start: object) -> Callable[..., object]:
    def reduce(emit: ArrayEmitter, given: object, *, initial: object = start) -> object:
        array = as_array(emit, given)
        if function is operator.add and item_kind(array) is float:
            first = emit.apply(float, initial)
            return emit.reduce(
                broadcast(array), first, lambda total, at: emit.accumulate(total, item_of(array, at))
            )
        if emit.is_checked and initial in (-math.inf, math.inf) and 0 in broadcast(array):
            raise Unsupported("an empty array has no greatest or least")

        def step(total: Number, at: Index) -> object:
            item = item_of(array, at)
            return emit.apply(function, total, emit.apply(bool, item) if total.kind is bool else item)

        return emit.reduce(broadcast(array), initial, step)

    return reduce


def _arg_extreme(beaten: str, emit: ArrayEmitter, given: object) -> Number:
    """The first place of the extreme, or of a NaN."""
    values = _vector(emit, given)

    def step(best: Number, at: Index) -> Number:
        known = values.item((best,))
        stays = emit.compare(beaten, values.item(at), known), emit.compare("!=", known, known)
        return emit.select(emit.instruction("or_", bool, *stays), best, at[0])

    return emit.reduce(values.shape, _position(emit, 0, values.shape[0]), step)


def _clip(emit: ArrayEmitter, value: object, low: object, high: object) -> object:
    return elementwise(np.minimum, emit, elementwise(np.maximum, emit, value, low), high)


def _norm(emit: ArrayEmitter, vector: object) -> object:
    return emit.apply(
        np.sqrt, METHODS["sum"](emit, elementwise(operator.mul, emit, *[as_array(emit, vector)] * 2))
    )


METHODS: dict[str, Callable[..., object]] = {
    "copy": lambda emit, array: emit.copy(as_array(emit, array)),
    "diagonal": diagonal,
    "reshape": reshaped,
    "ravel": lambda emit, array: reshaped(emit, array, -1),
    "argmax": functools.partial(_arg_extreme, "<="),
    "argmin": functools.partial(_arg_extreme, ">="),
    "sum": _reduction(operator.add, 0),
    "any": _reduction(operator.or_, False),
    "all": _reduction(operator.and_, True),
    "max": _reduction(np.maximum, -math.inf),
    "min": _reduction(np.minimum, math.inf),
}
ATTRIBUTES: dict[str, Callable[..., object]] = {
    "T": transpose,
    "shape": lambda emit, array: array.shape,
    "size": lambda emit, array: functools.reduce(emit.times, array.shape, 1),
}


def _filled(value: int, emit: ArrayEmitter, shape: object, dtype: object = float) -> Stored:
    return full(emit, shape, _kind(dtype)(value))


NEW_ARRAYS: dict[object, Callable[..., object]] = {
    np.array: new_array,
    np.zeros: functools.partial(_filled, 0),
    np.empty: functools.partial(_filled, 0),
    np.ones: functools.partial(_filled, 1),
    np.full: full,
    np.zeros_like: lambda emit, array: full(emit, array.shape, array.kind(0)),
    np.eye: lambda emit, size: diag(emit, full(emit, size, 1.0)),
}
"""Each call makes an array that may be written to, even from constants."""
FUNCTIONS: dict[object, Callable[..., object]] = {
    **{function: functools.partial(elementwise, function) for function in SCALAR_FUNCTIONS},
    **{getattr(np, name): METHODS[name] for name in ("copy", "sum", "any", "all", "max", "min")},
    **{getattr(np, name): METHODS[name] for name in ("argmax", "argmin")},
    **dict.fromkeys((operator.matmul, np.dot), matmul),
    **NEW_ARRAYS,
    np.diag: diag,
    np.outer: outer,
    np.clip: _clip,
    np.concatenate: concatenate,
    np.trace: lambda emit, matrix: METHODS["sum"](emit, diagonal(emit, matrix)),
    np.linalg.norm: _norm,
}
