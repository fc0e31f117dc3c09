"""Keeping the results of each step, from inside the compiled loop."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ...framework.base.arrays import Array
from ...framework.element.element_stack import PreparedLoads, Record
from ...framework.element.kernel_elements import Completion, KernelElements
from ...framework.kernels.holders import Holder, scalar
from ...framework.kernels.special import copy_memory
from ...framework.kernels.tables import address_of
from ...framework.results.state import State
from ...framework.results.step_table import Row, StepTable, Stretch
from ...framework.stacks.kernel_stack import STATE
from ...framework.structure.equations import Equations
from ...framework.structure.pattern import LoadArrays, added_loads
from ...framework.structure.reactions import Reactions
from ...framework.structure.wiring import Wiring

# A State keeps its whole table alive, so a table for steps that are taken singly has at most this many bytes.
_SMALL_TABLE, _LARGE_TABLE = 2**18, 2**25


class _GroupPlan(NamedTuple):
    """How a group's record is made of a row. Its member loads are `resting` plus each factor's `moving`."""

    prefix: str
    names: tuple[str, ...]
    complete: Completion
    resting: PreparedLoads | None
    moving: list[PreparedLoads | None]


def _complete(plans: Sequence[_GroupPlan], row: Array) -> Row:
    data = {}
    for plan in plans:
        loads = plan.resting
        for own, factor in zip(plan.moving, row["factors"].tolist()):
            loads = added_loads(loads, own, factor)
        record = plan.complete({name: row[plan.prefix + name] for name in plan.names}, loads)
        data.update({plan.prefix + name: values for name, values in record.items()})
    return data


def _find_reactions(reactions: Reactions, rows: Array) -> Array:
    return reactions.find(rows["unbalance"], lambda number: rows[f"groups/{number}/end_forces"])


class Recorder(Holder):
    """`add_row` copies live arrays into a table: the `plain` results, and the columns of the groups.

    `unbalance` and the `factors` of the `moving` patterns serve to complete a row. Groups that must be
    asked in Python have no columns, and then the recorder is not `is_whole`.
    """

    address = scalar(0)
    row_bytes = scalar(0)
    used = scalar(0)

    def __init__(
        self,
        equations: Equations,
        wirings: Sequence[Wiring],
        plain: Mapping[str, Array],
        unbalance: Array,
        factors: Array,
        loads: Sequence[LoadArrays],
    ) -> None:
        self.equations, self._plain, self.is_outdated = equations, tuple(plain), False
        self._sources = {**plain, "unbalance": unbalance, "factors": factors}
        self._asked, plans = list[int](), list[_GroupPlan]()
        for number, wiring in enumerate(wirings):
            stack, prefix = wiring.stack, f"groups/{number}/"
            if not isinstance(stack, KernelElements) or wiring.runs_in_python or stack.inspects_records:
                self._asked.append(number)
                continue
            stack.note_reader(self, STATE)
            columns, (resting, *moving) = stack.get_columns(), (each.member_loads[number] for each in loads)
            self._sources.update({prefix + name: values for name, values in columns.items()})
            plans.append(_GroupPlan(prefix, tuple(columns), stack.get_completion(), resting, moving))
        assert all(each.flags.c_contiguous for each in self._sources.values())
        self._kind = np.dtype([(name, each.dtype, each.shape) for name, each in self._sources.items()], True)
        self._complete, self.is_whole, self.row_bytes = (
            partial(_complete, plans),
            not self._asked,
            self._kind.itemsize,
        )
        offsets = [field[1] for field in (self._kind.fields or {}).values()]
        copies = [(at, address_of(each), each.nbytes) for at, each in zip(offsets, self._sources.values())]
        self.copies = np.array(copies, np.int64)
        self._table: StepTable | None = None
        self._room = 0

    def unlink(self) -> None:
        self.is_outdated = True

    def make_room(self, wanted: int) -> int:
        """How many of these rows can now be added."""
        if (left := self._room - self.used) >= wanted:
            return wanted
        if left < self._room or not left:
            most = _LARGE_TABLE if wanted > 1 else _SMALL_TABLE
            self._room = max(1, min(wanted if wanted > 1 else 4 * self._room, most // self.row_bytes))
            rows, equations = np.empty(self._room, self._kind), self.equations
            derived = {"reaction": partial(_find_reactions, equations.reactions)} if self.is_whole else {}
            self._table = StepTable(equations.layout, rows, self._plain, derived, self._complete)
            self.address, self.used = address_of(rows), 0
        return min(wanted, self._room - self.used)

    def add_row(self) -> None:
        for copy in self.copies:
            copy_memory(self.address + self.used * self.row_bytes + copy[0], copy[1], copy[2])
        self.used += 1

    def get_stretch(self, first: int) -> Stretch:
        assert self._table is not None
        return Stretch(self._table, range(first, self.used))

    def get_state(self, more: Mapping[str, float | Array]) -> State:
        """That of the last row."""
        table, row = self._table, self.used - 1
        assert table is not None
        if self.is_whole and not more:
            return State._of_row(table, row)
        data: Record = table.get_data(row)
        for number in self._asked:
            record = self.equations.groups[number].stack.get_record()
            data.update({f"groups/{number}/{name}": values for name, values in record.items()})
        unbalance = np.asarray(more.get("unbalance", table.rows["unbalance"][row]))
        reaction = self.equations.reactions.find(
            unbalance, lambda number: data[f"groups/{number}/end_forces"]
        )
        given = {name: each for name, each in more.items() if name != "unbalance"}
        return State(table.layout, {**data, **given, "reaction": reaction})
