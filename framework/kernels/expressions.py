"""Expressions as machine code. What is known already is worked out now, and calls are compiled in place."""

from __future__ import annotations

import ast
import builtins
import functools
import operator
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterator, Sequence
from types import FunctionType, ModuleType
from typing import Any

import attrs
import numpy as np

from . import handles, special
from .array_functions import ATTRIBUTES, FUNCTIONS, METHODS, NEW_ARRAYS, as_array, get_item
from .emitter import WORD, Number, Unsupported, kind_of
from .flow import Join, Unusable, Variables
from .handles import Bound, Handle, Local, bound
from .holders import Message
from .small_arrays import ArrayEmitter, Formula, Size, Stored
from .sources import LITERAL, NAMED, is_helper, package_of, without_numba
from .tables import class_of

_NAMES = {
    "Mult": "mul",
    "Div": "truediv",
    "FloorDiv": "floordiv",
    "MatMult": "matmul",
    "USub": "neg",
    "UAdd": "pos",
}
_NAMES |= {"BitAnd": "and_", "BitOr": "or_", "BitXor": "xor", "Not": "not_", "Is": "is_", "IsNot": "is_not"}
_NAMES |= {"NotEq": "ne", "LtE": "le", "GtE": "ge"}
# Of constants, these give constants.
_PURE = (len, range, tuple, list, sum, slice, any, all, isinstance, *vars(operator).values())
# A user's longer sequences are not written out item by item, which would take long to compile.
MOST_UNROLLED = 32


def operator_of(node: ast.AST) -> Any:
    name = type(node).__name__
    if name in ("In", "NotIn"):
        return _is_in if name == "In" else _is_not_in
    return getattr(operator, _NAMES.get(name, name.lower()))


def _is_in(item: object, items: Sequence[object]) -> bool:
    return item in items


def _is_not_in(item: object, items: Sequence[object]) -> bool:
    return item not in items


@attrs.frozen(eq=False)
class Series:
    """What a loop runs over, as a count and the item of each number."""

    count: Size
    item: Callable[[Size], object]


def is_constant(value: object) -> bool:
    if isinstance(value, slice | dict):
        return is_constant((value.start, value.stop) if isinstance(value, slice) else tuple(value.values()))
    if isinstance(value, tuple | list):
        return all(map(is_constant, value))
    return not isinstance(value, Number | Formula | Handle | Local | Bound | Series)


def require_plain(value: object) -> None:
    """Of other objects, we could not tell whether they have changed since the code was compiled."""
    if isinstance(value, tuple | list | dict):
        for each in value.items() if isinstance(value, dict) else value:
            require_plain(each)
    elif is_constant(value) and not (
        isinstance(without_numba(value), (*LITERAL, *NAMED, slice, _Parent))
        or (type(value) is np.ndarray and value.dtype.kind in "fib")
        or value is Ellipsis
    ):
        raise Unsupported(f"a {type(value).__name__} is not compiled")


def may_write(node: ast.AST) -> bool:
    """Whether it calls something, other than a function of NumPy's or of `math`."""
    calls = (ast.unparse(each.func) for each in ast.walk(node) if isinstance(each, ast.Call))
    return not all(name.startswith(("np.", "math.")) or name in vars(builtins) for name in calls)


