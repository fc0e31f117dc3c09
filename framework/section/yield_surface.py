"""The abstract yield surface. Its arrays hold N, Vy, Vz, T, My, Mz and B along their last axis."""

from __future__ import annotations

import copy
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Any, overload

import numpy as np

from ..base.arrays import Array, Numbers, congruent, transposed
from ..base.errors import ModelError, unanswered
from ..base.resultants import FORCE_NAMES, SectionForces
from ..base.storable import stored
from ..base.validation import as_instance
from ..stacks.stack import distinct

# The step of a central difference, as a share of the capacity: near the cube root of round-off.
DIFFERENCE_STEP = 1e-5
# Scaled forces are on the surface when the logarithm of its value is below this, which is round-off.
ON_SURFACE = 1e-14


class YieldSurface:
    """The limit of a section's forces: a convex surface around zero.

    A subclass answers one of two messages. A polytope gives `get_faces`. A curved surface gives `get_value`,
    and may add `get_gradient`. Moments are taken about the section's `centroid` if it has one, and the
    torque about its `shear_centre`. A surface must not change once a section carries it.
    """

    def get_faces(self) -> Array | Sequence[Numbers] | None:
        """A polytope's faces, as rows a with a . (N, Vy, Vz, T, My, Mz, B) <= 1. None if it is curved."""
        return None

    def get_value(self, forces: SectionForces[Array]) -> Array:
        """Below 1 inside, and 1 on the surface. Each of `forces.N`, `forces.Mz`, ... is an array."""
        faces = self.get_faces()
        if faces is None:
            raise unanswered(self, "get_value() or get_faces", "a yield surface")
        value: Array = (np.stack(np.broadcast_arrays(*forces), axis=-1) @ np.asarray(faces).T).max(axis=-1)
        return value

    def get_gradient(self, forces: SectionForces[Array]) -> Array | Sequence[float | Array] | None:
        """The seven derivatives of `get_value`. With None, the default, they are found by differences."""
        return None

    def get_unit_form(self) -> tuple[YieldSurface, Array]:
        """A surface that others may share, and the seven numbers by which to divide the forces for it."""
        return self, np.ones(len(FORCE_NAMES))

    def _get_compiled_capacities(self) -> list[float] | None:
        """If kernels may call `_value_of_shares` and `_slopes`: what divides the forces for those."""
        return None

    @overload
    def get_usage(self, forces: Sequence[float]) -> float: ...

    @overload
    def get_usage(self, forces: Array | Sequence[Numbers]) -> Array: ...

    @overload
    def get_usage(self, forces: Sequence[float | Numbers]) -> float | Array: ...

    def get_usage(self, forces: Array | Sequence[float | Numbers]) -> float | Array:
        """The number by which `SectionForces` must be divided to lie on the surface."""
        stacked = np.stack(np.broadcast_arrays(*SectionForces(*forces)), axis=-1).astype(float)
        return Gauge(self).usage(stacked.reshape(-1, len(FORCE_NAMES))).reshape(stacked.shape[:-1])[()]


def as_surface(value: object, what: str) -> YieldSurface | None:
    return None if value is None else as_instance(value, what, YieldSurface)


def face(**coefficients: float) -> list[float]:
    return [coefficients.get(name, 0.0) for name in FORCE_NAMES]


@stored("Box", "limits")
class Box(YieldSurface):
    """Independent limits, as a mapping from a resultant to its least and its greatest value."""

    def __init__(self, limits: dict[str, tuple[float, float]]) -> None:
        self.limits = limits

    def get_faces(self) -> Array:
        rows = [
            face(**{n: 1 / each}) for n, pair in self.limits.items() for each in pair if np.isfinite(each)
        ]
        return np.reshape(rows, (-1, len(FORCE_NAMES)))


