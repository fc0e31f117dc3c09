"""Stacks of elements as the compiled step loop sees them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.many_objects import cached_property
from ..kernels.holders import scalar
from ..kernels.links import kernel
from ..stacks.kernel_stack import KernelStack
from .element_stack import ElementStack, Prepared, Record, Stackable

Completion = Callable[[Record, Any], Record]
"""Makes a stack's record from its columns and its prepared loads. It must hold no part of the model."""


class KernelElements(ElementStack[Prepared], KernelStack):
    """Elements whose `send` finds `residual` and `tangent` from `u`, in place.

    `find_elastic_tangent` and `find_stable_tangent` leave their answers in `matrix`. Member loads are rows
    of numbers, linear in the loads, which `flatten` makes. Those in `applied` act, and `find_load_change`
    leaves in `load_change` the residual's change along those in `added`, with the initial stiffness if
    it `adds_elastically`.
    """

    plain_commit = ElementStack.commit
    applied: Array | None = None
    added: Array | None = None
    adds_elastically = scalar(False)
    has_correction = False
    """Whether the tangent by which stability is judged differs from the true one."""

    def __init__(self, elements: Sequence[Stackable], initial_tangent: Array) -> None:
        super().__init__(elements, np.ascontiguousarray(initial_tangent))

    @cached_property
    def matrix(self) -> Array:
        return np.zeros_like(self.initial_tangent)

    @cached_property
    def load_change(self) -> Array:
        return np.zeros(self.initial_tangent.shape[:2])

    @kernel
    def send(self) -> None:
        self.residual, self.tangent = self.respond(self.u)
        self.is_current = self.dt == 0

    @kernel
    def find_elastic_tangent(self) -> None:
        self.matrix = self.initial_tangent

    @kernel
    def find_stable_tangent(self) -> None:
        self.matrix = self.tangent

    @kernel
    def find_load_change(self) -> None:
        """Elements that take no member loads have none."""
        self.load_change[:] = 0.0

    def flatten(self, loads: Prepared) -> Array:  # type: ignore[misc]
        raise self.lacks("set_loads", "a member load")

    def set_trial_disp(self, u: Array) -> None:
        self.follow_changes()
        self.u[:] = u
        self.send()

    def set_trial_rotations(self, rotations: Array) -> None:
        if self.rotations is not None:
            self.rotations[:] = rotations

    def get_residual(self) -> Array:
        return self.residual.copy()

    def get_tangent(self) -> Array:
        return self.tangent.copy()

    def set_loads(self, loads: Prepared | None) -> None:
        values = 0.0 if loads is None else self.flatten(loads)
        if self.applied is not None:
            self.applied[:] = values
        self.loads = loads

    def restore_loads(self, loads: Prepared | None) -> None:
        self.set_loads(loads)
        super().restore_loads(loads)

    def revert(self, rows: Array | None = None) -> None:
        if self.loads is not self._committed_loads:
            self.set_loads(self._committed_loads)
        super().revert(rows)

    def get_columns(self) -> Record:
        """The live arrays from which `get_completion` makes a record."""
        return {"disp": self.u, "end_forces": self.residual}

    def get_completion(self) -> Completion:
        return lambda columns, loads: columns

    @property
    def inspects_records(self) -> bool:
        """Whether `get_record` may warn, so that each step must call it and not only copy the columns."""
        return False

    def get_record(self) -> Record:
        return self.get_completion()(
            {name: each.copy() for name, each in self.get_columns().items()}, self.loads
        )
