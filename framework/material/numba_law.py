"""A law that our compiler refuses, as a C function made by numba. Import it on first use: it loads numba."""

from __future__ import annotations

import functools
import itertools
import math
import operator
from collections.abc import Callable, Mapping
from types import CellType, FunctionType, ModuleType
from typing import Any, ClassVar

import numba
import numpy as np
from numba.core import compiler, compiler_machinery, errors, ir, ir_utils, typed_passes, types, untyped_passes
from numba.extending import intrinsic, models, overload, overload_attribute, overload_method, register_model

from ..base.arrays import Array
from ..base.bytecode import function_of
from ..kernels.emitter import LARGEST_EXACT, Unsupported
from ..kernels.sources import is_helper
from .law_surroundings import outer_readers

_DEEPEST_CALL = 8
_PARTIAL = "sqrt log log2 log10 log1p asin acos acosh atanh exp expm1 sinh cosh sin cos tan"
_WORDS = types.CPointer(types.int64)
_serials = itertools.count()


def _refusing(function: Callable[[float], float]) -> object:
    """numba answers NaN or infinity where Python raises, which `min` or a comparison would then hide."""

    def checked(x: float) -> float:
        value = function(x)
        if not math.isfinite(value):
            raise ArithmeticError
        return value

    return numba.njit(forceinline=True)(checked)


def _real_power(base: Any, exponent: Any) -> Any:
    value = float(base) ** exponent
    if not math.isfinite(value):
        raise ArithmeticError
    return value


def _power(base: Any, exponent: Any) -> Any:
    return base**exponent


@overload(_power, jit_options={"forceinline": True})  # type: ignore[untyped-decorator]
def _choose_power(base: Any, exponent: Any) -> Any:
    """numba's integer power overflows, and takes 10 ** -2 for zero."""
    is_real = all(isinstance(each, types.Integer | types.Float) for each in (base, exponent))
    return _real_power if is_real else _power


_math = ModuleType("math")
vars(_math).update(vars(math), pow=_power, **{name: _refusing(vars(math)[name]) for name in _PARTIAL.split()})
_STAND_INS = {id(math): _math, id(pow): _power} | {
    id(each): vars(_math)[name] for name, each in vars(math).items() if callable(each)
}


class _Law(types.Record):  # type: ignore[misc]
    """The type of `self`. `literals` are the fields that hold None or a string."""

    literals: ClassVar[dict[str, object]] = {}


@compiler_machinery.register_pass(mutates_CFG=False, analysis_only=False)
class _Rewrite(compiler_machinery.FunctionPass):  # type: ignore[misc]
    """Puts in the stand-ins, and the literals, so that numba drops the branches that these rule out."""

    _name = "greda_rewrite"

    def __init__(self) -> None:  # abstract in numba
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        laws = {
            name: kind for name, kind in zip(state.func_ir.arg_names, state.args) if isinstance(kind, _Law)
        }
        for block in state.func_ir.blocks.values():
            for assignment in list(block.find_insts(ir.Assign)):
                value, place = assignment.value, assignment.loc
                if isinstance(value, ir.Global | ir.FreeVar):
                    value.value = _STAND_INS.get(id(value.value), value.value)
                elif not isinstance(value, ir.Expr):
                    continue
                elif value.op == "getattr" and value.attr in laws.get(value.value.name, _Law).literals:
                    assignment.value = ir.Const(laws[value.value.name].literals[value.attr], place)
                elif value.op.endswith("binop") and value.fn in (operator.pow, operator.ipow):
                    callee = block.scope.redefine("$power", place)
                    definition = ir.Assign(ir.Global("power", _power, place), callee, place)
                    block.body.insert([*map(id, block.body)].index(id(assignment)), definition)
                    assignment.value = ir.Expr.call(callee, (value.lhs, value.rhs), (), place)
        state.func_ir._definitions = ir_utils.build_definitions(state.func_ir.blocks)
        return True


@compiler_machinery.register_pass(mutates_CFG=False, analysis_only=True)
class _RefuseCasts(compiler_machinery.AnalysisPass):  # type: ignore[misc]
    """A record would cut a value down to its field's type, or copy an array, where Python keeps it."""

    _name = "greda_refuse_casts"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        for block in state.func_ir.blocks.values():
            for write in block.find_insts(ir.SetAttr):
                owner, given = state.typemap[write.target.name], state.typemap[write.value.name]
                field = owner.typeof(write.attr) if isinstance(owner, _Law) else types.float64
                is_kept = isinstance(field, types.Float) or isinstance(given, (type(field), types.Boolean))
                if isinstance(field, types.Array) or not is_kept:
                    raise errors.TypingError(f"{write.attr} holds {field} but is given {given}")
            for each in block.find_exprs("unary"):
                if each.fn is operator.invert and isinstance(state.typemap[each.value.name], types.Boolean):
                    raise errors.TypingError("~ of a bool is a number in Python")
        return False


