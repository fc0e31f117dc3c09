"""Results along a chain of spans, with their extremes."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, Generic, NamedTuple

import numpy as np

from ..base.arrays import Array, Numbers, Value
from ..base.errors import ModelError
from ..base.resultants import within
from ..base.storable import stored
from ..base.validation import as_finite, as_numbers, is_number
from .span import SAME_PLACE, SampledSpan, Span

# Chebyshev coefficients below this share of the largest value are round-off, and would add false roots.
_FIT_NOISE = 1e-13
# A root on the interval from -1 to 1 is real if its imaginary part is below this.
_REAL_ROOT = 1e-6


@stored("Deflection", "ux uy uz twist")
class Deflection(NamedTuple, Generic[Value]):
    """The displacement of the reference axis, and the rotation about it."""

    ux: Value
    uy: Value
    uz: Value
    twist: Value


@stored("Extremes", "min max x_min x_max")
class Extremes(NamedTuple):
    min: float
    max: float
    x_min: float
    x_max: float


Quantity = Callable[[Any, Array], Array]


class Diagram:
    """The spans of an element or member, end to end."""

    def __init__(self, spans: Sequence[Span | SampledSpan], name: str) -> None:
        self.spans, self.name = spans, name
        self.bounds = np.cumsum([0.0, *(span.length for span in spans)])
        self.length = float(self.bounds[-1])

    def at(self, x: float | Numbers, quantity: Quantity) -> list[Any]:
        """Each component of `quantity(span, distances)`: a number for one distance, else an array."""
        given = [as_finite(x, "x")] if is_number(x) else as_numbers(x, "x")
        if not given:
            raise ModelError("x must hold at least one distance.")
        places = np.array([within(each, self.length, "x", repr(self.name)) for each in given])
        owner = np.searchsorted(self.bounds[1:-1], places + SAME_PLACE * self.length, side="right")
        values: Any = None
        for number in np.unique(owner):
            span = self.spans[number]
            part = quantity(span, np.clip(places[owner == number] - self.bounds[number], 0, span.length))
            values = np.empty((len(places), part.shape[1])) if values is None else values
            values[owner == number] = part
        return values[0].tolist() if is_number(x) else list(values.T)

    def extremes(self, quantity: Quantity) -> Extremes:
        """Of a scalar `quantity`: at the breaks, and where a polynomial through each stretch is level."""
        places, values = [], []
        nodes = np.polynomial.chebyshev.chebpts1(12)
        for span, start in zip(self.spans, self.bounds):
            low, high = span.breaks[:-1], span.breaks[1:]
            samples = quantity(span, (low[:, None] + np.outer(high - low, (nodes + 1) / 2)).ravel())
            for a, b, own in zip(low, high, samples.reshape(len(low), -1)):
                fitted = np.polynomial.Chebyshev.fit(nodes, own, len(nodes) - 1, domain=[-1, 1])
                roots = fitted.trim(_FIT_NOISE * np.abs(own).max()).deriv().roots()
                level = np.r_[
                    -1.0, roots[(np.abs(roots.imag) < _REAL_ROOT) & (np.abs(roots.real) < 1)].real, 1.0
                ]
                places += (start + a + (b - a) * (level + 1) / 2).tolist()
                values += fitted(level).tolist()
        least, most = int(np.argmin(values)), int(np.argmax(values))
        return Extremes(values[least], values[most], places[least], places[most])
