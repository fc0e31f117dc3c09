"""Materials side by side, and one after another."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any, Self

import attrs
import numpy as np

from ...framework.base.arrays import TINY, Array, Numbers
from ...framework.base.errors import ConvergenceError, ModelError
from ...framework.base.validation import as_items, as_numbers, read_only, settle
from ...framework.material.material import Material, StackedMaterial, own_material, stack_materials
from ...framework.stacks.response import ResponseStack
from ...framework.stacks.stack import gathered_results

# The share of a part's initial stiffness that stands in for none at all.
_TRACE = 1e-12
_ITERATIONS, _SHORTEST_STAGE = 200, 1e-4
# The parts are in balance when their stresses differ by this share of the greatest.
_SAME_STRESS = 1e-12
# The round-off of a stress, as a share of stiffness times strain. A law's own may be far coarser than that
# of its strain, and shows as slow progress.
_ROUNDING, _COARSE_ROUNDING = 4e-15, 1e-10


@attrs.define(slots=False, eq=False, on_setattr=read_only)
class _Combination(StackedMaterial):
    parts: Sequence[Material]

    def __attrs_post_init__(self) -> None:
        kind = type(self).__name__
        given = as_items(self.parts, f"The parts of {kind}")
        if not given:
            raise ModelError(f"{kind} needs at least one material.")
        settle(self, parts=tuple(own_material(each, f"Each part of {kind}") for each in given))

    def stack_key(self) -> Hashable:
        return len(self.parts)


@attrs.define(slots=False, eq=False, on_setattr=read_only)
class Parallel(_Combination):
    """One strain for all `parts`: stress = sum(factor_i stress_i). The `factors` default to one.

    `get_results` gives `part_strain`, `part_stress` and the parts' own results, with a row a part.
    Source: the object-model thesis, chapter 6.
    """

    factors: Numbers | None = attrs.field(default=None, kw_only=True)

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        if self.factors is not None:
            settle(self, factors=as_numbers(self.factors, "factors of Parallel", len(self.parts)))

    @classmethod
    def make_stack(cls, prototypes: Sequence[Self], index: Array) -> ResponseStack:
        return ParallelStack(prototypes, index)


@attrs.define(slots=False, eq=False, on_setattr=read_only)
class Series(_Combination):
    """One stress in all `parts`, whose strains add up: 1 / tangent = sum(1 / tangent_i).

    The parts' strains are found by Newton's method with a line search, which passes yielded, slack and
    softening parts. If none are found, the step fails. `get_results` is as for `Parallel`.
    Source: the object-model thesis, chapter 6.
    """

    @classmethod
    def make_stack(cls, prototypes: Sequence[Self], index: Array) -> ResponseStack:
        return SeriesStack(prototypes, index)


class _PartsStack(ResponseStack):
    """Arrays over the parts have a row a part and a column a point."""

    def __init__(self, prototypes: Sequence[_Combination], index: Array) -> None:
        self.parts = [stack_materials(like, index) for like in zip(*(each.parts for each in prototypes))]
        self.moduli = np.array([part.get_initial_tangent() for part in self.parts])
        super().__init__(prototypes, index, self.combine(self.moduli))
        for part in self.parts:
            self.adopt(part)

    def combine(self, tangents: Array) -> Array:
        raise NotImplementedError

    def strain_parts(self, strains: Any) -> tuple[Array, Array]:
        for part, strain in zip(self.parts, strains):
            part.set_trial_strain(strain)
        stresses = np.array([part.get_stress() for part in self.parts])
        return stresses, np.array([part.get_tangent() for part in self.parts])

    def get_results(self, row: int) -> dict[str, Any]:
        names = ("part_strain", "part_stress")
        return gathered_results([p.get_results(row) | dict(zip(names, p.read(row))) for p in self.parts])


class ParallelStack(_PartsStack):
    def __init__(self, prototypes: Sequence[Parallel], index: Array) -> None:
        self.factors = np.array([each.factors or [1.0] * len(each.parts) for each in prototypes])[index].T
        super().__init__(prototypes, index)

    def combine(self, tangents: Array) -> Array:
        total: Array = (self.factors * tangents).sum(axis=0)
        return total

    def respond(self, strain: Array) -> tuple[Array, Array]:
        stresses, tangents = self.strain_parts([strain] * len(self.parts))
        return self.combine(stresses), self.combine(tangents)


class SeriesStack(_PartsStack):
    """Minimises the parts' work over the ways of sharing the strain. `shares` has a row a point."""

    shares: Array
    failing: Array

    def __init__(self, prototypes: Sequence[Series], index: Array) -> None:
        super().__init__(prototypes, index)
        softest = np.where(self.moduli > 0, self.moduli, np.inf).min(axis=0)
        self.scale = np.where(self.moduli > 0, self.moduli, np.where(np.isfinite(softest), softest, 1.0))
        self.declare(shares=np.zeros(self.moduli.T.shape), failing=self.moduli.T <= 0)

    def combine(self, tangents: Array) -> Array:
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(tangents.all(axis=0), 1 / (1 / tangents).sum(axis=0), 0.0)

    def respond(self, strain: Array) -> tuple[Array, Array]:
        """A long elastic guess can break a part that another's yielding would have spared.

        So where a part newly fails, the strain is approached in stages, and only a short one may cause that.
        """
        origin, moduli = self.committed["strain"], self.moduli
        shares, failing = self.committed["shares"].T, self.committed["failing"].T
        left, stage = np.ones((2, self.size))
        while left.any():
            after = np.maximum(left - stage, 0.0)
            tried, stresses, tangents = self._balance(shares, moduli, strain - after * (strain - origin))
            fails = (tangents < 0) | ((tangents == 0) & (stresses == 0))
            stands = ~(fails & ~failing).any(axis=0) | (stage < _SHORTEST_STAGE)
            shares, moduli = np.where(stands, tried, shares), np.where(stands, np.abs(tangents), moduli)
            failing, left = failing | (fails & stands), np.where(stands, after, left)
            stage = np.where(stands, 2 * stage, np.minimum(stage, left) / 4)
        self.shares, self.failing = shares.T, fails.T
        softest = np.abs(tangents).argmin(axis=0)
        return stresses[softest, np.arange(self.size)], self.combine(tangents)

    def _newton(self, stresses: Any, tangents: Array, missing: Any) -> Array:
        """The change of shares that adds `missing` and evens the stresses, were the parts linear."""
        compliance = 1 / np.where(np.abs(tangents) > _TRACE * self.scale, tangents, _TRACE * self.scale)
        softest = np.abs(compliance).argmax(axis=0), np.arange(self.size)
        excess = stresses - stresses[softest]  # measured from the softest part, to keep its digits
        with np.errstate(divide="ignore", invalid="ignore"):
            common = (missing + (compliance * excess).sum(axis=0)) / compliance.sum(axis=0)
        change: Array = compliance * (common - excess)
        change[softest] += missing - change.sum(axis=0)
        return change

    def _balance(self, start: Array, moduli: Array, strain: Array) -> tuple[Array, Array, Array]:
        shares = start + self._newton(np.zeros_like(start), moduli, strain - start.sum(axis=0))
        radius = np.abs(shares - start).sum(axis=0)
        base, step = shares, np.zeros_like(shares)
        slope, low, high, length = np.zeros((4, self.size))
        for iteration in range(_ITERATIONS):
            stresses, tangents = self.strain_parts(shares)
            spread = np.ptp(stresses, axis=0)
            noise = (np.maximum(self.scale, np.abs(tangents)) * (np.abs(shares) + np.abs(start))).max(axis=0)
            rounding = _ROUNDING if iteration < 40 else _COARSE_ROUNDING
            pending = spread > _SAME_STRESS * np.abs(stresses).max(axis=0) + rounding * noise
            if not pending.any():
                return shares, stresses, tangents
            excess = stresses - stresses.mean(axis=0)
            work = (excess * step).sum(axis=0)
            # Once a step has passed the least work along its line, that place is found by halving.
            overshot, short = work > -0.5 * slope, (work < 0.5 * slope) & (high > 0)
            searching = pending & (overshot | short) & (slope < 0)
            high = np.where(searching, np.where(overshot, length, high), 0.0)
            low = np.where(searching, np.where(overshot, low, length), 0.0)
            fresh = self._newton(stresses, tangents, 0.0)
            descends = (excess * fresh).sum(axis=0) < 0
            if not descends[pending].all():
                fresh = np.where(descends, fresh, self._newton(stresses, np.abs(tangents), 0.0))
            radius = np.maximum(radius, spread / self.scale.min(axis=0))
            size = np.maximum(np.abs(fresh).max(axis=0), TINY)
            fresh = fresh * np.where(pending, np.minimum(size, radius) / size, 0.0)
            radius = np.where((size > radius) & ~searching, 2 * radius, radius)
            base, step = np.where(searching, base, shares), np.where(searching, step, fresh)
            slope = np.where(searching, slope, (excess * fresh).sum(axis=0))
            length = np.where(searching, (low + high) / 2, 1.0)
            shares = base + length * step
        raise ConvergenceError("The parts of a Series found no strains with one stress.").at(pending.argmax())