class _AsPython(compiler.CompilerBase):  # type: ignore[misc]
    def define_pipelines(self) -> list[object]:
        passes = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes.add_pass_after(_Rewrite, untyped_passes.IRProcessing)
        passes.add_pass_after(_RefuseCasts, typed_passes.NopythonTypeInference)
        passes.finalize()
        return [passes]


_OPTIONS = {"boundscheck": True, "forceinline": True, "pipeline_class": _AsPython}


def _with_helpers(function: FunctionType, depth: int = 0) -> FunctionType:
    """A clone in which the plain functions that it calls are compiled too."""
    helpers = {
        name: numba.njit(**_OPTIONS)(_with_helpers(value, depth + 1))
        for name, read in outer_readers(function).items()
        if is_helper(value := read()) and depth < _DEEPEST_CALL
    }
    cells = zip(function.__code__.co_freevars, function.__closure__ or ())
    closure = tuple(CellType(helpers[name]) if name in helpers else cell for name, cell in cells)
    return FunctionType(
        function.__code__, function.__globals__ | helpers, None, function.__defaults__, closure
    )


def _chooser(implementation: FunctionType) -> Callable[..., FunctionType]:
    return functools.wraps(implementation)(lambda *arguments, **named: implementation)


def _law_type(
    members: Mapping[str, object], columns: Mapping[str, Array], constants: Mapping[str, object]
) -> Any:
    """A record with the law's methods. Each number has eight bytes, as in the array that it lies over."""
    literals = {name: value for name, value in constants.items() if isinstance(value, str | None)}
    kind = type(f"Law{next(_serials)}", (_Law,), {"literals": literals})
    register_model(kind)(models.RecordModel)
    for name, member in members.items():
        if (function := function_of(member)) and name not in constants and name not in columns:
            extend = overload_attribute if isinstance(member, property) else overload_method
            extend(kind, name, jit_options=_OPTIONS, strict=False)(_chooser(_with_helpers(function)))
    fields, size = [], 0
    for name, column in columns.items():
        field = numba.from_dtype(np.dtype((column.dtype, column.shape[1:])))
        fields.append((name, {"type": field, "offset": size}))
        size += 8 * column[0].size
    return kind(fields, size, True)


@intrinsic  # type: ignore[untyped-decorator]
def _seen_as(context: Any, pointer: Any, kind: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(signature.return_type))

    return kind.instance_type(pointer, kind), generate


def compile_law(
    members: Mapping[str, object], columns: Mapping[str, Array], constants: Mapping[str, object]
) -> Any:
    """A function of floats: a row of the `columns`, and then the strain and one more.

    It leaves the new fields there, and then the stress and the tangent. It returns 0 if Python must answer.
    """
    kinds = [each.dtype.kind for each in columns.values() for _ in range(each[0].size)]
    size, whole = len(kinds), np.flatnonzero(np.array(kinds) != "f")
    try:
        law_type = _law_type(members, columns, constants)
        respond = numba.njit(**_OPTIONS)(_with_helpers(members["respond"]))  # type: ignore[arg-type]
        respond.compile((law_type, types.float64))
        answer = respond.nopython_signatures[0].return_type
        if [isinstance(each, types.Integer | types.Float) for each in answer.types] != [True, True]:
            raise TypeError("it does not return (stress, tangent)")

        def evaluate(values: Any) -> int:
            words = _seen_as(values, _WORDS)
            for n in range(len(whole)):
                if not abs(values[whole[n]]) < LARGEST_EXACT:
                    return 0
                words[whole[n]] = int(values[whole[n]])
            try:
                stress, tangent = respond(_seen_as(values, law_type), values[size])
            except Exception:
                return 0
            for n in range(len(whole)):
                if not abs(float(words[whole[n]])) < LARGEST_EXACT:
                    return 0
                values[whole[n]] = words[whole[n]]
            values[size], values[size + 1] = stress, tangent
            return 1

        return numba.cfunc(types.int64(types.CPointer(types.float64)))(evaluate)
    except Exception as error:  # numba reports what it cannot handle through many unrelated types
        raise Unsupported("numba refuses it") from error
