"""Layouts and States in the groups of a results file. docs/file-formats.md describes the same."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any
from urllib.parse import quote

import numpy as np

from ...framework.base.arrays import Array
from ...framework.base.errors import ModelError, shown
from ...framework.results.layout import GroupLayout, Layout
from ...framework.results.state import State
from .hdf import attribute, child, get, numbered, put, put_attributes, stored_form

if TYPE_CHECKING:
    from h5py import Group

_TEXT_WIDTH = 32


def _texts(values: Iterable[str]) -> Array:
    return np.array(list(values), str)


def path_of(key: str) -> str:
    """Where a key of a State's data lies. Whatever HDF5 would read as structure is percent-encoded."""
    parts = key.split("/", 3 if key.startswith("kept/") else -1)
    return "/".join({"": "%", ".": "%2E"}.get(part) or quote(part, safe=" <>") for part in parts)


def write_layout(group: Group, layout: Layout) -> None:
    put_attributes(group, ndim=layout.ndim)
    for name in ("coordinates", "slots", "supported"):
        put(group, name, getattr(layout, name))
    put(group, "node_names", _texts(layout.node_names))
    put(group, "dof_names", _texts(layout.dof_names))
    put(group, "member_names", _texts(layout.members))
    put(group, "member_sizes", np.array([len(each) for each in layout.members.values()], int))
    put(group, "member_elements", _texts(name for each in layout.members.values() for name in each))
    for number, elements in enumerate(layout.groups):
        own = group.require_group("groups").create_group(str(number))
        put_attributes(own, kind=elements.kind)
        put(own, "names", _texts(elements.names))
        for name in ("nodes", "slots", "active"):
            put(own, name, getattr(elements, name))
        put(own, "keys", _texts(elements.arrays))
        for name, values in elements.arrays.items():
            put(own, f"arrays/{path_of(name)}", values)


def read_layout(group: Group) -> Layout:
    groups = tuple(
        GroupLayout(
            attribute(own, "kind"),
            tuple(get(own, "names").tolist()),
            get(own, "nodes"),
            get(own, "slots"),
            get(own, "active"),
            {name: get(own, f"arrays/{path_of(name)}") for name in get(own, "keys").tolist()},
        )
        for own in (numbered(child(group, "groups")) if "groups" in group else ())
    )
    chains = np.split(get(group, "member_elements"), np.cumsum(get(group, "member_sizes")))
    layout = Layout(
        attribute(group, "ndim"),
        tuple(get(group, "node_names").tolist()),
        get(group, "coordinates"),
        tuple(get(group, "dof_names").tolist()),
        get(group, "slots"),
        get(group, "supported"),
        groups,
        {name: tuple(chain.tolist()) for name, chain in zip(get(group, "member_names").tolist(), chains)},
    )
    count = len(layout.node_names)
    if layout.coordinates.shape != (count, 3) or layout.slots.shape != (count, len(layout.dof_names)):
        raise ValueError("its tables of nodes differ in size")
    if layout.slots.max() >= len(layout.supported) or any(each.nodes.max() >= count for each in groups):
        raise ValueError("a table points past the end of another")
    return layout


def arrays_of(state: State) -> dict[str, Array]:
    """A State's data as HDF5 holds it. Text is padded, so that its width seldom changes between steps."""
    arrays = {key: np.asarray(value) for key, value in state.data.items()}
    for key, array in arrays.items():
        if array.dtype.kind == "U":
            text = stored_form(array)
            width = -(-text.dtype.itemsize // _TEXT_WIDTH) * _TEXT_WIDTH
            arrays[key] = text.astype(np.dtype(f"S{width}", metadata=dict(text.dtype.metadata or {})))
        elif array.dtype.kind not in "biufc":
            raise ModelError(
                f"A results file holds numbers and text, but {key.rpartition('/')[2]!r} is "
                f"{shown(state.data[key])}. Return an array of numbers from get_results, or do not keep it."
            )
    return arrays


def start_segment(group: Group, layout: int, kind: str, steps: Sequence[dict[str, Array]]) -> None:
    """Empty datasets for steps that look like these."""
    put_attributes(group, layout=layout, kind=kind, steps=0)
    put(group, "keys", _texts(steps[0]))
    for key, row in steps[0].items():
        options: dict[str, Any] = {"maxshape": (None,) * (row.ndim + 1)}
        if row.size:
            rows = max(1, min(1024 // row.nbytes, 32), min(len(steps), 2**16 // row.nbytes))
            options = {"maxshape": (None, *row.shape), "chunks": (rows, *row.shape), "fletcher32": True}
        group.create_dataset(f"data/{path_of(key)}", (0, *row.shape), row.dtype, **options)


def extend_segment(group: Group, steps: Sequence[dict[str, Array]]) -> None:
    done, data = attribute(group, "steps"), group["data"]
    for key, row in steps[0].items():
        dataset = data[path_of(key)]
        dataset.resize(done + len(steps), axis=0)
        if row.size:
            dataset[done:] = np.array([each[key] for each in steps], row.dtype)
    group.attrs.modify("steps", done + len(steps))


def shorten_segment(group: Group, steps: int) -> None:
    for key in get(group, "keys").tolist():
        group["data"][path_of(key)].resize(steps, axis=0)
    group.attrs.modify("steps", steps)
