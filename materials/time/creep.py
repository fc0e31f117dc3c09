"""Ageing linear creep."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from typing import Any, Self

import attrs
import numpy as np

from ...framework.base.arrays import Array, Numbers
from ...framework.base.errors import ConvergenceError, ModelError, shown
from ...framework.base.validation import as_numbers, as_positive, finite, is_number, one_of, read_only
from ...framework.base.warning import warn
from ...framework.material.material import Material
from ...framework.stacks.response import ResponseStack
from ..elastic.linear import Elastic
from ..wrappers.time_functions import CreepFunction
from ..wrappers.wrapper import Wrapper, WrapperStack, alike
from .creep_memory import ChainMemory, CreepCoefficient, Forecast, FullMemory, chain_for

_EARLY_SHARE = {"history": 0.5, "first-order": 0.0}
# The error of a fitted creep curve, as a share of the strain, from which the user is warned.
_POOR_FIT = 2e-3
# What an equilibrium iteration may leave in a part that has just joined.
_NO_STRAIN = 1e-10
# Beyond this ratio the shortest duration is lost in the round-off of the longest.
_WIDEST_DURATIONS = 1e16
# The error of the inner strain, relative to the strains at hand: round-off, or more for a law that is slow.
_STRAIN_TOLERANCE, _LATE_TOLERANCE = 1e-14, 1e-10


def _as_material(value: Material | float) -> object:
    return Elastic(as_positive(value, "The modulus of Creep")) if is_number(value) else value


def _as_durations(value: Numbers) -> tuple[float, ...]:
    shortest, longest = as_numbers(value, "durations of Creep", 2)
    if not (shortest > 0 and 10 <= longest / shortest <= _WIDEST_DURATIONS):
        raise ModelError(f"durations of Creep must span 1 to 16 decades, not {shown(value)}.")
    return shortest, longest


@attrs.define(slots=False, eq=False, on_setattr=read_only)
class Creep(Wrapper):
    """stress = material(strain - creep strain), where creep strain = integral of phi(t, t0) d stress(t0) / E.

    material: a modulus E, or any material, whose initial tangent is then E.
    phi: any function of the age t and the age at loading t0, such as `Eurocode2Creep`.
    cast: the calendar time at which the age is zero.
    method: "chain" fits a Kelvin chain to phi over `durations` of load (shortest, longest), and its cost and
        memory do not grow. "history" sums all earlier steps by the trapezoidal rule. Both are of second
        order. "first-order" dates each change of stress at the end of its step, as the thesis does.

    `get_results` adds `creep_strain` and `creep_fit_error`, the greatest so far.
    Source: the object-model thesis, chapter 6; for the chain, Bazant and Wu (1973).
    """

    material: Material = attrs.field(converter=_as_material)
    phi: CreepCoefficient
    cast: float = attrs.field(default=0.0, kw_only=True, validator=finite)
    method: str = attrs.field(default="chain", kw_only=True, validator=one_of("chain", *_EARLY_SHARE))
    durations: tuple[float, ...] = attrs.field(default=(1e-4, 1e5), kw_only=True, converter=_as_durations)

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        as_positive(self.material.get_initial_tangent(), "The initial tangent of a creeping material")
        if not callable(self.phi) or isinstance(self.phi, type):
            raise ModelError(f"phi of Creep must be a function of the ages t and t0, not {shown(self.phi)}.")

    def fit_error(self, age: float) -> float:
        """The greatest error of the creep curve for a load at `age`, as a share of the strain."""
        return float(chain_for(*self.durations).fit(self.phi, age).error) if self.method == "chain" else 0.0

    def stack_key(self) -> Hashable:
        return self.method, self.durations, type(self.material) is Elastic

    @classmethod
    def make_stack(cls, prototypes: Sequence[Self], index: Array) -> ResponseStack:
        return CreepStack(prototypes, index)


class CreepStack(WrapperStack):
    """`memory` is replaced at each commit, and so is no part of the trial state."""

    creep_strain: Array

    def __init__(self, prototypes: Sequence[Creep], index: Array) -> None:
        super().__init__(prototypes, index)
        first = prototypes[0]
        self.laws, which = alike((each.phi, each.cast) for each in prototypes)
        self.which, self.is_elastic = which[index], type(first.material) is Elastic
        self.memory: ChainMemory | FullMemory
        if first.method == "chain":
            chain = chain_for(*first.durations)
            self.memory = ChainMemory(chain, np.zeros((self.size, len(chain.tau))))
        else:
            self.memory = FullMemory(_EARLY_SHARE[first.method], np.zeros((0, self.size)), np.zeros((0, 2)))
        self.fit_error = 0.0
        self._forecast: tuple[tuple[float, float], Forecast] | None = None
        self.declare(creep_strain=np.zeros(self.size))

    @property
    def forecast(self) -> Forecast:
        span = (self.start, self.time)
        if self._forecast is None or self._forecast[0] != span:
            self._forecast = span, self.memory.forecast(self.laws, self.which, *span)
        return self._forecast[1]

    def respond(self, strain: Array) -> tuple[Array, Array]:
        self._require_cast(strain)
        modulus, compliance = self.initial_tangent, self.forecast.weight / self.initial_tangent
        # The inner strain e solves e + compliance stress(e) = target.
        known = self.committed["creep_strain"] + self.forecast.known
        target = strain - known + compliance * self.committed["stress"]
        own = target / (1 + self.forecast.weight)
        if self.is_elastic:
            stress, tangent = modulus * own, modulus
        else:
            own, stress, tangent = self._solve(target, compliance, strain)
        self.creep_strain = strain - own
        return stress, tangent / (1 + compliance * tangent)

    def _solve(self, target: Array, compliance: Array, strain: Array) -> tuple[Array, Array, Array]:
        """Newton's method. Where it is slow, the initial modulus takes over, which cannot overshoot."""
        own, stress = self.committed["strain"] - self.committed["creep_strain"], self.committed["stress"]
        tangent, scale = self.initial_tangent, np.abs(strain) + np.abs(target) + np.abs(own)
        error, pending = own + compliance * stress - target, np.ones(self.size, bool)
        for iteration in range(200):
            slope = 1 + compliance * (tangent if iteration < 8 else self.initial_tangent)
            own = own - pending * error / np.maximum(slope, 0.5)
            stress, tangent = self.strain_inner(own)
            error = own + compliance * stress - target
            pending = np.abs(error) > (_STRAIN_TOLERANCE if iteration < 30 else _LATE_TOLERANCE) * (
                scale + np.abs(own)
            )
            if not pending.any():
                return own, stress, tangent
        raise ConvergenceError("Creep found no strain for its material.").at(pending.argmax())

    def _require_cast(self, strain: Array) -> None:
        for number, (phi, cast) in enumerate(self.laws):
            needs_age = isinstance(phi, CreepFunction) and phi.needs_age
            too_young = self.time < cast or (self.time == cast and needs_age)
            if too_young and np.abs(strain[self.which == number]).max(initial=0.0) > _NO_STRAIN:
                raise ModelError(
                    f"Concrete that is cast at time {cast:g} is loaded at time {self.time:g}, before it has "
                    "any age. Start later, with Domain(time=...), or let it join later, with Staged."
                )

    def commit(self, rows: Array | None = None) -> None:
        change = (self.stress - self.committed["stress"]) / self.initial_tangent
        if self.time > self.start or change.any():
            forecast, self._forecast = self.forecast, None
            self.memory = self.memory.after(forecast, change if rows is None else change * rows)
            if change.any():
                self._note_fit(forecast.error)
        super().commit(rows)

    def _note_fit(self, error: float) -> None:
        if error > _POOR_FIT >= self.fit_error:
            warn(
                f"A Kelvin chain fits the creep coefficient only to {error:.1%} of the strain, for a load at "
                f'time {self.time:g}. Use Creep(..., method="history").'
            )
        self.fit_error = max(self.fit_error, float(error))

    def get_snapshot(self) -> dict[str, Any]:
        return super().get_snapshot() | {"memory": self.memory}

    def set_snapshot(self, snapshot: dict[str, Any]) -> None:
        self.memory, self._forecast = snapshot["memory"], None
        super().set_snapshot(snapshot)

    def get_events(self) -> Iterable[float]:
        return [cast for _, cast in self.laws]

    def get_results(self, row: int) -> dict[str, Any]:
        own = {"creep_strain": self.creep_strain[row], "creep_fit_error": self.fit_error}
        return super().get_results(row) | own
