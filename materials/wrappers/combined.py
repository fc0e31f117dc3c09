"""Materials side by side, and one after another."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any, Self

import attrs
import numpy as np

from ...framework.base.arrays import TINY, Array, Numbers
from ...framework.base.errors import ConvergenceError, ModelError
from ...framework.base.validation import as_items, as_numbers, read_only, settle
from ...framework.kernels.holders import Columns
from ...framework.kernels.links import in_python, range_kernel
from ...framework.kernels.special import each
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
_ROUNDING, _COARSE_ROUNDING, _SLOW_ITERATIONS = 4e-15, 1e-10, 40


@attrs.define(slots=False, eq=False, on_setattr=read_only)
class _Combination(StackedMaterial):
    parts: Sequence[Material]

    def __attrs_post_init__(self) -> None:
        kind = type(self).__name__
        given = as_items(self.parts, f"The parts of {kind}")
        if not given:
            raise ModelError(f"{kind} needs at least one material.")
        settle(self, parts=tuple(own_material(part, f"Each part of {kind}") for part in given))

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
    """`moduli` has the initial tangents of each point's parts."""

    def __init__(self, prototypes: Sequence[_Combination], index: Array) -> None:
        self.parts = tuple(stack_materials(like, index) for like in zip(*(own.parts for own in prototypes)))
        self.moduli = np.column_stack([part.get_initial_tangent() for part in self.parts])
        super().__init__(prototypes, index, self.combine_moduli())
        for part in self.parts:
            self.adopt(part)

    def combine_moduli(self) -> Array:
        raise NotImplementedError

    def read_parts(self) -> tuple[Array, Array]:
        """The stresses and tangents of one point's parts."""
        return np.array([part.stress for part in self.parts]), np.array([part.tangent for part in self.parts])

    def get_result_sources(self) -> list[str] | None:
        return ["strain", "stress"]

    def get_results(self, row: int) -> dict[str, Any]:
        names = ("part_strain", "part_stress")
        return gathered_results([p.get_results(row) | dict(zip(names, p.read(row))) for p in self.parts])


class ParallelStack(_PartsStack):
    def __init__(self, prototypes: Sequence[Parallel], index: Array) -> None:
        self.factors = np.array([own.factors or [1.0] * len(own.parts) for own in prototypes])[index]
        super().__init__(prototypes, index)

    def combine_moduli(self) -> Array:
        total: Array = (self.factors * self.moduli).sum(axis=1)
        return total

    @range_kernel
    def send(self) -> None:
        for point in each(self):
            for part in point.parts:
                part.ask(point.strain)
        for part in self.parts:
            part.send()
        for point in each(self):
            stresses, tangents = point.read_parts()
            point.stress, point.tangent = point.factors @ stresses, point.factors @ tangents


