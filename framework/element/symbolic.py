"""Energies written with SymPy: their derivatives as formulas, and as functions of arrays.

Import it only where it is used, since SymPy is an extra.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.errors import GredaError, ModelError, shown
from .integration import gauss_rule

try:
    import sympy
except ImportError as missing:
    raise GredaError(
        'Energy elements and Ritz solutions need SymPy: pip install "greda[symbolic]".'
    ) from missing

__all__ = ["Potential", "X", "as_formula", "called", "compiled", "degree_in_x", "integrated", "sympy"]

X = sympy.Symbol("x", real=True)


def called(function: Callable[..., Any], what: str, *arguments: Any, **named: Any) -> Any:
    """Call a user's function with symbols."""
    try:
        return function(*arguments, **named)
    except TypeError as error:
        raise ModelError(
            f"{what} failed on SymPy symbols: {error}. Use sympy's functions in place of math's and NumPy's, "
            "and sympy.Piecewise in place of if."
        ) from error


def as_formula(value: Any, what: str, known: Sequence[Any]) -> Any:
    """A scalar expression in the `known` symbols. Text is never parsed."""
    if isinstance(value, str) or not isinstance(value, sympy.Expr | float | int | np.number):
        raise ModelError(f"{what} must give one SymPy expression, not {shown(value)}.")
    formula = sympy.sympify(value, strict=True)
    strangers = sorted(map(str, formula.free_symbols - set(known)))
    if strangers or formula.is_Matrix:
        raise ModelError(
            f"{what} must give a scalar in the symbols that it is handed, not in {shown(strangers)}."
        )
    return formula


def degree_in_x(formula: Any) -> float:
    """A bound on the degree of a polynomial in x, without expanding it; infinite for other functions."""
    if not formula.has(X):
        return 0
    if formula.is_Add or formula.is_Mul:
        degrees = list(map(degree_in_x, formula.args))
        return max(degrees) if formula.is_Add else sum(degrees)
    if formula.is_Pow and formula.exp.is_Integer and formula.exp > 0:
        return degree_in_x(formula.base) * int(formula.exp)
    return 1 if formula == X else np.inf


def integrated(formula: Any, length: Any) -> Any:
    """From 0 to `length`, exactly."""
    if np.isinf(degree_in_x(formula)):
        return sympy.integrate(formula, (X, 0, length))
    terms = sympy.Poly(formula, X).terms()
    return sympy.expand(sum(factor * length ** (power + 1) / (power + 1) for (power,), factor in terms))


def compiled(formulas: Sequence[Any], symbols: Sequence[Any]) -> Callable[[Array, Array], Array]:
    """f(x[row, point], values[row, symbol]) -> [row, point, formula]."""
    # The second derivative of Abs, Max and the like is zero wherever it exists.
    smooth = [sympy.sympify(each).replace(sympy.DiracDelta, lambda *_: sympy.S.Zero) for each in formulas]
    function = sympy.lambdify([X, *symbols], smooth, ["scipy", "numpy"], cse=True, docstring_limit=0)

    def evaluate(x: Array, values: Array) -> Array:
        answers = np.empty((len(smooth), *x.shape))
        with np.errstate(all="ignore"):
            for answer, value in zip(answers, function(x, *values.T[:, :, None])):
                answer[...] = value
        return np.moveaxis(answers, 0, -1)

    return evaluate


class Potential:
    """`formula`, or with `per_length` its integral over x, as a function of `unknowns`.

    The first of the `parameters` is the length. Gauss's rule is exact for a polynomial in x, and has
    `points` for any other function.
    """

    def __init__(
        self, formula: Any, unknowns: Sequence[Any], parameters: Sequence[Any], per_length: bool, points: int
    ) -> None:
        self.formula, self.per_length = formula, per_length
        self.unknowns, self.parameters = list(unknowns), list(parameters)
        degree = degree_in_x(formula)
        self.rule = gauss_rule(points if np.isinf(degree) else int(degree) // 2 + 1)
        self.pairs = list(itertools.combinations_with_replacement(range(len(unknowns)), 2))
        self.places = np.zeros((len(unknowns),) * 2, int)
        for number, (i, j) in enumerate(self.pairs):
            self.places[i, j] = self.places[j, i] = number
        self.gradient = [formula.diff(each) for each in unknowns]
        self.hessian = [self.gradient[i].diff(unknowns[j]) for i, j in self.pairs]
        self.is_quadratic = not any(each.has(*unknowns) for each in self.hessian)
        self.changes = [sympy.Symbol(f"d{each}", real=True) for each in unknowns]
        self._respond = compiled([formula, *self.gradient, *self.hessian], [*parameters, *unknowns])

    def _summed(self, function: Callable[[Array, Array], Array], parameters: Array, *more: Array) -> Array:
        (positions, weights), lengths = self.rule, parameters[:, :1]
        sums = weights @ function(lengths * positions, np.concatenate([parameters, *more], axis=1))
        return sums * lengths if self.per_length else sums

    def respond(self, parameters: Array, u: Array) -> tuple[Array, Array, Array]:
        """The value, the gradient and the Hessian, for each row of parameters and unknowns."""
        sums, size = self._summed(self._respond, parameters, u), len(self.unknowns)
        return sums[:, 0], sums[:, 1 : 1 + size], sums[:, 1 + size :][:, self.places]

    def _rate(self, formula: Any) -> Any:
        return sum(formula.diff(each) * change for each, change in zip(self.unknowns, self.changes))

    def _stress_stiffness(self, term: Any, i: int, j: int) -> Any:
        """Of a square or a product of two strains: each one's change times the curvature of the other.

        The whole third derivative would add the effect of the change of shape, which linear buckling omits.
        It serves for terms in which no strains can be told.
        """
        factor, rest = term.as_independent(*self.unknowns, as_Add=False)
        if rest.is_Add:
            return factor * sum(self._stress_stiffness(each, i, j) for each in rest.args)
        strains = [rest.base] * 2 if rest.is_Pow and rest.exp == 2 else sympy.Mul.make_args(rest)
        pair = (self.unknowns[i], self.unknowns[j])
        if len(strains) != 2:
            return factor * self._rate(rest.diff(*pair))
        return factor * sum(self._rate(one) * other.diff(*pair) for one, other in (strains, strains[::-1]))

    @cached_property
    def geometric(self) -> list[Any]:
        """The change of the Hessian through the stresses that `changes` add."""
        return [sympy.sympify(self._stress_stiffness(self.formula, *pair)) for pair in self.pairs]

    @cached_property
    def _geometric(self) -> Callable[[Array, Array], Array]:
        return compiled(self.geometric, [*self.parameters, *self.unknowns, *self.changes])

    def get_geometric(self, parameters: Array, u: Array, changes: Array) -> Array:
        matrices: Array = self._summed(self._geometric, parameters, u, changes)[:, self.places]
        return matrices

    def exact(self, formula: Any, at_rest: bool = False) -> Any:
        """One of the formulas above, integrated and tidied."""
        formula = formula.xreplace(dict.fromkeys(self.unknowns, sympy.S.Zero)) if at_rest else formula
        return sympy.factor_terms(integrated(formula, self.parameters[0]) if self.per_length else formula)

    def exact_matrix(self, entries: Sequence[Any], at_rest: bool = False) -> Any:
        exact = [self.exact(each, at_rest) for each in entries]
        return sympy.Matrix([[exact[place] for place in row] for row in self.places])