class Gauge:
    """Measures forces, a row each, against one surface. `faces` is None for a curved one.

    `sizes` has the capacity in each resultant alone, and infinity where there is none.
    """

    def __init__(self, surface: YieldSurface) -> None:
        self.surface, faces, kind = surface, surface.get_faces(), type(surface).__name__
        self.faces: Any = None if faces is None else np.asarray(faces, float)
        if self.faces is not None:
            if self.faces.shape[1:] != (len(FORCE_NAMES),) or not len(self.faces):
                raise ModelError(f"{kind}.get_faces() must return one or more rows of seven numbers.")
            inverse = np.abs(self.faces).max(axis=0)
        elif not self.value(np.zeros((1, len(FORCE_NAMES))))[0] < 1:
            raise ModelError(f"The value of {kind} must be below 1 where there is no force.")
        else:
            axes = np.eye(len(FORCE_NAMES))
            inverse = self.usage(np.r_[axes, -axes]).reshape(2, -1).max(axis=0)
        if not (np.isfinite(inverse).all() and inverse.any()):
            raise ModelError(f"{kind} must set a finite limit to at least one resultant.")
        self.limited = np.flatnonzero(inverse)
        self.sizes = np.full(len(FORCE_NAMES), np.inf)
        self.sizes[self.limited] = 1 / inverse[self.limited]

    def value(self, forces: Array) -> Array:
        with np.errstate(over="ignore", invalid="ignore"):
            return np.broadcast_to(self.surface.get_value(SectionForces(*forces.T)), len(forces))

    def usage(self, forces: Array) -> Array:
        """The divisor that brings each row to the surface; zero if no multiple of it ever yields."""
        if self.faces is not None:
            return np.maximum((forces @ self.faces.T).max(axis=1), 0.0)  # type: ignore[no-any-return]
        # Near the surface, a few secants in the logarithms are enough.
        with np.errstate(all="ignore"):
            old, before = np.zeros(len(forces)), np.log(self.value(forces))
            new = before / 2
            for _ in range(7):
                now = np.log(self.value(forces * np.exp(-new)[:, None]))
                is_open = np.abs(now) > ON_SURFACE
                if not is_open.any():
                    break
                old, new, before = new, np.where(is_open, new - now * (new - old) / (now - before), new), now
            usage: Array = np.where(forces.any(axis=1), np.exp(new), 0.0)
        left = np.flatnonzero((is_open | ~np.isfinite(now)) & forces.any(axis=1))
        if len(left):
            usage[left] = self._bisected(forces[left])
        return usage

    def _bisected(self, forces: Array) -> Array:
        """Bisection of the logarithm needs no scale. Once the bracket is narrow, secants finish the work."""
        low, high = np.full(len(forces), -70.0), np.full(len(forces), 70.0)
        for _ in range(16):
            middle = (low + high) / 2
            inside = self.value(forces * np.exp(-middle)[:, None]) <= 1
            low, high = np.where(inside, low, middle), np.where(inside, middle, high)
        old, new = low, high
        before = self.value(forces * np.exp(-old)[:, None])
        for _ in range(4):
            now = self.value(forces * np.exp(-new)[:, None])
            with np.errstate(all="ignore"):
                step = np.nan_to_num((1 - now) * (new - old) / (now - before), posinf=0.0, neginf=0.0)
            old, new, before = new, np.clip(new + step, low, high), now
        return np.where(low > -70, np.exp(new), 0.0)

    def gradient(self, forces: Array) -> Array:
        given, gradient = self.surface.get_gradient(SectionForces(*forces.T)), np.zeros_like(forces)
        if given is not None:
            for column, each in zip(gradient.T, given, strict=True):
                column[:] = each
            return gradient
        gradient[:, self.limited] = self.differences(self.value, forces)
        return gradient

    def differences(self, function: Callable[[Array], Array], forces: Array) -> Array:
        """The central differences of a function of rows, with a second axis for the `limited` resultants."""
        sizes = DIFFERENCE_STEP * self.sizes[self.limited]
        shifts = np.eye(len(FORCE_NAMES))[self.limited] * sizes[:, None]
        values = function(
            (forces[:, None] + np.array([shifts, -shifts])[:, None]).reshape(-1, len(FORCE_NAMES))
        )
        ahead, behind = values.reshape(2, len(forces), len(sizes), *values.shape[1:])
        return (ahead - behind) / (2 * sizes.reshape(-1, *[1] * (values.ndim - 1)))  # type: ignore[no-any-return]

    def touching(self, forces: Array) -> Array:
        """The face that touches the surface where the ray through each row meets it; or zeros."""
        if self.faces is not None:
            return self.faces[(forces @ self.faces.T).argmax(axis=1)]  # type: ignore[no-any-return]
        return self._contact(forces)[1]

    def _contact(self, forces: Array) -> tuple[Array, Array, Array]:
        """The points on a curved surface, their faces, and what turns a gradient into a face."""
        usage = self.usage(forces)[:, None]
        points = forces / np.where(usage > 0, usage, np.inf)
        gradient = self.gradient(points)
        factor = 1 / np.where(usage > 0, (gradient * points).sum(axis=1, keepdims=True), np.inf)
        return points, factor * gradient, factor

    def bending(self, forces: Array) -> tuple[Array, Array]:
        """`touching` for a curved surface, and its derivative by the forces on the surface."""
        points, faces, factor = self._contact(forces)
        hessian = np.zeros((*forces.shape, len(FORCE_NAMES)))
        hessian[:, self.limited] = self.differences(self.gradient, points)
        along = np.eye(len(FORCE_NAMES)) - points[:, :, None] * faces[:, None]
        return faces, congruent(along, (hessian + transposed(hessian)) / 2) * factor[..., None]

    def get_outer_faces(self) -> Array:
        """A polytope's own faces, or a few that enclose a curved surface."""
        if self.faces is not None:
            return self.faces  # type: ignore[no-any-return]
        axes = np.eye(len(FORCE_NAMES))[self.limited] * self.sizes[self.limited, None]
        rays = np.r_[axes, -axes]
        return self.touching(rays[self.usage(rays) > 0])


