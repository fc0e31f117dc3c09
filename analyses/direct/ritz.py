"""Ritz solutions of one member."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any, overload

import attrs
import numpy as np

from ...framework.base.arrays import Array, Numbers
from ...framework.base.errors import ConvergenceError, ModelError, SingularError
from ...framework.base.resultants import within
from ...framework.base.validation import as_choice, as_count, as_instance, as_items, as_numbers, as_positive

if TYPE_CHECKING:
    from sympy import Expr

# Beyond this condition number of the scaled stiffness, a solution would keep fewer than two digits.
_SINGULAR = 1e14
# Newton's method ends when a correction's work is this share of the solution's, so its size is 1e-8 of it.
_WORK_TOLERANCE = 1e-16


@attrs.frozen(eq=False)
class RitzSolution:
    """`fields` are SymPy expressions in `x`, and `coefficients` the multiples of the trial functions.

    `stiffness` is the Hessian of the total potential there; `is_stable` says if it is positive definite.
    """

    x: Expr
    length: float
    fields: dict[str, Expr]
    coefficients: Array
    strain_energy: float
    potential: float
    stiffness: Array
    is_stable: bool

    @overload
    def at(self, field: str, x: float, derivative: int = 0) -> float: ...

    @overload
    def at(self, field: str, x: Numbers, derivative: int = 0) -> Array: ...

    def at(self, field: str, x: float | Numbers, derivative: int = 0) -> float | Array:
        """A field, or a derivative of it, at one distance or at several."""
        formula = self.fields[as_choice(field, "field", self.fields)].diff(self.x, derivative)
        places = [within(each, self.length, "x", "the member") for each in as_numbers(np.ravel(x), "x")]
        return np.reshape([float(formula.subs(self.x, each)) for each in places], np.shape(x))[()]


def ritz(
    energy_density: Callable[..., Expr | float],
    length: float,
    trial: Mapping[str, Callable[[Expr], Iterable[Expr | float]]],
    *,
    load_density: Callable[..., Expr | float] | None = None,
    point_work: Callable[..., Expr | float] | None = None,
    points: int = 40,
) -> RitzSolution:
    """Make Pi = integral of (`energy_density` - `load_density`) - `point_work` stationary.

    `trial` maps each field's name to a function of x that lists its trial functions, which must meet the
    geometric boundary conditions. The three terms are called as `f(x, **fields)` with SymPy expressions;
    `point_work` takes values by `w.subs(x, 2)`. Polynomials are integrated exactly, and other functions with
    `points` Gauss points. A nonlinear energy is solved by Newton's method from zero.
    Source: Matijević (2008).
    """
    from ...framework.element.symbolic import Potential, X, as_formula, called, sympy

    unknowns: list[Any] = []
    fields = {}
    for name, listing in as_instance(trial, "trial", Mapping).items():
        what = f"The trial functions of {name}"
        if not callable(listing):
            raise ModelError(f"{what} must be given as a function, such as lambda x: [x**2, x**3].")
        functions = [as_formula(each, what, [X]) for each in as_items(called(listing, what, X), what)]
        own = [sympy.Dummy(real=True) for _ in functions]
        fields[name] = sympy.Add(*(factor * each for factor, each in zip(own, functions)))
        unknowns += own
    if not unknowns:
        raise ModelError("A Ritz solution needs at least one trial function.")
    terms = {"energy_density": energy_density, "load_density": load_density, "point_work": point_work}
    parts = []
    for what, term in terms.items():
        per_length = what != "point_work"
        formula = 0 if term is None else called(term, what, X, **fields)
        formula = as_formula(formula, what, [*unknowns, *[X] * per_length])
        parts.append(Potential(formula, unknowns, [sympy.Dummy()], per_length, as_count(points, "points")))
    parameters = np.array([[as_positive(length, "length")]])

    def respond(coefficients: Array) -> list[Any]:
        strain, spread, point = (
            [a[0] for a in each.respond(parameters, coefficients[None])] for each in parts
        )
        return [strain[0], *(one - two - three for one, two, three in zip(strain, spread, point))]

    coefficients = _stationary_point(respond, len(unknowns))
    energy, potential, _, stiffness = respond(coefficients)
    solved = {
        name: each.xreplace(dict(zip(unknowns, coefficients.tolist()))) for name, each in fields.items()
    }
    is_stable = bool(np.linalg.eigvalsh(_scaled(stiffness)[0])[0] > 0)
    return RitzSolution(
        X, length, solved, coefficients, float(energy), float(potential), stiffness, is_stable
    )


def _scaled(stiffness: Array) -> tuple[Array, Array]:
    sizes = np.sqrt(np.abs(stiffness.diagonal()))
    sizes = np.where(sizes > 0, sizes, 1.0)
    return stiffness / np.outer(sizes, sizes), sizes


def _stationary_point(respond: Callable[[Array], list[Any]], size: int) -> Array:
    coefficients = np.zeros(size)
    for _ in range(200):
        gradient, stiffness = respond(coefficients)[2:]
        if not np.isfinite(stiffness.sum() + gradient.sum()):
            break
        matrix, sizes = _scaled(stiffness)
        if np.linalg.cond(matrix) > _SINGULAR:
            raise SingularError(
                "Some combination of the trial functions has no stiffness. Leave out rigid motions, and "
                "functions that the others (nearly) repeat."
            )
        change = np.linalg.solve(matrix, -gradient / sizes) / sizes
        coefficients = coefficients + change
        if abs(change @ gradient) <= _WORK_TOLERANCE * abs(coefficients @ stiffness @ coefficients):
            return coefficients
    raise ConvergenceError("Newton's method found no stationary point of the potential. Try smaller loads.")
