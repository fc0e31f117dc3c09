"""Statements as machine code, and the whole kernel that a message becomes."""

from __future__ import annotations

import ast
import inspect
from collections.abc import Callable, Sequence
from types import FunctionType
from typing import Any, NamedTuple

import numpy as np

from .array_functions import assign, in_place, select
from .emitter import WORD, Number, Unsupported
from .expressions import (
    MOST_UNROLLED,
    Expressions,
    Series,
    is_constant,
    may_write,
    operator_of,
    require_plain,
    usable,
)
from .flow import Join, Slot, Unusable, Variables, common_form, form_of
from .handles import Bound, Handle, Local, Table
from .holders import Holder, Message, is_built_in
from .small_arrays import ArrayEmitter, Formula, Size, Stored
from .sources import is_helper, tree_of
from .tables import Finder, Needs

PASSING = -1
"""The site that a kernel reports when a message of its own has failed. Others number its `raise`s."""
_DEEPEST_CALL = 30
_RESULT = "the returned value"
Site = tuple[str, str, str]
"""The module and class of an error, and its text."""


class _Again(Exception):
    """A variable has changed its kind within a loop, which must now be compiled for the wider one."""


class Translation:
    """One attempt at a kernel. `forms` has what earlier ones have learnt of the variables of loops.

    It `is_traceable` unless it takes in a function from outside greda of which its facts have no fingerprint.
    """

    def __init__(self, holder: Holder, forms: dict[tuple[object, ...], Any]) -> None:
        self.emit, self.needs, self.forms = ArrayEmitter(), Needs(), forms
        self.table = Table(self.emit, Finder(holder), self.needs, self.emit.function.args[1], is_root=True)
        self.sites: list[Site] = []
        self.row: Size = -1
        self.calls: list[int] = []
        self.on_fault: Join | None = None
        self.is_traceable = True

    def fail(self, site: int) -> None:
        self.table.call((), site, self.row)
        self.emit.builder.ret_void()
        self.emit.is_reachable = False

    def write(self, message: Message) -> None:
        emit = self.emit
        done, _, first, last = emit.function.args
        rows = Handle(self.table, (), Number(int, first), Number(int, last))
        function: Any = message.function

        def for_row(index: tuple[Size, ...]) -> None:
            row = rows.item(index[0])
            self.row = row.first
            Call(self, function, [row], {}).run()
            if not emit.is_reachable:
                emit.go_on_in(emit.new_block())

        if message.is_ranged or not rows.value.row_axes:
            Call(self, function, [rows if message.is_ranged else rows.rows(0)], {}).run()
        else:
            emit.loop((rows.count(),), for_row)
        if emit.is_reachable:
            emit.builder.store(WORD(1), done)
            emit.builder.ret_void()
        emit.entry.branch(emit.function.blocks[1])


def translate(holder: Holder, message: Message) -> Translation:
    forms: dict[tuple[object, ...], Any] = {}
    while True:
        try:
            (translation := Translation(holder, forms)).write(message)
        except _Again:
            continue
        if not translation.needs.are_met(translation.table.finder):
            raise Unsupported("the holders of a list differ in what the kernel reads of them")
        return translation


class _Loop(NamedTuple):
    continues: Join
    breaks: Join


