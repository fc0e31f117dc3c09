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

from . import elementary
from .machine_code import processor

WORD, REAL, FLAG = ir.IntType(64), ir.DoubleType(), ir.IntType(1)
KERNEL = ir.FunctionType(ir.VoidType(), [WORD.as_pointer(), WORD, WORD, WORD])
"""(done, table, first row, last row but one). `done` is set to 1 unless the kernel fails."""
TYPES: dict[type, Any] = {bool: FLAG, int: WORD, float: REAL}
_RANKS = list(TYPES)
# Every float below this size has an integer part that fits a word.
_LARGEST_WORD = 2.0**62
# Up to here, every integer is also a float.
_LARGEST_EXACT = 2.0**53
_IN_LINE = {"llvm.exp.f64": elementary.exp, "llvm.log.f64": elementary.log}
_OF_TWO = ("llvm.pow.f64", "llvm.copysign.f64", "atan2", "hypot")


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
    """While `is_checked`, whatever Python would refuse or answer otherwise sets the `fault` flag and goes on.

    `has_numpy` says that numbers of the checked code may be NumPy's, whose bools are not Python's.
    """

    def __init__(self) -> None:
        self.module = ir.Module()
        self.function = ir.Function(self.module, KERNEL, "kernel")
        self.entry, self.builder = ir.IRBuilder(self.new_block()), ir.IRBuilder(self.new_block())
        self.is_checked, self.is_reachable, self.has_numpy = False, True, False
        self.fault = self.entry.alloca(WORD)
        self.entry.store(WORD(0), self.fault)
        self.series_count = 0

    def new_block(self) -> Any:
        return self.function.append_basic_block()

    def go_on_in(self, block: Any) -> None:
        self.builder.position_at_end(block)
        self.is_reachable = True

    def advise(self, jump: ir.Instruction, **hints: ir.Constant) -> None:
        """Tell LLVM how to treat the loop that `jump` closes."""
        nodes = [
            self.module.add_metadata([f"llvm.loop.{name.replace('_', '.')}", value])
            for name, value in hints.items()
        ]
        loop = ir.MDValue(self.module, [], str(len(self.module.metadata)))
        loop.operands = (loop, *nodes)
        jump.set_metadata("llvm.loop", loop)

    def keep_short(self, jump: ir.Instruction, is_costly: bool) -> None:
        """Most loops have few rounds: one vector at a time, and a masked one for those left over.

        Where the processor's masks are slow, they pay only beside an exp or a log.
        """
        is_masked = is_costly or any(each in processor()[1].split(",") for each in ("+avx512f", "+sve"))
        masks = {"vectorize_predicate_enable": FLAG(1)} if is_masked else {}
        self.advise(jump, interleave_count=ir.IntType(32)(1), **masks)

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
        if len(operands) != 1 + (name in _OF_TWO):
            raise Unsupported(f"a function of floats is not compiled with {len(operands)} arguments")
        if name in _IN_LINE:
            self.series_count += 1
            return Number(float, _IN_LINE[name](self.builder, self.code(operands[0], float)))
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
        flags = [] if self.is_checked else ["reassoc", "contract", "nsz"]
        return self.instruction("fadd", float, total, term, flags=flags)

    def product(self, first: object, second: object) -> Number:
        return self.instruction("fmul", float, first, second, flags=[] if self.is_checked else ["contract"])


def _arithmetic(name: str, emit: Emitter, first: object, second: object) -> Number:
    if float in (kind_of(first), kind_of(second)):
        return emit.instruction(f"f{name}", float, first, second)
    if not emit.is_checked:
        return emit.instruction(name, int, first, second, flags=["nsw"])
    if emit.has_numpy and name == "add" and kind_of(first) is kind_of(second) is bool:
        emit.note_fault(emit.instruction("and_", bool, first, second))  # NumPy's sum of bools is their `or`
    pair = emit.instruction(f"s{name}_with_overflow", int, first, second).code
    emit.note_fault(Number(bool, emit.builder.extract_value(pair, 1)))
    return Number(int, emit.builder.extract_value(pair, 0))


def _note_rounding(emit: Emitter, *operands: object) -> None:
    """Python compares and divides integers as they are, where we make floats of them first."""
    for each in operands:
        if emit.is_checked and kind_of(each) is int:
            emit.note_fault(emit.compare(">=", emit.external("llvm.fabs.f64", each), _LARGEST_EXACT))


