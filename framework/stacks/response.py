"""Stacks that answer a strain with a stress: the common ground of materials and sections."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..base.arrays import Array
from ..base.errors import ConvergenceError
from ..base.storable import stored
from .stack import Loop, Stack
from .stacked import Stacked


@stored("ResponseStack", "prototypes index initial_tangent strain stress tangent", left_out="_reusable")
class ResponseStack(Stack):
    """Points with a `strain`, a `stress` and a `tangent`. A subclass writes `respond`.

    Point i is a copy of `prototypes[index[i]]`. `linear` promises stress = initial tangent times strain,
    and `symmetric` a symmetric tangent.
    """

    strain: Array
    stress: Array
    tangent: Array
    linear = symmetric = False

    def __init__(self, prototypes: Sequence[Any], index: Array, initial_tangent: Array) -> None:
        super().__init__(len(index))
        self.prototypes, self.index, self.initial_tangent = prototypes, index, initial_tangent
        zeros = np.zeros(initial_tangent.shape[:2])
        self.declare(strain=zeros, stress=zeros, tangent=initial_tangent)

    def respond(self, strain: Array) -> tuple[Array, Array]:
        """New arrays of stress and tangent. `self.strain` still holds the trial before this one."""
        raise NotImplementedError

    def set_trial_strain(self, strain: Array) -> None:
        stale, self.stale = self.stale, True  # a trial that fails half-way leaves nothing to reuse
        self._reusable = not stale
        self.stress, self.tangent = self.respond(strain)
        self.strain, self.stale = strain, False

    def changed(self, strain: Array) -> Array:
        """Inside `respond`: the mask of the points whose answer may differ from the last one."""
        if not self._reusable:
            return np.ones(self.size, bool)
        differs: Array = strain != self.strain
        return differs if differs.ndim == 1 else np.asarray(differs.any(axis=1))

    def get_stress(self) -> Array:
        return self.stress

    def get_tangent(self) -> Array:
        return self.tangent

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
        return self._own_row(self.stack.get_stress())


class ResponseLoop(Loop, ResponseStack):
    """Scalar materials or sections, each point with a copy of its own."""

    def __init__(self, prototypes: Sequence[Any], index: Array, shape: tuple[int, ...] = ()) -> None:
        self.objects = [prototypes[position].copy() for position in index]
        self.shape = shape
        tangents = [each.get_initial_tangent() for each in prototypes]
        super().__init__(prototypes, index, self.checked(tangents, "get_tangent", shape * 2)[index])

    def respond(self, strain: Array) -> tuple[Array, Array]:
        rows = np.flatnonzero(self.changed(strain))
        stress, tangent = self.stress.copy(), self.tangent.copy()
        if len(rows):
            objects, trials = (
                [self.objects[row] for row in rows.tolist()],
                strain[rows] if self.shape else strain[rows].tolist(),
            )
            try:
                stress[rows], tangent[rows] = self.send_trials(
                    objects, trials, "set_trial_strain", "get_stress", self.shape
                )
            except ConvergenceError as error:
                raise error.within(rows) from None
        return stress, tangent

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
        self.parts = [(self.adopt(part, rows), rows) for part, rows in parts]
        self.linear = all(part.linear for part, _ in parts)
        self.symmetric = all(part.symmetric for part, _ in parts)

    def respond(self, strain: Array) -> tuple[Array, Array]:
        stress, tangent = np.empty_like(self.stress), np.empty_like(self.tangent)
        for part, rows in self.parts:
            try:
                part.set_trial_strain(strain[rows])
            except ConvergenceError as error:
                raise error.within(rows) from None
            stress[rows], tangent[rows] = part.get_stress(), part.get_tangent()
        return stress, tangent

    def get_point(self, row: int) -> Any:
        return self.parts[self.part_of[row]][0].get_point(self.row_in_part[row])

    def get_results(self, row: int) -> dict[str, Any]:
        return dict(self.parts[self.part_of[row]][0].get_results(self.row_in_part[row]))


def joined(
    prototypes: Sequence[Any], index: Array, parts: list[tuple[ResponseStack, Array]]
) -> ResponseStack:
    """One stack for all points, from a stack for each kind and its rows."""
    return parts[0][0] if len(parts) == 1 else MixedStack(prototypes, index, parts)


def prototypes_of(stack: Stack) -> Sequence[Any]:
    """The materials or sections that a stack answers for."""
    return stack.prototypes if isinstance(stack, ResponseStack) else ()
