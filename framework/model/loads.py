"""Loads, load cases and their combinations; loads on nodes."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from typing import Literal, Protocol

import attrs
import numpy as np

from ..base.arrays import Array, Numbers
from ..base.dofs import MOTIONS
from ..base.errors import ModelError
from ..base.validation import (
    as_direction,
    as_finite,
    as_instance,
    as_items,
    as_vector,
    finite,
    instance_of,
    is_number,
    one_of,
    optional,
    read_only,
    settle,
)
from ..element.element import Element, SpanLoad
from ..element.node import Node, NodeLike
from .constraints import Constraint
from .model import Model

# A lever is at right angles to its moment if the cosine between them is below this.
_RIGHT_ANGLE = 1e-6

LOAD_COMPONENTS = ("fx", "fy", "fz", "mx", "my", "mz")
_TURNING_SHARE = {"semitangential": 0.5, "axial": 0.0, "tangential": 1.0, "quasi-tangential": 0.0}


NO_VECTOR = (0.0, 0.0, 0.0)

TimeFunction = Callable[[float], float | np.number | np.bool_ | Array]
"""A `TimeTable`, or any function that gives one number for a time."""


class GroundAcceleration(Protocol):
    """A `GroundMotion`, as an analysis uses it."""

    @property
    def direction(self) -> str | Numbers: ...
    @property
    def vector(self) -> tuple[float, ...]: ...
    @property
    def dt(self) -> float | None: ...
    @property
    def end(self) -> float | None: ...
    def get_acceleration(self, time: float) -> float: ...


class LoadReceiver(Protocol):
    """The pattern that a load enters itself into."""

    @property
    def domain(self) -> Model: ...

    def add_forces(self, node: NodeLike, values: Iterable[tuple[str, float]]) -> None:
        """Generalised forces on a node, as pairs of DOF and value. "warp.*" is a family's only DOF."""

    def add_follower(
        self,
        node: NodeLike,
        *,
        arm: Numbers = NO_VECTOR,
        force: Numbers = NO_VECTOR,
        turning: Numbers = NO_VECTOR,
        moment: Numbers = NO_VECTOR,
    ) -> None:
        """How a moment, entered through `add_forces`, changes as its node turns. See `Followers`."""

    def add_member_load(self, element: Element, load: SpanLoad, factor: float) -> None: ...

    def add_displacement(self, node: NodeLike, dof: str, value: float) -> None: ...

    def add_gap(self, constraint: Constraint | str, value: float) -> None: ...

    def add_timed(self, loads: LoadCase, function: TimeFunction) -> None: ...

    def add_ground_motion(self, motion: GroundAcceleration, factor: float) -> None: ...


class Load(ABC):
    """Something that acts on a domain. Loads add and scale: `1.35 * dead + 1.5 * wind`."""

    __array_ufunc__ = None

    @abstractmethod
    def apply(self, pattern: LoadReceiver, factor: float) -> None:
        """Enter `factor` times this load into `pattern`, or pass it on to other loads."""

    def __mul__(self, factor: float) -> LoadCase:
        if not is_number(factor):
            return NotImplemented
        return LoadCase(f"{factor:g} ({_label(self)})", [self], factor=factor)

    __rmul__ = __mul__

    def __truediv__(self, divisor: float) -> LoadCase:
        return self * (1 / divisor)

    def __neg__(self) -> LoadCase:
        return self * -1

    def __add__(self, other: Loads | Literal[0]) -> LoadCase:
        if isinstance(other, int) and other == 0:  # the start of sum()
            return as_case(self)
        parts = [part for each in (self, as_case(other)) for part in _summands(each)]
        return LoadCase(" + ".join(map(_label, parts)), parts)

    __radd__ = __add__

    def __sub__(self, other: Loads) -> LoadCase:
        return self + -as_case(other)


Loads = Load | Iterable[Load] | None
"""A load, a load case, several of them, or none."""


def _label(load: Load) -> str:
    return load.name if isinstance(load, LoadCase) else type(load).__name__


def _summands(load: Load) -> Iterable[Load]:
    """A sum's own parts, so that a long sum stays flat."""
    is_sum = isinstance(load, LoadCase) and load.factor == 1 and " + " in load.name
    return load.loads if is_sum else [load]  # type: ignore[attr-defined]


def _as_loads(value: Load | Iterable[Load]) -> tuple[Load, ...]:
    loads = (value,) if isinstance(value, Load) else as_items(value, "The loads")
    return tuple(as_instance(load, "Each load", Load) for load in loads)


@attrs.define(eq=False, on_setattr=read_only)
class LoadCase(Load):
    """A named group of loads or of other cases, times `factor`."""

    name: str = attrs.field(validator=instance_of(str))
    loads: tuple[Load, ...] = attrs.field(converter=_as_loads, repr=lambda loads: f"<{len(loads)} loads>")
    factor: float = attrs.field(default=1.0, kw_only=True, validator=finite)

    def apply(self, pattern: LoadReceiver, factor: float) -> None:
        for load in self.loads:
            load.apply(pattern, factor * self.factor)


def as_case(loads: Loads) -> LoadCase:
    """A case from a case, a load, a list of them, or None."""
    if isinstance(loads, LoadCase):
        return loads
    return LoadCase(_label(loads) if isinstance(loads, Load) else "loads", () if loads is None else loads)


