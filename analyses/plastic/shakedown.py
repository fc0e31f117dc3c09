"""Shakedown under loads that vary."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import attrs
import numpy as np

from ...framework.base.arrays import TINY, Array
from ...framework.base.errors import ModelError, shown
from ...framework.base.storable import stored
from ...framework.base.threads import one_thread
from ...framework.base.validation import as_finite, as_items, as_numbers
from ...framework.material.plastic_parts import parts_of
from ...framework.model.loads import Loads
from ...framework.results.state import State
from .limit import BoundAnalysis
from .load_envelope import LoadEnvelope
from .mechanisms import HingePlace, Mechanism, mechanism_of, named_sections, solve_named
from .yield_program import EXACT, Safe, Solution, YieldProgram, carry_constant
from .yield_sections import YieldSections

# Elastic forces below this share of the terms that they are summed from are round-off.
_NO_FORCE = 1e-13
# One load drives the whole mechanism if it does all but this share of the work.
_ALL_WORK = 1e-7
# The search for first yield ends when a pass lowers the factor by less than this share.
_NO_GAIN = 1e-12

LoadRange = Sequence[Loads | float]
"""`(loads, least, greatest)`: loads, and the limits of their factor."""


@stored("Shakedown")
@attrs.frozen(eq=False)
class Shakedown(Mechanism):
    """The shakedown `factor`: the lesser of Melan's and the limit of alternating plasticity.

    `mode` is "alternating plasticity", "incremental collapse", or "plastic collapse" if one load drives the
    whole mechanism at once. `residual` has the self-balanced forces that keep the frame elastic at
    `melan_factor`. The hinges and the mechanism are Koiter's, for one cycle. `elastic_factor` is that of
    first yield with no residual forces, on the full surface; zero if the constant load alone reaches it.
    """

    mode: str
    melan_factor: float
    koiter_factor: float
    alternating_factor: float
    elastic_factor: float
    residual: State


class ShakedownAnalysis(BoundAnalysis):
    """The factor up to which loads may vary, in any order and for ever, with bounded plastic work.

        Melan:   max factor, where B^T p = 0 and A p + e_c + factor e <= 1
        Koiter:  min (1 - e_c) . mu, where B u = A^T mu, e . mu = 1 and mu >= 0

    e is the greatest elastic value of each face over the load domain, and e_c that of the constant load.
    The faces are refined as in `LimitAnalysis`. Source: Grbo (2015).
    """

    def solve(
        self,
        vertices: Iterable[Loads] = (),
        constant: Loads = None,
        *,
        ranges: Iterable[LoadRange] = (),
        shape_factor: float = 1.0,
    ) -> Shakedown:
        """The loads stay within the hull of `vertices`, which are load cases; None is no load.

        Each of `ranges`, `(loads, least, greatest)`, is added with a factor that varies on its own.
        `shape_factor` is Mp over the moment at first yield, and lowers the limit of alternating plasticity.
        """
        if as_finite(shape_factor, "shape_factor") < 1:
            raise ModelError(
                f"shape_factor is Mp over the yield moment, so 1 or more, not {shown(shape_factor)}."
            )
        with one_thread():
            sections, limits = self._sections(vertices, constant, ranges)
            program, elastic = self._program(sections, limits)
            safe = carry_constant(sections, np.eye(elastic.shape[1])[0], self.tolerance)
            found = program.solve(safe and Safe(safe.q - elastic[:, 0], safe.usage))
            own = mechanism_of(program, found)
            residual = sections.frame.get_forces(
                found.q, np.zeros(elastic.shape[1]), load_factor=found.static
            )
            alternating = max(_alternating(program.envelope, shape_factor), found.static / shape_factor)
            first_yield, swing = _hardening_limits(program, elastic)
            alternating = min(alternating, swing)
            alternates = alternating <= own.factor * (1 + 10 * EXACT)
            mode = "alternating plasticity" if alternates else _mode(program.envelope, found)
            first_yield = min(first_yield, _elastic_limit(program), found.static)
            factors = (found.static, own.factor, alternating, first_yield)
        least = min(found.static, alternating)
        return Shakedown(least, own.dissipation, own.hinges, own.mechanism, mode, *factors, residual)

    def work_equation(
        self,
        hinges: Iterable[HingePlace],
        vertices: Iterable[Loads] = (),
        constant: Loads = None,
        *,
        ranges: Iterable[LoadRange] = (),
    ) -> Mechanism:
        """Koiter's upper bound for these hinges, named as in `LimitAnalysis.work_equation`."""
        with one_thread():
            sections, limits = self._sections(vertices, constant, ranges)
            return solve_named(self._program(named_sections(sections, hinges), limits)[0])

    def _sections(
        self, vertices: Iterable[Loads], constant: Loads, ranges: Iterable[LoadRange]
    ) -> tuple[YieldSections, Array]:
        corners = as_items(vertices, "The vertices of the load domain")
        varying = [
            as_items(each, "A range, (loads, least, greatest),", 3) for each in as_items(ranges, "ranges")
        ]
        limits = np.reshape([as_numbers(each[1:], "the limits of a range") for each in varying], (-1, 2))
        if not corners and not varying:
            raise ModelError("A shakedown analysis needs the vertices of the load domain, or ranges.")
        if (limits[:, 0] > limits[:, 1]).any():
            raise ModelError("A range is (loads, least, greatest), but one has its greater factor first.")
        return self.get_sections([constant, *(corners or [None]), *(each[0] for each in varying)]), limits

    def _program(self, sections: YieldSections, limits: Array) -> tuple[YieldProgram, Array]:
        """Melan's program, and the elastic basic forces of each case."""
        frame, elastic = sections.frame, _elastic_forces(sections)
        fields = sections.free.copy()
        fields[:, :, :2] += np.einsum("nksb,nbc->ncks", sections.maps, elastic[sections.basics])
        nothing, envelope = np.zeros(len(frame.forces)), LoadEnvelope(sections, fields[:, 1:], limits)
        return YieldProgram(envelope, fields[:, 0], nothing, nothing, self.tolerance), elastic


