"""Expressions as machine code. What is known already is worked out now, and calls are compiled in place."""

from __future__ import annotations

import ast
import builtins
import operator
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterator, Sequence
from types import FunctionType, ModuleType
from typing import Any

import attrs
import numpy as np

from . import handles, special
from .array_functions import ATTRIBUTES, FUNCTIONS, METHODS, NEW_ARRAYS, as_array, get_item
from .emitter import WORD, Number, Unsupported
from .flow import Join, Unusable, Variables
from .handles import Bound, Handle, Local, bound
from .holders import Message
from .small_arrays import ArrayEmitter, Formula, Size, Stored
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
        return method(node)

    def _Name(self, node: ast.Name) -> object:
        name = node.id
        if name in self.variables or name in self.function.__code__.co_varnames:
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
        self.variables = dict(outer)
        for item in self.unrolled(self.value(source.iter)):
            self.bind(source.target, item)
            if not is_constant(tests := list(map(self.value, source.ifs))):
                raise Unsupported("the condition of a comprehension must be known when it is compiled")
            if all(tests):
                yield
        self.variables = outer

    def _ListComp(self, node: ast.ListComp) -> list[object]:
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
        if not isinstance(owner, ModuleType | np.ndarray):
            raise Unsupported(f"the attribute {name} of a {type(owner).__name__} is not compiled")
        return getattr(owner, name)

    def _read(self, found: object) -> object:
        if isinstance(found, Bound) and found.is_property:
            return self.inline(found.function, [found.owner], {})
        return self.emit.load(found) if isinstance(found, Stored) and not found.shape else found

    def _Subscript(self, node: ast.Subscript) -> object:
        owner, key = self.value(node.value), self.value(node.slice)
        if isinstance(owner, Handle):
            return owner.item(key) if isinstance(owner.value, list) else self._read(owner.get(key))
        if not isinstance(owner, Formula) and is_constant(key):
            return owner[key]
        return get_item(self.emit, owner, key)

    def _BinOp(self, node: ast.BinOp) -> object:
        return self.operate(operator_of(node.op), self.value(node.left), self.value(node.right))

    def _UnaryOp(self, node: ast.UnaryOp) -> object:
        operand = self.value(node.operand)
        return self.operate(
            operator_of(node.op), self.truth(operand) if isinstance(node.op, ast.Not) else operand
        )

    def operate(self, function: Hashable, *operands: object) -> Any:
        if function in (operator.is_, operator.is_not) and not any(each is None for each in operands):
            raise Unsupported("`is` is compiled only beside None")
        if function in (operator.is_, operator.is_not) or is_constant(list(map(usable, operands))):
            return function(*operands)  # type: ignore[operator]
        if function not in FUNCTIONS:
            raise Unsupported(f"{function} is not compiled")
        return FUNCTIONS[function](self.emit, *operands)

    def _Compare(self, node: ast.Compare) -> object:
        def rest(left: object, number: int) -> object:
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
        return Series(array.shape[0], lambda n: get_item(self.emit, array, n))

    def unrolled(self, value: Any) -> list[object]:
        if isinstance(value, tuple | list | range | dict):
            return list(value)
        series = self.series(value)
        if not isinstance(series.count, int):
            raise Unsupported("the length must be known here when it is compiled")
        return [series.item(number) for number in range(series.count)]

    def _Call(self, node: ast.Call) -> object:
        callee, arguments = self.value(node.func), self._values(node.args)
        named = {str(each.arg): self.emit.settled(self.value(each.value)) for each in node.keywords}
        if isinstance(callee, Handle) and isinstance(callee.value, Message):
            self.send(callee)
            return None
        if isinstance(callee, Bound):
            if isinstance(callee.owner, Formula | np.ndarray):
                return callee.function(self.emit, callee.owner, *arguments, **named)
            return self.inline(callee.function, [callee.owner, *arguments], named)
        if callee in _SPECIAL:
            return _SPECIAL[callee](self, *arguments, **named)
        is_pure = callee in _PURE or (callee in FUNCTIONS and callee not in NEW_ARRAYS)
        if (
            is_pure
            and is_constant([arguments, named])
            and not isinstance(known := callee(*arguments, **named), np.ndarray)
        ):
            return known
        if callee in FUNCTIONS:
            return FUNCTIONS[callee](self.emit, *arguments, **named)
        if isinstance(callee, FunctionType) and not callee.__module__.startswith("numpy"):
            return self.inline(callee, arguments, named)
        raise Unsupported(f"`{ast.unparse(node.func)}` is not compiled")

    def _range(self, *bounds: Any) -> object:
        if is_constant(bounds):
            return range(*bounds)
        emit, (start, stop, step) = self.emit, (*((0, *bounds) if len(bounds) == 1 else bounds), 1)[:3]
        if step not in (1, -1) or any(isinstance(each, Number) and each.kind is float for each in bounds):
            raise Unsupported("a range of any length takes integers, and a step of 1 or -1")
        count = emit.times(step, emit.add(stop, emit.times(-1, start)))
        return Series(count, lambda n: emit.add(start, emit.times(step, n)))

    def _zip(self, *given: object) -> object:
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
        return bound(member.function if isinstance(member, Message) else member, owner)


_SPECIAL: dict[Hashable, Callable[..., object]] = {
    range: Expressions._range,
    zip: Expressions._zip,
    enumerate: Expressions._enumerate,
    super: Expressions._super,
    getattr: Expressions.attribute,
    len: lambda self, items: (
        len(items) if isinstance(items, tuple | list | str) else self.series(items).count
    ),
    special.make: lambda self, form, fields: Local(self.emit, form, fields),
    special.guarded: lambda self, method, argument: self.guarded(method, argument),
    special.take_fault: Expressions._take_fault,
    special.count: lambda self, rows: rows.count(),
    special.each: lambda self, rows: rows,
    special.at: lambda self, rows, row: rows.rows(row),
    special.between: lambda self, rows, first, last: rows.rows(first, last),
    special.copy_memory: lambda self, *places: handles.copy_memory(self.emit, *places),
    special.call_address: lambda self, address, values: handles.call_address(self.emit, address, values),
}
