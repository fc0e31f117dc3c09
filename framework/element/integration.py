"""The abstract integration rule, and the stations at which an element has its sections."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import lru_cache
from typing import ClassVar, NamedTuple

import numpy as np

from ..base.arrays import Array
from ..base.errors import ModelError, shown
from ..base.storable import stored

# Weights must add up to 1 within this, which lets a rule be copied from a table of seven decimals.
_WEIGHT_TOLERANCE = 1e-6


@stored("Stations", "positions weights pieces")
class Stations(NamedTuple):
    """Positions and weights as shares of the length, with or without a leading axis of elements.

    `pieces[..., i, :]` is the stretch over which point i and the others of that stretch define a polynomial.
    """

    positions: Array
    weights: Array
    pieces: Array

    def interpolation(self, at: Array) -> Array:
        """Each point's Lagrange polynomial, at the positions `at[..., point, :]`."""
        own = self.positions[..., :, None]
        others = self.positions[..., None, :]
        together = (self.pieces[..., :, None, 0] == self.pieces[..., None, :, 0]) & (own != others)
        gaps = np.where(together, own - others, 1.0)
        values = np.ones(np.broadcast_shapes(at.shape, own.shape))
        for j in range(own.shape[-2]):
            factor = (at - others[..., j : j + 1]) / gaps[..., j : j + 1]
            values = values * np.where(together[..., j : j + 1], factor, 1.0)
        return values

    def values_at(self, at: Array) -> Array:
        """For one element: the weights, a row a position, that interpolate values given at the points."""
        low, high = self.pieces[:, :1], self.pieces[:, 1:]
        inside = ((low <= at) | (low == low.min())) & ((at < high) | (high == high.max()))
        weights: Array = (inside * self.interpolation(at)).T
        return weights


class Integration(ABC):
    """A quadrature rule along an element. A subclass answers `get_rule`.

    A `polynomial` rule integrates the polynomials through its points exactly. Elements then take the
    elastic effect of member loads exactly, wherever those start, end or peak. Otherwise each point stands
    for a segment as long as its weight.
    """

    polynomial: ClassVar[bool] = False
    uses_length: ClassVar[bool] = True

    @abstractmethod
    def get_rule(self, length: float) -> tuple[Sequence[float] | Array, Sequence[float] | Array]:
        """Rising positions from 0 to 1, and weights that add up to 1."""

    def get_pieces(self, length: float) -> Array:
        """See `Stations.pieces`."""
        weights = np.asarray(self.get_rule(length)[1], float)
        if self.polynomial:
            return np.tile([0.0, 1.0], (len(weights), 1))
        bounds = np.r_[0.0, np.cumsum(weights)[:-1], 1.0]
        return np.column_stack([bounds[:-1], bounds[1:]])

    def get_stations(self, length: float) -> Stations:
        return _stations(self, length) if self.uses_length else _shared_stations(self, 1.0)


def _stations(rule: Integration, length: float) -> Stations:
    positions, weights = (np.asarray(each, float) for each in rule.get_rule(length))
    name = type(rule).__name__
    if positions.ndim != 1 or positions.shape != weights.shape or not len(positions):
        raise ModelError(f"{name} needs as many weights as positions, and at least one.")
    if not (np.all(np.diff(positions) > 0) and positions[0] >= 0 and positions[-1] <= 1):
        raise ModelError(f"The positions of {name} must rise from 0 to 1, not {shown(positions.tolist())}.")
    if not (np.all(weights > 0) and abs(weights.sum() - 1) < _WEIGHT_TOLERANCE):
        raise ModelError(
            f"The weights of {name} must be positive and add up to 1, not {shown(weights.tolist())}."
        )
    return Stations(positions, weights, rule.get_pieces(length))


_shared_stations = lru_cache(maxsize=256)(_stations)


@lru_cache(maxsize=64)
def gauss_rule(count: int) -> tuple[Array, Array]:
    """Gauss-Legendre positions and weights from 0 to 1."""
    positions, weights = np.polynomial.legendre.leggauss(count)
    return (positions + 1) / 2, weights / 2
