"""First-order elastic analysis."""

from __future__ import annotations

from collections.abc import Iterable

from ...framework.analysis import Analysis
from ...framework.base.arrays import Array
from ...framework.base.threads import one_thread
from ...framework.base.validation import as_items
from ...framework.model.loads import Loads
from ...framework.results.history import History
from ...framework.results.state import State
from ...framework.results.state_arrays import GroupArrays
from ...framework.structure.material_warnings import warn_of_unseen_materials
from ...framework.structure.pattern import Pattern
from ...framework.structure.recording import linear_state
from ...framework.structure.system import Factorised, LinearSystem


class LinearAnalysis(Analysis):
    """K0 u = f on the undeformed, unloaded structure, with every material's initial stiffness.

    One factorisation serves every case until the model changes. Materials get no trial, so their own
    initial strains and prestress do not act, and a warning says so. `ImposedStrain` does act.
    """

    caches = ("_stiffness",)
    _stiffness: Factorised | None = None

    def get_stiffness(self) -> Factorised:
        equations = self.structure.equations
        if self._stiffness is None or self._stiffness.system.equations is not equations:
            warn_of_unseen_materials(self.structure, type(self).__name__)
            values = self.structure.assemble_matrix(lambda stack: stack.get_initial_tangent())
            symmetric = all(group.stack.symmetric for group in equations.groups)
            system = LinearSystem(equations, values, self.solver)
            self._stiffness = system.factorise_sound(values, symmetric, refine=True)
        return self._stiffness

    def displacements(self, pattern: Pattern) -> Array:
        equations = self.structure.equations
        forces = pattern.get_arrays(equations).get_equivalent_forces(self.structure, "initial")
        return self.get_stiffness().respond(forces, pattern.get_settlement(equations))

    def solve(self, loads: Loads) -> State:
        """The State under a load case, a load or a list of loads."""
        with one_thread():
            pattern = Pattern(self.domain, loads)
            u = self.displacements(pattern)
            arrays = pattern.get_arrays(self.structure.equations)
            state = linear_state(self.structure, u, arrays.forces, arrays.member_loads)
        for number, group in enumerate(self.structure.groups):
            group.stack.judge_mesh(GroupArrays(state, number))
        return state

    def solve_each(self, cases: Iterable[Loads]) -> History:
        """A State for each of several cases or combinations, for tables and envelopes."""
        return History([self.solve(case) for case in as_items(cases, "The cases")])
