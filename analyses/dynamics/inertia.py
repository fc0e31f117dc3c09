"""The mass and damping matrices of a model, and the motions that its mass allows."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from ...framework.algebra.solvers import Solver
from ...framework.base.arrays import Array
from ...framework.base.errors import ModelError
from ...framework.results.state import State
from ...framework.structure.material_warnings import warn_of_waiting_mass
from ...framework.structure.structure import Structure
from ...framework.structure.system import Factorised, LinearSystem
from .damping import Rayleigh

# A DOF has no mass below this share of the largest of its kind at its node, which is round-off.
_MASSLESS = 1e-14
# The trace of K that is added to M changes the diagonal of a DOF with mass by at most this share.
_STIFFNESS_TRACE = 1e-8
# The least-squares fit of an initial condition goes on to round-off.
_FIT_TOLERANCE = 1e-15
# An initial condition is met if it is off by at most this share of its largest weighted value.
_CONDITION_MISFIT = 1e-6


class Operator:
    """A matrix over the slots, stripped of its zeros for quick products."""

    def __init__(self, structure: Structure, values: Array) -> None:
        self.values, self._matrix = values, structure.equations.assembly.full.matrix(values).copy()
        self._matrix.eliminate_zeros()

    def times(self, vector: Array) -> Array:
        product: Array = self._matrix @ vector
        return product


class Inertia:
    """M and C for one state of the model. `update` replaces those that change from step to step."""

    def __init__(self, structure: Structure, dampers: tuple[Rayleigh, ...], solver: Solver) -> None:
        self.structure, self.equations = structure, structure.equations
        self.dampers, self.solver = dampers, solver
        self._shares = [(each, each.get_shares(structure)) for each in dampers]
        viscous = [(each, shares) for each, shares in self._shares if each.stiffness]
        self.damps_stiffness = bool(viscous)
        self._live = [pair for pair in viscous if pair[0].on == "current" and not structure.is_linear]
        self._stepwise = [pair for pair in viscous if pair[0].on != "current" or structure.is_linear]
        self._mass_turns = any(
            g.finite_rotations and g.stack.get_mass() is not None for g in structure.groups
        )
        self._varies = not structure.is_linear and any(each.on != "initial" for each, _ in self._stepwise)
        warn_of_waiting_mass(structure, "TransientAnalysis")
        self.mass = Operator(structure, structure.get_mass())
        self._assemble_damping()
        self._diagonal = self._free_diagonal(self.mass.values)
        self.massless = self._diagonal <= _MASSLESS * self.equations.stiffness_scale(self.mass.values)
        if not self.mass.values.any():
            raise ModelError(
                "The model has no mass, so it has no dynamics. Give nodes a mass= or sections a density."
            )

    def _free_diagonal(self, values: Array) -> Array:
        assembly = self.equations.assembly
        diagonal: Array = np.abs(assembly.reduce(values)[assembly.reduced.diagonal])
        return diagonal

    def _assemble_damping(self) -> None:
        structure, mass = self.structure, self.mass.values
        parts = [each.get_mass_part(structure, shares, mass) for each, shares in self._shares]
        parts += [each.get_stiffness_part(structure, shares) for each, shares in self._stepwise]
        self.damping = Operator(structure, sum(parts, 0 * mass))

    def update(self) -> None:
        """Follow the committed state."""
        if self._mass_turns:
            self.mass = Operator(self.structure, self.structure.get_mass())
        if self._mass_turns or self._varies:
            self._assemble_damping()

    def get_trial_damping(self) -> Array | None:
        """The part of C that follows the trial state."""
        parts = [each.get_stiffness_part(self.structure, shares) for each, shares in self._live]
        return sum(parts[1:], parts[0]) if parts else None

    def get_damping_force(self, velocity: Array) -> Array:
        force, trial = self.damping.times(velocity), self.get_trial_damping()
        return force if trial is None else force + self.equations.assembly.full.times(trial, velocity)

    @cached_property
    def _condensed(self) -> Factorised:
        """M with a trace of K, through which the DOFs without mass follow the others as in statics."""
        stiffness = self.structure.get_tangent("elastic")
        diagonal = self._free_diagonal(stiffness)
        both = ~self.massless & (diagonal > 0)
        trace = _STIFFNESS_TRACE * (self._diagonal[both] / diagonal[both]).min() if both.any() else 1.0
        values = self.mass.values + trace * stiffness
        matrix = LinearSystem(self.equations, values, self.solver).factorise(values)
        if matrix.factors is None:
            LinearSystem(self.equations, values, self.solver).factorise_sound(values)
        return matrix

    def project(self, motion: Array) -> Array:
        """The motion with the same momentum that the supports, constraints and massless DOFs allow."""
        allowed = np.zeros_like(motion)
        for _ in range(2 if motion.any() else 0):
            allowed += self._condensed.respond(self.mass.times(motion - allowed))
        return allowed

    def accelerate(self, forces: Array) -> Array:
        """Solve M a = forces. Those on massless DOFs reach the masses through the stiffness."""
        if not self.equations.elimination.reduce(forces).any():
            return np.zeros_like(forces)
        return self.project(self._condensed.respond(forces))

    def resolve(self, given: State | Mapping[str, Mapping[str, float]], quantity: str) -> Array:
        """An initial condition as a vector. `quantity` is the name of the State's query."""
        equations, vector = self.equations, np.zeros(self.equations.size)
        if isinstance(given, State):
            for node in equations.domain.nodes:
                if node.name in given.layout.node_rows:
                    own = equations.layout.dofs(node)
                    for dof, value in zip(given.dofs(node.name), getattr(given, quantity)(node.name)):
                        if dof in own:
                            vector[own[dof]] = value
            return self.project(vector)
        named = {
            equations.slot(node, dof): value for node, own in given.items() for dof, value in own.items()
        }
        slots, values = np.array(list(named), int), np.array(list(named.values()))
        if not values.any():
            return vector
        from scipy.sparse.linalg import lsqr

        elimination = equations.elimination
        free = lsqr(elimination.basis[slots], values, atol=_FIT_TOLERANCE, btol=_FIT_TOLERANCE, conlim=0)[0]
        vector = self.project(elimination.expand(free))
        scaled = np.abs([vector[slots] - values, values]) / equations.weights[slots]
        if scaled[0].max() > _CONDITION_MISFIT * scaled[1].max():
            name, dof = equations.place(slots[scaled[0].argmax()])
            raise ModelError(
                f"{dof} of node {name!r} cannot take its initial {quantity}: it is supported, or constrained "
                "to another value, or has no mass and follows the DOFs that have."
            )
        return vector
