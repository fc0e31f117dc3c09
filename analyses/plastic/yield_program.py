"""The linear program behind limit and shakedown analysis, refined until its bounds meet."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy import sparse

from ...framework.base.arrays import Array
from ...framework.base.errors import ConvergenceError, ModelError
from .load_envelope import LoadEnvelope
from .yield_sections import SectionFaces, YieldSections, powers

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult

EXACT = 1e-9
"""The share to which the two bounds agree where all faces are plane."""
_PASSES = 200
# How far HiGHS may leave a scaled condition unmet: the least that it accepts.
_FEASIBLE = 1e-10
_OPTIONS = {"primal_feasibility_tolerance": _FEASIBLE, "dual_feasibility_tolerance": _FEASIBLE}
# The first reward is a tenth of the tolerance, or of this if that is less.
_COARSE = 1e-4
# It is at least this, far enough above `_FEASIBLE` for the solver to notice it.
_LEAST_REWARD = 1e-7
# A known factor below this share of the estimate from the load terms is too near zero to serve as a unit.
_LEAST_UNIT = 1e-6
# Scaled load terms between these are more than round-off, yet so small that HiGHS may drop them.
_NO_TERM, _SMALL_TERM = 1e-13, 1e-8
# The program is then solved again in a unit of the factor this much larger, which lifts such terms.
_LARGER_UNIT = 1e6
# Multipliers below this share of the largest are the solver's round-off, and no hinges.
_NO_MULTIPLIER = 1e-11


class Solution(NamedTuple):
    """The safe forces `q` at the factor `static`, and the mechanism `x` whose work gives `kinematic`.

    The mechanism's `multipliers`, one for each of `faces`, are scaled to unit work of the scaled loads.
    """

    static: float
    q: Array
    kinematic: float
    x: Array
    faces: SectionFaces
    multipliers: Array


class Safe(NamedTuple):
    """Forces that carry the constant load alone, and the greatest usage of a section under them."""

    q: Array
    usage: float


class UnboundedError(ModelError):
    """No mechanism limits the load factor."""


class YieldProgram:
    """max factor, where B^T q = `constant` + factor `scaled` and every yield condition holds.

    The section forces are those of q, the polynomials `resting`, and factor times the worst of `envelope`.
    Conditions are added where the forces pass a surface: at peaks inside spans, and on curved surfaces.
    The dual solution is the mechanism. `tolerance` is the gap between the bounds that a curved surface
    may leave.
    """

    def __init__(
        self, envelope: LoadEnvelope, resting: Array, constant: Array, scaled: Array, tolerance: float
    ) -> None:
        self.envelope, self.sections, self.frame = envelope, envelope.sections, envelope.sections.frame
        self.resting, self.constant, self.scaled = resting, constant, scaled
        # The simplex method stalls among the many nearly parallel faces of a curved surface.
        curved, plane = (tolerance, 1.0, "highs-ipm"), (EXACT, 0.1, "highs-ds")
        self.tolerance, self.margin, self.method = curved if self.sections.gauges.is_curved.any() else plane

    @classmethod
    def of_collapse(
        cls, sections: YieldSections, constant: Array, scaled: Array, tolerance: float
    ) -> YieldProgram:
        """For one combination of the frame's cases that is held, and one that is scaled."""
        fields = np.einsum("ncks,cd->ndks", sections.free, np.transpose([constant, scaled]))
        forces = sections.frame.forces
        return cls(
            LoadEnvelope(sections, fields[:, 1:]), fields[:, 0], forces @ constant, forces @ scaled, tolerance
        )

    def get_terms(self, faces: SectionFaces) -> tuple[Array, Array]:
        """What the constant load leaves of each condition, and what a unit factor takes of it."""
        room = 1 - np.einsum("fks,fk,fs->f", self.resting[faces.stretch], powers(faces.t), faces.normal)
        return room, self.envelope.greatest(faces)

    def base(self, q: Array) -> Array:
        return self.resting + self.sections.get_polynomials(q)

    def solve(
        self, safe: Safe | None = None, bounds: tuple[float | None, float | None] = (0.0, None)
    ) -> Solution:
        """`safe` is needed with a constant load: the forces are drawn towards it until they are safe too."""
        faces, safe = self.sections.get_first_faces(), safe or Safe(np.zeros(self.frame.size), 0.0)
        room, reward, typical = (
            max(1 - safe.usage, 0.0),
            max(min(self.tolerance, _COARSE) / 10, _LEAST_REWARD),
            0.0,
        )
        allowed = max(self.tolerance * room, EXACT) / 2
        for _ in range(_PASSES):
            found = self._solve_rows(faces, bounds, reward, typical)
            peaks, usage = self.envelope.peaks(self.base(found.q), found.static)
            excess, typical = max(usage.max(initial=0.0) - 1, 0.0), abs(found.static)
            if excess > allowed:
                faces = faces.joined(peaks.chosen(usage > 1 + allowed / 2))
                continue
            # Multipliers as small as the reward belong to it, and not to the mechanism.
            shares = found.multipliers[found.multipliers > 0] / found.multipliers.sum()
            is_blurred = self._approximate(faces).any() and (shares < 1e3 * reward).any()
            plain = self._solve_rows(faces, bounds, 0.0, typical) if is_blurred else found
            if plain.static - found.static <= max(self.tolerance / 2, EXACT) * typical:
                share = 1.0 if excess <= _FEASIBLE or not room else room / (room + excess)
                return plain._replace(
                    static=float(share * found.static), q=share * found.q + (1 - share) * safe.q
                )
            reward /= 100
        raise ConvergenceError(
            f"After {_PASSES} linear programs the forces still pass a yield surface by {excess:.1e}. "
            "Check that every surface is convex, or raise the analysis's tolerance."
        )

    def _approximate(self, faces: SectionFaces) -> Array:
        """The faces that stand for their neighbours too: those inside spans and on curved surfaces."""
        return self.sections.gauges.is_curved[faces.stretch] | ((faces.t > 0) & (faces.t < 1))  # type: ignore[no-any-return]

    def _margins(self, faces: SectionFaces) -> sparse.csr_array:
        """A column for each stretch, or each end of one, that keeps its forces clear of those faces."""
        rows = np.flatnonzero(self._approximate(faces))
        place = 3 * faces.stretch[rows] + (faces.t[rows] > 0) + (faces.t[rows] >= 1)
        owners, columns = np.unique(place, return_inverse=True)
        return sparse.csr_array((np.ones(len(rows)), (rows, columns)), (len(faces.t), len(owners)))

    def _solve_rows(
        self, faces: SectionFaces, bounds: tuple[float | None, float | None], reward: float, typical: float
    ) -> Solution:
        """Where the frame stays rigid, its forces are not unique, and would slip between the faces for ever.

        So each margin earns a `reward`, too small to buy with any of the factor, whose size is `typical`.
        """
        from scipy.optimize import linprog

        frame, (room, load), margins = self.frame, self.get_terms(faces), self._margins(faces)
        rows = self.sections.get_matrix(faces) @ sparse.diags_array(1 / frame.basic_weights)
        # Forces are measured in a typical capacity, and the factor by its largest term: no unit remains.
        sizes = np.ravel(abs(rows).max(axis=1).toarray())
        force = 1 / np.median(sizes[sizes > 0]) if sizes.any() else 1.0
        weights, count = frame.weights / force, margins.shape[1]
        terms = np.abs(np.r_[weights * self.scaled, load])
        unit = 1 / (terms.max() or 1.0)
        unit = typical if typical > _LEAST_UNIT * unit else unit
        balance = sparse.diags_array(frame.weights) @ frame.compatibility.T
        balance = balance @ sparse.diags_array(1 / frame.basic_weights)
        limits = np.repeat(
            [[-np.inf, np.inf], [0, self.margin if reward else 0]], [frame.size + 1, count], axis=0
        )
        limits[frame.size] = [far if each is None else each / unit for each, far in zip(bounds, limits[0])]
        growth = sparse.csr_array(-unit * (weights * self.scaled)[:, None])
        answer = linprog(  # type: ignore[call-overload]
            np.r_[np.zeros(frame.size), -1.0, np.full(count, -reward)],
            sparse.hstack([force * rows, sparse.csr_array(unit * load[:, None]), margins]),
            room,
            sparse.hstack([balance, growth, sparse.csr_array((len(weights), count))]),
            weights * self.constant,
            limits,
            method=self.method,
            options=_OPTIONS,
        )
        # HiGHS drops terms below 1e-9. They count if the larger loads form no mechanism, or only a late one.
        is_late = answer.status or abs(answer.x[frame.size]) > 1e3
        if is_late and not typical and ((terms * unit > _NO_TERM) & (terms * unit < _SMALL_TERM)).any():
            return self._solve_rows(faces, bounds, reward, _LARGER_UNIT * unit)
        _require_optimum(answer)
        x, multipliers = weights * answer.eqlin.marginals, -answer.ineqlin.marginals
        multipliers = np.where(multipliers > _NO_MULTIPLIER * multipliers.max(initial=0.0), multipliers, 0.0)
        work = self.scaled @ x + load @ multipliers
        x, multipliers = (x / work, multipliers / work) if work > 0 else (0 * x, 0 * multipliers)
        kinematic = float(room @ multipliers - self.constant @ x) if work > 0 else np.inf
        q = force * answer.x[: frame.size] / frame.basic_weights
        return Solution(float(unit * answer.x[frame.size]), q, kinematic, x, faces, multipliers)


