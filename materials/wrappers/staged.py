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
from ...framework.kernels.links import in_python, range_kernel
from ...framework.kernels.special import between, count, each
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

    origin: float | Array
    was_active: bool | Array

    def __init__(self, prototypes: Sequence[Staged], index: Array) -> None:
        super().__init__(prototypes, index)
        self.due = np.array(
            [math.inf if e.active_from is None else e.active_from for e in prototypes], float
        )[index]
        self.declare(origin=np.zeros(self.size), was_active=np.zeros(self.size, bool))

    @property
    def is_active(self) -> Array:
        return self.due <= self.start

    def get_stages(self, rows: Array) -> set[str]:
        return {self.prototypes[number].stage for number in np.unique(self.index[rows])} - {None}

    def activate(self, stage: str, rows: Array) -> None:
        named = np.array([own.stage == stage for own in self.prototypes])[self.index]
        self.due[named & rows] = -math.inf

    @range_kernel
    def send(self) -> None:
        """The material inside a waiting point is sent nothing, and so gathers no history."""
        first = self.row
        for point in each(self):
            point.was_active = point.is_active
            if point.was_active:
                point.origin = point.committed["origin"]
                point.inner.ask(point.strain - point.origin)
                continue
            if point.due < self.time:
                point._refuse_step()
            point.origin, point.stress, point.tangent = point.strain, 0.0, 0.0
            self._send_active(first, point.row)
            first = point.row + 1
        self._send_active(first, self.row + count(self))

    def _send_active(self, first: int, last: int) -> None:
        if first < last:
            between(self.inner, first, last).send()
            for point in each(between(self, first, last)):
                point.stress, point.tangent = point.inner.stress, point.inner.tangent

    @in_python
    def _refuse_step(self, first: int, last: int) -> None:
        raise ModelError(
            f"A step passes time {self.due[~self.is_active].min():g}, when a Staged material joins."
        )

    def describe_unseen(self, rows: Array) -> str | None:
        return None if self.is_active[rows].all() else "counts a Staged material that is not yet active"

    def get_snapshot(self) -> dict[str, Any]:
        return super().get_snapshot() | {"due": self.due.copy()}

    def set_snapshot(self, snapshot: dict[str, Any]) -> None:
        self.due[:] = snapshot["due"]
        super().set_snapshot(snapshot)

    def get_events(self) -> Iterable[float]:
        return np.unique(self.due[np.isfinite(self.due)]).tolist()  # type: ignore[no-any-return]

    def get_result_sources(self) -> list[str] | None:
        return None

    def get_results(self, row: int) -> dict[str, Any]:
        return super().get_results(row) | {"active": self.is_active[row]}
