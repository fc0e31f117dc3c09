"""The abstract geometry, which maps a line element's basic system to its ends."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import ClassVar

from ..base.arrays import Array
from .chords import Chords, Placement
from .placed_chords import PlacedChords, PythonChords


class Geometry(ABC):
    """Relates basic deformations and forces to end motions and forces, for a whole stack at once.

    Equal geometries share a stack, so make a subclass a frozen attrs class. `linear` promises constant
    matrices. With `finite_rotations`, a space model sends the ends' rotation matrices, and derivatives are
    with respect to spins. With `turns_arms`, offsets and rigid ends turn with their nodes: to first order,
    unless rotations are finite.
    """

    linear: ClassVar[bool] = False
    finite_rotations: ClassVar[bool] = False
    turns_arms: ClassVar[bool] = True
    leans_loads: ClassVar[bool] = True
    """Where the axes do not turn: whether loads along the axis add to the force on the swayed chord."""

    @abstractmethod
    def place(
        self, chords: Chords, u: Array, rotations: Array | None, committed: Placement | None
    ) -> Placement:
        """The placement at the end motions `u`. `committed` is None at the start, when `u` is zero."""

    def get_stiffness(self, chords: Chords, placement: Placement, forces: Array) -> Array | None:
        """The derivative of the end forces by the end motions, at constant basic `forces`."""
        return None

    def _place_all(self, chords: Chords, has_rotations: bool) -> PlacedChords:
        """What a line element's kernels send their messages to."""
        return PythonChords(self, chords, has_rotations)
