"""The migration of checkpoints from format 1. Its names are frozen: they are those of the files.

Format 1 stored an object's attributes as they were, with every stack and cache that hung on them.
"""

from __future__ import annotations

from typing import Any

from ...framework.base.storable import DECLARATIONS
from ...framework.stacks.clock import Clocked
from .saved_stacks import Row

# For each built-in class, the attributes that it stored and their stored names now. None drops one.
_ATTRIBUTES: dict[str, dict[str, str | None]] = {
    "Stacked": {"_stack": "stack", "_row": "row"},
    "Stack": {"_stale_when_committed": "stale_when_committed"},
    "ResponseStack": {"_reusable": None},
    "ElementStack": {"_committed_loads": "committed_loads"},
    "Spring": {"_dofs": "dofs"},
    "ThinWalledBeam": {"_stacked_dofs": "warping_dofs"},
    "ThinWalledFibreSection": {"_layout": "fibres", "_residual_wagner": "residual_wagner"},
    "Pattern": {name: name for name in ("forces", "followers", "member_loads", "displacements", "gaps")},
    "History": {"_states": "states"},
    "SteppingAnalysis": {"step_callbacks": None},
    "EquilibriumAnalysis": {"_iterations": "iterations", "iteration_callbacks": None},
    "StaticAnalysis": {"control": "control"},
    "CreepAnalysis": dict.fromkeys(("_control", "_leg", "_done", "_share", "_step_start")),
    "TransientAnalysis": {"dt": "dt", "integrator": "integrator", "_dampers": "damping"},
    "HingeAnalysis": {
        "control": "control",
        **{f"_{name}": name for name in ("capacities", "corners", "has_constant")},
    },
}
# A snapshot held these caches too: the attribute, and the class of its value or of that one's items.
_CACHES = {"sampling": "Sampling", "yield_zones": "Zone", "_new_ends": "End", "_walls": "Walls"}
# What a built-in stack's snapshot holds beside its declared state, and the attribute that had it.
_FURTHER_STATE = {"start": "_start", "due": "due", "memory": "memory"}
_TIMED_STACKS = {"CreepStack", "FreeStrainStack", "ShrinkageStack", "StagedStack"}
# State that built-in stacks no longer declare, by a name that stood beside it.
_DROPPED_STATE = {"strain": ("normal_stress", "normal_tangent"), "deformation": ("load_forces", "is_sent")}


def migrate(content: Row) -> None:
    """Edit a description in place. `split_attributes` does the rest, once the classes are known."""
    table = _Table(content["objects"])
    table.hand_hinges_over(table.row(content["snapshot"]))
    for row in list(table.rows):
        if "dict" in row:
            table.tidy_snapshot(row)
        elif "module" not in row and {"committed", "children"} <= row.get("attributes", {}).keys():
            table.keep_state_alone(row)


def split_attributes(kind: type, attributes: Row) -> tuple[Row, Row]:
    """Those that the built-in bases of a class declare now, under their stored names, and the others."""
    names: dict[str, str | None] = {}
    for base in filter(DECLARATIONS.__contains__, kind.__mro__):
        names |= _ATTRIBUTES.get(DECLARATIONS[base].name, {})
    stored = {name: each for old, each in attributes.items() if (name := names.get(old))}
    own = {old: each for old, each in attributes.items() if old not in names}
    return stored, own | (_clock_note(own) if issubclass(kind, Clocked) else {})


def _clock_note(attributes: Row) -> Row:
    """Without it, the clock that set_time had written would pass for the object's own values."""
    has_clock = {"time", "dt"} <= attributes.keys()
    return {"<clock>": {"tuple": [attributes["time"], attributes["dt"]]}} if has_clock else {}


class _Table:
    def __init__(self, rows: list[Row]) -> None:
        self.rows = rows
        lists = (each for row in rows for key, each in row.get("dict", ()) if key == "objects")
        self._looped = {id(self.row(item)) for each in lists for item in self.items(each)}

    def row(self, data: Any) -> Row:
        """The row that a value refers to, or the value itself."""
        if not isinstance(data, dict):
            return {}
        return self.rows[data["object"]] if "object" in data else data

    def items(self, data: Any) -> list[Any]:
        row = self.row(data)
        return list(row.get("list") or row.get("tuple") or ())

    def add(self, row: Row) -> Row:
        self.rows.append(row)
        return {"object": len(self.rows) - 1}

    def hand_hinges_over(self, snapshot: Row) -> None:
        state = dict(snapshot["dict"])
        known, refusal = state.pop("hinges"), state.pop("refusal")
        arguments = {"known": known, "refusal": refusal}
        state["handover"] = known and self.add({"class": "HingeHandover", "arguments": arguments})
        snapshot["dict"] = list(state.items())

    def tidy_snapshot(self, row: Row) -> None:
        named = {key: each for key, each in row["dict"] if isinstance(key, str)}
        for beside, dropped in _DROPPED_STATE.items():
            if named.keys() >= {beside, *dropped}:
                row["dict"] = [pair for pair in row["dict"] if pair[0] not in dropped]
        if id(row) in self._looped or "_stack" in named or any(key.startswith("<") for key in named):
            caches = [key for key in named.keys() & _CACHES if self._is_of(named[key], _CACHES[key])]
            row["dict"] = [pair for pair in row["dict"] if pair[0] not in caches] + list(
                _clock_note(named).items()
            )

    def _is_of(self, data: Any, kind: str) -> bool:
        rows = map(self.row, [data, *self.items(data)])
        return any(row.get("class") == kind and "module" not in row for row in rows)

    def keep_state_alone(self, row: Row) -> None:
        """Turn the row of a built-in stack into what `saved_stacks.contents_of` gives."""
        old = row.pop("attributes")
        if row.pop("class") in _TIMED_STACKS:
            old.setdefault("_start", None)
        state = {"state": old["committed"]} | {
            key: old[name] for key, name in _FURTHER_STATE.items() if name in old
        }
        if "converged" in old:
            state["points"] = {"columns": old["converged"]}
        new = {
            name: old[name]
            for name in ("time", "dt", "stale", "objects", "prototypes", "index", "kind")
            if name in old
        }
        renamed = {"trial": "strain", "stiffness": "initial_tangent", "loads": "_committed_loads"}
        new |= {name: old[was] for name, was in renamed.items() if was in old}
        children = [self.items(pair)[0] for pair in self.items(old["children"])]
        row["stack"] = new | {"state": self.add({"dict": list(state.items())}), "children": children}
