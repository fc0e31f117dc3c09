"""What like elements tell the plastic analyses: their basic system, and where they can yield."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..base.arrays import TINY, Array, times, transposed, transposed_times
from ..base.errors import ModelError, unanswered
from ..base.resultants import FORCE_NAMES
from ..material.material import Material
from ..material.plastic_parts import parts_of
from ..section.section import Section
from ..section.yield_surface import Box, YieldSurface
from ..stacks.stack import checked_answers
from .element_stack import Record
from .yielding import Yielding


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


class FreeForces(NamedTuple):
    """The section forces of member loads in the basic system, about the reference axis, in smooth pieces."""

    rows: Array
    bounds: Array
    """The start and the end of each piece, as shares of the flexible length."""
    cubics: Array
    """Coefficients of the powers of t, which runs from 0 to 1 over the piece. Shape (piece, 4, 7)."""


class BasicLaw(NamedTuple):
    """A stiffness or a material that gives one basic force, which is the section's `resultant`.

    The force is `area` times its stress, and the deformation `length` times its `strain`. `live` has the
    committed state, and `new` is the law as it was given.
    """

    resultant: int
    new: Material | float
    live: Material | float
    strain: float
    area: float = 1.0
    length: float = 1.0


class PlasticStack:
    """v = B u + R slip and q = k v, with a row an element. B is `compatibility`, and k is `stiffness`.

    R is `slip_columns`. It has a column for each release that some element has, and `is_open` tells
    which. `lengths` are those of the flexible parts, which start at the distances `origins`.
    `hinges` has the elements' own concentrated hinges, each `Yielding` with its rows.
    """

    def __init__(self, elements: Sequence[Any], compatibility: Array, stiffness: Array) -> None:
        self.elements, self.compatibility, self.stiffness = elements, compatibility, stiffness
        self.slip_columns = np.zeros((*stiffness.shape[:2], 0))
        self.is_open = np.zeros((len(elements), 0), bool)
        self.hinges: list[tuple[slice, Yielding]] = []
        self.lengths = self.origins = np.zeros(len(elements))

    def get_elastic_deformation(self, deformation: Array) -> Array:
        """What is left of B u by the committed hinges and by releases that have been locked."""
        elastic = deformation.copy()
        for rows, hinges in self.hinges:
            elastic[rows] -= hinges.committed["plastic"]
        return elastic

    def get_slip(self) -> Array:
        """The committed slip of the open releases."""
        return np.zeros(self.is_open.shape)

    def get_locked_record(self, record: Record) -> Record:
        """`record` with the slips that locked releases keep."""
        return record

    @contextlib.contextmanager
    def imposing(self, deformation: Array, slip: Array, flow: Array) -> Iterator[None]:
        """A trial within keeps this elastic deformation and slip. The hinges take the rest, and `flow`."""
        with contextlib.ExitStack() as imposed:
            for rows, hinges in self.hinges:
                imposed.enter_context(hinges.imposing(deformation[rows], flow[rows]))
            yield

    def get_laws(self, row: int) -> list[BasicLaw]:
        """The laws of a bar or a spring, one for each basic force. Others have none."""
        return []

    def get_inelastic_sections(self) -> Iterator[tuple[int, Section]]:
        """Rows with a section that is neither known to be linear nor told by `get_laws`, and that section."""
        return iter(())

    def get_load_terms(self, loads: Any) -> LoadTerms:
        raise unanswered(self.elements[0], "get_load_terms", "a member load in a plastic analysis")

    def get_free_forces(self, loads: Any) -> FreeForces:
        """All along the loaded elements, whether they can yield or not."""
        raise unanswered(self.elements[0], "get_free_forces", "a member load in a second-order analysis")

    def get_sway_stiffness(self) -> Array | None:
        """G, where an axial force N adds the end forces N G u. None for elements that have no axis."""
        return None

    def get_swayed_record(self, u: Array) -> Record:
        """What the results need to know of small rotations, if the axial forces act on them."""
        return {}

    def get_stretches(self, cases: Sequence[Any], laws: bool) -> Stretches:
        """`cases` has each case's prepared loads or None. With `laws`, the strengths of materials count."""
        raise NotImplementedError

    def get_record(self, u: Array, force: Array, slip: Array, loads: Any) -> Record:
        """The results for a State, at these displacements and basic forces."""
        return {"disp": u, "end_forces": transposed_times(self.compatibility, force)}

    def at_points(self, points: Sequence[tuple[int, YieldSurface, Array]], cases: int) -> Stretches:
        """Single sections, each given by its row, its surface, and the map from q to its seven forces."""
        maps, zeros = (
            np.zeros((len(points), 2, len(FORCE_NAMES), self.stiffness.shape[1])),
            np.zeros(len(points)),
        )
        maps[:, 0] = np.reshape([each[2] for each in points], maps[:, 0].shape)
        rows, free = (
            np.array([each[0] for each in points], int),
            np.zeros((len(points), cases, 4, len(FORCE_NAMES))),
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

    def get_elastic_deformation(self, deformation: Array) -> Array:
        """Such an element keeps its plastic deformation to itself, but its forces tell."""
        forces = transposed(self.compatibility) @ self.stiffness
        lost = np.array([each.get_residual() for each in self.elements]) - times(forces, deformation)
        scale = 1 / np.maximum(np.abs(forces).max(axis=1), TINY)
        return deformation + scale * times(np.linalg.pinv(forces * scale[:, None]), lost)  # type: ignore[no-any-return]

    def get_stretches(self, cases: Sequence[Any], laws: bool) -> Stretches:
        # Each face is a section of its own, whose N is the face's value.
        unit, points = Box({"N": (-math.inf, 1.0)}), []
        for row, element in enumerate(self.elements):
            for each in element.get_yield_faces():
                source = f"Each row of {type(element).__name__}.get_yield_faces()"
                own = checked_answers([each], source, self.stiffness.shape[1:2])
                points.append((row, unit, np.pad(own, ((0, len(FORCE_NAMES) - 1), (0, 0)))))
        return self.at_points(points, len(cases))


def surface_of_laws(laws: Mapping[str, Material | float], scale: float = 1.0) -> YieldSurface | None:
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
