"""Ageing linear creep."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Self

import attrs

from ...framework.base.arrays import Array, Numbers
from ...framework.base.errors import ModelError, shown
from ...framework.base.validation import (
    as_non_negative,
    as_numbers,
    as_positive,
    finite,
    is_number,
    one_of,
    read_only,
)
from ...framework.material.material import Material
from ...framework.stacks.response import ResponseStack
from ..elastic.linear import Elastic
from ..wrappers.wrapper import Wrapper
from .creep_memory import ChainSteps, CreepCoefficient, chain_for
from .creep_stacks import ChainCreepStack, HistoryCreepStack

_EARLY_SHARE = {"history": 0.5, "first-order": 0.0}
# Beyond this ratio the shortest duration is lost in the round-off of the longest.
_WIDEST_DURATIONS = 1e16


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
        if self.method != "chain":
            return 0.0
        steps = ChainSteps(chain_for(*self.durations), [(self.phi, 0.0)])
        steps.start = steps.end = as_non_negative(age, "age")
        steps.plan()
        return float(steps.error[0])

    def stack_key(self) -> Hashable:
        return self.method, self.durations, type(self.material) is Elastic

    @classmethod
    def make_stack(cls, prototypes: Sequence[Self], index: Array) -> ResponseStack:
        first, laws = prototypes[0], [(each.phi, each.cast) for each in prototypes]
        if first.method == "chain":
            return ChainCreepStack(prototypes, index, laws, chain_for(*first.durations))
        return HistoryCreepStack(prototypes, index, laws, _EARLY_SHARE[first.method])
