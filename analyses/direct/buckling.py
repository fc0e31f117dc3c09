"""Linear buckling."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import attrs
import numpy as np

from ...framework.analysis import Analysis
from ...framework.base.arrays import EPSILON, Array, skew
from ...framework.base.errors import ModelError
from ...framework.base.storable import stored
from ...framework.base.threads import one_thread
from ...framework.base.validation import as_count
from ...framework.base.warning import warn
from ...framework.model.loads import Loads
from ...framework.results.history import History
from ...framework.results.state import State
from ...framework.structure.group import Group
from ...framework.structure.material_warnings import warn_of_unseen_materials, warn_of_viscous_tangent
from ...framework.structure.pattern import Pattern
from ...framework.structure.recording import shape_state
from ...framework.structure.system import Factorised, LinearSystem
from .buckling_roots import Pencil, Roots, lowest_roots
from .link_stiffness import link_stiffness

# A spring carries force from this share of the largest load on.
_LOADED_STRUT = 1e-3
# A kind of motion, such as translation, is absent from a mode below this share of the largest weighted one.
_ABSENT_MOTION = 1e-6
# Peaks of a mode that differ by less than this share are equal but for round-off.
_EQUAL_PEAKS = 1e-9


@stored("BucklingModes")
@attrs.frozen(eq=False, slots=False)
class BucklingModes:
    """`factors` are positive and rising, and fewer than asked if no more exist.

    `shapes` has a State for each, whose largest translation is one; in pure twist, its largest rotation.
    `complex_factors` are the complex roots of lesser size, which only non-conservative loads have.
    """

    factors: Array
    shapes: History
    complex_factors: Array
    _pencil: Pencil = attrs.field(repr=False)
    _count: int = attrs.field(repr=False)

    @cached_property
    def negative_factors(self) -> Array:
        """The negative roots, nearest to zero first. They are found when first read."""
        with one_thread():
            roots = lowest_roots(self._pencil.reversed(), self._count)
        _warn_of_short_search(roots, "The reversed loads", self)
        return -roots.factors


class BucklingAnalysis(Analysis):
    """(K + G(constant) + factor G(loads)) phi = 0, where G is the geometric stiffness.

    K is the committed tangent, with the whole geometric stiffness of the forces that the domain carries,
    whatever its elements' geometry. The forces in G are those of a linear step from the committed state.
    Moments inside the structure and at its supports are semitangential. Source: Turkalj (2000), chapter 4.
    """

    def solve(self, loads: Loads, modes: int = 1, constant: Loads = None) -> BucklingModes:
        """The lowest `modes` factors on `loads`, while the loads `constant` act unscaled."""
        self.structure.check_tangent(self)
        count, pattern = as_count(modes, "modes"), Pattern(self.domain, loads)
        with one_thread():
            matrix, pencil = self._prepare(pattern, constant)
            assert matrix.factors is not None
            roots = lowest_roots(pencil, count, matrix.factors.solve)
            shapes = History(map(self._shape, roots.vectors * matrix.system.scale, roots.factors))
        result = BucklingModes(roots.factors, shapes, roots.complex_factors, pencil, count)
        subject = f"The loads {pattern.case.name!r}"
        _warn_of_short_search(roots, subject, self.domain)
        if len(roots.complex_factors):
            warn(
                f"{subject} are not conservative, and have the complex root {roots.complex_factors[0]:.4g}. "
                "The structure may flutter below any factor found; only a dynamic analysis can tell.",
                self.domain,
            )
        elif not len(roots.factors) and not len(result.negative_factors):
            raise ModelError(
                f"{subject} cause no buckling in either sense: they put no force in "
                "any member that is free to deflect. A member held at both ends needs divisions."
            )
        return result

    def _prepare(self, pattern: Pattern, constant: Loads) -> tuple[Factorised, Pencil]:
        equations = self.structure.equations
        assembly, tangent = equations.assembly, self.structure.get_tangent()
        warn_of_viscous_tangent(self.structure, type(self).__name__)
        if self.structure.is_virgin:
            warn_of_unseen_materials(self.structure, type(self).__name__, sees_stages=True)
        stiffness = self._committed_stiffness()
        system = LinearSystem(equations, tangent, self.solver)
        matrix = system.factorise_sound(tangent)
        du, geometric = self._response(matrix, pattern)
        rounding = EPSILON * assembly.full.times(np.abs(tangent), np.abs(du))
        error = matrix.respond(rounding * np.random.default_rng(0).standard_normal(len(du)))
        noise = self._of_elements(error, [None] * len(self.structure.groups))
        if constant is not None:
            stiffness = stiffness + self._response(matrix, Pattern(self.domain, constant))[1]
        if not np.array_equal(stiffness, tangent):
            del matrix  # frees the old factors before the new ones are made
            matrix = system.factorise(stiffness)
        if matrix.factors is None or matrix.count_negative_pivots():
            raise ModelError(
                "The structure has buckled before the scaled loads act, under the constant ones and those "
                "that it already carries. Lower those, or solve for them to find their own factor."
            )
        scaled = (assembly.reduce(each) * system.entry_scale for each in (geometric, noise))
        return matrix, Pencil(system.sparsity, matrix.scaled, next(scaled), next(scaled), self.solver)

    def _committed_stiffness(self) -> Array:
        structure, equations = self.structure, self.structure.equations
        parts = [group.masked(group.stack.get_tangent() + _correction(group)) for group in structure.groups]
        values = equations.assembly.matrix(parts) + link_stiffness(equations, structure.get_unbalance())
        followers = structure.loading.total(equations).followers
        return values if followers is None else values + followers.get_buckling_stiffness(structure)

    def _response(self, matrix: Factorised, pattern: Pattern) -> tuple[Array, Array]:
        """The displacements that a pattern adds, and its geometric stiffness."""
        structure, equations = self.structure, self.structure.equations
        arrays = pattern.get_arrays(equations)
        forces = arrays.get_equivalent_forces(structure)
        du = matrix.respond(forces, pattern.get_settlement(equations))
        self._warn_of_struts(du, forces)
        values = self._of_elements(du, arrays.member_loads)
        values += link_stiffness(equations, forces - equations.assembly.full.times(matrix.values, du))
        if arrays.followers is not None:
            values += arrays.followers.get_buckling_stiffness(structure)
        return du, values

    def _warn_of_struts(self, du: Array, forces: Array) -> None:
        """Springs have no geometric stiffness. A brace that carries no force lacks none."""
        least = _LOADED_STRUT * np.abs(forces * self.structure.equations.weights).max()
        for group in self.structure.groups:
            is_loaded = group.active & (group.stack.get_strut_forces(du[group.slots]) > least)
            if is_loaded.any() and (omission := group.stack.describe_omission(is_loaded)):
                warn(omission, self.domain)

    def _of_elements(self, du: Array, member_loads: Sequence[Any]) -> Array:
        parts = [
            group.masked(group.stack.get_geometric_stiffness(du[group.slots], loads))
            for group, loads in zip(self.structure.groups, member_loads)
        ]
        return self.structure.equations.assembly.matrix(parts)

    def _shape(self, vector: Array, factor: float) -> State:
        equations = self.structure.equations
        u = equations.elimination.expand(vector)
        sizes = np.abs(u / equations.weights)
        kinds = (equations.is_translation, equations.column_of < 6, True)
        leading = next(sizes * kind for kind in kinds if (sizes * kind).max() > _ABSENT_MOTION * sizes.max())
        # The first of equal peaks sets the sign, so that round-off does not.
        peak = np.argmax(leading > (1 - _EQUAL_PEAKS) * leading.max())
        return shape_state(self.structure, u / u[peak], load_factor=factor)


def _warn_of_short_search(roots: Roots, loads: str, about: object) -> None:
    if roots.searched is not None:
        warn(
            f"{loads} are not conservative, and only the {roots.searched} least roots of any sign were "
            "searched. There may be greater factors than those found.",
            about,
        )


def _correction(group: Group) -> Array | float:
    """What turns a group's tangent into its stiffness against buckling."""
    stack = group.stack
    if (own := stack.get_buckling_correction()) is not None:
        return own
    dofs = [dof for names in group.elements[0].get_dofs() for dof in names]
    if not (group.finite_rotations and "rx" in dofs):
        return 0.0
    # A tangent by spins differs from a semitangential one by half the skew matrix of each end moment.
    correction = np.zeros_like(stack.get_tangent())
    for node in range(group.nodes.shape[1]):
        turning = [
            i
            for dof in ("rx", "ry", "rz")
            for i in np.flatnonzero(group.node_of_dof == node)
            if dofs[i] == dof
        ]
        if len(turning) == 3:
            correction[:, np.c_[turning], turning] = skew(stack.get_residual()[:, turning]) / 2
    return correction