def _as_dof_values(value: Mapping[str, float]) -> dict[str, float]:
    if type(value) is dict and not value:  # as for nearly every load
        return {}
    return {
        as_instance(dof, "Each DOF of on", str): as_finite(each, f"The value on {dof}")
        for dof, each in as_instance(value, "on", dict).items()
    }


@attrs.define(eq=False, on_setattr=read_only)
class NodalLoad(Load):
    """Forces and moments on a node, in global directions.

    `bimoment` acts on the node's warping, and `on={"name": value}` on any DOF. The force keeps its direction
    and acts at the end of the rigid arm `offset`, which turns with the node. `moment` says what becomes of
    the moment M when the node turns by Q: "semitangential" (M + Q M)/2, "axial" M, "tangential" Q M, or
    "quasi-tangential", a pair of fixed forces on the arm `lever`. Source: Turkalj (2000), chapter 3.
    """

    node: Node | str = attrs.field(validator=instance_of(Node, str))
    fx: float = attrs.field(default=0.0, kw_only=True, validator=finite)
    fy: float = attrs.field(default=0.0, kw_only=True, validator=finite)
    fz: float = attrs.field(default=0.0, kw_only=True, validator=finite)
    mx: float = attrs.field(default=0.0, kw_only=True, validator=finite)
    my: float = attrs.field(default=0.0, kw_only=True, validator=finite)
    mz: float = attrs.field(default=0.0, kw_only=True, validator=finite)
    bimoment: float = attrs.field(default=0.0, kw_only=True, validator=finite)
    on: dict[str, float] = attrs.field(factory=dict, kw_only=True, converter=_as_dof_values)
    offset: Numbers | None = attrs.field(default=None, kw_only=True)
    moment: str = attrs.field(default="semitangential", kw_only=True, validator=one_of(*_TURNING_SHARE))
    lever: Numbers | None = attrs.field(default=None, kw_only=True)

    def __attrs_post_init__(self) -> None:
        if self.offset is not None:
            settle(self, offset=as_vector(self.offset, "offset of NodalLoad"))
        if (self.lever is None) == (self.moment == "quasi-tangential"):
            raise ModelError("A quasi-tangential moment needs a lever, and no other kind takes one.")
        if self.lever is not None:
            lever, moment = as_direction(self.lever, "lever of NodalLoad"), (self.mx, self.my, self.mz)
            if abs(np.dot(lever, moment)) > _RIGHT_ANGLE * np.linalg.norm(moment):
                raise ModelError(
                    f"The lever {self.lever} must be at right angles to its moment {moment}, not parallel "
                    "or oblique: a pair of forces has no moment about its own arm."
                )
            settle(self, lever=lever)

    def apply(self, pattern: LoadReceiver, factor: float) -> None:
        values = [factor * each for each in (self.fx, self.fy, self.fz, self.mx, self.my, self.mz)]
        if self.offset is not None or any(values[3:]):
            force, moment = np.array(values[:3]), np.array(values[3:])
            pattern.add_follower(self.node, moment=moment, turning=_TURNING_SHARE[self.moment] * moment)
            if self.lever is not None:
                pattern.add_follower(self.node, arm=self.lever, force=np.cross(moment, self.lever))
            if self.offset is not None:
                couple = np.cross(self.offset, force)
                pattern.add_follower(self.node, arm=self.offset, force=force, moment=couple)
                values[3:] = moment + couple
        pattern.add_forces(self.node, zip((*MOTIONS, "warp.*"), (*values, factor * self.bimoment)))
        if self.on:
            pattern.add_forces(self.node, ((dof, factor * value) for dof, value in self.on.items()))


@attrs.define(eq=False, on_setattr=read_only)
class PrescribedDisplacement(Load):
    """Moves a support, from where it is when the analysis starts. `on={"name": value}` moves other DOFs."""

    node: Node | str = attrs.field(validator=instance_of(Node, str))
    ux: float | None = attrs.field(default=None, kw_only=True, validator=optional(finite))
    uy: float | None = attrs.field(default=None, kw_only=True, validator=optional(finite))
    uz: float | None = attrs.field(default=None, kw_only=True, validator=optional(finite))
    rx: float | None = attrs.field(default=None, kw_only=True, validator=optional(finite))
    ry: float | None = attrs.field(default=None, kw_only=True, validator=optional(finite))
    rz: float | None = attrs.field(default=None, kw_only=True, validator=optional(finite))
    on: dict[str, float] = attrs.field(factory=dict, kw_only=True, converter=_as_dof_values)

    def apply(self, pattern: LoadReceiver, factor: float) -> None:
        for dof, value in [*((dof, getattr(self, dof)) for dof in MOTIONS), *self.on.items()]:
            if value is not None:
                pattern.add_displacement(self.node, dof, factor * value)


@attrs.define(eq=False, on_setattr=read_only)
class PrescribedGap(Load):
    """Gives a constraint of one equation a right-hand side: sum(coefficient u) = value."""

    constraint: Constraint | str = attrs.field(validator=instance_of(Constraint, str))
    value: float = attrs.field(validator=finite)

    def apply(self, pattern: LoadReceiver, factor: float) -> None:
        pattern.add_gap(self.constraint, factor * self.value)
