"""What an analysis leaves behind on a structure, beyond the state that the elements hold."""

from __future__ import annotations

from abc import ABC, abstractmethod

from ..base.arrays import Array
from .equations import Equations
from .loading import Loading


class Handover(ABC):
    """The analysis that left it can go on from it. Any other asks whether the elements tell it enough.

    It is part of the committed state, so it is replaced and never changed.
    """

    @abstractmethod
    def check_stepping(self, analysis: str) -> None:
        """Raise `ModelError` if an analysis of that name cannot step on from the elements' state."""

    @abstractmethod
    def check_tangent(self, analysis: str, equations: Equations, u: Array, loading: Loading) -> None:
        """Raise or warn if the elements' tangent, at the committed `u`, is not that of the structure."""
