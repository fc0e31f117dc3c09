"""A geometry at work on the chords of a stack."""

from __future__ import annotations

import functools
from typing import Protocol

import numpy as np

from ..base.arrays import Array
from ..kernels.links import in_python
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

    def __init__(self, chords: Chords, has_rotations: bool) -> None:
        super().__init__(len(chords.lengths))
        self.chords, width = chords, len(chords.motions)
        self.motion, self.forces = np.zeros((self.size, width)), np.zeros((self.size, len(chords.basics)))
        self.rotations = np.tile(np.eye(3), (self.size, 2, 1, 1)) if has_rotations else None
        self.stiffness = np.zeros((self.size, width, width))

    @in_python
    def place(self, first: int, last: int) -> None:
        raise NotImplementedError

    @in_python
    def stiffen(self, first: int, last: int) -> None:
        raise NotImplementedError

    def get_placement(self, committed: bool = False) -> Placement:
        """A copy of the state."""
        raise NotImplementedError

    def set_placement(self, placement: Placement) -> None:
        """As both the trial and the committed state."""
        raise NotImplementedError


class KeptChords(Chords):
    """Those that a user's geometry is sent. They keep the kernels that it calls through `super()`."""

    @functools.cached_property
    def kernels(self) -> dict[type, PlacedChords]:
        return {}


class PythonChords(PlacedChords):
    """Those of a geometry that a user has written, which places all chords in one call."""

    runs_in_python = True
    _trial: Placement
    _committed: Placement

    def __init__(self, geometry: Placing, chords: Chords, has_rotations: bool) -> None:
        super().__init__(KeptChords(*chords), has_rotations)
        self.geometry, self.is_conjugate = geometry, True
        self.deformation, self.axes, self.spin = np.zeros_like(self.forces), None, None
        self.compatibility, self.equilibrium = np.zeros((2, *self.forces.shape, len(chords.motions)))
        self.set_placement(self._find_placement(None))

    def _find_placement(self, committed: Placement | None) -> Placement:
        rotations = None if self.rotations is None else self.rotations.copy()
        return self.geometry.place(self.chords, self.motion.copy(), rotations, committed)

    def _show(self, placement: Placement) -> None:
        """Copy it to the arrays that kernels read."""
        self._trial = placement
        self.deformation[:], self.compatibility[:], self.equilibrium[:] = placement[:3]
        if self.is_conjugate and placement.equilibrium is not placement.compatibility:
            self.is_conjugate = False
        if self.axes is None and placement.axes is not None:
            self.axes, self.spin = np.zeros((self.size, 3, 3)), np.zeros((self.size, 3, self.motion.shape[1]))
        if self.axes is not None and self.spin is not None:
            self.axes[:] = self.chords.axes if placement.axes is None else placement.axes
            self.spin[:] = 0.0 if placement.spin is None else placement.spin

    @in_python
    def place(self, first: int, last: int) -> None:
        self._show(self._find_placement(self._committed))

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
