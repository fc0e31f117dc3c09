"""Rigid-plastic collapse."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Sequence

import attrs
import numpy as np

from ...framework.algebra.solvers import Solver
from ...framework.analysis import Analysis
from ...framework.base.arrays import Array, Numbers
from ...framework.base.errors import ModelError, shown
from ...framework.base.storable import stored
from ...framework.base.threads import one_thread
from ...framework.base.validation import as_positive
from ...framework.base.warning import warn
from ...framework.domain import Domain
from ...framework.model.loads import Loads
from ...framework.results.state import State
from ...framework.structure.material_warnings import warn_of_unseen_materials
from ...framework.structure.system import LinearSystem
from .mechanisms import HingePlace, Mechanism, count_mechanisms, mechanism_of, named_sections, solve_named
from .plastic_frame import PlasticFrame
from .yield_program import UnboundedError, YieldProgram, carry_constant
from .yield_sections import YieldSections

_CONSTANT, _SCALED = np.eye(2)
# Ten times the gap to which the bounds of plane faces are brought, which a curved surface cannot beat.
_LEAST_TOLERANCE = 1e-8
# A constant load that uses all but this share of the frame's strength leaves no collapse domain.
_NO_ROOM = 1e-6


@stored("Collapse")
@attrs.frozen(eq=False)
class Collapse(Mechanism):
    """The collapse `factor`, which is the static one, with its mechanism.

    `state` has forces that carry the loads at that factor and pass no surface. Where the frame stays rigid
    they are one of many such fields. Its nodes do not move.
    """

    kinematic_factor: float
    state: State

    @property
    def static_factor(self) -> float:
        return self.factor

    @property
    def error(self) -> float:
        """The gap between the two bounds, as a share of the upper one. The exact factor lies in it."""
        return abs(1 - self.factor / self.kinematic_factor) if self.kinematic_factor else 0.0


@stored("CollapseDomain")
@attrs.frozen(eq=False)
class CollapseDomain:
    """The pairs of factors that a frame carries: a polygon with counter-clockwise `vertices`.

    Row i of `faces` is the side from vertex i to the next, as a . (first, second) <= 1. Its mechanism is
    `mechanisms[i]`.
    """

    vertices: Array
    faces: Array
    mechanisms: tuple[Mechanism, ...]

    def factor(self, first: float, second: float) -> float:
        """The collapse factor of this combination."""
        usage = float((self.faces @ [first, second]).max())
        return 1 / usage if usage > 0 else np.inf


@stored("BoundAnalysis", "tolerance")
class BoundAnalysis(Analysis):
    """What the two theorems of plastic theory share. They see the undeformed, unloaded structure."""

    def __init__(self, domain: Domain, *, tolerance: float = 1e-4, solver: Solver | None = None) -> None:
        super().__init__(domain, solver=solver)
        if not _LEAST_TOLERANCE <= as_positive(tolerance, "tolerance") < 1:
            raise ModelError(f"tolerance must be from 1e-8 to below 1, not {shown(tolerance)}.")
        self.tolerance = float(tolerance)

    def get_sections(self, cases: Sequence[Loads]) -> YieldSections:
        sections = YieldSections(PlasticFrame(self.structure, cases))
        sections.require_some(self)
        structure, initial = self.structure, self.structure.get_tangent("initial")
        # A mechanism from the start raises here.
        LinearSystem(structure.equations, initial, self.solver).factorise_sound(initial)
        warn_of_unseen_materials(structure, type(self).__name__)
        for element in itertools.islice(sections.frame.get_unlimited_elements(), 1):
            warn(
                f"{type(self).__name__} takes {element} as elastic, with no limit, though its material is "
                "not. If it yields, the factor is too high. Give its section a yield_surface, such as "
                "surface_of_fibres(section), or give a bar or a spring a law that does not harden for ever.",
                self.domain,
            )
        return sections


class LimitAnalysis(BoundAnalysis):
    """The factor on `loads` at which a rigid-plastic frame collapses, in first order.

        static:     max factor, where B^T q = f_c + factor f and A q + a_c + factor a <= 1
        kinematic:  min (1 - a_c) . mu - f_c . u, where B u = A^T mu, f . u + a . mu = 1 and mu >= 0

    The two are dual linear programs. Each row of A is a face of a yield surface at some section. Faces are
    added at the peaks inside spans until the bounds agree to 1e-9, and on curved surfaces until they agree
    to `tolerance`. Source: Grbo (2015).
    """

    def solve(self, loads: Loads, constant: Loads = None) -> Collapse:
        with one_thread():
            sections = self.get_sections([constant, loads])
            safe = carry_constant(sections, _CONSTANT, self.tolerance)
            program = YieldProgram.of_collapse(sections, _CONSTANT, _SCALED, self.tolerance)
            found = program.solve(safe)
            own = mechanism_of(program, found)
            state = sections.frame.get_forces(found.q, [1.0, found.static], load_factor=found.static)
            return Collapse(found.static, own.dissipation, own.hinges, own.mechanism, own.factor, state)

    def work_equation(self, hinges: Iterable[HingePlace], loads: Loads, constant: Loads = None) -> Mechanism:
        """The mechanism with these hinges, whose factor is an upper bound; the lowest, if there are several.

        A hinge is a node, `(element or member, x)`, or a bar or a spring. At a node, any of the ends that
        meet may yield. A last item "+" or "-", as in `(node, "+")`, allows only that sign of Mz.
        """
        with one_thread():
            sections = named_sections(self.get_sections([constant, loads]), hinges)
            return solve_named(YieldProgram.of_collapse(sections, _CONSTANT, _SCALED, self.tolerance))

    def count_mechanisms(self, loads: Loads) -> int:
        """The independent mechanisms of a plane frame: its critical sections less its redundancy.

        Critical are the ends of elements, the places of point loads, and one section in each stretch under
        a distributed load. Pins do not count, and an unloaded joint of two members counts once.
        """
        with one_thread():
            return count_mechanisms(self.get_sections([loads]))

    def collapse_domain(self, first: Loads, second: Loads, constant: Loads = None) -> CollapseDomain:
        """The collapse domain of two independent loads. Where it is curved, it is found to `tolerance`."""
        with one_thread():
            sections = self.get_sections([constant, first, second])
            sides = _Sides(sections, self.tolerance).find()
        faces = np.array([face for face, _ in sides])
        pairs = np.stack([np.roll(faces, 1, axis=0), faces], axis=1)
        vertices = np.linalg.solve(pairs, np.ones((len(faces), 2, 1)))[..., 0]
        return CollapseDomain(vertices, faces, tuple(each for _, each in sides))


class _Sides:
    """Solves along the ray through each corner of the polygon known so far, until none is cut off."""

    def __init__(self, sections: YieldSections, tolerance: float) -> None:
        self.sections, self.tolerance, self.constant = sections, tolerance, np.eye(3)[0]
        self.safe = carry_constant(sections, self.constant, tolerance)
        if self.safe is not None and self.safe.usage > 1 - _NO_ROOM:
            raise ModelError("The constant load alone causes collapse: it leaves no room for other loads.")

    def along(self, ray: Numbers) -> tuple[Array, Mechanism]:
        sections = self.sections
        program = YieldProgram.of_collapse(sections, self.constant, np.r_[0.0, ray], self.tolerance / 2)
        try:
            found = program.solve(self.safe)
        except UnboundedError as error:
            raise ModelError(f"The collapse domain is open along ({ray[0]:g}, {ray[1]:g}). {error}") from None
        work = found.x @ sections.frame.forces + found.multipliers @ sections.get_load_levels(found.faces)
        return work[1:] / found.kinematic, mechanism_of(program, found)

    def find(self) -> list[tuple[Array, Mechanism]]:
        from scipy.spatial import ConvexHull

        sides = [self.along(ray) for ray in [(1, 0), (0, 1), (-1, 0), (0, -1)]]
        sizes = np.abs([face for face, _ in sides]).max(axis=0)
        pending = [(one[0], other[0]) for one, other in itertools.pairwise([*sides, sides[0]])]
        while pending:
            one, other = pending.pop()
            if np.abs((other - one) / sizes).max() > self.tolerance:
                ray = np.array([other[1] - one[1], one[0] - other[0]])
                side = self.along(ray := ray / np.abs(ray).max())
                if one @ ray < (1 - self.tolerance) * side[0] @ ray:
                    sides.append(side)
                    pending += [(one, side[0]), (side[0], other)]
        corners = ConvexHull([face / sizes for face, _ in sides], qhull_options="C-1e-9").vertices
        return [sides[each] for each in corners]
