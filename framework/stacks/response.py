"""Stacks that answer a strain with a stress: the common ground of materials and sections."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..base.arrays import Array
from ..base.errors import ConvergenceError
from ..base.storable import stored
from ..kernels.links import in_python, kernel, range_kernel
from ..kernels.special import at, between, count, each
from .kernel_stack import KernelStack
from .stack import Loop, Stack
from .stacked import Stacked


@stored("ResponseStack", "prototypes index initial_tangent strain stress tangent", left_out="_reusable")
class ResponseStack(KernelStack):
    """Points with a `strain`, a `stress` and a `tangent`. A subclass writes `respond`.

    Point i is a copy of `prototypes[index[i]]`. `linear` promises stress = initial tangent times strain,
    and `symmetric` a symmetric tangent. A kernel above calls `answer` of one point, or `ask` of several and
    then `send` of their range.
    """

    strain: Any
    stress: Any
    tangent: Any
    linear = symmetric = False

    def __init__(self, prototypes: Sequence[Any], index: Array, initial_tangent: Array) -> None:
        super().__init__(len(index))
        self.prototypes, self.index = prototypes, np.ascontiguousarray(index, np.int64)
        self.initial_tangent = np.ascontiguousarray(initial_tangent, float)
        zeros = np.zeros(initial_tangent.shape[:2])
        self.declare(strain=zeros, stress=zeros, tangent=self.initial_tangent)

    def respond(self, strain: Any) -> tuple[Any, Any]:
        """The stress and tangent of one point, from its committed state. It is compiled into `send`."""
        raise NotImplementedError

    def ask(self, strain: float | Array) -> None:
        if np.any(strain != self.strain):
            self.strain, self.is_current = strain, False

    @kernel
    def send(self) -> None:
        if not self.is_current:
            self.stress, self.tangent = self.respond(self.strain)
            self.is_current = self.dt == 0

    def answer(self, strain: float | Array) -> tuple[Any, Any]:
        self.ask(strain)
        self.send()
        return self.stress, self.tangent

    def set_trial_strain(self, strain: Array) -> None:
        """From Python, for all points."""
        self.follow_changes()
        differs = strain != self.strain
        self.is_current[differs if differs.ndim == 1 else differs.any(axis=1)] = False
        self.strain[:] = strain
        self.send()

    def get_stress(self) -> Array:
        return np.array(self.stress)

    def get_tangent(self) -> Array:
        return np.array(self.tangent)

    def get_initial_tangent(self) -> Array:
        return self.initial_tangent

    def read(self, row: int) -> tuple[Any, Any]:
        """The strain and stress of one point."""
        return self.strain[row], self.stress[row]

    def get_point(self, row: int) -> Any:
        """An object that answers for one point."""
        prototype = self.prototypes[self.index[row]]
        view = object.__new__(type(prototype))
        view.__setstate__(prototype.__getstate__())
        return view.bind(self, row)


class StackedResponse(Stacked):
    """The messages of a material or section whose formulation is a `ResponseStack`."""

    if TYPE_CHECKING:

        @property
        def stack(self) -> ResponseStack: ...

    def set_trial_strain(self, strain: float | Array) -> None:
        self.stack.set_trial_strain(self._with_row(self.stack.strain, strain, "a strain"))

    def get_stress(self) -> float | Array:
        return self._own_row(self.stack.stress)


class ResponseLoop(Loop, ResponseStack):
    """Scalar materials or sections, each point with a copy of its own."""

    runs_in_python = True

    def __init__(self, prototypes: Sequence[Any], index: Array, shape: tuple[int, ...] = ()) -> None:
        self.objects = [prototypes[position].copy() for position in index]
        self.shape = shape
        tangents = [own.get_initial_tangent() for own in prototypes]
        super().__init__(prototypes, index, self.checked(tangents, "get_tangent", shape * 2)[index])

    @kernel
    def _note_answered(self) -> None:
        self.is_current = self.dt == 0

    @range_kernel
    def send(self) -> None:
        for point in each(self):
            if not point.is_current:
                self._send_objects()
                self._note_answered()
                break

    @in_python
    def _send_objects(self, first: int, last: int) -> None:
        known, strain = self.is_current[first:last].tolist(), self.strain[first:last]
        rows: Any = slice(first, last)
        if any(known):
            rows = [row for row, is_known in enumerate(known, first) if not is_known]
            objects, strain = [self.objects[row] for row in rows], self.strain[rows]
        else:
            objects = self.objects[rows]
        trials = strain.copy() if self.shape else strain.tolist()
        try:
            answers = self.send_trials(objects, trials, "set_trial_strain", "get_stress", self.shape)
        except ConvergenceError as error:
            raise error.within(np.arange(self.size)[rows]) from None
        self.stress[rows], self.tangent[rows] = answers

    def get_point(self, row: int) -> Any:
        return self.objects[row]


class MixedStack(ResponseStack):
    """Points of unlike classes, each kind in a stack of its own."""

    def __init__(
        self, prototypes: Sequence[Any], index: Array, parts: list[tuple[ResponseStack, Array]]
    ) -> None:
        initial = np.empty((len(index), *parts[0][0].get_initial_tangent().shape[1:]))
        self.part_of, self.row_in_part = np.empty((2, len(index)), int)
        for number, (part, rows) in enumerate(parts):
            initial[rows] = part.get_initial_tangent()
            self.part_of[rows], self.row_in_part[rows] = number, np.arange(len(rows))
        super().__init__(prototypes, index, initial)
        self.parts = tuple(self.adopt(part, rows) for part, rows in parts)
        self.linear = all(part.linear for part in self.parts)
        self.symmetric = all(part.symmetric for part in self.parts)
        # For each row, how many points each part has before it, and up to it.
        is_own = self.part_of[:, None] == np.arange(len(parts))
        self.through = is_own.cumsum(axis=0)
        self.before = self.through - is_own

    @range_kernel
    def send(self) -> None:
        first, last = at(self, self.row), at(self, self.row + count(self) - 1)
        for number, part in enumerate(self.parts):
            for point in each(self):
                if point.part_of == number:
                    at(part, point.row_in_part).ask(point.strain)
            if first.before[number] < last.through[number]:
                between(part, first.before[number], last.through[number]).send()
            for point in each(self):
                if point.part_of == number:
                    own = at(part, point.row_in_part)
                    point.stress, point.tangent = own.stress, own.tangent

    def get_result_sources(self) -> list[str] | None:
        return ["strain", "stress"]

    def get_point(self, row: int) -> Any:
        return self.parts[self.part_of[row]].get_point(self.row_in_part[row])

    def get_results(self, row: int) -> dict[str, Any]:
        return dict(self.parts[self.part_of[row]].get_results(self.row_in_part[row]))


def joined(
    prototypes: Sequence[Any], index: Array, parts: list[tuple[ResponseStack, Array]]
) -> ResponseStack:
    """One stack for all points, from a stack for each kind and its rows."""
    return parts[0][0] if len(parts) == 1 else MixedStack(prototypes, index, parts)


def prototypes_of(stack: Stack) -> Sequence[Any]:
    """The materials or sections that a stack answers for."""
    return stack.prototypes if isinstance(stack, ResponseStack) else ()
