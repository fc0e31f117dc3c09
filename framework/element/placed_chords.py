"""A geometry at work on the chords of a stack."""

from __future__ import annotations

from typing import Any, Protocol

import numpy as np

from ..base.arrays import Array
from ..kernels.links import Link, in_python
from ..stacks.kernel_stack import KernelStack
from ..stacks.stack import merged
from .chords import Chords, Placement


class Placing(Protocol):
    """A `Geometry`."""

    def place(
        self, chords: Chords, u: Array, rotations: Array | None, committed: Placement | None
    ) -> Placement: ...

    def get_stiffness(self, chords: Chords, placement: Placement, forces: Array) -> Array | None: ...


class PlacedChords(KernelStack):
    """The message `place` finds the fields of a `Placement` from the ends' `motion` and `rotations`.

    `stiffen` then finds the `stiffness` of the basic `forces`. `axes` and `spin` are None unless the axes
    turn, and `rotations` unless the geometry takes them. `is_conjugate` promises that `equilibrium` equals
    `compatibility`.
    """

    deformation: Array
    compatibility: Array
    equilibrium: Array
    axes: Array | None
    spin: Array | None
    is_conjugate: bool
    place: Link
    stiffen: Link

    def __init__(self, chords: Chords, has_rotations: bool) -> None:
        super().__init__(len(chords.lengths))
        self.chords, width = chords, len(chords.motions)
        self.motion, self.forces = np.zeros((self.size, width)), np.zeros((self.size, len(chords.basics)))
        self.rotations = np.tile(np.eye(3), (self.size, 2, 1, 1)) if has_rotations else None
        self.stiffness = np.zeros((self.size, width, width))

    def get_placement(self, committed: bool = False) -> Placement:
        """A copy of the state."""
        raise NotImplementedError

    def set_placement(self, placement: Placement) -> None:
        """As both the trial and the committed state."""
        raise NotImplementedError


class PythonChords(PlacedChords):
    """Those of a geometry that a user has written, which places all chords in one call."""

    runs_in_python = True

    def __init__(self, geometry: Placing, chords: Chords, has_rotations: bool) -> None:
        super().__init__(chords, has_rotations)
        self.geometry = geometry
        self._trial = self._committed = at_rest = geometry.place(chords, *self._ends(), None)
        self.is_conjugate = at_rest.equilibrium is at_rest.compatibility
        for name, values in self._arrays(at_rest):
            setattr(self, name, None if values is None else np.array(values, float, order="C"))

    def _ends(self) -> tuple[Array, Array | None]:
        return self.motion.copy(), None if self.rotations is None else self.rotations.copy()

    def _arrays(self, placement: Placement) -> list[tuple[str, Any]]:
        return list(zip(Placement._fields, placement[:-1]))

    def _show(self, placement: Placement) -> None:
        self._trial = placement
        for name, values in self._arrays(placement):
            if values is not None and getattr(self, name) is None:
                setattr(self, name, np.array(values, float, order="C"))
            elif values is not None:
                getattr(self, name)[:] = values

    @in_python
    def place(self, first: int, last: int) -> None:
        self._show(self.geometry.place(self.chords, *self._ends(), self._committed))

    @in_python
    def stiffen(self, first: int, last: int) -> None:
        stiffness = self.geometry.get_stiffness(self.chords, self._trial, self.forces.copy())
        self.stiffness[:] = 0.0 if stiffness is None else stiffness

    def commit(self, rows: Array | None = None) -> None:
        self._committed = self._trial if rows is None else merged(rows, self._trial, self._committed)

    def revert(self, rows: Array | None = None) -> None:
        self._show(self._committed if rows is None else merged(rows, self._committed, self._trial))

    def get_placement(self, committed: bool = False) -> Placement:
        return self._committed if committed else self._trial

    def set_placement(self, placement: Placement) -> None:
        self._committed = placement
        self._show(placement)
