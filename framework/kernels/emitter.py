"""The LLVM function that a kernel becomes, and arithmetic on single numbers as Python defines it."""

from __future__ import annotations

import functools
import math
import operator
from collections.abc import Callable, Hashable
from typing import Any

import attrs
import numpy as np
from llvmlite import ir

WORD, REAL, FLAG = ir.IntType(64), ir.DoubleType(), ir.IntType(1)
KERNEL = ir.FunctionType(ir.VoidType(), [WORD.as_pointer(), WORD, WORD, WORD])
"""(done, table, first row, last row but one). `done` is set to 1 unless the kernel fails."""
TYPES: dict[type, Any] = {bool: FLAG, int: WORD, float: REAL}
_RANKS = list(TYPES)
# Every float below this size has an integer part that fits a word.
_LARGEST_WORD = 2.0**62


class Unsupported(Exception):
    """Code that the compiler does not take. `place` is its file and line."""

    place: tuple[str, int] | None = None


@attrs.frozen(eq=False)
class Number:
    """A bool, int or float that is known only at run time."""

    kind: type
    code: Any


def kind_of(value: object) -> type:
    kind = (
        value.kind
        if isinstance(value, Number)
        else type(np.asarray(value).item() if np.isscalar(value) else value)
    )
    if kind not in TYPES:
        raise Unsupported(f"a number is needed, not a {kind.__name__}")
    return kind


def widest(*kinds: type) -> type:
    return max(kinds, key=_RANKS.index)


class Emitter:
    """While `is_checked`, whatever would raise an error in Python sets the `fault` flag and goes on."""

    def __init__(self) -> None:
        self.module = ir.Module()
        self.function = ir.Function(self.module, KERNEL, "kernel")
        self.entry, self.builder = ir.IRBuilder(self.new_block()), ir.IRBuilder(self.new_block())
        self.is_checked, self.is_reachable = False, True
        self.fault = self.entry.alloca(WORD)
        self.entry.store(WORD(0), self.fault)

    def new_block(self) -> Any:
        return self.function.append_basic_block()

    def go_on_in(self, block: Any) -> None:
        self.builder.position_at_end(block)
        self.is_reachable = True

    def code(self, value: Any, kind: type) -> Any:
        """A number as one of that kind."""
        own, builder = kind_of(value), self.builder
        if not isinstance(value, Number):
            if kind is int and abs(value) > _LARGEST_WORD:
                raise Unsupported(f"the integer {value} is too large")
            return TYPES[kind](kind(value))
        if own is kind:
            return value.code
        if kind is bool:
            return self.compare("!=", value, 0).code
        if own is bool:
            return (builder.zext if kind is int else builder.uitofp)(value.code, TYPES[kind])
        return (builder.fptosi if kind is int else builder.sitofp)(value.code, TYPES[kind])

    def instruction(self, name: str, kind: type, *operands: object, **options: object) -> Number:
        return Number(
            kind, getattr(self.builder, name)(*(self.code(each, kind) for each in operands), **options)
        )

    def external(self, name: str, *operands: object) -> Number:
        """A function of floats from LLVM or the C library."""
        function = self.module.globals.get(name)
        if function is None:
            function = ir.Function(self.module, ir.FunctionType(REAL, [REAL] * len(operands)), name)
            function.attributes.add("readnone")
        return Number(float, self.builder.call(function, [self.code(each, float) for each in operands]))

    def compare(self, sign: str, first: object, second: object) -> Number:
        kind, builder = widest(int, kind_of(first), kind_of(second)), self.builder
        of_floats = builder.fcmp_unordered if sign == "!=" else builder.fcmp_ordered
        compare = of_floats if kind is float else builder.icmp_signed
        return Number(bool, compare(sign, self.code(first, kind), self.code(second, kind)))

    def select(self, condition: object, chosen: object, other: object) -> Number:
        kind = widest(kind_of(chosen), kind_of(other))
        values = self.code(chosen, kind), self.code(other, kind)
        return Number(kind, self.builder.select(self.code(condition, bool), *values))

    def note_fault(self, condition: object) -> None:
        if self.is_checked:
            flag = self.builder.zext(self.code(condition, bool), WORD)
            self.builder.store(self.builder.or_(self.builder.load(self.fault), flag), self.fault)

    def has_fault(self) -> Number:
        return self.compare("!=", Number(int, self.builder.load(self.fault)), 0)

    def apply(self, function: Any, *operands: object) -> Any:
        """One of `SCALAR_FUNCTIONS`. Of constants it is a constant."""
        if any(isinstance(each, Number) for each in operands):
            return SCALAR_FUNCTIONS[function](self, *operands)
        return function(*operands)

    def accumulate(self, total: object, term: object) -> Number:
        """A sum whose terms may be taken in any order, so that a loop over them can run as vectors."""
        return self.instruction("fadd", float, total, term, flags=["reassoc", "contract", "nsz"])

    def product(self, first: object, second: object) -> Number:
        return self.instruction("fmul", float, first, second, flags=["contract"])


