"""Laws that carry nothing in some range of strain."""

import attrs

from ..framework.base.errors import ModelError, shown
from ..framework.base.validation import (
    finite,
    flag,
    non_zero,
    optional,
    positive,
    read_only,
    validator,
)
from ..framework.kernels.fields import internal
from ..framework.material.law import MaterialLaw
from ..framework.material.strength import LawWithStrength
from .steel.plastic import as_hardening_ratio


@attrs.define
class TensionOnly(MaterialLaw):
    """stress = E max(strain, 0). The initial tangent is E."""

    E: float = attrs.field(validator=positive)

    def respond(self, strain: float) -> tuple[float, float]:
        return (self.E * strain, self.E) if strain >= 0 else (0.0, 0.0)


@attrs.define
class CompressionOnly(MaterialLaw):
    """stress = E min(strain, 0). The initial tangent is E."""

    E: float = attrs.field(validator=positive)

    def respond(self, strain: float) -> tuple[float, float]:
        return (self.E * strain, self.E) if strain <= 0 else (0.0, 0.0)


@attrs.define
class Gap(LawWithStrength):
    """No stress until the strain passes `gap`, then E (strain - gap).

    A negative gap closes in compression, and a positive one in tension; with a gap of zero, the sign of
    `fy` tells which. With `fy` it yields, and goes on with the modulus b E. Yielding widens the gap for
    good, unless it `recentres`: the contact then follows the strain back, as far as `gap`.
    Source: the object-model thesis, chapter 6.
    """

    E: float = attrs.field(validator=positive)
    gap: float = attrs.field(validator=finite, on_setattr=read_only)
    fy: float | None = attrs.field(default=None, validator=optional(non_zero), on_setattr=read_only)
    b: float = attrs.field(default=0.0, validator=validator(as_hardening_ratio))
    recentres: bool = attrs.field(default=False, kw_only=True, validator=flag)
    limit: float = attrs.field(init=False, repr=False)
    """The yield stress, with the sign of the closed gap's stress."""
    widening: float = internal(0.0)

    def __attrs_post_init__(self) -> None:
        if self.gap == 0 and self.fy is None:
            raise ModelError("A Gap of zero has no direction. Use TensionOnly or CompressionOnly.")
        if self.gap > 0 and self.fy is not None and self.fy < 0:
            raise ModelError(
                f"A Gap of {shown(self.gap)} closes in tension, so fy cannot be {shown(self.fy)}."
            )
        self.limit = float("inf") if self.fy is None else self.fy
        self.limit = -abs(self.limit) if self.gap < 0 else self.limit

    def respond(self, strain: float) -> tuple[float, float]:
        sense = 1.0 if self.limit > 0 else -1.0
        closure = sense * (strain - self.gap)
        if closure < self.widening:
            if self.recentres:
                self.recentre(closure)
            return 0.0, 0.0
        stress = self.E * (closure - self.widening)
        bound = (1 - self.b) * abs(self.limit) + self.b * self.E * closure
        if stress <= bound:
            return sense * stress, self.E
        self.widening = closure - bound / self.E
        return sense * bound, self.b * self.E

    def recentre(self, closure: float) -> None:
        self.widening = max(closure, 0.0)

    def _get_strength(self) -> None:
        """It works in one sense only."""


@attrs.define
class Brittle(MaterialLaw):
    """stress = E strain, until it first passes `fu` or -|fu_compression|. From then on it is zero.

    `fu_compression` defaults to `fu`. Source: the object-model thesis, chapter 6.
    """

    E: float = attrs.field(validator=positive)
    fu: float = attrs.field(validator=positive)
    fu_compression: float = attrs.field(default=attrs.Factory(lambda self: self.fu, True), validator=non_zero)
    is_broken: bool = internal(False)

    def respond(self, strain: float) -> tuple[float, float]:
        if not -abs(self.fu_compression) <= self.E * strain <= self.fu:
            self.is_broken = True
        return (0.0, 0.0) if self.is_broken else (self.E * strain, self.E)
