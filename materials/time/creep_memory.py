"""How creeping points remember their stresses: by a fitted Kelvin chain, or in full."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...framework.base.arrays import Array
from ...framework.base.errors import ModelError, shown
from ...framework.base.storable import stored

# Four units a decade fit even a single exponential to about 5e-5; three give 5e-4.
_UNITS_PER_DECADE, _SAMPLES_PER_DECADE = 4, 10
# Neighbouring units are nearly alike. Singular values below this share of the greatest leave the fit.
_FIT_CUTOFF = 1e-7
# The share by which a sum of steps may pass the longest duration.
_TIME_ROUND_OFF = 1e-9

CreepCoefficient = Callable[[float, float], float] | Callable[[Array, Array], Array]
"""phi(t, t0), written for numbers or for arrays."""


def coefficients(phi: Any, t: float | Array, t0: float | Array) -> Array:
    """phi(t, t0) for arrays of ages, whether or not the function takes arrays."""
    t, t0 = np.broadcast_arrays(np.asarray(t, float), np.asarray(t0, float))
    try:
        values = np.asarray(phi(t, t0), float)
    except (TypeError, ValueError):
        values = np.empty(0)
    if values.shape != t.shape:
        values = np.array([phi(*ages) for ages in zip(t.tolist(), t0.tolist())], float)
    wrong = np.flatnonzero(~(np.isfinite(values) & (values > -1)))
    if len(wrong):
        at = wrong[0]
        raise ModelError(f"The creep coefficient {shown(phi)} is {values[at]} at t={t[at]:g}, t0={t0[at]:g}.")
    return values


class Fit(NamedTuple):
    """phi(t0 + d, t0) = instant + sum(units (1 - exp(-d / tau))), within `error` times 1 + phi."""

    instant: float
    units: Array
    error: float


@stored("Chain", "longest tau durations shapes inverse")
class Chain:
    """Retardation times `tau` that cover a range of durations, and the least-squares fit on them."""

    def __init__(self, shortest: float, longest: float) -> None:
        def spread(first: float, last: float, per_decade: int) -> Array:
            return np.geomspace(first, last, 1 + math.ceil(per_decade * math.log10(last / first)))

        self.longest = longest
        self.tau = spread(shortest / 5, 5 * longest, _UNITS_PER_DECADE)
        self.durations = spread(shortest, longest, _SAMPLES_PER_DECADE)
        self.shapes = -np.expm1(-self.durations[:, None] / self.tau)
        self.inverse = np.linalg.pinv(self.shapes, _FIT_CUTOFF)

    def fit(self, phi: CreepCoefficient, age: float) -> Fit:
        values = coefficients(phi, np.r_[age, age + self.durations], age)
        instant, values = values[0], values[1:]
        units = self.inverse @ (values - instant)
        return Fit(instant, units, np.abs((instant + self.shapes @ units - values) / (1 + values)).max())


chain_for = functools.lru_cache(maxsize=16)(Chain)


class Forecast(NamedTuple):
    """Over a step, each point creeps by `known` + `weight` times the step's change of stress over E.

    `plan` is for the memory that made the forecast.
    """

    known: Array
    weight: Array
    plan: Any
    error: float = 0.0


@stored("ChainMemory", "chain to_come oldest")
class ChainMemory(NamedTuple):
    """For each point and unit, the creep that is still to come if the stress stays.

    A step is exact for a stress that changes linearly within it, and ages as at its middle.
    """

    chain: Chain
    to_come: Array
    oldest: float = math.inf
    """When the first stress was applied."""

    def forecast(
        self, laws: list[tuple[CreepCoefficient, float]], which: Array, start: float, end: float
    ) -> Forecast:
        chain, lengths = self.chain, (end - start) / self.chain.tau
        if end - min(self.oldest, start) > chain.longest * (1 + _TIME_ROUND_OFF):
            raise ModelError(
                f"Creep is fitted for durations of load up to {chain.longest:g}, which time {end:g} exceeds. "
                "Give it wider durations=(shortest, longest)."
            )
        fits = [chain.fit(phi, max((start + end) / 2 - cast, 0.0)) for phi, cast in laws]
        instant, units, errors = map(np.array, zip(*fits))
        spent = -np.expm1(-lengths)
        delayed = units * (spent / lengths if end > start else 1.0)
        weight = instant + (units - delayed).sum(axis=1)
        return Forecast(self.to_come @ spent, weight[which], (1 - spent, delayed, which, start), errors.max())

    def after(self, forecast: Forecast, change: Array) -> ChainMemory:
        """`change` is the step's change of stress over E."""
        left, delayed, which, start = forecast.plan
        to_come = delayed[which]
        to_come *= change[:, None]
        to_come += self.to_come * left
        return ChainMemory(self.chain, to_come, min(self.oldest, start) if change.any() else self.oldest)


@stored("FullMemory", "early changes times")
class FullMemory(NamedTuple):
    """Every step's change of stress over E, with a row a step, and the times at which it began and ended.

    A change counts with `early` times the creep from its step's start, and the rest from its end.
    """

    early: float
    changes: Array
    times: Array

    def forecast(
        self, laws: list[tuple[CreepCoefficient, float]], which: Array, start: float, end: float
    ) -> Forecast:
        known, weight = np.zeros((2, len(which)))
        times = np.r_[self.times, [[start, end]]]
        for number, (phi, cast) in enumerate(laws):
            now, own = self._weights(phi, end - cast, times - cast), which == number
            growth = now[:-1] - self._weights(phi, start - cast, self.times - cast)
            known[own], weight[own] = growth @ self.changes[:, own], now[-1]
        return Forecast(known, weight, times)

    def _weights(self, phi: CreepCoefficient, age: float, ages: Array) -> Array:
        values = coefficients(phi, max(age, 0.0), np.maximum(ages, 0.0).ravel()) if len(ages) else ages
        weights: Array = values.reshape(-1, 2) @ np.array([self.early, 1 - self.early])
        return weights

    def after(self, forecast: Forecast, change: Array) -> FullMemory:
        return FullMemory(self.early, np.r_[self.changes, [change]], forecast.plan) if change.any() else self
