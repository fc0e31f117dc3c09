"""Curved yield surfaces. Source: Turkalj (2000), chapter 4."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Self

import attrs
import numpy as np

from ..framework.base.arrays import Array
from ..framework.base.errors import ModelError, shown
from ..framework.base.resultants import SectionForces
from ..framework.base.validation import as_instance, is_number
from ..framework.section.yield_surface import YieldSurface
from .capacities import PlasticCapacities

_NAMES = ("Np", "", "", "Tp", "Myp", "Mzp", "Bp")


def _check(instance: object, field: attrs.Attribute[float | None], value: object) -> None:
    if value is not None and not (is_number(value) and value > 0):
        raise ModelError(
            f"{field.name} of {type(instance).__name__} must be positive or None, not {shown(value)}."
        )


@attrs.frozen
class _Scaled(YieldSurface):
    """A function of the resultants divided by their capacities. None or infinity is no limit.

    `_value_of_shares` and its `_slopes` take seven arrays, or in a kernel seven numbers.
    """

    def __attrs_post_init__(self) -> None:
        if not np.isfinite(self._capacities()).any():
            raise ModelError(f"{type(self).__name__} needs at least one finite capacity.")

    @classmethod
    def from_capacities(cls, capacities: PlasticCapacities) -> Self:
        given = attrs.asdict(as_instance(capacities, "capacities", PlasticCapacities))
        return cls(**{name: given[name] for name in attrs.fields_dict(cls) if name in given})

    def _capacities(self) -> list[float]:
        own = attrs.fields_dict(type(self))
        return [(getattr(self, name) if name in own else None) or math.inf for name in _NAMES]

    def _shares(self, forces: Sequence[Array]) -> SectionForces[Array]:
        return SectionForces(*(each / size for each, size in zip(forces, self._capacities())))

    def get_value(self, forces: SectionForces[Array]) -> Array:
        return self._value_of_shares(self._shares(forces))

    def get_gradient(self, forces: SectionForces[Array]) -> SectionForces[Array] | None:
        if type(self).get_value is not _Scaled.get_value:  # a subclass with a function of its own
            return None
        return self._shares(self._slopes(self._shares(forces)))

    def _value_of_shares(self, shares: Sequence[Array]) -> Array:
        raise NotImplementedError

    def _slopes(self, shares: Sequence[Array]) -> Sequence[Array]:
        raise NotImplementedError

    def _get_compiled_capacities(self) -> list[float] | None:
        return self._capacities() if type(self).__module__ == __name__ else None

    def get_unit_form(self) -> tuple[YieldSurface, Array]:
        if type(self).__module__ != __name__:
            return super().get_unit_form()
        sizes = dict(zip(_NAMES, self._capacities()))
        unit = type(self)(**{name: 1.0 for name, size in sizes.items() if name and size < math.inf})
        return unit, np.nan_to_num(self._capacities(), posinf=1.0)


@attrs.frozen
class OrbisonLimit(_Scaled):
    """Orbison's surface for light and medium I-sections, with torque and bimoment:

        1.15 p^2 + mz^2 + my^4 + 3.67 p^2 mz^2 + 3 p^6 my^2 + 4.65 mz^4 my^2 + t^2 + b^2 <= 1

    Here p = N/Np, mz = Mz/Mzp for the strong axis, my = My/Myp, t = T/Tp and b = B/Bp. A capacity that is
    not given is infinite. Axial force alone yields at 0.933 Np.
    """

    Np: float | None = attrs.field(default=None, kw_only=True, validator=_check)
    Mzp: float | None = attrs.field(default=None, kw_only=True, validator=_check)
    Myp: float | None = attrs.field(default=None, kw_only=True, validator=_check)
    Tp: float | None = attrs.field(default=None, kw_only=True, validator=_check)
    Bp: float | None = attrs.field(default=None, kw_only=True, validator=_check)

    def _value_of_shares(self, shares: Sequence[Array]) -> Array:
        p, _, _, t, y, z, b = shares
        p2, z2, y2 = p * p, z * z, y * y
        normal = p2 * (1.15 + 3.67 * z2) + z2 + y2 * (y2 + 3 * p2 * p2 * p2 + 4.65 * z2 * z2)
        value: Array = normal + t * t + b * b
        return value

    def _slopes(self, shares: Sequence[Array]) -> Sequence[Array]:
        p, _, _, t, y, z, b = shares
        p2, z2, y2 = p * p, z * z, y * y
        by_y = y * (4 * y2 + 6 * p2 * p2 * p2 + 9.3 * z2 * z2)
        by_z = z * (2 + 7.34 * p2 + 18.6 * z2 * y2)
        return p * (2.3 + 7.34 * z2 + 18 * p2 * p2 * y2), 0 * p, 0 * p, 2 * t, by_y, by_z, 2 * b


@attrs.frozen
class ParabolicLimit(_Scaled):
    """(N/Np)^2 + |Mz|/Mzp <= 1, which is exact for a rectangle in plane bending."""

    Np: float | None = attrs.field(default=None, kw_only=True, validator=_check)
    Mzp: float | None = attrs.field(default=None, kw_only=True, validator=_check)

    def _value_of_shares(self, shares: Sequence[Array]) -> Array:
        p, _, _, _, _, z, _ = shares
        value: Array = p * p + abs(z)
        return value

    def _slopes(self, shares: Sequence[Array]) -> Sequence[Array]:
        p, _, _, _, _, z, _ = shares
        return 2 * p, 0 * p, 0 * p, 0 * p, 0 * p, np.sign(z), 0 * p


@attrs.frozen
class EllipticLimit(_Scaled):
    """(T/Tp)^2 + (My/Myp)^2 + (Mz/Mzp)^2 <= 1. A capacity that is not given is infinite."""

    Mzp: float | None = attrs.field(default=None, kw_only=True, validator=_check)
    Myp: float | None = attrs.field(default=None, kw_only=True, validator=_check)
    Tp: float | None = attrs.field(default=None, kw_only=True, validator=_check)

    def _value_of_shares(self, shares: Sequence[Array]) -> Array:
        _, _, _, t, y, z, _ = shares
        value: Array = t * t + y * y + z * z
        return value

    def _slopes(self, shares: Sequence[Array]) -> Sequence[Array]:
        return [2 * each for each in shares]
