"""Which ends share their warping at a node, told by the names of their DOFs."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from itertools import count
from typing import NamedTuple

from ...framework.base.dofs import Dof

WARPING = ("shared", "free", "fixed")

_STRAIGHT = math.cos(math.radians(20)) - 1e-12
# A name always has one rule for supports, so each rule has a stem of its own.
_STEMS = {"by default": "warp", "by name": "warp.thin", "never": "warp.free", "always": "warp.fixed"}


class End(NamedTuple):
    """An element's end. `away` is its unit direction from the node, and `dof` a name that it must keep."""

    option: str | None
    warps: bool
    away: Sequence[float]
    dof: Dof | None


def _share(one: End, other: End) -> bool:
    options = {one.option, other.option}
    if options == {"shared"}:
        return True
    runs_on = -sum(a * b for a, b in zip(one.away, other.away)) >= _STRAIGHT
    return runs_on and None in options and "free" not in options


def _new_dof(ends: Sequence[End], taken: Collection[Dof | None]) -> Dof:
    options = {end.option for end in ends}
    rule = "by default" if any(end.warps for end in ends) else "by name"
    rule = "never" if "free" in options else "always" if "fixed" in options else rule
    names = (_STEMS[rule] + (f".{number}" if number > 1 else "") for number in count(1))
    return Dof(next(name for name in names if name not in taken), rule)


def name_warping(ends: Sequence[End]) -> list[Dof]:
    """The DOF of each of the ends that meet at a node."""
    group_of = list(range(len(ends)))
    for i, end in enumerate(ends):
        linked = {group_of[j] for j in range(i) if _share(end, ends[j])}
        group_of = [i if group in linked else group for group in group_of]
    taken, dofs = {end.dof for end in ends}, {}
    for group in dict.fromkeys(group_of):
        members = [end for end, own in zip(ends, group_of) if own == group]
        kept = [end.dof for end in members if end.dof is not None]
        is_fixed = any(end.option == "fixed" and end.dof is None for end in members)
        dofs[group] = kept[0] if kept and not is_fixed else _new_dof(members, taken)
        taken.add(dofs[group])
    return [end.dof or dofs[group] for end, group in zip(ends, group_of)]
