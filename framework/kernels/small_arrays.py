"""Arrays without a heap, and the code for loops over their elements."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir

from .emitter import FLAG, TYPES, WORD, Emitter, Number, Unsupported, kind_of, widest

Size = int | Number
Index = tuple[Size, ...]
IN_MEMORY: dict[type, Any] = TYPES | {bool: ir.IntType(8)}
SHARED = "shared"
# Up to this many elements, straight code is shorter to compile than a loop.
_UNROLLED = 4
# The call stack of a thread is small, so larger arrays belong to a holder.
MOST_ON_STACK = 2**14
# Of all the arrays of a user's code together.
_MOST_CHECKED = 2**15
_CHANGED_LATER = "an array is changed while a loop, a branch or a reshape has given it a second name"


class Memory:
    """When an array was made and last written to, and whether a copy stands where Python has the array."""

    def __init__(self, made: int) -> None:
        self.made = self.written = made
        self.is_copied = False


class Formula:
    """An array whose elements are worked out when they are asked for."""

    def __init__(self, shape: Index, kind: type, item: Callable[[Index], Any]) -> None:
        self.shape, self.kind, self.item = shape, kind, item

    @property
    def is_fixed(self) -> bool:
        return all(isinstance(size, int) for size in self.shape)


class Stored(Formula):
    """An array whose elements have addresses, evenly spaced if it has `strides`.

    Memory of different `region`s never overlaps. A `refusal` says why it cannot be written to.
    """

    def __init__(
        self,
        emit: ArrayEmitter,
        shape: Index,
        kind: type,
        place: Callable[[Index], Any],
        strides: Index | None,
    ) -> None:
        super().__init__(shape, kind, lambda index: emit.load(self, index))
        self.emit, self.place, self.strides = emit, place, strides
        self.region, self.refusal, self.name = SHARED, "", "an array"
        self.memories: frozenset[Memory] = frozenset()

    @property
    def data(self) -> Any:
        return self.place((0,) * len(self.shape))

    def part(self, data: Any, shape: Index, strides: Index | None = None) -> Stored:
        """Another view of the same memory."""
        return self.lend(self.emit.view(data, shape, self.kind, strides))

    def lend(self, view: Stored) -> Stored:
        view.region, view.refusal, view.name = self.region, self.refusal, self.name
        view.memories = self.memories
        return view


def item_kind(operand: object) -> type:
    return operand.kind if isinstance(operand, Formula) else kind_of(operand)


class ArrayEmitter(Emitter):
    def __init__(self) -> None:
        super().__init__()
        self.clock = itertools.count()
        self._checked_size = 0

    def note_copy(self, value: object, loop_start: int | None = None) -> frozenset[Memory]:
        """A copy takes the place of an array. Checked code must not then change it, nor in the next round."""
        memories = value.memories if isinstance(value, Stored) and self.is_checked else frozenset()
        for each in memories:
            if loop_start is not None and each.made < loop_start < each.written:
                raise Unsupported(_CHANGED_LATER)
            each.is_copied = True
        return memories

    def add(self, first: Size, second: Size) -> Size:
        if isinstance(first, int) and (first == 0 or isinstance(second, int)):
            return first + second if isinstance(second, int) else second
        return first if second == 0 else self.instruction("add", int, first, second, flags=["nsw"])

    def times(self, first: Size, second: Size) -> Size:
        if isinstance(first, int) and (first == 0 or isinstance(second, int)):
            return first * second if isinstance(second, int) else 0
        return first if second == 1 else self.instruction("mul", int, first, second, flags=["nsw"])

    def _tag(self, instruction: Any, region: str) -> None:
        add = self.module.add_metadata
        kind = add([region, add(["greda"])])
        instruction.set_metadata("tbaa", add([kind, kind, WORD(0)]))

    def load(self, array: Stored, index: Index = ()) -> Number:
        self._tag(data := self.builder.load(array.place(index)), array.region)
        return Number(array.kind, self.builder.trunc(data, FLAG) if array.kind is bool else data)

    def store(self, array: Stored, index: Index, value: object) -> None:
        if array.refusal:
            raise Unsupported(array.refusal)
        for memory in array.memories:
            if memory.is_copied:
                raise Unsupported(_CHANGED_LATER)
            memory.written = next(self.clock)
        if widest(given := kind_of(value), array.kind) is not array.kind:
            raise Unsupported(f"{array.name} holds {np.dtype(array.kind)} but is given {np.dtype(given)}")
        data = self.code(value, array.kind)
        data = self.builder.zext(data, IN_MEMORY[bool]) if array.kind is bool else data
        self._tag(self.builder.store(data, array.place(index)), array.region)

    def shifted(self, pointer: Any, offset: Size) -> Any:
        return pointer if offset == 0 else self.builder.gep(pointer, [self.code(offset, int)], inbounds=True)

    def view(self, data: Any, shape: Index, kind: type, strides: Index | None = None) -> Stored:
        """Without `strides` it is contiguous."""
        steps = strides or tuple(
            functools.reduce(self.times, (1, *shape[n + 1 :])) for n in range(len(shape))
        )

        def place(index: Index) -> Any:
            return self.shifted(data, functools.reduce(self.add, (0, *map(self.times, index, steps))))

        return Stored(self, shape, kind, place, steps)

    def allocate(self, shape: Index, kind: type) -> Stored:
        """Room on the call stack. Each place in the code has its own, and uses it again in a loop."""
        size = math.prod(each if isinstance(each, int) else math.inf for each in shape)
        if not size <= MOST_ON_STACK or any(isinstance(each, int) and each < 0 for each in shape):
            raise Unsupported("a new array must be small, and its shape known when it is compiled")
        self._checked_size += int(size) * self.is_checked
        if self._checked_size > _MOST_CHECKED:
            raise Unsupported("its arrays are too large for the call stack")
        room = self.entry.alloca(ir.ArrayType(IN_MEMORY[kind], int(size)))
        array = self.view(self.entry.bitcast(room, IN_MEMORY[kind].as_pointer()), shape, kind)
        array.memories = frozenset([Memory(next(self.clock))])
        return array

    def constant(self, values: object) -> Stored:
        array = np.array(values)
        kind = kind_of(array.dtype.type(0))
        data = bytearray(array.astype(kind, casting="safe").tobytes())
        content = ir.ArrayType(ir.IntType(8), len(data))(data)
        table = ir.GlobalVariable(self.module, content.type, self.module.get_unique_name("table"))
        table.initializer, table.global_constant, table.linkage, table.align = content, True, "internal", 8
        stored = self.view(self.entry.bitcast(table, IN_MEMORY[kind].as_pointer()), array.shape, kind)
        stored.refusal = "a list, or an array from outside the function, cannot be written to"
        return stored

    def loop(self, shape: Index, body: Callable[[Index], object], outer: Index = ()) -> None:
        fixed = [size for size in shape if isinstance(size, int)]
        if len(fixed) == len(shape) and math.prod(fixed) <= _UNROLLED:
            for index in itertools.product(*map(range, fixed)):
                body((*outer, *index))
            return
        builder, before = self.builder, self.builder.block
        head, inside, after = self.new_block(), self.new_block(), self.new_block()
        builder.branch(head)
        self.go_on_in(head)
        count = Number(int, builder.phi(WORD))
        builder.cbranch(self.compare("<", count, shape[0]).code, inside, after)
        self.go_on_in(inside)
        self.loop(shape[1:], body, (*outer, count))
        count.code.add_incoming(WORD(0), before)
        count.code.add_incoming(self.code(self.add(count, 1), int), builder.block)
        back = builder.branch(head)
        if isinstance(shape[0], int) and len(shape) > 1:
            self.advise(back, vectorize_width=ir.IntType(32)(1))  # by rows is ten times quicker than across
        elif not isinstance(shape[0], int) and len(shape) == 1:
            self.keep_short(back, is_costly=False)
        self.go_on_in(after)

    def reduce(self, shape: Index, start: object, step: Callable[[Number, Index], object]) -> Number:
        total = self.allocate((), kind_of(start))
        self.store(total, (), start)
        self.loop(shape, lambda index: self.store(total, (), step(self.load(total), index)))
        return self.load(total)

    def fill(self, target: Stored, source: object) -> Stored:
        if len(shape := broadcast(target, source)) > len(target.shape) or _differ(shape, target.shape):
            raise Unsupported(f"an array of shape {shape} does not fit the shape {target.shape}")
        self.loop(target.shape, lambda at: self.store(target, at, item_of(source, at)))
        return target

    def copy(self, source: Formula) -> Stored:
        return self.fill(self.allocate(source.shape, source.kind), source)

    def settled(self, value: Any) -> Any:
        """The value as it is now. A formula would show later changes of its operands."""
        if type(value) is Formula and value.is_fixed:
            return self.copy(value)
        return type(value)(map(self.settled, value)) if type(value) in (tuple, list) else value


def _differ(first: Index, second: Index) -> bool:
    return any(isinstance(a, int) and isinstance(b, int) and a != b for a, b in zip(first, second))


def item_of(operand: object, index: Index) -> object:
    """The element that broadcasting puts at `index`."""
    if not isinstance(operand, Formula):
        return operand
    own = index[len(index) - len(operand.shape) :]
    return operand.item(tuple(0 if size == 1 else at for at, size in zip(own, operand.shape, strict=True)))


def broadcast(*operands: object) -> Index:
    shapes = [each.shape[::-1] for each in operands if isinstance(each, Formula)]
    result: list[Size] = []
    for sizes in itertools.zip_longest(*shapes, fillvalue=1):
        fixed = {size for size in sizes if isinstance(size, int)} - {1}
        if len(fixed) > 1:
            raise Unsupported(f"the shapes {' and '.join(str(each[::-1]) for each in shapes)} do not fit")
        result.append(fixed.pop() if fixed else next((size for size in sizes if size != 1), 1))
    return tuple(result[::-1])