class Gauges:
    """The surfaces of many places. `index` has each place's gauge; equal frozen surfaces share one."""

    def __init__(self, surfaces: Sequence[YieldSurface]) -> None:
        unlike, index = distinct(surfaces)
        known: dict[Hashable, tuple[int, YieldSurface]] = {}
        numbers = [known.setdefault(_key(each), (len(known), each))[0] for each in unlike]
        self.gauges = [Gauge(each) for _, each in known.values()]
        self.index = np.array(numbers, int)[index]
        self.is_curved = np.array([each.faces is None for each in self.gauges], bool)[self.index]

    def chosen(self, places: Array) -> Gauges:
        own = copy.copy(self)
        own.index, own.is_curved = self.index[places], self.is_curved[places]
        return own

    def split(self, places: Array) -> Iterator[tuple[Gauge, Array]]:
        """Each gauge, with the positions in `places` that it serves."""
        if len(self.gauges) == 1 and len(places):
            yield self.gauges[0], np.arange(len(places))
            return
        order = np.argsort(self.index[places], kind="stable")
        numbers, starts = np.unique(self.index[places[order]], return_index=True)
        for number, own in zip(numbers, np.split(order, starts[1:])):
            yield self.gauges[number], own

    def usage(self, places: Array, forces: Array) -> Array:
        """`forces` has a row, or a block of rows, for each of `places`."""
        usage = np.zeros(forces.shape[:-1])
        for gauge, own in self.split(places):
            usage[own] = gauge.usage(forces[own].reshape(-1, len(FORCE_NAMES))).reshape(usage[own].shape)
        return usage

    def are_within(self, places: Array, forces: Array) -> bool:
        """Whether no `usage` exceeds 1, which takes no iteration to tell."""
        for gauge, own in self.split(places):
            rows = forces[own].reshape(-1, len(FORCE_NAMES))
            if not ((gauge.value(rows) if gauge.faces is None else rows @ gauge.faces.T) <= 1).all():
                return False
        return True


def _key(surface: YieldSurface) -> Hashable:
    try:
        hash(surface)
    except TypeError:
        return id(surface)
    return surface