def _arithmetic(name: str, emit: Emitter, first: object, second: object) -> Number:
    if float in (kind_of(first), kind_of(second)):
        return emit.instruction(f"f{name}", float, first, second)
    if not emit.is_checked:
        return emit.instruction(name, int, first, second, flags=["nsw"])
    pair = emit.instruction(f"s{name}_with_overflow", int, first, second).code
    emit.note_fault(Number(bool, emit.builder.extract_value(pair, 1)))
    return Number(int, emit.builder.extract_value(pair, 0))


def _divide(emit: Emitter, first: object, second: object) -> Number:
    emit.note_fault(emit.compare("==", second, 0))
    return emit.instruction("fdiv", float, first, second)


def _modulo(emit: Emitter, first: object, second: object) -> Number:
    kind, is_zero = widest(int, kind_of(first), kind_of(second)), emit.compare("==", second, 0)
    emit.note_fault(is_zero)
    divisor = emit.select(is_zero, 1, emit.apply(abs, second))
    rest = emit.instruction("frem" if kind is float else "srem", kind, first, divisor)
    differs = emit.compare("!=", emit.compare("<", rest, 0), emit.compare("<", second, 0))
    is_shifted = emit.instruction("and_", bool, differs, rest)
    return emit.select(is_shifted, emit.apply(operator.add, rest, second), rest)


def _floor_divide(emit: Emitter, first: object, second: object) -> Number:
    whole = emit.apply(operator.sub, first, _modulo(emit, first, second))
    if whole.kind is float:
        return emit.external("llvm.rint.f64", _divide(emit, whole, second))
    return emit.instruction("sdiv", int, whole, emit.select(second, second, 1))


def _is_finite(emit: Emitter, value: object) -> Number:
    return emit.compare("<", emit.external("llvm.fabs.f64", value), math.inf)


def _partial(name: str, emit: Emitter, *operands: object) -> Number:
    """Python raises an error where the C library answers NaN or infinity."""
    value = emit.external(name, *operands)
    emit.note_fault(_negation(emit, _is_finite(emit, value)))
    return value


def _power(emit: Emitter, base: object, exponent: object) -> Any:
    if type(exponent) is int and 0 < exponent <= 4:
        value = functools.reduce(functools.partial(_arithmetic, "mul", emit), [base] * exponent)
        emit.note_fault(_negation(emit, _is_finite(emit, value)))
        return value
    return _partial("llvm.pow.f64", emit, base, exponent)


def _negation(emit: Emitter, value: object) -> Number:
    return emit.instruction("not_", bool, value)


def _inversion(emit: Emitter, value: object) -> Number:
    if emit.is_checked or kind_of(value) is not bool:
        raise Unsupported("~ of a bool is a number in Python; write `not`")
    return _negation(emit, value)


def _bitwise(name: str, emit: Emitter, first: object, second: object) -> Number:
    kind = widest(kind_of(first), kind_of(second))
    if kind is float:
        raise Unsupported("a float has no bits")
    return emit.instruction(name, kind, first, second)


def _negative(emit: Emitter, value: object) -> Number:
    return (
        emit.instruction("fneg", float, value)
        if kind_of(value) is float
        else _arithmetic("sub", emit, 0, value)
    )


