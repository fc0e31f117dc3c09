"""Built-in stacks in a checkpoint. Only their state is stored, and the rest is made again from their parts.

The stacks of a structure go in as its snapshot. These are the others: that behind a user's subclass of a
built-in element, or behind a built-in part that a user's object holds.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ...framework.base.errors import ModelError
from ...framework.base.validation import as_instance
from ...framework.element.element_stack import ElementStack
from ...framework.material.material import Material
from ...framework.section.section import Section
from ...framework.stacks.response import ResponseStack
from ...framework.stacks.stack import Loop, Stack

Row = dict[str, Any]

# The resultants for which elements ask their sections. A stack of sections tells only how many it has.
_USUAL_RESULTANTS = ("N", "N Mz", "N Vy Mz", "N T My Mz", "N Vy T My Mz", "N Vz T My Mz", "N Vy Vz T My Mz")
# Another machine's BLAS may round a stiffness otherwise, but far below this share.
SAME_STIFFNESS = 1e-6


def contents_of(stack: Stack) -> Row:
    """What is stored of one stack. Its children get rows of their own, since a view may refer to one."""
    state = {key: each for key, each in stack.get_snapshot().items() if key not in ("children", "objects")}
    contents = {"state": state, "time": stack.time, "dt": stack.dt, "stale": stack.stale}
    if isinstance(stack, Loop):
        contents["objects"] = list(stack.objects)
    if isinstance(stack, ResponseStack):
        contents |= {"prototypes": list(stack.prototypes), "index": stack.index, "trial": stack.strain}
    if isinstance(stack, ElementStack):
        contents |= {"kind": stack.kind, "loads": stack._committed_loads}
    if isinstance(stack, ResponseStack | ElementStack):
        contents["stiffness"] = stack.get_initial_tangent()
    return contents


class SavedStacks:
    """The stacks of a file's `table`. `rebuild` and `whole` are those of its `Rebuilder`."""

    def __init__(
        self, table: Sequence[Row], rebuild: Callable[[Any], Any], whole: Callable[[Any], Any]
    ) -> None:
        self.rebuild, self.whole = rebuild, whole
        self.rows = {number: row["stack"] for number, row in enumerate(table) if row and "stack" in row}
        self._parents = {child["object"]: n for n, row in self.rows.items() for child in row["children"]}
        self._live: dict[int, Stack] = {}

    def needs_element(self, number: int) -> bool:
        return "kind" in self.rows[number] and number not in self._live

    def get(self, number: int) -> Stack:
        """A stack of materials or sections is made from its prototypes, with all that it holds."""
        if number not in self._live:
            root = self._root_of(number)
            if "prototypes" not in self.rows[root] or root in self._live:
                raise ModelError("It holds a stack of elements, but not the elements.")
            self.restore(root, self._made_anew(self.rows[root]))
        return self._live[number]

    def _root_of(self, number: int) -> int:
        return self._root_of(self._parents[number]) if number in self._parents else number

    def _made_anew(self, row: Row) -> Stack:
        prototypes, index = self.rebuild(row["prototypes"]), self.rebuild(row["index"])
        first = prototypes[0]
        if isinstance(first, Material):
            return first.make_stack(prototypes, index)
        own, width = (
            tuple(as_instance(first, "A prototype", Section).resultants),
            self.rebuild(row["trial"]).shape[1],
        )
        usual = (names for names in map(str.split, _USUAL_RESULTANTS) if set(names) <= set(own))
        used = next((names for names in (own, *usual) if len(names) == width), own)
        return first.make_stack(prototypes, index, tuple(used))  # type: ignore[no-any-return]

    def restore(self, number: int, stack: Stack) -> None:
        """Put a new stack, and all within it, in the state of a row."""
        row = self.rows[number]
        stack.set_time(row["time"], row["dt"])
        stack.set_snapshot(self._snapshot(number, stack))
        self._mark_stale(number)
        if isinstance(stack, ElementStack):
            stack.restore_loads(self.rebuild(row["loads"]))
        trial = self.rebuild(row.get("trial"))
        if isinstance(stack, ResponseStack) and trial is not None and not np.array_equal(trial, stack.strain):
            stack.set_trial_strain(trial)

    def _mark_stale(self, number: int) -> None:
        if number in self.rows:
            self._live[number].restore_stale(self.rows[number]["stale"])
            for child in self.rows[number]["children"]:
                self._mark_stale(child["object"])

    def _snapshot(self, number: int, stack: Stack) -> Any:
        if number not in self.rows:  # a user's own stack comes back whole
            return self.whole({"object": number}).get_snapshot()
        row, fresh = self.rows[number], stack.get_snapshot()
        self._live[number] = stack
        saved = self.rebuild(row["state"]) | {"children": fresh["children"]}
        if "objects" in row:
            objects = self.whole(row["objects"])
            saved["objects"] = [each.get_snapshot() for each in objects]
        require_alike(fresh, saved, "state")
        if len(row["children"]) != len(stack.children) or not self._has_same_stiffness(row, stack):
            raise ModelError(
                "A built-in part within a class of yours is not what it was: a class has changed."
            )
        if isinstance(stack, Loop):
            stack.objects = objects
        pairs = zip(row["children"], stack.children)
        return saved | {"children": [self._snapshot(each["object"], child) for each, (child, _) in pairs]}

    def _has_same_stiffness(self, row: Row, stack: Stack) -> bool:
        if "stiffness" not in row or not isinstance(stack, ResponseStack | ElementStack):
            return True
        then, now = self.rebuild(row["stiffness"]), stack.get_initial_tangent()
        return then.shape == now.shape and np.allclose(now, then, 0, SAME_STIFFNESS * np.abs(then).max())


def require_alike(fresh: Any, saved: Any, name: str) -> None:
    """Refuse a state that does not fit the classes as they are now. A user's own objects come back whole."""
    if isinstance(fresh, dict) and isinstance(saved, dict):
        if {"objects", "points"} <= fresh.keys() ^ saved.keys():
            then, now = ("compiled", "interpreted")[:: 1 if "points" in saved else -1]
            raise ModelError(
                f"A material law ran {then} when it was saved, and runs {now} now. Restore GREDA_COMPILE and "
                "the class's `compiled` to what they were."
            )
        for key in sorted(fresh.keys() ^ saved.keys()):
            raise ModelError(f"The state variable {key!r} has come or gone: a class has changed since.")
        for key in fresh.keys() - {"objects"}:
            require_alike(fresh[key], saved[key], key)
    elif isinstance(fresh, list) and isinstance(saved, list) and name in ("elements", "children"):
        if len(fresh) != len(saved):
            raise ModelError("Its elements were stacked otherwise: a class has changed since.")
        for one, other in zip(fresh, saved):
            require_alike(one, other, name)
    elif isinstance(fresh, np.ndarray) and isinstance(saved, np.ndarray) and fresh.shape != saved.shape:
        raise ModelError(f"The state variable {name!r} has another shape now: a class has changed since.")
