"""A part of a section that joins it later."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any, Self

import attrs
import numpy as np

from ...framework.base.arrays import Array
from ...framework.base.errors import ModelError
from ...framework.base.validation import finite, instance_of, optional, read_only
from ...framework.stacks.response import ResponseStack
from ...framework.stacks.timed import JoiningStack
from .wrapper import Wrapper, WrapperStack


@attrs.define(slots=False, eq=False, on_setattr=read_only)
class Staged(Wrapper):
    """No stress or stiffness until it is active; then stress = material(strain - the strain at that moment).

    It becomes active when the calendar reaches `active_from`, or at `domain.activate(stage)`. Put it
    outermost, so that the material inside neither shrinks nor creeps before. `get_results` adds `active`.
    """

    active_from: float | None = attrs.field(default=None, kw_only=True, validator=optional(finite))
    stage: str | None = attrs.field(default=None, kw_only=True, validator=optional(instance_of(str)))

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        if self.active_from is None and self.stage is None:
            raise ModelError("Staged needs a time, active_from=, or a name for domain.activate(), stage=.")

    @classmethod
    def make_stack(cls, prototypes: Sequence[Self], index: Array) -> ResponseStack:
        return StagedStack(prototypes, index)


class StagedStack(WrapperStack, JoiningStack):
    """The initial tangent is the active one, so that iterating with it converges at every stage."""

    origin: Array
    was_active: Array

    def __init__(self, prototypes: Sequence[Staged], index: Array) -> None:
        super().__init__(prototypes, index)
        self.due = np.array([math.inf if e.active_from is None else e.active_from for e in prototypes])[index]
        self.declare(origin=np.zeros(self.size), was_active=np.zeros(self.size, bool))

    @property
    def is_active(self) -> Array:
        return self.due <= self.start

    def get_stages(self, rows: Array) -> set[str]:
        return {self.prototypes[each].stage for each in np.unique(self.index[rows])} - {None}

    def activate(self, stage: str, rows: Array) -> None:
        named = np.array([each.stage == stage for each in self.prototypes])[self.index]
        self.due = np.where(named & rows, -math.inf, self.due)

    def respond(self, strain: Array) -> tuple[Array, Array]:
        active = self.was_active = self.is_active
        missed = ~active & (self.due < self.time)
        if missed.any():
            raise ModelError(f"A step passes time {self.due[missed].min():g}, when a Staged material joins.")
        self.origin = np.where(active, self.committed["origin"], strain)
        stress, tangent = self.strain_inner(strain - self.origin)
        return stress * active, tangent * active

    def commit(self, rows: Array | None = None) -> None:
        # The material inside a waiting point must gather no history.
        if not self.was_active.all():
            self.inner.revert(~self.was_active)
        super().commit(rows)

    def describe_unseen(self, rows: Array) -> str | None:
        return None if self.is_active[rows].all() else "counts a Staged material that is not yet active"

    def get_snapshot(self) -> dict[str, Any]:
        return super().get_snapshot() | {"due": self.due}

    def set_snapshot(self, snapshot: dict[str, Any]) -> None:
        self.due = snapshot["due"]
        super().set_snapshot(snapshot)

    def get_events(self) -> Iterable[float]:
        return np.unique(self.due[np.isfinite(self.due)]).tolist()  # type: ignore[no-any-return]

    def get_results(self, row: int) -> dict[str, Any]:
        return super().get_results(row) | {"active": self.is_active[row]}
