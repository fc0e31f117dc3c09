"""How creeping points remember their stresses: by a fitted Kelvin chain, or in full."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...framework.base.arrays import Array
from ...framework.base.errors import ModelError, shown
from ...framework.base.storable import stored
from ...framework.kernels.holders import Rows, scalar
from ...framework.kernels.links import in_python, kernel
from ..wrappers.time_functions import CREEP_TERMS, CreepFunction, code_creep, terms_of

# Four units a decade fit even a single exponential to about 5e-5; three give 5e-4.
_UNITS_PER_DECADE, _SAMPLES_PER_DECADE = 4, 10
# Neighbouring units are nearly alike. Singular values below this share of the greatest leave the fit.
_FIT_CUTOFF = 1e-7

CreepCoefficient = Callable[[float, float], float] | Callable[[Array, Array], Array]
"""phi(t, t0), written for numbers or for arrays."""
Laws = Sequence[tuple[CreepCoefficient, float]]
"""Creep coefficients, each with the time at which its age is zero."""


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


chain_for = functools.lru_cache(maxsize=16)(Chain)


class ChainSteps(Rows):
    """What the step from `start` to `end` does to the chain, with a row for each law.

    The fit is phi(t0 + d, t0) = instant + sum(units (1 - exp(-d / tau))), within `error` times 1 + phi.
    Of the creep that each unit has still to come, the share `spent` comes. A change of stress over E adds
    `weight` times itself now, and leaves `delayed` times itself to the units. This is exact for a stress that
    changes linearly within the step, and ages as at its middle.
    """

    start = scalar(0.0)
    end = scalar(0.0)
    age: Any
    weight: Any
    error: Any

    def __init__(self, chain: Chain, laws: Laws) -> None:
        self.size, self.chain, self.laws = len(laws), chain, laws
        terms = [terms_of(phi, CreepFunction) for phi, _ in laws]
        self.is_built_in = np.array([each is not None for each in terms])
        self.terms = np.array([each or (0.0,) * CREEP_TERMS for each in terms], float)
        self.cast = np.array([cast for _, cast in laws], float)
        self.tau, self.durations, self.shapes, self.inverse = (
            np.broadcast_to(np.ascontiguousarray(each), (self.size, *each.shape))
            for each in (chain.tau, np.r_[0.0, chain.durations], chain.shapes, chain.inverse)
        )
        self.values = np.zeros(self.durations.shape)
        self.spent, self.delayed = (np.zeros(self.tau.shape) for _ in range(2))
        self.age, self.weight, self.error = (np.zeros(self.size) for _ in range(3))

    @kernel
    def plan(self) -> None:
        self.age = max((self.start + self.end) / 2 - self.cast, 0.0)
        if self.is_built_in:
            self.values = code_creep(self.age + self.durations, self.age, self.terms)
        else:
            self._sample()
        instant, later = self.values[0], self.values[1:]
        units = self.inverse @ (later - instant)
        self.error = np.abs((instant + self.shapes @ units - later) / (1 + later)).max()
        lengths = (self.end - self.start) / self.tau
        self.spent = -np.expm1(-lengths)
        self.delayed = units * np.where(lengths > 0, self.spent / lengths, 1.0)
        self.weight = instant + (units - self.delayed).sum()

    @in_python
    def _sample(self, first: int, last: int) -> None:
        age = self.age[first]
        self.values[first] = coefficients(self.laws[first][0], age + self.durations[first], age)


@stored("ChainMemory", "chain to_come oldest")
class ChainMemory(NamedTuple):
    """In a snapshot: for each point and unit, the creep that is still to come if the stress stays."""

    chain: Chain
    to_come: Array
    oldest: float = math.inf
    """When the first stress was applied."""


@stored("FullMemory", "early changes times")
class FullMemory(NamedTuple):
    """Every step's change of stress over E, with a row a step, and the times at which it began and ended.

    A change counts with `early` times the creep from its step's start, and the rest from its end.
    """

    early: float
    changes: Array
    times: Array

    def forecast(self, laws: Laws, which: Array, start: float, end: float) -> tuple[Array, Array]:
        """Over a step, each point creeps by the first plus the second times its change of stress over E."""
        known, weight = np.zeros((2, len(which)))
        times = np.r_[self.times, [[start, end]]]
        for number, (phi, cast) in enumerate(laws):
            now, own = self._weights(phi, end - cast, times - cast), which == number
            growth = now[:-1] - self._weights(phi, start - cast, self.times - cast)
            known[own], weight[own] = growth @ self.changes[:, own], now[-1]
        return known, weight

    def _weights(self, phi: CreepCoefficient, age: float, ages: Array) -> Array:
        values = coefficients(phi, max(age, 0.0), np.maximum(ages, 0.0).ravel()) if len(ages) else ages
        weights: Array = values.reshape(-1, 2) @ np.array([self.early, 1 - self.early])
        return weights

    def after(self, change: Array, start: float, end: float) -> FullMemory:
        return FullMemory(self.early, np.r_[self.changes, [change]], np.r_[self.times, [[start, end]]])
