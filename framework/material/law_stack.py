"""The stack of a compiled law."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any, Protocol, Self
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Array
from ..base.errors import ConvergenceError, ModelError
from ..base.warning import warn
from ..kernels import special
from ..kernels.cache import compiling
from ..kernels.emitter import Unsupported
from ..kernels.fields import LawFields, internal_variables
from ..kernels.holders import Columns
from ..kernels.links import in_python, kernel, range_kernel
from ..kernels.sources import MissingSource, carried_texts
from ..kernels.special import Form, at, call_address, count, guarded, make, take_fault
from ..kernels.tables import address_of
from ..stacks.clock import CLOCK_NAMES, clock_parameters, own_clock_names, warn_of_lost_parameters
from ..stacks.component import overridden_messages
from ..stacks.kernel_stack import KernelStack
from ..stacks.response import ResponseLoop, ResponseStack
from ..stacks.stack import checked_answers
from .fibre_sums import InlinedStack
from .law_fields import columns_of
from .law_surroundings import Surroundings

# The names of the answer in a snapshot, and in the stack.
_ANSWER = {"committed_strain": "strain", "<stress>": "stress", "<tangent>": "tangent"}
# By `LawStack.code_key`, so that each model of a study need not try again.
_refusals: dict[str, Unsupported] = {}
_warned: WeakKeyDictionary[type, set[str]] = WeakKeyDictionary()
# numba's function or None, and the objects whose identities are in its key.
_by_numba: dict[tuple[object, ...], tuple[Any, list[object]]] = {}


class PointLaw(LawFields, Protocol):
    """A `MaterialLaw`, as its stack uses it."""

    def set_trial_strain(self, strain: float) -> None: ...

    def get_stress(self) -> float: ...

    def get_tangent(self) -> float: ...

    def get_initial_tangent(self) -> float: ...

    def get_results(self) -> Mapping[str, ArrayLike]: ...

    def set_time(self, time: float, dt: float) -> None: ...

    def copy(self) -> Self: ...

    def _assume(self, committed: dict[str, Any], trial: dict[str, Any]) -> None: ...


class LawStack(InlinedStack):
    """Points of one law. `laws` has the parameters, once a prototype, and each point holds only its state."""

    is_exclusive = True

    def __init__(self, laws: Sequence[PointLaw], index: Array) -> None:
        kind = type(laws[0])
        self.source = f"{kind.__name__}.respond()"
        moduli = checked_answers([law.get_initial_tangent() for law in laws], self.source, ())
        super().__init__(laws, index, moduli[index])
        reach = Surroundings(kind)
        columns, constants = columns_of(laws, reach)
        self.variables = tuple((name, f"law.{name}") for name in internal_variables(kind) if name in columns)
        own = own_clock_names(self.prototypes[0])
        self.clock = tuple(name for name in CLOCK_NAMES if name not in own)
        self.declare(strain=columns["committed_strain"][index])
        self.declare(**{key: columns[name][index] for name, key in self.variables})
        self._take_parameters(reach, columns, constants)
        self.watched = [] if reach.is_built_in else [self]

    def _take_parameters(
        self, reach: Surroundings, columns: dict[str, Array], constants: dict[str, object]
    ) -> None:
        kind, variables = type(self.prototypes[0]), tuple(name for name, _ in self.variables)
        self.parameters = tuple(name for name in columns if name not in (*variables, "committed_strain"))
        self.laws = Columns(size=len(self.prototypes), values=columns)
        self._surroundings: Surroundings | None = reach
        self._texts = reach.get_texts()
        self.form = Form(kind, variables, constants, "" if reach.is_built_in else reach.get_fingerprint())
        layout = [(name, each.dtype.kind, each.shape[1:]) for name, each in columns.items()]
        self.code_key = repr((self.form, self.clock, layout))

    @staticmethod
    def or_loop(laws: Sequence[PointLaw], index: Array) -> ResponseStack:
        """Compiled by us, or else by numba, or else interpreted."""
        stack = LawStack(laws, index)
        if stack.watched and stack.code_key not in _refusals:
            try:
                stack.send.link()
            except Unsupported as error:
                _refusals[stack.code_key] = type(error)(str(error))  # with no frames to keep a model alive
                _refusals[stack.code_key].place = error.place
        if (refusal := _refusals.get(stack.code_key)) is None:
            return stack
        try:
            (stack := NumbaStack(laws, index)).send.link()
        except Unsupported:
            reason = "See {}, line {}: {}".format(*refusal.place or ("its source", 1), refusal)
            if isinstance(refusal, MissingSource):
                reason = f"numba refuses it, and {refusal}"
            if stack.code_key not in (told := _warned.setdefault(type(laws[0]), set())):
                told.add(stack.code_key)
                warn(
                    f"{stack.source[:-2]} cannot be compiled, so it runs interpreted and much slower. "
                    f"{reason}. Set `compiled = False` on the class to accept this.",
                    type(laws[0]),
                )
            return ResponseLoop(laws, index)
        return stack

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"_surroundings": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        carried_texts.update(state.get("_texts", ()))

    def follow_changes(self) -> None:
        """The machine code follows a change of the globals and class attributes that the law reads."""
        if not self.watched:
            return
        changed, before = self._surroundings and self._surroundings.find_change(), repr(self.form)
        if self._surroundings is None or changed:
            reach = Surroundings(type(self.prototypes[0]))
            self._take_parameters(reach, *columns_of(self.prototypes, reach))
            try:
                self.send.link()
            except Unsupported as refusal:
                raise ModelError(
                    f"{self.source} has changed too much since the model was built. Build it again."
                ) from refusal
            if changed and repr(self.form) != before:
                warn(
                    f"{changed} has changed, so {self.source} is compiled again. Keep a value that "
                    "changes often in a class attribute, which needs no compiling."
                )

    def evaluate(self, prototype: int | Array, strain: float | Array) -> tuple[float, float]:
        parameters = at(self.laws, prototype).values
        fields = {
            **{name: parameters[name] for name in self.parameters},
            **{name: getattr(self, name) for name in self.clock},
            **{name: self.committed[key] for name, key in self.variables},
            "committed_strain": self.committed["strain"],
        }
        law = make(self.form, fields)
        stress, tangent = guarded(law.respond, float(strain))
        for name, key in self.variables:
            self.trial[key] = getattr(law, name)
        self.strain, self.stress, self.tangent = strain, stress, tangent
        return stress, tangent

    @kernel
    def send(self) -> None:
        if not self.is_current:
            stress, tangent = self.evaluate(self.index, self.strain)
            if take_fault() or not math.isfinite(stress + tangent):
                self.redo()
            self.is_current = self.dt == 0

    @in_python
    def redo(self, first: int, last: int) -> None:
        """Python has the last word on points whose compiled answer is in doubt. It raises their errors."""
        for row in range(first, last):
            law = self.get_point(row)
            fields = law._get_fields()
            try:
                law.set_trial_strain(float(self.strain[row]))
                answer = checked_answers([law.get_stress(), law.get_tangent()], self.source, ())
            except ConvergenceError as error:
                raise error.at(row) from None
            for name in self.parameters:
                if name in fields and not np.array_equal(
                    getattr(law, name), self.laws.values[name][self.index[row]], True
                ):
                    raise ModelError(
                        f"{type(law).__name__} writes to its parameter {name}. Declare it with internal()."
                    )
            self.stress[row], self.tangent[row] = answer
            for name, key in self.variables:
                self.trial[key][row] = getattr(law, name)

    def set_time(self, time: float, dt: float) -> None:
        super().set_time(time, dt)
        warn_of_lost_parameters(self.prototypes[0], time, dt)

    @property
    def is_told_time(self) -> bool:
        return bool(clock_parameters(self.prototypes[0]))

    def _by_name(self, state: dict[str, Array]) -> dict[str, Array]:
        return {name: state[key] for name, key in (*_ANSWER.items(), *self.variables)}

    def get_snapshot(self) -> dict[str, Any]:
        points = {name: values.copy() for name, values in self._by_name(self.committed).items()}
        return {"state": {}, "children": [], "points": points}

    def set_snapshot(self, snapshot: dict[str, Any]) -> None:
        keys = _ANSWER | dict(self.variables)
        super().set_snapshot(
            snapshot | {"state": {keys[name]: each for name, each in snapshot["points"].items()}}
        )

    def get_point(self, row: int) -> PointLaw:
        """A copy of the law in the state of one point."""
        law: PointLaw = self.prototypes[self.index[row]].copy()
        fields = law._get_fields()
        committed, trial = (
            {
                name: each[row].copy() if each.ndim > 1 else each.item(row)
                for name, each in self._by_name(state).items()
            }
            for state in (self.committed, self.trial)
        )
        law._assume(fields | committed, fields | trial)
        law.set_time(self.time, self.dt)
        return law

    def get_results(self, row: int) -> dict[str, Any]:
        kind: type = type(self.prototypes[0])
        if "get_results" in overridden_messages(kind):
            return dict(self.get_point(row).get_results())
        return {name: self.trial[key][row].copy() for name, key in self.variables}


class NumbaStack(LawStack):
    """Points of a law that has no source, or that does more than our compiler takes."""

    is_inlined = False
    _kept: list[Array] | None
    """The `table` of numba's `function`, and all that it points to. Addresses mean nothing in a copy."""

    def _take_parameters(
        self, reach: Surroundings, columns: dict[str, Array], constants: dict[str, object]
    ) -> None:
        super()._take_parameters(reach, columns, constants)
        self._kept = None
        self.table = np.array(0)  # which unlinks the kernel

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"_kept": None}

    def prepare(self) -> None:
        super().prepare()
        if self._kept is not None:
            return
        from .numba_law import compile_law

        reach = self._surroundings or Surroundings(self.form.kind)
        clock = {name: vars(KernelStack)[name].cell(self)[None] for name in self.clock}
        columns = {name: np.ascontiguousarray(values) for name, values in self.laws.values.items()} | clock
        arrays = {
            **{(name, "p"): columns[name] for name in self.parameters if name in reach.names},
            **{(name, "c"): cell for name, cell in clock.items()},
            **{(name, "s"): self.committed[key] for name, key in self.variables},
            **{(name, "t"): self.trial[key] for name, key in self.variables},
            ("committed_strain", "s"): self.committed["strain"],
        }
        fields, strangers = {name: columns[name] for name, _ in arrays}, reach.get_strangers()
        key = (self.code_key, reach.get_fingerprint(), *map(id, strangers))
        with compiling():
            if key not in _by_numba:
                function = None
                with suppress(Unsupported):
                    function = compile_law(reach.members, fields, self.form.constants, list(arrays))
                _by_numba[key] = function, strangers
        if (function := _by_numba[key][0]) is None:
            raise Unsupported("numba refuses it")
        kept = [*arrays.values(), self.index, self.is_current, self.strain, self.stress, self.tangent]
        table = np.array(list(map(address_of, kept)), np.int64)
        self.function, self.table = np.array(function.address), np.array(address_of(table))
        self._kept = [table, *kept]

    @range_kernel
    def send(self) -> None:
        if not call_address(int(self.function), np.array([self.table, self.row, self.row + count(self)])):
            for point in special.each(self):
                if not math.isfinite(point.stress + point.tangent):
                    point.redo()
        for point in special.each(self):
            point.is_current |= point.dt == 0
