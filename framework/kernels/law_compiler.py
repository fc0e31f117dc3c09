"""Compile a law's `respond`, as it stands, into loops over points and fibres."""

from __future__ import annotations

import functools
import hashlib
import re
from collections.abc import Callable
from types import CellType, FunctionType
from typing import Any, NamedTuple

import numba
import numpy as np
from numba.core import cgutils, datamodel, types
from numba.extending import intrinsic, overload_attribute, overload_method, register_model

from ..base.bytecode import function_of, members_reached
from ..base.errors import ModelError
from ..base.warning import warn
from . import law_loops
from .jit import RecordWithLiterals, kernel
from .law_record import Constants
from .law_surroundings import Surroundings, is_built_in, is_helper, outer_readers


class CompiledLaw(NamedTuple):
    points: Callable[..., int]
    fibres: Callable[..., int]


_compiled: dict[tuple[type, str], CompiledLaw | None] = {}


def _clone(function: FunctionType, tag: str, replaced: dict[str, Any]) -> FunctionType:
    """The same code under a name of its own, so that cached machine code of two laws never mixes."""
    cells = zip(function.__code__.co_freevars, function.__closure__ or ())
    closure = tuple(CellType(replaced[name]) if name in replaced else cell for name, cell in cells)
    namespace = function.__globals__ | replaced
    clone = FunctionType(function.__code__, namespace, function.__name__, function.__defaults__, closure)
    clone.__qualname__ = f"{function.__name__}_{tag}"
    return clone


def _with_helpers(function: FunctionType, tag: str, options: dict[str, Any], depth: int = 0) -> FunctionType:
    """A clone in which the plain functions that it calls are compiled too."""
    helpers = {
        name: numba.njit(**options)(_with_helpers(read(), tag, options, depth + 1))
        for name, read in outer_readers(function).items()
        if is_helper(read()) and depth < 8
    }
    return _clone(function, tag, helpers)


def _literals(constants: Constants) -> Constants:
    return {name: value for name, value in constants.items() if isinstance(value, str | None)}


def _record_type(
    cls: type, record: np.dtype[Any], constants: Constants, tag: str, options: dict[str, Any]
) -> Any:
    """A record type of this law's own, which has the law's helper methods, properties and constants."""
    kind = type(f"Law_{tag}", (RecordWithLiterals,), {"literals": _literals(constants)})
    register_model(kind)(datamodel.models.RecordModel)
    for name, member in members_reached(cls, "respond").items():
        function = function_of(member)
        if function is not None and name not in constants and name not in (record.names or ()):
            clone = _with_helpers(function, tag, options)
            overload = overload_attribute if isinstance(member, property) else overload_method
            overload(kind, name, jit_options=options, strict=False)(_chooser(clone))
    plain = numba.from_dtype(record)
    fields = [(name, {"type": each.type, "offset": each.offset}) for name, each in plain.fields.items()]
    return kind(fields, plain.size, True)


def _chooser(implementation: FunctionType) -> Callable[..., Any]:
    @functools.wraps(implementation)
    def choose(*arguments: Any, **named: Any) -> Any:
        return implementation

    return choose


def _copy_bytes(builder: Any, target: Any, source: Any, size: int) -> None:
    cgutils.raw_memcpy(builder, target, source, cgutils.intp_t(size), 1)