class Expressions(ABC):
    """Evaluates the expressions of one call of a function."""

    def __init__(self, emit: ArrayEmitter, function: FunctionType, variables: Variables) -> None:
        self.emit, self.function, self.variables = emit, function, variables
        self.cells = dict(zip(function.__code__.co_freevars, function.__closure__ or ()))

    @abstractmethod
    def inline(self, function: FunctionType, arguments: Sequence[object], named: Variables) -> object: ...

    @abstractmethod
    def send(self, message: Handle) -> None: ...

    @abstractmethod
    def guarded(self, method: Bound, argument: object) -> object: ...

    @abstractmethod
    def bind(self, target: ast.expr, value: object) -> None: ...

    def value(self, node: ast.expr | None) -> Any:
        if node is None or isinstance(node, ast.Constant):
            return node and node.value
        method = getattr(self, f"_{type(node).__name__}", None)
        if method is None:
            raise Unsupported(f"`{ast.unparse(node)}` is not compiled")
        value = method(node)
        if self.emit.is_checked:
            require_plain(value)
            self.emit.has_numpy |= value is np or isinstance(
                value, (Formula, np.ndarray, np.generic, np.ufunc)
            )
        return value

    def before(self, value: object, later: ast.AST) -> object:
        """A formula is worked out now if what comes later may change its operands."""
        return self.emit.settled(value) if type(value) is Formula and may_write(later) else value

    def _Name(self, node: ast.Name) -> object:
        name, code = node.id, self.function.__code__
        if name in self.variables or name in (*code.co_varnames, *code.co_cellvars):
            return usable(self.variables.get(name, Unusable(f"{name} may have no value here")))
        if name in self.cells:
            return self.cells[name].cell_contents
        return (
            self.function.__globals__[name] if name in self.function.__globals__ else getattr(builtins, name)
        )

    def _Tuple(self, node: ast.Tuple) -> tuple[object, ...]:
        return tuple(self._values(node.elts))

    def _List(self, node: ast.List) -> list[object]:
        return self._values(node.elts)

    def _values(self, nodes: Sequence[ast.expr]) -> list[object]:
        values: list[object] = []
        for node in nodes:
            is_starred = isinstance(node, ast.Starred)
            value = self.value(node.value if isinstance(node, ast.Starred) else node)
            values += self.unrolled(value) if is_starred else [self.emit.settled(value)]
        return values

    def _Slice(self, node: ast.Slice) -> slice:
        return slice(*map(self.value, (node.lower, node.upper, node.step)))

    def _rounds(self, node: ast.ListComp | ast.DictComp | ast.GeneratorExp) -> Iterator[None]:
        (source,), outer = node.generators, self.variables
        if any(isinstance(each, ast.NamedExpr) for each in ast.walk(node)):
            raise Unsupported("`:=` is not compiled within a comprehension")
        self.variables = dict(outer)
        for item in self.unrolled(self.value(source.iter)):
            self.bind(source.target, item)
            if not is_constant(tests := list(map(self.value, source.ifs))):
                raise Unsupported("the condition of a comprehension must be known when it is compiled")
            if all(tests):
                yield
        self.variables = outer

    def _ListComp(self, node: ast.ListComp | ast.GeneratorExp) -> list[object]:
        return [self.emit.settled(self.value(node.elt)) for _ in self._rounds(node)]

    def _DictComp(self, node: ast.DictComp) -> dict[object, object]:
        return {self.value(node.key): self.emit.settled(self.value(node.value)) for _ in self._rounds(node)}

    def _Dict(self, node: ast.Dict) -> dict[object, object]:
        entries: dict[object, object] = {}
        for key, value in zip(node.keys, map(self.value, node.values)):
            entries |= value if key is None else {self.value(key): self.emit.settled(value)}
        return entries

    def _NamedExpr(self, node: ast.NamedExpr) -> object:
        self.bind(node.target, self.value(node.value))
        return self._Name(node.target)

    def _Attribute(self, node: ast.Attribute) -> object:
        return self.attribute(self.value(node.value), node.attr)

    def attribute(self, owner: Any, name: str) -> object:
        if isinstance(owner, Formula):
            if name not in METHODS and name not in ATTRIBUTES:
                raise Unsupported(f"the attribute {name} of an array is not compiled")
            return Bound(METHODS[name], owner) if name in METHODS else ATTRIBUTES[name](self.emit, owner)
        if isinstance(owner, Handle | Local | _Parent):
            return self._read(owner.get(name))
        if isinstance(owner, np.ndarray) and name in METHODS:
            return Bound(METHODS[name], owner)
        if not isinstance(owner, ModuleType | np.ndarray | type):
            raise Unsupported(f"the attribute {name} of a {type(owner).__name__} is not compiled")
        return getattr(owner, name)

    def _read(self, found: object) -> object:
        if isinstance(found, Bound) and found.is_property:
            return self.inline(found.function, [found.owner], {})
        return self.emit.load(found) if isinstance(found, Stored) and not found.shape else found

    def _Subscript(self, node: ast.Subscript) -> object:
        owner: Any = self.before(self.value(node.value), node.slice)
        key = self.value(node.slice)
        if isinstance(owner, Handle):
            return owner.item(key) if isinstance(owner.value, list) else self._read(owner.get(key))
        if not isinstance(owner, Formula) and is_constant(key):
            return owner[key]
        return get_item(self.emit, owner, key)

    def _BinOp(self, node: ast.BinOp) -> object:
        left = self.before(self.value(node.left), node.right)
        return self.operate(operator_of(node.op), left, self.value(node.right))

    def _UnaryOp(self, node: ast.UnaryOp) -> object:
        operand = self.value(node.operand)
        return self.operate(
            operator_of(node.op), self.truth(operand) if isinstance(node.op, ast.Not) else operand
        )

    def operate(self, function: Hashable, *operands: Any) -> Any:
        if function in (operator.is_, operator.is_not):
            return self._is(function is operator.is_, *operands)
        if is_constant(list(map(usable, operands))):
            return function(*operands)  # type: ignore[operator]
        if function in (_is_in, _is_not_in) and isinstance(operands[1], tuple | list):
            tests = [self.truth(self.operate(operator.eq, operands[0], each)) for each in operands[1]]
            self.emit.note_fault(self.operate(operator.ne, operands[0], operands[0]))  # `in` may find a NaN
            is_found = self._fold(operator.or_, tests, False)
            return is_found if function is _is_in else self.operate(operator.not_, is_found)
        if function not in FUNCTIONS:
            raise Unsupported(f"{function} is not compiled")
        if function in (operator.eq, operator.ne) and not any(
            isinstance(each, Number | Formula | np.ndarray) for each in operands
        ):
            raise Unsupported("only numbers and arrays are compared")
        return FUNCTIONS[function](self.emit, *operands)

    def _is(self, is_asked: bool, first: object, second: object) -> object:
        if first is None or second is None:
            return (first is second) == is_asked
        if self.emit.has_numpy or not kind_of(first) is kind_of(second) is bool:
            raise Unsupported("`is` is compiled only beside None, or between Python's bools")
        return self.emit.apply(operator.eq if is_asked else operator.ne, first, second)

    def _fold(self, function: Hashable, items: Sequence[object], start: object) -> object:
        return functools.reduce(functools.partial(self.operate, function), items, start)

    def _extreme(self, function: Hashable, *given: object) -> object:
        first, *others = self.unrolled(*given) if len(given) == 1 else given
        return self._fold(function, others, first)

    def _Compare(self, node: ast.Compare) -> object:
        def rest(left: object, number: int) -> object:
            left = self.before(left, node.comparators[number])
            right = self.value(node.comparators[number])
            holds = self.operate(operator_of(node.ops[number]), left, right)
            if number + 1 == len(node.ops):
                return holds
            return self._choose(holds, lambda: rest(right, number + 1), lambda: False)

        return rest(self.value(node.left), 0)

    def _BoolOp(self, node: ast.BoolOp, number: int = 0) -> object:
        first = self.value(node.values[number])
        if number + 1 == len(node.values):
            return first
        ways = [lambda: self._BoolOp(node, number + 1), lambda: first]
        return self._choose(first, *(ways if isinstance(node.op, ast.And) else ways[::-1]))

    def _IfExp(self, node: ast.IfExp) -> object:
        return self._choose(
            self.value(node.test), lambda: self.value(node.body), lambda: self.value(node.orelse)
        )

    def truth(self, value: object) -> bool | Number:
        if isinstance(value, Formula | Series):
            raise Unsupported("an array is neither true nor false")
        return Number(bool, self.emit.code(value, bool)) if isinstance(value, Number) else bool(value)

    def branch(
        self, condition: object, if_true: Callable[[], object], if_false: Callable[[], object]
    ) -> None:
        truth, emit = self.truth(condition), self.emit
        if not isinstance(truth, Number):
            (if_true if truth else if_false)()
            return
        join, before, blocks = Join(emit), self.variables, (emit.new_block(), emit.new_block())
        emit.builder.cbranch(truth.code, *blocks)
        for block, way in zip(blocks, (if_true, if_false)):
            emit.go_on_in(block)
            self.variables = dict(before)
            way()
            join.arrive(self.variables)
        self.variables = join.close()

    def _choose(self, condition: object, *ways: Callable[[], object]) -> object:
        def keep(way: Callable[[], object]) -> Callable[[], None]:
            def run() -> None:
                value = self.emit.settled(way())
                self.variables["the value"] = value

            return run

        self.branch(condition, *map(keep, ways))
        return usable(self.variables.pop("the value", None))

    def series(self, value: Any) -> Series:
        if isinstance(value, Series):
            return value
        if isinstance(value, Handle):
            return Series(value.count(), value.item)
        if isinstance(value, range):
            return Series(len(value), lambda n: self.emit.add(value.start, self.emit.times(n, value.step)))
        array = self.emit.settled(as_array(self.emit, value))
        if self.emit.is_checked and isinstance(value, tuple | list) and len(array.shape) > 1:
            raise Unsupported("a loop of this kind takes an array, or a tuple or list of single numbers")
        return Series(array.shape[0], lambda n: get_item(self.emit, array, n))

    def unrolled(self, value: Any) -> list[object]:
        items = value if isinstance(value, tuple | list | range | dict) else self.series(value)
        count = items.count if isinstance(items, Series) else len(items)
        if not isinstance(count, int):
            raise Unsupported("the length must be known here when it is compiled")
        if self.emit.is_checked and count > MOST_UNROLLED:
            raise Unsupported(f"more than {MOST_UNROLLED} items need a `for` statement over an array")
        return list(map(items.item, range(count)) if isinstance(items, Series) else items)

    def _Call(self, node: ast.Call) -> object:
        callee: Any = without_numba(self.value(node.func))
        callee = special.STAND_INS.get(callee, callee)
        if callee in (sum, min, max) and node.args and isinstance(node.args[0], ast.GeneratorExp):
            arguments = [self._ListComp(node.args[0]), *self._values(node.args[1:])]
        else:
            arguments = self._values(node.args)
        named: Variables = {}
        for each in node.keywords:
            value = self.emit.settled(self.value(each.value))
            named = dict(**named, **(value if each.arg is None else {each.arg: value}))
        if isinstance(callee, Handle) and isinstance(callee.value, Message):
            self.send(callee)
            return None
        if isinstance(callee, Bound):
            if isinstance(callee.owner, Formula | np.ndarray):
                return callee.function(self.emit, callee.owner, *arguments, **named)
            return self.inline(callee.function, [callee.owner, *arguments], named)
        if callee is getattr and self.emit.is_checked:
            raise Unsupported("`getattr` is not compiled")
        if callee in _SPECIAL:
            return _SPECIAL[callee](self, *arguments, **named)
        is_pure = callee in _PURE or (callee in FUNCTIONS and callee not in NEW_ARRAYS)
        if (
            is_pure
            and is_constant([arguments, named])
            and not isinstance(known := callee(*arguments, **named), np.ndarray)
        ):
            return known
        if callee in (min, max):
            return self._extreme(callee, *arguments, **named)
        if callee is sum and len(arguments) == 1 and not named:
            return self._fold(operator.add, self.unrolled(*arguments), 0)
        if callee in FUNCTIONS:
            return FUNCTIONS[callee](self.emit, *arguments, **named)
        is_library = isinstance(callee, FunctionType) and package_of(callee) != "numpy"
        if is_helper(callee) or (is_library and not self.emit.is_checked):
            return self.inline(callee, arguments, named)
        raise Unsupported(f"`{ast.unparse(node.func)}` is not compiled")

    def _range(self, *bounds: Any) -> object:
        if is_constant(bounds):
            return range(*bounds)
        emit, (start, stop, step) = self.emit, (*((0, *bounds) if len(bounds) == 1 else bounds), 1)[:3]
        if isinstance(step, Number) or not step or float in map(kind_of, bounds):
            raise Unsupported("a range of any length takes integers, and a constant step")
        count = emit.apply(operator.sub, *((stop, start) if step > 0 else (start, stop)))
        if abs(step) > 1:
            count = emit.apply(operator.floordiv, emit.apply(operator.add, count, abs(step) - 1), abs(step))
        count = emit.apply(max, count, 0) if emit.is_checked else count
        return Series(count, lambda n: emit.add(start, emit.times(step, n)))

    def _zip(self, *given: object) -> object:
        if self.emit.is_checked and not all(isinstance(each, tuple | list) for each in given):
            given = tuple(map(self.series, given))  # a loop reads each item of an array only when it is due
        if any(isinstance(each, tuple | list) for each in given):
            return list(zip(*map(self.unrolled, given)))
        all_series = list(map(self.series, given))
        count = self.emit.apply(min, *(each.count for each in all_series), all_series[0].count)
        return Series(count, lambda n: tuple(each.item(n) for each in all_series))

    def _enumerate(self, given: object) -> object:
        if isinstance(given, tuple | list):
            return list(enumerate(given))
        series = self.series(given)
        return Series(series.count, lambda n: (n, series.item(n)))

    def _super(self) -> _Parent:
        return _Parent(
            self.cells["__class__"].cell_contents, self.variables[self.function.__code__.co_varnames[0]]
        )

    def _take_fault(self) -> Number:
        fault = self.emit.has_fault()
        self.emit.builder.store(WORD(0), self.emit.fault)
        return fault