def _absolute(emit: Emitter, value: object) -> Number:
    if kind_of(value) is float:
        return emit.external("llvm.fabs.f64", value)
    return emit.select(emit.compare("<", value, 0), _negative(emit, value), value)


def _extreme(sign: str, passes_nan: bool, emit: Emitter, *values: object) -> Any:
    def choose(best: object, other: object) -> Number:
        wins = emit.compare(sign, other, best)
        if passes_nan:
            wins = emit.instruction("or_", bool, wins, emit.compare("!=", other, other))
        return emit.select(wins, other, best)

    return functools.reduce(choose, values)


def _to_integer(rounding: str, emit: Emitter, value: object) -> Number:
    if kind_of(value) is float:
        fits = emit.compare("<", _absolute(emit, value), _LARGEST_WORD)
        emit.note_fault(_negation(emit, fits))
        value = emit.external(f"llvm.{rounding}.f64", emit.select(fits, value, 0.0))
    return Number(int, emit.code(value, int))


def _sign(emit: Emitter, value: object) -> Number:
    below = emit.select(emit.compare("<", value, 0), -1, value)
    return emit.select(emit.compare(">", value, 0), 1, below)


def _by_name(function: Callable[..., Any], name: str) -> Callable[..., Any]:
    return lambda emit, *operands: function(emit, name, *operands)


_OF_LLVM = ("sqrt", "exp", "log", "log2", "log10", "sin", "cos")
_OF_C = "tan asin acos atan atan2 sinh cosh tanh asinh acosh atanh expm1 log1p hypot erf erfc"
_LIBRARY = {name: f"llvm.{name}.f64" for name in _OF_LLVM} | {name: name for name in _OF_C.split()}
_SIGNS = {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}
_partly = functools.partial

SCALAR_FUNCTIONS: dict[Hashable, Callable[..., Any]] = {
    **{getattr(operator, name): _partly(_arithmetic, name) for name in ("add", "sub", "mul")},
    **{getattr(operator, name): _partly(_bitwise, name) for name in ("and_", "or_", "xor")},
    **{getattr(operator, name): _by_name(Emitter.compare, sign) for name, sign in _SIGNS.items()},
    **{getattr(math, name): _partly(_partial, own) for name, own in _LIBRARY.items()},
    **{
        getattr(np, name): _by_name(Emitter.external, own)
        for name, own in _LIBRARY.items()
        if "erf" not in name
    },
    **{
        getattr(np, name): _by_name(Emitter.external, f"llvm.{name}.f64")
        for name in ("floor", "ceil", "rint")
    },
    **dict.fromkeys((math.copysign, np.copysign), _by_name(Emitter.external, "llvm.copysign.f64")),
    **dict.fromkeys((math.fabs, np.fabs), _by_name(Emitter.external, "llvm.fabs.f64")),
    **dict.fromkeys((abs, np.abs), _absolute),
    **dict.fromkeys((operator.pow, pow, math.pow, np.power), _power),
    **dict.fromkeys((math.isfinite, np.isfinite), _is_finite),
    **dict.fromkeys((math.isnan, np.isnan), lambda emit, x: emit.compare("!=", x, x)),
    **dict.fromkeys((math.isinf, np.isinf), lambda emit, x: emit.compare("==", _absolute(emit, x), math.inf)),
    operator.truediv: _divide,
    operator.floordiv: _floor_divide,
    operator.mod: _modulo,
    operator.neg: _negative,
    operator.pos: lambda emit, value: value,
    operator.not_: _negation,
    operator.invert: _inversion,
    max: _partly(_extreme, ">", False),
    min: _partly(_extreme, "<", False),
    np.maximum: _partly(_extreme, ">", True),
    np.minimum: _partly(_extreme, "<", True),
    np.sign: _sign,
    np.where: Emitter.select,
    int: _partly(_to_integer, "trunc"),
    round: _partly(_to_integer, "rint"),
    math.floor: _partly(_to_integer, "floor"),
    math.ceil: _partly(_to_integer, "ceil"),
    float: lambda emit, value: Number(float, emit.code(value, float)),
    bool: lambda emit, value: Number(bool, emit.code(value, bool)),
}
