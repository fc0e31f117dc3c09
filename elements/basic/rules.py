"""Integration rules along an element."""

from collections.abc import Sequence

import attrs
import numpy as np
from numpy.polynomial import Legendre

from ...framework.base.arrays import Array, Numbers
from ...framework.base.errors import ModelError, shown
from ...framework.base.validation import as_count, as_numbers, positive, settle, validator
from ...framework.element.integration import Integration, gauss_rule

Rule = tuple[Array, Array]


def _through(roots: Array) -> Rule:
    """The rule that is exact for polynomials through points given from -1 to 1."""
    vandermonde = np.polynomial.legendre.legvander(roots, len(roots) - 1)
    return (roots + 1) / 2, np.linalg.solve(vandermonde.T, np.eye(len(roots))[0])


@attrs.frozen
class Gauss(Integration):
    """Gauss-Legendre: exact to degree 2 n - 1, with no point at an end."""

    points: int = attrs.field(validator=validator(as_count, 1, 30))

    polynomial, uses_length = True, False

    def get_rule(self, length: float) -> Rule:
        return gauss_rule(self.points)


@attrs.frozen
class Lobatto(Integration):
    """Gauss-Lobatto: exact to degree 2 n - 3, with a point at each end, where moments peak."""

    points: int = attrs.field(validator=validator(as_count, 2, 30))

    polynomial, uses_length = True, False

    def get_rule(self, length: float) -> Rule:
        return _through(np.r_[-1.0, np.sort(Legendre.basis(self.points - 1).deriv().roots().real), 1.0])


@attrs.frozen
class Radau(Integration):
    """Gauss-Radau: exact to degree 2 n - 2, with a point at the first end."""

    points: int = attrs.field(validator=validator(as_count, 1, 30))

    polynomial, uses_length = True, False

    def get_rule(self, length: float) -> Rule:
        roots = np.sort((Legendre.basis(self.points - 1) + Legendre.basis(self.points)).roots().real)
        return _through(np.r_[-1.0, roots[1:]])


@attrs.frozen
class Midpoint(Integration):
    """A section in the middle of each segment: a number of equal ones, or their lengths in proportion.

    Source: the object-model thesis, section 4.4.
    """

    segments: int | Numbers

    uses_length = False

    def __attrs_post_init__(self) -> None:
        if isinstance(self.segments, Sequence | np.ndarray):
            settle(self, segments=as_numbers(self.segments, "segments of Midpoint"))
            if not self.segments or min(self.segments) <= 0:
                raise ModelError(
                    f"The segments of Midpoint must be positive lengths, not {shown(self.segments)}."
                )
        else:
            as_count(self.segments, "segments of Midpoint", 1, 1000)

    def get_rule(self, length: float) -> Rule:
        lengths = (
            np.array(self.segments)
            if isinstance(self.segments, Sequence | np.ndarray)
            else np.ones(self.segments)
        )
        weights = lengths / lengths.sum()
        return np.cumsum(weights) - weights / 2, weights


@attrs.frozen
class HingeRadau(Integration):
    """End sections that weigh exactly the plastic-hinge lengths `first` and `second`.

    Two Radau points span four hinge lengths at each end, and two Gauss points the rest. All six have the
    element's section. Source: Scott and Fenves (2006), J. Struct. Eng. 132.
    """

    first: float = attrs.field(validator=positive)
    second: float = attrs.field(default=attrs.Factory(lambda self: self.first, True), validator=positive)

    polynomial = True

    def get_pieces(self, length: float) -> Array:
        low, high = 4 * self.first / length, 1 - 4 * self.second / length
        if high <= low:
            raise ModelError(
                f"HingeRadau needs four times its hinge lengths, {self.first:g} and {self.second:g}, to fit "
                f"within the element's {length:g}. Use shorter hinges, or UserRule."
            )
        return np.repeat([[0.0, low], [low, high], [high, 1.0]], 2, axis=0)

    def get_rule(self, length: float) -> Rule:
        low, high = self.get_pieces(length).T
        positions, weights = np.r_[0, 2 / 3, gauss_rule(2)[0], 1 / 3, 1], np.array([1, 3, 2, 2, 3, 1]) / 4
        return low * (1 - positions) + high * positions, (high - low) * weights


@attrs.frozen
class UserRule(Integration):
    """Any `positions` and `weights`, as shares of the length."""

    positions: Numbers
    weights: Numbers

    uses_length = False

    def __attrs_post_init__(self) -> None:
        settle(
            self,
            positions=as_numbers(self.positions, "positions"),
            weights=as_numbers(self.weights, "weights"),
        )
        self.get_stations(1.0)

    def get_rule(self, length: float) -> Rule:
        return np.array(self.positions), np.array(self.weights)
