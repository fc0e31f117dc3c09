"""Geometries whose formulation is a kernel, and the array interface over it."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from ...framework.base.arrays import Array
from ...framework.base.errors import ConvergenceError
from ...framework.element.chords import Chords, Placement
from ...framework.element.geometry import Geometry
from ...framework.element.placed_chords import KeptChords, PlacedChords


class KernelChords(PlacedChords):
    """The state is the arrays of a `Placement`, and a subclass writes `place` and `stiffen` for one chord."""

    remembered: ClassVar[tuple[str, ...]] = ()
    """What `place` reads of the committed state."""
    stiffening: ClassVar[tuple[str, ...]]
    """What `stiffen` reads of the trial state."""

    def __init__(self, chords: Chords, has_rotations: bool) -> None:
        super().__init__(chords, has_rotations)
        self.ndim, self.shares = chords.ndim, np.array(chords.get_shares(), float, order="C")
        self.rest_axes, self.rest_length = (np.array(each, float, order="C") for each in chords[1:3])
        self.rest = self._state_of(self.get_rest())
        self.declare(**{"axes": None, "spin": None} | self.rest)

    def get_rest(self) -> Placement:
        raise NotImplementedError

    def pack(self, state: Mapping[str, Array]) -> object:
        """The `memory` of a placement, from the state."""
        return state["memory"]

    def unpack(self, memory: object) -> dict[str, Array]:
        return {"memory": memory} if isinstance(memory, np.ndarray) else {}

    def _state_of(self, placement: Placement) -> dict[str, Array]:
        named = zip(Placement._fields, placement[:-1])
        return {name: each for name, each in named if each is not None} | self.unpack(placement.memory)

    def get_placement(self, committed: bool = False) -> Placement:
        state = {name: each.copy() for name, each in (self.committed if committed else self.trial).items()}
        if self.is_conjugate:
            state["equilibrium"] = state["compatibility"]
        matrices = state["deformation"], state["compatibility"], state["equilibrium"]
        return Placement(*matrices, state.get("axes"), state.get("spin"), self.pack(state))

    def set_placement(self, placement: Placement) -> None:
        self.prepare()
        self.declare(**self._state_of(placement))

    def find_placement(self, u: Array, rotations: Array | None, committed: Placement | None) -> Placement:
        if self.remembered:
            state = self.rest if committed is None else self.rest | self._state_of(committed)
            self.declare(**{name: state[name] for name in self.remembered})
        self.motion[:] = u
        if self.rotations is not None:
            assert rotations is not None
            self.rotations[:] = rotations
        try:
            self.place()
        except ConvergenceError as error:
            error.origin = None  # the row is also the caller's, which belongs to a model
            raise
        return self.get_placement()

    def find_stiffness(self, placement: Placement, forces: Array) -> Array:
        state = self._state_of(placement)
        for name in self.stiffening:
            self.trial[name][:] = state[name]
        self.forces[:] = forces
        self.stiffen()
        return self.stiffness.copy()


class BuiltInGeometry(Geometry):
    """Elements use its kernels directly, unless a subclass overrides `place` or `get_stiffness`."""

    @abstractmethod
    def _get_kernels(self, chords: Chords) -> type[KernelChords]: ...

    def _at_work_on(self, chords: Chords) -> KernelChords:
        kept, kind = chords.kernels if isinstance(chords, KeptChords) else {}, self._get_kernels(chords)
        if kind not in kept:
            kept[kind] = kind(Chords(*chords), has_rotations=False)
            kept[kind].prepare()
        kernels = kept[kind]
        assert isinstance(kernels, KernelChords)
        return kernels

    def place(
        self, chords: Chords, u: Array, rotations: Array | None, committed: Placement | None
    ) -> Placement:
        return self._at_work_on(chords).find_placement(u, rotations, committed)

    def get_stiffness(self, chords: Chords, placement: Placement, forces: Array) -> Array:
        return self._at_work_on(chords).find_stiffness(placement, forces)

    def _place_all(self, chords: Chords, has_rotations: bool) -> PlacedChords:
        kind = type(self)
        if kind.place is BuiltInGeometry.place and kind.get_stiffness is BuiltInGeometry.get_stiffness:
            return self._get_kernels(chords)(chords, has_rotations)
        return super()._place_all(chords, has_rotations)
