"""The energies of the elements of one group, from the arrays of a State."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..base.arrays import Array, diagonals, times
from ..base.errors import unanswered
from ..element.integration import Stations, gauss_rule
from .span import Span
from .span_hinges import kinks_of
from .state_arrays import GroupArrays, StateArrays

# The columns of the strain energy are N, Vy, Vz, T, My, Mz, B and one for elements without sections.
_TORQUE, _BIMOMENT, _OTHER = 3, 6, 7
# A motion is rigid if its singular value of the scaled stiffness is below this share of the largest.
_RIGID_MOTION = 1e-12
# The step of the difference that gives a slope, as a share of the length.
_SLOPE_NUDGE = 1e-7


def _dot(first: Array, second: Array) -> Array:
    product: Array = (first * second).reshape(len(first), -1).sum(axis=1)
    return product


class GroupEnergy:
    """Arrays with a row an element, valid in `rows`. `before` is the same group one State earlier.

    `end_work` and `member_work` are those of the end forces and the member loads at their full value.
    """

    def __init__(self, state: StateArrays, number: int, rows: Array, before: GroupEnergy | None) -> None:
        arrays = self.arrays = GroupArrays(state, number)
        self.before, self.kind = before, state.layout.groups[number].kind
        self.forces, self.u = arrays["end_forces"], arrays["disp"]
        self.end_work, self.member_work = _dot(self.forces, self.u), np.zeros(len(self.u))
        self.strain, self.is_loaded = np.zeros((len(self.u), 8)), np.zeros(len(self.u), bool)
        self.is_grounded = "is_grounded" in arrays
        self.spans: dict[int, Span] = {}
        if "strain_energy" in arrays:
            self.strain[:, _OTHER], self.member_work = arrays["strain_energy"], arrays["load_work"]
            self.is_loaded = self.member_work != 0
        elif "section_stress" in arrays:
            self._sum_sections()
            self._follow_spans(rows)
        elif "initial_stiffness" in arrays:
            self.flexibility: Array = before.flexibility if before else _inverse(arrays["initial_stiffness"])
            self.strain[:, _OTHER] = _dot(self.forces, times(self.flexibility, self.forces)) / 2
        else:
            raise unanswered(self.kind, "get_layout", "an energy result")
        if before is not None:
            before.before = None

    def _sum_sections(self) -> None:
        arrays, selector = self.arrays, self.arrays["selector"]
        self.stress = arrays["section_stress"]
        if "warps" in arrays:  # their `flexibility` leaves out twist and warping
            self.flexibility = (
                self.before.flexibility if self.before else _inverse(arrays["section_stiffness"])
            )
        else:
            self.flexibility = arrays["flexibility"]
        self.weights = (arrays["weights"] * arrays["length"][:, None])[..., None]
        elastic = times(self.flexibility, self.stress)
        self.inelastic = arrays["section_strain"] - elastic
        # A selector's row ends at its own resultant. Those of the bimoment and the Wagner term are empty.
        further, has_row = iter([_BIMOMENT, _TORQUE]), selector[0, 0].any(axis=1)
        self.columns = [np.flatnonzero(row)[-1] if row.any() else next(further) for row in selector[0, 0]]
        self.strain = (self.weights * self.stress * elastic).sum(axis=1) @ np.eye(8)[self.columns] / 2
        if "imposed_rows" in arrays:
            imposed = np.zeros((len(self.u), 6))
            imposed[arrays["imposed_rows"]] = arrays["imposed_strain"]
            self.inelastic -= (
                imposed[:, None] @ np.pad(np.eye(6), ((0, 0), (0, 1)))[:, self.columns] * has_row
            )
            self.is_loaded[arrays["imposed_rows"]] = True

    def _follow_spans(self, rows: Array) -> None:
        """Member loads and hinges act between the integration points."""
        arrays = self.arrays
        wanted = [arrays[name] for name in ("load_rows", "kink_rows") if name in arrays]
        wanted += [np.flatnonzero(arrays["slip"].any(axis=1))] if "slip" in arrays else []
        wanted += [np.array(list(self.before.spans), int)] if self.before else []
        for row in np.intersect1d(rows, np.concatenate([rows[:0], *wanted])).tolist():
            span = self.spans[row] = Span(arrays, row)
            if span.loads is not None and span.loads.values.any():
                self.is_loaded[row], self.member_work[row] = True, _load_work(span)
                if "warps" not in arrays:
                    self.strain[row] = _strain_energy(span) @ np.eye(8)[self.columns]

    def get_increments(self) -> tuple[Array, Array]:
        """The work done on each element since the State before, and what it has dissipated."""
        before = self.before

        def old(name: str) -> Any:
            return getattr(before, name) if before else np.zeros_like(getattr(self, name))

        work = _dot(self.forces + old("forces"), self.u - old("u")) / 2
        stored = (self.strain - old("strain")).sum(axis=1)
        if "strain_energy" in self.arrays:
            dissipated = 0 * work
        elif "section_stress" in self.arrays:
            mean = self.weights * (self.stress + old("stress")) / 2
            dissipated = _dot(mean, self.inelastic - old("inelastic"))
            if "hinge_forces" in self.arrays:
                forces, flow = (self.arrays[name] for name in ("hinge_forces", "hinge_deformation"))
                if before is not None:
                    forces, flow = (
                        forces + before.arrays["hinge_forces"],
                        flow - before.arrays["hinge_deformation"],
                    )
                dissipated += _dot(forces, flow) / 2
            for row, span in self.spans.items():
                earlier = (before.spans.get(row) or Span(before.arrays, row)) if before else None
                for each in filter(None, (span, earlier)):
                    dissipated[row] += (_hinge_work(each, span) - _hinge_work(each, earlier)) / 2
        else:
            dissipated = work - stored
        return np.where(self.is_loaded | old("is_loaded"), stored + dissipated, work), dissipated


def _inverse(stiffness: Array) -> Array:
    """The flexibility against forces that balance."""
    sizes = np.sqrt(np.abs(diagonals(stiffness)))
    scale = np.where(sizes > 0, sizes, 1.0)
    scale = scale[..., None] * scale[..., None, :]
    flexibility: Array = np.linalg.pinv(stiffness / scale, _RIGID_MOTION) / scale
    return flexibility


def _quadrature(span: Span, start: float, end: float) -> tuple[Array, Array]:
    edges = np.unique(np.clip(np.r_[span.breaks, start, end], start, end))
    (positions, weights), widths = gauss_rule(len(span["positions"]) // 2 + 4), np.diff(edges)[:, None]
    return (edges[:-1, None] + widths * positions).ravel(), (widths * weights).ravel()


def _strain_energy(span: Span) -> Array:
    """By the sections' own resultants, from the forces that statics gives along the span."""
    x, weights = _quadrature(span, span.zones[0], span.zones[0] + span.flexible)
    stations = Stations(span["positions"], span["weights"], span["pieces"])
    shares = stations.values_at((x - span.zones[0]) / span.flexible) * weights[:, None]
    stress = times(span["selector"], span.forces(x)[:, None, :6])
    energy: Array = np.einsum("xp,xpi->i", shares, stress * times(span["flexibility"], stress)) / 2
    return energy


