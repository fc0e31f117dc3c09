"""What a script's tags stand for."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import attrs
import numpy as np

from ....elements.line.line import LineElement
from ....elements.spring import Spring
from ....framework.base.arrays import Array
from ....framework.base.errors import ModelError
from ....framework.base.validation import as_positive
from ....framework.element.geometry import Geometry
from ....framework.element.integration import Integration
from ....framework.element.node import Node
from ....framework.material.material import Material
from ....framework.model.loads import NodalLoad, PrescribedDisplacement
from ....framework.model.member_loads import MemberLoad
from ....framework.model.time_loads import Curve, Straight
from ....framework.section.section import Section
from ....sections.composite import CompositeSection
from ....sections.fibre import FibreSection
from ....sections.fibres import Fibres
from ....sections.uncoupled import UncoupledSection

# The sine of the angle between vecxz and the chord below which their cross product gives no local y.
_PARALLEL = 1e-6

PatternLoad = NodalLoad | PrescribedDisplacement | MemberLoad


class Joint(NamedTuple):
    """A node, with the names of the DOFs that scripts number from 1."""

    tag: int
    node: Node
    dofs: tuple[str, ...]

    def dof(self, number: int) -> str:
        if not 1 <= number <= len(self.dofs):
            raise ModelError(f"The DOFs of {self.node} are 1 to {len(self.dofs)}, not {number}.")
        return self.dofs[number - 1]


class Transformation(NamedTuple):
    geometry: Geometry
    in_xz: tuple[float, ...] | None
    offsets: tuple[Sequence[float], Sequence[float]] | None

    def chord(self, nodes: Sequence[Node]) -> list[float]:
        ends = [node.coordinates for node in nodes]
        start, end = ends if self.offsets is None else np.add(ends, self.offsets).tolist()
        return [b - a for a, b in zip(start, end)]

    def get_options(self, nodes: Sequence[Node]) -> dict[str, Any]:
        """The keywords for a beam between these nodes."""
        options: dict[str, Any] = {"geometry": self.geometry, "offsets": self.offsets}
        if self.in_xz is not None and any(chord := self.chord(nodes)):
            (a, b, c), (x, y, z) = self.in_xz, chord
            options["y_axis"] = (b * z - c * y, c * x - a * z, a * y - b * x)
            if math.hypot(*options["y_axis"]) < _PARALLEL * math.hypot(*chord):
                raise ModelError(f"The vecxz {self.in_xz} of its geomTransf is parallel to the element.")
        return options


class Rule(NamedTuple):
    """An integration rule, and the section tag of each point from the first end.

    `points[n]` is the point that a script calls section n + 1.
    """

    integration: Integration
    sections: Sequence[int]
    points: Sequence[int]


class CrossSection(NamedTuple):
    """A section, with the `order` in which scripts see its resultants.

    A beam takes `in_beams`, since OpenSees gives a beam's Vy and its strain the opposite sign to ours.
    `fibres` has a row (y, z, area, material tag) a fibre, as the script placed it.
    """

    section: Section
    in_beams: Section
    order: tuple[str, ...]
    fibres: Array | None = None

    def finished(self) -> CrossSection:
        return self


class FibreDraft:
    """A fibre section that later commands fill. An element takes it as it then is."""

    def __init__(
        self, ndim: int, GJ: float | None = None, torsion: Material | None = None, centred: bool = True
    ) -> None:
        self.ndim, self.GJ, self.torsion, self.centred = ndim, GJ, torsion, centred
        self._batches: list[tuple[int, Material, Array]] = []
        self._finished: CrossSection | None = None

    def add(
        self, tag: int, material: Material, y: float | Array, z: float | Array, area: float | Array
    ) -> None:
        rows = np.column_stack(np.broadcast_arrays(y, z, area, tag))
        as_positive(rows[:, 2].min(), "The area of a fibre")
        self._batches.append((tag, material, rows))
        self._finished = None

    def finished(self) -> CrossSection:
        if self._finished is None:
            self._finished = self._build()
        return self._finished

    def _build(self) -> CrossSection:
        if not self._batches:
            raise ModelError("The Fiber section has no fibres.")
        fibres = np.concatenate([rows for _, _, rows in self._batches])
        # OpenSees puts the member's axis at the centroid of the fibres' areas, whatever their moduli.
        centre = np.average(fibres[:, :2], axis=0, weights=fibres[:, 2]) * self.centred
        parts = []
        for _, run in itertools.groupby(self._batches, lambda batch: batch[0]):
            _, materials, batches = zip(*run)
            rows = np.concatenate(batches)
            y, z = (rows[:, :2] - centre).T
            parts.append(Fibres(materials[0], y, z, rows[:, 2]))
        section: Section = FibreSection(parts, GJ=self.GJ)
        if self.torsion is not None:
            section = CompositeSection((section, UncoupledSection(T=self.torsion)))
        order = ("N", "Mz", "My", "T") if self.ndim == 3 else ("N", "Mz")
        return CrossSection(section, section, tuple(n for n in order if n in section.resultants), fibres)


class Part(NamedTuple):
    """An element, and what is needed to answer for it in a script's terms.

    `sections` and `points` are in the script's order, and so are a zeroLength's `directions`.
    """

    element: LineElement | Spring
    is_damped: bool = True
    sections: Sequence[CrossSection] = ()
    points: Sequence[int] = ()
    directions: Sequence[str] = ()
    joints: Sequence[Joint] = ()


@attrs.define(eq=False)
class LoadPattern:
    """Loads, or a ground motion along `direction`, times `scale` times `series`.

    The structure carries the `applied` loads times `factor`. The `new` ones come on in the next step.
    """

    series: Curve
    scale: float = 1.0
    direction: str | None = None
    applied: list[PatternLoad] = attrs.Factory(list)
    new: list[PatternLoad] = attrs.Factory(list)
    factor: float = 0.0

    def hold(self) -> None:
        self.series, self.scale = Straight(self.factor, 0.0), 1.0