def _elastic_forces(sections: YieldSections) -> Array:
    """A case that leaves only round-off in the limited forces, as a free expansion does, leaves none."""
    frame = sections.frame
    x, elastic = frame.respond(frame.forces, frame.fixed_forces)
    terms = abs(frame.stiffness) @ (abs(frame.compatibility) @ np.abs(x)) + np.abs(frame.fixed_forces)
    limited = np.unique(sections.get_matrix(sections.get_first_faces()).indices)
    weights = frame.basic_weights[:, None]
    sizes = np.abs(elastic * weights)[limited].max(axis=0, initial=0.0)
    elastic[np.ix_(limited, sizes < _NO_FORCE * (terms * weights).max(axis=0))] = 0.0
    return elastic


def _mode(envelope: LoadEnvelope, found: Solution) -> str:
    """The mechanism's loads do unit work. If one load of the domain does all that, it acts at once."""
    work = found.multipliers @ envelope.values(found.faces)
    return "plastic collapse" if work @ envelope.worst(work) > 1 - _ALL_WORK else "incremental collapse"


def _elastic_limit(program: YieldProgram) -> float:
    envelope, factor = program.envelope, np.inf
    if envelope.peaks(program.resting, 0.0)[1].max() > 1 + EXACT:
        return 0.0
    faces = program.sections.get_first_faces()
    for _ in range(100):
        room, load = program.get_terms(faces)
        least = float((np.maximum(room, 0)[load > 0] / load[load > 0]).min(initial=np.inf))
        if not least < factor * (1 - _NO_GAIN):
            break
        factor, faces = least, envelope.peaks(program.resting, least)[0]
    return factor


def _hardening_limits(program: YieldProgram, elastic: Array) -> tuple[float, float]:
    """The elastic and the alternating limit of laws that yield before they reach their strength."""
    first_yield = alternating = np.inf
    for _, place, law in program.frame.get_laws():
        if len(parts := parts_of(law.new)) > 1:
            stiffness, held = law.area * sum(each.stiffness for each in parts), elastic[place, 0]
            least = stiffness * max(each.least / each.stiffness for each in parts)
            greatest = stiffness * min(each.greatest / each.stiffness for each in parts)
            values = np.outer([1, -1], elastic[place, 1:])
            up, down = (values * program.envelope.worst(values)).sum(axis=1).tolist()
            rooms = [room / load for room, load in [(greatest - held, up), (held - least, down)] if load > 0]
            first_yield = min([first_yield, *rooms]) if least <= held <= greatest else 0.0
            alternating = min(alternating, (greatest - least) / (up + down) if up + down > 0 else np.inf)
    return float(first_yield), float(alternating)


def _alternating(envelope: LoadEnvelope, shape_factor: float) -> float:
    """The factor at which the range of some section's forces spans its surface of first yield."""
    sections, count, usage = envelope.sections, envelope.vertices, 0.0
    widths = np.diff(envelope.ranges) * [-1, 1]
    for vertex in range(count):
        fields = envelope.fields.copy()
        fields[:, :count] -= envelope.fields[:, vertex, None]
        fields[..., 4:6] *= shape_factor
        swing, nothing = LoadEnvelope(sections, fields, widths), np.zeros_like(fields[:, 0])
        faces = swing.peaks(nothing, 1.0)[0]
        forces = swing.forces(nothing, 1.0, faces)
        ahead, behind = (sections.gauges.usage(faces.stretch, sign * forces) for sign in (1, -1))
        usage = max(usage, float((ahead * behind / np.maximum(ahead + behind, TINY)).max()))
    return 1 / usage if usage else np.inf
