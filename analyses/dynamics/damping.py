"""Viscous damping of a whole model."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import TypedDict, Unpack

import attrs
import numpy as np

from ...framework.base.arrays import Array, Numbers
from ...framework.base.errors import ModelError, shown
from ...framework.base.validation import (
    as_instance,
    as_items,
    as_non_negative,
    as_positive,
    non_negative,
    one_of,
)
from ...framework.element.element import Element
from ...framework.element.member import Member, Target, elements_of
from ...framework.structure.structure import Structure
from ...framework.structure.wiring import Blocks, MatrixSum

# A term's part of a damping ratio may fall this far below zero by round-off.
_RATIO_ROUND_OFF = 1e-12

_STIFFNESSES = ("initial", "elastic", "committed", "current")


def _as_excluded(value: Iterable[Target]) -> tuple[Target, ...]:
    items = as_items(value, "exclude of Rayleigh")
    return tuple(as_instance(each, "What Rayleigh excludes", (Element, Member, str)) for each in items)


class RayleighOptions(TypedDict, total=False):
    on: str
    exclude: Iterable[Target]


@attrs.frozen
class Rayleigh:
    """C = `mass` M + `stiffness` K, so that a mode has the damping ratio mass / 2w + stiffness w / 2.

    K is the stiffness named by `on`: "initial", "committed" at the start of each step, "current" at each
    iteration, or "elastic", the initial one turned with the elements. The elements and members in
    `exclude` add to neither term.
    """

    mass: float = attrs.field(default=0.0, validator=non_negative)
    stiffness: float = attrs.field(default=0.0, validator=non_negative)
    on: str = attrs.field(default="initial", kw_only=True, validator=one_of(*_STIFFNESSES))
    exclude: tuple[Target, ...] = attrs.field(default=(), kw_only=True, converter=_as_excluded)

    @classmethod
    def from_periods(
        cls, first: float, second: float, *, ratio: float | Numbers, **options: Unpack[RayleighOptions]
    ) -> Rayleigh:
        """The damping `ratio`, such as 0.05, at two periods. A pair gives each period its own."""
        low, high = (2 * math.pi / as_positive(period, "A period") for period in (first, second))
        ratios = as_items(ratio, "ratio", 2) if np.ndim(ratio) else (ratio, ratio)
        one, other = (as_non_negative(each, "A damping ratio") for each in ratios)
        if max(one, other) > 1:
            raise ModelError(f"A damping ratio is a share of critical, such as 0.05, and not {shown(ratio)}.")
        if one != other and low == high:
            raise ModelError(f"One period cannot have the two damping ratios {shown(ratio)}.")
        stiffness = 2 * other / (low + high) + (one != other and 2 * low * (other - one) / (high**2 - low**2))
        mass = 2 * one * low - stiffness * low**2
        if min(mass / low, stiffness * low) < -_RATIO_ROUND_OFF:
            raise ModelError(
                f"The ratios {shown(ratio)} at these periods would give some modes negative damping."
            )
        return cls(max(mass, 0.0), max(stiffness, 0.0), **options)

    def get_excluded(self, structure: Structure) -> list[Element]:
        """The excluded elements that the domain still has. One that it never had is an error."""
        domain, elements = structure.domain, list[Element]()
        for target in self.exclude:
            if target in domain.elements or target in domain.members or not structure.has_had(target):
                found = domain.find(target)
                elements += elements_of(found)
            elif isinstance(target, Member):
                elements += [each for each in target.elements if each in domain.elements]
        return elements

    def get_shares(self, structure: Structure) -> list[Array]:
        """For each group, one for the rows that take part and zero for the others."""
        shares = {group: group.active * 1.0 for group in structure.groups}
        for element in self.get_excluded(structure):
            group, row = structure.rows[element]
            shares[group][row] = 0.0
        return [share[:, None, None] for share in shares.values()]

    def get_mass_part(self, structure: Structure, shares: list[Array], mass: Array) -> Array:
        if not (self.exclude and self.mass):
            return self.mass * mass
        left_out = []
        for group, share in zip(structure.groups, shares):
            own = group.stack.get_mass()
            own = 0 * group.stack.get_initial_tangent() if own is None else group.masked(own)
            left_out.append(own * (1 - share))
        damping: Array = self.mass * (mass - structure.equations.assembly.matrix(left_out))
        return damping

    def get_stiffness_part(self, structure: Structure, shares: list[Array]) -> Array:
        assembly = structure.equations.assembly
        if self.on == "initial":
            parts = [
                group.stack.get_initial_tangent() * share for group, share in zip(structure.groups, shares)
            ]
            return self.stiffness * assembly.matrix(parts)
        structure.assembler.follow_changes()
        for blocks in self._get_blocks(
            structure, shares, target := MatrixSum(np.zeros(len(assembly.full.rows)))
        ):
            blocks.add()
        return target.values

    def _get_blocks(self, structure: Structure, shares: list[Array], target: MatrixSum) -> list[Blocks]:
        """Asymmetry that only an approximation causes would let the damping feed energy in."""
        rows = [self.stiffness * share.reshape(-1) for share in shares]
        return structure.assembler.get_blocks("elastic" if self.on == "elastic" else "stable", target, rows)