class Call(Expressions):
    """One call of a function, compiled in place."""

    def __init__(
        self, whole: Translation, function: FunctionType, arguments: Sequence[object], named: Variables
    ) -> None:
        given = inspect.signature(function, follow_wrapped=False).bind(*arguments, **named)
        given.apply_defaults()
        super().__init__(whole.emit, function, dict(given.arguments))
        self.whole, self.returns = whole, Join(whole.emit)
        self.loops: list[_Loop] = []
        if whole.emit.is_checked:
            require_plain(self.variables)
        elif is_helper(function) and not is_built_in(function):
            whole.is_traceable = False

    def run(self) -> object:
        if len(self.whole.calls) > _DEEPEST_CALL:
            raise Unsupported("a function that calls itself is not compiled")
        self.whole.calls.append(0)
        self._block(tree_of(self.function).body)
        self.whole.calls.pop()
        self.returns.arrive({_RESULT: None})
        result = usable(self.returns.close().get(_RESULT))
        if not self.emit.is_reachable:  # it always raises, but its caller has code still to place
            self.emit.go_on_in(self.emit.new_block())
        return result

    def inline(self, function: FunctionType, arguments: Sequence[object], named: Variables) -> object:
        return Call(self.whole, function, arguments, named).run()

    def send(self, message: Handle) -> None:
        is_done = message.table.call(message.path, message.first, message.end)
        self.branch(is_done, lambda: None, lambda: self.whole.fail(PASSING))

    def guarded(self, method: Bound, argument: object) -> object:
        emit, join = self.emit, Join(self.emit)
        assert isinstance(method.owner, Local)
        emit.is_checked, self.whole.on_fault = bool(method.owner.form.fingerprint), join
        # The call has a flag of its own, so that a loop around it has one plain `or` to take as vectors.
        earlier = Number(int, emit.builder.load(emit.fault))
        emit.builder.store(WORD(0), emit.fault)
        answer = self.inline(method.function, [method.owner, argument], {})
        emit.is_checked, self.whole.on_fault = False, None
        if not isinstance(answer, tuple | list) or common_form([form_of(tuple(answer)), [float] * 2]) is None:
            raise Unsupported("it does not return (stress, tangent)")
        join.arrive({_RESULT: tuple(emit.apply(float, each) for each in answer)})
        answer = join.close()[_RESULT]
        emit.builder.store(emit.builder.or_(emit.builder.load(emit.fault), earlier.code), emit.fault)
        return answer

    def _give_up(self) -> None:
        assert self.whole.on_fault is not None
        self.emit.builder.store(WORD(1), self.emit.fault)
        self.whole.on_fault.arrive({_RESULT: (0.0, 0.0)})

    def _block(self, statements: Sequence[ast.stmt]) -> None:
        for node in statements:
            if not self.emit.is_reachable:
                return
            self.whole.calls[-1] = node.lineno
            try:
                method = getattr(self, f"_{type(node).__name__}", None)
                if method is None:
                    raise Unsupported(f"`{ast.unparse(node).splitlines()[0]}` is not compiled")
                method(node)
            except _Again:
                raise
            except Exception as error:  # working out a constant may raise anything
                refusal = error if isinstance(error, Unsupported) else Unsupported(repr(error))
                place = self.function.__code__.co_filename, node.lineno
                refusal.place = refusal.place or place
                refusal.add_note("Compiling {}, line {}".format(*place))
                if refusal is error:
                    raise
                raise refusal from error

    def _Pass(self, node: ast.Pass) -> None:
        pass

    def _Expr(self, node: ast.Expr) -> None:
        self.value(node.value)

    def _Return(self, node: ast.Return) -> None:
        self.returns.arrive({_RESULT: self.emit.settled(self.value(node.value))})

    def _Assign(self, node: ast.Assign) -> None:
        value = self.before(self.value(node.value), node.targets[0])
        for target in node.targets:
            self.bind(target, value := self.emit.settled(value) if len(node.targets) > 1 else value)

    def _AnnAssign(self, node: ast.AnnAssign) -> None:
        if node.value is not None:
            self.bind(node.target, self.before(self.value(node.value), node.target))

    def bind(self, target: ast.expr, value: object) -> None:
        if isinstance(target, ast.Name):
            if type(value) is Formula and not value.is_fixed:
                raise Unsupported("an array of any length has no room here; assign it to one of a holder")
            self.variables[target.id] = self.emit.settled(value)
        elif isinstance(target, ast.Tuple | ast.List):
            for inner, item in zip(target.elts, self.unrolled(self.emit.settled(value)), strict=True):
                self.bind(inner, item)
        else:
            assign(self.emit, self._place(target), value)

    def _place(self, target: ast.expr) -> Stored:
        if not isinstance(target, ast.Attribute | ast.Subscript):
            raise Unsupported(f"`{ast.unparse(target)}` cannot be assigned")
        owner = self.value(target.value)
        key = target.attr if isinstance(target, ast.Attribute) else self.value(target.slice)
        place = (
            owner.get(key)
            if isinstance(owner, Handle | Local)
            else isinstance(owner, Stored) and select(self.emit, owner, key)
        )
        if not isinstance(place, Stored):
            raise Unsupported(f"`{ast.unparse(target)}` is no variable or element of an array")
        if isinstance(owner, Local) and place.shape:
            # Python would leave the old array as it was for whoever holds it, and share the new one.
            raise Unsupported(f"self.{key} is assigned a whole array; write self.{key}[:] = ...")
        return place

    def _AugAssign(self, node: ast.AugAssign) -> None:
        function, target = operator_of(node.op), node.target
        old = self.before(self.value(target), node.value)
        if self.emit.is_checked and (may_write(target) or isinstance(old, list | dict | np.ndarray)):
            raise Unsupported(f"`{ast.unparse(target)}` cannot be changed in place")
        operand = self.value(node.value)
        if isinstance(old, Formula):
            in_place(function, self.emit, old if isinstance(old, Stored) else self._place(target), operand)
        else:
            self.bind(target, self.operate(function, old, operand))

    def _If(self, node: ast.If) -> None:
        self.branch(self.value(node.test), lambda: self._block(node.body), lambda: self._block(node.orelse))

    def _Assert(self, node: ast.Assert) -> None:
        if self.whole.on_fault is not None:
            self.branch(self.value(node.test), lambda: None, self._give_up)

    def _Raise(self, node: ast.Raise) -> None:
        if self.whole.on_fault is not None:
            return self._give_up()
        call = node.exc
        if not (
            isinstance(call, ast.Call)
            and len(call.args) == 1
            and is_constant(text := self.value(call.args[0]))
        ):
            raise Unsupported("an error takes one constant text here; raise others from a message in Python")
        kind = self.value(call.func)
        self.whole.sites.append((kind.__module__, kind.__qualname__, text))
        return self.whole.fail(len(self.whole.sites) - 1)

    def _Break(self, node: ast.Break) -> None:
        self.loops[-1].breaks.arrive(self.variables)

    def _Continue(self, node: ast.Continue) -> None:
        self.loops[-1].continues.arrive(self.variables)

    def _round(self, node: ast.For | ast.While, breaks: Join) -> None:
        self.loops.append(loop := _Loop(Join(self.emit), breaks))
        self._block(node.body)
        loop.continues.arrive(self.variables)
        self.variables = self.loops.pop().continues.close()

    def _While(self, node: ast.While) -> None:
        self._loop(node, lambda: self.value(node.test), self._leave_on_fault)

    def _leave_on_fault(self) -> None:
        """After a fault, a loop might never end."""
        if self.emit.is_checked:
            self.branch(self.emit.has_fault(), self._give_up, lambda: None)

    def _For(self, node: ast.For) -> None:
        items, emit = self.value(node.iter), self.emit
        if isinstance(items, tuple | list) and not (emit.is_checked and len(items) > MOST_UNROLLED):
            breaks = Join(emit)
            for item in items:
                if emit.is_reachable:
                    self.bind(node.target, item)
                    self._round(node, breaks)
            self._block(node.orelse)
            breaks.arrive(self.variables)
            self.variables = breaks.close()
            return
        series: Series = self.series(items)
        counter = emit.fill(emit.allocate((), int), 0)

        def take_next() -> None:
            if isinstance(series.count, Number):
                self._leave_on_fault()
            number = emit.load(counter)
            emit.store(counter, (), emit.add(number, 1))
            self.bind(node.target, item := series.item(number))
            if isinstance(item, Handle) and item.table is self.whole.table and not item.path:
                self.whole.row = item.first

        row = self.whole.row
        self._loop(node, lambda: emit.compare("<", emit.load(counter), series.count), take_next)
        self.whole.row = row

    def _loop(
        self, node: ast.For | ast.While, goes_on: Callable[[], object], begin: Callable[[], None]
    ) -> None:
        emit, key, start = self.emit, tuple(self.whole.calls), next(self.emit.clock)
        names = [name for name in _assigned(node, self.variables) if name in self.variables]
        forms = {name: self.whole.forms.get((*key, name), form_of(self.variables[name])) for name in names}
        slots = {name: Slot(emit, form) for name, form in forms.items() if form is not None}

        def go_to_head() -> object:
            for name, slot in slots.items():
                value = self.variables[name]
                if (form := common_form([slot.form, form_of(value)])) != slot.form:
                    self.whole.forms[*key, name] = form
                    raise _Again
                slot.store(value, start)
            return emit.builder.branch(head)

        def go_round() -> None:
            begin()
            series_count = emit.series_count
            self._round(node, breaks)
            if emit.is_reachable:
                jump = go_to_head()
                emit.keep_short(jump, is_costly=emit.series_count > series_count)
                emit.series_count = series_count
                emit.is_reachable = False

        head, breaks = emit.new_block(), Join(emit)
        go_to_head()
        emit.go_on_in(head)
        self.variables |= {name: Unusable(f"{name} changes its kind within the loop") for name in names}
        self.variables |= {name: slot.load() for name, slot in slots.items()}
        self.branch(goes_on(), go_round, lambda: self._block(node.orelse))
        breaks.arrive(self.variables)
        self.variables = breaks.close()


def _assigned(loop: ast.stmt, variables: Variables) -> list[str]:
    """The names that a loop binds anew. `x += y` changes an array in place, and so does not."""
    nodes = list(ast.walk(loop))
    changed = [each.target for each in nodes if isinstance(each, ast.AugAssign)]
    stores = (each for each in nodes if isinstance(each, ast.Name) and isinstance(each.ctx, ast.Store))
    return list(
        {
            each.id: None
            for each in stores
            if not (each in changed and isinstance(variables.get(each.id), Stored))
        }
    )
