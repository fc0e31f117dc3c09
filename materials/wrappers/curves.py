"""The values of a stack's functions of time, worked out once for each time."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ...framework.base.errors import shown
from ...framework.base.validation import as_finite
from ...framework.kernels.holders import Holder, scalar
from ...framework.kernels.links import in_python, kernel
from ...framework.kernels.small import interpolate
from .time_functions import SHRINKAGE_TERMS, ShrinkageFunction, TimeFunction, code_shrinkage, terms_of


class Curves(Holder):
    """Each function, taken at `time` less its zero, is in `values`. `before` has them at `start`.

    The tables lie end to end in `rows`, that of function i from `bounds[i]` to before `bounds[i + 1]`.
    """

    time = scalar(math.nan)
    start = scalar(math.nan)
    _wanted = scalar(math.nan)

    def __init__(self, functions: Sequence[tuple[TimeFunction, float]], least_age: float) -> None:
        given = [function for function, _ in functions]
        tables = [each if isinstance(each, tuple) else () for each in given]
        terms = [terms_of(each, ShrinkageFunction) for each in given]
        self.zeros, self.least_age = np.array([zero for _, zero in functions], float), least_age
        self.rows = np.array([row for table in tables for row in table], float).reshape(-1, 2)
        self.bounds = np.cumsum([0, *map(len, tables)])
        self.is_built_in = np.array([each is not None for each in terms])
        self.terms = np.array([each or (0.0,) * SHRINKAGE_TERMS for each in terms], float)
        self._users = [(n, each) for n, each in enumerate(given) if callable(each) and terms[n] is None]
        self.has_users = bool(self._users)
        self.are_constant = not any(callable(each) or isinstance(each, tuple) for each in given)
        self.values = np.array(
            [0.0 if callable(each) or isinstance(each, tuple) else each for each in given], float
        )
        self.before, self.ages = self.values.copy(), np.zeros(len(given))

    def move_to(self, time: float) -> None:
        if not self.are_constant and time != self.time:
            self._wanted, self.time = time, math.nan  # a user's function may fail half-way
            if time == self.start:
                self.values[:] = self.before
            else:
                self._evaluate()
            self.time = time

    def span(self, start: float, end: float) -> None:
        if start != self.start:
            self.move_to(start)
            self.before[:] = self.values
            self.start = start
        self.move_to(end)

    @kernel
    def _evaluate(self) -> None:
        for number in range(len(self.values)):
            age = self.ages[number] = max(self._wanted - self.zeros[number], self.least_age)
            if self.is_built_in[number]:
                self.values[number] = code_shrinkage(age, self.terms[number])
            elif self.bounds[number] < self.bounds[number + 1]:
                table = self.rows[self.bounds[number] : self.bounds[number + 1]]
                self.values[number] = interpolate(age, table[:, 0], table[:, 1])
        if self.has_users:
            self._call_users()

    @in_python
    def _call_users(self) -> None:
        for number, function in self._users:
            value = function(age := self.ages.item(number))
            if not (isinstance(value, float) and math.isfinite(value)):
                value = as_finite(value, f"The value of {shown(function)} at {age:g}")
            self.values[number] = value
