"""A law that our compiler refuses, as a C function made by numba. Import it on first use: it loads numba."""

from __future__ import annotations

import functools
import itertools
import math
import operator
from collections.abc import Callable, Iterator, Mapping, Sequence
from types import CellType, FunctionType, ModuleType
from typing import Any, ClassVar

import numba
import numpy as np
from llvmlite import ir as llvm
from numba.core import (
    cgutils,
    compiler,
    compiler_machinery,
    errors,
    ir,
    ir_utils,
    typed_passes,
    types,
    untyped_passes,
)
from numba.core.types.misc import CPointer
from numba.extending import intrinsic, models, overload, overload_attribute, overload_method, register_model

from ..base.arrays import Array
from ..base.bytecode import function_of
from ..kernels.emitter import WORD, Unsupported
from ..kernels.sources import is_helper
from .law_surroundings import outer_readers

Step = tuple[str, str]
"""A field, and its array: "p" a parameter, "c" the clock, "s" the committed state or "t" the trial state."""
_DEEPEST_CALL = 8
_PARTIAL = "sqrt log log2 log10 log1p asin acos acosh atanh exp expm1 sinh cosh sin cos tan"
# The bytes of a law's fields, which are copied to the call stack.
_LARGEST_RECORD = 2**19
_BYTES = llvm.IntType(8).as_pointer()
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


class _Law(types.Record):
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
    """A record with the law's methods."""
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
        size += 8 * column[0].size  # so that each field is aligned
    return kind(fields, size, True)


def _accessors(law_type: Any, columns: Mapping[str, Array], steps: Sequence[Step]) -> tuple[Any, Any, Any]:
    """`load` builds `self` on the call stack, where LLVM dissolves it into registers."""

    def places(builder: Any, table: Any, law: Any, kinds: str, rows: Sequence[Any]) -> Iterator[Any]:
        for number, (name, kind) in enumerate(steps):
            if kind in kinds:
                size, row = WORD(columns[name][0].nbytes), {"p": rows[0], "c": WORD(0)}.get(kind, rows[1])
                address = builder.load(builder.gep(table, [WORD(number)]))
                outside = builder.inttoptr(builder.add(address, builder.mul(row, size)), _BYTES)
                yield builder.gep(builder.bitcast(law, _BYTES), [WORD(law_type.offset(name))]), outside, size

    def load(context: Any, table: Any, prototype: Any, row: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
            law = cgutils.alloca_once(builder, context.get_data_type(law_type))
            law.align = 8
            for inside, outside, size in places(builder, given[0], law, "pcs", given[1:]):
                cgutils.raw_memcpy(builder, inside, outside, size, 1)
            return law

        return law_type(table, prototype, row), generate

    def is_intact(context: Any, table: Any, law: Any, prototype: Any, row: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
            kind = llvm.FunctionType(llvm.IntType(32), [_BYTES, _BYTES, WORD])
            compare, is_same = (
                cgutils.get_or_insert_function(builder.module, kind, "memcmp"),
                cgutils.true_bit,
            )
            for place in places(builder, given[0], given[1], "p", given[2:]):
                is_same = builder.and_(is_same, cgutils.is_null(builder, builder.call(compare, place)))
            return is_same

        return types.boolean(table, law, prototype, row), generate

    def store(context: Any, table: Any, law: Any, prototype: Any, row: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
            for inside, outside, size in places(builder, given[0], given[1], "t", given[2:]):
                cgutils.raw_memcpy(builder, outside, inside, size, 1)
            return context.get_dummy_value()

        return types.none(table, law, prototype, row), generate

    return intrinsic(load), intrinsic(is_intact), intrinsic(store)


@intrinsic  # type: ignore[untyped-decorator]
def _pointer(context: Any, address: Any, item: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        return builder.inttoptr(given[0], context.get_value_type(signature.return_type))

    return CPointer(item.instance_type)(address, item), generate


def compile_law(
    members: Mapping[str, object],
    columns: Mapping[str, Array],
    constants: Mapping[str, object],
    steps: Sequence[Step],
) -> Any:
    """A C function of (table, first row, last row but one), for the points that are not current.

    The table has an address for each step, and then those of the index, `is_current`, the strain, the stress
    and the tangent. A point that Python must answer gets a stress that is not finite; 1 means there is none.
    """
    end = len(steps)
    try:
        law_type = _law_type(members, columns, constants)
        respond = numba.njit(**_OPTIONS)(_with_helpers(members["respond"]))  # type: ignore[arg-type]
        respond.compile((law_type, types.float64))
        answer = respond.nopython_signatures[0].return_type
        is_pair = [isinstance(each, types.Integer | types.Float) for each in answer.types] == [True, True]
        if not is_pair or law_type.size > _LARGEST_RECORD:
            raise Unsupported
        load, is_intact, store = _accessors(law_type, columns, steps)

        @numba.njit(forceinline=True)  # type: ignore[untyped-decorator]
        def attempt(table: Any, prototype: int, row: int, strain: float) -> tuple[float, float]:
            law = load(table, prototype, row)
            try:
                stress, tangent = respond(law, strain)
            except Exception:
                return math.nan, 0.0
            if not is_intact(table, law, prototype, row):
                return math.nan, 0.0
            store(table, law, prototype, row)
            return float(stress), float(tangent)

        def evaluate(given: Any) -> int:
            table, is_finite = _pointer(given[0], types.int64), True
            index, is_current = _pointer(table[end], types.int64), _pointer(table[end + 1], types.uint8)
            strains, stresses = (
                _pointer(table[end + 2], types.float64),
                _pointer(table[end + 3], types.float64),
            )
            tangents = _pointer(table[end + 4], types.float64)
            for row in range(given[1], given[2]):
                if not is_current[row]:
                    stress, tangent = attempt(table, index[row], row, strains[row])
                    stresses[row], tangents[row] = stress, tangent
                    is_finite &= math.isfinite(stress + tangent)
            return int(is_finite)

        return numba.cfunc(types.int64(CPointer(types.int64)))(evaluate)
    except Exception as error:  # numba reports what it cannot handle through many unrelated types
        raise Unsupported("numba refuses it") from error