def _compare(sign: str, emit: Emitter, first: object, second: object) -> Number:
    if float in (kind_of(first), kind_of(second)):
        _note_rounding(emit, first, second)
    return emit.compare(sign, first, second)


def _divide(emit: Emitter, first: object, second: object) -> Number:
    emit.note_fault(emit.compare("==", second, 0))
    _note_rounding(emit, first, second)
    return emit.instruction("fdiv", float, first, second)


def _divide_whole(emit: Emitter, first: object, second: object) -> tuple[Number, Number]:
    """The quotient rounded down, and a rest with the sign of the divisor."""
    kind, is_zero = widest(int, kind_of(first), kind_of(second)), emit.compare("==", second, 0)
    emit.note_fault(is_zero)
    if kind is float:
        rest = emit.instruction("frem", float, first, second)
        quotient = emit.instruction("fdiv", float, emit.apply(operator.sub, first, rest), second)
    else:  # the processor would end the process on a divisor of 0, and may on one of -1
        is_negation = emit.compare("==", second, -1)
        divisor = emit.select(emit.instruction("or_", bool, is_zero, is_negation), 1, second)
        rest, quotient = (emit.instruction(name, int, first, divisor) for name in ("srem", "sdiv"))
        quotient = emit.select(is_negation, _negative(emit, quotient), quotient)
    differs = emit.compare("!=", emit.compare("<", rest, 0), emit.compare("<", second, 0))
    is_shifted = emit.instruction("and_", bool, differs, rest)
    quotient = emit.apply(operator.sub, quotient, is_shifted)
    rest = emit.apply(operator.add, rest, emit.select(is_shifted, second, 0))
    if kind is int:
        return quotient, rest
    whole = emit.external("llvm.floor.f64", quotient)
    rounds_up = emit.compare(">", emit.apply(operator.sub, quotient, whole), 0.5)
    ratio = emit.instruction("fdiv", float, first, second)
    whole = emit.apply(math.copysign, emit.apply(operator.add, whole, rounds_up), ratio)
    return whole, emit.apply(math.copysign, rest, second)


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
    value = _partial("llvm.pow.f64", emit, base, exponent)
    if float not in (kind_of(base), kind_of(exponent)):
        emit.note_fault(emit.compare(">=", _absolute(emit, value), _LARGEST_EXACT))
    return value


def _logarithm(emit: Emitter, value: object, base: object = None) -> Number:
    natural = _partial("llvm.log.f64", emit, value)
    return natural if base is None else _divide(emit, natural, emit.apply(math.log, base))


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
        wins = _compare(sign, emit, other, best)
        if passes_nan:
            wins = emit.instruction("or_", bool, wins, emit.compare("!=", other, other))
        return emit.select(wins, other, best)

    if len(values) < 2:
        raise Unsupported("a single number has no greatest or least")
    return functools.reduce(choose, values)


def _to_integer(rounding: str, emit: Emitter, value: object) -> Number:
    if kind_of(value) is float:
        fits = emit.compare("<", _absolute(emit, value), _LARGEST_WORD)
        emit.note_fault(_negation(emit, fits))
        value = emit.external(f"llvm.{rounding}.f64", emit.select(fits, value, 0.0))
    return Number(int, emit.code(value, int))


def _sign(emit: Emitter, value: object) -> Number:
    below = emit.select(emit.compare("<", value, 0), -1, emit.apply(operator.add, value, 0))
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
    **{getattr(operator, name): _partly(_compare, sign) for name, sign in _SIGNS.items()},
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
    operator.floordiv: lambda emit, first, second: _divide_whole(emit, first, second)[0],
    operator.mod: lambda emit, first, second: _divide_whole(emit, first, second)[1],
    divmod: _divide_whole,
    math.log: _logarithm,
    np.square: lambda emit, value: _arithmetic("mul", emit, value, value),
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
    math.trunc: _partly(_to_integer, "trunc"),
    round: _partly(_to_integer, "rint"),
    math.floor: _partly(_to_integer, "floor"),
    math.ceil: _partly(_to_integer, "ceil"),
    **dict.fromkeys((float, np.float64), lambda emit, value: Number(float, emit.code(value, float))),
    bool: lambda emit, value: Number(bool, emit.code(value, bool)),
}