def _accessors(law_type: Any, state_size: int) -> dict[str, Any]:
    """`load` builds `self` on the call stack, where the compiler dissolves it into registers."""

    def load(context: Any, parameters: Any, state: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            law = cgutils.alloca_once(builder, context.get_data_type(law_type))
            law.align = 8
            _copy_bytes(builder, law, arguments[0], law_type.size)
            _copy_bytes(builder, law, arguments[1], state_size)
            return law

        return law_type(parameters, state), generate

    def store(context: Any, state: Any, law: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            _copy_bytes(builder, arguments[0], arguments[1], state_size)
            return context.get_dummy_value()

        return types.none(state, law), generate

    return {"load": intrinsic(load), "store": intrinsic(store)}


def _parameter_guard(cls: type, record: np.dtype[Any], state: np.dtype[Any]) -> Any:
    """Raises if `respond` wrote to a parameter in a way that no static look can see, as into an array."""
    fields: Any = record.fields
    watched = () if is_built_in(cls) else [n for n in record.names or () if n not in (state.names or ())]

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        words = [
            builder.bitcast(each, context.get_value_type(numba.types.CPointer(types.int64)))
            for each in arguments
        ]
        for name in watched:
            kind, offset = fields[name][:2]
            message = f"{cls.__name__} writes to its parameter {name}. Declare it with internal()."
            with cgutils.for_range(builder, cgutils.intp_t(-(-kind.itemsize // 8))) as loop:
                word = builder.add(loop.index, cgutils.intp_t(offset // 8))
                now, before = (builder.load(builder.gep(each, [word])) for each in words)
                with cgutils.if_unlikely(builder, builder.icmp_unsigned("!=", now, before)):
                    context.call_conv.return_user_exc(builder, ModelError, (message,))
        return context.get_dummy_value()

    def guard(context: Any, law: Any, parameters: Any) -> Any:
        return types.none(law, parameters), generate

    return intrinsic(guard)


def _build(
    cls: type, record: np.dtype[Any], state: np.dtype[Any], constants: Constants, tag: str
) -> CompiledLaw:
    built_in = is_built_in(cls)
    options: dict[str, Any] = {"boundscheck": not built_in, "forceinline": True}
    if not built_in:
        from .law_semantics import AsPython

        options["pipeline_class"] = AsPython
    law_type = _record_type(cls, record, constants, tag, options)
    respond = numba.njit(**options)(_with_helpers(cls.respond, tag, options))  # type: ignore[attr-defined]
    if not built_in:
        respond.compile((law_type, types.float64))
        answer = respond.nopython_signatures[0].return_type
        if not (
            isinstance(answer, numba.types.BaseTuple)
            and [isinstance(a, types.Number) for a in answer] == [1, 1]
        ):
            raise TypeError(f"it returns {answer}, not (stress, tangent)")
    parts = {"respond": respond, "guard": _parameter_guard(cls, record, state)}
    parts |= _accessors(law_type, state.itemsize)
    evaluate = numba.njit(forceinline=True)(_clone(law_loops.evaluate, tag, parts))  # type: ignore[arg-type]
    compile_loop = kernel if built_in else numba.njit(nogil=True)
    loops: Any = (law_loops.points, law_loops.fibres)
    return CompiledLaw(*(compile_loop(_clone(loop, tag, {"evaluate": evaluate})) for loop in loops))


def _explain(cls: Any, error: Exception) -> str:
    text = re.sub(r"\x1b\[[\d;]*m", "", str(error))
    code = cls.respond.__code__
    places = re.findall(r'File "(.*?)", line (\d+)', text) + re.findall(r"Raised from (.*?) \((\d+)\)", text)
    own = [place for place in places if "numba" not in place[0]]
    file, line = own[0] if own else (code.co_filename, code.co_firstlineno)
    reasons = [
        each.strip() for each in text.splitlines() if each.strip() and "Failed in nopython" not in each
    ]
    reason = re.sub(r" of type Record\(.*", "", reasons[0])[:200] if reasons else type(error).__name__
    return (
        f"{cls.__name__}.respond cannot be compiled, so it runs interpreted and much slower. "
        f"See {file}, line {line}: {reason}. Set `compiled = False` on the class to accept this."
    )


def compile_law(
    cls: type, record: np.dtype[Any], state: np.dtype[Any], constants: Constants
) -> CompiledLaw | None:
    """The loops for one law and record, or None, after one warning, if it cannot be compiled."""
    text = f"{record}{state}{list(constants)}{_literals(constants)}{Surroundings(cls).describe()}"
    tag = f"{re.sub(r'[^A-Za-z0-9]', '', cls.__name__)}_{hashlib.sha256(text.encode()).hexdigest()[:16]}"
    if (cls, tag) not in _compiled:
        try:
            _compiled[cls, tag] = _build(cls, record, state, constants, tag)
        except Exception as error:  # numba reports what it cannot handle through many unrelated types
            _compiled[cls, tag] = None
            warn(_explain(cls, error), cls)
    return _compiled[cls, tag]