def _require_optimum(answer: OptimizeResult) -> None:
    if answer.status == 3 or "unbounded or infeasible" in answer.message:
        raise UnboundedError(
            "There is no bending mechanism: the loads can grow without bound, as axial forces, supports or "
            "members with no yield surface carry them alone. Use a surface that limits N too, such as "
            "MomentAxialLimit, and check that the scaled loads are not zero."
        )
    if answer.status == 2:
        raise ModelError("The constant load alone causes collapse, whatever the factor of the other loads.")
    if answer.status:
        raise ConvergenceError(f"The linear program was not solved: {answer.message}")


def carry_constant(sections: YieldSections, constant: Array, tolerance: float) -> Safe | None:
    """Forces under the constant combination of the cases alone; None if that has no force."""
    program = YieldProgram.of_collapse(sections, 0 * constant, constant, tolerance)
    if not (program.scaled.any() or program.envelope.fields.any()):
        return None
    # A rough answer will do, unless the load is near collapse.
    for program.tolerance in (max(0.02, program.tolerance), program.tolerance):  # noqa: B020
        found = program.solve(bounds=(0.0, 2.0))
        if found.static > 1.05:
            break
    if found.static < 1 - 10 * EXACT:
        raise ModelError(
            f"The constant load alone causes collapse: the frame carries only {found.static:.6g} times it."
        )
    return Safe(found.q / found.static, 1 / found.static)
