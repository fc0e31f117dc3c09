"""Values that one copy can keep: those of an attempt, and what its control and test remember."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from ...framework.base.arrays import Array
from ...framework.kernels.holders import Compilable, Holder

Shape = int | type
"""The length of a vector, or the kind of a number."""


class Packed(Holder):
    """Its named parts lie in `values`. `accepted` is what those were at the end of the last step."""

    def pack(self, shapes: Mapping[str, Shape]) -> dict[str, Array]:
        lengths = [shape if isinstance(shape, int) else 1 for shape in shapes.values()]
        ends = np.cumsum(lengths, dtype=int).tolist()
        self.places = {name: slice(end - length, end) for name, length, end in zip(shapes, lengths, ends)}
        self.kinds = {name: shape for name, shape in shapes.items() if isinstance(shape, type)}
        self.values, self.accepted = np.zeros((2, sum(lengths)))
        return {name: self.read(self.values, name) for name in shapes}

    def read(self, values: Array, name: str) -> Array:
        """A part of `values` or of a copy."""
        part = values[self.places[name]]
        return part.view(self.kinds[name])[:1].reshape(()) if name in self.kinds else part

    def keep(self) -> None:
        self.accepted[:] = self.values


class Remembering(Compilable):
    """A control or test, with the entries of `memory` that its compiled methods `recall` and `remember`."""

    _remembers: ClassVar[Mapping[str, type]] = {}
    """Each is a float, or an array over the slots."""


class Memory(Packed):
    """The entries of a step's `memory` that compiled code uses, each with a mark that it is known."""

    def __init__(self, shapes: Mapping[str, Shape]) -> None:
        self.names = tuple(shapes)
        parts = self.pack({**shapes, **{f"knows {name}": bool for name in shapes}})
        self.parts = {name: parts[name] for name in shapes}
        self.knows: dict[str, Any] = {name: parts[f"knows {name}"] for name in shapes}

    def load(self, memory: Mapping[str, object]) -> None:
        self.values[:] = 0.0
        for name in memory.keys() & self.names:
            part, value = self.parts[name], np.ravel(np.asarray(memory[name], float))
            part.reshape(-1)[: len(value)], self.knows[name][()] = value[: part.size], True

    def export(self) -> dict[str, float | Array]:
        """What is known of the accepted values."""
        values, places = self.accepted, self.places
        return {
            name: values.item(places[name].start) if name in self.kinds else values[places[name]].copy()
            for name in self.names
            if values[places[f"knows {name}"].start]
        }
