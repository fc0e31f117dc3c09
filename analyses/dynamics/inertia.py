"""The mass and damping matrices of a model, and the motions that its mass allows."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from ...framework.algebra.operator import Operator
from ...framework.algebra.solvers import Solver
from ...framework.base.arrays import Array
from ...framework.base.errors import ModelError
from ...framework.kernels.holders import Holder, is_built_in, scalar
from ...framework.kernels.links import in_python, kernel
from ...framework.results.state import State
from ...framework.structure.material_warnings import warn_of_waiting_mass
from ...framework.structure.structure import Structure
from ...framework.structure.system import Factorised, LinearSystem
from ...framework.structure.wiring import Blocks, MatrixSum
from .damping import Rayleigh

# A DOF has no mass below this share of the largest of its kind at its node, which is round-off.
_MASSLESS = 1e-14
# The trace of K that is added to M changes the diagonal of a DOF with mass by at most this share.
_STIFFNESS_TRACE = 1e-8
# The least-squares fit of an initial condition goes on to round-off.
_FIT_TOLERANCE = 1e-15
# An initial condition is met if it is off by at most this share of its largest weighted value.
_CONDITION_MISFIT = 1e-6

Dampers = list[tuple[Rayleigh, list[Array]]]


class Inertia(Holder):
    """M and C for one state of the model.

    C is a `steady` part, what the `stepwise` blocks add as each step starts, and what the `live` ones add at
    each trial. A mass that turns, and a user's own damper, are assembled in Python.
    """

    varies = scalar(False)
    """Whether they change from step to step."""
    updates_in_python = scalar(False)
    is_live = scalar(False)
    follows_in_python = scalar(False)

    def __init__(self, structure: Structure, dampers: tuple[Rayleigh, ...], solver: Solver) -> None:
        self.structure, self.equations, self.assembler = structure, structure.equations, structure.assembler
        self.dampers, self.solver = dampers, solver
        self._shares = [(each, each.get_shares(structure)) for each in dampers]
        self.damps_stiffness = any(each.stiffness for each in dampers)
        self._mass_turns = any(
            g.finite_rotations and g.stack.get_mass() is not None for g in structure.groups
        )
        warn_of_waiting_mass(structure, "TransientAnalysis")
        full, mass = self.equations.assembly.full, structure.get_mass()
        self.mass = Operator.on(full, mass, not self._mass_turns)
        self.steady, self.of_step, self.of_trial = (
            np.zeros_like(mass),
            MatrixSum(0 * mass),
            MatrixSum(0 * mass),
        )
        self._sort_dampers()
        self._assemble_steady()
        self.of_step.values[:] = self.of_trial.values[:] = self.steady
        self.damping = Operator.on(full, self.of_trial.values, not (self.varies or self.is_live))
        self._diagonal = self._free_diagonal(mass)
        self.massless = self._diagonal <= _MASSLESS * self.equations.stiffness_scale(mass)
        if not mass.any():
            raise ModelError(
                "The model has no mass, so it has no dynamics. Give nodes a mass= or sections a density."
            )

    def _sort_dampers(self) -> None:
        self.stepwise, self.live = list[Blocks](), list[Blocks]()
        self._steady_dampers, self._live_dampers = Dampers(), Dampers()
        self.updates_in_python = self._mass_turns
        for damper, shares in (pair for pair in self._shares if pair[0].stiffness):
            is_constant, is_live = damper.on == "initial" or self.structure.is_linear, damper.on == "current"
            if is_constant or not is_built_in(damper.get_stiffness_part):
                (self._live_dampers if is_live and not is_constant else self._steady_dampers).append(
                    (damper, shares)
                )
                self.updates_in_python |= not (is_constant or is_live)
            else:
                blocks, target = (self.live, self.of_trial) if is_live else (self.stepwise, self.of_step)
                blocks += damper._get_blocks(self.structure, shares, target)
        self.follows_in_python = bool(self._live_dampers)
        self.varies = self.updates_in_python or bool(self.stepwise)
        self.is_live = self.follows_in_python or bool(self.live)

    def _free_diagonal(self, values: Array) -> Array:
        assembly = self.equations.assembly
        diagonal: Array = np.abs(assembly.reduce(values)[assembly.reduced.diagonal])
        return diagonal

    def _assemble_steady(self) -> None:
        structure = self.structure
        parts = [each.get_mass_part(structure, shares, self.mass.values) for each, shares in self._shares]
        self.steady[:] = sum(
            parts + [each.get_stiffness_part(structure, own) for each, own in self._steady_dampers]
        )

    @in_python
    def _update_in_python(self) -> None:
        if self._mass_turns:
            self.mass.values[:] = self.structure.get_mass()
        self._assemble_steady()

    @kernel
    def update(self) -> None:
        """Follow the committed state."""
        if self.updates_in_python:
            self._update_in_python()
        self.of_step.values[:] = self.steady
        for blocks in self.stepwise:
            blocks.add()
        self.of_trial.values[:] = self.of_step.values

    def follow_trial(self) -> None:
        if self.is_live:
            self._add_live()

    @kernel
    def _add_live(self) -> None:
        self.of_trial.values[:] = self.of_step.values
        for blocks in self.live:
            blocks.add()
        if self.follows_in_python:
            self._add_live_in_python()

    @in_python
    def _add_live_in_python(self) -> None:
        for damper, shares in self._live_dampers:
            self.of_trial.values[:] += damper.get_stiffness_part(self.structure, shares)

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
