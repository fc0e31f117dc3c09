"""exp and log without a call or a branch, so that a loop over fibres runs as vectors. Good to an ulp."""

from __future__ import annotations

import math
import struct
import sys
from collections.abc import Sequence

from llvmlite import ir

_WORD, _REAL = ir.IntType(64), ir.DoubleType()
_FRACTION_BITS, _BIAS = 52, 1023
# The first part of ln 2 ends in 21 zero bits, so its product with any exponent is exact.
_LN2_HIGH, _LN2_LOW = float.fromhex("0x1.62e42feep-1"), float.fromhex("0x1.a39ef35793c76p-33")
# Beyond these, exp is zero or infinite.
_LEAST_EXPONENT, _GREATEST_EXPONENT = -746.0, 710.0
# A sum with this is rounded to a whole number, which then stands in its last bits.
_ROUNDER = 1.5 * 2.0**_FRACTION_BITS
# Each series ends where its next term is below a tenth of an ulp.
_EXP_SERIES = [1 / math.factorial(n) for n in range(2, 14)]
_ATANH_SERIES = [2 / (2 * n + 1) for n in range(1, 11)]


def _bits(value: float) -> int:
    return int.from_bytes(struct.pack("<d", value), "little")


def _multiply_add(builder: ir.IRBuilder, *operands: ir.Value) -> ir.Value:
    function = builder.module.declare_intrinsic("llvm.fmuladd", [_REAL], ir.FunctionType(_REAL, [_REAL] * 3))
    return builder.call(function, operands)


def _polynomial(builder: ir.IRBuilder, x: ir.Value, coefficients: Sequence[float]) -> ir.Value:
    """By Estrin's scheme, whose steps do not wait for one another as Horner's do."""
    terms = list(map(_REAL, coefficients))
    while len(terms) > 1:
        pairs = [_multiply_add(builder, odd, x, even) for even, odd in zip(terms[::2], terms[1::2])]
        terms, x = pairs + terms[2 * len(pairs) :], builder.fmul(x, x)
    return terms[0]


def exp(builder: ir.IRBuilder, x: ir.Value) -> ir.Value:
    """2^k exp(r), where x = k ln 2 + r."""
    for sign, bound in (("<", _LEAST_EXPONENT), (">", _GREATEST_EXPONENT)):
        x = builder.select(builder.fcmp_ordered(sign, x, _REAL(bound)), _REAL(bound), x)
    rounded = _multiply_add(builder, x, _REAL(1 / math.log(2)), _REAL(_ROUNDER))
    k = builder.fsub(rounded, _REAL(_ROUNDER))
    r = _multiply_add(builder, k, _REAL(-_LN2_LOW), _multiply_add(builder, k, _REAL(-_LN2_HIGH), x))
    rest = _multiply_add(builder, builder.fmul(r, r), _polynomial(builder, r, _EXP_SERIES), r)
    value = builder.fadd(rest, _REAL(1.0))
    # 2^k is two factors, since it may be out of range where the result is not.
    both = builder.sub(builder.bitcast(rounded, _WORD), _WORD(_bits(_ROUNDER) - 2 * _BIAS))
    half = builder.lshr(both, _WORD(1))
    for exponent in (half, builder.sub(both, half)):
        value = builder.fmul(value, builder.bitcast(builder.shl(exponent, _WORD(_FRACTION_BITS)), _REAL))
    return value


def log(builder: ir.IRBuilder, x: ir.Value) -> ir.Value:
    """k ln 2 + 2 atanh(s), where x = 2^k (1 + f) and s = f / (2 + f)."""
    is_subnormal = builder.fcmp_ordered("<", x, _REAL(sys.float_info.min))
    normal = builder.select(is_subnormal, builder.fmul(x, _REAL(2.0**_FRACTION_BITS)), x)
    least = _bits(math.sqrt(0.5))  # of 1 + f
    bits = builder.add(builder.bitcast(normal, _WORD), _WORD(_bits(1.0) - least))
    exponent = builder.or_(builder.lshr(bits, _WORD(_FRACTION_BITS)), _WORD(_bits(_ROUNDER)))
    bias = builder.select(is_subnormal, _REAL(_ROUNDER + _BIAS + _FRACTION_BITS), _REAL(_ROUNDER + _BIAS))
    k = builder.fsub(builder.bitcast(exponent, _REAL), bias)
    fraction = builder.add(builder.and_(bits, _WORD(2**_FRACTION_BITS - 1)), _WORD(least))
    f = builder.fsub(builder.bitcast(fraction, _REAL), _REAL(1.0))
    s = builder.fdiv(f, builder.fadd(f, _REAL(2.0)))
    square, half = builder.fmul(s, s), builder.fmul(builder.fmul(f, _REAL(0.5)), f)
    # 2 s = f - f^2 / 2 + s f^2 / 2, in which the largest term has no error.
    series = _multiply_add(builder, square, _polynomial(builder, square, _ATANH_SERIES), half)
    small = _multiply_add(builder, s, series, builder.fmul(k, _REAL(_LN2_LOW)))
    value = _multiply_add(builder, k, _REAL(_LN2_HIGH), builder.fsub(f, builder.fsub(half, small)))
    value = builder.select(builder.fcmp_ordered("==", x, _REAL(math.inf)), x, value)
    beyond = builder.select(builder.fcmp_ordered("==", x, _REAL(0.0)), _REAL(-math.inf), _REAL(math.nan))
    return builder.select(builder.fcmp_ordered(">", x, _REAL(0.0)), value, beyond)
