"""What like elements tell the plastic analyses: their basic system, and where they can yield."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .arrays import Array, transposed_times
from .element_stack import Record
from .errors import ModelError, unanswered
from .plastic_parts import parts_of
from .stack import checked_answers
from .yield_surface import FORCES, Box, YieldSurface


class LoadTerms(NamedTuple):
    """Member loads in a basic system: q = k v + `force`, and the end forces are B^T q + `end_forces`."""

    force: Array
    end_forces: Array
    slip_forces: Array
    """A release is free of force where R^T q + `slip_forces` is zero."""


class Stretches(NamedTuple):
    """Parts of elements over which the yield surface is one and the section forces are smooth.

    With t from 0 at `start` to 1 at `end`, the forces are the sum of t^k (maps[k] q + free[case, k]).
    Distances run from the element's first end, rigid end included. A single section has `start == end`.
    """

    rows: Array
    start: Array
    end: Array
    surfaces: list[YieldSurface]
    maps: Array
    """Shape (stretch, 2, 7, basic force)."""
    free: Array
    """The forces of the member loads in the basic system. Shape (stretch, case, 4, 7)."""


class PlasticStack:
    """v = B u + R slip and q = k v, with a row an element. B is `compatibility`, and k is `stiffness`.

    R is `slip_columns`. It has a column for each release that some element has, and `is_open` tells
    which. `lengths` are those of the flexible parts, which start at the distances `origins`.
    """

    def __init__(self, elements: Sequence[Any], compatibility: Array, stiffness: Array) -> None:
        self.elements, self.compatibility, self.stiffness = elements, compatibility, stiffness
        self.slip_columns = np.zeros((*stiffness.shape[:2], 0))
        self.is_open = np.zeros((len(elements), 0), bool)
        self.hinges: Any = None
        self.lengths = self.origins = np.zeros(len(elements))

    def impose(self, deformation: Array) -> None:
        """Until the next commit or revert, trials keep this elastic deformation, and the rest is plastic."""
        if self.hinges is not None:
            self.hinges.imposed = deformation

    def get_plastic_deformation(self) -> Array:
        """The basic deformations that the hinges have taken, as committed."""
        return np.zeros(self.stiffness.shape[:2]) if self.hinges is None else self.hinges.committed["plastic"]

    def get_load_terms(self, loads: Any) -> LoadTerms:
        raise unanswered(self.elements[0], "get_load_terms", "a member load in a plastic analysis")

    def get_stretches(self, cases: Sequence[Any], laws: bool) -> Stretches:
        """`cases` has each case's prepared loads or None. With `laws`, the strengths of materials count."""
        raise NotImplementedError

    def get_record(self, u: Array, force: Array, slip: Array, loads: Any) -> Record:
        """The results for a State, at these displacements and basic forces."""
        return {"disp": u, "end_forces": transposed_times(self.compatibility, force)}

    def at_points(self, points: Sequence[tuple[int, YieldSurface, Array]], cases: int) -> Stretches:
        """Single sections, each given by its row, its surface, and the map from q to its seven forces."""
        maps, zeros = np.zeros((len(points), 2, len(FORCES), self.stiffness.shape[1])), np.zeros(len(points))
        maps[:, 0] = np.reshape([each[2] for each in points], maps[:, 0].shape)
        rows, free = (
            np.array([each[0] for each in points], int),
            np.zeros((len(points), cases, 4, len(FORCES))),
        )
        return Stretches(rows, zeros, zeros, [each[1] for each in points], maps, free)


class PlasticLoop(PlasticStack):
    """Scalar elements that answer `get_basic_system` and `get_yield_faces`."""

    def __init__(self, elements: Sequence[Any]) -> None:
        answers = [each.get_basic_system() for each in elements]
        source = f"{type(elements[0]).__name__}.get_basic_system()"
        basics, width = len(answers[0][0]), sum(map(len, elements[0].get_dofs()))
        super().__init__(
            elements,
            checked_answers([each[0] for each in answers], f"B of {source}", (basics, width)),
            checked_answers([each[1] for each in answers], f"k of {source}", (basics, basics)),
        )

    def get_stretches(self, cases: Sequence[Any], laws: bool) -> Stretches:
        # Each face is a section of its own, whose N is the face's value.
        unit, points = Box({"N": (-math.inf, 1.0)}), []
        for row, element in enumerate(self.elements):
            for each in element.get_yield_faces():
                source = f"Each row of {type(element).__name__}.get_yield_faces()"
                own = checked_answers([each], source, self.stiffness.shape[1:2])
                points.append((row, unit, np.pad(own, ((0, len(FORCES) - 1), (0, 0)))))
        return self.at_points(points, len(cases))


def surface_of_laws(laws: dict[str, Any], scale: float = 1.0) -> YieldSurface | None:
    """The limits of resultants that each follow a law of their own, times `scale`."""
    limits = {}
    for name, law in laws.items():
        parts = parts_of(law)
        least, greatest = sum(part.least for part in parts), sum(part.greatest for part in parts)
        if any(math.isfinite(part.ultimate) for part in parts):
            raise ModelError(
                f"The theorems of limit and shakedown analysis do not hold for a {type(law).__name__} that "
                "breaks. Leave out its ultimate strain, or use HingeAnalysis."
            )
        if not least < 0 < greatest:
            raise ModelError(
                f"A plastic analysis needs some strength in both senses, but {type(law).__name__} has "
                f"{least:g} and {greatest:g}. Use a yield surface with a small capacity in the weak sense."
            )
        if math.isfinite(least) or math.isfinite(greatest):
            limits[name] = (scale * least, scale * greatest)
    return Box(limits) if limits else None