class SeriesStack(_PartsStack):
    """Minimises the parts' work over the ways of sharing the strain.

    A long elastic guess can break a part that another's yielding would have spared. So where a part newly
    fails, the strain is approached in stages, and only a short one may cause that. All points ask their parts
    together, so each keeps its place in `stages` and in the `search` for the balance of one stage.
    """

    shares: Array
    failing: Array

    def __init__(self, prototypes: Sequence[Series], index: Array) -> None:
        super().__init__(prototypes, index)
        size, moduli = self.size, self.moduli
        softest = np.where(moduli > 0, moduli, np.inf).min(axis=1, keepdims=True)
        self.scale = np.where(moduli > 0, moduli, np.where(np.isfinite(softest), softest, 1.0))
        self.declare(shares=np.zeros(moduli.shape), failing=moduli <= 0)
        self.stages = Columns(
            size=size,
            **{name: np.zeros(size) for name in ("left", "length")},
            **{name: np.zeros(moduli.shape) for name in ("start", "moduli")},
        )
        self.search = Columns(
            size=size,
            iteration=np.zeros(size, int),
            **{name: np.zeros(size) for name in ("radius", "slope", "low", "high", "length")},
            **{name: np.zeros(moduli.shape) for name in ("base", "step")},
        )

    def combine_moduli(self) -> Array:
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(self.moduli.all(axis=1), 1 / (1 / self.moduli).sum(axis=1), 0.0)

    @range_kernel
    def send(self) -> None:
        is_busy = False
        for point in each(self):
            if not point.is_current:
                stages, is_busy = point.stages, True
                stages.left, stages.length = 1.0, 1.0
                stages.start, stages.moduli = point.committed["shares"], point.moduli
                point.failing = point.committed["failing"]
                point._begin_stage()
            else:
                point.stages.left = 0.0
        while is_busy:
            for point in each(self):
                if point.stages.left > 0:
                    for number, part in enumerate(point.parts):
                        part.ask(point.shares[number])
            for part in self.parts:
                part.send()
            is_busy = False
            for point in each(self):
                if point.stages.left > 0:
                    stresses, tangents = point.read_parts()
                    if point._is_balanced(stresses, tangents):
                        point._end_stage(stresses, tangents)
                    else:
                        point._search_on(stresses, tangents)
                    is_busy = is_busy or point.stages.left > 0

    def _begin_stage(self) -> None:
        stages, search = self.stages, self.search
        after = max(stages.left - stages.length, 0.0)
        missing = self.strain - after * (self.strain - self.committed["strain"]) - stages.start.sum()
        self.shares = stages.start + self._newton(np.zeros_like(self.moduli), stages.moduli, missing)
        search.radius, search.iteration = np.abs(self.shares - stages.start).sum(), 0
        search.slope, search.high = 0.0, 0.0

    def _end_stage(self, stresses: Array, tangents: Array) -> None:
        stages = self.stages
        fails = (tangents < 0) | ((tangents == 0) & (stresses == 0))
        if (fails & ~self.failing).any() and stages.length >= _SHORTEST_STAGE:
            stages.length = min(stages.length, stages.left) / 4
        else:
            stages.start, stages.moduli, self.failing = self.shares, np.abs(tangents), self.failing | fails
            stages.left, stages.length = max(stages.left - stages.length, 0.0), 2 * stages.length
        if stages.left > 0:
            self._begin_stage()
            return
        self.failing, self.stress = fails, stresses[(-np.abs(tangents)).argmax()]
        self.tangent = 1 / (1 / tangents).sum() if tangents.all() else 0.0
        self.is_current = self.dt == 0

    def _newton(self, stresses: Array, tangents: Array, missing: float) -> Array:
        """The change of shares that adds `missing` and evens the stresses, were the parts linear."""
        compliance = 1 / np.where(np.abs(tangents) > _TRACE * self.scale, tangents, _TRACE * self.scale)
        softest = np.abs(compliance).argmax()
        excess = stresses - stresses[softest]  # measured from the softest part, to keep its digits
        change: Array = compliance * ((missing + compliance @ excess) / compliance.sum() - excess)
        change[softest] += missing - change.sum()
        return change

    def _is_balanced(self, stresses: Array, tangents: Array) -> bool:
        strains = np.abs(self.shares) + np.abs(self.stages.start)
        noise = (np.maximum(self.scale, np.abs(tangents)) * strains).max()
        rounding = _ROUNDING if self.search.iteration < _SLOW_ITERATIONS else _COARSE_ROUNDING
        spread = stresses.max() - stresses.min()
        return bool(spread <= _SAME_STRESS * np.abs(stresses).max() + rounding * noise)

    def _search_on(self, stresses: Array, tangents: Array) -> None:
        search = self.search
        search.iteration += 1
        if search.iteration == _ITERATIONS:
            self._give_up()
        search.radius = max(search.radius, (stresses.max() - stresses.min()) / self.scale.min())
        excess = stresses - stresses.sum() / len(stresses)
        work = excess @ search.step
        # Once a step has passed the least work along its line, that place is found by halving.
        if search.slope < 0 and work > -0.5 * search.slope:
            search.high, search.length = search.length, (search.low + search.length) / 2
        elif search.slope < 0 and work < 0.5 * search.slope and search.high > 0:
            search.low, search.length = search.length, (search.length + search.high) / 2
        else:
            step = self._newton(stresses, tangents, 0.0)
            if not excess @ step < 0:
                step = self._newton(stresses, np.abs(tangents), 0.0)
            size = max(np.abs(step).max(), TINY)
            search.base, search.step = self.shares, step * (min(size, search.radius) / size)
            search.slope, search.low, search.high, search.length = excess @ search.step, 0.0, 0.0, 1.0
            search.radius *= 2 if size > search.radius else 1
        self.shares = search.base + search.length * search.step

    @in_python
    def _give_up(self, first: int, last: int) -> None:
        raise ConvergenceError("The parts of a Series found no strains with one stress.").at(first)
