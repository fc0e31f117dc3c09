"""Taking a State from a structure."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Array
from ..base.errors import ModelError, shown, unknown
from ..base.validation import as_instance, as_items
from ..element.element import Element
from ..element.element_stack import Record
from ..element.member import Target
from ..results.state import State
from .structure import Structure


def state_of(
    structure: Structure, u: Array, unbalance: Array, records: Sequence[Record], **more: Any
) -> State:
    """`unbalance` is what the supports must carry: on each slot, the loads less every resisting force."""
    equations = structure.equations
    reaction = equations.reactions.find(unbalance, lambda number: records[number]["end_forces"])
    data = {"disp": u, "time": structure.time, **more}
    for number, record in enumerate(records):
        data.update({f"groups/{number}/{name}": values for name, values in record.items()})
    return State(equations.layout, {**data, "reaction": reaction})


def current_state(structure: Structure, unbalance: Array | None = None, **more: Any) -> State:
    """The structure as it stands."""
    if structure.rotations is not None:
        more["rotation"] = structure.rotations
    unbalance = structure.get_unbalance() if unbalance is None else unbalance
    return state_of(
        structure, structure.u, unbalance, [g.stack.get_record() for g in structure.groups], **more
    )


def linear_state(
    structure: Structure, u: Array, forces: Array, member_loads: Sequence[Any], **more: Any
) -> State:
    """The first-order elastic response to the displacements `u`, with these nodal and member loads."""
    records = [
        g.stack.get_linear_record(u[g.slots], loads) for g, loads in zip(structure.groups, member_loads)
    ]
    parts = [group.masked(record["end_forces"]) for group, record in zip(structure.groups, records)]
    return state_of(structure, u, forces - structure.equations.assembly.vector(parts), records, **more)


def shape_state(structure: Structure, u: Array, **more: Any) -> State:
    """A mode shape, with the elastic forces that go with it, so that members can be drawn curved."""
    return linear_state(structure, u, np.zeros_like(u), [None] * len(structure.groups), **more)


Keep = dict[str, Sequence[Target] | None]

KeepLike = str | Iterable[str] | Mapping[str, Target | Sequence[Target]]
"""The names of results to keep, or each name with its elements and members."""


def as_keep(keep: KeepLike) -> Keep:
    """Result names, each with its elements and members, or with None for all that have it."""
    kept: dict[str, Any]
    if isinstance(keep, Mapping):
        kept = {name: each if isinstance(each, list | tuple) else [each] for name, each in keep.items()}
    else:
        kept = dict.fromkeys([keep] if isinstance(keep, str) else as_items(keep, "keep"))
    for name, targets in kept.items():
        for each in targets or ():
            if not isinstance(each, Target):
                raise ModelError(
                    f"keep[{shown(name)}] takes elements, members or their names, not {shown(each)}."
                )
    return {as_instance(name, "Each name in keep", str): each for name, each in kept.items()}


def kept_results(structure: Structure, keep: Keep) -> dict[str, Any]:
    domain, data = structure.domain, {}
    results: dict[Element, Mapping[str, ArrayLike]] = {}
    for name, targets in keep.items():
        elements = list(domain.elements) if targets is None else domain._find_elements(targets)
        results.update({each: each.get_results() for each in elements if each not in results})
        having = [each for each in elements if name in results[each]]
        if not having:
            raise unknown("result to keep", name, {key: None for each in elements for key in results[each]})
        for element in having:
            group, row = structure.rows[element]
            data[f"kept/{structure.groups.index(group)}/{row}/{name}"] = np.array(results[element][name])
    return data
