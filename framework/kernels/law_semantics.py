"""Hold a user's compiled law to Python's arithmetic, where numba's own would differ in silence."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from types import ModuleType
from typing import Any

import numba
from numba.core import compiler, compiler_machinery, errors, ir, ir_utils, typed_passes, types, untyped_passes
from numba.extending import overload

from .jit import RecordWithLiterals

_PARTIAL = ("sqrt", "log", "log2", "log10", "log1p", "asin", "acos", "acosh", "atanh")
_POWERS = (operator.pow, operator.ipow)
_GROWING = ("exp", "expm1", "sinh", "cosh")


def _refusing_its_domain(function: Callable[[float], float]) -> Any:
    def checked(x: float) -> float:
        value = function(x)
        if not math.isfinite(value) and math.isfinite(x):
            raise ValueError("math domain error")
        return value

    return numba.njit(forceinline=True)(checked)


def _refusing_overflow(function: Callable[[float], float]) -> Any:
    def checked(x: float) -> float:
        value = function(x)
        if math.isinf(value) and math.isfinite(x):
            raise OverflowError("math range error")
        return value

    return numba.njit(forceinline=True)(checked)


def _real_power(base: Any, exponent: Any) -> Any:
    value = float(base) ** exponent
    if not math.isfinite(value) and math.isfinite(base) and math.isfinite(exponent):
        if math.isnan(value):
            raise ValueError("a negative number has no real power of a fraction")
        if base == 0:
            raise ZeroDivisionError("zero has no negative power")
        raise OverflowError("math range error")
    return value


def _power(base: Any, exponent: Any) -> Any:
    return base**exponent


@overload(_power, jit_options={"forceinline": True})  # type: ignore[untyped-decorator]
def _choose_power(base: Any, exponent: Any) -> Any:
    """numba's integer power overflows, and takes 10 ** -2 for zero."""
    is_real = all(isinstance(each, types.Integer | types.Float) for each in (base, exponent))
    return _real_power if is_real else _power


_STAND_INS: dict[Any, Any] = {
    **{getattr(math, name): _refusing_its_domain(getattr(math, name)) for name in _PARTIAL},
    **{getattr(math, name): _refusing_overflow(getattr(math, name)) for name in _GROWING},
    math.pow: _power,
    pow: _power,
}
_STAND_INS[math] = ModuleType("math")
vars(_STAND_INS[math]).update(vars(math) | {f.__name__: own for f, own in _STAND_INS.items() if f != math})


@compiler_machinery.register_pass(mutates_CFG=False, analysis_only=False)
class _Rewrite(compiler_machinery.FunctionPass):  # type: ignore[misc]
    """numba's `math` answers NaN or infinity, which `min`, `max` or a comparison would then hide.

    Fields that hold None or a string become constants, so that numba drops the branches that they rule out.
    """

    _name = "greda_rewrite"

    def __init__(self) -> None:  # abstract in numba
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        literals = {
            (argument, name): value
            for argument, kind in zip(state.func_ir.arg_names, state.args)
            if isinstance(kind, RecordWithLiterals)
            for name, value in kind.literals.items()
        }
        for block in state.func_ir.blocks.values():
            for assignment in list(block.find_insts(ir.Assign)):
                value, place = assignment.value, assignment.loc
                if isinstance(value, ir.Global | ir.FreeVar):
                    value.value = next((b for a, b in _STAND_INS.items() if a is value.value), value.value)
                elif not isinstance(value, ir.Expr):
                    continue
                elif value.op == "getattr" and (value.value.name, value.attr) in literals:
                    assignment.value = ir.Const(literals[value.value.name, value.attr], place)
                elif value.op.endswith("binop") and value.fn in _POWERS:
                    callee = block.scope.redefine("$power", place)
                    definition = ir.Assign(ir.Global("power", _power, place), callee, place)
                    block.body.insert([*map(id, block.body)].index(id(assignment)), definition)
                    assignment.value = ir.Expr.call(callee, (value.lhs, value.rhs), (), place)
        state.func_ir._definitions = ir_utils.build_definitions(state.func_ir.blocks)
        return True


@compiler_machinery.register_pass(mutates_CFG=False, analysis_only=True)
class _RefuseCasts(compiler_machinery.AnalysisPass):  # type: ignore[misc]
    """A record would cut a value down to its field's type, where Python keeps it whole."""

    _name = "greda_refuse_casts"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        for block in state.func_ir.blocks.values():
            for write in block.find_insts(ir.SetAttr):
                owner, given = state.typemap[write.target.name], state.typemap[write.value.name]
                field = owner.typeof(write.attr) if isinstance(owner, types.Record) else None
                if isinstance(field, types.Integer | types.Boolean) and not isinstance(
                    given, (type(field), types.Boolean)
                ):
                    raise errors.TypingError(f"{write.attr} holds {field} but is given {given}", write.loc)
            for each in block.find_exprs("unary"):
                if each.fn is operator.invert and isinstance(state.typemap[each.value.name], types.Boolean):
                    raise errors.TypingError("~ of a bool is a number in Python; write `not`", each.loc)
        return False


class AsPython(compiler.CompilerBase):  # type: ignore[misc]
    """numba's pipeline with the two passes above."""

    def define_pipelines(self) -> list[Any]:
        passes = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes.add_pass_after(_Rewrite, untyped_passes.IRProcessing)
        passes.add_pass_after(_RefuseCasts, typed_passes.NopythonTypeInference)
        passes.finalize()
        return [passes]
