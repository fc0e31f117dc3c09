"""The formulas of a class of energy elements. Import it only where it is used, since SymPy is an extra."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from ..framework.base.arrays import Array
from ..framework.base.dofs import MOTIONS
from ..framework.base.errors import ModelError, unanswered
from ..framework.base.validation import as_choice, as_instance
from ..framework.element.symbolic import (
    Potential,
    X,
    as_formula,
    called,
    compiled,
    degree_in_x,
    integrated,
    sympy,
)
from ..framework.model.loads import LOAD_COMPONENTS


class Recipe(NamedTuple):
    """All that the formulas depend on. `names` are the parameters, and `constants` the other attributes."""

    kind: Any
    names: tuple[str, ...]
    constants: tuple[tuple[str, Any], ...]
    dofs: tuple[tuple[str, ...], ...]
    ndim: int


class Formulas:
    """SymPy expressions in the element's own axes, for printing or further work.

    `symbols` has each parameter by name, the length as "L", and the DOFs, such as "uy1"; `u` lists those.
    """

    def __init__(self, recipe: Recipe) -> None:
        self.name, self.x = recipe.kind.__name__, X
        names = [f"{dof}{node + 1}" for node, dofs in enumerate(recipe.dofs) for dof in dofs]
        self.u, own = ([sympy.Symbol(name, real=True) for name in each] for each in (names, recipe.names))
        if {"x", "L", *names} & set(recipe.names):
            raise ModelError(f"No parameter of {self.name} may be called x, L or after a DOF, such as ux1.")
        self.length = sympy.Symbol("L", positive=True)
        points = sympy.Matrix(
            len(recipe.dofs), recipe.ndim, lambda i, j: sympy.Symbol(f"{'XYZ'[j]}_{i + 1}", real=True)
        )
        parameters = [self.length, *own, *points]
        self.symbols = {str(each): each for each in (*parameters, *self.u)}
        self._twin = twin = object.__new__(recipe.kind)
        twin.__setstate__(dict(recipe.constants) | dict(zip(recipe.names, own)))
        twin.__dict__.update(length=self.length, coordinates=points)
        known = [*self.symbols.values()]
        shapes = called(twin.shape, f"{self.name}.shape()", X, tuple(self.u))
        self.fields = {
            name: as_formula(field, f"{self.name}.shape()", [X, *known])
            for name, field in as_instance(shapes, f"The answer of {self.name}.shape()", dict).items()
        }
        source, formula = f"{self.name}.energy()", called(twin.energy, f"{self.name}.energy()", tuple(self.u))
        if per_length := formula is None:
            if not self.fields:
                raise unanswered(self.name, "energy(), or shape() and energy_density", "an EnergyElement")
            source, known = f"{self.name}.energy_density()", [X, *known]
            formula = called(twin.energy_density, source, X, **self.fields)
        formula = as_formula(formula, source, known)
        self.potential = Potential(formula, self.u, parameters, per_length, twin.points)

    @cached_property
    def energy(self) -> Any:
        return self.potential.exact(self.potential.formula)

    @cached_property
    def residual(self) -> Any:
        return sympy.Matrix([self.potential.exact(each) for each in self.potential.gradient])

    @cached_property
    def tangent(self) -> Any:
        return self.potential.exact_matrix(self.potential.hessian)

    @cached_property
    def stiffness(self) -> Any:
        """The tangent at rest."""
        return self.potential.exact_matrix(self.potential.hessian, at_rest=True)

    @cached_property
    def geometric_stiffness(self) -> Any:
        """That of the forces which the displacements `u` cause in a first-order solution."""
        matrix = self.potential.exact_matrix(self.potential.geometric, at_rest=True)
        return matrix.xreplace(dict(zip(self.potential.changes, self.u)))

    def get_loads(self, **intensities: Any) -> Any:
        """The consistent nodal loads of `fx` ... `mz` per length, each a number or an expression in `x`."""
        motions = [
            self._motion(MOTIONS[LOAD_COMPONENTS.index(as_choice(name, "load", LOAD_COMPONENTS))])
            for name in intensities
        ]
        if None in motions:
            raise ModelError(
                f"{self.name}.shape() has no field for one of {', '.join(intensities)} to work on."
            )
        work = sympy.S.Zero + sum(motion * each for motion, each in zip(motions, intensities.values()))
        return sympy.Matrix([integrated(work.diff(each), self.length) for each in self.u])

    def _motion(self, dof: str) -> Any:
        """A field; a rotation that has none of its own is the slope of its deflection."""
        deflection, sign = {"rz": ("uy", 1), "ry": ("uz", -1)}.get(dof, (None, 0))
        if dof not in self.fields and deflection in self.fields:
            return sign * self.fields[deflection].diff(X)
        return self.fields.get(dof)

    @cached_property
    def has_motion(self) -> Array:
        return np.array([self._motion(dof) is not None for dof in MOTIONS])

    @cached_property
    def _shapes(self) -> tuple[Callable[[Array, Array], Array], int]:
        fields = [*(self._motion(dof) or sympy.S.Zero for dof in MOTIONS), *self.fields.values()]
        rest = dict.fromkeys(self.u, sympy.S.Zero)
        shapes = [field.diff(each).xreplace(rest) for field in fields for each in self.u]
        degree = max(map(degree_in_x, shapes))
        return compiled(shapes, self.potential.parameters), 20 if np.isinf(degree) else int(degree) + 2

    @property
    def shape_points(self) -> int:
        """The Gauss points that integrate products of the shape functions."""
        return self._shapes[1]

    def get_shapes(self, x: Array, parameters: Array) -> Array:
        """[row, point, field, DOF], for the six motions and then for the element's own fields."""
        return self._shapes[0](x, parameters).reshape(*x.shape, -1, len(self.u))

    @cached_property
    def is_interpolation_linear(self) -> bool:
        return not any(field.diff(each).has(*self.u) for field in self.fields.values() for each in self.u)

    @cached_property
    def orders(self) -> list[int]:
        """The highest derivative of each field in the energy density."""
        functions = {name: sympy.Function(name)(X) for name in self.fields}
        density = sympy.sympify(self._twin.energy_density(X, **functions) if self.potential.per_length else 0)
        found = density.atoms(sympy.Derivative)
        return [
            max((int(each.derivative_count) for each in found if each.expr == function), default=0)
            for function in functions.values()
        ]


formulas_of = lru_cache(maxsize=256)(Formulas)