def _load_work(span: Span) -> float:
    assert span.loads is not None
    work = 0.0
    for (start, end), (first, last), point in zip(
        span.loads.ranges + span.zones[0], span.loads.values, span.loads.section_points
    ):
        x, weights = (np.array([start]), np.ones(1)) if start == end else _quadrature(span, start, end)
        loads = first + np.outer((x - start) / (end - start or 1.0), last - first)
        moments, motion = loads[:, 3:] + np.cross([0.0, *point], loads[:, :3]), span.displacements(x)
        along = _dot(loads[:, :3] @ span.axes, motion[:, :3]) + moments[:, 0] * motion[:, 3]
        if moments[:, 1:].any():
            along += _dot(moments[:, 1:], _rotations(span, x))
        work += float(weights @ along)
    return work


def _rotations(span: Span, x: Array) -> Array:
    """About local y and z: the slope of the deflection, less the shear strain."""
    low, high = (np.clip(x + side * _SLOPE_NUDGE * span.length, 0, span.length) for side in (-1, 1))
    slope = (span.displacements(high) - span.displacements(low))[:, :3] @ span.axes.T / (high - low)[:, None]
    slope -= (span.strains(low) + span.strains(high))[:, :3] / 2
    return np.column_stack([-slope[:, 2], slope[:, 1]])


def _hinge_work(stressed: Span, hinged: Span | None) -> float:
    """The work of one span's forces on the slips and kinks of another."""
    if hinged is None:
        return 0.0
    kinks = kinks_of(hinged.arrays, hinged.row)
    places, jumps = kinks[:, 0], np.pad(kinks, ((0, 0), (0, 7 - kinks.shape[1])))[:, [1, 2, 4, 5, 6, 3]]
    if "slip" in hinged.arrays:
        places, jumps = np.r_[places, 0.0, 1.0], np.r_[jumps, hinged["slip"].reshape(2, 6) * [[1], [-1]]]
    if not jumps.any():
        return 0.0
    return float((stressed.forces(stressed.zones[0] + places * stressed.flexible)[:, :6] * jumps).sum())