def usable(value: object) -> object:
    if isinstance(value, Unusable):
        raise Unsupported(value.reason)
    return value


@attrs.frozen
class _Parent:
    """What `super()` gives."""

    kind: type
    owner: Handle | Local

    def get(self, name: str) -> object:
        owner = self.owner
        bases = (owner.form.kind if isinstance(owner, Local) else class_of(owner.value)).__mro__
        member = next(vars(base)[name] for base in bases[bases.index(self.kind) + 1 :] if name in vars(base))
        if isinstance(owner, Local) and not isinstance(member, FunctionType | property | staticmethod):
            raise Unsupported(f"super().{name} is no method")
        return bound(member.function if isinstance(member, Message) else member, owner)


_SPECIAL: dict[object, Any] = {
    range: Expressions._range,
    zip: Expressions._zip,
    enumerate: Expressions._enumerate,
    super: Expressions._super,
    getattr: Expressions.attribute,
    len: lambda self, items: (
        len(items) if isinstance(items, tuple | list | str) else self.series(items).count
    ),
    special.make: lambda self, form, fields: Local(self.emit, form, fields),
    special.guarded: lambda self, *given: self.guarded(*given),
    special.take_fault: Expressions._take_fault,
    special.count: lambda self, rows: rows.count(),
    special.each: lambda self, rows: rows,
    special.at: lambda self, rows, row: rows.rows(row),
    special.between: lambda self, rows, first, last: rows.rows(first, last),
    special.subtract_products: lambda self, *arrays: handles.subtract_products(self.emit, *arrays),
    special.copy_memory: lambda self, *places: handles.copy_memory(self.emit, *places),
    special.call_address: lambda self, address, values: handles.call_address(self.emit, address, values),
}
