"""The sections at which hinges can form, and where their forces stand against their yield surfaces."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..base.arrays import Array, times
from ..base.resultants import FORCE_NAMES
from ..kernels.holders import Arrays, Mirror, Rows
from ..kernels.links import in_python, range_kernel
from ..kernels.special import each
from .yield_surface import DIFFERENCE_STEP, ON_SURFACE, Gauges, YieldSurface

NOTHING, VALUE, USAGE, FACE = range(4)
"""What a site can be asked. The `FACE` of a curved surface touches it on the ray through the forces."""

_FORCES = len(FORCE_NAMES)
# The kinds of surface that are none of the compiled curves.
_PLANE, _IN_PYTHON = -1, -2
# A curved site has room for this many faces. Two that differ by less than `_ALIKE` are of one smooth part.
_KEPT_FACES, _ALIKE = 9, 0.05
_RAY_ITERATIONS = 50


class Site(NamedTuple):
    """A hinge at `end` of the element `row`. Its section forces are `map` q, plus those of member loads."""

    row: int
    end: int
    surface: YieldSurface
    map: Array


class SiteLayout:
    """What never changes of the sites, with an axis for elements and one for their sites.

    Forces are divided by `scales`, so that curved surfaces of one form share a gauge. An unused site has
    infinite ones.
    """

    def __init__(self, sites: Sequence[Site], size: int) -> None:
        rows = np.array([site.row for site in sites])
        slots = np.arange(len(rows)) - np.searchsorted(rows, rows)
        surfaces = {id(site.surface): site.surface for site in sites}
        units = {key: surface.get_unit_form() for key, surface in surfaces.items()}
        self.gauges = Gauges([units[id(site.surface)][0] for site in sites])
        self.number = np.zeros((size, slots.max() + 1), int)
        self.number[rows, slots] = np.arange(len(rows))
        self.scales = np.full((*self.number.shape, _FORCES), np.inf)
        self.scales[rows, slots] = [units[id(site.surface)][1] for site in sites]
        self.ends = np.array([site.end for site in sites])[self.number]
        self.end_maps = np.zeros((size, 2, *sites[0].map.shape))
        self.end_maps[rows, self.ends[rows, slots]] = [site.map for site in sites]

    def at_sites(self, at_ends: Array) -> Array:
        return at_ends[np.arange(len(at_ends))[:, None], self.ends]  # type: ignore[no-any-return]

    def get_forces(self, force: Array, end_loads: Array) -> Array:
        """The section forces at each end."""
        return times(self.end_maps, force[:, None]) + end_loads

    def get_usage(self, forces: Array) -> Array:
        """How far each end has come towards its surfaces, on which this is 1."""
        scaled = (self.at_sites(forces) / self.scales).reshape(-1, _FORCES)
        usage = self.gauges.usage(self.number.ravel(), scaled).reshape(self.number.shape)
        return (usage[:, None] * (self.ends[:, None] == np.arange(2)[:, None])).max(axis=2)  # type: ignore[no-any-return]


class Sites(Rows):
    """A site's `forces` are `map` q + `offset`: the section forces times its `weights`.

    Its faces are the rows of `faces.normals` from `first` to before `last`. Those of a curved surface are its
    own, and follow the forces. `measure` answers each site's `question`, in `value` or in `normal` and
    `curvature`, which is the derivative of the normal by the forces.
    """

    row_axes = 2
    question: Any
    value: Any
    multiplier: Any

    def __init__(self, layout: SiteLayout) -> None:
        gauges, shape = layout.gauges.gauges, layout.number.shape
        index, is_used = layout.gauges.index[layout.number], np.isfinite(layout.scales).any(axis=2)
        self.size, self.end, self.layout = index.size, layout.ends, layout
        kinds, capacities = np.full(len(gauges), _PLANE), np.ones((len(gauges), _FORCES))
        curves: dict[type, Mirror] = {}
        for number, gauge in enumerate(gauges):
            if gauge.faces is None and (own := gauge.surface._get_compiled_capacities()) is not None:
                curves.setdefault(type(gauge.surface), Mirror(gauge.surface))
                kinds[number], capacities[number] = list(curves).index(type(gauge.surface)), own
            elif gauge.faces is None:
                kinds[number] = _IN_PYTHON
        self.curves, self.kind = tuple(curves.values()), np.where(is_used, kinds[index], _PLANE)
        self.calls_python, self.is_curved = _IN_PYTHON in self.kind.ravel().tolist(), self.kind != _PLANE
        self.weights = 1 / (layout.scales * capacities[index])
        self.sizes = (np.nan_to_num([gauge.sizes for gauge in gauges], posinf=0.0) / capacities)[index]
        self.map = layout.at_sites(layout.end_maps) * self.weights[..., None]
        planes = [np.zeros((0, _FORCES)) if gauge.faces is None else gauge.faces for gauge in gauges]
        bounds, curved = np.cumsum([0, *map(len, planes)]), self.is_curved.sum()
        self.first, self.last = bounds[index], np.where(is_used, bounds[index + 1], 0)
        self.first[self.is_curved] = bounds[-1] + _KEPT_FACES * np.arange(curved)
        self.faces = Arrays(normals=np.concatenate([*planes, np.zeros((_KEPT_FACES * curved, _FORCES))]))
        self.question, self.value, self.multiplier = np.zeros(shape, int), np.zeros(shape), np.zeros(shape)
        self.forces, self.offset, self.normal = np.zeros((3, *shape, _FORCES))
        self.curvature = np.zeros((*shape, _FORCES, _FORCES))

    def ask(self, question: int, force: Array) -> None:
        self.question, self.forces = question, self.map @ force + self.offset

    @range_kernel
    def measure(self) -> None:
        is_python_asked = False
        for site in each(self):
            if site.question != NOTHING and site.kind == _PLANE:
                site.value = max(site.find_worst_face(site.forces)[1], 0.0)
            elif site.question != NOTHING:
                is_python_asked = is_python_asked or site.kind == _IN_PYTHON
                for kind, curve in enumerate(self.curves):
                    if site.kind == kind:
                        site._measure_curve(curve)
        if self.calls_python and is_python_asked:
            self._measure_in_python()
        for site in each(self):
            site.question = NOTHING

    def find_worst_face(self, forces: Array) -> tuple[int, float]:
        """The face with the greatest value, and that value, which is NaN if the forces are."""
        worst, greatest = 0, 0.0
        for face in range(self.first, self.last):
            value = self.faces.normals[face] @ forces
            if not value <= greatest:
                worst, greatest = face, value
        return worst, greatest

    def _measure_curve(self, curve: Any) -> None:
        if self.question == VALUE:
            self.value = curve._value_of_shares(self.forces)
            return
        self.value, self.normal[:], self.curvature[:] = abs(self.forces).max(), 0.0, 0.0
        if not self.value > 0:
            return
        # Newton's method in the logarithms, in which a sum of powers is convex.
        point, slopes = np.zeros(_FORCES), np.zeros(_FORCES)
        for _ in range(_RAY_ITERATIONS):
            point[:] = self.forces / self.value
            value, slopes[:] = curve._value_of_shares(point), curve._slopes(point)
            if not abs(value - 1) > ON_SURFACE:
                break
            self.value *= value ** (value / (slopes @ point))
        self.normal = slopes / (slopes @ point)
        if self.question == FACE and self.multiplier > 0:
            hessian = np.zeros((_FORCES, _FORCES))
            for axis in range(_FORCES):
                if (step := DIFFERENCE_STEP * self.sizes[axis]) > 0:
                    ahead, behind = point.copy(), point.copy()
                    ahead[axis], behind[axis] = point[axis] + step, point[axis] - step
                    hessian[axis] = (np.array(curve._slopes(ahead)) - curve._slopes(behind)) / (2 * step)
            along = np.eye(_FORCES) - np.outer(point, self.normal)
            self.curvature = along.T @ (hessian + hessian.T) @ along / (2 * slopes @ point)

    @in_python
    def _measure_in_python(self, first: int, last: int) -> None:
        """Each of the users' surfaces is asked once, for all its sites."""
        rows = slice(first // self.kind.shape[1], last // self.kind.shape[1])
        questions = self.question[rows] * (self.kind[rows] == _IN_PYTHON)
        is_asked, question = questions != NOTHING, questions.max()
        places = first + np.flatnonzero(is_asked)
        for gauge, own in self.layout.gauges.split(self.layout.number[rows][is_asked]):
            at = divmod(places[own], self.kind.shape[1])
            if question == FACE:
                self.normal[at], self.curvature[at] = gauge.bending(self.forces[at])
            else:
                self.value[at] = (gauge.value if question == VALUE else gauge.usage)(self.forces[at])

    def take_face(self, keeps_others: bool) -> None:
        """Put the `normal` first among the faces. Those of other smooth parts may stay behind it."""
        normals, count = self.faces.normals, 0
        least = _ALIKE * np.linalg.norm(self.normal * self.sizes)
        for face in range(self.first, self.last if keeps_others else self.first):
            if np.linalg.norm((normals[face] - self.normal) * self.sizes) > least and normals[face].any():
                normals[self.first + count] = normals[face]
                count += 1
        count = min(count, _KEPT_FACES - 1)
        for face in range(self.first + count, self.first, -1):
            normals[face] = normals[face - 1]
        normals[self.first], self.last = self.normal, self.first + count + 1
